package simgpu_test

import (
	"bytes"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

func after(semaphore vk.Semaphore) vk.SubmitInfo {
	return vk.SubmitInfo{
		WaitSemaphores:   []vk.Semaphore{semaphore},
		WaitDstStageMask: []vk.PipelineStageFlags{vk.PipelineStageAllCommandsBit},
	}
}

func signalling(timeline vk.Semaphore, value uint64) vk.SubmitInfo {
	return vk.SubmitInfo{
		SignalSemaphores:            []vk.Semaphore{timeline},
		TimelineSemaphoreSubmitInfo: &vk.TimelineSemaphoreSubmitInfo{SignalSemaphoreValues: []uint64{value}},
	}
}

func (r *rig) staysInFlight(fence vk.Fence) {
	r.t.Helper()
	status, err := r.WaitForFences([]vk.Fence{fence}, true, uint64(20*time.Millisecond))
	require.NoError(r.t, err)
	assert.Equal(r.t, vk.Timeout, status)
}

// nextValue polls until the timeline leaves 0. Even a fence of the same submit does not prove that it has: lavapipe 25,
// with no layer loaded, sometimes signals the fence first.
func (r *rig) nextValue(timeline vk.Semaphore) uint64 {
	for {
		if value := try(r.GetSemaphoreCounterValue(timeline)).must(r.t); value != 0 {
			return value
		}
		time.Sleep(time.Millisecond)
	}
}

func TestHeldWorkCrossesQueuesWhenReleased(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	in := r.buffer(256)
	out := r.buffer(256)
	image := r.image(imageInfo(8, stagedUsage))
	copy(in.bytes, noise(256))
	clear(out.bytes)
	handover := r.semaphore(vk.SemaphoreTypeBinary)
	timeline := r.semaphore(vk.SemaphoreTypeTimeline)
	assert.NotEqual(t, r.GetDeviceQueue(1, 0), r.GetDeviceQueue(1, 1))

	outer, inner := r.gpu.Hold(), r.gpu.Hold()
	commands := r.upload(1, in, image, 8)
	r.barrier(commands, image, general, 1, 0)
	first := r.submit(1, commands, vk.SubmitInfo{SignalSemaphores: []vk.Semaphore{handover}})
	r.submit(0, r.download(1, image, out, 8), after(handover))
	last := r.submit(0, r.begin(0), signalling(timeline, 7))
	inner()
	inner()
	r.staysInFlight(first)
	assert.Zero(t, try(r.GetSemaphoreCounterValue(timeline)).must(t))
	assert.Equal(t, make([]byte, 256), out.bytes)

	outer()
	release := r.gpu.Hold()
	later := r.submit(0, r.begin(0), vk.SubmitInfo{})
	r.wait(last) // a new hold does not catch earlier work
	assert.EqualValues(t, 7, r.nextValue(timeline))
	assert.Equal(t, noise(256), out.bytes)

	r.staysInFlight(later)
	time.AfterFunc(time.Millisecond, release)
	require.NoError(t, r.QueueWaitIdle(r.GetDeviceQueue(0, 0)))
	assert.Equal(t, vk.Success, try(r.GetFenceStatus(later)).must(t))
	assert.Equal(t, []int{3, 1}, []int{r.gpu.Submits(0), r.gpu.Submits(1)})
}

func TestOwnership(t *testing.T) {
	for _, c := range []struct {
		name                         string
		release, acquire, concurrent bool
		want                         string
	}{
		{name: "handed over", release: true, acquire: true},
		{name: "concurrent", concurrent: true},
		{name: "not handed over", want: "queue family 0 uses what another family owns"},
		{name: "not acquired", release: true, want: "not yet acquired"},
		{name: "not released", acquire: true, want: "not released"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, simgpu.AMDWindows())
			info := imageInfo(8, stagedUsage)
			if c.concurrent {
				info.SharingMode = vk.SharingModeConcurrent
				info.QueueFamilyIndices = []uint32{0, 1}
			}
			staging, image := r.buffer(256), r.image(info)
			commands := r.upload(1, staging, image, 8)
			from := ignored
			if c.release {
				r.barrier(commands, image, general, 1, 0)
			}
			r.run(1, commands)
			if c.acquire {
				from = 1
			}
			commands = r.download(from, image, staging, 8)
			require.NoError(t, r.EndCommandBuffer(commands))
			err := r.QueueSubmit(r.GetDeviceQueue(0, 0),
				[]vk.SubmitInfo{{CommandBuffers: []vk.CommandBuffer{commands}}}, 0)
			require.NoError(t, r.DeviceWaitIdle())
			if c.acquire && !c.release && validating() { // the one case that validation sees for itself
				assert.Contains(t, r.takeMessages(), "release")
				r.gpu.Violations()
				return
			}
			require.NoError(t, err)
			if c.want != "" {
				r.expectViolation(c.want)
			}
		})
	}
}

