// Package canvas is the render pass and the pipelines with which the self-test and the benchmark sample one texture
// into a target. Its callers record and submit the draws. Nothing in it is safe for concurrent use.
package canvas

import (
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// TargetLayout is the layout that a target must rest in.
const TargetLayout = vk.ImageLayoutColorAttachmentOptimal

// Options say how a canvas is drawn on.
type Options struct {
	Sampler       vk.SamplerCreateInfo
	PushConstants []vk.PushConstantRange
	Dependencies  []vk.SubpassDependency

	Additive       bool // each draw is added to the target, and does not replace it
	DynamicScissor bool // the caller sets the scissor after Begin
}

// Canvas draws into one target. The zero value can be opened or closed.
type Canvas struct {
	Area           vk.Rect2D         // all of the target
	PipelineLayout vk.PipelineLayout // has the sampled texture at set 0, binding 0

	table          *vk.DeviceTable
	options        Options
	pass           vk.RenderPass
	framebuffer    vk.Framebuffer
	sampler        vk.Sampler
	setLayout      vk.DescriptorSetLayout
	descriptorPool vk.DescriptorPool
	sets           []vk.DescriptorSet
	pipelines      []vk.Pipeline
}

// Open sets c up for a target, which stays the caller's. It leaves c ready for Close, even if it fails.
func (c *Canvas) Open(table *vk.DeviceTable, target *uploader.Texture, options Options) error {
	info := target.Info()
	c.Area.Extent = vk.Extent2D{Width: uint32(info.Width), Height: uint32(info.Height)}
	c.table = table
	c.options = options
	if err := c.createPass(info.Format, target.View()); err != nil {
		return err
	}
	return c.createDescriptors()
}

func (c *Canvas) createPass(format vk.Format, target vk.ImageView) (err error) {
	c.pass, err = c.table.CreateRenderPass(vk.RenderPassCreateInfo{
		Attachments: []vk.AttachmentDescription{{
			Format:         format,
			Samples:        vk.SampleCount1Bit,
			LoadOp:         vk.AttachmentLoadOpClear,
			StoreOp:        vk.AttachmentStoreOpStore,
			StencilLoadOp:  vk.AttachmentLoadOpDontCare,
			StencilStoreOp: vk.AttachmentStoreOpDontCare,
			InitialLayout:  TargetLayout,
			FinalLayout:    TargetLayout,
		}},
		Subpasses:    []vk.SubpassDescription{{ColorAttachments: []vk.AttachmentReference{{Layout: TargetLayout}}}},
		Dependencies: c.options.Dependencies,
	})
	if err != nil {
		return err
	}
	c.framebuffer, err = c.table.CreateFramebuffer(vk.FramebufferCreateInfo{
		RenderPass:  c.pass,
		Attachments: []vk.ImageView{target},
		Width:       c.Area.Extent.Width,
		Height:      c.Area.Extent.Height,
		Layers:      1,
	})
	return err
}

func (c *Canvas) createDescriptors() (err error) {
	c.sampler, err = c.table.CreateSampler(c.options.Sampler)
	if err != nil {
		return err
	}
	const image = vk.DescriptorTypeCombinedImageSampler
	c.setLayout, err = c.table.CreateDescriptorSetLayout(vk.DescriptorSetLayoutCreateInfo{
		Bindings: []vk.DescriptorSetLayoutBinding{
			{DescriptorType: image, DescriptorCount: 1, StageFlags: vk.ShaderStageFragmentBit},
		},
	})
	if err != nil {
		return err
	}
	c.descriptorPool, err = c.table.CreateDescriptorPool(vk.DescriptorPoolCreateInfo{
		MaxSets:   1,
		PoolSizes: []vk.DescriptorPoolSize{{Type: image, DescriptorCount: 1}},
	})
	if err != nil {
		return err
	}
	layouts := []vk.DescriptorSetLayout{c.setLayout}
	c.sets, err = c.table.AllocateDescriptorSets(vk.DescriptorSetAllocateInfo{
		DescriptorPool: c.descriptorPool,
		SetLayouts:     layouts,
	})
	if err != nil {
		return err
	}
	c.PipelineLayout, err = c.table.CreatePipelineLayout(vk.PipelineLayoutCreateInfo{
		SetLayouts:         layouts,
		PushConstantRanges: c.options.PushConstants,
	})
	return err
}

// NewPipeline makes a pipeline of two shaders in SPIR-V, which take no vertex buffer. Close destroys it.
func (c *Canvas) NewPipeline(vertexCode, fragmentCode []byte) (vk.Pipeline, error) {
	vertex, err := c.table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: vertexCode})
	if err != nil {
		return 0, err
	}
	defer c.table.DestroyShaderModule(vertex)
	fragment, err := c.table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: fragmentCode})
	if err != nil {
		return 0, err
	}
	defer c.table.DestroyShaderModule(fragment)

	blend := vk.PipelineColorBlendAttachmentState{
		ColorWriteMask: vk.ColorComponentRBit | vk.ColorComponentGBit | vk.ColorComponentBBit | vk.ColorComponentABit,
	}
	if c.options.Additive {
		blend.BlendEnable = true
		blend.SrcColorBlendFactor, blend.DstColorBlendFactor = vk.BlendFactorOne, vk.BlendFactorOne
		blend.SrcAlphaBlendFactor, blend.DstAlphaBlendFactor = vk.BlendFactorOne, vk.BlendFactorOne
	}
	size := c.Area.Extent
	info := vk.GraphicsPipelineCreateInfo{
		Stages: []vk.PipelineShaderStageCreateInfo{
			{Stage: vk.ShaderStageVertexBit, Module: vertex, Name: "main"},
			{Stage: vk.ShaderStageFragmentBit, Module: fragment, Name: "main"},
		},
		VertexInputState:   &vk.PipelineVertexInputStateCreateInfo{},
		InputAssemblyState: &vk.PipelineInputAssemblyStateCreateInfo{Topology: vk.PrimitiveTopologyTriangleList},
		ViewportState: &vk.PipelineViewportStateCreateInfo{
			Viewports: []vk.Viewport{{Width: float32(size.Width), Height: float32(size.Height), MaxDepth: 1}},
			Scissors:  []vk.Rect2D{c.Area}, // ignored if it is dynamic
		},
		RasterizationState: &vk.PipelineRasterizationStateCreateInfo{LineWidth: 1},
		MultisampleState:   &vk.PipelineMultisampleStateCreateInfo{RasterizationSamples: vk.SampleCount1Bit},
		ColorBlendState: &vk.PipelineColorBlendStateCreateInfo{
			Attachments: []vk.PipelineColorBlendAttachmentState{blend},
		},
		Layout:            c.PipelineLayout,
		RenderPass:        c.pass,
		BasePipelineIndex: -1,
	}
	if c.options.DynamicScissor {
		info.DynamicState = &vk.PipelineDynamicStateCreateInfo{DynamicStates: []vk.DynamicState{vk.DynamicStateScissor}}
	}
	made, _, err := c.table.CreateGraphicsPipelines(0, []vk.GraphicsPipelineCreateInfo{info})
	if err != nil {
		return 0, err
	}
	c.pipelines = append(c.pipelines, made[0])
	return made[0], nil
}

