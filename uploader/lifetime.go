package uploader

import (
	"slices"
	"sync"
	"sync/atomic"
)

// registry knows every texture, so that Close can destroy them.
type registry struct {
	mu       sync.Mutex
	live     map[*Texture]struct{}
	doomed   []*Texture // destroyed, but still in use
	anyDooms atomic.Bool
}

// Destroy declares that the engine's GPU work has finished with the texture, and frees it. It waits only for a
// write or read of this texture that is under way: if the Uploader's own GPU work is in flight, a later upload,
// [Batch.Wait] or [Uploader.SetCompleted] frees it. Work that is not yet submitted is dropped. A wrapped image
// is not destroyed; call [Texture.Wait] before this if the engine is about to destroy it. Destroying again does nothing.
func (t *Texture) Destroy() { t.DestroyAfter(0) }

// DestroyAfter is [Texture.Destroy] for a texture that frames in flight still use. Its image, view and memory stay
// until [Options.Timeline] or [Uploader.SetCompleted] reaches value, and are freed by a later upload or SetCompleted.
func (t *Texture) DestroyAfter(value uint64) {
	if !t.valid() {
		return
	}
	u := t.uploader
	t.turn.Lock()
	defer t.unlock()
	if t.destroyed.Swap(true) {
		return
	}
	if t.keptUntil = value; value == 0 {
		u.stream.withdraw(t)
	}
	unused := t.unused()
	if unused {
		t.free()
	}
	r := &u.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.live, t)
	if !unused {
		r.doomed = append(r.doomed, t)
		r.anyDooms.Store(true)
	}
}

func (t *Texture) unused() bool {
	return t.keptUntil <= t.uploader.completed.Load() && t.uploader.stream.isFinished(t.pending.load())
}

func (t *Texture) free() {
	u := t.uploader
	if t.plan.wrapped {
		return
	}
	if t.view != 0 {
		u.table.DestroyImageView(t.view)
	}
	u.table.DestroyImage(t.image)
	u.vacate(t.placement)
	counts := u.counters.of(t.plan.decision.Path)
	counts.textures.Add(-1)
	counts.imageBytes.Add(-int64(t.placement.size))
}

// SetCompleted tells the Uploader that the engine's GPU work up to value, such as a frame number, has finished, and
// frees the textures that were waiting for it. The value only grows: a lower one is ignored. Number frames from 1,
// since 0 stands for none.
func (u *Uploader) SetCompleted(value uint64) {
	if u == nil || u.stream == nil {
		return
	}
	raise(&u.completed, value)
	u.collect()
}

// reached reports whether the engine's work has come as far as value.
func (u *Uploader) reached(value uint64) bool {
	if value > u.completed.Load() && u.timeline != 0 {
		// After a failed query the old value stands, which is the safe answer.
		if current, err := u.table.GetSemaphoreCounterValue(u.timeline); u.stream.observe(err) == nil {
			raise(&u.completed, current)
		}
	}
	return value <= u.completed.Load()
}

// collect frees the destroyed textures that have fallen out of use.
func (u *Uploader) collect() {
	if !u.registry.anyDooms.Load() || u.closed.Load() {
		return
	}
	const never = ^uint64(0)
	u.reached(never)
	// Likewise a failed poll only leaves the textures for the next time.
	_, _ = u.stream.poll(ticket{never, never})
	u.sweep(false)
}

func (u *Uploader) sweep(all bool) {
	r := &u.registry
	r.mu.Lock()
	defer r.mu.Unlock()
	r.doomed = slices.DeleteFunc(r.doomed, func(t *Texture) bool {
		gone := all || t.unused()
		if gone {
			t.free()
		}
		return gone
	})
	r.anyDooms.Store(len(r.doomed) > 0)
}

func (u *Uploader) register(t *Texture) {
	u.registry.mu.Lock()
	defer u.registry.mu.Unlock()
	u.registry.live[t] = struct{}{}
}
