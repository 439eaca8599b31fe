// Package radiance decodes Radiance's high dynamic range pictures, in which three mantissas share an exponent.
package radiance

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

// A file starts in one of two ways.
const (
	Magic      = "#?RADIANCE"
	OtherMagic = "#?RGBE"
)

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

// Decode reads a file. Its texels are halves, or floats if one is too bright for that.
func Decode(data []byte, options raster.Options) (raster.Picture, error) {
	lines, along, data, err := readHeader(data)
	if err != nil {
		return raster.Picture{}, err
	}
	p := raster.Picture{Width: along.length, Height: lines.length, Format: vk.FormatR16G16B16A16Sfloat}
	if along.vertical {
		p.Width, p.Height = p.Height, p.Width
	}
	if err := options.Admit(p); err != nil {
		return p, err
	}
	var scales [256]float64
	for exponent := 1; exponent < len(scales); exponent++ {
		scales[exponent] = math.Ldexp(1, exponent-exponentBias)
	}

	// A first pass finds the format, and proves the size before memory is set aside for it.
	line, size := make([]byte, 4*along.length), 8
	for n, rest := 0, data; n < lines.length; n++ {
		if rest, err = readLine(line, rest); err != nil {
			return p, err
		}
		for at := 0; at < len(line); at += 4 {
			if line[at+3] > exponentBias && float64(max(line[at], line[at+1], line[at+2]))*scales[line[at+3]] > texel.MaxHalf {
				p.Format, size = vk.FormatR32G32B32A32Sfloat, 16
			}
		}
	}
	if err := options.Admit(p); err != nil {
		return p, err
	}

	p.Texels = make([]byte, p.Width*p.Height*size)
	lineStep, step := p.Width*size, size
	if along.vertical {
		lineStep, step = step, lineStep
	}
	var halves [256]uint16
	for mantissa := range halves {
		halves[mantissa] = texel.ToHalf(float64(mantissa))
	}
	for n := range lines.length {
		data, _ = readLine(line, data)
		for from, to := 0, n*lineStep; from < len(line); from, to = from+4, to+step {
			pixel, out := [4]byte(line[from:]), p.Texels[to:to+size]
			switch scale, shift := scales[pixel[3]], int(pixel[3])-exponentBias; {
			case size == 16:
				for c, value := range [...]float64{float64(pixel[0]) * scale, float64(pixel[1]) * scale, float64(pixel[2]) * scale, 1} {
					le.PutUint32(out[4*c:], math.Float32bits(float32(value)))
				}
			case shift >= leastHalfExponent && min(pixel[0], pixel[1], pixel[2]) > 0:
				mantissas := uint64(halves[pixel[0]]) | uint64(halves[pixel[1]])<<16 | uint64(halves[pixel[2]])<<32 | uint64(halves[1])<<48
				le.PutUint64(out, mantissas+uint64(shift<<10)*0x000100010001)
			default:
				for c, mantissa := range pixel[:3] {
					le.PutUint16(out[2*c:], texel.ToHalf(float64(mantissa)*scale))
				}
				le.PutUint16(out[6:], halves[1])
			}
		}
	}
	if along.vertical {
		lines, along = along, lines
	}
	raster.Mirror(p.Texels, p.Width, size, along.backwards, lines.backwards)
	return p, nil
}

func readHeader(data []byte) (lines, along axis, rest []byte, err error) {
	var text []byte
	for blank := false; ; {
		var whole bool
		if text, data, whole = bytes.Cut(data, []byte("\n")); !whole {
			return lines, along, nil, raster.ErrTruncated
		}
		if text = bytes.TrimSpace(text); blank && len(text) > 0 {
			break
		}
		if format, ok := bytes.CutPrefix(text, []byte("FORMAT=")); ok && string(bytes.TrimSpace(format)) != "32-bit_rle_rgbe" {
			return lines, along, nil, raster.UnsupportedError(fmt.Sprintf("the format %.40q is not RGBE: convert the file first, for example with `ra_xyze -r`", format))
		}
		blank = len(text) == 0
	}
	if fields := bytes.Fields(text[:min(len(text), 100)]); len(fields) == 4 {
		lines, along = readAxis(fields[0], fields[1]), readAxis(fields[2], fields[3])
	}
	if min(lines.length, along.length) < 1 || lines.vertical == along.vertical {
		err = fmt.Errorf("the resolution %.40q is not like \"-Y 480 +X 640\"", text)
	}
	return lines, along, data, err
}

func readAxis(direction, length []byte) (a axis) {
	switch string(direction) {
	case "-Y", "+Y", "-X", "+X":
		if n, err := strconv.ParseInt(string(length), 10, 32); err == nil {
			return axis{int(n), direction[1] == 'Y', string(direction) == "+Y" || string(direction) == "-X"}
		}
	}
	return axis{}
}

var errLongRun = errors.New("a run does not fit its line")

// readLine fills a line of pixels, and returns the data after it.
func readLine(line, data []byte) ([]byte, error) {
	const leastSplit, mostSplit = 8, 0x7FFF
	if width := len(line) / 4; width < leastSplit || width > mostSplit || len(data) < 4 || data[0] != 2 || data[1] != 2 || data[2] >= 0x80 {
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
			count, used, step := int(data[0]), int(data[0]), 1
			if count > 0x80 {
				count, used, step = count-0x80, 1, 0
			}
			if used >= len(data) {
				return nil, raster.ErrTruncated
			} else if count == 0 || at+4*(count-1) >= len(line) {
				return nil, errLongRun
			}
			for from := 1; count > 0; count-- {
				line[at], at, from = data[from], at+4, from+step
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
			at, shift = at+copy(line[at:], data[:4]), 0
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
