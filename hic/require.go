package hic

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/vkhic/vkhic/vk"
)

// InstanceExtensions returns the extensions that an instance needs for host image copy. Enable those that the loader
// offers. The version is the lower of the instance's and the device's, so give vk.Version10 to serve every device.
func InstanceExtensions(apiVersion vk.Version) []string {
	if apiVersion < vk.Version11 {
		return []string{extProperties2}
	}
	return nil
}

// MergeExtensions joins lists of extension names in order, without duplicates, and ends each name with a NUL, as
// goki/vulkan and C need. Other bindings may drop such a name in silence, so give those [MergePlainExtensions].
// Every call of this module takes a name with or without a NUL.
func MergeExtensions(lists ...[]string) []string {
	merged := MergePlainExtensions(lists...)
	for i := range merged {
		merged[i] += "\x00"
	}
	return merged
}

// MergePlainExtensions is [MergeExtensions] with no NUL after any name, for a binding that adds its own.
func MergePlainExtensions(lists ...[]string) []string {
	var merged []string
	for _, name := range trimNames(slices.Concat(lists...)) {
		if name != "" && !slices.Contains(merged, name) {
			merged = append(merged, name)
		}
	}
	return merged
}

// RequireOptions describes an engine's instance, and the device that it is about to create. [vk.MustCast] converts
// another binding's handles.
type RequireOptions struct {
	GetInstanceProcAddr unsafe.Pointer // the C function that the engine loads Vulkan with
	Instance            vk.Instance
	APIVersion          vk.Version // what the instance asked for; zero means 1.0
	InstanceExtensions  []string   // what the instance enabled
	PhysicalDevice      vk.PhysicalDevice
	// Next is the chain of C structs that the engine would put in VkDeviceCreateInfo.pNext, or nil. If one of them
	// holds the hostImageCopy feature, Require sets it there.
	Next unsafe.Pointer
}

// Requirements is what to add to a VkDeviceCreateInfo.
type Requirements struct {
	DeviceExtensions []string       // device extensions to enable
	Next             unsafe.Pointer // the whole pNext chain, the engine's included; it stays put until Free
	HostImageCopy    bool           // whether these turn the feature on
	Unavailable      string         // why they do not, in words

	asked RequireOptions
	free  func()
}

// Free releases the link that Require added to the chain. Call it once vkCreateDevice has returned.
// [Requirements.Adopt] calls it too, and calling it again does nothing.
func (r *Requirements) Free() {
	if r != nil && r.free != nil {
		r.free()
		r.Next = nil
		r.free = nil
	}
}

// Require says what a device must be created with to have host image copy, and VK_EXT_memory_budget. A device that
// cannot have them is no error: the requirements then leave them out, so an engine needs only one code path.
func Require(options RequireOptions) (*Requirements, error) {
	p, err := examineForeign(options)
	if err != nil {
		return nil, err
	}
	r := &Requirements{Next: options.Next, asked: options}
	// What is kept for Adopt shares neither the engine's list nor its chain.
	r.asked.InstanceExtensions = trimNames(options.InstanceExtensions)
	r.asked.Next = nil
	r.DeviceExtensions, r.Unavailable, err = p.hostImageCopy()
	if err != nil {
		return nil, err
	}
	r.HostImageCopy = r.Unavailable == ""
	if r.HostImageCopy {
		r.Next, r.free = vk.LinkHostImageCopy(options.Next)
	}
	if p.chains && p.offered.has(vk.EXTMemoryBudgetExtensionName) {
		r.DeviceExtensions = append(r.DeviceExtensions, vk.EXTMemoryBudgetExtensionName)
	}
	return r, nil
}

// Adopt is [Adopt] for the device that was created with these requirements, and frees them. The options need only what
// is new: Device, DeviceExtensions, the queues, and any Features besides HostImageCopy. What [Require] was told may be
// left zero, and must otherwise be the same.
func (r *Requirements) Adopt(options AdoptOptions) (*Device, error) {
	if r == nil || r.asked.Instance == 0 {
		return nil, invalid("the Requirements were not made by Require")
	}
	r.Free()
	err := cmp.Or(
		fillIn("GetInstanceProcAddr", &options.GetInstanceProcAddr, r.asked.GetInstanceProcAddr),
		fillIn("Instance", &options.Instance, r.asked.Instance),
		fillIn("APIVersion", &options.APIVersion, r.asked.APIVersion),
		fillIn("PhysicalDevice", &options.PhysicalDevice, r.asked.PhysicalDevice),
	)
	if err != nil {
		return nil, err
	}
	options.InstanceExtensions = slices.Concat(r.asked.InstanceExtensions, options.InstanceExtensions)
	options.Features.HostImageCopy = options.Features.HostImageCopy || r.HostImageCopy
	return Adopt(options)
}

// fillIn sets an option to what Require was given, unless it holds something else.
func fillIn[T comparable](name string, field *T, asked T) error {
	var zero T
	if *field != zero && *field != asked {
		return invalid("%s differs from what Require was given: leave it zero", name)
	}
	*field = asked
	return nil
}
