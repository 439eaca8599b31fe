package box

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

func TestSplitCoversEachBlockOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 1000 {
		format := []vk.Format{vk.FormatR8Unorm, vk.FormatR32G32B32Uint, vk.FormatBC1RGBUnormBlock}[random.IntN(3)]
		b := Box{Aspect: &AspectsOf(format)[0]}
		b.SetExtent(1+random.Uint32N(30), 1+random.Uint32N(30), 1+random.Uint32N(9))
		limit := 12 + random.IntN(2000)
		g := Granularity{Rows: 1 << random.IntN(4), Slices: 1 << random.IntN(3)}
		covered := make([]byte, b.Columns*b.Rows*b.Slices)
		var texels uint32
		for piece := range b.Split(limit, g) {
			x := int(piece.Offset.X) / int(b.Block.Width)
			y := int(piece.Offset.Y) / int(b.Block.Height)
			z := int(piece.Offset.Z)
			if piece.Size() > int64(limit) ||
				b.SmallestCut(g) <= int64(limit) && (x != 0 || y%g.Rows != 0 || z%g.Slices != 0) {
				t.Fatalf("%+v of %+v breaks the limit %d or the granularity %v", piece, b, limit, g)
			}
			for i := range piece.Columns * piece.Rows * piece.Slices {
				covered[((z+i/piece.Columns/piece.Rows)*b.Rows+y+i/piece.Columns%piece.Rows)*b.Columns+x+
					i%piece.Columns]++
			}
			texels += piece.Extent.Width * piece.Extent.Height * piece.Extent.Depth
		}
		require.Equal(t, slices.Repeat([]byte{1}, len(covered)), covered)
		require.Equal(t, b.Extent.Width*b.Extent.Height*b.Extent.Depth, texels)
	}
}
