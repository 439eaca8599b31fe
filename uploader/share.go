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
	// Two stripes for each worker keep them level. Thinner ones cut through more tiles, which can cost all the gain.
	minStripe, maxStripe, stripesPerWorker = 64 << 10, 2 << 20, 2
)

// wholeTiles keeps goroutines out of each other's tiles, and so out of each other's cache lines.
var wholeTiles = box.Granularity{Rows: 32, Slices: 1}

// sharing says how host copies are shared between workers. A stripe is the part that a worker copies in one call.
type sharing struct {
	from        int64 // the size of the smallest copy that is
	leastStripe int64
}

var untimedSharing = sharing{from: sharedUntimed, leastStripe: minStripe}

// sharingAt suits a driver's speed. Each stripe pays the fixed cost again, so that is kept to a tenth of its time.
func sharingAt(c Cost) sharing {
	bytesIn := func(d time.Duration) int64 { return int64(d) << 20 / int64(max(c.PerMiB, 1)) }
	leastStripe := min(max(bytesIn(10*c.Fixed), minStripe), sharedUntimed)
	worthwhile := min(bytesIn(worthSharing), sharedUntimed)
	return sharing{from: max(worthwhile, 2*leastStripe, leastShared), leastStripe: leastStripe}
}

// copyShared cuts a large copy into stripes, for whichever workers are free. They work under the caller's locks.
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
	stripe := min(size/int64(stripesPerWorker*workers), maxStripe)
	stripe = max(stripe, c.texture.plan.sharing.leastStripe)
	pieces, starts := cutIntoStripes(boxes, size, stripe)
	copyStripe := func(i int) error { return c.copyBoxes(pieces[starts[i]:starts[i+1]]) }
	return helpers.Share(ctx, len(starts)-1, copyStripe)
}

// cutIntoStripes cuts large boxes up and puts small ones together, so that each call of the driver is about one stripe.
// Stripe i is the pieces from starts[i] to starts[i+1].
func cutIntoStripes(boxes []box.Box, size, stripe int64) (pieces []box.Box, starts []int) {
	pieces = make([]box.Box, 0, int(size/stripe)+len(boxes))
	starts = make([]int, 0, size/stripe+2)
	filled := stripe // so that the first piece starts one
	for i := range boxes {
		limit := max(stripe, boxes[i].SmallestCut(wholeTiles))
		for piece := range boxes[i].Split(int(limit), wholeTiles) {
			if filled > stripe*3/4 {
				starts = append(starts, len(pieces))
				filled = 0
			}
			pieces = append(pieces, piece)
			filled += piece.Size()
		}
	}
	return pieces, append(starts, len(pieces))
}
