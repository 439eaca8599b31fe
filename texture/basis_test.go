package texture_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

var (
	targets    = []texture.Target{texture.TargetRGBA8, texture.TargetBC7, texture.TargetETC2, texture.TargetASTC}
	someETC1S  = testfile.ETC1S{Endpoints: 300, Selectors: 45, History: 8, Alpha: true}
	smallImage = testfile.Texture{Width: 21, Height: 10, Levels: 2}
)

func transcoded(t testing.TB, src *texture.Source, target texture.Target) *texture.Source {
	t.Helper()
	out, err := src.Transcode(t.Context(), target)
	require.NoError(t, err)
	return out
}

// everyMode gives blocks of each mode in turn, and of each partition.
func everyMode() func(int) []byte {
	random := rand.New(rand.NewPCG(1, 5))
	return func(n int) []byte { return testfile.UASTCModes[n%19].Block(random, n/19) }
}

func TestUASTCLayoutOfEveryMode(t *testing.T) {
	// From the specification's summary of each mode, and its anchors for partition 0.
	for number, m := range map[int]struct {
		endsAt, ends, endBits, weightBits, planes int
		hasDigits                                 bool
		anchors                                   []int
	}{
		0: {29, 6, 6, 4, 1, true, nil}, 1: {21, 6, 8, 2, 1, false, nil}, 2: {25, 12, 4, 3, 1, false, []int{2}},
		3: {53, 18, 2, 2, 1, true, []int{8, 10}}, 4: {53, 12, 3, 2, 1, true, []int{2}}, 5: {20, 6, 8, 3, 1, false, nil},
		6: {36, 6, 5, 2, 2, true, nil}, 7: {53, 12, 3, 2, 1, true, []int{4}}, 9: {33, 16, 4, 2, 1, false, []int{2}},
		10: {33, 8, 4, 4, 1, true, nil}, 11: {34, 8, 4, 2, 2, true, nil}, 12: {33, 8, 6, 3, 1, true, nil},
		13: {30, 8, 8, 1, 2, false, nil}, 14: {28, 8, 8, 2, 1, false, nil}, 15: {30, 4, 8, 4, 1, false, nil},
		16: {34, 8, 8, 2, 1, false, []int{2}}, 17: {29, 4, 8, 2, 2, false, nil}, 18: {19, 6, 5, 5, 1, false, nil},
	} {
		var block testfile.Bits
		block.Put(testfile.UASTCModes[number].Code, m.endsAt)
		for end := range m.ends { // from 0 to 255
			block.Put(end%2*map[bool]int{true: 1, false: 255}[m.hasDigits], m.endBits)
		}
		random := rand.New(rand.NewPCG(uint64(number), 0))
		want := []float64{}
		for texel := range 16 {
			var values []float64
			for range m.planes {
				count := m.weightBits
				if texel == 0 || slices.Contains(m.anchors, texel) {
					count--
				}
				weight := random.IntN(1 << count)
				block.Put(weight, count)
				values = append(values, 255*float64(weight)/float64(int(1)<<m.weightBits-1))
			}
			first, second := values[0], values[m.planes-1]
			switch {
			case number == 17:
				want = append(want, first, first, first, second)
			case number < 8 || number == 18:
				want = append(want, second, first, first, 255)
			default:
				want = append(want, second, first, first, first)
			}
		}
		block.Put(0, 128-block.Count)
		src := parse(t, testfile.KTX2{}.UASTC(testfile.Texture{Width: 4, Height: 4, Levels: 1}, func(int) []byte {
			return block.Bytes
		}))
		assert.InDeltaSlice(t, want, transcoded(t, src, texture.TargetRGBA8).Bytes(), 4.5, "mode %d", number)
		assert.Equal(t, number < 8 || number == 18, src.Info().Format == vk.FormatR8G8B8Unorm,
			"mode %d is opaque or not", number)
	}
}

