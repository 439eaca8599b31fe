package texture_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

const srgb8 = vk.FormatR8G8B8A8SRGB

var black, white = color.NRGBA{A: 255}, color.NRGBA{R: 255, G: 255, B: 255, A: 255}

func either(first bool, a, b color.NRGBA) color.NRGBA {
	if first {
		return a
	}
	return b
}

func savedAsPNG(t testing.TB, side int, at func(x, y int) color.NRGBA) *texture.Source {
	return parse(t, testfile.Picture("png", testfile.Paint(side, side, at)))
}

func TestSpriteHasNoHalo(t *testing.T) {
	for _, unseen := range []color.NRGBA{{}, {R: 255, G: 255, B: 255}} {
		for _, side := range []int{8, 200, 255} {
			mipped := withMips(t, savedAsPNG(t, side, func(x, y int) color.NRGBA {
				return either(min(x, y) > 0 && max(x, y) <= side/2, color.NRGBA{R: 255, G: 200, A: 255}, unseen)
			}), texture.MipOptions{})
			for texel := range slices.Chunk(mipped.Bytes(), 4) {
				require.True(t, texel[3] == 0 || [3]byte(texel) == [3]byte{255, 200, 0}, "%v at side %d", texel, side)
			}
			assert.InDelta(t, 64, levelOf(t, mipped, mipped.Info().Levels-1)[3], 1)
		}
	}
}

func TestOddSizesSkipNoTexel(t *testing.T) {
	dot := savedAsPNG(t, 3, func(x, y int) color.NRGBA { return either(x == 1 && y == 1, white, black) })
	assert.Equal(t, []byte{94, 94, 94, 255}, levelOf(t, withMips(t, dot, texture.MipOptions{}), 1))
	frame := savedAsPNG(t, 63, func(x, y int) color.NRGBA {
		return either(min(x, y) < 4 || max(x, y) > 58, black, white)
	})
	assert.Equal(t, []byte{226, 226, 226, 255}, levelOf(t, withMips(t, frame, texture.MipOptions{}), 5))
}

func grass(x, y int) color.NRGBA {
	for blade := range 10 {
		root := 2 + 13*blade/2
		lean := blade*5%7 - 3
		top := 2 + blade*11%13
		if middle := root + lean*(63-y)/40; y >= top && x >= middle && x <= middle+1 {
			return color.NRGBA{R: 40, G: 160, B: 40, A: 255}
		}
	}
	return color.NRGBA{}
}

func TestGrassKeepsItsCoverage(t *testing.T) {
	src := savedAsPNG(t, 64, grass)
	want := plainOf(t, src, 0, 0).share(0.5)
	require.InDelta(t, 0.27, want, 0.03)
	require.Zero(t, plainOf(t, withMips(t, src, texture.MipOptions{}), 4, 0).share(0.5),
		"without the option it vanishes")

	premultiplied, err := texture.Loader{Premultiply: true}.FromImage(testfile.Paint(64, 64, grass))
	require.NoError(t, err)
	for _, src := range []*texture.Source{src, premultiplied} {
		mipped := withMips(t, src, texture.MipOptions{AlphaCutoff: 0.5})
		for level := 1; level <= 4; level++ {
			got := plainOf(t, mipped, level, 0)
			assert.InDelta(t, want, got.share(0.5), 0.5/float64(len(got.texels)), "level %d", level)
			for _, v := range got.texels {
				green := v[1]
				if v[3] > 0.2 {
					if src.Info().Premultiplied {
						green /= v[3]
					}
					require.InDelta(t, 160, 255*codeOf(green), 2)
				}
			}
		}
	}
}

var averagedFormats = []vk.Format{
	srgb8, srgb8, srgb8, rgba8, rgba8, vk.FormatB8G8R8A8SRGB, vk.FormatA8B8G8R8SRGBPack32, vk.FormatA8B8G8R8SnormPack32,
	vk.FormatR8Unorm, vk.FormatR8SRGB, vk.FormatA8Unorm, vk.FormatR8G8Unorm, vk.FormatR8G8Snorm, vk.FormatR8G8B8SRGB,
	vk.FormatB8G8R8Unorm,
	vk.FormatR8G8B8A8Snorm, vk.FormatR16Unorm, vk.FormatR16G16Snorm, vk.FormatR16G16B16A16Unorm,
	vk.FormatR16Sfloat, vk.FormatR16G16B16A16Sfloat, vk.FormatR32Sfloat, vk.FormatR32G32B32Sfloat,
	vk.FormatR32G32B32A32Sfloat,
}

