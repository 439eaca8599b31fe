package vk

import "fmt"

// Version is a packed Vulkan API version. Versions compare as integers.
type Version uint32

// The versions of Vulkan.
const (
	Version10 Version = 1<<22 | 0<<12 // VK_API_VERSION_1_0
	Version11 Version = 1<<22 | 1<<12 // VK_API_VERSION_1_1
	Version12 Version = 1<<22 | 2<<12 // VK_API_VERSION_1_2
	Version13 Version = 1<<22 | 3<<12 // VK_API_VERSION_1_3
	Version14 Version = 1<<22 | 4<<12 // VK_API_VERSION_1_4
)

// String returns the version as major.minor.patch.
func (v Version) String() string {
	// The fields have 7, 10 and 12 bits. The three bits above them are the variant, which is 0 for Vulkan.
	major := uint32(v>>22) & 0x7f
	minor := uint32(v>>12) & 0x3ff
	patch := uint32(v) & 0xfff
	return fmt.Sprintf("%d.%d.%d", major, minor, patch)
}
