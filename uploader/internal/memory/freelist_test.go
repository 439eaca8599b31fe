package memory

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTakesTheLowestFitAndJoinsWhatReturns(t *testing.T) {
	const size = 512
	random := rand.New(rand.NewPCG(1, 2))
	list, used := newFreeList(size), make([]bool, size)
	var taken []span
	mark := func(s span, value bool) {
		for i := s.start; i < s.end; i++ {
			used[i] = value
		}
	}
	lowestFit := func(length, alignment uint64) (uint64, bool) {
		for start := uint64(0); start+length <= size; start += alignment {
			if !slices.Contains(used[start:start+length], true) {
				return start, true
			}
		}
		return 0, false
	}
	for range 20_000 {
		if len(taken) > 0 && random.IntN(5) < 2 {
			i := random.IntN(len(taken))
			list.put(taken[i].start, taken[i].end-taken[i].start)
			mark(taken[i], false)
			taken = slices.Delete(taken, i, i+1)
			continue
		}
		length, alignment := 1+random.Uint64N(48), uint64(1)<<random.IntN(6)
		want, fits := lowestFit(length, alignment)
		got, ok := list.take(length, alignment)
		require.Equal(t, fits, ok)
		require.Equal(t, want, got)
		if ok {
			taken = append(taken, span{got, got + length})
			mark(taken[len(taken)-1], true)
		}
	}
	available := list.available
	for _, s := range taken {
		available += s.end - s.start
		list.put(s.start, s.end-s.start)
	}
	require.EqualValues(t, size, available)
	require.Equal(t, newFreeList(size), list)
}

func TestTheZeroListHasNoRoom(t *testing.T) {
	_, ok := new(freeList).take(1, 1)
	require.False(t, ok)
}
