// Package radiance decodes Radiance's high dynamic range pictures, in which three mantissas share an exponent.
package radiance

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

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
	leastHalfExponent = -14     // of a normal number
	halfExponentAt    = 10      // the bit where a half's exponent starts

	// The sizes of a texel.
	ofHalves, ofFloats = 8, 16
)

var le = binary.LittleEndian

// header says where the pixels are, and in what order.
type header struct {
	lines, along axis
	pixelsAt     int64
}

// scales holds what each exponent multiplies by, and halves each mantissa as a half.
var scales, halves = func() (scales [256]float64, halves [256]uint16) {
	// An exponent of 0 means black, so its scale stays 0.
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
	p := raster.Picture{
		Width:     along.length,
		Height:    lines.length,
		Format:    vk.FormatR16G16B16A16Sfloat,
		TexelSize: ofHalves,
	}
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
		if p.TexelSize == ofHalves && isTooBright(line) {
			p.Format = vk.FormatR32G32B32A32Sfloat
			p.TexelSize = ofFloats
		}
	}
	// The texels may have doubled in size since they were admitted.
	return p, h, options.Admit(p)
}

func isTooBright(line []byte) bool {
	for at := 0; at < len(line); at += 4 {
		exponent := line[at+3]
		if exponent <= exponentBias {
			continue // no channel is over 255
		}
		brightest := max(line[at], line[at+1], line[at+2])
		if float64(brightest)*scales[exponent] > texel.MaxHalf {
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
		if out.TexelSize == ofHalves && !file.IsInMemory() && isTooBright(line) {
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
		case size == ofFloats:
			for c, mantissa := range pixel[:3] {
				value := float32(float64(mantissa) * scales[pixel[3]])
				le.PutUint32(out[4*c:], math.Float32bits(value))
			}
			le.PutUint32(out[12:], math.Float32bits(1))
		case shift >= leastHalfExponent && min(pixel[0], pixel[1], pixel[2]) > 0:
			// All three stay normal numbers, so the exponent is just added to theirs, in one sum that leaves alpha
			// alone. None overflows, since a picture that is too bright for halves has floats.
			const eachColour = 0x0000_0001_0001_0001
			red, green, blue := uint64(halves[pixel[0]]), uint64(halves[pixel[1]]), uint64(halves[pixel[2]])
			alpha := uint64(halves[1])
			unscaled := red | green<<16 | blue<<32 | alpha<<48
			exponents := uint64(shift<<halfExponentAt) * eachColour
			le.PutUint64(out, unscaled+exponents)
		default:
			for c, mantissa := range pixel[:3] {
				value := float64(mantissa) * scales[pixel[3]]
				le.PutUint16(out[2*c:], texel.ToHalf(value))
			}
			le.PutUint16(out[6:], halves[1])
		}
	}
}
