package texture

import (
	"math/bits"

	"github.com/vkhic/vkhic/vk"
)

// aspectList is a format's aspects in the order in which they are packed.
type aspectList struct {
	count  int
	flags  [3]vk.ImageAspectFlags
	blocks [3]vk.TexelBlock
}

// aspectsOf returns an empty list for a format that has no texels.
func aspectsOf(format vk.Format) (list aspectList) {
	for rest := format.Aspects(); rest != 0 && list.count < len(list.flags); rest &= rest - 1 {
		flag := rest &^ (rest - 1)
		block, ok := format.Block(flag)
		if !ok || block.Size == 0 {
			return aspectList{}
		}
		list.flags[list.count], list.blocks[list.count] = flag, block
		list.count++
	}
	return list
}

// layerSize is the tightly packed size of all aspects of one layer of a level.
func (l *aspectList) layerSize(info Info, level int) (size int64) {
	for _, block := range l.blocks[:l.count] {
		size += gridOf(info, level, block).size()
	}
	return size
}

// grid measures one aspect of one layer of a level, in rows of texel blocks.
type grid struct {
	rowBytes, rows, slices int64
}

func gridOf(info Info, level int, block vk.TexelBlock) grid {
	width, height, depth := info.LevelExtent(level)
	return grid{
		rowBytes: blocksIn(width, block.Width*block.WidthDivisor) * int64(block.Size),
		rows:     blocksIn(height, block.Height*block.HeightDivisor),
		slices:   blocksIn(depth, block.Depth),
	}
}

func blocksIn(texels int, perBlock uint32) int64 {
	if perBlock <= 1 {
		return int64(texels)
	}
	return (int64(texels)-1)/int64(perBlock) + 1
}

func (g grid) size() int64 { return product(product(g.rowBytes, g.rows), g.slices) }

// span is the distance from the first texel to the end of the last.
func (g grid) span(rowPitch, slicePitch int64) int64 {
	return product(slicePitch, g.slices-1) + product(rowPitch, g.rows-1) + g.rowBytes
}

// padded returns the grid with each row lengthened to a multiple of alignment.
func (g grid) padded(alignment int64) grid {
	g.rowBytes = roundUp(g.rowBytes, alignment)
	return g
}

// product multiplies two sizes, and stops at maxSize.
func product(a, b int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	if high != 0 || low > maxSize {
		return maxSize
	}
	return int64(low)
}

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }
