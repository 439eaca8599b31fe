package hic_test

import (
	_ "embed"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/vktest"
	"github.com/vkhic/vkhic/vk"
)

//go:embed testdata/sample.comp.spv
var sampleShader []byte

// sample returns one level of an array texture as a shader sees it, in RGBA8.
func (s *subject) sample(layout vk.ImageLayout, level uint32) []byte {
	t, table := s.t, s.device.Table()
	size := s.levelExtent(color, level)
	result := vktest.NewBuffer(t, s.device, int(4*size.Width*size.Height*s.desc.Layers))

	view, err := table.CreateImageView(vk.ImageViewCreateInfo{
		Image: s.handle, ViewType: vk.ImageViewType2DArray, Format: s.desc.Format,
		SubresourceRange: vk.ImageSubresourceRange{AspectMask: color, LevelCount: s.desc.Levels, LayerCount: s.desc.Layers},
	})
	require.NoError(t, err)
	defer table.DestroyImageView(view)
	sampler, err := table.CreateSampler(vk.SamplerCreateInfo{MaxLod: 16})
	require.NoError(t, err)
	defer table.DestroySampler(sampler)
	setLayout, err := table.CreateDescriptorSetLayout(vk.DescriptorSetLayoutCreateInfo{Bindings: []vk.DescriptorSetLayoutBinding{
		{Binding: 0, DescriptorType: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: 1, StageFlags: vk.ShaderStageComputeBit},
		{Binding: 1, DescriptorType: vk.DescriptorTypeStorageBuffer, DescriptorCount: 1, StageFlags: vk.ShaderStageComputeBit},
	}})
	require.NoError(t, err)
	defer table.DestroyDescriptorSetLayout(setLayout)
	pool, err := table.CreateDescriptorPool(vk.DescriptorPoolCreateInfo{MaxSets: 1, PoolSizes: []vk.DescriptorPoolSize{
		{Type: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: 1}, {Type: vk.DescriptorTypeStorageBuffer, DescriptorCount: 1},
	}})
	require.NoError(t, err)
	defer table.DestroyDescriptorPool(pool)
	sets, err := table.AllocateDescriptorSets(vk.DescriptorSetAllocateInfo{DescriptorPool: pool, SetLayouts: []vk.DescriptorSetLayout{setLayout}})
	require.NoError(t, err)
	table.UpdateDescriptorSets([]vk.WriteDescriptorSet{
		{DstSet: sets[0], DescriptorType: vk.DescriptorTypeCombinedImageSampler, ImageInfo: []vk.DescriptorImageInfo{{Sampler: sampler, ImageView: view, ImageLayout: layout}}},
		{DstSet: sets[0], DstBinding: 1, DescriptorType: vk.DescriptorTypeStorageBuffer, BufferInfo: []vk.DescriptorBufferInfo{{Buffer: result.Handle, Range: vk.WholeSize}}},
	}, nil)

	module, err := table.CreateShaderModule(vk.ShaderModuleCreateInfo{Code: sampleShader})
	require.NoError(t, err)
	defer table.DestroyShaderModule(module)
	pipelineLayout, err := table.CreatePipelineLayout(vk.PipelineLayoutCreateInfo{
		SetLayouts: []vk.DescriptorSetLayout{setLayout}, PushConstantRanges: []vk.PushConstantRange{{StageFlags: vk.ShaderStageComputeBit, Size: 4}},
	})
	require.NoError(t, err)
	defer table.DestroyPipelineLayout(pipelineLayout)
	pipelines, _, err := table.CreateComputePipelines(0, []vk.ComputePipelineCreateInfo{{
		Stage: vk.PipelineShaderStageCreateInfo{Stage: vk.ShaderStageComputeBit, Module: module, Name: "main"}, Layout: pipelineLayout,
	}})
	require.NoError(t, err)
	defer table.DestroyPipeline(pipelines[0])

	// The image gets no barrier: the submit alone must make the host's writes visible.
	vktest.Submit(t, s.device, func(commands vk.CommandBuffer) {
		table.CmdBindPipeline(commands, vk.PipelineBindPointCompute, pipelines[0])
		table.CmdBindDescriptorSets(commands, vk.PipelineBindPointCompute, pipelineLayout, 0, sets, nil)
		table.CmdPushConstants(commands, pipelineLayout, vk.ShaderStageComputeBit, 0, binary.NativeEndian.AppendUint32(nil, level))
		table.CmdDispatch(commands, size.Width, size.Height, s.desc.Layers)
		table.CmdPipelineBarrier(commands, vk.PipelineStageComputeShaderBit, vk.PipelineStageHostBit, 0,
			[]vk.MemoryBarrier{{SrcAccessMask: vk.AccessShaderWriteBit, DstAccessMask: vk.AccessHostReadBit}}, nil, nil)
	})
	return result.Data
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
		assert.Equal(t, s.load(r), s.sample(layout, r.Level), "level %d", r.Level)
	}
}

// A driver that decodes blocks ahead of sampling must do so after each kind of host write.
func TestShaderSamplesHostWrittenBlocks(t *testing.T) {
	device := vktest.OpenHost(t)
	desc := sampled(flat(bc1, 8, 4, 1, 1))
	needImage(t, device, desc)
	redBlock, blueBlock := []byte{0, 0xf8, 0, 0, 0, 0, 0, 0}, []byte{0x1f, 0, 0, 0, 0, 0, 0, 0}
	red, blue := slices.Repeat([]byte{255, 0, 0, 255}, 4), slices.Repeat([]byte{0, 0, 255, 255}, 4)

	s := newSubject(t, device, desc, 1)
	require.NoError(t, s.CopyFromMemory(general, 0, hic.Region{Data: slices.Concat(redBlock, redBlock), Extent: desc.Extent}))
	assert.Equal(t, slices.Repeat(red, 8), s.sample(general, 0))
	require.NoError(t, s.CopyFromMemory(general, 0, hic.Region{Data: blueBlock, Offset: vk.Offset3D{X: 4}, Extent: extent(4, 4, 1)}))
	want := slices.Repeat(slices.Concat(red, blue), 4)
	assert.Equal(t, want, s.sample(general, 0))

	other := newSubject(t, device, desc, 2)
	require.NoError(t, s.CopyToImage(general, &other.Image, general, 0, vk.ImageCopy2{Extent: desc.Extent}))
	assert.Equal(t, want, other.sample(general, 0))
}
