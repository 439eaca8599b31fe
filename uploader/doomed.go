package uploader

import (
	"container/heap"
	"math"

	"github.com/vkhic/vkhic/uploader/internal/queue"
)

// A destroyed texture waits for these in turn: the engine's work, and then the Uploader's own on each queue. Each is a
// number that only grows, so whatever is due is at the top of a heap.
const (
	engineWork = 0
	waits      = 1 + queue.Queues
)

// doomedHeap is a min-heap of textures by the number that they wait for. Its methods need Uploader.mu.
type doomedHeap []*Texture

func (h doomedHeap) Len() int           { return len(h) }
func (h doomedHeap) Less(i, j int) bool { return h[i].awaited < h[j].awaited }
func (h doomedHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *doomedHeap) Push(t any)        { *h = append(*h, t.(*Texture)) }

func (h *doomedHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}

// progress returns how far the work of a wait has come.
func (u *Uploader) progress(wait int) uint64 {
	if wait == engineWork {
		return u.completed.Load()
	}
	return u.queues.FinishedOn(wait - 1)
}

// dispose frees a destroyed texture, or else files it under the first wait that it has not passed. The caller holds
// t.mu, or has entered and taken the texture out of a heap.
func (t *Texture) dispose() {
	u := t.uploader
	if t.awaited > u.progress(engineWork) {
		u.doom(t, engineWork)
		return
	}
	copyProgress := u.queues.CopyProgress() // read first, so that no progress after the answer below is missed
	if u.queues.IsWanted(&t.image) {
		u.keepSource(t, copyProgress)
		return
	}
	// No frame will use it any more, so work that has not been submitted never need be.
	if u.queues.Withdraw(&t.image) {
		t.whole = false
	}
	for wait := engineWork + 1; wait < waits; wait++ {
		t.awaited = t.image.Pending.On(wait - 1)
		if t.awaited > u.progress(wait) {
			u.doom(t, wait)
			return
		}
	}
	t.free()
}

func (u *Uploader) doom(t *Texture, wait int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	heap.Push(&u.doomed[wait], t)
	u.doomedCount.Add(1)
}

// keepSource keeps the source of a copy until that is submitted, or its destination is destroyed too.
func (u *Uploader) keepSource(t *Texture, copyProgress uint64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.sources) == 0 || copyProgress < u.sourcesSeenAt {
		u.sourcesSeenAt = copyProgress
	}
	u.sources = append(u.sources, t)
	u.doomedCount.Add(1)
}

// reviewSources makes the kept sources due, so that each is looked at again. Without progress there is nothing new to
// see, and a batch of many copies would look at all its sources in each call.
func (u *Uploader) reviewSources(copyProgress uint64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if copyProgress <= u.sourcesSeenAt {
		return
	}
	for _, t := range u.sources {
		t.awaited = 0
		heap.Push(&u.doomed[engineWork], t)
	}
	u.sources = nil
}

// due takes out a texture whose wait is over, or with all any texture.
func (u *Uploader) due(all bool) *Texture {
	u.mu.Lock()
	defer u.mu.Unlock()
	for wait := range waits {
		h := &u.doomed[wait]
		if h.Len() > 0 && (all || (*h)[0].awaited <= u.progress(wait)) {
			u.doomedCount.Add(-1)
			return heap.Pop(h).(*Texture)
		}
	}
	return nil
}

// collect frees the destroyed textures that have fallen out of use.
func (u *Uploader) collect() {
	if u.doomedCount.Load() == 0 || !u.tryEnter() {
		return
	}
	defer u.leave()
	u.reached(math.MaxUint64) // only to read the engine's timeline
	_ = u.queues.Reap()       // a failure only leaves the textures for the next time
	u.reviewSources(u.queues.CopyProgress())
	// One at a time, so that none is lost if the engine's Allocator panics.
	for t := u.due(false); t != nil; t = u.due(false) {
		t.awaited = 0 // the engine's work, which is the first wait, is behind it
		t.dispose()
	}
}

// freeDoomed is for Close, which holds open alone, and after which nothing uses any texture.
func (u *Uploader) freeDoomed() {
	u.reviewSources(math.MaxUint64)
	for t := u.due(true); t != nil; t = u.due(true) {
		t.free()
	}
}
