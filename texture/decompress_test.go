package texture_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"image/color"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/samples"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// What blocks decode to is compared with drivers in package uploader, and with astcenc here.

func randomBlocks(t testing.TB, info texture.Info) *texture.Source {
	src, err := samples.RandomBlocks(info, 4)
	require.NoError(t, err)
	return src
}

func decompressed(t testing.TB, src *texture.Source) *texture.Source {
	t.Helper()
	out, err := src.Decompress(t.Context())
	require.NoError(t, err)
	return out
}

func blockOf(format vk.Format) (width, height, size int) {
	block, _ := format.Block(vk.ImageAspectColorBit)
	return int(block.Width), int(block.Height), int(block.Size)
}

func TestDecompressKeepsTheChannels(t *testing.T) {
	formats := samples.Decompressible()
	require.Len(t, formats, 16+10+3*14)
	for _, format := range formats {
		info := texture.Info{Format: format, Width: 5, Height: 3, Swizzle: swizzle("bgra"), Premultiplied: true}
		src := randomBlocks(t, info)
		got := decompressed(t, src).Info()
		promised, err := info.Decompressed()
		require.NoError(t, err)
		assert.Equal(t, promised, got)

		before, _ := format.Info()
		after, _ := got.Format.Info()
		require.Len(t, after.Components, len(before.Components), format)
		numeric := strings.Replace(before.Components[0].Numeric, "UFLOAT", "SFLOAT", 1)
		assert.Equal(t, numeric, after.Components[0].Numeric, format)
		got.Format = format
		assert.Equal(t, src.Info(), got)
	}
}

// requireBlockByBlock checks that each texel of a slice is what its block gives alone.
func requireBlockByBlock(t *testing.T, src, out *texture.Source, level, layer int) {
	format := src.Info().Format
	blockWidth, blockHeight, blockSize := blockOf(format)
	_, _, texelSize := blockOf(out.Info().Format)
	blocks, err := src.Subresource(level, layer, 0)
	require.NoError(t, err)
	texels, err := out.Subresource(level, layer, 0)
	require.NoError(t, err)
	width, height, depth := src.Info().LevelExtent(level)
	for z := range depth {
		for y := 0; y < height; y += blockHeight {
			for x := 0; x < width; x += blockWidth {
				block := blocks.Data[z*blocks.SlicePitch+y/blockHeight*blocks.RowPitch+x/blockWidth*blockSize:]
				info := texture.Info{Format: format, Width: blockWidth, Height: blockHeight}
				alone := decompressed(t, fromBytes(t, info, block[:blockSize]...)).Bytes()
				length := min(blockWidth, width-x) * texelSize
				for row := range min(blockHeight, height-y) {
					got := texels.Data[z*texels.SlicePitch+(y+row)*texels.RowPitch+x*texelSize:][:length]
					if !bytes.Equal(alone[row*blockWidth*texelSize:][:length], got) {
						require.Fail(t, "a block is misplaced", "%v, level %d, at %d,%d,%d", format, level, x, y, z)
					}
				}
			}
		}
	}
}

func TestDecompressPutsEachBlockInItsPlace(t *testing.T) {
	for _, format := range []vk.Format{
		vk.FormatBC1RGBSRGBBlock, vk.FormatBC4SnormBlock, vk.FormatBC6HUfloatBlock, vk.FormatEACR11G11UnormBlock,
		vk.FormatASTC10x6SRGBBlock, vk.FormatASTC12x12SfloatBlock,
	} {
		for _, info := range []texture.Info{
			{Width: 29, Height: 18, Levels: 5, Layers: 2},
			{Type: texture.Type3D, Width: 13, Height: 14, Depth: 3, Levels: 2},
			{Type: texture.Type1D, Width: 50},
			{Width: 1301, Height: 270}, // which takes several bands
		} {
			info.Format = format
			src := randomBlocks(t, info)
			out := decompressed(t, src)
			for level := range src.Info().Levels {
				requireBlockByBlock(t, src, out, level, src.Info().Layers-1)
			}
		}
	}
}

