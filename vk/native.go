package vk

/*
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "hostcopy.h"

#ifdef _WIN32
#include <windows.h>
static void *vkhic_open(const char *name) {
	wchar_t wide[4096];
	if (!MultiByteToWideChar(CP_UTF8, 0, name, -1, wide, 4096)) return NULL;
	// The default folders leave out the working directory, where anyone may have left a DLL.
	HMODULE library = LoadLibraryExW(wide, NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
	return library ? (void *)GetProcAddress(library, "vkGetInstanceProcAddr") : NULL;
}
#else
#include <dlfcn.h>
static void *vkhic_open(const char *name) {
	void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
	if (!library) return NULL;
	void *entry = dlsym(library, "vkGetInstanceProcAddr");
	if (!entry) dlclose(library);
	return entry;
}
#endif

static void *vkhic_allocate(size_t size) {
	void *p = calloc(1, size);
	if (!p) abort(); // as the Go runtime does when memory runs out
	return p;
}

static uintptr_t vkhic_lookup(uintptr_t fn, uintptr_t handle, uintptr_t name) {
	return ((uintptr_t (VKHIC_PTR *)(uintptr_t, uintptr_t))fn)(handle, name);
}

extern void vkhicDebugMessage(uint32_t severity, uint32_t types, void *data, uintptr_t handle);

static uint32_t VKHIC_PTR vkhic_debug_callback(uint32_t severity, uint32_t types, void *data, uintptr_t *handle) {
	vkhicDebugMessage(severity, types, data, *handle);
	return 0;
}

static uintptr_t vkhic_debug_callback_address(void) { return (uintptr_t)vkhic_debug_callback; }
*/
import "C"

import "unsafe"

func canCall() bool { return true }

func allocateC(size uintptr) unsafe.Pointer { return C.vkhic_allocate(C.size_t(size)) }

func freeC(p unsafe.Pointer) { C.free(p) }

// openLibrary returns a library's vkGetInstanceProcAddr, or nil. The library stays loaded.
func openLibrary(name unsafe.Pointer) unsafe.Pointer { return C.vkhic_open((*C.char)(name)) }

func callLookup(fn, handle, name uintptr) uintptr {
	return uintptr(C.vkhic_lookup(C.uintptr_t(fn), C.uintptr_t(handle), C.uintptr_t(name)))
}

// callCopyRegion passes one region field by field, and the shim in hostcopy.h builds the structs on the C stack.
func callCopyRegion(
	fn uintptr, device Device, image Image, layout ImageLayout, flags HostImageCopyFlags, infoType, regionType int32,
	r *MemoryToImageCopy,
) Result {
	s := &r.ImageSubresource
	offset := &r.ImageOffset
	extent := &r.ImageExtent
	result := C.vkhic_copy_region(
		C.uintptr_t(fn), C.uintptr_t(device), C.uint64_t(image),
		(*C.uint8_t)(&r.HostPointer[0]),
		C.int32_t(infoType), C.int32_t(regionType), C.uint32_t(flags), C.int32_t(layout),
		C.uint32_t(r.MemoryRowLength), C.uint32_t(r.MemoryImageHeight),
		C.uint32_t(s.AspectMask), C.uint32_t(s.MipLevel), C.uint32_t(s.BaseArrayLayer), C.uint32_t(s.LayerCount),
		C.int32_t(offset.X), C.int32_t(offset.Y), C.int32_t(offset.Z),
		C.uint32_t(extent.Width), C.uint32_t(extent.Height), C.uint32_t(extent.Depth))
	return Result(result)
}

func debugCallbackAddress() uintptr { return uintptr(C.vkhic_debug_callback_address()) }
