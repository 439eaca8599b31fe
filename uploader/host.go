package uploader

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/hic"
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

// hostCopy is a host copy between one image and memory.
type hostCopy struct {
	image   *hic.Image
	layout  vk.ImageLayout
	reading bool
}

func (u *Uploader) copyOnHost(ctx context.Context, c hostCopy, boxes []box.Box, size int64) error {
	if size >= parallelThreshold {
		return u.copyInBands(ctx, c, boxes)
	}
	for i := range boxes {
		if err := c.copyBox(&boxes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (u *Uploader) copyInBands(ctx context.Context, c hostCopy, boxes []box.Box) error {
	var bands []box.Box
	for i := range boxes {
		b := &boxes[i]
		bands = slices.AppendSeq(bands, b.Split(int(max(bandSize, b.SmallestCut(wholeTiles))), wholeTiles))
	}
	helpers := u.helpers
	if boxes[0].Bit|boxes[len(boxes)-1].Bit == depthStencil {
		helpers = nil // the two aspects may share their memory, so that writing one rewrites the other
	}
	return helpers.share(ctx, len(bands), func(i int) error { return c.copyBox(&bands[i]) })
}

// copyBox hands the caller's memory to the driver as it lies, where Vulkan can describe it.
func (c hostCopy) copyBox(b *box.Box) error {
	if b.Data == nil || b.Alpha != nil {
		return c.copyThroughScratch(b)
	}
	var rowLength, imageHeight int64
	if b.RowPitch != b.RowBytes() {
		rowLength = int64(b.RowPitch/int(b.Block.Size)) * int64(b.Block.Width)
		if b.RowPitch%int(b.Block.Size) != 0 || max(rowLength, int64(b.RowPitch)) > math.MaxInt32 {
			return c.copyThroughScratch(b)
		}
	}
	if b.Slices > 1 {
		imageHeight = int64(b.SlicePitch/b.RowPitch) * int64(b.Block.Height)
		if b.SlicePitch%b.RowPitch != 0 || max(imageHeight, int64(b.SlicePitch)) > math.MaxInt32 {
			return c.copySlices(b)
		}
	}
	return c.call(b, b.Data, uint32(rowLength), uint32(imageHeight), 0)
}

func (c hostCopy) copySlices(b *box.Box) error {
	for z := range b.Slices {
		slice := b.Part(0, 0, z, b.Columns, b.Rows, 1)
		if err := c.copyBox(&slice); err != nil {
			return err
		}
	}
	return nil
}

func (c hostCopy) copyThroughScratch(b *box.Box) error {
	scratch := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(scratch)
	for piece := range b.Split(scratchSize, box.Finest) {
		if !c.reading {
			piece.Exchange(scratch[:], false)
		}
		if err := c.call(&piece, scratch[:], 0, 0, 0); err != nil {
			return err
		}
		if c.reading {
			piece.Exchange(scratch[:], true)
		}
	}
	return nil
}

func (c hostCopy) call(b *box.Box, data []byte, rowLength, imageHeight uint32, flags vk.HostImageCopyFlags) error {
	region := hic.Region{
		Data: data, RowLength: rowLength, ImageHeight: imageHeight,
		Aspect: b.Bit, Level: b.Level, BaseLayer: b.Layer, LayerCount: 1, Offset: b.Offset, Extent: b.Extent,
	}
	if c.reading {
		return c.image.CopyToMemory(c.layout, flags, region)
	}
	return c.image.CopyFromMemory(c.layout, flags, region)
}
