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
	// The new link is C memory that points at the chain, which may be Go's.
	pinner := new(runtime.Pinner)
	if chain != nil {
		pinner.Pin(chain)
	}
	// A Pinner that is collected while it pins panics, so a forgotten free must leak instead.
	pinnedChains.Store(pinner, nil)
	const size = unsafe.Sizeof(abi.PhysicalDeviceHostImageCopyFeatures{})
	link := (*abi.PhysicalDeviceHostImageCopyFeatures)(allocateC(size))
	link.SType = abi.TypePhysicalDeviceHostImageCopyFeatures
	link.PNext = chain
	link.HostImageCopy = 1
	free = sync.OnceFunc(func() {
		freeC(unsafe.Pointer(link))
		pinner.Unpin()
		pinnedChains.Delete(pinner)
	})
	return unsafe.Pointer(link), free
}

// pinnedChains keeps the Pinner of each link alive until the link is freed.
var pinnedChains sync.Map
