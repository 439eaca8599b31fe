// Package simgpu makes a real CPU driver answer like a GPU, for tests. Texels still move through the driver; a Vulkan
// layer changes the device's answers, counts calls, holds work in flight and injects faults.
//
//	gpu := simgpu.Activate(t, simgpu.NVIDIASmallBAR())
//	// Create an instance and a device as usual, and use them.
//	_, peak := gpu.HeapUsage(2)
//
// The layer is compiled on first use, which needs Linux, a C compiler and the Vulkan 1.4 headers.
// See docs/simulations.md.
package simgpu
