package texture

import (
	"sync"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// aspectList is a format's aspects in the order in which they are packed.
type aspectList struct {
	count  int
	flags  [3]vk.ImageAspectFlags
	blocks [3]vk.TexelBlock
}

// coreAspects spares every subresource of an ordinary format two searches of the format table.
var coreAspects = sync.OnceValue(func() (lists *[vk.FormatASTC12x12SRGBBlock + 1]aspectList) {
	lists = new([len(lists)]aspectList)
	for format := range lists {
		lists[format] = findAspects(vk.Format(format))
	}
	return lists
})

// aspectsOf returns an empty list for a format that has no texels.
func aspectsOf(format vk.Format) aspectList {
	if lists := coreAspects(); uint32(format) < uint32(len(lists)) {
		return lists[format]
	}
	return findAspects(format)
}

func findAspects(format vk.Format) (list aspectList) {
	for rest := format.Aspects(); rest != 0 && list.count < len(list.flags); rest &= rest - 1 {
		flag := rest &^ (rest - 1) // the lowest bit, which the loop then clears
		block, ok := format.Block(flag)
		if !ok || block.Size == 0 {
			return aspectList{}
		}
		list.flags[list.count] = flag
		list.blocks[list.count] = block
		list.count++
	}
	return list
}

// layerSize is the tightly packed size of all aspects of one layer of a level.
func (l *aspectList) layerSize(info Info, level int) (size int64) {
	for _, block := range l.blocks[:l.count] {
		size += gridOf(info, level, block).Size()
	}
	return size
}

// gridOf measures one aspect of one layer of a level.
func gridOf(info Info, level int, block vk.TexelBlock) blocks.Grid {
	width, height, depth := info.LevelExtent(level)
	// The divisors are above 1 for a plane of subsampled chroma.
	across := blocks.Count(width, block.Width*block.WidthDivisor)
	down := blocks.Count(height, block.Height*block.HeightDivisor)
	deep := blocks.Count(depth, block.Depth)
	return blocks.Grid{RowBytes: int64(across) * int64(block.Size), Rows: int64(down), Slices: int64(deep)}
}
