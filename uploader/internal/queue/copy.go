package queue

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// boxesInChunk is enough for a mip chain, and few enough for their lists to need no allocation. Zeros may have more.
const boxesInChunk = 16

// copier is one call's copies between an image and a staging buffer, cut into chunks. It has no lock of its own: only
// one goroutine at a time uses it, and enters its exported methods with none of the Scheduler's locks.
type copier struct {
	*Scheduler
	image   *Image
	staging *staging
	role    role
	first   bool   // a first upload
	eager   bool   // submit each chunk at once, so that the queue works while the next is filled
	small   *Batch // which may use the reserve
	zeros   bool   // every piece is copied from the same cleared span
	limit   int    // the size of a chunk

	alignment int  // of each piece in the buffer
	started   bool // a step has been added
	unsent    int  // bytes since the last submit
}

// Write copies boxes into an image, and leaves the last chunk unsubmitted. In a batch, which may be nil, it holds all
// but a large write back. With first, the image is new and its layout undefined.
func (s *Scheduler) Write(ctx context.Context, im *Image, boxes []box.Box, first bool, batch *Batch) error {
	size := box.TotalSize(boxes)
	c := s.writer(im, first)
	c.zeros = boxes[0].Data == nil
	if c.zeros && batch != nil {
		// So few zeros make a small write, unless they would take too many copies.
		small := int64(s.upload.smallSize() / 4)
		wanted := max(small, size/maxZeroCopies)
		c.limit = int(min(wanted, int64(c.limit)))
	}
	if c.zeros {
		size = min(size, int64(c.limit)) // one span serves for all of them
	}
	c.pace(size, batch)
	if first && c.transferCanTake(boxes) {
		c.role = transfer
	}
	return c.run(ctx, boxes, vk.ImageUsageTransferDstBit, true)
}

func (s *Scheduler) writer(im *Image, first bool) copier {
	return copier{Scheduler: s, image: im, staging: &s.upload, first: first, limit: s.upload.chunkSize()}
}

// pace decides when a write of a size is submitted, and whether it may use the reserve.
func (c *copier) pace(size int64, batch *Batch) {
	c.eager = batch == nil || size > int64(c.upload.size/4)
	if size <= int64(c.upload.smallSize()) {
		c.small = batch
	}
}

// Parts is a [Scheduler.Write] whose boxes come in several calls. It holds nothing between them.
type Parts struct{ copier }

// WriteInParts begins a write of a size.
func (s *Scheduler) WriteInParts(im *Image, size int64, first bool, batch *Batch) Parts {
	p := Parts{copier: s.writer(im, first)}
	p.pace(size, batch)
	return p
}

// Write copies some of the boxes.
func (p *Parts) Write(ctx context.Context, boxes []box.Box, last bool) error {
	// Bands start at any row, which only a transfer queue with no granularity allows.
	isCut := func(b box.Box) bool { return b.Offset != vk.Offset3D{} }
	anyCut := !last || slices.ContainsFunc(boxes, isCut)
	cutsSuit := !anyCut || p.transferGranularity == box.Finest
	// The first part settles the queue for all of them.
	if p.first && !p.started && cutsSuit && p.transferCanTake(boxes) {
		p.role = transfer
	}
	return p.run(ctx, boxes, vk.ImageUsageTransferDstBit, last)
}

// Read fills boxes from an image, and waits for that.
func (s *Scheduler) Read(ctx context.Context, im *Image, boxes []box.Box) error {
	c := copier{Scheduler: s, image: im, staging: &s.readback, limit: s.readback.chunkSize()}
	return c.run(ctx, boxes, vk.ImageUsageTransferSrcBit, true)
}

// transferCanTake reports whether the transfer queue can upload the image.
func (c *copier) transferCanTake(boxes []box.Box) bool {
	hasTransferQueue := c.transferGranularity != box.Granularity{}
	// Core Vulkan lets only a graphics queue copy from a buffer to depth or stencil.
	if !hasTransferQueue || boxes[0].Bit&depthStencil != 0 {
		return false
	}
	// We copy layer by layer, and the validation layer takes a whole level to mean all its layers (imageOffset-07738).
	if c.transferGranularity == box.WholeLevels && c.image.Range.LayerCount > 1 {
		return false
	}
	for i := range boxes {
		if boxes[i].SmallestCut(c.transferGranularity) > int64(c.limit) {
			return false
		}
	}
	return true
}

