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

func TestBothPathsAcceptTheSameUpdates(t *testing.T) {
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
	onHost := r.upload(source, on(uploader.Host))
	onQueue := r.upload(source, on(uploader.Staged))
	accepted := 0
	for i := range 3000 {
		var region uploader.Region
		if i%8 != 0 {
			region = uploader.Region{X: near(3), Y: near(3), Width: near(6), Height: near(5)}
		}
		texels := texture.Texels{Data: make([]byte, random.IntN(200)), RowPitch: near(40) * random.IntN(2)}
		randomise(texels.Data, rgba8, vk.ImageAspectColorBit)
		want := onQueue.Update(r.ctx, region, texels, idle(uploader.Staged))
		require.Equal(t, want, onHost.Update(r.ctx, region, texels, idle(uploader.Host)), "%+v, pitch %d", region,
			texels.RowPitch)
		if want == nil {
			accepted++
			if accepted%4 == 0 {
				r.expect(onHost, r.contents(onQueue))
			}
		}
	}
	require.Greater(t, accepted, 500)
	stats := r.up.Stats()
	require.Equal(t, stats.Staged.BytesWritten, stats.Host.BytesWritten)
}

// checkUpdateGuards has each reason to keep an update from the host path, or to refuse it.
func checkUpdateGuards(r *rig) {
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

	// A copy that fails ends on the staged path.
	r.gpu.FailCommand("vkCopyMemoryToImage", vk.ErrorMemoryMapFailed, 1)
	require.NoError(r, update(r.ctx, idle(uploader.Auto)))
	require.EqualValues(r, 1, r.up.Stats().Host.Fallbacks)
	r.expect(tex, model)

	before = hostCopies()
	tex.Destroy()
	require.ErrorIs(r, update(r.ctx, idle(uploader.Auto)), uploader.ErrClosed)
	require.Equal(r, before, hostCopies())
}

func TestHostUpdatesAllocateNothing(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	tex, model := r.fill(texture.Info{Format: rgba8, Width: 32, Height: 32, Levels: 2}, on(host))
	tex.View()
	batch := r.up.NewBatch()
	region := uploader.Region{Level: 1, X: 1, Width: 9, Height: 9}
	texels := scribble(r, model, region, 8, 0)
	require.Zero(t, testing.AllocsPerRun(100, func() {
		if tex.Update(r.ctx, region, texels, idle(host)) != nil ||
			batch.Update(r.ctx, tex, region, texels, idle(host)) != nil {
			t.Fail()
		}
	}))
	r.expect(tex, model)
}
