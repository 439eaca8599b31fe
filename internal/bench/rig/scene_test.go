package rig_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench/rig"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func TestEachPassReadsEveryTexel(t *testing.T) {
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	const side = 2 * rig.TilesPerSide
	info, err := texture.Info{Format: vk.FormatR8Unorm, Width: side, Height: side}.Normalize()
	require.NoError(t, err)
	classic, err := rig.NewClassic(device, info)
	require.NoError(t, err)
	defer classic.Close()
	scene, err := rig.NewScene(device, info.Format, 2, 2)
	require.NoError(t, err)
	defer func() { assert.NoError(t, scene.Close()) }()

	for lit := range side * side {
		texels := make([]byte, side*side)
		texels[lit] = 160
		image, err := classic.Upload(texels)
		require.NoError(t, err)
		require.NoError(t, scene.Draw(image.View(), image.Layout(), 3))
		require.NoError(t, scene.Wait())
		image.Destroy()

		picture, err := scene.Picture()
		require.NoError(t, err)
		want := make([]byte, 4)
		want[lit/side%2*2+lit%2] = 3 * 160 / 16
		for pixel, red := range want {
			assert.InDelta(t, red, picture.Bytes()[4*pixel], 2, "texel %d, pixel %d", lit, pixel)
		}
	}
	if scene.HasTimestamps() {
		elapsed, err := scene.DeviceTime()
		require.NoError(t, err)
		assert.Positive(t, elapsed)
		assert.Less(t, elapsed, time.Hour, "the timestamps are in order")
	}
}
