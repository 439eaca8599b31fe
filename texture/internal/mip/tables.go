package mip

import (
	"sync"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

// byteTables take colour bytes to linear light and back. Where an index is taken modulo a table's length, that changes
// no value, and spares the compiler's check.
type byteTables struct {
	light       [256]uint32          // in lightBits
	low, high   [256]uint64          // light again, in each half of a word
	codes       [1 << codeBits]uint8 // the nearest byte, by the top codeBits of light
	reciprocals [1024]uint32         // of the sum of four alphas, with reciprocalBits of fraction

	linear  [256]float64 // light from 0 to 1
	weights [256]float64 // alpha from trace to 1
}

const (
	lightBits, codeBits = 16, 14 // the darkest step of sRGB is then 20 units of light, and 5 codes
	reciprocalBits      = 31
)

var (
	srgbTables  = sync.OnceValue(func() *byteTables { return newByteTables(texel.Light) })
	plainTables = sync.OnceValue(func() *byteTables { return newByteTables(plainLight) })
)

func plainLight(code float64) float64 { return code / 255 }

func (f *Filter) tables() *byteTables {
	if f.Format.IsSRGB() {
		return srgbTables()
	}
	return plainTables()
}

func newByteTables(light func(code float64) float64) *byteTables {
	const fullLight = 1<<lightBits - 1
	t := new(byteTables)
	at := 0
	for code := range 256 {
		linear := light(float64(code))
		t.linear[code] = linear
		t.light[code] = uint32(linear*fullLight + 0.5)
		t.low[code] = uint64(t.light[code])
		t.high[code] = t.low[code] << 32
		t.weights[code] = max(float64(code)/255, trace)

		// A byte gets the entries whose middles lie below the border with the next byte.
		border := light(float64(code)+0.5) * (1 << codeBits)
		for ; at < len(t.codes) && float64(at)+0.5 < border; at++ {
			t.codes[at] = uint8(code)
		}
	}
	for sum := 1; sum < len(t.reciprocals); sum++ {
		t.reciprocals[sum] = uint32((1 << reciprocalBits) / uint64(sum))
	}
	return t
}
