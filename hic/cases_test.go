package hic_test

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

func needImage(t *testing.T, device *hic.Device, desc hic.ImageDescription) {
	t.Helper()
	_, err := device.ImageSupport(desc)
	if errors.Is(err, vk.ErrUnsupported) {
		t.Skip(err)
	}
	require.NoError(t, err)
}

// filledSubject skips the test on a device without such images.
func filledSubject(t *testing.T, device *hic.Device, desc hic.ImageDescription) *subject {
	t.Helper()
	needImage(t, device, desc)
	s := newSubject(t, device, desc, 7)
	s.queueWrite(s.whole()...)
	return s
}

// Each region must be taken with exactly its size in bytes, refused with one less, and change nothing else.
func TestRegionsThatHaveBrokenOtherUploaders(t *testing.T) {
	device := vktest.OpenHost(t)
	cubes := with(flat(rgba8, 4, 4, 1, 12), func(d *hic.ImageDescription) { d.Flags = vk.ImageCreateCubeCompatibleBit })
	bc7 := flat(vk.FormatBC7UnormBlock, 4, 4, 3, 1)
	voxels := volume(vk.FormatR8Unorm, 8, 8, 4, 3)
	for name, c := range map[string]struct {
		desc   hic.ImageDescription
		region hic.Region
		size   int
	}{
		"inside a border": {
			flat(vk.FormatR8Unorm, 16, 16, 1, 1),
			hic.Region{Offset: vk.Offset3D{X: 4, Y: 4}, Extent: extent(8, 8, 1)},
			64,
		},
		"pitch of 1024 bytes": {
			flat(rgba8, 204, 4, 1, 1), hic.Region{RowLength: 256, Extent: extent(204, 4, 1)}, 3*1024 + 816,
		},
		"pitch in whole blocks": {
			flat(bc1, 42, 82, 7, 1), hic.Region{RowLength: 44, ImageHeight: 84, Extent: extent(42, 82, 1)}, 11 * 21 * 8,
		},
		"last BC1 level": {
			flat(bc1, 42, 82, 7, 1), hic.Region{Level: 6, RowLength: 4, ImageHeight: 4, Extent: one}, 8,
		},
		"BC7 level 0":          {bc7, hic.Region{Extent: extent(4, 4, 1)}, 16},
		"BC7 level 1":          {bc7, hic.Region{Level: 1, Extent: extent(2, 2, 1)}, 16},
		"BC7 level 2":          {bc7, hic.Region{Level: 2, Extent: one}, 16},
		"3D level 0":           {voxels, hic.Region{Extent: extent(8, 8, 4)}, 256},
		"3D level 1":           {voxels, hic.Region{Level: 1, Extent: extent(4, 4, 2)}, 32},
		"3D level 2":           {voxels, hic.Region{Level: 2, Extent: extent(2, 2, 1)}, 4},
		"three layers":         {flat(rgba8, 4, 4, 1, 3), hic.Region{LayerCount: 3, Extent: extent(4, 4, 1)}, 192},
		"layer 7 of two cubes": {cubes, hic.Region{BaseLayer: 7, Extent: extent(4, 4, 1)}, 64},
		"the remaining layers": {
			cubes, hic.Region{BaseLayer: 7, LayerCount: vk.RemainingArrayLayers, Extent: extent(4, 4, 1)}, 320,
		},
		"depth beside stencil": {flat(d32s8, 3, 3, 1, 1), hic.Region{Aspect: depth, Extent: extent(3, 3, 1)}, 36},
		"stencil beside depth": {flat(d32s8, 3, 3, 1, 1), hic.Region{Aspect: stencil, Extent: extent(3, 3, 1)}, 9},
		"NV12 luma":            {flat(nv12, 6, 4, 1, 1), hic.Region{Aspect: plane0, Extent: extent(6, 4, 1)}, 24},
		"NV12 chroma":          {flat(nv12, 6, 4, 1, 1), hic.Region{Aspect: plane1, Extent: extent(3, 2, 1)}, 12},
		"vast pitch but one row": {
			flat(rgba8, 4, 4, 1, 1),
			hic.Region{RowLength: math.MaxInt32 / 4, ImageHeight: math.MaxUint32, Extent: extent(4, 1, 1)},
			16,
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, r := filledSubject(t, device, c.desc), c.region
			require.Equal(t, c.size, s.size(r))
			r.Data = make([]byte, c.size-1, c.size)
			assert.ErrorContains(t, s.CopyFromMemory(general, 0, r), "pHostPointer-09061")
			assert.ErrorContains(t, s.CopyToMemory(general, 0, r), "pHostPointer-09066")
			s.hostWrite(r)
			s.checkOnQueue()
			s.checkOnHost(r)
		})
	}
}

