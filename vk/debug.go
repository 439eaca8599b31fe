package vk

import (
	"sync"
	"unsafe"
)

// DebugMessage is a message from a layer, the loader or a driver.
type DebugMessage struct {
	Severity DebugUtilsMessageSeverityFlagsEXT
	Types    DebugUtilsMessageTypeFlagsEXT
	ID       string // for a validation message, the rule's VUID
	Text     string
}

// DebugCallback is a Go function that a debug messenger can call.
type DebugCallback struct {
	id *uintptr // in C memory, where it holds its own address
}

var debugHandlers sync.Map // from id to func(DebugMessage)

// NewDebugCallback makes handle callable from Vulkan, which may call it from any thread and inside any command.
func NewDebugCallback(handle func(DebugMessage)) *DebugCallback {
	// C may not keep a Go function, so it gets the address of a word of its own, by which the function is found.
	const wordSize = unsafe.Sizeof(uintptr(0))
	id := (*uintptr)(allocateC(wordSize))
	*id = uintptr(unsafe.Pointer(id))
	if handle != nil {
		debugHandlers.Store(*id, handle)
	}
	return &DebugCallback{id: id}
}

// Free releases the callback. Destroy the messengers and instances that use it first.
func (c *DebugCallback) Free() {
	if c != nil && c.id != nil {
		debugHandlers.Delete(*c.id)
		freeC(unsafe.Pointer(c.id))
		c.id = nil
	}
}

func (c *DebugCallback) toC(a *arena) (function uintptr, userData unsafe.Pointer) {
	if c == nil || c.id == nil {
		a.problem = "the debug callback is nil or freed"
		return 0, nil
	}
	return debugCallbackAddress(), unsafe.Pointer(c.id)
}

func deliverDebugMessage(id uintptr, message DebugMessage) {
	if handle, ok := debugHandlers.Load(id); ok {
		handle.(func(DebugMessage))(message)
	}
}
