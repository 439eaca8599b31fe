package queue

import (
	"cmp"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// recorder turns steps into commands. Its methods need the Scheduler's token.
type recorder struct {
	table                          *vk.DeviceTable
	transferFamily, graphicsFamily uint32

	role     role
	commands vk.CommandBuffer
	steps    []*step

	// The barrier being gathered.
	before, after vk.PipelineStageFlags
	images        []vk.ImageMemoryBarrier
}

const (
	anyAccess    = vk.AccessMemoryReadBit | vk.AccessMemoryWriteBit
	depthStencil = vk.ImageAspectDepthBit | vk.ImageAspectStencilBit
	hostAccess   = vk.AccessHostReadBit | vk.AccessHostWriteBit
)

func (r *recorder) record(sub *submission) error {
	begin := vk.CommandBufferBeginInfo{Flags: vk.CommandBufferUsageOneTimeSubmitBit}
	if err := r.table.BeginCommandBuffer(sub.commands, begin); err != nil {
		return err
	}
	r.role = sub.role
	r.commands = sub.commands
	slices.SortStableFunc(r.steps, func(a, b *step) int { return cmp.Compare(a.rank, b.rank) })
	for rest := r.steps; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].rank == rest[0].rank {
			count++
		}
		r.recordRank(rest[:count])
		rest = rest[count:]
	}
	r.showToHost()
	return r.table.EndCommandBuffer(r.commands)
}

// showToHost ends every submission, since a fence alone does not bring the queue's writes to the host. The host may go
// on to read the staging buffer, to copy to or from an image, or to fill a new image in a destroyed one's memory.
//
// It is a barrier of its own, because one with the host stage may transfer no ownership (vkCmdPipelineBarrier-09633).
func (r *recorder) showToHost() {
	barriers := []vk.MemoryBarrier{{SrcAccessMask: vk.AccessMemoryWriteBit, DstAccessMask: hostAccess}}
	const before, after = vk.PipelineStageAllCommandsBit, vk.PipelineStageHostBit
	r.table.CmdPipelineBarrier(r.commands, before, after, 0, barriers, nil, nil)
}

// recordRank records steps that have no image in common, and so can share one barrier before and one after.
func (r *recorder) recordRank(steps []*step) {
	for _, st := range steps {
		r.orderBefore(st)
		if read, ok := st.readOfSource(); ok {
			r.orderBefore(&read)
		}
	}
	r.barrier()
	for _, st := range steps {
		switch st.action {
		case copyIn:
			r.table.CmdCopyBufferToImage(r.commands, st.buffer, st.image.Handle, st.working(), st.copies)
		case copyOut:
			r.table.CmdCopyImageToBuffer(r.commands, st.image.Handle, st.working(), st.buffer, st.copies)
		case copyBetween:
			r.copyBetween(st)
		case blitMips:
			r.blit(st)
		}
	}
	for _, st := range steps {
		r.orderAfter(st)
		if read, ok := st.readOfSource(); ok {
			r.orderAfter(&read)
		}
	}
	r.barrier()
}

// readOfSource returns a step with the barriers that a copy needs on its other image, if it has one.
func (st *step) readOfSource() (step, bool) {
	if st.source == nil || st.source == st.image {
		return step{}, false
	}
	layout := st.source.Layout
	return step{image: st.source, action: copyOut, copies: st.origins, from: layout, to: layout}, true
}

func (r *recorder) copyBetween(st *step) {
	regions := make([]vk.ImageCopy, len(st.copies))
	for i, to := range st.copies {
		regions[i] = vk.ImageCopy{
			SrcSubresource: st.origins[i].ImageSubresource,
			SrcOffset:      st.origins[i].ImageOffset,
			DstSubresource: to.ImageSubresource,
			DstOffset:      to.ImageOffset,
			Extent:         to.ImageExtent,
		}
	}
	sourceLayout := st.working()
	if read, ok := st.readOfSource(); ok {
		sourceLayout = read.working()
	}
	r.table.CmdCopyImage(r.commands, st.source.Handle, sourceLayout, st.image.Handle, st.working(), regions)
}

// working is the layout that the step's commands see.
func (st *step) working() vk.ImageLayout {
	switch {
	case st.action == changeLayout: // it has no commands
		return st.from
	case st.action != blitMips && st.from == vk.ImageLayoutGeneral: // which any copy can use
		return st.from
	case st.source == st.image: // the one layout that can be both read and written
		return vk.ImageLayoutGeneral
	case st.action == copyIn, st.action == copyBetween:
		return vk.ImageLayoutTransferDstOptimal
	}
	return vk.ImageLayoutTransferSrcOptimal
}

// touched is the range that the step's barriers cover. An update leaves the other levels and layers alone.
func (st *step) touched() vk.ImageSubresourceRange {
	touched := st.image.Range
	if st.first || len(st.copies) == 0 || st.source == st.image {
		return touched
	}
	first := st.copies[0].ImageSubresource
	last := st.copies[0].ImageSubresource
	for i := range st.copies {
		s := &st.copies[i].ImageSubresource
		first.MipLevel = min(first.MipLevel, s.MipLevel)
		first.BaseArrayLayer = min(first.BaseArrayLayer, s.BaseArrayLayer)
		last.MipLevel = max(last.MipLevel, s.MipLevel)
		last.BaseArrayLayer = max(last.BaseArrayLayer, s.BaseArrayLayer)
	}
	touched.BaseMipLevel = first.MipLevel
	touched.LevelCount = last.MipLevel - first.MipLevel + 1
	touched.BaseArrayLayer = first.BaseArrayLayer
	touched.LayerCount = last.BaseArrayLayer - first.BaseArrayLayer + 1
	return touched
}

