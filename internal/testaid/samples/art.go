package samples

import (
	"image/color"
	"math"
	"math/cmplx"
)

// Testdata lists the files of the top-level testdata folder: one of each kind.
func Testdata() []Sample {
	all := []Sample{
		{Name: "flower.png", Width: 192, Height: 192, Paint: flower},
		{Name: "hills.jpg", Width: 256, Height: 256, Paint: hills},
		{Name: "gem.tga", Width: 96, Height: 96, Paint: gem},
		{Name: "sunset.hdr", Width: 192, Height: 96, Paint: panorama},
		{Name: "sky.ktx2", Width: 128, Height: 128, Levels: 8, Cube: true, Paint: skybox},
		{Name: "julia-basis.ktx2", Width: 192, Height: 192, Levels: 8, Basis: true, Paint: julia},
		{Name: "bricks.ktx", Width: 80, Height: 80, Levels: 7, Paint: bricks},
		{Name: "tiles.dds", Width: 160, Height: 160, Levels: 8, Paint: tiles},
		{Name: "ripples.astc", Width: 128, Height: 128, Paint: ripples},
	}
	for i := range all {
		all[i] = all[i].smoothed()
	}
	return all
}

// dusk runs from deep blue at 0, through magenta and orange, to cream at 1.
func dusk(at float64) color.NRGBA {
	stops := [][3]float64{{16, 20, 64}, {84, 40, 130}, {208, 62, 120}, {252, 150, 72}, {255, 240, 190}}
	whole, part := math.Modf(min(max(at, 0), 0.9999) * 4)
	channel := func(c int) uint8 { return uint8(stops[int(whole)][c]*(1-part) + stops[int(whole)+1][c]*part) }
	return color.NRGBA{R: channel(0), G: channel(1), B: channel(2), A: 255}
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
	return color.NRGBA{R: uint8(10 + 130*glow*glow*u), G: uint8(44 + 190*glow), B: uint8(62 + glow*(190-70*v)), A: 255}
}

// landscape is a sunset, by the angles in radians from the sun's bearing and above the horizon.
func landscape(bearing, height float64) color.NRGBA {
	for ridge := 3.0; ridge > 0; ridge-- {
		if height < 0.06-0.14*ridge+0.07*math.Sin(bearing*(7-ridge)+2*ridge)+0.02*math.Sin(bearing*17+ridge*ridge) {
			return dusk(0.45 - 0.14*ridge)
		}
	}
	if math.Hypot(bearing, height-0.06) < 0.19 {
		return dusk(1)
	}
	return dusk(0.58 + 0.16*math.Cos(bearing) - 0.8*height)
}

func hills(_, _ int, u, v float64) color.NRGBA { return landscape(1.4*(u-0.6), 1.4*(0.55-v)) }

func panorama(_, _ int, u, v float64) color.NRGBA {
	return landscape(2*math.Pi*(u-0.5), math.Pi*(0.5-v))
}

func skybox(_, face int, u, v float64) color.NRGBA {
	s, t := 2*u-1, 2*v-1
	d := [6][3]float64{{1, -t, -s}, {-1, -t, s}, {s, 1, t}, {s, -1, -t}, {s, -t, 1}, {-s, -t, -1}}[face]
	return landscape(math.Atan2(-d[2], d[0]), math.Atan2(d[1], math.Hypot(d[0], d[2])))
}

func gem(_, _ int, u, v float64) color.NRGBA {
	const facet = math.Pi / 4
	radius, angle := cmplx.Polar(complex(2*u-1, 2*v-1))
	facing := math.Round(angle/facet) * facet
	reach := radius * math.Cos(angle-facing)
	light := math.Cos(facing + 3*facet)
	switch {
	case reach < 0.4:
		return color.NRGBA{R: 120, G: 235, B: 215, A: 255}
	case reach < 0.66:
		return color.NRGBA{R: uint8(85 + 75*light), G: uint8(195 + 55*light), B: uint8(190 + 45*light), A: 255}
	case reach < 0.88:
		return color.NRGBA{R: uint8(45 + 40*light), G: uint8(140 + 75*light), B: uint8(155 + 55*light), A: 255}
	}
	return color.NRGBA{}
}

func bricks(_, _ int, u, v float64) color.NRGBA {
	row, y := math.Modf(v * 8)
	column, x := math.Modf(u*4 + math.Mod(row, 2)/2)
	if x < 0.05 || y < 0.1 {
		return dusk(0.05)
	}
	return dusk(0.62 + 0.09*math.Sin(math.Mod(column, 4)*12.9+row*row*7.3) - 0.12*y)
}

func ripples(_, _ int, u, v float64) color.NRGBA {
	wave := 0.5 + 0.25*(math.Cos(45*math.Hypot(u-0.3, v-0.35))+math.Cos(45*math.Hypot(u-0.75, v-0.7)))
	return color.NRGBA{R: uint8(15 + 150*wave*wave), G: uint8(60 + 170*wave), B: uint8(120 + 130*wave), A: 255}
}

func julia(_, _ int, u, v float64) color.NRGBA {
	z, c := complex(2*u-1, 2*v-1), complex(-0.79, 0.15)
	for step := range 200 {
		z = z*z + c
		if cmplx.Abs(z) > 16 {
			return dusk(math.Sqrt(max(float64(step)-math.Log2(math.Log(cmplx.Abs(z))), 0) / 170))
		}
	}
	return dusk(1)
}
