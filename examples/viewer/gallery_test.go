//go:build cgo && linux && !android

package main

import (
	"flag"
	"image/color"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var galleryFile = flag.String("gallery", "", "save the picture for the README in this file")

// TestGallery draws docs/viewer.png:
//
//	scripts/with-driver lavapipe25 go test ./examples/viewer -run Gallery -gallery "$PWD/docs/viewer.png"
func TestGallery(t *testing.T) {
	if *galleryFile == "" {
		t.Skip("-gallery is not set")
	}
	startDisplay(t)
	files := writeSamples(t,
		sample{name: "flower.png", width: 512, height: 512, paint: flower},
		sample{name: "tiles.dds", width: 256, height: 256, levels: 9, paint: tiles},
		sample{name: "sky.ktx2", width: 512, height: 512, levels: 10, cube: true, paint: sky},
		sample{name: "julia.ktx2", width: 512, height: 512, layers: 4, paint: julia},
	)
	shot, messages := startViewer(t, append([]string{"-frames", "5", "-size", "860x270"}, files...)...).finish()
	assert.Empty(t, messages)
	require.NoError(t, savePNG(*galleryFile, shot))
}

// dusk runs from deep blue at 0, through magenta and orange, to cream at 1.
func dusk(at float64) color.NRGBA {
	stops := [][3]float64{{16, 20, 64}, {84, 40, 130}, {208, 62, 120}, {252, 150, 72}, {255, 240, 190}}
	whole, part := math.Modf(min(max(at, 0), 0.9999) * 4)
	channel := func(c int) uint8 { return uint8(stops[int(whole)][c]*(1-part) + stops[int(whole)+1][c]*part) }
	return color.NRGBA{channel(0), channel(1), channel(2), 255}
}

func flower(_, _ int, u, v float64) color.NRGBA {
	radius, angle := cmplx.Polar(complex(2*u-1, 2*v-1))
	if radius < 0.13 {
		return dusk(1 - radius)
	}
	for ring, reach := range []float64{0.42, 0.68, 0.96} {
		if edge := reach * (0.6 + 0.4*math.Abs(math.Cos(5*angle+float64(ring)*math.Pi/2))); radius < edge {
			c := dusk(0.45 - 0.17*float64(ring) + 0.45*radius/edge)
			c.A = uint8(255 - 40*ring)
			return c
		}
	}
	return color.NRGBA{}
}

func tiles(_, _ int, u, v float64) color.NRGBA {
	column, x := math.Modf(u * 5)
	row, y := math.Modf(v * 5)
	if math.Sin(column*12.9+row*row*7.3+column*row) > 0 {
		x = 1 - x
	}
	gap := min(math.Abs(math.Hypot(x, y)-0.5), math.Abs(math.Hypot(1-x, 1-y)-0.5)) / 0.17
	glow := math.Sqrt(max(1-gap*gap, 0))
	return color.NRGBA{uint8(10 + 130*glow*glow*u), uint8(44 + 190*glow), uint8(62 + glow*(190-70*v)), 255}
}

func sky(_, _ int, u, v float64) color.NRGBA {
	for ridge := 3.0; ridge > 0; ridge-- {
		if v > 0.55+0.1*ridge+0.05*math.Sin(u*(9-ridge)+2*ridge)+0.015*math.Sin(u*23+ridge*ridge) {
			return dusk(0.45 - 0.14*ridge)
		}
	}
	if math.Hypot(u-0.58, v-0.52) < 0.13 {
		return dusk(1)
	}
	return dusk(0.1 + 1.15*v)
}

func julia(_, layer int, u, v float64) color.NRGBA {
	z, c := complex(2*u-1, 2*v-1), complex(-0.79, 0.15+0.01*float64(layer))
	for step := range 200 {
		if z = z*z + c; cmplx.Abs(z) > 16 {
			return dusk(math.Sqrt(max(float64(step)-math.Log2(math.Log(cmplx.Abs(z))), 0) / 170))
		}
	}
	return dusk(1)
}
