package texture_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Offsets in a KTX 1 file without key/value data.
const ktx1Order, ktx1TypeSize, ktx1PairsLength, ktx1FirstSize = 12, 20, 60, 64

func TestKTX1Shapes(t *testing.T) {
	bigEndian, tightRows, tightImages := glRGB16, glRGB8, glRGB8
	bigEndian.BigEndian = 2
	tightRows.TightRows = true
	tightImages.TightRows = true
	tightImages.TightImages = true
	for name, c := range map[string]struct {
		writer testfile.KTX1
		format vk.Format
	}{
		"R8": {glR8, vk.FormatR8Unorm}, "RGB8": {glRGB8, vk.FormatR8G8B8Unorm},
		"BC1":        {glBC1, vk.FormatBC1RGBAUnormBlock},
		"big-endian": {bigEndian, vk.FormatR16G16B16Unorm},
		"tight rows": {tightRows, vk.FormatR8G8B8Unorm}, "no padding": {tightImages, vk.FormatR8G8B8Unorm},
	} {
		for shape := range shapes {
			t.Run(name+" "+shape, func(t *testing.T) {
				want := sample(shape, c.format)
				file := c.writer.Write(want)
				requireCoherent(t, requireTexture(t, want, file))
				requireTexture(t, want, append(file, make([]byte, 1001)...))
			})
		}
	}
}

func TestKTX1Formats(t *testing.T) {
	const (
		red, alpha, rgb, rgba, luminance, luminanceAlpha, bgr, bgra = 0x1903, 0x1906, 0x1907, 0x1908, 0x1909, 0x190A,
			0x80E0, 0x80E1
		s8, u8, s16, u16, s32, u32, f32, f16 = 0x1400, 0x1401, 0x1402, 0x1403, 0x1404, 0x1405,
			0x1406, 0x140B
	)
	for _, c := range []struct {
		internal, format, glType, word int
		want                           vk.Format
		swizzle                        string
	}{
		{rgba, rgba, u8, 1, rgba8, ""},
		{4, rgba, u8, 1, rgba8, ""},
		{0x8058, 0, 0, 1, rgba8, ""},
		{0x8051, rgba, u8, 1, rgba8, "rgb1"},
		{0x8058, bgra, u8, 1, vk.FormatB8G8R8A8Unorm, ""},
		{0x8C43, bgra, u8, 1, vk.FormatB8G8R8A8SRGB, ""},
		{0x8C41, bgr, u8, 1, vk.FormatB8G8R8SRGB, ""},
		{0x8C42, 0x8C42, u8, 1, vk.FormatR8G8B8A8SRGB, ""},
		{0x8FBD, red, u8, 1, vk.FormatR8SRGB, ""},
		{0x8F94, red, s8, 1, vk.FormatR8Snorm, ""},
		{0x8232, 0x8D94, u8, 1, vk.FormatR8Uint, ""},
		{0x8232, red, u8, 1, vk.FormatR8Uint, ""},
		{0x8D88, 0x8D99, s16, 2, vk.FormatR16G16B16A16Sint, ""},
		{0x805B, bgra, u16, 2, vk.FormatR16G16B16A16Unorm, "bgra"},
		{0x823C, 0x8228, u32, 4, vk.FormatR32G32Uint, ""},
		{0x8D83, 0x8D98, s32, 4, vk.FormatR32G32B32Sint, ""},
		{0x881A, rgba, f16, 2, vk.FormatR16G16B16A16Sfloat, ""},
		{0x881A, rgba, f32, 4, vk.FormatR32G32B32A32Sfloat, ""}, // the type says what is stored
		{rgb, rgb, 0x8D61, 2, vk.FormatR16G16B16Sfloat, ""},
		{0x803C, alpha, u8, 1, vk.FormatA8Unorm, ""},
		{0x803E, alpha, u16, 2, vk.FormatR16Unorm, "000r"},
		{0x8042, luminance, u16, 2, vk.FormatR16Unorm, "rrr1"},
		{0x8C47, luminance, u8, 1, vk.FormatR8SRGB, "rrr1"},
		{0x804B, luminance, u8, 1, vk.FormatR8Unorm, "rrrr"},
		{luminanceAlpha, luminanceAlpha, f32, 4, vk.FormatR32G32Sfloat, "rrrg"},
		{0x8056, rgba, 0x8033, 2, vk.FormatR4G4B4A4UnormPack16, ""},
		{0x8056, bgra, 0x8365, 2, vk.FormatA4R4G4B4UnormPack16, ""},
		{0x8057, bgra, 0x8366, 2, vk.FormatA1R5G5B5UnormPack16, ""},
		{0x8D62, rgb, 0x8364, 2, vk.FormatB5G6R5UnormPack16, ""},
		{0x8058, rgba, 0x8035, 4, rgba8, "abgr"},
		{0x8C43, bgra, 0x8367, 4, vk.FormatB8G8R8A8SRGB, ""},
		{0x906F, 0x8D99, 0x8368, 4, vk.FormatA2B10G10R10UintPack32, ""},
		{0x8C3D, rgb, 0x8C3E, 4, vk.FormatE5B9G9R9UfloatPack32, ""},
		{0x8C3A, rgb, 0x8C3A, 4, vk.FormatB10G11R11UfloatPack32, ""},
		{0x8C3A, 0x8C3A, 0x8C3A, 4, vk.FormatB10G11R11UfloatPack32, ""},
		{0x8C3A, rgb, f16, 2, vk.FormatR16G16B16Sfloat, ""},
		{0x8C3D, 0, 0, 4, vk.FormatE5B9G9R9UfloatPack32, ""},
		{0x8059, 0, 0, 4, vk.FormatA2B10G10R10UnormPack32, ""},
		{0x906F, 0, 0, 4, vk.FormatA2B10G10R10UintPack32, ""},
		{0x81A5, 0x1902, u16, 2, vk.FormatD16Unorm, ""},
		{0x8CAC, 0x1902, f32, 4, vk.FormatD32Sfloat, ""},
		{0x8D48, 0x1901, u8, 1, vk.FormatS8Uint, ""},
		{0x8C4F, 0, 0, 1, vk.FormatBC3SRGBBlock, ""},
		{0x83F2, rgba, u8, 1, vk.FormatBC2UnormBlock, ""},
		{0x8C72, 0, 0, 1, vk.FormatBC5UnormBlock, "rrrg"},
		{0x9279, 0, 0, 1, vk.FormatETC2R8G8B8A8SRGBBlock, ""},
		{0x93B0, 0, 0, 1, vk.FormatASTC4x4UnormBlock, ""},
		{0x93DD, 0, 0, 1, vk.FormatASTC12x12SRGBBlock, ""},
		{0x9138, 0, 0, 1, vk.FormatPVRTC24BPPUnormBlockIMG, ""},
	} {
		want := sample("2D full mips", c.want)
		for _, word := range []int{0, c.word} {
			src := parse(t,
				testfile.KTX1{Internal: c.internal, Format: c.format, Type: c.glType, BigEndian: word}.Write(want))
			assert.Equal(t, c.want, src.Info().Format)
			assert.Equal(t, swizzle(c.swizzle), src.Info().Swizzle, c.want)
			assert.Equal(t, want.Texels, src.Bytes(), c.want)
		}
	}
	for _, writer := range []testfile.KTX1{
		{}, {Internal: 0x8C92}, {Internal: 0x93BE}, {Internal: rgb, Format: rgb, Type: 0x8032},
		{Internal: 0x8C45, Format: luminanceAlpha, Type: u8}, {Internal: red, Format: red, Type: u32},
	} {
		requireRefused(t, writer.Write(sample("2D", rgba8)), texture.ErrUnsupported, "no Vulkan equivalent")
	}
}

