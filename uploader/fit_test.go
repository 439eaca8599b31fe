package uploader_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// within returns the levels of a model whose sides are at most so long. It must have one.
func within(t vktest.T, model *texture.Source, side int) *texture.Source {
	info, skipped := model.Info(), 0
	for max(info.Width, info.Height, info.Depth) > side {
		info.Width, info.Height, info.Depth = info.LevelExtent(1)
		info.Levels--
		skipped++
	}
	require.Positive(t, info.Levels)
	var data []byte
	for _, s := range subresources(t, model) {
		if s.Level >= skipped {
			data = append(data, s.Data...)
		}
	}
	return sourceOf(t, info, data)
}

func (r *rig) expectInfoAndTexels(tex *uploader.Texture, want *texture.Source) {
	r.Helper()
	require.Equal(r, want.Info(), tex.Info())
	r.expect(tex, want)
}

func checkMaxSide(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		fitted := func(side int) uploader.TextureOptions { return uploader.TextureOptions{Path: path, MaxSide: side} }
		for _, info := range []texture.Info{
			{Format: rgba8, Width: 45, Height: 70, Levels: 5, Layers: 2},
			{Format: bc1, Type: texture.TypeCube, Width: 40, Height: 40, Levels: 4},
			{Format: rgba8, Type: texture.Type3D, Width: 4, Height: 6, Depth: 40, Levels: 3},
		} {
			if r.paths(info.Format) == nil {
				continue
			}
			stored := noise(r, info)
			r.expectInfoAndTexels(r.upload(stored, fitted(17)), within(r, stored, 17))
			r.expectInfoAndTexels(r.upload(stored, fitted(70)), stored)
		}

		picture := noise(r, texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 67, Height: 90, Levels: 2})
		for _, mips := range []texture.MipOptions{{}, {Nearest: true}, {AlphaCutoff: 0.5}} {
			options := fitted(16)
			options.Mips = mips
			mips.MaxLevels = 4
			r.expectInfoAndTexels(r.upload(picture, options), within(r, r.withMips(picture, mips), 16))

			options.GenerateMips = true
			options.Mips.MaxLevels = 3 // of the texture, which starts at level 3
			mips.MaxLevels = 6
			r.expectInfoAndTexels(r.upload(picture, options), within(r, r.withMips(picture, mips), 16))
		}
	})
}

func TestAFittedTextureTakesASourceOfEitherSize(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		info := texture.Info{Format: rgba8, Width: 33, Height: 20, Levels: 3}
		tex, _ := r.fill(info, uploader.TextureOptions{Path: path, MaxSide: 16})
		for _, source := range []*texture.Source{noise(r, info), noise(r, tex.Info())} {
			require.NoError(r, tex.Write(r.ctx, source, idle(path)))
			r.expect(tex, within(r, source, 16))
		}
		source := noise(r, flat(rgba8, 33, 20))
		require.NoError(r, tex.Write(r.ctx, source, idle(path)))
		want := within(r, r.withMips(source, texture.MipOptions{MaxLevels: 2}), 16)
		r.expectRegion(tex, want, whole, 0, 0, idle(path))
	})
}

func TestATextureBeyondTheDevicesLimit(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		limit := int(r.caps.Limits.MaxImageDimension2D)
		for _, format := range []vk.Format{rgba8, rgb8} {
			source := noise(r, flat(format, 4*limit, 2))
			err := second(r.up.Upload(r.ctx, source, on(path)))
			require.ErrorIs(r, err, vk.ErrUnsupported)
			require.ErrorContains(r, err, "TextureOptions.MaxSide")
		}
		source := noise(r, flat(rgba8, 4*limit, 2))
		tex := r.upload(source, uploader.TextureOptions{Path: path, MaxSide: math.MaxInt})
		require.Contains(r, tex.Decision().Reason, "MaxSide makes it start at level 2")
		r.expectInfoAndTexels(tex, within(r, r.withMips(source, texture.MipOptions{MaxLevels: 3}), limit))
	})
}

func TestTheSharedFileBeyondTheLimit(t *testing.T) {
	if os.Getenv("VKHIC_TEXTURES") == "" {
		t.Skip("VKHIC_TEXTURES is not set")
	}
	folder := filepath.Join(os.Getenv("VKHIC_TEXTURES"), "..", "files")
	manifest, err := os.ReadFile(filepath.Join(folder, "manifest.json"))
	require.NoError(t, err)
	var entries []struct {
		Colours [][4]byte `json:"colour_of_each_level"`
	}
	require.NoError(t, json.Unmarshal(manifest, &entries))
	var colours [][4]byte
	for _, entry := range entries {
		colours = append(colours, entry.Colours...)
	}
	source, err := texture.Open(filepath.Join(folder, "over-limit.dds"))
	require.NoError(t, err)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		tex := r.upload(source, uploader.TextureOptions{Path: path, MaxSide: math.MaxInt})
		require.EqualValues(r, min(r.caps.Limits.MaxImageDimension2D, 32768), tex.Info().Width)
		for level, colour := range colours[len(colours)-tex.Info().Levels:] {
			picture, err := tex.ReadImage(r.ctx, uploader.Region{Level: level}, idle(path))
			require.NoError(r, err)
			red, green, blue, alpha := picture.At(0, 0).RGBA()
			require.Equal(r, colour, [4]byte{byte(red), byte(green), byte(blue), byte(alpha)})
		}
	})
}

