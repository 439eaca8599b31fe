package uploader

import (
	"math"
	"slices"

	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/uploader/internal/queue"
)

// Destroy declares that the engine's GPU work has finished with the texture, and frees it, or keeps its image for the next
// texture like it. It waits only for a write or read of this texture that is under way: if the Uploader's own GPU work
// is in flight, a later upload, [Batch.Wait] or [Uploader.SetCompleted] frees it. Work that is not yet submitted is
// dropped. A wrapped image is not destroyed; call [Texture.Wait] before this if the engine is about to destroy it.
// Destroying again does nothing.
func (t *Texture) Destroy() { t.DestroyAfter(0) }

// DestroyAfter is [Texture.Destroy] for a texture that frames in flight still use. Its image, view and memory stay
// until [Options.Timeline] or [Uploader.SetCompleted] reaches value, and are freed by a later upload or SetCompleted.
func (t *Texture) DestroyAfter(value uint64) {
	if !t.valid() {
		return
	}
	u := t.uploader
	t.mu.Lock()
	defer t.unlock()
	if t.destroyed.Swap(true) {
		return
	}
	if t.keptUntil = value; value == 0 && u.queues.Withdraw(&t.image) {
		t.whole = false
	}
	unused := t.unused()
	if unused {
		t.free()
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	last := len(u.live) - 1
	u.live[t.index] = u.live[last]
	u.live[t.index].index, u.live[last] = t.index, nil
	if u.live = u.live[:last]; !unused {
		u.doomed = append(u.doomed, t)
		u.anyDoomed.Store(true)
	}
}

func (t *Texture) unused() bool {
	return t.keptUntil <= t.uploader.completed.Load() && t.uploader.queues.Finished(&t.image.Pending)
}

func (t *Texture) free() {
	u := t.uploader
	if t.plan.wrapped {
		return
	}
	kept := memory.Kept{Key: t.plan.id, Image: t.image.Handle, View: t.view, Resting: !t.handedOut.Load(), Allocation: t.placement.Allocation}
	if !t.reusable() || !u.memory.Keep(kept) {
		if t.view != 0 {
			u.table.DestroyImageView(t.view)
		}
		u.table.DestroyImage(t.image.Handle)
		u.vacate(t.placement)
	}
	counts := u.counters.of(t.plan.decision.Path)
	counts.textures.Add(-1)
	counts.imageBytes.Add(-int64(t.placement.Size))
}

// reusable reports an image that is as good as a new one. The engine expects its Allocator's memory back, and may be
// about to destroy a conversion. A first upload must be safe even where a write after a draw is not.
func (t *Texture) reusable() bool {
	u, p := t.uploader, t.plan
	drawn := u.writeAfterDrawCrashes && p.decision.Path == Host && (t.blitted || t.handedOut.Load())
	return t.whole && !drawn && !p.provisional && u.allocator == nil && p.options.Conversion == 0 && t.placement.Type == p.memoryTypes[0]
}

// SetCompleted tells the Uploader that the engine's GPU work up to value, such as a frame number, has finished, and
// frees the textures that were waiting for it. The value only grows: a lower one is ignored. Number frames from 1,
// since 0 stands for none.
func (u *Uploader) SetCompleted(value uint64) {
	if u == nil || u.queues == nil {
		return
	}
	queue.Raise(&u.completed, value)
	u.collect()
}

// reached reports whether the engine's work has come as far as value.
func (u *Uploader) reached(value uint64) bool {
	if value > u.completed.Load() && u.timeline != 0 {
		// After a failed query the old value stands, which is the safe answer.
		if current, err := u.table.GetSemaphoreCounterValue(u.timeline); u.queues.Observe(err) == nil {
			queue.Raise(&u.completed, current)
		}
	}
	return value <= u.completed.Load()
}

// collect frees the destroyed textures that have fallen out of use.
func (u *Uploader) collect() {
	if !u.anyDoomed.Load() || !u.tryEnter() {
		return
	}
	defer u.leave()
	u.reached(math.MaxUint64)
	_ = u.queues.Reap() // likewise a failure only leaves the textures for the next time
	u.sweep(false)
}

func (u *Uploader) sweep(all bool) {
	var gone []*Texture
	u.mu.Lock()
	u.doomed = slices.DeleteFunc(u.doomed, func(t *Texture) bool {
		if !all && !t.unused() {
			return false
		}
		gone = append(gone, t)
		return true
	})
	u.anyDoomed.Store(len(u.doomed) > 0)
	u.mu.Unlock()
	for _, t := range gone {
		t.free()
	}
}

func (u *Uploader) register(t *Texture) {
	u.mu.Lock()
	defer u.mu.Unlock()
	t.index, u.live = len(u.live), append(u.live, t)
}
