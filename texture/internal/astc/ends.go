package astc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// colour is red, green, blue and alpha.
type colour [4]int32

const alpha = 3

// ends are the two colours of a partition. A channel has 8 bits, or 12 on a logarithmic scale if it is HDR.
type ends struct {
	from, to            colour
	hdrColour, hdrAlpha bool
}

func grey(level, alpha int32) colour { return colour{level, level, level, alpha} }

// decode follows "Endpoint Interpretation". A mode uses only the first of the values.
func (e *ends) decode(mode uint, values *[8]uint8) {
	// Most modes have a channel's two values side by side.
	even := colour{int32(values[0]), int32(values[2]), int32(values[4]), int32(values[6])}
	odd := colour{int32(values[1]), int32(values[3]), int32(values[5]), int32(values[7])}
	switch mode {
	case 0:
		e.from, e.to = grey(even[0], 255), grey(odd[0], 255)
	case 1:
		level := even[0]>>2 | odd[0]&0xC0
		e.from, e.to = grey(level, 255), grey(min(level+odd[0]&0x3F, 255), 255)
	case 4:
		e.from, e.to = grey(even[0], even[1]), grey(odd[0], odd[1])
	case 5:
		base, moved := baseAndOffset(even, odd)
		e.from = grey(base[0], base[1])
		e.to = grey(moved[0], moved[1]).clamped(255)
	case 6:
		e.setScaled(values, 255, 255)
	case 10:
		e.setScaled(values, even[2], odd[2])
	case 8:
		even[alpha], odd[alpha] = 255, 255
		e.setInOrder(even, odd)
	case 12:
		e.setInOrder(even, odd)
	case 9:
		base, moved := baseAndOffset(even, odd)
		base[alpha], moved[alpha] = 255, 255
		e.setInOrder(base, moved)
	case 13:
		e.setInOrder(baseAndOffset(even, odd))
	default:
		e.decodeHDR(mode, values)
	}
}

// baseAndOffset returns a colour, and that plus an offset of 6 bits. The offset's byte lends the base its top bit.
func baseAndOffset(even, odd colour) (base, moved colour) {
	for n := range base {
		base[n] = even[n]>>1 | odd[n]&0x80
		moved[n] = base[n] + blockformat.SignExtend(odd[n]>>1, 6)
	}
	return base, moved
}

// setScaled sets a colour, and a darker one of the same hue.
func (e *ends) setScaled(values *[8]uint8, alphaFrom, alphaTo int32) {
	red := int32(values[0])
	green := int32(values[1])
	blue := int32(values[2])
	scale := int32(values[3])
	e.from = colour{red * scale >> 8, green * scale >> 8, blue * scale >> 8, alphaFrom}
	e.to = colour{red, green, blue, alphaTo}
}

// setInOrder takes ends that grow darker as the sign that they are reversed, and stored with more precision near grey.
func (e *ends) setInOrder(from, to colour) {
	if to[0]+to[1]+to[2] < from[0]+from[1]+from[2] {
		from, to = to.towardsBlue(), from.towardsBlue()
	}
	e.from, e.to = from.clamped(255), to.clamped(255)
}

func (c colour) towardsBlue() colour {
	return colour{(c[0] + c[2]) >> 1, (c[1] + c[2]) >> 1, c[2], c[alpha]}
}

func (c colour) clamped(most int32) colour {
	for n, value := range c {
		c[n] = min(max(value, 0), most)
	}
	return c
}
