package etc1s

import (
	"errors"
	"math/bits"

	"github.com/vkhic/vkhic/internal/shared/scratch"
)

var (
	errBadTable = errors.New("a Huffman table is damaged")
	errBadCode  = errors.New("the data holds a code that its table lacks")
)

// code is a Huffman table in two steps, which keeps it within the nearest cache. Codes that start alike nearly always
// have one length, so the next code need not wait for the second step.
type code struct {
	starts *[1 << startBits]start
	ends   []end
}

const (
	startBits   = 10
	longestCode = 16
)

// start stands for all codes that begin with the same startBits bits.
type start struct {
	length uint8  // 0 if its codes differ in that
	mask   uint8  // of the further bits that tell them apart
	first  uint16 // of its ends
}

// end is one code. It is repeated for all the further bits that can follow it.
type end struct{ symbol, length uint16 }

// noSymbol is what a code that the table lacks gives. A table has fewer symbols than that.
const noSymbol = 1 << 15

// find returns the symbol whose code the bits begin with, and the length of that code.
func (c *code) find(bits uint64) (symbol uint32, length uint64) {
	s := &c.starts[bits%(1<<startBits)]
	e := &c.ends[uint(s.first)+uint(uint8(bits>>startBits)&s.mask)]
	if s.length == 0 {
		return uint32(e.symbol), uint64(e.length)
	}
	return uint32(e.symbol), uint64(s.length)
}

func (r *bitReader) symbol(c *code) uint32 {
	symbol, length := c.find(r.peek())
	r.at += length
	return symbol
}

// newCode assigns codes as Deflate does. Some may be left over.
func newCode(lengths []uint8, memory *scratch.Arena) (*code, error) {
	// next first counts the codes of each length, one place up. Then it becomes the next code of each length; see
	// RFC 1951, section 3.2.2.
	var next [longestCode + 2]uint32
	for _, length := range lengths {
		next[length+1]++
	}
	next[1] = 0 // a symbol of length 0 has no code
	for length := 1; length <= longestCode; length++ {
		next[length+1] = 2 * (next[length] + next[length+1])
		if next[length+1] > 2<<length { // there are more codes than this length has room for
			return nil, errBadTable
		}
	}

	// A code is read from its highest bit, and the data from its lowest, so each is reversed. Each start gets enough
	// further bits for its longest code.
	starts := scratch.Make[[1 << startBits]start](memory, 1)
	c := &code{starts: &starts[0]}
	codes := scratch.Make[uint16](memory, len(lengths))
	for symbol, length := range lengths {
		codes[symbol] = bits.Reverse16(uint16(next[length])) >> (16 - length)
		if length > startBits {
			c.starts[codes[symbol]%(1<<startBits)].mask |= 1<<(length-startBits) - 1
		}
		next[length]++
	}
	c.fillEnds(codes, lengths, memory)
	return c, nil
}

// fillEnds makes the second step of a table whose starts have their masks.
func (c *code) fillEnds(codes []uint16, lengths []uint8, memory *scratch.Arena) {
	size := 0
	for n := range c.starts {
		c.starts[n].first = uint16(size)
		size += int(c.starts[n].mask) + 1
	}
	c.ends = scratch.Make[end](memory, size)
	for n := range c.ends {
		c.ends[n].symbol = noSymbol
	}
	for symbol, length := range lengths {
		if length == 0 {
			continue
		}
		// Any bits may follow a code, so it goes into every place that begins with it.
		for at := int(codes[symbol]); ; at += 1 << length {
			s := c.starts[at%(1<<startBits)]
			further := at >> startBits
			if further > int(s.mask) {
				break
			}
			c.ends[int(s.first)+further] = end{symbol: uint16(symbol), length: uint16(length)}
		}
	}
	for n := range c.starts {
		// Codes are given out shortest first, so if a start's first and last have one length, all of them do.
		s := &c.starts[n]
		ends := c.ends[s.first:][:int(s.mask)+1]
		if ends[0].length == ends[s.mask].length {
			s.length = uint8(ends[0].length)
		}
	}
}

// In a table's lengths, the symbols above the longest length are runs: two of zeros, and two of the length before.
const firstRun, firstRepeat = longestCode + 1, longestCode + 3

// lengthRuns has the least count of each kind of run, and the bits of the number that is added to that.
var lengthRuns = [...]struct {
	least int
	bits  uint
}{
	{least: 3, bits: 3},
	{least: 11, bits: 7},
	{least: 3, bits: 2},
	{least: 7, bits: 7},
}

// readCode reads a table, whose lengths are themselves coded, with runs.
func (r *bitReader) readCode(memory *scratch.Arena) (*code, error) {
	symbols := int(r.take(14))
	if symbols == 0 {
		return newCode(nil, memory)
	}

	// The code of the lengths comes first. Its own lengths come in this order, and those left off the end are 0.
	order := [...]uint8{17, 18, 19, 20, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15, 16}
	var lengthsOfLengths [len(order)]uint8
	stored := r.take(5)
	if stored > uint32(len(order)) {
		return nil, errBadTable
	}
	for _, symbol := range order[:stored] {
		lengthsOfLengths[symbol] = uint8(r.take(3))
	}
	lengthCode, err := newCode(lengthsOfLengths[:], memory)
	if err != nil {
		return nil, err
	}

	lengths := memory.Bytes(symbols)[:0]
	for len(lengths) < symbols {
		symbol := r.symbol(lengthCode)
		var length uint8
		switch {
		case symbol == noSymbol:
			return nil, errBadTable
		case symbol < firstRun:
			length = uint8(symbol)
		case symbol >= firstRepeat:
			if len(lengths) == 0 || lengths[len(lengths)-1] == 0 {
				return nil, errBadTable
			}
			length = lengths[len(lengths)-1]
		}
		count := 1
		if symbol >= firstRun {
			run := lengthRuns[symbol-firstRun]
			count = run.least + int(r.take(run.bits))
		}
		if len(lengths)+count > symbols {
			return nil, errBadTable
		}
		for range count {
			lengths = append(lengths, length)
		}
	}
	return newCode(lengths, memory)
}

func (r *bitReader) readCodes(memory *scratch.Arena, codes ...**code) (err error) {
	for _, c := range codes {
		*c, err = r.readCode(memory)
		if err != nil {
			return r.failure(err)
		}
	}
	return nil
}
