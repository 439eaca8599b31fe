package uploader

import (
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// whole makes b all of one aspect of a level.
func (p *plan) whole(b *box.Box, aspect *box.Aspect, level, layer int) {
	b.Aspect, b.Level, b.Layer = aspect, uint32(level), uint32(layer)
	b.SetExtent(p.aspectExtent(aspect, level))
}

func (p *plan) aspectExtent(a *box.Aspect, level int) (width, height, depth int) {
	width, height, depth = max(p.image.Width>>level, 1), max(p.image.Height>>level, 1), max(p.image.Depth>>level, 1)
	return blocks.Count(width, a.Block.WidthDivisor), blocks.Count(height, a.Block.HeightDivisor), depth
}

// subresources lists the boxes of the first levels, in the order of [texture.FromBytes], with no memory yet.
func (p *plan) subresources(levels int) []box.Box {
	aspects, layers := p.shape.Aspects, p.image.Layers
	boxes := make([]box.Box, levels*layers*len(aspects))
	for i := range boxes {
		p.whole(&boxes[i], &aspects[i%len(aspects)], i/len(aspects)/layers, i/len(aspects)%layers)
	}
	return boxes
}

// boxesOf lists a source's subresources. It has the plan's shape, and its format or the image's.
func (p *plan) boxesOf(source *texture.Source) ([]box.Box, error) {
	info := source.Info()
	boxes := p.subresources(info.Levels)
	for i := range boxes {
		b := &boxes[i]
		texels, err := source.Subresource(int(b.Level), int(b.Layer), b.Bit)
		if err != nil {
			return nil, err
		}
		if info.Format != p.image.Format {
			b.Alpha = p.alpha
		}
		if err := b.Attach(texels.Data, texels.RowPitch, texels.SlicePitch); err != nil {
			return nil, err
		}
	}
	return boxes, nil
}

// locate checks a region and makes b its box, which may have no area.
func (p *plan) locate(b *box.Box, r *Region) error {
	if uint(r.Level) >= uint(p.image.Levels) || uint(r.Layer) >= uint(p.image.Layers) {
		return invalid("level %d, layer %d is outside a texture of %d levels and %d layers", r.Level, r.Layer, p.image.Levels, p.image.Layers)
	}
	var aspect *box.Aspect
	for i, aspects := 0, p.shape.Aspects; i < len(aspects); i++ {
		if r.Aspect == aspects[i].Bit || r.Aspect == 0 && len(aspects) == 1 {
			aspect = &aspects[i]
		}
	}
	if aspect == nil {
		return invalid("the aspect is %v, and for %v must be one of %v", r.Aspect, p.image.Format, p.image.Format.Aspects())
	}
	if p.whole(b, aspect, r.Level, r.Layer); r.X|r.Y|r.Z|r.Width|r.Height|r.Depth == 0 {
		return nil
	}
	if r.Depth == 0 {
		r.Depth = 1
	}
	if r.Height == 0 && p.image.Type == texture.Type1D {
		r.Height = 1
	}
	x := blocks.Axis{Start: int64(r.X), Length: int64(r.Width), Side: int64(b.Extent.Width), Block: aspect.Block.Width}
	y := blocks.Axis{Start: int64(r.Y), Length: int64(r.Height), Side: int64(b.Extent.Height), Block: aspect.Block.Height}
	z := blocks.Axis{Start: int64(r.Z), Length: int64(r.Depth), Side: int64(b.Extent.Depth), Block: 1}
	switch {
	case !x.Fits():
		return p.misfit(x, "wide", r.Level)
	case !y.Fits():
		return p.misfit(y, "high", r.Level)
	case !z.Fits():
		return p.misfit(z, "deep", r.Level)
	}
	b.Offset = vk.Offset3D{X: int32(r.X), Y: int32(r.Y), Z: int32(r.Z)}
	b.SetExtent(r.Width, r.Height, r.Depth)
	return nil
}

func (p *plan) misfit(a blocks.Axis, adjective string, level int) error {
	if a.Within() {
		return invalid("a region %d %s from %d cuts the blocks of %v, which are %d %[2]s", a.Length, adjective, a.Start, p.image.Format, a.Block)
	}
	return invalid("a region %d %s from %d does not fit level %d, which is %d %[2]s", a.Length, adjective, a.Start, level, a.Side)
}
