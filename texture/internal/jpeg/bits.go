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
	i := at / 8 % windowSize
	return be.Uint64(r.window[i:i+8]) << (at % 8)
}

// take reads up to 32 bits.
func (r *bitReader) take(count uint) uint32 {
	bits := uint32(r.peek(r.at) >> 32 >> ((32 - count) & 63))
	r.at += count
	return bits
}

// overran reports that more bits have been read than there are.
func (r *bitReader) overran() bool { return r.at > 8*uint(r.filled) }

// prepare comes before each block.
func (r *bitReader) prepare() {
	if int(r.at/8)+blockBytes > r.filled && !r.ended {
		r.refill()
	}
}

func (r *bitReader) refill() {
	r.filled = copy(r.window[:], r.window[r.at/8:r.filled])
	r.at = r.at % 8
	for !r.ended && r.filled < windowSize-blockBytes {
		hasPair := r.Need(2)
		plain := r.Data[:min(len(r.Data), windowSize-blockBytes-r.filled)]
		if at := bytes.IndexByte(plain, 0xFF); at >= 0 {
			plain = plain[:at]
		}
		r.filled += copy(r.window[r.filled:], plain)
		r.Data = r.Data[len(plain):]
		switch {
		case len(plain) > 0:
		case hasPair && r.Data[1] == 0:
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
		if marker := r.Data[1]; r.Data[0] == 0xFF && marker != 0 && marker != 0xFF {
			r.Data = r.Data[2:]
			r.start()
			return marker == restart0+byte(n%8)
		}
	}
	return false
}
