// Package kinds sorts host copies by what drivers get wrong.
package kinds

import (
	"math/bits"
	"strings"
	"sync/atomic"

	"github.com/vkhic/vkhic/vk"
)

// Kind is a set of traits. The zero kind writes one row of blocks to the first slice of the first level.
type Kind uint16

// The traits: of the shape and the place, of the command, and of the aspect.
const (
	ManyRows    Kind = 1 << iota
	RowLength        // rows are padded in memory
	ManySlices       // or layers
	ImageHeight      // slices are padded in memory
	LaterSlice       // the first slice or layer is not 0
	LaterLevel
	ThinLevel // drivers give such a level smaller tiles, or pack it with others

	Reads
	BetweenImages
	MemcpyFlag

	SecondAspect // stencil, or plane 1
	ThirdAspect

	ShapeBits = Reads - 1
)

// When returns k or nothing.
func When(applies bool, k Kind) Kind {
	if applies {
		return k
	}
	return 0
}

// Of returns the kind of a checked region's write.
func Of(c *vk.MemoryToImageCopy, blockHeight, firstThinLevel uint32) Kind {
	sub := &c.ImageSubresource
	k := When(c.ImageExtent.Height > blockHeight, ManyRows) | When(c.MemoryRowLength != 0, RowLength) | When(sub.MipLevel >= firstThinLevel, ThinLevel)
	// Most copies have no other trait.
	if (c.ImageExtent.Depth|sub.LayerCount|uint32(sub.AspectMask))^1|c.MemoryImageHeight|uint32(c.ImageOffset.Z)|sub.BaseArrayLayer|sub.MipLevel == 0 {
		return k
	}
	return k | When(c.ImageExtent.Depth|sub.LayerCount != 1, ManySlices) |
		When(c.MemoryImageHeight != 0, ImageHeight) |
		When(uint32(c.ImageOffset.Z)|sub.BaseArrayLayer != 0, LaterSlice) |
		When(sub.MipLevel != 0, LaterLevel) |
		When(sub.AspectMask&(vk.ImageAspectStencilBit|vk.ImageAspectPlane1Bit) != 0, SecondAspect) |
		When(sub.AspectMask == vk.ImageAspectPlane2Bit, ThirdAspect)
}

// Set holds kinds, and needs no lock. A nil Set has them all.
type Set [ThirdAspect * 2 / 64]atomic.Uint64

// Has reports whether the set holds a kind.
func (s *Set) Has(k Kind) bool { return s == nil || s[k/64].Load()&(1<<(k%64)) != 0 }

// Add puts a kind in.
func (s *Set) Add(k Kind) { s[k/64].Or(1 << (k % 64)) }

// Passed returns the kinds that have passed the check for a *hic.Image, with the second figure that [Of] needs. Package
// hic sets it, so that the Uploader can hand such a write straight to the driver without checking its region twice.
var Passed func(image any) (_ *Set, firstThinLevel uint32)

// Aspect returns the one of a format's aspects that the kind copies.
func (k Kind) Aspect(of vk.ImageAspectFlags) vk.ImageAspectFlags {
	switch {
	case k&SecondAspect != 0:
		return of & (vk.ImageAspectStencilBit | vk.ImageAspectPlane1Bit)
	case k&ThirdAspect != 0:
		return vk.ImageAspectPlane2Bit
	}
	return 1 << bits.TrailingZeros32(uint32(of))
}

// Simpler appends the kinds of the pieces that such a copy can be made of, and says how in words. It appends nothing
// where there is no simpler form.
func (k Kind) Simpler(pieces []Kind, volume bool) (_ []Kind, how string) {
	switch {
	case k&BetweenImages != 0 && k&MemcpyFlag != 0:
		return append(pieces, k&^MemcpyFlag|ManyRows), "without the memcpy flag"
	case k&BetweenImages != 0:
		// Either side may be the one that has each trait of its place.
		row, places := k&^(ShapeBits|BetweenImages), k&(LaterLevel|ThinLevel)|When(k&(LaterSlice|ManySlices) != 0, LaterSlice)
		for place := range places + 1 {
			if place&^places == 0 {
				pieces = append(pieces, row|place, row|place|Reads)
			}
		}
		return pieces, "through memory"
	case k&MemcpyFlag != 0 && volume:
	case k&ManySlices != 0:
		slice := k &^ (ManySlices | ImageHeight | When(k&ManyRows == 0, RowLength))
		return append(pieces, slice, slice|LaterSlice), "one slice or layer at a time"
	case k&ManyRows != 0:
		return append(pieces, k&^(ManyRows|RowLength)), "one row of blocks at a time"
	}
	return pieces, ""
}

// Within reports whether k is the same command as other, with no trait that other lacks.
func (k Kind) Within(other Kind) bool { return k&^other == 0 && (k^other)&^ShapeBits == 0 }

// String gives the kind in words, such as "a write with a row length".
func (k Kind) String() string {
	text := "a write"
	switch {
	case k&BetweenImages != 0:
		text = "a copy between images"
	case k&MemcpyFlag != 0:
		text = "a copy"
	case k&Reads != 0:
		text = "a read"
	}
	var traits []string
	for _, trait := range []struct {
		applies bool
		words   string
	}{
		{k&MemcpyFlag != 0, "the memcpy flag"},
		{k&(ManyRows|RowLength|ManySlices) == ManyRows, "several rows"},
		{k&RowLength != 0, "a row length"},
		{k&(ManySlices|ImageHeight) == ManySlices, "several slices or layers"},
		{k&ImageHeight != 0, "an image height"},
		{k&LaterSlice != 0, "a base slice or layer above 0"},
		{k&LaterLevel != 0, "a level above 0"},
		{k&ThinLevel != 0, "a level of few blocks"},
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
