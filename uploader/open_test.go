package uploader_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// threeBands returns an RGBA8 texture of three bands, and a reader of its DDS file.
func threeBands(t vktest.T) (*texture.Source, *testfile.Reader) {
	file := testfile.DDS{DXGI: 28}.Write(testfile.Texture{Format: rgba8, Width: 1024, Height: 701, Levels: 1}.Random())
	return parsed(t, file), &testfile.Reader{Data: file}
}

func opened(t vktest.T, r *testfile.Reader) *texture.Source {
	source, err := texture.OpenReader(r, r.Size())
	require.NoError(t, err)
	return source
}

// openAgrees uploads a file after Open and after Load. It reports whether they gave textures.
func (r *rig) openAgrees(l texture.Loader, file []byte, options uploader.TextureOptions) bool {
	r.Helper()
	var want, got *uploader.Texture
	loaded, wantErr := l.Parse(file)
	if wantErr == nil {
		want, wantErr = r.up.Upload(r.ctx, loaded, options)
	}
	source, err := l.OpenReader(&testfile.Reader{Data: file}, int64(len(file)))
	if err == nil {
		got, err = r.up.Upload(r.ctx, source, options)
	}
	defer want.Destroy()
	defer got.Destroy()
	if wantErr != nil {
		require.Error(r, err, "Load says %v", wantErr)
		return false
	}
	require.NoError(r, err)
	require.Equal(r, want.Info(), got.Info())
	require.Equal(r, want.Decision(), got.Decision())
	if !vktest.HasQueue() && r.up.Stats().Submits > 0 { // blits make no texels there
		r.use(uploader.Options{})
		return true
	}
	// Both took their mips from the same code, so hold them to those that are made without a device.
	model := r.contents(want)
	made, err := loaded.WithMips(r.ctx, options.Mips)
	if options.GenerateMips && err == nil && made.Info().Format == model.Info().Format {
		same(r, made, model)
	}
	r.expect(got, model)
	return true
}

func TestOpenAgreesWithLoad(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{Workers: 2})
		free, loads := r.cleanUpEarly(), 0
		sizes := thinned([]int{1, 200, 5000, 50000, 700000}, []int{200, 5000})
		for n, kind := range testfile.Kinds {
			for seed, texels := range sizes {
				if kind == "progressive JPEG" || kind == "ETC1S" { // these are slow to write
					texels = min(texels, 50000)
				}
				random := rand.New(rand.NewPCG(uint64(n), uint64(seed)+100*uint64(path)))
				l := texture.Loader{Linear: random.IntN(3) == 0, FlipVertically: random.IntN(2) == 0}
				l.Premultiply = random.IntN(6) == 0
				options := on(path)
				options.GenerateMips = random.IntN(3) > 0
				if options.GenerateMips {
					choices := []texture.MipOptions{{}, {}, {}, {Nearest: true}, {AlphaCutoff: 0.3}, {MaxLevels: 2}}
					options.Mips = choices[random.IntN(len(choices))]
				}
				if r.openAgrees(l, testfile.RandomFile(random, kind, texels), options) {
					loads++
				}
			}
		}
		free()
		assert.Greater(r, loads, len(testfile.Kinds)*len(sizes)/3)
	})
}

func TestOpenAgreesWithLoadOnRealFiles(t *testing.T) {
	paths := testfile.Found("../testdata")
	if testing.Short() {
		paths = paths[:9]
	}
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{})
		loads := 0
		for _, name := range paths {
			file, err := os.ReadFile(name)
			require.NoError(r, err)
			if r.openAgrees(texture.Loader{}, file, on(path)) {
				loads++
			}
		}
		r.Logf("%d of %d files give a texture", loads, len(paths))
		assert.Greater(r, loads, len(paths)/3)
	})
}

func checkOpened(r *rig) {
	want, reader := threeBands(r)
	source := opened(r, reader)
	r.eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{RingSize: mib, Workers: 2})
		batch := r.up.NewBatch()
		mipped, err := batch.Upload(r.ctx, source, uploader.TextureOptions{Path: path, GenerateMips: true})
		require.NoError(r, err)
		written, err := batch.Create(r.ctx, want.Info(), on(path))
		require.NoError(r, err)
		require.NoError(r, batch.Write(r.ctx, written, source, unstated))
		require.NoError(r, batch.Wait(r.ctx))

		model := r.withMips(want, texture.MipOptions{})
		stats := r.stats(path)
		assert.Equal(r, [2]int64{2, 1}, [2]int64{stats.Uploads, stats.Updates}, "a call counts once")
		assert.EqualValues(r, len(model.Bytes())+2*len(want.Bytes()), stats.BytesWritten)
		r.expect(mipped, model)
		r.expect(written, want)
	})
}

