package texture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "golang.org/x/image/webp"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/texture/internal/picture"
	"github.com/vkhic/vkhic/vk"
)

var pictureKinds = []string{"png", "jpeg", "gif", "bmp", "tiff"}

// noise fills img with seeded random colours.
func noise(img draw.Image) draw.Image {
	random := rand.New(rand.NewPCG(1, 2))
	next := func() uint16 { return uint16(random.Uint32()) }
	for y := img.Bounds().Min.Y; y < img.Bounds().Max.Y; y++ {
		for x := img.Bounds().Min.X; x < img.Bounds().Max.X; x++ {
			img.Set(x, y, color.NRGBA64{R: next(), G: next(), B: next(), A: next()})
		}
	}
	return img
}

func TestToolchainPictures(t *testing.T) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	require.NoError(t, err)
	var paths []string
	for _, pattern := range []string{"testdata/*.png", "testdata/*.jpeg", "testdata/*.gif", "png/testdata/pngsuite/*.png"} {
		found, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(root)), "src/image", pattern))
		require.NoError(t, err)
		paths = append(paths, found...)
	}
	if len(paths) == 0 {
		t.Skip("this Go toolchain ships without its test pictures")
	}
	for _, path := range paths {
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		img, _, err := image.Decode(bytes.NewReader(file))
		require.NoError(t, err, path)
		src, err := texture.Load(path)
		require.NoError(t, err, path)
		assert.Equal(t, vk.FormatR8G8B8A8SRGB, src.Info().Format)
		requireLooksLike(t, img, src)
		assert.NoError(t, picture.Prove(file), path)
	}
}

func TestPictureSamplesTheSameHoweverItWasSaved(t *testing.T) {
	bounds := image.Rect(0, 0, 16, 16)
	var (
		greys color.Palette
		want  []byte
	)
	grey := image.NewGray(bounds)
	for n := range 256 {
		v := uint8(n)
		grey.Pix[n], greys, want = v, append(greys, color.Gray{Y: v}), append(want, v, v, v, 0xFF)
	}
	for _, img := range []draw.Image{
		image.NewGray(bounds), image.NewGray16(bounds), image.NewPaletted(bounds, greys),
		image.NewRGBA(bounds), image.NewNRGBA(bounds), image.NewRGBA64(bounds), image.NewNRGBA64(bounds),
	} {
		draw.Draw(img, bounds, grey, image.Point{}, draw.Src)
		for _, kind := range []string{"png", "tiff", "bmp"} {
			src := parse(t, testfile.Picture(kind, img))
			assert.Equal(t, texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 16, Height: 16, Depth: 1, Levels: 1, Layers: 1}, src.Info())
			assert.Equal(t, want, src.Bytes(), "%T as %s", img, kind)
		}
	}
}

func TestLinearPNGKeepsSixteenBits(t *testing.T) {
	heights := &image.Gray16{Pix: []byte{0x12, 0x34, 0xAB, 0xCD}, Stride: 4, Rect: image.Rect(0, 0, 2, 1)}
	src, err := texture.Loader{Linear: true}.Parse(testfile.Picture("png", heights))
	require.NoError(t, err)
	assert.Equal(t, vk.FormatR16Unorm, src.Info().Format)
	assert.Equal(t, []byte{0x34, 0x12, 0xCD, 0xAB}, src.Bytes())
}

func TestSmallPictureCannotClaimGigabytes(t *testing.T) {
	const side = 30000
	files := map[string][]byte{
		"lossy webp":  testfile.WebP("VP8 \x50\x01\x00\x9D\x01\x2A\xFF\x3F\xFF\x3F" + strings.Repeat("\x00", 64)),
		"webp alpha":  testfile.WebP("VP8X\x10\x00\x00\x00\x2F\x75\x00\x2F\x75\x00", "ALPH\x00abc", testfile.FlatVP8L(1, 1, 0, 0, 0, 0)),
		"webp canvas": testfile.WebP("VP8X\x10\x00\x00\x00\xFF\x3F\x00\xFF\x3F\x00", "ALPH\x01abc", testfile.FlatVP8L(1, 1, 0, 0, 0, 0)),
		"cut webp":    testfile.WebP(testfile.FlatVP8L(16384, 16384, 0, 0, 0, 0))[:30],
		"empty webp":  testfile.WebP(testfile.EmptyVP8L(16384, 16384)),
		"webp with empty alpha": testfile.WebP("VP8X\x10\x00\x00\x00\xFF\x0F\x00\xFF\x0F\x00", "ALPH\x01"+testfile.EmptyVP8L(1, 1)[9:],
			"VP8 \x10\x00\x08\x9D\x01\x2A\x00\x10\x00\x10"+strings.Repeat("\x00", 1<<14)),
	}
	for _, kind := range pictureKinds {
		files[kind] = testfile.Claim(kind, testfile.Picture(kind, noise(image.NewNRGBA(image.Rect(0, 0, 64, 64)))), side, side)
	}
	for name, compression := range map[string]int{"none": 1, "CCITT": 4, "LZW": 5, "JPEG": 7, "PackBits": 32773} {
		fields := map[uint16]int{256: side, 257: side, 258: 8, 259: compression, 262: 1}
		files["tiff "+name] = testfile.TIFF(binary.BigEndian, fields, testfile.FlatLZW(100000))
	}
	// Padding makes a file long enough to hold a bit for each block, but is no proof.
	files["padded jpeg"] = append(slices.Clone(files["jpeg"]), make([]byte, 6<<20)...)

	for name, file := range files {
		t.Run(name, func(t *testing.T) {
			var err error
			spent := allocated(func() { _, err = texture.Loader{MaxBytes: 1 << 40}.Parse(file) })
			require.ErrorIs(t, err, texture.ErrMalformed)
			assert.Less(t, spent, int64(1<<20), err)
		})
	}
}

