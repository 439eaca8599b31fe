package uploader_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const nv12 = vk.FormatG8B8R82Plane420Unorm

// shapes are sized so that several of them take more than one chunk of the small ring.
var shapes = []struct {
	name string
	info texture.Info
}{
	{"one texel", flat(vk.FormatR8Unorm, 1, 1)},
	{
		"1D wider than a chunk",
		texture.Info{Format: vk.FormatR32G32B32A32Uint, Type: texture.Type1D, Width: 1100, Levels: 3},
	},
	{"1D array", texture.Info{Format: vk.FormatR8G8Unorm, Type: texture.Type1D, Width: 33, Levels: 6, Layers: 3}},
	{"2D larger than the ring", texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 151, Height: 131, Levels: 8}},
	{
		"array of one",
		texture.Info{
			Format:        vk.FormatR16Sfloat,
			Width:         7,
			Height:        5,
			Array:         true,
			Premultiplied: true,
			Orientation:   texture.OrientationUp,
		},
	},
	{"compressed array", texture.Info{Format: vk.FormatBC3UnormBlock, Width: 42, Height: 82, Levels: 7, Layers: 3}},
	{
		"3D in slices",
		texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 33, Height: 31, Depth: 35, Levels: 3},
	},
	{"3D in rows", texture.Info{Format: rgba8, Type: texture.Type3D, Width: 50, Height: 90, Depth: 3}},
	{"cube", texture.Info{Format: vk.FormatB8G8R8A8Unorm, Type: texture.TypeCube, Width: 9, Height: 9, Levels: 2}},
	{
		"cube array",
		texture.Info{Format: vk.FormatR5G6B5UnormPack16, Type: texture.TypeCube, Width: 4, Height: 4, Layers: 12},
	},
	{
		"swizzled",
		texture.Info{
			Format:  vk.FormatR8Unorm,
			Width:   3,
			Height:  3,
			Swizzle: vk.ComponentMapping{G: vk.ComponentSwizzleR, B: vk.ComponentSwizzleR},
		},
	},
}

func checkShapes(r *rig) {
	for _, shape := range shapes {
		r.run(shape.name, func(r *rig) {
			r.needFormat(shape.info.Format)
			for _, path := range r.paths(shape.info.Format) {
				tex, source := r.fill(shape.info, on(path))
				require.Equal(r, source.Info(), tex.Info())
				require.NotZero(r, tex.View())
				r.expectEverywhere(tex, source)
			}
		})
	}
}

func TestEveryFormat(t *testing.T) {
	r := openDriver(t)
	if !r.caps.HostImageCopy {
		vktest.NeedQueue(t)
	}
	count := 0
	for i, format := range vk.Formats() {
		block, _ := format.Info()
		if i%thinned(1, 8) != 0 || !vktest.HasQueue() && !slices.Contains(r.paths(format), host) {
			continue
		}
		for _, path := range r.paths(format) {
			tex, source := r.fill(flat(format, 3*int(block.BlockExtent.Width)*2, 2*int(block.BlockExtent.Height)),
				on(path))
			r.expect(tex, source)
			tex.Destroy()
			count++
		}
	}
	require.Greater(t, count, 5)
	t.Logf("%d pairs of format and path", count)
}

func TestLargeCopiesAreShared(t *testing.T) {
	r := openDriver(t)
	r.use(uploader.Options{Workers: 3})
	for _, info := range []texture.Info{
		{Format: rgba8, Width: 1501, Height: 1403, Levels: 2},
		{Format: rgba8, Type: texture.Type3D, Width: 130, Height: 129, Depth: 131},
		{Format: vk.FormatBC3UnormBlock, Width: 2902, Height: 2901},
		{Format: vk.FormatD32SfloatS8Uint, Width: 1300, Height: 1300},
	}[:thinned(4, 1)] {
		for _, path := range r.paths(info.Format) {
			tex, source := r.fill(info, on(path))
			r.expectEverywhere(tex, source)
			tex.Destroy()
		}
	}
}

// eachAspectAlone rewrites part of each aspect, which must leave the others as they were.
func (r *rig) eachAspectAlone(info texture.Info) {
	for _, path := range r.paths(info.Format) {
		tex, model := r.fill(info, on(path))
		r.expectEverywhere(tex, model)
		for _, s := range subresources(r, model) {
			r.update(tex, model, uploader.Region{Aspect: s.Aspect, X: 2, Y: 1, Width: 4, Height: 2}, idle(path))
			r.expect(tex, model)
		}
		if aspects := info.Format.Aspects(); aspects&(aspects-1) != 0 {
			require.ErrorIs(r, tex.Update(r.ctx, whole, texture.Texels{Data: model.Bytes()}, unstated),
				vk.ErrInvalidArgument)
		}
	}
}

