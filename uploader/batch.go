package uploader

import (
	"context"

	"github.com/vkhic/vkhic/texture"
)

// Batch gathers uploads and updates without waiting for the GPU, and submits their queue work together: once for each
// queue, while it fits the staging ring. Host copies happen at once. A write larger than a quarter of the ring, or any
// other call that needs the queue, submits what has gathered so far.
//
// A Batch owns nothing and can be used again after Submit.
type Batch struct {
	uploader *Uploader
	pending  sharedTicket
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
	if err := b.usable(ctx); err != nil {
		return nil, err
	}
	t, err := b.uploader.uploadSource(ctx, source, options, true)
	if err == nil {
		b.pending.include(t.pending.load())
	}
	return t, err
}

// Update adds a [Texture.Update].
func (b *Batch) Update(ctx context.Context, t *Texture, region Region, texels texture.Texels, options AccessOptions) error {
	return b.add(ctx, t, func() error { return t.update(ctx, &region, texels, options, true) })
}

// Write adds a [Texture.Write].
func (b *Batch) Write(ctx context.Context, t *Texture, source *texture.Source, options AccessOptions) error {
	return b.add(ctx, t, func() error { return t.write(ctx, source, options, true) })
}

// GenerateMips adds a [Texture.GenerateMips].
func (b *Batch) GenerateMips(ctx context.Context, t *Texture) error {
	return b.add(ctx, t, func() error { return t.generateMips(ctx) })
}

func (b *Batch) add(ctx context.Context, t *Texture, change func() error) error {
	if err := b.usable(ctx); err != nil {
		return err
	}
	if t == nil || t.uploader != b.uploader {
		return errNoTexture
	}
	err := change()
	b.pending.include(t.pending.load())
	return err
}

// Submit sends the batch's work to the queues without waiting for it. Work that the engine then submits to the
// graphics queue sees the results. After an error nothing is lost, and Submit may be called again.
func (b *Batch) Submit() error {
	if err := b.usable(context.Background()); err != nil {
		return err
	}
	return b.uploader.stream.submit(b.pending.load())
}

// Done reports whether all the batch's work has finished. It neither blocks nor submits.
func (b *Batch) Done() (bool, error) {
	if err := b.usable(context.Background()); err != nil {
		return false, err
	}
	return b.uploader.stream.poll(b.pending.load())
}

// Wait submits the batch if that is still to do, and waits for it.
func (b *Batch) Wait(ctx context.Context) error {
	if err := b.usable(ctx); err != nil {
		return err
	}
	err := b.uploader.stream.wait(ctx, b.pending.load())
	b.uploader.collect()
	return err
}
