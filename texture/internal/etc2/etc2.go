// Package etc2 decodes ETC2 and EAC, as the Khronos Data Format Specification describes them. Each function writes the
// 4x4 texels of a block, in rows that are pitch bytes apart.
package etc2

import (
	"encoding/binary"
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

var le, be = binary.LittleEndian, binary.BigEndian

// RGB writes opaque RGBA8.
func RGB(out []byte, pitch int, block []byte) {
	w := word(be.Uint64(block))
	if w.isSet(differentialBit) {
		w.putDifferential(out, pitch, true)
	} else {
		w.putIndividual(out, pitch)
	}
}

// Punchthrough writes RGBA8. The format has no individual mode, and uses its bit to say that a block is opaque.
func Punchthrough(out []byte, pitch int, block []byte) {
	w := word(be.Uint64(block))
	w.putDifferential(out, pitch, w.isSet(differentialBit))
}

// RGBA writes RGBA8.
func RGBA(out []byte, pitch int, block []byte) {
	RGB(out, pitch, block[8:])
	word(be.Uint64(block)).putAlpha(out, pitch)
}

// word is 64 bits of a block, which are numbered as in the specification's tables.
type word uint64

const flipBit, differentialBit = 32, 33

func (w word) isSet(bit uint) bool { return w>>bit&1 != 0 }

// field returns the bits from one bit down to another.
func (w word) field(highest, lowest uint) int32 {
	return int32(w>>lowest) & (1<<(highest-lowest+1) - 1)
}

type colour struct{ red, green, blue int32 }

func from4Bits(red, green, blue int32) blockformat.Lanes {
	return blockformat.LanesOf(red, green, blue, 0) * 0x11
}

func from5Bits(c colour) blockformat.Lanes {
	lanes := blockformat.LanesOf(c.red, c.green, c.blue, 0)
	return (lanes<<3 | lanes>>2) & blockformat.LowBytes
}

func from676Bits(red, green, blue int32) colour {
	return colour{red: red<<2 | red>>4, green: green<<1 | green>>6, blue: blue<<2 | blue>>4}
}

func clamp(value int32) uint32 { return uint32(min(max(value, 0), 255)) }

func texelOf(c blockformat.Lanes) uint32 { return c.RGBA8() | 0xFF<<24 }

// palette is the texels that the four indices stand for.
type palette [4]uint32

// transparentIndex stands for transparent black, in a block that is not opaque.
const transparentIndex = 2

// shade fills the palette of half a block, from its base colour and a table of intensities.
func (p *palette) shade(base blockformat.Lanes, table int32, opaque bool) {
	small := blockformat.Even(blockformat.Intensities[table&7][2])
	large := blockformat.Even(blockformat.Intensities[table&7][3])
	p[1] = texelOf(base.Lighter(large))
	p[3] = texelOf(base.Darker(large))
	if opaque {
		p[0] = texelOf(base.Lighter(small))
		p[2] = texelOf(base.Darker(small))
	} else {
		p[0] = texelOf(base)
		p[transparentIndex] = 0
	}
}

// putIndexed writes the texels of a block whose halves have a palette each.
func (w word) putIndexed(out []byte, pitch int, halves *[2]palette) {
	// The top left is always in the first half. The halves lie side by side, or if flipped one above the other.
	flipped := int(w >> flipBit & 1)
	for y := range 4 {
		isLower := y / 2
		left, right := &halves[isLower&flipped], &halves[(isLower|^flipped)&1]
		// The texels run column by column, with their indices' low bits in the lower half and high bits in the upper.
		indices := uint32(w) >> y
		row := out[y*pitch:][:16]
		le.PutUint32(row, left[indices&1|indices>>15&2])
		le.PutUint32(row[4:], left[indices>>4&1|indices>>19&2])
		le.PutUint32(row[8:], right[indices>>8&1|indices>>23&2])
		le.PutUint32(row[12:], right[indices>>12&1|indices>>27&2])
	}
}

func (w word) putHalves(out []byte, pitch int, first, second blockformat.Lanes, opaque bool) {
	var halves [2]palette
	halves[0].shade(first, w.field(39, 37), opaque)
	halves[1].shade(second, w.field(36, 34), opaque)
	w.putIndexed(out, pitch, &halves)
}

func (w word) putIndividual(out []byte, pitch int) {
	first := from4Bits(w.field(63, 60), w.field(55, 52), w.field(47, 44))
	second := from4Bits(w.field(59, 56), w.field(51, 48), w.field(43, 40))
	w.putHalves(out, pitch, first, second, true)
}

// putDifferential also takes the three modes that are marked by a second colour which is out of range.
func (w word) putDifferential(out []byte, pitch int, opaque bool) {
	first := colour{red: w.field(63, 59), green: w.field(55, 51), blue: w.field(47, 43)}
	second := colour{
		red:   first.red + blockformat.SignExtend(w.field(58, 56), 3),
		green: first.green + blockformat.SignExtend(w.field(50, 48), 3),
		blue:  first.blue + blockformat.SignExtend(w.field(42, 40), 3),
	}
	switch {
	case second.red < 0 || second.red > 31:
		w.putPainted(out, pitch, w.paletteOfT(), opaque)
	case second.green < 0 || second.green > 31:
		w.putPainted(out, pitch, w.paletteOfH(), opaque)
	case second.blue < 0 || second.blue > 31:
		w.putPlanar(out, pitch)
	default:
		w.putHalves(out, pitch, from5Bits(first), from5Bits(second), opaque)
	}
}

var distances = [8]int32{3, 6, 11, 16, 23, 32, 41, 64}

func (w word) paletteOfT() palette {
	first := from4Bits(w.field(60, 59)<<2|w.field(57, 56), w.field(55, 52), w.field(51, 48))
	second := from4Bits(w.field(47, 44), w.field(43, 40), w.field(39, 36))
	distance := blockformat.Even(distances[w.field(35, 34)<<1|w.field(32, 32)])
	return palette{texelOf(first), texelOf(second.Lighter(distance)), texelOf(second), texelOf(second.Darker(distance))}
}

func (w word) paletteOfH() palette {
	first := from4Bits(w.field(62, 59), w.field(58, 56)<<1|w.field(52, 52), w.field(51, 51)<<3|w.field(49, 47))
	second := from4Bits(w.field(46, 43), w.field(42, 39), w.field(38, 35))
	index := w.field(34, 34)<<2 | w.field(32, 32)<<1
	// The order of the two colours gives the last bit, with red counting most.
	if bits.ReverseBytes32(first.RGBA8()) >= bits.ReverseBytes32(second.RGBA8()) {
		index++
	}
	distance := blockformat.Even(distances[index])
	return palette{
		texelOf(first.Lighter(distance)), texelOf(first.Darker(distance)),
		texelOf(second.Lighter(distance)), texelOf(second.Darker(distance)),
	}
}

// putPainted writes a block that has one palette for all its texels.
func (w word) putPainted(out []byte, pitch int, p palette, opaque bool) {
	if !opaque {
		p[transparentIndex] = 0
	}
	w.putIndexed(out, pitch, &[2]palette{p, p})
}

// putPlanar writes a gradient, which is given by its colours at the origin, and four texels to the right and below.
func (w word) putPlanar(out []byte, pitch int) {
	blue := w.field(48, 48)<<5 | w.field(44, 43)<<3 | w.field(41, 39)
	origin := from676Bits(w.field(62, 57), w.field(56, 56)<<6|w.field(54, 49), blue)
	right := from676Bits(w.field(38, 34)<<1|w.field(32, 32), w.field(31, 25), w.field(24, 19))
	below := from676Bits(w.field(18, 13), w.field(12, 6), w.field(5, 0))
	for y := range int32(4) {
		// These are four times the colour, with a half added for rounding.
		red := 4*origin.red + y*(below.red-origin.red) + 2
		green := 4*origin.green + y*(below.green-origin.green) + 2
		blue := 4*origin.blue + y*(below.blue-origin.blue) + 2
		row := out[int(y)*pitch:][:16]
		for x := range 4 {
			le.PutUint32(row[4*x:], clamp(red>>2)|clamp(green>>2)<<8|clamp(blue>>2)<<16|0xFF<<24)
			red += right.red - origin.red
			green += right.green - origin.green
			blue += right.blue - origin.blue
		}
	}
}