func randomShape(random *rand.Rand, format vk.Format) texture.Info {
	side := func(most int) int { return 1 + random.IntN(1+random.IntN(most)) }
	info := (texture.Info{Format: format, Layers: side(3)})
	switch random.IntN(8) {
	case 0:
		info.Type = texture.Type1D
		info.Width = side(9000)
		return info
	case 1:
		info.Type = texture.Type3D
		info.Width, info.Height, info.Depth = side(50), side(30), side(30)
		info.Layers = 1
		return info
	case 2:
		info.Type = texture.TypeCube
		info.Layers = 6
		info.Width = side(30)
		info.Height = info.Width
		return info
	case 3, 4:
		info.Width = 4 * (32 + side(40))
		info.Height = 4 * (8 + side(10))
		info.Layers = 1
		return info
	default:
		info.Width, info.Height = side(400), side(40)
		return info
	}
}

func hasAlpha(format vk.Format) bool {
	info, _ := format.Info()
	return slices.ContainsFunc(info.Components, func(c vk.FormatComponent) bool { return c.Name == 'A' })
}

func TestMipsAgreeWithASlowReference(t *testing.T) {
	var worstFirst, worstLast float64
	for seed := range 6 * len(averagedFormats) {
		random := rand.New(rand.NewPCG(uint64(seed), 13))
		info := randomShape(random, averagedFormats[seed%len(averagedFormats)])
		format, _ := info.Format.Info()
		isSRGB := format.Components[0].Numeric == "SRGB"
		premultiplied := random.IntN(5) == 0
		options := texture.MipOptions{WeightByAlpha: hasAlpha(info.Format) && !premultiplied && random.IntN(2) == 0}
		info.Premultiplied = premultiplied
		src := randomTexels(t, info, random)
		mipped := withMips(t, src, options)
		requireCoherent(t, mipped)

		shared, err := src.WithMips(make(workers.Helpers, 3).Lend(t.Context()), options)
		require.NoError(t, err)
		require.True(t, bytes.Equal(mipped.Bytes(), shared.Bytes()), "workers change nothing")

		steps := map[bool]float64{false: 255, true: 127}[format.Components[0].Numeric == "SNORM"]
		weighted := options.WeightByAlpha || isSRGB && !premultiplied
		last := mipped.Info().Levels - 1
		for layer := range info.Layers {
			want := plainOf(t, src, 0, layer)
			for level := 1; level <= last; level++ {
				want = want.halved(weighted)
				var worst float64
				for i, got := range plainOf(t, mipped, level, layer).texels {
					for n, value := range want.texels[i] {
						if n < 3 && weighted && want.texels[i][3] < 8.0/255 && (level > 1 || want.texels[i][3] > 0) {
							continue
						} else if n < 3 && isSRGB {
							value, got[n] = codeOf(value), codeOf(got[n])
						}
						worst = max(worst, steps*math.Abs(value-got[n]))
					}
				}
				limit := 8.0 // a faint texel's weight is coarse once it has been rounded
				switch level {
				case 1:
					limit, worstFirst = 1, max(worstFirst, worst)
				case last:
					limit, worstLast = 3, max(worstLast, worst)
				}
				require.LessOrEqual(t, worst, limit, "level %d of %+v with %+v", level, info, options)
			}
			require.Len(t, want.texels, 1)
		}
	}
	t.Logf("level 1 is within %.2f steps, and the last within %.2f", worstFirst, worstLast)
}

func TestCoverageIsKeptInAnyFormat(t *testing.T) {
	for seed, format := range slices.Repeat(averagedFormats, 2) {
		if !hasAlpha(format) {
			continue
		}
		random := rand.New(rand.NewPCG(uint64(seed), 5))
		info := randomShape(random, format)
		cutoff := 0.2 + 0.7*random.Float64()
		src := randomTexels(t, info, random)
		mipped := withMips(t, src, texture.MipOptions{AlphaCutoff: cutoff})
		for layer := range info.Layers {
			want := plainOf(t, src, 0, layer).share(cutoff)
			for level := range mipped.Info().Levels {
				got := plainOf(t, mipped, level, layer)
				require.InDelta(t, want, got.share(cutoff), 0.501/float64(len(got.texels)), "level %d of %+v at %v",
					level, info, cutoff)
			}
		}
	}
}

