package astc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

const hdrOne, hdrMost = 0x780, 0xFFF

// decodeHDR follows "HDR Endpoint Decoding".
func (e *ends) decodeHDR(mode uint, values *[8]uint8) {
	var v [8]int32
	for n, value := range values {
		v[n] = int32(value)
	}
	e.hdrColour, e.hdrAlpha = true, true
	switch mode {
	case 2:
		e.setWideLuminance(v[0], v[1])
	case 3:
		e.setNarrowLuminance(v[0], v[1])
	case 7:
		e.setBaseAndScale(&v)
	default:
		e.setBaseAndOffsets(&v)
	}
	e.from, e.to = e.from.clamped(hdrMost), e.to.clamped(hdrMost)
	switch mode {
	case 14:
		e.from[alpha], e.to[alpha] = v[6], v[7]
		e.hdrAlpha = false
	case 15:
		e.setHDRAlpha(v[6], v[7])
	}
}

func (e *ends) setWideLuminance(first, second int32) {
	if second >= first {
		e.from, e.to = grey(first<<4, hdrOne), grey(second<<4, hdrOne)
	} else {
		e.from, e.to = grey(second<<4+8, hdrOne), grey(first<<4-8, hdrOne)
	}
}

// setNarrowLuminance sets a level and one a little above. The top bit trades their precision for a longer offset.
func (e *ends) setNarrowLuminance(first, second int32) {
	offsetBits := 4 + first>>7
	shift := offsetBits - 3
	level := (second>>offsetBits<<7 | first&0x7F) << shift
	offset := second & (1<<offsetBits - 1) << shift
	e.from, e.to = grey(level, hdrOne), grey(level+offset, hdrOne)
}

// Modes 7 and 11 have spare bits, which each of their sub-modes gives to other fields. A place is such a field's index
// times 16, plus the bit within it.
const (
	redAt, greenAt, blueAt, scaleAt = 0x00, 0x10, 0x20, 0x30

	aAt, cAt, b0At, b1At, d0At, d1At = 0x00, 0x10, 0x20, 0x30, 0x40, 0x50
)

// placesOfMode7 is the table "HDR mode 7 endpoint bit mode".
var placesOfMode7 = [6][7]uint8{
	{redAt + 9, redAt + 8, redAt + 7, redAt + 10, redAt + 6, scaleAt + 6, scaleAt + 5},
	{redAt + 8, greenAt + 5, redAt + 7, blueAt + 5, redAt + 6, redAt + 10, redAt + 9},
	{redAt + 9, redAt + 8, redAt + 7, redAt + 6, scaleAt + 7, scaleAt + 6, scaleAt + 5},
	{redAt + 8, greenAt + 5, redAt + 7, blueAt + 5, redAt + 6, scaleAt + 6, scaleAt + 5},
	{greenAt + 6, greenAt + 5, blueAt + 6, blueAt + 5, redAt + 6, redAt + 7, scaleAt + 5},
	{greenAt + 6, greenAt + 5, blueAt + 6, blueAt + 5, redAt + 6, scaleAt + 6, scaleAt + 5},
}

// placesOfMode11 is the table "HDR mode 11 endpoint bit mode".
var placesOfMode11 = [8][6]uint8{
	{b0At + 6, b1At + 6, d0At + 6, d1At + 6, d0At + 5, d1At + 5},
	{b0At + 6, b1At + 6, b0At + 7, b1At + 7, d0At + 5, d1At + 5},
	{aAt + 9, cAt + 6, d0At + 6, d1At + 6, d0At + 5, d1At + 5},
	{b0At + 6, b1At + 6, aAt + 9, cAt + 6, d0At + 5, d1At + 5},
	{b0At + 6, b1At + 6, b0At + 7, b1At + 7, aAt + 9, aAt + 10},
	{aAt + 9, aAt + 10, cAt + 7, cAt + 6, d0At + 5, d1At + 5},
	{b0At + 6, b1At + 6, aAt + 11, cAt + 6, aAt + 9, aAt + 10},
	{aAt + 9, aAt + 10, aAt + 11, cAt + 6, d0At + 5, d1At + 5},
}

