package ycc

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// Rounding to a byte takes 0.5 of this, and the rounding of the tables takes the rest.
const tolerance = 0.8

// plainColour is BT.601's conversion, from signals at full range with chroma around zero.
func plainColour(luma, blue, red float64) [4]float64 {
	colour := [4]float64{luma + 1.402*red, luma - 0.344136*blue - 0.714136*red, luma + 1.772*blue, 255}
	for channel, level := range colour {
		colour[channel] = min(max(level, 0), 255)
	}
	return colour
}

func TestConversionAgreesWithBT601(t *testing.T) {
	for signals, scale := range map[*Range][3]float64{Full(): {0, 1, 1}, Video(): {16, 255.0 / 219, 255.0 / 224}} {
		for n := range 256 * 52 * 52 {
			y, cb, cr := byte(n), byte(n/256%52*5), byte(n/256/52*5)
			var got [4]byte
			signals.Row(got[:], []byte{y}, []byte{cb}, []byte{cr})
			luma := (float64(y) - scale[0]) * scale[1]
			blue := (float64(cb) - 128) * scale[2]
			red := (float64(cr) - 128) * scale[2]
			for channel, want := range plainColour(luma, blue, red) {
				if math.Abs(want-float64(got[channel])) > tolerance {
					require.FailNow(t, "a channel is wrong", "%d, %d, %d gives %v, and channel %d should be %.2f",
						y, cb, cr, got, channel, want)
				}
			}
		}
	}
}

// plainTexel is the twin of texel. Its lanes are red, blue, green and alpha.
func plainTexel(lanes [4]int64) (packed uint32) {
	for lane, channel := range [...]int{0, 2, 1, 3} {
		level := min(max(lanes[lane]>>fraction, 0), 255)
		packed |= uint32(level) << (8 * channel)
	}
	return packed
}

func TestEachLaneIsClampedAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const least, most = -384 << fraction, 600 << fraction
	for range 20000 {
		var lanes [4]int64
		var colour int64
		for lane := range lanes {
			lanes[lane] = least + random.Int64N(most-least)
			colour += lanes[lane] << (16 * lane)
		}
		require.Equal(t, plainTexel(lanes), texel(uint64(colour)), "%v", lanes)
	}
}

// plainChroma interpolates one signal at a texel, as HalfRow describes.
func plainChroma(near, far []byte, x int) float64 {
	own := x / 2
	other := max(own-1, 0)
	if x%2 == 1 {
		other = min(own+1, len(near)-1)
	}
	across := func(row []byte) float64 { return 0.75*float64(row[own]) + 0.25*float64(row[other]) }
	return 0.75*across(near) + 0.25*across(far)
}

func TestHalfRowAgreesWithPlainInterpolation(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	noise := func(length int) []byte {
		data := make([]byte, length)
		_, _ = random.Read(data)
		return data
	}
	for width := 1; width <= 64; width++ {
		pairs := (width + 1) / 2
		y := noise(width)
		near := Chroma{Cb: noise(pairs), Cr: noise(pairs)}
		far := Chroma{Cb: noise(pairs), Cr: noise(pairs)}
		got := make([]byte, 4*width)
		Full().HalfRow(got, y, near, far, make([]uint64, pairs))
		for x := range width {
			blue := plainChroma(near.Cb, far.Cb, x) - 128
			red := plainChroma(near.Cr, far.Cr, x) - 128
			for channel, want := range plainColour(float64(y[x]), blue, red) {
				require.InDelta(t, want, got[4*x+channel], tolerance, "channel %d of texel %d of %d", channel, x, width)
			}
		}
	}
}
