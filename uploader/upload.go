package uploader

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// Upload makes a texture from a source, and returns when it is ready to sample. One from [texture.Open] is read,
// decoded and copied in bands. Its reader then holds up no other call, and cancelling takes effect at the next band.
func (u *Uploader) Upload(ctx context.Context, source *texture.Source, options TextureOptions) (*Texture, error) {
	c := u.creation(ctx, cmp.Or(options.Name, source.Name()), nil)
	return c.awaited(c.uploadSource(source, options))
}

// UploadAsync is [Uploader.Upload] without the wait for the GPU. Work that the engine then submits to the graphics
// queue may sample the texture at once; [Texture.Ready] tells when that no longer delays it. The call still waits when
// the staging ring is full.
func (u *Uploader) UploadAsync(ctx context.Context, source *texture.Source, options TextureOptions) (*Texture, error) {
	c := u.creation(ctx, cmp.Or(options.Name, source.Name()), nil)
	t, err := c.uploadSource(source, options)
	if err != nil {
		return nil, withName(c.name, err)
	}
	t, err = t.keptAfter(func() error { return u.queues.Submit(ctx, &t.image.Pending) })
	return t, withName(c.name, err)
}

// Create makes a texture whose bytes are all zero, such as an empty atlas, and returns when it is ready to sample. An
// alpha channel that was added to a three-channel format is opaque. See also [TextureOptions.Uninitialized].
func (u *Uploader) Create(ctx context.Context, info texture.Info, options TextureOptions) (*Texture, error) {
	c := u.creation(ctx, options.Name, nil)
	return c.awaited(c.create(info, options))
}

// creation is one call that makes a texture. Its methods leave their last queue work unsubmitted.
type creation struct {
	*Uploader
	ctx   context.Context
	name  string
	batch *queue.Batch // may be nil
}

func (u *Uploader) creation(ctx context.Context, name string, batch *queue.Batch) creation {
	return creation{Uploader: u, ctx: ctx, name: name, batch: batch}
}

// awaited ends a call that returns when its texture is ready.
func (c creation) awaited(t *Texture, err error) (*Texture, error) {
	if err != nil {
		return nil, withName(c.name, err)
	}
	t, err = t.keptAfter(func() error { return c.queues.Wait(c.ctx, &t.image.Pending) })
	return t, withName(c.name, err)
}

// keptAfter returns a new texture if some work on it succeeds. If that fails, or the engine's lock panics, it is
// destroyed.
func (t *Texture) keptAfter(work func() error) (kept *Texture, err error) {
	defer func() {
		if kept == nil {
			t.Destroy()
		}
	}()
	if err := work(); err != nil {
		return nil, err
	}
	return t, nil
}

// keptIf returns a new texture, or after an error destroys it.
func keptIf(t *Texture, err error) (*Texture, error) {
	if err != nil {
		t.Destroy()
		return nil, err
	}
	return t, nil
}

var errNoSource = invalid("the source is nil")

func (c creation) uploadSource(source *texture.Source, options TextureOptions) (*Texture, error) {
	if source == nil {
		return nil, errNoSource
	}
	p, err := c.enterAndPlan(c.ctx, requestOf(source.Info(), options))
	if err != nil {
		return nil, err
	}
	if !p.isReady(source, p.skipped) || p.mipsOnCPU {
		feed := func(ctx context.Context, w *bandWriter) error { return w.feedSource(ctx, source, nil) }
		return c.uploadInBands(p, feed)
	}
	var room [1]box.Box // spares a texture of one subresource an allocation
	boxes, err := p.boxesOf(room[:0], source, p.skipped, p.copiedLevels())
	if err != nil {
		return nil, err
	}
	return c.upload(p, boxes)
}

// isReady reports a source whose texels can be copied as they lie, from a level on.
func (p *plan) isReady(source *texture.Source, firstLevel int) bool {
	info := source.Info()
	return source.Loaded() && info.Basis == "" && !p.decompresses(info.Format) && firstLevel < info.Levels
}

func (c creation) create(info texture.Info, options TextureOptions) (*Texture, error) {
	r := requestOf(info, options)
	r.blank = options.MaxSide != 0 // otherwise it shares an upload's plan, and so its kept images
	p, err := c.enterAndPlan(c.ctx, r)
	if err != nil {
		return nil, err
	}
	if options.Uninitialized {
		return c.upload(p, nil)
	}
	// A box with no memory stands for zeros.
	var room [1]box.Box
	boxes := p.subresources(room[:0], p.image.Levels)
	for i := range boxes {
		boxes[i].Alpha = p.alpha
	}
	return c.upload(p, boxes)
}

// upload makes a texture and fills it from boxes, of which there may be none.
func (c creation) upload(p *plan, boxes []box.Box) (*Texture, error) {
	if !c.tryEnter() {
		return nil, ErrClosed
	}
	defer c.leave()
	t, err := c.build(p, boxes)
	if p.fallback != nil && stagingMayWork(err) {
		cause := err
		t, err = c.build(p.fallback, boxes)
		c.noteFallback(t, cause)
	}
	return t, c.queues.Observe(err)
}

