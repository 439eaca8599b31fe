// Package blocks measures and checks boxes of texel blocks, for every package that takes one from a caller or a file.
// Sizes stop at [MaxSize] where they would overflow.
package blocks

import (
	"fmt"
	"math/bits"
)

// MaxSize is more than any slice holds, and leaves room to add padding without overflow.
const MaxSize = 1 << 56

// Count returns how many blocks cover some texels.
func Count[T int | uint32](texels T, block uint32) T {
	if block <= 1 || texels == 0 {
		return texels
	}
	return (texels-1)/T(block) + 1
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
	return a.Within() && (a.Block == 1 || uint32(a.Start)%a.Block == 0 && (uint32(a.Length)%a.Block == 0 || a.Start+a.Length == a.Side))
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

// Fit checks that length bytes hold the box at these pitches, of which zero means no padding. It returns the bytes that
// the box spans, and the pitches. One that is never stepped may be anything, and comes back as the plain one.
func (g Grid) Fit(length, rowPitch, slicePitch int) (span, row, slice int, err error) {
	rowBytes := int64(rowPitch)
	if rowPitch != 0 && rowBytes < g.RowBytes {
		return 0, 0, 0, fmt.Errorf("the row pitch is %d bytes, but a row takes %d", rowPitch, g.RowBytes)
	}
	if rowPitch == 0 {
		rowBytes = g.RowBytes
	}
	oneSlice, sliceBytes := Product(rowBytes, g.Rows-1)+g.RowBytes, int64(slicePitch)
	if slicePitch < 0 || slicePitch != 0 && sliceBytes < oneSlice && g.Slices > 1 {
		return 0, 0, 0, fmt.Errorf("the slice pitch is %d bytes, but a slice takes %d", slicePitch, oneSlice)
	}
	if slicePitch == 0 {
		sliceBytes = Product(rowBytes, g.Rows)
	}
	need := Product(sliceBytes, g.Slices-1) + oneSlice
	if need > int64(length) {
		return 0, 0, 0, fmt.Errorf("%d rows of %d bytes at a pitch of %d take %d bytes, but the data has %d", g.Rows*g.Slices, g.RowBytes, rowBytes, need, length)
	}
	if g.Rows == 1 {
		rowBytes = g.RowBytes
	}
	if g.Slices == 1 {
		if sliceBytes = rowBytes * g.Rows; int64(int(sliceBytes)) != sliceBytes {
			sliceBytes = need
		}
	}
	return int(need), int(rowBytes), int(sliceBytes), nil
}
