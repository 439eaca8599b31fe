package png

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

var be, le = binary.BigEndian, binary.LittleEndian

// piece is the most of a chunk that has to be in memory at once.
const piece = 64 << 10

// chunk is one part of a file. The last may be cut short.
type chunk struct {
	name        [4]byte
	start, end  int64 // of its content
	hasChecksum bool
}

func chunkAt(file *input.File, at int64) (c chunk, ok bool) {
	head := file.From(at, 8)
	if len(head) < 8 || file.Err() != nil {
		return chunk{}, false
	}
	c.name = [4]byte(head[4:])
	c.start = at + 8
	c.end = min(c.start+int64(be.Uint32(head)), file.Size())
	c.hasChecksum = c.next() <= file.Size()
	return c, true
}

func (c chunk) is(name string) bool { return string(c.name[:]) == name }
func (c chunk) length() int64       { return c.end - c.start }
func (c chunk) next() int64         { return c.end + 4 }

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
	const checksumSize = 4
	data := file.From(c.at, int(min(c.end-c.at, piece))+checksumSize)
	length := int(min(c.end-c.at, int64(len(data))))
	isLast := c.at+int64(length) == c.end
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
	for in := c.open(); ; {
		data, err := in.read(file)
		kept = append(kept, data[:min(len(data), most-len(kept))]...)
		if err != nil || in.at == in.end {
			return kept, err
		}
	}
}

// The colour types.
const (
	grey      = 0
	rgb       = 2
	indexed   = 3
	greyAlpha = 4
	rgba      = 6
)

// header is what comes before the pixels.
type header struct {
	width, height, depth  int
	colour                byte
	passes                []pass
	palette, transparency []byte

	pixelsAt    int64 // where the first IDAT chunk is
	pixelChunks int
	compressed  int64 // their bytes
}

func (h *header) channels() int {
	return [...]int{grey: 1, rgb: 3, indexed: 1, greyAlpha: 2, rgba: 4}[h.colour]
}

func (h *header) bitsPerPixel() int { return h.depth * h.channels() }

// readChunks goes through the whole file, since Exif data may follow the pixels. It does not look into chunks that
// change no texel.
func (h *header) readChunks(file *input.File, memory *scratch.Arena) (exif []byte, err error) {
	c, ok := chunkAt(file, int64(len(Magic)))
	for ; ok; c, ok = chunkAt(file, c.next()) {
		switch {
		case c.is("IDAT"):
			err = h.addPixels(c)
		case h.pixelChunks == 0:
			err = h.readBeforePixels(file, c)
		}
		if err != nil {
			return nil, err
		}
		if c.is("eXIf") && exif == nil {
			exif = file.Keep(c.start, c.length(), memory)
		}
	}
	if h.pixelChunks == 0 {
		return nil, raster.ErrTruncated
	}
	return exif, nil
}

func (h *header) addPixels(c chunk) error {
	switch {
	case h.passes == nil:
		return errors.New("no IHDR chunk comes before the pixels")
	case h.colour == indexed && h.palette == nil:
		return errors.New("no palette comes before the pixels")
	case h.pixelChunks == 0:
		h.pixelsAt = c.start - 8
	}
	h.pixelChunks++
	h.compressed += c.length()
	return nil
}

func (h *header) readBeforePixels(file *input.File, c chunk) (err error) {
	const headerSize, colours = 13, 256
	known := h.passes != nil
	fitsTransparency := h.colour == indexed || h.colour <= rgb && c.length() == int64(2*h.channels())
	switch {
	case c.is("IEND") || !c.hasChecksum:
		return raster.ErrTruncated
	case c.is("CgBI"):
		const remedy = "restore it with `pngcrush -revert-iphone-optimizations`"
		return raster.UnsupportedError("this is Apple's own variant: " + remedy)
	case c.is("IHDR") && !known:
		body, err := copyOf(file, c, headerSize)
		if err != nil {
			return err
		}
		if c.length() != headerSize {
			return fmt.Errorf("the IHDR chunk has %d bytes, not %d", c.length(), headerSize)
		}
		return h.read(body)
	case c.is("PLTE") && h.colour == indexed && h.palette == nil:
		h.palette, err = copyOf(file, c, 3*colours)
	case c.is("tRNS") && known && h.transparency == nil && fitsTransparency:
		h.transparency, err = copyOf(file, c, colours)
	}
	return err
}

func (h *header) read(body []byte) error {
	width := be.Uint32(body)
	height := be.Uint32(body[4:])
	depth := body[8]
	colour := body[9]
	depths := [...]string{
		grey:      "\x01\x02\x04\x08\x10",
		rgb:       "\x08\x10",
		indexed:   "\x01\x02\x04\x08",
		greyAlpha: "\x08\x10",
		rgba:      "\x08\x10",
	}
	switch {
	case min(width, height) == 0 || max(width, height) > math.MaxInt32:
		return fmt.Errorf("the extent %dx%d is out of range", width, height)
	case int(colour) >= len(depths) || !slices.Contains([]byte(depths[colour]), depth):
		return raster.UnsupportedError(fmt.Sprintf("colour type %d with %d bits is not defined", colour, depth))
	case !bytes.Equal(body[10:12], []byte{0, 0}) || body[12] > 1:
		return raster.UnsupportedError(fmt.Sprintf(
			"the methods of compression, filtering and interlacing are %d, and are not all defined", body[10:]))
	}
	h.width = int(width)
	h.height = int(height)
	h.depth = int(depth)
	h.colour = colour
	h.passes = [...][]pass{onePass, adam7}[body[12]]
	return nil
}
