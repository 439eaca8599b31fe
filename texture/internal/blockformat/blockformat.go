// Package blockformat holds what several codecs know of the encodings of blocks.
package blockformat

// Format is what a transcoder writes.
type Format int

// The formats. All but RGBA8 are blocks of 4x4 texels.
const (
	RGBA8 Format = iota
	BC7
	ASTC
	ETC1 // which is ETC2 without alpha
	ETC2 // a block of EAC alpha, and one of ETC1
)

// RowSize returns the bytes that four rows of texels take, or fewer at the bottom of an image.
func (f Format) RowSize(width, rows int) int {
	switch f {
	case RGBA8:
		return 4 * width * min(rows, 4)
	case ETC1:
		return (width + 3) / 4 * 8
	default:
		return (width + 3) / 4 * 16
	}
}

// Clip copies the texels of a block that lie inside a row of RGBA8 blocks.
func Clip(row []byte, width, x int, texels *[64]byte) {
	for y := range len(row) / (4 * width) {
		line := row[4*(y*width+x) : 4*(y+1)*width] // to the image's right edge, where the copy stops
		copy(line, texels[16*y:16*y+16])
	}
}
