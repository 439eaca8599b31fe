package vk

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/vkhic/vkhic/vk/internal/abi"
)

// LinkHostImageCopy turns the hostImageCopy feature on in a VkDeviceCreateInfo's pNext chain of C structs, which may be
// nil. Where the chain already has a struct that holds the feature, the bit is set there, since a second such struct is
// invalid; otherwise a new struct in C memory goes in front. Call free once the device is created.
func LinkHostImageCopy(chain unsafe.Pointer) (head unsafe.Pointer, free func()) {
	if link := findLink(chain, abi.TypePhysicalDeviceVulkan14Features); link != nil {
		(*abi.PhysicalDeviceVulkan14Features)(link).HostImageCopy = 1
		return chain, func() {}
	}
	if link := findLink(chain, abi.TypePhysicalDeviceHostImageCopyFeatures); link != nil {
		(*abi.PhysicalDeviceHostImageCopyFeatures)(link).HostImageCopy = 1
		return chain, func() {}
	}
	pinner := new(runtime.Pinner)
	if chain != nil {
		pinner.Pin(chain)
	}
	// A Pinner that is collected while it pins panics, so a forgotten free must leak instead.
	pinnedChains.Store(pinner, nil)
	link := (*abi.PhysicalDeviceHostImageCopyFeatures)(allocateC(unsafe.Sizeof(abi.PhysicalDeviceHostImageCopyFeatures{})))
	link.SType = abi.TypePhysicalDeviceHostImageCopyFeatures
	link.PNext = chain
	link.HostImageCopy = 1
	return unsafe.Pointer(link), sync.OnceFunc(func() {
		freeC(unsafe.Pointer(link))
		pinner.Unpin()
		pinnedChains.Delete(pinner)
	})
}

var pinnedChains sync.Map
