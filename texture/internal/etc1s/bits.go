package etc1s

import (
	"encoding/binary"
	"errors"
)

var le, be = binary.LittleEndian, binary.BigEndian

var errTruncated = errors.New("truncated: the data ends early")

// bitReader reads the lowest bit first, and zeros after the end.
type bitReader struct {
	data         []byte
	at           uint64 // in bits; it may pass the end, which failure then reports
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
	// Near the end, a load of 8 bytes would pass it. A shift by 64 or more gives the zeros that follow.
	return r.last >> (r.at - r.lastAt)
}

func (r *bitReader) take(count uint) uint32 {
	value := uint32(r.peek()) & (1<<count - 1)
	r.at += uint64(count)
	return value
}

// count reads a number in pieces, each followed by a bit that says whether there is another.
func (r *bitReader) count(pieceBits uint) (count int64) {
	for at := uint(0); at < 32; at += pieceBits {
		count |= int64(r.take(pieceBits)) << at
		if r.take(1) == 0 {
			break
		}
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
