package uploader_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/samples"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func (r *rig) randomBlocks(info texture.Info) *texture.Source {
	source, err := samples.RandomBlocks(info, 4)
	require.NoError(r, err)
	return source
}

func (r *rig) decompressed(source *texture.Source) *texture.Source {
	out, err := source.Decompress(r.ctx)
	require.NoError(r, err)
	return out
}

// blitted returns the first level and layer of a texture as the driver reads them, in a format of four channels.
func (r *rig) blitted(tex *uploader.Texture, format vk.Format) []byte {
	extent := vk.Extent3D{Width: uint32(tex.Info().Width), Height: uint32(tex.Info().Height), Depth: 1}
	usage := vk.ImageUsageTransferDstBit | vk.ImageUsageTransferSrcBit
	image := vktest.NewImage(r, r.device, hic.ImageDescription{
		Type: vk.ImageType2D, Format: format, Extent: extent, Usage: usage,
	})
	first := vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1}
	corners := [2]vk.Offset3D{1: {X: int32(extent.Width), Y: int32(extent.Height), Z: 1}}
	blits := []vk.ImageBlit{{SrcSubresource: first, SrcOffsets: corners, DstSubresource: first, DstOffsets: corners}}
	vktest.Submit(r, r.device, func(commands vk.CommandBuffer) {
		vktest.Barrier(r.device, commands, image, format, vk.ImageLayoutUndefined, vk.ImageLayoutGeneral)
		r.device.Table().CmdBlitImage(commands, tex.Image(), tex.Layout(), image, vk.ImageLayoutGeneral, blits,
			vk.FilterNearest)
	})
	size, _ := flat(format, int(extent.Width), int(extent.Height)).Size()
	region := hic.Region{Data: make([]byte, size), Aspect: vk.ImageAspectColorBit, Extent: extent}
	vktest.Read(r, r.device, image, format, vk.ImageLayoutGeneral, region)
	return region.Data
}

// asFloats returns what the driver makes of a source. sRGB is turned back into its codes, so that all steps are alike.
func (r *rig) asFloats(source *texture.Source) []float32 {
	defer r.cleanUpEarly()()
	tex := r.upload(source, uploader.TextureOptions{Path: staged, Layout: vk.ImageLayoutGeneral})
	defer tex.Destroy()
	data := r.blitted(tex, vk.FormatR32G32B32A32Sfloat)
	values := make([]float32, len(data)/4)
	isSRGB := strings.Contains(source.Info().Format.String(), "SRGB")
	for n := range values {
		values[n] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*n:]))
		switch {
		case !isSRGB || n%4 == 3:
		case values[n] <= 0.0031308:
			values[n] *= 12.92
		default:
			values[n] = float32(1.055*math.Pow(float64(values[n]), 1/2.4) - 0.055)
		}
	}
	return values
}

// toleranceOf is in steps of 8 bits.
func toleranceOf(format vk.Format) float64 {
	has := func(part string) bool { return strings.Contains(format.String(), part) }
	switch {
	case has("BC6H"), has("BC7"), has("ETC2"):
		return 0
	case has("EAC") && has("SNORM"):
		// SwiftShader adds the 4 of the unsigned format here too: it gives 324/1024 for the specification's example of
		// 320/1023. Package texture tests those examples exactly.
		return 5 * 255.0 / 1023
	case has("EAC"):
		return 255.0 / 2047
	case has("SNORM"):
		return 2.01
	}
	// BC1 to BC5 are specified in real numbers, and ASTC has several decode modes, so each decoder rounds in its way.
	return 1.01
}

// compareWithDriver returns the largest difference between the driver's decoding and ours, in steps of 8 bits.
func (r *rig) compareWithDriver(source *texture.Source) (worst float64) {
	want, got := r.asFloats(source), r.asFloats(r.decompressed(source))
	require.Len(r, got, len(want))
	for n := range want {
		if got[n] != want[n] {
			worst = max(worst, 255*math.Abs(float64(got[n]-want[n])))
		}
	}
	return worst
}

func needSwiftShader(t *testing.T) *rig {
	r := openDriver(t)
	if r.device.Capabilities().DriverID != vk.DriverIDGoogleSwiftshader {
		t.Skip("needs SwiftShader, which decodes every format but ASTC HDR")
	}
	return r
}

