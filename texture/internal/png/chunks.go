package png

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

var be, le = binary.BigEndian, binary.LittleEndian

// chunk is one part of a file. The last may be cut short.
type chunk struct {
	name, body, checksum []byte
}

func nextChunk(data []byte) (c chunk, rest []byte, ok bool) {
	if len(data) < 8 {
		return chunk{}, nil, false
	}
	end := int(min(8+int64(be.Uint32(data)), int64(len(data))))
	after := min(end+4, len(data))
	return chunk{data[4:8], data[8:end], data[end:after]}, data[after:], true
}

func (c chunk) is(name string) bool { return string(c.name) == name }

func (c chunk) check() error {
	if len(c.checksum) == 4 && be.Uint32(c.checksum) != crc32.Update(crc32.ChecksumIEEE(c.name), crc32.IEEETable, c.body) {
		return fmt.Errorf("the checksum of the %s chunk is wrong", c.name)
	}
	return nil
}

// Find returns the content of a file's first chunk of a name, or nil.
func Find(data []byte, name string) []byte {
	for c, rest, ok := nextChunk(data[len(Magic):]); ok; c, rest, ok = nextChunk(rest) {
		if c.is(name) {
			return c.body
		}
	}
	return nil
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
}

func (h *header) channels() int {
	return [...]int{grey: 1, rgb: 3, indexed: 1, greyAlpha: 2, rgba: 4}[h.colour]
}

func (h *header) bitsPerPixel() int { return h.depth * h.channels() }

// readHeader returns the file from its first IDAT chunk on. It does not look into chunks that change no texel.
func readHeader(data []byte) (h header, pixels []byte, err error) {
	for {
		c, rest, ok := nextChunk(data)
		switch known := h.passes != nil; {
		case !ok || c.is("IEND") || len(c.checksum) < 4 && !c.is("IDAT"):
			return h, nil, raster.ErrTruncated
		case c.is("CgBI"):
			return h, nil, raster.UnsupportedError("this is Apple's own variant: restore it with `pngcrush -revert-iphone-optimizations`")
		case c.is("IHDR") && !known:
			if err = c.check(); err == nil {
				err = h.read(c.body)
			}
		case c.is("PLTE") && h.colour == indexed && h.palette == nil:
			h.palette, err = c.body, c.check()
		case c.is("tRNS") && known && h.transparency == nil && (h.colour == indexed || h.colour <= rgb && len(c.body) == 2*h.channels()):
			h.transparency, err = c.body, c.check()
		case !c.is("IDAT"):
		case !known:
			return h, nil, errors.New("no IHDR chunk comes before the pixels")
		case h.colour == indexed && h.palette == nil:
			return h, nil, errors.New("no palette comes before the pixels")
		default:
			return h, data, nil
		}
		if data = rest; err != nil {
			return h, nil, err
		}
	}
}

func (h *header) read(body []byte) error {
	if len(body) != 13 {
		return fmt.Errorf("the IHDR chunk has %d bytes, not 13", len(body))
	}
	width, height, depth, colour := be.Uint32(body), be.Uint32(body[4:]), body[8], body[9]
	depths := [...]string{grey: "\x01\x02\x04\x08\x10", rgb: "\x08\x10", indexed: "\x01\x02\x04\x08", greyAlpha: "\x08\x10", rgba: "\x08\x10"}
	switch {
	case min(width, height) == 0 || max(width, height) > math.MaxInt32:
		return fmt.Errorf("the extent %dx%d is out of range", width, height)
	case int(colour) >= len(depths) || !slices.Contains([]byte(depths[colour]), depth):
		return raster.UnsupportedError(fmt.Sprintf("colour type %d with %d bits is not defined", colour, depth))
	case !bytes.Equal(body[10:12], []byte{0, 0}) || body[12] > 1:
		return raster.UnsupportedError(fmt.Sprintf("the methods of compression, filtering and interlacing are %d, and are not all defined", body[10:]))
	}
	h.width, h.height, h.depth, h.colour, h.passes = int(width), int(height), int(depth), colour, [...][]pass{onePass, adam7}[body[12]]
	return nil
}