func TestACubeOfOpenedFaces(t *testing.T) {
	var faces [2][6]*texture.Source
	for n := range 6 {
		pixels := testfile.Texture{Format: rgba8, Width: 33, Height: 33, Levels: 1}.Random().Texels
		pixels[0] = byte(n)
		file := testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8, Width: 33, Height: 33}.Write(pixels)
		faces[0][n] = parsed(t, file)
		faces[1][n] = opened(t, &testfile.Reader{Data: file})
	}
	var cubes [2]*texture.Source
	for n, f := range faces {
		var err error
		cubes[n], err = texture.FromFaces(f[0], f[1], f[2], f[3], f[4], f[5])
		require.NoError(t, err)
	}
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		tex := r.upload(cubes[1], uploader.TextureOptions{Path: path, GenerateMips: true})
		r.expect(tex, r.withMips(cubes[0], texture.MipOptions{}))
	})
}

func TestAFileThatIsCutLeavesNoTexture(t *testing.T) {
	_, reader := threeBands(t)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		name := filepath.Join(r.TempDir(), "brick.dds")
		require.NoError(r, os.WriteFile(name, reader.Data, 0o600))
		source, err := texture.Open(name)
		require.NoError(r, err)
		require.NoError(r, os.Truncate(name, 2*mib))
		tex, err := r.up.Upload(r.ctx, source, on(path))
		assert.Nil(r, tex)
		assert.ErrorIs(r, err, texture.ErrMalformed)
		assert.ErrorContains(r, err, strconv.Quote(name))
		assert.Zero(r, r.textures())
	})
}

// settled waits for the queue work of textures that are gone, and returns how many are left.
func (r *rig) settled() int {
	r.eventually(func() (bool, error) {
		r.up.SetCompleted(1)
		return r.textures() == 0, nil
	})
	return r.textures()
}

func TestAReaderFailsAtEachCallInTurn(t *testing.T) {
	// An error that the Uploader would take for the device's must not send it down the other path.
	broken := errors.Join(errors.New("cable unplugged"), vk.ErrOutOfMemory)
	want, reader := threeBands(t)
	source := opened(t, reader)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{Path: path, Workers: 2})
		for failing := 1; ; failing++ {
			reader.Calls.Store(0)
			reader.Before = func(call int, _ int64) error { return map[bool]error{true: broken}[call == failing] }
			tex, err := r.up.Upload(r.ctx, source, uploader.TextureOptions{GenerateMips: true})
			if reader.Calls.Load() < int64(failing) {
				require.NoError(r, err)
				require.Greater(r, failing, 3)
				r.expect(tex, r.withMips(want, texture.MipOptions{}))
				break
			}
			require.ErrorIs(r, err, broken)
			require.Nil(r, tex)
			require.Zero(r, r.settled())
		}
	})
}

func TestOnlyTheDevicesFailureFallsBack(t *testing.T) {
	r := openDriver(t)
	r.needAutoHost()
	r.needLayer()
	want, reader := threeBands(t)
	source := opened(t, reader)
	r.upload(source, defaults).Destroy() // the driver's check is then behind us

	reader.Before = func(int, int64) error { return vk.ErrOutOfMemory }
	_, err := r.up.Upload(r.ctx, source, defaults)
	require.ErrorIs(t, err, vk.ErrOutOfMemory)
	assert.Zero(t, r.stats(host).Fallbacks)

	reader.Before = func(_ int, at int64) error {
		if at > mib && r.stats(host).Fallbacks == 0 && r.stats(staged).Textures == 0 {
			r.gpu.FailCommand("vkCopyMemoryToImage", vk.ErrorOutOfHostMemory, 1)
		}
		return nil
	}
	tex := r.upload(source, defaults)
	r.gpu.ClearFaults()
	assert.Equal(t, staged, tex.Decision().Path)
	assert.EqualValues(t, 1, r.stats(host).Fallbacks)
	r.expect(tex, want)
}

// hang makes a reader stop before its last band. It returns when that has happened to a call.
func hang(reader *testfile.Reader, call func() error) (resume func() error) {
	reached := make(chan struct{})
	released := make(chan struct{})
	outcome := make(chan error)
	reader.Before = func(_ int, at int64) error {
		if at > 2*mib {
			close(reached)
			<-released
		}
		return nil
	}
	go func() { outcome <- call() }()
	<-reached
	return func() error {
		close(released)
		return <-outcome
	}
}