// run copies boxes, which are the last of the call unless it has parts.
func (c *copier) run(ctx context.Context, boxes []box.Box, needed vk.ImageUsageFlags, last bool) error {
	if c.image.Usage&needed == 0 {
		const complaint = "%w: the image must be copied through the queue, and was created without %v"
		return fmt.Errorf(complaint, vk.ErrUnsupported, needed)
	}
	// A copy's buffer offset must also be a multiple of the size of its texel block.
	c.alignment = c.offsetAlignment
	for _, a := range c.image.Aspects {
		c.alignment = leastCommonMultiple(c.alignment, int(a.Block.Size))
	}
	granularity := box.Finest
	if c.role == transfer {
		granularity = c.transferGranularity
	}
	var room [boxesInChunk]box.Box
	chunk := room[:0]
	size := 0
	for i := range boxes {
		for piece := range boxes[i].Split(c.limit, granularity) {
			pieceSize := int(piece.Size())
			if c.zeros {
				chunk = append(chunk, piece)
				size = max(size, pieceSize)
				continue
			}
			overflows := len(chunk) > 0 && size+pieceSize > c.limit
			if overflows || len(chunk) == len(room) {
				if err := c.copyChunk(ctx, chunk, size, false); err != nil {
					return err
				}
				chunk = chunk[:0]
				size = 0
			}
			chunk = append(chunk, piece)
			size += blocks.RoundUp(pieceSize, c.alignment)
		}
	}
	return c.copyChunk(ctx, chunk, size, last)
}

func (c *copier) copyChunk(ctx context.Context, chunk []box.Box, size int, last bool) error {
	until, err := c.throughSpan(ctx, chunk, size, last)
	c.unsent += size
	if err != nil {
		return err
	}
	// A part may be far smaller than a chunk, and not worth a submit of its own.
	if !c.eager || last || c.unsent < c.limit/4 {
		return nil
	}
	c.unsent = 0
	return c.submit(ctx, until)
}

// throughSpan moves a chunk through a span of the ring, and returns the work that uses that.
func (c *copier) throughSpan(ctx context.Context, chunk []box.Box, size int, last bool) (until serials, err error) {
	held, err := c.hold(ctx, size)
	if err != nil {
		return until, err
	}
	defer func() { c.release(held, until) }() // a read submits meanwhile, and the engine's lock may panic
	var room [boxesInChunk]vk.BufferImageCopy
	copies := room[:0]
	offset := held.start
	for i := range chunk {
		b := &chunk[i]
		copies = append(copies, vk.BufferImageCopy{
			BufferOffset:     uint64(offset),
			ImageSubresource: b.Subresource(),
			ImageOffset:      b.Offset,
			ImageExtent:      b.Extent,
		})
		if !c.zeros {
			offset += blocks.RoundUp(int(b.Size()), c.alignment)
		}
	}
	buffer := c.staging.buffer
	if !c.staging.readback {
		c.exchange(chunk, copies)
		if err := buffer.Synchronise(held.start, held.end); err != nil {
			return until, err
		}
		until = c.add(c.role, c.writeStep(last), copies)
		return until, nil
	}
	layout := c.image.Layout
	read := step{image: c.image, action: copyOut, buffer: buffer.Buffer, from: layout, to: layout}
	until = c.add(graphics, read, copies)
	if err := c.wait(ctx, until); err != nil {
		return until, err
	}
	if err := buffer.Synchronise(held.start, held.end); err != nil {
		return until, err
	}
	c.exchange(chunk, copies)
	return until, nil
}

// exchange moves a chunk's texels between the caller's memory and the span that it holds, where copies place them.
func (c *copier) exchange(chunk []box.Box, copies []vk.BufferImageCopy) {
	mapped := c.staging.buffer.Mapped
	if c.zeros {
		// All the pieces start at the same place, so the largest covers the others.
		largest := slices.MaxFunc(chunk, func(a, b box.Box) int { return cmp.Compare(a.Size(), b.Size()) })
		largest.Exchange(mapped[copies[0].BufferOffset:], false)
		return
	}
	for i := range chunk {
		chunk[i].Exchange(mapped[copies[i].BufferOffset:], c.staging.readback)
	}
}

// writeStep returns the step of the next chunk.
func (c *copier) writeStep(last bool) step {
	// The engine may submit a frame between two chunks, so each chunk of an update restores the layout.
	st := step{
		image:    c.image,
		action:   copyIn,
		buffer:   c.staging.buffer.Buffer,
		from:     c.image.Layout,
		to:       c.image.Layout,
		first:    c.first,
		handover: last && c.role == transfer,
	}
	// Nobody else sees a new image, so it stays in the transfer layout from its first chunk to its last.
	if c.first {
		st.from = vk.ImageLayoutUndefined
		if c.started {
			st.from = vk.ImageLayoutTransferDstOptimal
		}
		if !last {
			st.to = vk.ImageLayoutUndefined
		}
	}
	c.started = true
	return st
}
