package vk

import "github.com/vkhic/vkhic/vk/internal/abi"

// The generated methods come here with a single region. Its texel pointer travels as a direct argument, which cgo pins
// for free, and no arena is needed.

const emptyHostPointer = "a region's host pointer is empty"

func (t *DeviceTable) oneCopyMemoryToImage(fn uintptr, info *CopyMemoryToImageInfo) error {
	region := &info.Regions[0]
	if len(region.HostPointer) == 0 {
		return invalidArgument("vkCopyMemoryToImage", emptyHostPointer)
	}
	result := callCopyRegion(fn, t.handle, info.DstImage, info.DstImageLayout, info.Flags,
		abi.TypeCopyMemoryToImageInfo, abi.TypeMemoryToImageCopy, region)
	if result != Success {
		return failed("vkCopyMemoryToImage", result)
	}
	return nil
}

func (t *DeviceTable) oneCopyImageToMemory(fn uintptr, info *CopyImageToMemoryInfo) error {
	// The two directions' structs differ only in their sType, so one shim serves both.
	region := (*MemoryToImageCopy)(&info.Regions[0])
	if len(region.HostPointer) == 0 {
		return invalidArgument("vkCopyImageToMemory", emptyHostPointer)
	}
	result := callCopyRegion(fn, t.handle, info.SrcImage, info.SrcImageLayout, info.Flags,
		abi.TypeCopyImageToMemoryInfo, abi.TypeImageToMemoryCopy, region)
	if result != Success {
		return failed("vkCopyImageToMemory", result)
	}
	return nil
}
