package blockformat

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// These tests compare each function that works on several fields of a word with a twin that takes one at a time.

func TestLanesChannelByChannel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var a, b [4]int32
		var lighter, darker, mixed uint32
		weight := random.Int32N(65)
		for c := range 4 {
			a[c], b[c] = random.Int32N(256), random.Int32N(256)
			lighter |= uint32(min(a[c]+b[c], 255)) << (8 * c)
			darker |= uint32(max(a[c]-b[c], 0)) << (8 * c)
			mixed |= uint32(a[c]*(64-weight)+b[c]*weight) / 64 << (8 * c)
		}
		first := LanesOf(a[0], a[1], a[2], a[3])
		second := LanesOf(b[0], b[1], b[2], b[3])
		require.Equal(t, lighter, first.Lighter(second).RGBA8())
		require.Equal(t, darker, first.Darker(second).RGBA8())
		require.Equal(t, mixed, (Mix(first, second, uint8(weight)) >> 6).RGBA8())
		for c := range uint(4) {
			require.EqualValues(t, a[c], (first&Channel(c))>>LaneOf(c))
		}
	}
}

func TestNearestIsTheFirstOfTheBest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		values := Alpha{Base: random.Int32N(256), Multiplier: random.Int32N(16), Table: random.Int32N(16)}.Values()
		alpha := random.Int32N(256)
		wantIndex, wantDistance := 0, int32(256)
		for n, value := range values {
			if distance := max(value, alpha) - min(value, alpha); distance < wantDistance {
				wantIndex, wantDistance = n, distance
			}
		}
		index, distance := Nearest(&values, alpha)
		require.EqualValues(t, wantIndex, index)
		require.Equal(t, wantDistance, distance)
	}
}

func TestMode5FieldByField(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		rotation := random.Uint64N(4)
		colour, alpha := random.Uint64N(1<<42), random.Uint64N(1<<16)
		weights := [2]uint32{random.Uint32() &^ 2, random.Uint32() &^ 2}
		var block [16]byte
		PutMode5(&block, rotation, colour, alpha, weights[0], weights[1])

		in := BitsOf(block[:])
		require.EqualValues(t, 1<<5, in.Take(6))
		require.Equal(t, rotation, in.Take(2))
		require.Equal(t, colour, in.Take(42))
		require.Equal(t, alpha, in.Take(16))
		for _, want := range weights {
			require.EqualValues(t, want%4, in.Take(1))
			require.EqualValues(t, want/4, in.Take(30))
		}
	}
}

func TestMode5GivesEveryValueExactly(t *testing.T) {
	for value := range 256 {
		ends := int(ExactInMode5(uint8(value)))
		require.Less(t, ends, 1<<14)
		first, second := Replicate(ends%128, 7, 8), Replicate(ends/128, 7, 8)
		require.Equal(t, value, (first*43+second*21+32)/64)
	}
}