func TestSolidAndInvalidUASTC(t *testing.T) {
	for want, start := range map[string]uint64{
		"\x01\x02\x03\x04":     0x17 | 0x04030201<<5,
		"\xFF\x00\xFF\xFF":     0x45,          // a reserved mode
		"\xFF\x00\xFF\xFF too": 0x1D | 30<<20, // a partition past the last
	} {
		block := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, start), 0)
		src := parse(t,
			testfile.KTX2{}.UASTC(testfile.Texture{Width: 3, Height: 2, Levels: 1}, func(int) []byte { return block }))
		assert.Equal(t, bytes.Repeat([]byte(want[:4]), 6), transcoded(t, src, texture.TargetRGBA8).Bytes())
	}
}

// The hashes were recorded while the transcoder matched the reference in all of TestManifestOfBasis. They hold it to
// that where those files are not to be had.
func TestUASTCTargetsStayExact(t *testing.T) {
	src := parse(t, testfile.KTX2{}.UASTC(testfile.Texture{Width: 4 * 19, Height: 4 * 120, Levels: 1}, everyMode()))
	for n, want := range []string{"28bcc7e1ec5f98be", "ebb0f477217a0154", "118cf64b128b8d5d", "3a1b89964e3af8cb"} {
		assert.Equal(t, want, fmt.Sprintf("%.8x", sha256.Sum256(transcoded(t, src, targets[n]).Bytes())), targets[n])
	}
}

func TestUASTCOfEveryShape(t *testing.T) {
	all := maps.Clone(shapes)
	all["bands"] = testfile.Texture{Width: 301, Height: 250, Levels: 3}
	for name, shape := range all {
		next, blocks := everyMode(), [][]byte{}
		file := testfile.KTX2{Scheme: schemes[len(name)%3], SRGB: true}.UASTC(shape, func(n int) []byte {
			blocks = append(blocks, next(n+8))
			return blocks[n]
		})
		src := parse(t, file)
		// The same blocks, one below another, give each one's texels.
		column := parse(t, testfile.KTX2{}.UASTC(testfile.Texture{Width: 4, Height: 4 * len(blocks), Levels: 1},
			func(n int) []byte { return blocks[n] }))
		rest := transcoded(t, column, texture.TargetRGBA8).Bytes()
		want := []byte{}
		for level := range src.Info().Levels {
			width, height, depth := src.Info().LevelExtent(level)
			for range depth * src.Info().Layers {
				for n := range width * height {
					x, y := n%width, n/width
					want = append(want, rest[64*(y/4*((width+3)/4)+x/4)+16*(y%4)+4*(x%4):][:4]...)
				}
				rest = rest[64*((width+3)/4)*((height+3)/4):]
			}
		}
		for _, target := range targets {
			got, err := src.Transcode(make(workers.Helpers, 3).Lend(t.Context()), target)
			require.NoError(t, err)
			requireCoherent(t, got)
			foreseen, err := src.Info().Transcoded(target)
			require.NoError(t, err)
			require.Equal(t, foreseen, got.Info())
			shape.Format = srgb8
			if target == texture.TargetRGBA8 {
				require.Equal(t, infoOf(shape), got.Info())
				require.True(t, bytes.Equal(want, got.Bytes()), name)
			} else {
				require.True(t, bytes.Equal(transcoded(t, column, target).Bytes(), got.Bytes()),
					"%s as %s", name, target)
			}
		}
	}
}

func TestManySmallImagesOfUASTCCostNoMoreThanOneLarge(t *testing.T) {
	block := testfile.UASTCModes[0].Block(rand.New(rand.NewPCG(1, 1)), 0)
	file := testfile.KTX2{}.UASTC(testfile.Texture{Width: 4, Height: 4, Depth: 32768, Levels: 1}, func(int) []byte {
		return block
	})
	assert.Less(t, allocated(func() { transcoded(t, parse(t, file), texture.TargetASTC) }), int64(len(file))*5/4)
}

