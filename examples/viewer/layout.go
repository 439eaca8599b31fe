//go:build cgo && !android && !ios

package main

import (
	"image"
	"strings"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

const margin = 6 // pixels around each cell

// quads arranges the tiles in an area.
func (s *scene) quads(area image.Rectangle) []quad {
	var quads []quad
	for i, t := range s.tiles {
		picture, caption := cell(area, i, len(s.tiles))
		if t.picture != nil && !picture.Empty() {
			info := t.picture.Info()
			place := fit(picture, shownSize(info, 0))
			quads = append(quads, quad{
				texture:   t.picture,
				place:     place,
				clip:      picture,
				constants: constantsFor(info, s.level, s.layer, place.Size()),
			})
		}
		if t.caption != nil && !caption.Empty() {
			size := shownSize(t.caption.Info(), 0)
			corner := caption.Min.Add(image.Pt(max(caption.Dx()-size.X, 0)/2, 0))
			quads = append(quads, quad{
				texture:   t.caption,
				place:     image.Rectangle{Min: corner, Max: corner.Add(size)},
				clip:      caption,
				constants: pushConstants{Taps: 1},
			})
		}
	}
	return quads
}

// cell returns the room for one of count pictures and for its caption, in the grid that makes a square picture largest.
// A cell that is too small for both has no caption.
func cell(area image.Rectangle, index, count int) (picture, caption image.Rectangle) {
	area = area.Inset(margin)
	var columns int
	var size image.Point
	for c := 1; c <= count; c++ {
		rows := (count + c - 1) / c
		try := image.Pt(area.Dx()/c, area.Dy()/rows)
		if c == 1 || min(try.X, try.Y) > min(size.X, size.Y) {
			columns = c
			size = try
		}
	}
	corner := area.Min.Add(image.Pt(index%columns*size.X, index/columns*size.Y))
	picture = image.Rectangle{Min: corner, Max: corner.Add(size)}.Inset(margin)
	if picture.Dy() > 2*captionHeight {
		caption = picture
		picture.Max.Y -= captionHeight
		caption.Min.Y = picture.Max.Y
	}
	return picture, caption
}

// fit returns the largest rectangle of the given shape in the middle of room.
func fit(room image.Rectangle, shape image.Point) image.Rectangle {
	size := image.Pt(room.Dx(), max(room.Dx()*shape.Y/shape.X, 1))
	if size.Y > room.Dy() {
		size = image.Pt(max(room.Dy()*shape.X/shape.Y, 1), room.Dy())
	}
	corner := room.Min.Add(room.Size().Sub(size).Div(2))
	return image.Rectangle{Min: corner, Max: corner.Add(size)}
}

// shownSize returns the size of a level as it is shown. A 1D texture is a strip.
func shownSize(info texture.Info, level int) image.Point {
	width, height, _ := info.LevelExtent(level)
	switch {
	case info.Type == texture.Type1D:
		return image.Pt(width, max(width/4, 1))
	case info.Orientation&texture.OrientationTransposed != 0:
		return image.Pt(height, width)
	}
	return image.Pt(width, height)
}

// constantsFor shows the level and layer of a texture that are nearest to those asked for, on the given number of
// pixels.
func constantsFor(info texture.Info, level, layer int, pixels image.Point) pushConstants {
	level = min(level, info.Levels-1)
	// The shader averages the texels under a pixel with up to four taps each way.
	texelsPerPixel := (shownSize(info, level).X + pixels.X - 1) / pixels.X
	c := pushConstants{
		Level: float32(level),
		Layer: float32(min(layer, info.Layers-1)),
		Taps:  int32(min(texelsPerPixel, 4)),
	}
	if info.Type == texture.Type3D {
		_, _, depth := info.LevelExtent(level)
		c.Layer = (float32(min(layer, depth-1)) + 0.5) / float32(depth)
	}
	set := func(flag uint32, on bool) {
		if on {
			c.Flags |= flag
		}
	}
	set(flagFlipX, info.Orientation&texture.OrientationLeft != 0)
	set(flagFlipY, info.Orientation&texture.OrientationUp != 0)
	set(flagTransposed, info.Orientation&texture.OrientationTransposed != 0)
	set(flagPremultiplied, info.Premultiplied)
	set(flagEncoded, strings.HasSuffix(numeric(info.Format), "NORM"))
	return c
}

// numeric returns how a format stores its first channel, such as "UNORM" or "SRGB".
func numeric(format vk.Format) string {
	if facts, _ := format.Info(); len(facts.Components) > 0 {
		return facts.Components[0].Numeric
	}
	return ""
}
