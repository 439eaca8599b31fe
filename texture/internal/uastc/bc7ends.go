package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// bc7Ends quantises ends for one mode of BC7. In most, the channels of an end share a lowest bit, the P-bit.
type bc7Ends struct {
	bits       uint8           // of a channel, without the P-bit
	channels   uint8           // that have those bits
	quantised  [2][256]uint8   // by P-bit and value
	preference [256]int32      // how much more squared error a P-bit of 1 gives
	errors     [2][256]float32 // squared, by P-bit and value
}

// newBC7Ends returns the tables by BC7's mode. Nothing becomes mode 0 or 4, and quantiseForMode6 needs no table.
func newBC7Ends() (all [8]*bc7Ends) {
	for mode, bits := range [...]int{1: 6, 2: 5, 3: 7, 5: 7, 7: 5} {
		if bits == 0 {
			continue
		}
		e := &bc7Ends{bits: uint8(bits), channels: 3}
		if mode == 7 {
			e.channels = 4
		}
		most := 1<<bits - 1
		mostWithP := 2*most + 1
		for value := range 256 {
			for p := range 2 {
				// Scaled to the wider range, the value is rounded to the nearest number 2*q + p.
				q := min((value*mostWithP+255*(1-p))/(2*255), most)
				got := blockformat.Replicate(2*q+p, bits+1, 8)
				if mode == 2 || mode == 5 { // these have no P-bit, and use only quantised[0]
					q = (value*most + 127) / 255
				}
				e.quantised[p][value] = uint8(q)

				// The conversions forbid fused arithmetic, so that every processor rounds alike.
				distance := float32(float32(got)/255) - float32(float32(value)/255)
				e.errors[p][value] = distance * distance
				sign := 2*p - 1
				e.preference[value] += int32(sign * (got - value) * (got - value))
			}
		}
		all[mode] = e
	}
	return all
}

// ownBit chooses the P-bit of the end whose channels are every other byte.
func (e *bc7Ends) ownBit(ends uint64) uint64 {
	sum := e.preference[uint8(ends)] + e.preference[uint8(ends>>16)] + e.preference[uint8(ends>>32)]
	if e.channels == 4 {
		sum += e.preference[uint8(ends>>48)]
	}
	// This is the sign: a negative sum means that 1 gives less error.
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

// quantiseForMode6 turns an end, with a channel in each lane, into 7 bits for each and a P-bit. Together those have all
// 8 bits, so the best P-bit is the lowest bit of most channels, and no table is needed. A tie goes to 0.
func quantiseForMode6(end uint64) (quantised, p uint64) {
	// Multiplying by eachLane sums all four lanes in the top one.
	oddChannels := (end & eachLane) * eachLane >> 48
	p = (oddChannels + 1) >> 2 // 1 for three or four

	// A channel that the P-bit does not suit is rounded up. That makes 128 of 255, which is brought back to 127.
	quantised = (end + (p^1)*eachLane) >> 1 & lowBytes
	tooLarge := quantised >> 7 & eachLane
	return quantised - tooLarge, p
}

// packForMode6 takes two quantised ends, and returns 56 bits: red's low and high end, then green's, blue's and alpha's.
func packForMode6(low, high uint64) uint64 {
	// Each lane has 2 bits to spare. The gaps are closed within each half of the word, and then between the halves.
	const evenLanes = 0x0000FFFF0000FFFF
	pairs := low | high<<7
	halves := pairs&evenLanes | (pairs&^evenLanes)>>2
	return halves&0xFFFFFFFF | (halves>>32)<<28
}
