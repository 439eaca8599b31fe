package texture_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// usedPool is shared, so that no test gets clean memory.
var usedPool = scratch.NewPool(128 << 20)

// wish is what an Uploader might want of a source.
type wish struct {
	target  texture.Target
	mips    *texture.MipOptions
	helpers int
}

// loaded follows a wish in memory.
func (w wish) loaded(ctx context.Context, src *texture.Source) (*texture.Source, error) {
	src, err := src.Transcode(ctx, cmp.Or(w.target, texture.TargetRGBA8))
	if err != nil || w.mips == nil {
		return src, err
	}
	return src.WithMips(ctx, *w.mips)
}

// streamed follows a wish in bands, and checks that they cover each texel once.
func (w wish) streamed(ctx context.Context, t testing.TB, src *texture.Source) (*texture.Source, error) {
	info, err := src.Info().Transcoded(cmp.Or(w.target, texture.TargetRGBA8))
	if err != nil {
		return nil, err
	}
	var mips texture.MipOptions
	if w.mips != nil {
		mips = *w.mips
		info.Levels = min(bits.Len(uint(max(info.Width, info.Height, info.Depth))), cmp.Or(mips.MaxLevels, 99))
		info.GenerateMips = false
	}
	size, err := info.Size()
	require.NoError(t, err)
	out := fromBytes(t, info, make([]byte, size)...)
	counts := fromBytes(t, info, make([]byte, size)...)
	put := func(bands []band.Band) error {
		for _, b := range bands {
			place(t, out, counts, b)
		}
		return nil
	}
	ctx = make(workers.Helpers, w.helpers).Lend(ctx)
	err = src.Stream(ctx, mips, band.Job{Format: info.Format, Levels: info.Levels, Memory: usedPool, Put: put})
	if err != nil {
		return nil, err
	}
	require.EqualValues(t, size, bytes.Count(counts.Bytes(), []byte{1}), "a texel came twice, or not at all")
	return out, nil
}

func place(t testing.TB, out, counts *texture.Source, b band.Band) {
	aspects := out.Info().Format.Aspects()
	for range b.Aspect {
		aspects &= aspects - 1
	}
	to, err := out.Subresource(b.Level, b.Layer, aspects&-aspects)
	assert.NoError(t, err)
	counted, _ := counts.Subresource(b.Level, b.Layer, aspects&-aspects)
	grid := blocks.Grid{RowBytes: int64(to.RowPitch), Rows: int64(b.Rows), Slices: int64(b.Slices)}
	assert.NoError(t, b.Fit(grid))
	for z := range b.Slices {
		for y := range b.Rows {
			at := (b.Slice+z)*to.SlicePitch + (b.Row+y)*to.RowPitch
			copy(to.Data[at:][:to.RowPitch], b.Data[z*b.SlicePitch+y*b.RowPitch:])
			for i := range counted.Data[at:][:to.RowPitch] {
				counted.Data[at+i]++
			}
		}
	}
}

func openBytes(l texture.Loader, file []byte) (*texture.Source, error) {
	return l.OpenReader(bytes.NewReader(file), int64(len(file)))
}

func requireSame(t testing.TB, want, got *texture.Source) {
	t.Helper()
	require.Equal(t, want.Info(), got.Info())
	require.True(t, bytes.Equal(want.Bytes(), got.Bytes()), "the texels of %+v differ", want.Info())
}

