package workers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWorkRunsSideBySideWithinTheCap(t *testing.T) {
	for _, c := range []struct{ helpers, copies, together int }{{0, 1, 1}, {0, 2, 2}, {2, 1, 3}, {2, 2, 4}} {
		var present, most, done atomic.Uint64
		full := make(chan struct{})
		open := sync.OnceFunc(func() { close(full) })
		// Each piece is held until the expected number have been there together.
		piece := func(i int) error {
			now := present.Add(1)
			defer present.Add(^uint64(0))
			for seen := most.Load(); now > seen && !most.CompareAndSwap(seen, now); {
				seen = most.Load()
			}
			if now == uint64(c.together) {
				open()
			}
			<-full
			runtime.Gosched() // lets any goroutine too many show itself
			done.Add(1 << (2 * i))
			return nil
		}
		h := make(Helpers, c.helpers)
		var copies sync.WaitGroup
		for range c.copies {
			copies.Go(func() { assert.NoError(t, Lent(h.Lend(t.Context())).Share(t.Context(), 16, piece)) })
		}
		copies.Wait()
		require.EqualValues(t, c.together, most.Load(), "%+v", c)
		require.EqualValues(t, 0x55555555*uint64(c.copies), done.Load(), "each piece is done once")
	}
}
