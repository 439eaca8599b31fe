package rig

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/shaders"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// TilesPerSide is how many times wider and higher than the target a texture is when each pass reads each texel once.
const TilesPerSide = 4

const (
	targetFormat = vk.FormatR8G8B8A8Unorm
	targetLayout = vk.ImageLayoutColorAttachmentOptimal
)

// Scene draws a texture into a target of its own, one frame at a time.
type Scene struct {
	commands
	area          vk.Rect2D
	tick          float64 // nanoseconds
	timestampBits uint32

	targets        *uploader.Uploader
	target         *uploader.Texture
	sampler        vk.Sampler
	setLayout      vk.DescriptorSetLayout
	descriptorPool vk.DescriptorPool
	sets           []vk.DescriptorSet
	pipelineLayout vk.PipelineLayout
	pass           vk.RenderPass
	framebuffer    vk.Framebuffer
	pipeline       vk.Pipeline
	timestamps     vk.QueryPool
}

// CanDraw says why a Scene cannot sample a texture, or returns nil.
func CanDraw(info texture.Info) error {
	format, _ := info.Format.Info()
	if info.Type != texture.Type2D || info.Array || format.Aspects != vk.ImageAspectColorBit || format.Chroma != "" ||
		strings.HasSuffix(format.Components[0].Numeric, "INT") {
		return fmt.Errorf("%w: the shaders read only single 2D colour textures that are neither integer nor Y'CbCr",
			vk.ErrUnsupported)
	}
	return nil
}

// NewScene makes a scene with a target of the given size, for textures of a format.
func NewScene(device *hic.Device, sampled vk.Format, width, height int) (*Scene, error) {
	s := &Scene{area: vk.Rect2D{Extent: vk.Extent2D{Width: uint32(width), Height: uint32(height)}}}
	err := s.open(device)
	if err == nil {
		err = s.createTarget(device)
	}
	if err == nil {
		err = s.createDescriptors(device.FormatSupport(sampled).Optimal&vk.FormatFeature2SampledImageFilterLinearBit !=
			0)
	}
	if err == nil {
		err = s.createPipeline()
	}
	if err == nil {
		c := device.Capabilities()
		s.tick = float64(c.Limits.TimestampPeriod)
		s.timestampBits = c.QueueFamilies[s.queue.Family].TimestampValidBits
		s.timestamps, err = s.table.CreateQueryPool(vk.QueryPoolCreateInfo{
			QueryType:  vk.QueryTypeTimestamp,
			QueryCount: 2,
		})
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Scene) createTarget(device *hic.Device) (err error) {
	size := s.area.Extent
	s.targets, err = uploader.New(device, uploader.Options{Path: uploader.Staged, RingSize: 1 << 20})
	if err != nil {
		return err
	}
	s.target, err = s.targets.Create(context.Background(),
		texture.Info{Format: targetFormat, Width: int(size.Width), Height: int(size.Height)},
		uploader.TextureOptions{Usage: vk.ImageUsageColorAttachmentBit, Layout: targetLayout})
	if err != nil {
		return err
	}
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
		Dependencies: []vk.SubpassDependency{{
			SrcSubpass:    vk.SubpassExternal,
			SrcStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			SrcAccessMask: vk.AccessColorAttachmentWriteBit,
			DstStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			DstAccessMask: vk.AccessColorAttachmentReadBit | vk.AccessColorAttachmentWriteBit,
		}},
	})
	if err != nil {
		return err
	}
	s.framebuffer, err = s.table.CreateFramebuffer(vk.FramebufferCreateInfo{
		RenderPass:  s.pass,
		Attachments: []vk.ImageView{s.target.View()},
		Width:       size.Width,
		Height:      size.Height,
		Layers:      1,
	})
	return err
}

