package selftest

import (
	"context"
	"embed"
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

//go:embed shaders/*.spv
var shaders embed.FS

const (
	sampleSize   = 16 // four channels of 32 bits
	targetSide   = 256
	targetFormat = vk.FormatR32G32B32A32Uint
	targetLayout = vk.ImageLayoutColorAttachmentOptimal
)

// sampler reads textures as a shader sees them.
type sampler struct {
	table *vk.DeviceTable
	queue hic.Queue

	target      *uploader.Texture // has a pixel for each sample
	pass        vk.RenderPass
	framebuffer vk.Framebuffer

	nearest        vk.Sampler
	setLayout      vk.DescriptorSetLayout
	descriptorPool vk.DescriptorPool
	sets           []vk.DescriptorSet
	layout         vk.PipelineLayout
	pipelines      map[string]vk.Pipeline // by shader

	commandPool vk.CommandPool
	commands    []vk.CommandBuffer
}

// shaderFor names the shader that reads a texture, if one does.
func shaderFor(info texture.Info) (name string, exists bool) {
	facts, _ := info.Format.Info()
	first := facts.Components[0]
	// Y'CbCr needs a conversion, and 64 bits a feature of their own.
	plainColour := facts.Aspects == vk.ImageAspectColorBit && facts.Chroma == "" && first.Bits < 64
	if !plainColour || info.Type == texture.Type1D {
		return "", false
	}
	name = "array"
	if info.Type == texture.Type3D {
		name = "volume"
	}
	switch first.Numeric {
	case "SINT":
		return name + "_int", true
	case "UINT":
		return name + "_uint", true
	}
	return name + "_float", true
}

func newSampler(ctx context.Context, device *hic.Device, up *uploader.Uploader) (*sampler, error) {
	s := &sampler{table: device.Table(), pipelines: map[string]vk.Pipeline{}}
	s.queue, _ = device.GraphicsQueue()
	err := s.createTarget(ctx, up)
	if err == nil {
		err = s.createDescriptors()
	}
	if err == nil {
		err = s.createCommands()
	}
	if err != nil {
		s.close()
		return nil, fmt.Errorf("setting up the shaders: %w", err)
	}
	return s, nil
}

func (s *sampler) createTarget(ctx context.Context, up *uploader.Uploader) (err error) {
	info := texture.Info{Format: targetFormat, Width: targetSide, Height: targetSide}
	options := uploader.TextureOptions{Path: staged, Usage: vk.ImageUsageColorAttachmentBit, Layout: targetLayout}
	s.target, err = up.Create(ctx, info, options)
	if err != nil {
		return err
	}
	// The Uploader's reads order themselves before and after the pass.
	s.pass, err = s.table.CreateRenderPass(vk.RenderPassCreateInfo{
		Attachments: []vk.AttachmentDescription{{
			Format:         targetFormat,
			Samples:        vk.SampleCount1Bit,
			LoadOp:         vk.AttachmentLoadOpClear,
			StoreOp:        vk.AttachmentStoreOpStore,
			StencilLoadOp:  vk.AttachmentLoadOpDontCare,
			StencilStoreOp: vk.AttachmentStoreOpDontCare,
			InitialLayout:  targetLayout,
			FinalLayout:    targetLayout,
		}},
		Subpasses: []vk.SubpassDescription{{ColorAttachments: []vk.AttachmentReference{{Layout: targetLayout}}}},
	})
	if err != nil {
		return err
	}
	s.framebuffer, err = s.table.CreateFramebuffer(vk.FramebufferCreateInfo{
		RenderPass:  s.pass,
		Attachments: []vk.ImageView{s.target.View()},
		Width:       targetSide,
		Height:      targetSide,
		Layers:      1,
	})
	return err
}

func (s *sampler) createDescriptors() (err error) {
	s.nearest, err = s.table.CreateSampler(vk.SamplerCreateInfo{MaxLod: 16})
	if err != nil {
		return err
	}
	const image = vk.DescriptorTypeCombinedImageSampler
	s.setLayout, err = s.table.CreateDescriptorSetLayout(vk.DescriptorSetLayoutCreateInfo{
		Bindings: []vk.DescriptorSetLayoutBinding{
			{DescriptorType: image, DescriptorCount: 1, StageFlags: vk.ShaderStageFragmentBit},
		},
	})
	if err != nil {
		return err
	}
	s.descriptorPool, err = s.table.CreateDescriptorPool(vk.DescriptorPoolCreateInfo{
		MaxSets:   1,
		PoolSizes: []vk.DescriptorPoolSize{{Type: image, DescriptorCount: 1}},
	})
	if err != nil {
		return err
	}
	layouts := []vk.DescriptorSetLayout{s.setLayout}
	s.sets, err = s.table.AllocateDescriptorSets(vk.DescriptorSetAllocateInfo{
		DescriptorPool: s.descriptorPool,
		SetLayouts:     layouts,
	})
	if err != nil {
		return err
	}
	const shapeSize = 24 // in fetch.glsl
	s.layout, err = s.table.CreatePipelineLayout(vk.PipelineLayoutCreateInfo{
		SetLayouts:         layouts,
		PushConstantRanges: []vk.PushConstantRange{{StageFlags: vk.ShaderStageFragmentBit, Size: shapeSize}},
	})
	return err
}

func (s *sampler) createCommands() (err error) {
	s.commandPool, err = s.table.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: s.queue.Family})
	if err != nil {
		return err
	}
	s.commands, err = s.table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
		CommandPool:        s.commandPool,
		CommandBufferCount: 1,
	})
	return err
}

