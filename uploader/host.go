package uploader

import (
	"context"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

const (
	// Below this size, waking a second core costs more than it gains.
	parallelThreshold = 8 << 20
	// Small bands keep the goroutines level to the end, and a cancelled copy stops soon.
	bandSize    = 512 << 10
	scratchSize = 256 << 10
)

// wholeTiles keeps goroutines out of each other's tiles, and so out of each other's cache lines.
var wholeTiles = box.Granularity{Rows: 32, Slices: 1}

var scratches = sync.Pool{New: func() any { return new([scratchSize]byte) }}

// hostImage is an image with host-transfer usage.
type hostImage struct {
	passed         *kinds.Set
	firstThinLevel uint32
	hic.Image
}

func (t *Texture) enableHostCopies() (err error) {
	if t.host.Image, err = t.uploader.device.Image(t.image.Handle, t.plan.description); err != nil || t.plan.wrapped {
		t.host.passed = new(kinds.Set) // an engine's image may have flags that only hic knows to refuse
		return err
	}
	t.host.passed, t.host.firstThinLevel = kinds.Passed(&t.host.Image)
	return nil
}

// hostCopy is a host copy between one texture and memory.
type hostCopy struct {
	texture *Texture
	layout  vk.ImageLayout
	reading bool
}

func (c *hostCopy) run(ctx context.Context, boxes []box.Box, size int64) error {
	var region [1]vk.MemoryToImageCopy
	switch b, r := &boxes[0], &region[0]; {
	case size >= parallelThreshold:
		return c.copyInBands(ctx, boxes)
	case len(boxes) > 1 || !b.Describe(r):
		return c.copyBoxes(boxes)
	case !c.reading && c.texture.host.passed.Has(kinds.Of(r, b.Block.Height, c.texture.host.firstThinLevel)):
		return c.unchecked(region[:])
	}
	return c.checked(0, region[:]...)
}

func (c hostCopy) copyInBands(ctx context.Context, boxes []box.Box) error {
	var bands []box.Box
	for i := range boxes {
		b := &boxes[i]
		bands = slices.AppendSeq(bands, b.Split(int(max(bandSize, b.SmallestCut(wholeTiles))), wholeTiles))
	}
	helpers := c.texture.uploader.helpers
	if boxes[0].Bit|boxes[len(boxes)-1].Bit == depthStencil {
		helpers = nil // the two aspects may share their memory, so that writing one rewrites the other
	}
	return helpers.share(ctx, len(bands), func(i int) error { return c.copyBoxes(bands[i : i+1]) })
}

// copyBoxes hands the caller's memory to the driver as it lies, in one call, where Vulkan can describe it.
func (c hostCopy) copyBoxes(boxes []box.Box) error {
	regions, count, passed := make([]vk.MemoryToImageCopy, len(boxes)), 0, !c.reading
	for i := range boxes {
		if b, r := &boxes[i], &regions[count]; b.Describe(r) {
			passed, count = passed && c.texture.host.passed.Has(kinds.Of(r, b.Block.Height, c.texture.host.firstThinLevel)), count+1
		} else if err := c.copyInParts(b); err != nil {
			return err
		}
	}
	switch {
	case count == 0:
		return nil
	case passed:
		return c.unchecked(regions[:count])
	}
	return c.checked(0, regions[:count]...)
}

// unchecked is for writes whose kinds have passed the check.
func (c hostCopy) unchecked(regions []vk.MemoryToImageCopy) error {
	return c.texture.uploader.table.CopyMemoryToImage(vk.CopyMemoryToImageInfo{DstImage: c.texture.image.Handle, DstImageLayout: c.layout, Regions: regions})
}

// copyInParts copies slice by slice, or else through packed memory.
func (c hostCopy) copyInParts(b *box.Box) error {
	if first := b.Part(0, 0, 0, b.Columns, b.Rows, 1); first.Describe(new(vk.MemoryToImageCopy)) {
		parts := make([]box.Box, b.Slices)
		for z := range parts {
			parts[z] = b.Part(0, 0, z, b.Columns, b.Rows, 1)
		}
		return c.copyBoxes(parts)
	}
	scratch := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(scratch)
	for piece := range b.Split(scratchSize, box.Finest) {
		if !c.reading {
			piece.Exchange(scratch[:], false)
		}
		if err := c.copyPacked(&piece, scratch[:], 0); err != nil {
			return err
		}
		if c.reading {
			piece.Exchange(scratch[:], true)
		}
	}
	return nil
}

// copyPacked copies a box with other memory than its own.
func (c hostCopy) copyPacked(b *box.Box, data []byte, flags vk.HostImageCopyFlags) error {
	return c.checked(flags, vk.MemoryToImageCopy{HostPointer: data, ImageSubresource: b.Subresource(), ImageOffset: b.Offset, ImageExtent: b.Extent})
}

// checked goes through package hic, which tries the driver and works round it.
func (c hostCopy) checked(flags vk.HostImageCopyFlags, copies ...vk.MemoryToImageCopy) error {
	regions := make([]hic.Region, 0, 1)
	for i := range copies {
		r, sub := &copies[i], &copies[i].ImageSubresource
		regions = append(regions, hic.Region{
			Data: r.HostPointer, RowLength: r.MemoryRowLength, ImageHeight: r.MemoryImageHeight,
			Aspect: sub.AspectMask, Level: sub.MipLevel, BaseLayer: sub.BaseArrayLayer, Offset: r.ImageOffset, Extent: r.ImageExtent,
		})
	}
	if c.reading {
		return c.texture.host.CopyToMemory(c.layout, flags, regions...)
	}
	return c.texture.host.CopyFromMemory(c.layout, flags, regions...)
}
