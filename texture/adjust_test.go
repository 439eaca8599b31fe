package texture_test

import (
	"image"
	"image/color"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func TestPremultiplyWorksInLinearLight(t *testing.T) {
	picture := testfile.Paint(256, 256, func(x, y int) color.NRGBA {
		return color.NRGBA{R: uint8(x), G: 255, A: uint8(y)}
	})
	before := slices.Clone(picture.Pix)
	for _, linear := range []bool{false, true} {
		loader := texture.Loader{Premultiply: true, Linear: linear}
		converted, err := loader.FromImage(picture)
		require.NoError(t, err)
		require.Equal(t, before, picture.Pix, "the caller's memory is left alone")
		parsed, err := loader.Parse(testfile.Picture("png", picture))
		require.NoError(t, err)
		require.True(t, converted.Info().Premultiplied && parsed.Info().Premultiplied)
		require.Equal(t, converted.Bytes(), parsed.Bytes())
		for i, got := range parsed.Bytes() {
			want := float64(before[i])
			alpha := float64(before[i|3]) / 255
			if i%4 < 3 && linear {
				want *= alpha
			} else if i%4 < 3 {
				want = 255 * codeOf(lightOf(want/255)*alpha)
			}
			if math.Abs(want-float64(got)) > 0.501 {
				require.InDelta(t, want, got, 0.501, "byte %d", i)
			}
		}
	}
}

func TestPremultiplyOfOtherFormats(t *testing.T) {
	loader := texture.Loader{Premultiply: true, Linear: true}
	mask, err := loader.FromImage(image.NewAlpha(image.Rect(0, 0, 2, 2)))
	require.NoError(t, err)
	assert.Equal(t, swizzle("rrrr"), mask.Info().Swizzle)

	deep := sample("2D array", vk.FormatR16G16B16A16Unorm)
	file := testfile.KTX2{}.Write(deep)
	src, err := loader.Parse(file)
	require.NoError(t, err)
	for i, v := range plainOf(t, parse(t, file), 1, 2).texels {
		assert.InDeltaSlice(t, []float64{v[0] * v[3], v[1] * v[3], v[2] * v[3], v[3]},
			plainOf(t, src, 1, 2).texels[i][:], 1e-5)
	}
	requireTexture(t, deep, file)

	for _, format := range []vk.Format{vk.FormatBC1RGBAUnormBlock, vk.FormatBC5UnormBlock, vk.FormatR5G6B5UnormPack16} {
		given := sample("2D", format)
		src, err = loader.Parse(testfile.KTX2{}.Write(given))
		require.NoError(t, err)
		assert.True(t, src.Info().Premultiplied)
		assert.Equal(t, given.Texels, src.Bytes())
	}
	_, err = loader.Parse(testfile.KTX2{}.Write(sample("2D", vk.FormatBC7SRGBBlock)))
	require.ErrorIs(t, err, texture.ErrUnsupported)
	require.ErrorContains(t, err, "Loader.Premultiply")
	_, err = loader.Parse(testfile.DDS{FourCC: "DXT4"}.Write(sample("2D", vk.FormatBC3UnormBlock)))
	require.NoError(t, err, "it is premultiplied already")
}

func TestFlipVertically(t *testing.T) {
	const width = 300 // a row is longer than the room that swaps it
	picture := testfile.Paint(width+2, 5, noiseAt).SubImage(image.Rect(1, 0, width+1, 5)).(*image.NRGBA)
	want := testfile.Paint(width, 5, func(x, y int) color.NRGBA { return picture.NRGBAAt(x+1, 4-y) }).Pix
	loader := texture.Loader{FlipVertically: true}
	before := slices.Clone(picture.Pix)
	for _, load := range []func() (*texture.Source, error){
		func() (*texture.Source, error) { return loader.FromImage(picture) },
		func() (*texture.Source, error) { return loader.Parse(testfile.Picture("png", picture)) },
		func() (*texture.Source, error) {
			return loader.Parse(testfile.Picture("tiff",
				testfile.Paint(width, 5, func(x, y int) color.NRGBA { return noiseAt(x+1, y) })))
		},
	} {
		src, err := load()
		require.NoError(t, err)
		assert.Equal(t, want, src.Bytes())
		assert.Equal(t, texture.OrientationUp, src.Info().Orientation)
	}
	assert.Equal(t, before, picture.Pix)

	stored, err := loader.Parse(testfile.KTX2{}.Write(sample("2D", rgba8)))
	require.NoError(t, err)
	assert.Equal(t, sample("2D", rgba8).Texels, stored.Bytes())
	assert.Zero(t, stored.Info().Orientation)
}
