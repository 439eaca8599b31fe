package simgpu_test

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

func TestFailCallVisitsEachCallOnce(t *testing.T) {
	r := newRig(t, simgpu.Passthrough())
	queue := r.GetDeviceQueue(0, 0)
	commands := r.begin(0)
	require.NoError(t, r.EndCommandBuffer(commands))
	work := func() error {
		image, err := r.CreateImage(imageInfo(4, stagedUsage)) // validation makes fallible calls of its own in here
		if err != nil {
			return err
		}
		defer r.DestroyImage(image)
		if err := r.BeginCommandBuffer(commands, vk.CommandBufferBeginInfo{}); err != nil {
			return err
		}
		if err := r.EndCommandBuffer(commands); err != nil {
			return err
		}
		if err := r.QueueSubmit(queue, []vk.SubmitInfo{{CommandBuffers: []vk.CommandBuffer{commands}}}, 0); err != nil {
			return err
		}
		if err := r.QueueWaitIdle(queue); err != nil {
			return errors.Join(err, r.QueueWaitIdle(queue))
		}
		return nil
	}
	var visited []string
	for n := 1; ; n++ {
		r.gpu.FailCall(n, vk.ErrorOutOfHostMemory)
		err := work()
		command, fired := r.gpu.Failed()
		if !fired {
			require.NoError(t, err)
			break
		}
		require.ErrorIs(t, err, vk.ErrorOutOfHostMemory)
		visited = append(visited, command)
	}
	assert.Equal(t,
		[]string{"vkCreateImage", "vkBeginCommandBuffer", "vkEndCommandBuffer", "vkQueueSubmit", "vkQueueWaitIdle"},
		visited)
	r.gpu.ClearFaults()
	assert.NoError(t, work())
}

func TestFailCommand(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	image := r.hostImage(imageInfo(4, hostUsage))
	require.NoError(t, r.write(image, 0, level(0), 4, noise(64)))
	r.gpu.FailCommand("vkCopyMemoryToImageEXT", vk.ErrorMemoryMapFailed, 2)
	for range 2 {
		assert.ErrorIs(t, r.write(image, 0, level(0), 4, make([]byte, 64)), vk.ErrorMemoryMapFailed)
	}
	assert.Equal(t, noise(64), r.read(image, 0, level(0), 4, make([]byte, 64)),
		"a failed call must not reach the driver")
	assert.NoError(t, r.write(image, 0, level(0), 4, noise(64)))
	command, _ := r.gpu.Failed()
	assert.Equal(t, "vkCopyMemoryToImage", command)
	assert.Equal(t, 4, r.gpu.Calls(command))

	r.gpu.FailCommand("vkAllocateMemory", vk.ErrorOutOfDeviceMemory, -1)
	assert.ErrorIs(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: 64}), vk.ErrorOutOfDeviceMemory)
	r.gpu.ClearFaults()
	assert.NoError(t, r.tryAllocate(vk.MemoryAllocateInfo{AllocationSize: 64}))
	_, fired := r.gpu.Failed()
	assert.False(t, fired)
}

func TestLostDeviceStaysLostAndCanBeDestroyed(t *testing.T) {
	r := newRig(t, simgpu.Passthrough())
	r.gpu.Hold()
	r.gpu.FailCall(2, vk.ErrorDeviceLost) // only the submit below can return this
	held := r.submit(0, r.upload(0, r.buffer(256), r.image(imageInfo(8, stagedUsage)), 8), vk.SubmitInfo{})
	never := r.fence()
	timeline := r.semaphore(vk.SemaphoreTypeTimeline)
	assert.ErrorIs(t, r.QueueSubmit(r.GetDeviceQueue(0, 0), nil, never), vk.ErrorDeviceLost)
	r.gpu.ClearFaults()

	_, waitErr := r.WaitForFences([]vk.Fence{never}, true, math.MaxUint64)
	_, statusErr := r.GetFenceStatus(held)
	_, counterErr := r.GetSemaphoreCounterValue(timeline)
	for _, err := range []error{
		waitErr, statusErr, counterErr, r.DeviceWaitIdle(), r.QueueSubmit(r.GetDeviceQueue(0, 0), nil, 0),
	} {
		assert.ErrorIs(t, err, vk.ErrorDeviceLost)
	}

	fresh := &rig{t: t, instance: r.instance, physical: r.physical}
	fresh.openDevice(r.deviceInfo(), vk.Enabled{})
	assert.NoError(t, fresh.DeviceWaitIdle())
}

func TestLive(t *testing.T) {
	r := newRig(t, simgpu.Passthrough())
	r.upload(0, r.buffer(256), r.image(imageInfo(8, stagedUsage)), 8)
	r.fence()
	r.DestroyImage(0)
	assert.Equal(t, map[string]int{
		"VkInstance": 1, "VkDebugUtilsMessengerEXT": 1, "VkDevice": 1, "VkBuffer": 1, "VkImage": 1, "VkDeviceMemory": 2,
		"VkCommandPool": 1, "VkCommandBuffer": 1, "VkFence": 1,
	}, r.gpu.Live())
}

// witness keeps the failures that a test would have had.
type witness struct {
	testing.TB
	failures int
}

func (w *witness) Errorf(string, ...any) { w.failures++ }

func TestUnreadViolationFailsTheTest(t *testing.T) {
	w := &witness{}
	skipped := false
	t.Run("misuse", func(t *testing.T) {
		t.Cleanup(func() { skipped = t.Skipped() })
		w.TB = t
		simgpu.Activate(w, simgpu.NVIDIA())
		loader := try(vk.OpenLoader()).must(t)
		r := &rig{t: t}
		r.instance = try(loader.LoadInstance(try(loader.CreateInstance(vk.InstanceCreateInfo{})).must(t),
			vk.Enabled{})).must(t)
		t.Cleanup(r.instance.DestroyInstance)
		r.physical = try(r.instance.EnumeratePhysicalDevices()).must(t)[0]
		r.openDevice(r.deviceInfo(), vk.Enabled{APIVersion: vk.Version14})
		assert.Error(t, r.TransitionImageLayout(make([]vk.HostImageLayoutTransitionInfo, 1)))
	})
	if skipped {
		t.SkipNow()
	}
	assert.Equal(t, 1, w.failures)
}
