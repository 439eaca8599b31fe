package astc

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// plainMix is "Weight Application" for one channel, step by step.
func plainMix(from, to int32, weight uint8, srgb bool) byte {
	if srgb {
		from, to = from<<8|0x80, to<<8|0x80
	} else {
		from, to = from<<8|from, to<<8|to
	}
	return byte((from*int32(64-weight) + to*int32(weight) + 32) / 64 >> 8)
}

func TestMixingInLanesIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	f := NewFootprint(4, 4)
	for round := range 4000 {
		b := block{partitions: 1, dualPlane: true, ownChannel: random.UintN(4)}
		e := &b.ends[0]
		for n := range e.from {
			e.from[n], e.to[n] = random.Int32N(256), random.Int32N(256)
		}
		srgb := round%2 == 0
		var want, got [64]byte
		for texel := range 16 {
			b.weights[0][texel], b.weights[1][texel] = uint8(random.IntN(65)), uint8(random.IntN(65))
			for n := range 4 {
				weight := b.weights[0][texel]
				if uint(n) == b.ownChannel {
					weight = b.weights[1][texel]
				}
				want[4*texel+n] = plainMix(e.from[n], e.to[n], weight, srgb)
			}
		}
		f.mixBytes(got[:], 16, &b, srgb)
		require.Equal(t, want, got)
	}
}
