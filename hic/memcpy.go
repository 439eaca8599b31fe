package hic

import (
	"math"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// A memcpy-flag copy moves as many bytes as the driver likes, and some drivers move more than they ask room for. What
// they do on a scratch image proves nothing of another shape. The one sure bound is the size of the image's memory. So
// a copy with less room than that goes through memory that has it, until a read of that very shape has been seen to
// fit.

const (
	// At this many shapes, all are forgotten. That costs only the time to bound them again.
	maxBounds = 1 << 14
	// A write up to this size is bounded by a read. A larger one is copied instead, as reads across a bus are slow.
	maxReadForWrite = 256 << 10
	// Within one slice an overrun starts at the buffer's end, so the rest of the margin need not be watched.
	watchedAfterOneSlice = 64 << 10
)

// bounds holds the memcpy-flag copies that are known to keep within their size.
type bounds struct {
	mu    sync.RWMutex // guards known, and is never held while the driver is called
	known map[memcpyShape]bool
}

// memcpyShape is taken to settle how many bytes such a copy moves.
type memcpyShape struct {
	desc        ImageDescription
	subresource vk.ImageSubresourceLayers
}

func (b *bounds) has(shape memcpyShape) bool {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.known[shape]
}

func (b *bounds) add(shape memcpyShape) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.known == nil || len(b.known) >= maxBounds {
		b.known = map[memcpyShape]bool{}
	}
	b.known[shape] = true
}

// checkMemcpy checks a region's memory, and cuts c's to the driver's size.
func (im *Image) checkMemcpy(s *side, r *Region, c *vk.MemoryToImageCopy) error {
	if r.RowLength != 0 || r.ImageHeight != 0 {
		return broken(s.rule("flags", s.memcpyPitch),
			"RowLength is %d and ImageHeight %d, and both must be 0 with the memcpy flag", r.RowLength, r.ImageHeight)
	}
	if im.format.aspects == depthStencil {
		return unsupported("Vulkan has no valid query for the memcpy size of %v, which has both depth and stencil: "+
			"copy without the memcpy flag", im.desc.Format)
	}
	need, err := im.memcpySize(&c.ImageSubresource)
	switch {
	case err != nil:
		return err
	case need == 0:
		return unsupported("%q gives no memcpy size for this %v image: copy without the memcpy flag",
			im.device.capabilities.Name, im.desc.Format)
	case uint64(len(r.Data)) < need:
		return shortData(s, r, need, "as the driver's memcpy size for its layers")
	}
	c.HostPointer = r.Data[:need]
	return nil
}

// memcpySize adds up the driver's sizes for some layers. It is zero if any of them is.
func (im *Image) memcpySize(sub *vk.ImageSubresourceLayers) (size uint64, err error) {
	for layer := range sub.LayerCount {
		layout, err := im.subresourceLayout(sub.AspectMask, sub.MipLevel, sub.BaseArrayLayer+layer)
		if err != nil || layout.MemcpySize == 0 {
			return 0, err
		}
		// Both terms are capped, so that no answer of the driver can make the sum wrap.
		layerSize := min(layout.MemcpySize, blocks.MaxSize)
		size = min(size+layerSize, blocks.MaxSize)
	}
	return size, nil
}

// copyWithMemcpy copies checked regions, once all of them have been bounded.
func (im *Image) copyWithMemcpy(layout vk.ImageLayout, reading bool, copies []vk.MemoryToImageCopy) error {
	bound := func(c vk.MemoryToImageCopy) error { return im.bound(layout, reading, c) }
	for i := range copies {
		k := im.memcpyKind(im.kindOf(&copies[i]))
		if err := im.trust.require(k); err != nil {
			return inItem(err, "region", i, len(copies))
		}
		if err := im.eachMemcpy(copies[i], bound); err != nil {
			return inItem(err, "region", i, len(copies))
		}
	}
	move := func(c vk.MemoryToImageCopy) error { return im.memcpy(layout, reading, c) }
	for i := range copies {
		if err := im.eachMemcpy(copies[i], move); err != nil {
			return err
		}
	}
	return nil
}

