// Package testengine plays a game engine in tests. It creates an instance and a device with cgo code of its own, keeps
// their handles in pointer types as goki/vulkan does, and has a debug callback written in Go. Tests that use it need
// the build constraint cgo.
package testengine
