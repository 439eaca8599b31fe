package hic_test

import (
	"errors"
	"fmt"
	"log"
	"math/bits"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// Writes an image and reads a texel back, with no queue, command buffer or staging buffer.
func Example() {
	device, err := hic.Open(hic.OpenOptions{})
	if err != nil {
		log.Print(err)
		return
	}
	defer func() { _ = device.Close() }()
	if err := writeAndRead(device); err != nil {
		log.Print(err)
	}
}

func writeAndRead(device *hic.Device) error {
	description := hic.ImageDescription{
		Type: vk.ImageType2D, Format: vk.FormatR8Unorm, Extent: vk.Extent3D{Width: 2, Height: 2, Depth: 1},
		Usage: vk.ImageUsageSampledBit | vk.ImageUsageHostTransferBit,
	}
	if _, err := device.ImageSupport(description); err != nil {
		return err
	}

	// An engine would use its own binding and allocator here.
	table := device.Table()
	handle, err := table.CreateImage(description.CreateInfo())
	if err != nil {
		return err
	}
	defer table.DestroyImage(handle)
	needs := table.GetImageMemoryRequirements(handle)
	if needs.MemoryTypeBits == 0 {
		return errors.New("no memory type suits a host-transfer image")
	}
	firstType := uint32(bits.TrailingZeros32(needs.MemoryTypeBits))
	memory, err := table.AllocateMemory(vk.MemoryAllocateInfo{AllocationSize: needs.Size, MemoryTypeIndex: firstType})
	if err != nil {
		return err
	}
	defer table.FreeMemory(memory)
	if err := table.BindImageMemory(handle, memory, 0); err != nil {
		return err
	}

	image, err := device.Image(handle, description)
	if err != nil {
		return err
	}
	if err := image.Transition(vk.ImageLayoutUndefined, vk.ImageLayoutGeneral); err != nil {
		return err
	}
	whole := hic.Region{Data: []byte{10, 20, 30, 40}, Extent: description.Extent}
	if err := image.CopyFromMemory(vk.ImageLayoutGeneral, 0, whole); err != nil {
		return err
	}
	corner := hic.Region{
		Data: make([]byte, 1), Offset: vk.Offset3D{X: 1, Y: 1}, Extent: vk.Extent3D{Width: 1, Height: 1, Depth: 1},
	}
	if err := image.CopyToMemory(vk.ImageLayoutGeneral, 0, corner); err != nil {
		return err
	}
	fmt.Println(corner.Data[0])
	return nil
}

func ExampleList() {
	devices, err := hic.List(hic.OpenOptions{})
	if err != nil {
		log.Print(err)
		return
	}
	for _, d := range devices {
		fmt.Printf("%d: %q, Vulkan %v\n", d.Index, d.Name, d.APIVersion)
	}
}

func ExampleInstanceExtensions() {
	fmt.Println(hic.InstanceExtensions(vk.Version10))
	fmt.Println(hic.InstanceExtensions(vk.Version13))
	// Output:
	// [VK_KHR_get_physical_device_properties2]
	// []
}

func ExampleImageDescription_CreateInfo() {
	info := hic.ImageDescription{
		Type: vk.ImageType2D, Format: vk.FormatBC7SRGBBlock, Extent: vk.Extent3D{Width: 256, Height: 128},
	}.CreateInfo()
	fmt.Println(info.Format, info.Extent, info.MipLevels, info.ArrayLayers)
	// Output: VK_FORMAT_BC7_SRGB_BLOCK {256 128 1} 1 1
}

// Package vk stands in for the engine's own binding.
func ExampleAdopt() {
	must := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	loader, err := vk.OpenLoader()
	must(err)
	enabled := vk.Enabled{APIVersion: vk.Version12, Extensions: hic.InstanceExtensions(vk.Version10)}
	instance, err := loader.CreateInstance(vk.InstanceCreateInfo{
		ApplicationInfo: &vk.ApplicationInfo{APIVersion: enabled.APIVersion}, EnabledExtensionNames: enabled.Extensions,
	})
	must(err)
	table, err := loader.LoadInstance(instance, enabled)
	must(err)
	defer table.DestroyInstance()
	gpus, err := table.EnumeratePhysicalDevices()
	must(err)

	needs, err := hic.Require(hic.RequireOptions{
		GetInstanceProcAddr: loader.ProcAddr(), Instance: instance, PhysicalDevice: gpus[0],
		APIVersion: enabled.APIVersion, InstanceExtensions: enabled.Extensions,
	})
	must(err)
	handle, err := table.CreateDevice(gpus[0], vk.DeviceCreateInfo{
		QueueCreateInfos:      []vk.DeviceQueueCreateInfo{{QueuePriorities: []float32{1}}},
		EnabledExtensionNames: needs.DeviceExtensions, Next: needs.Next,
	})
	needs.Free()
	must(err)

	device, err := hic.Adopt(hic.AdoptOptions{
		GetInstanceProcAddr: loader.ProcAddr(), Instance: instance, PhysicalDevice: gpus[0], Device: handle,
		APIVersion: enabled.APIVersion, InstanceExtensions: enabled.Extensions,
		DeviceExtensions: needs.DeviceExtensions, Features: hic.Features{HostImageCopy: needs.HostImageCopy},
	})
	must(err)
	fmt.Println(device.Capabilities().Commands)
	must(device.Close())
	device.Table().DestroyDevice() // the device is still the engine's to destroy
}
