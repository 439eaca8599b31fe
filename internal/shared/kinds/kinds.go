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

	// ShapeBits is all the traits of the shape and the place, which are those below Reads.
	ShapeBits = Reads - 1
)

const (
	kindCount = 2 * ThirdAspect // the highest trait's bit, doubled
	wordBits  = 64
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
	k := When(c.ImageExtent.Height > blockHeight, ManyRows)
	k |= When(c.MemoryRowLength != 0, RowLength)
	k |= When(c.ImageExtent.Depth != 1 || sub.LayerCount != 1, ManySlices)
	k |= When(c.MemoryImageHeight != 0, ImageHeight)
	k |= When(c.ImageOffset.Z != 0 || sub.BaseArrayLayer != 0, LaterSlice)
	k |= When(sub.MipLevel != 0, LaterLevel)
	k |= When(sub.MipLevel >= firstThinLevel, ThinLevel)
	k |= When(sub.AspectMask&(vk.ImageAspectStencilBit|vk.ImageAspectPlane1Bit) != 0, SecondAspect)
	k |= When(sub.AspectMask == vk.ImageAspectPlane2Bit, ThirdAspect)
	return k
}

// Set has a bit for every kind, and needs no lock. A nil Set has them all.
type Set [kindCount / wordBits]atomic.Uint64

// Has reports whether the set holds a kind.
func (s *Set) Has(k Kind) bool {
	if s == nil {
		return true
	}
	word := s[k/wordBits].Load()
	return word&(1<<(k%wordBits)) != 0
}

// Add puts a kind in.
func (s *Set) Add(k Kind) { s[k/wordBits].Or(1 << (k % wordBits)) }

// Passed is the writes that the driver has been seen to get right on one sort of image. It grows as package hic tries
// more. The zero value has none.
type Passed struct {
	known          bool // tells the zero value from one whose set is nil, and so has every kind
	set            *Set
	firstThinLevel uint32
}

// PassedIn returns the writes whose kinds are in a set, for images that have their first thin level there.
func PassedIn(set *Set, firstThinLevel uint32) Passed {
	return Passed{known: true, set: set, firstThinLevel: firstThinLevel}
}

// Has reports whether a checked region can go straight to the driver.
func (p *Passed) Has(write *vk.MemoryToImageCopy, blockHeight uint32) bool {
	return p.known && p.set.Has(Of(write, blockHeight, p.firstThinLevel))
}

// Aspect returns the one of a format's aspects that the kind copies.
func (k Kind) Aspect(of vk.ImageAspectFlags) vk.ImageAspectFlags {
	switch {
	case k&SecondAspect != 0:
		return of & (vk.ImageAspectStencilBit | vk.ImageAspectPlane1Bit)
	case k&ThirdAspect != 0:
		return vk.ImageAspectPlane2Bit
	}
	// The first aspect has the lowest bit.
	return 1 << bits.TrailingZeros32(uint32(of))
}

// Simpler appends the kinds of the pieces that such a copy can be made of, and says how in words. It appends nothing
// where there is no simpler form.
func (k Kind) Simpler(pieces []Kind, volume bool) (_ []Kind, how string) {
	switch {
	case k&BetweenImages != 0 && k&MemcpyFlag != 0:
		// A kind with the flag does not count rows, but its copy is of whole levels.
		return append(pieces, k&^MemcpyFlag|ManyRows), "without the memcpy flag"
	case k&BetweenImages != 0:
		// Each row is read and then written. Either side may be the one that has each trait of the place.
		row := k &^ (ShapeBits | BetweenImages)
		places := k & (LaterLevel | ThinLevel)
		places |= When(k&(LaterSlice|ManySlices) != 0, LaterSlice)
		for place := range places + 1 {
			isSubset := place&^places == 0
			if isSubset {
				pieces = append(pieces, row|place, row|place|Reads)
			}
		}
		return pieces, "through memory"
	case k&MemcpyFlag != 0 && volume: // such data holds a whole level, and cannot be cut into slices
	case k&ManySlices != 0:
		// One slice needs no image height, and if it is one row, no row length either.
		slice := k &^ (ManySlices | ImageHeight)
		slice &^= When(k&ManyRows == 0, RowLength)
		// Even if the first piece is slice 0, the others are later ones.
		return append(pieces, slice, slice|LaterSlice), "one slice or layer at a time"
	case k&ManyRows != 0:
		return append(pieces, k&^(ManyRows|RowLength)), "one row of blocks at a time"
	}
	return pieces, ""
}

// Within reports whether k is the same command as other, with no trait that other lacks.
func (k Kind) Within(other Kind) bool {
	sameCommand := k&^ShapeBits == other&^ShapeBits
	return sameCommand && k&^other == 0
}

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
	// A row length implies several rows or slices, and an image height several slices, so those then go unsaid.
	for _, trait := range []struct {
		applies bool
		words   string
	}{
		{applies: k&MemcpyFlag != 0, words: "the memcpy flag"},
		{applies: k&(ManyRows|RowLength|ManySlices) == ManyRows, words: "several rows"},
		{applies: k&RowLength != 0, words: "a row length"},
		{applies: k&(ManySlices|ImageHeight) == ManySlices, words: "several slices or layers"},
		{applies: k&ImageHeight != 0, words: "an image height"},
		{applies: k&LaterSlice != 0, words: "a base slice or layer above 0"},
		{applies: k&LaterLevel != 0, words: "a level above 0"},
		{applies: k&ThinLevel != 0, words: "a level of few blocks"},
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
