package uploader_test

import (
	"bytes"
	"image"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func checkStrides(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		for _, c := range []struct {
			info   texture.Info
			region uploader.Region
		}{
			{
				texture.Info{Format: rgba8, Width: 20, Height: 20, Levels: 2, Layers: 2},
				uploader.Region{Level: 1, Layer: 1, X: 3, Y: 2, Width: 5, Height: 7},
			},
			{
				texture.Info{Format: rgba8, Type: texture.Type3D, Width: 9, Height: 8, Depth: 7},
				uploader.Region{X: 1, Y: 2, Z: 3, Width: 4, Height: 3, Depth: 4},
			},
			{
				texture.Info{Format: rgba8, Type: texture.Type3D, Width: 9, Height: 8, Depth: 7},
				uploader.Region{Y: 7, Width: 4, Height: 1, Depth: 4},
			},
			{texture.Info{Format: rgba8, Type: texture.Type1D, Width: 9}, uploader.Region{X: 2, Width: 4}},
			{flat(vk.FormatBC1RGBUnormBlock, 22, 18), uploader.Region{X: 8, Y: 4, Width: 14, Height: 14}},
			{flat(rgba8, 100, 100), uploader.Region{X: 1, Y: 1, Width: 98, Height: 97}},
		} {
			tex, model := r.fill(c.info, on(path))
			// No gap, whole texels, whole rows, and no whole number of either.
			for _, gap := range [][2]int{{0, 0}, {16, 64}, {3, 0}, {8, 5}} {
				require.NoError(r,
					tex.Update(r.ctx, c.region, scribble(r, model, c.region, gap[0], gap[1]), idle(path)))
				r.expect(tex, model)
				r.expectRegion(tex, model, c.region, gap[0], gap[1], idle(path))
			}
		}
	})
}

func TestBadRegionsChangeNothing(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.needFormat(vk.FormatBC1RGBUnormBlock)
		tex, model := r.fill(texture.Info{Format: vk.FormatBC1RGBUnormBlock, Width: 16, Height: 16, Levels: 2},
			on(path))
		enough := texture.Texels{Data: make([]byte, 4096)}
		refused := func(region uploader.Region, texels texture.Texels) {
			require.ErrorIs(r, tex.Update(r.ctx, region, texels, idle(path)), vk.ErrInvalidArgument, "%+v", region)
			require.ErrorIs(r, tex.ReadRegion(r.ctx, region, texels, idle(path)), vk.ErrInvalidArgument, "%+v", region)
		}
		for _, region := range []uploader.Region{
			{Level: 2}, {Level: -1}, {Layer: 1}, {Layer: -1}, {Aspect: vk.ImageAspectDepthBit},
			{X: -4, Width: 4, Height: 4}, {Width: -4, Height: 4}, {X: 16, Width: 4, Height: 4},
			{Z: 1, Width: 4, Height: 4},
			{X: 2, Width: 4, Height: 4}, {Width: 4, Height: 6}, {Width: 4, Height: 4, Depth: 2},
			{X: math.MaxInt, Width: math.MaxInt, Height: 4}, {Y: math.MinInt, Width: 4, Height: math.MinInt},
		} {
			refused(region, enough)
		}
		for _, texels := range []texture.Texels{
			{}, {Data: make([]byte, 127, 128)}, {Data: enough.Data, RowPitch: 31}, {Data: enough.Data, RowPitch: -32},
			{Data: enough.Data, RowPitch: math.MaxInt}, {Data: enough.Data, SlicePitch: -1},
		} {
			refused(whole, texels)
		}
		require.ErrorIs(r, tex.Update(r.ctx, whole, enough, uploader.AccessOptions{Path: 7}), vk.ErrInvalidArgument)
		require.NoError(r, tex.Update(r.ctx, uploader.Region{X: 4, Height: 4}, texture.Texels{}, idle(path)),
			"no area is nothing to do")
		r.expect(tex, model)

		region := uploader.Region{Width: 8, Height: 4}
		texels := scribble(r, model, region, 0, 0)
		texels.RowPitch, texels.SlicePitch = math.MaxInt, math.MaxInt
		require.NoError(r, tex.Update(r.ctx, region, texels, idle(path)), "one row needs no pitch")
		r.expect(tex, model)
	})
}

func checkWrite(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		info := texture.Info{Format: rgba8, Width: 70, Height: 70, Levels: 3, Layers: 2}
		tex, _ := r.fill(info, on(path))
		model := noise(r, info)
		require.NoError(r, tex.Write(r.ctx, model, idle(path)))
		r.expect(tex, model)

		info.Levels = 1
		top, err := texture.FromSubresources(info, scribble(r, model, whole, 12, 0),
			scribble(r, model, uploader.Region{Layer: 1}, 1, 0))
		require.NoError(r, err)
		require.NoError(r, tex.Write(r.ctx, top, idle(path)))
		for _, other := range []texture.Info{
			{Format: vk.FormatR8G8B8A8SRGB, Width: 70, Height: 70, Layers: 2}, {Format: rgba8, Width: 70, Height: 70},
			{Format: rgba8, Width: 70, Height: 69, Layers: 2},
			{Format: rgba8, Width: 70, Height: 70, Layers: 2, Levels: 4},
		} {
			require.ErrorIs(r, tex.Write(r.ctx, blank(r, other), idle(path)), vk.ErrInvalidArgument)
		}
		r.expect(tex, model)
	})
}

