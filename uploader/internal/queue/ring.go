package queue

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

const (
	maxChunkSize    = 2 << 20 // small enough that the queue drains one chunk while the next is filled
	maxReadbackRing = 8 << 20
	maxSmallWrite   = 1 << 20
	maxZeroCopies   = 4096
)

// staging is a buffer for one direction. An eighth of the upload buffer is a reserve for small writes in batches, so
// that a render thread finds room when a loader has filled the rest.
type staging struct {
	size     int
	readback bool

	buffer        *memory.Staging // nil until it is needed
	opening       bool
	main, reserve ring
}

func (st *staging) chunkSize() int { return min(maxChunkSize, st.size/4) }

func (st *staging) smallSize() int { return min(maxSmallWrite, st.size/32) }

// Batch is work that is submitted together.
type Batch struct {
	Work
	reserved int // its bytes in the reserve; the Scheduler's lock guards this
}

// ring is part of a buffer, whose spans are taken and given back in order.
type ring struct {
	start, end, atom, used int

	spans []span // oldest first, from head on
	head  int
	first uint64 // the id of spans[0]
}

// span is reusable once its holder has let go and the submission that uses it has finished.
type span struct {
	ring       *ring
	id         uint64
	start, end int
	held       bool
	until      serials
	owner      *Batch // in the reserve
}

func (r *ring) reclaim(finished *Work) {
	for ; r.head < len(r.spans) && !r.spans[r.head].held && finished.covers(r.spans[r.head].until); r.head++ {
		oldest := &r.spans[r.head]
		r.used -= oldest.end - oldest.start
		if oldest.owner != nil {
			oldest.owner.reserved -= oldest.end - oldest.start
		}
	}
	if r.head > len(r.spans)/2 {
		r.spans = slices.Delete(r.spans, 0, r.head)
		r.first = r.first + uint64(r.head)
		r.head = 0
	}
}

// take holds a span that covers whole atoms. An empty ring starts again from the front, where the cache is warm.
func (r *ring) take(size, alignment int, owner *Batch) (span, bool) {
	size = blocks.RoundUp(size, r.atom)
	alignment = leastCommonMultiple(alignment, r.atom)
	start := blocks.RoundUp(r.start, alignment)
	end := r.end
	if r.head < len(r.spans) {
		oldest, newest := &r.spans[r.head], &r.spans[len(r.spans)-1]
		switch after := blocks.RoundUp(newest.end, alignment); {
		case newest.start < oldest.start:
			start, end = after, oldest.start
		case after+size <= end:
			start = after
		default:
			end = oldest.start
		}
	}
	if start+size > end {
		return span{}, false
	}
	r.used += size
	if owner != nil {
		owner.reserved += size
	}
	r.spans = append(r.spans, span{
		ring:  r,
		id:    r.first + uint64(len(r.spans)),
		start: start,
		end:   start + size,
		held:  true,
		owner: owner,
	})
	return r.spans[len(r.spans)-1], true
}

// allows keeps the reserve fair. A batch may hold no more than it leaves free, so a greedy one leaves room for the
// next. Loaders may have a new batch for each texture, so first uploads also leave a quarter for updates.
func (r *ring) allows(owner *Batch, size int, first bool) bool {
	left := r.end - r.start - r.used - size
	return owner.reserved+size <= left && (!first || left >= (r.end-r.start)/4)
}

// hold returns a span of the staging buffer, waiting until there is room.
func (c *copier) hold(ctx context.Context, size int) (span, error) {
	s := c.Scheduler
	if !s.table.Has("vkDestroyDevice") {
		return span{}, fmt.Errorf("%w: the device was closed before its Uploader", vk.ErrInvalidArgument)
	}
	for err := ctx.Err(); ; err = cmp.Or(err, ctx.Err()) {
		if err != nil {
			return span{}, err
		}
		var taken span
		s.mu.Lock()
		taken, err = c.take(size)
		if taken.held || err != nil {
			s.mu.Unlock()
			return taken, err
		}
		err = s.unlockAndMakeRoom(ctx, c.staging)
	}
}

// take returns a span that is not held if there is no room.
func (c *copier) take(size int) (span, error) {
	s := c.Scheduler
	st := c.staging
	alignment := c.alignment
	if st.buffer == nil {
		return span{}, nil
	}
	st.main.reclaim(&s.finished)
	if taken, ok := st.main.take(size, alignment, nil); ok {
		return taken, nil
	}
	if err := s.reap(); err != nil {
		return span{}, err
	}
	st.main.reclaim(&s.finished)
	taken, ok := st.main.take(size, alignment, nil)
	st.reserve.reclaim(&s.finished)
	if !ok && c.small != nil && st.reserve.allows(c.small, size, c.first) {
		taken, _ = st.reserve.take(size, alignment, c.small)
	}
	return taken, nil
}

// unlockAndMakeRoom creates the buffer, or waits for whatever stands in the way.
func (s *Scheduler) unlockAndMakeRoom(ctx context.Context, st *staging) error {
	if st.buffer == nil && !st.opening {
		st.opening = true
		s.mu.Unlock()
		return s.open(st)
	}
	if st.buffer != nil && !st.main.spans[st.main.head].held {
		until := st.main.spans[st.main.head].until
		s.mu.Unlock()
		return s.wait(ctx, until)
	}
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	changed := s.changed
	s.mu.Unlock()
	select {
	case <-changed:
	case <-ctx.Done():
	}
	return nil
}

func (s *Scheduler) open(st *staging) error {
	families := s.families
	if st.readback {
		families = nil
	}
	buffer, err := s.pool.NewStaging(st.size, st.readback, families)
	s.mu.Lock()
	defer s.mu.Unlock()
	st.buffer = buffer
	st.opening = false
	if err == nil {
		split := len(buffer.Mapped)
		if !st.readback {
			split -= split / 8
		}
		st.main = ring{end: split, atom: buffer.Atom}
		st.reserve = ring{start: split, end: len(buffer.Mapped), atom: buffer.Atom}
		s.ringBytes.Add(buffer.AllocationSize)
	}
	s.announce()
	return s.Observe(err)
}

// release lets go of a span, which stays in use until some work has finished.
func (s *Scheduler) release(held span, until serials) {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := &held.ring.spans[held.id-held.ring.first]
	taken.held = false
	taken.until = until
	s.announce()
}

func (s *Scheduler) announce() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

func leastCommonMultiple(a, b int) int {
	divisor := a
	for rest := b; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	return a / divisor * b
}
