package texture

import (
	"encoding/binary"
	"image"
	"image/color"
)

// narrow rounds a 16-bit channel to the nearest 8-bit value.
func narrow(v uint16) uint8 { return uint8((uint32(v) + 128) / 257) }

// straight returns c with straight alpha. Colours that have it already do not
// go through RGBA, which would lose what lies under a low alpha.
func straight(c color.Color) color.NRGBA64 {
	switch c := c.(type) {
	case color.NRGBA64:
		return c
	case color.NRGBA:
		return widen(c.R, c.G, c.B, c.A)
	case color.RGBA:
		return widen(divide8(c.R, c.A), divide8(c.G, c.A), divide8(c.B, c.A), c.A)
	case color.YCbCr:
		r, g, b := color.YCbCrToRGB(c.Y, c.Cb, c.Cr)
		return widen(r, g, b, 0xFF)
	case color.NYCbCrA:
		r, g, b := color.YCbCrToRGB(c.Y, c.Cb, c.Cr)
		return widen(r, g, b, c.A)
	case color.CMYK:
		r, g, b := color.CMYKToRGB(c.C, c.M, c.Y, c.K)
		return widen(r, g, b, 0xFF)
	case color.Alpha:
		return widen(0xFF, 0xFF, 0xFF, c.A)
	case color.Alpha16:
		return color.NRGBA64{R: 0xFFFF, G: 0xFFFF, B: 0xFFFF, A: c.A}
	}
	return unmultiply(c.RGBA())
}

// widen repeats each byte, so that 0xFF becomes 0xFFFF.
func widen(r, g, b, a uint8) color.NRGBA64 {
	return color.NRGBA64{R: uint16(r) * 257, G: uint16(g) * 257, B: uint16(b) * 257, A: uint16(a) * 257}
}

func unmultiply(r, g, b, a uint32) color.NRGBA64 {
	if a != 0xFFFF {
		r, g, b = divide(r, a), divide(g, a), divide(b, a)
	}
	return color.NRGBA64{R: uint16(r), G: uint16(g), B: uint16(b), A: uint16(a)}
}

// divide undoes premultiplication as color.NRGBA64Model does, except that a
// channel brighter than its alpha saturates instead of wrapping.
func divide(channel, alpha uint32) uint32 {
	if alpha == 0 {
		return 0
	}
	return min(channel, alpha) * 0xFFFF / alpha
}

// divide8 is the high byte of divide, without the division.
func divide8(channel, alpha uint8) uint8 {
	quotient := uint64(min(channel, alpha)) * reciprocals[alpha]
	return uint8(quotient >> (reciprocalBits + 8))
}

const reciprocalBits = 32

// reciprocals holds 0xFFFF/alpha with reciprocalBits after the point, rounded up so that no product falls short.
var reciprocals = func() (table [256]uint64) {
	for alpha := uint64(1); alpha < 256; alpha++ {
		table[alpha] = (0xFFFF<<reciprocalBits)/alpha + 1
	}
	return table
}()

// putTexel stores c as R8, R16, RGBA8 or RGBA16, by the length of out.
func putTexel(out []byte, c color.NRGBA64) {
	switch len(out) {
	case 1:
		out[0] = narrow(c.R)
	case 2:
		binary.LittleEndian.PutUint16(out, c.R)
	case 4:
		out[0] = narrow(c.R)
		out[1] = narrow(c.G)
		out[2] = narrow(c.B)
		out[3] = narrow(c.A)
	default:
		binary.LittleEndian.PutUint64(out, uint64(c.R)|uint64(c.G)<<16|uint64(c.B)<<32|uint64(c.A)<<48)
	}
}

