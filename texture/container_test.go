package texture_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// rgba8Writers write RGBA8 to each kind of uncompressed container.
var rgba8Writers = map[string]func(testfile.Texture) []byte{
	"KTX2": testfile.KTX2{}.Write,
	"KTX1": testfile.KTX1{Internal: 0x8058, Format: 0x1908, Type: 0x1401}.Write,
	"DDS":  testfile.DDS{DXGI: 28}.Write,
}

func TestTexelsAreUsedWhereTheyLie(t *testing.T) {
	files := [][]byte{glRGB8.Write(sample("cube array", vk.FormatR8G8B8Unorm))} // with padded rows
	for _, write := range rgba8Writers {
		files = append(files, write(sample("cube array", rgba8)))
	}
	for _, file := range files {
		src := parse(t, file)
		for level := range src.Info().Levels {
			for layer := range src.Info().Layers {
				texels, err := src.Subresource(level, layer, 0)
				require.NoError(t, err)
				assert.True(t, liesIn(texels.Data, file))
			}
		}
	}
}

func TestParsingDoesNotAllocateByLayer(t *testing.T) {
	in := testfile.Texture{Format: rgba8, Width: 4, Height: 4, Levels: 3, Layers: 16384}.Flat()
	for name, write := range rgba8Writers {
		file := write(in)
		assert.Less(t, allocated(func() { parse(t, file) }), int64(64<<10), name)
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, shape := range []string{"2D", "2D array", "cube", "3D"} {
		in := sample(shape, vk.FormatR8G8B8Unorm)
		ktx1 := glRGB8.Write(in)
		for ktx1[len(ktx1)-1] == 0xEE { // padding after the last texel may be missing
			ktx1 = ktx1[:len(ktx1)-1]
		}
		requireTexture(t, in, ktx1)
		files := [][]byte{ktx1}
		if shape != "3D" { // see TestAShortDDSKeepsItsWholeLevels
			files = append(files, testfile.DDS{DXGI: 71}.Write(sample(shape, vk.FormatBC1RGBAUnormBlock)))
		}
		for _, scheme := range schemes {
			files = append(files, testfile.KTX2{Scheme: scheme}.Write(in))
		}
		for _, file := range files {
			for length := 1; length < len(file); length++ {
				if _, err := texture.Parse(file[:length]); !assert.ErrorIs(t, err, texture.ErrMalformed) ||
					!assert.ErrorContains(t, err, "truncated") {
					t.Fatalf("%s, %q: %d of %d bytes", shape, file[:7], length, len(file))
				}
			}
		}
	}
}

func TestTrailingBytesAreIgnored(t *testing.T) {
	// Some of these lengths are what padded rows would come to.
	in := testfile.Texture{Format: vk.FormatR8G8B8Unorm, Width: 8, Height: 8, Levels: 4}.Random()
	tight := glRGB8
	tight.TightRows = true
	for _, file := range [][]byte{testfile.KTX2{}.Write(in), glRGB8.Write(in), tight.Write(in), ddsRGB8.Write(in)} {
		for range 32 {
			file = append(file, 0)
			requireTexture(t, in, file)
		}
	}
}

func TestDepthAndStencilAreSplit(t *testing.T) {
	// Byte n of texel k is k<<4 | n.
	interleaved := func(format vk.Format, size int) testfile.Texture {
		in := testfile.Texture{Format: format, Width: 2, Height: 2, Layers: 2, Levels: 2, BlockSize: size}
		for n := range in.Size() {
			in.Texels = append(in.Texels, byte(n/size<<4|n%size))
		}
		return in
	}
	d16 := interleaved(vk.FormatD16UnormS8Uint, 4)
	d24 := interleaved(vk.FormatD24UnormS8Uint, 4)
	d32 := interleaved(vk.FormatD32SfloatS8Uint, 8)
	for name, c := range map[string]struct {
		file    []byte
		depth   []byte // which bytes of a texel
		pad     []byte
		stencil byte
	}{
		"KTX2 D16": {testfile.KTX2{}.Write(d16), []byte{0, 1}, nil, 2},
		"KTX2 D24": {testfile.KTX2{Scheme: testfile.Zstd}.Write(d24), []byte{1, 2, 3}, []byte{0}, 0},
		"KTX2 D32": {testfile.KTX2{}.Write(d32), []byte{0, 1, 2, 3}, nil, 4},
		"KTX1 D24": {
			testfile.KTX1{Internal: 0x88F0, Format: 0x84F9, Type: 0x84FA}.Write(d24), []byte{1, 2, 3}, []byte{0}, 0,
		},
		"KTX1 D32 big-endian": {
			testfile.KTX1{Internal: 0x8CAD, Format: 0x84F9, Type: 0x8DAD, BigEndian: 4}.Write(d32),
			[]byte{0, 1, 2, 3},
			nil,
			4,
		},
		"DDS D24": {testfile.DDS{DXGI: 45}.Write(d24), []byte{0, 1, 2}, []byte{0}, 3},
		"DDS D32": {testfile.DDS{DXGI: 20}.Write(d32), []byte{0, 1, 2, 3}, nil, 4},
	} {
		var want []byte
		for _, texels := range [][]byte{{0, 1, 2, 3}, {4, 5, 6, 7}, {8}, {9}} {
			var depths, stencils []byte
			for _, k := range texels {
				for _, n := range c.depth {
					depths = append(depths, k<<4|n)
				}
				depths, stencils = append(depths, c.pad...), append(stencils, k<<4|c.stencil)
			}
			want = slices.Concat(want, depths, stencils)
		}
		assert.Equal(t, want, parse(t, c.file).Bytes(), name)
	}
}

func TestPVRTC(t *testing.T) {
	// Files store no level of PVRTC1 as less than 2x2 blocks: here, three levels of 32 bytes.
	levels := counting(96)
	file := testfile.KTX1{Internal: 0x8C02}.Write(testfile.Texture{
		Format: vk.FormatPVRTC14BPPUnormBlockIMG, Width: 8, Height: 8, Levels: 3,
	}.Flat())[:ktx1FirstSize]
	for level := range slices.Chunk(levels, 32) {
		file = slices.Concat(file, dwords(32), level)
	}
	assert.Equal(t, slices.Concat(levels[:32], levels[32:40], levels[64:72]), parse(t, file).Bytes())
}
