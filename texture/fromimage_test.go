package texture_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// requireLooksLike multiplies RGBA8 texels by their alpha, and compares them
// with the picture's own account of its colours.
func requireLooksLike(t *testing.T, img image.Image, src *texture.Source) {
	t.Helper()
	bounds, texels := img.Bounds(), src.Bytes()
	require.Equal(t, bounds.Size(), image.Pt(src.Info().Width, src.Info().Height))
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			var got, want [4]uint32
			got[0], got[1], got[2], got[3] = color.NRGBA{R: texels[0], G: texels[1], B: texels[2], A: texels[3]}.RGBA()
			want[0], want[1], want[2], want[3] = img.At(x, y).RGBA()
			for n := range got {
				if max(got[n], want[n])-min(got[n], want[n]) > 258 {
					require.Failf(t, "wrong texel", "%T at %d,%d: %v for %v", img, x, y, got, want)
				}
			}
			texels = texels[4:]
		}
	}
}

type subImager interface {
	image.Image
	SubImage(image.Rectangle) image.Image
}

// standardImages returns every type of package image, filled with noise.
func standardImages(bounds image.Rectangle) []image.Image {
	clearPalette := append(color.Palette{color.NRGBA{R: 200, G: 100, B: 50, A: 1}, color.RGBA{R: 20, A: 40}},
		palette.WebSafe...)
	images := []image.Image{
		noise(image.NewNRGBA(bounds)), noise(image.NewRGBA(bounds)), noise(image.NewNRGBA64(bounds)),
		noise(image.NewRGBA64(bounds)),
		noise(image.NewGray(bounds)), noise(image.NewGray16(bounds)), noise(image.NewAlpha(bounds)),
		noise(image.NewAlpha16(bounds)),
		noise(image.NewCMYK(bounds)),
	}
	random := rand.NewChaCha8([32]byte{})
	paletted := image.NewPaletted(bounds, clearPalette)
	for n := range paletted.Pix {
		paletted.Pix[n] = uint8(n % 11)
	}
	images = append(images, paletted)
	for ratio := range image.YCbCrSubsampleRatio410 + 1 {
		img := image.NewNYCbCrA(bounds, ratio)
		for _, plane := range [][]byte{img.Y, img.Cb, img.Cr, img.A} {
			_, _ = random.Read(plane)
		}
		images = append(images, img, &img.YCbCr)
	}
	return images
}

// opaqueType hides a picture's type, and so its fast path.
type opaqueType struct{ image.Image }

func TestEveryStandardImage(t *testing.T) {
	for _, whole := range standardImages(image.Rect(-4, -2, 17, 11)) {
		for _, img := range []image.Image{
			whole,
			whole.(subImager).SubImage(image.Rect(3, 1, 17, 11)),
			whole.(subImager).SubImage(image.Rect(-3, -1, 2, 4)),
		} {
			for _, linear := range []bool{false, true} {
				loader := texture.Loader{Linear: linear}
				fast, err := loader.FromImage(img)
				require.NoError(t, err)
				slow, err := loader.FromImage(opaqueType{Image: img})
				require.NoError(t, err)
				require.Equal(t, slow.Info(), fast.Info(), "%T", img)
				require.Equal(t, slow.Bytes(), fast.Bytes(), "%T, linear %v", img, linear)
				assert.False(t, fast.Info().Premultiplied)
				if !linear {
					assert.Equal(t, vk.FormatR8G8B8A8SRGB, fast.Info().Format)
					requireLooksLike(t, img, fast)
				}
			}
		}
	}
}

func words(values ...uint16) (out []byte) {
	for _, v := range values {
		out = binary.LittleEndian.AppendUint16(out, v)
	}
	return out
}