// SetTexture chooses what the next draws sample. No draw may be in flight, since all share one descriptor set.
func (c *Canvas) SetTexture(view vk.ImageView, layout vk.ImageLayout) {
	c.table.UpdateDescriptorSets([]vk.WriteDescriptorSet{{
		DstSet:         c.sets[0],
		DescriptorType: vk.DescriptorTypeCombinedImageSampler,
		ImageInfo:      []vk.DescriptorImageInfo{{Sampler: c.sampler, ImageView: view, ImageLayout: layout}},
	}}, nil)
}

// Begin starts the render pass, which clears the area, and binds a pipeline and the texture. The caller ends the pass.
func (c *Canvas) Begin(commands vk.CommandBuffer, pipeline vk.Pipeline, area vk.Rect2D) {
	c.table.CmdBeginRenderPass(commands, vk.RenderPassBeginInfo{
		RenderPass:  c.pass,
		Framebuffer: c.framebuffer,
		RenderArea:  area,
		ClearValues: []vk.ClearValue{{}},
	}, vk.SubpassContentsInline)
	c.table.CmdBindPipeline(commands, vk.PipelineBindPointGraphics, pipeline)
	c.table.CmdBindDescriptorSets(commands, vk.PipelineBindPointGraphics, c.PipelineLayout, 0, c.sets, nil)
}

// Close frees all but the target. No draw may be in flight.
func (c *Canvas) Close() {
	for _, pipeline := range c.pipelines {
		c.table.DestroyPipeline(pipeline)
	}
	c.table.DestroyPipelineLayout(c.PipelineLayout)
	c.table.DestroyDescriptorPool(c.descriptorPool)
	c.table.DestroyDescriptorSetLayout(c.setLayout)
	c.table.DestroySampler(c.sampler)
	c.table.DestroyFramebuffer(c.framebuffer)
	c.table.DestroyRenderPass(c.pass)
}
