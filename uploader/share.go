package uploader

import (
	"context"
	"time"

	"github.com/vkhic/vkhic/uploader/internal/box"
)

const (
	// A shorter copy is over before a second core has woken, and warmed its cache.
	worthSharing = 120 * time.Microsecond

	leastShared, sharedUntimed = 256 << 10, 8 << 20
	// Two bands for each worker keep them level. Thinner ones cut through more tiles, which can cost all the gain.
	minBand, maxBand, bandsPerWorker = 64 << 10, 2 << 20, 2
)

// wholeTiles keeps goroutines out of each other's tiles, and so out of each other's cache lines.
var wholeTiles = box.Granularity{Rows: 32, Slices: 1}

// sharing says how host copies are shared between workers.
type sharing struct {
	from      int64 // the size of the smallest copy that is
	leastBand int64
}

var untimedSharing = sharing{from: sharedUntimed, leastBand: minBand}

// sharingAt suits a driver's speed. Each band pays the fixed cost again, so that is kept to a tenth of its time.
func sharingAt(c Cost) sharing {
	bytesIn := func(d time.Duration) int64 { return int64(d) << 20 / int64(max(c.PerMiB, 1)) }
	leastBand := min(max(bytesIn(10*c.Fixed), minBand), sharedUntimed)
	worthwhile := min(bytesIn(worthSharing), sharedUntimed)
	return sharing{from: max(worthwhile, 2*leastBand, leastShared), leastBand: leastBand}
}

// copyShared cuts a large copy into bands, for whichever workers are free. They work under the caller's locks.
func (c hostCopy) copyShared(ctx context.Context, boxes []box.Box, size int64) error {
	u := c.texture.uploader
	otherCopies := int(u.longCopies.Add(1)) - 1
	defer u.longCopies.Add(-1)
	helpers := u.helpers
	// Loaders that keep every worker busy gain nothing from more. Depth and stencil may share their memory, so that
	// writing one rewrites the other. Metal does not say that two threads may write one texture.
	hasDepthAndStencil := boxes[0].Bit|boxes[len(boxes)-1].Bit == depthStencil
	if otherCopies >= cap(helpers) || hasDepthAndStencil || u.hostUntried {
		helpers = nil
	}
	// With no helper free, only a very long copy is cut up, so that it can be cancelled or get help later.
	if len(helpers) == cap(helpers) && size < sharedUntimed {
		return c.copyBoxes(boxes)
	}
	workers := cap(helpers) + 1
	band := min(size/int64(bandsPerWorker*workers), maxBand)
	band = max(band, c.texture.plan.sharing.leastBand)
	pieces, starts := cutIntoBands(boxes, size, band)
	return helpers.Share(ctx, len(starts)-1, func(i int) error { return c.copyBoxes(pieces[starts[i]:starts[i+1]]) })
}

// cutIntoBands cuts large boxes up and puts small ones together, so that each call of the driver is about one band.
// Band i is the pieces from starts[i] to starts[i+1].
func cutIntoBands(boxes []box.Box, size, band int64) (pieces []box.Box, starts []int) {
	pieces = make([]box.Box, 0, int(size/band)+len(boxes))
	starts = make([]int, 0, size/band+2)
	filled := band // so that the first piece starts one
	for i := range boxes {
		limit := max(band, boxes[i].SmallestCut(wholeTiles))
		for piece := range boxes[i].Split(int(limit), wholeTiles) {
			if filled > band*3/4 {
				starts = append(starts, len(pieces))
				filled = 0
			}
			pieces = append(pieces, piece)
			filled += piece.Size()
		}
	}
	return pieces, append(starts, len(pieces))
}
