package uploader

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// extent returns the size of one aspect of a level, in that aspect's texels.
func (p *plan) extent(a *box.Aspect, level uint32) (width, height, depth uint32) {
	e := &p.shape.Extent
	level &= 31 // spares each shift a test for a count that is too large
	width, height = e.Width, e.Height
	if a.Block.WidthDivisor > 1 { // a subsampled chroma plane
		width, height = width/a.Block.WidthDivisor, height/a.Block.HeightDivisor
	}
	return max(width>>level, 1), max(height>>level, 1), max(e.Depth>>level, 1)
}

// wholeBox returns all of one subresource, with no memory yet.
func (p *plan) wholeBox(level, layer, aspect int) box.Box {
	b := box.Box{Aspect: &p.shape.Aspects[aspect], Level: uint32(level), Layer: uint32(layer)}
	b.SetExtent(p.extent(b.Aspect, b.Level))
	return b
}

// nthBox counts subresources in the order of [texture.FromBytes].
func (p *plan) nthBox(n int) box.Box {
	aspects := len(p.shape.Aspects)
	layers := p.image.Layers
	level := n / aspects / layers
	layer := n / aspects % layers
	return p.wholeBox(level, layer, n%aspects)
}

func (p *plan) subresourceCount(levels int) int {
	return levels * p.image.Layers * len(p.shape.Aspects)
}

// subresources lists the boxes of the first levels. It uses room if they fit.
func (p *plan) subresources(room []box.Box, levels int) []box.Box {
	count := p.subresourceCount(levels)
	if count > cap(room) {
		room = make([]box.Box, count)
	}
	boxes := room[:count]
	for i := range boxes {
		boxes[i] = p.nthBox(i)
	}
	return boxes
}

// boxesOf lists some levels of a source, from the one that has the plan's shape. It has the plan's format or the
// image's.
func (p *plan) boxesOf(room []box.Box, source *texture.Source, first, levels int) ([]box.Box, error) {
	info := source.Info()
	boxes := p.subresources(room, levels)
	for i := range boxes {
		b := &boxes[i]
		texels, err := source.Subresource(first+int(b.Level), int(b.Layer), b.Bit)
		if err != nil {
			return nil, err
		}
		if info.Format != p.image.Format {
			b.Alpha = p.alpha
		}
		b.Memory = blocks.Memory(texels)
		if err := b.Fit(b.Grid()); err != nil {
			return nil, err
		}
	}
	return boxes, nil
}

func (r *Region) isWholeLevel() bool { return r.X|r.Y|r.Z|r.Width|r.Height|r.Depth == 0 }

// explainMisfit adds the likeliest cause to the error of texels that do not fill a region.
func (r *Region) explainMisfit(err error) error {
	if !r.isWholeLevel() {
		return err
	}
	return fmt.Errorf("%w; a Region with no size at 0,0 is the whole level, so skip the call for an empty one", err)
}

// locate checks a region and makes b its box, which may have no area.
func (p *plan) locate(b *box.Box, r *Region) error {
	// As unsigned numbers, negative ones are too large.
	if uint(r.Level) >= uint(p.image.Levels) || uint(r.Layer) >= uint(p.image.Layers) {
		const complaint = "level %d, layer %d is outside a texture of %d levels and %d layers"
		return invalid(complaint, r.Level, r.Layer, p.image.Levels, p.image.Layers)
	}
	aspect := &p.shape.Aspects[0]
	if r.Aspect != 0 || len(p.shape.Aspects) > 1 {
		i := slices.IndexFunc(p.shape.Aspects, func(a box.Aspect) bool { return a.Bit == r.Aspect })
		if i < 0 {
			const complaint = "the aspect is %v, and for %v must be one of %v"
			return invalid(complaint, r.Aspect, p.image.Format, p.image.Format.Aspects())
		}
		aspect = &p.shape.Aspects[i]
	}
	b.Aspect = aspect
	b.Level = uint32(r.Level)
	b.Layer = uint32(r.Layer)
	width, height, depth := p.extent(aspect, b.Level)
	if r.isWholeLevel() {
		b.SetExtent(width, height, depth)
		return nil
	}
	if r.Depth == 0 {
		r.Depth = 1
	}
	if r.Height == 0 && p.image.Type == texture.Type1D {
		r.Height = 1
	}
	x := blocks.Axis{Start: int64(r.X), Length: int64(r.Width), Side: int64(width), Block: aspect.Block.Width}
	y := blocks.Axis{Start: int64(r.Y), Length: int64(r.Height), Side: int64(height), Block: aspect.Block.Height}
	z := blocks.Axis{Start: int64(r.Z), Length: int64(r.Depth), Side: int64(depth), Block: 1}
	switch {
	case !x.Fits():
		return misfit(x, "wide", r.Level, p.image.Format)
	case !y.Fits():
		return misfit(y, "high", r.Level, p.image.Format)
	case !z.Fits():
		return misfit(z, "deep", r.Level, p.image.Format)
	}
	b.Offset = vk.Offset3D{X: int32(r.X), Y: int32(r.Y), Z: int32(r.Z)}
	b.SetExtent(uint32(r.Width), uint32(r.Height), uint32(r.Depth))
	return nil
}

func misfit(a blocks.Axis, adjective string, level int, format vk.Format) error {
	if a.Within() {
		return invalid("a region %d %s from %d cuts the blocks of %v, which are %d %[2]s",
			a.Length, adjective, a.Start, format, a.Block)
	}
	return invalid("a region %d %s from %d does not fit level %d, which is %d %[2]s",
		a.Length, adjective, a.Start, level, a.Side)
}
