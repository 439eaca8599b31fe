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
	format, ok := astcFormatOf(uint32(data[4]), uint32(data[5]), !l.Linear)
	if !ok || data[6] > 1 {
		return Info{}, nil, fail(ErrUnsupported,
			"blocks of %dx%dx%d texels are not among those of two-dimensional ASTC", data[4], data[5], data[6])
	}
	side := func(n int) int { return int(le32(data, 6+3*n) >> 8) }
	info := Info{Format: format, Width: side(0), Height: side(1), Depth: side(2)}
	if info.Height == 0 {
		return Info{}, nil, fail(ErrMalformed, "the extent %dx0 has no texels", info.Width)
	} else if info.Depth > 1 {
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
	level := extentAt(astcHeaderSize, astcHeaderSize+size, store.grid(info, 0, 0), size)
	return info, &placement{info: info, store: store, extents: []extent{level}}, nil
}

// astcFormatOf returns the format whose blocks have a size.
func astcFormatOf(width, height uint32, srgb bool) (vk.Format, bool) {
	for n := uint32(0); ; n++ {
		format, ok := astcFormat(n, srgb)
		if block := aspectsOf(format).blocks[0]; !ok || block.Width == width && block.Height == height {
			return format, ok
		}
	}
}