func TestFlatColoursStayExact(t *testing.T) {
	for _, format := range []vk.Format{srgb8, rgba8} {
		for _, width := range []int{96, 97} {
			for value := range 256 {
				texel := []byte{byte(value), byte(255 - value), byte(value), byte(7 * value)}
				src := fromBytes(t, texture.Info{Format: format, Width: width, Height: 48},
					bytes.Repeat(texel, width*48)...)
				got := withMips(t, src, texture.MipOptions{WeightByAlpha: true}).Bytes()
				require.True(t, bytes.Equal(bytes.Repeat(texel, len(got)/4), got), "%v of %v", texel, format)
			}
		}
	}
}

func TestAlphaIsWhatTheSwizzleShows(t *testing.T) {
	info := texture.Info{Format: srgb8, Width: 2, Swizzle: swizzle("rgb1")}
	assert.Equal(t, []byte{188, 0, 188, 128},
		levelOf(t, withMips(t, fromBytes(t, info, 255, 0, 0, 255, 0, 0, 255, 0), texture.MipOptions{}), 1))
	info = texture.Info{Format: vk.FormatR8G8Unorm, Width: 2, Swizzle: swizzle("rrrg")}
	assert.Equal(t, []byte{200, 50},
		levelOf(t, withMips(t, fromBytes(t, info, 200, 100, 0, 0), texture.MipOptions{WeightByAlpha: true}), 1))
}

func TestNormalMapsStayOneLong(t *testing.T) {
	for seed, format := range []vk.Format{
		rgba8, vk.FormatB8G8R8Unorm, vk.FormatR8G8B8A8Snorm, vk.FormatR16G16B16A16Sfloat,
	} {
		src := randomTexels(t, texture.Info{Format: format, Width: 100, Height: 67},
			rand.New(rand.NewPCG(uint64(seed), 1)))
		mipped := withMips(t, src, texture.MipOptions{NormalMap: true})
		for level := 1; level < mipped.Info().Levels; level++ {
			for _, v := range plainOf(t, mipped, level, 0).texels {
				if format != vk.FormatR8G8B8A8Snorm { // the halves run from 0 to 1 too
					v = [4]float64{2*v[0] - 1, 2*v[1] - 1, 2*v[2] - 1}
				}
				require.InDelta(t, 1, math.Sqrt(v[0]*v[0]+v[1]*v[1]+v[2]*v[2]), 0.01, "%v", format)
			}
		}
	}
	mean := func(format vk.Format, texels ...byte) []byte {
		return levelOf(t, withMips(t, fromBytes(t, texture.Info{Format: format, Width: 2}, texels...),
			texture.MipOptions{NormalMap: true}), 1)
	}
	assert.Equal(t, []byte{90, 0}, mean(vk.FormatR8G8Snorm, 127, 0, 0, 0), "halfway between x and z")
	assert.Equal(t, []byte{127, 0, 0}, mean(vk.FormatB8G8R8Snorm, 0, 0, 127, 0, 0, 129),
		"opposites give a flat surface")

	swizzled := func(format vk.Format, swizzle vk.ComponentMapping, texel ...byte) (*texture.Source, error) {
		src := fromBytes(t, texture.Info{Format: format, Width: 2, Swizzle: swizzle}, bytes.Repeat(texel, 2)...)
		return src.WithMips(t.Context(), texture.MipOptions{NormalMap: true})
	}
	for format, texel := range map[vk.Format][]byte{rgba8: {204, 166, 0, 255}, vk.FormatB8G8R8Unorm: {0, 166, 204}} {
		mipped, err := swizzled(format, vk.ComponentMapping{B: vk.ComponentSwizzleZero}, texel...)
		require.NoError(t, err)
		assert.Subset(t, levelOf(t, mipped, 1), []byte{204, 166}, "a hidden channel is not z")
	}
	_, err := swizzled(rgba8,
		vk.ComponentMapping{G: vk.ComponentSwizzleR, B: vk.ComponentSwizzleR, A: vk.ComponentSwizzleG}, 1, 2, 3, 4)
	assert.ErrorContains(t, err, "swizzle rrrg")
}

