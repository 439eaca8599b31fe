package texture

import "github.com/vkhic/vkhic/vk"

const astcHeaderSize = 16

// parseASTC reads an .astc file. It does not say whether it is sRGB, so it is taken as a picture would be.
func (l Loader) parseASTC(data []byte) (*Source, error) {
	format, ok := astcFormatOf(uint32(data[4]), uint32(data[5]), !l.Linear)
	if !ok || data[6] > 1 {
		return nil, fail(ErrUnsupported, "blocks of %dx%dx%d texels are not among those of two-dimensional ASTC", data[4], data[5], data[6])
	}
	side := func(n int) int { return int(le32(data, 6+3*n) >> 8) }
	info := Info{Format: format, Width: side(0), Height: side(1), Depth: side(2)}
	if info.Height == 0 {
		return nil, fail(ErrMalformed, "the extent %dx0 has no texels", info.Width)
	} else if info.Depth > 1 {
		info.Type = Type3D
	}
	info, size, err := l.admit(info, ErrMalformed)
	if err != nil {
		return nil, err
	}
	if data = data[astcHeaderSize:]; int64(len(data)) < size {
		return nil, truncated(info.describe(), size, len(data))
	}
	return FromBytes(info, data[:size])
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
