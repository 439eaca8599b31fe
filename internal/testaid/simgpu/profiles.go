package simgpu

import (
	"slices"

	"github.com/vkhic/vkhic/vk"
)

const (
	mib = 1 << 20
	gib = 1 << 30

	local    = vk.MemoryPropertyDeviceLocalBit
	visible  = vk.MemoryPropertyHostVisibleBit
	coherent = visible | vk.MemoryPropertyHostCoherentBit
	cached   = vk.MemoryPropertyHostCachedBit

	attachment = vk.ImageUsageColorAttachmentBit | vk.ImageUsageDepthStencilAttachmentBit
)

// Profiles returns a simulation of each family of driver that needs one. Each is modelled on public device reports and
// driver source, and what those leave open is chosen to be awkward.
func Profiles() []Profile {
	return []Profile{
		NVIDIA(), NVIDIASmallBAR(), AMDWindows(), AMDNoHostCopy(), IntelWindows(), RADV(), ANV(), MoltenVK(),
	}
}

// Passthrough changes no answer. It only counts, holds, injects faults and watches for violations.
func Passthrough() Profile { return Profile{Name: "Passthrough"} }

// simulated returns what the profiles share.
func simulated(name string, kind vk.PhysicalDeviceType, vendor, device uint32, layouts []vk.ImageLayout) Profile {
	p := Profile{
		Name: name, DeviceName: "Simulated " + name, DeviceType: kind, VendorID: vendor, DeviceID: device,
		DriverVersion: 1, TrapDisabledNames: true, SrcLayouts: layouts, DstLayouts: slices.Clone(layouts),
		Access: []AccessRule{{Optimal: true, Identical: true}}, Swizzle: true, Padding: 64,
		MaxAllocations: 4096, BufferImageGranularity: 1, AtomSize: 64, CopyOffsetAlignment: 1, CopyPitchAlignment: 1,
	}
	copy(p.LayoutUUID[:], name)
	return p
}

// knownLayouts returns n layouts, the commonest first.
func knownLayouts(n int) []vk.ImageLayout {
	return []vk.ImageLayout{
		vk.ImageLayoutGeneral, vk.ImageLayoutColorAttachmentOptimal, vk.ImageLayoutDepthStencilAttachmentOptimal,
		vk.ImageLayoutDepthStencilReadOnlyOptimal, vk.ImageLayoutShaderReadOnlyOptimal,
		vk.ImageLayoutTransferSrcOptimal, vk.ImageLayoutTransferDstOptimal, vk.ImageLayoutPreinitialized,
		vk.ImageLayoutDepthReadOnlyStencilAttachmentOptimal, vk.ImageLayoutDepthAttachmentStencilReadOnlyOptimal,
		vk.ImageLayoutDepthAttachmentOptimal, vk.ImageLayoutDepthReadOnlyOptimal,
		vk.ImageLayoutStencilAttachmentOptimal, vk.ImageLayoutStencilReadOnlyOptimal, vk.ImageLayoutReadOnlyOptimal,
		vk.ImageLayoutAttachmentOptimal, vk.ImageLayoutPresentSrcKHR, vk.ImageLayoutAttachmentFeedbackLoopOptimalEXT,
		vk.ImageLayoutRenderingLocalRead, vk.ImageLayoutSharedPresentKHR, vk.ImageLayoutFragmentDensityMapOptimalEXT,
		vk.ImageLayoutFragmentShadingRateAttachmentOptimalKHR, vk.ImageLayoutVideoDecodeDstKHR,
		vk.ImageLayoutVideoDecodeSrcKHR, vk.ImageLayoutVideoDecodeDpbKHR, vk.ImageLayoutVideoEncodeDstKHR,
		vk.ImageLayoutVideoEncodeSrcKHR, vk.ImageLayoutVideoEncodeDpbKHR,
	}[:n:n]
}

// ManyLayouts returns 100 different layouts, of which 72 have values that Vulkan does not define.
func ManyLayouts() []vk.ImageLayout {
	layouts := make([]vk.ImageLayout, 100)
	for i := range layouts {
		layouts[i] = vk.ImageLayout(1_900_000_000 + i)
	}
	for i, known := range knownLayouts(28) {
		layouts[99-3*i] = known
	}
	return layouts
}

func localHeap(size uint64) vk.MemoryHeap {
	return vk.MemoryHeap{Size: size, Flags: vk.MemoryHeapDeviceLocalBit}
}

func (p *Profile) useResizableBAR() {
	p.Heaps = []vk.MemoryHeap{localHeap(7987 * mib), {Size: 7885 * mib}}
	p.MemoryTypes = []MemoryType{
		{Heap: 1}, {Flags: local}, {Flags: local}, {Flags: coherent, Heap: 1}, {Flags: coherent | cached, Heap: 1},
		{Flags: local | coherent},
	}
}

