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
		// A group of quints has 7 bits, so the top bit of the byte that unpack looks up belongs to the next group.
		rest := n % (1 << c.groupBits)
		for place := range c.groupSize {
			c.unpacked[n] |= uint16(rest%base) << (place * c.bits)
			rest /= base
		}
		// Where codes mean the same, the reference writes the lowest for trits and the highest for quints. So the
		// codes are gone through in the order that ends with that one.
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

// The places of the fields of an ASTC block.
const (
	astcDualPlaneAt = 10
	astcSubsetsAt   = 11

	// With one subset, the endpoint mode follows, and then the ends.
	astcEndpointModeAt = 13
	astcEndsAt         = 17

	// With more, the partition's seed comes first. Two bits of 0 after it say that all have one endpoint mode.
	astcSeedAt                = 13
	astcDividedEndpointModeAt = 25
	astcDividedEndsAt         = 29
)

// newASTCHeader returns the first bits of the mode's ASTC blocks, but for the partition's seed.
func (m *mode) newASTCHeader() uint64 {
	// These are the block modes of a grid of 4x4 weights, by the bits of a weight.
	header := [...]uint64{1: 65, 2: 66, 3: 83, 4: 578, 5: 595}[m.weightBits]
	header |= uint64(m.planes-1) << astcDualPlaneAt
	header |= uint64(m.subsets-1) << astcSubsetsAt

	// Endpoint modes 4, 8 and 12 store luminance and alpha, RGB, and RGBA directly.
	endpointMode := 4 * uint64(m.channels-1)
	if m.subsets == 1 {
		return header | endpointMode<<astcEndpointModeAt
	}
	return header | endpointMode<<astcDividedEndpointModeAt
}

// widenTo16 gives each channel of an RGBA8 texel 16 bits, by repeating it.
func widenTo16(texel uint32) uint64 {
	c := uint64(texel)
	inLanes := c&0xFF | (c&0xFF00)<<8 | (c&0xFF0000)<<16 | (c&0xFF000000)<<24
	return inLanes * 0x0101
}

// growsDarker reports whether red, green and blue add up to less at the high end of a subset than at the low end.
func growsDarker(ends uint64) bool {
	// The product has the sum of the first three lanes in its top one.
	const colours, summing = 0x00FF00FF00FF, 0x000100010001 << 16
	low := (ends & colours) * summing >> 48
	high := (ends >> 8 & colours) * summing >> 48
	return low > high
}

// putASTC loses nothing, since each mode of UASTC is one of ASTC with its bits in another order.
func (b *block) putASTC(out *[16]byte) {
	m := b.mode
	if m == nil {
		// This starts a void-extent block that names no extent. Its colour has 16 bits a channel.
		const voidExtent = 0xFFFFFFFFFFFFFDFC
		w := writer{low: voidExtent, high: widenTo16(b.solidColour())}
		w.store(out)
		return
	}

	// ASTC takes colours that grow darker as the sign of blue contraction, which UASTC does not have. So such ends
	// change places and their weights are inverted, which gives the same texels.
	lows, digits := b.lows, b.digits
	weights, rest := b.weights, b.rest
	for subset := uint8(0); m.channels > 2 && subset < m.subsets; subset++ {
		if !growsDarker(b.ends[subset&3]) {
			continue
		}
		before := 2 * m.channels * subset // the values of earlier subsets
		lowPairs := m.lowPairs << ((before * m.lowBits) & 63)
		digitPairs := m.digitPairs << ((before * m.digitBits) & 63)
		lows = swapped(lows, lowPairs, m.lowBits)
		digits = swapped(digits, digitPairs, m.digitBits)
		weights ^= b.shape.masks[subset]
		rest = ^rest // the one mode that has a rest has one subset
	}

	w := writer{low: m.astcHeader, at: astcEndsAt}
	if m.subsets > 1 {
		w = writer{low: m.astcHeader | uint64(b.shape.astc)<<astcSeedAt, at: astcDividedEndsAt}
	}
	if m.digits == nil {
		// Above the ends, lows goes on into the weights.
		spareBits := (64 - m.values*m.lowBits) & 63
		w = w.put(lows&(^uint64(0)>>spareBits), 0)
	} else {
		w = m.putSequence(w, lows, digits)
	}

	// The weights grow down from the top of the block, and the second plane's channel lies just below them.
	if m.planes == 2 {
		const channelBits = 2
		allWeightBits := 2 * 16 * uint(m.weightBits)
		channel := writer{at: 128 - allWeightBits - channelBits}
		channel = channel.put(uint64(b.secondPlane()), channelBits)
		w.low |= channel.low
		w.high |= channel.high
	}
	w.high |= bits.Reverse64(weights)
	if m.weightBits == 5 {
		w.low |= uint64(bits.Reverse16(uint16(rest))) << 48
	}
	w.store(out)
}

// putSequence writes the ends a group at a time; see "Integer Sequence Encoding" in ASTC's specification.
func (m *mode) putSequence(w writer, lows, digits uint64) writer {
	c := m.digits
	lowBits := m.lowBits & 63
	lowMask := uint64(1)<<lowBits - 1

	// The last group may be short. The digits that it lacks must be 0, so that its code can be cut short too.
	allDigitBits := (m.values * m.digitBits) & 63
	digits &= 1<<allDigitBits - 1
	for left := m.values; left > 0; {
		unpackedBits := (c.groupSize * c.bits) & 63
		unpacked := digits & (1<<unpackedBits - 1)
		code := uint64(c.packed[unpacked&1023])
		count := min(left, c.groupSize)

		// Each value's low bits are followed by a piece of the code.
		group := uint64(0)
		at := uint8(0)
		for _, pieceBits := range c.pieces[:count] {
			piece := code & (1<<(pieceBits&7) - 1)
			group |= (lows&lowMask | piece<<lowBits) << (at & 63)
			lows >>= lowBits
			code >>= pieceBits & 7
			at += lowBits + pieceBits
		}
		w = w.put(group, uint(at))
		digits >>= unpackedBits
		left -= count
	}
	return w
}
