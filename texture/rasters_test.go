package texture_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// tgaKinds holds two stored pixels of each kind, and their texels.
var tgaKinds = []struct {
	header       testfile.TGA
	pixels, want string
}{
	{testfile.TGA{Kind: 2, Bits: 24}, "abcdef", "cba\xFFfed\xFF"},
	{testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8}, "abcdefg\x00", "cbadgfe\x00"},
	{testfile.TGA{Kind: 2, Bits: 32}, "abcdefg\x00", "cbadgfe\x00"},
	{testfile.TGA{Kind: 2, Bits: 32}, "abc\x00efg\x00", "cba\xFFgfe\xFF"},
	{testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8}, "abc\x00efg\x00", "cba\x00gfe\x00"},
	{testfile.TGA{Kind: 2, Bits: 15}, "\x00\x7C\x1F\x82", "\xFF\x00\x00\xFF\x00\x84\xFF\xFF"},
	{testfile.TGA{Kind: 2, Bits: 16, Descriptor: 1}, "\x00\x7C\x1F\x82", "\xFF\x00\x00\x00\x00\x84\xFF\xFF"},
	{testfile.TGA{Kind: 3, Bits: 8, Descriptor: 8}, "ab", "aaa\xFFbbb\xFF"},
	{testfile.TGA{Kind: 3, Bits: 16, Descriptor: 8}, "abcd", "aaabcccd"},
	{testfile.TGA{Kind: 1, Bits: 8, EntryBits: 24, Map: []byte("abcdef")}, "\x01\x00", "fed\xFFcba\xFF"},
	{
		testfile.TGA{Kind: 1, Bits: 16, EntryBits: 32, FirstEntry: 300, Map: []byte("abcdefgh")},
		"\x2D\x01\x2C\x01",
		"gfehcbad",
	},
	{testfile.TGA{Kind: 2, Bits: 24, EntryBits: 24, Map: []byte("unused")}, "abcdef", "cba\xFFfed\xFF"},
}

// pattern lays out one of two items for each place of a picture, with runs that cross rows.
func pattern(items string, width, height int, mirrorX, mirrorY bool) (data []byte) {
	for n := range width * height {
		x, y := n%width, n/width
		if mirrorX {
			x = width - 1 - x
		}
		if mirrorY {
			y = height - 1 - y
		}
		data = append(data,
			items[map[bool]int{true: len(items) / 2}[x == 2*y || y == 0 && x%2 == 0]:][:len(items)/2]...)
	}
	return data
}

func TestEveryKindOfTGA(t *testing.T) {
	for _, kind := range tgaKinds {
		for variant := range byte(8) {
			h := kind.header
			h.Width = 150
			h.Height = 3
			h.Kind |= (variant & 4) << 1
			h.Descriptor |= (variant & 3) << 4
			file := h.Write(pattern(kind.pixels, 150, 3, variant&1 != 0, variant&2 == 0))
			src := parse(t, file)
			require.Equal(t,
				texture.Info{Format: srgb8, Width: 150, Height: 3, Depth: 1, Levels: 1, Layers: 1}, src.Info())
			require.Equal(t, pattern(kind.want, 150, 3, false, false), src.Bytes(), "%+v", h)
			if variant >= 7 {
				requireWholeOrRefused(t, file, 18)
			}
		}
	}
	heights, err := texture.Loader{Linear: true}.Parse(testfile.TGA{
		Kind: 11, Bits: 8, Width: 1, Height: 3,
	}.Write([]byte("aab")))
	require.NoError(t, err)
	assert.Equal(t, vk.FormatR8Unorm, heights.Info().Format)
	assert.Equal(t, "baa", string(heights.Bytes()))
	requireRefused(t,
		testfile.TGA{Kind: 1, Bits: 8, EntryBits: 24, Map: []byte("abc"), Width: 1, Height: 1}.Write([]byte{1}),
		texture.ErrMalformed, "colour 1")
}

