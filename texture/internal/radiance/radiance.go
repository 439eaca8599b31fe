// Package radiance decodes Radiance's high dynamic range pictures, in which three mantissas share an exponent.
package radiance

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

// Is reports whether data is the start of a Radiance file. "#?" is followed by the name of the program that wrote it.
func Is(data []byte) bool {
	name, ok := bytes.CutPrefix(data, []byte("#?"))
	isUsual := bytes.HasPrefix(name, []byte("RADIANCE")) || bytes.HasPrefix(name, []byte("RGBE"))
	return ok && (isUsual || bytes.Contains(name, []byte("\nFORMAT=32-bit_rle_")))
}

// axis is one half of the resolution string, such as "-Y 480".
type axis struct {
	length              int
	vertical, backwards bool // from the bottom, or from the right
}

const (
	exponentBias      = 128 + 8 // a mantissa of 1 is 2 to the power of the exponent less this
	leastHalfExponent = -14
)

var le = binary.LittleEndian

// header says where the pixels are, and in what order.
type header struct {
	lines, along axis
	pixelsAt     int64
}

// scales holds what each exponent multiplies by, and halves each mantissa as a half.
var scales, halves = func() (scales [256]float64, halves [256]uint16) {
	for n := 1; n < len(scales); n++ {
		scales[n] = math.Ldexp(1, n-exponentBias)
		halves[n] = texel.ToHalf(float64(n))
	}
	return scales, halves
}()

// Open reads a whole file, and keeps no pixel. Its texels are halves, or floats if one is too bright for that.
func Open(file *input.File, memory *scratch.Arena, options raster.Options) (raster.Picture, raster.Decoder, error) {
	in := file.Cursor(0)
	lines, along, err := readHeader(&in)
	if err != nil {
		return raster.Picture{}, nil, err
	}
	h := &header{lines: lines, along: along, pixelsAt: in.Offset()}
	p := raster.Picture{Width: along.length, Height: lines.length, Format: vk.FormatR16G16B16A16Sfloat, TexelSize: 8}
	if along.vertical {
		p.Width, p.Height = p.Height, p.Width
	}
	if err := options.Admit(p); err != nil {
		return p, nil, err
	}
	line := memory.Bytes(4 * along.length)
	for range lines.length {
		if err := nextLine(line, &in); err != nil {
			return p, nil, err
		}
		if p.TexelSize == 8 && isTooBright(line) {
			p.Format = vk.FormatR32G32B32A32Sfloat
			p.TexelSize = 16
		}
	}
	return p, h, options.Admit(p)
}

func isTooBright(line []byte) bool {
	for at := 0; at < len(line); at += 4 {
		exponent := line[at+3]
		if exponent > exponentBias && float64(max(line[at], line[at+1], line[at+2]))*scales[exponent] > texel.MaxHalf {
			return true
		}
	}
	return false
}

// Decode implements raster.Decoder.
func (h *header) Decode(file *input.File, memory *scratch.Arena, out *raster.Canvas) error {
	if out.Keeps() || h.along.vertical { // Open has seen all the pixels
		if err := out.HoldAll(); err != nil {
			return err
		}
	}
	in := file.Cursor(h.pixelsAt)
	line := memory.Bytes(4 * h.along.length)
	for n := range h.lines.length {
		if err := nextLine(line, &in); err != nil {
			return err
		}
		// Only a file that is still to be read can have changed.
		if out.TexelSize == 8 && !file.IsInMemory() && isTooBright(line) {
			return errors.New("it is brighter than it was when it was opened")
		}
		if err := h.putLine(out, h.lines.place(n), line); err != nil {
			return err
		}
	}
	return nil
}

// place turns a count along an axis into a row from the top, or a column from the left.
func (a axis) place(n int) int {
	if a.backwards {
		return a.length - 1 - n
	}
	return n
}

// putLine writes a row, or in a file that is stored sideways a column.
func (h *header) putLine(out *raster.Canvas, at int, line []byte) error {
	size := out.TexelSize
	if h.along.vertical {
		for n := range h.along.length {
			row, err := out.Row(h.along.place(n))
			if err != nil {
				return err
			}
			convert(row[at*size:], line[4*n:][:4], size)
		}
		return nil
	}
	row, err := out.Row(at)
	if err != nil {
		return err
	}
	convert(row, line, size)
	if h.along.backwards {
		raster.Reverse(row, size)
	}
	return nil
}