func TestHostUseOfBusyImage(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	info := imageInfo(8, hostUsage)
	info.MipLevels = 2
	staging := r.buffer(256)
	image := r.hostImage(info)
	texels := noise(256)

	release := r.gpu.Hold()
	reading := r.submit(0, r.download(ignored, image, staging, 8), vk.SubmitInfo{})
	r.read(image, 0, level(0), 8, texels)
	require.NoError(t, r.write(image, 0, level(1), 4, texels))
	assert.Empty(t, r.gpu.Violations(), "two readers, or different levels")
	require.NoError(t, r.write(image, 0, level(0), 8, texels))
	r.expectViolation("vkCopyMemoryToImage: submitted work may still be using mip 0")
	require.NoError(t, r.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{
		{Image: image, NewLayout: general, SubresourceRange: everything},
	}))
	r.expectViolation("vkTransitionImageLayout")
	release()
	r.wait(reading)
	require.NoError(t, r.write(image, 0, level(0), 8, texels))
	assert.Empty(t, r.gpu.Violations())

	timeline := r.semaphore(vk.SemaphoreTypeTimeline)
	r.submit(0, r.upload(0, staging, image, 8), signalling(timeline, 1))
	time.Sleep(10 * time.Millisecond)
	r.read(image, 0, level(0), 8, texels)
	r.expectViolation("vkCopyImageToMemory") // the work has surely run, but nothing has said so
	r.nextValue(timeline)
	r.read(image, 0, level(0), 8, texels)
	assert.Empty(t, r.gpu.Violations())
	require.NoError(t, r.DeviceWaitIdle())
}

func TestQueuesFromManyThreads(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	var workers sync.WaitGroup
	for _, place := range [][2]uint32{{0, 0}, {1, 0}, {1, 1}} {
		queue := r.GetDeviceQueue(place[0], place[1])
		fence := []vk.Fence{r.fence()}
		staging := r.buffer(256)
		image := r.hostImage(imageInfo(8, hostUsage))
		commands := r.upload(place[0], staging, image, 8)
		require.NoError(t, r.EndCommandBuffer(commands))
		workers.Go(func() {
			for round := range 100 {
				want := bytes.Repeat([]byte{byte(round)}, 256)
				copy(staging.bytes, want)
				release := r.gpu.Hold()
				assert.NoError(t,
					r.QueueSubmit(queue, []vk.SubmitInfo{{CommandBuffers: []vk.CommandBuffer{commands}}}, fence[0]))
				release()
				_, err := r.WaitForFences(fence, true, math.MaxUint64)
				assert.NoError(t, err)
				assert.NoError(t, r.ResetFences(fence))
				assert.Equal(t, want, r.read(image, 0, level(0), 8, make([]byte, 256)))
			}
		})
	}
	workers.Wait()
	assert.Equal(t, 200, r.gpu.Submits(1))
}

func TestTwentyThousandImages(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	const workers, each, perBlock = 4, 5000, 100 // validation slows with the number of images in one allocation
	stride := r.GetImageMemoryRequirements(r.unboundImage(imageInfo(4, hostUsage))).Size
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for range each / perBlock {
				memory := r.allocate(perBlock*stride, 5)
				for i := range uint64(perBlock) {
					assert.NoError(t, r.BindImageMemory(r.unboundImage(imageInfo(4, hostUsage)), memory, i*stride))
				}
			}
		})
	}
	group.Wait()
	assert.Equal(t, 1+workers*each, r.gpu.Live()["VkImage"])
}
