package texture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"io"
	"math/bits"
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

func noiseAt(x, y int) color.NRGBA {
	word := rand.NewPCG(uint64(x), uint64(y)).Uint64()
	return color.NRGBA{R: uint8(word), G: uint8(word >> 8), B: uint8(word >> 16), A: uint8(word >> 24)}
}

// requireLikeStandardJPEG allows for rounding, and for chroma that lies anywhere among its neighbours.
func requireLikeStandardJPEG(t *testing.T, img image.Image, src *texture.Source, path string) {
	planes, ok := img.(*image.YCbCr)
	standard, err := texture.FromImage(img)
	require.NoError(t, err)
	require.Equal(t, standard.Info(), src.Info())
	for i, got := range src.Bytes() {
		least, most := float64(standard.Bytes()[i]), float64(standard.Bytes()[i])
		for n := 0; n < 9 && i%4 < 3 && img.ColorModel() != color.GrayModel; n++ {
			x := i / 4 % src.Info().Width
			y := i / 4 / src.Info().Width
			bounds := img.Bounds()
			nearX := min(max(x+2*(n%3-1), 0), bounds.Dx()-1)
			nearY := min(max(y+n/3-1, 0), bounds.Dy()-1)
			other := float64(standard.Bytes()[4*(nearY*bounds.Dx()+nearX)+i%4])
			if ok && planes.SubsampleRatio == image.YCbCrSubsampleRatio444 {
				break
			} else if ok {
				near := planes.YCbCrAt(nearX, nearY)
				other = rgbOf(float64(planes.YCbCrAt(x, y).Y), float64(near.Cb), float64(near.Cr))[i%4]
			}
			least, most = min(least, other), max(most, other)
		}
		if float64(got) < least-4 || float64(got) > most+4 {
			require.FailNow(t, "a texel is wrong", "%s: byte %d is %d, not from %v to %v", path, i, got, least, most)
		}
	}
}

func TestToolchainPictures(t *testing.T) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	require.NoError(t, err)
	var paths []string
	for _, pattern := range []string{
		"testdata/*.png", "testdata/*.jpeg", "testdata/*.gif", "png/testdata/*.png", "png/testdata/pngsuite/*.png",
	} {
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
		img, kind, err := image.Decode(bytes.NewReader(file))
		switch {
		case err != nil:
			require.Contains(t, path, "invalid")
		case kind == "png":
			requireSameAsStandardPNG(t, file)
		case kind == "jpeg":
			requireLikeStandardJPEG(t, img, parse(t, file), path)
		default:
			requireLooksLike(t, img, parse(t, file))
			assert.NoError(t, picture.Prove(file), path)
		}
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
		grey.Pix[n] = v
		greys = append(greys, color.Gray{Y: v})
		want = append(want, v, v, v, 0xFF)
	}
	for _, img := range []draw.Image{
		image.NewGray(bounds), image.NewGray16(bounds), image.NewPaletted(bounds, greys),
		image.NewRGBA(bounds), image.NewNRGBA(bounds), image.NewRGBA64(bounds), image.NewNRGBA64(bounds),
	} {
		draw.Draw(img, bounds, grey, image.Point{}, draw.Src)
		for _, kind := range []string{"png", "tiff", "bmp"} {
			src := parse(t, testfile.Picture(kind, img))
			assert.Equal(t,
				texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 16, Height: 16, Depth: 1, Levels: 1, Layers: 1},
				src.Info())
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
		"lossy webp": testfile.WebP("VP8 \x50\x01\x00\x9D\x01\x2A\xFF\x3F\xFF\x3F" + strings.Repeat("\x00", 64)),
		"webp alpha": testfile.WebP("VP8X\x10\x00\x00\x00\x2F\x75\x00\x2F\x75\x00",
			"ALPH\x00abc", testfile.FlatVP8L(1, 1, 0, 0, 0, 0)),
		"webp canvas": testfile.WebP("VP8X\x10\x00\x00\x00\xFF\x3F\x00\xFF\x3F\x00",
			"ALPH\x01abc", testfile.FlatVP8L(1, 1, 0, 0, 0, 0)),
		"cut webp":   testfile.WebP(testfile.FlatVP8L(16384, 16384, 0, 0, 0, 0))[:30],
		"empty webp": testfile.WebP(testfile.EmptyVP8L(16384, 16384)),
		"webp with empty alpha": testfile.WebP("VP8X\x10\x00\x00\x00\xFF\x0F\x00\xFF\x0F\x00",
			"ALPH\x01"+testfile.EmptyVP8L(1, 1)[9:],
			"VP8 \x10\x00\x08\x9D\x01\x2A\x00\x10\x00\x10"+strings.Repeat("\x00", 1<<14)),
	}
	for _, kind := range pictureKinds {
		files[kind] = testfile.Claim(kind,
			testfile.Picture(kind, noise(image.NewNRGBA(image.Rect(0, 0, 64, 64)))), side, side)
	}
	for name, compression := range map[string]int{"none": 1, "CCITT": 4, "LZW": 5, "JPEG": 7, "PackBits": 32773} {
		fields := map[uint16]int{256: side, 257: side, 258: 8, 259: compression, 262: 1}
		files["tiff "+name] = testfile.TIFF(binary.BigEndian, fields, testfile.FlatLZW(100000))
	}
	// Padding makes a file long enough to hold a bit for each block, but is no proof.
	files["padded jpeg"] = append(slices.Clone(files["jpeg"]), make([]byte, 6<<20)...)

	progressive := testfile.JPEG{Sampling: sampling420, Progressive: true, Scans: testfile.Progression(3)}.Write(8,
		8, slopes)
	files["padded progressive jpeg"] = append(testfile.Claim("jpeg", progressive, side, side), make([]byte, 6<<20)...)
	files["padded png"] = testfile.PNG{
		Width: side, Height: side, Colour: 6, Depth: 8,
	}.Write(append(testfile.Compress(testfile.Zlib, make([]byte, 1<<18)), make([]byte, 6<<20)...))
	files["tga"] = testfile.TGA{Kind: 10, Bits: 32, Width: side, Height: side}.Write(make([]byte, 1<<20))
	files["hdr"] = testfile.Radiance("-Y 30000 +X 30000", side, true, make([]byte, 40*side))
	files["astc"] = testfile.ASTC([3]int{4, 4, 1}, [3]int{side, side, 1}, make([]byte, 1<<20))

	for name, file := range files {
		t.Run(name, func(t *testing.T) {
			var err error
			spent := allocated(func() { _, err = texture.Loader{MaxBytes: 1 << 40}.Parse(file) })
			if bits.UintSize == 64 || !errors.Is(err, texture.ErrTooLarge) { // 32 bits cannot address some of them
				require.ErrorIs(t, err, texture.ErrMalformed)
			}
			assert.Less(t, spent, int64(2<<20), err)
		})
	}
}

