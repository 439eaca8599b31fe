package uploader_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// An idle update has a short route with checks of its own, which must accept and refuse just what the general ones do.
func TestIdleUpdatesAgreeWithStagedOnes(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, uploader.Host)
	random := rand.New(rand.NewPCG(1, 2))
	near := func(limit int) int {
		if random.IntN(12) == 0 {
			return []int{-1, math.MinInt, math.MaxInt, math.MaxInt32}[random.IntN(4)]
		}
		return random.IntN(limit + 1)
	}
	source := noise(t, flat(rgba8, 7, 6))
	direct, general := r.upload(source, on(uploader.Host)), r.upload(source, on(uploader.Staged))
	accepted := 0
	for i := range 3000 {
		var region uploader.Region
		if i%8 != 0 {
			region = uploader.Region{X: near(3), Y: near(3), Width: near(6), Height: near(5)}
		}
		texels := texture.Texels{Data: make([]byte, random.IntN(200)), RowPitch: near(40) * random.IntN(2)}
		randomise(texels.Data, rgba8, vk.ImageAspectColorBit)
		want := general.Update(r.ctx, region, texels, idle(uploader.Staged))
		require.Equal(t, want, direct.Update(r.ctx, region, texels, idle(uploader.Host)), "%+v, pitch %d", region, texels.RowPitch)
		if want == nil {
			if accepted++; accepted%4 == 0 {
				r.expect(direct, r.contents(general))
			}
		}
	}
	require.Greater(t, accepted, 500)
	stats := r.up.Stats()
	require.Equal(t, stats.Staged.BytesWritten, stats.Host.BytesWritten)
}

// checkShortRouteGuards reaches each of the short route's guards with an update that it would otherwise take.
func checkShortRouteGuards(r *rig) {
	r.need(rgba8, uploader.Host)
	r.needLayer()
	tex, model := r.fill(flat(rgba8, 8, 8), on(uploader.Host))
	tex.View()
	update := func(ctx context.Context, options uploader.AccessOptions) error {
		return tex.Update(ctx, uploader.Region{}, texture.Texels{Data: model.Bytes()}, options)
	}
	hostCopies := func() int { return r.gpu.Calls("vkCopyMemoryToImage") }
	before := hostCopies()

	cancelled, cancel := context.WithCancel(r.ctx)
	cancel()
	require.ErrorIs(r, update(cancelled, idle(uploader.Auto)), context.Canceled)
	require.ErrorIs(r, update(r.ctx, uploader.AccessOptions{Path: uploader.Host, IdleAfter: 1}), vk.ErrInvalidArgument)

	// The engine is idle, but the Uploader's own write is in flight.
	release, batch := r.hold(), r.up.NewBatch()
	require.NoError(r, batch.Write(r.ctx, tex, noise(r, model.Info()), idle(uploader.Staged)))
	require.NoError(r, batch.Submit())
	require.ErrorIs(r, update(r.ctx, idle(uploader.Host)), vk.ErrInvalidArgument)
	release()
	require.NoError(r, batch.Wait(r.ctx))
	require.Equal(r, before, hostCopies())

	// A copy that keeps failing ends on the staged path.
	r.gpu.FailCommand("vkCopyMemoryToImage", vk.ErrorMemoryMapFailed, 2)
	require.NoError(r, update(r.ctx, idle(uploader.Auto)))
	require.EqualValues(r, 1, r.up.Stats().Host.Fallbacks)
	r.expect(tex, model)

	before = hostCopies()
	tex.Destroy()
	require.ErrorIs(r, update(r.ctx, idle(uploader.Auto)), uploader.ErrClosed)
	require.Equal(r, before, hostCopies())
}
