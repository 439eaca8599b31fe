package uploader_test

import (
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

// checkCases holds inputs that have broken other uploaders.
func checkCases(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		for _, c := range []struct {
			info   texture.Info
			size   int64
			region uploader.Region
			rowGap int
		}{
			{flat(vk.FormatR8Unorm, 16, 16), 256, uploader.Region{X: 4, Y: 4, Width: 8, Height: 8}, 0},
			{flat(rgba8, 204, 4), 3264, whole, 1024 - 204*4},
			{texture.Info{Format: vk.FormatBC1RGBUnormBlock, Width: 42, Height: 82, Levels: 7}, 2576, whole, 8},
			{
				texture.Info{Format: vk.FormatBC7UnormBlock, Width: 4, Height: 4, Levels: 3},
				48,
				uploader.Region{Level: 2},
				0,
			},
			{
				texture.Info{Format: vk.FormatBC1RGBUnormBlock, Width: 512, Height: 512, Levels: 10},
				174_776,
				uploader.Region{Level: 9},
				0,
			},
			{
				texture.Info{Format: vk.FormatBC3UnormBlock, Width: 512, Height: 512, Levels: 10},
				349_552,
				uploader.Region{Level: 8},
				0,
			},
			{
				texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 8, Height: 8, Depth: 4, Levels: 3},
				292,
				uploader.Region{Level: 1},
				0,
			},
			{texture.Info{Format: rgba8, Width: 4, Height: 4, Layers: 3}, 192, uploader.Region{Layer: 1}, 0},
			{
				texture.Info{Format: rgba8, Type: texture.TypeCube, Width: 4, Height: 4, Layers: 12},
				768,
				uploader.Region{Layer: 7},
				0,
			},
			{flat(vk.FormatD32SfloatS8Uint, 3, 3), 36 + 9, uploader.Region{Aspect: vk.ImageAspectDepthBit}, 0},
			{flat(vk.FormatD32SfloatS8Uint, 3, 3), 36 + 9, uploader.Region{Aspect: vk.ImageAspectStencilBit}, 0},
			{flat(nv12, 6, 4), 24 + 12, uploader.Region{Aspect: vk.ImageAspectPlane1Bit}, 0},
			{flat(rgba8, 126, 79), 39_816, whole, 0},
		} {
			if !slices.Contains(r.paths(c.info.Format), path) {
				continue
			}
			before := r.written(path)
			tex, model := r.fill(c.info, on(path))
			require.Equal(r, c.size, r.written(path)-before, "%+v", c.info)
			require.NoError(r, tex.Update(r.ctx, c.region, scribble(r, model, c.region, c.rowGap, 0), idle(path)))
			r.expect(tex, model)
			r.expectRegion(tex, model, c.region, c.rowGap, 0, idle(path))
		}

		r.run("a pitch of no whole number of texels", func(r *rig) {
			r.skipIfItFailsTheCheck(vk.FormatR8G8B8Unorm)
			model := blank(r, flat(vk.FormatR8G8B8Unorm, 5, 3))
			source, err := texture.FromSubresources(model.Info(), scribble(r, model, whole, 1, 0))
			require.NoError(r, err)
			tex := r.upload(source, on(path))
			if tex.Info().Format == rgba8 {
				model = widened(r, model, rgba8, []byte{0xff})
			}
			r.expect(tex, model)
		})
		r.run("a region wider than its mip", func(r *rig) {
			tex, model := r.fill(texture.Info{Format: vk.FormatBC1RGBUnormBlock, Width: 428, Height: 192, Levels: 3},
				on(path))
			err := tex.Update(r.ctx, uploader.Region{Level: 2, Width: 108, Height: 48},
				texture.Texels{Data: model.Bytes()}, idle(path))
			require.ErrorIs(r, err, vk.ErrInvalidArgument)
			require.Regexp(r, "108.*107", err.Error())
		})
		r.run("mixed block sizes in one batch", func(r *rig) {
			r.skipIfItFailsTheCheck(vk.FormatR32G32B32Uint)
			r.batchOf(path, flat(vk.FormatR8Unorm, 1, 1), flat(vk.FormatBC3UnormBlock, 4, 4),
				flat(vk.FormatR32G32B32Uint, 1, 1),
				flat(vk.FormatR8Unorm, 3, 3), flat(vk.FormatR8Unorm, 3, 3))
		})
		r.run("mips and then a staged update", func(r *rig) {
			tex, _ := r.fill(flat(rgba8, 64, 64), uploader.TextureOptions{
				Path: path, GenerateMips: true, BlitMips: true,
			})
			require.Equal(r, 7, tex.Info().Levels)
			model := r.contents(tex)
			r.update(tex, model, uploader.Region{Level: 1, Width: 5, Height: 5}, idle(staged))
			r.expectEverywhere(tex, model)
		})
	})
}

