package uploader_test

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func TestEachDoomedTextureGoesAtItsOwnValue(t *testing.T) {
	r := openDriver(t)
	const count = 200
	source := noise(r, flat(rgba8, 4, 4))
	path := r.paths(rgba8)[0]
	for _, value := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		r.upload(source, on(path)).DestroyAfter(uint64(value + 1))
	}
	for value := range count + 1 {
		r.up.SetCompleted(uint64(value))
		require.Equal(t, count-value, r.textures())
	}
}

func TestAnUnsubmittedTextureIsFreedAfterItsFrame(t *testing.T) {
	r := openDriver(t)
	tex, err := r.up.NewBatch().Upload(r.ctx, noise(r, flat(rgba8, 8, 8)), on(staged))
	require.NoError(t, err)
	tex.DestroyAfter(1)
	require.Equal(t, 1, r.textures())
	r.up.SetCompleted(2)
	require.Zero(t, r.textures())
	require.Zero(t, r.up.Stats().Submits)
}

// A frame in flight may be about to use the texture, so its upload must still go.
func TestADoomedTextureKeepsItsUploadUntilThen(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	batch := r.up.NewBatch()
	tex, err := batch.Upload(r.ctx, noise(r, flat(rgba8, 8, 8)), on(staged))
	require.NoError(t, err)
	tex.DestroyAfter(1)
	release := r.hold()
	defer release()
	copies := r.gpu.Calls("vkCmdCopyBufferToImage")
	require.NoError(t, batch.Submit())
	require.Equal(t, copies+1, r.gpu.Calls("vkCmdCopyBufferToImage"))

	r.up.SetCompleted(1)
	require.Equal(t, 1, r.textures(), "the Uploader's own work is in flight")
	release()
	require.NoError(t, batch.Wait(r.ctx))
	require.Zero(t, r.textures())
}

func TestAWarmDestroyAllocatesNothing(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	count := 10_000
	if vktest.Validating() || vktest.Emulated() {
		count = 600 // which is still more than are kept
	}
	source := noise(r, flat(rgba8, 4, 4))
	var textures []*uploader.Texture
	for range count {
		textures = append(textures, r.upload(source, on(host)))
	}
	require.Zero(t, testing.AllocsPerRun(count-1, func() {
		textures[0].Destroy()
		textures = textures[1:]
	}))
}

// A first upload that is cancelled has work on the transfer queue alone.
func TestAnImageOutlivesItsWorkOnTheTransferQueue(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	release := r.hold()
	defer release()
	_, err := r.up.Upload(r.onceSubmitted(), noise(r, flat(rgba8, 512, 512)), on(staged))
	require.ErrorIs(t, err, context.Canceled)
	graphics, transfer := r.submits()
	require.True(t, graphics == 0 && transfer > 0, "%d and %d submits", graphics, transfer)
	r.up.SetCompleted(1)
	require.Equal(t, 1, r.textures())
	release()
	require.Zero(t, r.settled())
}

func TestATimelineFreesNothingEarly(t *testing.T) {
	r := openDriver(t)
	vktest.NeedQueue(t)
	timeline := r.timeline()
	for value := range uint64(2) {
		tex, _ := r.fill(flat(rgba8, 8, 8), defaults)
		tex.DestroyAfter(value + 1)
	}
	r.up.SetCompleted(0)
	require.Equal(t, 2, r.textures())
	r.submitFrame(timeline, func(vk.CommandBuffer) {})()
	r.awaitTimeline(timeline)
	r.up.SetCompleted(0)
	require.Equal(t, 1, r.textures())
}
