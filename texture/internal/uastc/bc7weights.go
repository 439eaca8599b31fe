package uastc

// These functions change the width of all sixteen weights of a block, which lie side by side with the first one lowest.
// To move them apart takes a few steps, not sixteen: each step splits every group of weights in two, and moves all the
// upper parts at once. To move them together is the reverse.

// widenFrom1 takes the even bits as weights, and makes them 2 bits wide: 0 or 3.
func widenFrom1(weights uint32) uint32 { return (weights & 0x55555555) * 0b11 }

// widenFrom2 makes weights of 2 bits 4 bits wide, by repeating them.
func widenFrom2(weights uint64) uint64 {
	weights = (weights | weights<<16) & 0x0000FFFF0000FFFF // groups of eight
	weights = (weights | weights<<8) & 0x00FF00FF00FF00FF  // of four
	weights = (weights | weights<<4) & 0x0F0F0F0F0F0F0F0F  // of two
	weights = (weights | weights<<2) & 0x3333333333333333
	return weights * 0b0101
}

// widenFrom3 makes weights of 3 bits 4 bits wide, by repeating the top bit of each below it.
func widenFrom3(weights uint64) uint64 {
	weights = weights&0xFFFFFF | (weights>>24)<<32                         // groups of eight
	weights = weights&0x00000FFF00000FFF | (weights&0x00FFF00000FFF000)<<4 // of four
	weights = weights&0x003F003F003F003F | (weights&0x0FC00FC00FC00FC0)<<2 // of two
	weights = weights&0x0707070707070707 | (weights&0x3838383838383838)<<1
	topBits := weights >> 2 & 0x1111111111111111
	return weights<<1 | topBits
}

// fourBitWeights has the weight of BC7 that stands in for each of 5 bits.
var fourBitWeights = [32]uint8{
	0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 6, 7,
	8, 9, 9, 9, 10, 10, 11, 11, 12, 12, 13, 13, 14, 14, 15, 15,
}

// narrowFrom5 makes weights of 5 bits 4 bits wide. Of their 80 bits, the last 16 are in rest.
func narrowFrom5(weights, rest uint64) (narrow uint64) {
	for at := 0; at < 64; at += 4 {
		narrow |= uint64(fourBitWeights[weights&31]) << at
		weights = weights>>5 | rest<<(64-5)
		rest >>= 5
	}
	return narrow
}

// firstPlane returns every other weight of 2 bits, from the first.
func firstPlane(weights uint64) uint32 {
	weights &= 0x3333333333333333
	weights = (weights | weights>>2) & 0x0F0F0F0F0F0F0F0F // groups of two
	weights = (weights | weights>>4) & 0x00FF00FF00FF00FF // of four
	weights = (weights | weights>>8) & 0x0000FFFF0000FFFF // of eight
	return uint32(weights | weights>>16)
}

// dropZero removes a bit that is 0, and moves those above it down. Its place is from 1 to 63.
func dropZero(weights uint64, at uint8) uint64 {
	above := weights >> (at & 63) << (at & 63)
	return weights - above/2
}