func TestMaxSideRefusals(t *testing.T) {
	r := openDriver(t)
	r.needFormat(bc1)
	err := second(r.up.Upload(r.ctx, noise(r, texture.Info{Format: bc1, Width: 64, Height: 64, Levels: 2}),
		uploader.TextureOptions{MaxSide: 16}))
	assert.ErrorIs(t, err, vk.ErrUnsupported)
	assert.ErrorContains(t, err, "MaxSide needs level 2")
	oneLevel := uploader.TextureOptions{MaxSide: 16, Mips: texture.MipOptions{MaxLevels: 1}}
	assert.ErrorContains(t, second(r.up.Decide(flat(bc1, 64, 64), oneLevel)), "MaxSide needs level 2")
	created, err := r.up.Create(r.ctx, flat(bc1, 64, 64), uploader.TextureOptions{MaxSide: 16})
	require.NoError(t, err, "there is nothing to filter")
	assert.Equal(t, 16, created.Info().Width)
	err = second(r.up.Decide(flat(rgba8, 8, 8), uploader.TextureOptions{MaxSide: -1}))
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	assert.ErrorContains(t, err, "MaxSide")
}

// countingReader counts the bytes that are read.
type countingReader struct {
	*bytes.Reader
	count int
}

func (c *countingReader) ReadAt(out []byte, at int64) (int, error) {
	c.count += len(out)
	return c.Reader.ReadAt(out, at)
}

func TestMaxSideReadsOnlyWhatItNeeds(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		model := noise(r, texture.Info{Format: rgba8, Width: 256, Height: 256, Levels: 9, Layers: 6})
		stored := testfile.Texture{Format: rgba8, Width: 256, Height: 256, Levels: 9, Layers: 6, Texels: model.Bytes()}
		for name, file := range map[string][]byte{
			"DDS":       testfile.DDS{DXGI: 28}.Write(stored),
			"KTX2":      testfile.KTX2{}.Write(stored),
			"Zstandard": testfile.KTX2{Scheme: 2}.Write(stored),
		} {
			reader := &countingReader{Reader: bytes.NewReader(file)}
			source, err := texture.OpenReader(reader, reader.Size())
			require.NoError(r, err)
			reader.count = 0
			want := within(r, model, 64)
			r.expect(r.upload(source, uploader.TextureOptions{Path: path, MaxSide: 64}), want)
			const header = 64 * kib
			assert.LessOrEqual(r, reader.count, len(want.Bytes())+header, "%s of %d bytes", name, len(file))
		}
	})
}

func TestMaxSideOfBasisFiles(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		shape := testfile.Texture{Width: 42, Height: 20, Levels: 5, Layers: 2}
		for _, source := range []*texture.Source{
			uastcOf(r, shape, testfile.UASTCModes[:]...), etc1sOf(r, shape, true),
		} {
			full := r.upload(source, on(path))
			side := max(full.Info().Width, full.Info().Height) / 2
			tex := r.upload(source, uploader.TextureOptions{Path: path, MaxSide: side})
			r.expectInfoAndTexels(tex, within(r, r.contents(full), side))
		}
	})
}

func TestMaxSideIsPartOfACachesKey(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		picture := noise(r, flat(rgba8, 65, 40))
		loads := 0
		asset := uploader.Asset{Key: "picture", Load: func() (*texture.Source, error) {
			loads++
			return picture, nil
		}}
		cachePath := filepath.Join(r.TempDir(), "cache")
		for _, preSwizzled := range []bool{false, true} {
			for _, side := range []int{32, 16, 65} {
				options := uploader.TextureOptions{Path: path, MaxSide: side, GenerateMips: true}
				options.PreSwizzledCache = preSwizzled
				loads = 0
				for range 2 {
					tex, err := r.up.UploadCached(r.ctx, cachePath, asset, options)
					require.NoError(r, err)
					r.expectInfoAndTexels(tex, within(r, r.withMips(picture, texture.MipOptions{}), side))
				}
				require.Equal(r, 1, loads, "side %d", side)
			}
		}
	})
}

func TestACacheIsStaleWhenTheDeviceWouldGetAnotherSize(t *testing.T) {
	r := openDriver(t)
	path := r.paths(rgba8)[0]
	wide := noise(r, flat(rgba8, 2*int(r.caps.Limits.MaxImageDimension2D), 1))
	asset := uploader.Asset{Key: "wide", Load: func() (*texture.Source, error) { return wide, nil }}
	options := uploader.TextureOptions{Path: path, MaxSide: math.MaxInt}
	cachePath := filepath.Join(t.TempDir(), "cache")
	require.NoError(t, second(r.up.UploadCached(r.ctx, cachePath, asset, options)))

	// Of a source that is a little narrower, this device would not make what the cache holds.
	const sourceWidthAt = 176
	data := forged(readSample(t, cachePath), sourceWidthAt, uint32(wide.Info().Width-2))
	require.NoError(t, os.WriteFile(cachePath, data, 0o666))
	tex, err := r.up.UploadCached(r.ctx, cachePath, asset, options)
	require.NoError(t, err)
	require.Contains(t, tex.Decision().Reason, "and this device would get")
}