func checkReadImage(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		picture := image.NewNRGBA(image.Rect(0, 0, 12, 9))
		randomise(picture.Pix, rgba8, vk.ImageAspectColorBit)
		source, err := texture.FromImage(picture)
		require.NoError(r, err)
		tex := r.upload(source, on(path))
		got, err := tex.ReadImage(r.ctx, whole, idle(path))
		require.NoError(r, err)
		r.needQueueIfUsed()
		require.Equal(r, picture, got)
		got, err = tex.ReadImage(r.ctx, uploader.Region{X: 2, Y: 3, Width: 4, Height: 5}, idle(path))
		require.NoError(r, err)
		require.Equal(r, image.Rect(0, 0, 4, 5), got.Bounds())
		require.Equal(r, picture.At(5, 7), got.At(3, 4))

		volume, _ := r.fill(texture.Info{Format: rgba8, Type: texture.Type3D, Width: 2, Height: 2, Depth: 2}, on(path))
		_, err = volume.ReadImage(r.ctx, whole, unstated)
		require.ErrorIs(r, err, vk.ErrInvalidArgument)
		integers, _ := r.fill(flat(vk.FormatR32Uint, 4, 4), on(path))
		_, err = integers.ReadImage(r.ctx, whole, unstated)
		require.ErrorIs(r, err, vk.ErrUnsupported)
	})
}

// stripes are black and white columns, whose mean is half the light.
func stripes(t vktest.T, info texture.Info) *texture.Source {
	source := blank(t, info)
	copy(source.Bytes(), bytes.Repeat([]byte{0, 0, 0, 0, 255, 255, 255, 255}, len(source.Bytes())/8))
	return source
}

// expectMips checks that the levels from first on are all of one grey, with alpha at a half.
func (r *rig) expectMips(tex *uploader.Texture, first int, grey float64) {
	r.Helper()
	require.Greater(r, tex.Info().Levels, first)
	for _, s := range subresources(r, r.contents(tex)) {
		for i, value := range s.Data {
			want := [4]float64{grey, grey, grey, 127.5}[i%4]
			if s.Level >= first && math.Abs(float64(value)-want) > 2 {
				require.FailNow(r, "a mip is wrong", "%+v: byte %d is %d, not %v", s.Region, i, value, want)
			}
		}
	}
}

func checkBlittedMips(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		options := uploader.TextureOptions{Path: path, GenerateMips: true, BlitMips: true}
		for _, info := range []texture.Info{
			{Format: vk.FormatR8G8B8A8SRGB, Width: 16, Height: 8, Layers: 2},
			{Format: rgba8, Width: 16, Height: 8},
			{Format: rgba8, Type: texture.Type3D, Width: 16, Height: 4, Depth: 4},
			{Format: rgba8, Type: texture.Type1D, Width: 16},
		} {
			grey := map[vk.Format]float64{vk.FormatR8G8B8A8SRGB: 187.5, rgba8: 127.5}[info.Format]
			tex := r.upload(stripes(r, info), options)
			require.Equal(r, 5, tex.Info().Levels)
			r.expectMips(tex, 1, grey)

			require.NoError(r, tex.Write(r.ctx, noise(r, tex.Info()), idle(path)))
			require.NoError(r, tex.Write(r.ctx, stripes(r, info), idle(path)))
			require.NoError(r, tex.GenerateMips(r.ctx))
			r.expectMips(tex, 1, grey)
		}

		// The chain goes on from the source's last level, and a source may ask for it.
		partial := noise(r, texture.Info{Format: rgba8, Width: 8, Height: 8, Levels: 2, GenerateMips: true})
		last := uploader.Region{Level: 1}
		copy(subresourceOf(r, partial, last).Data, stripes(r, flat(rgba8, 4, 4)).Bytes())
		tex := r.upload(partial, uploader.TextureOptions{Path: path, BlitMips: true})
		r.expectMips(tex, 2, 127.5)
		require.Equal(r, partial.Bytes(), r.contents(tex).Bytes()[:len(partial.Bytes())])

		compressed, _ := r.fill(texture.Info{
			Format: vk.FormatBC1RGBUnormBlock, Width: 8, Height: 8, Levels: 2, GenerateMips: true,
		}, on(path))
		require.Equal(r, 2, compressed.Info().Levels)
		require.Contains(r, compressed.Decision().Reason, "cannot blit")
		require.ErrorIs(r, compressed.GenerateMips(r.ctx), vk.ErrUnsupported)
	})
}

func TestHostUpdateAllocatesNothing(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	tex, model := r.fill(flat(rgba8, 16, 16), on(host))
	region := uploader.Region{X: 1, Y: 1, Width: 8, Height: 8}
	texels := scribble(r, model, region, 8, 0)
	batch := r.up.NewBatch()
	for _, options := range []uploader.AccessOptions{unstated, {Idle: true}, {IdleAfter: 1}} {
		var updated, batched error
		require.Zero(t, testing.AllocsPerRun(50, func() {
			updated = tex.Update(r.ctx, region, texels, options)
			batched = batch.Update(r.ctx, tex, region, texels, options)
		}))
		require.NoError(t, updated)
		require.NoError(t, batched)
		r.expect(tex, model)
		r.up.SetCompleted(1)
	}
	require.Zero(t, r.up.Stats().Staged.Updates)
}

func TestAnEmptyGlyphAtTheOriginIsExplained(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		atlas, _ := r.fill(flat(rgba8, 8, 8), on(path))
		err := atlas.Update(r.ctx, uploader.Region{}, texture.Texels{}, idle(path))
		require.ErrorIs(r, err, vk.ErrInvalidArgument)
		require.ErrorContains(r, err, "is the whole level, so skip the call")
		err = atlas.Update(r.ctx, uploader.Region{Width: 8, Height: 8}, texture.Texels{}, idle(path))
		require.NotContains(r, err.Error(), "whole level")
	})
}
