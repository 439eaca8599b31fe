package picture_test

import (
	"encoding/binary"
	"image"
	"image/color/palette"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture/internal/picture"
)

var kinds = []string{"gif", "bmp", "tiff"}

func noisy(width, height int) []image.Image {
	bounds := image.Rect(0, 0, width, height)
	colour := image.NewNRGBA(bounds)
	grey := image.NewGray(bounds)
	indexed := image.NewPaletted(bounds, palette.Plan9)
	for _, pix := range [][]byte{colour.Pix, grey.Pix, indexed.Pix} {
		_, _ = rand.NewChaCha8([32]byte{}).Read(pix)
	}
	return []image.Image{colour, grey, indexed}
}

func TestProofIsTight(t *testing.T) {
	const width, height = 131, 96 // enough codes to fill an LZW dictionary
	for _, kind := range kinds {
		for _, img := range noisy(width, height) {
			file := testfile.Picture(kind, img)
			assert.NoError(t, picture.Prove(file), "%s of %T", kind, img)
			assert.ErrorContains(t, picture.Prove(testfile.Claim(kind, file, width, height+1)), "truncated",
				"%s of %T", kind, img)
		}
	}
}

func greyTIFF(width, height, compression int, strip []byte) []byte {
	return testfile.TIFF(binary.BigEndian,
		map[uint16]int{256: width, 257: height, 258: 8, 259: compression, 262: 1}, strip)
}

func TestTIFFCompression(t *testing.T) {
	for compression, strip := range map[int][]byte{1: make([]byte, 131), 32773: {0x81, 7, 0x80, 2, 1, 2, 3}} {
		assert.NoError(t, picture.Prove(greyTIFF(131, 1, compression, strip)))
		assert.ErrorContains(t, picture.Prove(greyTIFF(132, 1, compression, strip)),
			"claims 132 bytes of pixels, and the data holds 131")
	}
	lzw := testfile.FlatLZW(3000 * 3000)
	assert.NoError(t, picture.Prove(greyTIFF(3000, 3000, 5, lzw)))
	assert.Error(t, picture.Prove(greyTIFF(3000, 3001, 5, lzw)))
}

func TestAdviceGivesTheImportLine(t *testing.T) {
	for start, want := range map[string][2]string{
		string(testfile.WebP()):  {"WebP", "golang.org/x/image/webp"},
		"GIF89a":                 {"GIF", "image/gif"},
		"BMxxxx\x00\x00\x00\x00": {"BMP", "golang.org/x/image/bmp"},
		"II*\x00":                {"TIFF", "golang.org/x/image/tiff"},
	} {
		name, remedy := picture.Advice([]byte(start))
		assert.Equal(t, want[0], name)
		assert.Contains(t, remedy, `import _ "`+want[1]+`"`)
	}
	for _, start := range []string{"RIFF\x00\x00\x00\x00WAVE", "BMW service history"} {
		name, _ := picture.Advice([]byte(start))
		assert.Empty(t, name)
	}
}

// FuzzProve checks that no file causes a panic, and that an orientation can index a table.
func FuzzProve(f *testing.F) {
	for _, kind := range append(kinds, "png", "jpeg") {
		for _, img := range noisy(9, 3) {
			f.Add(testfile.Picture(kind, img))
		}
	}
	exif := testfile.TIFF(binary.LittleEndian, map[uint16]int{274: 6}, nil)
	f.Add(greyTIFF(20, 20, 5, testfile.FlatLZW(400)))
	f.Add(greyTIFF(128, 1, 32773, []byte{0x81, 7}))
	f.Add(testfile.WebP("VP8X\x10\x00\x00\x00\x00\x00\x00\x00\x00\x00",
		"ALPH\x00a", "VP8 \x50\x01\x00\x9D\x01\x2A\x01\x00\x01\x00abc", "EXIF"+string(exif)))
	f.Add(testfile.WebP(testfile.FlatVP8L(3, 2, 1, 2, 3, 4)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if len(file) > 1<<12 {
			t.Skip("a longer file can prove enough to be slow")
		}
		file = slices.Clip(file)
		if name, _ := picture.Advice(file); name == "" {
			require.NoError(t, picture.Prove(file))
		} else {
			_ = picture.Prove(file)
		}
		require.Contains(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8}, picture.Orientation(file))
	})
}
