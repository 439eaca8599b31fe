package texture_test

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// plainLevel is one layer of a level as slow, plain numbers: red, green, blue and alpha, in linear light.
type plainLevel struct {
	sides  [3]int
	texels [][4]float64
}

func lightOf(code float64) float64 {
	if code <= 0.04045 {
		return code / 12.92
	}
	return math.Pow((code+0.055)/1.055, 2.4)
}

func codeOf(light float64) float64 {
	if light <= 0.0031308 {
		return light * 12.92
	}
	return 1.055*math.Pow(light, 1/2.4) - 0.055
}

func numberOf(c vk.FormatComponent, data []byte) float64 {
	var word [8]byte
	copy(word[:], data[:c.Bits/8])
	raw := binary.LittleEndian.Uint64(word[:])
	switch {
	case c.Numeric == "SNORM":
		return max(float64(int64(raw)<<(64-c.Bits)>>(64-c.Bits))/float64(int(1)<<(c.Bits-1)-1), -1)
	case c.Numeric == "SRGB" && c.Name != 'A':
		return lightOf(float64(raw) / 255)
	case c.Numeric != "SFLOAT":
		return float64(raw) / float64(int(1)<<c.Bits-1)
	case c.Bits == 32:
		return float64(math.Float32frombits(uint32(raw)))
	}
	sign := 1 - 2*float64(raw>>15)
	exponent := int(raw >> 10 & 31)
	mantissa := float64(raw & 1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(mantissa, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+mantissa, exponent-25)
	case mantissa == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

func plainOf(t testing.TB, src *texture.Source, level, layer int) plainLevel {
	texels, err := src.Subresource(level, layer, 0)
	require.NoError(t, err)
	format, _ := src.Info().Format.Info()
	width, height, depth := src.Info().LevelExtent(level)
	out := plainLevel{sides: [3]int{width, height, depth}, texels: make([][4]float64, width*height*depth)}
	for i := range out.texels {
		data := texels.Data[i/width/height*texels.SlicePitch+i/width%height*texels.RowPitch+
			i%width*int(format.BlockSize):]
		out.texels[i][3] = 1
		for n, c := range format.Components {
			if format.PackedBits != 0 {
				n = 3 - n
			}
			out.texels[i][map[byte]int{'G': 1, 'B': 2, 'A': 3}[c.Name]] = numberOf(c, data[n*int(c.Bits)/8:])
		}
	}
	return out
}

// halved gives each texel the mean of the box that it covers.
func (p plainLevel) halved(weighted bool) plainLevel {
	sides := [3]int{max(p.sides[0]/2, 1), max(p.sides[1]/2, 1), max(p.sides[2]/2, 1)}
	type part struct {
		at    int
		share float64
	}
	cover := func(axis, at int) (parts []part) {
		from, to := at*p.sides[axis], (at+1)*p.sides[axis] // in units of 1/sides[axis]
		for n := from / sides[axis]; n*sides[axis] < to; n++ {
			parts = append(parts, part{
				at: n, share: float64(min(to, (n+1)*sides[axis])-max(from, n*sides[axis])) / float64(to-from),
			})
		}
		return parts
	}
	out := plainLevel{sides: sides, texels: make([][4]float64, sides[0]*sides[1]*sides[2])}
	for i := range out.texels {
		var plain, byAlpha [4]float64
		for _, z := range cover(2, i/sides[0]/sides[1]) {
			for _, y := range cover(1, i/sides[0]%sides[1]) {
				for _, x := range cover(0, i%sides[0]) {
					v := p.texels[(z.at*p.sides[1]+y.at)*p.sides[0]+x.at]
					share := x.share * y.share * z.share
					for n := range v {
						plain[n] += share * v[n]
						byAlpha[n] += share * v[3] * v[n]
					}
				}
			}
		}
		for n := 0; n < 3 && weighted && plain[3] > 0; n++ {
			plain[n] = byAlpha[n] / plain[3]
		}
		out.texels[i] = plain
	}
	return out
}

func (p plainLevel) share(cutoff float64) (passing float64) {
	for _, v := range p.texels {
		if v[3] >= cutoff {
			passing++
		}
	}
	return passing / float64(len(p.texels))
}

// randomTexels fills a source that has padded rows. Floats lie from 0 to 1, and alpha is often at an end of its range.
func randomTexels(t testing.TB, info texture.Info, random *rand.Rand) *texture.Source {
	info, err := info.Normalize()
	require.NoError(t, err)
	format, _ := info.Format.Info()
	size := int(format.BlockSize)
	alphas := random.IntN(4)
	var layers []texture.Texels
	for range info.Layers {
		pitch := info.Width*size + random.IntN(3)
		data := make([]byte, pitch*info.Height*info.Depth)
		for i := range info.Width * info.Height * info.Depth {
			for n, c := range format.Components {
				if format.PackedBits != 0 {
					n = 3 - n
				}
				value := random.Uint64()
				one := uint64(math.MaxUint64)
				switch {
				case c.Numeric == "SNORM" && c.Name == 'A':
					one >>= 65 - c.Bits
					value &= one
				case c.Numeric == "SFLOAT" && c.Bits == 16:
					value, one = 0x3C00-value%0x1400, 0x3C00
				case c.Numeric == "SFLOAT":
					value, one = uint64(math.Float32bits(random.Float32())), uint64(math.Float32bits(1))
				}
				if c.Name == 'A' {
					value = [...]uint64{
						value, one, one * (value >> 1 & 1), value * (value >> 1 & value >> 2 & 1),
					}[alphas]
				}
				copy(data[i/info.Width*pitch+i%info.Width*size+n*int(c.Bits)/8:],
					binary.LittleEndian.AppendUint64(nil, value)[:c.Bits/8])
			}
		}
		layers = append(layers, texture.Texels{Data: data, RowPitch: pitch})
	}
	src, err := texture.FromSubresources(info, layers...)
	require.NoError(t, err)
	return src
}

func withMips(t testing.TB, src *texture.Source, options texture.MipOptions) *texture.Source {
	t.Helper()
	mipped, err := src.WithMips(t.Context(), options)
	require.NoError(t, err)
	return mipped
}

func fromBytes(t testing.TB, info texture.Info, data ...byte) *texture.Source {
	t.Helper()
	src, err := texture.FromBytes(info, data)
	require.NoError(t, err)
	return src
}

func levelOf(t testing.TB, src *texture.Source, level int) []byte {
	t.Helper()
	texels, err := src.Subresource(level, 0, 0)
	require.NoError(t, err)
	return texels.Data
}
