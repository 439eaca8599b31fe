package texture

import "github.com/vkhic/vkhic/vk"

// wholeLevels returns how many levels to keep of a DDS file that has one layer, and is shorter than its header says.
// That is none, unless the length shows what the writer meant.
func (h *ddsHeader) wholeLevels(info Info, r ddsReading, store *storage, length int64) int {
	// The chain may simply stop early.
	for levels := 1; levels < info.Levels; levels++ {
		r.levels = uint32(levels)
		if r.layerSize(info, store) == length {
			return levels
		}
	}
	if !isCompressed(info.Format) {
		return 0
	}
	// Or the writer measured its levels wrongly. Those before the first wrong one are still good.
	block := store.aspects.blocks[0]
	for _, sliceSize := range unroundedSizes {
		var total int64
		whole := 0
		for level := range int(h.levels) {
			width, height, depth := info.LevelExtent(level)
			size := sliceSize(int64(width), int64(height), block) * int64(depth)
			total += size
			// A level that is too short moves all those after it.
			if level == whole && size == store.grid(info, level, 0).Size() {
				whole++
			}
		}
		if total == length {
			return min(whole, info.Levels)
		}
	}
	return 0
}

// unroundedSizes are the ways in which writers measure a slice without rounding it up to whole blocks.
var unroundedSizes = [...]func(width, height int64, b vk.TexelBlock) int64{
	// Each texel takes its share of a block.
	shareOfBlocks,
	// The same, but at least a byte.
	func(width, height int64, b vk.TexelBlock) int64 { return max(shareOfBlocks(width, height, b), 1) },
	// The same, but at least a block.
	func(width, height int64, b vk.TexelBlock) int64 {
		return max(shareOfBlocks(width, height, b), int64(b.Size))
	},
	// Only whole blocks count.
	func(width, height int64, b vk.TexelBlock) int64 {
		across, down := width/int64(b.Width), height/int64(b.Height)
		return across * down * int64(b.Size)
	},
	// The same, but at least one each way.
	func(width, height int64, b vk.TexelBlock) int64 {
		across, down := width/int64(b.Width), height/int64(b.Height)
		return max(across, 1) * max(down, 1) * int64(b.Size)
	},
}

func shareOfBlocks(width, height int64, b vk.TexelBlock) int64 {
	return width * height * int64(b.Size) / int64(b.Width*b.Height)
}