func TestKTX1SwizzleAppliesAfterLuminance(t *testing.T) {
	writer := testfile.KTX1{Internal: 0x8045, Format: 0x190A, Type: 0x1401, Pairs: [][2]string{{"KTXswizzle", "ab01"}}}
	assert.Equal(t, swizzle("gr01"), parse(t, writer.Write(sample("2D", vk.FormatR8G8Unorm))).Info().Swizzle)
}

func TestKTX1AdvisoryFields(t *testing.T) {
	for _, shape := range []string{"2D", "2D full mips", "cube", "cube array"} {
		want := sample(shape, vk.FormatR8G8B8Unorm)
		file := glRGB8.Write(want)
		for _, value := range []uint32{0, 3, 6 * 16 * 5, 0xFFFFFFFF} {
			requireTexture(t, want, testfile.Patch(file, ktx1TypeSize, value))
			requireTexture(t, want, testfile.Patch(file, ktx1FirstSize, value))
		}
	}
	// The length of the key/value data leaves out the last padding.
	want := sample("2D", vk.FormatR8Unorm)
	writer := glR8
	writer.Pairs = [][2]string{{"key", "value"}}
	requireTexture(t, want, testfile.Patch(writer.Write(want), ktx1PairsLength, 14))

	// A size that leaves out the padding of the rows, which is there.
	want = sample("2D some mips", vk.FormatR8Unorm)
	requireTexture(t, want, testfile.Patch(glR8.Write(want), ktx1FirstSize, 9*33))
}

func TestKTX1LevelsLongerThanTheirTexels(t *testing.T) {
	lengthen := func(file []byte, size int) []byte {
		return slices.Insert(testfile.Patch(file, ktx1FirstSize, uint32(size+16)), ktx1FirstSize+4+size,
			make([]byte, 16)...)
	}
	blocks := testfile.Texture{Format: vk.FormatBC1RGBAUnormBlock, Width: 4, Height: 4, Levels: 3}.Random()
	requireTexture(t, blocks, lengthen(glBC1.Write(blocks), 8))
	// Here the surplus could be rows padded to 8 bytes.
	rows := testfile.Texture{Format: vk.FormatR8Unorm, Width: 4, Height: 4, Levels: 3}.Random()
	requireRefused(t, lengthen(glR8.Write(rows), 16), texture.ErrMalformed, "ambiguous")
}

func TestKTX1Refusals(t *testing.T) {
	file := glR8.Write(testfile.Texture{Format: vk.FormatR8Unorm, Width: 5, Height: 5, Levels: 1}.Random())
	requireRefused(t, testfile.Patch(file, ktx1Order, 0x02010403), texture.ErrMalformed, "byte order")
	requireRefused(t, testfile.Patch(file, ktx1PairsLength, 0xFFFFFFFF), texture.ErrMalformed, "truncated")
	requireRefused(t, testfile.Patch(file, ktx1FirstSize, 25), texture.ErrMalformed, "ambiguous")
}
