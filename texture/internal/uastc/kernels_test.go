package uastc

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// These tests compare each function that works on several fields of a word with a twin that takes one at a time.

// rounds calls a check many times, with the same random numbers in every run.
func rounds(check func(random *rand.Rand)) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		check(random)
	}
}

// field returns the nth field of some width.
func field(word uint64, n, width int) uint64 { return word >> (n * width) & (1<<width - 1) }

// packed returns a word of fields, which a function gives.
func packed(count, width int, value func(n int) uint64) (word uint64) {
	for n := range count {
		word |= value(n) << (n * width)
	}
	return word
}

// someBytes returns eight bytes, of which many are at the ends of their range, where carries go wrong.
func someBytes(random *rand.Rand) uint64 {
	return packed(8, 8, func(int) uint64 {
		return [...]uint64{0, 255, random.Uint64N(256), random.Uint64N(256)}[random.IntN(4)]
	})
}

func TestWeightsChangeWidth(t *testing.T) {
	rounds(func(random *rand.Rand) {
		word := random.Uint64()
		want := packed(16, 2, func(n int) uint64 { return 3 * field(word, 2*n, 1) })
		require.EqualValues(t, want, widenFrom1(uint32(word)))

		for width, widen := range map[int]func(uint64) uint64{2: widenFrom2, 3: widenFrom3} {
			want = packed(16, 4, func(n int) uint64 {
				weight := int(field(word, n, width))
				return uint64(blockformat.Replicate(weight, width, 4))
			})
			require.Equal(t, want, widen(field(word, 0, 16*width)), "from %d bits", width)
		}

		rest := random.Uint64N(1 << 16)
		want = packed(16, 4, func(n int) uint64 {
			weight := blockformat.Bits{Low: word, High: rest}.Field(uint(5*n), 5).Low
			return uint64(fourBitWeights[weight])
		})
		require.Equal(t, want, narrowFrom5(word, rest))

		want = packed(16, 2, func(n int) uint64 { return field(word, 2*n, 2) })
		require.EqualValues(t, want, firstPlane(word))

		width := 1 + random.IntN(5)
		s := newSpreader(uint8(width))
		want = packed(8, 8, func(n int) uint64 { return field(word, n, width) })
		require.Equal(t, want, s.spread(field(word, 0, 8*width)))
	})
}

func TestBitsMove(t *testing.T) {
	rounds(func(random *rand.Rand) {
		low, high := random.Uint64(), random.Uint64()
		from := 1 + random.IntN(127)
		want := packed(64, 1, func(n int) uint64 {
			if from+n < 64 {
				return field(low, from+n, 1)
			}
			return field(high, from+n-64, 1)
		})
		require.Equal(t, want, bitsFrom(low, high, uint8(from)))

		at := 1 + random.IntN(63)
		want = packed(63, 1, func(n int) uint64 {
			if n >= at {
				n++
			}
			return field(low, n, 1)
		})
		require.Equal(t, want, dropZero(low&^(1<<at), uint8(at)))

		want = packed(8, 8, func(n int) uint64 { return field(low, n^1, 8) })
		require.Equal(t, want, swapped(low, lowBytes, 8))
	})
}

func TestEndsForMode6(t *testing.T) {
	plain := func(end uint64) (quantised, p uint64) {
		odd := 0
		for c := range 4 {
			odd += int(field(end, c, 16) % 2)
		}
		if odd > 2 {
			p = 1
		}
		return packed(4, 16, func(c int) uint64 { return min((field(end, c, 16)+1-p)/2, 127) }), p
	}
	rounds(func(random *rand.Rand) {
		var ends [2]uint64
		for n := range ends {
			end := someBytes(random) & lowBytes
			want, wantP := plain(end)
			got, gotP := quantiseForMode6(end)
			require.Equal(t, want, got)
			require.Equal(t, wantP, gotP)
			ends[n] = got
		}
		want := packed(8, 7, func(n int) uint64 { return field(ends[n%2], n/2, 16) })
		require.Equal(t, want, packForMode6(ends[0], ends[1]))
	})
}

func TestEndsByChannel(t *testing.T) {
	rounds(func(random *rand.Rand) {
		ends := someBytes(random)
		want := packed(4, 16, func(c int) uint64 { return field(ends, c/3, 16) })
		require.Equal(t, want, fromLuminance(ends))

		want = packed(4, 16, func(c int) uint64 { return 257 * field(ends, c, 8) })
		require.Equal(t, want, widenTo16(uint32(ends)))

		var low, high uint64
		for c := range 3 {
			low += field(ends, 2*c, 8)
			high += field(ends, 2*c+1, 8)
		}
		require.Equal(t, high < low, growsDarker(ends))

		channel := random.IntN(4)
		want = packed(4, 16, func(c int) uint64 {
			if c == channel {
				c = 3
			}
			return field(ends, c, 16)
		})
		exchanged, taken := exchangeAlpha(ends, uint(channel))
		require.Equal(t, want, exchanged)
		require.Equal(t, field(ends, channel, 16), taken)
	})
}

func TestRampMixesAsASTCDoes(t *testing.T) {
	rounds(func(random *rand.Rand) {
		ends := someBytes(random)
		weight := random.Uint64N(65)
		want := packed(4, 8, func(c int) uint64 {
			low, high := 257*field(ends, 2*c, 8), 257*field(ends, 2*c+1, 8)
			return (low*(64-weight) + high*weight + 32) / 64 >> 8
		})
		require.EqualValues(t, want, newRamp(ends).at(uint8(weight)))
	})
}

func TestLumasMeetBorders(t *testing.T) {
	plainLuma := func(red, green, blue int32) int32 { return 54*red + 183*green + 19*blue }
	rounds(func(random *rand.Rand) {
		word := someBytes(random)
		byteAt := func(n int) int32 { return int32(field(word, n, 8)) }
		luma := plainLuma(byteAt(0), byteAt(1), byteAt(2))
		require.EqualValues(t, luma, lumaOf(inLanes(uint32(word))))

		base := [3]int32{byteAt(4), byteAt(5), byteAt(6)}
		table := random.Uint64N(8)
		var colours [4]int32
		for n, step := range blockformat.Intensities[table] {
			shade := func(c int) int32 { return min(max(base[c]+step, 0), 255) }
			colours[n] = plainLuma(shade(0), shade(1), shade(2))
		}
		border := (colours[1] + colours[2]) / 2
		place := random.UintN(4)
		for _, luma := range []int32{luma, border, border + 1} {
			want := packed(3, borderBits, func(n int) uint64 {
				if 2*luma >= colours[n]+colours[n+1] {
					return 1 << place
				}
				return 0
			})
			require.Equal(t, want, reaches(uint64(luma), borderLanes(&base, table), place))
		}
	})
}
