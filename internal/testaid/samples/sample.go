// Package samples paints textures and writes them as files: those of the top-level testdata folder, and the viewer's
// tests'.
package samples

import (
	"image"
	"image/color"
	"math"
)

// Sample is a texture file to write. As in a KTX2 header, a zero height, depth or layer count means that it has none.
type Sample struct {
	Name                         string // its extension picks the kind of file; a DDS holds BC7
	Width, Height, Depth, Layers int
	Levels                       int
	Cube, Unorm, UpsideDown      bool
	Basis                        bool // a KTX2 file holds UASTC
	// Paint gives the colour at u, v of a layer, face or slice.
	Paint func(level, layer int, u, v float64) color.NRGBA
}

// Count returns how many layers, faces or slices a level has.
func (s Sample) Count(level int) int {
	if s.Cube {
		return 6 * max(s.Layers, 1)
	}
	return max(s.Layers, s.Depth>>level, 1)
}

// Image paints one of them.
func (s Sample) Image(level, layer int) *image.NRGBA {
	width, height := max(s.Width>>level, 1), max(s.Height>>level, 1)
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		v := (float64(y) + 0.5) / float64(height)
		if s.UpsideDown {
			v = 1 - v
		}
		for x := range width {
			picture.SetNRGBA(x, y, s.Paint(level, layer, (float64(x)+0.5)/float64(width), v))
		}
	}
	return picture
}

// smoothed averages each texel's whole area, so that edges and small levels are not jagged.
func (s Sample) smoothed() Sample {
	paint := s.Paint
	s.Paint = func(level, layer int, u, v float64) color.NRGBA {
		side := 3 << level
		width := float64(max(s.Width>>level, 1))
		height := float64(max(s.Height>>level, 1))
		var r, g, b, a float64
		for n := range side * side {
			dx := (float64(n%side)+0.5)/float64(side) - 0.5
			dy := (float64(n/side)+0.5)/float64(side) - 0.5
			c := paint(level, layer, u+dx/width, v+dy/height)
			weight := float64(c.A)
			r += weight * float64(c.R)
			g += weight * float64(c.G)
			b += weight * float64(c.B)
			a += weight
		}
		mean := func(sum, count float64) uint8 { return uint8(math.Round(sum / max(count, 1))) }
		return color.NRGBA{R: mean(r, a), G: mean(g, a), B: mean(b, a), A: mean(a, float64(side*side))}
	}
	return s
}