func TestWholeMipChainsOfBlocks(t *testing.T) {
	device := vktest.OpenHost(t)
	for desc, want := range map[hic.ImageDescription]int{
		flat(bc1, 512, 512, 10, 1): 174_776, flat(vk.FormatBC3UnormBlock, 512, 512, 10, 1): 349_552,
		flat(bc1, 42, 82, 7, 1): 2_576,
	} {
		s, total := filledSubject(t, device, desc), 0
		for _, r := range s.whole() {
			total += s.size(r)
		}
		assert.Equal(t, want, total)
		s.hostWrite(s.whole()...)
		s.checkOnQueue()
	}
}

func TestRefusalNamesTheValuesAndTheRule(t *testing.T) {
	s := filledSubject(t, vktest.OpenHost(t), flat(bc1, 428, 192, 3, 1))
	data := make([]byte, 1<<16)
	err := s.CopyFromMemory(general, 0, hic.Region{Data: data, Extent: extent(4, 4, 1)}, hic.Region{
		Data: data, Level: 2, Extent: extent(108, 48, 1),
	})
	assert.EqualError(t, err, "region 1: hic: the region has width 108 at x = 0, and must lie within level 2, "+
		"whose width is 107 (VUID-VkCopyMemoryToImageInfo-imageSubresource-07971)")
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	s.checkOnQueue()
}

// Passed on, these crash SwiftShader. Data's pages are never touched, so they take no memory.
func TestSlicesTwoGibibytesApartAreRefused(t *testing.T) {
	if math.MaxInt == math.MaxInt32 {
		t.Skip("no slice is that long")
	}
	s := filledSubject(t, vktest.OpenHost(t), flat(rgba8, 1, 1, 1, 2))
	r := hic.Region{RowLength: 1 << 20, ImageHeight: 512, LayerCount: 2, Extent: one}
	r.Data = vktest.Fenced(t, s.size(r))
	assert.ErrorIs(t, s.CopyFromMemory(general, 0, r), vk.ErrUnsupported)
	assert.ErrorContains(t, s.CopyToMemory(general, 0, r), "2147483648 bytes apart")
	r.ImageHeight--
	require.NoError(t, s.CopyToMemory(general, 0, r))
	assert.Equal(t, s.stored(r)[4:], r.Data[511<<22:][:4])
}

func TestMemcpySizeComesFromTheDriver(t *testing.T) {
	device := vktest.OpenHost(t)
	for name, c := range map[string]struct {
		desc   hic.ImageDescription
		region hic.Region
	}{
		"level 3":     {flat(rgba8, 32, 32, 6, 1), hic.Region{Level: 3, LayerCount: 1, Extent: extent(4, 4, 1)}},
		"four layers": {flat(rgba8, 8, 8, 1, 4), hic.Region{LayerCount: 4, Extent: extent(8, 8, 1)}},
		"last layers": {
			flat(rgba8, 9, 5, 2, 4), hic.Region{Level: 1, BaseLayer: 2, LayerCount: 2, Extent: extent(4, 2, 1)},
		},
	} {
		t.Run(name, func(t *testing.T) {
			src := filledSubject(t, device, c.desc)
			dst := newSubject(t, device, c.desc, 9)
			r := c.region
			dst.queueWrite(dst.whole()...)
			size := 0
			for layer := range r.LayerCount {
				layout, err := src.SubresourceLayout(0, r.Level, r.BaseLayer+layer)
				require.NoError(t, err)
				size += int(layout.MemcpySize)
			}
			r.Data = vktest.Fenced(t, size-1)
			assert.ErrorContains(t, src.CopyToMemory(general, memcpy, r), "pHostPointer-09066")
			assert.ErrorContains(t, dst.CopyFromMemory(general, memcpy, r), "pHostPointer-09061")
			r.Data = vktest.Fenced(t, size)
			require.NoError(t, src.CopyToMemory(general, memcpy, r))
			require.NoError(t, dst.CopyFromMemory(general, memcpy, r))
			src.storeCopy(dst, copyOf(r))
			dst.checkOnQueue()
		})
	}
}
