// Package scratch lends the memory that texels pass through on their way to an image, so that loading makes no garbage.
package scratch

import (
	"math/bits"
	"slices"
	"sync"
)

const smallestBuffer = 64 << 10

// Pool keeps buffers for reuse, up to a limit. A nil Pool takes each from the heap.
type Pool struct {
	mu         sync.Mutex // guards the other fields; Get lets go of it before it allocates
	free       [][]byte   // oldest first
	limit      int64
	kept, lent int64 // in bytes of capacity
}

// NewPool returns a pool that keeps at most limit bytes beside those that it has lent.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

// Get returns a buffer that holds whatever its last user left there.
func (p *Pool) Get(size int) []byte {
	if size == 0 {
		return nil
	}
	if p == nil {
		return make([]byte, size)
	}
	capacity := sizeClass(size)
	buffer := p.reuse(capacity)
	if buffer == nil {
		buffer = make([]byte, capacity)
	}
	return buffer[:size]
}

// sizeClass rounds up by at most an eighth, so that nearly equal needs share their buffers.
func sizeClass(size int) int {
	if size <= smallestBuffer {
		return smallestBuffer
	}
	topBit := bits.Len(uint(size)) - 1
	step := 1 << (topBit - 3) // an eighth of the power of two at or below size
	rounded := (size-1)/step*step + step
	return max(rounded, size) // in case of overflow
}

// reuse counts a buffer as lent, and returns it if there is one.
func (p *Pool) reuse(capacity int) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	// The newest of the best fits is the likeliest to be in the CPU's caches. A far larger one is left for its own use.
	best := -1
	for i, buffer := range p.free {
		fits := cap(buffer) >= capacity && cap(buffer)/2 <= capacity
		if fits && (best < 0 || cap(buffer) <= cap(p.free[best])) {
			best = i
		}
	}
	if best < 0 {
		p.lent += int64(capacity)
		return nil
	}
	buffer := p.free[best]
	p.free = slices.Delete(p.free, best, best+1)
	p.kept -= int64(cap(buffer))
	p.lent += int64(cap(buffer))
	return buffer
}

// Put takes back what Get returned, or nil.
func (p *Pool) Put(buffer []byte) {
	if p == nil || buffer == nil {
		return
	}
	size := int64(cap(buffer))
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lent -= size
	if size > p.limit {
		return
	}
	// The oldest make room.
	for p.kept+size > p.limit {
		p.kept -= int64(cap(p.free[0]))
		p.free = slices.Delete(p.free, 0, 1)
	}
	p.free = append(p.free, buffer)
	p.kept += size
}

// Bytes counts what is lent and what is kept.
func (p *Pool) Bytes() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.kept + p.lent
}

// Close lets go of what is kept, and of each lent buffer as it comes back.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = nil
	p.kept = 0
	p.limit = 0
}
