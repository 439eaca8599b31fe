// Package blocks measures and checks boxes of texel blocks, for every package that takes one from a caller or a file.
// Sizes stop at [MaxSize] where they would overflow.
package blocks

import (
	"cmp"
	"fmt"
	"math/bits"

	"github.com/vkhic/vkhic/vk"
)

// MaxSize is more than any slice holds, and leaves room to add padding without overflow.
const MaxSize = 1 << 56

// Count returns how many blocks cover some texels.
func Count[T int | uint32](texels T, block uint32) T {
	if block <= 1 || texels == 0 {
		return texels
	}
	return (texels-1)/T(block) + 1 // rounds up with no sum that could overflow
}

// Product multiplies two sizes.
func Product(a, b int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	if high != 0 || low > MaxSize {
		return MaxSize
	}
	return int64(low)
}

// RoundUp returns the least multiple that is not below n.
func RoundUp[T int | int64 | uint64](n, multiple T) T {
	return (n + multiple - 1) / multiple * multiple
}

// Axis is one dimension of a region within a level, in texels.
type Axis struct {
	Start, Length, Side int64
	Block               uint32
}

// Within reports whether the region lies inside the level.
func (a Axis) Within() bool { return a.Start >= 0 && a.Length >= 0 && a.Length <= a.Side-a.Start }

// Fits also requires whole blocks, except at the level's far edge.
func (a Axis) Fits() bool {
	if !a.Within() {
		return false
	}
	if a.Block == 1 { // the usual case, which needs no division
		return true
	}
	// This stays one expression, so that the callers on the path of each copy can be inlined.
	return uint32(a.Start)%a.Block == 0 &&
		(uint32(a.Length)%a.Block == 0 || a.Start+a.Length == a.Side)
}

// Grid measures a box in rows of blocks. None of its fields is zero.
type Grid struct{ RowBytes, Rows, Slices int64 }

// Size is that of the box without padding.
func (g Grid) Size() int64 { return Product(Product(g.RowBytes, g.Rows), g.Slices) }

// Span is the distance from the first texel to the end of the last.
func (g Grid) Span(rowPitch, slicePitch int64) int64 {
	return Product(slicePitch, g.Slices-1) + Product(rowPitch, g.Rows-1) + g.RowBytes
}

// Padded returns the grid with each row lengthened to a multiple of alignment.
func (g Grid) Padded(alignment int64) Grid {
	g.RowBytes = RoundUp(g.RowBytes, alignment)
	return g
}

// Memory holds a box. A pitch of zero means no padding.
type Memory struct {
	Data                 []byte
	RowPitch, SlicePitch int
}

// Fit checks that the memory holds a box, cuts Data after its last texel, and fills in the pitches. One that is never
// stepped may be anything, and becomes the plain one. Errors match [vk.ErrInvalidArgument].
func (m *Memory) Fit(g Grid) error {
	row, slice := int64(m.RowPitch), int64(m.SlicePitch)
	if row == 0 {
		row = g.RowBytes
	} else if row < g.RowBytes {
		return misfitError{format: "the row pitch is %d bytes, but a row takes %d", first: row, second: g.RowBytes}
	}
	// span runs from the first texel to the end of the last: of one slice here, and of them all below.
	span := Product(row, g.Rows-1) + g.RowBytes
	slicesOverlap := g.Slices > 1 && slice != 0 && slice < span
	if slice < 0 || slicesOverlap {
		return misfitError{format: "the slice pitch is %d bytes, but a slice takes %d", first: slice, second: span}
	}
	if g.Slices > 1 {
		slice = cmp.Or(slice, Product(row, g.Rows))
		span += Product(slice, g.Slices-1)
	}
	if span > int64(len(m.Data)) {
		return misfitError{
			format: "the texels take %d bytes at these pitches, but the data has %d",
			first:  span,
			second: int64(len(m.Data)),
		}
	}
	if g.Rows == 1 {
		row = g.RowBytes
	}
	if g.Slices == 1 {
		slice = row * g.Rows
		// On a 32-bit target, the padding after the last row may take this past an int.
		if int64(int(slice)) != slice {
			slice = span
		}
	}
	m.Data = m.Data[:span]
	m.RowPitch = int(row)
	m.SlicePitch = int(slice)
	return nil
}

// misfitError is a complaint with its two numbers. It leaves out the text of the error that it matches.
type misfitError struct {
	format        string
	first, second int64
}

func (e misfitError) Error() string { return fmt.Sprintf(e.format, e.first, e.second) }
func (misfitError) Unwrap() error   { return vk.ErrInvalidArgument }
