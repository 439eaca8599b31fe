package uploader_test

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func (r *rig) cachePath() string { return filepath.Join(r.TempDir(), "cache") }

// eachForm runs a test with the plain form on each path, and with the pre-swizzled form on the host path.
func (r *rig) eachForm(test func(r *rig, options uploader.TextureOptions)) {
	r.eachPath(func(r *rig, path uploader.Path) {
		test(r, on(path))
		if path == host {
			r.run("pre-swizzled", func(r *rig) { test(r, uploader.TextureOptions{Path: host, PreSwizzledCache: true}) })
		}
	})
}

func TestACacheGivesWhatItsSourceGave(t *testing.T) {
	openDriver(t).eachForm(func(r *rig, form uploader.TextureOptions) {
		r.use(uploader.Options{Workers: 3})
		free, hits := r.cleanUpEarly(), 0
		defer free()
		for n, kind := range testfile.Kinds {
			for seed, texels := range thinned([]int{30, 5000, 700000}, []int{300}) {
				if kind == "progressive JPEG" || kind == "ETC1S" || form.PreSwizzledCache && n%4 != 0 { // slow
					texels = min(texels, 20000)
				}
				random := rand.New(rand.NewPCG(uint64(n), uint64(seed)+7))
				file := testfile.RandomFile(random, kind, texels)
				options := form
				options.GenerateMips = random.IntN(3) > 0 && (vktest.HasQueue() || kind != "depth and stencil")
				loaded := parsed(r, file) // which does not say that it came from a file, and so is always cached
				direct, err := r.up.Upload(r.ctx, loaded, options)
				if errors.Is(err, vk.ErrUnsupported) {
					continue
				}
				require.NoError(r, err)
				want, path := r.contents(direct), r.cachePath()
				source := opened(r, &testfile.Reader{Data: file})
				if source.Verbatim() {
					source = loaded
				}
				r.expectCached(path, assetOf(kind, source), options, want, "refreshed")
				r.expectCached(path, unloadable(kind), options, want, "loaded from")
				hits++
			}
		}
		assert.Greater(r, hits, len(testfile.Kinds)/2)
	})
}

func checkCachedBatch(r *rig) {
	format := vk.FormatR8G8B8SRGB // which most devices widen
	if failsTheCheck(format) {
		format = vk.FormatR8G8B8A8SRGB
	}
	source := noise(r, flat(format, 70, 33))
	r.eachPath(func(r *rig, by uploader.Path) {
		path := r.cachePath()
		options := uploader.TextureOptions{Path: by, GenerateMips: true}
		r.use(uploader.Options{})
		want := r.contents(r.upload(source, options))
		batch := r.up.NewBatch()
		submits := r.up.Stats().Submits
		var made []*uploader.Texture
		for _, asset := range []uploader.Asset{assetOf("", source), unloadable("")} {
			tex, err := batch.UploadCached(r.ctx, path, asset, options)
			require.NoError(r, err)
			made = append(made, tex)
		}
		require.Equal(r, submits, r.up.Stats().Submits, "a batch holds its work back")
		require.NoError(r, batch.Wait(r.ctx))
		for _, tex := range made {
			r.expect(tex, want)
		}
	})
}

func TestAPlainCacheServesBothPathsAndANewDriver(t *testing.T) {
	profile := simgpu.RADV()
	r := open(t, profile)
	path := r.cachePath()
	source := noise(r, flat(rgba8, 40, 9))
	r.expectCached(path, assetOf("", source), on(staged), source, "refreshed")
	r.expectCached(path, unloadable(""), on(host), source, "loaded from")
	profile.DriverVersion++
	profile.LayoutUUID[0]++
	open(t, profile).expectCached(path, unloadable(""), defaults, source, "loaded from")
	without := openWith(t, simgpu.Passthrough(), hic.OpenOptions{DisableHostImageCopy: true})
	without.expectCached(path, unloadable(""), uploader.TextureOptions{PreSwizzledCache: true}, source, "loaded from")
}

