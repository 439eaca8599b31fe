package uploader

import (
	"iter"

	"github.com/vkhic/vkhic/internal/saturate"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// box is part of one subresource, with the caller's memory for it. The parts of one call never overlap.
type box struct {
	*aspect
	level, layer uint32
	offset       vk.Offset3D
	extent       vk.Extent3D
	columns      int // the extent in texel blocks
	rows, slices int

	data                 []byte // nil stands for zeros
	rowPitch, slicePitch int
	alpha                []byte // see substitute
}

func (b *box) setExtent(width, height, depth int) {
	b.extent = vk.Extent3D{Width: uint32(width), Height: uint32(height), Depth: uint32(depth)}
	b.columns, b.rows, b.slices = blocksIn(width, b.block.Width), blocksIn(height, b.block.Height), blocksIn(depth, b.block.Depth)
}

func blocksIn(texels int, block uint32) int {
	if block == 1 {
		return texels
	}
	return (texels + int(block) - 1) / int(block)
}

// rowBytes and size are of tightly packed texels in the image's format.
func (b *box) rowBytes() int { return b.columns * int(b.block.Size) }
func (b *box) size() int64   { return int64(b.rowBytes()) * int64(b.rows) * int64(b.slices) }

// unit is the size of a texel block in the caller's memory.
func (b *box) unit() int { return int(b.block.Size) - len(b.alpha) }

func totalSize(boxes []box) (size int64) {
	for i := range boxes {
		size += boxes[i].size()
	}
	return size
}

func (p *plan) aspectExtent(a *aspect, level int) (width, height, depth int) {
	width, height, depth = max(p.image.Width>>level, 1), max(p.image.Height>>level, 1), max(p.image.Depth>>level, 1)
	return blocksIn(width, a.block.WidthDivisor), blocksIn(height, a.block.HeightDivisor), depth
}

// subresources lists the boxes of the first levels, in the order of [texture.FromBytes], with no memory yet.
func (p *plan) subresources(levels int) []box {
	boxes := make([]box, 0, levels*p.image.Layers*len(p.aspects))
	for level := range levels {
		for layer := range p.image.Layers {
			for i := range p.aspects {
				b := box{aspect: &p.aspects[i], level: uint32(level), layer: uint32(layer)}
				b.setExtent(p.aspectExtent(b.aspect, level))
				boxes = append(boxes, b)
			}
		}
	}
	return boxes
}

// boxesOf lists a source's subresources. It has the plan's shape, and its format or the image's.
func (p *plan) boxesOf(source *texture.Source) ([]box, error) {
	info := source.Info()
	boxes := p.subresources(info.Levels)
	for i := range boxes {
		b := &boxes[i]
		texels, err := source.Subresource(int(b.level), int(b.layer), b.bit)
		if err != nil {
			return nil, err
		}
		if info.Format != p.image.Format {
			b.alpha = p.alpha
		}
		if err := b.attach(texels); err != nil {
			return nil, err
		}
	}
	return boxes, nil
}

// locate checks a region and makes b its box, which may have no area.
func (p *plan) locate(b *box, r *Region) error {
	if r.Level < 0 || r.Level >= p.image.Levels || r.Layer < 0 || r.Layer >= p.image.Layers {
		return invalid("level %d, layer %d is outside a texture of %d levels and %d layers", r.Level, r.Layer, p.image.Levels, p.image.Layers)
	}
	for i := range p.aspects {
		if r.Aspect == p.aspects[i].bit || r.Aspect == 0 && len(p.aspects) == 1 {
			b.aspect = &p.aspects[i]
		}
	}
	if b.aspect == nil {
		return invalid("the aspect is %v, and for %v must be one of %v", r.Aspect, p.image.Format, p.image.Format.Aspects())
	}
	b.level, b.layer = uint32(r.Level), uint32(r.Layer)
	width, height, depth := p.aspectExtent(b.aspect, r.Level)
	if r.X|r.Y|r.Z|r.Width|r.Height|r.Depth == 0 {
		b.setExtent(width, height, depth)
		return nil
	}
	if r.Depth == 0 {
		r.Depth = 1
	}
	if r.Height == 0 && p.image.Type == texture.Type1D {
		r.Height = 1
	}
	for _, axis := range [...]struct {
		name                string
		start, length, side int
		block               uint32
	}{
		{"wide", r.X, r.Width, width, b.block.Width},
		{"high", r.Y, r.Height, height, b.block.Height},
		{"deep", r.Z, r.Depth, depth, b.block.Depth},
	} {
		if axis.start < 0 || axis.length < 0 || axis.length > axis.side-axis.start {
			return invalid("a region %d %s from %d does not fit level %d, which is %d %[3]s", axis.length, axis.name, axis.start, r.Level, axis.side)
		}
		if block := int(axis.block); block > 1 && (axis.start%block != 0 || axis.length%block != 0 && axis.start+axis.length != axis.side) {
			return invalid("a region %d %s from %d cuts the blocks of %v, which are %d %[3]s", axis.length, axis.name, axis.start, p.image.Format, block)
		}
	}
	b.offset = vk.Offset3D{X: int32(r.X), Y: int32(r.Y), Z: int32(r.Z)}
	b.setExtent(r.Width, r.Height, r.Depth)
	return nil
}

// attach gives b the caller's memory, if that is enough.
func (b *box) attach(texels texture.Texels) error {
	row := uint64(b.columns) * uint64(b.unit())
	rowPitch := uint64(texels.RowPitch)
	if texels.RowPitch < 0 || rowPitch != 0 && rowPitch < row {
		return invalid("the row pitch is %d, and a row takes %d bytes", texels.RowPitch, row)
	}
	if rowPitch == 0 {
		rowPitch = row
	}
	slice := saturate.MultiplyAdd(uint64(b.rows-1), rowPitch, row)
	slicePitch := uint64(texels.SlicePitch)
	if texels.SlicePitch < 0 || slicePitch != 0 && slicePitch < slice && b.slices > 1 {
		return invalid("the slice pitch is %d, and a slice takes %d bytes", texels.SlicePitch, slice)
	}
	if slicePitch == 0 {
		slicePitch = saturate.MultiplyAdd(uint64(b.rows), rowPitch, 0)
	}
	needed := saturate.MultiplyAdd(uint64(b.slices-1), slicePitch, slice)
	if needed > uint64(len(texels.Data)) {
		return invalid("the region takes %d bytes at these pitches, and the slice has %d", needed, len(texels.Data))
	}
	// A pitch that leads nowhere may be anything, so it is replaced by one that every path can use.
	if b.rows == 1 {
		rowPitch = row
	}
	if b.slices == 1 {
		slicePitch = 0
	}
	b.data, b.rowPitch, b.slicePitch = texels.Data[:needed], int(rowPitch), int(slicePitch)
	return nil
}

// grain is the number of block rows and slices that a cut must be a multiple of.
type grain struct{ rows, slices int }

var finest, wholeLevels = grain{1, 1}, grain{1 << 30, 1 << 30}

// smallestCut is the size of the smallest piece of whole rows that a grain allows.
func (b *box) smallestCut(g grain) int64 {
	return int64(b.rowBytes()) * int64(min(g.rows, b.rows)) * int64(min(g.slices, b.slices))
}

// split cuts b into pieces of at most limit bytes. It cuts within rows only if smallestCut is above the limit.
func (b *box) split(limit int, g grain) iter.Seq[box] {
	return func(yield func(box) bool) {
		if b.size() <= int64(limit) {
			yield(*b)
			return
		}
		columns, rows, slices := b.columns, b.rows, min(g.slices, b.slices)
		switch slice := int64(b.rowBytes()) * int64(b.rows); {
		case slice*int64(slices) <= int64(limit):
			slices = limit / int(slice) / slices * slices
		case b.smallestCut(g) <= int64(limit):
			rows = limit / (b.rowBytes() * slices) / g.rows * g.rows
		default:
			columns, rows, slices = min(columns, limit/int(b.block.Size)), 1, 1
		}
		for z := 0; z < b.slices; z += slices {
			for y := 0; y < b.rows; y += rows {
				for x := 0; x < b.columns; x += columns {
					if !yield(b.part(x, y, z, columns, rows, slices)) {
						return
					}
				}
			}
		}
	}
}

// part returns the piece at the given block coordinates, clipped to b.
func (b *box) part(x, y, z, columns, rows, slices int) box {
	piece := *b
	width, height, depth := int(b.block.Width), int(b.block.Height), int(b.block.Depth)
	piece.offset = vk.Offset3D{X: b.offset.X + int32(x*width), Y: b.offset.Y + int32(y*height), Z: b.offset.Z + int32(z*depth)}
	piece.setExtent(
		min(columns*width, int(b.extent.Width)-x*width),
		min(rows*height, int(b.extent.Height)-y*height),
		min(slices*depth, int(b.extent.Depth)-z*depth))
	if b.data != nil {
		piece.data = b.data[z*b.slicePitch+y*b.rowPitch+x*b.unit():]
	}
	return piece
}

// exchange moves texels between the caller's memory and packed, which holds them tightly in the image's format.
func (b *box) exchange(packed []byte, reading bool) {
	row := b.rowBytes()
	if b.data == nil {
		clear(packed[:b.size()])
		return
	}
	rows := b.rows
	if b.rowPitch == b.columns*b.unit() {
		row, rows = row*rows, 1
	}
	for z := range b.slices {
		for y := range rows {
			theirs := b.data[z*b.slicePitch+y*b.rowPitch:]
			switch {
			case reading:
				copy(theirs, packed[:row])
			case b.alpha != nil:
				widen(packed[:row], theirs, b.alpha)
			default:
				copy(packed[:row], theirs)
			}
			packed = packed[row:]
		}
	}
}
