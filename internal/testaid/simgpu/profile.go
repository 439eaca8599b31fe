package simgpu

import (
	"slices"
	"time"

	"github.com/vkhic/vkhic/vk"
)

// Profile describes a simulated GPU. A field left zero keeps the real driver's answer.
type Profile struct {
	Name string // for subtests; the device does not report it

	DeviceName    string
	DeviceType    vk.PhysicalDeviceType
	VendorID      uint32
	DeviceID      uint32
	DriverID      vk.DriverId // once it is not lavapipe's, nothing avoids that driver's crash
	DriverVersion uint32      // also changes the driver's and the pipeline cache's UUID, but not LayoutUUID
	APIVersion    vk.Version  // Activate skips if the real driver's is lower

	// PortabilitySubset offers VK_KHR_portability_subset, which a device must then enable.
	// NoViewSwizzle turns its imageViewFormatSwizzle feature off.
	PortabilitySubset, NoViewSwizzle bool
	// PVRTC offers VK_IMG_format_pvrtc with the two PVRTC1 formats of 4 bits, which the driver stores as BC1. Sides
	// that are no power of two are a violation, and with MoltenVK's DriverID so is any host copy.
	PVRTC bool

	// NoHostCopy makes the feature false, hides the extension and the format bit, and empties both layout lists.
	NoHostCopy bool
	// HideExtension hides VK_EXT_host_image_copy and leaves Vulkan 1.4's commands.
	HideExtension bool
	// TrapDisabledNames makes each host copy command that a device has not enabled, by its EXT or its core name,
	// resolve to a function that records a violation.
	TrapDisabledNames bool

	// SrcLayouts and DstLayouts replace the driver's lists unless they are nil.
	SrcLayouts, DstLayouts []vk.ImageLayout
	// LayoutCountBias is added to the counts whenever a query asks only for them, so that the second call finds more
	// layouts (a negative bias) or fewer (a positive one).
	LayoutCountBias int
	// LayoutCountNotLowered leaves the caller's counts as they were when a query fills the lists.
	LayoutCountNotLowered bool

	// Access answers the performance query: the first rule that matches applies.
	Access []AccessRule
	// Formats takes features away from formats.
	Formats []FormatRule

	// LayoutUUID is optimalTilingLayoutUUID.
	LayoutUUID [16]byte
	// Swizzle permutes the bytes of memcpy-flag data, in a way that depends on LayoutUUID and on the image's format,
	// usage and flags. Each layer of each mip level then takes the size of its packed texels plus Padding bytes,
	// which are scattered among them.
	Swizzle bool
	Padding int
	// StalePadding keeps padding in the image, where it reads as StaleByte until a memcpy-flag copy writes it.
	// Without it, a copy to memory leaves the padding bytes unwritten.
	StalePadding bool
	// Faults make copies of optimally tiled colour images go wrong. Those of the memcpy flag need Swizzle.
	Faults Fault
	// Speed is what host writes add to [GPU.Clock].
	Speed Speed

	// Heaps and MemoryTypes replace the driver's. An allocation that does not fit its heap fails.
	Heaps       []vk.MemoryHeap
	MemoryTypes []MemoryType
	// IdenticalMemoryTypes is identicalMemoryTypeRequirements. It applies only together with MemoryTypes.
	IdenticalMemoryTypes bool
	// EmptyMaskUsage gives memoryTypeBits 0 to a host-transfer image that has any of these usages.
	// With vk.ImageUsageHostTransferBit, that is every such image.
	EmptyMaskUsage vk.ImageUsageFlags
	// FailHostImageAllocation leaves no memory for host-transfer images. They require a dedicated allocation, which
	// fails with VK_ERROR_OUT_OF_DEVICE_MEMORY, as does binding them to other memory.
	FailHostImageAllocation bool
	// MaxAllocations is maxMemoryAllocationCount. One more fails, and is a violation.
	MaxAllocations uint32
	// Dedicated applies to images of at least DedicatedFrom bytes.
	Dedicated     Dedication
	DedicatedFrom uint64

	BufferImageGranularity uint64 // a linear and an optimal resource that share a page are a violation
	ImageAlignment         uint64 // the least alignment of any image
	AtomSize               uint64 // nonCoherentAtomSize
	CopyOffsetAlignment    uint64 // optimalBufferCopyOffsetAlignment
	CopyPitchAlignment     uint64 // optimalBufferCopyRowPitchAlignment

	// ExtraQueues become families 1, 2 and so on. Family 0 is the driver's own, with graphics and one queue.
	ExtraQueues []QueueFamily
}

