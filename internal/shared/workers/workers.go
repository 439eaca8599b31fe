// Package workers shares work between a bounded number of goroutines.
package workers

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Default is how many goroutines share work, the caller's included. More than four seldom gain: memory bandwidth runs
// out.
func Default() int { return min(runtime.GOMAXPROCS(0), 4) }

// Helpers has a slot for each goroutine that may be borrowed, and holds a value for each that is. With no slots,
// the caller does all the work.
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

// Borrow reports whether a helper is free. If so, the caller may start a goroutine, which ends with Return.
func (h Helpers) Borrow() bool {
	select {
	case h <- struct{}{}:
		return true
	default:
		return false
	}
}

// Return gives a borrowed helper back.
func (h Helpers) Return() { <-h }

// sharing is one call of Share.
type sharing struct {
	ctx   context.Context
	count int
	piece func(int) error

	taken       atomic.Int64          // claims, of which count are granted, so the two ends never cross
	front, back atomic.Int64          // pieces taken from each end
	failure     atomic.Pointer[error] // the first
	panicked    atomic.Pointer[any]   // the first
	others      sync.WaitGroup
}

// A large texture is shared out band by band, which must make no garbage.
var sharings = sync.Pool{New: func() any { return new(sharing) }}

// Share does count pieces of work with whichever helpers are free, and never waits for one to become so. The caller
// works from the front and the helpers from the back, so that they seldom write to neighbouring memory. A panic
// in any piece reaches the caller, once the others have stopped.
func (h Helpers) Share(ctx context.Context, count int, piece func(int) error) error {
	s := sharings.Get().(*sharing)
	s.ctx = ctx
	s.count = count
	s.piece = piece
	// One piece is left for the caller.
	for range min(cap(h), count-1) {
		if h.Borrow() {
			s.others.Add(1)
			go s.help(h)
		}
	}
	s.work(false)
	s.others.Wait()
	failure := s.failure.Load()
	panicked := s.panicked.Load()
	*s = sharing{}
	sharings.Put(s)
	if panicked != nil {
		panic(*panicked)
	}
	if failure != nil {
		return *failure
	}
	return nil
}

func (s *sharing) help(h Helpers) {
	s.work(true)
	// The helper goes back first, so that it is free by the time that Share returns.
	h.Return()
	s.others.Done()
}

func (s *sharing) work(backwards bool) {
	defer func() {
		if cause := recover(); cause != nil {
			s.panicked.CompareAndSwap(nil, new(cause))
		}
	}()
	for s.failure.Load() == nil && s.panicked.Load() == nil {
		i, ok := s.take(backwards)
		if !ok {
			return
		}
		if err := s.do(i); err != nil {
			s.failure.CompareAndSwap(nil, new(err))
		}
	}
}

// take claims the next piece from one end, if any is left.
func (s *sharing) take(backwards bool) (i int, ok bool) {
	if s.taken.Add(1) > int64(s.count) {
		return 0, false
	}
	if backwards {
		return s.count - int(s.back.Add(1)), true
	}
	return int(s.front.Add(1)) - 1, true
}

// do does one piece, unless the context has ended.
func (s *sharing) do(i int) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	return s.piece(i)
}