func TestETC1SOfEveryShapeAndPrediction(t *testing.T) {
	all := maps.Clone(shapes)
	all["long runs"] = testfile.Texture{Width: 403, Height: 90, Levels: 2}
	for name, shape := range all {
		for _, kind := range []testfile.ETC1S{
			someETC1S, {Endpoints: 1, Selectors: 1},
			{Endpoints: 9, Selectors: 2000, History: 1, Grey: true, PlainSelectors: true},
			{Endpoints: 5000, Selectors: 6, History: 64},
		} {
			file, want := kind.Write(testfile.KTX2{}, shape)
			src := parse(t, file)
			require.Equal(t, texture.BasisETC1S, src.Info().Basis)
			got := transcoded(t, src, texture.TargetRGBA8)
			shape.Format = rgba8
			require.Equal(t, infoOf(shape), got.Info())
			require.True(t, bytes.Equal(want, got.Bytes()), "%s of %+v", name, kind)
			require.Equal(t, map[bool]vk.Format{
				false: vk.FormatETC2R8G8B8UnormBlock, true: vk.FormatETC2R8G8B8A8UnormBlock,
			}[kind.Alpha],
				transcoded(t, src, texture.TargetETC2).Info().Format)
			requireCoherent(t, transcoded(t, src, texture.TargetBC7))
		}
	}
}

func TestBasisDataIsNeverTakenForTexels(t *testing.T) {
	etc1s, _ := someETC1S.Write(testfile.KTX2{}, testfile.Texture{Width: 8, Height: 8, Levels: 1})
	for _, file := range [][]byte{etc1s, testfile.KTX2{}.UASTC(smallImage, everyMode())} {
		src := parse(t, file)
		assert.Nil(t, src.Bytes())
		for _, err := range []error{
			second(src.Subresource(0, 0, 0)), second(src.WriteTo(io.Discard)), second(src.Image(0, 0)),
			second(texture.FromLayers(src)),
			second(src.WithMips(t.Context(), texture.MipOptions{})),
		} {
			require.ErrorIs(t, err, texture.ErrBasis)
			require.ErrorContains(t, err, "Source.Transcode")
		}
		size, _ := src.Info().Size()
		require.ErrorIs(t, second(texture.FromBytes(src.Info(), make([]byte, size))), texture.ErrInvalidArgument)
		require.ErrorIs(t, second(src.Transcode(t.Context(), "dxt1")), texture.ErrInvalidArgument)
		require.ErrorContains(t, second(texture.Loader{Premultiply: true}.Parse(file)), "Loader.Premultiply")
		require.ErrorIs(t, second(texture.Loader{MaxBytes: 255}.Parse(file)), texture.ErrTooLarge)

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		require.ErrorIs(t, second(src.Transcode(ctx, texture.TargetBC7)), context.Canceled)
		plain := transcoded(t, src, texture.TargetRGBA8)
		assert.Same(t, plain, transcoded(t, plain, texture.TargetBC7))
	}
	require.ErrorIs(t, second(parse(t, etc1s).Transcode(t.Context(), texture.TargetASTC)), texture.ErrUnsupported)
}

func globalData(file []byte) int { return int(binary.LittleEndian.Uint32(file[64:])) }

func TestBasisThatCannotBeRead(t *testing.T) {
	in := sample("2D", vk.FormatBC7UnormBlock)
	frames, _ := someETC1S.Write(testfile.KTX2{}, testfile.Texture{Width: 4, Height: 4, Levels: 1, Layers: 2})
	for text, file := range map[string][]byte{
		"video":    testfile.Patch(frames, globalData(frames)+40, 2),
		"HDR":      testfile.Patch(testfile.KTX2{Model: 168, Scheme: 4}.Write(in), ktx2Format, 0),
		"XUASTC":   testfile.Patch(testfile.KTX2{Model: 169, Scheme: 5}.Write(in), ktx2Format, 0),
		"scheme 2": testfile.Patch(testfile.KTX2{Model: 163, Scheme: testfile.Zstd}.Write(in), ktx2Format, 0),
		".basis":   []byte("sB\x13\x00\x4D\x00 and so on"),
	} {
		requireRefused(t, file, texture.ErrBasis, text)
		requireRefused(t, file, texture.ErrUnsupported, "convert the file")
	}
	// This one is plain ASTC as well.
	hdr := sample("2D", vk.FormatASTC4x4SfloatBlock)
	requireTexture(t, hdr, testfile.KTX2{Model: 167}.Write(hdr))
}

