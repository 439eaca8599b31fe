package texture_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Offsets in a DDS header.
const (
	ddsSize, ddsFlags, ddsHeight, ddsPitch, ddsDepth, ddsLevels        = 4, 8, 12, 20, 24, 28
	ddsPixelSize, ddsPixelFlags, ddsFourCC, ddsBits, ddsCaps, ddsCaps2 = 76, 80, 84, 88, 108, 112
	ddsDimension, ddsMisc, ddsArraySize                                = 132, 136, 140
)

func TestDDSShapes(t *testing.T) {
	padded := ddsRGB8
	padded.PadRows = true
	for shape, s := range shapes {
		t.Run(shape, func(t *testing.T) {
			for dxgi, format := range map[int]vk.Format{61: vk.FormatR8Unorm, 99: vk.FormatBC7SRGBBlock} {
				want := sample(shape, format)
				requireCoherent(t, requireTexture(t, want, testfile.DDS{DXGI: dxgi}.Write(want)))
			}
			if s.Layers == 0 && s.Height > 0 { // what the older header can say
				want := sample(shape, vk.FormatR8G8B8Unorm)
				requireTexture(t, want, ddsRGB8.Write(want))
				requireTexture(t, want, padded.Write(want))
			}
		})
	}
}

func TestDDSFormats(t *testing.T) {
	const alphaPixels, alpha, rgb, luminance, signed = 0x1, 0x2, 0x40, 0x20000, 0x80000
	masks := func(flags, bits int, r, g, b, a uint32) testfile.DDS {
		return testfile.DDS{Flags: flags, Bits: bits, Masks: [4]uint32{r, g, b, a}}
	}
	for _, c := range []struct {
		writer  testfile.DDS
		want    vk.Format
		swizzle string
	}{
		{testfile.DDS{DXGI: 1}, vk.FormatR32G32B32A32Sfloat, ""},
		{testfile.DDS{DXGI: 6}, vk.FormatR32G32B32Sfloat, ""},
		{testfile.DDS{DXGI: 13}, vk.FormatR16G16B16A16Snorm, ""},
		{testfile.DDS{DXGI: 25}, vk.FormatA2B10G10R10UintPack32, ""},
		{testfile.DDS{DXGI: 27}, rgba8, ""},
		{testfile.DDS{DXGI: 40}, vk.FormatD32Sfloat, ""},
		{testfile.DDS{DXGI: 55}, vk.FormatD16Unorm, ""},
		{testfile.DDS{DXGI: 68}, vk.FormatB8G8R8G8422Unorm, "bgr1"},
		{testfile.DDS{DXGI: 86}, vk.FormatA1R5G5B5UnormPack16, ""},
		{testfile.DDS{DXGI: 88}, vk.FormatB8G8R8A8Unorm, "rgb1"},
		{testfile.DDS{DXGI: 133}, vk.FormatASTC4x4UnormBlock, ""},
		{testfile.DDS{DXGI: 187}, vk.FormatASTC12x12SRGBBlock, ""},
		{testfile.DDS{DXGI: 191}, vk.FormatR4G4B4A4UnormPack16, ""},
		{testfile.DDS{FourCC: "DXT3"}, vk.FormatBC2UnormBlock, ""},
		{testfile.DDS{FourCC: "ATI2"}, vk.FormatBC5UnormBlock, ""},
		{testfile.DDS{FourCC: "BC4S"}, vk.FormatBC4SnormBlock, ""},
		{testfile.DDS{FourCC: "RXGB"}, vk.FormatBC3UnormBlock, "agb1"},
		{testfile.DDS{FourCC: "RBxG"}, vk.FormatBC3UnormBlock, "rag1"},
		{testfile.DDS{FourCC: "xGxR"}, vk.FormatBC3UnormBlock, "ag01"},
		{testfile.DDS{FourCC: "BC4 "}, vk.FormatBC4UnormBlock, ""},
		{testfile.DDS{FourCC: "ETCA"}, vk.FormatETC2R8G8B8A8UnormBlock, ""},
		{testfile.DDS{FourCC: "ETCU"}, vk.FormatETC2R8G8B8A1SRGBBlock, ""},
		{testfile.DDS{FourCC: "YUY2"}, vk.FormatG8B8G8R8422Unorm, ""},
		{testfile.DDS{FourCC: "\x24"}, vk.FormatR16G16B16A16Unorm, ""},
		{testfile.DDS{FourCC: "\x74"}, vk.FormatR32G32B32A32Sfloat, ""},
		{masks(rgb|alphaPixels, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000), rgba8, ""},
		{masks(rgb, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000), rgba8, "rgb1"},
		{masks(rgb, 16, 0xF800, 0x7E0, 0x1F, 0xFF000000), vk.FormatR5G6B5UnormPack16, ""},
		{masks(0, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000), rgba8, ""},
		{masks(0, 32, 0xFF, 0xFF00, 0xFF0000, 0), rgba8, "rgb1"},
		{masks(rgb|alphaPixels, 32, 0xFF000000, 0xFF0000, 0xFF00, 0xFF), rgba8, "abgr"},
		{masks(rgb, 24, 0xFF0000, 0xFF00, 0xFF, 0), vk.FormatB8G8R8Unorm, ""},
		{masks(rgb, 24, 0xFF0000, 0xFF00, 0xFF, 0xFF000000), vk.FormatB8G8R8Unorm, ""},
		{masks(rgb, 16, 0xF00, 0xF0, 0xF, 0), vk.FormatA4R4G4B4UnormPack16, "rgb1"},
		{masks(rgb|alphaPixels, 16, 0x1F, 0x3E0, 0x7C00, 0x8000), vk.FormatA1R5G5B5UnormPack16, "bgra"},
		{masks(rgb, 16, 0xFF, 0xFF00, 0, 0), vk.FormatR8G8Unorm, ""},
		{masks(rgb, 32, 0xFFFF0000, 0xFFFF, 0, 0), vk.FormatR16G16Unorm, "gr01"},
		{masks(rgb, 32, 0xFFFFFFFF, 0, 0, 0), vk.FormatR32Sfloat, ""},
		{masks(rgb|alphaPixels, 32, 0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000), vk.FormatA2R10G10B10UnormPack32, ""},
		{masks(rgb, 32, 0x3FF00000, 0xFFC00, 0x3FF, 0), vk.FormatA2B10G10R10UnormPack32, "rgb1"},
		{masks(luminance, 16, 0xFFFF, 0, 0, 0), vk.FormatR16Unorm, "rrr1"},
		{masks(luminance|alphaPixels, 8, 0xF, 0, 0, 0xF0), vk.FormatR4G4UnormPack8, "gggr"},
		{masks(luminance|alphaPixels, 8, 0xFF, 0, 0, 0xFF00), vk.FormatR8G8Unorm, "rrrg"},
		{masks(luminance|alphaPixels, 16, 0xFF, 0xFF, 0xFF, 0xFF000000), vk.FormatR8G8Unorm, "rrrg"},
		{masks(luminance, 8, 0xFF000000, 0xFF000000, 0xFF000000, 0), vk.FormatR8Unorm, "rrr1"},
		{masks(rgb|alphaPixels, 16, 0xFF, 0, 0, 0xFF00), vk.FormatR8G8Unorm, "rrrg"},
		{masks(alpha, 8, 0, 0, 0, 0xFF000000), vk.FormatA8Unorm, ""},
		{masks(alphaPixels, 8, 0, 0, 0, 0xFF), vk.FormatA8Unorm, ""},
		{masks(alpha, 16, 0, 0, 0, 0xFFFF), vk.FormatR16Unorm, "000r"},
		{masks(signed, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000), vk.FormatR8G8B8A8Snorm, ""},
		{masks(signed, 32, 0xFFFF, 0xFFFF0000, 0, 0), vk.FormatR16G16Snorm, ""},
	} {
		want := testfile.Texture{Format: c.want, Width: 14, Height: 9, Levels: 2}.Random()
		src, err := texture.Parse(c.writer.Write(want))
		if assert.NoError(t, err, "%+x", c.writer) {
			assert.Equal(t, c.want, src.Info().Format, "%+x", c.writer)
			assert.Equal(t, swizzle(c.swizzle), src.Info().Swizzle, "%+x", c.writer)
			assert.Equal(t, want.Texels, src.Bytes())
		}
	}
	for text, writer := range map[string]testfile.DDS{
		"DXGI format 66":      {DXGI: 66},
		"DXGI format 136":     {DXGI: 136},
		"DXGI format 189":     {DXGI: 189},
		`FourCC "\x1b[2J"`:    {FourCC: "\x1B[2J"},
		"Direct3D format 117": {FourCC: "\x75"},
		"palette":             {Flags: 0x20, Bits: 8},
		"[0xe0 0x1c 0x3 0x0]": masks(rgb, 8, 0xE0, 0x1C, 0x3, 0),
		"32-bit format":       masks(rgb, 32, 0, 0, 0, 0),
	} {
		requireRefused(t, writer.Write(sample("2D", rgba8)), texture.ErrUnsupported, text)
	}
}

