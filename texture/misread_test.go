package texture_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Files that other programs' users have reported, and files of the same kinds.

// reported is an entry of the manifest of reported files. It has the fields that suit its kind.
type reported struct {
	File       string
	RGBA       []float64
	RGB        [][]float64
	Levels     []string    `json:"whole_levels_hex"`
	LastMip    []float64   `json:"last_mip"`
	LastMipXY  []float64   `json:"last_mip_xy"`
	Colours    [][]float64 `json:"colour_of_each_level"`
	EveryTexel []float64   `json:"every_texel"`
}

// storedNumbers returns the channels of each texel of a level: bytes as they are, and halves by their values.
func storedNumbers(t *testing.T, src *texture.Source, level int) (texels [][]float64) {
	format, _ := src.Info().Format.Info()
	for _, texel := range plainOf(t, src, level, 0).texels {
		for n := 0; n < 4 && format.Components[0].Bits == 8; n++ {
			if n < 3 && format.Components[0].Numeric == "SRGB" {
				texel[n] = codeOf(texel[n])
			}
			texel[n] = math.Round(255 * texel[n])
		}
		texels = append(texels, texel[:])
	}
	return texels
}

func TestManifestOfReportedFiles(t *testing.T) {
	folder, records := sharedFolder[reported](t, "files")
	for _, r := range records {
		t.Run(r.File, func(t *testing.T) {
			isNormalMap := strings.HasPrefix(r.File, "normal")
			loader := texture.Loader{Linear: isNormalMap, AlreadyPremultiplied: r.File == "premultiplied.png"}
			src, err := loader.Open(filepath.Join(folder, r.File))
			require.NoError(t, err)
			r.check(t, src, texture.MipOptions{NormalMap: isNormalMap, AlphaIsData: r.File == "alpha-is-data.png"})
		})
	}
}

func (r reported) check(t *testing.T, src *texture.Source, mips texture.MipOptions) {
	switch {
	case r.RGBA != nil:
		assert.Equal(t, r.RGBA, slices.Concat(storedNumbers(t, src, 0)...))
	case r.RGB != nil:
		for n, texel := range storedNumbers(t, src, 0) {
			assert.Equal(t, r.RGB[n], texel[:3])
		}
	case r.Levels != nil:
		assert.Equal(t, len(r.Levels), src.Info().Levels)
		assert.Equal(t, strings.Join(r.Levels, ""), hex.EncodeToString(src.Bytes()))
	case r.LastMip != nil || r.LastMipXY != nil:
		out := withMips(t, src, mips)
		want := slices.Concat(r.LastMip, r.LastMipXY)
		assert.Equal(t, want, storedNumbers(t, out, out.Info().Levels-1)[0][:len(want)])
	case r.Colours != nil:
		for level, want := range r.Colours {
			assert.Equal(t, want, storedNumbers(t, src, level)[0])
		}
	default:
		for _, texel := range storedNumbers(t, decompressed(t, src), 0) {
			assert.Equal(t, r.EveryTexel, texel)
		}
	}
}

func floatTexels(values ...float32) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return data
}

func TestAFlatNormalMapStaysFlat(t *testing.T) {
	const rgba32, rg32 = vk.FormatR32G32B32A32Sfloat, vk.FormatR32G32Sfloat
	for _, c := range []struct {
		name   string
		format vk.Format
		texel  []byte
	}{
		{name: "y in alpha", format: rgba8, texel: []byte{128, 128, 128, 128}},
		{name: "y in alpha, tilted", format: vk.FormatB8G8R8A8Unorm, texel: []byte{200, 200, 200, 90}},
		{name: "y in alpha, signed", format: vk.FormatR8G8B8A8Snorm, texel: []byte{50, 50, 50, 0xF0}},
		{name: "y in alpha, floats", format: rgba32, texel: floatTexels(0.75, 0.75, 0.75, 0.875)},
		{name: "blue 0", format: rgba8, texel: []byte{230, 128, 0, 255}},
		{name: "blue 0, level", format: vk.FormatR8G8B8Unorm, texel: []byte{130, 120, 0}},
		{name: "blue first", format: vk.FormatB8G8R8A8Unorm, texel: []byte{0, 60, 200, 7}},
		{name: "blue 128", format: rgba8, texel: []byte{128, 128, 128, 255}},
		{name: "blue 255", format: rgba8, texel: []byte{230, 100, 255, 255}},
		{name: "floats from 0", format: rgba32, texel: floatTexels(0.5, 0.5, 1, 1)},
		{name: "floats from 0, tilted", format: rgba32, texel: floatTexels(0.8, 0.5, 0.9, 1)},
		{name: "floats from 0, blue 0", format: rgba32, texel: floatTexels(0.875, 0.75, 0, 1)},
		{name: "two floats from 0", format: rg32, texel: floatTexels(0.875, 0.75)},
		{name: "floats from -1", format: rgba32, texel: floatTexels(0.6, 0, 0.8, 1)},
	} {
		t.Run(c.name, func(t *testing.T) {
			stored := testfile.Texture{Format: c.format, Width: 6, Height: 5, Levels: 1}
			stored.Texels = bytes.Repeat(c.texel, 30)
			file := testfile.KTX2{}.Write(stored)
			requireOpenAgrees(t, texture.Loader{}, file, wish{mips: &texture.MipOptions{NormalMap: true}})
			out := withMips(t, parse(t, file), texture.MipOptions{NormalMap: true})
			assert.InDeltaSlice(t, plainOf(t, out, 0, 0).texels[0][:], plainOf(t, out, 2, 0).texels[0][:], 1e-6)
		})
	}
}

