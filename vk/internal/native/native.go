// Package native is where package vk meets package nocgo. Were vk to import its back end, every program that names a
// format would be dynamically linked on Linux.
package native

import "unsafe"

// Calls reach C functions without cgo.
type Calls struct {
	// Open returns a library's vkGetInstanceProcAddr, or 0. The library stays loaded.
	Open func(name string) uintptr
	// Call calls a function with integer arguments, each in a word of its own.
	Call func(function uintptr, words []uintptr) uintptr
	// Callback returns a C function that calls a Go one, and is never freed.
	Callback func(func(severity, types uintptr, data, userData unsafe.Pointer) uintptr) uintptr
}

// Linked is set by package nocgo, on the systems that it serves.
var Linked *Calls
