package etc1s

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/vkhic/vkhic/internal/shared/scratch"
)

var le, be = binary.LittleEndian, binary.BigEndian

var (
	errTruncated = errors.New("truncated: the data ends early")
	errBadTable  = errors.New("a Huffman table is damaged")
	errBadCode   = errors.New("the data holds a code that its table lacks")
)

// bitReader reads the lowest bit first, and zeros after the end.
type bitReader struct {
	data         []byte
	at           uint64
	last, lastAt uint64 // the last 8 bytes, and their first bit
}

func newBitReader(data []byte) bitReader {
	var word [8]byte
	from := max(len(data)-len(word), 0)
	copy(word[:], data[from:])
	return bitReader{data: data, last: le.Uint64(word[:]), lastAt: 8 * uint64(from)}
}

// peek returns at least 57 bits.
func (r *bitReader) peek() uint64 {
	if i := r.at / 8; i+8 <= uint64(len(r.data)) {
		return le.Uint64(r.data[i:i+8]) >> (r.at % 8)
	}
	return r.last >> (r.at - r.lastAt)
}

func (r *bitReader) take(count uint) uint32 {
	value := uint32(r.peek()) & (1<<count - 1)
	r.at += uint64(count)
	return value
}

// count reads a number in pieces, each followed by a bit that says whether there is another.
func (r *bitReader) count(pieceBits uint) (count int64) {
	for at, more := uint(0), true; more && at < 32; at += pieceBits {
		count |= int64(r.take(pieceBits)) << at
		more = r.take(1) == 1
	}
	return count
}

// failure returns why reading went wrong: by running out of data if it did, since all else follows from that.
func (r *bitReader) failure(err error) error {
	if r.at > 8*uint64(len(r.data)) {
		return errTruncated
	}
	return err
}

// code is a Huffman table in two steps, which keeps it within the nearest cache. Codes that start alike nearly always
// have one length, so the next code need not wait for the second step.
type code struct {
	starts *[1 << startBits]start
	ends   []end
}

const startBits = 10

type start struct {
	length uint8 // 0 if its codes differ in that
	mask   uint8 // of the further bits that tell them apart
	first  uint16
}

type end struct{ symbol, length uint16 }

// noSymbol is what a code that the table lacks gives. A table has fewer symbols than that.
const noSymbol = 1 << 15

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
	var next [18]uint32
	for _, length := range lengths {
		next[length+1]++
	}
	next[1] = 0
	for length := 1; length <= 16; length++ {
		next[length+1] = 2 * (next[length] + next[length+1])
		if next[length+1] > 2<<length {
			return nil, errBadTable
		}
	}
	c := &code{starts: &scratch.Make[[1 << startBits]start](memory, 1)[0]}
	codes := scratch.Make[uint16](memory, len(lengths))
	for symbol, length := range lengths {
		codes[symbol] = bits.Reverse16(uint16(next[length])) >> (16 - length)
		if length > startBits {
			c.starts[codes[symbol]%(1<<startBits)].mask |= 1<<(length-startBits) - 1
		}
		next[length]++
	}
	size := 0
	for n := range c.starts {
		c.starts[n].first = uint16(size)
		size = size + int(c.starts[n].mask) + 1
	}
	c.ends = scratch.Make[end](memory, size)
	for n := range c.ends {
		c.ends[n].symbol = noSymbol
	}
	for symbol, length := range lengths {
		for at := int(codes[symbol]); length > 0; at += 1 << length {
			s := c.starts[at%(1<<startBits)]
			if at>>startBits > int(s.mask) {
				break
			}
			c.ends[int(s.first)+at>>startBits] = end{symbol: uint16(symbol), length: uint16(length)}
		}
	}
	for n := range c.starts {
		s := &c.starts[n]
		// the shortest and the longest
		if ends := c.ends[s.first:][:int(s.mask)+1]; ends[0].length == ends[s.mask].length {
			s.length = uint8(ends[0].length)
		}
	}
	return c, nil
}

// readCode reads a table, whose lengths are themselves coded, with runs.
func (r *bitReader) readCode(memory *scratch.Arena) (*code, error) {
	const firstRun, firstRepeat = 17, 19
	order := [...]uint8{17, 18, 19, 20, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15, 16}
	symbols := int(r.take(14))
	if symbols == 0 {
		return newCode(nil, memory)
	}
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
		length := uint8(symbol)
		count := 1
		if symbol == noSymbol || symbol >= firstRepeat && (len(lengths) == 0 || lengths[len(lengths)-1] == 0) {
			return nil, errBadTable
		} else if symbol >= firstRun {
			run := [...]struct {
				least int
				bits  uint
			}{{least: 3, bits: 3}, {least: 11, bits: 7}, {least: 3, bits: 2}, {least: 7, bits: 7}}[symbol-firstRun]
			length = 0
			count = run.least + int(r.take(run.bits))
			if symbol >= firstRepeat {
				length = lengths[len(lengths)-1]
			}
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