// straightenRow divides RGBA8 by its alpha. out must start as zeros, which is what a transparent pixel leaves there.
func straightenRow(out, in []byte) {
	// Testing both lengths spares the loop its bounds checks.
	for ; len(in) >= 4 && len(out) >= 4; in, out = in[4:], out[4:] {
		switch a := in[3]; a {
		case 0:
		case 0xFF:
			*(*[4]byte)(out) = [4]byte(in)
		default:
			out[0] = divide8(in[0], a)
			out[1] = divide8(in[1], a)
			out[2] = divide8(in[2], a)
			out[3] = a
		}
	}
}

// straightenRow16 divides big-endian RGBA16 by its alpha, and makes texels of a size.
func straightenRow16(size int) rowFunc {
	return func(out, in []byte) {
		for ; len(in) >= 8; in, out = in[8:], out[size:] {
			v := binary.BigEndian.Uint64(in)
			r := uint32(v >> 48)
			g := uint32(v>>32) & 0xFFFF
			b := uint32(v>>16) & 0xFFFF
			a := uint32(v) & 0xFFFF
			putTexel(out[:size], unmultiply(r, g, b, a))
		}
	}
}

// spreadRow turns one channel of the given bytes into the RGBA8 word value*scale + fixed.
func spreadRow(bytes int, scale, fixed uint32) rowFunc {
	if bytes == 1 {
		return func(out, in []byte) {
			for x, v := range in {
				binary.LittleEndian.PutUint32(out[4*x:], uint32(v)*scale+fixed)
			}
		}
	}
	return func(out, in []byte) {
		for ; len(in) >= 2; in, out = in[2:], out[4:] {
			v := narrow(binary.BigEndian.Uint16(in))
			binary.LittleEndian.PutUint32(out, uint32(v)*scale+fixed)
		}
	}
}

func narrowRow(out, in []byte) {
	for n := range out {
		out[n] = narrow(binary.BigEndian.Uint16(in[2*n:]))
	}
}

// swapRow turns package image's big-endian channels into little-endian ones.
func swapRow(out, in []byte) {
	for n := 0; n+1 < len(in); n += 2 {
		binary.LittleEndian.PutUint16(out[n:], binary.BigEndian.Uint16(in[n:]))
	}
}

// paletteRow looks pixels up in a palette, and makes texels of 4 or 8 bytes.
func paletteRow(palette color.Palette, size int) rowFunc {
	// With an entry for every byte, a look-up needs no bounds check.
	var table [256][8]byte
	for n, c := range palette[:min(len(palette), len(table))] {
		putTexel(table[n][:size], straight(c))
	}
	if size == 4 {
		return func(out, in []byte) {
			for x, index := range in {
				*(*[4]byte)(out[4*x:]) = [4]byte(table[index][:4])
			}
		}
	}
	return func(out, in []byte) {
		for x, index := range in {
			*(*[8]byte)(out[8*x:]) = table[index]
		}
	}
}

// undivided returns a picture whose premultiplied colours pass for straight ones, so that they are kept as they are.
func undivided(img image.Image) image.Image {
	switch m := img.(type) {
	case *image.RGBA:
		return &image.NRGBA{Pix: m.Pix, Stride: m.Stride, Rect: m.Rect}
	case *image.RGBA64:
		return &image.NRGBA64{Pix: m.Pix, Stride: m.Stride, Rect: m.Rect}
	case *image.Paletted:
		palette := make(color.Palette, len(m.Palette))
		for n, c := range m.Palette {
			palette[n] = undividedColour(c)
		}
		return &image.Paletted{Pix: m.Pix, Stride: m.Stride, Rect: m.Rect, Palette: palette}
	}
	if model := img.ColorModel(); model == color.RGBAModel || model == color.RGBA64Model {
		return undividedImage{Image: img}
	}
	return img
}

type undividedImage struct{ image.Image }

func (u undividedImage) At(x, y int) color.Color { return undividedColour(u.Image.At(x, y)) }

func undividedColour(c color.Color) color.Color {
	switch c := c.(type) {
	case color.RGBA:
		return color.NRGBA(c)
	case color.RGBA64:
		return color.NRGBA64(c)
	}
	return c
}
