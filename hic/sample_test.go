package hic_test

import (
	_ "embed"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

var (
	//go:embed testdata/sample.comp.spv
	computeShader []byte
	//go:embed testdata/sample.vert.spv
	vertexShader []byte
	//go:embed testdata/sample.frag.spv
	fragmentShader []byte
)

// sampling is one level of an array texture, bound for a shader.
type sampling struct {
	*subject
	size           vk.Extent3D
	result         vktest.Buffer
	pipelineLayout vk.PipelineLayout
	bind           func(vk.CommandBuffer, vk.PipelineBindPoint, vk.Pipeline)
}

// sample returns a level as the shader of the given stage sees it, in RGBA8.
func (s *subject) sample(layout vk.ImageLayout, level uint32, stage func(sampling) []byte) []byte {
	const stages = vk.ShaderStageComputeBit | vk.ShaderStageFragmentBit
	t, table := s.t, s.device.Table()
	size := s.levelExtent(color, level)
	result := vktest.NewBuffer(t, s.device, int(4*size.Width*size.Height*s.desc.Layers))

	view, err := table.CreateImageView(vk.ImageViewCreateInfo{
		Image: s.handle, ViewType: vk.ImageViewType2DArray, Format: s.desc.Format,
		SubresourceRange: vk.ImageSubresourceRange{
			AspectMask: color, LevelCount: s.desc.Levels, LayerCount: s.desc.Layers,
		},
	})
	require.NoError(t, err)
	defer table.DestroyImageView(view)
	sampler, err := table.CreateSampler(vk.SamplerCreateInfo{MaxLod: 16})
	require.NoError(t, err)
	defer table.DestroySampler(sampler)
	bindings := []vk.DescriptorSetLayoutBinding{
		{Binding: 0, DescriptorType: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: 1, StageFlags: stages},
		{Binding: 1, DescriptorType: vk.DescriptorTypeStorageBuffer, DescriptorCount: 1, StageFlags: stages},
	}
	setLayout, err := table.CreateDescriptorSetLayout(vk.DescriptorSetLayoutCreateInfo{Bindings: bindings})
	require.NoError(t, err)
	defer table.DestroyDescriptorSetLayout(setLayout)
	pool, err := table.CreateDescriptorPool(vk.DescriptorPoolCreateInfo{MaxSets: 1, PoolSizes: []vk.DescriptorPoolSize{
		{Type: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: 1},
		{Type: vk.DescriptorTypeStorageBuffer, DescriptorCount: 1},
	}})
	require.NoError(t, err)
	defer table.DestroyDescriptorPool(pool)
	sets, err := table.AllocateDescriptorSets(vk.DescriptorSetAllocateInfo{
		DescriptorPool: pool, SetLayouts: []vk.DescriptorSetLayout{setLayout},
	})
	require.NoError(t, err)
	table.UpdateDescriptorSets([]vk.WriteDescriptorSet{
		{
			DstSet:         sets[0],
			DescriptorType: vk.DescriptorTypeCombinedImageSampler,
			ImageInfo:      []vk.DescriptorImageInfo{{Sampler: sampler, ImageView: view, ImageLayout: layout}},
		},
		{
			DstSet:         sets[0],
			DstBinding:     1,
			DescriptorType: vk.DescriptorTypeStorageBuffer,
			BufferInfo:     []vk.DescriptorBufferInfo{{Buffer: result.Handle, Range: vk.WholeSize}},
		},
	}, nil)

	pipelineLayout, err := table.CreatePipelineLayout(vk.PipelineLayoutCreateInfo{
		SetLayouts:         []vk.DescriptorSetLayout{setLayout},
		PushConstantRanges: []vk.PushConstantRange{{StageFlags: stages, Size: 4}},
	})
	require.NoError(t, err)
	defer table.DestroyPipelineLayout(pipelineLayout)

	// The image gets no barrier: the submit alone must make the host's writes visible.
	return stage(sampling{subject: s, size: size, result: result, pipelineLayout: pipelineLayout,
		bind: func(commands vk.CommandBuffer, point vk.PipelineBindPoint, pipeline vk.Pipeline) {
			table.CmdBindPipeline(commands, point, pipeline)
			table.CmdBindDescriptorSets(commands, point, pipelineLayout, 0, sets, nil)
			table.CmdPushConstants(commands, pipelineLayout, stages, 0, binary.NativeEndian.AppendUint32(nil, level))
		}})
}

func (s sampling) shader(stage vk.ShaderStageFlags, code []byte) vk.PipelineShaderStageCreateInfo {
	module, err := s.device.Table().CreateShaderModule(vk.ShaderModuleCreateInfo{Code: code})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { s.device.Table().DestroyShaderModule(module) })
	return vk.PipelineShaderStageCreateInfo{Stage: stage, Module: module, Name: "main"}
}

