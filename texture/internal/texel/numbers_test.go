package texel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHalves(t *testing.T) {
	for half, value := range map[uint16]float64{
		0x3C00: 1, 0xC000: -2, 1: 0x1p-24, 0x7BFF: MaxHalf, 0xFC00: math.Inf(-1),
	} {
		assert.Equal(t, value, FromHalf(half))
	}
	for half := range uint16(0x7BFF) {
		low, high := FromHalf(half), FromHalf(half+1)
		middle := (low + high) / 2
		got := [...]uint16{
			ToHalf(low), ToHalf(-low), ToHalf(math.Nextafter(middle, low)), ToHalf(middle),
			ToHalf(math.Nextafter(middle, high)),
		}
		if want := [...]uint16{half, half | 0x8000, half, half + half&1, half + 1}; got != want {
			require.Equal(t, want, got)
		}
	}
	assert.EqualValues(t, 0x7BFF, ToHalf(65519))
	assert.EqualValues(t, 0x7C00, ToHalf(65520))
	assert.True(t, math.IsNaN(FromHalf(ToHalf(math.NaN()))))
}