func TestDDSPremultipliedAlpha(t *testing.T) {
	in := sample("2D", vk.FormatBC3UnormBlock)
	for writer, want := range map[testfile.DDS]bool{
		{FourCC: "DXT2"}: true, {FourCC: "DXT4"}: true, {FourCC: "DXT5"}: false, {FourCC: "DXT5", Flags: 0x8000}: true,
		{DXGI: 77, AlphaMode: 1}: false, {DXGI: 77, AlphaMode: 2}: true, {DXGI: 77, AlphaMode: 3}: false,
	} {
		assert.Equal(t, want, parse(t, writer.Write(in)).Info().Premultiplied, "%+v", writer)
	}
}

func TestDDSPlanes(t *testing.T) {
	// Each 36-byte layer of this stands for a 6x4 NV12 frame.
	in := testfile.Texture{Format: vk.FormatR8Unorm, Width: 6, Height: 6, Layers: 2}.Random()
	src := parse(t, testfile.Patch(testfile.DDS{DXGI: 103}.Write(in), ddsHeight, 4))
	assert.Equal(t, vk.FormatG8B8R82Plane420Unorm, src.Info().Format)
	assert.Equal(t, in.Texels, src.Bytes())
	chroma, err := src.Subresource(0, 1, vk.ImageAspectPlane1Bit)
	assert.NoError(t, err)
	assert.Equal(t, in.Texels[60:], chroma.Data)
}