func inCompute(s sampling) []byte {
	table := s.device.Table()
	pipelines, _, err := table.CreateComputePipelines(0, []vk.ComputePipelineCreateInfo{
		{Stage: s.shader(vk.ShaderStageComputeBit, computeShader), Layout: s.pipelineLayout},
	})
	require.NoError(s.t, err)
	defer table.DestroyPipeline(pipelines[0])
	vktest.Submit(s.t, s.device, func(commands vk.CommandBuffer) {
		s.bind(commands, vk.PipelineBindPointCompute, pipelines[0])
		table.CmdDispatch(commands, s.size.Width, s.size.Height, s.desc.Layers)
		table.CmdPipelineBarrier(commands, vk.PipelineStageComputeShaderBit, vk.PipelineStageHostBit, 0,
			[]vk.MemoryBarrier{{SrcAccessMask: vk.AccessShaderWriteBit, DstAccessMask: vk.AccessHostReadBit}}, nil, nil)
	})
	return s.result.Data
}

// inFragments draws the layers one below the other.
func inFragments(s sampling) []byte {
	t, table := s.t, s.device.Table()
	width := s.size.Width
	height := s.size.Height * s.desc.Layers
	area := vk.Rect2D{Extent: vk.Extent2D{Width: width, Height: height}}
	desc := flat(rgba8, width, height, 1, 1)
	desc.Usage = vk.ImageUsageColorAttachmentBit | vk.ImageUsageTransferSrcBit
	target := vktest.NewImage(t, s.device, desc)
	view, err := table.CreateImageView(vk.ImageViewCreateInfo{
		Image: target, ViewType: vk.ImageViewType2D, Format: rgba8,
		SubresourceRange: vk.ImageSubresourceRange{AspectMask: color, LevelCount: 1, LayerCount: 1},
	})
	require.NoError(t, err)
	defer table.DestroyImageView(view)
	pass, err := table.CreateRenderPass(vk.RenderPassCreateInfo{
		Attachments: []vk.AttachmentDescription{
			{
				Format:        rgba8,
				Samples:       1,
				LoadOp:        vk.AttachmentLoadOpDontCare,
				StencilLoadOp: vk.AttachmentLoadOpDontCare,
				FinalLayout:   general,
			},
		},
		Subpasses: []vk.SubpassDescription{{ColorAttachments: []vk.AttachmentReference{{Layout: general}}}},
	})
	require.NoError(t, err)
	defer table.DestroyRenderPass(pass)
	framebuffer, err := table.CreateFramebuffer(vk.FramebufferCreateInfo{
		RenderPass: pass, Attachments: []vk.ImageView{view}, Width: width, Height: height, Layers: 1,
	})
	require.NoError(t, err)
	defer table.DestroyFramebuffer(framebuffer)
	pipelines, _, err := table.CreateGraphicsPipelines(0, []vk.GraphicsPipelineCreateInfo{{
		Stages: []vk.PipelineShaderStageCreateInfo{
			s.shader(vk.ShaderStageVertexBit, vertexShader), s.shader(vk.ShaderStageFragmentBit, fragmentShader),
		},
		VertexInputState:   &vk.PipelineVertexInputStateCreateInfo{},
		InputAssemblyState: &vk.PipelineInputAssemblyStateCreateInfo{Topology: vk.PrimitiveTopologyTriangleList},
		ViewportState: &vk.PipelineViewportStateCreateInfo{
			Viewports: []vk.Viewport{{Width: float32(width), Height: float32(height)}}, Scissors: []vk.Rect2D{area},
		},
		RasterizationState: &vk.PipelineRasterizationStateCreateInfo{LineWidth: 1},
		MultisampleState:   &vk.PipelineMultisampleStateCreateInfo{RasterizationSamples: 1},
		ColorBlendState: &vk.PipelineColorBlendStateCreateInfo{
			Attachments: []vk.PipelineColorBlendAttachmentState{{ColorWriteMask: 0xf}},
		},
		Layout: s.pipelineLayout, RenderPass: pass,
	}})
	require.NoError(t, err)
	defer table.DestroyPipeline(pipelines[0])
	vktest.Submit(t, s.device, func(commands vk.CommandBuffer) {
		table.CmdBeginRenderPass(commands,
			vk.RenderPassBeginInfo{RenderPass: pass, Framebuffer: framebuffer, RenderArea: area},
			vk.SubpassContentsInline)
		s.bind(commands, vk.PipelineBindPointGraphics, pipelines[0])
		table.CmdDraw(commands, 3, 1, 0, 0)
		table.CmdEndRenderPass(commands)
	})
	vktest.Read(t, s.device, target, rgba8, general, hic.Region{Data: s.result.Data, Extent: desc.Extent})
	return s.result.Data
}

