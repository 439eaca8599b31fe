package uastc

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// Throughout this package, masks such as &63 on the count of a shift and &3 on an index change no value. They let the
// compiler leave out its checks.

var le, be = binary.LittleEndian, binary.BigEndian

// A word often holds four channels in lanes of 16 bits, so that one sum or product works on them all.
const (
	eachLane = uint64(blockformat.EachLane)
	lowBytes = uint64(blockformat.LowBytes)
)

// bitsFrom returns 64 bits of a block, from a place above 0.
func bitsFrom(low, high uint64, at uint8) uint64 {
	if at >= 64 {
		return high >> (at & 63)
	}
	return low>>(at&63) | high<<(-at&63) // -at&63 is 64-at
}

// swapped exchanges the fields under a mask with those that follow them.
func swapped(fields, mask uint64, width uint8) uint64 {
	// Flipping the bits in which two fields differ turns each into the other.
	change := (fields ^ fields>>(width&63)) & mask
	return fields ^ change ^ change<<(width&63)
}

// writer gathers the bits of a block, lowest first. It is passed by value, which keeps it in registers.
type writer struct {
	low, high uint64
	at        uint
}

// put adds a value that has no more than its bits. The writer must be past the block's first bit.
func (w writer) put(value uint64, bits uint) writer {
	if w.at >= 64 {
		return writer{low: w.low, high: w.high | value<<(w.at&63), at: w.at + bits}
	}
	return writer{low: w.low | value<<(w.at&63), high: value >> (-w.at & 63), at: w.at + bits}
}

func (w writer) store(out *[16]byte) {
	le.PutUint64(out[:], w.low)
	le.PutUint64(out[8:], w.high)
}