func checkDepthAndStencil(r *rig) {
	for _, format := range []vk.Format{
		vk.FormatD16Unorm, vk.FormatD32Sfloat, vk.FormatS8Uint, vk.FormatD24UnormS8Uint, vk.FormatD32SfloatS8Uint,
	} {
		r.run(format.String(), func(r *rig) { r.eachAspectAlone(flat(format, 71, 67)) })
	}
	require.NotEmpty(r, r.paths(vk.FormatD16Unorm), "Vulkan requires it")
}

func checkPlanes(r *rig) {
	r.needFormat(nv12)
	r.eachAspectAlone(flat(nv12, 162, 126))
	r.eachAspectAlone(flat(vk.FormatG8B8R83Plane420Unorm, 14, 10))
	r.eachAspectAlone(flat(vk.FormatG8B8G8R8422Unorm, 14, 10))

	location := vk.ChromaLocationCositedEven
	if r.device.FormatSupport(nv12).Optimal&vk.FormatFeature2CositedChromaSamplesBit == 0 {
		location = vk.ChromaLocationMidpoint
	}
	conversion, err := r.device.Table().CreateSamplerYcbcrConversion(vk.SamplerYcbcrConversionCreateInfo{
		Format: nv12, XChromaOffset: location, YChromaOffset: location,
	})
	require.NoError(r, err)
	for _, path := range r.paths(nv12) {
		plain, _ := r.fill(flat(nv12, 6, 4), on(path))
		require.Zero(r, plain.View())
		converted, source := r.fill(flat(nv12, 6, 4), uploader.TextureOptions{Path: path, Conversion: conversion})
		require.NotZero(r, converted.View())
		r.expect(converted, source)
		converted.Destroy()
	}
	require.NoError(r, r.device.Table().DestroySamplerYcbcrConversion(conversion))
}

func widened(r *rig, source *texture.Source, format vk.Format, alpha []byte) *texture.Source {
	var data []byte
	for texel := range slices.Chunk(source.Bytes(), 3*len(alpha)) {
		data = append(append(data, texel...), alpha...)
	}
	info := source.Info()
	info.Format = format
	return sourceOf(r, info, data)
}

func checkWidening(r *rig) {
	for _, c := range []struct {
		narrow, wide vk.Format
		alpha        []byte
	}{
		{vk.FormatR8G8B8Unorm, rgba8, []byte{0xff}},
		{vk.FormatR8G8B8SRGB, vk.FormatR8G8B8A8SRGB, []byte{0xff}},
		{vk.FormatB8G8R8SRGB, vk.FormatB8G8R8A8SRGB, []byte{0xff}},
		{vk.FormatR8G8B8Snorm, vk.FormatR8G8B8A8Snorm, []byte{0x7f}},
		{vk.FormatR8G8B8Uint, vk.FormatR8G8B8A8Uint, []byte{1}},
		{vk.FormatR16G16B16Unorm, vk.FormatR16G16B16A16Unorm, []byte{0xff, 0xff}},
		{vk.FormatR16G16B16Snorm, vk.FormatR16G16B16A16Snorm, []byte{0xff, 0x7f}},
		{vk.FormatR16G16B16Sfloat, vk.FormatR16G16B16A16Sfloat, []byte{0, 0x3c}},
		{vk.FormatR32G32B32Sint, vk.FormatR32G32B32A32Sint, []byte{1, 0, 0, 0}},
		{vk.FormatR32G32B32Sfloat, vk.FormatR32G32B32A32Sfloat, []byte{0, 0, 0x80, 0x3f}},
	} {
		if r.paths(c.narrow) != nil {
			continue // TestWideningWhereTheDriverNeedsNone hides these
		}
		for _, path := range r.paths(c.wide) {
			tex, model := r.fill(texture.Info{Format: c.narrow, Width: 67, Height: 63, Levels: 2}, on(path))
			require.Equal(r, c.wide, tex.Info().Format)
			require.Contains(r, tex.Decision().Reason, fmt.Sprintf("widened to %v", c.wide))
			region := uploader.Region{X: 3, Y: 2, Width: 5, Height: 3}
			require.NoError(r, tex.Update(r.ctx, region, scribble(r, model, region, 1, 0), idle(path)))
			r.expect(tex, widened(r, model, c.wide, c.alpha))
		}
	}
}

