package uploader

import (
	"context"
	"sync"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

const scratchSize = 256 << 10

var scratches = sync.Pool{New: func() any { return new([scratchSize]byte) }}

// hicImage is the texture as package hic sees it.
func (t *Texture) hicImage() (hic.Image, error) {
	return t.uploader.device.Image(t.image.Handle, t.plan.description)
}

// transitionOnHost takes an image of the Uploader's own from the undefined layout.
func (t *Texture) transitionOnHost(to vk.ImageLayout) error {
	return t.uploader.table.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{
		{Image: t.image.Handle, NewLayout: to, SubresourceRange: t.image.Range},
	})
}

// hostCopy is a host copy between one texture and memory. Its methods take no lock of the texture. Their caller holds
// its mu, and its handOutMu if the choice of path counted on that, or else has entered and is making the texture.
type hostCopy struct {
	texture *Texture
	layout  vk.ImageLayout
	reading bool
}

// run copies boxes of a total size, by the quickest route that suits them.
func (c *hostCopy) run(ctx context.Context, boxes []box.Box, size int64) error {
	if size >= c.texture.plan.sharing.from {
		return c.copyShared(ctx, boxes, size)
	}
	if len(boxes) > 1 {
		return c.copyBoxes(boxes)
	}
	// One box is the usual update, which is spared the room for a list.
	var region [1]vk.MemoryToImageCopy
	b := &boxes[0]
	switch {
	case !b.Describe(&region[0]):
		return c.copyBoxes(boxes)
	case c.hasPassed(b, &region[0]):
		return c.direct(region[:])
	}
	return c.throughHic(0, region[:]...)
}

// hasPassed reports a write of a kind that the driver is known to get right.
func (c *hostCopy) hasPassed(b *box.Box, region *vk.MemoryToImageCopy) bool {
	return !c.reading && c.texture.plan.passed.Has(region, b.Block.Height)
}

const (
	regionsOnStack = 16  // enough for a mip chain
	regionsAtOnce  = 128 // enough for a cube's, and little garbage
)

// copyBoxes hands the caller's memory to the driver as it lies, where Vulkan can describe it.
func (c hostCopy) copyBoxes(boxes []box.Box) error {
	var room [regionsOnStack]vk.MemoryToImageCopy
	regions := room[:]
	if len(boxes) > len(room) {
		regions = make([]vk.MemoryToImageCopy, min(len(boxes), regionsAtOnce))
	}
	for len(boxes) > 0 {
		count := min(len(boxes), len(regions))
		if err := c.copyInOneCall(boxes[:count], regions); err != nil {
			return err
		}
		boxes = boxes[count:]
	}
	return nil
}

// copyInOneCall uses regions as its room. A box that Vulkan cannot describe is copied on its own.
func (c hostCopy) copyInOneCall(boxes []box.Box, regions []vk.MemoryToImageCopy) error {
	count := 0
	passed := true
	for i := range boxes {
		b := &boxes[i]
		region := &regions[count]
		if b.Describe(region) {
			passed = passed && c.hasPassed(b, region)
			count++
			continue
		}
		if err := c.copyInParts(b); err != nil {
			return err
		}
	}
	switch {
	case count == 0:
		return nil
	case passed:
		return c.direct(regions[:count])
	}
	return c.throughHic(0, regions[:count]...)
}

// direct goes straight to the driver. It is for writes whose kinds have passed the driver check.
func (c hostCopy) direct(regions []vk.MemoryToImageCopy) error {
	return c.texture.uploader.table.CopyMemoryToImage(vk.CopyMemoryToImageInfo{
		DstImage:       c.texture.image.Handle,
		DstImageLayout: c.layout,
		Regions:        regions,
	})
}

// copyInParts copies slice by slice, or else through packed memory.
func (c hostCopy) copyInParts(b *box.Box) error {
	// If one slice can be described, only the distance between slices is at fault.
	first := b.Part(0, 0, 0, b.Columns, b.Rows, 1)
	if first.Describe(new(vk.MemoryToImageCopy)) {
		parts := make([]box.Box, b.Slices)
		for z := range parts {
			parts[z] = b.Part(0, 0, z, b.Columns, b.Rows, 1)
		}
		return c.copyBoxes(parts)
	}
	room := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(room)
	for piece := range b.Split(scratchSize, box.Finest) {
		if !c.reading {
			piece.Exchange(room[:], false)
		}
		if err := c.copyPacked(&piece, room[:], 0); err != nil {
			return err
		}
		if c.reading {
			piece.Exchange(room[:], true)
		}
	}
	return nil
}

// copyPacked copies a box with other memory than its own.
func (c hostCopy) copyPacked(b *box.Box, data []byte, flags vk.HostImageCopyFlags) error {
	return c.throughHic(flags, vk.MemoryToImageCopy{
		HostPointer:      data,
		ImageSubresource: b.Subresource(),
		ImageOffset:      b.Offset,
		ImageExtent:      b.Extent,
	})
}

// throughHic leaves the copy to package hic, which tries the driver and works round it.
func (c hostCopy) throughHic(flags vk.HostImageCopyFlags, copies ...vk.MemoryToImageCopy) error {
	regions := make([]hic.Region, 0, 1)
	for i := range copies {
		r := &copies[i]
		sub := &r.ImageSubresource
		regions = append(regions, hic.Region{
			Data:        r.HostPointer,
			RowLength:   r.MemoryRowLength,
			ImageHeight: r.MemoryImageHeight,
			Aspect:      sub.AspectMask,
			Level:       sub.MipLevel,
			BaseLayer:   sub.BaseArrayLayer,
			Offset:      r.ImageOffset,
			Extent:      r.ImageExtent,
		})
	}
	image, err := c.texture.hicImage()
	if err != nil {
		return err
	}
	if c.reading {
		return image.CopyToMemory(c.layout, flags, regions...)
	}
	return image.CopyFromMemory(c.layout, flags, regions...)
}
