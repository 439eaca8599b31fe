package memory

import (
	"cmp"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

const (
	deviceLocal  = vk.MemoryPropertyDeviceLocalBit
	hostVisible  = vk.MemoryPropertyHostVisibleBit
	hostCoherent = vk.MemoryPropertyHostCoherentBit
	hostCached   = vk.MemoryPropertyHostCachedBit
)

// rankTypes lists the memory types in bits, cheapest first. Lazy, protected and vendor types need features that we do
// not use, and are left out.
func rankTypes(memory vk.PhysicalDeviceMemoryProperties, bits uint32, cost func(vk.MemoryType) int) (types []uint32) {
	const ordinary = deviceLocal | hostVisible | hostCoherent | hostCached
	for i, t := range memory.MemoryTypes {
		if bits&(1<<i) != 0 && t.PropertyFlags&^ordinary == 0 {
			types = append(types, uint32(i))
		}
	}
	slices.SortStableFunc(types, func(a, b uint32) int {
		return cmp.Compare(cost(memory.MemoryTypes[a]), cost(memory.MemoryTypes[b]))
	})
	return types
}

// onSmallHeap reports the window through which the CPU sees part of a GPU's memory when the BAR is not resizable.
func onSmallHeap(memory vk.PhysicalDeviceMemoryProperties, t vk.MemoryType) bool {
	if t.PropertyFlags&(deviceLocal|hostVisible) != deviceLocal|hostVisible {
		return false
	}
	own := memory.MemoryHeaps[t.HeapIndex].Size
	return slices.ContainsFunc(memory.MemoryHeaps, func(heap vk.MemoryHeap) bool {
		return heap.Flags&vk.MemoryHeapDeviceLocalBit != 0 && heap.Size/2 > own
	})
}

// ImageTypes are an image's memory types: device-local, outside the device, and on a small BAR heap.
type ImageTypes struct{ Local, Remote, Small []uint32 }

// SortImageTypes puts the best of each sort first.
func SortImageTypes(memory vk.PhysicalDeviceMemoryProperties, bits uint32) (types ImageTypes) {
	cost := func(t vk.MemoryType) int { return penalty(t.PropertyFlags&hostVisible != 0, 1) }
	for _, i := range rankTypes(memory, bits, cost) {
		t := memory.MemoryTypes[i]
		switch {
		case onSmallHeap(memory, t):
			types.Small = append(types.Small, i)
		case t.PropertyFlags&deviceLocal != 0:
			types.Local = append(types.Local, i)
		default:
			types.Remote = append(types.Remote, i)
		}
	}
	return types
}

// stagingTypes lists the memory types for a staging ring, best first. The CPU only writes an upload ring, in order, so
// uncached memory suits it; a readback ring wants cached memory above all.
func stagingTypes(memory vk.PhysicalDeviceMemoryProperties, bits uint32, readback bool) []uint32 {
	types := rankTypes(memory, bits, func(t vk.MemoryType) int {
		cached := t.PropertyFlags&hostCached != 0
		// Each penalty outweighs all those after it together.
		return penalty(onSmallHeap(memory, t), 16) +
			penalty(readback && !cached, 8) +
			penalty(t.PropertyFlags&deviceLocal != 0, 4) +
			penalty(t.PropertyFlags&hostCoherent == 0, 2) +
			penalty(!readback && cached, 1)
	})
	return slices.DeleteFunc(types, func(i uint32) bool { return memory.MemoryTypes[i].PropertyFlags&hostVisible == 0 })
}

func penalty(applies bool, cost int) int {
	if applies {
		return cost
	}
	return 0
}