func sampled(desc hic.ImageDescription) hic.ImageDescription {
	desc.Usage = vk.ImageUsageSampledBit | vk.ImageUsageHostTransferBit
	return desc
}

func TestShaderSamplesAHostWrittenImage(t *testing.T) {
	device := vktest.OpenHost(t)
	s := newSubject(t, device, sampled(flat(rgba8, 13, 7, 2, 3)), 1)
	s.hostWrite(s.whole()...)
	s.hostWrite(s.interior(s.whole()[0]))
	layout := general
	if slices.Contains(device.Capabilities().CopyDstLayouts, vk.ImageLayoutShaderReadOnlyOptimal) {
		layout = vk.ImageLayoutShaderReadOnlyOptimal
	}
	require.NoError(t, s.Transition(general, layout))
	for _, r := range s.whole() {
		assert.Equal(t, s.load(r), s.sample(layout, r.Level, inCompute), "level %d", r.Level)
		assert.Equal(t, s.load(r), s.sample(layout, r.Level, inFragments), "level %d", r.Level)
	}
}

// A driver that decodes blocks ahead of sampling must do so after each kind of host write. This draws, because
// SwiftShader's compute shaders read zeros from a compressed image, even one written through the queue.
func TestShaderSamplesHostWrittenBlocks(t *testing.T) {
	device := vktest.OpenHost(t)
	desc := sampled(flat(bc1, 8, 4, 1, 1))
	needImage(t, device, desc)
	redBlock := []byte{0, 0xf8, 0, 0, 0, 0, 0, 0}
	blueBlock := []byte{0x1f, 0, 0, 0, 0, 0, 0, 0}
	red := slices.Repeat([]byte{255, 0, 0, 255}, 4)
	blue := slices.Repeat([]byte{0, 0, 255, 255}, 4)

	s := newSubject(t, device, desc, 1)
	require.NoError(t,
		s.CopyFromMemory(general, 0, hic.Region{Data: slices.Concat(redBlock, redBlock), Extent: desc.Extent}))
	assert.Equal(t, slices.Repeat(red, 8), s.sample(general, 0, inFragments))
	require.NoError(t,
		s.CopyFromMemory(general, 0, hic.Region{Data: blueBlock, Offset: vk.Offset3D{X: 4}, Extent: extent(4, 4, 1)}))
	want := slices.Repeat(slices.Concat(red, blue), 4)
	assert.Equal(t, want, s.sample(general, 0, inFragments))

	other := newSubject(t, device, desc, 2)
	require.NoError(t, s.CopyToImage(general, &other.Image, general, 0, vk.ImageCopy2{Extent: desc.Extent}))
	assert.Equal(t, want, other.sample(general, 0, inFragments))
}
