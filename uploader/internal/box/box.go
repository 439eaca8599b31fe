// Package box describes the texels of one copy, and cuts them up. Both paths work on boxes.
package box

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// Aspect is one aspect of a format.
type Aspect struct {
	Bit   vk.ImageAspectFlags
	Block vk.TexelBlock
}

// AspectsOf lists a format's aspects in the order in which they are packed.
func AspectsOf(format vk.Format) (aspects []Aspect) {
	for rest := format.Aspects(); rest != 0; rest &= rest - 1 {
		block, _ := format.Block(rest & -rest)
		aspects = append(aspects, Aspect{rest & -rest, block})
	}
	return aspects
}

// Box is part of one subresource, with the caller's memory for it. The boxes of one call never overlap.
type Box struct {
	*Aspect
	Level, Layer          uint32
	Offset                vk.Offset3D
	Extent                vk.Extent3D
	Columns, Rows, Slices int // the extent in texel blocks

	Data                 []byte // nil stands for zeros
	RowPitch, SlicePitch int
	Alpha                []byte // appended to each texel, where the image has four channels and Data three
}

// SetExtent takes texels.
func (b *Box) SetExtent(width, height, depth int) {
	b.Extent = vk.Extent3D{Width: uint32(width), Height: uint32(height), Depth: uint32(depth)}
	b.Columns, b.Rows, b.Slices = blocks.Count(width, b.Block.Width), blocks.Count(height, b.Block.Height), depth
}

// RowBytes is the size of a row in the image's format.
func (b *Box) RowBytes() int { return b.Columns * int(b.Block.Size) }

// Size is that of the tightly packed texels in the image's format.
func (b *Box) Size() int64 { return int64(b.RowBytes()) * int64(b.Rows) * int64(b.Slices) }

// unit is the size of a texel block in the caller's memory.
func (b *Box) unit() int { return int(b.Block.Size) - len(b.Alpha) }

// TotalSize adds up the boxes' sizes.
func TotalSize(boxes []Box) (size int64) {
	for i := range boxes {
		size += boxes[i].Size()
	}
	return size
}

// Attach gives b the caller's memory, if that is enough.
func (b *Box) Attach(data []byte, rowPitch, slicePitch int) (err error) {
	g, span := blocks.Grid{RowBytes: int64(b.Columns) * int64(b.unit()), Rows: int64(b.Rows), Slices: int64(b.Slices)}, 0
	if span, b.RowPitch, b.SlicePitch, err = g.Fit(len(data), rowPitch, slicePitch); err != nil {
		return fmt.Errorf("%w: %w", vk.ErrInvalidArgument, err)
	}
	b.Data = data[:span]
	return nil
}

// Granularity is the number of block rows and slices that a cut must be a multiple of.
type Granularity struct{ Rows, Slices int }

// The two extremes.
var Finest, WholeLevels = Granularity{1, 1}, Granularity{1 << 30, 1 << 30}

// SmallestCut is the size of the smallest piece of whole rows that a granularity allows.
func (b *Box) SmallestCut(g Granularity) int64 {
	return int64(b.RowBytes()) * int64(min(g.Rows, b.Rows)) * int64(min(g.Slices, b.Slices))
}

// Split cuts b into pieces of at most limit bytes. It cuts within rows only if SmallestCut is above the limit.
func (b *Box) Split(limit int, g Granularity) iter.Seq[Box] {
	return func(yield func(Box) bool) {
		if b.Size() <= int64(limit) {
			yield(*b)
			return
		}
		columns, rows, slices := b.Columns, b.Rows, min(g.Slices, b.Slices)
		switch slice := int64(b.RowBytes()) * int64(b.Rows); {
		case slice*int64(slices) <= int64(limit):
			slices = limit / int(slice) / slices * slices
		case b.SmallestCut(g) <= int64(limit):
			rows = limit / (b.RowBytes() * slices) / g.Rows * g.Rows
		default:
			columns, rows, slices = min(columns, limit/int(b.Block.Size)), 1, 1
		}
		for z := 0; z < b.Slices; z += slices {
			for y := 0; y < b.Rows; y += rows {
				for x := 0; x < b.Columns; x += columns {
					if !yield(b.Part(x, y, z, columns, rows, slices)) {
						return
					}
				}
			}
		}
	}
}

// Part returns the piece at the given block coordinates, clipped to b.
func (b *Box) Part(x, y, z, columns, rows, slices int) Box {
	piece := *b
	width, height := int(b.Block.Width), int(b.Block.Height)
	piece.Offset = vk.Offset3D{X: b.Offset.X + int32(x*width), Y: b.Offset.Y + int32(y*height), Z: b.Offset.Z + int32(z)}
	piece.SetExtent(
		min(columns*width, int(b.Extent.Width)-x*width),
		min(rows*height, int(b.Extent.Height)-y*height),
		min(slices, b.Slices-z))
	if b.Data != nil {
		piece.Data = b.Data[z*b.SlicePitch+y*b.RowPitch+x*b.unit():]
	}
	return piece
}

// Exchange moves texels between the caller's memory and packed, which holds them tightly in the image's format.
func (b *Box) Exchange(packed []byte, reading bool) {
	row := b.RowBytes()
	if b.Data == nil {
		clear(packed[:b.Size()])
		return
	}
	rows := b.Rows
	if b.RowPitch == b.Columns*b.unit() {
		row, rows = row*rows, 1
	}
	for z := range b.Slices {
		for y := range rows {
			theirs := b.Data[z*b.SlicePitch+y*b.RowPitch:]
			switch {
			case reading:
				copy(theirs, packed[:row])
			case b.Alpha != nil:
				widen(packed[:row], theirs, b.Alpha)
			default:
				copy(packed[:row], theirs)
			}
			packed = packed[row:]
		}
	}
}

// widen copies three-channel texels from src, adding alpha, until dst is full.
func widen(dst, src, alpha []byte) {
	if len(alpha) == 1 {
		// A whole word at a time, for as long as the fourth byte is there to be read.
		for top := uint32(alpha[0]) << 24; len(dst) >= 4 && len(src) >= 4; dst, src = dst[4:], src[3:] {
			binary.LittleEndian.PutUint32(dst, binary.LittleEndian.Uint32(src)&0xffffff|top)
		}
	}
	for narrow := 3 * len(alpha); len(dst) > 0; dst, src = dst[narrow+len(alpha):], src[narrow:] {
		copy(dst, src[:narrow])
		copy(dst[narrow:], alpha)
	}
}
