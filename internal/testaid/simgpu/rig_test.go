package simgpu_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

const (
	stagedUsage = vk.ImageUsageSampledBit | vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit
	hostUsage   = stagedUsage | vk.ImageUsageHostTransferBit
	rgba        = vk.FormatR8G8B8A8Unorm
	general     = vk.ImageLayoutGeneral
	ignored     = vk.QueueFamilyIgnored
	portability = "VK_KHR_portability_subset"
)

// rig is an instance and a device on a simulated GPU. What it makes is destroyed when the test ends, and any validation
// message or leak then fails the test.
type rig struct {
	*vk.DeviceTable
	t        *testing.T
	gpu      *simgpu.GPU
	instance *vk.InstanceTable
	physical vk.PhysicalDevice

	mutex    sync.Mutex
	messages []string
}

type outcome[T any] struct {
	value T
	err   error
}

func try[T any](value T, err error) outcome[T] { return outcome[T]{value: value, err: err} }

func (o outcome[T]) must(t *testing.T) T {
	t.Helper()
	require.NoError(t, o.err)
	return o.value
}

func newInstance(t *testing.T, p simgpu.Profile, version vk.Version) *rig {
	r := &rig{t: t, gpu: simgpu.Activate(t, p)}
	t.Cleanup(func() {
		assert.Empty(t, r.takeMessages())
		assert.Empty(t, r.gpu.Live())
	})
	callback := vk.NewDebugCallback(func(m vk.DebugMessage) {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.messages = append(r.messages, m.ID+": "+m.Text)
	})
	t.Cleanup(callback.Free)
	listener := vk.DebugUtilsMessengerCreateInfoEXT{
		MessageSeverity: vk.DebugUtilsMessageSeverityWarningBitEXT | vk.DebugUtilsMessageSeverityErrorBitEXT,
		MessageType:     vk.DebugUtilsMessageTypeValidationBitEXT | vk.DebugUtilsMessageTypePerformanceBitEXT,
		Callback:        callback,
	}
	extensions := []string{"VK_EXT_debug_utils"}
	if version == vk.Version10 {
		extensions = append(extensions, vk.KHRGetPhysicalDeviceProperties2ExtensionName)
	}
	loader := try(vk.OpenLoader()).must(t)
	handle := try(loader.CreateInstance(vk.InstanceCreateInfo{
		ApplicationInfo: &vk.ApplicationInfo{APIVersion: version}, EnabledExtensionNames: extensions,
		DebugUtilsMessengerCreateInfoEXT: &listener,
	})).must(t)
	r.instance = try(loader.LoadInstance(handle, vk.Enabled{APIVersion: version, Extensions: extensions})).must(t)
	t.Cleanup(r.instance.DestroyInstance)
	messenger := try(r.instance.CreateDebugUtilsMessengerEXT(listener)).must(t)
	t.Cleanup(func() { assert.NoError(t, r.instance.DestroyDebugUtilsMessengerEXT(messenger)) })
	r.physical = try(r.instance.EnumeratePhysicalDevices()).must(t)[0]
	return r
}

// newRig makes a Vulkan 1.3 device with every queue, and with host image copy if the GPU has it.
func newRig(t *testing.T, p simgpu.Profile) *rig {
	r := newInstance(t, p, vk.Version13)
	info := r.deviceInfo()
	info.TimelineSemaphoreFeatures = &vk.PhysicalDeviceTimelineSemaphoreFeatures{TimelineSemaphore: true}
	if r.offers(vk.EXTHostImageCopyExtensionName) {
		info.EnabledExtensionNames = append(info.EnabledExtensionNames, vk.EXTHostImageCopyExtensionName)
		info.HostImageCopyFeatures = &vk.PhysicalDeviceHostImageCopyFeatures{HostImageCopy: true}
	}
	r.openDevice(info, vk.Enabled{APIVersion: vk.Version13, Extensions: info.EnabledExtensionNames})
	return r
}

func (r *rig) deviceInfo() (info vk.DeviceCreateInfo) {
	for i, family := range r.instance.GetPhysicalDeviceQueueFamilyProperties(r.physical) {
		info.QueueCreateInfos = append(info.QueueCreateInfos,
			vk.DeviceQueueCreateInfo{QueueFamilyIndex: uint32(i), QueuePriorities: make([]float32, family.QueueCount)})
	}
	if r.offers(portability) {
		info.EnabledExtensionNames = []string{portability}
		features := vk.PhysicalDeviceFeatures2{
			PortabilitySubsetFeaturesKHR: &vk.PhysicalDevicePortabilitySubsetFeaturesKHR{},
		}
		require.NoError(r.t, r.instance.GetPhysicalDeviceFeatures2(r.physical, &features))
		info.PortabilitySubsetFeaturesKHR = features.PortabilitySubsetFeaturesKHR
	}
	return info
}