func (s *Scene) createDescriptors(filtered bool) (err error) {
	filter := vk.FilterNearest
	if filtered {
		filter = vk.FilterLinear
	}
	s.sampler, err = s.table.CreateSampler(vk.SamplerCreateInfo{MagFilter: filter, MinFilter: filter})
	if err != nil {
		return err
	}
	s.setLayout, err = s.table.CreateDescriptorSetLayout(vk.DescriptorSetLayoutCreateInfo{Bindings: []vk.DescriptorSetLayoutBinding{{
		DescriptorType:  vk.DescriptorTypeCombinedImageSampler,
		DescriptorCount: 1,
		StageFlags:      vk.ShaderStageFragmentBit,
	}}})
	if err != nil {
		return err
	}
	s.descriptorPool, err = s.table.CreateDescriptorPool(vk.DescriptorPoolCreateInfo{
		MaxSets:   1,
		PoolSizes: []vk.DescriptorPoolSize{{Type: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: 1}},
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
	s.pipelineLayout, err = s.table.CreatePipelineLayout(vk.PipelineLayoutCreateInfo{SetLayouts: layouts})
	return err
}

func (s *Scene) createPipeline() error {
	vertexCode, fragmentCode := shaders.Bench()
	vertex, err := s.table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: vertexCode})
	if err != nil {
		return err
	}
	defer s.table.DestroyShaderModule(vertex)
	fragment, err := s.table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: fragmentCode})
	if err != nil {
		return err
	}
	defer s.table.DestroyShaderModule(fragment)
	pipelines, _, err := s.table.CreateGraphicsPipelines(0, []vk.GraphicsPipelineCreateInfo{{
		Stages: []vk.PipelineShaderStageCreateInfo{
			{Stage: vk.ShaderStageVertexBit, Module: vertex, Name: "main"},
			{Stage: vk.ShaderStageFragmentBit, Module: fragment, Name: "main"},
		},
		VertexInputState:   &vk.PipelineVertexInputStateCreateInfo{},
		InputAssemblyState: &vk.PipelineInputAssemblyStateCreateInfo{Topology: vk.PrimitiveTopologyTriangleList},
		ViewportState: &vk.PipelineViewportStateCreateInfo{
			ViewportCount: 1,
			Viewports: []vk.Viewport{
				{Width: float32(s.area.Extent.Width), Height: float32(s.area.Extent.Height), MaxDepth: 1},
			},
			ScissorCount: 1,
			Scissors:     []vk.Rect2D{s.area},
		},
		RasterizationState: &vk.PipelineRasterizationStateCreateInfo{LineWidth: 1},
		MultisampleState:   &vk.PipelineMultisampleStateCreateInfo{RasterizationSamples: vk.SampleCount1Bit},
		// Passes add up, or a tiling GPU would shade only the last.
		ColorBlendState: &vk.PipelineColorBlendStateCreateInfo{Attachments: []vk.PipelineColorBlendAttachmentState{{
			BlendEnable:         true,
			SrcColorBlendFactor: vk.BlendFactorOne, DstColorBlendFactor: vk.BlendFactorOne,
			SrcAlphaBlendFactor: vk.BlendFactorOne, DstAlphaBlendFactor: vk.BlendFactorOne,
			ColorWriteMask: vk.ColorComponentRBit | vk.ColorComponentGBit | vk.ColorComponentBBit |
				vk.ColorComponentABit,
		}}},
		Layout: s.pipelineLayout, RenderPass: s.pass, BasePipelineIndex: -1,
	}})
	if err == nil {
		s.pipeline = pipelines[0]
	}
	return err
}

// Draw submits a frame that reads a texture in the given number of passes. Call Wait before the next.
func (s *Scene) Draw(view vk.ImageView, layout vk.ImageLayout, passes int) error {
	s.table.UpdateDescriptorSets([]vk.WriteDescriptorSet{{
		DstSet: s.sets[0], DescriptorType: vk.DescriptorTypeCombinedImageSampler,
		ImageInfo: []vk.DescriptorImageInfo{{Sampler: s.sampler, ImageView: view, ImageLayout: layout}},
	}}, nil)
	return s.submit(func(commands vk.CommandBuffer) {
		stamp := func(query uint32) {
			if s.HasTimestamps() {
				s.table.CmdWriteTimestamp(commands, vk.PipelineStageBottomOfPipeBit, s.timestamps, query)
			}
		}
		s.table.CmdResetQueryPool(commands, s.timestamps, 0, 2)
		stamp(0)
		s.table.CmdBeginRenderPass(commands, vk.RenderPassBeginInfo{
			RenderPass: s.pass, Framebuffer: s.framebuffer, RenderArea: s.area, ClearValues: []vk.ClearValue{{}},
		}, vk.SubpassContentsInline)
		s.table.CmdBindPipeline(commands, vk.PipelineBindPointGraphics, s.pipeline)
		s.table.CmdBindDescriptorSets(commands, vk.PipelineBindPointGraphics, s.pipelineLayout, 0, s.sets, nil)
		s.table.CmdDraw(commands, 3, uint32(passes), 0, 0)
		s.table.CmdEndRenderPass(commands)
		stamp(1)
	})
}

// Wait waits for the frame in flight, if there is one.
func (s *Scene) Wait() error { return s.wait() }

// HasTimestamps reports whether the device can time a frame.
func (s *Scene) HasTimestamps() bool { return s.timestampBits > 0 }

// DeviceTime returns how long the device took over the last frame, which has been waited for.
func (s *Scene) DeviceTime() (time.Duration, error) {
	var data [16]byte
	if _, err := s.table.GetQueryPoolResults(s.timestamps, 0, 2, data[:], 8,
		vk.QueryResult64Bit|vk.QueryResultWaitBit); err != nil {
		return 0, err
	}
	ticks := (binary.NativeEndian.Uint64(data[8:]) - binary.NativeEndian.Uint64(data[:8])) &
		(math.MaxUint64 >> (64 - s.timestampBits))
	return time.Duration(float64(ticks) * s.tick), nil
}

// Picture returns what the last frame drew.
func (s *Scene) Picture() (*texture.Source, error) {
	return s.target.Read(context.Background(), uploader.AccessOptions{})
}

// Close waits for the frame in flight and frees the scene.
func (s *Scene) Close() error {
	err := s.wait()
	s.table.DestroyQueryPool(s.timestamps)
	s.table.DestroyPipeline(s.pipeline)
	s.table.DestroyFramebuffer(s.framebuffer)
	s.table.DestroyRenderPass(s.pass)
	s.table.DestroyPipelineLayout(s.pipelineLayout)
	s.table.DestroyDescriptorPool(s.descriptorPool)
	s.table.DestroyDescriptorSetLayout(s.setLayout)
	s.table.DestroySampler(s.sampler)
	s.close()
	if s.targets != nil {
		err = errors.Join(err, s.targets.Close())
	}
	return err
}
