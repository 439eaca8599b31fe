package texture_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"image"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
)

func TestEveryWayOfLoading(t *testing.T) {
	img := noise(image.NewNRGBA(image.Rect(0, 0, 60, 50))).(*image.NRGBA)
	big := testfile.Texture{Format: rgba8, Width: 60, Height: 50, Levels: 1, Texels: img.Pix}
	files := [][]byte{
		testfile.Picture("png", img), testfile.Picture("tiff", img), testfile.KTX2{Scheme: testfile.Zstd}.Write(big),
	}
	for _, write := range rgba8Writers {
		files = append(files, write(big))
	}
	for _, file := range files {
		const name = "misnamed.jpg"
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(path, file, 0o600))
		for _, load := range []func() (*texture.Source, error){
			func() (*texture.Source, error) { return texture.Load(path) },
			func() (*texture.Source, error) { return texture.LoadFS(fstest.MapFS{name: {Data: file}}, name) },
			func() (*texture.Source, error) { return texture.LoadFS(archive(t, name, file, len(file)), name) },
			func() (*texture.Source, error) { return texture.Read(bytes.NewReader(file)) },
			func() (*texture.Source, error) {
				return texture.Read(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(file))))
			},
			func() (*texture.Source, error) { return texture.Loader{MaxBytes: math.MaxInt64}.Load(path) },
		} {
			src, err := load()
			require.NoError(t, err)
			assert.Equal(t, img.Pix, src.Bytes())
		}
	}
}

// archive returns a zip file of one member, with the length that its directory claims.
func archive(t *testing.T, name string, content []byte, claim int) fs.FS {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	member, err := w.Create(name)
	require.NoError(t, err)
	_, err = member.Write(content)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	file := testfile.Patch(out.Bytes(), bytes.LastIndex(out.Bytes(), []byte("PK\x01\x02"))+24, uint32(claim))
	r, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	require.NoError(t, err)
	return r
}

func TestArchiveCannotClaimGigabytes(t *testing.T) {
	fsys := archive(t, "a", rgba8Writers["DDS"](testfile.Texture{Format: rgba8, Width: 64, Height: 64}.Flat()), 1<<30)
	var err error
	assert.Less(t, allocated(func() { _, err = texture.LoadFS(fsys, "a") }), int64(1<<20))
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestReadErrors(t *testing.T) {
	_, err := texture.Load(filepath.Join(t.TempDir(), "no\x1Bsuch"))
	require.Error(t, err)
	assert.ErrorContains(t, err, `no\x1bsuch": cannot read the file`)
	assert.NotContains(t, err.Error(), "\x1B")
	_, err = texture.Load(filepath.Join(t.TempDir(), "missing"))
	assert.ErrorIs(t, err, fs.ErrNotExist)
	_, err = texture.Load(t.TempDir())
	assert.ErrorContains(t, err, "cannot read the file")

	_, err = texture.LoadFS(fstest.MapFS{"a.dds": {Data: []byte("DDS |")}}, "a.dds")
	assert.EqualError(t, err, `texture: "a.dds": DDS: truncated: 128 bytes are needed for the header, and there are 5`)

	broken := errors.New("cable unplugged")
	file := rgba8Writers["DDS"](testfile.Texture{Format: rgba8, Width: 64, Height: 64}.Flat())
	for _, length := range []int{10, 10000} {
		_, err = texture.Read(io.MultiReader(bytes.NewReader(file[:length]), iotest.ErrReader(broken)))
		assert.ErrorIs(t, err, broken)
		assert.NotErrorIs(t, err, texture.ErrMalformed)
	}

	_, err = texture.Read(nil)
	assert.ErrorIs(t, err, texture.ErrInvalidArgument)
	_, err = texture.LoadFS(nil, "a")
	assert.ErrorIs(t, err, texture.ErrInvalidArgument)
	requireRefused(t, nil, texture.ErrMalformed, "empty")
	requireRefused(t, []byte("\x1B[2J<html>"), texture.ErrUnsupported, `starts with "\x1b[2J<html>"`)
	requireRefused(t, []byte("version https://git-lfs.github.com/spec/v1\n"), texture.ErrUnsupported, "Git LFS")
}

// endless yields zeroes for ever, and counts them.
type endless struct{ count int }

func (e *endless) Read(p []byte) (int, error) {
	clear(p)
	e.count += len(p)
	return len(p), nil
}

func TestReadStopsEarly(t *testing.T) {
	dds := rgba8Writers["DDS"](sample("2D", rgba8))
	png := testfile.Picture("png", image.NewGray(image.Rect(0, 0, 1, 1)))
	for _, c := range []struct {
		head []byte
		kind error
		most int
	}{
		{nil, image.ErrFormat, 4096},
		{testfile.Patch(dds, ddsHeight, 40000), texture.ErrTooLarge, 4096},
		{testfile.Claim("png", png, 20000, 20000), texture.ErrTooLarge, 4096},
		{dds, texture.ErrTooLarge, 17<<20 + 1},
	} {
		var rest endless
		_, err := texture.Loader{MaxBytes: 1 << 20}.Read(io.MultiReader(bytes.NewReader(c.head), &rest))
		assert.ErrorIs(t, err, c.kind)
		assert.LessOrEqual(t, rest.count, c.most)
	}
}

func TestLimits(t *testing.T) {
	in := sample("cube array", rgba8) // 3x3, 12 layers, 480 bytes
	for name, write := range rgba8Writers {
		file := write(in)
		_, err := texture.Loader{MaxSide: 3, MaxLayers: 12, MaxBytes: 480}.Parse(file)
		require.NoError(t, err, name)
		for text, loader := range map[string]texture.Loader{
			"MaxSide": {MaxSide: 2}, "MaxLayers": {MaxLayers: 11}, "MaxBytes": {MaxBytes: 479},
		} {
			_, err := loader.Parse(file)
			assert.ErrorIs(t, err, texture.ErrTooLarge)
			assert.ErrorContains(t, err, text)
		}
		wide := write(testfile.Texture{Format: rgba8, Width: 32769, Height: 1, Levels: 1}.Flat())
		requireRefused(t, wide, texture.ErrTooLarge, "32768")
		_, err = texture.Loader{MaxSide: 65536}.Parse(wide)
		assert.NoError(t, err)
	}
	huge := testfile.Patch(rgba8Writers["DDS"](in), ddsHeight, 16384, 16384)
	requireRefused(t, huge, texture.ErrTooLarge, "takes 16106127360 bytes")
	_, err := texture.Loader{MaxBytes: -1}.Parse(huge)
	assert.ErrorIs(t, err, texture.ErrInvalidArgument)
}
