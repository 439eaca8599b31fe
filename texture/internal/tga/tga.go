// Package tga decodes Truevision TGA files, versions 1 and 2.
package tga

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

var le = binary.LittleEndian

const (
	headerSize = 18

	// The kinds of picture, and the flag that adds run lengths to each.
	mapped, trueColour, grey, runLength = 1, 2, 3, 8

	// In the descriptor.
	alphaBits, rightToLeft, topDown = 0x0F, 0x10, 0x20
)

type header struct {
	IDLength, HasMap, Kind byte
	FirstEntry, Entries    uint16
	EntryBits              byte
	X, Y, Width, Height    uint16
	Bits, Descriptor       byte
}

// Is reports whether data starts with a header in which every field makes sense. The format has no magic number.
func Is(data []byte) bool {
	_, ok := readHeader(data)
	return ok
}

func readHeader(data []byte) (h header, ok bool) {
	if _, err := binary.Decode(data, le, &h); err != nil {
		return h, false
	}
	isColour := func(bits byte) bool { return bits == 15 || bits == 16 || bits == 24 || bits == 32 }
	switch h.Kind &^ runLength {
	case mapped:
		ok = h.HasMap == 1 && h.Entries > 0 && (h.Bits == 8 || h.Bits == 16)
	case trueColour:
		ok = isColour(h.Bits)
	case grey:
		ok = h.Bits == 8 || h.Bits == 16
	}
	// Some writers describe a map that is not there.
	soundMap := h.HasMap <= 1 && isColour(h.EntryBits) && (h.HasMap == 1 || h.FirstEntry == 0) || h.HasMap|h.EntryBits == 0 && h.FirstEntry|h.Entries == 0
	alpha := h.Descriptor &^ (rightToLeft | topDown)
	return h, ok && soundMap && h.Width > 0 && h.Height > 0 && (alpha <= 1 || alpha == 8)
}

// Decode reads a file that Is accepts.
func Decode(data []byte, options raster.Options) (raster.Picture, error) {
	h, _ := readHeader(data)
	kind, step := h.Kind&^runLength, (int(h.Bits)+7)/8
	p, size := raster.Picture{Width: int(h.Width), Height: int(h.Height)}, 0
	p.Format, size = options.Format(kind == grey && step == 1, false)
	if err := options.Admit(p); err != nil {
		return p, err
	}
	entrySize, mapAt := (int(h.EntryBits)+7)/8, headerSize+int(h.IDLength)
	pixelsAt := mapAt + int(h.HasMap)*int(h.Entries)*entrySize
	if pixelsAt > len(data) {
		return p, raster.ErrTruncated
	}
	packets, count := h.packets(data[pixelsAt:]), 0
	for pixels, repeats := range packets {
		count += len(pixels) / step * repeats
	}
	if count < p.Width*p.Height {
		return p, raster.ErrTruncated
	}

	convert, colourBits := colours, h.Bits
	switch {
	case size == 1:
		convert = func(out, pixels []byte, _ int) error { copy(out, pixels); return nil }
	case kind == grey:
		convert, colourBits = greys, h.Bits+16 // as if each grey were three colours
	case kind == mapped:
		table := make([]byte, 4*int(h.Entries))
		_ = colours(table, data[mapAt:pixelsAt], entrySize)
		convert, colourBits = func(out, pixels []byte, step int) error { return lookUp(out, pixels, step, table, int(h.FirstEntry)) }, h.EntryBits
	}
	p.Texels = make([]byte, p.Width*p.Height*size)
	out := p.Texels
	for pixels, repeats := range packets {
		length := len(pixels) / step * size
		if err := convert(out[:length], pixels, step); err != nil {
			return p, err
		}
		for filled := length; filled < length*repeats; filled *= 2 {
			copy(out[filled:length*repeats], out[:filled])
		}
		out = out[length*repeats:]
	}
	if size == 4 && colourBits != 24 {
		p.Premultiplied = h.settleAlpha(p.Texels, colourBits, alphaKind(data))
	}
	raster.Mirror(p.Texels, p.Width, size, h.Descriptor&rightToLeft != 0, h.Descriptor&topDown == 0)
	return p, nil
}

