package uploader_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func TestAutoStagesOnMoltenVK(t *testing.T) {
	r := open(t, simgpu.MoltenVK())
	r.expectStagedBecause("MoltenVK")
	require.Zero(t, r.gpu.Calls("vkCopyMemoryToImage"), "not even the check or the timing copies on the host")
	info := flat(rgba8, 512, 512)
	r.expect(r.fill(info, on(host)))

	profile := uploader.NewProfile(r.device)
	faster := uploader.Comparison{HostNs: 1, StagedNs: 2}
	profile.Measurements = []uploader.Measurement{{Format: rgba8, Width: 512, Height: 512, Upload: faster}}
	r.use(uploader.Options{Profile: profile})
	require.Equal(t, host, r.decide(info, defaults).Path)
}

func TestOneGoroutineWritesAnImageOnMoltenVK(t *testing.T) {
	r := open(t, simgpu.MoltenVK())
	r.use(uploader.Options{Workers: 2})
	tex, source := r.fill(flat(rgba8, 2048, 1024), on(host))
	var looks, helpers atomic.Int64
	ctx := watching{Context: r.ctx, look: func() {
		looks.Add(1)
		helpers.Add(int64(uploader.BusyHelpers(r.up)))
	}}
	require.NoError(t, tex.Write(ctx, source, idle(host)))
	require.Greater(t, looks.Load(), int64(3))
	require.Zero(t, helpers.Load())
}

func TestPVRTCIsRefusedOnlyWhereItCannotBeCopied(t *testing.T) {
	const pvrtc = vk.FormatPVRTC14BPPUnormBlockIMG
	open(t, simgpu.MoltenVK()).eachPath(func(r *rig, path uploader.Path) {
		_, err := r.up.Upload(r.ctx, noise(r, flat(pvrtc, 16, 16)), on(path))
		require.ErrorIs(r, err, vk.ErrUnsupported)
		require.ErrorContains(r, err, "MoltenVK")

		d := engineImage(path)
		d.Format = pvrtc
		_, err = r.up.Wrap(r.ctx, vktest.NewImage(r, r.device, d), d, newImage)
		require.ErrorIs(r, err, vk.ErrUnsupported)
	})
	open(t, simgpu.Profile{Name: "PVRTC", PVRTC: true}).eachPath(func(r *rig, path uploader.Path) {
		r.expect(r.fill(flat(pvrtc, 16, 16), on(path)))
		_, err := r.up.Create(r.ctx, flat(pvrtc, 24, 16), on(path))
		require.ErrorContains(r, err, "power of two")
	})
}

func TestAWrappedImageIsStagedOnMoltenVK(t *testing.T) {
	r := open(t, simgpu.MoltenVK())
	options := uploader.WrapOptions{Uninitialized: true, NeverUnmapped: true}
	require.Equal(t, staged, r.wrap(engineImage(host), options).Decision().Path)
	r.use(uploader.Options{Path: host})
	require.Equal(t, host, r.wrap(engineImage(host), options).Decision().Path)
}
