// Package uastc transcodes UASTC LDR 4x4, as the Khronos Data Format Specification describes it. Any 16 bytes are a
// block: an invalid one is magenta.
package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// block is one block taken apart. Only a solid one has no mode.
//
// From its lowest bit, a block has the code of its mode, hints for transcoders, the choice of a partition or of the
// second plane's channel, the digits of its ends, their low bits, and its weights. An end's number is a trit or a
// quint, if the mode has such digits, above its low bits.
type block struct {
	mode          *mode
	shape         *shape
	first         uint64    // bits of the block, which hold the hints, or a solid block's colour
	lows, digits  uint64    // of each end in turn
	weights, rest uint64    // with the anchors' top bits put back; only weights of 5 bits have a rest
	ends          [4]uint64 // for each subset, a byte for the low and the high end of red, green, blue and alpha
}

// A solid block has its code, its colour as RGBA8, and then these hints for ETC1.
const (
	solidColourAt       = 5
	solidDifferentialAt = 37
	solidTableAt        = 38
	solidRankAt         = 41
	solidRedAt          = 43
	solidGreenAt        = 48
	solidBlueAt         = 53
)

// magenta is a solid block, with hints that come as near as ETC1 can.
const magenta = solidCode | 0xFFFF00FF<<solidColourAt |
	1<<solidDifferentialAt | 2<<solidRankAt | 31<<solidRedAt | 31<<solidBlueAt

// opaqueEnds is alpha's two ends in a mode that stores none.
const opaqueEnds = 0xFFFF << 48

func isSolid(first uint64) bool { return first%(1<<solidColourAt) == solidCode }

func (b *block) solidColour() uint32 { return uint32(b.first >> solidColourAt) }

// secondPlane returns the channel that has its own weights.
func (b *block) secondPlane() uint {
	if b.mode.channels == 2 { // beside luminance it can only be alpha, and is not stored
		return 3
	}
	return uint(b.first>>(b.mode.choiceAt&63)) & 3
}

func (b *block) unpack(t *tables, in *[16]byte) {
	low, high := le.Uint64(in[:]), le.Uint64(in[8:])
	m := t.modes[low%128]
	b.mode = m
	b.first = low
	if m == nil {
		if !isSolid(low) {
			b.first = magenta
		}
		return
	}
	choice := int(uint8(low>>(m.choiceAt&63)) & m.partitionMask)
	if choice >= len(m.shapes) {
		b.mode = nil
		b.first = magenta
		return
	}
	s := &m.shapes[choice]
	b.shape = s

	// The first weight of each subset and plane is stored without its top bit, which is 0. Adding a number's upper bits
	// to it moves them up by one, and so puts such a bit back.
	weights := bitsFrom(low, high, m.weightsAt)
	weights += weights & s.gaps[0]
	weights += weights & s.gaps[1]
	weights += weights & s.gaps[2]
	b.weights = weights & (s.masks[0] | s.masks[1] | s.masks[2])
	b.rest = high >> 48

	lows := bitsFrom(low, high, m.lowsAt)
	digits := uint64(0)
	if code := m.digits; code != nil {
		// A group of 0 has only digits of 0, so the loop need not count the groups.
		belowLows := uint64(1)<<(m.lowsAt&63) - 1
		groups := (low & belowLows) >> (m.digitsAt & 63)
		for at := uint8(0); groups != 0; at += m.groupSize * m.digitBits {
			digits |= uint64(code.unpacked[uint8(groups)]) << (at & 63)
			groups >>= m.groupBits & 63
		}
	}
	b.lows, b.digits = lows, digits

	// Ends of 8 bits are their own values, and already lie in the right order.
	switch {
	case m.channels == 2: // which always have 8 bits
		b.ends[0] = fromLuminance(lows)
		b.ends[1] = fromLuminance(lows >> 32)
	case m.lowBits == 8:
		lacksAlpha := uint64(m.channels & 1) // there are 3 or 4
		b.ends[0] = lows | lacksAlpha*opaqueEnds
	default:
		b.unquantise(m, lows, digits)
	}
}

// fromLuminance takes four bytes, the ends of luminance and of alpha, and gives the first two to red, green and blue.
func fromLuminance(ends uint64) uint64 {
	const eachColour = 0x000100010001
	luminance, alpha := ends&0xFFFF, ends>>16
	return luminance*eachColour | alpha<<48
}

func (b *block) unquantise(m *mode, lows, digits uint64) {
	lowBits, digitBits := m.lowBits&63, m.digitBits&63
	lowMask, digitMask := uint64(1)<<lowBits-1, uint64(1)<<digitBits-1
	next := func() uint64 {
		number := (digits&digitMask)<<lowBits | lows&lowMask
		lows >>= lowBits
		digits >>= digitBits
		return uint64(m.unquantised[uint8(number)])
	}
	for subset := range m.subsets {
		red := next() | next()<<8
		green := next() | next()<<8
		blue := next() | next()<<8
		colours := red | green<<16 | blue<<32
		b.ends[subset&3] = colours | opaqueEnds
		if m.channels == 4 {
			alpha := next() | next()<<8
			b.ends[subset&3] = colours | alpha<<48
		}
	}
}

// IsOpaque reports whether no block has alpha. A file's own word for that is often wrong.
func IsOpaque(blocks []byte) bool {
	const solidAlphaAt = solidColourAt + 24
	modes := &allTables().modes
	for ; len(blocks) >= 16; blocks = blocks[16:] {
		low := le.Uint64(blocks)
		if m := modes[low%128]; m != nil && m.channels != 3 {
			return false
		}
		if isSolid(low) && uint8(low>>solidAlphaAt) != 0xFF {
			return false
		}
	}
	return true
}

// Transcode fills one row of blocks of an image, which has the size that the format's RowSize gives.
func Transcode(format blockformat.Format, out, in []byte, width int) {
	var b block
	var texels [64]byte
	t := allTables()
	for x := 0; x < width; x += 4 {
		b.unpack(t, (*[16]byte)(in))
		in = in[16:]
		switch format {
		case blockformat.RGBA8:
			// A block that lies across the edge of the image is decoded aside.
			if x+4 <= width && len(out) == 16*width {
				b.putTexels(out[4*x:], 4*width)
			} else {
				b.putTexels(texels[:], 16)
				blockformat.Clip(out, width, x, &texels)
			}
		case blockformat.BC7:
			b.putBC7(t, (*[16]byte)(out[4*x:]))
		case blockformat.ASTC:
			b.putASTC((*[16]byte)(out[4*x:]))
		case blockformat.ETC1:
			be.PutUint64(out[2*x:], b.etc1(t, &texels))
		case blockformat.ETC2:
			// Alpha lies first, but is made second, from the texels that etc1 leaves.
			be.PutUint64(out[4*x+8:], b.etc1(t, &texels))
			be.PutUint64(out[4*x:], b.eac(&texels))
		}
	}
}
