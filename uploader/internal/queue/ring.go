package queue

import (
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
//
// The Scheduler's mu guards the fields from buffer on. Whoever holds a span may use the buffer without it.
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
	reserved int // its bytes in the reserve; the Scheduler's mu guards this
}

// ring is part of a buffer, whose spans are taken and given back in order. Its methods need the Scheduler's mu.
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

// reclaim gives back the oldest spans, up to the first that is still in use.
func (r *ring) reclaim(finished *Work) {
	for ; r.head < len(r.spans); r.head++ {
		oldest := &r.spans[r.head]
		if oldest.held || !finished.covers(oldest.until) {
			break
		}
		size := oldest.end - oldest.start
		r.used -= size
		if oldest.owner != nil {
			oldest.owner.reserved -= size
		}
	}
	// The list is moved down only once most of it is dead, which keeps the cost for each span constant.
	if r.head > len(r.spans)/2 {
		r.spans = slices.Delete(r.spans, 0, r.head)
		r.first += uint64(r.head)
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
		after := blocks.RoundUp(newest.end, alignment)
		switch {
		case newest.start < oldest.start: // the spans have wrapped round, so the room is between them
			start, end = after, oldest.start
		case after+size <= end:
			start = after
		default: // this span wraps round to the front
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
	capacity := r.end - r.start
	left := capacity - r.used - size
	if first && left < capacity/4 {
		return false
	}
	return owner.reserved+size <= left
}

// hold returns a span of the staging buffer, waiting until there is room. The caller releases it.
func (c *copier) hold(ctx context.Context, size int) (span, error) {
	if !c.table.Has("vkDestroyDevice") {
		return span{}, fmt.Errorf("%w: the device was closed before its Uploader", vk.ErrInvalidArgument)
	}
	for {
		if err := ctx.Err(); err != nil {
			return span{}, err
		}
		taken, inTheWay, err := c.tryHold(size)
		if taken.held || err != nil {
			return taken, err
		}
		if err := c.overcome(ctx, inTheWay); err != nil {
			return span{}, err
		}
	}
}

// obstacle is why a staging buffer has no room. It is found under mu, and overcome without it. One field is set.
type obstacle struct {
	mustOpen bool            // there is no buffer, and it falls to the finder to create it
	changed  <-chan struct{} // someone else is creating the buffer, or holds its oldest span
	until    serials         // the work that uses the oldest span
}

// tryHold returns a span, or else what stands in the way. It does both under one lock, so that no change is missed.
func (c *copier) tryHold(size int) (span, obstacle, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken, err := c.take(size)
	if taken.held || err != nil {
		return taken, obstacle{}, err
	}
	st := c.staging
	if st.buffer == nil && !st.opening {
		st.opening = true
		return span{}, obstacle{mustOpen: true}, nil
	}
	if st.buffer != nil {
		oldest := &st.main.spans[st.main.head] // an empty ring would have had room
		if !oldest.held {
			return span{}, obstacle{until: oldest.until}, nil
		}
	}
	if c.changed == nil {
		c.changed = make(chan struct{})
	}
	return span{}, obstacle{changed: c.changed}, nil
}

// take returns a span that is not held if there is no room. The caller holds mu.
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
	// Only when the ring seems full is the driver asked what has finished.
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

// overcome creates the buffer, or waits for whatever stands in the way. The caller holds neither the token nor mu.
func (c *copier) overcome(ctx context.Context, o obstacle) error {
	switch {
	case o.mustOpen:
		return c.openStaging(c.staging)
	case o.changed != nil:
		select {
		case <-o.changed:
		case <-ctx.Done(): // which hold then reports
		}
		return nil
	}
	return c.wait(ctx, o.until)
}

// openStaging creates the buffer, for the one caller that has set st.opening. It takes mu only afterwards.
func (s *Scheduler) openStaging(st *staging) error {
	families := s.families
	if st.readback {
		families = nil // only the graphics queue reads back
	}
	buffer, err := s.pool.NewStaging(st.size, st.readback, families)
	s.mu.Lock()
	defer s.mu.Unlock()
	st.buffer = buffer
	st.opening = false
	if err == nil {
		split := len(buffer.Mapped)
		if !st.readback {
			split -= split / 8 // the reserve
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

// announce wakes all who wait for a ring to open, or for a span to be let go. The caller holds mu.
func (s *Scheduler) announce() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

func leastCommonMultiple(a, b int) int {
	// Euclid's algorithm finds the greatest common divisor.
	divisor, rest := a, b
	for rest != 0 {
		remainder := divisor % rest
		divisor = rest
		rest = remainder
	}
	return a / divisor * b
}
