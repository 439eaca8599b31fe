package scratch_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/internal/shared/scratch"
)

const mib = 1 << 20

func TestAPoolReusesAndStaysWithinItsLimit(t *testing.T) {
	pool := scratch.NewPool(4 * mib)
	first := pool.Get(mib - 100)
	pool.Put(first)
	assert.Same(t, &first[0], &pool.Get(mib)[0], "nearly equal needs share a buffer")

	large := pool.Get(5 * mib)
	small := [][]byte{first, pool.Get(2 * mib), pool.Get(2 * mib)}
	assert.EqualValues(t, 10*mib, pool.Bytes())
	pool.Put(large)
	for _, buffer := range small {
		pool.Put(buffer)
	}
	assert.EqualValues(t, 4*mib, pool.Bytes(), "the oldest has made room, and the large one was never kept")

	lent := pool.Get(1)
	assert.EqualValues(t, 4*mib+cap(lent), pool.Bytes(), "a small need does not take a large buffer")
	pool.Close()
	pool.Put(lent)
	assert.Zero(t, pool.Bytes())
}

func TestAnArenaGivesBackWhatCameAfterAMark(t *testing.T) {
	pool := scratch.NewPool(0)
	arena := &scratch.Arena{Pool: pool}
	kept := arena.Bytes(10)
	before, mark := pool.Bytes(), arena.Mark()
	dirty := arena.Bytes(64)
	for at := range dirty {
		dirty[at] = 0xFF
	}
	assert.Len(t, scratch.Make[uint64](arena, mib), mib)
	arena.Rewind(mark)
	assert.Equal(t, before, pool.Bytes())

	assert.Equal(t, make([]uint32, 16), scratch.Make[uint32](arena, 16))
	assert.Equal(t, make([]byte, 64), dirty, "that memory was used again, and cleared")
	assert.Equal(t, 10, cap(kept), "appending cannot reach a neighbour")
	arena.Release()
	assert.Zero(t, pool.Bytes())
}