func TestWideningWhereTheDriverNeedsNone(t *testing.T) {
	profile := simgpu.Profile{Name: "NoThreeChannels"}
	for _, format := range vk.Formats() {
		if info, _ := format.Info(); len(info.Components) == 3 && info.PackedBits == 0 || format == vk.FormatA8Unorm {
			profile.Formats = append(profile.Formats, simgpu.FormatRule{Format: format, Remove: simgpu.AllFeatures})
		}
	}
	r := open(t, profile)
	checkWidening(r)
	require.EqualValues(t, 10, r.up.Stats().Host.Uploads)
	checkAlphaOnly(r)

	// More than one scratch buffer's worth, and a later write in either format.
	tex, narrow := r.fill(flat(vk.FormatR8G8B8Unorm, 301, 299), on(host))
	r.expect(tex, widened(r, narrow, rgba8, []byte{0xff}))
	wide := noise(r, tex.Info())
	require.NoError(t, tex.Write(r.ctx, wide, idle(host)))
	r.expect(tex, wide)
	require.NoError(t, tex.Write(r.ctx, narrow, idle(staged)))
	r.expect(tex, widened(r, narrow, rgba8, []byte{0xff}))

	_, err := r.up.Create(r.ctx, flat(vk.FormatA8Unorm, 4, 4), uploader.TextureOptions{
		Usage: vk.ImageUsageColorAttachmentBit,
	})
	require.ErrorIs(t, err, vk.ErrUnsupported, "rendering would not go through the swizzle")
}

func checkAlphaOnly(r *rig) {
	for _, path := range r.paths(vk.FormatR8Unorm) {
		tex, source := r.fill(flat(vk.FormatA8Unorm, 5, 3), on(path))
		require.Equal(r, source.Bytes(), r.contents(tex).Bytes())
		if r.paths(vk.FormatA8Unorm) != nil {
			require.Equal(r, source.Info(), tex.Info())
			continue
		}
		const zero = vk.ComponentSwizzleZero
		require.Equal(r, vk.FormatR8Unorm, tex.Info().Format)
		require.Equal(r, vk.ComponentMapping{R: zero, G: zero, B: zero, A: vk.ComponentSwizzleR}, tex.Info().Swizzle)
		require.Contains(r, tex.Decision().Reason, "swizzle")
	}
}

func checkUnsupported(r *rig) {
	for _, c := range []struct {
		info    texture.Info
		options uploader.TextureOptions
	}{
		{flat(vk.FormatPVRTC14BPPUnormBlockIMG, 8, 8), defaults},
		{flat(vk.FormatBC1RGBUnormBlock, 8, 8), uploader.TextureOptions{Usage: vk.ImageUsageStorageBit}},
		{flat(vk.FormatBC1RGBUnormBlock, 8, 8), uploader.TextureOptions{GenerateMips: true}},
		{flat(rgba8, 1<<20, 1), defaults},
		{texture.Info{Format: rgba8, Width: 1, Layers: 1 << 20}, defaults},
	} {
		_, err := r.up.Create(r.ctx, c.info, c.options)
		require.ErrorIs(r, err, vk.ErrUnsupported)
		require.ErrorContains(r, err, c.info.Format.String())
		require.ErrorContains(r, err, r.caps.Name)
	}
}

func TestViewsNeedTheirFeatures(t *testing.T) {
	profile := simgpu.MoltenVK()
	profile.NoViewSwizzle = true
	r := openWith(t, profile, hic.OpenOptions{})
	info := flat(vk.FormatR8Unorm, 2, 2)
	info.Swizzle.A = vk.ComponentSwizzleR
	_, err := r.up.Create(r.ctx, info, defaults)
	require.ErrorIs(t, err, vk.ErrUnsupported)
	require.ErrorContains(t, err, "imageViewFormatSwizzle")
	info.Swizzle.A = vk.ComponentSwizzleA
	r.fill(info, defaults)
}

