package uploader

import (
	"context"

	"github.com/vkhic/vkhic/vk"
)

// staging is one call's copies between a texture and a ring, cut into chunks.
type staging struct {
	texture *Texture
	ring    *ring
	lane    laneID
	fresh   bool // a first upload
	eager   bool // submit each chunk at once, so that the queue works while the next is filled

	alignment int
	started   bool
}

// stage copies boxes through a ring. A write leaves its last chunk in the open submission; a read waits for all.
func (t *Texture) stage(ctx context.Context, boxes []box, s staging) error {
	u := t.uploader
	needed := vk.ImageUsageTransferDstBit
	if s.ring.readback {
		needed = vk.ImageUsageTransferSrcBit
	}
	if t.plan.description.Usage&needed == 0 {
		return unsupported("the image must be copied through the queue, and was created without %v", needed)
	}
	// Transfer queues and depth formats need multiples of 4, and every format multiples of its block.
	s.texture, s.alignment = t, leastCommonMultiple(4, int(min(max(u.caps.Limits.OptimalBufferCopyOffsetAlignment, 1), 256)))
	for _, a := range t.plan.aspects {
		s.alignment = leastCommonMultiple(s.alignment, int(a.block.Size))
	}
	limit, g := s.ring.chunkSize(), finest
	if s.fresh && u.stream.transferCanTake(&boxes[0], t.plan.image.Layers) {
		s.lane, g = transferLane, u.stream.transferGrain
	}

	var room [2]box
	chunk, size := room[:0], 0
	for i := range boxes {
		for piece := range boxes[i].split(limit, g) {
			if len(chunk) > 0 && size+int(piece.size()) > limit {
				if err := s.send(ctx, chunk, size, false); err != nil {
					return err
				}
				chunk, size = chunk[:0], 0
			}
			chunk, size = append(chunk, piece), size+roundUp(int(piece.size()), s.alignment)
		}
	}
	return s.send(ctx, chunk, size, true)
}

// transferCanTake reports whether the transfer queue can upload an image, given the image's largest box.
func (s *stream) transferCanTake(largest *box, layers int) bool {
	if s.transferGrain == (grain{}) || largest.bit&depthStencil != 0 {
		return false
	}
	// We copy layer by layer, and the validation layer takes a whole level to mean all its layers (imageOffset-07738).
	if s.transferGrain == wholeLevels && layers > 1 {
		return false
	}
	// A plane can be larger than the first, though by no more than twice.
	margin := int64(1)
	if largest.bit != vk.ImageAspectColorBit {
		margin = 2
	}
	return largest.smallestCut(s.transferGrain)*margin <= int64(s.upload.chunkSize())
}

func (s *staging) send(ctx context.Context, chunk []box, size int, last bool) error {
	stream := s.texture.uploader.stream
	held, err := stream.reserve(ctx, s.ring, size, s.alignment)
	if err != nil {
		return err
	}
	var room [2]vk.BufferImageCopy
	copies, offset := room[:0], held.start
	for i := range chunk {
		b := &chunk[i]
		copies = append(copies, vk.BufferImageCopy{
			BufferOffset: uint64(offset), ImageOffset: b.offset, ImageExtent: b.extent,
			ImageSubresource: vk.ImageSubresourceLayers{AspectMask: b.bit, MipLevel: b.level, BaseArrayLayer: b.layer, LayerCount: 1},
		})
		offset += roundUp(int(b.size()), s.alignment)
	}
	move := s.write
	if s.ring.readback {
		move = s.read
	}
	until, err := move(ctx, chunk, copies, held, last)
	stream.release(s.ring, held, until)
	if err == nil && s.eager && !last {
		err = stream.submit(until)
	}
	return err
}

func (s *staging) exchange(chunk []box, copies []vk.BufferImageCopy) {
	for i := range chunk {
		chunk[i].exchange(s.ring.mapped[copies[i].BufferOffset:], s.ring.readback)
	}
}

func (s *staging) write(_ context.Context, chunk []box, copies []vk.BufferImageCopy, held span, last bool) (ticket, error) {
	s.exchange(chunk, copies)
	if err := s.ring.synchronise(held); err != nil {
		return ticket{}, err
	}
	// The engine may submit a frame between two chunks, so each chunk of an update restores the layout.
	layout := s.texture.plan.layout
	st := step{texture: s.texture, action: copyIn, from: layout, to: layout, fresh: s.fresh, handover: last && s.lane == transferLane}
	if s.fresh {
		if st.from = vk.ImageLayoutUndefined; s.started {
			st.from = vk.ImageLayoutTransferDstOptimal
		}
		if !last {
			st.to = vk.ImageLayoutUndefined
		}
	}
	s.started = true
	return s.texture.uploader.stream.add(s.lane, st, copies), nil
}

func (s *staging) read(ctx context.Context, chunk []box, copies []vk.BufferImageCopy, held span, _ bool) (ticket, error) {
	stream, layout := s.texture.uploader.stream, s.texture.plan.layout
	until := stream.add(graphicsLane, step{texture: s.texture, action: copyOut, from: layout, to: layout}, copies)
	if err := stream.wait(ctx, until); err != nil {
		return until, err
	}
	if err := s.ring.synchronise(held); err != nil {
		return until, err
	}
	s.exchange(chunk, copies)
	return until, nil
}
