package vk

/*
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "convention.h"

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

static int32_t vkhic_host_copy(uintptr_t fn, uintptr_t device, uintptr_t info, uintptr_t slot, uint8_t *texels) {
	*(uint8_t **)slot = texels;
	return ((int32_t (VKHIC_PTR *)(uintptr_t, uintptr_t))fn)(device, info);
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

const haveCgo = true

func allocateC(size uintptr) unsafe.Pointer { return C.vkhic_allocate(C.size_t(size)) }

func freeC(p unsafe.Pointer) { C.free(p) }

// openLibrary returns a library's vkGetInstanceProcAddr, or nil. The library stays loaded.
func openLibrary(name unsafe.Pointer) unsafe.Pointer { return C.vkhic_open((*C.char)(name)) }

func callLookup(fn, handle, name uintptr) uintptr {
	return uintptr(C.vkhic_lookup(C.uintptr_t(fn), C.uintptr_t(handle), C.uintptr_t(name)))
}

func callHostCopy(fn, device, info, slot uintptr, texels *byte) Result {
	return Result(C.vkhic_host_copy(C.uintptr_t(fn), C.uintptr_t(device), C.uintptr_t(info), C.uintptr_t(slot), (*C.uint8_t)(texels)))
}

func debugCallbackAddress() uintptr { return uintptr(C.vkhic_debug_callback_address()) }
