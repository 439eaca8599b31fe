package texture

import (
	"context"
	"encoding/binary"
	"image"
	"math"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// Image copies one layer of a mip level into a Go image; of a 3D texture, layer
// picks the slice. It takes the normalised and floating-point colour formats,
// and those that [Source.Decompress] does. It applies the swizzle. Values are
// clamped to the range 0 to 1, and are neither flipped nor converted to or from sRGB.
//
// The result is an *image.NRGBA, an *image.RGBA if the texture is premultiplied,
// or an *image.Gray if the swizzle makes it opaque grey. A format with a channel
// of more than 8 bits gives the 16-bit form of each. sRGB that was premultiplied
// in linear light can have more colour than alpha, which Go's encoders misread.
func (s *Source) Image(level, layer int) (image.Image, error) {
	slice := 0
	if s.Info().Type == Type3D {
		slice, layer = layer, 0
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	plain, err := s.info.Decompressed()
	if err != nil {
		return nil, err
	}
	codec, err := codecOf(plain)
	if err != nil {
		return nil, err
	}
	s, err = s.withTexels()
	if err != nil {
		return nil, err
	}
	texels, err := s.Subresource(level, layer, 0)
	if err != nil {
		return nil, err
	}
	width, height, depth := s.info.LevelExtent(level)
	if slice < 0 || slice >= depth {
		return nil, fail(ErrInvalidArgument, "there is no slice %d among the %d of level %d", slice, depth, level)
	}
	size := int64(width) * int64(height) * int64(codec.pixelSize())
	if size > math.MaxInt {
		return nil, fail(ErrTooLarge, "an image of %dx%d is too large to address", width, height)
	}
	texels = Texels{Data: texels.Data[slice*texels.SlicePitch:], RowPitch: texels.RowPitch}
	texels, err = decompressedSlice(Info{Format: s.info.Format, Width: width, Height: height}, texels)
	if err != nil {
		return nil, err
	}
	pix := make([]byte, size)
	stride := width * codec.pixelSize()
	for y := range height {
		codec.decodeRow(pix[y*stride:][:stride], texels.Data[y*texels.RowPitch:][:width*codec.texelSize])
	}
	return codec.wrap(pix, stride, image.Rect(0, 0, width, height)), nil
}

// decompressedSlice returns the texels of a 2D image, as they are unless they are compressed.
func decompressedSlice(info Info, texels Texels) (Texels, error) {
	s, err := FromSubresources(info, texels)
	if err != nil {
		return Texels{}, err
	}
	s, err = s.Decompress(context.Background())
	if err != nil {
		return Texels{}, err
	}
	return s.Subresource(0, 0, 0)
}

// channel is where a value lies in a texel. One of no bits has a fixed value.
type channel struct {
	at, bits int // at counts from the lowest bit of the little-endian texel
	numeric  string
	fixed    uint16
}

// codec turns the texels of a format into the pixels of a Go image.
type codec struct {
	channels            []channel // one for grey, or four
	texelSize           int
	deep, premultiplied bool
}

func codecOf(info Info) (codec, error) {
	format, _ := info.Format.Info()
	if info.Format.Aspects() != vk.ImageAspectColorBit || format.Chroma != "" {
		return codec{}, fail(ErrUnsupported, "%v cannot become a Go image: it is not a plain colour format",
			info.Format)
	}
	c := codec{texelSize: int(format.BlockSize), premultiplied: info.Premultiplied}
	stored := map[rune]channel{'a': {fixed: 0xFFFF}, '1': {fixed: 0xFFFF}}
	for n, component := range format.Components {
		switch component.Numeric {
		case "UNORM", "SRGB", "SNORM", "SFLOAT", "UFLOAT":
		default:
			return codec{}, fail(ErrUnsupported,
				"%v cannot become a Go image: its values are not normalised or floating-point", info.Format)
		}
		stored[rune(component.Name|0x20)] = channel{
			at:      componentAt(format, n),
			bits:    int(component.Bits),
			numeric: component.Numeric,
		}
		c.deep = c.deep || component.Bits > 8
	}
	if info.Format == vk.FormatE5B9G9R9UfloatPack32 {
		for n, name := range "rgb" {
			stored[name] = channel{at: 9 * n, bits: 9, numeric: sharedExponent}
		}
	}
	letters := swizzleLetters(info.Swizzle)
	if opaque := stored[rune(letters[3])].fixed != 0; opaque && strings.Count(letters[:3], letters[:1]) == 3 {
		letters = letters[:1]
	}
	for _, letter := range letters {
		c.channels = append(c.channels, stored[letter])
	}
	return c, nil
}

const sharedExponent = "shared exponent"

// componentAt returns the lowest bit of a format's nth component.
func componentAt(format vk.FormatInfo, n int) int {
	bits := int(format.Components[n].Bits)
	switch {
	case format.PackedBits == 0:
		return n * bits
	case format.PackedBits == 16 && bits > 8: // a word for each component, with unused low bits
		return 16*n + 16 - bits
	}
	at := 0
	for _, lower := range format.Components[n+1:] {
		at += int(lower.Bits)
	}
	return at
}

func (c *codec) pixelSize() int {
	if c.deep {
		return 2 * len(c.channels)
	}
	return len(c.channels)
}

func (c *codec) wrap(pix []byte, stride int, bounds image.Rectangle) image.Image {
	switch grey := len(c.channels) == 1; {
	case grey && c.deep:
		return &image.Gray16{Pix: pix, Stride: stride, Rect: bounds}
	case grey:
		return &image.Gray{Pix: pix, Stride: stride, Rect: bounds}
	case c.premultiplied && c.deep:
		return &image.RGBA64{Pix: pix, Stride: stride, Rect: bounds}
	case c.premultiplied:
		return &image.RGBA{Pix: pix, Stride: stride, Rect: bounds}
	case c.deep:
		return &image.NRGBA64{Pix: pix, Stride: stride, Rect: bounds}
	}
	return &image.NRGBA{Pix: pix, Stride: stride, Rect: bounds}
}

func (c *codec) decodeRow(out, in []byte) {
	step := c.pixelSize()
	size := c.texelSize
	for n, ch := range c.channels {
		switch {
		case c.deep:
			for from, to := 0, 2*n; from < len(in); from, to = from+size, to+step {
				binary.BigEndian.PutUint16(out[to:], ch.read(in[from:from+size]))
			}
		case ch.bits == 8 && ch.numeric != "SNORM":
			for from, to := ch.at/8, n; from < len(in); from, to = from+size, to+step {
				out[to] = in[from]
			}
		default:
			for from, to := 0, n; from < len(in); from, to = from+size, to+step {
				out[to] = narrow(ch.read(in[from : from+size]))
			}
		}
	}
}

// read returns the channel's value, scaled to 16 bits.
func (c *channel) read(texel []byte) uint16 {
	if c.bits == 0 {
		return c.fixed
	}
	var word [8]byte
	copy(word[:], texel[c.at/8:])
	mask := uint64(math.MaxUint64) >> (64 - c.bits)
	raw := binary.LittleEndian.Uint64(word[:]) >> (c.at % 8) & mask
	negative := raw > mask>>1

	var value float64
	switch c.numeric {
	case "UNORM", "SRGB":
		value = float64(raw) / float64(mask)
	case "SNORM":
		if !negative {
			value = float64(raw) / float64(mask>>1)
		}
	case "UFLOAT":
		value = smallFloat(raw, c.bits-5)
	case sharedExponent:
		value = math.Ldexp(float64(raw), int(texel[3]>>3)-24)
	default:
		switch {
		case negative:
		case c.bits == 16:
			value = smallFloat(raw, 10)
		case c.bits == 32:
			value = float64(math.Float32frombits(uint32(raw)))
		default:
			value = math.Float64frombits(raw)
		}
	}
	if math.IsNaN(value) {
		return 0
	}
	return uint16(min(value, 1)*0xFFFF + 0.5)
}

// smallFloat decodes an unsigned float with five bits of exponent.
func smallFloat(raw uint64, mantissaBits int) float64 {
	exponent := int(raw >> mantissaBits)
	mantissa := raw & (1<<mantissaBits - 1)
	switch {
	case exponent == 0:
		return math.Ldexp(float64(mantissa), -14-mantissaBits)
	case exponent == 31 && mantissa != 0:
		return math.NaN()
	}
	return math.Ldexp(float64(mantissa|1<<mantissaBits), exponent-15-mantissaBits)
}