func TestDecompressAgreesWithSwiftShader(t *testing.T) {
	r := needSwiftShader(t)
	for _, format := range samples.Decompressible() {
		block, _ := format.Block(vk.ImageAspectColorBit)
		if strings.Contains(format.String(), "ASTC") && strings.Contains(format.String(), "SFLOAT") {
			continue
		}
		side := 64
		if block.Width*block.Height > 16 {
			side = 32
		}
		worst := r.compareWithDriver(r.randomBlocks(flat(format, side*int(block.Width)-1, side*int(block.Height)-2)))
		t.Logf("%v: %.2f", format, worst)
		assert.LessOrEqual(t, worst, toleranceOf(format), format)
	}
}

func TestPublicFilesDecompressAsOnSwiftShader(t *testing.T) {
	r := needSwiftShader(t)
	if os.Getenv("VKHIC_TEXTURES") == "" {
		t.Skip("VKHIC_TEXTURES does not name a folder of texture files")
	}
	compared := 0
	for _, path := range testfile.Found(os.Getenv("VKHIC_TEXTURES")) {
		source, err := texture.Load(path)
		if err != nil || !slices.Contains(samples.Decompressible(), source.Info().Format) {
			continue
		}
		info := source.Info()
		if r.paths(info.Format) == nil {
			continue
		}
		texels, err := source.Subresource(0, 0, 0)
		require.NoError(t, err)
		first, err := texture.FromSubresources(flat(info.Format, info.Width, info.Height), texels)
		require.NoError(t, err)
		assert.LessOrEqual(t, r.compareWithDriver(first), toleranceOf(info.Format), path)
		compared++
	}
	t.Logf("%d files", compared)
	assert.Positive(t, compared)
}

// lacking returns a compressed format that the device lacks, with four channels and blocks that are not 4x4.
func (r *rig) lacking() vk.Format {
	for _, format := range []vk.Format{vk.FormatASTC6x5SRGBBlock, vk.FormatASTC6x5SfloatBlock} {
		if r.paths(format) == nil {
			return format
		}
	}
	r.Skip("the device has ASTC HDR")
	return 0
}

func decompressing(path uploader.Path) uploader.TextureOptions {
	return uploader.TextureOptions{Path: path, Decompress: true}
}

func TestAFormatThatTheDeviceLacksIsDecompressed(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		format := r.lacking()
		for _, shape := range []testfile.Texture{
			{Width: 31, Height: 17, Levels: 5, Layers: 2},
			{Width: 13, Height: 7, Depth: 3, Levels: 2},
			{Width: 1000, Height: 600, Levels: 2},
		} {
			shape.Format = format
			file := testfile.KTX2{}.Write(shape.Random())
			opened, err := texture.OpenReader(bytes.NewReader(file), int64(len(file)))
			require.NoError(r, err)
			want := r.decompressed(opened)
			for _, source := range []*texture.Source{opened, parsed(r, file)} {
				tex := r.upload(source, decompressing(path))
				r.expectInfoAndTexels(tex, want)
				assert.Contains(r, tex.Decision().Reason, "decompressed to "+want.Info().Format.String())

				empty, err := r.up.Create(r.ctx, source.Info(), decompressing(path))
				require.NoError(r, err)
				require.NoError(r, empty.Write(r.ctx, source, idle(path)))
				r.expect(empty, want)
			}
			err = second(r.up.Upload(r.ctx, opened, on(path)))
			assert.ErrorIs(r, err, vk.ErrUnsupported)
			assert.ErrorContains(r, err, "TextureOptions.Decompress")
		}

		source := r.randomBlocks(flat(format, 40, 22))
		options := decompressing(path)
		options.GenerateMips = true
		options.MaxSide = 20
		r.expectInfoAndTexels(r.upload(source, options),
			within(r, r.withMips(r.decompressed(source), options.Mips), 20))
	})
}