func TestTinyFileOfAFlatPictureLoads(t *testing.T) {
	const side = 1200 // large enough to need proof
	flat := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.Black})
	files := map[string][]byte{
		"png":  testfile.Picture("png", flat),
		"gif":  testfile.Picture("gif", flat),
		"tiff": testfile.Picture("tiff", flat),
		"jpeg": testfile.Picture("jpeg", image.NewGray(flat.Rect)),
		"webp": testfile.WebP(testfile.FlatVP8L(side, side, 0, 0, 0, 0xFF)),
		"LZW tiff": testfile.TIFF(binary.LittleEndian, map[uint16]int{256: side, 257: side, 258: 8, 259: 5, 262: 1},
			testfile.FlatLZW(side*side)),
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
	requireRefused(t, testfile.Claim("png", file, 32769, 1), texture.ErrTooLarge,
		"32769x1x1 is past the limit of 32768")
	require.NoError(t, second(texture.Loader{MaxBytes: 8 * 8 * 4}.Parse(file)))
	// Narrowed, it would fit; but a registered decoder makes all 16 bits first.
	_, err := texture.Loader{MaxBytes: 8 * 8 * 4}.Parse(testfile.Picture("tiff",
		image.NewNRGBA64(image.Rect(0, 0, 8, 8))))
	require.ErrorIs(t, err, texture.ErrTooLarge)
}

func TestExifOrientationIsKeptAndNotApplied(t *testing.T) {
	img := noise(image.NewNRGBA(image.Rect(0, 0, 3, 2)))
	jpeg, png := testfile.Picture("jpeg", img), testfile.Picture("png", img)
	for value, want := range []string{"rdi", "rdi", "ldi", "lui", "rui", "dri", "dli", "uli", "uri", "rdi"} {
		tiff := testfile.TIFF(binary.BigEndian, map[uint16]int{256: 3, 257: 2, 258: 8, 262: 1, 274: value},
			make([]byte, 6))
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