func TestAHangingReaderHoldsUpOnlyItsOwnCall(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{RingSize: smallRing, Path: path, Workers: 2})
		want, reader := threeBands(r)
		source := opened(r, reader)
		var tex *uploader.Texture
		resume := hang(reader, func() (err error) {
			tex, err = r.up.Upload(r.ctx, source, defaults)
			return err
		})
		other, model := r.fill(flat(rgba8, 300, 300), defaults) // which goes round the ring several times
		require.NoError(r, resume())
		r.expect(other, model)
		r.expect(tex, want)

		resume = hang(reader, func() error { return tex.Write(r.ctx, source, idle(auto)) })
		r.update(tex, blank(r, want.Info()), uploader.Region{Y: 700, Width: 4, Height: 1}, idle(auto))
		tex.Destroy()
		assert.ErrorIs(r, resume(), uploader.ErrClosed)

		resume = hang(reader, func() error { return second(r.up.Upload(r.ctx, source, defaults)) })
		require.NoError(r, r.up.Close())
		assert.ErrorIs(r, resume(), uploader.ErrClosed)
		assert.Zero(r, r.up.Stats().ScratchBytes)
	})
}

func TestCancellingAndPanickingBetweenBands(t *testing.T) {
	_, reader := threeBands(t)
	source := opened(t, reader)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.use(uploader.Options{Path: path, Workers: 2, ScratchMemory: -1})
		ctx, cancel := context.WithCancel(r.ctx)
		defer cancel()
		reader.Before = func(_ int, at int64) error {
			assert.Less(r, at, int64(2*mib), "the last band was read")
			if at > mib {
				cancel()
			}
			return nil
		}
		assert.ErrorIs(r, second(r.up.Upload(ctx, source, defaults)), context.Canceled)
		assert.Zero(r, r.settled())

		reader.Before = func(_ int, at int64) error {
			if at > 2*mib {
				panic("the reader's own")
			}
			return nil
		}
		assert.PanicsWithValue(r, "the reader's own", func() { _, _ = r.up.Upload(r.ctx, source, defaults) })
		assert.Zero(r, r.settled())
		assert.Zero(r, r.up.Stats().ScratchBytes)
	})
}

func TestScratchMemoryIsReusedBoundedAndFreed(t *testing.T) {
	r := openDriver(t)
	options := uploader.TextureOptions{Path: r.paths(rgba8)[0], GenerateMips: true}
	in := testfile.Texture{Format: rgba8, Width: 1024, Height: 1024, Levels: 1}.Flat()
	inflating := opened(t, &testfile.Reader{Data: testfile.KTX2{Scheme: testfile.Zstd}.Write(in)})
	r.use(uploader.Options{})
	r.upload(inflating, options).Destroy()
	first := r.up.Stats().ScratchBytes
	assert.Greater(t, first, int64(4*mib), "it holds a whole level")
	r.upload(inflating, options).Destroy()
	assert.Equal(t, first, r.up.Stats().ScratchBytes)
	require.NoError(t, r.up.Close())
	assert.Zero(t, r.up.Stats().ScratchBytes)

	r.use(uploader.Options{ScratchMemory: 2 * mib})
	r.upload(inflating, options).Destroy()
	assert.Positive(t, r.up.Stats().ScratchBytes)
	assert.LessOrEqual(t, r.up.Stats().ScratchBytes, int64(2*mib))
}

func TestBandsTakeATransferQueueOnlyIfItAllowsThem(t *testing.T) {
	_, large := threeBands(t)
	small := &testfile.Reader{Data: testfile.Picture("png", testfile.Photograph(40, 30))}
	for _, profile := range []simgpu.Profile{simgpu.NVIDIA(), simgpu.AMDWindows()} {
		t.Run(profile.Name, func(t *testing.T) {
			r := open(t, profile)
			r.use(uploader.Options{})
			for _, reader := range []*testfile.Reader{large, small} {
				_, before := r.submits()
				tex := r.upload(opened(t, reader), uploader.TextureOptions{Path: staged, GenerateMips: true})
				_, after := r.submits()
				assert.Equal(t, reader == small || profile.Name == simgpu.NVIDIA().Name, after > before)
				r.expect(tex, r.withMips(parsed(t, reader.Data), texture.MipOptions{}))
			}
		})
	}
}
