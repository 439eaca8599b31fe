package uploader_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func TestTheDriversOwnBudget(t *testing.T) {
	r := openDriver(t)
	heaps, err := r.up.MemoryBudget()
	if !slices.Contains(r.caps.DeviceExtensions, vk.EXTMemoryBudgetExtensionName) {
		require.ErrorIs(t, err, vk.ErrUnsupported)
		require.ErrorContains(t, err, vk.EXTMemoryBudgetExtensionName)
		return
	}
	require.NoError(t, err)
	require.Len(t, heaps, len(r.caps.Memory.MemoryHeaps))
	for i, heap := range r.caps.Memory.MemoryHeaps {
		require.LessOrEqual(t, heaps[i].Budget, heap.Size)
		require.Less(t, heaps[i].Usage, uint64(1<<60), "a use below zero has wrapped round")
		require.Equal(t, heap.Flags&vk.MemoryHeapDeviceLocalBit != 0, heaps[i].DeviceLocal)
	}
}

// crowd has the engine fill a simulated GPU's first heap, but for some bytes.
func (r *rig) crowd(left uint64) (undo func()) {
	used, _ := r.gpu.HeapUsage(0)
	inFirstHeap := func(t vk.MemoryType) bool { return t.HeapIndex == 0 }
	memory, err := r.device.Table().AllocateMemory(vk.MemoryAllocateInfo{
		AllocationSize:  r.caps.Memory.MemoryHeaps[0].Size - used - left,
		MemoryTypeIndex: uint32(slices.IndexFunc(r.caps.Memory.MemoryTypes, inFirstHeap)),
	})
	require.NoError(r, err)
	return func() { r.device.Table().FreeMemory(memory) }
}

func TestNearItsBudgetTheUploaderTakesAndKeepsLess(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.Heaps[0].Size = 256 * mib
	open(t, profile).eachPath(func(r *rig, path uploader.Path) {
		source := noise(r, flat(rgba8, 512, 512))
		upload := func(count int) (textures []*uploader.Texture) {
			for range count {
				textures = append(textures, r.upload(source, on(path)))
			}
			return textures
		}
		for _, notice := range []func(){
			func() { require.NoError(r, second(r.up.MemoryBudget())) },
			func() { r.fill(flat(rgba8, 2048, 2304), on(path)) },
			func() {
				for frame := range uint64(64) {
					r.up.SetCompleted(frame)
				}
			},
		} {
			r.use(uploader.Options{})
			for _, tex := range upload(4) {
				tex.Destroy()
			}
			idle := r.up.Stats().IdleBytes
			require.Positive(r, idle)
			undo := r.crowd(40 * mib)
			require.Equal(r, idle, r.up.Stats().IdleBytes)
			notice()
			require.Zero(r, r.up.Stats().IdleBytes)
			undo()
			require.NoError(r, r.up.Close())
		}

		r.use(uploader.Options{})
		upload(16)
		require.EqualValues(r, 16*mib, r.stats(path).BlockBytes)
		undo := r.crowd(40 * mib)
		upload(1)
		require.EqualValues(r, 20*mib, r.stats(path).BlockBytes, "the next block would have had 16 MiB")
		heaps, err := r.up.MemoryBudget()
		require.NoError(r, err)
		require.Equal(r, uploader.HeapBudget{Usage: 220 * mib, Budget: 256 * mib, DeviceLocal: true}, heaps[0])

		undo()
		upload(4)
		require.EqualValues(r, 40*mib, r.stats(path).BlockBytes, "blocks grow again")
	})
}
