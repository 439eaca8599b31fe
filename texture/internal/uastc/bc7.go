package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// putBC7 writes the block in the mode of BC7 that goes with its own. Such a block starts with as many zeros as the
// number of its mode, and a one. Then come the partition or the rotation, the ends channel by channel, the P-bits and
// the weights; see the chapter on BPTC in the Khronos Data Format Specification.
func (b *block) putBC7(t *tables, out *[16]byte) {
	switch m := b.mode; {
	case m == nil:
		// Mode 5 can give any colour exactly: alpha has 8 bits, and the others are reached at weight 1.
		const allAtWeight1 = 0x55555555
		solid := b.solidColour()
		red := blockformat.ExactInMode5(uint8(solid))
		green := blockformat.ExactInMode5(uint8(solid >> 8))
		blue := blockformat.ExactInMode5(uint8(solid >> 16))
		alpha := uint64(solid>>24) * 0x0101 // at both ends
		blockformat.PutMode5(out, 0, red|green<<14|blue<<28, alpha, allAtWeight1, 0)
	case m.bc7 == 6:
		b.putMode6(out)
	case m.bc7 == 5:
		b.putMode5(t.bc7Ends[5], out)
	default:
		b.putSubsets(t.bc7Ends[m.bc7], out)
	}
}

// putMode6 writes one subset, with weights of 4 bits.
func (b *block) putMode6(out *[16]byte) {
	low, lowP := quantiseForMode6(b.ends[0] & lowBytes)
	high, highP := quantiseForMode6(b.ends[0] >> 8 & lowBytes)
	ends := packForMode6(low, high)

	weights := b.weights
	switch b.mode.weightBits {
	case 2:
		weights = widenFrom2(weights)
	case 3:
		weights = widenFrom3(weights)
	case 5:
		weights = narrowFrom5(weights, b.rest)
	}
	// The first weight is in the lower half, in UASTC as in BC7. It loses its top bit, which makes room for a P-bit.
	first, others := weights&7, weights&^15

	const modeBits, endsAt, lowPAt = 1 << 6, 7, 63
	le.PutUint64(out[:], modeBits|ends<<endsAt|lowP<<lowPAt)
	le.PutUint64(out[8:], highP|first<<1|others)
}

// putMode5 writes a block with two planes. In BC7 only alpha can have weights of its own, so the second plane's channel
// changes places with alpha, and a rotation tells the decoder to change them back.
func (b *block) putMode5(e *bc7Ends, out *[16]byte) {
	second := b.secondPlane()
	rotation := uint64(second+1) & 3 // 0 leaves alpha where it is; 1 to 3 name red, green and blue
	ends, alpha := exchangeAlpha(b.ends[0], second)
	var colour uint64
	for n := range 6 {
		colour |= uint64(e.quantised[0][uint8(ends)]) << (7 * n)
		ends >>= 8
	}

	// UASTC keeps a texel's two weights together, in 1 or 2 bits each. BC7 keeps the planes apart, and has 2 bits.
	colourWeights := widenFrom1(uint32(b.weights))
	alphaWeights := widenFrom1(uint32(b.weights) >> 1)
	if b.mode.weightBits == 2 {
		colourWeights = firstPlane(b.weights)
		alphaWeights = firstPlane(b.weights >> 2)
	}
	blockformat.PutMode5(out, rotation, colour, alpha, colourWeights, alphaWeights)
}

// exchangeAlpha puts alpha's two ends in the place of a channel's, and returns that channel's beside the result.
func exchangeAlpha(ends uint64, channel uint) (exchanged, taken uint64) {
	at := 16 * channel
	taken = ends >> at & 0xFFFF
	alpha := ends >> 48
	return ends ^ (taken^alpha)<<at, taken
}

// putSubsets writes modes 1, 2, 3 and 7, whose weights are as wide as UASTC's.
func (b *block) putSubsets(e *bc7Ends, out *[16]byte) {
	m, s := b.mode, b.shape
	subsets := uint(len(s.order))
	width := uint(e.bits & 7)
	weights := b.weights
	var (
		channels [4]uint64 // for each, the low and the high end of every subset in turn
		pBits    uint64
		topBits  [3]uint8 // the place of each anchor's top bit among the weights
	)
	for n := range subsets {
		ends := b.ends[s.order[n]&3] // the mask also turns a digit into its number

		// BC7 does not store the top bit of a subset's anchor, so that must be 0. If it is not, the ends change places
		// and the weights are inverted, which gives the same colours.
		topBits[n] = (s.anchors[n]+1)*m.weightBits - 1
		if weights>>(topBits[n]&63)&1 != 0 {
			ends = swapped(ends, lowBytes, 8)
			weights ^= s.bc7Masks[n]
		}

		// Mode 1 has a P-bit for each subset, modes 3 and 7 have one for each end, and mode 2 has none.
		var lowP, highP uint64
		switch m.bc7 {
		case 1:
			lowP = e.sharedBit(ends)
			highP = lowP
			pBits |= lowP << n
		case 3, 7:
			lowP, highP = e.ownBit(ends), e.ownBit(ends>>8)
			pBits |= (lowP | highP<<1) << (2 * n)
		}

		lowTable, highTable := &e.quantised[lowP&1], &e.quantised[highP&1]
		at := (2 * n * width) & 63
		for c := range e.channels {
			low := uint64(lowTable[uint8(ends)])
			high := uint64(highTable[uint8(ends>>8)])
			channels[c&3] |= (low | high<<width) << at
			ends >>= 16
		}
	}

	// The highest bit is dropped first, so that the others keep their places. Subset 0's anchor is the first texel.
	fromHighest := [...]uint8{max(topBits[1], topBits[2]), min(topBits[1], topBits[2]), topBits[0]}
	for _, at := range &fromHighest {
		if at != 0 { // or else there is no third subset
			weights = dropZero(weights, at)
		}
	}

	const partitionBits = 6
	header := (uint64(s.bc7)<<1 | 1) << (m.bc7 & 7)
	w := writer{low: header, at: uint(m.bc7) + 1 + partitionBits}
	for _, channel := range channels[:e.channels] {
		w = w.put(channel, 2*subsets*width)
	}
	pBitCount := [8]uint8{1: 2, 3: 4, 7: 4}[m.bc7&7]
	w = w.put(pBits, uint(pBitCount))
	w = w.put(weights, 0) // nothing follows, so their length does not matter
	w.store(out)
}
