package mip

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// These tests compare each function that works on several fields of a word with a twin that takes one at a time.

func TestHalvingChannelByChannel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		upper, lower := run(noise(random, len(run{}))), run(noise(random, len(run{})))
		var want, got halfRun
		for at := range want {
			left := at/4*8 + at%4
			total := uint32(upper[left]) + uint32(upper[left+4]) + uint32(lower[left]) + uint32(lower[left+4])
			want[at] = uint8(math.RoundToEven(float64(total) / 4))
			require.Equal(t, want[at], meanOfFour(total))
		}
		halvePlain(&got, &upper, &lower)
		require.Equal(t, want, got)
	}
}

func TestBlendingTwoNumbersAtOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		const whole = 1 << shareBits
		moved := random.Uint64N(whole + 1)
		var words [3]uint64
		var want uint64
		for _, half := range []int{0, 32} {
			for n, share := range []uint64{whole - moved, whole, moved} {
				value := random.Uint64N(1 << 16)
				words[n] |= value << half
				want += share * value << half
			}
		}
		require.Equal(t, want, blend(words[0], words[1], words[2], moved))
	}
}

func TestChannelsSplitAndJoin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		texel := noise(random, 4)
		even, odd := splitChannels(le.Uint32(texel))
		require.Equal(t, uint64(texel[0])|uint64(texel[2])<<32, even)
		require.Equal(t, uint64(texel[1])|uint64(texel[3])<<32, odd)
		require.Equal(t, le.Uint32(texel), joinChannels(even, odd))
	}
}

func TestOnlyAlphaDecidesWhatIsOpaque(t *testing.T) {
	for row := range 3 {
		for at := range opaqueRun {
			changed := opaqueRun
			changed[at]--
			p := patch{rows: [3]*oddRun{&opaqueRun, &opaqueRun, &opaqueRun}}
			p.rows[row] = &changed
			require.Equal(t, at%4 != 3, p.isOpaque(), "row %d, byte %d", row, at)
		}
	}
}