func TestTheFormThatIsAskedFor(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	path := r.cachePath()
	source := noise(r, flat(rgba8, 40, 9))
	preSwizzled := uploader.TextureOptions{Path: host, PreSwizzledCache: true}
	r.expectCached(path, assetOf("", source), on(host), source, "refreshed")
	r.expectCached(path, assetOf("", source), preSwizzled, source, "it is not pre-swizzled")
	r.expectCached(path, unloadable(""), preSwizzled, source, "loaded from a pre-swizzled cache")
	if vktest.HasQueue() {
		preSwizzled.Path = staged
		r.expectCached(path, assetOf("", source), preSwizzled, source, "would not take the host path")
		r.expectCached(path, unloadable(""), preSwizzled, source, "loaded from a cache")
	}
}

func TestACacheIsStaleWhenTheDeviceWouldGetAnotherFormat(t *testing.T) {
	r := openDriver(t)
	source := uastcOf(r, testfile.Texture{Width: 20, Height: 12, Levels: 1}, testfile.UASTCModes[:]...)
	// No attachment is compressed, so for one the device has only RGBA8.
	sampled := on(r.paths(rgba8)[0])
	attachment := sampled
	attachment.Usage = vk.ImageUsageSampledBit | vk.ImageUsageColorAttachmentBit
	path := r.cachePath()
	best := r.contents(r.upload(source, sampled))
	r.expectCached(path, assetOf("", source), attachment, r.transcoded(source, toRGBA8), "refreshed")
	r.expectCached(path, assetOf("", source), sampled, best, "this device would get "+best.Info().Format.String())
}

func TestAPlainCacheLeavesBlitsToTheDevice(t *testing.T) {
	vktest.NeedQueue(t)
	openDriver(t).eachPath(func(r *rig, by uploader.Path) {
		path := r.cachePath()
		source := noise(r, texture.Info{Format: rgba8, Width: 32, Height: 16, Levels: 2})
		options := uploader.TextureOptions{Path: by, GenerateMips: true, BlitMips: true}
		options.Mips.MaxLevels = 4
		want := r.contents(r.upload(source, options))
		r.expectCached(path, assetOf("", source), options, want, "refreshed")
		r.expectCached(path, unloadable(""), options, want, "loaded from")

		cache, err := uploader.LoadCache(path)
		require.NoError(r, err)
		tex, err := r.up.Import(r.ctx, cache, on(by))
		require.NoError(r, err)
		r.expect(tex, want)
		other, _ := r.fill(want.Info(), on(by))
		require.NoError(r, other.WriteCache(r.ctx, cache, unstated))
		r.expect(other, want)
		unlike, _ := r.fill(source.Info(), on(by))
		require.ErrorIs(r, unlike.WriteCache(r.ctx, cache, unstated), uploader.ErrCacheStale)
	})
}

func TestNoCacheIsWrittenWhereItCannotHelp(t *testing.T) {
	r := openDriver(t)
	in := testfile.Texture{Format: rgba8, Width: 9, Height: 5, Levels: 1}.Random()
	file := filepath.Join(t.TempDir(), "a.dds")
	by := r.paths(rgba8)[0]
	require.NoError(t, os.WriteFile(file, testfile.DDS{DXGI: 28}.Write(in), 0o600))
	source, err := texture.Load(file)
	require.NoError(t, err)
	path := r.cachePath()
	for _, asset := range []uploader.Asset{uploader.FileAsset(file, texture.Loader{}), assetOf("", source)} {
		r.expectCached(path, asset, on(by), source, "no cache is written")
		require.NoFileExists(t, path)
	}
	options := uploader.TextureOptions{Path: by, GenerateMips: true}
	mipped := r.withMips(source, texture.MipOptions{})
	r.expectCached(path, uploader.FileAsset(file, texture.Loader{}), options, mipped, "refreshed")

	require.NoError(t, os.WriteFile(file, testfile.KTX2{Scheme: testfile.Zstd}.Write(in), 0o600))
	r.expectCached(path, uploader.FileAsset(file, texture.Loader{}), on(by), source, "refreshed")
}

