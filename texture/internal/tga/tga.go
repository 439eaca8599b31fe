// Package tga decodes Truevision TGA files, versions 1 and 2.
package tga

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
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

// header is laid out as in the file. Its fields are exported for package binary.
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
	switch h.kind() {
	case mapped:
		ok = h.HasMap == 1 && h.Entries > 0 && (h.Bits == 8 || h.Bits == 16)
	case trueColour:
		ok = isColour(h.Bits)
	case grey:
		ok = h.Bits == 8 || h.Bits == 16
	}
	hasMap := h.HasMap == 1 && isColour(h.EntryBits)
	// Some writers describe a map that is not there.
	hasNoMap := h.HasMap == 0 && h.FirstEntry == 0 && (h.EntryBits == 0 || isColour(h.EntryBits))
	// Some take the count of alpha bits for a mask.
	alpha := h.Descriptor &^ (rightToLeft | topDown)
	soundAlpha := alpha <= 1 || alpha == 8 || alpha == alphaBits
	return h, ok && (hasMap || hasNoMap) && soundAlpha && h.Width > 0 && h.Height > 0
}

// picture is a header, and what has been worked out from it.
type picture struct {
	header
	opaque bool // the pixels have spare bits that are not alpha
}

func (h *header) kind() byte     { return h.Kind &^ runLength }
func (h *header) pixelSize() int { return (int(h.Bits) + 7) / 8 }
func (h *header) entrySize() int { return (int(h.EntryBits) + 7) / 8 }
func (h *header) mapAt() int64   { return headerSize + int64(h.IDLength) }
func (h *header) pixelsAt() int64 {
	return h.mapAt() + int64(h.HasMap)*int64(h.Entries)*int64(h.entrySize())
}

// leastLength is that of the shortest file that could hold the picture.
func (h *header) leastLength() int64 {
	pixels := int64(h.Width) * int64(h.Height)
	if h.Kind&runLength == 0 {
		return h.pixelsAt() + pixels*int64(h.pixelSize())
	}
	// At best, every packet is a count and one pixel that is repeated as often as it can be.
	packets := (pixels + longestPacket - 1) / longestPacket
	return h.pixelsAt() + packets*int64(1+h.pixelSize())
}

// Open reads the header of a file that Is accepts. Where that leaves alpha in doubt, it looks for a visible pixel.
func Open(file *input.File, memory *scratch.Arena, options raster.Options) (raster.Picture, raster.Decoder, error) {
	d := new(picture)
	d.header, _ = readHeader(file.Peek(0, headerSize))
	p := raster.Picture{Width: int(d.Width), Height: int(d.Height)}
	isOneChannel := d.kind() == grey && d.pixelSize() == 1
	p.Format, p.TexelSize = options.Format(isOneChannel, false)
	if err := options.Admit(p); err != nil {
		return p, nil, err
	}
	if file.Size() < d.leastLength() {
		return p, nil, raster.ErrTruncated
	}
	if d.colourBits() == 24 { // there are no spare bits
		return p, d, nil
	}
	kind := alphaKind(file)
	hasAlpha, err := d.hasAlpha(file, memory, kind)
	d.opaque = !hasAlpha
	p.Premultiplied = hasAlpha && kind == premultiplied
	return p, d, err
}

// colourBits counts a grey as three colours.
func (h *header) colourBits() byte {
	switch h.kind() {
	case grey:
		return h.Bits + 16
	case mapped:
		return h.EntryBits
	}
	return h.Bits
}

// Decode implements raster.Decoder.
func (d *picture) Decode(file *input.File, memory *scratch.Arena, out *raster.Canvas) error {
	if out.Keeps() && d.isBorneOut(file, out.TexelSize) {
		if err := out.HoldAll(); err != nil {
			return err
		}
	}
	in := d.readPixels(file, memory, out.TexelSize)
	for n := range out.Height {
		y := n
		if d.Descriptor&topDown == 0 {
			y = out.Height - 1 - n
		}
		row, err := out.Row(y)
		if err != nil {
			return err
		}
		if err := in.fill(row); err != nil {
			return err
		}
		if d.opaque {
			for at := 3; at < len(row); at += 4 {
				row[at] = 0xFF
			}
		}
		if d.Descriptor&rightToLeft != 0 {
			raster.Reverse(row, out.TexelSize)
		}
	}
	return nil
}

// isBorneOut reports whether the file is long enough for all its texels to be set aside at once.
func (h *header) isBorneOut(file *input.File, texelSize int) bool {
	size := int64(h.Width) * int64(h.Height) * int64(texelSize)
	return size/raster.Trust <= file.Size()
}
