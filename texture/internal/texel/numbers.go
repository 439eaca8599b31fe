package texel

import (
	"math"
	"sync"
)

// FromHalf returns the value of a 16-bit float.
func FromHalf(half uint16) float64 {
	sign := uint64(half>>15) << 63
	rest := uint64(half & 0x7FFF)
	switch {
	case rest >= 0x7C00:
		return math.Float64frombits(sign | 0x7FF<<52 | rest<<42)
	case rest < 0x400:
		return math.Float64frombits(sign | math.Float64bits(float64(rest)*0x1p-24))
	}
	return math.Float64frombits(sign | (rest<<42 + halfBias))
}

// MaxHalf is the largest finite 16-bit float.
const MaxHalf = 65504

const halfBias = (1023 - 15) << 52

// ToHalf returns the nearest 16-bit float, and the even one of two.
func ToHalf(value float64) uint16 {
	sign := uint16(math.Float64bits(value)>>48) & 0x8000
	size := math.Abs(value)
	switch {
	case math.IsNaN(value):
		return 0x7E00
	case size >= MaxHalf+16:
		return sign | 0x7C00
	case size < 0x1p-14:
		return sign | uint16(math.RoundToEven(size*0x1p24))
	}
	bits := math.Float64bits(size) - halfBias
	return sign | uint16((bits+1<<41-1+bits>>42&1)>>42)
}

// Light returns the linear light, from 0 to 1, of an sRGB code from 0 to 255.
func Light(code float64) float64 {
	code /= 255
	if code > 0.04045 {
		return math.Pow((code+0.055)/1.055, 2.4)
	}
	return code / 12.92
}

// lightSteps is enough that no step holds the borders of two codes.
const lightSteps = 4096

type srgbCurve struct {
	linear [256]float64
	upper  [256]float64          // the light from which the next code is nearer
	codes  [lightSteps + 1]uint8 // at the start of each step
}

var srgbTables = sync.OnceValue(func() *srgbCurve {
	t := new(srgbCurve)
	at := 0
	for code := range 256 {
		t.linear[code], t.upper[code] = Light(float64(code)), Light(float64(code)+0.5)
		for ; at < len(t.codes) && float64(at) < t.upper[code]*lightSteps; at++ {
			t.codes[at] = uint8(code)
		}
	}
	t.upper[255] = math.Inf(1)
	return t
})

// nearest returns the nearest code to light that is not negative.
func (t *srgbCurve) nearest(light float64) uint8 {
	code := t.codes[min(uint32(light*lightSteps), lightSteps)]
	if light >= t.upper[code] {
		code++
	}
	return code
}