func TestFSAsset(t *testing.T) {
	r := openDriver(t)
	path := r.cachePath()
	options := on(r.paths(rgba8)[0])
	for _, pixels := range []string{"abcdef", "abcdeg"} { // of one length, and with no time
		file := testfile.TGA{Kind: 2, Bits: 24, Width: 2, Height: 1}.Write([]byte(pixels))
		var zipped bytes.Buffer
		archive := zip.NewWriter(&zipped)
		inMemory := fstest.MapFS{"a.tga": {Data: file}}
		require.NoError(t, errors.Join(archive.AddFS(inMemory), archive.Close()))
		members, err := zip.NewReader(bytes.NewReader(zipped.Bytes()), int64(zipped.Len()))
		require.NoError(t, err)
		r.expectCached(path, uploader.FSAsset(inMemory, "a.tga", texture.Loader{}), options, parsed(t, file),
			"refreshed")
		r.expectCached(path, uploader.FSAsset(members, "a.tga", texture.Loader{}), options, parsed(t, file),
			"loaded from")
	}
	disk := os.DirFS("../testdata")
	keys := []string{uploader.FSAsset(disk, "gem.tga", texture.Loader{}).Key}
	for _, loader := range []texture.Loader{{}, {Linear: true}, {Premultiply: true}, {FlipVertically: true}} {
		key := uploader.FSAsset(disk, "flower.png", loader).Key
		require.NotContains(t, keys, key)
		keys = append(keys, key)
	}
	missing := uploader.FSAsset(disk, "missing", texture.Loader{})
	require.ErrorIs(t, second(r.up.UploadCached(r.ctx, path, missing, options)), fs.ErrNotExist)
	require.ErrorIs(t, second(uploader.FSAsset(nil, "a", texture.Loader{}).Load()), vk.ErrInvalidArgument)
}

func TestACacheThatIsCutOrFlippedIsRewritten(t *testing.T) {
	openDriver(t).eachForm(func(r *rig, options uploader.TextureOptions) {
		r.use(uploader.Options{})
		path := r.cachePath()
		source := noise(r, texture.Info{Format: rgba8, Width: 7, Height: 5, Levels: 3})
		r.expectCached(path, assetOf("", source), options, source, "refreshed")
		sound := readSample(r, path)
		// Every field, gap and subresource is at least four bytes long. Padding may make up most of the file.
		for at := 0; at < len(sound); at += max(thinned(4, 16), at/64*4) {
			flipped, hollow := bytes.Clone(sound), bytes.Clone(sound)
			flipped[at+at/4%min(4, len(sound)-at)] ^= 1 << (at / 4 % 8)
			clear(hollow[at:]) // as a crash may leave it
			for _, data := range [][]byte{flipped, sound[:at], hollow} {
				if bytes.Equal(data, sound) {
					continue
				}
				require.NoError(r, os.WriteFile(path, data, 0o600))
				tex, err := r.up.UploadCached(r.ctx, path, assetOf("", source), options)
				require.NoError(r, err)
				require.Contains(r, tex.Decision().Reason, "refreshed", "byte %d", at)
				require.Equal(r, sound, readSample(r, path))
				got, err := tex.Read(r.ctx, idle(options.Path))
				require.NoError(r, err)
				same(r, source, got)
				tex.Destroy()
			}
		}
		r.expectCached(path, unloadable(""), options, source, "loaded from")
		r.up.SetCompleted(1)
		assert.Equal(r, 2, r.textures(), "only the first and the last are left")
	})
}

func TestDamageInEachBandOfALargeCacheIsFound(t *testing.T) {
	source, _ := threeBands(t)
	openDriver(t).eachPath(func(r *rig, by uploader.Path) {
		r.use(uploader.Options{Workers: 3})
		path := r.cachePath()
		r.expectCached(path, assetOf("", source), on(by), source, "refreshed")
		sound := readSample(r, path)
		for at := len(sound) - 1; at > 0; at -= mib {
			sound[at] ^= 1
			require.NoError(r, os.WriteFile(path, sound, 0o600))
			sound[at] ^= 1
			r.expectCached(path, assetOf("", source), on(by), source, "its checksum is wrong")
		}
		assert.Less(r, r.up.Stats().ScratchBytes, int64(4*mib))
	})
}

// failingFile fails the nth of its writes and its commit, after doing half of a write.
type failingFile struct {
	uploader.PendingFile
	left *int
}

func (f failingFile) fails() bool {
	*f.left--
	return *f.left == 0
}

func (f failingFile) WriteAt(data []byte, at int64) (int, error) {
	if f.fails() {
		n, _ := f.PendingFile.WriteAt(data[:len(data)/2], at)
		return n, syscall.ENOSPC
	}
	return f.PendingFile.WriteAt(data, at)
}

func (f failingFile) Commit() error {
	if f.fails() {
		return errors.Join(syscall.ENOSPC, f.Discard())
	}
	return f.PendingFile.Commit()
}

