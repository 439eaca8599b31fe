//go:build cgo && !android && !ios

package main

import (
	"strings"

	"github.com/vkhic/vkhic/shaders"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// pushConstants is the Draw block of shaders/viewer.glsl.
type pushConstants struct {
	Level, Layer float32
	Taps         int32
	Flags        uint32
}

const (
	flagFlipX = 1 << iota
	flagFlipY
	flagTransposed
	flagPremultiplied
	flagEncoded
)

// viewKind is the type of a texture's view, which the shader's sampler must match.
type viewKind struct {
	textureType texture.Type
	array       bool
}

func (k viewKind) fragmentShader() string {
	name := "viewer_" + strings.ToLower(k.textureType.String())
	if k.array {
		name += "_array"
	}
	return name + ".frag.spv"
}

func (r *renderer) loadShader(modules *undo, name string) (vk.ShaderModule, error) {
	code, err := shaders.Viewer.ReadFile(name)
	if err != nil {
		return 0, err
	}
	info := vk.ShaderModuleCreateInfo{Code: code}
	return own(modules, r.device.CreateShaderModule, r.device.DestroyShaderModule, info)
}

func (r *renderer) createRenderPass(format vk.Format) (vk.RenderPass, error) {
	return own(&r.objects, r.device.CreateRenderPass, r.device.DestroyRenderPass, vk.RenderPassCreateInfo{
		Attachments: []vk.AttachmentDescription{{
			Format:         format,
			Samples:        vk.SampleCount1Bit,
			LoadOp:         vk.AttachmentLoadOpClear,
			StoreOp:        vk.AttachmentStoreOpStore,
			StencilLoadOp:  vk.AttachmentLoadOpDontCare,
			StencilStoreOp: vk.AttachmentStoreOpDontCare,
			FinalLayout:    vk.ImageLayoutPresentSrcKHR,
		}},
		Subpasses: []vk.SubpassDescription{
			{ColorAttachments: []vk.AttachmentReference{{Layout: vk.ImageLayoutColorAttachmentOptimal}}},
		},
		Dependencies: []vk.SubpassDependency{{
			SrcSubpass:    vk.SubpassExternal,
			SrcStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			DstStageMask:  vk.PipelineStageColorAttachmentOutputBit,
			DstAccessMask: vk.AccessColorAttachmentWriteBit,
		}},
	})
}

func (r *renderer) createLayouts() (err error) {
	d := r.device
	// Every format can be sampled without filtering. The shader averages for itself.
	const edge = vk.SamplerAddressModeClampToEdge
	r.sampler, err = own(&r.objects, d.CreateSampler, d.DestroySampler, vk.SamplerCreateInfo{
		AddressModeU: edge, AddressModeV: edge, AddressModeW: edge, MaxLod: 32,
	})
	if err != nil {
		return err
	}
	r.setLayout, err = own(&r.objects, d.CreateDescriptorSetLayout, d.DestroyDescriptorSetLayout,
		vk.DescriptorSetLayoutCreateInfo{
			Bindings: []vk.DescriptorSetLayoutBinding{{
				DescriptorType:  vk.DescriptorTypeCombinedImageSampler,
				DescriptorCount: 1,
				StageFlags:      vk.ShaderStageFragmentBit,
			}},
		})
	if err != nil {
		return err
	}
	r.layout, err = own(&r.objects, d.CreatePipelineLayout, d.DestroyPipelineLayout, vk.PipelineLayoutCreateInfo{
		SetLayouts:         []vk.DescriptorSetLayout{r.setLayout},
		PushConstantRanges: []vk.PushConstantRange{{StageFlags: vk.ShaderStageFragmentBit, Size: 16}},
	})
	return err
}

// pipeline returns the pipeline for a kind of view. It is made on first use, since a device may lack cube arrays.
func (r *renderer) pipeline(kind viewKind) (vk.Pipeline, error) {
	if pipeline, ok := r.pipelines[kind]; ok {
		return pipeline, nil
	}
	d := r.device
	var modules undo
	defer modules.run()
	vertex, err := r.loadShader(&modules, "viewer.vert.spv")
	if err != nil {
		return 0, err
	}
	fragment, err := r.loadShader(&modules, kind.fragmentShader())
	if err != nil {
		return 0, err
	}
	const rgba = vk.ColorComponentRBit | vk.ColorComponentGBit | vk.ColorComponentBBit | vk.ColorComponentABit
	made, _, err := d.CreateGraphicsPipelines(0, []vk.GraphicsPipelineCreateInfo{{
		Stages: []vk.PipelineShaderStageCreateInfo{
			{Stage: vk.ShaderStageVertexBit, Module: vertex, Name: "main"},
			{Stage: vk.ShaderStageFragmentBit, Module: fragment, Name: "main"},
		},
		VertexInputState:   &vk.PipelineVertexInputStateCreateInfo{},
		InputAssemblyState: &vk.PipelineInputAssemblyStateCreateInfo{Topology: vk.PrimitiveTopologyTriangleList},
		ViewportState:      &vk.PipelineViewportStateCreateInfo{ViewportCount: 1, ScissorCount: 1},
		RasterizationState: &vk.PipelineRasterizationStateCreateInfo{LineWidth: 1},
		MultisampleState:   &vk.PipelineMultisampleStateCreateInfo{RasterizationSamples: vk.SampleCount1Bit},
		ColorBlendState: &vk.PipelineColorBlendStateCreateInfo{
			Attachments: []vk.PipelineColorBlendAttachmentState{{ColorWriteMask: rgba}},
		},
		DynamicState: &vk.PipelineDynamicStateCreateInfo{
			DynamicStates: []vk.DynamicState{vk.DynamicStateViewport, vk.DynamicStateScissor},
		},
		Layout:     r.layout,
		RenderPass: r.swapchain.pass,
	}})
	if err != nil {
		return 0, err
	}
	r.objects.add(func() { d.DestroyPipeline(made[0]) })
	r.pipelines[kind] = made[0]
	return made[0], nil
}
