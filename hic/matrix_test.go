package hic_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

type shape struct {
	name string
	desc hic.ImageDescription
}

// shapesOf returns images a few blocks across, which end in part of a block where the format allows.
func shapesOf(format vk.Format) []shape {
	info, _ := format.Info()
	w, h := 6*info.BlockExtent.Width-1, 4*info.BlockExtent.Height+1
	if info.Chroma != "" {
		return []shape{
			{name: "2D", desc: flat(format, w+1, h+1, 1, 1)}, {name: "2D_array", desc: flat(format, w+1, h+1, 1, 3)},
		}
	}
	shapes := []shape{
		{name: "2D", desc: flat(format, w, h, 1, 1)},
		{name: "2D_array_mips", desc: flat(format, w, h, 3, 3)},
		{name: "3D_mips", desc: volume(format, w, h, 5, 3)},
	}
	cube := flat(format, w, w, 2, 6)
	cube.Flags = vk.ImageCreateCubeCompatibleBit
	line := flat(format, w, 1, 3, 3)
	line.Type = vk.ImageType1D
	return append(shapes, shape{name: "cube_mips", desc: cube}, shape{name: "1D_array_mips", desc: line})
}

// inset moves a region's start one block, slice and layer in, where there is room.
func (s *subject) inset(r hic.Region) hic.Region {
	b := s.block(r.Aspect)
	step := func(offset *int32, length *uint32, block uint32) {
		if *length > block {
			*offset, *length = int32(block), *length-block
		}
	}
	step(&r.Offset.X, &r.Extent.Width, b.Width)
	step(&r.Offset.Y, &r.Extent.Height, b.Height)
	step(&r.Offset.Z, &r.Extent.Depth, 1)
	if r.LayerCount > 1 {
		r.BaseLayer, r.LayerCount = 1, r.LayerCount-1
	}
	return r
}

// interior also stops short of the far edges, and pads the rows and slices in memory.
func (s *subject) interior(r hic.Region) hic.Region {
	r = s.inset(r)
	b := s.block(r.Aspect)
	trim := func(length *uint32, block uint32) (blocks uint32) {
		blocks = uint32(divideUp(*length, block))
		if blocks > 1 {
			*length = (blocks - 1) * block
		}
		return blocks
	}
	r.RowLength = (trim(&r.Extent.Width, b.Width) + 2) * b.Width
	r.ImageHeight = (trim(&r.Extent.Height, b.Height) + 1) * b.Height
	trim(&r.Extent.Depth, 1)
	return r
}

// memcpyTo moves every subresource to dst through memory, in the driver's own layout.
func (s *subject) memcpyTo(dst *subject) {
	for _, r := range s.whole() {
		s.storeCopy(dst, copyOf(r))
		r.LayerCount = 1
		for r.BaseLayer = range s.desc.Layers {
			layout, err := s.SubresourceLayout(r.Aspect, r.Level, r.BaseLayer)
			require.NoError(s.t, err)
			var checkGuards func()
			r.Data, checkGuards = guarded(s.t, int(layout.MemcpySize))
			require.NoError(s.t, s.CopyToMemory(general, memcpy, r))
			checkGuards()
			require.NoError(s.t, dst.CopyFromMemory(general, memcpy, r))
		}
	}
}

// conform runs every kind of copy on one kind of image, and returns the number of cases. The queue, or else single
// blocks, are at the other end of each, so that a mistake cannot cancel itself.
func conform(t *testing.T, device *hic.Device, desc hic.ImageDescription) (cases int) {
	a, b := newSubject(t, device, desc, 1), newSubject(t, device, desc, 2)
	b.queueWrite(b.whole()...)
	for _, place := range []func(hic.Region) hic.Region{
		func(r hic.Region) hic.Region { return r }, a.inset, a.interior,
	} {
		regions := a.whole()
		for i := range regions {
			regions[i] = place(regions[i])
		}
		a.hostWrite(regions...)
		a.checkOnQueue()
		b.checkOnHost(regions...)
		cases += 2
	}

	var parts, wholes []vk.ImageCopy2
	for _, r := range a.whole() {
		part := copyOf(a.interior(r))
		part.DstOffset = vk.Offset3D{}
		part.DstSubresource.BaseArrayLayer = 0
		if block := a.block(r.Aspect); part.Extent.Width%block.Width != 0 || part.Extent.Height%block.Height != 0 {
			part.DstOffset = part.SrcOffset // part of a block can land only at the edge
		}
		parts, wholes = append(parts, part), append(wholes, copyOf(r))
		a.storeCopy(b, part)
	}
	require.NoError(t, a.CopyToImage(general, &b.Image, general, 0, parts...))
	b.checkOnQueue()

	require.NoError(t, b.CopyToImage(general, &a.Image, general, memcpy, wholes...))
	for _, c := range wholes {
		b.storeCopy(a, c)
	}
	a.checkOnQueue()

	if memcpyHopeless(desc) {
		r := a.whole()[0]
		r.BaseLayer, r.LayerCount = desc.Layers-1, 1
		r.Data = make([]byte, 4<<20)
		require.ErrorIs(t, a.CopyToMemory(general, memcpy, r), vk.ErrUnsupported)
		return cases + 2
	}
	a.hostWrite(a.whole()...)
	a.memcpyTo(b)
	b.checkOnQueue()
	return cases + 3
}

