package hic_test

import (
	"bytes"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

func TestLinearLayoutLocatesTexelsInMappedMemory(t *testing.T) {
	device := vktest.OpenHost(t)
	table := device.Table()
	desc := with(flat(rgba8, 5, 3, 1, 1), func(d *hic.ImageDescription) { d.Tiling = vk.ImageTilingLinear })
	needImage(t, device, desc)
	handle, err := table.CreateImage(desc.CreateInfo())
	require.NoError(t, err)
	defer table.DestroyImage(handle)
	needs := table.GetImageMemoryRequirements(handle)
	const mappable = vk.MemoryPropertyHostVisibleBit | vk.MemoryPropertyHostCoherentBit
	kind := slices.IndexFunc(device.Capabilities().Memory.MemoryTypes, func(m vk.MemoryType) bool {
		return m.PropertyFlags&mappable == mappable
	})
	if needs.MemoryTypeBits&(1<<kind) == 0 {
		t.Skip("the image cannot be mapped")
	}
	memory, err := table.AllocateMemory(vk.MemoryAllocateInfo{
		AllocationSize: needs.Size, MemoryTypeIndex: uint32(kind),
	})
	require.NoError(t, err)
	defer table.FreeMemory(memory)
	require.NoError(t, table.BindImageMemory(handle, memory, 0))
	mapped, err := table.MapMemory(memory, 0, needs.Size)
	require.NoError(t, err)

	image, err := device.Image(handle, desc)
	require.NoError(t, err)
	require.NoError(t, image.Transition(undefined, general))
	require.NoError(t, image.CopyFromMemory(general, 0, hic.Region{
		Data: []byte{1, 2, 3, 4}, Offset: vk.Offset3D{X: 3, Y: 2}, Extent: one,
	}))
	layout, err := image.SubresourceLayout(0, 0, 0)
	require.NoError(t, err)
	assert.Equal(t, []byte{1, 2, 3, 4}, mapped[layout.Offset+2*layout.RowPitch+12:][:4])
	assert.GreaterOrEqual(t, layout.Size, 2*layout.RowPitch+20)
}

func TestCopyBetweenImages(t *testing.T) {
	device := vktest.OpenHost(t)
	type sub = vk.ImageSubresourceLayers
	for name, c := range map[string]struct {
		desc hic.ImageDescription
		copy vk.ImageCopy2
	}{
		"depth and stencil at once": {
			flat(d32s8, 5, 3, 1, 1), vk.ImageCopy2{DstOffset: vk.Offset3D{X: 1}, Extent: extent(3, 3, 1)},
		},
		"to another level": {
			flat(rgba8, 8, 8, 2, 3),
			vk.ImageCopy2{
				SrcSubresource: sub{LayerCount: 2},
				DstSubresource: sub{MipLevel: 1, BaseArrayLayer: 1, LayerCount: vk.RemainingArrayLayers},
				Extent:         extent(4, 4, 1),
			},
		},
		"to another plane": {
			flat(vk.FormatG8B8R83Plane420Unorm, 8, 8, 1, 1),
			vk.ImageCopy2{
				SrcSubresource: sub{AspectMask: plane0},
				DstSubresource: sub{AspectMask: plane2},
				Extent:         extent(4, 4, 1),
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			src := filledSubject(t, device, c.desc)
			dst := newSubject(t, device, c.desc, 9)
			dst.queueWrite(dst.whole()...)
			require.NoError(t, src.CopyToImage(general, &dst.Image, general, 0, c.copy))
			src.storeCopy(dst, c.copy)
			dst.checkOnQueue()
		})
	}
	t.Run("within one image", func(t *testing.T) {
		s := filledSubject(t, device, flat(rgba8, 8, 8, 1, 1))
		apart := vk.ImageCopy2{DstOffset: vk.Offset3D{X: 4}, Extent: extent(4, 4, 1)}
		onto := vk.ImageCopy2{SrcOffset: vk.Offset3D{Y: 7}, DstOffset: vk.Offset3D{X: 3, Y: 3}, Extent: one}
		assert.ErrorContains(t, s.CopyToImage(general, &s.Image, general, 0, apart, onto), "overlap")
		assert.ErrorContains(t,
			s.CopyToImage(general, &s.Image, general, 0, slices.Repeat([]vk.ImageCopy2{apart}, 4097)...), "limit")
		require.NoError(t, s.CopyToImage(general, &s.Image, general, 0, apart))
		s.storeCopy(s, apart)
		s.checkOnQueue()
	})
}

func TestTransitionOfManyImagesAndRanges(t *testing.T) {
	device := vktest.OpenHost(t)
	const target = vk.ImageLayoutTransferSrcOptimal
	if c := device.Capabilities(); !slices.Contains(c.CopyDstLayouts, target) ||
		!slices.Contains(c.CopySrcLayouts, target) {
		t.Skip("needs a second layout")
	}
	a := filledSubject(t, device, plain)
	b := filledSubject(t, device, volume(rgba8, 4, 4, 4, 1))
	both := []hic.Transition{{Image: a.Image, From: general, To: target}, {Image: b.Image, From: general, To: target}}
	assert.ErrorContains(t, device.Transition(append(both, hic.Transition{})...), "transition 2")
	assert.ErrorContains(t, vktest.OpenHost(t).Transition(both...), "another device")
	// From here on, the validation layer objects if a subresource is not in the layout that is claimed.
	require.NoError(t, device.Transition(both...))
	require.NoError(t, b.Transition(target, general))
	require.NoError(t, a.Transition(target, general,
		vk.ImageSubresourceRange{LevelCount: 1, LayerCount: vk.RemainingArrayLayers},
		vk.ImageSubresourceRange{BaseMipLevel: 1, LevelCount: vk.RemainingMipLevels, LayerCount: 2}))
	a.checkOnQueue()
	b.checkOnQueue()
}

func TestManyRegionsInOneCall(t *testing.T) {
	s := filledSubject(t, vktest.OpenHost(t), flat(rgba8, 32, 32, 1, 1))
	regions := make([]hic.Region, 32*32)
	data := make([]byte, 32*32*4)
	s.randomise(hic.Region{Data: data})
	for i := range regions {
		regions[i] = hic.Region{
			Data: data[4*i:][:4], Offset: vk.Offset3D{X: int32(i / 32), Y: int32(i % 32)}, Extent: one,
		}
	}
	require.NoError(t, s.CopyFromMemory(general, 0, regions...))
	s.store(regions...)
	s.checkOnQueue()
	want := bytes.Clone(data)
	clear(data)
	require.NoError(t, s.CopyToMemory(general, 0, regions...))
	assert.Equal(t, want, data)
}

func TestGoroutinesCopyDisjointRows(t *testing.T) {
	s := filledSubject(t, vktest.OpenHost(t), flat(rgba8, 256, 64, 1, 1))
	var group sync.WaitGroup
	for y := range int32(8) {
		r := s.filled(hic.Region{Offset: vk.Offset3D{Y: 8 * y}, Extent: extent(256, 8, 1)})
		s.store(r...)
		group.Go(func() {
			for range 20 {
				assert.NoError(t, s.CopyFromMemory(general, 0, r...))
			}
		})
	}
	group.Wait()
	s.checkOnQueue()
}

func TestHotPathAllocatesNothing(t *testing.T) {
	device := vktest.OpenHost(t)
	s := filledSubject(t, device, flat(rgba8, 16, 16, 1, 1))
	data := make([]byte, 1024)
	var errs [5]error
	// The average is rounded down, which absorbs the refills of a sync.Pool that the race detector empties at random.
	for i, call := range []func() error{
		func() error { _, err := device.Image(s.handle, s.desc); return err },
		func() error { return s.CopyFromMemory(general, 0, hic.Region{Data: data, Extent: s.desc.Extent}) },
		func() error { return s.CopyToMemory(general, 0, hic.Region{Data: data, Extent: s.desc.Extent}) },
		func() error { return s.Transition(general, general) },
		func() error {
			return s.Transition(general, general, vk.ImageSubresourceRange{LevelCount: 1, LayerCount: 1})
		},
	} {
		assert.Zero(t, testing.AllocsPerRun(500, func() { errs[i] = call() }), "call %d", i)
		assert.NoError(t, errs[i])
	}
}

func TestImpossibleDescriptionsAreRefused(t *testing.T) {
	device := hic.Pretend(hic.Features{})
	cube := func(d *hic.ImageDescription) { d.Flags = vk.ImageCreateCubeCompatibleBit }
	for want, desc := range map[string]hic.ImageDescription{
		"extent-00944":        {},
		"VK_FORMAT_UNDEFINED": flat(0, 1, 1, 1, 1),
		"VK_KHR_maintenance5": flat(vk.FormatA8Unorm, 1, 1, 1, 1),
		"imageType-parameter": with(plain, func(d *hic.ImageDescription) { d.Type = 3 }),
		"not optimal or linear": with(plain, func(d *hic.ImageDescription) {
			d.Tiling = vk.ImageTilingDrmFormatModifierEXT
		}),
		"usage-requiredbitmask": with(plain, func(d *hic.ImageDescription) { d.Usage = 0 }),
		"samples-parameter":     with(plain, func(d *hic.ImageDescription) { d.Samples = 3 }),
		"set Type":              with(plain, func(d *hic.ImageDescription) { d.Type = 0 }),
		"imageType-00957":       with(plain, func(d *hic.ImageDescription) { d.Extent.Depth = 2 }),
		"imageType-00961":       with(plain, func(d *hic.ImageDescription) { d.Type = vk.ImageType3D }),
		"mipLevels-00958":       flat(rgba8, 15, 8, 5, 1),
		"flags-00949":           with(volume(rgba8, 4, 4, 4, 1), cube),
		"flags-08865":           with(flat(rgba8, 4, 2, 1, 6), cube),
		"flags-08866":           with(plain, cube),
		"format-06410":          flat(nv12, 4, 4, 2, 1),
		"format-06411":          with(planar, func(d *hic.ImageDescription) { d.Samples = 4 }),
		"format-06412":          volume(nv12, 4, 4, 4, 1),
		"format-04712":          flat(nv12, 3, 2, 1, 1),
		"format-04713":          flat(nv12, 2, 3, 1, 1),
		"the largest offset":    flat(rgba8, 1<<31, 1, 1, 1),
	} {
		_, err := device.Image(1, desc)
		assert.ErrorContains(t, err, want)
	}
	_, err := device.Image(0, plain)
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
}

func TestCreateInfoFillsDefaults(t *testing.T) {
	assert.Equal(t, vk.ImageCreateInfo{
		Format: d32s8, Extent: extent(7, 1, 1), MipLevels: 1, ArrayLayers: 1, Samples: 1, Usage: queueUsage,
		ImageStencilUsageCreateInfo: &vk.ImageStencilUsageCreateInfo{StencilUsage: hostUsage},
	}, hic.ImageDescription{
		Format: d32s8, Extent: vk.Extent3D{Width: 7}, Usage: queueUsage, StencilUsage: hostUsage,
	}.CreateInfo())
}