func TestDecompressOfOpenedFiles(t *testing.T) {
	stored := sample("cube array", vk.FormatBC7UnormBlock)
	want := decompressed(t, fromBytes(t, infoOf(stored), stored.Texels...))
	for _, file := range [][]byte{
		testfile.KTX2{}.Write(stored), testfile.KTX2{Scheme: 2}.Write(stored), testfile.DDS{DXGI: 98}.Write(stored),
	} {
		opened, err := texture.OpenReader(bytes.NewReader(file), int64(len(file)))
		require.NoError(t, err)
		assert.Equal(t, want.Bytes(), decompressed(t, opened).Bytes())

		mixed, err := texture.FromLayers(opened, parse(t, file))
		require.NoError(t, err)
		twice, err := texture.FromLayers(want, want)
		require.NoError(t, err)
		assert.Equal(t, twice.Bytes(), decompressed(t, mixed).Bytes())
	}
}

func TestDecompressOfOtherSources(t *testing.T) {
	plain := fromBytes(t, texture.Info{Format: rgba8, Width: 1}, 1, 2, 3, 4)
	assert.Same(t, plain, decompressed(t, plain))

	shape := testfile.Texture{Width: 8, Height: 8, Levels: 1}
	file, texels := testfile.ETC1S{Endpoints: 4, Selectors: 4, Alpha: true}.Write(testfile.KTX2{}, shape)
	assert.Equal(t, texels, decompressed(t, parse(t, file)).Bytes())

	pvrtc := randomBlocks(t, texture.Info{Format: vk.FormatPVRTC14BPPUnormBlockIMG, Width: 8, Height: 8})
	_, err := pvrtc.Decompress(t.Context())
	assert.ErrorIs(t, err, texture.ErrUnsupported)
	_, err = (*texture.Source)(nil).Decompress(t.Context())
	assert.ErrorIs(t, err, texture.ErrInvalidArgument)

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = randomBlocks(t, texture.Info{Format: vk.FormatBC7UnormBlock, Width: 4}).Decompress(ended)
	assert.ErrorIs(t, err, context.Canceled)

	// Its layers share their blocks, so that it takes little memory.
	layer := texture.Texels{Data: make([]byte, 1<<20)}
	huge := texture.Info{Format: vk.FormatASTC12x12SfloatBlock, Width: 3072, Height: 3072, Layers: 100}
	src, err := texture.FromSubresources(huge, slices.Repeat([]texture.Texels{layer}, huge.Layers)...)
	require.NoError(t, err)
	_, err = src.Decompress(t.Context())
	assert.ErrorIs(t, err, texture.ErrTooLarge)
}

func TestReservedBlocks(t *testing.T) {
	zeros := make([]byte, 16)
	for format, want := range map[vk.Format][]byte{
		vk.FormatASTC4x4UnormBlock:  {0xFF, 0, 0xFF, 0xFF},
		vk.FormatASTC4x4SRGBBlock:   {0xFF, 0, 0xFF, 0xFF},
		vk.FormatASTC4x4SfloatBlock: {0, 0x3C, 0, 0, 0, 0x3C, 0, 0x3C},
		vk.FormatBC7UnormBlock:      {0, 0, 0, 0},
	} {
		src := fromBytes(t, texture.Info{Format: format, Width: 4, Height: 4}, zeros...)
		assert.Equal(t, bytes.Repeat(want, 16), decompressed(t, src).Bytes(), format)
	}
}

func TestTheSpecificationsExamplesOfEAC(t *testing.T) {
	for _, c := range []struct {
		format           vk.Format
		base, multiplier byte
		want             int16
	}{
		{format: vk.FormatEACR11UnormBlock, base: 103, multiplier: 2, want: 21386},
		{format: vk.FormatEACR11UnormBlock, base: 103, want: 818<<5 + 818>>6},
		{format: vk.FormatEACR11SnormBlock, base: 60, multiplier: 2, want: 320<<5 + 320>>5},
		{format: vk.FormatEACR11SnormBlock, base: 60, want: 15054},
		{format: vk.FormatEACR11SnormBlock, base: 0x80, multiplier: 1, want: -32767},
		{format: vk.FormatEACR11SnormBlock, base: 0xFF, want: -(18<<5 + 18>>5)},
	} {
		// Each has table 13, and index 3 for every texel.
		block := []byte{c.base, c.multiplier<<4 | 13, 0x6D, 0xB6, 0xDB, 0x6D, 0xB6, 0xDB}
		got := decompressed(t, fromBytes(t, texture.Info{Format: c.format, Width: 1}, block...))
		assert.Equal(t, c.want, int16(binary.LittleEndian.Uint16(got.Bytes())), "%+v", c)
	}
}

