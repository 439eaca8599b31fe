package picture

import (
	"cmp"
	"slices"
)

// prefixCode is a canonical Huffman code. One of a single symbol takes no bits.
type prefixCode struct {
	counts  [vp8lMaxCodeLength + 1]uint16 // by length
	symbols []uint16                      // in the order of their codes
}

func (s *vp8lStream) symbol(c *prefixCode) int {
	if len(c.symbols) == 1 {
		return int(c.symbols[0])
	}
	// rank is the place of the bits so far among the codes of their length, and shorter counts the codes before those.
	rank, shorter := 0, 0
	for _, count := range c.counts[1:] {
		rank = 2*rank + s.bits(1)
		if rank < int(count) {
			return int(c.symbols[shorter+rank])
		}
		rank -= int(count)
		shorter += int(count)
	}
	s.require(false)
	return 0
}

// code reads the description of a code.
func (s *vp8lStream) code(alphabet int) prefixCode {
	if listed := s.bits(1) == 1; listed {
		return s.listedCode(alphabet)
	}
	// The lengths are themselves coded. The lengths of that code come first, in this order.
	order := [...]int{17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
	lengths := make([]byte, len(order), alphabet)
	stated := s.bits(4) + 4
	for _, symbol := range order[:stated] {
		lengths[symbol] = byte(s.bits(3))
	}
	lengthCode := s.codeOf(lengths)

	// The tokens may stop early, which leaves the other symbols without a code.
	tokens := alphabet
	if s.bits(1) == 1 {
		countBits := 2 + 2*s.bits(3)
		tokens = s.bits(countBits) + 2
	}
	s.require(tokens <= alphabet)

	const repeatPrevious, fewZeros, manyZeros = 16, 17, 18
	lengths = lengths[:0]
	previous := byte(8) // the last length that was not 0
	for ; s.err == nil && tokens > 0 && len(lengths) < alphabet; tokens-- {
		length := byte(s.symbol(&lengthCode))
		repeat := 1
		switch length {
		case 0:
		case repeatPrevious:
			length = previous
			repeat = s.bits(2) + 3
		case fewZeros:
			length = 0
			repeat = s.bits(3) + 3
		case manyZeros:
			length = 0
			repeat = s.bits(7) + 11
		default:
			previous = length
		}
		for range repeat {
			lengths = append(lengths, length)
		}
	}
	s.require(len(lengths) <= alphabet)
	return s.codeOf(lengths)
}

// listedCode reads a code of one symbol, or of two that take a bit each.
func (s *vp8lStream) listedCode(alphabet int) prefixCode {
	hasTwo := s.bits(1) == 1
	firstBits := 1 + 7*s.bits(1)
	first := uint16(s.bits(firstBits))
	c := prefixCode{symbols: []uint16{first}}
	if hasTwo {
		second := uint16(s.bits(8))
		c.symbols = append(c.symbols, second)
		c.counts[1] = 2
	}
	s.require(int(slices.Max(c.symbols)) < alphabet)
	return c
}

// codeOf builds the code with these lengths, which must leave no bit pattern over.
func (s *vp8lStream) codeOf(lengths []byte) (c prefixCode) {
	covered := 0 // patterns of the greatest length that start with a code
	for symbol, length := range lengths {
		if length > 0 {
			c.counts[length]++
			c.symbols = append(c.symbols, uint16(symbol))
			covered += 1 << (vp8lMaxCodeLength - length)
		}
	}
	slices.SortStableFunc(c.symbols, func(a, b uint16) int { return cmp.Compare(lengths[a], lengths[b]) })
	s.require(len(c.symbols) == 1 || covered == 1<<vp8lMaxCodeLength)
	return c
}
