package game

import (
	"errors"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheWorldIsLiveHeap(t *testing.T) {
	runtime.GC()
	gauge := newHeapGauge()
	world := NewWorld(8 << 20)
	runtime.GC()
	gauge.sample(0)
	assert.InDelta(t, 9<<20, gauge.peakGrowth, 1<<20)
	runtime.KeepAlive(world)
}

func TestTheLoopSeesWhatTheWorkDoesToTheHeap(t *testing.T) {
	world := NewWorld(8 << 20)
	quiet, err := world.Beside(func() error { return nil })
	require.NoError(t, err)
	assert.Positive(t, quiet.Count)
	assert.GreaterOrEqual(t, quiet.Slowest, quiet.Median)
	assert.Less(t, quiet.HeapGrowth, int64(1<<20))
	assert.Zero(t, quiet.Collections)

	var held []byte
	failure := errors.New("the work failed")
	busy, err := world.Beside(func() error {
		held = make([]byte, 32<<20)
		runtime.GC()
		return failure
	})
	require.ErrorIs(t, err, failure)
	assert.InDelta(t, len(held), busy.HeapGrowth, 1<<20)
	assert.Positive(t, busy.Collections)
	runtime.KeepAlive(held)
}
