package hic

import (
	"iter"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// copyWithCare copies checked regions of which some are of a kind that is untried, or wrong.
func (im *Image) copyWithCare(layout vk.ImageLayout, reading bool, copies []vk.MemoryToImageCopy) error {
	// Every region is judged before any is copied, so that a refusal changes nothing.
	for i := range copies {
		k := im.kindOf(&copies[i]) | kinds.When(reading, kinds.Reads)
		if err := im.trust.require(k); err != nil {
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

// copyInPieces cuts a region as [kinds.Kind.Simpler] does, until the driver gets the pieces right. The caller has
// required the region's kind, so the cutting ends.
func (im *Image) copyInPieces(layout vk.ImageLayout, reading bool, c vk.MemoryToImageCopy) error {
	k := im.kindOf(&c) | kinds.When(reading, kinds.Reads)
	if im.trust.isRight(k) {
		return im.call(layout, 0, reading, c)
	}
	block := im.format.block(c.ImageSubresource.AspectMask)
	padded := paddedGrid(block, c.ImageExtent, c.MemoryRowLength, c.MemoryImageHeight)
	// Several slices are cut into slices, and one slice into rows.
	intoSlices := k&kinds.ManySlices != 0
	count := gridOf(block, c.ImageExtent).Rows
	pitch := padded.RowBytes
	if intoSlices {
		count = int64(c.ImageExtent.Depth * c.ImageSubresource.LayerCount)
		pitch = padded.Rows * padded.RowBytes
	}
	for i := range count {
		piece := c
		piece.HostPointer = c.HostPointer[i*pitch:]
		if intoSlices {
			im.narrowToSlice(&piece, uint32(i))
		} else {
			narrowToRow(&piece, uint32(i), block)
		}
		// A pitch that the piece never steps is dropped, or the piece would be of a kind that was not tried.
		piece.MemoryImageHeight = 0
		if piece.ImageExtent.Height <= block.Height {
			piece.MemoryRowLength = 0
		}
		if err := im.copyInPieces(layout, reading, piece); err != nil {
			return err
		}
	}
	return nil
}

// narrowToSlice cuts a region down to one of its slices or layers. Its memory is left to the caller.
func (im *Image) narrowToSlice(c *vk.MemoryToImageCopy, slice uint32) {
	if im.desc.Type == vk.ImageType3D {
		c.ImageOffset.Z += int32(slice)
		c.ImageExtent.Depth = 1
	} else {
		c.ImageSubresource.BaseArrayLayer += slice
		c.ImageSubresource.LayerCount = 1
	}
}

// narrowToRow does the same for a row of blocks. The last row may end within its blocks.
func narrowToRow(c *vk.MemoryToImageCopy, row uint32, block *vk.TexelBlock) {
	top := row * block.Height
	c.ImageOffset.Y += int32(top)
	c.ImageExtent.Height = min(c.ImageExtent.Height-top, block.Height)
}

// asReadAndWrite returns a copy between images as a read and a write, without their memory.
func asReadAndWrite(c *vk.ImageCopy2) (src, dst vk.MemoryToImageCopy) {
	src = vk.MemoryToImageCopy{ImageSubresource: c.SrcSubresource, ImageOffset: c.SrcOffset, ImageExtent: c.Extent}
	dst = vk.MemoryToImageCopy{ImageSubresource: c.DstSubresource, ImageOffset: c.DstOffset, ImageExtent: c.Extent}
	return src, dst
}

// kindBetween has the traits of both sides, and the source's aspect.
func (im *Image) kindBetween(flags vk.HostImageCopyFlags, c *vk.ImageCopy2) kinds.Kind {
	src, dst := asReadAndWrite(c)
	k := im.kindOf(&src) | kinds.BetweenImages
	k |= im.kindOf(&dst) & kinds.ShapeBits
	if flags != 0 {
		return im.memcpyKind(k)
	}
	return k
}

// trustsBetween never trusts a copy from one plane to another, which the check does not try. PanVK 26.1 gets it wrong.
func (im *Image) trustsBetween(flags vk.HostImageCopyFlags, c *vk.ImageCopy2) bool {
	if im.trust == nil {
		return true
	}
	if c.SrcSubresource.AspectMask != c.DstSubresource.AspectMask {
		return false
	}
	return im.trust.isRight(im.kindBetween(flags, c))
}

// copyBetweenWithCare copies checked regions, each in a form that the driver gets right.
func (im *Image) copyBetweenWithCare(
	layout vk.ImageLayout, dst *Image, dstLayout vk.ImageLayout, flags vk.HostImageCopyFlags, copies []vk.ImageCopy2,
) error {
	trusted := true
	for i := range copies {
		k := im.kindBetween(flags, &copies[i])
		if err := im.trust.require(k); err != nil {
			return err
		}
		trusted = trusted && im.trustsBetween(flags, &copies[i])
	}
	switch {
	case trusted:
		return fromDriver(im.callBetween(layout, dst, dstLayout, flags, copies...))
	case flags != 0:
		// Between images the memcpy flag does not change the result, so it is the first thing to give up.
		return im.copyBetweenWithCare(layout, dst, dstLayout, 0, copies)
	}
	// A kind that is right says nothing of the rows that a copy between planes goes by. They are judged here, so that
	// a refusal changes nothing.
	for i := range copies {
		if im.trustsBetween(0, &copies[i]) {
			continue
		}
		if err := im.requireRows(dst, &copies[i]); err != nil {
			return err
		}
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

// rowsOf gives a copy between images as a read and a write for each row of blocks, without their memory.
func (im *Image) rowsOf(c *vk.ImageCopy2) iter.Seq2[vk.MemoryToImageCopy, vk.MemoryToImageCopy] {
	block := im.format.block(c.SrcSubresource.AspectMask)
	return func(yield func(read, write vk.MemoryToImageCopy) bool) {
		for slice := range c.Extent.Depth * c.SrcSubresource.LayerCount {
			for row := range blocks.Count(c.Extent.Height, block.Height) {
				read, write := asReadAndWrite(c)
				im.narrowToSlice(&read, slice)
				im.narrowToSlice(&write, slice)
				narrowToRow(&read, row, block)
				narrowToRow(&write, row, block)
				if !yield(read, write) {
					return
				}
			}
		}
	}
}

// requireRows makes sure that the driver gets each copy of copyThroughMemory right.
func (im *Image) requireRows(to *Image, c *vk.ImageCopy2) error {
	for read, write := range im.rowsOf(c) {
		if err := im.trust.require(im.kindOf(&read) | kinds.Reads); err != nil {
			return err
		}
		if err := to.trust.require(to.kindOf(&write)); err != nil {
			return err
		}
	}
	return nil
}

// copyThroughMemory reads and writes one row of blocks at a time, so that it needs little memory and no pitch.
func (im *Image) copyThroughMemory(layout vk.ImageLayout, to *Image, toLayout vk.ImageLayout, c *vk.ImageCopy2) error {
	block := im.format.block(c.SrcSubresource.AspectMask)
	data := make([]byte, gridOf(block, c.Extent).RowBytes)
	for read, write := range im.rowsOf(c) {
		read.HostPointer = data
		write.HostPointer = data
		if err := im.copyInPieces(layout, true, read); err != nil {
			return fromDriver(err)
		}
		if err := to.copyInPieces(toLayout, false, write); err != nil {
			return fromDriver(err)
		}
	}
	return nil
}