func (p *Profile) useSmallBAR() {
	p.Heaps = []vk.MemoryHeap{localHeap(7987 * mib), {Size: 16 * gib}, localHeap(214 * mib)}
	p.MemoryTypes = []MemoryType{
		{Heap: 1}, {Flags: local}, {Flags: coherent, Heap: 1}, {Flags: coherent | cached, Heap: 1},
		{Flags: local | coherent, Heap: 2},
	}
}

func (p *Profile) useUnifiedMemory(flags ...vk.MemoryPropertyFlags) {
	p.Heaps = []vk.MemoryHeap{localHeap(8 * gib)}
	p.MemoryTypes = nil
	for _, f := range flags {
		p.MemoryTypes = append(p.MemoryTypes, MemoryType{Flags: local | f})
	}
}

func nvidia(name string, device uint32, layouts int) Profile {
	p := simulated(name, vk.PhysicalDeviceTypeDiscreteGPU, 0x10DE, device, knownLayouts(layouts))
	p.BufferImageGranularity, p.ImageAlignment = 1024, 1024
	p.Dedicated = DedicatedPreferred
	p.DedicatedFrom = 16 * mib
	p.ExtraQueues = []QueueFamily{TransferQueue(1, 1, 1)}
	p.ExtraQueues[0].Count = 2
	return p
}

// NVIDIA is a discrete GPU with resizable BAR and a transfer-only family 1. Host-transfer images fit only type 5, which
// is device-local and host-visible, and no type at all if they are also attachments.
func NVIDIA() Profile {
	p := nvidia("NVIDIA", 0x2489, 28)
	p.useResizableBAR()
	p.EmptyMaskUsage = attachment
	return p.HostImagesOnlyIn(5)
}

// NVIDIASmallBAR is a discrete GPU with a transfer-only family 1. Host-transfer images fit only type 4, in the
// 214 MiB heap 2.
func NVIDIASmallBAR() Profile {
	p := nvidia("NVIDIASmallBAR", 0x1F06, 10)
	p.useSmallBAR()
	return p.HostImagesOnlyIn(4)
}

// AMDWindows is a discrete GPU with resizable BAR, atoms of 128 bytes, and a transfer-only family 1 of granularity
// 8x8x8. Host transfer is suboptimal for attachments and storage images.
func AMDWindows() Profile {
	p := simulated("AMDWindows", vk.PhysicalDeviceTypeDiscreteGPU, 0x1002, 0x7550, knownLayouts(20))
	p.useResizableBAR()
	p.Access = slices.Insert(p.Access, 0, AccessRule{Compressed: true, Optimal: true, Identical: true},
		AccessRule{AnyUsage: attachment | vk.ImageUsageStorageBit})
	p.AtomSize, p.ImageAlignment = 128, 256
	p.StalePadding = true
	p.ExtraQueues = []QueueFamily{TransferQueue(8, 8, 8)}
	return p.HostImagesOnlyIn(3, 4, 5)
}

// AMDNoHostCopy is a discrete GPU with a small BAR, and Vulkan 1.4 without host image copy. Family 1 is for compute,
// family 2 for transfers with granularity 16x16x8, and families 3 and 4 are for video, with granularity 0x0x0.
func AMDNoHostCopy() Profile {
	p := simulated("AMDNoHostCopy", vk.PhysicalDeviceTypeDiscreteGPU, 0x1002, 0x731F, nil)
	p.useSmallBAR()
	p.APIVersion = vk.Version14
	p.NoHostCopy = true
	p.AtomSize, p.ImageAlignment = 128, 256
	p.ExtraQueues = []QueueFamily{
		{Flags: vk.QueueComputeBit | vk.QueueTransferBit, Granularity: vk.Extent3D{Width: 1, Height: 1, Depth: 1}},
		TransferQueue(16, 16, 8),
		{Flags: vk.QueueVideoDecodeBitKHR},
		{Flags: vk.QueueVideoEncodeBitKHR},
	}
	return p
}

// IntelWindows has unified memory, lists only GENERAL, and prefers copy offsets and pitches that are multiples of 64.
func IntelWindows() Profile {
	p := simulated("IntelWindows", vk.PhysicalDeviceTypeIntegratedGPU, 0x8086, 0x7D55, knownLayouts(1))
	p.useUnifiedMemory(0, coherent, coherent|cached)
	p.CopyOffsetAlignment = 64
	p.CopyPitchAlignment = 64
	p.ImageAlignment = 4096
	return p.HostImagesOnlyIn(1, 2)
}

