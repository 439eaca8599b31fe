package vktest

import (
	"math"
	"sync"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// T is the part of [testing.TB] that the helpers need, which a property test's T has too.
type T interface {
	require.TestingT
	Helper()
	Cleanup(func())
	Skip(...any)
}

// NewImage creates an image with memory of its own, in the undefined layout, until the test ends.
func NewImage(t T, device *hic.Device, description hic.ImageDescription) vk.Image {
	t.Helper()
	table := device.Table()
	image, err := table.CreateImage(description.CreateInfo())
	require.NoError(t, err)
	var memory vk.DeviceMemory
	t.Cleanup(func() {
		table.DestroyImage(image)
		table.FreeMemory(memory)
	})
	memory = allocate(t, device, table.GetImageMemoryRequirements(image), 0)
	require.NoError(t, table.BindImageMemory(image, memory, 0))
	return image
}

// Buffer is a buffer in mapped, coherent memory, for transfers and storage.
type Buffer struct {
	Handle vk.Buffer
	Data   []byte
	// Destroy frees the buffer before the test ends.
	Destroy func()
}

// NewBuffer creates a zeroed buffer until the test ends.
func NewBuffer(t T, device *hic.Device, size int) Buffer {
	t.Helper()
	table := device.Table()
	buffer, err := table.CreateBuffer(vk.BufferCreateInfo{
		Size:  uint64(size),
		Usage: vk.BufferUsageTransferSrcBit | vk.BufferUsageTransferDstBit | vk.BufferUsageStorageBufferBit,
	})
	require.NoError(t, err)
	var memory vk.DeviceMemory
	destroy := sync.OnceFunc(func() {
		table.DestroyBuffer(buffer)
		table.FreeMemory(memory)
	})
	t.Cleanup(destroy)
	memory = allocate(t, device, table.GetBufferMemoryRequirements(buffer),
		vk.MemoryPropertyHostVisibleBit|vk.MemoryPropertyHostCoherentBit)
	require.NoError(t, table.BindBufferMemory(buffer, memory, 0))
	data, err := table.MapMemory(memory, 0, uint64(size))
	require.NoError(t, err)
	clear(data)
	return Buffer{Handle: buffer, Data: data, Destroy: destroy}
}

func allocate(t T, device *hic.Device, needs vk.MemoryRequirements, flags vk.MemoryPropertyFlags) vk.DeviceMemory {
	t.Helper()
	for i, kind := range device.Capabilities().Memory.MemoryTypes {
		if needs.MemoryTypeBits&(1<<i) != 0 && kind.PropertyFlags&flags == flags {
			memory, err := device.Table().AllocateMemory(vk.MemoryAllocateInfo{
				AllocationSize:  needs.Size,
				MemoryTypeIndex: uint32(i),
			})
			require.NoError(t, err)
			return memory
		}
	}
	require.FailNow(t, "no memory type fits", "type bits %#b, flags %v", needs.MemoryTypeBits, flags)
	return 0
}

// Submit records commands, runs them on the graphics queue under its lock, and waits for them.
func Submit(t T, device *hic.Device, record func(vk.CommandBuffer)) {
	t.Helper()
	NeedQueue(t)
	table := device.Table()
	queue, ok := device.GraphicsQueue()
	require.True(t, ok, "the device has no graphics queue")
	pool, err := table.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: queue.Family})
	require.NoError(t, err)
	defer table.DestroyCommandPool(pool)
	buffers, err := table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{CommandPool: pool, CommandBufferCount: 1})
	require.NoError(t, err)
	require.NoError(t,
		table.BeginCommandBuffer(buffers[0], vk.CommandBufferBeginInfo{Flags: vk.CommandBufferUsageOneTimeSubmitBit}))
	record(buffers[0])
	require.NoError(t, table.EndCommandBuffer(buffers[0]))
	fence, err := table.CreateFence(vk.FenceCreateInfo{})
	require.NoError(t, err)
	defer table.DestroyFence(fence)
	queue.Lock.Lock()
	err = table.QueueSubmit(queue.Handle, []vk.SubmitInfo{{CommandBuffers: buffers}}, fence)
	queue.Lock.Unlock()
	require.NoError(t, err)
	_, err = table.WaitForFences([]vk.Fence{fence}, true, math.MaxUint64)
	require.NoError(t, err)
}
