// Package checksum works out the CRC-32C of a file whose pieces come in any order.
//
// A CRC is the remainder of a polynomial, and so is linear: that of a file is the sum of those of its pieces, each
// multiplied by x to the power of the bits that follow it. Zeros add nothing, so gaps need not be given.
package checksum

import (
	"hash/crc32"
	"sync"
)

var table = crc32.MakeTable(crc32.Castagnoli)

// Of returns the checksum of data that is all at hand.
func Of(data []byte) uint32 { return crc32.Checksum(data, table) }

// Sum gathers pieces that do not overlap. It is safe for concurrent use.
type Sum struct {
	mu        sync.Mutex // guards the rest, and is not held while a piece is read
	remainder uint32     // of the pieces so far, as if the file stopped at end
	end       int64
}

// Add takes the piece at an offset.
func (s *Sum) Add(piece []byte, at int64) {
	// Package crc32 inverts the remainder on the way in and on the way out.
	remainder := ^crc32.Update(^uint32(0), table, piece)
	end := at + int64(len(piece))
	s.mu.Lock()
	defer s.mu.Unlock()
	if end > s.end {
		s.remainder = moved(s.remainder, end-s.end)
		s.end = end
	}
	s.remainder ^= moved(remainder, s.end-end)
}

// Value returns the checksum of a file of a length, which no piece goes beyond.
func (s *Sum) Value(length int64) uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The CRC starts from all ones, which move through the whole file, and ends with an inversion.
	pieces := moved(s.remainder, length-s.end)
	start := moved(^uint32(0), length)
	return ^(pieces ^ start)
}

// moved returns what a remainder becomes when so many zero bytes follow.
func moved(remainder uint32, bytes int64) uint32 {
	for n := 0; bytes > 0; n++ {
		if bytes&1 != 0 {
			remainder = multiply(remainder, byteShifts[n])
		}
		bytes >>= 1
	}
	return remainder
}

// byteShifts holds x to the power of the bits in 1, 2, 4, 8... bytes. The highest bit of a word stands for x^0.
var byteShifts = func() (powers [63]uint32) {
	powers[0] = 1 << (31 - 8)
	for n := 1; n < len(powers); n++ {
		powers[n] = multiply(powers[n-1], powers[n-1])
	}
	return powers
}()

// multiply is long multiplication, modulo the CRC's polynomial.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		if a>>31 != 0 {
			product ^= b
		}
		// This multiplies b by x. The lowest bit stands for x^31, and x^32 is replaced by its remainder.
		overflows := b&1 != 0
		b >>= 1
		if overflows {
			b ^= crc32.Castagnoli
		}
	}
	return product
}
