package uploader

import (
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/uploader/internal/queue"
)

// Destroy declares that the engine's GPU work has finished with the texture, and frees it, or keeps its image for the
// next texture like it. It waits only for a write or read of this texture that is under way: if the Uploader's own GPU
// work is in flight, a later upload, [Batch.Wait] or [Uploader.SetCompleted] frees it. Work that is not yet submitted
// is dropped, unless it is on the way to a copy into a texture that remains. A wrapped image is not destroyed; call
// [Texture.Wait] before this if the engine is about to destroy it. Destroying again does nothing.
//
// The host may write the texture's memory next. The Uploader allows for what the engine's GPU work wrote as a storage
// image or an attachment. Only the engine knows of other writes: its own copies, blits and clears of a host-path
// texture, and any to memory that its [Allocator] hands out again. It must follow those with a barrier to the host
// stage.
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
	t.awaited = value
	// Close finds the texture among the live ones until it is freed or doomed, and so waits for this call.
	defer u.unregister(t)
	t.dispose()
}

// free keeps or destroys the image, which nothing uses any more. The caller holds t.mu, or else shares or holds
// Uploader.open and is the only one to have the texture.
func (t *Texture) free() {
	u := t.uploader
	if t.plan.wrapped {
		return
	}
	counts := u.counters.of(t.plan.decision.Path)
	counts.textures.Add(-1)
	counts.imageBytes.Add(-int64(t.backing.Size))
	kept := memory.Kept{
		Key:        t.plan.id,
		Image:      t.image.Handle,
		View:       t.view,
		Resting:    !t.handedOut.Load(), // certain only if the engine never had it
		Allocation: t.backing.Allocation,
	}
	if t.reusable() && u.memory.Keep(kept) {
		return
	}
	if t.view != 0 {
		u.table.DestroyImageView(t.view)
	}
	u.table.DestroyImage(t.image.Handle)
	u.vacate(t.backing, t.mayHoldGPUWrites())
}

// mayHoldGPUWrites reports memory for the host path in which the engine's writes may not be available to the host. A
// host write there could be overwritten when they leave the GPU's caches.
func (t *Texture) mayHoldGPUWrites() bool {
	return t.plan.decision.Path == Host && t.plan.description.Usage&gpuWriteUsage != 0 && t.handedOut.Load()
}

// reusable reports an image that is as good as a new one. The engine expects its Allocator's memory back, and may be
// about to destroy a conversion. A first upload must be safe even where a write after a draw is not. Only free calls
// it.
func (t *Texture) reusable() bool {
	u := t.uploader
	p := t.plan
	drawn := p.decision.Path == Host && t.mayBeInADraw()
	ours := u.allocator == nil && p.request.options.Conversion == 0
	if !t.whole || !ours || drawn || t.mayHoldGPUWrites() {
		return false
	}
	// No later texture shares a provisional plan, and a new image may get better memory than a second choice.
	return !p.provisional && t.backing.Type == p.memoryTypes[0]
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
	u.checkBudgetNowAndThen()
}

// reached reports whether the engine's work has come as far as value.
func (u *Uploader) reached(value uint64) bool {
	if value > u.completed.Load() && u.timeline != 0 {
		// After a failed query the old value stands, which is the safe answer.
		current, err := u.table.GetSemaphoreCounterValue(u.timeline)
		if u.queues.Observe(err) == nil {
			queue.Raise(&u.completed, current)
		}
	}
	return value <= u.completed.Load()
}

// register lists a new texture for Close. The caller has entered.
func (u *Uploader) register(t *Texture) {
	u.mu.Lock()
	defer u.mu.Unlock()
	t.index = len(u.live)
	u.live = append(u.live, t)
}

// unregister moves the last live texture into the place of this one.
func (u *Uploader) unregister(t *Texture) {
	u.mu.Lock()
	defer u.mu.Unlock()
	last := len(u.live) - 1
	moved := u.live[last]
	moved.index = t.index
	u.live[t.index] = moved
	u.live[last] = nil
	u.live = u.live[:last]
}
