package blockformat

import "encoding/binary"

// PutMode5 writes a block of BC7's mode 5. colour has red's two ends, then green's and blue's, in 7 bits each, and
// alpha has two of 8. The weights have 2 bits for each texel, and the first of each set must be below 2.
func PutMode5(out *[16]byte, rotation, colour, alpha uint64, colourWeights, alphaWeights uint32) {
	const (
		modeBits                        = 1 << 5
		rotationAt, colourAt, alphaAt   = 6, 8, 50 // alpha's last 2 bits lie in the second word
		colourWeightsAt, alphaWeightsAt = 2, 33    // in the second word
	)
	binary.LittleEndian.PutUint64(out[:], modeBits|rotation<<rotationAt|colour<<colourAt|alpha<<alphaAt)
	binary.LittleEndian.PutUint64(out[8:],
		alpha>>(64-alphaAt)|anchored(colourWeights)<<colourWeightsAt|anchored(alphaWeights)<<alphaWeightsAt)
}

// anchored leaves out the top bit of the first weight, which BC7 takes to be 0.
func anchored(weights uint32) uint64 { return uint64(weights&1 | (weights>>2)<<1) }

// ExactInMode5 returns two ends of 7 bits between which weight 1 gives just the value.
func ExactInMode5(value uint8) uint64 {
	// An end is widened by repeating its top bit, so it gives the even values below 128 and the odd ones from there on.
	// For the others, the second end lies one step beyond, and weight 1 goes a third of the way to it.
	first := uint64(value >> 1)
	second := first + uint64(value&1) - uint64(value>>7)
	return first | second<<7
}
