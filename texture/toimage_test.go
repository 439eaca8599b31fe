package texture_test

import (
	"encoding/binary"
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func dwords(values ...uint32) (out []byte) {
	for _, v := range values {
		out = binary.LittleEndian.AppendUint32(out, v)
	}
	return out
}

func TestImageOfOneTexel(t *testing.T) {
	rgba := func(r, g, b, a uint8) color.Color { return color.NRGBA{R: r, G: g, B: b, A: a} }
	deep := func(r, g, b, a uint16) color.Color { return color.NRGBA64{R: r, G: g, B: b, A: a} }
	for _, c := range []struct {
		format  vk.Format
		swizzle string
		texel   []byte
		want    color.Color
	}{
		{vk.FormatR8G8B8A8SRGB, "", []byte{1, 2, 3, 4}, rgba(1, 2, 3, 4)},
		{vk.FormatB8G8R8A8Unorm, "", []byte{1, 2, 3, 4}, rgba(3, 2, 1, 4)},
		{vk.FormatB8G8R8A8Unorm, "rgb1", []byte{1, 2, 3, 4}, rgba(3, 2, 1, 255)},
		{vk.FormatA8B8G8R8UnormPack32, "", []byte{1, 2, 3, 4}, rgba(1, 2, 3, 4)},
		{vk.FormatB8G8R8SRGB, "", []byte{1, 2, 3}, rgba(3, 2, 1, 255)},
		{vk.FormatR8Unorm, "", []byte{9}, rgba(9, 0, 0, 255)},
		{vk.FormatR8Unorm, "rrr1", []byte{9}, color.Gray{Y: 9}},
		{vk.FormatR8G8Unorm, "rrrg", []byte{9, 7}, rgba(9, 9, 9, 7)},
		{vk.FormatA8Unorm, "", []byte{9}, rgba(0, 0, 0, 9)},
		{vk.FormatR8G8Snorm, "", []byte{127, 0x81}, rgba(255, 0, 0, 255)},
		{vk.FormatR4G4UnormPack8, "", []byte{0x1E}, rgba(0x11, 0xEE, 0, 255)},
		{vk.FormatR5G6B5UnormPack16, "", words(31<<11 | 32<<5 | 1), rgba(255, 130, 8, 255)},
		{vk.FormatA1R5G5B5UnormPack16, "", words(1<<15 | 31), rgba(0, 0, 255, 255)},
		{vk.FormatB4G4R4A4UnormPack16, "", words(0x1234), rgba(0x33, 0x22, 0x11, 0x44)},
		{vk.FormatR16Unorm, "rrr1", words(0x1234), color.Gray16{Y: 0x1234}},
		{vk.FormatR16G16B16A16Unorm, "", words(1, 0x200, 0xFFFE, 4), deep(1, 0x200, 0xFFFE, 4)},
		{vk.FormatR10X6G10X6Unorm2Pack16, "", words(0xFFC0, 0x007F), deep(0xFFFF, 64, 0, 0xFFFF)},
		{vk.FormatA2B10G10R10UnormPack32, "", dwords(1<<30 | 341<<10 | 1023), deep(0xFFFF, 0x5555, 0, 0x5555)},
		{vk.FormatR16G16B16A16Sfloat, "", words(0x3800, 0xBC00, 0x7E00, 0x7C00), deep(0x8000, 0, 0, 0xFFFF)},
		{vk.FormatR16Sfloat, "", words(0x0200), deep(2, 0, 0, 0xFFFF)}, // a denormal
		{
			vk.FormatR32G32Sfloat,
			"",
			dwords(math.Float32bits(0.25), math.Float32bits(7)),
			deep(0x4000, 0xFFFF, 0, 0xFFFF),
		},
		{vk.FormatR64Sfloat, "", dwords(0, 0x3FE00000), deep(0x8000, 0, 0, 0xFFFF)},
		{vk.FormatB10G11R11UfloatPack32, "", dwords(13<<27 | 14<<17 | 15<<6), deep(0xFFFF, 0x8000, 0x4000, 0xFFFF)},
		{
			vk.FormatE5B9G9R9UfloatPack32, "", dwords(16<<27 | 64<<18 | 128<<9 | 256),
			deep(0xFFFF, 0x8000, 0x4000, 0xFFFF),
		},
	} {
		src, err := texture.FromBytes(texture.Info{Format: c.format, Width: 1, Swizzle: swizzle(c.swizzle)}, c.texel)
		require.NoError(t, err)
		img, err := src.Image(0, 0)
		require.NoError(t, err)
		assert.Equal(t, c.want, img.At(0, 0), "%v %s", c.format, c.swizzle)
	}
}

func TestImageKeepsPremultipliedAlpha(t *testing.T) {
	for format, want := range map[vk.Format]color.Color{
		rgba8:                      color.RGBA{R: 0x5A, G: 0x5A, B: 0x5A, A: 0x5A},
		vk.FormatR16G16B16A16Unorm: color.RGBA64{R: 0x5A5A, G: 0x5A5A, B: 0x5A5A, A: 0x5A5A},
	} {
		img, err := parse(t, testfile.KTX2{Premultiplied: true}.Write(sample("2D", format).Flat())).Image(0, 0)
		require.NoError(t, err)
		assert.Equal(t, want, img.At(6, 4))
	}
}

func TestImageRoundTrip(t *testing.T) {
	bounds := image.Rect(0, 0, 7, 5)
	for _, want := range []image.Image{
		noise(image.NewNRGBA(bounds)), noise(image.NewNRGBA64(bounds)), noise(image.NewGray(bounds)),
		noise(image.NewGray16(bounds)),
	} {
		src, err := texture.Loader{Linear: true}.FromImage(want)
		require.NoError(t, err)
		got, err := src.Image(0, 0)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestImagePicksLevelLayerAndSlice(t *testing.T) {
	for shape, at := range map[string]int{"2D array": 6*3*3 + 2*3, "3D": 3*5*9 + 2*2} {
		want := sample(shape, vk.FormatR8Unorm)
		padded := glR8
		padded.Pairs = [][2]string{{"KTXswizzle", "rrr1"}}
		src := parse(t, padded.Write(want))
		img, err := src.Image(1, 2)
		require.NoError(t, err)
		assert.Equal(t, image.Rect(0, 0, want.Width/2, want.Height/2), img.Bounds())
		pix := img.(*image.Gray).Pix
		assert.Equal(t, want.Texels[at:][:len(pix)], pix)
		for _, layer := range []int{-1, 4} {
			_, err = src.Image(1, layer)
			assert.ErrorIs(t, err, texture.ErrInvalidArgument)
		}
	}
}

func TestImageRefusesOtherFormats(t *testing.T) {
	for _, format := range []vk.Format{
		vk.FormatPVRTC24BPPUnormBlockIMG, vk.FormatD32Sfloat, vk.FormatR32Uint, vk.FormatG8B8G8R8422Unorm,
	} {
		_, err := parse(t, testfile.KTX2{}.Write(sample("2D array", format))).Image(0, 0)
		assert.ErrorIs(t, err, texture.ErrUnsupported)
		assert.ErrorContains(t, err, format.String())
	}
}
