package uploader_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func (r *rig) withMips(source *texture.Source, options texture.MipOptions) *texture.Source {
	r.Helper()
	mipped, err := source.WithMips(r.ctx, options)
	require.NoError(r, err)
	return mipped
}

func checkMipsOnTheCPU(r *rig) {
	const srgb = vk.FormatR8G8B8A8SRGB
	for _, c := range []struct {
		info texture.Info
		mips texture.MipOptions
	}{
		{info: flat(srgb, 300, 256)},
		{flat(srgb, 61, 35), texture.MipOptions{AlphaCutoff: 0.7, MaxLevels: 4}},
		{texture.Info{Format: srgb, Type: texture.TypeCube, Width: 9, Height: 9}, texture.MipOptions{Nearest: true}},
		{
			texture.Info{Format: rgba8, Type: texture.Type3D, Width: 12, Height: 7, Depth: 5},
			texture.MipOptions{NormalMap: true},
		},
		{texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type1D, Width: 77, Layers: 2}, texture.MipOptions{}},
		{
			texture.Info{Format: vk.FormatR16G16B16A16Sfloat, Width: 20, Height: 9, Levels: 2},
			texture.MipOptions{WeightByAlpha: true},
		},
		{texture.Info{Format: vk.FormatR32Sfloat, Width: 16, Height: 16, Levels: 5}, texture.MipOptions{MaxLevels: 2}},
	} {
		source := noise(r, c.info)
		for _, path := range r.paths(c.info.Format) {
			before := r.up.Stats().Submits
			tex := r.upload(source, uploader.TextureOptions{Path: path, GenerateMips: true, Mips: c.mips})
			if path == host {
				require.Equal(r, before, r.up.Stats().Submits)
			}
			r.expect(tex, r.withMips(source, c.mips))
		}
	}
}

func TestFormatsThatTheCPUDoesNotFilterAreBlitted(t *testing.T) {
	r := openDriver(t)
	const packed = vk.FormatA2B10G10R10UnormPack32
	r.need(packed, staged)
	source := blank(r, flat(packed, 8, 8))
	for i := range source.Bytes() {
		source.Bytes()[i] = 0xFF
	}
	got := r.contents(r.upload(source, uploader.TextureOptions{
		GenerateMips: true, Mips: texture.MipOptions{MaxLevels: 3},
	}))
	require.Equal(t, 3, got.Info().Levels)
	require.NotContains(t, got.Bytes(), byte(0))
}

func TestBadMipOptions(t *testing.T) {
	r := openDriver(t)
	type options = uploader.TextureOptions
	for _, c := range []struct {
		format  vk.Format
		options options
		kind    error
		want    string
	}{
		{rgba8, options{BlitMips: true}, vk.ErrInvalidArgument, "need GenerateMips"},
		{rgba8, options{Mips: texture.MipOptions{MaxLevels: 2}}, vk.ErrInvalidArgument, "need GenerateMips"},
		{
			rgba8,
			options{GenerateMips: true, BlitMips: true, Mips: texture.MipOptions{NormalMap: true}},
			vk.ErrInvalidArgument,
			"BlitMips.*NormalMap:true",
		},
		{
			rgba8,
			options{GenerateMips: true, Mips: texture.MipOptions{AlphaCutoff: 2}},
			vk.ErrInvalidArgument,
			"AlphaCutoff",
		},
		{
			vk.FormatA2B10G10R10UnormPack32,
			options{GenerateMips: true, Mips: texture.MipOptions{NormalMap: true}},
			vk.ErrUnsupported,
			"NormalMap:true.*A2B10G10R10",
		},
	} {
		_, err := r.up.Upload(r.ctx, blank(r, flat(c.format, 8, 8)), c.options)
		require.ErrorIs(t, err, c.kind)
		require.Regexp(t, c.want, err.Error())
	}
	require.Zero(t, r.textures())
}

func TestMipOptionsArePartOfACachesKey(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	path := filepath.Join(t.TempDir(), "cache")
	source := noise(r, texture.Info{Format: rgba8, Width: 9, Height: 9, GenerateMips: true})
	for _, mips := range []texture.MipOptions{
		{}, {MaxLevels: 2}, {MaxLevels: 3}, {AlphaCutoff: 0.5}, {AlphaCutoff: 0.6}, {WeightByAlpha: true},
		{NormalMap: true}, {Nearest: true},
	} {
		options := uploader.TextureOptions{Path: host, Mips: mips}
		r.expectCached(path, assetOf("", source), options, r.withMips(source, mips), "refreshed")
		r.expectCached(path, unloadable(""), options, r.withMips(source, mips), "loaded from")
	}
	require.Zero(t, r.up.Stats().Submits)
	require.ErrorContains(t, second(r.up.UploadCached(r.ctx, path, unloadable(""),
		uploader.TextureOptions{Path: host, BlitMips: true})), "was loaded")
}

// The sample is what the first release wrote for an asset with GenerateMips.
func TestCacheWithBlittedMipsStillOpens(t *testing.T) {
	r := open(t, simgpu.RADV())
	path := filepath.Join(t.TempDir(), "cache")
	require.NoError(t, os.WriteFile(path, readSample(t, "testdata/version1-mips.cache"), 0o600))
	want := sourceOf(r, texture.Info{Format: rgba8, Width: 2, Height: 1, Levels: 2},
		[]byte{10, 20, 30, 40, 30, 40, 50, 60, 20, 30, 40, 50})
	r.expectCached(path, assetOf("sample", nil), uploader.TextureOptions{GenerateMips: true}, want, "loaded from")
}

func TestMipsIfPossible(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		options := uploader.TextureOptions{Path: path, MipsIfPossible: true}
		picture := noise(r, flat(rgba8, 16, 16))
		r.expectInfoAndTexels(r.upload(picture, options), r.withMips(picture, texture.MipOptions{}))

		wide := sourceOf(r, flat(vk.FormatR32G32B32Sfloat, 2, 1), make([]byte, 24)) // which few devices can blit
		either := uploader.TextureOptions{MipsIfPossible: true, BlitMips: vktest.HasQueue()}
		require.Equal(r, 2, r.upload(wide, either).Info().Levels)

		r.need(bc1, path)
		compressed := noise(r, flat(bc1, 16, 16))
		tex := r.upload(compressed, options)
		r.expectInfoAndTexels(tex, compressed)
		require.Contains(r, tex.Decision().Reason, "cannot be made")
		err := second(r.up.Upload(r.ctx, compressed, uploader.TextureOptions{Path: path, GenerateMips: true}))
		require.ErrorContains(r, err, "MipsIfPossible")

		basis := etc1sOf(r, testfile.Texture{Width: 16, Height: 16, Levels: 1}, true)
		require.Equal(r, r.upload(basis, on(path)).Info(), r.upload(basis, options).Info())

		cachePath := r.cachePath()
		r.expectCached(cachePath, assetOf("", picture), on(path), picture, "refreshed")
		r.expectCached(cachePath, assetOf("", picture), options, r.withMips(picture, texture.MipOptions{}), "refreshed")
	})
}

func TestNearestBlitsAverageNothing(t *testing.T) {
	vktest.NeedQueue(t)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		stripes := sourceOf(r, flat(vk.FormatR8Unorm, 8, 8), slices.Repeat([]byte{10, 250}, 32))
		options := uploader.TextureOptions{Path: path, GenerateMips: true, BlitMips: true}
		require.Contains(r, r.contents(r.upload(stripes, options)).Bytes(), byte(130))
		options.Mips.Nearest = true
		require.Subset(r, []byte{10, 250}, r.contents(r.upload(stripes, options)).Bytes())
	})
}
