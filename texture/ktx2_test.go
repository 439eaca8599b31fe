package texture_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Offsets in a KTX2 header.
const (
	ktx2Format, ktx2Width, ktx2Depth, ktx2Layers, ktx2Faces, ktx2Levels, ktx2Scheme = 12, 20, 28, 32, 36, 40, 44
	ktx2Descriptor, ktx2Pairs, ktx2Index                                            = 48, 56, 80
)

var schemes = []int{testfile.None, testfile.Zstd, testfile.Zlib}

func TestKTX2Shapes(t *testing.T) {
	for shape := range shapes {
		for _, scheme := range schemes {
			t.Run(fmt.Sprint(shape, scheme), func(t *testing.T) {
				for _, format := range []vk.Format{vk.FormatR8G8B8SRGB, vk.FormatASTC8x5UnormBlock} {
					want := sample(shape, format)
					requireCoherent(t, requireTexture(t, want, testfile.KTX2{Scheme: scheme}.Write(want)))
				}
			})
		}
	}
}

func TestKTX2EveryFormat(t *testing.T) {
	for _, format := range vk.Formats() {
		want := testfile.Texture{Format: format, Width: 26, Height: 18, Layers: 2, Levels: 3}.Random()
		file := testfile.KTX2{}.Write(want)
		switch info, _ := format.Info(); {
		case len(info.Planes) > 0:
			requireRefused(t, file, texture.ErrUnsupported, format.String())
		case info.Aspects == vk.ImageAspectDepthBit|vk.ImageAspectStencilBit,
			strings.Contains(format.String(), "PVRTC1"):
			// Files lay these out in their own way; see TestDepthAndStencilAreSplit and TestPVRTC.
		default:
			requireCoherent(t, requireTexture(t, want, file))
		}
	}
}

func TestKTXZeroesInTheHeader(t *testing.T) {
	for _, c := range []struct {
		in   testfile.Texture
		want texture.Info
	}{
		{testfile.Texture{Width: 4, Height: 4}, texture.Info{GenerateMips: true}},
		{testfile.Texture{Width: 4, Height: 4, Levels: 1, Layers: 1}, texture.Info{Array: true}},
		{testfile.Texture{Width: 4, Height: 4, Levels: 1, Depth: 1}, texture.Info{Type: texture.Type3D}},
		{testfile.Texture{Width: 4, Height: 4, Levels: 1, Depth: 1, Layers: 2}, texture.Info{Layers: 2}},
		{
			testfile.Texture{Width: 4, Height: 4, Levels: 1, Depth: 2, Layers: 1},
			texture.Info{Type: texture.Type3D, Depth: 2},
		},
		{testfile.Texture{Width: 4, Height: 4, Levels: 1, Depth: 1, Cube: true}, texture.Info{Type: texture.TypeCube}},
		{
			testfile.Texture{Width: 4, Height: 4, Levels: 1, Layers: 1, Cube: true},
			texture.Info{Type: texture.TypeCube, Array: true},
		},
		{testfile.Texture{Width: 4, Height: 4, Levels: 5}, texture.Info{Levels: 3}},
	} {
		c.in.Format = vk.FormatR8Unorm
		c.want.Format = vk.FormatR8Unorm
		c.want.Width = 4
		c.want.Height = 4
		c.in = c.in.Random()
		want, err := c.want.Normalize()
		require.NoError(t, err)
		for _, file := range [][]byte{testfile.KTX2{}.Write(c.in), glR8.Write(c.in)} {
			src := parse(t, file)
			assert.Equal(t, want, src.Info())
			assert.Equal(t, c.in.Texels[:len(src.Bytes())], src.Bytes())
		}
	}
	blocks := testfile.Texture{Format: vk.FormatBC7SRGBBlock, Width: 8, Height: 8}.Random()
	assert.False(t, parse(t, testfile.KTX2{}.Write(blocks)).Info().GenerateMips)
}

func TestKTXMetadata(t *testing.T) {
	in := sample("3D", vk.FormatR8Unorm)
	for _, c := range []struct{ key, value, orientation, swizzle string }{
		{"KTXorientation", "ruo", "ruo", ""},
		{"KTXorientation", "l", "ldi", ""},
		{"KTXOrientation", "S=r,T=u", "rui", ""},
		{"KTXorientation", "unknown", "rdi", ""},
		{"KTXswizzle", "000r", "rdi", "000r"},
		{"KTXswizzle", "rgba", "rdi", ""},
		{"KTXswizzle", "xyzw", "rdi", ""},
	} {
		pairs := [][2]string{{"KTXother", "u"}, {c.key, c.value}}
		ktx1 := glR8
		ktx1.Pairs, ktx1.BigEndian = pairs, 1
		for _, file := range [][]byte{testfile.KTX2{Pairs: pairs}.Write(in), ktx1.Write(in)} {
			src := parse(t, file)
			assert.Equal(t, c.orientation, src.Info().Orientation.String())
			assert.Equal(t, swizzle(c.swizzle), src.Info().Swizzle)
			assert.Equal(t, in.Texels, src.Bytes(), "texels must not be flipped or swizzled")
		}
	}
	depth := testfile.KTX2{Pairs: [][2]string{{"KTXswizzle", "000r"}}}.Write(sample("2D", vk.FormatD16Unorm))
	assert.Zero(t, parse(t, depth).Info().Swizzle)
}

