package texture_test

import (
	"bytes"
	"context"
	"embed"
	"image"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
)

func noiseOf(width, height int) image.Image {
	pixels := testfile.Texture{Format: rgba8, Width: width, Height: height, Levels: 1}.Random().Texels
	return &image.NRGBA{Pix: pixels, Stride: 4 * width, Rect: image.Rect(0, 0, width, height)}
}

func written(t *testing.T, file []byte) (path string) {
	path = filepath.Join(t.TempDir(), "brick.tex")
	require.NoError(t, os.WriteFile(path, file, 0o600))
	return path
}

// countingFS knows how many of its files are open, and can hide their ReadAt.
type countingFS struct {
	fs.FS
	onlySeeks bool
	open      int
}

type countedFile struct {
	fs.File
	fsys *countingFS
}

func (f countedFile) Close() error {
	f.fsys.open--
	return f.File.Close()
}

func (c *countingFS) Open(name string) (fs.File, error) {
	file, err := c.FS.Open(name)
	if err != nil {
		return nil, err
	}
	c.open++
	if c.onlySeeks {
		return struct {
			countedFile
			io.Seeker
		}{countedFile{File: file, fsys: c}, file.(io.Seeker)}, nil
	}
	return countedFile{File: file, fsys: c}, nil
}

func TestEveryWayOfOpening(t *testing.T) {
	for n, kind := range testfile.Kinds {
		file := testfile.RandomFile(rand.New(rand.NewPCG(uint64(n), 5)), kind, 100000)
		want, err := wish{}.loaded(t.Context(), parse(t, file))
		require.NoError(t, err)
		path := written(t, file)
		inMemory := fstest.MapFS{"a": {Data: file}}
		zipped := &countingFS{FS: archive(t, "a", file, len(file))}
		seeking := &countingFS{FS: inMemory, onlySeeks: true}
		for _, open := range []func() (*texture.Source, error){
			func() (*texture.Source, error) { return texture.Open(path) },
			func() (*texture.Source, error) { return texture.OpenFS(os.DirFS(filepath.Dir(path)), "brick.tex") },
			func() (*texture.Source, error) { return texture.OpenFS(inMemory, "a") },
			func() (*texture.Source, error) { return texture.OpenFS(zipped, "a") },
			func() (*texture.Source, error) { return texture.OpenFS(seeking, "a") },
		} {
			src, err := open()
			require.NoError(t, err, kind)
			require.False(t, src.Loaded())
			require.Zero(t, zipped.open+seeking.open, "a descriptor is held")
			got, err := wish{}.streamed(t.Context(), t, src)
			require.NoError(t, err, kind)
			requireSame(t, want, got)
			require.Zero(t, zipped.open+seeking.open, "a descriptor is left")
		}
	}
}

//go:embed testdata/checker.tga
var embedded embed.FS

func TestOpenAnEmbeddedFile(t *testing.T) {
	src, err := texture.OpenFS(embedded, "testdata/checker.tga")
	require.NoError(t, err)
	assert.False(t, src.Loaded())
	assert.Equal(t, "cba\xFFfed\xFF", string(src.Bytes()))
}

func TestOpenOutlastsAChangeOfDirectory(t *testing.T) {
	in := sample("2D", rgba8)
	t.Chdir(filepath.Dir(written(t, rgba8Writers["DDS"](in))))
	src, err := texture.Open("brick.tex")
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	assert.Equal(t, in.Texels, src.Bytes())
}

