package uploader

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

func TestRingSpansNeverOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, atom := range []int{1, 64} {
		r := ring{mapped: make([]byte, 4096), atom: atom}
		var held []span
		for range 5000 {
			if len(held) > 0 && random.IntN(2) == 0 {
				i := random.IntN(len(held))
				require.Equal(t, held[i], *r.find(held[i]))
				r.find(held[i]).held = false
				held = slices.Delete(held, i, i+1)
			}
			r.reclaim(func(ticket) bool { return true })
			size, alignment := 1+random.IntN(1024), []int{4, 12, 256}[random.IntN(3)]
			s, ok := r.take(size, alignment)
			if !ok {
				require.NotEmpty(t, held, "an empty ring has room")
				continue
			}
			require.True(t, s.start%alignment == 0 && s.start%atom == 0 && s.end%atom == 0 && s.end-s.start >= size && s.end <= len(r.mapped), "%+v", s)
			require.False(t, slices.ContainsFunc(held, func(other span) bool { return s.start < other.end && other.start < s.end }))
			held = append(held, s)
		}
	}
}

func TestSplitCoversEachBlockOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 1000 {
		format := []vk.Format{vk.FormatR8Unorm, vk.FormatR32G32B32Uint, vk.FormatBC1RGBUnormBlock}[random.IntN(3)]
		b := box{aspect: &aspectsOf(format)[0]}
		b.setExtent(1+random.IntN(30), 1+random.IntN(30), 1+random.IntN(9))
		limit, g := 12+random.IntN(2000), grain{1 << random.IntN(4), 1 << random.IntN(3)}
		covered := make([]byte, b.columns*b.rows*b.slices)
		var texels uint32
		for piece := range b.split(limit, g) {
			x, y, z := int(piece.offset.X)/int(b.block.Width), int(piece.offset.Y)/int(b.block.Height), int(piece.offset.Z)
			if piece.size() > int64(limit) || b.smallestCut(g) <= int64(limit) && (x != 0 || y%g.rows != 0 || z%g.slices != 0) {
				t.Fatalf("%+v of %+v breaks the limit %d or the grain %v", piece, b, limit, g)
			}
			for i := range piece.columns * piece.rows * piece.slices {
				covered[((z+i/piece.columns/piece.rows)*b.rows+y+i/piece.columns%piece.rows)*b.columns+x+i%piece.columns]++
			}
			texels += piece.extent.Width * piece.extent.Height * piece.extent.Depth
		}
		require.Equal(t, slices.Repeat([]byte{1}, len(covered)), covered)
		require.Equal(t, b.extent.Width*b.extent.Height*b.extent.Depth, texels)
	}
}