func (r *rig) written(path uploader.Path) int64 { return r.stats(path).BytesWritten }

func (r *rig) stats(path uploader.Path) uploader.PathStats {
	if path == host {
		return r.up.Stats().Host
	}
	return r.up.Stats().Staged
}

// batchOf uploads one batch, whose staging offsets validation checks.
func (r *rig) batchOf(path uploader.Path, infos ...texture.Info) {
	batch := r.up.NewBatch()
	models := map[*uploader.Texture]*texture.Source{}
	for _, info := range infos {
		source := noise(r, info)
		tex, err := batch.Upload(r.ctx, source, on(path))
		require.NoError(r, err)
		models[tex] = source
		if tex.Info().Format != info.Format {
			models[tex] = widened(r, source, tex.Info().Format, []byte{1, 0, 0, 0})
		}
	}
	require.NoError(r, batch.Wait(r.ctx))
	for tex, model := range models {
		r.expect(tex, model)
	}
}

func (r *rig) expectStagedBecause(reason string) {
	r.Helper()
	tex, model := r.fill(flat(rgba8, 8, 8), uploader.TextureOptions{Intent: uploader.Dynamic})
	require.Equal(r, staged, tex.Decision().Path)
	require.Contains(r, tex.Decision().Reason, reason)
	r.update(tex, model, whole, idle(auto))
	r.expectEverywhere(tex, model)
	if r.gpu != nil {
		for _, command := range []string{"vkCopyMemoryToImage", "vkCopyImageToMemory", "vkTransitionImageLayout"} {
			require.Zero(r, r.gpu.Calls(command), command)
		}
	}
}

func TestHostCopyIsImpossible(t *testing.T) {
	noBit := simgpu.Profile{
		Name: "NoBit", Formats: []simgpu.FormatRule{{Format: rgba8, Remove: vk.FormatFeature2HostImageTransferBit}},
	}
	for name, c := range map[string]struct {
		profile simgpu.Profile
		options hic.OpenOptions
		reason  string
	}{
		"the feature is not enabled": {
			simgpu.Passthrough(), hic.OpenOptions{DisableHostImageCopy: true}, "unavailable",
		},
		"the names are traps":   {simgpu.NVIDIA(), hic.OpenOptions{DisableHostImageCopy: true}, "unavailable"},
		"Vulkan 1.4 without it": {simgpu.AMDNoHostCopy(), hic.OpenOptions{}, "unavailable"},
		"no format bit":         {noBit, hic.OpenOptions{}, "no host transfer for"},
		"an empty type mask":    {simgpu.NVIDIA().HostImagesOnlyIn(), hic.OpenOptions{}, "no memory type"},
	} {
		t.Run(name, func(t *testing.T) {
			r := openWith(t, c.profile, c.options)
			r.expectStagedBecause(c.reason)
			_, err := r.up.Create(r.ctx, flat(rgba8, 8, 8), on(host))
			require.ErrorIs(t, err, vk.ErrUnsupported)
			require.ErrorContains(t, err, c.reason)
		})
	}
}

func TestAllocationFailsForHostImagesOnly(t *testing.T) {
	profile := simgpu.MoltenVK()
	profile.FailHostImageAllocation = true
	profile.DriverID = 0 // or else auto would not try
	r := open(t, profile)
	r.expectStagedBecause("the host path failed")
	require.EqualValues(t, 1, r.up.Stats().Host.Fallbacks)
	_, err := r.up.Create(r.ctx, flat(rgba8, 8, 8), on(host))
	require.ErrorIs(t, err, vk.ErrOutOfMemory, "a forced path is not swapped for the other")
}

func TestSmallBARIsLeftForTheEngine(t *testing.T) {
	r := open(t, simgpu.NVIDIASmallBAR())
	r.use(uploader.Options{})
	source := noise(r, flat(rgba8, 1024, 1024))
	for i := range thinned(60, 3) {
		tex := r.upload(source, defaults)
		if i%29 == 1 {
			r.expect(tex, source)
		}
	}
	_, peak := r.gpu.HeapUsage(2)
	require.Zero(t, peak)
}

