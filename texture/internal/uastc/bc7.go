package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// bc7Ends quantises ends for one mode of BC7. In most, the channels of an end share a lowest bit, the P-bit.
type bc7Ends struct {
	bits, channels uint8
	quantised      [2][256]uint8 // by P-bit
	preference     [256]int32    // how much more squared error a P-bit of 1 gives
	errors         [2][256]float32
}

func newBC7Ends() (all [8]*bc7Ends) {
	for mode, bits := range [...]int{1: 6, 2: 5, 3: 7, 5: 7, 6: 7, 7: 5} {
		if bits == 0 {
			continue
		}
		e := &bc7Ends{bits: uint8(bits), channels: uint8(3 + mode/6)}
		for value := range 256 {
			for p := range 2 {
				q := min((value*(2<<bits-1)+255*(1-p))/510, 1<<bits-1)
				got := blockformat.Replicate(2*q+p, bits+1, 8)
				if mode == 2 || mode == 5 { // these have none
					q = (value*(1<<bits-1) + 127) / 255
				}
				distance := float32(float32(got)/255) - float32(float32(value)/255)
				e.quantised[p][value] = uint8(q)
				e.errors[p][value] = distance * distance
				e.preference[value] += int32((2*p - 1) * (got - value) * (got - value))
			}
		}
		all[mode] = e
	}
	return all
}

func (b *block) putBC7(t *tables, out *[16]byte) {
	switch m := b.mode; {
	case m == nil:
		c := b.solidColour()
		colour := blockformat.ExactInMode5(uint8(c)) | blockformat.ExactInMode5(uint8(c>>8))<<14 |
			blockformat.ExactInMode5(uint8(c>>16))<<28
		blockformat.PutMode5(out, 0, colour, uint64(c>>24)*0x101, 0x55555555, 0)
	case m.bc7 == 6:
		b.putMode6(out)
	case m.bc7 == 5:
		b.putMode5(t.bc7Ends[5], out)
	default:
		b.putSubsets(t.bc7Ends[m.bc7], out)
	}
}

// putMode6 quantises all eight values at once. With 7 bits and a P-bit, that bit goes to the majority.
func (b *block) putMode6(out *[16]byte) {
	const ones, sevens = 0x0001000100010001, 0x007F007F007F007F
	quantise := func(values uint64) (quantised, p uint64) {
		p = (values&ones*ones>>48 + 1) >> 2
		quantised = (values + (p^1)*ones) >> 1 & (0xFF * ones)
		return (quantised - quantised>>7&ones) & sevens, p
	}
	ends := b.ends[0]
	low, lowP := quantise(ends & (0xFF * ones))
	high, highP := quantise(ends >> 8 & (0xFF * ones))
	pairs := low | high<<7
	pairs = pairs&0x0000FFFF0000FFFF | pairs&0xFFFF0000FFFF0000>>2
	pairs = pairs&0xFFFFFFFF | pairs>>32<<28

	weights := b.weights
	switch b.mode.weightBits {
	case 2:
		weights = (weights | weights<<16) & 0x0000FFFF0000FFFF
		weights = (weights | weights<<8) & 0x00FF00FF00FF00FF
		weights = (weights | weights<<4) & 0x0F0F0F0F0F0F0F0F
		weights = (weights | weights<<2) & 0x3333333333333333 * 5
	case 3:
		weights = weights&0xFFFFFF | weights>>24<<32
		weights = weights&0x00000FFF00000FFF | weights&0x00FFF00000FFF000<<4
		weights = weights&0x003F003F003F003F | weights&0x0FC00FC00FC00FC0<<2
		weights = weights&0x0707070707070707 | weights&0x3838383838383838<<1
		weights = weights<<1 | weights>>2&0x1111111111111111
	case 5:
		const nearest = "\x00\x00\x01\x01\x02\x02\x03\x03\x04\x04\x05\x05\x06\x06\x06\x07\x08\x09\x09\x09\x0A\x0A" +
			"\x0B\x0B\x0C\x0C\x0D\x0D\x0E\x0E\x0F\x0F"
		weights = 0
		for at, wide, rest := 0, b.weights, b.rest; at < 64; at, wide, rest = at+4, wide>>5|rest<<59, rest>>5 {
			weights |= uint64(nearest[wide&31]) << at
		}
	}
	writer{low: 1<<6 | pairs<<7 | lowP<<63, high: highP | weights&7<<1 | weights&^15}.store(out)
}