func TestNearestInventsNoValue(t *testing.T) {
	indices := []byte{0, 1, 2, 3, 4, 10, 11, 12, 13, 14, 20, 21, 22, 23, 24, 30, 31, 32, 33, 34}
	for format, options := range map[vk.Format]texture.MipOptions{
		vk.FormatR8Unorm: {Nearest: true}, vk.FormatR4G4UnormPack8: {Nearest: true}, vk.FormatR8Uint: {},
	} {
		mipped := withMips(t, fromBytes(t, texture.Info{Format: format, Width: 5, Height: 4}, indices...), options)
		assert.Equal(t, []byte{11, 13, 31, 33, 22}, mipped.Bytes()[len(indices):], "%v", format)
	}
}

func TestNaNAndInfinityStayWhereTheyFall(t *testing.T) {
	for format, words := range map[vk.Format][3]uint32{
		vk.FormatR32G32B32A32Sfloat: {0x3F800000, 0x7FC00000, 0x7F800000},
		vk.FormatR16G16B16A16Sfloat: {0x3C00, 0x7E00, 0x7C00},
	} {
		for _, options := range []texture.MipOptions{{}, {WeightByAlpha: true}, {AlphaCutoff: 0.5}} {
			stored, _ := format.Info()
			size := int(stored.BlockSize / 4)
			word := func(n int) []byte { return binary.LittleEndian.AppendUint32(nil, words[n])[:size] }
			data := bytes.Repeat(word(0), 4*9*4)
			copy(data, word(1))                 // red, at 0, 0
			copy(data[(4*35+1)*size:], word(2)) // green, at 8, 3
			copy(data[(4*8+3)*size:], word(1))  // alpha, at 8, 0
			mipped := withMips(t, fromBytes(t, texture.Info{Format: format, Width: 9, Height: 4}, data...), options)
			assert.Equal(t, "[[NaN 1 1 1] [1 1 1 1] [1 1 1 1] [1 1 1 NaN] [1 1 1 1] [1 1 1 1] [1 1 1 1] [1 +Inf 1 1]]",
				fmt.Sprint(plainOf(t, mipped, 1, 0).texels), "%v with %+v", format, options)
			withMips(t, fromBytes(t, texture.Info{Format: format, Width: 9, Height: 4}, data...),
				texture.MipOptions{NormalMap: true})
		}
	}
}

func TestMipsGoOnFromTheLastLevel(t *testing.T) {
	for shape := range shapes {
		given := sample(shape, rgba8)
		for _, src := range []*texture.Source{
			parse(t, testfile.KTX2{}.Write(given)), fromBytes(t, infoOf(given), given.Texels...),
		} {
			whole := withMips(t, src, texture.MipOptions{})
			requireCoherent(t, whole)
			require.Equal(t, given.Texels, whole.Bytes()[:len(given.Texels)])
			require.True(t, &levelOf(t, src, 0)[0] == &levelOf(t, whole, 0)[0], "stored levels are shared")
			for limit := 1; limit <= whole.Info().Levels+1; limit++ {
				cut := withMips(t, src, texture.MipOptions{MaxLevels: limit})
				require.Equal(t, min(limit, whole.Info().Levels), cut.Info().Levels)
				require.Equal(t, whole.Bytes()[:len(cut.Bytes())], cut.Bytes())
			}
		}
	}
	mipped := withMips(t, fromBytes(t, texture.Info{Format: vk.FormatR8Unorm, Width: 4, Levels: 2, GenerateMips: true},
		1, 1, 1, 1, 50, 70), texture.MipOptions{})
	assert.Equal(t, []byte{60}, levelOf(t, mipped, 2))
	assert.False(t, mipped.Info().GenerateMips)
}

