package uploader_test

import (
	"math"
	"sync"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// hold keeps all work that is submitted from now on in flight.
func (r *rig) hold() (release func()) {
	r.Helper()
	r.needLayer()
	return r.gpu.Hold()
}

// timeline gives the test an Uploader that follows a new timeline semaphore.
func (r *rig) timeline() vk.Semaphore {
	table := r.device.Table()
	semaphore, err := table.CreateSemaphore(vk.SemaphoreCreateInfo{
		SemaphoreTypeCreateInfo: &vk.SemaphoreTypeCreateInfo{SemaphoreType: vk.SemaphoreTypeTimeline},
	})
	require.NoError(r, err)
	r.Cleanup(func() { table.DestroySemaphore(semaphore) })
	r.use(uploader.Options{RingSize: smallRing, Timeline: semaphore})
	return semaphore
}

// awaitTimeline is needed even after a frame's fence, which lavapipe may signal first.
func (r *rig) awaitTimeline(timeline vk.Semaphore) {
	r.eventually(func() (bool, error) {
		value, err := r.device.Table().GetSemaphoreCounterValue(timeline)
		return value == 1, err
	})
}

// frame submits engine work that reads a flat texture and then sets the timeline, if there is one, to 1. The result
// waits for that work, and returns what it saw.
func (r *rig) frame(tex *uploader.Texture, timeline vk.Semaphore) (finish func() *texture.Source) {
	return r.frameOfRows(tex, tex.Info().Height, timeline)
}

// frameOfRows reads only the top of the first level.
func (r *rig) frameOfRows(tex *uploader.Texture, rows int, timeline vk.Semaphore) (finish func() *texture.Source) {
	if r.profile.Name == simgpu.NonCoherent().Name {
		r.Skip("vktest needs coherent memory")
	}
	table := r.device.Table()
	info := flat(rgba8, tex.Info().Width, rows)
	seen := vktest.NewBuffer(r, r.device, 4*info.Width*info.Height)
	// In the general layout the frame needs no barrier of its own, so validation judges the Uploader's.
	require.Equal(r, vk.ImageLayoutGeneral, tex.Layout())
	wait := r.submitFrame(timeline, func(commands vk.CommandBuffer) {
		table.CmdCopyImageToBuffer(commands, tex.Image(), tex.Layout(), seen.Handle, []vk.BufferImageCopy{{
			ImageSubresource: vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1},
			ImageExtent:      vk.Extent3D{Width: uint32(info.Width), Height: uint32(info.Height), Depth: 1},
		}})
		table.CmdPipelineBarrier(commands, vk.PipelineStageTransferBit, vk.PipelineStageHostBit, 0,
			[]vk.MemoryBarrier{{SrcAccessMask: vk.AccessTransferWriteBit,
				DstAccessMask: vk.AccessHostReadBit}}, nil, nil)
	})
	return func() *texture.Source {
		wait()
		return sourceOf(r, info, seen.Data)
	}
}

// submitFrame submits work as an engine does, without waiting for it.
func (r *rig) submitFrame(timeline vk.Semaphore, record func(vk.CommandBuffer)) (wait func()) {
	table := r.device.Table()
	queue, _ := r.device.GraphicsQueue()
	pool, err := table.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: queue.Family})
	require.NoError(r, err)
	buffers, err := table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{CommandPool: pool, CommandBufferCount: 1})
	require.NoError(r, err)
	require.NoError(r, table.BeginCommandBuffer(buffers[0], vk.CommandBufferBeginInfo{}))
	record(buffers[0])
	require.NoError(r, table.EndCommandBuffer(buffers[0]))
	fence, err := table.CreateFence(vk.FenceCreateInfo{})
	require.NoError(r, err)
	submit := vk.SubmitInfo{CommandBuffers: buffers}
	if timeline != 0 {
		submit.SignalSemaphores = []vk.Semaphore{timeline}
		submit.TimelineSemaphoreSubmitInfo = &vk.TimelineSemaphoreSubmitInfo{SignalSemaphoreValues: []uint64{1}}
	}
	queue.Lock.Lock()
	err = table.QueueSubmit(queue.Handle, []vk.SubmitInfo{submit}, fence)
	queue.Lock.Unlock()
	require.NoError(r, err)
	wait = sync.OnceFunc(func() {
		_, err := table.WaitForFences([]vk.Fence{fence}, true, math.MaxUint64)
		require.NoError(r, err)
		table.DestroyFence(fence)
		table.DestroyCommandPool(pool)
	})
	r.Cleanup(wait)
	return wait
}

func general(path uploader.Path) uploader.TextureOptions {
	return uploader.TextureOptions{Path: path, Layout: vk.ImageLayoutGeneral}
}

// eachClock runs a test with a timeline semaphore, and with SetCompleted. reach says that frame 1 has finished.
func (r *rig) eachClock(test func(r *rig, timeline vk.Semaphore, reach func())) {
	r.run("timeline", func(r *rig) {
		timeline := r.timeline()
		test(r, timeline, func() { r.awaitTimeline(timeline) })
	})
	r.run("SetCompleted", func(r *rig) {
		test(r, 0, func() {
			r.up.SetCompleted(1)
			r.up.SetCompleted(0)
		})
	})
}

