package uploader

import (
	"cmp"
	"context"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/queue"
)

// Batch gathers uploads and updates without waiting for the GPU, and submits their queue work together: once for each
// queue, while it fits the staging ring. Host copies happen at once. A write larger than a quarter of the ring, or any
// other call that needs the queue, submits what has gathered so far.
//
// A small write, of at most 1 MiB and a 32nd of the ring, does not wait for loaders: part of the ring is kept for it.
// It waits only for another call on the same texture, or when unfinished small writes have used that part up.
//
// A Batch owns nothing and can be used again after Submit.
type Batch struct {
	uploader *Uploader
	work     queue.Batch
}

// NewBatch returns an empty batch.
func (u *Uploader) NewBatch() *Batch { return &Batch{uploader: u} }

func (b *Batch) usable(ctx context.Context) error {
	if b == nil {
		return invalid("the batch is nil")
	}
	return b.uploader.usable(ctx)
}

// Upload adds an [Uploader.Upload]. The texture may be sampled after [Batch.Submit].
func (b *Batch) Upload(ctx context.Context, source *texture.Source, options TextureOptions) (*Texture, error) {
	return b.addTexture(ctx, cmp.Or(options.Name, source.Name()), func(c creation) (*Texture, error) {
		return c.uploadSource(source, options)
	})
}

// UploadCached adds an [Uploader.UploadCached]. The texture may be sampled after [Batch.Submit].
func (b *Batch) UploadCached(
	ctx context.Context, cachePath string, asset Asset, options TextureOptions,
) (*Texture, error) {
	return b.addTexture(ctx, cmp.Or(options.Name, asset.name), func(c creation) (*Texture, error) {
		return c.uploadCached(cachePath, asset, options)
	})
}

// Create adds an [Uploader.Create]. The texture may be sampled after [Batch.Submit]. When staged, it counts as a
// small write up to 32 times the size of the ring. On the host path, the calling goroutine clears the image.
func (b *Batch) Create(ctx context.Context, info texture.Info, options TextureOptions) (*Texture, error) {
	return b.addTexture(ctx, options.Name, func(c creation) (*Texture, error) { return c.create(info, options) })
}

// addTexture adds the work of a new texture.
func (b *Batch) addTexture(
	ctx context.Context, name string, create func(creation) (*Texture, error),
) (*Texture, error) {
	if err := b.usable(ctx); err != nil {
		return nil, withName(name, err)
	}
	c := b.uploader.creation(ctx, name, &b.work)
	t, err := create(c)
	if err != nil {
		return nil, withName(name, err)
	}
	return t, b.include(t, nil)
}

// Update adds a [Texture.Update].
func (b *Batch) Update(
	ctx context.Context, t *Texture, region Region, texels texture.Texels, options AccessOptions,
) error {
	if !b.owns(t) {
		return b.refuse(ctx)
	}
	var a access
	a.texture = t
	a.ctx = ctx
	a.options = options
	a.batch = &b.work
	err := a.copyRegion(&region, &texels)
	if a.taken == Host { // then there is no queue work to add
		return t.named(err)
	}
	return b.include(t, err)
}

// Write adds a [Texture.Write].
func (b *Batch) Write(ctx context.Context, t *Texture, source *texture.Source, options AccessOptions) error {
	if !b.owns(t) {
		return b.refuse(ctx)
	}
	return b.include(t, t.write(ctx, source, options, &b.work))
}

// Copy adds a [Texture.Copy] into t. The source may be destroyed at once: it lasts until the copy has been made. The
// image of a wrapped source is the engine's to keep until then.
func (b *Batch) Copy(
	ctx context.Context, t *Texture, place Region, source *Texture, region Region, options AccessOptions,
) error {
	if !b.owns(t) {
		return b.refuse(ctx)
	}
	return b.include(t, t.copyFrom(ctx, place, source, region, options))
}

// GenerateMips adds a [Texture.GenerateMips].
func (b *Batch) GenerateMips(ctx context.Context, t *Texture) error {
	if !b.owns(t) {
		return b.refuse(ctx)
	}
	return b.include(t, t.generateMips(ctx, 0))
}

func (b *Batch) owns(t *Texture) bool { return b != nil && t.valid() && t.uploader == b.uploader }

func (b *Batch) refuse(ctx context.Context) error { return cmp.Or(b.usable(ctx), errNoTexture) }

// include adds a texture's work, of which there may be some even after an error.
func (b *Batch) include(t *Texture, err error) error {
	b.work.Include(&t.image.Pending)
	return t.named(err)
}

// Submit sends the batch's work to the queues without waiting for it. Work that the engine then submits to the
// graphics queue sees the results. After an error nothing is lost, and Submit may be called again.
func (b *Batch) Submit() error {
	if err := b.usable(context.Background()); err != nil {
		return err
	}
	return b.uploader.queues.Submit(context.Background(), &b.work.Work)
}

// Done reports whether all the batch's work has finished. It neither blocks nor submits.
func (b *Batch) Done() (bool, error) {
	if err := b.usable(context.Background()); err != nil {
		return false, err
	}
	return b.uploader.queues.Poll(&b.work.Work)
}

// Wait submits the batch if that is still to do, and waits for it.
func (b *Batch) Wait(ctx context.Context) error {
	if err := b.usable(ctx); err != nil {
		return err
	}
	err := b.uploader.queues.Wait(ctx, &b.work.Work)
	b.uploader.collect()
	return err
}
