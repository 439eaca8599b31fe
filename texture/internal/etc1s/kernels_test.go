package etc1s

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// These tests compare each function that works on several fields of a word with a twin that takes one at a time.

func TestSelectorsTexelByTexel(t *testing.T) {
	etc1Index := [4]uint32{3, 2, 0, 1} // by shade, darkest first
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		// Drawing from a few shades leaves some unused.
		var few [4]uint32
		for n := range few {
			few[n] = random.Uint32N(4)
		}
		fit := random.Uint64()

		var selector, weights uint32
		var indices uint64
		var want pattern
		for texel := range 16 {
			shade := few[random.IntN(4)]
			selector |= shade << (2 * texel)
			weight := uint32(fit>>(weightsAt+2*shade)) & 3
			weights |= weight << (2 * texel)

			byColumn := texel%4*4 + texel/4
			want.used |= 1 << shade
			want.colour |= etc1Index[shade] % 2 << byColumn
			want.colour |= etc1Index[shade] / 2 << (16 + byColumn)
			inEAC := 3 * (15 - byColumn)
			want.alpha |= uint64(shade) << inEAC
			indices |= (fit >> (3 * shade) & 7) << inEAC
		}
		require.Equal(t, want.used, shadesIn(selector))
		require.Equal(t, want, etcPattern(selector, true))
		require.Equal(t, weights, weightsOf(fit, selector))
		require.Equal(t, indices, indicesOf(fit, want.alpha))
	}
}

func TestEndsChangePlaces(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		var colour, want uint64
		for c := range 3 {
			low, high := random.Uint64N(128), random.Uint64N(128)
			colour |= (low | high<<7) << (14 * c)
			want |= (high | low<<7) << (14 * c)
		}
		require.Equal(t, want, swapEnds(colour))
	}
}
