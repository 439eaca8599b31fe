package hic

import (
	"fmt"
	"math"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// maxRegions bounds the C memory that one call takes for its arguments.
const maxRegions = 1 << 20

// Region is a box of texels in one aspect and level of an image, with the memory that it is copied from or to.
type Region struct {
	// Data holds the box row by row, then slice by slice or layer by layer. It must reach the last texel, and need not
	// hold the padding after it. With [vk.HostImageCopyMemcpy] it needs each layer's [SubresourceLayout.MemcpySize].
	Data []byte
	// RowLength and ImageHeight are the distances between Data's rows and slices, in texels and in rows of texels. They
	// are multiples of the format's block, or zero for no padding. Each distance must come to less than 2 GiB.
	RowLength, ImageHeight uint32
	Aspect                 vk.ImageAspectFlags // zero means the format's only one
	Level, BaseLayer       uint32
	LayerCount             uint32 // zero means 1; [vk.RemainingArrayLayers] works on every device
	// Offset and Extent are in texels, and for a plane in that plane's own. The depth of a 2D region is 1.
	Offset vk.Offset3D
	Extent vk.Extent3D
}

// CopyFromMemory writes regions of the image, which are in the given layout, by vkCopyMemoryToImage. If any region is
// refused, none is written. With one region it allocates nothing, once the driver has been checked for its kind.
func (im *Image) CopyFromMemory(layout vk.ImageLayout, flags vk.HostImageCopyFlags, regions ...Region) error {
	return im.copyWithMemory(toImage, layout, flags, regions)
}

// CopyToMemory reads regions of the image, which are in the given layout, by vkCopyImageToMemory. Padding in Data is
// left as it is. With one region it allocates nothing, once the driver has been checked for its kind.
func (im *Image) CopyToMemory(layout vk.ImageLayout, flags vk.HostImageCopyFlags, regions ...Region) error {
	return im.copyWithMemory(toMemory, layout, flags, regions)
}

// copyWithMemory serves both directions. Their regions have the same fields, so both are held as a write's.
func (im *Image) copyWithMemory(s *side, layout vk.ImageLayout, flags vk.HostImageCopyFlags, regions []Region) error {
	if err := im.enter(); err != nil {
		return err
	}
	d := im.device
	defer d.leave()
	reading := s == toMemory
	if err := im.checkMemoryCall(s, flags, len(regions)); err != nil {
		return err
	}
	layouts := &d.destinations
	member := "dstImageLayout"
	if reading {
		layouts = &d.sources
		member = "srcImageLayout"
	}
	if err := layouts.check(layout, s.info, member, s.layout); err != nil {
		return err
	}
	// A make of constant size stays on the stack, so one region allocates nothing.
	copies := make([]vk.MemoryToImageCopy, 1)
	if len(regions) > 1 {
		copies = make([]vk.MemoryToImageCopy, len(regions))
	}
	direction := kinds.When(reading, kinds.Reads)
	trusted := true // the driver is known to get every region right
	for i := range regions {
		if err := im.checkRegion(s, flags, &regions[i], &copies[i]); err != nil {
			return inItem(err, "region", i, len(regions))
		}
		trusted = trusted && im.trust.isRight(im.kindOf(&copies[i])|direction)
	}
	switch {
	case flags != 0 && im.trust != nil:
		// With the memcpy flag a right kind is not enough: each shape must be bounded too.
		return im.copyWithMemcpy(layout, reading, copies)
	case trusted:
		return fromDriver(im.call(layout, flags, reading, copies...))
	}
	return im.copyWithCare(layout, reading, copies)
}

// call hands checked regions to the driver.
func (im *Image) call(
	layout vk.ImageLayout, flags vk.HostImageCopyFlags, reading bool, copies ...vk.MemoryToImageCopy,
) error {
	if !reading {
		return im.device.table.CopyMemoryToImage(vk.CopyMemoryToImageInfo{
			Flags:          flags,
			DstImage:       im.handle,
			DstImageLayout: layout,
			Regions:        copies,
		})
	}
	regions := make([]vk.ImageToMemoryCopy, 1) // on the stack
	if len(copies) > 1 {
		regions = make([]vk.ImageToMemoryCopy, len(copies))
	}
	for i := range copies {
		regions[i] = vk.ImageToMemoryCopy(copies[i])
	}
	return im.device.table.CopyImageToMemory(vk.CopyImageToMemoryInfo{
		Flags:          flags,
		SrcImage:       im.handle,
		SrcImageLayout: layout,
		Regions:        regions,
	})
}

func fromDriver(err error) error {
	if err != nil {
		return fmt.Errorf("hic: %w", err)
	}
	return nil
}

func (im *Image) checkMemoryCall(s *side, flags vk.HostImageCopyFlags, regions int) error {
	if im.desc.Samples != vk.SampleCount1Bit {
		return broken(s.rule(s.image, "07973"), "the image has %d samples, and a copy with memory needs 1",
			uint32(im.desc.Samples))
	}
	return im.checkCall(s, flags, regions)
}

// checkRegion checks r, and fills in out.
func (im *Image) checkRegion(s *side, flags vk.HostImageCopyFlags, r *Region, out *vk.MemoryToImageCopy) error {
	out.HostPointer = r.Data
	out.ImageOffset = r.Offset
	out.ImageExtent = r.Extent
	sub := &out.ImageSubresource
	*sub = vk.ImageSubresourceLayers{
		AspectMask:     r.Aspect,
		MipLevel:       r.Level,
		BaseArrayLayer: r.BaseLayer,
		LayerCount:     r.LayerCount,
	}
	if err := im.checkSubresource(s, sub); err != nil {
		return err
	}
	if err := im.checkBox(s, flags, sub, r.Offset, r.Extent); err != nil {
		return err
	}
	if flags&vk.HostImageCopyMemcpy != 0 {
		return im.checkMemcpy(s, r, out)
	}

	block := im.format.block(sub.AspectMask)
	g := gridOf(block, r.Extent)
	g.Slices *= int64(sub.LayerCount) // only a 3D image has depth, and it has one layer
	padded := g
	if r.RowLength != 0 || r.ImageHeight != 0 {
		if err := im.checkPitch(s, r, block); err != nil {
			return err
		}
		padded = paddedGrid(block, r.Extent, r.RowLength, r.ImageHeight)
	}
	slicePitch := blocks.Product(padded.RowBytes, padded.Rows)
	if need := g.Span(padded.RowBytes, slicePitch); int64(len(r.Data)) < need {
		const shape = "for %d slices or layers of %d rows of %d bytes, " +
			"with rows %d bytes apart and slices %d rows apart"
		why := fmt.Sprintf(shape, g.Slices, g.Rows, g.RowBytes, padded.RowBytes, padded.Rows)
		return shortData(s, r, uint64(need), why)
	}

	// Vulkan allows any distance between slices, but drivers hold it in 32 bits: from 2 GiB SwiftShader reads and
	// writes outside Data, and from 4 GiB lavapipe copies the wrong texels. A distance that is never stepped, or that
	// leaves no gap, is not passed on.
	if g.Slices > 1 {
		if slicePitch > math.MaxInt32 {
			const complaint = "Data's slices or layers are %d bytes apart, and the limit is %d: " +
				"give each a region of its own"
			return unsupported(complaint, slicePitch, math.MaxInt32)
		}
		if padded.Rows != g.Rows {
			out.MemoryImageHeight = r.ImageHeight
		}
	}
	stepsRows := g.Slices > 1 || g.Rows > 1
	if stepsRows && padded.RowBytes != g.RowBytes {
		out.MemoryRowLength = r.RowLength
	}
	return nil
}

func (im *Image) checkPitch(s *side, r *Region, block *vk.TexelBlock) error {
	switch {
	case r.RowLength != 0 && r.RowLength < r.Extent.Width:
		return broken(s.region+"-memoryRowLength-09101",
			"RowLength is %d, and must be 0 or at least the region's width, %d", r.RowLength, r.Extent.Width)
	case r.ImageHeight != 0 && r.ImageHeight < r.Extent.Height:
		return broken(s.region+"-memoryImageHeight-09102",
			"ImageHeight is %d, and must be 0 or at least the region's height, %d", r.ImageHeight, r.Extent.Height)
	case r.RowLength%block.Width != 0:
		return broken(s.rule("memoryRowLength", "09106"),
			"RowLength is %d, and must be a multiple of %d, the block width of %v",
			r.RowLength, block.Width, im.desc.Format)
	case r.ImageHeight%block.Height != 0:
		return broken(s.rule("memoryImageHeight", "09107"),
			"ImageHeight is %d, and must be a multiple of %d, the block height of %v",
			r.ImageHeight, block.Height, im.desc.Format)
	}
	if pitch := uint64(r.RowLength/block.Width) * uint64(block.Size); pitch > math.MaxInt32 {
		return broken(s.rule("memoryRowLength", "09108"), "RowLength %d makes a row of %d bytes, and the limit is %d",
			r.RowLength, pitch, math.MaxInt32)
	}
	return nil
}

func shortData(s *side, r *Region, need uint64, why string) error {
	return broken(s.region+"-pHostPointer-"+s.hostPointer, "Data has %d bytes, and needs at least %d %s",
		len(r.Data), need, why)
}