func TestTGAExtensionSaysWhatAlphaIs(t *testing.T) {
	for said, alpha := range map[[2]byte]byte{
		{0, 0}: 0xFF, {0, 8}: 'd', {1, 8}: 0xFF, {2, 0}: 'd', {2, 8}: 'd', {3, 8}: 'd', {4, 8}: 'd',
	} {
		kind := said[0]
		file := testfile.TGA{Kind: 2, Bits: 32, Descriptor: said[1], Width: 1, Height: 1}.Write([]byte("abcd"))
		footer := binary.LittleEndian.AppendUint64(nil, uint64(len(file)))
		src := parse(t, slices.Concat(file, make([]byte, 494), []byte{kind}, footer, []byte("TRUEVISION-XFILE.\x00")))
		assert.Equal(t, alpha, src.Bytes()[3])
		assert.Equal(t, kind == 4, src.Info().Premultiplied)
	}
}

func TestNoiseIsNotTGA(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	file := make([]byte, 64)
	for range 20000 {
		_, _ = random.Read(file)
		// Real binary files start with small numbers far more often than noise does.
		file[0] = 0
		file[1] &= 1
		file[2] &= 11
		_, err := texture.Parse(file)
		require.ErrorIs(t, err, image.ErrFormat)
	}
	requireRefused(t, make([]byte, 5000), texture.ErrUnsupported, "unknown kind")
	requireRefused(t, []byte("\x00\x00\x02\x00\x01\x00\x20\x20\x00\x00\x05\x00\x05\x00\xA8\x10\x20\x00\x16\x00"),
		texture.ErrUnsupported, "unknown kind") // a cursor
}

func TestRadiance(t *testing.T) {
	const pixels = "\x80\x40\x00\x7F\xFF\x01\x80\x89" // 0.25, 0.125, 0 and 510, 2, 256
	values := map[byte][4]float64{0x80: {0.25, 0.125, 0, 1}, 0xFF: {510, 2, 256, 1}}
	var want [][4]float64
	for pixel := range slices.Chunk(pattern(pixels, 300, 9, false, false), 4) {
		want = append(want, values[pixel[0]])
	}
	for variant := range 16 {
		mirrorX := variant&1 != 0
		mirrorY := variant&2 != 0
		transposed := variant&4 != 0
		split := variant&8 != 0
		across := map[bool]string{false: "+X 300", true: "-X 300"}[mirrorX]
		down := map[bool]string{false: "-Y 9", true: "+Y 9"}[mirrorY]
		stored := pattern(pixels, 300, 9, mirrorX, mirrorY)
		file := testfile.Radiance(down+" "+across, 300, split, stored)
		if transposed {
			var columns []byte
			for n := range 300 * 9 {
				columns = append(columns, stored[4*(n%9*300+n/9):][:4]...)
			}
			file = testfile.Radiance(across+" "+down, 9, split, columns)
		}
		src := parse(t, file)
		require.Equal(t,
			texture.Info{Format: vk.FormatR16G16B16A16Sfloat, Width: 300, Height: 9, Depth: 1, Levels: 1, Layers: 1},
			src.Info())
		require.True(t, slices.Equal(want, plainOf(t, src, 0, 0).texels), "variant %d", variant)
		if variant == 8 {
			requireWholeOrRefused(t, file, 10)
		}
	}

	for exponent := range byte(145) {
		texel := plainOf(t, parse(t, testfile.Radiance("-Y 1 +X 1", 1, false, []byte{255, 1, 77, exponent})),
			0, 0).texels[0]
		scale := math.Ldexp(float64(min(exponent, 1)), int(exponent)-136)
		require.InDeltaSlice(t, []float64{255 * scale, scale, 77 * scale, 1}, texel[:], 0x1p-25,
			"exponent %d", exponent)
	}

	oldRuns := parse(t,
		testfile.Radiance("-Y 1 +X 259", 259, false, []byte(pixels[:4]+"\x01\x01\x01\x02\x01\x01\x01\x01")))
	assert.Equal(t, slices.Repeat([][4]float64{values[0x80]}, 259), plainOf(t, oldRuns, 0, 0).texels)

	sun := testfile.Radiance("-Y 1 +X 2", 2, false, []byte("\x80\x80\x80\x91\x00\x00\x00\x00"))
	assert.Equal(t, vk.FormatR32G32B32A32Sfloat, parse(t, sun).Info().Format, "a half would clip it")
	assert.Equal(t, [][4]float64{{65536, 65536, 65536, 1}, {0, 0, 0, 1}}, plainOf(t, parse(t, sun), 0, 0).texels)
	require.ErrorIs(t, second(texture.Loader{MaxBytes: 16}.Parse(sun)), texture.ErrTooLarge)

	requireRefused(t, bytes.Replace(sun, []byte("rgbe"), []byte("xyze"), 1), texture.ErrUnsupported, "xyze")
	requireRefused(t, testfile.Radiance("-Y 1 +Y 2", 2, false, nil), texture.ErrMalformed, "resolution")
	requireRefused(t, testfile.Radiance("-Y 1 +X 8", 9, true, make([]byte, 36)), texture.ErrMalformed, "9 pixels")
	requireRefused(t, testfile.Radiance("-Y 1 +X 8", 8, false, []byte{2, 2, 0, 8, 0x89, 0}), texture.ErrMalformed,
		"does not fit")
}

