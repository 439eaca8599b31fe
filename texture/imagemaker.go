package texture

import (
	"encoding/binary"
	"image"
	"math"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// channel is where a value lies in a texel. One of no bits has a fixed value.
type channel struct {
	at, bits int // at counts from the lowest bit of the little-endian texel
	numeric  string
	fixed    uint16
}

// imageMaker turns the texels of an uncompressed format into the pixels of a Go image.
type imageMaker struct {
	channels      []channel // one for grey, or four
	texelSize     int
	deep          bool // the image has 16 bits in each channel
	premultiplied bool
}

func imageMakerOf(info Info) (imageMaker, error) {
	format, _ := info.Format.Info()
	if info.Format.Aspects() != vk.ImageAspectColorBit || format.Chroma != "" {
		const complaint = "%v cannot become a Go image: it is not a plain colour format"
		return imageMaker{}, fail(ErrUnsupported, complaint, info.Format)
	}
	m := imageMaker{texelSize: int(format.BlockSize), premultiplied: info.Premultiplied}
	// As in a shader, alpha that the format lacks is 1. A colour that it lacks, like the letter 0, is the zero channel.
	byLetter := map[rune]channel{'a': {fixed: 0xFFFF}, '1': {fixed: 0xFFFF}}
	for n, component := range format.Components {
		switch component.Numeric {
		case "UNORM", "SRGB", "SNORM", "SFLOAT", "UFLOAT":
		default:
			const complaint = "%v cannot become a Go image: its values are not normalised or floating-point"
			return imageMaker{}, fail(ErrUnsupported, complaint, info.Format)
		}
		letter := rune(swizzleLetter(component))
		byLetter[letter] = channel{at: componentAt(format, n), bits: int(component.Bits), numeric: component.Numeric}
		m.deep = m.deep || component.Bits > 8
	}
	if info.Format == vk.FormatE5B9G9R9UfloatPack32 {
		for n, letter := range "rgb" {
			byLetter[letter] = channel{at: sharedMantissaBits * n, bits: sharedMantissaBits, numeric: sharedExponent}
		}
	}
	letters := swizzleLetters(info.Swizzle)
	opaque := byLetter[rune(letters[3])].fixed != 0
	grey := strings.Count(letters[:3], letters[:1]) == 3
	if opaque && grey {
		letters = letters[:1]
	}
	for _, letter := range letters {
		m.channels = append(m.channels, byLetter[letter])
	}
	return m, nil
}

const (
	// sharedExponent is the numeric format of E5B9G9R9's channels, which are mantissas with no leading 1.
	sharedExponent     = "shared exponent"
	sharedMantissaBits = 9

	// Halves, the channels of B10G11R11 and the shared exponent all have five bits of exponent, with this bias.
	exponentBits     = 5
	exponentBias     = 15
	halfMantissaBits = 10
)

// componentAt returns the lowest bit of a format's nth component.
func componentAt(format vk.FormatInfo, n int) int {
	bits := int(format.Components[n].Bits)
	switch {
	case format.PackedBits == 0:
		return n * bits
	case format.PackedBits == 16 && bits > 8: // a word for each component, with unused low bits
		return 16*n + 16 - bits
	}
	// A packed format lists its components from the highest bits down.
	at := 0
	for _, lower := range format.Components[n+1:] {
		at += int(lower.Bits)
	}
	return at
}

func (m *imageMaker) pixelSize() int {
	if m.deep {
		return 2 * len(m.channels)
	}
	return len(m.channels)
}

// wrap returns the image of pixels that convertRow has made.
func (m *imageMaker) wrap(pix []byte, stride int, bounds image.Rectangle) image.Image {
	grey := len(m.channels) == 1
	switch {
	case grey && m.deep:
		return &image.Gray16{Pix: pix, Stride: stride, Rect: bounds}
	case grey:
		return &image.Gray{Pix: pix, Stride: stride, Rect: bounds}
	case m.premultiplied && m.deep:
		return &image.RGBA64{Pix: pix, Stride: stride, Rect: bounds}
	case m.premultiplied:
		return &image.RGBA{Pix: pix, Stride: stride, Rect: bounds}
	case m.deep:
		return &image.NRGBA64{Pix: pix, Stride: stride, Rect: bounds}
	}
	return &image.NRGBA{Pix: pix, Stride: stride, Rect: bounds}
}

// convertRow turns a row of texels into pixels. It takes a channel at a time, so that the loop is chosen once for each.
func (m *imageMaker) convertRow(out, in []byte) {
	step := m.pixelSize()
	size := m.texelSize
	for n, c := range m.channels {
		switch {
		case m.deep:
			to := 2 * n
			for from := 0; from < len(in); from += size {
				value := c.read(in[from : from+size])
				binary.BigEndian.PutUint16(out[to:], value)
				to += step
			}
		case c.bits == 8 && c.numeric != "SNORM": // the byte is right as it is
			to := n
			for from := c.at / 8; from < len(in); from += size {
				out[to] = in[from]
				to += step
			}
		default:
			to := n
			for from := 0; from < len(in); from += size {
				value := c.read(in[from : from+size])
				out[to] = narrow(value)
				to += step
			}
		}
	}
}

// read returns the channel's value, clamped to the range 0 to 1 and scaled to 16 bits.
func (c *channel) read(texel []byte) uint16 {
	if c.bits == 0 {
		return c.fixed
	}
	// The texel may end before a whole word does.
	var padded [8]byte
	copy(padded[:], texel[c.at/8:])
	word := binary.LittleEndian.Uint64(padded[:])
	mask := uint64(math.MaxUint64) >> (64 - c.bits)
	raw := (word >> (c.at % 8)) & mask
	negative := raw > mask>>1 // if the channel is signed; its value then stays 0

	var value float64
	switch c.numeric {
	case "UNORM", "SRGB":
		value = float64(raw) / float64(mask)
	case "SNORM":
		if !negative {
			value = float64(raw) / float64(mask>>1)
		}
	case "UFLOAT":
		value = smallFloat(raw, c.bits-exponentBits)
	case sharedExponent:
		exponent := int(texel[3] >> (8 - exponentBits)) // the texel's highest bits
		value = math.Ldexp(float64(raw), exponent-exponentBias-sharedMantissaBits)
	default: // SFLOAT
		switch {
		case negative:
		case c.bits == 16:
			value = smallFloat(raw, halfMantissaBits)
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

// smallFloat decodes an unsigned float with five bits of exponent. Infinity comes out as 65536, which read clamps.
func smallFloat(raw uint64, mantissaBits int) float64 {
	exponent := int(raw >> mantissaBits)
	mantissa := raw & (1<<mantissaBits - 1)
	switch {
	case exponent == 0: // a subnormal number has no leading 1
		return math.Ldexp(float64(mantissa), 1-exponentBias-mantissaBits)
	case exponent == 1<<exponentBits-1 && mantissa != 0:
		return math.NaN()
	}
	mantissa |= 1 << mantissaBits
	return math.Ldexp(float64(mantissa), exponent-exponentBias-mantissaBits)
}
