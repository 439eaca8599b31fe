package tga

import (
	"fmt"
	"math/bits"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

const longestPacket = 128

// pixels turns a file's pixels into texels, in the order in which they are stored.
type pixels struct {
	*header
	in        input.Cursor
	texelSize int
	colourMap []byte // as texels

	// A packet may run on into the next row. A file without run lengths is one packet.
	left     int64 // its pixels that are still to come
	repeats  bool
	repeated [4]byte
}

func (h *header) readPixels(file *input.File, memory *scratch.Arena, texelSize int) *pixels {
	p := &pixels{header: h, texelSize: texelSize}
	if h.kind() == mapped {
		p.colourMap = memory.Bytes(4 * int(h.Entries))
		entries := file.Peek(h.mapAt(), int(h.Entries)*h.entrySize())
		colours(p.colourMap, entries, h.entrySize())
	}
	if h.Kind&runLength == 0 {
		p.left = int64(h.Width) * int64(h.Height)
	}
	p.in = file.Cursor(h.pixelsAt())
	return p
}

// fill makes the next texels.
func (p *pixels) fill(out []byte) error {
	for wanted := len(out) / p.texelSize; wanted > 0; {
		if p.left == 0 {
			if err := p.startPacket(); err != nil {
				return err
			}
		}
		count := int(min(p.left, int64(wanted)))
		part := out[:count*p.texelSize]
		if p.repeats {
			repeat(part, p.repeated[:p.texelSize])
		} else if err := p.convert(part, count); err != nil {
			return err
		}
		out = out[len(part):]
		wanted -= count
		p.left -= int64(count)
	}
	return nil
}

func (p *pixels) startPacket() error {
	if !p.in.Need(1) {
		return raster.ErrTruncated
	}
	// The top bit says that one pixel is repeated, and the others hold the count of pixels less one.
	first := p.in.Data[0]
	p.in.Data = p.in.Data[1:]
	p.left = int64(first%longestPacket) + 1
	p.repeats = first >= longestPacket
	if p.repeats {
		return p.convert(p.repeated[:p.texelSize], 1)
	}
	return nil
}

// repeat fills out with a texel, doubling what is done with each copy.
func repeat(out, texel []byte) {
	for filled := copy(out, texel); filled < len(out); filled *= 2 {
		copy(out[filled:], out[:filled])
	}
}

// convert reads a count of pixels.
func (p *pixels) convert(out []byte, count int) error {
	step := p.pixelSize()
	if !p.in.Need(count * step) {
		return raster.ErrTruncated
	}
	stored := p.in.Data[:count*step]
	p.in.Data = p.in.Data[len(stored):]
	switch {
	case p.texelSize == 1:
		copy(out, stored)
	case p.kind() == grey:
		greys(out, stored, step)
	case p.kind() == mapped:
		return lookUp(out, stored, step, p.colourMap, int(p.FirstEntry))
	default:
		colours(out, stored, step)
	}
	return nil
}

// colours converts pixels, which have blue first. Most are taken four at a time.
func colours(out, stored []byte, step int) {
	switch step {
	case 2:
		// Each colour has five bits, and the top bit is alpha.
		widen := func(field uint16) byte { return byte(((field&31)*255 + 15) / 31) }
		for ; len(stored) >= 2; out, stored = out[4:], stored[2:] {
			word := le.Uint16(stored)
			alpha := -byte(word >> 15) // 0 or 255
			*(*[4]byte)(out) = [4]byte{widen(word >> 10), widen(word >> 5), widen(word), alpha}
		}
	case 3:
		// The last word reaches one byte past its pixel. The test of out never fails first, and spares bounds checks.
		for ; len(stored) > 12 && len(out) >= 16; out, stored = out[16:], stored[12:] {
			le.PutUint32(out, fromBGR(le.Uint32(stored)))
			le.PutUint32(out[4:], fromBGR(le.Uint32(stored[3:])))
			le.PutUint32(out[8:], fromBGR(le.Uint32(stored[6:])))
			le.PutUint32(out[12:], fromBGR(le.Uint32(stored[9:])))
		}
		for ; len(stored) >= 3; out, stored = out[4:], stored[3:] {
			*(*[4]byte)(out) = [4]byte{stored[2], stored[1], stored[0], 0xFF}
		}
	default:
		for ; len(stored) >= 16 && len(out) >= 16; out, stored = out[16:], stored[16:] {
			le.PutUint32(out, fromBGRA(le.Uint32(stored)))
			le.PutUint32(out[4:], fromBGRA(le.Uint32(stored[4:])))
			le.PutUint32(out[8:], fromBGRA(le.Uint32(stored[8:])))
			le.PutUint32(out[12:], fromBGRA(le.Uint32(stored[12:])))
		}
		for ; len(stored) >= 4; out, stored = out[4:], stored[4:] {
			le.PutUint32(out, fromBGRA(le.Uint32(stored)))
		}
	}
}

// fromBGRA swaps red and blue. Reversing a word's bytes gives alpha, red, green and blue, which only need moving
// down by one.
func fromBGRA(pixel uint32) uint32 { return bits.RotateLeft32(bits.ReverseBytes32(pixel), -8) }

// fromBGR ignores the top byte.
func fromBGR(pixel uint32) uint32 { return bits.ReverseBytes32(pixel)>>8 | 0xFF<<24 }

// greys converts pixels that are a level, and an alpha if they have two bytes.
func greys(out, stored []byte, step int) {
	for ; len(stored) >= step; out, stored = out[4:], stored[step:] {
		le.PutUint32(out, uint32(stored[0])*0x010101|0xFF<<24)
		if step == 2 {
			out[3] = stored[1]
		}
	}
}

// lookUp converts indices into a table of texels, whose entries are numbered from first.
func lookUp(out, stored []byte, step int, table []byte, first int) error {
	for ; len(stored) >= step; out, stored = out[4:], stored[step:] {
		index := int(stored[0])
		if step == 2 {
			index = int(le.Uint16(stored))
		}
		if index < first || index-first >= len(table)/4 {
			return fmt.Errorf("a pixel has colour %d, and the map has %d from %d on", index, len(table)/4, first)
		}
		*(*[4]byte)(out) = [4]byte(table[4*(index-first):])
	}
	return nil
}
