// Package hic is Vulkan's host image copy with checked arguments: what a device can do, and the five commands that
// copy texels and change layouts on the CPU, with no queue. It sets no policy and submits nothing; package uploader
// does that.
//
// Tools and tests get a [Device] from [Open]. An engine keeps its own: it calls [InstanceExtensions] before
// vkCreateInstance, [Require] before vkCreateDevice, and [Requirements.Adopt] after it. [Device.Image] then pairs any
// image's handle with its description, and the methods of [Image] are the commands.
//
// Every valid-usage rule that follows from the description, the device and the arguments is checked before the driver
// is called, and a broken one is a [RuleError]. The rest is the caller's duty:
//
//   - The handle is a live image of this device, and the description is the one that it was created with.
//   - The image is bound to memory, and a region's Data is not a mapping of that memory.
//   - That memory has not been unmapped since the image was bound. RADV, Turnip and Honeykrisp map it at the bind, and
//     crash in a copy after any vkUnmapMemory. They also need binds to one VkDeviceMemory to take turns.
//   - The layout given is the one that the subresources are in.
//   - Neither the GPU nor another goroutine uses the same texels meanwhile, unless all only read.
//
// Errors match [vk.ErrInvalidArgument], [vk.ErrUnsupported], [vk.ErrOutOfMemory] or [vk.ErrDeviceLost]. A Device and
// its Images are safe for concurrent use, and copies run in parallel.
package hic
