package uploader_test

import (
	"bytes"
	"errors"
	"image/png"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// export returns a texture's cache as another process would have it.
func (r *rig) export(tex *uploader.Texture) *uploader.Cache {
	r.Helper()
	cache, err := tex.Export(r.ctx, idle(tex.Decision().Path))
	require.NoError(r, err)
	r.needQueueIfUsed()
	file := vktest.Fenced(r, len(cache.Bytes()))
	copy(file, cache.Bytes())
	cache, err = uploader.ParseCache(file)
	require.NoError(r, err)
	return cache
}

func (r *rig) load(cache *uploader.Cache, options uploader.TextureOptions) *uploader.Texture {
	r.Helper()
	tex, err := r.up.Import(r.ctx, cache, options)
	require.NoError(r, err)
	require.Equal(r, host, tex.Decision().Path)
	return tex
}

func checkCache(r *rig) {
	infos := []texture.Info{
		{Format: rgba8, Width: 32, Height: 32, Levels: 4}, {Format: rgba8, Width: 8, Height: 8, Layers: 4},
		flat(vk.FormatD32SfloatS8Uint, 3, 3), flat(vk.FormatD16Unorm, 3, 3), flat(nv12, 6, 4),
	}
	for _, shape := range shapes {
		infos = append(infos, shape.info)
	}
	for _, info := range infos {
		paths := r.paths(info.Format)
		if paths == nil || paths[0] != host && !vktest.HasQueue() {
			continue
		}
		original, source := r.fill(info, on(slices.Max(paths)))
		if paths[0] != host || !cacheable(info) {
			require.ErrorIs(r, second(original.Export(r.ctx, idle(original.Decision().Path))), vk.ErrUnsupported)
			continue
		}
		cache := r.export(original)
		tex := r.load(cache, defaults)
		require.Equal(r, original.Info(), tex.Info())
		r.expect(tex, source)
		if r.profile.Swizzle && info.Width > 8 {
			require.False(r, bytes.Contains(cache.Bytes(), source.Bytes()[:16]),
				"the data is in the device's own order")
		}
	}
	if r.paths(rgba8)[0] != host {
		return
	}

	// Generated mips and a substitute format are kept, and the layout is free to differ.
	options := uploader.TextureOptions{Path: host, GenerateMips: true}
	format := vk.FormatR8G8B8SRGB
	if failsTheCheck(format) {
		format = vk.FormatR8G8B8A8SRGB
	}
	original, _ := r.fill(flat(format, 8, 8), options)
	cache := r.export(original)
	want := r.contents(original)
	options.Layout = vk.ImageLayoutTransferSrcOptimal
	r.expect(r.load(cache, options), want)

	require.NoError(r, original.Write(r.ctx, noise(r, original.Info()), idle(auto)))
	require.ErrorIs(r, original.WriteCache(r.ctx, cache, unstated), vk.ErrInvalidArgument, "it has been handed out")
	require.NoError(r, original.WriteCache(r.ctx, cache, idle(auto)))
	r.expect(original, want)
}

func TestCacheNeedsTheSameImage(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	original, source := r.fill(flat(rgba8, 8, 8), on(host))
	cache := r.export(original)
	other, otherSource := r.fill(flat(rgba8, 16, 4), on(host))
	allAre(t, uploader.ErrCacheStale,
		second(r.up.Import(r.ctx, cache, uploader.TextureOptions{Usage: vk.ImageUsageStorageBit})),
		second(r.up.Import(r.ctx, cache, uploader.TextureOptions{GenerateMips: true})),
		other.WriteCache(r.ctx, cache, unstated))
	allAre(t, vk.ErrInvalidArgument, second(r.up.Import(r.ctx, cache, on(staged))),
		original.WriteCache(r.ctx, cache, idle(staged)), original.WriteCache(r.ctx, cache, idle(9)))
	r.expect(other, otherSource)

	wrapped := r.wrap(engineImage(host), newImage)
	require.NoError(t, wrapped.WriteCache(r.ctx, cache, idle(auto)))
	r.expect(wrapped, source)
}

func TestCacheAfterTheDeviceChanges(t *testing.T) {
	r := open(t, simgpu.RADV())
	tex, source := r.fill(flat(rgba8, 8, 8), defaults)
	cache := r.export(tex)
	for name, change := range map[string]func(*simgpu.Profile){
		"nothing":            func(*simgpu.Profile) {},
		"the layout's UUID":  func(p *simgpu.Profile) { p.LayoutUUID[15]++ },
		"the driver":         func(p *simgpu.Profile) { p.DriverVersion++ },
		"the device":         func(p *simgpu.Profile) { p.DeviceID++ },
		"only the data size": func(p *simgpu.Profile) { p.Padding++ },
		"no host copy":       func(p *simgpu.Profile) { p.NoHostCopy = true },
	} {
		t.Run(name, func(t *testing.T) {
			profile := simgpu.RADV()
			change(&profile)
			r := open(t, profile)
			if name == "nothing" {
				r.expect(r.load(cache, defaults), source)
			} else {
				require.ErrorIs(t, second(r.up.Import(r.ctx, cache, defaults)), uploader.ErrCacheStale)
			}
		})
	}
}

func TestAcrossDriversACacheIsStale(t *testing.T) {
	if !strings.Contains(vktest.Driver(), ",") {
		t.Skip("needs two drivers: scripts/with-driver lavapipe25,swiftshader")
	}
	path := filepath.Join(t.TempDir(), "cache")
	source := noise(t, texture.Info{Format: rgba8, Width: 33, Height: 17, Levels: 3})
	var rigs []*rig
	for i := range 2 {
		rigs = append(rigs, openWith(t, simgpu.Passthrough(), hic.OpenOptions{Device: strconv.Itoa(i)}))
	}
	require.NotEqual(t, rigs[0].caps.OptimalTilingLayoutUUID, rigs[1].caps.OptimalTilingLayoutUUID)
	for i, r := range rigs {
		other := rigs[1-i]
		cache := r.export(r.upload(source, on(host)))
		r.expect(r.load(cache, defaults), source)
		require.ErrorIs(t, second(other.up.Import(other.ctx, cache, defaults)), uploader.ErrCacheStale)
		for _, note := range []string{"refreshed", "loaded from a pre-swizzled"} {
			r.expectCached(path, assetOf("", source), uploader.TextureOptions{PreSwizzledCache: true}, source, note)
		}
		r.expectCached(path+".plain", assetOf("", source), defaults, source, []string{"refreshed", "loaded from"}[i])
		require.NoError(t, r.up.Close())
		r.use(uploader.Options{})
	}
}

// lavapipe gives the whole image's size for each subresource.
func TestCacheIsNearTheTexturesSize(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	r.use(uploader.Options{})
	side, levels := thinned(1024, 128), thinned(11, 8)
	tex, source := r.fill(texture.Info{
		Format: rgba8, Type: texture.TypeCube, Width: side, Height: side, Levels: levels,
	}, on(host))
	cache := r.export(tex)
	t.Logf("%d bytes of texels take %d", len(source.Bytes()), len(cache.Bytes()))
	require.Less(t, len(cache.Bytes()), len(source.Bytes())*101/100+32*kib)
	r.expect(r.load(cache, defaults), source)
}

func TestCacheHoldsOnlyTheTexture(t *testing.T) {
	for _, profile := range []simgpu.Profile{simgpu.Passthrough(), simgpu.RADV(), simgpu.ANV()} {
		t.Run(profile.Name, func(t *testing.T) {
			r := open(t, profile)
			r.need(rgba8, host)
			const secret = simgpu.StaleByte
			info := texture.Info{Format: rgba8, Width: 13, Height: 11, Levels: 4, Layers: 2}
			source := blank(r, info)
			copy(source.Bytes(), bytes.Repeat([]byte{1}, len(source.Bytes())))
			clean := r.export(r.upload(source, on(host))).Bytes()

			r.use(uploader.Options{RingSize: smallRing})
			r.upload(sourceOf(r, flat(rgba8, 256, 256), bytes.Repeat([]byte{secret}, 256*kib)), on(host)).Destroy()
			data := r.export(r.upload(source, on(host))).Bytes()
			require.Equal(t, clean, data, "the file depends on the texels alone")
			require.Empty(t, bytes.Trim(data[tableStart+8*16:], "\x00\x01"))
		})
	}
}

var errLoaded = errors.New("the source was loaded")

// unloadable is an asset that only its cache can serve.
func unloadable(key string) uploader.Asset {
	return uploader.Asset{Key: key, Load: func() (*texture.Source, error) { return nil, errLoaded }}
}

func (r *rig) expectCached(
	path string, asset uploader.Asset, options uploader.TextureOptions, want *texture.Source, note string,
) {
	r.Helper()
	tex, err := r.up.UploadCached(r.ctx, path, asset, options)
	require.NoError(r, err)
	require.Contains(r, tex.Decision().Reason, note)
	r.expect(tex, want)
}

func TestUploadCached(t *testing.T) {
	profile := simgpu.Passthrough()
	if simulating() {
		profile = simgpu.RADV()
	}
	r := open(t, profile)
	r.needAutoHost()
	folder := t.TempDir()
	options := uploader.TextureOptions{Intent: uploader.Dynamic}
	path := filepath.Join(folder, "new", "folder", "cache")
	first, changed := noise(r, flat(rgba8, 9, 9)), noise(r, flat(rgba8, 9, 9))

	r.expectCached(path, assetOf("1", first), options, first, "refreshed")
	r.expectCached(path, unloadable("1"), options, first, "loaded from")
	require.ErrorIs(t, second(r.up.UploadCached(r.ctx, path, unloadable("2"), options)), errLoaded)
	r.expectCached(path, assetOf("2", changed), options, changed, "another asset")
	r.expectCached(path, unloadable("2"), options, changed, "loaded from")

	require.NoError(t, os.Truncate(path, 300))
	r.expectCached(path, assetOf("2", changed), options, changed, "damaged")
	r.expectCached(path, assetOf("2", changed), on(staged), changed, "forced")
	r.expectCached(path, unloadable("2"), options, changed, "loaded from")

	options.GenerateMips = true
	tex, err := r.up.UploadCached(r.ctx, path, assetOf("2", changed), options)
	require.NoError(t, err)
	r.expectCached(path, unloadable("2"), options, r.contents(tex), "loaded from")
	options.GenerateMips = false
	r.expectCached(path, assetOf("2", changed), options, changed, "other mips")

	// A file where a folder should be stops even a user who may write anywhere.
	r.expectCached(filepath.Join(path, "cache"), assetOf("1", first), options, first, "could not be written")
	r.expectCached(folder, assetOf("1", first), options, first, "could not be written")
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Len(t, entries, 1)
}

func TestFileAsset(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	file, cache := filepath.Join(t.TempDir(), "a.png"), filepath.Join(t.TempDir(), "cache")
	asset := func() uploader.Asset { return uploader.FileAsset(file, texture.Loader{}) }
	require.ErrorIs(t, second(r.up.UploadCached(r.ctx, cache, asset(), on(host))), fs.ErrNotExist)
	for _, side := range []int{4, 9} {
		source := noise(r, flat(vk.FormatR8G8B8A8SRGB, side, side))
		picture, err := source.Image(0, 0)
		require.NoError(t, err)
		var encoded bytes.Buffer
		require.NoError(t, png.Encode(&encoded, picture))
		require.NoError(t, os.WriteFile(file, encoded.Bytes(), 0o600))
		r.expectCached(cache, asset(), on(host), source, "refreshed")
		r.expectCached(cache, asset(), on(host), source, "loaded from")

		r.expectCached(file, asset(), on(host), source, "holds a texture")
		kept, err := os.ReadFile(file)
		require.NoError(t, err)
		require.Equal(t, encoded.Bytes(), kept, "a source named as its own cache survives")
	}
	for _, loader := range []texture.Loader{{Linear: true}, {Premultiply: true}, {FlipVertically: true}} {
		require.NotEqual(t, asset().Key, uploader.FileAsset(file, loader).Key)
	}
}