func TestDamagedETC1S(t *testing.T) {
	shape := testfile.Texture{Width: 40, Height: 40, Levels: 1}
	file, _ := someETC1S.Write(testfile.KTX2{}, shape)
	careless, _ := testfile.ETC1S{Endpoints: 4, Selectors: 4, Careless: true}.Write(testfile.KTX2{}, shape)
	global := globalData(file)
	for want, file := range map[string][]byte{
		"outside the image":         careless,
		"its codebook lacks":        testfile.Patch(file, global, 20|45<<16),
		"its colour, at row":        testfile.Patch(file, global+28, 30),
		"its alpha, at row":         testfile.Patch(file, global+36, 30),
		"runs past the level":       testfile.Patch(file, global+24, 1<<32-1),
		"cannot be codebooks":       testfile.Patch(file, global, 65535|45<<16),
		"the endpoints: truncated":  testfile.Patch(file, global, 900|45<<16),
		"the selectors: truncated":  testfile.Patch(file, global, 300|90<<16),
		"tables: truncated":         testfile.Patch(file, global+12, 3),
		"for the BasisLZ global":    testfile.Patch(file, global+4, 1<<32-1),
		"the header of the BasisLZ": testfile.Patch(file, 64, 1<<32-1, 1<<32-1),
	} {
		src, err := texture.Parse(file)
		if err == nil {
			_, err = src.Transcode(t.Context(), texture.TargetRGBA8)
		}
		require.ErrorIs(t, err, texture.ErrMalformed, want)
		assert.ErrorContains(t, err, want)
	}
	for _, file := range [][]byte{
		file, testfile.KTX2{}.UASTC(shape, everyMode()), testfile.KTX2{Scheme: testfile.Zstd}.UASTC(shape, everyMode()),
	} {
		huge := testfile.Patch(file, ktx2Width, 20000, 20000)
		assert.Less(t, allocated(func() {
			require.ErrorIs(t, second(texture.Loader{MaxBytes: 1 << 40}.Parse(huge)), texture.ErrMalformed)
		}), int64(8<<20))
	}
}

// FuzzUASTC goes straight to the blocks; FuzzKTX2 covers their container.
func FuzzUASTC(f *testing.F) {
	next := everyMode()
	for n := range 19 {
		f.Add(byte(n), slices.Concat(next(n), next(n+20)))
	}
	f.Fuzz(func(t *testing.T, side byte, blocks []byte) {
		blocks = slices.Concat(blocks, make([]byte, 64))
		shape := testfile.Texture{Width: 1 + int(side%8), Height: 1 + int(side/8%8), Levels: 1}
		requireSoundOutcome(t, testfile.KTX2{}.UASTC(shape, func(n int) []byte { return blocks[16*n:][:16] }))
	})
}

func FuzzETC1S(f *testing.F) {
	var seeds [][]byte
	for _, kind := range []testfile.ETC1S{
		{Endpoints: 5, Selectors: 4, History: 4, Alpha: true},
		{Endpoints: 2, Selectors: 2, Grey: true, PlainSelectors: true},
	} {
		for _, shape := range []testfile.Texture{{Width: 37, Height: 10, Levels: 2}, shapes["3D"], shapes["1D array"]} {
			file, _ := kind.Write(testfile.KTX2{}, shape)
			seeds = append(seeds, file)
		}
	}
	fuzzParse(f, 16, seeds)
}