func TestMethodsOfAnOpenedSource(t *testing.T) {
	file := testfile.Picture("png", noiseOf(9, 6))
	loaded, path := parse(t, file), written(t, file)
	src, err := texture.Open(path)
	require.NoError(t, err)

	assert.Equal(t, loaded.Bytes(), src.Bytes())
	var out bytes.Buffer
	_, err = src.WriteTo(&out)
	require.NoError(t, err)
	assert.Equal(t, loaded.Bytes(), out.Bytes())
	picture, err := src.Image(0, 0)
	require.NoError(t, err)
	assert.Equal(t, noiseOf(9, 6), picture)
	requireSame(t, withMips(t, loaded, texture.MipOptions{}), withMips(t, src, texture.MipOptions{}))
	keeping, err := texture.Open(path)
	require.NoError(t, err)
	assert.Equal(t, loaded.Bytes(), levelOf(t, keeping, 0))
	again, err := loaded.Load(t.Context())
	require.NoError(t, err)
	assert.Same(t, loaded, again)

	require.NoError(t, os.Remove(path))
	assert.Equal(t, loaded.Bytes(), levelOf(t, keeping, 0), "Subresource reads the file only once")
	assert.Nil(t, src.Bytes())
	for _, err := range []error{
		second(src.Load(t.Context())), second(src.WriteTo(&out)), second(src.Image(0, 0)),
		second(src.Subresource(0, 0, 0)),
		second(src.WithMips(t.Context(), texture.MipOptions{})), second(wish{}.streamed(t.Context(), t, src)),
	} {
		assert.ErrorIs(t, err, fs.ErrNotExist)
		assert.ErrorContains(t, err, strconv.Quote(path))
	}
}

func TestARegisteredKindIsLoadedAtOnce(t *testing.T) {
	file := testfile.Picture("tiff", noiseOf(60, 50))
	src, err := texture.Open(written(t, file))
	require.NoError(t, err)
	assert.True(t, src.Loaded())
	requireSame(t, parse(t, file), src)
}

func TestAFileThatChangesAfterOpen(t *testing.T) {
	file := largeFile("DDS")
	opened := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	keepTime := func(path string) error { return os.Chtimes(path, opened, opened) }
	rewrite := func(path string, data []byte) { require.NoError(t, os.WriteFile(path, data, 0o600)) }
	for want, change := range map[string]func(path string) error{
		"and has 2000000": func(path string) error { return os.Truncate(path, 2000000) },
		"written to": func(path string) error {
			rewrite(path, spoiled(file, -1))
			return nil
		},
		"header is another": func(path string) error {
			rewrite(path, testfile.Patch(file, ddsHeight, 250))
			return keepTime(path)
		},
		"taken its place": func(path string) error {
			rewrite(path+".new", spoiled(file, -1))
			require.NoError(t, keepTime(path+".new"))
			return os.Rename(path+".new", path)
		},
	} {
		path := written(t, file)
		require.NoError(t, keepTime(path))
		src, err := texture.Open(path)
		require.NoError(t, err)
		require.NoError(t, change(path))
		none := func([]band.Band) error { panic("a band of the changed file was handed on") }
		for _, err := range []error{
			second(src.Load(t.Context())), src.Stream(t.Context(), texture.MipOptions{},
				band.Job{Levels: 1, Put: none}),
		} {
			assert.ErrorIs(t, err, texture.ErrMalformed)
			assert.ErrorContains(t, err, strconv.Quote(path))
			assert.ErrorContains(t, err, want)
		}
	}
}

func TestAFileThatChangesWhileItIsRead(t *testing.T) {
	for _, kind := range bandedKinds {
		file := largeFile(kind)
		for want, change := range map[string]func(path string) error{
			"truncated":  func(path string) error { return os.Truncate(path, int64(len(file)/2)) },
			"written to": func(path string) error { return os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour)) },
		} {
			path := written(t, file)
			src, err := texture.Open(path)
			require.NoError(t, err)
			put := func([]band.Band) error { return change(path) }
			err = src.Stream(t.Context(), texture.MipOptions{}, band.Job{Levels: 1, Put: put})
			assert.ErrorIs(t, err, texture.ErrMalformed, kind)
			assert.ErrorContains(t, err, strconv.Quote(path))
			assert.ErrorContains(t, err, want)
		}
	}
}

