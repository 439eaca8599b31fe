// Package band is where package texture, which makes texels, meets package uploader, which places them.
package band

import (
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/vk"
)

// Size is about how many bytes a band holds: enough to hide the fixed cost of a read and of a copy, and few enough to
// stay in the CPU's caches between the two.
const Size = 1 << 20

// tileRows is a multiple of the height of the usual tiles, which drivers write faster when they are whole.
const tileRows = 32

// Band is some whole rows of one slice of a subresource, or some whole slices. A row is a row of texel blocks.
type Band struct {
	Level, Layer int
	Aspect       int // its index among the format's
	Row, Slice   int // the first
	Rows, Slices int
	blocks.Memory
}

// Rows returns how many rows of a length make a band of at most limit bytes. That is at least one.
func Rows(rowBytes, limit int) int {
	rows := limit / rowBytes
	// Round down to whole tiles, or failing that to the largest power of two.
	for multiple := tileRows; multiple > 1; multiple /= 2 {
		if rows >= multiple {
			return rows / multiple * multiple
		}
	}
	return 1
}

// Job asks a source for its texels.
type Job struct {
	// Format is what Basis Universal data is transcoded to, or compressed blocks are decoded to. Other texels keep
	// their own.
	Format vk.Format
	// Levels is how many are wanted, from the source's FirstLevel on. Those that it lacks are made. Bands count their
	// levels from that one.
	FirstLevel, Levels int
	Memory             *scratch.Pool
	// Put gets each texel once, in no promised order, and in memory that lasts until it returns. Its calls take turns,
	// and may be on a goroutine that the context lends. None is under way when the job ends.
	Put func([]Band) error
}