func (r *rig) openDevice(info vk.DeviceCreateInfo, enabled vk.Enabled) {
	r.DeviceTable = try(r.instance.LoadDevice(try(r.instance.CreateDevice(r.physical, info)).must(r.t),
		enabled)).must(r.t)
	r.t.Cleanup(r.DestroyDevice)
}

func (r *rig) offers(extension string) bool {
	return slices.ContainsFunc(try(r.instance.EnumerateDeviceExtensionProperties(r.physical, "")).must(r.t),
		func(e vk.ExtensionProperties) bool { return e.ExtensionName == extension })
}

func (r *rig) takeMessages() string {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	defer func() { r.messages = nil }()
	return strings.Join(r.messages, "\n")
}

func (r *rig) expectViolation(text string) {
	r.t.Helper()
	found := r.gpu.Violations()
	require.Len(r.t, found, 1)
	assert.Contains(r.t, found[0], text)
}

func validating() bool { return strings.Contains(os.Getenv("VK_INSTANCE_LAYERS"), "validation") }

func noise(n int) []byte {
	data := make([]byte, n)
	random := rand.New(rand.NewPCG(1, uint64(n)))
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func square(side uint32) vk.Extent3D { return vk.Extent3D{Width: side, Height: side, Depth: 1} }

func imageInfo(side uint32, usage vk.ImageUsageFlags) vk.ImageCreateInfo {
	return vk.ImageCreateInfo{
		ImageType: vk.ImageType2D, Format: rgba, Extent: square(side), MipLevels: 1, ArrayLayers: 1,
		Samples: vk.SampleCount1Bit, Usage: usage,
	}
}

func level(mip uint32) vk.ImageSubresourceLayers {
	return vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, MipLevel: mip, LayerCount: 1}
}

var everything = vk.ImageSubresourceRange{
	AspectMask: vk.ImageAspectColorBit, LevelCount: vk.RemainingMipLevels, LayerCount: vk.RemainingArrayLayers,
}

func (r *rig) allocate(size uint64, memoryType int) vk.DeviceMemory {
	memory := try(r.AllocateMemory(vk.MemoryAllocateInfo{
		AllocationSize: size, MemoryTypeIndex: uint32(memoryType),
	})).must(r.t)
	r.t.Cleanup(func() { r.FreeMemory(memory) })
	return memory
}

func (r *rig) unboundImage(info vk.ImageCreateInfo) vk.Image {
	image := try(r.CreateImage(info)).must(r.t)
	r.t.Cleanup(func() { r.DestroyImage(image) })
	return image
}

func (r *rig) image(info vk.ImageCreateInfo) vk.Image {
	image := r.unboundImage(info)
	needs := r.GetImageMemoryRequirements(image)
	require.NoError(r.t,
		r.BindImageMemory(image, r.allocate(needs.Size, bits.TrailingZeros32(needs.MemoryTypeBits)), 0))
	return image
}

// hostImage returns an image in the GENERAL layout.
func (r *rig) hostImage(info vk.ImageCreateInfo) vk.Image {
	image := r.image(info)
	all := everything
	all.AspectMask = info.Format.Aspects()
	require.NoError(r.t, r.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{
		{Image: image, NewLayout: general, SubresourceRange: all},
	}))
	return image
}

func (r *rig) write(
	image vk.Image, flags vk.HostImageCopyFlags, where vk.ImageSubresourceLayers, side uint32, data []byte,
) error {
	return r.CopyMemoryToImage(vk.CopyMemoryToImageInfo{
		Flags: flags, DstImage: image, DstImageLayout: general,
		Regions: []vk.MemoryToImageCopy{{HostPointer: data, ImageSubresource: where, ImageExtent: square(side)}},
	})
}

func (r *rig) read(
	image vk.Image, flags vk.HostImageCopyFlags, where vk.ImageSubresourceLayers, side uint32, data []byte,
) []byte {
	require.NoError(r.t, r.CopyImageToMemory(vk.CopyImageToMemoryInfo{
		Flags: flags, SrcImage: image, SrcImageLayout: general,
		Regions: []vk.ImageToMemoryCopy{{HostPointer: data, ImageSubresource: where, ImageExtent: square(side)}},
	}))
	return data
}

type buffer struct {
	handle vk.Buffer
	memory vk.DeviceMemory
	bytes  []byte
}

func (r *rig) unboundBuffer(size int) vk.Buffer {
	handle := try(r.CreateBuffer(vk.BufferCreateInfo{
		Size: uint64(size), Usage: vk.BufferUsageTransferSrcBit | vk.BufferUsageTransferDstBit,
	})).must(r.t)
	r.t.Cleanup(func() { r.DestroyBuffer(handle) })
	return handle
}

