package uploader_test

import (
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
