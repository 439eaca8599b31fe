package uploader

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

const (
	// Below this size, waking a second core costs more than it gains.
	parallelThreshold = 8 << 20
	// Small bands keep the goroutines level to the end, and a cancelled copy stops soon.
	bandSize    = 512 << 10
	scratchSize = 256 << 10
)

// tileGrain keeps goroutines out of each other's tiles, and so out of each other's cache lines.
var tileGrain = grain{rows: 32, slices: 1}

var scratches = sync.Pool{New: func() any { return new([scratchSize]byte) }}

// hostCopy is a host copy between one image and memory.
type hostCopy struct {
	image   *hic.Image
	layout  vk.ImageLayout
	reading bool
}

func (u *Uploader) copyOnHost(ctx context.Context, c hostCopy, boxes []box, size int64) error {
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

// copyInBands shares a large copy with whichever helpers are free, and never waits for one to become so.
func (u *Uploader) copyInBands(ctx context.Context, c hostCopy, boxes []box) error {
	var bands []box
	for i := range boxes {
		b := &boxes[i]
		bands = slices.AppendSeq(bands, b.split(int(max(bandSize, b.smallestCut(tileGrain))), tileGrain))
	}
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		helpers sync.WaitGroup
	)
	work := func() {
		for i := next.Add(1) - 1; i < int64(len(bands)) && failure.Load() == nil; i = next.Add(1) - 1 {
			err := ctx.Err()
			if err == nil {
				err = c.copyBox(&bands[i])
			}
			if err != nil {
				failure.CompareAndSwap(nil, new(err))
			}
		}
	}
	wanted := min(cap(u.helpers), len(bands)-1)
	if boxes[0].bit|boxes[len(boxes)-1].bit == depthStencil {
		wanted = 0 // the two aspects may share their memory, so that writing one rewrites the other
	}
	for range wanted {
		select {
		case u.helpers <- struct{}{}:
			helpers.Go(func() {
				work()
				<-u.helpers
			})
		default:
		}
	}
	work()
	helpers.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// copyBox hands the caller's memory to the driver as it lies, where Vulkan can describe it.
func (c hostCopy) copyBox(b *box) error {
	if b.data == nil || b.alpha != nil {
		return c.copyThroughScratch(b)
	}
	var rowLength, imageHeight int64
	if b.rowPitch != b.rowBytes() {
		rowLength = int64(b.rowPitch/int(b.block.Size)) * int64(b.block.Width)
		if b.rowPitch%int(b.block.Size) != 0 || max(rowLength, int64(b.rowPitch)) > math.MaxInt32 {
			return c.copyThroughScratch(b)
		}
	}
	if b.slices > 1 {
		imageHeight = int64(b.slicePitch/b.rowPitch) * int64(b.block.Height)
		if b.slicePitch%b.rowPitch != 0 || max(imageHeight, int64(b.slicePitch)) > math.MaxInt32 {
			return c.copySlices(b)
		}
	}
	return c.call(b, b.data, uint32(rowLength), uint32(imageHeight), 0)
}

func (c hostCopy) copySlices(b *box) error {
	for z := range b.slices {
		slice := b.part(0, 0, z, b.columns, b.rows, 1)
		if err := c.copyBox(&slice); err != nil {
			return err
		}
	}
	return nil
}

func (c hostCopy) copyThroughScratch(b *box) error {
	scratch := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(scratch)
	for piece := range b.split(scratchSize, finest) {
		if !c.reading {
			piece.exchange(scratch[:], false)
		}
		if err := c.call(&piece, scratch[:], 0, 0, 0); err != nil {
			return err
		}
		if c.reading {
			piece.exchange(scratch[:], true)
		}
	}
	return nil
}

func (c hostCopy) call(b *box, data []byte, rowLength, imageHeight uint32, flags vk.HostImageCopyFlags) error {
	region := hic.Region{
		Data: data, RowLength: rowLength, ImageHeight: imageHeight,
		Aspect: b.bit, Level: b.level, BaseLayer: b.layer, LayerCount: 1, Offset: b.offset, Extent: b.extent,
	}
	if c.reading {
		return c.image.CopyToMemory(c.layout, flags, region)
	}
	return c.image.CopyFromMemory(c.layout, flags, region)
}
