package hic

import (
	"math/bits"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// kind sorts copies by what drivers get wrong. The zero kind writes one row of blocks to the first slice of the first level.
type kind uint16

const (
	manyRows    kind = 1 << iota
	rowLength        // rows are padded in memory
	manySlices       // or layers
	imageHeight      // slices are padded in memory
	laterSlice       // the first slice or layer is not 0
	laterLevel
	thinLevel // drivers give such a level smaller tiles, or pack it with others

	reads
	betweenImages
	memcpyFlag

	secondAspect // stencil, or plane 1
	thirdAspect

	kindCount = int(thirdAspect) * 2
	shapeBits = reads - 1
)

func when(applies bool, k kind) kind {
	if applies {
		return k
	}
	return 0
}

// firstThinLevel returns the first level with a side of at most four blocks, which the image need not have.
func firstThinLevel(desc *ImageDescription, f *format) (level uint32) {
	if desc.Type == vk.ImageType1D {
		return desc.Levels
	}
	for block := f.block(f.aspects); desc.Extent.Width>>level > 4*block.Width && desc.Extent.Height>>level > 4*block.Height; {
		level++
	}
	return level
}

// kindOf returns the kind of a checked region's write.
func (im *Image) kindOf(c *vk.MemoryToImageCopy) kind {
	sub := &c.ImageSubresource
	return when(c.ImageExtent.Height > im.format.block(sub.AspectMask).Height, manyRows) |
		when(c.MemoryRowLength != 0, rowLength) |
		when(c.ImageExtent.Depth|sub.LayerCount != 1, manySlices) |
		when(c.MemoryImageHeight != 0, imageHeight) |
		when(uint32(c.ImageOffset.Z)|sub.BaseArrayLayer != 0, laterSlice) |
		when(sub.MipLevel != 0, laterLevel) |
		when(sub.MipLevel >= im.firstThinLevel, thinLevel) |
		when(sub.AspectMask&(vk.ImageAspectStencilBit|vk.ImageAspectPlane1Bit) != 0, secondAspect) |
		when(sub.AspectMask == vk.ImageAspectPlane2Bit, thirdAspect)
}

// memcpyKind returns the kind of the same region with the memcpy flag. Such data can only be judged by a round trip, so
// the kind has no direction, and a level of a volume is always copied whole.
func (im *Image) memcpyKind(k kind) kind {
	return k&^(manyRows|reads) | memcpyFlag | when(im.desc.Extent.Depth > 1, manySlices)
}

// aspect returns the one of a format's aspects that the kind copies.
func (k kind) aspect(of vk.ImageAspectFlags) vk.ImageAspectFlags {
	switch {
	case k&secondAspect != 0:
		return of & (vk.ImageAspectStencilBit | vk.ImageAspectPlane1Bit)
	case k&thirdAspect != 0:
		return vk.ImageAspectPlane2Bit
	}
	return 1 << bits.TrailingZeros32(uint32(of))
}

// simpler appends the kinds of the pieces that such a copy can be made of, and says how in words. It appends nothing
// where there is no simpler form.
func (k kind) simpler(pieces []kind, volume bool) (_ []kind, how string) {
	switch {
	case k&betweenImages != 0 && k&memcpyFlag != 0:
		return append(pieces, k&^memcpyFlag|manyRows), "without the memcpy flag"
	case k&betweenImages != 0:
		// Either side may be the one that has each trait of its place.
		row, places := k&^(shapeBits|betweenImages), k&(laterLevel|thinLevel)|when(k&(laterSlice|manySlices) != 0, laterSlice)
		for place := range places + 1 {
			if place&^places == 0 {
				pieces = append(pieces, row|place, row|place|reads)
			}
		}
		return pieces, "through memory"
	case k&memcpyFlag != 0 && volume:
	case k&manySlices != 0:
		slice := k &^ (manySlices | imageHeight | when(k&manyRows == 0, rowLength))
		return append(pieces, slice, slice|laterSlice), "one slice or layer at a time"
	case k&manyRows != 0:
		return append(pieces, k&^(manyRows|rowLength)), "one row of blocks at a time"
	}
	return pieces, ""
}

// within reports whether k is the same command as other, with no trait that other lacks.
func (k kind) within(other kind) bool { return k&^other == 0 && (k^other)&^shapeBits == 0 }

// String gives the kind in words, such as "a write with a row length".
func (k kind) String() string {
	text := "a write"
	switch {
	case k&betweenImages != 0:
		text = "a copy between images"
	case k&memcpyFlag != 0:
		text = "a copy"
	case k&reads != 0:
		text = "a read"
	}
	var traits []string
	for _, trait := range []struct {
		applies bool
		words   string
	}{
		{k&memcpyFlag != 0, "the memcpy flag"},
		{k&(manyRows|rowLength|manySlices) == manyRows, "several rows"},
		{k&rowLength != 0, "a row length"},
		{k&(manySlices|imageHeight) == manySlices, "several slices or layers"},
		{k&imageHeight != 0, "an image height"},
		{k&laterSlice != 0, "a base slice or layer above 0"},
		{k&laterLevel != 0, "a level above 0"},
		{k&thinLevel != 0, "a level of few blocks"},
	} {
		if trait.applies {
			traits = append(traits, trait.words)
		}
	}
	if traits != nil {
		text += " with " + strings.Join(traits, " and ")
	}
	return text
}
