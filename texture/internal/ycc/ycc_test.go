package ycc

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestConversionAgreesWithBT601(t *testing.T) {
	for signals, scale := range map[*Range][3]float64{Full(): {0, 1, 1}, Video(): {16, 255.0 / 219, 255.0 / 224}} {
		for n := range 256 * 52 * 52 {
			y, cb, cr := byte(n), byte(n/256%52*5), byte(n/256/52*5)
			var got [4]byte
			signals.Row(got[:], []byte{y}, []byte{cb}, []byte{cr})
			luma := (float64(y) - scale[0]) * scale[1]
			blue := (float64(cb) - 128) * scale[2]
			red := (float64(cr) - 128) * scale[2]
			for channel, want := range [...]float64{
				luma + 1.402*red, luma - 0.344136*blue - 0.714136*red, luma + 1.772*blue, 255,
			} {
				if math.Abs(min(max(want, 0), 255)-float64(got[channel])) > 0.8 {
					require.FailNow(t, "a channel is wrong", "%d, %d, %d gives %v, and channel %d should be %.2f",
						y, cb, cr, got, channel, want)
				}
			}
		}
	}
}
