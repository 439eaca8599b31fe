package simgpu_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

const mib = 1 << 20

func TestMemoryTypeBits(t *testing.T) {
	for _, c := range []struct {
		name    string
		profile simgpu.Profile
		usage   vk.ImageUsageFlags
		want    uint32
	}{
		{"no host transfer", simgpu.NVIDIASmallBAR(), stagedUsage, 0b11111},
		{"small BAR only", simgpu.NVIDIASmallBAR(), hostUsage, 0b10000},
		{"host-visible only", simgpu.RADV(), hostUsage, 0b101100},
		{"empty for attachments", simgpu.NVIDIA(), hostUsage | vk.ImageUsageColorAttachmentBit, 0},
		{"empty", simgpu.NVIDIA().HostImagesOnlyIn(), hostUsage, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, c.profile)
			needs := r.GetImageMemoryRequirements(r.unboundImage(imageInfo(3, c.usage)))
			assert.Equal(t, c.want, needs.MemoryTypeBits)
			assert.GreaterOrEqual(t, needs.Alignment, c.profile.ImageAlignment)
		})
	}
}

func (r *rig) tryAllocate(info vk.MemoryAllocateInfo) error {
	memory, err := r.AllocateMemory(info)
	r.FreeMemory(memory)
	return err
}

func TestHeapsFillUp(t *testing.T) {
	p := simgpu.NVIDIASmallBAR()
	p.Heaps[2].Size = 3 * mib
	p.MemoryTypes[2].Full = true
	r := newRig(t, p)
	r.allocate(2*mib, 4)
	assert.ErrorIs(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: mib + 1, MemoryTypeIndex: 4}),
		vk.ErrorOutOfDeviceMemory)
	assert.NoError(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: mib, MemoryTypeIndex: 4}))
	assert.ErrorIs(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: 64, MemoryTypeIndex: 2}),
		vk.ErrorOutOfDeviceMemory)
	assert.NoError(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: 64, MemoryTypeIndex: 3}))

	now, peak := r.gpu.HeapUsage(2)
	assert.Equal(t, []uint64{2 * mib, 3 * mib, 2 * mib, 0}, []uint64{now, peak, r.gpu.TypeUsage(4), r.gpu.TypeUsage(3)})
	live, most := r.gpu.Allocations()
	assert.Equal(t, []int{1, 2}, []int{live, most})
}

func TestAllocationLimit(t *testing.T) {
	r := newRig(t, simgpu.ANV())
	for range 4096 {
		r.allocate(64, 0)
	}
	assert.Error(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: 64}))
	assert.Regexp(t, "maxMemoryAllocationCount|more than 4096", fmt.Sprint(r.takeMessages(), r.gpu.Violations()))
}

func (r *rig) dedication(image vk.Image) (vk.MemoryRequirements, vk.MemoryDedicatedRequirements) {
	needs := vk.MemoryRequirements2{MemoryDedicatedRequirements: &vk.MemoryDedicatedRequirements{}}
	require.NoError(r.t, r.GetImageMemoryRequirements2(vk.ImageMemoryRequirementsInfo2{Image: image}, &needs))
	return needs.MemoryRequirements, *needs.MemoryDedicatedRequirements
}

func TestDedicatedAllocation(t *testing.T) {
	for _, wish := range []simgpu.Dedication{simgpu.DedicatedPreferred, simgpu.DedicatedRequired} {
		p := simgpu.NVIDIA()
		p.Dedicated, p.DedicatedFrom = wish, mib
		r := newRig(t, p)
		_, small := r.dedication(r.unboundImage(imageInfo(256, stagedUsage)))
		_, large := r.dedication(r.unboundImage(imageInfo(512, stagedUsage)))
		assert.Zero(t, small)
		assert.True(t, large.PrefersDedicatedAllocation)
		assert.Equal(t, wish == simgpu.DedicatedRequired, large.RequiresDedicatedAllocation)
	}
}

func TestAllocationFailsForHostImagesOnly(t *testing.T) {
	p := simgpu.MoltenVK()
	p.FailHostImageAllocation = true
	r := newRig(t, p)
	for usage, want := range map[vk.ImageUsageFlags]error{hostUsage: vk.ErrorOutOfDeviceMemory, stagedUsage: nil} {
		image := r.unboundImage(imageInfo(8, usage))
		needs, dedicated := r.dedication(image)
		assert.Equal(t, want != nil, dedicated.RequiresDedicatedAllocation)
		assert.ErrorIs(t, r.tryAllocate(vk.MemoryAllocateInfo{
			AllocationSize: needs.Size, MemoryTypeIndex: 1,
			MemoryDedicatedAllocateInfo: &vk.MemoryDedicatedAllocateInfo{Image: image},
		}), want)
	}
}

func TestBufferImageGranularity(t *testing.T) {
	p := simgpu.NVIDIA()
	p.BufferImageGranularity = 8192
	r := newRig(t, p)
	memory := r.allocate(mib, 1)
	require.NoError(t, r.BindBufferMemory(r.unboundBuffer(64), memory, 0))
	require.NoError(t, r.BindImageMemory(r.unboundImage(imageInfo(4, stagedUsage)), memory, 8192))
	assert.Empty(t, r.gpu.Violations())
	require.NoError(t, r.BindImageMemory(r.unboundImage(imageInfo(4, stagedUsage)), memory, 4096))
	r.expectViolation("bufferImageGranularity 8192")
}

func TestMappingDeviceMemory(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	_, err := r.MapMemory(r.allocate(64, 1), 0, 64)
	assert.Error(t, err)
	assert.Regexp(t, "vkMapMemory-memory-00682|not host-visible", fmt.Sprint(r.takeMessages(), r.gpu.Violations()))
}

func TestNonCoherentMemoryLosesWhatIsNotFlushed(t *testing.T) {
	r := newRig(t, simgpu.NonCoherent())
	texels := noise(256)
	in := r.buffer(256)
	out := r.buffer(256)
	image := r.image(imageInfo(8, stagedUsage))
	assert.EqualValues(t, 0b10, r.GetBufferMemoryRequirements(in.handle).MemoryTypeBits)
	// zeros
	require.NoError(t, r.FlushMappedMemoryRanges([]vk.MappedMemoryRange{{Memory: in.memory, Size: vk.WholeSize}}))

	copy(in.bytes, texels)
	require.NoError(t, r.FlushMappedMemoryRanges([]vk.MappedMemoryRange{{Memory: in.memory, Offset: 64, Size: 128}}))
	r.run(0, r.upload(0, in, image, 8))
	r.run(0, r.download(ignored, image, out, 8))
	want := make([]byte, 256)
	assert.Equal(t, want, out.bytes, "before any invalidate")

	require.NoError(t,
		r.InvalidateMappedMemoryRanges([]vk.MappedMemoryRange{{Memory: out.memory, Offset: 128, Size: 64}}))
	copy(want[128:], texels[128:192])
	assert.Equal(t, want, out.bytes, "after invalidating one atom")

	require.NoError(t, r.InvalidateMappedMemoryRanges([]vk.MappedMemoryRange{{Memory: out.memory, Size: vk.WholeSize}}))
	copy(want[64:], texels[64:192])
	assert.Equal(t, want, out.bytes, "only the flushed atoms arrived")
	assert.Equal(t, 2, r.gpu.Calls("vkInvalidateMappedMemoryRanges"))
}