func (s *sampler) module(name string) (vk.ShaderModule, error) {
	code, err := shaders.ReadFile("shaders/" + name + ".spv")
	if err != nil {
		return 0, err
	}
	return s.table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: code})
}

func (s *sampler) pipeline(name string) (vk.Pipeline, error) {
	if made, ok := s.pipelines[name]; ok {
		return made, nil
	}
	vertex, err := s.module("cover.vert")
	if err != nil {
		return 0, err
	}
	defer s.table.DestroyShaderModule(vertex)
	fragment, err := s.module(name + ".frag")
	if err != nil {
		return 0, err
	}
	defer s.table.DestroyShaderModule(fragment)
	const everyChannel = vk.ColorComponentRBit | vk.ColorComponentGBit | vk.ColorComponentBBit | vk.ColorComponentABit
	made, _, err := s.table.CreateGraphicsPipelines(0, []vk.GraphicsPipelineCreateInfo{{
		Stages: []vk.PipelineShaderStageCreateInfo{
			{Stage: vk.ShaderStageVertexBit, Module: vertex, Name: "main"},
			{Stage: vk.ShaderStageFragmentBit, Module: fragment, Name: "main"},
		},
		VertexInputState:   &vk.PipelineVertexInputStateCreateInfo{},
		InputAssemblyState: &vk.PipelineInputAssemblyStateCreateInfo{Topology: vk.PrimitiveTopologyTriangleList},
		ViewportState: &vk.PipelineViewportStateCreateInfo{
			ViewportCount: 1,
			Viewports:     []vk.Viewport{{Width: targetSide, Height: targetSide, MaxDepth: 1}},
			ScissorCount:  1,
		},
		DynamicState: &vk.PipelineDynamicStateCreateInfo{
			DynamicStates: []vk.DynamicState{vk.DynamicStateScissor},
		},
		RasterizationState: &vk.PipelineRasterizationStateCreateInfo{LineWidth: 1},
		MultisampleState:   &vk.PipelineMultisampleStateCreateInfo{RasterizationSamples: vk.SampleCount1Bit},
		ColorBlendState: &vk.PipelineColorBlendStateCreateInfo{
			Attachments: []vk.PipelineColorBlendAttachmentState{{ColorWriteMask: everyChannel}},
		},
		Layout:            s.layout,
		RenderPass:        s.pass,
		BasePipelineIndex: -1,
	}})
	if err != nil {
		return 0, err
	}
	s.pipelines[name] = made[0]
	return made[0], nil
}