func TestTinyFileOfAFlatPictureLoads(t *testing.T) {
	const side = 1200 // large enough to need proof
	flat := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.Black})
	files := map[string][]byte{
		"png":      testfile.Picture("png", flat),
		"gif":      testfile.Picture("gif", flat),
		"tiff":     testfile.Picture("tiff", flat),
		"jpeg":     testfile.Picture("jpeg", image.NewGray(flat.Rect)),
		"webp":     testfile.WebP(testfile.FlatVP8L(side, side, 0, 0, 0, 0xFF)),
		"LZW tiff": testfile.TIFF(binary.LittleEndian, map[uint16]int{256: side, 257: side, 258: 8, 259: 5, 262: 1}, testfile.FlatLZW(side*side)),
	}
	want := bytes.Repeat([]byte{0, 0, 0, 0xFF}, side*side)
	for name, file := range files {
		require.Less(t, len(file), len(want)/100, name)
		assert.True(t, bytes.Equal(want, parse(t, file).Bytes()), name)
	}
}

func TestTruncatedPictures(t *testing.T) {
	for _, kind := range pictureKinds {
		file := testfile.Picture(kind, noise(image.NewNRGBA(image.Rect(0, 0, 20, 20))))
		requireRefused(t, file[:len(file)*3/4], texture.ErrMalformed, strings.ToUpper(kind)+": ")
	}
}

func TestPictureLimitsComeBeforeDecoding(t *testing.T) {
	file := testfile.Picture("png", image.NewNRGBA64(image.Rect(0, 0, 8, 8)))
	requireRefused(t, testfile.Claim("png", file, 32769, 1), texture.ErrTooLarge, "32769x1x1 is past the limit of 32768")
	// Narrowed, it would fit; but it is decoded at 16 bits first.
	_, err := texture.Loader{MaxBytes: 8 * 8 * 4}.Parse(file)
	require.ErrorIs(t, err, texture.ErrTooLarge)
}

func TestExifOrientationIsKeptAndNotApplied(t *testing.T) {
	img := noise(image.NewNRGBA(image.Rect(0, 0, 3, 2)))
	jpeg, png := testfile.Picture("jpeg", img), testfile.Picture("png", img)
	for value, want := range []string{"rdi", "rdi", "ldi", "lui", "rui", "dri", "dli", "uli", "uri", "rdi"} {
		tiff := testfile.TIFF(binary.BigEndian, map[uint16]int{256: 3, 257: 2, 258: 8, 262: 1, 274: value}, make([]byte, 6))
		for _, file := range [][]byte{
			tiff,
			slices.Concat(jpeg[:2], []byte{0xFF, 0xE1, 0, byte(8 + len(tiff))}, []byte("Exif\x00\x00"), tiff, jpeg[2:]),
			slices.Concat(png[:33], testfile.PNGChunk("eXIf", tiff), png[33:]),
			testfile.WebP(testfile.FlatVP8L(3, 2, 0, 0, 0, 0), "EXIF"+string(tiff)),
		} {
			info := parse(t, file).Info()
			assert.Equal(t, want, info.Orientation.String(), "value %d in %q", value, file[:4])
			assert.Equal(t, 3, info.Width)
		}
	}
}

func init() {
	// A decoder whose behaviour is chosen by the byte after its magic number.
	image.RegisterFormat("toy", "TOY!", func(r io.Reader) (image.Image, error) {
		file, err := io.ReadAll(r)
		switch string(file[4:]) {
		case "panic":
			panic("out of range")
		case "escape":
			return nil, errors.New("bad tag \x1B[2J")
		case "nil":
			return nil, nil
		}
		return &image.Gray{Pix: []byte{7}, Stride: 1, Rect: image.Rect(0, 0, 1, 1)}, err
	}, func(io.Reader) (image.Config, error) {
		return image.Config{Width: 1, Height: 1}, nil
	})
}

func TestRegisteredDecoder(t *testing.T) {
	assert.Equal(t, []byte{7, 7, 7, 0xFF}, parse(t, []byte("TOY!")).Bytes())
	requireRefused(t, []byte("TOY!panic"), texture.ErrMalformed, "TOY: panic: out of range")
	requireRefused(t, []byte("TOY!escape"), texture.ErrMalformed, `"bad tag \x1b[2J"`)
	requireRefused(t, []byte("TOY!nil"), texture.ErrMalformed, "nil")
}