// packets yields whole pixels and how often they repeat, until the picture is full or the data ends. A packet may run on
// into the next row.
func (h *header) packets(all []byte) iter.Seq2[[]byte, int] {
	return func(yield func([]byte, int) bool) {
		data, step := all, (int(h.Bits)+7)/8
		for left := int(h.Width) * int(h.Height); left > 0 && len(data) > 0; {
			count, repeats := left, 1
			if h.Kind&runLength != 0 {
				if count = min(int(data[0]&0x7F)+1, left); data[0]&0x80 != 0 {
					count, repeats = 1, count
				}
				data = data[1:]
			}
			if len(data)/step < count || !yield(data[:count*step], repeats) {
				return
			}
			data, left = data[count*step:], left-count*repeats
		}
	}
}

func colours(out, pixels []byte, step int) error {
	for ; len(pixels) >= step; out, pixels = out[4:], pixels[step:] {
		if step == 2 {
			word := le.Uint16(pixels)
			widen := func(bits uint16) byte { return byte((bits&31*255 + 15) / 31) }
			out[0], out[1], out[2], out[3] = widen(word>>10), widen(word>>5), widen(word), -byte(word>>15)
		} else if out[0], out[1], out[2], out[3] = pixels[2], pixels[1], pixels[0], 0xFF; step == 4 {
			out[3] = pixels[3]
		}
	}
	return nil
}

func greys(out, pixels []byte, step int) error {
	for ; len(pixels) >= step; out, pixels = out[4:], pixels[step:] {
		if le.PutUint32(out, uint32(pixels[0])*0x010101|0xFF<<24); step == 2 {
			out[3] = pixels[1]
		}
	}
	return nil
}

func lookUp(out, pixels []byte, step int, table []byte, first int) error {
	for ; len(pixels) >= step; out, pixels = out[4:], pixels[step:] {
		index := int(pixels[0])
		if step == 2 {
			index = int(le.Uint16(pixels))
		}
		if index < first || index-first >= len(table)/4 {
			return fmt.Errorf("a pixel has colour %d, and the map has %d from %d on", index, len(table)/4, first)
		}
		*(*[4]byte)(out) = [4]byte(table[4*(index-first):])
	}
	return nil
}

// What version 2's extension says that alpha is.
const absent, meaningless, meaninglessButKept, premultiplied, unstated = 0, 1, 2, 4, 0xFF

func alphaKind(data []byte) byte {
	const signature, footerSize, kindAt = "TRUEVISION-XFILE.\x00", 26, 494
	if len(data) < footerSize || !bytes.HasSuffix(data, []byte(signature)) {
		return unstated
	}
	if at := int64(le.Uint32(data[len(data)-footerSize:])); at >= headerSize && at+kindAt < int64(len(data)) {
		return data[at+kindAt]
	}
	return unstated
}

// settleAlpha makes the texels opaque if their spare bits are not alpha, and reports premultiplied alpha. Writers often
// leave alpha undeclared, so a whole byte of it is believed unless it would hide everything.
func (h *header) settleAlpha(texels []byte, colourBits, kind byte) bool {
	declared, visible := h.Descriptor&alphaBits != 0, false
	for texel := range slices.Chunk(texels, 4) {
		if visible = texel[3] != 0; visible {
			break
		}
	}
	believed := colourBits > 24 && (declared || visible && kind != absent) || colourBits == 16 && declared && visible
	if believed && kind != meaningless && kind != meaninglessButKept {
		return kind == premultiplied
	}
	for at := 3; at < len(texels); at += 4 {
		texels[at] = 0xFF
	}
	return false
}
