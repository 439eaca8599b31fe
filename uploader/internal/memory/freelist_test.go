package memory

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/stretchr/testify/require"
)

type span struct{ start, end uint64 }

// firstRun returns the start and the end of the first free run of at least a length.
func firstRun(used []bool, length uint64) (run span, ok bool) {
	for i := range uint64(len(used)) + 1 {
		if i < uint64(len(used)) && !used[i] {
			continue
		}
		run.end = i
		if run.end-run.start >= length {
			return run, true
		}
		run.start = i + 1
	}
	return span{}, false
}

func TestTakesTheLowestFitAndJoinsWhatReturns(t *testing.T) {
	const size = 512
	random := rand.New(rand.NewPCG(1, 2))
	list := newFreeList(size)
	used := make([]bool, size)
	var taken []span
	mark := func(s span, value bool) {
		for i := s.start; i < s.end; i++ {
			used[i] = value
		}
	}
	for range 20_000 {
		if len(taken) > 0 && random.IntN(5) < 2 {
			i := random.IntN(len(taken))
			list.put(taken[i].start, taken[i].end-taken[i].start)
			mark(taken[i], false)
			taken = slices.Delete(taken, i, i+1)
			continue
		}
		length := 1 + random.Uint64N(48)
		alignment := uint64(1) << random.IntN(6)
		run, fits := firstRun(used, length)
		if fits && blocks.RoundUp(run.start, alignment)+length > run.end {
			run, fits = firstRun(used, length+alignment-1)
		}
		got, ok := list.take(length, alignment)
		require.Equal(t, fits, ok)
		if ok {
			require.Equal(t, blocks.RoundUp(run.start, alignment), got)
			taken = append(taken, span{start: got, end: got + length})
			mark(taken[len(taken)-1], true)
		}
	}
	for _, s := range taken {
		list.put(s.start, s.end-s.start)
	}
	_, ok := list.take(size, 1)
	require.True(t, ok, "the ranges were not joined")
}

func (l *freeList) depth(n int32) int {
	if n == 0 {
		return 0
	}
	return 1 + max(l.depth(l.nodes[n].left), l.depth(l.nodes[n].right))
}

func TestManyRangesStayShallowAndReturnWithoutAllocating(t *testing.T) {
	const count = 100_000
	list := newFreeList(2 * count)
	for range 2 * count {
		list.take(1, 1)
	}
	offset := uint64(0)
	require.Zero(t, testing.AllocsPerRun(count-1, func() {
		list.put(offset, 1)
		offset += 2
	}))
	require.Less(t, list.depth(list.root), 50)
}
