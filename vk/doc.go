// Package vk is a thin binding to the part of Vulkan that vkhic uses: one Go call for one Vulkan call. It needs no
// Vulkan headers, and opens the loader at run time.
//
// Commands are methods of a [Loader], an [InstanceTable] or a [DeviceTable]. They differ from C in these ways:
//
//   - A table supplies its own instance or device, and the allocator is always null.
//   - Structs have no sType. A pNext link is a pointer field, chained unless it is nil.
//   - A count and its array are a slice, a VkBool32 is a bool, and outputs are results.
//   - A failure is an error that wraps its [Result]. Commands with several success codes also return the code.
//   - A promoted command has its core name, and calls the core or the extension function, whichever was enabled.
//     If neither was, it returns [ErrUnsupported]. A table does not load without its Vulkan 1.0 commands, so those
//     that return nothing in C return no error here, and do nothing on a nil table or a null dispatchable handle.
//
// Beyond that, Vulkan's valid-usage rules are the caller's duty. Package hic checks them for host image copy.
//
// With cgo off, calls go through package vk/nocgo, which package hic imports. Without it, or on a system that it does
// not serve, the format table still works and [OpenLoader] returns an error.
package vk
