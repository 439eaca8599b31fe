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

// shareBy sets from what size the plan's host copies are shared. Each band pays the fixed cost again.
func (p *plan) shareBy(c Cost) {
	bytesIn := func(d time.Duration) int64 { return int64(d) << 20 / int64(max(c.PerMiB, 1)) }
	p.leastBand = min(max(bytesIn(10*c.Fixed), minBand), sharedUntimed)
	p.sharedFrom = max(min(bytesIn(worthSharing), sharedUntimed), 2*p.leastBand, leastShared)
}

func (c hostCopy) copyShared(ctx context.Context, boxes []box.Box, size int64) error {
	u := c.texture.uploader
	helpers, others := u.helpers, int(u.longCopies.Add(1))-1
	defer u.longCopies.Add(-1)
	// Loaders that keep every worker busy gain nothing from more. Depth and stencil may share their memory, so that
	// writing one rewrites the other. Metal does not say that two threads may write one texture.
	if others >= cap(helpers) || u.hostUntried || boxes[0].Bit|boxes[len(boxes)-1].Bit == depthStencil {
		helpers = nil
	}
	if len(helpers) == cap(helpers) && size < sharedUntimed {
		return c.copyBoxes(boxes)
	}
	// Large boxes are cut up, and small ones go together, so that each call is about one band.
	band := max(min(size/int64(bandsPerWorker*(cap(helpers)+1)), maxBand), c.texture.plan.leastBand)
	pieces, starts, filled := make([]box.Box, 0, int(size/band)+len(boxes)), make([]int, 0, size/band+2), band
	for i := range boxes {
		for piece := range boxes[i].Split(int(max(band, boxes[i].SmallestCut(wholeTiles))), wholeTiles) {
			if filled > band*3/4 {
				starts, filled = append(starts, len(pieces)), 0
			}
			pieces, filled = append(pieces, piece), filled+piece.Size()
		}
	}
	starts = append(starts, len(pieces))
	return helpers.Share(ctx, len(starts)-1, func(i int) error { return c.copyBoxes(pieces[starts[i]:starts[i+1]]) })
}
