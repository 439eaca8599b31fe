package uastc

import (
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/astc"
)

// digitCode is how a group of trits or of quints is stored. UASTC keeps it as a number in that base, and ASTC in a code
// whose bits lie among the values' low bits.
type digitCode struct {
	bits, groupSize, groupBits uint8
	unpacked                   [256]uint16 // from UASTC
	packed                     [1024]uint8 // to ASTC
	pieces                     [5]uint8    // the bits of the code that follow each value
}

func newDigitCode(base int) *digitCode {
	c := &digitCode{bits: 2, groupSize: 5, groupBits: 8}
	decode := astc.Trits
	if base == 5 {
		c = &digitCode{bits: 3, groupSize: 3, groupBits: 7}
		decode = astc.Quints
	}
	copy(c.pieces[:], astc.Range{Base: base}.CodePieces())
	for n := range 256 {
		rest := n % (1 << c.groupBits)
		for place := range c.groupSize {
			c.unpacked[n] |= uint16(rest%base) << (place * c.bits)
			rest /= base
		}
		// Where codes mean the same, the reference writes the lowest for trits and the highest for quints.
		code := uint8(n % 128)
		if base == 3 {
			code = uint8(255 - n)
		}
		digits := 0
		for place, digit := range decode(code) {
			digits |= int(digit) << (place * int(c.bits))
		}
		c.packed[digits] = code
	}
	return c
}

// blockMode returns the first bits of the mode's ASTC blocks, but for the partition's seed.
func (m *mode) blockMode() uint64 {
	header := [...]uint64{1: 65, 2: 66, 3: 83, 4: 578, 5: 595}[m.weightBits] | uint64(m.planes-1)<<10 |
		uint64(m.subsets-1)<<11
	endpointMode := 4 * uint64(m.channels-1)
	if m.subsets == 1 {
		header |= endpointMode << 13
	} else {
		header |= endpointMode << 25
	}
	return header
}

// swapped exchanges the fields under a mask with those that follow them.
func swapped(fields, mask uint64, width uint8) uint64 {
	change := (fields ^ fields>>(width&63)) & mask
	return fields ^ change ^ change<<(width&63)
}

func (b *block) putASTC(out *[16]byte) {
	m := b.mode
	if m == nil {
		const voidExtent = 0xFFFFFFFFFFFFFDFC
		c := uint64(b.solidColour())
		writer{low: voidExtent, high: (c&0xFF | c&0xFF00<<8 | c&0xFF0000<<16 | c&0xFF000000<<24) * 0x101}.store(out)
		return
	}
	// ASTC reads ends that grow darker in another way, so those are turned round.
	lows, digits, weights, rest := b.lows, b.digits, b.weights, b.rest
	for subset := uint8(0); m.channels > 2 && subset < m.subsets; subset++ {
		const colours, total = 0x00FF00FF00FF, 0x000100010001 << 16
		if e := b.ends[subset&3]; e&colours*total>>48 > e>>8&colours*total>>48 {
			before := 2 * m.channels * subset
			lows = swapped(lows, m.lowPairs<<(before*m.lowBits&63), m.lowBits)
			digits = swapped(digits, m.digitPairs<<(before*m.digitBits&63), m.digitBits)
			weights = weights ^ b.shape.masks[subset]
			rest = ^rest
		}
	}

	w := writer{low: m.astcHeader, at: 17}
	if m.subsets > 1 {
		w = writer{low: m.astcHeader | uint64(b.shape.astc)<<13, at: 29}
	}
	if m.digits == nil {
		w = w.put(lows&(^uint64(0)>>((64-m.values*m.lowBits)&63)), 0)
	} else {
		w = m.putSequence(w, lows, digits)
	}
	if m.planes == 2 {
		w.at = 128 - 32*uint(m.weightBits) - 2
		channel := writer{at: w.at}.put(uint64(b.secondPlane()), 2)
		w.low, w.high = w.low|channel.low, w.high|channel.high
	}
	w.high |= bits.Reverse64(weights)
	if m.weightBits == 5 {
		w.low |= uint64(bits.Reverse16(uint16(rest))) << 48
	}
	w.store(out)
}

// putSequence writes the ends in ASTC's integer sequence encoding.
func (m *mode) putSequence(w writer, lows, digits uint64) writer {
	lowBits := m.lowBits & 63
	c := m.digits
	lowMask := uint64(1)<<lowBits - 1
	digits &= 1<<(m.values*m.digitBits&63) - 1
	for left := m.values; left > 0; {
		groupBits := c.groupSize * c.bits & 63
		count := min(left, c.groupSize)
		code := uint64(c.packed[digits&(1<<groupBits-1)&1023])
		group := uint64(0)
		at := uint8(0)
		for _, piece := range c.pieces[:count] {
			group |= (lows&lowMask | code&(1<<(piece&7)-1)<<lowBits) << (at & 63)
			lows = lows >> lowBits
			code = code >> (piece & 7)
			at = at + lowBits + piece
		}
		w = w.put(group, uint(at))
		digits = digits >> groupBits
		left = left - count
	}
	return w
}
