//go:build !cgo

package nocgo

import (
	"syscall"
	"unsafe"

	"github.com/vkhic/vkhic/vk/internal/native"
)

func init() { native.Linked = &native.Calls{Open: open, Call: call, Callback: callback} }

// The default folders leave out the working directory, where anyone may have left a DLL.
const loadLibrarySearchDefaultDirs = 0x1000

var loadLibraryEx = syscall.NewLazyDLL("kernel32.dll").NewProc("LoadLibraryExW")

func open(name string) uintptr {
	wide, err := syscall.UTF16PtrFromString(name)
	if err != nil {
		return 0
	}
	library, _, _ := loadLibraryEx.Call(uintptr(unsafe.Pointer(wide)), 0, loadLibrarySearchDefaultDirs)
	if library == 0 {
		return 0
	}
	entry, err := syscall.GetProcAddress(syscall.Handle(library), "vkGetInstanceProcAddr")
	if err != nil {
		_ = syscall.FreeLibrary(syscall.Handle(library)) // it was only a candidate
		return 0
	}
	return entry
}

func call(function uintptr, words []uintptr) uintptr {
	result, _, _ := syscall.SyscallN(function, words...)
	return result
}

func callback(handle func(severity, types uintptr, data, userData unsafe.Pointer) uintptr) uintptr {
	return syscall.NewCallback(handle)
}