func TestDDSAdvisoryFields(t *testing.T) {
	for _, shape := range []string{"2D", "2D full mips", "cube", "3D"} {
		want := sample(shape, vk.FormatBC1RGBAUnormBlock)
		for _, writer := range []testfile.DDS{{FourCC: "DXT1"}, {DXGI: 71}} {
			file := writer.Write(want)
			requireTexture(t, want, append(slices.Clone(file), make([]byte, 999)...))
			for _, at := range []int{ddsSize, ddsFlags, ddsPitch, ddsPixelSize, ddsPixelFlags, ddsCaps} {
				for _, value := range []uint32{0, 24, 0xFFFF7FFF} {
					requireTexture(t, want, testfile.Patch(file, at, value))
				}
			}
		}
	}
}

func TestDDSMistakesOfWriters(t *testing.T) {
	dx10 := testfile.DDS{DXGI: 28}
	flat, cube, volume := sample("2D", rgba8), sample("cube", rgba8), sample("3D", rgba8)
	requireTexture(t, flat, testfile.Patch(dx10.Write(flat), ddsArraySize, 0))
	requireTexture(t, flat, testfile.Patch(dx10.Write(flat), ddsDimension, 0))
	requireTexture(t, flat, testfile.Patch(dx10.Write(flat), ddsDimension, 2))
	requireTexture(t, flat, testfile.Patch(dx10.Write(flat), ddsDepth, 77))
	requireTexture(t, flat, testfile.Patch(dx10.Write(flat), ddsLevels, 0xCDCDCDCD))
	requireTexture(t, cube, testfile.Patch(dx10.Write(cube), ddsArraySize, 6))
	requireTexture(t, cube, testfile.Patch(dx10.Write(cube), ddsMisc, 0))
	requireTexture(t, cube, testfile.Patch(dx10.Write(cube), ddsCaps2, 0))
	requireTexture(t, volume, testfile.Patch(dx10.Write(volume), ddsDimension, 3))
	requireTexture(t, volume, testfile.Patch(dx10.Write(volume), ddsArraySize, 9))

	flat = sample("2D", vk.FormatR8G8B8Unorm)
	cube = sample("cube", vk.FormatR8G8B8Unorm)
	volume = sample("3D", vk.FormatR8G8B8Unorm)
	requireTexture(t, flat, testfile.Patch(ddsRGB8.Write(flat), ddsFourCC, 0x31545844))
	requireTexture(t, flat, testfile.Patch(ddsRGB8.Write(flat), ddsPixelFlags, 0x44))
	requireTexture(t, flat, testfile.Patch(ddsRGB8.Write(flat), ddsPitch, 24))
	requireTexture(t, cube, testfile.Patch(ddsRGB8.Write(cube), ddsCaps2, 0x200))
	requireTexture(t, cube, testfile.Patch(ddsRGB8.Write(cube), ddsCaps2, 0xFC00))
	requireTexture(t, volume, testfile.Patch(testfile.Patch(ddsRGB8.Write(volume), ddsCaps2, 0), ddsFlags, 0))

	// Levels past the one of a single texel are dropped, but still part the faces.
	long := testfile.Texture{Format: vk.FormatR8G8B8Unorm, Width: 2, Height: 2, Cube: true, Levels: 4}.Random()
	kept := long
	kept.Levels, kept.Texels = 2, long.Texels[:6*5*3]
	requireTexture(t, kept, ddsRGB8.Write(long))
}

