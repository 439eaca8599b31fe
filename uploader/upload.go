package uploader

import (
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
	t, err := u.uploadSource(ctx, source, options, nil)
	return awaited(ctx, t, err)
}

// UploadAsync is [Uploader.Upload] without the wait for the GPU. Work that the engine then submits to the graphics
// queue may sample the texture at once; [Texture.Ready] tells when that no longer delays it. The call still waits when
// the staging ring is full.
func (u *Uploader) UploadAsync(ctx context.Context, source *texture.Source, options TextureOptions) (*Texture, error) {
	t, err := u.uploadSource(ctx, source, options, nil)
	if err != nil {
		return nil, err
	}
	return t.keptAfter(func() error { return u.queues.Submit(ctx, &t.image.Pending) })
}

// Create makes a texture whose bytes are all zero, such as an empty atlas, and returns when it is ready to sample. An
// alpha channel that was added to a three-channel format is opaque.
func (u *Uploader) Create(ctx context.Context, info texture.Info, options TextureOptions) (*Texture, error) {
	t, err := u.upload(ctx, requestOf(info, options), nil, nil)
	return awaited(ctx, t, err)
}

func awaited(ctx context.Context, t *Texture, err error) (*Texture, error) {
	if err != nil {
		return nil, err
	}
	return t.keptAfter(func() error { return t.uploader.queues.Wait(ctx, &t.image.Pending) })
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

func keptIf(t *Texture, err error) (*Texture, error) {
	if err != nil {
		t.Destroy()
		return nil, err
	}
	return t, nil
}

var errNoSource = invalid("the source is nil")

func (u *Uploader) uploadSource(ctx context.Context, source *texture.Source, options TextureOptions, batch *queue.Batch) (*Texture, error) {
	if source == nil {
		return nil, errNoSource
	}
	r := requestOf(source.Info(), options)
	if isReady(source) && !r.info.GenerateMips && !options.GenerateMips {
		return u.upload(ctx, r, source, batch)
	}
	p, err := u.planAlone(ctx, r)
	if err != nil {
		return nil, err
	}
	if isReady(source) && p.copiedLevels() == r.info.Levels { // it has its mips, or leaves them to blits
		return u.upload(ctx, r, source, batch)
	}
	feed := func(ctx context.Context, w *bandWriter) error { return w.feedSource(ctx, source, nil) }
	return u.uploadInBands(ctx, p, feed, batch)
}

// isReady reports a source whose texels can be copied as they lie.
func isReady(source *texture.Source) bool { return source.Loaded() && source.Info().Basis == "" }

// upload makes a texture and fills it from a source that is ready, or with zeros if that is nil. Its last queue work is
// left unsubmitted.
func (u *Uploader) upload(
	ctx context.Context, r request, source *texture.Source, batch *queue.Batch,
) (*Texture, error) {
	if err := u.enter(ctx); err != nil {
		return nil, err
	}
	defer u.leave()
	p, err := u.plan(r)
	if err != nil {
		return nil, err
	}
	var room [1]box.Box
	var boxes []box.Box
	if source == nil {
		boxes = p.subresources(room[:0], p.image.Levels)
		for i := range boxes {
			boxes[i].Alpha = p.alpha
		}
	} else {
		boxes, err = p.boxesOf(room[:0], source)
	}
	if err != nil {
		return nil, err
	}

	t, err := u.build(ctx, p, boxes, batch)
	if p.fallback != nil && stagingMayWork(err) {
		cause := err
		t, err = u.build(ctx, p.fallback, boxes, batch)
		u.noteFallback(t, cause)
	}
	return t, u.queues.Observe(err)
}

// noteFallback says why an upload was staged after all. The texture is nil if that failed too.
func (u *Uploader) noteFallback(t *Texture, cause error) {
	reason, chosen := errors.AsType[preferStagedError](cause)
	if !chosen {
		u.counters.of(Host).fallbacks.Add(1)
		reason = preferStagedError(fmt.Sprintf("the host path failed (%v)", cause))
	}
	if t != nil {
		t.decision = Decision{Path: Staged, Reason: string(reason)}.with(t.plan.notes)
	}
}

func (u *Uploader) build(ctx context.Context, p *plan, boxes []box.Box, batch *queue.Batch) (*Texture, error) {
	t, err := u.newTexture(p)
	if err != nil {
		return nil, err
	}
	return t.keptAfter(func() (err error) {
		size, layout := box.TotalSize(boxes), p.shape.Layout
		if p.decision.Path == Host {
			layout, err = t.prepareForHost()
			if err == nil {
				err = (&hostCopy{texture: t, layout: layout}).run(ctx, boxes, size)
			}
		} else {
			err = u.queues.Write(ctx, &t.image, boxes, true, batch)
		}
		if err == nil {
			t.settle(layout, int(boxes[len(boxes)-1].Level)+1, size)
		}
		return err
	})
}

// prepareForHost brings a new image into a layout that host copies can write: its own if the device lists that.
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

// settle queues what a filled image still lacks, its lower levels and its layout, and counts the upload.
func (t *Texture) settle(layout vk.ImageLayout, filledLevels int, size int64) {
	u, p := t.uploader, t.plan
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

// newTexture takes a kept image, or creates one with its memory and view. The caller fills all of it.
func (u *Uploader) newTexture(p *plan) (*Texture, error) {
	counts := u.counters.of(p.decision.Path)
	kept, reused := u.memory.Reuse(p.id)
	if !reused {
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
	t.view = kept.View
	t.placement.Allocation = kept.Allocation
	t.resting = kept.Resting
	counts.textures.Add(1)
	counts.imageBytes.Add(int64(kept.Size))
	if !reused {
		if err := t.bindOrFree(); err != nil {
			return nil, err
		}
	}
	u.register(t)
	return t, nil
}

// bindOrFree leaves nothing of a new image that cannot be bound, also if the engine's Allocator panics.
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

// bind gives a new image its memory and its view.
func (t *Texture) bind() (err error) {
	u, image := t.uploader, t.image.Handle
	t.placement, err = u.place(image, t.plan)
	if err == nil {
		u.counters.of(t.plan.decision.Path).imageBytes.Add(int64(t.placement.Size))
		err = memory.Bind(u.table, image, t.placement.Memory, t.placement.Offset)
	}
	if err == nil && t.plan.view != nil {
		info := *t.plan.view
		info.Image = image
		t.view, err = u.table.CreateImageView(info)
	}
	return err
}