func TestASTCFilesAndFourCCs(t *testing.T) {
	for format := vk.FormatASTC4x4UnormBlock; format <= vk.FormatASTC12x12UnormBlock; format += 2 {
		info, _ := format.Info()
		width, height := int(info.BlockExtent.Width), int(info.BlockExtent.Height)
		requireTexture(t, sample("2D full mips", format),
			testfile.DDS{FourCC: fmt.Sprintf("AS%c%c", '0'+width, '0'+height)}.Write(sample("2D full mips", format)))

		want := testfile.Texture{Format: format + 1, Width: 21, Height: 13, Levels: 1}.Random()
		file := testfile.ASTC([3]int{width, height, 1}, [3]int{21, 13, 1}, want.Texels)
		assert.True(t, liesIn(requireTexture(t, want, file).Bytes(), file))
		requireWholeOrRefused(t, file, 4)
		linear, err := texture.Loader{Linear: true}.Parse(file)
		require.NoError(t, err)
		assert.Equal(t, format, linear.Info().Format)
	}
	assert.Equal(t, texture.Type3D,
		parse(t, testfile.ASTC([3]int{4, 4, 1}, [3]int{4, 4, 2}, make([]byte, 32))).Info().Type)
	requireRefused(t, testfile.ASTC([3]int{4, 4, 4}, [3]int{4, 4, 4}, make([]byte, 16)),
		texture.ErrUnsupported, "4x4x4")
	requireRefused(t, testfile.ASTC([3]int{7, 7, 1}, [3]int{4, 4, 1}, make([]byte, 16)),
		texture.ErrUnsupported, "7x7x1")
	requireRefused(t, testfile.DDS{FourCC: "AS77"}.Write(sample("2D", rgba8)), texture.ErrUnsupported, "AS77")
}

func TestLossyWebPIsInVideoRange(t *testing.T) {
	alpha := bytes.Repeat([]byte{9}, 256)
	for want, file := range map[byte][]byte{
		255: testfile.WebP(testfile.GreyVP8()),
		9: testfile.WebP("VP8X\x10\x00\x00\x00\x0F\x00\x00\x0F\x00\x00",
			"ALPH\x00"+string(alpha), testfile.GreyVP8()),
	} {
		assert.Equal(t, []byte{130, 130, 130, want}, parse(t, file).Bytes()[:4], "128 is 112/219 of the way to white")
	}
}
