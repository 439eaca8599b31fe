package texel

import (
	"math"
	"sync"
)

// A half has a sign, 5 bits of exponent and 10 of fraction. A float64 has a sign, 11 and 52.
const (
	halfSign        = 0x8000
	halfInfinity    = 0x7C00 // above it lie the NaNs
	halfNaN         = 0x7E00
	halfLeastNormal = 0x0400 // which is 0x1p-14; below it, a half counts steps of 0x1p-24

	extraBits       = 52 - 10           // of a float64's fraction
	halfBias        = (1023 - 15) << 52 // the difference between the biases of the exponents
	float64Infinity = 0x7FF << 52
)

// MaxHalf is the largest finite 16-bit float.
const MaxHalf = 65504

// FromHalf returns the value of a 16-bit float.
func FromHalf(half uint16) float64 {
	sign := uint64(half>>15) << 63
	rest := uint64(half &^ halfSign)
	switch {
	case rest >= halfInfinity:
		return math.Float64frombits(sign | float64Infinity | rest<<extraBits)
	case rest < halfLeastNormal:
		return math.Float64frombits(sign | math.Float64bits(float64(rest)*0x1p-24))
	}
	return math.Float64frombits(sign | (rest<<extraBits + halfBias))
}

// ToHalf returns the nearest 16-bit float, and the even one of two.
func ToHalf(value float64) uint16 {
	sign := uint16(math.Float64bits(value)>>48) & halfSign
	size := math.Abs(value)
	switch {
	case math.IsNaN(value):
		return halfNaN
	case size >= MaxHalf+16: // half a step above the largest
		return sign | halfInfinity
	case size < 0x1p-14:
		return sign | uint16(math.RoundToEven(size*0x1p24))
	}
	// Adding just under half a step, and 1 more to an odd half, rounds ties to even. A carry raises the exponent.
	const underHalfAStep = 1<<(extraBits-1) - 1
	bits := math.Float64bits(size) - halfBias
	return sign | uint16((bits+underHalfAStep+bits>>extraBits&1)>>extraBits)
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
		t.linear[code] = Light(float64(code))
		t.upper[code] = Light(float64(code) + 0.5)
		for ; at < len(t.codes) && float64(at) < t.upper[code]*lightSteps; at++ {
			t.codes[at] = uint8(code)
		}
	}
	t.upper[255] = math.Inf(1) // so that nearest never steps beyond it
	return t
})

// nearest returns the nearest code to light that is not negative.
func (t *srgbCurve) nearest(light float64) uint8 {
	// The table gives the code at the start of a step, and at most one border lies between there and the light.
	code := t.codes[min(uint32(light*lightSteps), lightSteps)]
	if light >= t.upper[code] {
		code++
	}
	return code
}