func checkUsagesAndLayouts(r *rig) {
	const sampled, depth = vk.ImageUsageSampledBit, vk.ImageUsageDepthStencilAttachmentBit
	for _, c := range []struct {
		format        vk.Format
		usage         vk.ImageUsageFlags
		asked, result vk.ImageLayout
	}{
		{rgba8, 0, vk.ImageLayoutShaderReadOnlyOptimal, vk.ImageLayoutShaderReadOnlyOptimal},
		{rgba8, 0, vk.ImageLayoutGeneral, vk.ImageLayoutGeneral},
		{rgba8, vk.ImageUsageTransferSrcBit, vk.ImageLayoutTransferSrcOptimal, vk.ImageLayoutTransferSrcOptimal},
		{rgba8, 0, vk.ImageLayoutTransferDstOptimal, vk.ImageLayoutTransferDstOptimal},
		{rgba8, sampled | vk.ImageUsageStorageBit, 0, vk.ImageLayoutGeneral},
		{
			rgba8, vk.ImageUsageColorAttachmentBit, vk.ImageLayoutColorAttachmentOptimal,
			vk.ImageLayoutColorAttachmentOptimal,
		},
		{
			vk.FormatD16Unorm, depth, vk.ImageLayoutDepthStencilAttachmentOptimal,
			vk.ImageLayoutDepthStencilAttachmentOptimal,
		},
		{
			vk.FormatD16Unorm, depth | sampled, vk.ImageLayoutDepthStencilReadOnlyOptimal,
			vk.ImageLayoutDepthStencilReadOnlyOptimal,
		},
	} {
		for _, path := range r.paths(c.format) {
			options := uploader.TextureOptions{Path: path, Usage: c.usage, Layout: c.asked}
			if path == host && c.usage&r.profile.EmptyMaskUsage != 0 {
				_, err := r.up.Decide(flat(c.format, 9, 7), options)
				require.ErrorIs(r, err, vk.ErrUnsupported)
				continue
			}
			tex, model := r.fill(flat(c.format, 9, 7), options)
			require.Equal(r, c.result, tex.Layout())
			require.Equal(r, c.usage == vk.ImageUsageTransferSrcBit, tex.View() == 0)
			r.expect(tex, model)
			r.update(tex, model, uploader.Region{X: 1, Width: 2, Height: 2}, idle(auto))
			r.update(tex, model, uploader.Region{X: 2, Width: 2, Height: 2}, unstated)
			r.expectRegion(tex, model, whole, 0, 0, idle(auto))
			r.expect(tex, model)
		}
	}
}

func checkCreate(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		info := texture.Info{Format: rgba8, Width: 190, Height: 70, Levels: 3, Layers: 2}
		batch := r.up.NewBatch()
		for _, create := range []func(
			context.Context, texture.Info, uploader.TextureOptions,
		) (*uploader.Texture, error){r.up.Create, batch.Create} {
			earlier, _ := r.fill(info, on(path))
			earlier.Destroy() // leaves its texels in the memory that is reused, and in the ring
			tex, err := create(r.ctx, info, on(path))
			require.NoError(r, err)
			require.NoError(r, batch.Wait(r.ctx))
			r.expect(tex, blank(r, info))

			// It samples as opaque black, whether or not the device has three channels.
			narrow := texture.Info{Format: vk.FormatR8G8B8SRGB, Width: 190, Height: 70, Levels: 2}
			tex, err = create(r.ctx, narrow, on(map[uploader.Path]uploader.Path{host: auto, staged: staged}[path]))
			require.NoError(r, err)
			require.NoError(r, batch.Wait(r.ctx))
			r.expect(tex, r.contents(r.upload(blank(r, narrow), on(tex.Decision().Path))))
			require.ErrorIs(r, second(create(r.ctx, texture.Info{}, on(path))), vk.ErrInvalidArgument)
		}
	})
}

func checkUninitialized(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		info := texture.Info{Format: rgba8, Width: 190, Height: 70, Levels: 3, Layers: 2}
		for _, layout := range []vk.ImageLayout{0, vk.ImageLayoutGeneral, vk.ImageLayoutShaderReadOnlyOptimal} {
			options := uploader.TextureOptions{Path: path, Layout: layout, Uninitialized: true}
			for range 3 { // a new image, one that was handed out, and one that was not
				written := r.stats(path).BytesWritten
				tex, err := r.up.Create(r.ctx, info, options)
				require.NoError(r, err)
				require.Equal(r, written, r.stats(path).BytesWritten)
				tex.Destroy()

				batch, model := r.up.NewBatch(), blank(r, info)
				tex, err = batch.Create(r.ctx, info, options)
				require.NoError(r, err)
				for _, s := range subresources(r, model) {
					require.NoError(r, batch.Update(r.ctx, tex, s.Region, scribble(r, model, s.Region, 0, 0), unstated))
				}
				require.NoError(r, batch.Wait(r.ctx))
				r.expect(tex, model)
				tex.Destroy()
			}
		}
	})
}

func TestAnUninitializedTextureCostsTheQueueNoMoreThanAnUpload(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	source := noise(r, flat(rgba8, 8, 8))
	barriers := func(fill func(*uploader.Batch) error) int {
		before := r.gpu.Calls("vkCmdPipelineBarrier")
		batch := r.up.NewBatch()
		require.NoError(t, fill(batch))
		require.NoError(t, batch.Wait(r.ctx))
		return r.gpu.Calls("vkCmdPipelineBarrier") - before
	}
	uploaded := barriers(func(batch *uploader.Batch) error { return second(batch.Upload(r.ctx, source, on(staged))) })
	created := barriers(func(batch *uploader.Batch) error {
		tex, err := batch.Create(r.ctx, source.Info(), uploader.TextureOptions{Path: staged, Uninitialized: true})
		require.NoError(t, err)
		return batch.Write(r.ctx, tex, source, unstated)
	})
	require.Equal(t, uploaded, created)
}