// convert turns pixels into texels of a size.
func convert(texels, pixels []byte, size int) {
	for from, to := 0, 0; from < len(pixels); from, to = from+4, to+size {
		pixel := [4]byte(pixels[from:])
		out := texels[to : to+size]
		shift := int(pixel[3]) - exponentBias
		switch {
		case size == 16:
			for c, mantissa := range pixel[:3] {
				le.PutUint32(out[4*c:], math.Float32bits(float32(float64(mantissa)*scales[pixel[3]])))
			}
			le.PutUint32(out[12:], math.Float32bits(1))
		case shift >= leastHalfExponent && min(pixel[0], pixel[1], pixel[2]) > 0:
			// All three stay normal numbers, so the exponent is just added to theirs.
			colour := uint64(halves[pixel[0]]) | uint64(halves[pixel[1]])<<16 | uint64(halves[pixel[2]])<<32
			le.PutUint64(out, (colour|uint64(halves[1])<<48)+uint64(shift<<10)*0x000100010001)
		default:
			for c, mantissa := range pixel[:3] {
				le.PutUint16(out[2*c:], texel.ToHalf(float64(mantissa)*scales[pixel[3]]))
			}
			le.PutUint16(out[6:], halves[1])
		}
	}
}

// nextText returns a line of the header, which lasts until the cursor is used again.
func nextText(in *input.Cursor) (text []byte, whole bool) {
	for {
		text, rest, whole := bytes.Cut(in.Data, []byte("\n"))
		if whole {
			in.Data = rest
			return text, true
		}
		if !in.Need(len(in.Data) + 1) {
			return nil, false
		}
	}
}

func readHeader(in *input.Cursor) (lines, along axis, err error) {
	var text []byte
	for blank := false; ; {
		var whole bool
		text, whole = nextText(in)
		if !whole {
			return lines, along, raster.ErrTruncated
		}
		text = bytes.TrimSpace(text)
		if blank && len(text) > 0 {
			break
		}
		if format, ok := bytes.CutPrefix(text, []byte("FORMAT=")); ok &&
			string(bytes.TrimSpace(format)) != "32-bit_rle_rgbe" {
			const complaint = "the format %.40q is not RGBE: convert the file first, for example with `ra_xyze -r`"
			return lines, along, raster.UnsupportedError(fmt.Sprintf(complaint, format))
		}
		blank = len(text) == 0
	}
	if fields := bytes.Fields(text[:min(len(text), 100)]); len(fields) == 4 {
		lines = readAxis(fields[0], fields[1])
		along = readAxis(fields[2], fields[3])
	}
	if min(lines.length, along.length) < 1 || lines.vertical == along.vertical {
		err = fmt.Errorf("the resolution %.40q is not like \"-Y 480 +X 640\"", text)
	}
	return lines, along, err
}

func readAxis(direction, length []byte) (a axis) {
	switch string(direction) {
	case "-Y", "+Y", "-X", "+X":
		if n, err := strconv.ParseInt(string(length), 10, 32); err == nil {
			return axis{
				length:    int(n),
				vertical:  direction[1] == 'Y',
				backwards: string(direction) == "+Y" || string(direction) == "-X",
			}
		}
	}
	return axis{}
}

var errLongRun = errors.New("a run does not fit its line")

// nextLine fills a line of pixels.
func nextLine(line []byte, in *input.Cursor) (err error) {
	// No line is longer: in the oldest files, each pixel may be followed by four that count no repeat.
	in.Need(int(min(5*int64(len(line))+64, math.MaxInt)))
	in.Data, err = readLine(line, in.Data)
	return err
}

// readLine fills a line of pixels, and returns the data after it.
func readLine(line, data []byte) ([]byte, error) {
	const leastSplit, mostSplit = 8, 0x7FFF
	if width := len(line) / 4; width < leastSplit || width > mostSplit || len(data) < 4 || data[0] != 2 ||
		data[1] != 2 || data[2] >= 0x80 {
		return readPixels(line, data)
	} else if stated := int(binary.BigEndian.Uint16(data[2:])); stated != width {
		return nil, fmt.Errorf("a line has %d pixels, and the header says %d", stated, width)
	}
	// Each of the four bytes of a pixel has its own runs.
	data = data[4:]
	for at := range 4 {
		for at < len(line) {
			if len(data) < 2 {
				return nil, raster.ErrTruncated
			}
			count := int(data[0])
			used := int(data[0])
			step := 1
			if count > 0x80 {
				count = count - 0x80
				used = 1
				step = 0
			}
			if used >= len(data) {
				return nil, raster.ErrTruncated
			} else if count == 0 || at+4*(count-1) >= len(line) {
				return nil, errLongRun
			}
			for from := 1; count > 0; count-- {
				line[at] = data[from]
				at = at + 4
				from = from + step
			}
			data = data[1+used:]
		}
	}
	return data, nil
}

// readPixels reads whole pixels. In the oldest files, 1, 1, 1 repeats the last one, and gives a byte of the count.
func readPixels(line, data []byte) ([]byte, error) {
	for at, shift := 0, 0; at < len(line); data = data[4:] {
		if len(data) < 4 {
			return nil, raster.ErrTruncated
		}
		if data[0] != 1 || data[1] != 1 || data[2] != 1 {
			at = at + copy(line[at:], data[:4])
			shift = 0
			continue
		}
		count := int64(data[3]) << shift
		if at == 0 || shift > 24 || count > int64(len(line)-at)/4 {
			return nil, errLongRun
		}
		for shift += 8; count > 0; count-- {
			at += copy(line[at:], line[at-4:at])
		}
	}
	return data, nil
}