// noteFallback says why an upload was staged after all. The texture is nil if that failed too.
func (u *Uploader) noteFallback(t *Texture, cause error) {
	reason, chosen := errors.AsType[preferStagedError](cause)
	if !chosen {
		u.counters.of(Host).fallbacks.Add(1)
		reason = preferStagedError(fmt.Sprintf("the host path failed (%v)", cause))
	}
	if t != nil {
		t.decision = staged(string(reason)).with(t.plan.notes)
	}
}

// build is one try at a texture, on its plan's path. The caller has entered.
func (c creation) build(p *plan, boxes []box.Box) (*Texture, error) {
	t, err := c.newTexture(p, c.name)
	if err != nil {
		return nil, err
	}
	if len(boxes) == 0 {
		return t.keptAfter(t.leaveUninitialized)
	}
	return t.keptAfter(func() error { return c.fill(t, boxes) })
}

// fill gives a new texture its first texels. The caller has entered, and so needs no lock of the texture.
func (c creation) fill(t *Texture, boxes []box.Box) error {
	size := box.TotalSize(boxes)
	filledLevels := int(boxes[len(boxes)-1].Level) + 1
	if t.plan.decision.Path != Host {
		if err := c.queues.Write(c.ctx, &t.image, boxes, true, c.batch); err != nil {
			return err
		}
		t.settle(t.plan.shape.Layout, filledLevels, size)
		return nil
	}
	layout, err := t.prepareForHost()
	if err != nil {
		return err
	}
	host := hostCopy{texture: t, layout: layout}
	if err := host.run(c.ctx, boxes, size); err != nil {
		return err
	}
	t.settle(layout, filledLevels, size)
	return nil
}

// leaveUninitialized gives a new image nothing but its layout. The caller has entered.
func (t *Texture) leaveUninitialized() (err error) {
	layout := vk.ImageLayoutUndefined // from which settle has the queue take it
	switch {
	case t.resting:
		layout = t.plan.shape.Layout
	case t.plan.hostWrites:
		layout, err = t.prepareForHost()
		if err != nil {
			return err
		}
	}
	t.settle(layout, t.plan.image.Levels, 0)
	return nil
}

// prepareForHost brings a new image into a layout that host copies can write: its own if the device lists that. The
// caller has entered.
func (t *Texture) prepareForHost() (vk.ImageLayout, error) {
	layout := t.plan.shape.Layout
	if !t.plan.hostWrites {
		layout = vk.ImageLayoutGeneral
	}
	if t.resting && t.plan.hostWrites {
		return layout, nil
	}
	return layout, t.transitionOnHost(layout)
}

// settle queues what a filled image still lacks, its lower levels and its layout, and counts the upload. The caller
// holds t.mu, or has stayed entered since it made the texture.
func (t *Texture) settle(layout vk.ImageLayout, filledLevels int, size int64) {
	u := t.uploader
	p := t.plan
	t.whole = true
	switch {
	case filledLevels < p.image.Levels:
		t.blitted = true
		u.queues.GenerateMips(&t.image, filledLevels-1, layout)
	case layout != p.shape.Layout:
		u.queues.Transition(&t.image, layout)
	}
	counts := u.counters.of(p.decision.Path)
	counts.uploads.Add(1)
	counts.bytesWritten.Add(size)
}

// newTexture takes a kept image, or creates one with its memory and view. The caller has entered.
func (u *Uploader) newTexture(p *plan, name string) (*Texture, error) {
	counts := u.counters.of(p.decision.Path)
	kept, reused := u.memory.Reuse(p.id)
	if !reused {
		// Only a host plan that is not forced has a fallback.
		if p.fallback != nil && !u.mappings.Allows(counts.textures.Load()) {
			return nil, errManyMappings
		}
		var err error
		kept.Image, err = u.table.CreateImage(p.description.CreateInfo())
		if err != nil {
			return nil, err
		}
	}
	t := u.textureOf(kept.Image, p)
	t.name = name
	t.view = kept.View
	t.backing.Allocation = kept.Allocation
	t.resting = kept.Resting
	// It is counted before it is bound, since free takes it off the counts either way.
	counts.textures.Add(1)
	counts.imageBytes.Add(int64(kept.Size))
	if !reused {
		if err := t.bindOrFree(); err != nil {
			return nil, err
		}
	}
	t.label()
	u.register(t)
	return t, nil
}

// bindOrFree leaves nothing of a new image that cannot be bound, also if the engine's Allocator panics. The caller
// has entered.
func (t *Texture) bindOrFree() error {
	bound := false
	defer func() {
		if !bound {
			t.free()
		}
	}()
	if err := t.bind(); err != nil {
		return err
	}
	bound = true
	t.noteUnmapping()
	return nil
}

// bind gives a new image its memory and its view. The caller has entered.
func (t *Texture) bind() (err error) {
	u := t.uploader
	image := t.image.Handle
	t.backing, err = u.place(image, t.plan)
	if err != nil {
		return err
	}
	u.counters.of(t.plan.decision.Path).imageBytes.Add(int64(t.backing.Size))
	if err := memory.Bind(u.table, image, t.backing.Memory, t.backing.Offset); err != nil {
		return err
	}
	if t.plan.view == nil {
		return nil
	}
	info := *t.plan.view // the plan's is shared
	info.Image = image
	t.view, err = u.table.CreateImageView(info)
	return err
}
