// Package nocgo lets package vk call Vulkan in a build with CGO_ENABLED=0. It serves Windows, macOS, and Linux on
// amd64, arm64 and 32-bit ARM. With cgo, or on another system, it is empty.
//
// Package hic imports it, so only a program that uses vk without hic need do so:
//
//	import _ "github.com/vkhic/vkhic/vk/nocgo"
//
// On Linux and macOS it uses github.com/ebitengine/purego, which makes the program dynamically linked.
package nocgo
