// Package workers shares work between a bounded number of goroutines.
package workers

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Default is how many goroutines share work, the caller's included. More than four seldom gain: memory bandwidth runs out.
func Default() int { return min(runtime.GOMAXPROCS(0), 4) }

// Helpers holds a token for each goroutine that has been borrowed. With none, the caller does all the work.
type Helpers chan struct{}

type contextKey struct{}

// Lend offers the helpers to whatever is called with the context. It is how package texture gets an Uploader's.
func (h Helpers) Lend(ctx context.Context) context.Context {
	return context.WithValue(ctx, contextKey{}, h)
}

// Lent returns the context's helpers, if it has any.
func Lent(ctx context.Context) Helpers {
	h, _ := ctx.Value(contextKey{}).(Helpers)
	return h
}

// Share does count pieces of work with whichever helpers are free, and never waits for one to become so. The caller
// works from the front and the helpers from the back, so that they seldom write to neighbouring memory.
func (h Helpers) Share(ctx context.Context, count int, piece func(int) error) error {
	var state struct {
		taken   atomic.Int64
		ends    [2]atomic.Int64
		failure atomic.Pointer[error]
		others  sync.WaitGroup
	}
	work := func(end int) {
		for state.taken.Add(1) <= int64(count) && state.failure.Load() == nil {
			i, err := int(state.ends[end].Add(1))-1, ctx.Err()
			if end == 1 {
				i = count - 1 - i
			}
			if err == nil {
				err = piece(i)
			}
			if err != nil {
				state.failure.CompareAndSwap(nil, new(err))
			}
		}
	}
	for range min(cap(h), count-1) {
		select {
		case h <- struct{}{}:
			state.others.Go(func() {
				work(1)
				<-h
			})
		default:
		}
	}
	work(0)
	state.others.Wait()
	if err := state.failure.Load(); err != nil {
		return *err
	}
	return nil
}