// requireOpenAgrees checks that Open and Parse give the same texture, or both refuse. It reports which.
func requireOpenAgrees(t testing.TB, l texture.Loader, file []byte, w wish) (loads bool) {
	t.Helper()
	parsed, wantErr := l.Parse(file)
	var want, got *texture.Source
	if wantErr == nil {
		want, wantErr = w.loaded(t.Context(), parsed)
	}
	opened, err := openBytes(l, file)
	if err == nil {
		if parsed != nil {
			require.Equal(t, parsed.Info(), opened.Info())
		}
		got, err = w.streamed(t.Context(), t, opened)
	}
	if wantErr != nil {
		require.Error(t, err, "Parse says %v", wantErr)
		return false
	}
	require.NoError(t, err)
	requireSame(t, want, got)

	// A source in memory takes the same route, and so does one that is loaded late.
	got, err = w.streamed(t.Context(), t, parsed)
	require.NoError(t, err)
	requireSame(t, want, got)
	late, err := opened.Load(t.Context())
	require.NoError(t, err)
	require.True(t, late.Loaded())
	got, err = wish{target: w.target}.loaded(t.Context(), late)
	require.NoError(t, err)
	want, err = wish{target: w.target}.loaded(t.Context(), parsed)
	require.NoError(t, err)
	requireSame(t, want, got)
	return true
}

func randomWish(random *rand.Rand) (texture.Loader, wish) {
	l := texture.Loader{Linear: random.IntN(3) == 0, FlipVertically: random.IntN(2) == 0,
		Premultiply: random.IntN(5) == 0}
	w := wish{helpers: random.IntN(3)}
	mips := []texture.MipOptions{{}, {}, {}, {Nearest: true}, {AlphaCutoff: 0.4}, {MaxLevels: 1 + random.IntN(4)}}
	if n := random.IntN(len(mips) + 3); n < len(mips) {
		w.mips = &mips[n]
	} else {
		w.target = targets[random.IntN(len(targets))]
	}
	return l, w
}

func TestOpenAgreesWithLoad(t *testing.T) {
	for n, kind := range testfile.Kinds {
		t.Run(kind, func(t *testing.T) {
			loads, tries := 0, 0
			for seed, texels := range []int{1, 9, 70, 500, 500, 3000, 3000, 40000, 40000, 300000, 600000, 900000} {
				if texels > 300000 && (testing.Short() || kind == "progressive JPEG" || kind == "ETC1S") {
					continue // these are slow to write
				}
				random := rand.New(rand.NewPCG(uint64(n), uint64(seed)))
				file := testfile.RandomFile(random, kind, texels)
				for range 3 {
					l, w := randomWish(random)
					tries++
					if requireOpenAgrees(t, l, file, w) {
						loads++
					}
				}
				if texels <= 40000 {
					requireOpenAgrees(t, texture.Loader{}, file[:random.IntN(len(file))], wish{})
					requireOpenAgrees(t, texture.Loader{MaxBytes: 8 << 20}, spoiled(file, random.IntN(len(file))),
						wish{})
				}
			}
			assert.Greater(t, loads, tries/5)
		})
	}
}

func TestOpenAgreesWithLoadOnRealFiles(t *testing.T) {
	paths := testfile.Found("../testdata")
	require.NotEmpty(t, paths)
	random := rand.New(rand.NewPCG(1, 9))
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			file, err := os.ReadFile(path)
			require.NoError(t, err)
			requireOpenAgrees(t, texture.Loader{}, file, wish{})
			l, w := randomWish(random)
			requireOpenAgrees(t, l, file, w)
		})
	}
}

func TestLayersOfOpenedAndLoadedSources(t *testing.T) {
	var parts [2][]*texture.Source
	for n := range 7 {
		pixels := testfile.Texture{Format: rgba8, Width: 700, Height: 401, Levels: 1}.Random().Texels
		pixels[0] = byte(n)
		file := testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8 | byte(n%2)<<5, Width: 700, Height: 401}.Write(pixels)
		loader := texture.Loader{Premultiply: true}
		loaded, err := loader.Parse(file)
		require.NoError(t, err)
		opened, err := openBytes(loader, file)
		require.NoError(t, err)
		if n == 3 {
			opened = loaded
		}
		parts[0] = append(parts[0], loaded)
		parts[1] = append(parts[1], opened)
	}
	var arrays [2]*texture.Source
	for n, p := range parts {
		inner, err := texture.FromLayers(p[1:4]...)
		require.NoError(t, err)
		arrays[n], err = texture.FromLayers(p[0], inner, p[4], p[5], p[6])
		require.NoError(t, err)
	}
	require.True(t, arrays[0].Loaded())
	require.False(t, arrays[1].Loaded())
	requireSame(t, arrays[0], arrays[1])
	for _, mips := range []texture.MipOptions{{}, {AlphaCutoff: 0.5}} {
		got, err := wish{mips: &mips, helpers: 1}.streamed(t.Context(), t, arrays[1])
		require.NoError(t, err)
		requireSame(t, withMips(t, arrays[0], mips), got)
	}
}

