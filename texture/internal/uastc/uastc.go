// Package uastc transcodes UASTC LDR 4x4, as the Khronos Data Format Specification describes it. Any 16 bytes are a
// block: an invalid one is magenta.
package uastc

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

var le, be = binary.LittleEndian, binary.BigEndian

// block is one block taken apart. Only a solid one has no mode.
type block struct {
	mode          *mode
	shape         *shape
	first         uint64    // bits of the block, which hold the hints, or a solid block's colour
	lows, digits  uint64    // of each end in turn
	weights, rest uint64    // with the anchors' top bits put back; only weights of 5 bits have a rest
	ends          [4]uint64 // for each subset, a byte for the low and the high end of red, green, blue and alpha
}

// magenta is a solid block, with hints that come as near as ETC1 can.
const magenta = solidCode | 0xFFFF00FF<<5 | 1<<37 | 2<<41 | 31<<43 | 31<<53

func (b *block) solidColour() uint32 { return uint32(b.first >> 5) }

// secondPlane returns the channel that has its own weights.
func (b *block) secondPlane() uint {
	if b.mode.channels == 2 {
		return 3
	}
	return uint(b.first>>(b.mode.choiceAt&63)) & 3
}

// from returns 64 bits of a block, from a place above 0.
func from(low, high uint64, at uint8) uint64 {
	if at >= 64 {
		return high >> (at & 63)
	}
	return low>>(at&63) | high<<(-at&63)
}

func (b *block) unpack(t *tables, in *[16]byte) {
	low, high := le.Uint64(in[:]), le.Uint64(in[8:])
	m := t.modes[low%128]
	b.mode = m
	b.first = low
	if m == nil {
		if low%32 != solidCode {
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
	// Adding a number's upper bits to it moves them up by one.
	s := &m.shapes[choice]
	weights := from(low, high, m.weightsAt)
	weights += weights & s.gaps[0]
	weights += weights & s.gaps[1]
	weights += weights & s.gaps[2]
	b.shape = s
	b.weights = weights & (s.masks[0] | s.masks[1] | s.masks[2])
	b.rest = high >> 48

	lows := from(low, high, m.lowsAt)
	digits := uint64(0)
	if code := m.digits; code != nil {
		groups := low & (1<<(m.lowsAt&63) - 1) >> (m.digitsAt & 63)
		for at := uint8(0); groups != 0; at, groups = at+m.groupSize*m.digitBits, groups>>(m.groupBits&63) {
			digits |= uint64(code.unpacked[uint8(groups)]) << (at & 63)
		}
	}
	b.lows, b.digits = lows, digits
	switch {
	case m.channels == 2: // which always have 8 bits
		b.ends[0] = lows&0xFFFF*0x000100010001 | lows>>16<<48
		b.ends[1] = lows>>32&0xFFFF*0x000100010001 | lows>>48<<48
	case m.lowBits == 8:
		b.ends[0] = lows | uint64(m.channels&1)*opaqueEnds
	default:
		b.unquantise(m, lows, digits)
	}
}

const opaqueEnds = 0xFFFF << 48

func (b *block) unquantise(m *mode, lows, digits uint64) {
	lowBits, digitBits := m.lowBits&63, m.digitBits&63
	lowMask, digitMask := uint64(1)<<lowBits-1, uint64(1)<<digitBits-1
	next := func() uint64 {
		value := m.unquantised[uint8(digits&digitMask<<lowBits|lows&lowMask)]
		lows, digits = lows>>lowBits, digits>>digitBits
		return uint64(value)
	}
	for subset := range m.subsets {
		ends := next() | next()<<8 | next()<<16 | next()<<24 | next()<<32 | next()<<40
		b.ends[subset&3] = ends | opaqueEnds
		if m.channels == 4 {
			b.ends[subset&3] = ends | next()<<48 | next()<<56
		}
	}
}

// IsOpaque reports whether no block has alpha. A file's own word for that is often wrong.
func IsOpaque(blocks []byte) bool {
	modes := &allTables().modes
	for ; len(blocks) >= 16; blocks = blocks[16:] {
		low := le.Uint64(blocks)
		if m := modes[low%128]; m != nil && m.channels != 3 || low%32 == solidCode && uint8(low>>29) != 0xFF {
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
	for x := 0; x < width; x, in = x+4, in[16:] {
		b.unpack(t, (*[16]byte)(in))
		switch format {
		case blockformat.RGBA8:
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
			be.PutUint64(out[4*x+8:], b.etc1(t, &texels))
			be.PutUint64(out[4*x:], b.eac(&texels))
		}
	}
}

// writer gathers the bits of a block, lowest first.
type writer struct {
	low, high uint64
	at        uint
}

// put adds a value that has no more than its bits, somewhere past the first.
func (w writer) put(value uint64, bits uint) writer {
	if w.at >= 64 {
		return writer{low: w.low, high: w.high | value<<(w.at&63), at: w.at + bits}
	}
	return writer{low: w.low | value<<(w.at&63), high: value >> (-w.at & 63), at: w.at + bits}
}

func (w writer) store(out *[16]byte) {
	le.PutUint64(out[:], w.low)
	le.PutUint64(out[8:], w.high)
}