func TestStagingMemoryTypes(t *testing.T) {
	const uncached, cached = 3, 4
	t.Run("readback takes the cached type", func(t *testing.T) {
		r := open(t, simgpu.NVIDIA())
		tex, model := r.fill(flat(rgba8, 8, 8), on(staged))
		require.EqualValues(t, smallRing, r.gpu.TypeUsage(uncached))
		require.Zero(t, r.gpu.TypeUsage(cached))
		r.expectRegion(tex, model, whole, 0, 0, unstated)
		require.EqualValues(t, smallRing, r.gpu.TypeUsage(cached))
	})
	t.Run("the first is full", func(t *testing.T) {
		profile := simgpu.NVIDIA()
		profile.MemoryTypes[uncached].Full = true
		r := open(t, profile)
		tex, model := r.fill(flat(rgba8, 8, 8), on(staged))
		require.EqualValues(t, smallRing, r.gpu.TypeUsage(cached))
		r.expectRegion(tex, model, whole, 0, 0, unstated)
	})
	t.Run("not coherent", func(t *testing.T) {
		r := open(t, simgpu.NonCoherent())
		r.use(uploader.Options{RingSize: smallRing + 37})
		tex, model := r.fill(flat(rgba8, 126, 79), on(host))
		r.expectRegion(tex, model, whole, 0, 0, idle(staged))
		require.Positive(t, r.gpu.Calls("vkInvalidateMappedMemoryRanges"))
		r.update(tex, model, whole, idle(staged))
		require.Positive(t, r.gpu.Calls("vkFlushMappedMemoryRanges"))
		r.expectRegion(tex, model, whole, 0, 0, idle(host))
	})
}

func TestOnlyGeneralIsListed(t *testing.T) {
	r := open(t, simgpu.IntelWindows())
	plain, _ := r.fill(flat(rgba8, 8, 8), defaults)
	require.Equal(t, vk.ImageLayoutGeneral, plain.Layout())
	require.Zero(t, r.up.Stats().Submits)

	tex, model := r.fill(flat(rgba8, 8, 8), uploader.TextureOptions{
		Path: host, Layout: vk.ImageLayoutShaderReadOnlyOptimal,
	})
	require.EqualValues(t, 1, r.up.Stats().Submits)
	r.update(tex, model, whole, idle(auto))
	require.Zero(t, r.up.Stats().Host.Updates)
	require.ErrorIs(t, tex.Write(r.ctx, model, idle(host)), vk.ErrUnsupported)
	r.expect(tex, model)
}

func TestUnknownLayoutsAreListed(t *testing.T) {
	r := open(t, simgpu.Profile{
		Name: "ManyLayouts", SrcLayouts: simgpu.ManyLayouts(), DstLayouts: simgpu.ManyLayouts(), LayoutCountBias: -3,
	})
	tex, source := r.fill(flat(rgba8, 8, 8), on(host))
	require.Equal(t, vk.ImageLayoutShaderReadOnlyOptimal, tex.Layout())
	r.expectEverywhere(tex, source)
}

func TestTransferGranularity(t *testing.T) {
	volume := func(side int) texture.Info {
		return texture.Info{
			Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: side, Height: side, Depth: side, Levels: 2,
		}
	}
	for name, c := range map[string]struct {
		queue         simgpu.QueueFamily
		taken, passed []texture.Info // by the transfer queue, and on to the graphics queue
	}{
		"8x8x8": {
			simgpu.TransferQueue(8, 8, 8),
			[]texture.Info{volume(4), volume(43), volume(70)},
			[]texture.Info{flat(rgba8, 600, 20)},
		},
		"16x16x8": {
			simgpu.TransferQueue(16, 16, 8),
			[]texture.Info{{Format: vk.FormatBC1RGBUnormBlock, Width: 320, Height: 180, Levels: 9}},
			nil,
		},
		"0x0x0": {
			simgpu.TransferQueue(0, 0, 0),
			[]texture.Info{{Format: rgba8, Width: 60, Height: 60, Levels: 6}, volume(9)},
			[]texture.Info{flat(rgba8, 200, 200), {Format: rgba8, Width: 4, Layers: 3}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, simgpu.Profile{Name: name, ExtraQueues: []simgpu.QueueFamily{c.queue}})
			for i, info := range slices.Concat(c.taken, c.passed) {
				before := r.gpu.Submits(1)
				tex, source := r.fill(info, on(staged))
				require.Equal(t, i < len(c.taken), r.gpu.Submits(1) > before, "%+v", info)
				r.expect(tex, source)
			}
		})
	}
}

func TestCoreNamesWithoutTheExtension(t *testing.T) {
	r := open(t, simgpu.Profile{Name: "Core", HideExtension: true, TrapDisabledNames: true})
	vktest.NeedHost(t, r.device)
	tex, source := r.fill(flat(rgba8, 8, 8), on(host))
	r.expectEverywhere(tex, source)
}
