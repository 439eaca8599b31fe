package uploader_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// creates reports whether some work made a view, and so an image.
func (r *rig) creates(work func()) bool {
	before := r.gpu.Calls("vkCreateImageView")
	work()
	return r.gpu.Calls("vkCreateImageView") > before
}

func checkReuse(r *rig) {
	r.needLayer()
	r.eachPath(func(r *rig, path uploader.Path) {
		info := texture.Info{Format: rgba8, Width: 9, Height: 7, Levels: 3, Layers: 2}
		stale, source := r.fill(info, on(path))
		stale.Destroy()
		var heir *uploader.Texture
		require.False(r, r.creates(func() {
			var err error
			heir, err = r.up.Create(r.ctx, source.Info(), on(path))
			require.NoError(r, err)
		}))
		allAre(r.T, uploader.ErrClosed, textureCalls(r.ctx, stale, source)...)
		stale.Destroy()
		require.Zero(r, uint64(stale.View())+uint64(stale.Image()))
		r.expect(heir, blank(r, info))

		// An engine may leave an image in any layout. lavapipe cannot survive a host write to one that was drawn with.
		if r.profile.Name != "NonCoherent" {
			vktest.Submit(r, r.device, func(commands vk.CommandBuffer) {
				vktest.Barrier(r.device, commands, heir.Image(), rgba8, heir.Layout(), vk.ImageLayoutTransferSrcOptimal)
			})
		}
		heir.Destroy()
		require.Equal(r, path == host && r.caps.DriverID == vk.DriverIDMesaLlvmpipe,
			r.creates(func() { heir, source = r.fill(info, on(path)) }))
		r.expect(heir, source)
	})
}

func TestAnImageInUseIsNotReused(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	info := flat(rgba8, 8, 8)
	deferred, _ := r.fill(info, on(staged))
	deferred.DestroyAfter(1)
	require.True(t, r.creates(func() { r.fill(info, on(staged)) }))
	r.up.SetCompleted(1)
	require.False(t, r.creates(func() { r.fill(info, on(staged)) }))

	unsent, err := r.up.NewBatch().Upload(r.ctx, noise(r, info), on(staged))
	require.NoError(t, err)
	unsent.Destroy()
	require.True(t, r.creates(func() { r.fill(info, on(staged)) }))
}

func TestKeptImagesAreBounded(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	r.need(rgba8, host)
	fillAndDestroy := func(count int, info texture.Info, spare func(int) bool) {
		var textures []*uploader.Texture
		for range count {
			textures = append(textures, r.upload(blank(r, info), on(host)))
		}
		for i, tex := range textures {
			if !spare(i) {
				tex.Destroy()
			}
		}
	}
	none := func(int) bool { return false }
	fillAndDestroy(300, flat(rgba8, 4, 4), none)
	require.Equal(t, 256, r.gpu.Live()["VkImage"])

	// They give way before the pool grows.
	blocks := r.up.Stats().Host.BlockBytes
	fillAndDestroy(1, flat(rgba8, 1024, 1024), none)
	require.Equal(t, 1, r.gpu.Live()["VkImage"])
	require.Equal(t, blocks, r.up.Stats().Host.BlockBytes)
	require.NoError(t, r.up.Close())

	// In blocks that are still in use, they count by their own size.
	r.use(uploader.Options{IdleMemory: 3 * mib})
	fillAndDestroy(8, flat(rgba8, 512, 512), func(i int) bool { return i%4 == 0 })
	require.EqualValues(t, 3*mib, r.up.Stats().IdleBytes)
	require.Equal(t, 2+3, r.gpu.Live()["VkImage"])
}

func TestASmallTextureDoesNotPinALargeBlock(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{})
		large := blank(r, flat(rgba8, 4096, 4096))
		r.upload(large, on(path)).Destroy()
		held := r.stats(path).BlockBytes
		require.Equal(r, held, r.up.Stats().IdleBytes)
		r.fill(flat(rgba8, 4, 4), on(path))
		require.Equal(r, held, r.up.Stats().IdleBytes)
		require.LessOrEqual(r, r.stats(path).BlockBytes-held, int64(4*mib))

		// Another large image still finds the block.
		allocations := r.up.Stats().Allocations
		r.upload(blank(r, flat(rgba8, 4096, 3072)), on(path))
		require.Equal(r, allocations, r.up.Stats().Allocations)
		require.Zero(r, r.up.Stats().IdleBytes)
	})
}

// The engine's shaders may have written the image, and the Uploader knows of no barrier to the host.
func TestMemoryThatTheGPUMayHaveWrittenGetsNoHostWrite(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.DriverID = vk.DriverIDNvidiaProprietary // or else no image that was handed out is reused anyway
	r := open(t, profile)
	storage := uploader.TextureOptions{Path: host, Usage: vk.ImageUsageStorageBit}
	info := flat(rgba8, 8, 8)
	r.fill(info, storage) // which keeps the block in use
	private, _ := r.fill(info, storage)
	private.Destroy()
	var written *uploader.Texture
	require.False(t, r.creates(func() { written, _ = r.fill(info, storage) }), "it was never handed out")

	texels := vktest.NewBuffer(r, r.device, 8*8*4)
	vktest.Submit(r, r.device, func(commands vk.CommandBuffer) {
		r.device.Table().CmdCopyBufferToImage(commands, texels.Handle, written.Image(), written.Layout(),
			[]vk.BufferImageCopy{{
				ImageSubresource: vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1},
				ImageExtent:      vk.Extent3D{Width: 8, Height: 8, Depth: 1},
			}})
	})
	written.Destroy()
	require.True(t, r.creates(func() { r.expect(r.fill(info, storage)) }))
	require.Empty(t, r.gpu.Violations())
}

// An engine may leave an image in any layout, so the next texture cannot count on the one that it had.
func TestAnImageThatWasHandedOutGetsItsLayoutAnew(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.DriverID = vk.DriverIDNvidiaProprietary
	r := open(t, profile)
	tex, source := r.fill(flat(rgba8, 8, 8), on(host))
	for handedOut, transitions := range []int{0, 1} {
		if handedOut == 1 {
			tex.Image()
		}
		tex.Destroy()
		before := r.gpu.Calls("vkTransitionImageLayout")
		require.False(t, r.creates(func() { tex = r.upload(source, on(host)) }))
		require.Equal(t, before+transitions, r.gpu.Calls("vkTransitionImageLayout"))
	}
}
