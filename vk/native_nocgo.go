//go:build !cgo

package vk

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/vkhic/vkhic/vk/internal/abi"
	"github.com/vkhic/vkhic/vk/internal/native"
)

func canCall() bool { return native.Linked != nil }

// Go's heap never moves, so it can stand in for C's. This set keeps each allocation alive until it is freed.
var allocations sync.Map

func allocateC(size uintptr) unsafe.Pointer {
	words := make([]uint64, size/8+1) // at least one, so that there is an address
	p := unsafe.Pointer(&words[0])
	allocations.Store(p, nil)
	return p
}

func freeC(p unsafe.Pointer) { allocations.Delete(p) }

func openLibrary(name unsafe.Pointer) unsafe.Pointer {
	entry := native.Linked.Open(goString(name))
	return *(*unsafe.Pointer)(unsafe.Pointer(&entry)) // it is C's address, which the collector leaves alone
}

func goString(text unsafe.Pointer) string {
	length := 0
	for text != nil && *(*byte)(unsafe.Add(text, length)) != 0 {
		length++
	}
	return string(unsafe.Slice((*byte)(text), length))
}

// arguments are the machine words of one call. They are pooled, since the back ends let them escape to the heap.
type arguments struct{ words []uintptr }

var spareArguments = sync.Pool{New: func() any { return new(arguments) }}

func newArguments() *arguments { return spareArguments.Get().(*arguments) }

func (a *arguments) addWord(value uintptr) { a.words = append(a.words, value) }

func (a *arguments) add32(value uint32) { a.addWord(uintptr(value)) }

func (a *arguments) add64(value uint64) {
	if unsafe.Sizeof(uintptr(0)) == 8 {
		a.addWord(uintptr(value))
		return
	}
	// AAPCS32 starts a 64-bit argument at an even register, or at an even word of the stack.
	if runtime.GOARCH == "arm" && len(a.words)%2 != 0 {
		a.addWord(0)
	}
	a.add32(uint32(value))
	a.add32(uint32(value >> 32))
}

// call gives the arguments back to their pool.
func (a *arguments) call(fn uintptr) uintptr {
	result := native.Linked.Call(fn, a.words)
	a.words = a.words[:0]
	spareArguments.Put(a)
	return result
}

func callLookup(fn, handle, name uintptr) uintptr {
	a := newArguments()
	a.addWord(handle)
	a.addWord(name)
	return a.call(fn)
}

// callCopyRegion serves both directions, which share one layout.
func callCopyRegion(
	fn uintptr, device Device, image Image, layout ImageLayout, flags HostImageCopyFlags, infoType, regionType int32,
	r *MemoryToImageCopy,
) Result {
	a := newArena()
	defer a.release()
	region := newValue[abi.MemoryToImageCopy](a)
	r.toC(a, region)
	region.SType = regionType
	info := newValue[abi.CopyMemoryToImageInfo](a)
	info.SType = infoType
	info.Flags = uint32(flags)
	info.DstImage = uint64(image)
	info.DstImageLayout = int32(layout)
	info.RegionCount = 1
	info.PRegions = unsafe.Pointer(region)
	return callResultPP(fn, uintptr(device), uintptr(unsafe.Pointer(info)))
}

// A process can have only so many callbacks, so all messengers share one.
var sharedCallback = sync.OnceValue(func() uintptr { return native.Linked.Callback(onDebugMessage) })

func debugCallbackAddress() uintptr { return sharedCallback() }

func onDebugMessage(severity, types uintptr, data, id unsafe.Pointer) uintptr {
	c := (*abi.DebugUtilsMessengerCallbackDataEXT)(data)
	deliverDebugMessage(*(*uintptr)(id), DebugMessage{
		Severity: DebugUtilsMessageSeverityFlagsEXT(severity),
		Types:    DebugUtilsMessageTypeFlagsEXT(types),
		ID:       goString(c.PMessageIdName),
		Text:     goString(c.PMessage),
	})
	return 0
}
