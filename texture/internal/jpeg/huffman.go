package jpeg

import (
	"errors"
	"slices"
	"sync"
)

// symbol is what one code says: a run of zeros, and the size of the number that follows it.
type symbol struct {
	total, length uint8 // bits with and without the number; 0 for no code
	run, size     uint8
}

// A symbol without a number ends the block, unless it has this run. Then it stands for 16 zeros (section F.2.2.2).
const longestRun = 15

// shortBits is the length of the longest code that is found with one look.
const shortBits = 10

// The classes of table.
const dcClass, acClass = 0, 1

// code is a Huffman table.
type code struct {
	short   [1 << shortBits]symbol // by the next bits
	counts  [16]byte               // of each length
	symbols []byte
}

var (
	errBadTable = errors.New("a Huffman table is damaged")
	errBadCode  = errors.New("the data is damaged: it holds a code that its table lacks")
)

func symbolOf(value byte, length int) symbol {
	run, size := value>>4, value&15
	return symbol{total: uint8(length) + size, length: uint8(length), run: run, size: size}
}

func newCode(counts [16]byte, symbols []byte) *code {
	c := new(code)
	c.define(counts, symbols)
	return c
}

// define reports whether the lengths leave room for all the codes.
func (c *code) define(counts [16]byte, symbols []byte) bool {
	clear(c.short[:])
	c.counts = counts
	c.symbols = append(c.symbols[:0], symbols...)
	// Codes are given out in rising order, the shortest first (annex C). Seen as the top of 16 bits, each owns a span
	// of the values that those bits can have.
	next := 0
	for n, count := range counts {
		length := n + 1
		span := 1 << (16 - length)
		if next+int(count)*span > 1<<16 {
			return false
		}
		for _, value := range symbols[:count] {
			if length <= shortBits {
				first := next >> (16 - shortBits)
				end := (next + span) >> (16 - shortBits)
				for at := first; at < end; at++ {
					c.short[at] = symbolOf(value, length)
				}
			}
			next += span
		}
		symbols = symbols[count:]
	}
	return true
}

// find returns the symbol that some bits start with.
func (c *code) find(bits uint64) symbol {
	if s := c.short[bits>>(64-shortBits)]; s.length != 0 {
		return s
	}
	return c.search(bits)
}

// search is find for a code of any length. It passes over the spans that define gave out, a length at a time.
func (c *code) search(bits uint64) symbol {
	rest := int(bits >> 48)
	before := 0
	for n, count := range c.counts {
		if rank := rest >> (15 - n); rank < int(count) {
			return symbolOf(c.symbols[before+rank], n+1)
		}
		rest -= int(count) << (15 - n)
		before += int(count)
	}
	return symbol{}
}

// number returns what follows the symbol in the bits that start with it. A first bit of 0 makes it negative, and the
// bits are then the complement of its magnitude (section F.2.2.1).
func (s symbol) number(bits uint64) int64 {
	bits <<= s.length & 63
	negative := ^int64(bits) >> 63 // all ones, or zero
	bits ^= uint64(negative)
	// This shifts by 64-size in two steps, so that a size of 0 gives 0.
	magnitude := int64(bits >> 1 >> (^s.size & 63))
	return (magnitude ^ negative) - negative
}

// readCodes reads a segment of Huffman tables (section B.2.4.2).
func (d *decoder) readCodes(body []byte) error {
	const symbolsAt = 1 + 16 // after the table's class and slot, and its counts
	for len(body) > 0 {
		class, slot := body[0]>>4, body[0]&15
		if len(body) < symbolsAt || class > acClass || slot > 3 {
			return errBadTable
		}
		counts := [16]byte(body[1:])
		end := symbolsAt
		for _, count := range counts {
			end += int(count)
		}
		if end > len(body) {
			return errBadTable
		}
		c := &d.tables[class][slot]
		if !c.define(counts, body[symbolsAt:end]) {
			return errBadTable
		}
		d.codes[class][slot] = c
		body = body[end:]
	}
	return nil
}

// standardCodes are the tables of annex K, for luma and for chroma, which cameras' frames use without saying so.
var standardCodes = sync.OnceValue(func() (codes [2][4]*code) {
	sizes := []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	codes[dcClass][0] = newCode([16]byte{0, 1, 5, 1, 1, 1, 1, 1, 1}, sizes)
	codes[dcClass][1] = newCode([16]byte{0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1}, sizes)
	// The codes of 16 bits go to the other symbols, in order.
	complete := func(shorter string) []byte {
		symbols := []byte(shorter)
		for value := range 256 {
			if size := value & 15; size >= 1 && size <= 10 && !slices.Contains(symbols, byte(value)) {
				symbols = append(symbols, byte(value))
			}
		}
		return symbols
	}
	const (
		luma = "\x01\x02\x03\x00\x04\x11\x05\x12\x21\x31\x41\x06\x13\x51\x61\x07\x22\x71\x14\x32\x81\x91\xA1\x08" +
			"\x23\x42\xB1\xC1\x15\x52\xD1\xF0\x24\x33\x62\x72\x82"
		chroma = "\x00\x01\x02\x03\x11\x04\x05\x21\x31\x06\x12\x41\x51\x07\x61\x71\x13\x22\x32\x81\x08\x14\x42\x91" +
			"\xA1\xB1\xC1\x09\x23\x33\x52\xF0\x15\x62\x72\xD1\x0A\x16\x24\x34\xE1\x25\xF1"
	)
	codes[acClass][0] = newCode([16]byte{0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125}, complete(luma))
	codes[acClass][1] = newCode([16]byte{0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119}, complete(chroma))
	return codes
})

// code returns the file's table, or else the standard one, or nil.
func (d *decoder) code(class int, slot byte) *code {
	if slot > 3 {
		return nil
	}
	if c := d.codes[class][slot]; c != nil {
		return c
	}
	return standardCodes()[class][slot]
}
