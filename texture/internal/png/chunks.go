package png

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/vkhic/vkhic/texture/internal/input"
)

var be, le = binary.BigEndian, binary.LittleEndian

// piece is the most of a chunk that has to be in memory at once.
const piece = 64 << 10

// A chunk's content comes after its length and name, and before a checksum of the name and content (section 5.3).
const headSize, checksumSize = 8, 4

// chunk is one part of a file. The last may be cut short.
type chunk struct {
	name        [4]byte
	start, end  int64 // of its content
	hasChecksum bool
}

func chunkAt(file *input.File, at int64) (c chunk, ok bool) {
	head := file.From(at, headSize)
	if len(head) < headSize || file.Err() != nil {
		return chunk{}, false
	}
	c.name = [4]byte(head[4:])
	c.start = at + headSize
	stated := int64(be.Uint32(head))
	c.end = min(c.start+stated, file.Size())
	c.hasChecksum = c.next() <= file.Size()
	return c, true
}

func (c chunk) is(name string) bool { return string(c.name[:]) == name }
func (c chunk) length() int64       { return c.end - c.start }
func (c chunk) next() int64         { return c.end + checksumSize }

// content goes through a chunk a piece at a time.
type content struct {
	chunk
	at       int64
	checksum uint32
}

func (c chunk) open() content {
	// Not crc32.Update, which would move the name to the heap.
	checksum := ^uint32(0)
	for _, letter := range c.name {
		checksum = crc32.IEEETable[byte(checksum)^letter] ^ checksum>>8
	}
	return content{chunk: c, at: c.start, checksum: ^checksum}
}

// read returns the next piece, which lasts until the file is read again. It gives the last one only if the checksum
// is right.
func (c *content) read(file *input.File) ([]byte, error) {
	left := c.end - c.at
	data := file.From(c.at, int(min(left, piece))+checksumSize)
	// The file may give more than was asked for, and all of the content that it gives is used.
	length := int(min(left, int64(len(data))))
	isLast := int64(length) == left
	if isLast && c.hasChecksum && len(data) < length+checksumSize {
		isLast = false
		length = piece // so that the checksum comes with the next
	}
	c.checksum = crc32.Update(c.checksum, crc32.IEEETable, data[:length])
	c.at += int64(length)
	if isLast && c.hasChecksum && be.Uint32(data[length:]) != c.checksum {
		return nil, fmt.Errorf("the checksum of the %s chunk is wrong", string(c.name[:]))
	}
	return data[:length], file.Err()
}

// copyOf checks a chunk, and returns a copy of as much of it as can matter.
func copyOf(file *input.File, c chunk, most int) ([]byte, error) {
	kept := make([]byte, 0, min(c.length(), int64(most)))
	in := c.open()
	for {
		data, err := in.read(file)
		wanted := min(len(data), most-len(kept))
		kept = append(kept, data[:wanted]...)
		if err != nil || in.at == in.end {
			return kept, err
		}
	}
}
