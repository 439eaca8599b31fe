// Package png decodes Portable Network Graphics, as the W3C's specification describes them.
package png

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

// Magic starts every file.
const Magic = "\x89PNG\r\n\x1A\n"

// pass takes the pixels at (x, y) plus multiples of (dx, dy).
type pass struct{ x, y, dx, dy int }

var (
	onePass = []pass{{0, 0, 1, 1}}
	adam7   = []pass{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}
)

// measure returns the pixels and the bytes in a row of a pass, and how many rows it has.
func (h *header) measure(p pass) (columns, rowBytes, rows int) {
	if p.x >= h.width || p.y >= h.height {
		return 0, 0, 0
	}
	columns = (h.width-p.x-1)/p.dx + 1
	return columns, int((int64(columns)*int64(h.bitsPerPixel()) + 7) / 8), (h.height-p.y-1)/p.dy + 1
}

// Decode reads a file that starts with Magic.
func Decode(data []byte, options raster.Options) (raster.Picture, error) {
	h, pixels, err := readHeader(data[len(Magic):])
	if err != nil {
		return raster.Picture{}, err
	}
	picture, size := raster.Picture{Width: h.width, Height: h.height}, 0
	picture.Format, size = options.Format(h.colour == grey && h.transparency == nil, h.depth == 16)
	if err := options.Admit(picture); err != nil {
		return raster.Picture{}, err
	}
	picture.Texels, err = h.decodePixels(pixels, size)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = raster.ErrTruncated
	}
	return picture, err
}

func (h *header) decodePixels(pixels []byte, size int) ([]byte, error) {
	if int64(h.width)*int64(h.bitsPerPixel())/8 > math.MaxInt/2 {
		return nil, raster.UnsupportedError("a row is too long to address")
	}
	var filtered int64
	for _, p := range h.passes {
		_, rowBytes, rows := h.measure(p)
		filtered += int64(1+rowBytes) * int64(rows)
	}
	in, err := inflate(pixels, filtered)
	if err != nil {
		return nil, err
	}
	defer in.release()
	rows := io.Reader(in)
	if h.width*h.height*size > raster.Modest {
		if rows, err = readAhead(in, min(filtered, int64(h.width*h.height*size/raster.Trust))); err != nil {
			return nil, err
		}
	}
	texels := make([]byte, h.width*h.height*size)
	if err := h.decodeRows(texels, size, rows); err != nil {
		return nil, err
	}
	return texels, in.finish()
}

// readAhead reads some of a stream, a little at a time, and returns a reader of all of it.
func readAhead(in io.Reader, length int64) (io.Reader, error) {
	var parts []io.Reader
	for length > 0 {
		part := make([]byte, min(length, 64<<10))
		if _, err := io.ReadFull(in, part); err != nil {
			return nil, err
		}
		parts, length = append(parts, bytes.NewReader(part)), length-int64(len(part))
	}
	return io.MultiReader(append(parts, in)...), nil
}

func (h *header) decodeRows(texels []byte, size int, in io.Reader) error {
	pitch, step := h.width*size, max(h.bitsPerPixel()/8, 1)
	// Most pictures are unfiltered straight into texels, where the row above is found too.
	direct := h.depth == 8 && step >= 3 && h.transparency == nil
	var expand func(out, row []byte)
	if !direct {
		expand = h.expander(size)
	}
	_, longest, _ := h.measure(onePass[0])
	// Rows have room to be read a word at a time.
	line, above, spare := make([]byte, 1+longest+8), make([]byte, max(1+longest+8, pitch)), []byte(nil)
	if len(h.passes) > 1 {
		spare = make([]byte, pitch)
	}
	for _, p := range h.passes {
		columns, rowBytes, rows := h.measure(p)
		clear(above)
		prior := above
		for n := range rows {
			if _, err := io.ReadFull(in, line[:1+rowBytes]); err != nil {
				return err
			}
			filter, y := line[0], p.y+n*p.dy
			if filter > paeth {
				return fmt.Errorf("row %d has the unknown filter %d", y, filter)
			}
			out := texels[y*pitch:][:pitch]
			row := out
			if p.dx > 1 {
				row = spare[:columns*size]
			}
			switch {
			case direct && n > 0 && (filter == up || filter == paeth) && isZero(line[1:1+rowBytes]):
				copy(row, prior) // as in most rows of interface art
			case direct:
				unfilterTexels(filter, row, line[1:], prior, step)
				prior = row
			default:
				unfilter(filter, line[1:1+rowBytes], above[1:], step)
				expand(row, line[1:1+rowBytes])
				line, above = above, line
			}
			if p.dx > 1 {
				scatter(out[p.x*size:], row, size, p.dx*size)
			}
		}
	}
	return nil
}

func scatter(out, row []byte, size, step int) {
	for from, to := 0, 0; from < len(row); from, to = from+size, to+step {
		if size == 4 {
			*(*[4]byte)(out[to:]) = [4]byte(row[from:])
		} else {
			copy(out[to:], row[from:from+size])
		}
	}
}

func isZero(data []byte) bool { return data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1]) }