func TestDecompressLeavesAFormatThatTheDeviceHas(t *testing.T) {
	r := openDriver(t)
	r.needFormat(bc1)
	source := noise(r, flat(bc1, 16, 16))
	r.expectInfoAndTexels(r.upload(source, decompressing(uploader.Auto)), source)
	err := second(r.up.Upload(r.ctx, source, uploader.TextureOptions{Decompress: true, GenerateMips: true}))
	require.ErrorIs(t, err, vk.ErrUnsupported)
	assert.NotContains(t, err.Error(), "Decompress")

	// No device draws into it, and three channels become four.
	opaque := noise(r, flat(vk.FormatBC1RGBUnormBlock, 8, 8))
	target := r.upload(opaque, uploader.TextureOptions{Decompress: true, Usage: vk.ImageUsageColorAttachmentBit})
	require.Equal(t, rgba8, target.Info().Format)
	want, err := opaque.Image(0, 0)
	require.NoError(t, err)
	got, err := target.ReadImage(r.ctx, whole, unstated)
	require.NoError(t, err)
	r.needQueueIfUsed()
	assert.Equal(t, want, got)
}

func TestAnUpdateOfADecompressedTextureTakesBlocks(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		model := r.randomBlocks(texture.Info{Format: r.lacking(), Width: 40, Height: 22, Levels: 2, Layers: 2})
		tex := r.upload(model, decompressing(path))
		for _, region := range []uploader.Region{
			{X: 6, Y: 5, Width: 12, Height: 10},
			{Layer: 1, X: 30, Y: 15, Width: 10, Height: 7}, // which ends in parts of blocks
			{Level: 1},
		} {
			r.update(tex, model, region, idle(path))
			r.expect(tex, r.decompressed(model))
		}

		batch := r.up.NewBatch()
		region := uploader.Region{Width: 6, Height: 5}
		require.NoError(r, batch.Update(r.ctx, tex, region, scribble(r, model, region, 0, 0), idle(path)))
		require.NoError(r, batch.Wait(r.ctx))

		blocks := texture.Texels{Data: make([]byte, 16)}
		err := tex.Update(r.ctx, uploader.Region{X: 4, Width: 6, Height: 5}, blocks, unstated)
		assert.ErrorContains(r, err, "cuts the blocks of "+model.Info().Format.String())
		allAre(r.T, vk.ErrInvalidArgument, err,
			tex.Update(r.ctx, uploader.Region{Width: 12, Height: 5}, blocks, unstated))
		r.expect(tex, r.decompressed(model))
	})
}

func TestACacheHoldsWhatWasDecompressed(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		stored := testfile.Texture{Format: r.lacking(), Width: 20, Height: 12, Levels: 3}.Random()
		file := filepath.Join(r.TempDir(), "a.ktx2")
		require.NoError(r, os.WriteFile(file, testfile.KTX2{}.Write(stored), 0o600))
		asset := uploader.FileAsset(file, texture.Loader{})
		want := r.decompressed(parsed(r, testfile.KTX2{}.Write(stored)))
		for _, preSwizzled := range []bool{false, true} {
			cachePath := r.cachePath()
			options := decompressing(path)
			options.PreSwizzledCache = preSwizzled
			r.expectCached(cachePath, asset, options, want, "refreshed")
			r.expectCached(cachePath, unloadable(asset.Key), options, want, "loaded from")
			assert.ErrorContains(r, second(r.up.UploadCached(r.ctx, cachePath, asset, on(path))), "Decompress")
		}
	})
}

func TestHowAlphaIsReadIsPartOfACachesKey(t *testing.T) {
	r := openDriver(t)
	file := filepath.Join(t.TempDir(), "a.png")
	require.NoError(t, os.WriteFile(file, testfile.Picture("png", testfile.Veiled(8, 8)), 0o600))
	cachePath := r.cachePath()
	for _, loader := range []texture.Loader{{}, {AlreadyPremultiplied: true}} {
		source, err := loader.Load(file)
		require.NoError(t, err)
		for _, mips := range []texture.MipOptions{
			{AlphaIsData: loader.AlreadyPremultiplied}, {AlphaIsData: !loader.AlreadyPremultiplied},
		} {
			options := uploader.TextureOptions{GenerateMips: true, Mips: mips}
			r.expectCached(cachePath, uploader.FileAsset(file, loader), options, r.withMips(source, mips), "refreshed")
		}
	}
}