// distribute adds the lowest bit of each spare to its field.
func distribute(fields []int32, places []uint8, spares ...int32) {
	for n, place := range places {
		fields[place/16] |= spares[n] & 1 << (place % 16)
	}
}

// putFirst gives back its place to the largest channel, which is stored as if it were red.
func (e *ends) putFirst(major int32) {
	e.from[0], e.from[major] = e.from[major], e.from[0]
	e.to[0], e.to[major] = e.to[major], e.to[0]
}

// setBaseAndScale decodes mode 7.
func (e *ends) setBaseAndScale(v *[8]int32) {
	modeBits := v[0]>>6 | v[1]>>7<<2 | v[2]>>7<<3
	major, mode := modeBits>>2, modeBits&3
	switch {
	case modeBits == 15:
		major, mode = 0, 5
	case major == 3:
		major, mode = mode, 4
	}
	fields := [...]int32{v[0] & 0x3F, v[1] & 0x1F, v[2] & 0x1F, v[3] & 0x1F}
	distribute(fields[:], placesOfMode7[mode][:], v[1]>>6, v[1]>>5, v[2]>>6, v[2]>>5, v[3]>>7, v[3]>>6, v[3]>>5)
	shift := max(mode, 1) // which brings red to 12 bits
	red := fields[0] << shift
	green := fields[1] << shift
	blue := fields[2] << shift
	scale := fields[3] << shift
	if mode != 5 {
		green, blue = red-green, red-blue
	}
	e.from = colour{red - scale, green - scale, blue - scale, hdrOne}
	e.to = colour{red, green, blue, hdrOne}
	e.putFirst(major)
}

// setBaseAndOffsets decodes mode 11, and the colour of modes 14 and 15. The names are the specification's.
func (e *ends) setBaseAndOffsets(v *[8]int32) {
	major := v[4]>>7 | v[5]>>7<<1
	if major == 3 {
		e.from = colour{v[0] << 4, v[2] << 4, v[4] & 0x7F << 5, hdrOne}
		e.to = colour{v[1] << 4, v[3] << 4, v[5] & 0x7F << 5, hdrOne}
		return
	}
	mode := v[1]>>7 | v[2]>>7<<1 | v[3]>>7<<2
	fields := [...]int32{v[0] | v[1]&0x40<<2, v[1] & 0x3F, v[2] & 0x3F, v[3] & 0x3F, v[4] & 0x1F, v[5] & 0x1F}
	distribute(fields[:], placesOfMode11[mode][:], v[2]>>6, v[3]>>6, v[4]>>6, v[5]>>6, v[4]>>5, v[5]>>5)
	dBits := [...]uint{7, 6, 7, 6, 5, 6, 5, 6}[mode]
	shift := 3 - mode/2 // which brings a to 12 bits
	a := fields[0] << shift
	c := fields[1] << shift
	b0 := fields[2] << shift
	b1 := fields[3] << shift
	d0 := blockformat.SignExtend(fields[4], dBits) << shift
	d1 := blockformat.SignExtend(fields[5], dBits) << shift
	e.from = colour{a - c, a - b0 - c - d0, a - b1 - c - d1, hdrOne}
	e.to = colour{a, a - b0, a - b1, hdrOne}
	e.putFirst(major)
}

// setHDRAlpha decodes the last two values of mode 15: both ends, or else a base that borrows bits from its offset.
func (e *ends) setHDRAlpha(first, second int32) {
	mode := uint(first>>7 | second>>7<<1)
	first &= 0x7F
	second &= 0x7F
	if mode == 3 {
		e.from[alpha], e.to[alpha] = first<<5, second<<5
		return
	}
	offsetBits, shift := 6-mode, 4-mode
	base := (second>>offsetBits<<7 | first) << shift
	offset := blockformat.SignExtend(second, offsetBits) << shift
	e.from[alpha] = base
	e.to[alpha] = min(max(base+offset, 0), hdrMost)
}
