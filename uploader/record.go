package uploader

import (
	"cmp"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// recorder turns steps into commands. The stream's lock guards it.
type recorder struct {
	table                          *vk.DeviceTable
	upload, readback               *ring
	transferFamily, graphicsFamily uint32

	lane     laneID
	commands vk.CommandBuffer
	order    []*step

	// The barrier being gathered.
	before, after vk.PipelineStageFlags
	images        []vk.ImageMemoryBarrier
	memory        []vk.MemoryBarrier
}

const (
	anyAccess  = vk.AccessMemoryReadBit | vk.AccessMemoryWriteBit
	hostAccess = vk.AccessHostReadBit | vk.AccessHostWriteBit
)

func (r *recorder) record(commands vk.CommandBuffer, steps []step) error {
	if err := r.table.BeginCommandBuffer(commands, vk.CommandBufferBeginInfo{Flags: vk.CommandBufferUsageOneTimeSubmitBit}); err != nil {
		return err
	}
	r.commands, r.order = commands, r.order[:0]
	for i := range steps {
		if steps[i].texture != nil {
			r.order = append(r.order, &steps[i])
		}
	}
	slices.SortStableFunc(r.order, func(a, b *step) int { return cmp.Compare(a.wave, b.wave) })
	for rest := r.order; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].wave == rest[0].wave {
			count++
		}
		r.recordWave(rest[:count])
		rest = rest[count:]
	}
	return r.table.EndCommandBuffer(commands)
}

func (r *recorder) recordWave(wave []*step) {
	for _, st := range wave {
		r.enter(st)
	}
	r.barrier()
	for _, st := range wave {
		switch st.action {
		case copyIn:
			r.table.CmdCopyBufferToImage(r.commands, r.upload.buffer, st.texture.image, st.working(), st.copies)
		case copyOut:
			r.table.CmdCopyImageToBuffer(r.commands, st.texture.image, st.working(), r.readback.buffer, st.copies)
		case blitMips:
			r.blit(st)
		}
	}
	for _, st := range wave {
		r.leave(st)
	}
	r.barrier()
}

// working is the layout that the step's commands see.
func (st *step) working() vk.ImageLayout {
	switch {
	case st.action == changeLayout, st.action != blitMips && st.from == vk.ImageLayoutGeneral:
		return st.from
	case st.action == copyIn:
		return vk.ImageLayoutTransferDstOptimal
	}
	return vk.ImageLayoutTransferSrcOptimal
}

// touched is the range that the step's barriers cover. An update leaves the other levels and layers alone.
func (st *step) touched() vk.ImageSubresourceRange {
	touched := st.texture.plan.wholeImage()
	if st.fresh || len(st.copies) == 0 {
		return touched
	}
	first, last := st.copies[0].ImageSubresource, st.copies[0].ImageSubresource
	for i := range st.copies {
		s := &st.copies[i].ImageSubresource
		first.MipLevel, first.BaseArrayLayer = min(first.MipLevel, s.MipLevel), min(first.BaseArrayLayer, s.BaseArrayLayer)
		last.MipLevel, last.BaseArrayLayer = max(last.MipLevel, s.MipLevel), max(last.BaseArrayLayer, s.BaseArrayLayer)
	}
	touched.BaseMipLevel, touched.LevelCount = first.MipLevel, last.MipLevel-first.MipLevel+1
	touched.BaseArrayLayer, touched.LayerCount = first.BaseArrayLayer, last.BaseArrayLayer-first.BaseArrayLayer+1
	return touched
}

func imageBarrier(st *step, from, to vk.ImageLayout, before, after vk.AccessFlags) vk.ImageMemoryBarrier {
	return vk.ImageMemoryBarrier{
		Image: st.texture.image, SubresourceRange: st.touched(), OldLayout: from, NewLayout: to, SrcAccessMask: before, DstAccessMask: after,
		SrcQueueFamilyIndex: vk.QueueFamilyIgnored, DstQueueFamilyIndex: vk.QueueFamilyIgnored,
	}
}

