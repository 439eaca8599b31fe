package texture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/adler32"
	"image"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// fuzzParse holds the magic number fixed, so that every input reaches one parser.
func fuzzParse(f *testing.F, magicLength int, seeds [][]byte) {
	magic := seeds[0][:magicLength:magicLength]
	for _, seed := range seeds {
		f.Add(seed[magicLength:])
	}
	f.Fuzz(func(t *testing.T, rest []byte) { requireSoundOutcome(t, append(magic, rest...)) })
}

func requireSoundOutcome(t *testing.T, file []byte) {
	before := bytes.Clone(file)
	odd := len(file)%2 == 1
	loader := texture.Loader{MaxBytes: 6 << 20, MaxLayers: 256, Linear: odd, FlipVertically: odd}
	loader.Premultiply = len(file)%7 == 0
	var w wish
	if len(file)%3 == 0 {
		w.mips = new(texture.MipOptions)
	}
	requireOpenAgrees(t, loader, file, w)
	src, err := loader.Parse(file)
	require.True(t, bytes.Equal(before, file), "the file was changed")
	if err == nil && src.Info().Basis != "" {
		for _, target := range targets[1:] {
			if _, err := src.Transcode(t.Context(), target); err != nil {
				require.True(t, errors.Is(err, texture.ErrMalformed) || target == texture.TargetASTC, err)
			}
		}
		src, err = src.Transcode(t.Context(), texture.TargetRGBA8)
	}
	if err == nil {
		requireCoherent(t, src)
		return
	}
	require.True(t, errors.Is(err, texture.ErrMalformed) || errors.Is(err, texture.ErrTooLarge) ||
		errors.Is(err, texture.ErrUnsupported), err)
	require.NotErrorIs(t, err, texture.ErrInvalidArgument)
	require.False(t, strings.ContainsFunc(err.Error(), func(r rune) bool { return !strconv.IsPrint(r) }), "%q", err)
}

// requireCoherent checks that every way of reading a Source gives the same texels.
func requireCoherent(t *testing.T, src *texture.Source) {
	info := src.Info()
	normal, err := info.Normalize()
	require.NoError(t, err)
	require.True(t, normal == info)

	var parts []texture.Texels
	for level := range info.Levels {
		for layer := range info.Layers {
			for aspects := info.Format.Aspects(); aspects != 0; aspects &= aspects - 1 {
				part, err := src.Subresource(level, layer, aspects&^(aspects-1))
				require.NoError(t, err)
				parts = append(parts, part)
			}
		}
	}
	gathered, err := texture.FromSubresources(info, parts...)
	require.NoError(t, err)
	var written bytes.Buffer
	_, err = gathered.WriteTo(&written)
	require.NoError(t, err)
	require.True(t, bytes.Equal(src.Bytes(), written.Bytes()))
	_, err = texture.FromBytes(info, src.Bytes())
	require.NoError(t, err)

	if written.Len() < 1<<12 {
		if _, err := src.Image(info.Levels-1, info.Layers-1); err != nil {
			require.ErrorIs(t, err, texture.ErrUnsupported)
		}
	}
}

var (
	seedPairs        = [][2]string{{"KTXorientation", "ru"}, {"KTXswizzle", "rrrg"}}
	seedDepthStencil = testfile.Texture{Format: vk.FormatD24UnormS8Uint, Width: 3, Height: 2, Levels: 2}.Random()
)

func FuzzKTX2(f *testing.F) {
	seeds := [][]byte{
		testfile.KTX2{}.Write(seedDepthStencil),
		testfile.KTX2{Scheme: testfile.Zstd}.Write(testfile.Texture{
			Format: rgba8, Width: 1100, Height: 1100, Levels: 1,
		}.Flat()),
		testfile.KTX2{}.UASTC(smallImage, everyMode()),
		testfile.Patch(testfile.KTX2{Pairs: [][2]string{{"KTXdxgiFormat__", "\x1C\x00\x00\x00"}}}.Write(sample("2D",
			rgba8)), 12, 0),
	}
	for shape := range shapes {
		seeds = append(seeds,
			testfile.KTX2{Pairs: seedPairs}.Write(sample(shape, vk.FormatR8G8Unorm)),
			testfile.KTX2{Scheme: testfile.Zstd}.Write(sample(shape, vk.FormatBC7SRGBBlock).Flat()),
			testfile.KTX2{Scheme: testfile.Zlib}.Write(sample(shape, vk.FormatR16Sfloat).Flat()))
	}
	fuzzParse(f, 12, seeds)
}

func FuzzKTX1(f *testing.F) {
	tight, bigEndian := glR8, glRGB16
	tight.TightRows = true
	tight.Pairs = seedPairs
	bigEndian.BigEndian = 2
	seeds := [][]byte{
		testfile.KTX1{Internal: 0x88F0, Format: 0x84F9, Type: 0x84FA}.Write(seedDepthStencil),
		testfile.KTX1{Internal: 0x8C02}.Write(testfile.Texture{
			Format: vk.FormatPVRTC14BPPUnormBlockIMG, Width: 8, Height: 8, Levels: 1,
		}.Random()),
	}
	for shape := range shapes {
		seeds = append(seeds,
			glR8.Write(sample(shape, vk.FormatR8Unorm)), tight.Write(sample(shape, vk.FormatR8Unorm)),
			bigEndian.Write(sample(shape, vk.FormatR16G16B16Unorm)),
			glBC1.Write(sample(shape, vk.FormatBC1RGBAUnormBlock)))
	}
	fuzzParse(f, 12, seeds)
}

