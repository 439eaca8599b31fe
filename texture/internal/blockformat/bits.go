package blockformat

import "encoding/binary"

// Bits is what is left of a block of 128 bits, which is read from its lowest. Past its end are zeros.
type Bits struct{ Low, High uint64 }

// BitsOf returns all of a block.
func BitsOf(block []byte) Bits {
	return Bits{Low: binary.LittleEndian.Uint64(block), High: binary.LittleEndian.Uint64(block[8:])}
}

// Take removes the next bits, of which there are at most 63, and returns them.
func (b *Bits) Take(count uint) uint64 {
	count &= 63 // which spares each shift a test
	value := b.Low & (1<<count - 1)
	// High moves up by 64-count in two shifts, since 63^count is 63-count, and one shift by 64 would need that test.
	b.Low = b.Low>>count | b.High<<1<<(63^count)
	b.High >>= count
	return value
}

// Field returns some of the bits, moved down to the start.
func (b Bits) Field(at, count uint) Bits {
	if at >= 64 {
		b = Bits{Low: b.High}
		at -= 64
	}
	b.Take(at)
	if count < 64 {
		return Bits{Low: b.Low & (1<<count - 1)}
	}
	return Bits{Low: b.Low, High: b.High & (1<<(count-64) - 1)}
}

// Replicate widens a number by repeating its bits, so that all ones stay all ones.
func Replicate(value, bits, wanted int) (wide int) {
	at := wanted - bits
	for ; at > 0; at -= bits {
		wide |= value << at
	}
	// The last copy keeps only as many of its top bits as there is room for.
	return wide | value>>-at
}

// SignExtend reads the low bits of a number as one in two's complement.
func SignExtend(value int32, bits uint) int32 { return value << (32 - bits) >> (32 - bits) }
