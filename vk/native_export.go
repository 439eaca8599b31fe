package vk

// A file with an export may not define C functions, so this stands apart from native.go.

// #include <stdint.h>
import "C"

import (
	"unsafe"

	"github.com/vkhic/vkhic/vk/internal/abi"
)

//export vkhicDebugMessage
func vkhicDebugMessage(severity, types C.uint32_t, data unsafe.Pointer, id C.uintptr_t) {
	c := (*abi.DebugUtilsMessengerCallbackDataEXT)(data)
	deliverDebugMessage(uintptr(id), DebugMessage{
		Severity: DebugUtilsMessageSeverityFlagsEXT(severity),
		Types:    DebugUtilsMessageTypeFlagsEXT(types),
		ID:       C.GoString((*C.char)(c.PMessageIdName)),
		Text:     C.GoString((*C.char)(c.PMessage)),
	})
}
