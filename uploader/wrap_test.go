package uploader_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

var newImage = uploader.WrapOptions{Uninitialized: true}

// engineImage describes an 8x8 image, with the defaults left out as an engine may.
func engineImage(path uploader.Path) hic.ImageDescription {
	d := hic.ImageDescription{
		Type: vk.ImageType2D, Format: rgba8, Extent: vk.Extent3D{Width: 8, Height: 8},
		Usage: vk.ImageUsageSampledBit | vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit,
	}
	if path == host {
		d.Usage |= vk.ImageUsageHostTransferBit
	}
	return d
}

func (r *rig) wrap(d hic.ImageDescription, options uploader.WrapOptions) *uploader.Texture {
	r.Helper()
	tex, err := r.up.Wrap(r.ctx, vktest.NewImage(r, r.device, d), d, options)
	require.NoError(r, err)
	return tex
}

func checkWrap(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		if r.caps.DriverID == vk.DriverIDMoltenvk { // where nothing else takes the host path
			r.use(uploader.Options{RingSize: smallRing, Path: path})
		}
		d := engineImage(path)
		first := r.wrap(d, newImage)
		require.Equal(r, path, first.Decision().Path)
		require.Zero(r, first.View())
		model := noise(r, first.Info())
		require.NoError(r, first.Write(r.ctx, model, idle(path)))
		r.expectEverywhere(first, model)
		_, err := first.Export(r.ctx, idle(auto))
		require.ErrorIs(r, err, vk.ErrUnsupported)

		// The image outlives its Texture, and keeps its texels when it is wrapped again.
		image, layout := first.Image(), first.Layout()
		first.Destroy()
		second, err := r.up.Wrap(r.ctx, image, d, uploader.WrapOptions{Layout: layout})
		require.NoError(r, err)
		before := r.up.Stats()
		r.update(second, model, uploader.Region{X: 2, Width: 3, Height: 3}, unstated)
		require.Equal(r, before.Host.Updates, r.up.Stats().Host.Updates, "a wrapped image counts as handed out")
		require.Zero(r, before.Host.Textures+before.Staged.Textures)
		r.expect(second, model)
	})
}

func TestWrapRefusals(t *testing.T) {
	r := openDriver(t)
	d := engineImage(staged)
	image := vktest.NewImage(r, r.device, d)
	multisampled := d
	multisampled.Samples = vk.SampleCount4Bit
	for _, c := range []struct {
		image   vk.Image
		d       hic.ImageDescription
		options uploader.WrapOptions
	}{
		{0, d, newImage}, {image, hic.ImageDescription{}, newImage}, {image, multisampled, newImage},
		{image, d, uploader.WrapOptions{}}, {image, d, uploader.WrapOptions{Layout: vk.ImageLayoutPreinitialized}},
		{image, d, uploader.WrapOptions{Layout: vk.ImageLayoutColorAttachmentOptimal, Uninitialized: true}},
	} {
		_, err := r.up.Wrap(r.ctx, c.image, c.d, c.options)
		require.ErrorIs(t, err, vk.ErrInvalidArgument, "%+v", c)
	}

	d.Usage = vk.ImageUsageSampledBit
	tex := r.wrap(d, newImage)
	require.ErrorIs(t, tex.Write(r.ctx, noise(r, tex.Info()), idle(auto)), vk.ErrUnsupported)
	_, err := tex.Read(r.ctx, idle(auto))
	require.ErrorIs(t, err, vk.ErrUnsupported)
}

func TestHostOnlyImageIsReadOnTheHostOfADiscreteGPU(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	d := engineImage(host)
	d.Usage = vk.ImageUsageSampledBit | vk.ImageUsageHostTransferBit
	tex := r.wrap(d, newImage)
	model := noise(r, tex.Info())
	require.NoError(t, tex.Write(r.ctx, model, idle(auto)))
	r.expectRegion(tex, model, whole, 0, 0, idle(auto))
}

func TestCancelledWrapLetsTheEngineWaitForItsImage(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	d := engineImage(staged)
	image := vktest.NewImage(r, r.device, d)
	release := r.gpu.Hold()
	defer release()
	tex, err := r.up.Wrap(r.onceSubmitted(), image, d, newImage)
	require.NoError(t, err)
	r.notYet(tex.Ready)
	release()
	require.NoError(t, tex.Wait(r.ctx))
}
