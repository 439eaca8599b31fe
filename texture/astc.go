package texture

import (
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

const astcHeaderSize = 16

// parseASTC reads an .astc file. It does not say whether it is sRGB, so it is taken as a picture would be.
func (l Loader) parseASTC(file *input.File, _ *scratch.Arena) (Info, content, error) {
	data := file.Peek(0, astcHeaderSize)
	// After the magic number come a block's three sides, in a byte each, and then the image's, in three bytes each.
	blockWidth, blockHeight, blockDepth := data[4], data[5], data[6]
	format, ok := astcFormatOf(uint32(blockWidth), uint32(blockHeight), !l.Linear)
	if !ok || blockDepth > 1 {
		const complaint = "blocks of %dx%dx%d texels are not among those of two-dimensional ASTC"
		return Info{}, nil, fail(ErrUnsupported, complaint, blockWidth, blockHeight, blockDepth)
	}
	le24 := func(at int) int { return int(data[at]) | int(data[at+1])<<8 | int(data[at+2])<<16 }
	info := Info{Format: format, Width: le24(7), Height: le24(10), Depth: le24(13)}
	if info.Height == 0 { // which admit would take for 1
		return Info{}, nil, fail(ErrMalformed, "the extent %dx0 has no texels", info.Width)
	}
	if info.Depth > 1 {
		info.Type = Type3D
	}
	info, size, err := l.admit(info, ErrMalformed)
	if err != nil {
		return Info{}, nil, err
	}
	if have := file.Size() - astcHeaderSize; have < size {
		return Info{}, nil, truncated(info.describe(), size, have)
	}
	store := storageOf(format, false)
	level := sectionAt(astcHeaderSize, astcHeaderSize+size, store.grid(info, 0, 0), size)
	return info, &placement{info: info, store: store, sections: []section{level}}, nil
}

// astcFormatOf returns the format whose blocks have a size.
func astcFormatOf(width, height uint32, srgb bool) (vk.Format, bool) {
	for n := range uint32(astcSizes) {
		format, _ := astcFormat(n, srgb)
		block := aspectsOf(format).blocks[0]
		if block.Width == width && block.Height == height {
			return format, true
		}
	}
	return vk.FormatUndefined, false
}

// astcSizes counts the two-dimensional block sizes, from 4x4 to 12x12.
const astcSizes = 14

// astcFormat returns the nth of the two-dimensional ASTC block sizes, which
// Vulkan, OpenGL and DXGI all number in the same order.
func astcFormat(n uint32, srgb bool) (vk.Format, bool) {
	first := vk.FormatASTC4x4UnormBlock
	if srgb {
		first = vk.FormatASTC4x4SRGBBlock
	}
	// Vulkan lists each size twice, as UNORM and then as sRGB.
	return first + 2*vk.Format(n%astcSizes), n < astcSizes
}