func TestAnArchiveChecksItsMember(t *testing.T) {
	file := append(largeFile("DDS"), "not needed"...)
	src, err := texture.OpenFS(archive(t, "a", file, len(file)+1), "a")
	require.NoError(t, err)
	assert.ErrorIs(t, second(wish{}.streamed(t.Context(), t, src)), io.ErrUnexpectedEOF)

	// The claims of the archive and of the header bear each other out.
	huge := testfile.Patch(file, ddsHeight, 8192, 8192)
	_, err = texture.OpenFS(archive(t, "a", huge, 1<<30), "a")
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestOpenRefusesAHeaderThatClaimsTooMuch(t *testing.T) {
	const side = 16384
	small := testfile.Texture{Format: rgba8, Width: 64, Height: 64, Levels: 1}.Random()
	etc1s, _ := testfile.ETC1S{Endpoints: 9, Selectors: 9}.Write(testfile.KTX2{}, small)
	for name, file := range map[string][]byte{
		"DDS":       testfile.Patch(rgba8Writers["DDS"](small), ddsHeight, side, side),
		"KTX1":      testfile.Patch(rgba8Writers["KTX1"](small), 36, side, side),
		"KTX2":      testfile.Patch(rgba8Writers["KTX2"](small), 20, side, side),
		"Zstandard": testfile.Patch(testfile.KTX2{Scheme: testfile.Zstd}.Write(small), 20, side, side),
		"ZLIB":      testfile.Patch(testfile.KTX2{Scheme: testfile.Zlib}.Write(small), 20, side, side),
		"ETC1S":     testfile.Patch(etc1s, 20, side, side),
		"ASTC":      testfile.ASTC([3]int{4, 4, 1}, [3]int{side, side, 1}, small.Texels),
		"PNG":       testfile.Claim("png", testfile.Picture("png", noiseOf(64, 64)), side, side),
		"JPEG":      testfile.Claim("jpeg", testfile.Picture("jpeg", noiseOf(64, 64)), side, side),
		"TGA":       testfile.TGA{Kind: 10, Bits: 24, Width: side, Height: side}.Write(small.Texels[:3000]),
		"Radiance":  testfile.Radiance("-Y 8192 +X 4096", 4096, true, small.Texels),
	} {
		_, err := openBytes(texture.Loader{}, file)
		assert.ErrorIs(t, err, texture.ErrMalformed, name)
	}
}

func TestALongChunkOfPNGIsCheckedToItsEnd(t *testing.T) {
	p := testfile.PNG{Width: 300, Height: 300, Colour: 6, Depth: 8}
	stream := testfile.Compress(testfile.Zlib, p.Rows(rand.New(rand.NewPCG(1, 1))))
	file := p.Write(slices.Concat(stream, make([]byte, 1<<20)))
	assert.True(t, requireOpenAgrees(t, texture.Loader{}, file, wish{}))
	assert.False(t, requireOpenAgrees(t, texture.Loader{}, spoiled(file, -20), wish{}))
}

func TestOpenErrors(t *testing.T) {
	assert.ErrorIs(t, second(texture.Open(filepath.Join(t.TempDir(), "missing"))), fs.ErrNotExist)
	_, err := texture.Open(filepath.Join(t.TempDir(), "no\x1Bsuch")) // which Windows calls an invalid name
	assert.ErrorContains(t, err, `no\x1bsuch": cannot read the file`)
	assert.ErrorContains(t, second(texture.Open(t.TempDir())), "cannot read the file")
	assert.ErrorContains(t, second(texture.Open(written(t, nil))), "empty")
	assert.ErrorContains(t, second(openBytes(texture.Loader{}, nil)), "empty")

	file := largeFile("DDS")
	assert.ErrorIs(t, second(texture.OpenReader(bytes.NewReader(file[:100]), 1<<20)), texture.ErrMalformed)
	assert.ErrorIs(t, second(texture.OpenReader(bytes.NewReader(file), 1<<40)), texture.ErrTooLarge)
	assert.ErrorIs(t, second(openBytes(texture.Loader{MaxSide: 100}, file)), texture.ErrTooLarge)
	for _, err := range []error{
		second(texture.OpenFS(nil, "a")), second(texture.OpenReader(nil, 1)),
		second(texture.OpenReader(bytes.NewReader(file), -1)), second(texture.Loader{MaxSide: -1}.Open("a")),
		second(new(texture.Source).Load(t.Context())),
	} {
		assert.ErrorIs(t, err, texture.ErrInvalidArgument)
	}

	noise := &testfile.Reader{Data: bytes.Repeat([]byte("noise"), 1<<20)}
	assert.ErrorIs(t, second(texture.OpenReader(noise, noise.Size())), image.ErrFormat)
	assert.LessOrEqual(t, noise.Bytes.Load(), int64(4096), "an unknown kind is not read on")
}

func TestAnArchiveCannotMakeOpenTakeMemory(t *testing.T) {
	small := sample("2D", rgba8)
	for name, file := range map[string][]byte{
		"GIF":  testfile.Picture("gif", noiseOf(99, 99)),
		"KTX2": append(testfile.Patch(rgba8Writers["KTX2"](small), 60, 1<<28), make([]byte, 5000)...),
	} {
		fsys := archive(t, "a", file, 1<<28)
		var err error
		assert.Less(t, allocated(func() { _, err = texture.OpenFS(fsys, "a") }), int64(1<<20), name)
		assert.ErrorIs(t, err, io.ErrUnexpectedEOF, name)
	}
}

func TestAnOverlongLengthOfKeysIsNotFollowed(t *testing.T) {
	r := &testfile.Reader{Data: testfile.Patch(largeFile("KTX2"), 60, 1<<30)}
	_, err := texture.OpenReader(r, r.Size())
	require.NoError(t, err)
	assert.Less(t, r.Bytes.Load(), int64(16<<10))
}

// watchedFS calls a function with the bytes that have been read so far, and hides ReadAt and Seek.
type watchedFS struct {
	fs.FS
	onRead func(total int)
}

type watchedFile struct {
	fs.File
	fsys  *watchedFS
	total int
}

func (w *watchedFS) Open(name string) (fs.File, error) {
	file, err := w.FS.Open(name)
	return &watchedFile{File: file, fsys: w}, err
}

func (w *watchedFile) Read(out []byte) (int, error) {
	n, err := w.File.Read(out)
	w.total += n
	w.fsys.onRead(w.total)
	return n, err
}

func TestCancellingEndsASkipInAnArchive(t *testing.T) {
	file := append(rgba8Writers["DDS"](sample("2D", rgba8)), make([]byte, 8<<20)...)
	fsys := &watchedFS{FS: fstest.MapFS{"a": {Data: file}}, onRead: func(int) {}}
	src, err := texture.OpenFS(fsys, "a")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	fsys.onRead = func(total int) {
		assert.Less(t, total, 2<<20)
		if total > 1<<20 {
			cancel()
		}
	}
	assert.ErrorIs(t, second(wish{}.streamed(ctx, t, src)), context.Canceled)
}

func TestChangesThatAHeaderDoesNotShow(t *testing.T) {
	fsys := fstest.MapFS{"a": {Data: largeFile("DDS")}}
	src, err := texture.OpenFS(fsys, "a")
	require.NoError(t, err)
	fsys["a"].ModTime = time.Now() // which the first FileInfo sees too
	assert.ErrorContains(t, second(src.Load(t.Context())), "written to")

	file := testfile.Radiance("-Y 40 +X 40", 40, false, bytes.Repeat([]byte{200, 200, 200, 130}, 1600))
	src, err = openBytes(texture.Loader{}, file)
	require.NoError(t, err)
	file[len(file)-1] = 150
	assert.ErrorContains(t, second(src.Load(t.Context())), "brighter")
}
