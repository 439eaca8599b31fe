package testfile

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
)

// Paint returns a picture whose pixels a function gives.
func Paint(width, height int, at func(x, y int) color.NRGBA) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetNRGBA(x, y, at(x, y))
		}
	}
	return picture
}

// Photograph returns an opaque picture with the slopes, edges and grain of one.
func Photograph(width, height int) *image.NRGBA {
	random := rand.New(rand.NewPCG(1, 2))
	return Paint(width, height, func(x, y int) color.NRGBA {
		u, v := float64(x), float64(y)
		shade := 30*math.Sin(u/23+4*math.Sin(v/41)) + 12*math.Copysign(1, math.Sin(u/7)*math.Sin(v/9+u/50)) +
			8*random.Float64()
		channel := func(phase float64) uint8 {
			return uint8(120 + shade + 60*math.Sin(u/150+phase)*math.Cos(v/110-phase) + 3*random.Float64())
		}
		return color.NRGBA{R: channel(0), G: channel(1), B: channel(2.5), A: 255}
	})
}

// Veiled returns a Photograph in which no texel is opaque or transparent.
func Veiled(width, height int) *image.NRGBA {
	picture := Photograph(width, height)
	for i := 0; i < len(picture.Pix); i += 4 {
		picture.Pix[i+3] = 1 + uint8((i/4%width+i/4/width)%254)
	}
	return picture
}