func FuzzDDS(f *testing.F) {
	padded := ddsRGB8
	padded.PadRows = true
	seeds := [][]byte{
		testfile.DDS{DXGI: 45}.Write(seedDepthStencil),
		testfile.DDS{DXGI: 103}.Write(testfile.Texture{Format: rgba8, Width: 6, Height: 4, Levels: 1}.Random()),
	}
	for shape := range shapes {
		seeds = append(seeds,
			testfile.DDS{DXGI: 61}.Write(sample(shape, vk.FormatR8Unorm)),
			testfile.DDS{FourCC: "DXT1"}.Write(sample(shape, vk.FormatBC1RGBAUnormBlock)),
			padded.Write(sample(shape, vk.FormatR8G8B8Unorm)))
	}
	fuzzParse(f, 4, seeds)
}

func FuzzPicture(f *testing.F) {
	seeds := [][]byte{testfile.WebP(testfile.FlatVP8L(3, 2, 1, 2, 3, 4))}
	for _, kind := range pictureKinds {
		for _, img := range []image.Image{
			noise(image.NewNRGBA(image.Rect(0, 0, 5, 3))), noise(image.NewGray16(image.Rect(0, 0, 9, 2))),
		} {
			seeds = append(seeds, testfile.Picture(kind, img))
		}
	}
	fuzzParse(f, 0, seeds)
}

func FuzzPNG(f *testing.F) {
	fuzzParse(f, 8, pngKinds(rand.New(rand.NewPCG(1, 1)), 9))
}

// FuzzPNGPixels gets past the checksums, and compares with the standard library.
func FuzzPNGPixels(f *testing.F) {
	for _, colour := range []byte{0, 2, 3, 4, 6} {
		p := testfile.PNG{Width: 5, Height: 3, Colour: colour, Depth: 8, Interlaced: colour > 2}
		f.Add(byte(4), byte(2), colour, byte(3), p.Interlaced, []byte("abcdef"), make([]byte, 2+colour&2*2),
			p.Rows(rand.New(rand.NewPCG(1, 1))))
	}
	f.Fuzz(func(t *testing.T, width, height, colour, depth byte, interlaced bool, palette, transparency, rows []byte) {
		p := testfile.PNG{
			Width:      1 + int(width%20),
			Height:     1 + int(height%20),
			Colour:     colour % 7,
			Depth:      1 << (depth % 5),
			Interlaced: interlaced,
		}
		for n, body := range [][]byte{palette, transparency} {
			if len(body) > 0 {
				p.Chunks = append(p.Chunks, testfile.PNGChunk([]string{"PLTE", "tRNS"}[n], body)...)
			}
		}
		// A stored block needs no compressor. Padding the rows to their length lets most inputs load.
		if p.Colour != 1 && p.Colour != 5 {
			length := len(p.Rows(rand.New(rand.NewPCG(1, 1))))
			rows = slices.Concat(rows, make([]byte, length))[:length]
		}
		rows = rows[:min(len(rows), 1<<15)]
		stream := slices.Concat([]byte{
			0x78, 1, 1, byte(len(rows)), byte(len(rows) >> 8), ^byte(len(rows)), ^byte(len(rows) >> 8),
		}, rows)
		if file := p.Write(binary.BigEndian.AppendUint32(stream, adler32.Checksum(rows))); !requireSameAsStandardPNG(t,
			file) {
			requireSoundOutcome(t, file)
		}
	})
}

func FuzzJPEG(f *testing.F) {
	var seeds [][]byte
	for _, sampling := range [][][2]int{
		sampling420, {{1, 1}}, {{3, 1}, {1, 2}, {2, 4}}, {{2, 1}, {1, 1}, {1, 1}, {2, 1}},
	} {
		for _, coding := range codings(sampling)[:6] {
			coding.Segments = adobe(byte(coding.Restart))
			seeds = append(seeds, coding.Write(17, 9, slopes))
		}
	}
	fuzzParse(f, 2, seeds)
}

func FuzzTGA(f *testing.F) {
	var seeds [][]byte
	for n, kind := range tgaKinds {
		h := kind.header
		h.Width = 3
		h.Height = 2
		h.Kind |= byte(n % 2 * 8)
		seeds = append(seeds, append(h.Write(pattern(kind.pixels, 3, 2, false, false)),
			"\x12\x00\x00\x00\x00\x00\x00\x00TRUEVISION-XFILE.\x00"...))
	}
	fuzzParse(f, 0, seeds)
}

func FuzzRadiance(f *testing.F) {
	pixels := pattern("\x80\x40\x00\x7F\x01\x01\x01\x01", 8, 2, true, false)
	fuzzParse(f, 10, [][]byte{
		testfile.Radiance("-Y 2 +X 8", 8, true, pixels), testfile.Radiance("-X 2 +Y 8", 8, false, pixels),
	})
}

func FuzzASTC(f *testing.F) {
	fuzzParse(f, 4, [][]byte{testfile.ASTC([3]int{6, 5, 1}, [3]int{7, 5, 2}, make([]byte, 64))})
}
