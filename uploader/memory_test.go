package uploader_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// engineAllocator gives each image memory of its own, at an offset.
type engineAllocator struct {
	table   *vk.DeviceTable
	live    map[uint64]vk.DeviceMemory
	count   uint64
	refusal error
	skew    uint64

	neverUnmapped bool
}

func newEngineAllocator(r *rig) engineAllocator {
	return engineAllocator{table: r.device.Table(), live: map[uint64]vk.DeviceMemory{}}
}

func (a *engineAllocator) Allocate(request uploader.AllocationRequest) (uploader.Allocation, error) {
	if a.refusal != nil {
		return uploader.Allocation{}, a.refusal
	}
	memory, err := a.table.AllocateMemory(vk.MemoryAllocateInfo{
		AllocationSize: request.Size + request.Alignment, MemoryTypeIndex: request.MemoryTypes[0],
	})
	if err != nil {
		return uploader.Allocation{}, err
	}
	request.MemoryTypes[0] = 99 // the slice is the Allocator's to keep
	a.count++
	a.live[a.count] = memory
	offset := request.Alignment + a.skew
	return uploader.Allocation{Memory: memory, Offset: offset, Token: a.count, NeverUnmapped: a.neverUnmapped}, nil
}

func (a *engineAllocator) Free(allocation uploader.Allocation) {
	a.table.FreeMemory(a.live[allocation.Token])
	delete(a.live, allocation.Token)
}

func checkAllocator(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		allocator := new(newEngineAllocator(r))
		r.use(uploader.Options{RingSize: smallRing, Allocator: allocator, Path: path})
		first, _ := r.fill(flat(rgba8, 9, 9), defaults)
		second, source := r.fill(flat(rgba8, 9, 9), defaults)
		require.Len(r, allocator.live, 2)
		require.Zero(r, r.up.Stats().Host.BlockBytes+r.up.Stats().Staged.BlockBytes)
		first.Destroy()
		require.Len(r, allocator.live, 1)

		allocator.skew = 1
		_, err := r.up.Upload(r.ctx, source, defaults)
		require.ErrorIs(r, err, vk.ErrInvalidArgument)
		allocator.refusal = errors.New("over budget")
		_, err = r.up.Upload(r.ctx, source, defaults)
		require.ErrorIs(r, err, vk.ErrOutOfMemory)
		require.ErrorIs(r, err, allocator.refusal)

		r.expect(second, source)
		require.NoError(r, r.up.Close())
		require.Empty(r, allocator.live)
	})
}

func TestManySmallTexturesShareAllocations(t *testing.T) {
	profile := simgpu.IntelWindows()
	profile.ImageAlignment = 32 * kib // validation slows with the number of images in one block
	r := open(t, profile)
	require.EqualValues(t, 4096, r.caps.Limits.MaxMemoryAllocationCount)
	r.use(uploader.Options{})
	var textures []*uploader.Texture
	var sources []*texture.Source
	batch := r.up.NewBatch()
	for i := range thinned(20_000, 4200) {
		// Synchronisation validation slows with every image that a queue has touched, so few are staged.
		path := host
		if i%40 == 0 {
			path = staged
		}
		source := noise(r, flat(rgba8, 4+i%5, 4))
		tex, err := batch.Upload(r.ctx, source, on(path))
		require.NoError(t, err)
		textures = append(textures, tex)
		sources = append(sources, source)
	}
	require.NoError(t, batch.Wait(r.ctx))
	for i := 0; i < len(textures); i += 410 {
		r.expect(textures[i], sources[i])
	}
	_, peak := r.gpu.Allocations()
	require.Less(t, peak, 32)
}

func TestIdleMemoryIsReusedWithinItsBudget(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	for budget, kept := range map[int64]bool{-1: false, 9 * mib: true} {
		r.use(uploader.Options{IdleMemory: budget})
		source := noise(r, flat(rgba8, 512, 512))
		var textures []*uploader.Texture
		for range 20 {
			textures = append(textures, r.upload(source, defaults))
		}
		for _, tex := range slices.Backward(textures) {
			tex.Destroy()
		}
		stats := r.up.Stats()
		require.Equal(t, kept, stats.IdleBytes > 0)
		require.LessOrEqual(t, stats.IdleBytes, max(budget, 0))
		held, _ := r.gpu.HeapUsage(0)
		require.EqualValues(t, stats.IdleBytes+stats.RingBytes, held)

		before := r.gpu.Calls("vkAllocateMemory")
		r.expect(r.upload(source, defaults), source)
		require.Equal(t, kept, r.gpu.Calls("vkAllocateMemory") == before+1, "one allocation is the test's own")
		require.NoError(t, r.up.Close())
	}
}

func TestDedicatedAllocations(t *testing.T) {
	for dedication, allocations := range map[simgpu.Dedication]int64{
		simgpu.DedicatedRequired: 3, simgpu.DedicatedPreferred: 1,
	} {
		open(t, simgpu.Profile{Name: "Dedicated", Dedicated: dedication}).eachPath(func(r *rig, path uploader.Path) {
			r.fill(flat(rgba8, 1, 1), on(path))
			before := r.up.Stats().Allocations - 1
			r.fill(flat(rgba8, 8, 8), on(path))
			tex, source := r.fill(flat(rgba8, 8, 8), on(path))
			require.Equal(r, allocations, r.up.Stats().Allocations-before)
			r.expect(tex, source)
			tex.Destroy()
			require.True(r, dedication != simgpu.DedicatedRequired || r.up.Stats().IdleBytes == 0,
				"dedicated memory serves no other image")
		})
	}
}

func TestFullDeviceMemory(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.Heaps[0].Size, profile.Heaps[1].Size = 8*mib, 8*mib
	r := open(t, profile)
	r.use(uploader.Options{RingSize: mib})
	source := noise(r, flat(rgba8, 512, 512))
	var textures []*uploader.Texture
	for {
		tex, err := r.up.Upload(r.ctx, source, defaults)
		if err != nil {
			require.ErrorIs(t, err, vk.ErrOutOfMemory)
			break
		}
		textures = append(textures, tex)
	}
	require.GreaterOrEqual(t, len(textures), 13, "both heaps are used up")
	require.Equal(t, host, textures[0].Decision().Path)
	last := textures[len(textures)-1]
	require.Equal(t, staged, last.Decision().Path)
	require.Positive(t, r.up.Stats().Staged.Fallbacks)

	// An image in the second-best memory is not kept for the next texture.
	images := r.gpu.Live()["VkImage"]
	textures[len(textures)-2].Destroy()
	require.Equal(t, images-1, r.gpu.Live()["VkImage"])

	// Idle blocks of the wrong size make way for a larger image.
	for _, tex := range textures[:len(textures)-1] {
		tex.Destroy()
	}
	large, _ := r.fill(flat(rgba8, 1024, 1024), on(host))
	large.Destroy()
	r.expect(last, source)
}