// putMode5 gives the second plane's channel to alpha, and says so by a rotation.
func (b *block) putMode5(e *bc7Ends, out *[16]byte) {
	second := b.secondPlane()
	ends := b.ends[0]
	alpha := ends >> (16 * second) & 0xFFFF
	ends ^= (alpha ^ ends>>48) << (16 * second)
	var colour uint64
	for n := range 6 {
		colour = colour | uint64(e.quantised[0][uint8(ends)])<<(7*n)
		ends = ends >> 8
	}
	plane := func(weights uint64) uint32 {
		weights &= 0x3333333333333333
		weights = (weights | weights>>2) & 0x0F0F0F0F0F0F0F0F
		weights = (weights | weights>>4) & 0x00FF00FF00FF00FF
		weights = (weights | weights>>8) & 0x0000FFFF0000FFFF
		return uint32(weights | weights>>16)
	}
	colourWeights := uint32(b.weights) & 0x55555555 * 3
	alphaWeights := uint32(b.weights) >> 1 & 0x55555555 * 3
	if b.mode.weightBits == 2 {
		colourWeights, alphaWeights = plane(b.weights), plane(b.weights>>2)
	}
	blockformat.PutMode5(out, uint64(second+1)&3, colour, alpha, colourWeights, alphaWeights)
}

// putSubsets writes modes 1, 2, 3 and 7.
func (b *block) putSubsets(e *bc7Ends, out *[16]byte) {
	m := b.mode
	s := b.shape
	weights := b.weights
	var channels [4]uint64
	var pBits uint64
	var missing [3]uint8 // the anchors' top bits
	subsets, width := uint(len(s.order)), uint(e.bits&7)
	for n := range subsets {
		ends := b.ends[s.order[n]&3]
		// An anchor's weight must be in the lower half, or else the subset is turned round.
		missing[n] = (s.anchors[n]+1)*m.weightBits - 1
		if weights>>(missing[n]&63)&1 != 0 {
			ends = swapped(ends, 0x00FF00FF00FF00FF, 8)
			weights = weights ^ s.bc7Masks[n]
		}
		var lowP, highP uint64
		switch m.bc7 {
		case 1:
			lowP = e.sharedBit(ends)
			highP = lowP
			pBits = pBits | lowP<<n
		case 3, 7:
			lowP, highP = e.ownBit(ends), e.ownBit(ends>>8)
			pBits |= (lowP | highP<<1) << (2 * n)
		}
		low := &e.quantised[lowP&1]
		high := &e.quantised[highP&1]
		at := 2 * n * width & 63
		for c := range e.channels {
			channels[c&3] |= (uint64(low[uint8(ends)]) | uint64(high[uint8(ends>>8)])<<width) << at
			ends >>= 16
		}
	}
	for _, at := range [...]uint8{max(missing[1], missing[2]), min(missing[1], missing[2]), missing[0]} {
		if at != 0 {
			weights -= weights >> (at & 63) << (at & 63) >> 1
		}
	}
	w := writer{low: (uint64(s.bc7)<<1 | 1) << (m.bc7 & 7), at: uint(m.bc7) + 7}
	for _, channel := range channels[:e.channels] {
		w = w.put(channel, 2*subsets*width)
	}
	w = w.put(pBits, uint([8]uint8{1: 2, 3: 4, 7: 4}[m.bc7&7]))
	w.put(weights, 0).store(out)
}

// ownBit chooses the P-bit of the end whose channels are every other byte.
func (e *bc7Ends) ownBit(ends uint64) uint64 {
	sum := e.preference[uint8(ends)] + e.preference[uint8(ends>>16)] + e.preference[uint8(ends>>32)]
	if e.channels == 4 {
		sum += e.preference[uint8(ends>>48)]
	}
	return uint64(uint32(sum) >> 31)
}

// sharedBit chooses one P-bit for both ends. The specification sums floats, whose rounding settles the ties.
func (e *bc7Ends) sharedBit(ends uint64) uint64 {
	var sums [2]float32
	for range 3 {
		low, high := uint8(ends), uint8(ends>>8)
		sums[0] += e.errors[0][low] + e.errors[0][high]
		sums[1] += e.errors[1][low] + e.errors[1][high]
		ends >>= 16
	}
	if sums[1] < sums[0] {
		return 1
	}
	return 0
}
