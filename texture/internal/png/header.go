package png

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// The colour types. Those with the bit of rgb have colour, and those with the bit of greyAlpha have alpha.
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
		h.pixelsAt = c.start - headSize
	}
	h.pixelChunks++
	h.compressed += c.length()
	return nil
}

func (h *header) readBeforePixels(file *input.File, c chunk) (err error) {
	const headerSize, colours = 13, 256
	hasIHDR := h.passes != nil
	// tRNS holds an alpha for each index, or else the one colour that is transparent, with two bytes for each sample.
	isColourKey := h.colour <= rgb && c.length() == int64(2*h.channels())
	fitsTransparency := h.colour == indexed || isColourKey
	switch {
	case c.is("IEND") || !c.hasChecksum:
		return raster.ErrTruncated
	case c.is("CgBI"):
		const remedy = "restore it with `pngcrush -revert-iphone-optimizations`"
		return raster.UnsupportedError("this is Apple's own variant: " + remedy)
	case c.is("IHDR") && !hasIHDR:
		body, err := copyOf(file, c, headerSize)
		if err != nil {
			return err
		}
		if c.length() != headerSize {
			return fmt.Errorf("the IHDR chunk has %d bytes, not %d", c.length(), headerSize)
		}
		return h.readIHDR(body)
	case c.is("PLTE") && h.colour == indexed && h.palette == nil:
		h.palette, err = copyOf(file, c, 3*colours)
	case c.is("tRNS") && hasIHDR && h.transparency == nil && fitsTransparency:
		h.transparency, err = copyOf(file, c, colours)
	}
	return err
}

func (h *header) readIHDR(body []byte) error {
	width := be.Uint32(body)
	height := be.Uint32(body[4:])
	depth := body[8]
	colour := body[9]
	compression, filtering, interlacing := body[10], body[11], body[12]
	// These are the depths that each colour type allows.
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
	case compression != 0 || filtering != 0 || interlacing > 1:
		const complaint = "the methods of compression, filtering and interlacing are %d, and are not all defined"
		return raster.UnsupportedError(fmt.Sprintf(complaint, body[10:]))
	}
	h.width = int(width)
	h.height = int(height)
	h.depth = int(depth)
	h.colour = colour
	h.passes = onePass
	if interlacing == 1 {
		h.passes = adam7
	}
	return nil
}
