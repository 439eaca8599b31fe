package uploader_test

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// withSynchronization2 adopts a second device on r's GPU, which has that feature.
func (r *rig) withSynchronization2(t *testing.T) *rig {
	if r.caps.UsableAPIVersion < vk.Version13 {
		t.Skip("synchronization2 is core from Vulkan 1.3")
	}
	const sType = 1000314007 // VkPhysicalDeviceSynchronization2Features
	feature := &struct {
		sType   int32
		next    unsafe.Pointer
		enabled uint32
	}{sType: sType, enabled: 1}
	instance := r.device.InstanceTable()
	queue, _ := r.device.GraphicsQueue()
	info := vk.DeviceCreateInfo{
		QueueCreateInfos: []vk.DeviceQueueCreateInfo{
			{QueueFamilyIndex: queue.Family, QueuePriorities: []float32{1}},
		},
		EnabledExtensionNames: r.caps.DeviceExtensions, Next: unsafe.Pointer(feature),
	}
	if r.caps.HostImageCopy {
		info.HostImageCopyFeatures = &vk.PhysicalDeviceHostImageCopyFeatures{HostImageCopy: true}
	}
	handle, err := instance.CreateDevice(r.device.PhysicalDevice(), info)
	require.NoError(t, err)
	table, err := instance.LoadDevice(handle, vk.Enabled{})
	require.NoError(t, err)
	t.Cleanup(table.DestroyDevice)
	loader, err := vk.OpenLoader()
	require.NoError(t, err)
	device, err := hic.Adopt(hic.AdoptOptions{
		GetInstanceProcAddr: loader.ProcAddr(), Instance: instance.Handle(), APIVersion: r.caps.UsableAPIVersion,
		PhysicalDevice: r.device.PhysicalDevice(), Device: handle, DeviceExtensions: r.caps.DeviceExtensions,
		Features:      hic.Features{HostImageCopy: r.caps.HostImageCopy, Synchronization2: true},
		GraphicsQueue: hic.Queue{Handle: table.GetDeviceQueue(queue.Family, 0), Family: queue.Family},
	})
	require.NoError(t, err)
	return (&machine{device: device, caps: device.Capabilities()}).rig(t)
}

func TestLayoutsOfSynchronization2(t *testing.T) {
	without := openDriver(t)
	with := without.withSynchronization2(t)
	for layout, usage := range map[vk.ImageLayout]vk.ImageUsageFlags{
		vk.ImageLayoutReadOnlyOptimal:   vk.ImageUsageSampledBit,
		vk.ImageLayoutAttachmentOptimal: vk.ImageUsageColorAttachmentBit,
	} {
		options := uploader.TextureOptions{Layout: layout, Usage: usage}
		_, err := without.up.Decide(flat(rgba8, 8, 8), options)
		require.ErrorContains(t, err, "synchronization2")
		for _, options.Path = range with.paths(rgba8) {
			tex, model := with.fill(flat(rgba8, 8, 8), options)
			require.Equal(t, layout, tex.Layout())
			with.update(tex, model, uploader.Region{X: 1, Y: 2, Width: 3, Height: 4}, idle(uploader.Auto))
			with.expect(tex, model)
		}
	}
}
