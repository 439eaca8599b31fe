package hic

import (
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// copyWithCare copies checked regions of which some are of a kind that is untried, or wrong.
func (im *Image) copyWithCare(layout vk.ImageLayout, reading bool, copies []vk.MemoryToImageCopy) error {
	for i := range copies {
		if err := im.trust.require(im.kindOf(&copies[i]) | kinds.When(reading, kinds.Reads)); err != nil {
			return inItem(err, "region", i, len(copies))
		}
	}
	for i := range copies {
		if err := im.copyInPieces(layout, reading, copies[i]); err != nil {
			return fromDriver(err)
		}
	}
	return nil
}

// copyInPieces cuts a region as [kinds.Kind.Simpler] does, until the driver gets the pieces right.
func (im *Image) copyInPieces(layout vk.ImageLayout, reading bool, c vk.MemoryToImageCopy) error {
	k := im.kindOf(&c) | kinds.When(reading, kinds.Reads)
	if im.trust.isRight(k) {
		return im.call(layout, 0, reading, c)
	}
	block := im.format.block(c.ImageSubresource.AspectMask)
	padded := paddedGrid(block, c.ImageExtent, c.MemoryRowLength, c.MemoryImageHeight)
	count, pitch := gridOf(block, c.ImageExtent).Rows, padded.RowBytes
	if k&kinds.ManySlices != 0 {
		count = int64(c.ImageExtent.Depth * c.ImageSubresource.LayerCount)
		pitch = padded.Rows * padded.RowBytes
	}
	for i := range count {
		piece := c
		piece.HostPointer = c.HostPointer[i*pitch:]
		piece.MemoryImageHeight = 0
		if k&kinds.ManySlices != 0 {
			im.narrowToSlice(&piece, uint32(i))
		} else {
			narrowToRow(&piece, uint32(i), block)
		}
		if piece.ImageExtent.Height <= block.Height {
			piece.MemoryRowLength = 0
		}
		if err := im.copyInPieces(layout, reading, piece); err != nil {
			return err
		}
	}
	return nil
}

func (im *Image) narrowToSlice(c *vk.MemoryToImageCopy, slice uint32) {
	if im.desc.Type == vk.ImageType3D {
		c.ImageOffset.Z = c.ImageOffset.Z + int32(slice)
		c.ImageExtent.Depth = 1
	} else {
		c.ImageSubresource.BaseArrayLayer = c.ImageSubresource.BaseArrayLayer + slice
		c.ImageSubresource.LayerCount = 1
	}
}

func narrowToRow(c *vk.MemoryToImageCopy, row uint32, block *vk.TexelBlock) {
	c.ImageOffset.Y += int32(row * block.Height)
	c.ImageExtent.Height = min(c.ImageExtent.Height-row*block.Height, block.Height)
}

// sidesOf returns a copy between images as a read and a write, without their memory.
func sidesOf(c *vk.ImageCopy2) (src, dst vk.MemoryToImageCopy) {
	return vk.MemoryToImageCopy{ImageSubresource: c.SrcSubresource, ImageOffset: c.SrcOffset, ImageExtent: c.Extent},
		vk.MemoryToImageCopy{ImageSubresource: c.DstSubresource, ImageOffset: c.DstOffset, ImageExtent: c.Extent}
}

// kindBetween has the traits of both sides, and the source's aspect.
func (im *Image) kindBetween(flags vk.HostImageCopyFlags, c *vk.ImageCopy2) kinds.Kind {
	src, dst := sidesOf(c)
	k := im.kindOf(&src) | im.kindOf(&dst)&kinds.ShapeBits | kinds.BetweenImages
	if flags != 0 {
		return im.memcpyKind(k)
	}
	return k
}

// trustsBetween never trusts a copy from one plane to another, which the check does not try. PanVK 26.1 gets it wrong.
func (im *Image) trustsBetween(flags vk.HostImageCopyFlags, c *vk.ImageCopy2) bool {
	return im.trust == nil || c.SrcSubresource.AspectMask == c.DstSubresource.AspectMask &&
		im.trust.isRight(im.kindBetween(flags, c))
}

// copyBetweenWithCare copies checked regions, each in a form that the driver gets right.
func (im *Image) copyBetweenWithCare(
	layout vk.ImageLayout, dst *Image, dstLayout vk.ImageLayout, flags vk.HostImageCopyFlags, copies []vk.ImageCopy2,
) error {
	trusted := true
	for i := range copies {
		if err := im.trust.require(im.kindBetween(flags, &copies[i])); err != nil {
			return err
		}
		trusted = trusted && im.trustsBetween(flags, &copies[i])
	}
	switch {
	case trusted:
		return fromDriver(im.callBetween(layout, dst, dstLayout, flags, copies...))
	case flags != 0:
		return im.copyBetweenWithCare(layout, dst, dstLayout, 0, copies)
	}
	for i := range copies {
		var err error
		if im.trustsBetween(0, &copies[i]) {
			err = fromDriver(im.callBetween(layout, dst, dstLayout, 0, copies[i]))
		} else {
			err = im.copyThroughMemory(layout, dst, dstLayout, &copies[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (im *Image) copyThroughMemory(layout vk.ImageLayout, to *Image, toLayout vk.ImageLayout, c *vk.ImageCopy2) error {
	block := im.format.block(c.SrcSubresource.AspectMask)
	data := make([]byte, gridOf(block, c.Extent).RowBytes)
	src, dst := sidesOf(c)
	for slice := range c.Extent.Depth * c.SrcSubresource.LayerCount {
		for row := range blocks.Count(c.Extent.Height, block.Height) {
			sides := [...]vk.MemoryToImageCopy{src, dst}
			for i := range sides {
				sides[i].HostPointer = data
				im.narrowToSlice(&sides[i], slice)
				narrowToRow(&sides[i], row, block)
			}
			if err := im.copyWithCare(layout, true, sides[:1]); err != nil {
				return err
			}
			if err := to.copyWithCare(toLayout, false, sides[1:]); err != nil {
				return err
			}
		}
	}
	return nil
}