// largeFile has several bands.
func largeFile(kind string) []byte {
	const width, height = 2048, 500
	in := testfile.Texture{Format: rgba8, Width: width, Height: height, Levels: 1}.Random()
	switch kind {
	case "DDS", "KTX1", "KTX2":
		return rgba8Writers[kind](in)
	case "TGA":
		return testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8, Width: width, Height: height}.Write(in.Texels)
	}
	return testfile.Picture(kind, noiseOf(width, height))
}

var bandedKinds = []string{"DDS", "KTX1", "KTX2", "TGA", "png", "jpeg"}

func TestBandsNeedLittleMemory(t *testing.T) {
	for _, kind := range bandedKinds {
		r := &testfile.Reader{Data: largeFile(kind)}
		src, err := texture.OpenReader(r, r.Size())
		require.NoError(t, err)
		assert.Less(t, r.Bytes.Load(), r.Size()/20, "%s: Open reads the header", kind)

		pool := scratch.NewPool(1 << 30)
		put := func(bands []band.Band) error {
			for _, b := range bands {
				assert.LessOrEqual(t, b.Rows*b.RowPitch, band.Size, kind)
			}
			return nil
		}
		require.NoError(t, src.Stream(t.Context(), texture.MipOptions{}, band.Job{Levels: 12, Memory: pool, Put: put}))
		assert.Less(t, pool.Bytes(), int64(5*band.Size/2), kind)
		pool.Close()
		assert.Zero(t, pool.Bytes(), "%s: everything was given back", kind)
	}
}

func TestAHelperTakesABandWhileTheNextIsRead(t *testing.T) {
	taken, readOn := make(chan struct{}), make(chan struct{})
	r := &testfile.Reader{Data: largeFile("DDS")}
	src, err := texture.OpenReader(r, r.Size())
	require.NoError(t, err)
	// Each waits for the other, so one goroutine could not do both.
	r.Before = func(_ int, at int64) error {
		if at/band.Size == 1 {
			<-taken
			close(readOn)
		}
		return nil
	}
	put := func(bands []band.Band) error {
		if bands[0].Row == 0 {
			close(taken)
			<-readOn
		}
		return nil
	}
	helpers := make(workers.Helpers, 1)
	require.NoError(t, src.Stream(helpers.Lend(t.Context()), texture.MipOptions{}, band.Job{Levels: 1, Put: put}))
	assert.Empty(t, helpers, "the helper was given back")
}

func TestCancellingEndsAStreamAtTheNextBand(t *testing.T) {
	for _, kind := range bandedKinds {
		src, err := openBytes(texture.Loader{}, largeFile(kind))
		require.NoError(t, err)
		for helpers := range 2 {
			ctx, cancel := context.WithCancel(make(workers.Helpers, helpers).Lend(t.Context()))
			puts := 0
			err := src.Stream(ctx, texture.MipOptions{}, band.Job{Levels: 1, Put: func([]band.Band) error {
				puts++
				cancel()
				return nil
			}})
			assert.Equal(t, context.Canceled, err, kind)
			assert.Equal(t, 1, puts, kind)
		}
	}
}