// enter orders a step after whatever used the image before, which may be any of the engine's work.
func (r *recorder) enter(st *step) {
	// The later chunks of a first upload write other memory than the earlier ones, unless depth and stencil share it.
	laterChunk := st.fresh && st.from != vk.ImageLayoutUndefined
	if st.action == changeLayout || laterChunk && st.texture.plan.wholeImage().AspectMask != depthStencil {
		return
	}
	b := imageBarrier(st, st.from, st.working(), vk.AccessMemoryWriteBit, vk.AccessTransferReadBit)
	if st.action == copyIn {
		b.DstAccessMask = vk.AccessTransferWriteBit
	}
	if st.fresh && !laterChunk {
		b.SrcAccessMask = 0
		r.before |= vk.PipelineStageTopOfPipeBit
	} else {
		r.before |= vk.PipelineStageAllCommandsBit
	}
	r.after |= vk.PipelineStageTransferBit
	if st.action == blitMips {
		generated := imageBarrier(st, vk.ImageLayoutUndefined, vk.ImageLayoutTransferDstOptimal, vk.AccessMemoryWriteBit, vk.AccessTransferWriteBit)
		b.SubresourceRange.LevelCount = st.lastGiven + 1
		generated.SubresourceRange.BaseMipLevel = st.lastGiven + 1
		generated.SubresourceRange.LevelCount -= st.lastGiven + 1
		r.images = append(r.images, generated)
	}
	r.images = append(r.images, b)
}

// leave returns the image to its layout, and orders all later work after the step.
func (r *recorder) leave(st *step) {
	if st.to == vk.ImageLayoutUndefined {
		return // more chunks of a first upload follow
	}
	b := imageBarrier(st, st.working(), st.to, vk.AccessTransferWriteBit, anyAccess)
	r.before |= vk.PipelineStageTransferBit
	switch {
	case !st.handover:
	case r.transferFamily != r.graphicsFamily:
		b.SrcQueueFamilyIndex, b.DstQueueFamilyIndex = r.transferFamily, r.graphicsFamily
	case r.lane == graphicsLane:
		b.OldLayout = st.to // within one family the transfer lane's barrier has made the change
	}
	if r.lane == transferLane {
		b.DstAccessMask = 0
		r.after |= vk.PipelineStageBottomOfPipeBit
	} else {
		r.after |= vk.PipelineStageAllCommandsBit
	}
	if st.texture.plan.description.Usage&vk.ImageUsageHostTransferBit != 0 {
		b.DstAccessMask |= hostAccess
		r.after |= vk.PipelineStageHostBit
	}
	if st.action == copyOut {
		r.memory = append(r.memory[:0], vk.MemoryBarrier{SrcAccessMask: vk.AccessTransferWriteBit, DstAccessMask: vk.AccessHostReadBit})
		r.after |= vk.PipelineStageHostBit
	}
	r.images = append(r.images, b)
}

func (r *recorder) barrier() {
	if len(r.images) > 0 {
		r.table.CmdPipelineBarrier(r.commands, r.before, r.after, 0, r.memory, nil, r.images)
	}
	r.before, r.after, r.images, r.memory = 0, 0, r.images[:0], r.memory[:0]
}

// blit halves each level into the next. A blit filters sRGB texels in linear space, as mips need.
func (r *recorder) blit(st *step) {
	p, image := st.texture.plan, st.texture.image
	whole := p.wholeImage()
	filter := vk.FilterNearest
	if p.features&vk.FormatFeature2SampledImageFilterLinearBit != 0 && whole.AspectMask == vk.ImageAspectColorBit {
		filter = vk.FilterLinear
	}
	all := func(level uint32) (vk.ImageSubresourceLayers, [2]vk.Offset3D) {
		width, height, depth := p.image.LevelExtent(int(level))
		return vk.ImageSubresourceLayers{AspectMask: whole.AspectMask, MipLevel: level, LayerCount: whole.LayerCount},
			[2]vk.Offset3D{1: {X: int32(width), Y: int32(height), Z: int32(depth)}}
	}
	for level := st.lastGiven + 1; level < whole.LevelCount; level++ {
		var region vk.ImageBlit
		region.SrcSubresource, region.SrcOffsets = all(level - 1)
		region.DstSubresource, region.DstOffsets = all(level)
		r.table.CmdBlitImage(r.commands, image, vk.ImageLayoutTransferSrcOptimal, image, vk.ImageLayoutTransferDstOptimal, []vk.ImageBlit{region}, filter)

		b := imageBarrier(st, vk.ImageLayoutTransferDstOptimal, vk.ImageLayoutTransferSrcOptimal, vk.AccessTransferWriteBit, vk.AccessTransferReadBit)
		b.SubresourceRange.BaseMipLevel, b.SubresourceRange.LevelCount = level, 1
		r.before, r.after, r.images = vk.PipelineStageTransferBit, vk.PipelineStageTransferBit, append(r.images, b)
		r.barrier()
	}
}