// eachMemcpy visits a region, or each of its layers if the driver gets only those right.
func (im *Image) eachMemcpy(c vk.MemoryToImageCopy, visit func(vk.MemoryToImageCopy) error) error {
	k := im.memcpyKind(im.kindOf(&c))
	if im.trust.isRight(k) {
		return visit(c)
	}
	for layer := range c.ImageSubresource.LayerCount {
		piece := c
		im.narrowToSlice(&piece, layer)
		size, err := im.memcpySize(&piece.ImageSubresource)
		if err != nil {
			return err
		}
		if size > uint64(len(c.HostPointer)) {
			return unsupported("%q gives another memcpy size each time that it is asked", im.device.capabilities.Name)
		}
		piece.HostPointer = c.HostPointer[:size]
		c.HostPointer = c.HostPointer[size:]
		if err := visit(piece); err != nil {
			return err
		}
	}
	return nil
}

// bound tries to prove that a copy keeps within its size, by reading the image itself into memory with a margin. The
// caller has the subresource to itself, so that disturbs nobody. A write of one slice may stay unproved.
func (im *Image) bound(layout vk.ImageLayout, reading bool, c vk.MemoryToImageCopy) error {
	d := im.device
	shape := memcpyShape{desc: im.desc, subresource: c.ImageSubresource}
	if d.bounds.has(shape) {
		return nil
	}
	margin, err := im.marginFor(&c)
	if err != nil {
		return err
	}
	if margin == 0 {
		d.bounds.add(shape)
		return nil
	}
	k := im.kindOf(&c)
	oneSlice := k&kinds.ManySlices == 0
	block := im.format.block(c.ImageSubresource.AspectMask)
	packed := gridOf(block, c.ImageExtent).Size()
	readable := slices.Contains(d.sources.usable, layout)
	switch {
	case oneSlice && !reading && (!readable || packed > maxReadForWrite):
		return nil // Image.memcpy gives it a margin instead
	case !readable:
		return unsupported("a memcpy-flag write of several slices is bounded by a read, "+
			"and %v is not among the device's CopySrcLayouts: use %v", layout, vk.ImageLayoutGeneral)
	}

	buffer := newFenced(len(c.HostPointer), margin)
	defer buffer.release()
	watched := margin
	if oneSlice {
		watched = min(margin, watchedAfterOneSlice)
	}
	buffer.watch(-leadingMargin, 0)
	buffer.watch(buffer.size, buffer.size+watched)
	c.HostPointer = buffer.data()
	if err := im.call(layout, vk.HostImageCopyMemcpy, true, c); err != nil {
		return fromDriver(err)
	}
	if strayed := buffer.strayed(watched); strayed != "" {
		return d.faulty(im.desc.Format, im.memcpyKind(k), strayed)
	}
	d.bounds.add(shape)
	return nil
}

// marginFor returns the room that makes a region's memory safe whatever the driver does, or 0 if it needs none.
func (im *Image) marginFor(c *vk.MemoryToImageCopy) (int, error) {
	table := im.device.table
	handle := im.handle
	if im.desc.Flags&vk.ImageCreateDisjointBit != 0 {
		// Such an image has a size for each plane, and its undivided twin has their sum.
		twin := im.desc
		twin.Flags &^= vk.ImageCreateDisjointBit
		var err error
		handle, err = table.CreateImage(twin.CreateInfo())
		if err != nil {
			return 0, fromDriver(err)
		}
		defer table.DestroyImage(handle)
	}
	size := table.GetImageMemoryRequirements(handle).Size
	room := uint64(len(c.HostPointer))
	switch {
	case size <= room:
		return 0, nil
	case size > math.MaxInt/2:
		return 0, unsupported("a memcpy-flag copy cannot be bounded for an image of %d bytes on this platform", size)
	}
	return int(size-room) + leadingMargin, nil
}

// memcpy makes a copy that has been through bound. A write that is still unproved is made from memory with a margin.
func (im *Image) memcpy(layout vk.ImageLayout, reading bool, c vk.MemoryToImageCopy) error {
	shape := memcpyShape{desc: im.desc, subresource: c.ImageSubresource}
	// A read was bounded a moment ago, even if that has since been forgotten.
	if !reading && !im.device.bounds.has(shape) {
		margin, err := im.marginFor(&c)
		if err != nil {
			return err
		}
		buffer := newFenced(len(c.HostPointer), margin)
		defer buffer.release()
		copy(buffer.data(), c.HostPointer)
		c.HostPointer = buffer.data()
	}
	return fromDriver(im.call(layout, vk.HostImageCopyMemcpy, reading, c))
}