func TestImageOfACompressedTexture(t *testing.T) {
	const red, blue = 0xF800, 0x001F
	flat := func(colour uint16) []byte {
		return append(binary.LittleEndian.AppendUint16(nil, colour), 0, 0, 0, 0, 0, 0)
	}
	info := texture.Info{Format: vk.FormatBC1RGBUnormBlock, Type: texture.Type3D, Width: 3, Height: 2, Depth: 2}
	img, err := fromBytes(t, info, slices.Concat(flat(red), flat(blue))...).Image(0, 1)
	require.NoError(t, err)
	assert.Equal(t, 3, img.Bounds().Dx())
	assert.Equal(t, color.NRGBA{B: 255, A: 255}, img.At(2, 1))
}

// decodedByAstcenc returns the halves that Arm's reference decoder gives in its HDR profile.
func decodedByAstcenc(t *testing.T, src *texture.Source) []byte {
	info, folder := src.Info(), t.TempDir()
	in, out := filepath.Join(folder, "in.astc"), filepath.Join(folder, "out.ktx")
	width, height, _ := blockOf(info.Format)
	file := testfile.ASTC([3]int{width, height, 1}, [3]int{info.Width, info.Height, 1}, src.Bytes())
	require.NoError(t, os.WriteFile(in, file, 0o600))
	report, err := exec.CommandContext(t.Context(), "astcenc", "-dH", in, out, "-silent", "-j", "1").CombinedOutput()
	require.NoError(t, err, "%s", report)
	decoded, err := texture.Load(out)
	require.NoError(t, err)
	require.Equal(t, vk.FormatR16G16B16A16Sfloat, decoded.Info().Format)
	return decoded.Bytes()
}

func TestASTCHDRAgreesWithAstcenc(t *testing.T) {
	if _, err := exec.LookPath("astcenc"); err != nil {
		t.Skip("astcenc is not installed; scripts/test installs it")
	}
	for format := vk.FormatASTC4x4SfloatBlock; format <= vk.FormatASTC12x12SfloatBlock; format++ {
		width, height, _ := blockOf(format)
		src := randomBlocks(t, texture.Info{Format: format, Width: 64 * width, Height: 48 * height})
		got := decompressed(t, src).Bytes()
		want := decodedByAstcenc(t, src)
		require.Len(t, got, len(want))
		for at := 0; at < len(got); at += 8 {
			texel := binary.LittleEndian.Uint64(want[at:])
			if texel&0x7FFF > 0x7C00 { // the specification lets the error colour be NaN too
				texel = 0x3C003C0000003C00
			}
			if ours := binary.LittleEndian.Uint64(got[at:]); ours != texel {
				x, y := at/8%(64*width), at/8/(64*width)
				block := src.Bytes()[16*(y/height*64+x/width):][:16]
				require.Fail(t, "a texel differs", "%v: %016x and not %016x, from %x", format, ours, texel, block)
			}
		}
	}
}

// fuzzBlocks decodes any bytes as a row of blocks of each format of a family.
func fuzzBlocks(f *testing.F, family ...string) {
	formats := slices.DeleteFunc(samples.Decompressible(), func(format vk.Format) bool {
		return !slices.ContainsFunc(family, func(name string) bool { return strings.Contains(format.String(), name) })
	})
	for n, format := range formats {
		f.Add(uint8(n), randomBlocks(f, texture.Info{Format: format, Width: 96}).Bytes())
	}
	f.Fuzz(func(t *testing.T, choice uint8, data []byte) {
		format := formats[int(choice)%len(formats)]
		width, height, size := blockOf(format)
		count := len(data) / size
		if count == 0 {
			return
		}
		src := fromBytes(t, texture.Info{Format: format, Width: count*width - 1, Height: height}, data[:count*size]...)
		requireBlockByBlock(t, src, decompressed(t, src), 0, 0)
	})
}

func FuzzS3TC(f *testing.F) { fuzzBlocks(f, "BC1", "BC2", "BC3") }
func FuzzRGTC(f *testing.F) { fuzzBlocks(f, "BC4", "BC5") }
func FuzzBC6H(f *testing.F) { fuzzBlocks(f, "BC6H") }
func FuzzBC7(f *testing.F)  { fuzzBlocks(f, "BC7") }
func FuzzETC2(f *testing.F) { fuzzBlocks(f, "ETC2", "EAC") }

func FuzzASTCBlocks(f *testing.F) { fuzzBlocks(f, "ASTC") }
