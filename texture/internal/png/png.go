// Package png decodes Portable Network Graphics, as the W3C's specification describes them. Sections that are cited
// here are of that.
package png

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// Magic starts every file.
const Magic = "\x89PNG\r\n\x1A\n"

// pass takes the pixels at (x, y) plus multiples of (dx, dy).
type pass struct{ x, y, dx, dy int }

var (
	onePass = []pass{{dx: 1, dy: 1}}
	adam7   = []pass{
		{x: 0, y: 0, dx: 8, dy: 8},
		{x: 4, y: 0, dx: 8, dy: 8},
		{x: 0, y: 4, dx: 4, dy: 8},
		{x: 2, y: 0, dx: 4, dy: 4},
		{x: 0, y: 2, dx: 2, dy: 4},
		{x: 1, y: 0, dx: 2, dy: 2},
		{x: 0, y: 1, dx: 1, dy: 2},
	}
)

// measure returns the pixels and the bytes in a row of a pass, and how many rows it has.
func (h *header) measure(p pass) (columns, rowBytes, rows int) {
	if p.x >= h.width || p.y >= h.height {
		return 0, 0, 0 // an empty pass has no rows, and so not even their filter bytes
	}
	columns = (h.width-p.x-1)/p.dx + 1
	rows = (h.height-p.y-1)/p.dy + 1
	rowBits := int64(columns) * int64(h.bitsPerPixel())
	return columns, int((rowBits + 7) / 8), rows
}

// Deflate's best is 258 bytes for two bits.
const bestRatio = 1032

// Open reads all but the pixels of a file that starts with Magic.
func Open(file *input.File, memory *scratch.Arena, options raster.Options) (raster.Picture, raster.Decoder, error) {
	h := new(header)
	exif, err := h.readChunks(file, memory)
	if err != nil {
		return raster.Picture{}, nil, err
	}
	p := raster.Picture{Width: h.width, Height: h.height, Exif: exif}
	isOneChannel := h.colour == grey && h.transparency == nil
	p.Format, p.TexelSize = options.Format(isOneChannel, h.depth == 16)
	if err := options.Admit(p); err != nil {
		return p, nil, err
	}
	if int64(h.width)*int64(h.bitsPerPixel())/8 > math.MaxInt/2 {
		return p, nil, raster.UnsupportedError("a row is too long to address")
	}
	if size := h.filteredSize(); size/bestRatio > h.compressed {
		const complaint = "truncated: %d bytes of compressed pixels cannot hold the %d that the header claims"
		return p, nil, fmt.Errorf(complaint, h.compressed, size)
	}
	return p, h, nil
}

// filteredSize is what the pixels inflate to.
func (h *header) filteredSize() (size int64) {
	for _, p := range h.passes {
		_, rowBytes, rows := h.measure(p)
		size += int64(1+rowBytes) * int64(rows)
	}
	return size
}

// Decode implements raster.Decoder.
func (h *header) Decode(file *input.File, memory *scratch.Arena, out *raster.Canvas) error {
	in := streams.Get().(*stream)
	defer in.release()
	err := h.decodePixels(in, file, memory, out)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return raster.ErrTruncated
	}
	return err
}

func (h *header) decodePixels(in *stream, file *input.File, memory *scratch.Arena, out *raster.Canvas) (err error) {
	if err := in.start(file, h); err != nil {
		return err
	}
	rows := io.Reader(in)
	// Each pass of an interlaced picture goes over all of it.
	if out.Keeps() || len(h.passes) > 1 {
		// Before much memory is set aside, the data has to fill a share of it.
		if size := h.width * h.height * out.TexelSize; size > raster.Modest {
			share := min(h.filteredSize(), int64(size/raster.Trust))
			rows, err = readAhead(in, int(share), memory)
			if err != nil {
				return err
			}
		}
		if err := out.HoldAll(); err != nil {
			return err
		}
	}
	if err := h.decodeRows(rows, memory, out); err != nil {
		return err
	}
	return in.finish()
}

// readAhead reads some of a stream, taking memory as it goes, and returns a reader of all of it.
func readAhead(in io.Reader, length int, memory *scratch.Arena) (io.Reader, error) {
	var parts []io.Reader
	for done := 0; done < length; {
		most := max(done/2, 64<<10)
		part := memory.Bytes(min(length-done, most))
		if _, err := io.ReadFull(in, part); err != nil {
			return nil, err
		}
		parts = append(parts, bytes.NewReader(part))
		done += len(part)
	}
	parts = append(parts, in)
	return io.MultiReader(parts...), nil
}

func (h *header) decodeRows(in io.Reader, memory *scratch.Arena, canvas *raster.Canvas) error {
	size := canvas.TexelSize
	pitch := h.width * size
	step := max(h.bitsPerPixel()/8, 1)
	// Most pictures are unfiltered straight into texels, where the row above is found too.
	direct := h.depth == 8 && step >= 3 && h.transparency == nil
	var expand func(out, row []byte)
	if !direct {
		expand = h.expander(size)
	}
	_, longest, _ := h.measure(onePass[0])
	// A line is a filter byte and a row, with room to be read a word at a time. above is the line before it, or on the
	// direct way a row of texels.
	line := memory.Bytes(1 + longest + 8)
	above := memory.Bytes(max(len(line), pitch))
	var spare []byte // for the texels of a pass that skips columns
	if len(h.passes) > 1 {
		spare = memory.Bytes(pitch)
	}
	for _, p := range h.passes {
		columns, rowBytes, rows := h.measure(p)
		clear(above) // the first row of each pass is filtered against zeros
		prior := above
		for n := range rows {
			if _, err := io.ReadFull(in, line[:1+rowBytes]); err != nil {
				return err
			}
			filter := line[0]
			stored := line[1 : 1+rowBytes]
			y := p.y + n*p.dy
			if filter > paeth {
				return fmt.Errorf("row %d has the unknown filter %d", y, filter)
			}
			if direct && !canvas.Holds(y) { // the row above is about to leave with its band
				copy(above, prior)
				prior = above
			}
			out, err := canvas.Row(y)
			if err != nil {
				return err
			}
			row := out
			if p.dx > 1 {
				row = spare[:columns*size]
			}
			switch {
			case direct && n > 0 && (filter == up || filter == paeth) && isZero(stored):
				copy(row, prior) // as in most rows of interface art
			case direct:
				unfilterTexels(filter, row, line[1:], prior, step)
				prior = row
			default:
				unfilter(filter, stored, above[1:], step)
				expand(row, stored)
				line, above = above, line
			}
			if p.dx > 1 {
				scatter(out[p.x*size:], row, size, p.dx*size)
			}
		}
	}
	return nil
}

// scatter copies texels of a size to places that are step bytes apart.
func scatter(out, row []byte, size, step int) {
	for from, to := 0, 0; from < len(row); from, to = from+size, to+step {
		if size == 4 { // one move, where copy would be a call
			*(*[4]byte)(out[to:]) = [4]byte(row[from:])
		} else {
			copy(out[to:], row[from:from+size])
		}
	}
}

// isZero compares the data with itself a byte further on, since bytes.Equal is far faster than a loop.
func isZero(data []byte) bool { return data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1]) }