func TestOnePixel(t *testing.T) {
	one := image.Rect(0, 0, 1, 1)
	const rgba16 = vk.FormatR16G16B16A16Unorm
	for _, c := range []struct {
		img          image.Image
		srgb, linear []byte
		format       vk.Format
		swizzle      string
	}{
		{
			&image.NRGBA{Pix: []byte{200, 100, 50, 0}, Stride: 4, Rect: one},
			[]byte{200, 100, 50, 0},
			[]byte{200, 100, 50, 0},
			rgba8,
			"",
		},
		{
			&image.RGBA{Pix: []byte{128, 64, 0, 128}, Stride: 4, Rect: one},
			[]byte{255, 127, 0, 128},
			[]byte{255, 127, 0, 128},
			rgba8,
			"",
		},
		{
			&image.RGBA{Pix: []byte{200, 0, 0, 100}, Stride: 4, Rect: one},
			[]byte{255, 0, 0, 100},
			[]byte{255, 0, 0, 100},
			rgba8,
			"",
		},
		{&image.Gray{Pix: []byte{9}, Stride: 1, Rect: one}, []byte{9, 9, 9, 255}, []byte{9}, vk.FormatR8Unorm, "rrr1"},
		{
			&image.Alpha{Pix: []byte{9}, Stride: 1, Rect: one},
			[]byte{255, 255, 255, 9},
			[]byte{9},
			vk.FormatR8Unorm,
			"111r",
		},
		{
			&image.Gray16{Pix: []byte{0x01, 0xFF}, Stride: 2, Rect: one},
			[]byte{2, 2, 2, 255},
			words(0x01FF),
			vk.FormatR16Unorm,
			"rrr1",
		},
		{
			&image.Alpha16{Pix: []byte{0x80, 0x01}, Stride: 2, Rect: one},
			[]byte{255, 255, 255, 128},
			words(0x8001),
			vk.FormatR16Unorm,
			"111r",
		},
		{
			&image.NRGBA64{Pix: []byte{0xFF, 0xFE, 0x12, 0x34, 0, 1, 0, 2}, Stride: 8, Rect: one},
			[]byte{255, 0x12, 0, 0},
			words(0xFFFE, 0x1234, 1, 2),
			rgba16,
			"",
		},
		{
			&image.RGBA64{Pix: []byte{0x40, 0, 0x10, 0, 0, 0, 0x40, 0}, Stride: 8, Rect: one},
			[]byte{255, 64, 0, 64},
			words(0xFFFF, 0x3FFF, 0, 0x4000),
			rgba16,
			"",
		},
		{
			image.NewPaletted(one, color.Palette{color.NRGBA{R: 200, G: 100, B: 50, A: 1}}),
			[]byte{200, 100, 50, 1},
			[]byte{200, 100, 50, 1},
			rgba8,
			"",
		},
		{
			image.NewPaletted(one, color.Palette{color.Gray16{Y: 0x1234}}),
			[]byte{0x12, 0x12, 0x12, 255},
			words(0x1234, 0x1234, 0x1234, 0xFFFF),
			rgba16,
			"",
		},
	} {
		t.Run(fmt.Sprintf("%T", c.img), func(t *testing.T) {
			src, err := texture.FromImage(c.img)
			require.NoError(t, err)
			assert.Equal(t, c.srgb, src.Bytes())
			src, err = texture.Loader{Linear: true}.FromImage(c.img)
			require.NoError(t, err)
			assert.Equal(t, c.linear, src.Bytes())
			assert.Equal(t, c.format, src.Info().Format)
			assert.Equal(t, swizzle(c.swizzle), src.Info().Swizzle)
		})
	}
}

func TestEveryPremultipliedValue(t *testing.T) {
	img := image.NewRGBA(image.Rect(0, 0, 256, 256))
	var want []byte
	for alpha := range 256 {
		for value := range 256 {
			c := color.RGBA{R: uint8(min(value, alpha)), A: uint8(alpha)}
			img.SetRGBA(value, alpha, c)
			want = append(want, color.NRGBAModel.Convert(c).(color.NRGBA).R, 0, 0, c.A)
		}
	}
	src, err := texture.FromImage(img)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(want, src.Bytes()))
}

func TestImagesUsedInPlace(t *testing.T) {
	nrgba := image.NewNRGBA(image.Rect(0, 0, 10, 8))
	rgba := image.NewRGBA(image.Rect(0, 0, 10, 8))
	grey := image.NewGray(image.Rect(0, 0, 10, 8))
	for n := range rgba.Pix {
		rgba.Pix[n] = 0xFF
	}
	for _, c := range []struct {
		img  subImager
		pix  []byte
		size int
	}{{nrgba, nrgba.Pix, 4}, {rgba, rgba.Pix, 4}, {grey, grey.Pix, 1}} {
		// The corner's last row ends before a whole stride does.
		src, err := texture.Loader{Linear: true}.FromImage(c.img.SubImage(image.Rect(3, 2, 10, 8)))
		require.NoError(t, err)
		texels, err := src.Subresource(0, 0, 0)
		require.NoError(t, err)
		assert.Same(t, &c.pix[23*c.size], &texels.Data[0])
		assert.Equal(t, 10*c.size, texels.RowPitch)
		assert.Len(t, texels.Data, 57*c.size)
	}
}

func TestBadImages(t *testing.T) {
	bounds := image.Rect(0, 0, 2, 2)
	for name, img := range map[string]image.Image{
		"nil":             nil,
		"nil pointer":     (*image.NRGBA)(nil),
		"empty":           &image.NRGBA{},
		"short":           &image.NRGBA{Pix: make([]byte, 15, 16), Stride: 8, Rect: bounds},
		"no stride":       &image.NRGBA{Pix: make([]byte, 16), Rect: bounds},
		"negative stride": &image.Gray{Pix: make([]byte, 16), Stride: -2, Rect: bounds},
		"no planes":       &image.YCbCr{Rect: bounds},
		"no palette":      image.NewPaletted(bounds, nil),
		"past the palette": &image.Paletted{
			Pix: []byte{0, 0, 0, 1}, Stride: 2, Rect: bounds, Palette: color.Palette{color.Black},
		},
		"nil colour": image.NewPaletted(bounds, color.Palette{nil}),
	} {
		_, err := texture.FromImage(img)
		assert.ErrorIs(t, err, texture.ErrInvalidArgument, name)
	}
	_, err := texture.FromImage(image.NewUniform(color.Black))
	assert.ErrorIs(t, err, texture.ErrTooLarge)
}
