package vk

import (
	"math"
	"unsafe"
)

// ClearValue is a VkClearValue or a VkClearColorValue. For an integer format, store each channel's bits with
// [math.Float32frombits].
type ClearValue [4]float32

// MapMemory calls vkMapMemory. The size must be explicit, and the slice is valid until the memory is unmapped or freed.
func (t *DeviceTable) MapMemory(memory DeviceMemory, offset, size uint64) ([]byte, error) {
	if size == 0 || size > math.MaxInt {
		return nil, invalidArgument("vkMapMemory", "the size must fit a slice, and so cannot be 0 or WholeSize")
	}
	data, err := t.mapMemory(memory, offset, size)
	if err != nil {
		return nil, err
	}
	if data == nil {
		return nil, failed("vkMapMemory", ErrorMemoryMapFailed)
	}
	return unsafe.Slice((*byte)(data), size), nil
}
