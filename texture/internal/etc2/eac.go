package etc2

import "github.com/vkhic/vkhic/texture/internal/blockformat"

func (w word) base() int32       { return w.field(63, 56) }
func (w word) multiplier() int32 { return w.field(55, 52) }
func (w word) table() int32      { return w.field(51, 48) }

// indicesOfRow returns the four indices of a row of an EAC block. They run column by column, from the highest bits.
func (w word) indicesOfRow(y int) (first, second, third, fourth word) {
	w >>= 9 - 3*(y&3)
	return w >> 36 & 7, w >> 24 & 7, w >> 12 & 7, w & 7
}

// stepLanes has the sizes of the modifiers of each table, four to a word: the negative ones, and then the others.
var stepLanes = func() (tables [16][2]blockformat.Lanes) {
	for table := range tables {
		for index := range 8 {
			modifier := blockformat.Modifier(int32(table), index)
			tables[table][index/4] |= blockformat.Lanes(max(modifier, -modifier)) << (16 * (index % 4))
		}
	}
	return tables
}()

// putAlpha writes the last byte of RGBA8 texels.
func (w word) putAlpha(out []byte, pitch int) {
	base := blockformat.Even(w.base())
	multiplier := blockformat.Lanes(w.multiplier())
	steps := &stepLanes[w.table()]
	var values [16]byte // in every other byte
	le.PutUint64(values[:], uint64(base.Darker(steps[0]*multiplier)))
	le.PutUint64(values[8:], uint64(base.Lighter(steps[1]*multiplier)))
	for y := range 4 {
		first, second, third, fourth := w.indicesOfRow(y)
		row := out[y*pitch:][:16]
		row[3] = values[2*first]
		row[7] = values[2*second]
		row[11] = values[2*third]
		row[15] = values[2*fourth]
	}
}

// offset returns what an index adds to the base, in 11 bits. A multiplier of 0 stands for an eighth.
func (w word) offset(index int) int32 {
	return blockformat.Modifier(w.table(), index) * max(8*w.multiplier(), 1)
}

// unsignedValues returns what each index stands for, widened from 11 bits to 16.
func (w word) unsignedValues() (values [8]uint16) {
	for index := range values {
		value := min(max(8*w.base()+4+w.offset(index), 0), 2047)
		values[index] = uint16(value<<5 | value>>6)
	}
	return values
}

// signedValues does the same for the magnitude, and keeps the sign.
func (w word) signedValues() (values [8]uint16) {
	base := max(blockformat.SignExtend(w.base(), 8), -127)
	for index := range values {
		value := min(max(8*base+w.offset(index), -1023), 1023)
		values[index] = uint16(value*32 + value/32) // a division rounds towards zero
	}
	return values
}

// putChannel writes the first 16 bits of each texel of a size.
func putChannel(out []byte, pitch, texelSize int, block []byte, signed bool) {
	w := word(be.Uint64(block))
	var values [8]uint16
	if signed {
		values = w.signedValues()
	} else {
		values = w.unsignedValues()
	}
	for y := range 4 {
		first, second, third, fourth := w.indicesOfRow(y)
		row := out[y*pitch:]
		le.PutUint16(row, values[first])
		le.PutUint16(row[texelSize:], values[second])
		le.PutUint16(row[2*texelSize:], values[third])
		le.PutUint16(row[3*texelSize:], values[fourth])
	}
}

// R11 writes R16_UNORM.
func R11(out []byte, pitch int, block []byte) { putChannel(out, pitch, 2, block, false) }

// SignedR11 writes R16_SNORM.
func SignedR11(out []byte, pitch int, block []byte) { putChannel(out, pitch, 2, block, true) }

// RG11 writes R16G16_UNORM.
func RG11(out []byte, pitch int, block []byte) {
	putChannel(out, pitch, 4, block, false)
	putChannel(out[2:], pitch, 4, block[8:], false)
}

// SignedRG11 writes R16G16_SNORM.
func SignedRG11(out []byte, pitch int, block []byte) {
	putChannel(out, pitch, 4, block, true)
	putChannel(out[2:], pitch, 4, block[8:], true)
}