func imageBarrier(st *step, from, to vk.ImageLayout, before, after vk.AccessFlags) vk.ImageMemoryBarrier {
	return vk.ImageMemoryBarrier{
		Image:               st.image.Handle,
		SubresourceRange:    st.touched(),
		OldLayout:           from,
		NewLayout:           to,
		SrcAccessMask:       before,
		DstAccessMask:       after,
		SrcQueueFamilyIndex: vk.QueueFamilyIgnored,
		DstQueueFamilyIndex: vk.QueueFamilyIgnored,
	}
}

// orderBefore orders a step after whatever used the image before, which may be any of the engine's work.
func (r *recorder) orderBefore(st *step) {
	// The later chunks of a first upload write other memory than the earlier ones, unless depth and stencil share it.
	laterChunk := st.first && st.from != vk.ImageLayoutUndefined
	if st.action == changeLayout || laterChunk && st.image.Range.AspectMask != depthStencil {
		return
	}
	b := imageBarrier(st, st.from, st.working(), vk.AccessMemoryWriteBit, vk.AccessTransferReadBit)
	switch {
	case st.source == st.image:
		b.DstAccessMask |= vk.AccessTransferWriteBit
	case st.action == copyIn, st.action == copyBetween:
		b.DstAccessMask = vk.AccessTransferWriteBit
	}
	if st.first && !laterChunk {
		// A new image has no earlier work to wait for, so its upload need not wait for the engine's frames.
		b.SrcAccessMask = 0
		r.before |= vk.PipelineStageTopOfPipeBit
	} else {
		r.before |= vk.PipelineStageAllCommandsBit
	}
	r.after |= vk.PipelineStageTransferBit
	if st.action == blitMips {
		// The given levels are read. The others are written, and the undefined layout discards what they held.
		given := st.lastGiven + 1
		b.SubresourceRange.LevelCount = given
		generated := imageBarrier(st, vk.ImageLayoutUndefined, vk.ImageLayoutTransferDstOptimal,
			vk.AccessMemoryWriteBit, vk.AccessTransferWriteBit)
		generated.SubresourceRange.BaseMipLevel = given
		generated.SubresourceRange.LevelCount -= given
		r.images = append(r.images, generated)
	}
	r.images = append(r.images, b)
}

// orderAfter returns the image to its layout, and orders the queue's later work after the step.
func (r *recorder) orderAfter(st *step) {
	if st.to == vk.ImageLayoutUndefined {
		return // more chunks of a first upload follow
	}
	b := imageBarrier(st, st.working(), st.to, vk.AccessTransferWriteBit, anyAccess)
	r.before |= vk.PipelineStageTransferBit
	switch {
	case !st.handover:
	case r.transferFamily != r.graphicsFamily:
		// The release and the acquire name the same families and layouts, and the layout changes once.
		b.SrcQueueFamilyIndex = r.transferFamily
		b.DstQueueFamilyIndex = r.graphicsFamily
	case r.role == graphics:
		b.OldLayout = st.to // within one family the transfer queue's barrier has made the change
	}
	if r.role == transfer {
		// The semaphore and the graphics queue's barrier order what comes next.
		b.DstAccessMask = 0
		r.after |= vk.PipelineStageBottomOfPipeBit
	} else {
		r.after |= vk.PipelineStageAllCommandsBit
	}
	r.images = append(r.images, b)
}

// barrier records what orderBefore and orderAfter have gathered.
func (r *recorder) barrier() {
	if len(r.images) > 0 {
		r.table.CmdPipelineBarrier(r.commands, r.before, r.after, 0, nil, nil, r.images)
	}
	r.before = 0
	r.after = 0
	r.images = r.images[:0]
}

// blit halves each level into the next. A blit filters sRGB texels in linear space, as mips need.
func (r *recorder) blit(st *step) {
	const read, written = vk.ImageLayoutTransferSrcOptimal, vk.ImageLayoutTransferDstOptimal
	image := st.image.Handle
	for level := st.lastGiven + 1; level < st.image.Range.LevelCount; level++ {
		var region vk.ImageBlit
		region.SrcSubresource, region.SrcOffsets = st.image.wholeLevel(level - 1)
		region.DstSubresource, region.DstOffsets = st.image.wholeLevel(level)
		r.table.CmdBlitImage(r.commands, image, read, image, written, []vk.ImageBlit{region}, st.image.Filter)

		// The next blit reads this level. The last is changed too, so that orderAfter finds all in one layout.
		b := imageBarrier(st, written, read, vk.AccessTransferWriteBit, vk.AccessTransferReadBit)
		b.SubresourceRange.BaseMipLevel = level
		b.SubresourceRange.LevelCount = 1
		r.before = vk.PipelineStageTransferBit
		r.after = vk.PipelineStageTransferBit
		r.images = append(r.images, b)
		r.barrier()
	}
}

// wholeLevel returns all the layers of a level, and its two corners.
func (s *Shape) wholeLevel(level uint32) (vk.ImageSubresourceLayers, [2]vk.Offset3D) {
	layers := vk.ImageSubresourceLayers{AspectMask: s.Range.AspectMask, MipLevel: level, LayerCount: s.Range.LayerCount}
	far := vk.Offset3D{
		X: int32(max(s.Extent.Width>>level, 1)),
		Y: int32(max(s.Extent.Height>>level, 1)),
		Z: int32(max(s.Extent.Depth>>level, 1)),
	}
	return layers, [2]vk.Offset3D{{}, far}
}
