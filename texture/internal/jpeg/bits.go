package jpeg

import (
	"bytes"

	"github.com/vkhic/vkhic/texture/internal/input"
)

const (
	windowSize = 4096
	// blockBytes is more than one block can take: 64 codes of 16 bits, each with up to 15 more.
	blockBytes = 320
)

// bitReader reads a scan. It copies the data to a window, without the stuffed bytes and with zeros after the next
// marker, so that reading a block needs no check.
type bitReader struct {
	at     uint // in bits
	filled int  // bytes of the window that are data
	ended  bool // the cursor is at a marker, or at the end
	input.Cursor
	window [windowSize + 8]byte
}

func (r *bitReader) start() {
	r.at = 0
	r.filled = 0
	r.ended = false
}

// peek returns at least 57 bits from a position, the first highest.
func (r *bitReader) peek(at uint) uint64 {
	i := at / 8 % windowSize // the remainder changes nothing, and spares a bounds check
	return be.Uint64(r.window[i:i+8]) << (at % 8)
}

// take reads up to 32 bits.
func (r *bitReader) take(count uint) uint32 {
	// Here and elsewhere, masking the count of a shift spares the compiler's code for counts that are too great.
	next := r.peek(r.at) >> 32
	bits := uint32(next >> ((32 - count) & 63))
	r.at += count
	return bits
}

// overran reports that more bits have been read than there are.
func (r *bitReader) overran() bool { return r.at > 8*uint(r.filled) }

// prepare comes before each block, and sees that the window has all of it.
func (r *bitReader) prepare() {
	if int(r.at/8)+blockBytes > r.filled && !r.ended {
		r.refill()
	}
}

// refill moves the unread bytes to the start of the window, and adds as many as fit before the room for the zeros.
func (r *bitReader) refill() {
	r.filled = copy(r.window[:], r.window[r.at/8:r.filled])
	r.at %= 8
	for !r.ended && r.filled < windowSize-blockBytes {
		hasPair := r.Need(2)
		room := windowSize - blockBytes - r.filled
		plain := r.Data[:min(len(r.Data), room)]
		if at := bytes.IndexByte(plain, 0xFF); at >= 0 {
			plain = plain[:at]
		}
		r.filled += copy(r.window[r.filled:], plain)
		r.Data = r.Data[len(plain):]
		switch {
		case len(plain) > 0:
			// An 0xFF that follows is left to the next round, which fetches the byte after it.
		case hasPair && r.Data[1] == 0:
			// An 0xFF that is data has a zero stuffed after it (section B.1.1.5).
			r.window[r.filled] = 0xFF
			r.filled++
			r.Data = r.Data[2:]
		default:
			r.ended = true
			clear(r.window[r.filled:][:blockBytes])
		}
	}
}

// restart moves past the next marker, and reports whether it is the nth restart marker.
func (r *bitReader) restart(n int) bool {
	for ; r.Need(2); r.Data = r.Data[1:] {
		// After 0xFF, a zero is stuffing, and another 0xFF is padding before a marker (section B.1.1.2).
		marker := r.Data[1]
		if r.Data[0] == 0xFF && marker != 0 && marker != 0xFF {
			r.Data = r.Data[2:]
			r.start()
			return marker == restart0+byte(n%8)
		}
	}
	return false
}