func TestKTX2AdvisoryFields(t *testing.T) {
	want := sample("2D some mips", rgba8)
	for _, scheme := range schemes {
		file := testfile.KTX2{Scheme: scheme}.Write(want)
		requireTexture(t, want, append(slices.Clone(file), "trailing bytes"...))
		for _, value := range []uint32{0, 1, 0xFFFFFFFF} {
			// The type size, the places of the sections, and the lengths of levels.
			for _, at := range []int{
				16, ktx2Descriptor + 4, ktx2Pairs, ktx2Pairs + 4, 64, 72, ktx2Index + 8, ktx2Index + 16, ktx2Index + 32,
			} {
				requireTexture(t, want, testfile.Patch(file, at, value))
			}
			requireTexture(t, want, testfile.Patch(file, ktx2Descriptor, value))
		}
		requireTexture(t, want, testfile.Patch(file, ktx2Faces, 0))
	}
}

func TestKTX2FormatOfAnotherAPI(t *testing.T) {
	want := sample("2D", vk.FormatBC7SRGBBlock)
	for _, pair := range [][2]string{
		{"KTXglFormat", string(dwords(0x8E8D, 0, 0))}, {"KTXdxgiFormat__", string(dwords(99))},
	} {
		requireTexture(t, want, testfile.Patch(testfile.KTX2{Pairs: [][2]string{pair}}.Write(want), ktx2Format, 0))
	}
}

func TestKTX2Refusals(t *testing.T) {
	in := sample("2D some mips", vk.FormatR8Unorm)
	file := testfile.KTX2{}.Write(in)
	level1 := uint32(file[ktx2Index+24]) | uint32(file[ktx2Index+25])<<8
	for _, c := range []struct {
		file []byte
		kind error
		text string
	}{
		{testfile.Patch(file, ktx2Format, 987654), texture.ErrUnsupported, "987654"},
		{testfile.Patch(file, ktx2Format, 0), texture.ErrUnsupported, "colour model 1"},
		{testfile.Patch(file, ktx2Scheme, 0x10000), texture.ErrUnsupported, "scheme 65536"},
		{testfile.Patch(file, ktx2Depth, 2, 2), texture.ErrUnsupported, "arrays of 3D"},
		{testfile.Patch(file, ktx2Width, 0), texture.ErrMalformed, "no texels"},
		{testfile.Patch(file, ktx2Faces, 3), texture.ErrMalformed, "3 faces"},
		{testfile.Patch(file, ktx2Faces, 6), texture.ErrMalformed, "square"},
		{testfile.Patch(file, ktx2Levels, 0xFFFFFFFF), texture.ErrMalformed, "4294967295 mip levels"},
		{testfile.Patch(file, ktx2Index, 8), texture.ErrMalformed, "inside the header"},
		{testfile.Patch(file, ktx2Index, 0xFFFFFFFF, 0xFFFFFFFF), texture.ErrMalformed, "truncated"},
		{testfile.Patch(file, ktx2Index, level1+1), texture.ErrMalformed, "level 1"},
		{append(testfile.Patch(file, ktx2Index+8, 12*33), make([]byte, 3*33)...), texture.ErrMalformed, "ambiguous"},
		{testfile.Patch(file, ktx2Width, 0xFFFFFFFF), texture.ErrTooLarge, "4294967295"},
		{testfile.Patch(file, ktx2Layers, 0xFFFFFFFF), texture.ErrTooLarge, "4294967295 layers"},
	} {
		requireRefused(t, c.file, c.kind, c.text)
	}
	for _, scheme := range schemes[1:] {
		file := testfile.KTX2{Scheme: scheme}.Write(in)
		requireRefused(t, testfile.Patch(file, ktx2Width, 10), texture.ErrMalformed,
			"level 0: truncated: it inflates to 297 bytes")
		requireRefused(t, testfile.Patch(file, ktx2Width, 8), texture.ErrMalformed, "level 0: ambiguous")
		requireRefused(t, testfile.Patch(file, len(file)-40, 0), texture.ErrMalformed, "level 0")
	}
}

func TestSmallKTX2CannotClaimGigabytes(t *testing.T) {
	in := testfile.Texture{Format: rgba8, Width: 1024, Height: 1024, Levels: 1}.Flat()
	// A frame that declares 1 GiB in one segment, and has enough blocks for it,
	// each of which is empty.
	empty := slices.Concat([]byte{0x28, 0xB5, 0x2F, 0xFD, 0xA0, 0, 0, 0, 0x40},
		slices.Repeat([]byte{0x14, 0, 0, 0, 0}, 8191), []byte{0x15, 0, 0, 0, 0})
	for name, writer := range map[string]testfile.KTX2{
		"none": {}, "zstd": {Scheme: testfile.Zstd}, "zlib": {Scheme: testfile.Zlib},
		"empty blocks": {Scheme: testfile.Zstd, Encode: func([]byte) []byte { return empty }},
	} {
		file := testfile.Patch(testfile.Patch(writer.Write(in), ktx2Width, 16384, 16384), ktx2Index+16, 1<<30)
		spent := allocated(func() { requireRefused(t, file, texture.ErrMalformed, "level 0") })
		assert.Less(t, spent, int64(8<<20), name)
	}
}

func TestTinyKTX2OfAFlatTextureLoads(t *testing.T) {
	want := testfile.Texture{Format: rgba8, Width: 1024, Height: 1024, Levels: 11}.Flat()
	for _, scheme := range schemes[1:] {
		file := testfile.KTX2{Scheme: scheme}.Write(want)
		require.Less(t, len(file), len(want.Texels)/100)
		requireTexture(t, want, file)
	}
}