// conformOnHost is for the formats that a driver offers to the host but not to the queue.
func conformOnHost(t *testing.T, device *hic.Device, desc hic.ImageDescription) (cases int) {
	a := newSubject(t, device, desc, 1)
	a.hostWrite(a.whole()...)
	for _, r := range a.whole() {
		a.hostWrite(a.interior(r))
		a.checkOnHost(r, a.inset(r))
	}
	return 1
}

func expectRefusal(t *testing.T, device *hic.Device, desc hic.ImageDescription) (cases int) {
	s := newSubject(t, device, desc, 1)
	require.ErrorIs(t, s.CopyFromMemory(general, 0, s.filled(s.whole()...)...), vk.ErrUnsupported)
	return 1
}

// matrixFormats returns the formats that the host can copy. Under -short it keeps the first of each sort of block.
func matrixFormats(device *hic.Device) []vk.Format {
	seen := map[string]bool{}
	return slices.DeleteFunc(vk.Formats(), func(format vk.Format) bool {
		info, _ := format.Info()
		support := device.FormatSupport(format)
		sort := format.String()
		if testing.Short() {
			sort = fmt.Sprint(info.BlockSize, min(info.BlockExtent.Width, 6), info.Aspects)
		} else if family() == "radv" {
			// Its shim never gets mapped memory back, and has 4 GiB: the 64th of 64 MiB fails, though each was freed.
			sort = fmt.Sprint(info.BlockSize, info.Compression, info.Chroma, info.Aspects, len(info.Components))
		}
		if (support.Optimal|support.Linear)&vk.FormatFeature2HostImageTransferBit == 0 || seen[sort] {
			return true
		}
		seen[sort] = true
		return false
	})
}

// Multisampled and disjoint images are not in the matrix.
func TestConformanceMatrix(t *testing.T) {
	device := vktest.OpenHost(t)
	var formats, refused, images, cases int
	for _, format := range matrixFormats(device) {
		before := images
		support := device.FormatSupport(format)
		for tiling, features := range []vk.FormatFeatureFlags2{
			vk.ImageTilingOptimal: support.Optimal, vk.ImageTilingLinear: support.Linear,
		} {
			if features&vk.FormatFeature2HostImageTransferBit == 0 {
				continue
			}
			for _, shape := range shapesOf(format) {
				shape.desc.Tiling = vk.ImageTiling(tiling)
				run := conform
				if features&vk.FormatFeature2TransferDstBit == 0 {
					shape.desc.Usage = vk.ImageUsageHostTransferBit
					run = conformOnHost
				}
				if _, err := device.ImageSupport(shape.desc); errors.Is(err, vk.ErrUnsupported) {
					continue
				}
				images++
				if hopeless(shape.desc) {
					run = expectRefusal
				}
				t.Run(fmt.Sprintf("%v/%v/%s", format, shape.desc.Tiling, shape.name), func(t *testing.T) {
					cases += run(t, device, shape.desc)
				})
			}
		}
		if images > before {
			formats++
		} else {
			refused++
		}
	}
	require.Greater(t, formats, 5, "Vulkan requires more sorts of format than this")
	t.Logf("%s: %d cases on %d kinds of image in %d formats; %d more formats have the bit, "+
		"but every image of them is refused",
		device.Capabilities().Name, cases, images, formats, refused)
}
