//go:build !cgo

package vk

import "unsafe"

// Without cgo no loader opens, so no command is ever called. These let the rest of the package compile.

const haveCgo = false

func allocateC(size uintptr) unsafe.Pointer { return unsafe.Pointer(&make([]uint64, size/8+1)[0]) }

func freeC(unsafe.Pointer) {}

func openLibrary(unsafe.Pointer) unsafe.Pointer { return nil }

func callLookup(_, _, _ uintptr) uintptr { return 0 }

func callCopyRegion(uintptr, Device, Image, ImageLayout, HostImageCopyFlags, int32, int32, *MemoryToImageCopy) Result {
	return ErrorInitializationFailed
}

func debugCallbackAddress() uintptr { return 0 }