func TestDDSWrongMipCount(t *testing.T) {
	dx10 := testfile.DDS{DXGI: 28}
	for _, shape := range []string{"cube", "cube array", "2D array"} {
		for _, count := range []uint32{0, 1, 2, 4, 12} {
			want := sample(shape, rgba8)
			requireTexture(t, want, testfile.Patch(dx10.Write(want), ddsLevels, count))
		}
	}
	for _, shape := range []string{"2D full mips", "3D"} {
		want := sample(shape, rgba8)
		requireTexture(t, want, append(testfile.Patch(dx10.Write(want), ddsLevels, 12), 1, 2, 3))
	}
	// Levels that the texture can have are missing here, which only the exact length excuses.
	want := sample("2D some mips", rgba8)
	short := testfile.Patch(dx10.Write(want), ddsLevels, 4)
	requireTexture(t, want, short)
	requireRefused(t, append(short, 1), texture.ErrMalformed, "truncated")
}

func TestDDSSRGBFlagOfNVTT(t *testing.T) {
	const writerAt, srgb = 68, 0x40000000
	for _, c := range []struct {
		signature, fourCC string
		flags             int
		want              vk.Format
	}{
		{"NVTT", "DXT1", srgb, vk.FormatBC1RGBASRGBBlock},
		{"NVT3", "DXT5", srgb, vk.FormatBC3SRGBBlock},
		{"NVTT", "DXT5", 0, vk.FormatBC3UnormBlock},
		{"GIMP", "DXT5", srgb, vk.FormatBC3UnormBlock},
		{"NVTT", "RXGB", srgb, vk.FormatBC3UnormBlock},
		{"NVTT", "ATI2", srgb, vk.FormatBC5UnormBlock},
	} {
		file := testfile.DDS{FourCC: c.fourCC, Flags: c.flags}.Write(sample("2D", c.want))
		copy(file[writerAt:], c.signature)
		assert.Equal(t, c.want, parse(t, file).Info().Format, "%+v", c)
	}
}

func TestDDSRefusals(t *testing.T) {
	cube := ddsRGB8.Write(sample("cube", vk.FormatR8G8B8Unorm))
	requireRefused(t, testfile.Patch(cube[:128+2*90], ddsCaps2, 0xE00), texture.ErrMalformed, "only 2 of its 6 faces")
	requireRefused(t, testfile.Patch(cube, ddsHeight, 0), texture.ErrMalformed, "no texels")
	requireRefused(t, testfile.Patch(cube, ddsLevels, 33), texture.ErrMalformed, "33 mip levels")
	requireRefused(t, testfile.Patch(cube, ddsHeight, 0xFFFFFFFF, 0xFFFFFFFF), texture.ErrTooLarge,
		"4294967295x4294967295")
	requireRefused(t, testfile.Patch(cube, ddsBits, 0), texture.ErrUnsupported, "0-bit")
	volume := testfile.DDS{DXGI: 28}.Write(sample("3D", rgba8))
	volume = append(volume, volume[148:]...)
	requireRefused(t, testfile.Patch(volume, ddsArraySize, 2), texture.ErrUnsupported, "arrays of 3D")
}