// buffer is mapped, in the first host-visible type that suits it.
func (r *rig) buffer(size int) buffer {
	b := buffer{handle: r.unboundBuffer(size)}
	needs := r.GetBufferMemoryRequirements(b.handle)
	for i, memory := range r.instance.GetPhysicalDeviceMemoryProperties(r.physical).MemoryTypes {
		if b.memory == 0 && needs.MemoryTypeBits>>i&1 != 0 &&
			memory.PropertyFlags&vk.MemoryPropertyHostVisibleBit != 0 {
			b.memory = r.allocate(needs.Size, i)
		}
	}
	require.NoError(r.t, r.BindBufferMemory(b.handle, b.memory, 0))
	b.bytes = try(r.MapMemory(b.memory, 0, needs.Size)).must(r.t)[:size]
	return b
}

func (r *rig) begin(family uint32) vk.CommandBuffer {
	pool := try(r.CreateCommandPool(vk.CommandPoolCreateInfo{
		Flags: vk.CommandPoolCreateResetCommandBufferBit, QueueFamilyIndex: family,
	})).must(r.t)
	r.t.Cleanup(func() { r.DestroyCommandPool(pool) })
	commands := try(r.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
		CommandPool: pool, CommandBufferCount: 1,
	})).must(r.t)[0]
	require.NoError(r.t, r.BeginCommandBuffer(commands, vk.CommandBufferBeginInfo{}))
	return commands
}

func (r *rig) fence() vk.Fence {
	fence := try(r.CreateFence(vk.FenceCreateInfo{})).must(r.t)
	r.t.Cleanup(func() { r.DestroyFence(fence) })
	return fence
}

func (r *rig) semaphore(kind vk.SemaphoreType) vk.Semaphore {
	semaphore := try(r.CreateSemaphore(vk.SemaphoreCreateInfo{
		SemaphoreTypeCreateInfo: &vk.SemaphoreTypeCreateInfo{SemaphoreType: kind},
	})).must(r.t)
	r.t.Cleanup(func() { r.DestroySemaphore(semaphore) })
	return semaphore
}

func (r *rig) submit(family uint32, commands vk.CommandBuffer, info vk.SubmitInfo) vk.Fence {
	require.NoError(r.t, r.EndCommandBuffer(commands))
	info.CommandBuffers = []vk.CommandBuffer{commands}
	fence := r.fence()
	require.NoError(r.t, r.QueueSubmit(r.GetDeviceQueue(family, 0), []vk.SubmitInfo{info}, fence))
	return fence
}

func (r *rig) wait(fence vk.Fence) {
	require.Equal(r.t, vk.Success, try(r.WaitForFences([]vk.Fence{fence}, true, math.MaxUint64)).must(r.t))
}

func (r *rig) run(family uint32, commands vk.CommandBuffer) {
	r.wait(r.submit(family, commands, vk.SubmitInfo{}))
}

// barrier orders everything, and leaves the image in the GENERAL layout.
func (r *rig) barrier(commands vk.CommandBuffer, image vk.Image, old vk.ImageLayout, from, to uint32) {
	const access = vk.AccessMemoryReadBit | vk.AccessMemoryWriteBit
	r.CmdPipelineBarrier(commands, vk.PipelineStageAllCommandsBit, vk.PipelineStageAllCommandsBit, 0, nil, nil,
		[]vk.ImageMemoryBarrier{{
			SrcAccessMask: access, DstAccessMask: access, OldLayout: old, NewLayout: general,
			SrcQueueFamilyIndex: from, DstQueueFamilyIndex: to, Image: image, SubresourceRange: everything,
		}})
}

// showToHost lets the host see all that the queue has written.
func (r *rig) showToHost(commands vk.CommandBuffer) {
	barrier := vk.MemoryBarrier{SrcAccessMask: vk.AccessTransferWriteBit, DstAccessMask: vk.AccessHostReadBit}
	r.CmdPipelineBarrier(commands, vk.PipelineStageTransferBit, vk.PipelineStageHostBit, 0,
		[]vk.MemoryBarrier{barrier}, nil, nil)
}

// upload begins a command buffer that fills level 0 of a new image.
func (r *rig) upload(family uint32, from buffer, image vk.Image, side uint32) vk.CommandBuffer {
	commands := r.begin(family)
	r.barrier(commands, image, vk.ImageLayoutUndefined, ignored, ignored)
	r.CmdCopyBufferToImage(commands, from.handle, image, general,
		[]vk.BufferImageCopy{{ImageSubresource: level(0), ImageExtent: square(side)}})
	r.showToHost(commands)
	return commands
}

// download begins a command buffer that reads level 0 on the graphics family, after acquiring it if from is not
// ignored.
func (r *rig) download(from uint32, image vk.Image, to buffer, side uint32) vk.CommandBuffer {
	commands := r.begin(0)
	if from == ignored {
		r.barrier(commands, image, general, ignored, ignored)
	} else {
		r.barrier(commands, image, general, from, 0)
	}
	r.CmdCopyImageToBuffer(commands, image, general, to.handle,
		[]vk.BufferImageCopy{{ImageSubresource: level(0), ImageExtent: square(side)}})
	r.showToHost(commands)
	return commands
}