func TestWhatPutDoesReachesTheCaller(t *testing.T) {
	full := errors.New("no room")
	for _, kind := range bandedKinds {
		src, err := openBytes(texture.Loader{}, largeFile(kind))
		require.NoError(t, err)
		for count := range 2 {
			helpers := make(workers.Helpers, count)
			pool := scratch.NewPool(0)
			stream := func(put func([]band.Band) error) error {
				return src.Stream(helpers.Lend(t.Context()), texture.MipOptions{},
					band.Job{Levels: 3, Memory: pool, Put: put})
			}
			assert.Equal(t, full, stream(func([]band.Band) error { return full }), kind)
			assert.PanicsWithValue(t, "the engine's own", func() {
				_ = stream(func([]band.Band) error { panic("the engine's own") })
			}, kind)
			assert.Empty(t, helpers)
			assert.Zero(t, pool.Bytes())
		}
	}
}

func TestAHelpersPanicIsNotLostToALaterError(t *testing.T) {
	r := &testfile.Reader{Data: largeFile("DDS")}
	src, err := texture.OpenReader(r, r.Size())
	require.NoError(t, err)
	// The helper gets the first band, and the caller cannot read the second.
	r.Before = func(_ int, at int64) error {
		if at/band.Size == 1 {
			return errors.New("cable unplugged")
		}
		return nil
	}
	helpers := make(workers.Helpers, 1)
	job := band.Job{Levels: 1, Put: func([]band.Band) error { panic("the engine's own") }}
	assert.PanicsWithValue(t, "the engine's own", func() {
		_ = src.Stream(helpers.Lend(t.Context()), texture.MipOptions{}, job)
	})
	assert.Empty(t, helpers)
}

func TestAReaderFailsAtEachCallInTurn(t *testing.T) {
	broken := errors.New("cable unplugged")
	for n, kind := range testfile.Kinds {
		file := testfile.RandomFile(rand.New(rand.NewPCG(uint64(n), 3)), kind, 30000)
		for _, use := range []func(*texture.Source) (*texture.Source, error){
			func(s *texture.Source) (*texture.Source, error) { return wish{}.streamed(t.Context(), t, s) },
			func(s *texture.Source) (*texture.Source, error) { return s.Load(t.Context()) },
		} {
			for failing := 1; ; failing++ {
				r := &testfile.Reader{Data: file, Before: func(call int, _ int64) error {
					return map[bool]error{true: broken}[call == failing]
				}}
				src, err := texture.OpenReader(r, r.Size())
				if err == nil {
					_, err = use(src)
				}
				place := fmt.Sprintf("%s, call %d", kind, failing)
				if r.Calls.Load() < int64(failing) {
					require.NoError(t, err, place)
					require.Greater(t, failing, 2, place)
					break
				}
				require.ErrorIs(t, err, broken, place)
				require.NotErrorIs(t, err, texture.ErrMalformed, place)
				require.EqualValues(t, failing, r.Calls.Load(), "%s: nothing is read after a failure", place)
			}
		}
	}
}

func TestBadJobsAreRefused(t *testing.T) {
	put := func([]band.Band) error { return nil }
	plain := fromBytes(t, texture.Info{Format: rgba8, Width: 2}, make([]byte, 8)...)
	basis := parse(t, testfile.RandomFile(rand.New(rand.NewPCG(1, 1)), "ETC1S", 100))
	for src, jobs := range map[*texture.Source][]band.Job{
		plain: {{}, {Levels: 1}, {Levels: 3, Put: put}},
		basis: {{Levels: 1, Put: put}, {Levels: 1, Put: put, Format: vk.FormatASTC4x4UnormBlock}},
		nil:   {{Levels: 1, Put: put}},
	} {
		for _, job := range jobs {
			assert.ErrorIs(t, src.Stream(t.Context(), texture.MipOptions{}, job), texture.ErrInvalidArgument)
		}
	}
}