// RADV gives the answers of RADV 26.1 on Navi 31 to a real queue. It is a discrete GPU with resizable BAR that lists
// UNDEFINED among its layouts and keeps host-transfer images in host-visible types. With optimal tiling the layout is
// never identical, and access is optimal unless the image is an attachment. Family 1 is for compute, and family 2 only
// for sparse binding.
func RADV() Profile {
	layouts := append([]vk.ImageLayout{vk.ImageLayoutUndefined}, knownLayouts(28)...)
	p := simulated("RADV", vk.PhysicalDeviceTypeDiscreteGPU, 0x1002, 0x744C, layouts)
	p.Heaps = []vk.MemoryHeap{{Size: 31 * gib}, localHeap(24 * gib)}
	p.MemoryTypes = []MemoryType{
		{Flags: local, Heap: 1}, {Flags: local, Heap: 1, NoImages: true}, {Flags: coherent},
		{Flags: local | coherent, Heap: 1}, {Flags: local | coherent, Heap: 1, NoImages: true},
		{Flags: coherent | cached}, {Flags: coherent | cached, NoImages: true},
	}
	p.Access = []AccessRule{{Linear: true, Optimal: true, Identical: true}, {AnyUsage: attachment}, {Optimal: true}}
	p.ImageAlignment = 256
	p.StalePadding = true
	texel := vk.Extent3D{Width: 1, Height: 1, Depth: 1}
	p.ExtraQueues = []QueueFamily{
		{Flags: vk.QueueComputeBit | vk.QueueTransferBit, Count: 4, Granularity: texel},
		{Flags: vk.QueueSparseBindingBit, Granularity: texel},
	}
	return p.HostImagesOnlyIn(2, 3, 5)
}

// ANV has unified memory. With optimal tiling the layout is never identical, and access is optimal only for
// block-compressed formats, since the GPU could compress the others.
func ANV() Profile {
	p := simulated("ANV", vk.PhysicalDeviceTypeIntegratedGPU, 0x8086, 0x9A49, knownLayouts(18))
	p.useUnifiedMemory(0, coherent, coherent|cached)
	p.Access = []AccessRule{{Linear: true, Optimal: true, Identical: true}, {Compressed: true, Optimal: true}, {}}
	p.CopyOffsetAlignment = 128
	p.CopyPitchAlignment = 128
	p.ImageAlignment = 4096
	return p.HostImagesOnlyIn(1, 2)
}

// MoltenVK has unified memory and the portability subset, and its second layout query does not lower the counts. Set
// FailHostImageAllocation for the version that could not allocate host-transfer images.
func MoltenVK() Profile {
	p := simulated("MoltenVK", vk.PhysicalDeviceTypeIntegratedGPU, 0x106B, 0x0F000208, knownLayouts(18))
	p.useUnifiedMemory(0, coherent|cached)
	p.PortabilitySubset, p.LayoutCountNotLowered = true, true
	p.DriverID = vk.DriverIDMoltenvk
	p.PVRTC = true
	p.BufferImageGranularity, p.AtomSize, p.CopyOffsetAlignment = 16, 16, 16
	return p.HostImagesOnlyIn(1)
}

// NonCoherent has Turnip's unified memory and answers, but confines buffers to the cached type 1, which is not
// coherent. So all staging needs flushes and invalidates, in atoms of 64 bytes. A real GPU must offer buffers a
// coherent type, so it is not among [Profiles].
func NonCoherent() Profile {
	p := simulated("NonCoherent", vk.PhysicalDeviceTypeIntegratedGPU, 0x5143, 0x43051401, knownLayouts(18))
	p.useUnifiedMemory(coherent, visible|cached)
	p.IdenticalMemoryTypes, p.MemoryTypes[0].NoBuffers = true, true
	p.Access = []AccessRule{
		{Linear: true, Optimal: true, Identical: true}, {Compressed: true, Optimal: true, Identical: true},
		{Format: vk.FormatR8Unorm, Optimal: true, Identical: true}, {},
	}
	return p
}

// Faulty is [ANV] with faults.
func Faulty(faults Fault) Profile {
	p := ANV()
	p.Name = "Faulty"
	p.DeviceName = "Simulated faulty GPU"
	p.Faults = faults
	return p
}

// Honeykrisp25 has the faults of Honeykrisp in Mesa 25.0.
func Honeykrisp25() Profile {
	p := Faulty(CompressedPitch | BaseLayerOffset)
	p.Name, p.DeviceName = "Honeykrisp25", "Simulated Honeykrisp25"
	return p
}