func TestEachWriteOfACacheFailsInTurn(t *testing.T) {
	openDriver(t).eachForm(func(r *rig, options uploader.TextureOptions) {
		options.GenerateMips = true
		old, source := noise(r, flat(rgba8, 9, 9)), noise(r, flat(rgba8, 20, 9))
		path := r.cachePath()
		want := r.withMips(source, texture.MipOptions{})
		r.expectCached(path, assetOf("old", old), options, r.withMips(old, texture.MipOptions{}), "refreshed")
		before := readSample(r, path)
		var left int
		uploader.WrapCacheFiles(r.up, func(file uploader.PendingFile) uploader.PendingFile {
			return failingFile{PendingFile: file, left: &left}
		})
		// There is a write for each level and one for the index, and then the commit.
		for failing := 1; failing <= want.Info().Levels+2; failing++ {
			left = failing
			r.expectCached(path, assetOf("new", source), options, want, "could not be written ("+syscall.ENOSPC.Error())
			require.Equal(r, before, readSample(r, path), "the old cache is whole")
			entries, err := os.ReadDir(filepath.Dir(path))
			require.NoError(r, err)
			require.Len(r, entries, 1, "a temporary file is left")
		}
		left = want.Info().Levels + 3
		r.expectCached(path, assetOf("new", source), options, want, "refreshed")
	})
}

func TestAFailedUploadLeavesNoCache(t *testing.T) {
	r := openDriver(t)
	file := testfile.TGA{Kind: 2, Bits: 24, Width: 1024, Height: 900}.Write(make([]byte, 3*1024*900))
	reader := &testfile.Reader{Data: file}
	path := r.cachePath()
	asset := assetOf("", opened(t, reader))
	options := on(r.paths(rgba8)[0])
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	stop := cancel
	reader.Before = func(_ int, at int64) error {
		if at > 2*mib {
			stop()
		}
		return nil
	}
	require.ErrorIs(t, second(r.up.UploadCached(ctx, path, asset, options)), context.Canceled)
	stop = func() { panic("the reader's own") }
	require.Panics(t, func() { _, _ = r.up.UploadCached(r.ctx, path, asset, options) })
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Empty(t, entries)
	require.Zero(t, r.settled())
}

// Each process wants other texels under the same path, so each keeps replacing what the other is reading.
func TestTwoProcessesRaceOnOneCache(t *testing.T) {
	const variable = "VKHIC_TEST_RACER"
	if racer := os.Getenv(variable); racer != "" {
		race(openDriver(t), racer[:1], racer[1:])
		return
	}
	if !slices.Contains([]string{"lavapipe25", "lavapipe22", "swiftshader", ""}, vktest.Driver()) {
		t.Skip("on this driver the test program cannot start itself")
	}
	path := filepath.Join(t.TempDir(), "cache")
	outputs := make(chan error)
	for n := range 2 {
		command := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^"+t.Name()+"$")
		command.Env = append(os.Environ(), variable+"="+strconv.Itoa(n)+path)
		go func() {
			output, err := command.CombinedOutput()
			if err != nil {
				err = errors.Join(err, errors.New(string(output)))
			}
			outputs <- err
		}()
	}
	require.NoError(t, errors.Join(<-outputs, <-outputs))
	require.NoError(t, second(uploader.LoadCache(path)))
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Len(t, entries, 1)
}

func race(r *rig, name, path string) {
	r.use(uploader.Options{})
	// Wait for the other, so that the two do overlap.
	require.NoError(r, os.Mkdir(path+name, 0o700))
	other := path + map[string]string{"0": "1", "1": "0"}[name]
	r.eventually(func() (bool, error) { return os.Remove(other) == nil, nil })
	for round := range 100 {
		// Both come to each key in turn, so one also reads what the other wrote.
		key := round / 3 % 2
		source := sourceOf(r, flat(rgba8, 300, 200), bytes.Repeat([]byte{byte(1 + key)}, 4*300*200))
		tex, err := r.up.UploadCached(r.ctx, path, assetOf(strconv.Itoa(key), source), defaults)
		require.NoError(r, err)
		require.NotContains(r, tex.Decision().Reason, "damaged")
		got, err := tex.Read(r.ctx, unstated)
		require.NoError(r, err)
		same(r, source, got)
		tex.Destroy()
	}
}
