package jpeg

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// plainTransform is the inverse DCT as section A.3.3 of ITU-T T.81 defines it. Both tables go row by row.
func plainTransform(coefficients *[64]int) (samples [64]float64) {
	basis := func(frequency, position int) float64 {
		if frequency == 0 {
			return 1 / math.Sqrt2
		}
		return math.Cos(float64((2*position+1)*frequency) * math.Pi / 16)
	}
	for at := range samples {
		sum := 0.0
		for place, coefficient := range coefficients {
			sum += float64(coefficient) * basis(place%8, at%8) * basis(place/8, at/8)
		}
		samples[at] = min(max(sum/4+128, 0), 255)
	}
	return samples
}

// expectPlainSamples compares the kernel with its twin.
func expectPlainSamples(t *testing.T, coefficients *[64]int, flat bool) {
	t.Helper()
	var b block
	for place, coefficient := range coefficients {
		b[place/2] += int64(coefficient) << (place % 2 * 32)
	}
	const pitch = 11
	got := make([]byte, 8*pitch)
	b.transform(got, pitch, flat)
	require.Zero(t, b, "the block is left for the next one")

	// Rounding to a byte takes 0.5 of this, and the bits that are dropped between the passes take the rest.
	const tolerance = 0.75
	for at, want := range plainTransform(coefficients) {
		require.InDelta(t, want, got[at/8*pitch+at%8], tolerance, "sample %d of %v", at, *coefficients)
	}
}

// One large coefficient alone magnifies an error in any constant that it meets.
func TestTransformOfEachCoefficient(t *testing.T) {
	for place := range 64 {
		for _, value := range []int{-1023, -500, -3, 1, 77, 701, 1023} {
			var coefficients [64]int
			coefficients[place] = value
			expectPlainSamples(t, &coefficients, false)
			if place == 0 {
				expectPlainSamples(t, &coefficients, true)
			}
		}
	}
}

// Neighbours share a word, so a carry between them shows only where both are set.
func TestTransformOfRandomBlocks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var coefficients [64]int
		most := 1 << random.IntN(9)
		for range 1 + random.IntN(64) {
			coefficients[random.IntN(64)] = random.IntN(2*most+1) - most
		}
		expectPlainSamples(t, &coefficients, false)
	}
}
