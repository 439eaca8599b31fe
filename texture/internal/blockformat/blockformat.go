// Package blockformat holds what several codecs know of the encodings of blocks.
package blockformat

import "encoding/binary"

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
		copy(row[4*(y*width+x):4*(y+1)*width], texels[16*y:16*y+16])
	}
}

// Intensities are what ETC1 adds to a base colour, darkest first.
var Intensities = [8][4]int32{
	{-8, -2, 2, 8}, {-17, -5, 5, 17}, {-29, -9, 9, 29}, {-42, -13, 13, 42},
	{-60, -18, 18, 60}, {-80, -24, 24, 80}, {-106, -33, 33, 106}, {-183, -47, 47, 183},
}

// ETC1Indices returns the low half of an ETC1 block, from the two bits of each texel's rank in brightness. Each has a
// bit for every texel, column by column.
func ETC1Indices(high, low uint16) uint64 { return uint64(^high)<<16 | uint64(^(high ^ low)) }

// alphaSteps are what EAC subtracts from its base, before its multiplier. It also adds each of them, less 1.
var alphaSteps = [16][4]int32{
	{3, 6, 9, 15}, {3, 7, 10, 13}, {2, 5, 8, 13}, {2, 4, 6, 13}, {3, 6, 8, 12}, {3, 7, 9, 11}, {4, 7, 8, 11},
	{3, 5, 8, 11},
	{2, 6, 8, 10}, {2, 5, 8, 10}, {2, 4, 8, 10}, {2, 5, 7, 10}, {3, 4, 7, 10}, {1, 2, 3, 10}, {4, 6, 8, 9},
	{3, 5, 7, 9},
}

// Modifier returns what an index of an EAC table adds to the base, before the multiplier.
func Modifier(table int32, index int) int32 {
	step := alphaSteps[table&15][index&3]
	if index < 4 {
		return -step
	}
	return step - 1
}

// Alpha is the choice of an EAC block's eight values.
type Alpha struct{ Base, Multiplier, Table int32 }

// Reach returns the farthest step of an EAC table below its base. That above is 1 less.
func Reach(table int32) int32 { return alphaSteps[table&15][3] }

// Centred returns the choice whose table lies evenly about some values.
func Centred(least, most, multiplier, table int32) Alpha {
	span := 2*Reach(table) - 1
	return Alpha{Base: least + ((most-least)*Reach(table)+span/2)/span, Multiplier: multiplier, Table: table}
}

// Header returns the top of the block.
func (a Alpha) Header() uint64 { return uint64(a.Base<<8|a.Multiplier<<4|a.Table) << 48 }

// Values returns what each index stands for.
func (a Alpha) Values() (values [8]int32) {
	for n, step := range &alphaSteps[a.Table&15] {
		values[n] = max(a.Base-step*a.Multiplier, 0)
		values[4+n] = min(a.Base+(step-1)*a.Multiplier, 255)
	}
	return values
}

// Nearest returns the first index whose value is nearest, and how far off that is.
func Nearest(values *[8]int32, want int32) (index, distance int32) {
	best := int32(1 << 30)
	for n, value := range values {
		best = min(best, max(value-want, want-value)<<3|int32(n))
	}
	return best & 7, best >> 3
}

// FlatAlpha returns the EAC block of one value.
func FlatAlpha(alpha uint8) uint64 {
	return Alpha{Base: int32(alpha), Multiplier: 1, Table: 13}.Header() | 0o4444444444444444
}

// PutMode5 writes a block of BC7's mode 5. colour has red's two ends, then green's and blue's, in 7 bits each, and
// alpha has two of 8. The weights have 2 bits for each texel, and the first of each set must be below 2.
func PutMode5(out *[16]byte, rotation, colour, alpha uint64, colourWeights, alphaWeights uint32) {
	anchored := func(weights uint32) uint64 { return uint64(weights&1 | weights>>2<<1) }
	binary.LittleEndian.PutUint64(out[:], 1<<5|rotation<<6|colour<<8|alpha<<50)
	binary.LittleEndian.PutUint64(out[8:], alpha>>14|anchored(colourWeights)<<2|anchored(alphaWeights)<<33)
}

// ExactInMode5 returns two ends of 7 bits between which weight 1 gives just the value.
func ExactInMode5(value uint8) uint64 {
	half := uint64(value >> 1)
	return half | (half+uint64(value&1)-uint64(value>>7))<<7
}