func TestBadMipOptionsAreNamed(t *testing.T) {
	type options = texture.MipOptions
	for _, c := range []struct {
		info    texture.Info
		options options
		want    string
	}{
		{texture.Info{Format: rgba8}, options{MaxLevels: -1}, "MaxLevels"},
		{texture.Info{Format: rgba8}, options{AlphaCutoff: 1.5}, "AlphaCutoff must"},
		{texture.Info{Format: rgba8}, options{AlphaCutoff: -0.5}, "AlphaCutoff must"},
		{texture.Info{Format: rgba8}, options{AlphaCutoff: math.NaN()}, "AlphaCutoff must"},
		{texture.Info{Format: rgba8}, options{Nearest: true, AlphaCutoff: 0.5}, "Nearest.*AlphaCutoff"},
		{texture.Info{Format: rgba8}, options{Nearest: true, NormalMap: true}, "Nearest.*NormalMap"},
		{texture.Info{Format: rgba8}, options{Nearest: true, WeightByAlpha: true}, "Nearest.*WeightByAlpha"},
		{texture.Info{Format: vk.FormatR8G8B8Unorm}, options{AlphaCutoff: 0.5}, "AlphaCutoff needs alpha"},
		{
			texture.Info{Format: rgba8, Swizzle: swizzle("rgb1")},
			options{WeightByAlpha: true},
			"WeightByAlpha needs alpha",
		},
		{
			texture.Info{Format: rgba8, Premultiplied: true},
			options{WeightByAlpha: true},
			"WeightByAlpha.*premultiplied",
		},
		{texture.Info{Format: rgba8, Premultiplied: true}, options{NormalMap: true}, "NormalMap.*premultiplied"},
		{texture.Info{Format: srgb8}, options{NormalMap: true}, "NormalMap.*Loader.Linear"},
		{texture.Info{Format: vk.FormatR8Unorm}, options{NormalMap: true}, "NormalMap needs x and y"},
		{texture.Info{Format: vk.FormatR8G8B8A8Uint}, options{AlphaCutoff: 0.5}, "AlphaCutoff.*integers"},
	} {
		c.info.Width = 8
		size, err := c.info.Size()
		require.NoError(t, err)
		_, err = fromBytes(t, c.info, make([]byte, size)...).WithMips(t.Context(), c.options)
		require.ErrorIs(t, err, texture.ErrInvalidArgument)
		assert.Regexp(t, c.want, err.Error())
	}
}

func TestEveryFormatGetsMipsOrIsRefused(t *testing.T) {
	made := 0
	for _, format := range vk.Formats() {
		info := texture.Info{Format: format, Width: 6, Height: 6}
		size, err := info.Size()
		require.NoError(t, err)
		if _, err = fromBytes(t, info, make([]byte, size)...).WithMips(t.Context(), texture.MipOptions{}); err == nil {
			made++
		} else {
			require.ErrorIs(t, err, texture.ErrUnsupported)
			require.ErrorContains(t, err, format.String())
		}
	}
	assert.Greater(t, made, 70)
}

func TestMipsEndWithTheirContext(t *testing.T) {
	src := savedAsPNG(t, 4, grass)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := src.WithMips(ctx, texture.MipOptions{})
	require.ErrorIs(t, err, context.Canceled)
	var none context.Context
	_, err = src.WithMips(none, texture.MipOptions{})
	require.ErrorIs(t, err, texture.ErrInvalidArgument)
	_, err = new(texture.Source).WithMips(t.Context(), texture.MipOptions{})
	require.ErrorIs(t, err, texture.ErrInvalidArgument)
}

// BenchmarkMipMemory fails if a chain takes over 2 MiB more than its smaller levels.
func BenchmarkMipMemory(b *testing.B) {
	for _, bounds := range []image.Rectangle{image.Rect(0, 0, 4096, 4096), image.Rect(0, 0, 32767, 511)} {
		b.Run(bounds.Max.String(), func(b *testing.B) {
			src, err := texture.FromImage(testfile.Veiled(bounds.Dx(), bounds.Dy()))
			require.NoError(b, err)
			var most int64
			for b.Loop() {
				var mipped *texture.Source
				spent := allocated(func() {
					mipped, err = src.WithMips(make(workers.Helpers, 3).Lend(b.Context()),
						texture.MipOptions{AlphaCutoff: 0.5})
				})
				require.NoError(b, err)
				size, _ := mipped.Info().Size()
				most = max(most, spent-size+int64(len(src.Bytes())))
			}
			b.ReportMetric(float64(most)/(1<<20), "MiB-beyond-levels")
			require.Less(b, most, int64(2<<20))
		})
	}
}
