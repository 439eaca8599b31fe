//go:build !cgo && ((darwin && !ios) || (linux && !android && (amd64 || arm64 || arm)))

package nocgo

import (
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/vkhic/vkhic/vk/internal/native"
)

func init() { native.Linked = &native.Calls{Open: open, Call: call, Callback: callback} }

func open(name string) uintptr {
	library, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return 0
	}
	entry, err := purego.Dlsym(library, "vkGetInstanceProcAddr")
	if err != nil {
		_ = purego.Dlclose(library) // it was only a candidate
		return 0
	}
	return entry
}

func call(function uintptr, words []uintptr) uintptr {
	result, _, _ := purego.SyscallN(function, words...)
	return result
}

func callback(handle func(severity, types uintptr, data, userData unsafe.Pointer) uintptr) uintptr {
	return purego.NewCallback(handle)
}
