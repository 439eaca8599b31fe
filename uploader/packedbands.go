package uploader

import (
	"cmp"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/uploader/internal/box"
)

// packedBands cuts up the first levels of a plan's texture, as they lie when tightly packed in the source's format.
type packedBands struct {
	plan    *plan
	levels  int
	limit   int  // on the size of a band; zero means the usual one
	widened bool // they are in the image's format instead

	mu                      sync.Mutex // guards where the next band starts, so that workers can share the bands
	at                      int64
	subresource, row, slice int
}

func (c *packedBands) whole(subresource int) box.Box {
	b := c.plan.nthBox(subresource)
	if !c.widened {
		b.Alpha = c.plan.alpha
	}
	return b
}

// bufferSize is that of a band, or of the longest row if that is more.
func (c *packedBands) bufferSize() int {
	size := cmp.Or(c.limit, band.Size)
	for aspect := range c.plan.shape.Aspects {
		whole := c.whole(aspect)
		size = max(size, whole.RowBytes())
	}
	return size
}

// next lists the boxes that fill a buffer next, and returns where their texels lie. At the end they have no length.
func (c *packedBands) next(boxes *[]box.Box, buffer []byte) (at int64, length int) {
	const mostBoxes = 64
	c.mu.Lock()
	defer c.mu.Unlock()
	*boxes = (*boxes)[:0]
	for len(*boxes) < mostBoxes && c.subresource < c.plan.subresourceCount(c.levels) {
		whole := c.whole(c.subresource)
		rowBytes := int(whole.Grid().RowBytes)
		rows := band.Rows(rowBytes, len(buffer))
		slices := 1
		if whole.Rows <= len(buffer)/rowBytes { // whole slices fit
			rows = whole.Rows
			slices = len(buffer) / rowBytes / whole.Rows
		}
		part := whole.Part(0, c.row, c.slice, whole.Columns, rows, slices)
		size := int(part.Grid().Size())
		if length+size > len(buffer) {
			break // the part starts the next band
		}
		part.Data = buffer[length : length+size]
		part.RowPitch = rowBytes
		part.SlicePitch = rowBytes * part.Rows
		*boxes = append(*boxes, part)
		length += size
		c.advance(&whole, &part)
	}
	at = c.at
	c.at += int64(length)
	return at, length
}

// advance moves on past a part of a subresource. The caller holds mu.
func (c *packedBands) advance(whole, part *box.Box) {
	c.row += part.Rows
	if c.row == whole.Rows {
		c.row = 0
		c.slice += part.Slices
	}
	if c.slice == whole.Slices {
		c.slice = 0
		c.subresource++
	}
}
