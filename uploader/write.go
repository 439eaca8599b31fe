package uploader

import (
	"context"
	"fmt"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
)

// Update writes texels into a region, and returns when they are ready to sample. The texels are in the format that the
// texture was made from, even if it was decompressed or the device needed a substitute. On the staged path the call
// waits for the graphics queue, frames in flight included; a [Batch] does not. After an error the region may hold old
// or new texels.
func (t *Texture) Update(ctx context.Context, region Region, texels texture.Texels, options AccessOptions) error {
	var a access
	a.texture = t
	a.ctx = ctx
	a.options = options
	err := a.copyRegion(&region, &texels)
	if a.taken == Host { // then there is no queue work to wait for
		return t.named(err)
	}
	return t.await(ctx, err)
}

// Write is [Texture.Update] for every level and layer of a source, which has the texture's shape and format. It may
// have fewer levels; the others stay as they are. Basis Universal data is transcoded to that format first. If
// [TextureOptions.MaxSide] made the texture smaller, a source of the first size is made smaller in the same way.
//
// Basis Universal data and a source from [texture.Open] are written in bands, so if one turns out to be damaged, some
// bands have been written. Other calls on the texture may come between the bands of an opened source.
func (t *Texture) Write(ctx context.Context, source *texture.Source, options AccessOptions) error {
	return t.await(ctx, t.write(ctx, source, options, nil))
}

// GenerateMips remakes all the smaller levels from level 0 on the graphics queue, and waits for that.
func (t *Texture) GenerateMips(ctx context.Context) error {
	return t.await(ctx, t.generateMips(ctx, 0))
}

// await ends a call that waits for the texture's queue work, unless it has already failed. It needs no lock.
func (t *Texture) await(ctx context.Context, err error) error {
	if err == nil {
		err = t.uploader.queues.Wait(ctx, &t.image.Pending)
	}
	return t.named(err)
}

func (t *Texture) writer(ctx context.Context, options AccessOptions, batch *queue.Batch) access {
	return access{hostCopy: hostCopy{texture: t}, options: options, ctx: ctx, batch: batch}
}

func (t *Texture) write(ctx context.Context, source *texture.Source, options AccessOptions, batch *queue.Batch) error {
	if err := t.usable(ctx); err != nil {
		return err
	}
	if source == nil {
		return errNoSource
	}
	first := t.plan.firstLevelOf(source.Info())
	have := fromLevel(source.Info(), first)
	var err error
	have.Format, err = t.plan.formatFor(have)
	if err != nil {
		return err
	}
	if !t.plan.takes(have) {
		return invalid("the source is %s, and the texture is %s", describe(have), describe(t.plan.image))
	}
	a := t.writer(ctx, options, batch)
	if !source.Loaded() {
		return a.writeInBands(source, have) // which locks the texture for each, so that no lock waits for a reader
	}
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	if !t.plan.isReady(source, first) {
		return a.writeInBands(source, have)
	}
	boxes, err := t.plan.boxesOf(nil, source, first, have.Levels)
	if err != nil {
		return err
	}
	return a.copy(boxes, box.TotalSize(boxes))
}

// takes reports whether texels fit the plan's image. They may have fewer levels.
func (p *plan) takes(have texture.Info) bool {
	want := p.image
	sameFormat := have.Format == want.Format || have.Format == p.info.Format || p.decompresses(have.Format)
	sameExtent := have.Width == want.Width && have.Height == want.Height && have.Depth == want.Depth
	return sameFormat && sameExtent && have.Levels <= want.Levels && have.Layers == want.Layers
}

// generateMips blits the levels after the given one.
func (t *Texture) generateMips(ctx context.Context, lastGiven int) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	if t.plan.image.Levels == 1 {
		return nil
	}
	if !t.plan.canBlit() {
		return t.uploader.cannotBlit(t.plan.image.Format)
	}
	t.blitted = true
	t.uploader.queues.GenerateMips(&t.image, lastGiven, t.plan.shape.Layout)
	return nil
}

func describe(info texture.Info) string {
	return fmt.Sprintf("%v %dx%dx%d with %d levels and %d layers",
		info.Format, info.Width, info.Height, info.Depth, info.Levels, info.Layers)
}