// sample returns every texel, by level, layer or slice, and row.
func (s *sampler) sample(ctx context.Context, t *uploader.Texture) ([]byte, error) {
	info := t.Info()
	name, _ := shaderFor(info)
	pipeline, err := s.pipeline(name)
	if err != nil {
		return nil, err
	}
	viewType := vk.ImageViewType2DArray // which serves cubes too
	if info.Type == texture.Type3D {
		viewType = vk.ImageViewType3D
	}
	view, err := s.table.CreateImageView(vk.ImageViewCreateInfo{
		Image:    t.Image(),
		ViewType: viewType,
		Format:   info.Format,
		SubresourceRange: vk.ImageSubresourceRange{
			AspectMask: vk.ImageAspectColorBit,
			LevelCount: uint32(info.Levels),
			LayerCount: uint32(info.Layers),
		},
	})
	if err != nil {
		return nil, err
	}
	defer s.table.DestroyImageView(view)
	s.table.UpdateDescriptorSets([]vk.WriteDescriptorSet{{
		DstSet:         s.sets[0],
		DescriptorType: vk.DescriptorTypeCombinedImageSampler,
		ImageInfo:      []vk.DescriptorImageInfo{{Sampler: s.nearest, ImageView: view, ImageLayout: t.Layout()}},
	}}, nil)

	count := countSamples(info)
	rows := (count + targetSide - 1) / targetSide
	if err := s.record(pipeline, info, rows); err != nil {
		return nil, err
	}
	if err := s.submitAndWait(); err != nil {
		return nil, err
	}
	samples := make([]byte, rows*targetSide*sampleSize)
	drawn := uploader.Region{Width: targetSide, Height: rows}
	err = s.target.ReadRegion(ctx, drawn, texture.Texels{Data: samples}, uploader.AccessOptions{Path: staged})
	return samples[:count*sampleSize], err
}

func (s *sampler) record(pipeline vk.Pipeline, info texture.Info, rows int) error {
	commands := s.commands[0]
	if err := s.table.ResetCommandPool(s.commandPool, 0); err != nil {
		return err
	}
	if err := s.table.BeginCommandBuffer(commands, vk.CommandBufferBeginInfo{}); err != nil {
		return err
	}
	area := vk.Rect2D{Extent: vk.Extent2D{Width: targetSide, Height: uint32(rows)}}
	s.table.CmdBeginRenderPass(commands, vk.RenderPassBeginInfo{
		RenderPass:  s.pass,
		Framebuffer: s.framebuffer,
		RenderArea:  area,
		ClearValues: []vk.ClearValue{{}},
	}, vk.SubpassContentsInline)
	s.table.CmdBindPipeline(commands, vk.PipelineBindPointGraphics, pipeline)
	s.table.CmdBindDescriptorSets(commands, vk.PipelineBindPointGraphics, s.layout, 0, s.sets, nil)
	s.table.CmdSetScissor(commands, 0, []vk.Rect2D{area})
	var shape []byte
	for _, value := range []int{info.Width, info.Height, info.Depth, info.Layers, info.Levels, targetSide} {
		shape = binary.NativeEndian.AppendUint32(shape, uint32(value))
	}
	s.table.CmdPushConstants(commands, s.layout, vk.ShaderStageFragmentBit, 0, shape)
	s.table.CmdDraw(commands, 3, 1, 0, 0)
	s.table.CmdEndRenderPass(commands)
	return s.table.EndCommandBuffer(commands)
}

// submitAndWait needs no lock, since the self-test has one goroutine.
func (s *sampler) submitAndWait() error {
	if err := s.table.QueueSubmit(s.queue.Handle, []vk.SubmitInfo{{CommandBuffers: s.commands}}, 0); err != nil {
		return err
	}
	return s.table.QueueWaitIdle(s.queue.Handle)
}

func (s *sampler) close() {
	s.table.DestroyCommandPool(s.commandPool)
	for _, pipeline := range s.pipelines {
		s.table.DestroyPipeline(pipeline)
	}
	s.table.DestroyPipelineLayout(s.layout)
	s.table.DestroyDescriptorPool(s.descriptorPool)
	s.table.DestroyDescriptorSetLayout(s.setLayout)
	s.table.DestroySampler(s.nearest)
	s.table.DestroyFramebuffer(s.framebuffer)
	s.table.DestroyRenderPass(s.pass)
	s.target.Destroy()
}
