// Package mip makes the smaller levels of a texture, each from the one above it.
package mip

import (
	"context"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/texel"
)

// Image is one layer of one level.
type Image struct {
	Data                 []byte
	RowPitch, SlicePitch int
	Width, Height, Depth int
}

func (m Image) row(y, z int) []byte { return m.Data[z*m.SlicePitch+y*m.RowPitch:] }
func (m Image) rows() int           { return m.Height * m.Depth }
func (m Image) texels() int         { return m.Width * m.rows() }

// Filter says how a level is made.
type Filter struct {
	Format   texel.Format // with Nearest, only its Size
	Nearest  bool
	Weighted bool // colour counts by its alpha
	Normals  bool
	DeriveZ  bool // of normals, from red and green

	Cutoff        float32 // unless 0, the share of texels with at least this alpha is kept
	Premultiplied bool    // so colour follows alpha when the cutoff changes that
}

// Chain is a texture whose levels from Given onwards are still to be filled.
type Chain struct {
	Given, Levels, Layers int
	At                    func(level, layer int) Image
}

const (
	// A piece of work makes about this many texels, which takes about as long as waking another core.
	pieceTexels = 8 << 10
	// Levels as small as this are made from unrounded numbers, since rounding errors no longer average out.
	tailTexels   = 256
	levelsAtOnce = 5
)

// Fill makes the chain's missing levels, with any helpers that the context lends.
func (f *Filter) Fill(ctx context.Context, c Chain) error {
	isLarge := func(level int) bool { return level < c.Levels && (f.Nearest || c.At(level, 0).texels() > tailTexels) }
	level := c.Given
	for isLarge(level) {
		// While heights are even, a band of rows needs no other, so it goes down several levels in the core's cache.
		first, top := level, c.At(level, 0)
		for level++; isLarge(level) && top.Depth == 1 && level-first < levelsAtOnce && top.Height%(1<<(level-first)) == 0; {
			level++
		}
		below := level - 1 - first
		err := share(ctx, c.Layers, top.rows()>>below, top.Width<<below, func(layer, from, to int) {
			for n := range below + 1 {
				above := first + n - 1
				if f.Nearest { // picking from a pick would drift to one corner
					above = c.Given - 1
				}
				f.reduce(c.At(first+n, layer), c.At(above, layer), from<<(below-n), to<<(below-n))
			}
		})
		if err != nil {
			return err
		}
	}
	if level < c.Levels {
		above := c.At(level-1, 0)
		if err := share(ctx, c.Layers, 1, above.texels(), func(layer, _, _ int) { f.finish(c, level, layer) }); err != nil {
			return err
		}
	}
	if f.Cutoff == 0 {
		return nil
	}
	// Last, so that no level is averaged from alpha that has been moved.
	return workers.Lent(ctx).Share(ctx, c.Layers, func(layer int) error { return f.keepCoverage(ctx, c, layer) })
}

// share cuts the rows of all layers into pieces of work.
func share(ctx context.Context, layers, rows, rowTexels int, work func(layer, from, to int)) error {
	total, step := layers*rows, max(pieceTexels/rowTexels, 1)
	return workers.Lent(ctx).Share(ctx, blocks.Count(total, uint32(step)), func(piece int) error {
		for at, end := piece*step, min(piece*step+step, total); at < end; {
			from := at % rows
			to := min(rows, from+end-at)
			work(at/rows, from, to)
			at += to - from
		}
		return nil
	})
}

// reduce makes some rows of a level, counting on through its slices.
func (f *Filter) reduce(out, in Image, from, to int) {
	switch {
	case f.Nearest:
		pick(&out, &in, f.Format.Size, from, to)
	case f.takesBytes(&in) && in.Width%2 == 0 && in.Height%2 == 0:
		f.halveBytes(&out, &in, from, to)
	default:
		s := scratches.Get().(*scratch)
		defer scratches.Put(s)
		f.average(s, &numbers{Image: out}, &numbers{Image: in}, from, to)
	}
}

// finish makes one layer's small levels.
func (f *Filter) finish(c Chain, first, layer int) {
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	in := numbers{Image: c.At(first-1, layer)}
	for level := first; level < c.Levels; level++ {
		out := numbers{c.At(level, layer), s.tail[level%2][:]}
		f.average(s, &out, &in, 0, out.rows())
		in = out
	}
}

// pick copies the texel that lies under the centre of each new one.
func pick(out, in *Image, size, from, to int) {
	under := func(at, outSide, inSide int) int {
		return int((2*int64(at) + 1) * int64(inSide) / (2 * int64(outSide)))
	}
	for row := from; row < to; row++ {
		y, z := row%out.Height, row/out.Height
		picked, above := out.row(y, z), in.row(under(y, out.Height, in.Height), under(z, out.Depth, in.Depth))
		for x := range out.Width {
			copy(picked[x*size:][:size], above[under(x, out.Width, in.Width)*size:])
		}
	}
}
