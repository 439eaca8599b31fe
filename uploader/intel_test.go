package uploader_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func TestIntelStagesThreeChannels(t *testing.T) {
	reason, known := map[string]string{"anv25": "past a buffer", "anv26": "can crash"}[vktest.Driver()]
	if !known {
		t.Skip("needs scripts/with-driver anv25 or anv26")
	}
	r := openDriver(t)
	for _, format := range []vk.Format{rgb8, rgb32} {
		model := fenced(r, noise(r, flat(format, 88, 88)))
		require.ErrorIs(t, second(r.up.Upload(r.ctx, model, on(host))), vk.ErrUnsupported)

		tex := r.upload(model, dynamic)
		require.Equal(t, staged, tex.Decision().Path)
		require.Contains(t, tex.Decision().Reason, reason)
		region := uploader.Region{X: 18, Y: 85, Width: 27, Height: 3}
		require.NoError(t, tex.Update(r.ctx, region, scribble(r, model, region, 0, 0), idle(auto)))
	}
	require.Zero(t, r.stats(host).BytesWritten)
}

// Each driver gets this shape right, and others of its kind wrong. A cache that was made unchecked cannot be trusted.
func TestAnUncheckedCacheOfAFaultyKindIsStale(t *testing.T) {
	info, known := map[string]texture.Info{
		"anv25": {Format: rgba8, Width: 8, Height: 8, Layers: 2},
		"anv26": {Format: rgba8, Type: texture.Type3D, Width: 32, Height: 32, Depth: 8},
	}[vktest.Driver()]
	if !known {
		t.Skip("needs scripts/with-driver anv25 or anv26")
	}
	maker := openWith(t, simgpu.Passthrough(), hic.OpenOptions{DisableDriverCheck: true})
	tex, _ := maker.fill(info, on(host))
	cache := maker.export(tex)
	r := openDriver(t)
	require.ErrorIs(t, second(r.up.Import(r.ctx, cache, defaults)), uploader.ErrCacheStale)
}
