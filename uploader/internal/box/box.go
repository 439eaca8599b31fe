// Package box describes the texels of one copy, and cuts them up. Both paths work on boxes.
package box

import (
	"encoding/binary"
	"iter"
	"math"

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
		lowest := rest & -rest
		block, _ := format.Block(lowest)
		aspects = append(aspects, Aspect{Bit: lowest, Block: block})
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

	blocks.Memory        // nil Data stands for zeros
	Alpha         []byte // appended to each texel, where the image has four channels and Data three
}

// SetExtent takes texels.
func (b *Box) SetExtent(width, height, depth uint32) {
	b.Extent = vk.Extent3D{Width: width, Height: height, Depth: depth}
	b.Columns = int(blocks.Count(width, b.Block.Width))
	b.Rows = int(blocks.Count(height, b.Block.Height))
	b.Slices = int(depth)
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

// Grid measures the box in the caller's memory.
func (b *Box) Grid() blocks.Grid {
	return blocks.Grid{RowBytes: int64(b.Columns) * int64(b.unit()), Rows: int64(b.Rows), Slices: int64(b.Slices)}
}

// Subresource names the box's level, layer and aspect.
func (b *Box) Subresource() vk.ImageSubresourceLayers {
	return vk.ImageSubresourceLayers{AspectMask: b.Bit, MipLevel: b.Level, BaseArrayLayer: b.Layer, LayerCount: 1}
}

// Overlaps reports whether two boxes of one image share a texel.
func (b *Box) Overlaps(other *Box) bool {
	return b.Subresource() == other.Subresource() && Meet(b.Offset, b.Extent, other.Offset, other.Extent)
}

// Meet reports whether two regions of one subresource share a texel.
func Meet(a vk.Offset3D, aSize vk.Extent3D, b vk.Offset3D, bSize vk.Extent3D) bool {
	meet := func(a int32, aLength uint32, b int32, bLength uint32) bool {
		return max(a, b) < min(a+int32(aLength), b+int32(bLength))
	}
	return meet(a.X, aSize.Width, b.X, bSize.Width) &&
		meet(a.Y, aSize.Height, b.Y, bSize.Height) &&
		meet(a.Z, aSize.Depth, b.Z, bSize.Depth)
}

// Describe fills in a zero region with the box and its memory, or reports that Vulkan has no words for that memory.
// Drivers hold a pitch in 32 bits.
func (b *Box) Describe(r *vk.MemoryToImageCopy) bool {
	if b.Data == nil || b.Alpha != nil {
		return false
	}
	// Vulkan takes the pitches in texels, with zero for tight packing. So rows must lie a whole number of blocks apart,
	// and slices a whole number of rows.
	var rowLength, imageHeight int64
	if b.RowPitch != b.RowBytes() {
		pitch := uint32(b.RowPitch)
		rowLength = int64(pitch/b.Block.Size) * int64(b.Block.Width)
		if max(rowLength, int64(b.RowPitch)) > math.MaxInt32 || pitch%b.Block.Size != 0 {
			return false
		}
	}
	if b.Slices > 1 {
		if b.SlicePitch != b.RowPitch*b.Rows {
			imageHeight = int64(b.SlicePitch/b.RowPitch) * int64(b.Block.Height)
		}
		if b.SlicePitch%b.RowPitch != 0 || max(imageHeight, int64(b.SlicePitch)) > math.MaxInt32 {
			return false
		}
	}
	r.HostPointer = b.Data
	r.MemoryRowLength = uint32(rowLength)
	r.MemoryImageHeight = uint32(imageHeight)
	r.ImageSubresource = b.Subresource()
	r.ImageOffset = b.Offset
	r.ImageExtent = b.Extent
	return true
}

// Granularity is the number of block rows and slices that a cut must be a multiple of.
type Granularity struct{ Rows, Slices int }

// The two extremes.
var (
	Finest      = Granularity{Rows: 1, Slices: 1}
	WholeLevels = Granularity{Rows: 1 << 30, Slices: 1 << 30}
)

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
		columns := b.Columns
		rows := b.Rows
		slices := min(g.Slices, b.Slices)
		sliceBytes := int64(b.RowBytes()) * int64(b.Rows)
		switch {
		case sliceBytes*int64(slices) <= int64(limit): // whole slices
			fitting := limit / int(sliceBytes)
			slices = fitting / slices * slices
		case b.SmallestCut(g) <= int64(limit): // whole rows
			fitting := limit / (b.RowBytes() * slices)
			rows = fitting / g.Rows * g.Rows
		default: // parts of one row
			columns = min(columns, limit/int(b.Block.Size))
			rows = 1
			slices = 1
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
	piece.Offset = vk.Offset3D{
		X: b.Offset.X + int32(x*width),
		Y: b.Offset.Y + int32(y*height),
		Z: b.Offset.Z + int32(z),
	}
	// The clipping is in texels, since the last block of a row or column may be partly outside the level.
	pieceWidth := min(columns*width, int(b.Extent.Width)-x*width)
	pieceHeight := min(rows*height, int(b.Extent.Height)-y*height)
	pieceDepth := min(slices, b.Slices-z)
	piece.SetExtent(uint32(pieceWidth), uint32(pieceHeight), uint32(pieceDepth))
	if b.Data != nil {
		piece.Data = b.Data[z*b.SlicePitch+y*b.RowPitch+x*b.unit():]
	}
	return piece
}

// Exchange moves texels between the caller's memory and packed, which holds them tightly in the image's format.
func (b *Box) Exchange(packed []byte, reading bool) {
	row := b.RowBytes()
	if b.Data == nil {
		b.fillWithZeros(packed[:b.Size()])
		return
	}
	rows := b.Rows
	if b.RowPitch == b.Columns*b.unit() {
		// The rows have no gaps, so each slice goes as one long row.
		row *= rows
		rows = 1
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

// fillWithZeros clears packed texels, but for any alpha that is appended to them.
func (b *Box) fillWithZeros(packed []byte) {
	clear(packed)
	if b.Alpha == nil {
		return
	}
	for at := b.unit(); at < len(packed); at += int(b.Block.Size) {
		copy(packed[at:], b.Alpha)
	}
}

// widen copies three-channel texels from src, adding alpha, until dst is full. It is just small enough to be inlined.
func widen(dst, src, alpha []byte) {
	if len(alpha) == 1 {
		// A whole word at a time, for as long as the fourth byte is there to be read.
		const colour = 0xffffff
		top := uint32(alpha[0]) << 24
		for len(dst) >= 4 && len(src) >= 4 {
			binary.LittleEndian.PutUint32(dst, binary.LittleEndian.Uint32(src)&colour|top)
			dst, src = dst[4:], src[3:]
		}
	}
	narrow := 3 * len(alpha)
	for len(dst) > 0 {
		copy(dst, src[:narrow])
		copy(dst[narrow:], alpha)
		dst, src = dst[narrow+len(alpha):], src[narrow:]
	}
}
