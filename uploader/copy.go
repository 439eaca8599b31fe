package uploader

import (
	"cmp"
	"context"
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// Copy copies a region of another texture into this one, and returns when the texels are ready to sample. The place
// may leave out its Width, Height and Depth, which are the region's. So two zero Regions copy all of the source's first
// level and layer to the top left.
//
// The textures must have the same format, and the same number of dimensions. They may be one texture, if the region
// and the place do not overlap. The options speak of both. As with [Texture.Update], a staged copy waits for the
// graphics queue, and one in a [Batch] does not.
func (t *Texture) Copy(ctx context.Context, place Region, source *Texture, region Region, options AccessOptions) error {
	return t.await(ctx, t.copyFrom(ctx, place, source, region, options))
}

// imageCopy is one copy between textures. The path that it takes is write.taken. Its methods, but for locate, need the
// mu of both textures.
type imageCopy struct {
	read, write access
	from, to    box.Box
}

func (t *Texture) copyFrom(
	ctx context.Context, place Region, source *Texture, region Region, options AccessOptions,
) error {
	if err := t.checkSource(ctx, source); err != nil {
		return err
	}
	c := imageCopy{read: *source.reader(ctx, options), write: t.writer(ctx, options, nil)}
	if err := c.locate(place, region); err != nil || c.from.Size() == 0 {
		return err
	}

	// Whichever way a copy goes, its locks are taken in the order of the handles, so two cannot wait for each other.
	inOrder := []*Texture{t, source}
	switch {
	case t == source:
		inOrder = inOrder[:1]
	case t.image.Handle > source.image.Handle:
		inOrder = []*Texture{source, t}
	}
	for _, each := range inOrder {
		if err := each.lock(ctx); err != nil {
			return err
		}
		defer each.unlock()
	}
	err := c.copyIfOnHost(inOrder)
	if c.write.taken != Host || err != nil {
		err = c.stage(err)
	}
	if err != nil {
		return t.uploader.queues.Observe(err)
	}
	t.uploader.counters.of(c.write.taken).countAccess(c.to.Size(), false)
	return nil
}

func (t *Texture) checkSource(ctx context.Context, source *Texture) error {
	if err := t.usable(ctx); err != nil {
		return err
	}
	if !source.valid() || source.uploader != t.uploader {
		return invalid("the source is nil, or was not made by this Uploader")
	}
	if source.destroyed.Load() {
		return inSource(source, ErrClosed)
	}
	from, to := &source.plan.description, &t.plan.description
	switch {
	case from.Format != to.Format || from.Type != to.Type:
		const complaint = "the source is a %v image of %v, and the destination a %v image of %v"
		return invalid(complaint, from.Type, from.Format, to.Type, to.Format)
	case source != t && source.image.Handle == t.image.Handle:
		return invalid("the two textures wrap one image: give one of them as both")
	}
	return nil
}

func inSource(source *Texture, err error) error {
	return fmt.Errorf("in the source: %w", source.named(err))
}

// locate checks both ends of the copy, and makes their boxes.
func (c *imageCopy) locate(place, region Region) error {
	source, destination := c.read.texture, c.write.texture
	if err := source.plan.locate(&c.from, &region); err != nil {
		return inSource(source, err)
	}
	extent := c.from.Extent
	place.Width = cmp.Or(place.Width, int(extent.Width))
	place.Height = cmp.Or(place.Height, int(extent.Height))
	place.Depth = cmp.Or(place.Depth, int(extent.Depth))
	if err := destination.plan.locate(&c.to, &place); err != nil {
		return err
	}
	switch {
	case c.to.Extent != extent:
		return invalid("the region is %+v, and the place %+v: leave out the place's size", extent, c.to.Extent)
	case c.to.Bit != c.from.Bit:
		return invalid("the region's aspect is %v, and the place's %v", c.from.Bit, c.to.Bit)
	case source == destination && c.to.Overlaps(&c.from):
		return invalid("within one texture, the region at %+v and the place at %+v overlap", c.from.Offset, c.to.Offset)
	}
	return nil
}

// copyIfOnHost chooses the path, and copies if that is the host's. The caller holds the mu of both textures.
func (c *imageCopy) copyIfOnHost(inOrder []*Texture) error {
	for _, t := range inOrder {
		if !t.handedOut.Load() { // then the choice counts on that, until the copy is over
			t.handOutMu.Lock()
			defer t.handOutMu.Unlock()
		}
	}
	if err := c.write.choosePath(); err != nil || c.write.taken != Host {
		return err
	}
	c.write.taken = Staged // unless the source allows the host path too, and one of the cases below applies
	if err := c.read.choosePath(); err != nil || c.read.taken != Host {
		return err
	}
	c.read.layout = c.read.texture.Layout()
	c.write.layout = c.write.texture.Layout()
	switch {
	case c.goesDirectly():
		c.write.taken = Host
		return c.copyDirectly()
	// Going through memory copies each texel twice, so it is only for where the queue may not or cannot serve.
	case c.write.options.Path == Host || c.write.texture.plan.forced || !c.queueCan():
		c.write.taken = Host
		return c.inPieces(func(from, to *box.Box) error {
			if err := c.read.copyPacked(from, from.Data, 0); err != nil {
				return err
			}
			return c.write.copyPacked(to, to.Data, 0)
		})
	}
	return nil
}

// goesDirectly reports whether vkCopyImageToImage serves. It takes only images that were created alike.
func (c *imageCopy) goesDirectly() bool {
	source, destination := c.read.texture, c.write.texture
	if source.plan.description != destination.plan.description || source.mayBeInADraw() {
		return false
	}
	faults, err := source.uploader.device.CheckDriver(source.plan.description, hic.CheckOptions{BetweenImages: true})
	return err == nil && len(faults) == 0
}

// queueCan reports that both images have the usage for a copy on the queue.
func (c *imageCopy) queueCan() bool {
	return c.read.texture.image.Usage&vk.ImageUsageTransferSrcBit != 0 &&
		c.write.texture.image.Usage&vk.ImageUsageTransferDstBit != 0
}

// copyDirectly is the vkCopyImageToImage, under the locks of copyIfOnHost.
func (c *imageCopy) copyDirectly() error {
	source, err := c.read.texture.hicImage()
	if err != nil {
		return err
	}
	destination, err := c.write.texture.hicImage()
	if err != nil {
		return err
	}
	return source.CopyToImage(c.read.layout, &destination, c.write.layout, 0, vk.ImageCopy2{
		SrcSubresource: c.from.Subresource(),
		SrcOffset:      c.from.Offset,
		DstSubresource: c.to.Subresource(),
		DstOffset:      c.to.Offset,
		Extent:         c.from.Extent,
	})
}

// inPieces has the copy made through memory. The two boxes of each piece share it, and it is tightly packed.
func (c *imageCopy) inPieces(move func(from, to *box.Box) error) error {
	room := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(room)
	for from := range c.from.Split(scratchSize, box.Finest) {
		from.Memory = blocks.Memory{Data: room[:], RowPitch: from.RowBytes(), SlicePitch: from.RowBytes() * from.Rows}
		to := from
		to.Level = c.to.Level
		to.Layer = c.to.Layer
		to.Offset.X += c.to.Offset.X - c.from.Offset.X
		to.Offset.Y += c.to.Offset.Y - c.from.Offset.Y
		to.Offset.Z += c.to.Offset.Z - c.from.Offset.Z
		if err := c.write.ctx.Err(); err != nil {
			return err
		}
		if err := move(&from, &to); err != nil {
			return err
		}
	}
	return nil
}

// stage goes through the queue, unless the error so far rules that out. The caller holds the mu of both textures, and
// neither's handOutMu.
func (c *imageCopy) stage(hostErr error) error {
	if err := c.write.fallBack(hostErr); err != nil {
		return err
	}
	if !c.queueCan() {
		return unsupported("the copy must go through the queue, so the source needs %v and the destination %v",
			vk.ImageUsageTransferSrcBit, vk.ImageUsageTransferDstBit)
	}
	source, destination := c.read.texture, c.write.texture
	u := destination.uploader
	hasBoth := source.image.Range.AspectMask == depthStencil
	if hasBoth && quirks.CopiesBothAspects.Affects(u.caps.DriverID, u.caps.DriverVersion) {
		// This driver's copy between images would take the other aspect along. Those through a buffer do not.
		return c.inPieces(func(from, to *box.Box) error {
			if err := c.read.stage([]box.Box{*from}, nil); err != nil {
				return err
			}
			return c.write.stage([]box.Box{*to}, nil)
		})
	}
	from := queue.Place{Image: &source.image, Box: &c.from}
	to := queue.Place{Image: &destination.image, Box: &c.to}
	u.queues.CopyBetween(from, to)
	return nil
}
