package uploader

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// Texture is an image on the device, with its memory and its view. Calls that write or read one texture take turns.
type Texture struct {
	uploader *Uploader
	plan     *plan

	// mu is held through each write or read, and through DestroyAfter. It guards the texels, blitted and whole. The
	// call that makes the texture needs no lock while it shares Uploader.open, since only Close could find the texture.
	// Once the texture is doomed, it belongs to whoever takes it out of the Uploader's heaps.
	mu        sync.Mutex
	destroyed atomic.Bool // set under mu
	handedOut atomic.Bool // set under handOutMu, or by Wrap
	blitted   bool        // by the Uploader
	image     queue.Image

	// These are set by the call that makes the texture, and then never change.
	name     string
	decision Decision
	view     vk.ImageView
	backing  backing

	// handOutMu is held through a host copy that counts on the texture not being handed out, and so makes the first
	// Image or View wait for that copy.
	handOutMu sync.Mutex

	whole   bool   // its upload was completed, and no work on it has been dropped
	resting bool   // when it was made, its image was already in the plan's layout
	index   int    // in Uploader.live, under Uploader.mu
	awaited uint64 // once it is destroyed: the number that it waits for; see doomed.go
}

func (u *Uploader) textureOf(image vk.Image, p *plan) *Texture {
	return &Texture{uploader: u, plan: p, decision: p.decision, image: queue.Image{Handle: image, Shape: &p.shape}}
}

func (t *Texture) valid() bool { return t != nil && t.uploader != nil }

// handOut notes that the engine's GPU work may use the texture from now on, and reports whether it still exists.
func (t *Texture) handOut() bool {
	if !t.valid() || t.destroyed.Load() {
		return false
	}
	if !t.handedOut.Load() {
		t.handOutMu.Lock()
		defer t.handOutMu.Unlock()
		t.handedOut.Store(true)
	}
	return true
}

// Image returns the image, or null once the texture is destroyed. From then on the GPU may be using the texture: see
// [AccessOptions].
func (t *Texture) Image() vk.Image {
	if !t.handOut() {
		return 0
	}
	return t.image.Handle
}

// View returns a view of all levels and layers, with the source's swizzle. It hands the texture out, as [Texture.Image]
// does. It is null for a destroyed or wrapped texture, for one with only transfer usage, and for a Y'CbCr format
// without a conversion. A sampled view of a depth and stencil format shows the depth.
func (t *Texture) View() vk.ImageView {
	if !t.handOut() {
		return 0
	}
	return t.view
}

// Layout returns the layout that the texture is in whenever the engine's work sees it, and must be left in.
func (t *Texture) Layout() vk.ImageLayout {
	if !t.valid() {
		return vk.ImageLayoutUndefined
	}
	return t.plan.shape.Layout
}

// Info describes the image. It differs from the source's by any generated levels, and by a transcoded,
// decompressed or substitute format.
func (t *Texture) Info() texture.Info {
	if !t.valid() {
		return texture.Info{}
	}
	return t.plan.image
}

// Decision returns the path that the texture took, and why.
func (t *Texture) Decision() Decision {
	if !t.valid() {
		return Decision{}
	}
	return t.decision
}

var errNoTexture = invalid("the texture is nil, or was not made by this Uploader")

// Ready reports whether all the Uploader's queue work on the texture has finished. It neither blocks nor submits.
func (t *Texture) Ready() (bool, error) {
	if !t.valid() {
		return false, errNoTexture
	}
	if t.destroyed.Load() {
		return false, t.named(ErrClosed)
	}
	return t.uploader.queues.Poll(&t.image.Pending)
}

// Wait submits the Uploader's queue work on the texture if that is still to do, and waits for it.
func (t *Texture) Wait(ctx context.Context) error {
	return t.await(ctx, t.usable(ctx))
}

func (t *Texture) usable(ctx context.Context) error {
	if !t.valid() {
		return errNoTexture
	}
	if t.destroyed.Load() {
		return ErrClosed
	}
	return t.uploader.usable(ctx)
}

// lock begins a write or a read. On success the caller holds t.mu, and must unlock.
func (t *Texture) lock(ctx context.Context) error {
	if !t.valid() || ctx == nil {
		return t.usable(ctx)
	}
	// A wait that can be cancelled costs a goroutine, so the free lock is tried first.
	if !t.mu.TryLock() {
		if err := lockUnlessCancelled(ctx, &t.mu); err != nil {
			return err
		}
	}
	if t.destroyed.Load() || t.uploader.queues.Lost() != nil || ctx.Err() != nil {
		t.unlock()
		return t.usable(ctx) // which says which of these it is
	}
	return nil
}

// unlock lets go of t.mu, which the caller holds.
func (t *Texture) unlock() { t.mu.Unlock() }

// lockUnlessCancelled waits for a mutex through a goroutine, which lets go of it if the caller has left by then. On
// success the caller holds the mutex.
func lockUnlessCancelled(ctx context.Context, mu *sync.Mutex) error {
	locked := make(chan struct{})
	go func() {
		mu.Lock()
		select {
		case locked <- struct{}{}:
		case <-ctx.Done():
			mu.Unlock()
		}
	}()
	select {
	case <-locked:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