// bumps returns a map of random unit vectors, of which encode makes texels.
func bumps(t *testing.T, encode func(x, y, z uint8) [4]uint8) *texture.Source {
	random := rand.New(rand.NewPCG(3, 4))
	code := func(value float64) uint8 { return uint8(math.Round(127.5 * (value + 1))) }
	var data []byte
	for range 16 * 16 {
		x, y := 1.3*random.Float64()-0.6, 1.3*random.Float64()-0.6
		texel := encode(code(x), code(y), code(math.Sqrt(1-x*x-y*y)))
		data = append(data, texel[:]...)
	}
	return fromBytes(t, texture.Info{Format: rgba8, Width: 16, Height: 16}, data...)
}

func TestEachEncodingOfNormalsGivesTheSameVectors(t *testing.T) {
	secondLevel := func(encode func(x, y, z uint8) [4]uint8) []byte {
		return levelOf(t, withMips(t, bumps(t, encode), texture.MipOptions{NormalMap: true}), 1)
	}
	want := secondLevel(func(x, y, z uint8) [4]uint8 { return [4]uint8{x, y, z, 255} })
	noBlue := secondLevel(func(x, y, _ uint8) [4]uint8 { return [4]uint8{x, y, 0, 255} })
	yInAlpha := secondLevel(func(x, y, _ uint8) [4]uint8 { return [4]uint8{x, x, x, y} })
	for at := 0; at < len(want); at += 4 {
		x, y := want[at], want[at+1]
		assert.InDeltaSlice(t, []byte{x, y, 0, 255}, noBlue[at:at+4], 1)
		assert.InDeltaSlice(t, []byte{x, x, x, y}, yInAlpha[at:at+4], 1)
	}
}

func TestBlankAreasDoNotChangeHowNormalsAreRead(t *testing.T) {
	normals := bumps(t, func(x, y, z uint8) [4]uint8 { return [4]uint8{x, y, z, 255} })
	level := fromBytes(t, normals.Info(), bytes.Repeat([]byte{128, 128, 255, 255}, 256)...)
	for _, whole := range []*texture.Source{normals, level} {
		want := levelOf(t, withMips(t, whole, texture.MipOptions{NormalMap: true}), 1)
		for _, blank := range [][]byte{{0, 0, 0, 0}, {0, 0, 0, 255}, {128, 128, 128, 255}, {255, 255, 255, 255}} {
			data := bytes.Clone(whole.Bytes())
			copy(data, bytes.Repeat(blank, 16*14))
			got := withMips(t, fromBytes(t, whole.Info(), data...), texture.MipOptions{NormalMap: true})
			assert.Equal(t, want[7*8*4:], levelOf(t, got, 1)[7*8*4:], "%v", blank)
		}
	}
}

func TestMipsThatAreNotWeightedByAlpha(t *testing.T) {
	picture := testfile.Paint(2, 1, func(x, _ int) color.NRGBA {
		return [...]color.NRGBA{{R: 255, A: 255}, {B: 255}}[x]
	})
	file := testfile.Picture("png", picture)
	assert.Equal(t, []byte{255, 0, 0, 128}, levelOf(t, withMips(t, parse(t, file), texture.MipOptions{}), 1))
	unweighted := []byte{188, 0, 188, 128}
	assert.Equal(t, unweighted, levelOf(t, withMips(t, parse(t, file), texture.MipOptions{AlphaIsData: true}), 1))

	loader := texture.Loader{AlreadyPremultiplied: true, Premultiply: true}
	src, err := loader.Parse(file)
	require.NoError(t, err)
	assert.True(t, src.Info().Premultiplied)
	assert.Equal(t, picture.Pix, src.Bytes())
	assert.Equal(t, unweighted, levelOf(t, withMips(t, src, texture.MipOptions{}), 1))

	_, err = src.WithMips(t.Context(), texture.MipOptions{AlphaIsData: true, WeightByAlpha: true})
	assert.ErrorContains(t, err, "AlphaIsData cannot go with WeightByAlpha")
}

