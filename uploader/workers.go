package uploader

import (
	"context"
	"sync"
	"sync/atomic"
)

// helpers holds a token for each goroutine that a large host copy has borrowed.
type helpers chan struct{}

// share does count pieces of work with whichever helpers are free, and never waits for one to become so.
func (h helpers) share(ctx context.Context, count int, piece func(int) error) error {
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		others  sync.WaitGroup
	)
	work := func() {
		for i := next.Add(1) - 1; i < int64(count) && failure.Load() == nil; i = next.Add(1) - 1 {
			err := ctx.Err()
			if err == nil {
				err = piece(int(i))
			}
			if err != nil {
				failure.CompareAndSwap(nil, new(err))
			}
		}
	}
	for range min(cap(h), count-1) {
		select {
		case h <- struct{}{}:
			others.Go(func() {
				work()
				<-h
			})
		default:
		}
	}
	work()
	others.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}