// Speed is the CPU time of a host write.
type Speed struct{ PerRegion, FirstWritePerMiB, RewritePerMiB time.Duration }

// Fault is a set of drivers' faults.
type Fault uint32

// The faults.
const (
	// Honeykrisp 25.0 has these.
	CompressedPitch Fault = 1 << iota // a row is taken to have a block for each texel
	BaseLayerOffset                   // the base layer is added to the host pointer

	// ANV 25.0 has this one, but leaves the image's memory with it, so no test can let that driver make the copy.
	MemcpyLayerDoubled // with one level, layer N is taken for layer 2N

	// No driver is known to have these, but the driver check looks for them.
	ReadClearsPadding       // a read writes zeros between its rows
	ReadStartsEarly         // a read of several rows clears the byte before its memory
	ReadFlipsRows           // a read gives its rows in reverse
	SourceTakesDestinationX // a copy between images has one X offset for both
	DestinationLayerIgnored // a copy between images writes from layer 0

	OnlyStorageImages // other images are spared the faults

	// The driver check cannot find this one, since it uses no queue.
	HostAgreesOnlyWithItself // host writes invert every byte, and host reads invert it back
)

// StaleByte stands for what an earlier texture left in memory. See [Profile.StalePadding].
const StaleByte = 0xA5

// AccessRule gives the performance query's answer for the images that meet all of its non-zero conditions.
type AccessRule struct {
	Format     vk.Format
	AnyUsage   vk.ImageUsageFlags // the image has at least one of these
	Compressed bool               // the format is block-compressed
	Linear     bool               // the tiling is linear

	Optimal   bool // optimalDeviceAccess
	Identical bool // identicalMemoryLayout
}

// FormatRule removes features from one format, or from all if Format is zero.
type FormatRule struct {
	Format vk.Format
	Remove vk.FormatFeatureFlags2
}

// AllFeatures hides a format, as a [FormatRule]'s Remove.
const AllFeatures = ^vk.FormatFeatureFlags2(0)

// MemoryType is a memory type, which by default suits every image and buffer. If it is host-visible and not coherent,
// bytes pass between the host and the device only in a flush or an invalidate.
type MemoryType struct {
	Flags vk.MemoryPropertyFlags
	Heap  uint32

	NoImages     bool // left out of memoryTypeBits for images without host-transfer usage
	NoHostImages bool // the same, for images with it
	NoBuffers    bool // the same, for buffers
	Full         bool // every allocation fails with VK_ERROR_OUT_OF_DEVICE_MEMORY
}

// Dedication says whether an image wants an allocation to itself.
type Dedication uint32

// The values of a [Dedication].
const (
	DedicatedNever Dedication = iota
	DedicatedPreferred
	DedicatedRequired
)

// QueueFamily is an extra queue family. Its work runs on the one real queue, in the order of submission.
type QueueFamily struct {
	Flags       vk.QueueFlags
	Count       uint32      // zero means one
	Granularity vk.Extent3D // minImageTransferGranularity; zero means whole mip levels only
}

// TransferQueue returns a transfer-only family with the given granularity.
func TransferQueue(width, height, depth uint32) QueueFamily {
	return QueueFamily{Flags: vk.QueueTransferBit, Granularity: vk.Extent3D{Width: width, Height: height, Depth: depth}}
}

// HostImagesOnlyIn returns the profile with host-transfer images confined to the given memory types.
// With none, their memoryTypeBits is 0.
func (p Profile) HostImagesOnlyIn(memoryTypes ...int) Profile {
	p.MemoryTypes = slices.Clone(p.MemoryTypes)
	for i := range p.MemoryTypes {
		p.MemoryTypes[i].NoHostImages = !slices.Contains(memoryTypes, i)
	}
	return p
}