func checkBusy(r *rig) {
	r.need(rgba8, host)
	r.needLayer()
	r.eachClock(func(r *rig, timeline vk.Semaphore, reach func()) {
		tex, model := r.fill(flat(rgba8, 8, 8), general(host))
		r.update(tex, model, whole, unstated)
		require.EqualValues(r, 1, r.stats(host).Updates, "it has not been handed out")

		release := r.hold()
		defer release()
		before := clone(r, model)
		finish := r.frame(tex, timeline)
		copies := r.gpu.Calls("vkCopyMemoryToImage")
		batch := r.up.NewBatch()
		for _, options := range []uploader.AccessOptions{{IdleAfter: 1}, {WritesVisible: true}, unstated} {
			options.Path = host
			require.ErrorIs(r, tex.Write(r.ctx, model, options), vk.ErrInvalidArgument)
			options.Path = auto
			require.NoError(r, batch.Update(r.ctx, tex, whole, scribble(r, model, whole, 0, 0), options))
		}
		require.NoError(r, batch.Submit())
		require.Equal(r, copies, r.gpu.Calls("vkCopyMemoryToImage"))
		require.EqualValues(r, 3, r.up.Stats().Busy)
		release()
		same(r, before, finish())
		require.NoError(r, batch.Wait(r.ctx))
		r.expect(tex, model)

		reach()
		r.update(tex, model, whole, uploader.AccessOptions{IdleAfter: 1})
		require.EqualValues(r, 2, r.stats(host).Updates)
		r.update(tex, model, whole, uploader.AccessOptions{IdleAfter: 2})
		require.EqualValues(r, 2, r.stats(host).Updates)
		r.expect(tex, model)
	})

	r.run("idle is not yet visible", func(r *rig) {
		tex, model := r.fill(flat(rgba8, 8, 8), uploader.TextureOptions{Path: host, Usage: vk.ImageUsageStorageBit})
		tex.View()
		r.update(tex, model, whole, uploader.AccessOptions{Idle: true})
		r.expectRegion(tex, model, whole, 0, 0, uploader.AccessOptions{Idle: true})
		require.Zero(r, r.stats(host).Updates+r.stats(host).Reads)
		r.update(tex, model, whole, idle(auto))
		r.expectRegion(tex, model, whole, 0, 0, idle(auto))
		require.EqualValues(r, 1, r.stats(host).Updates)
		require.Equal(r, r.profile.Name == "Passthrough" || r.profile.Name == "MoltenVK", r.stats(host).Reads == 1,
			"only these use cached memory")
	})
}

// The engine cannot know of the Uploader's own work, so its word that a texture is idle does not cover that.
func checkOwnWorkInFlight(r *rig) {
	r.need(rgba8, host)
	tex, model := r.fill(flat(rgba8, 8, 8), on(host))
	release := r.hold()
	defer release()
	batch := r.up.NewBatch()
	write := func(path uploader.Path) {
		require.NoError(r, batch.Update(r.ctx, tex, whole, scribble(r, model, whole, 0, 0), idle(path)))
	}
	write(staged)
	write(auto)
	require.NoError(r, batch.Submit())
	write(auto)
	require.ErrorIs(r, tex.Write(r.ctx, model, idle(host)), vk.ErrInvalidArgument)
	require.Zero(r, r.stats(host).Updates)
	release()
	require.NoError(r, tex.Wait(r.ctx))
	r.expectRegion(tex, model, whole, 0, 0, idle(host))
	write(auto)
	require.EqualValues(r, 1, r.stats(host).Updates)
	r.expect(tex, model)
}

func checkIdleRegion(r *rig) {
	r.need(rgba8, host)
	r.needLayer()
	tex, model := r.fill(texture.Info{Format: rgba8, Width: 16, Height: 16, Levels: 2}, general(host))
	release := r.hold()
	defer release()
	finish := r.frameOfRows(tex, 8, 0)
	batch := r.up.NewBatch()
	below := uploader.Region{X: 4, Y: 8, Width: 8, Height: 8}
	regionIdle := uploader.AccessOptions{RegionIdle: true}
	require.Zero(r, r.countSubmits(func() {
		r.update(tex, model, uploader.Region{Level: 1}, regionIdle)
		require.NoError(r, batch.Update(r.ctx, tex, below, scribble(r, model, below, 0, 0), regionIdle))
		require.NoError(r, batch.Submit())
	}))
	require.EqualValues(r, 2, r.stats(host).Updates)

	// A false declaration is one that the simulation sees.
	above := uploader.Region{Y: 7, Width: 1, Height: 1}
	unchanged := window(r, model, above, 0, 0, func(outside, inside []byte) { copy(outside, inside) })
	require.NoError(r, tex.Update(r.ctx, above, unchanged, regionIdle))
	require.Len(r, r.gpu.Violations(), 1)

	// The Uploader's own queue work may change the layout, so while there is any, nothing is idle.
	require.NoError(r, batch.Update(r.ctx, tex, below, scribble(r, model, below, 0, 0), unstated))
	require.NoError(r, batch.Update(r.ctx, tex, below, scribble(r, model, below, 0, 0), regionIdle))
	require.EqualValues(r, 3, r.stats(host).Updates)
	release()
	require.Equal(r, model.Bytes()[:16*8*4], finish().Bytes())
	require.NoError(r, batch.Wait(r.ctx))
	r.expect(tex, model)
}

func checkDestroyAfter(r *rig) {
	r.eachClock(func(r *rig, timeline vk.Semaphore, reach func()) {
		path := r.paths(rgba8)[0]
		tex, source := r.fill(flat(rgba8, 8, 8), general(path))
		release := r.hold()
		defer release()
		finish := r.frame(tex, timeline)
		tex.DestroyAfter(1)
		tex.Destroy()
		require.Zero(r, tex.Image())

		// Were its memory reused, the frame would see this texture.
		_, err := r.up.UploadAsync(r.ctx, noise(r, tex.Info()), general(path))
		require.NoError(r, err)
		require.Equal(r, 2, r.textures())
		release()
		same(r, source, finish())
		reach()
		r.fill(flat(rgba8, 8, 8), general(path))
		require.Equal(r, 2, r.textures())
	})
}