func TestGoImagesThatAreAlreadyPremultiplied(t *testing.T) {
	c := color.RGBA{R: 100, G: 50, A: 128}
	bounds := image.Rect(0, 0, 1, 1)
	rgba := image.NewRGBA(bounds)
	deep := image.NewRGBA64(bounds)
	rgba.Set(0, 0, c)
	deep.Set(0, 0, c)
	for _, img := range []image.Image{
		rgba, deep, image.NewPaletted(bounds, color.Palette{c}), struct{ image.Image }{rgba},
	} {
		src, err := texture.Loader{AlreadyPremultiplied: true}.FromImage(img)
		require.NoError(t, err)
		assert.Equal(t, []byte{100, 50, 0, 128}, src.Bytes(), "%T", img)
	}
}

func TestLooseHeadersOfPictures(t *testing.T) {
	plain := testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8, Width: 1, Height: 1}.Write([]byte{1, 2, 3, 4})
	const entriesAt, descriptorAt = 5, 17
	for at, value := range map[int]byte{entriesAt: 200, descriptorAt: 15} {
		file := bytes.Clone(plain)
		file[at] = value
		assert.Equal(t, []byte{3, 2, 1, 4}, parse(t, file).Bytes())
	}

	usual := testfile.Radiance("-Y 1 +X 1", 1, false, []byte{128, 64, 32, 129})
	_, rest, _ := bytes.Cut(usual, []byte("\n"))
	assert.Equal(t, parse(t, usual).Bytes(), parse(t, append([]byte("#?PAINTER 2\n"), rest...)).Bytes())
	requireRefused(t, []byte("#?what\nis this\n"), texture.ErrUnsupported, "unknown kind")
}

func TestAShortDDSKeepsItsWholeLevels(t *testing.T) {
	const header = 128
	stored := testfile.Texture{Format: vk.FormatBC1RGBAUnormBlock, Width: 24, Height: 8, Levels: 5}.Random()
	file := testfile.DDS{FourCC: "DXT1"}.Write(stored)
	ends := []int{96, 120, 136, 144, 152}
	levelsOfLength := map[int]int{
		96: 1, 120: 2, 136: 3, 144: 4, 152: 5,
		96 + 24 + 6 + 1 + 0: 2, // each takes its share of a block
		96 + 24 + 6 + 1 + 1: 2, // and at least a byte
	}
	for length := range len(file) - header + 1 {
		src, err := texture.Parse(file[:header+length])
		levels := levelsOfLength[length]
		if levels == 0 {
			require.ErrorContains(t, err, "truncated", length)
			continue
		}
		require.NoError(t, err, length)
		assert.Equal(t, levels, src.Info().Levels)
		assert.Equal(t, stored.Texels[:ends[levels-1]], src.Bytes())
	}

	// With more layers, the same length could as well be the first one's levels.
	stored.Layers = 2
	array := testfile.DDS{DXGI: 71}.Write(stored.Random())
	requireRefused(t, array[:header+20+2*96], texture.ErrMalformed, "truncated")
}

func TestKindsThatAreOnlyNamed(t *testing.T) {
	for start, name := range map[string]string{
		"\x76\x2F\x31\x01\x02": "EXR",
		"PVR\x03":              "PVR",
		"\x34\x00\x00\x00" + strings.Repeat("x", 40) + "PVR!": "PVR",
		"qoif":                                 "QOI",
		"\x00\x00\x00\x1CftypavifXXXX":         "AVIF",
		"\x00\x00\x00\x18ftypmif1XXXXmif1avif": "AVIF",
		"\xFF\x0A":                             "JPEG XL",
		"\x00\x00\x00\x0CJXL \r\n\x87\n":       "JPEG XL",
		"8BPS\x00\x01":                         "PSD",
		"Hx\x00\x52":                           "CRN",
	} {
		file := append([]byte(start), make([]byte, 8000)...)
		requireRefused(t, file, texture.ErrUnsupported, name)
		_, err := texture.OpenReader(bytes.NewReader(file), int64(len(file)))
		assert.ErrorContains(t, err, "convert it first", name)
	}
	requireRefused(t, []byte("\x00\x00\x00\x18ftypmp42XXXXmp42isom"), texture.ErrUnsupported, "unknown kind")
}
