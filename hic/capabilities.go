package hic

import (
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// Commands says by which names a device's host image copy commands are called.
type Commands int

// The ways to reach host image copy.
const (
	CommandsNone Commands = iota // it is not usable
	CommandsCore                 // Vulkan 1.4
	CommandsEXT                  // VK_EXT_host_image_copy
)

// String returns "core", "ext" or "none".
func (c Commands) String() string {
	switch c {
	case CommandsCore:
		return "core"
	case CommandsEXT:
		return "ext"
	}
	return "none"
}

// Features are the Vulkan features, by their own names, that bear on textures.
type Features struct {
	HostImageCopy          bool
	ImageCubeArray         bool
	SamplerYcbcrConversion bool
	TimelineSemaphore      bool
	Maintenance5           bool
	// These only widen what a transition may do, and [Open] leaves them off.
	SeparateDepthStencilLayouts, Synchronization2, DynamicRenderingLocalRead, AttachmentFeedbackLoopLayout bool
	// ImageViewFormatSwizzle is a feature of VK_KHR_portability_subset. [Capabilities] reports it as true on every
	// device without that extension.
	ImageViewFormatSwizzle bool
}

// Capabilities is what a device is, and what it can do as it was created.
type Capabilities struct {
	Name, DriverName, DriverInfo      string // as the driver gives them, so quote them for a terminal
	Type                              vk.PhysicalDeviceType
	APIVersion                        vk.Version // the device's
	UsableAPIVersion                  vk.Version // the lower of the device's and the instance's, with no patch number
	VendorID, DeviceID, DriverVersion uint32
	DriverID                          vk.DriverId // zero where the driver does not say
	DeviceUUID, DriverUUID            [16]byte    // zero on Vulkan 1.0

	HostImageCopy bool // whether it is usable now
	Commands      Commands
	Unavailable   string // why it is not, in words

	// The properties of host image copy, as the driver lists them. They are zero where the feature is not enabled.
	CopySrcLayouts, CopyDstLayouts  []vk.ImageLayout
	OptimalTilingLayoutUUID         [16]byte
	IdenticalMemoryTypeRequirements bool

	Violations []string // promises of the specification that the driver breaks

	Enabled          Features
	DeviceExtensions []string // the enabled device extensions
	Layers           []string // the active layers, as the loader reports them

	Limits                  vk.PhysicalDeviceLimits
	MaxMemoryAllocationSize uint64 // the largest heap's size where the driver does not say
	Memory                  vk.PhysicalDeviceMemoryProperties
	QueueFamilies           []vk.QueueFamilyProperties
}

// Capabilities returns a copy of the device's capabilities. It works after Close too.
func (d *Device) Capabilities() Capabilities {
	if d == nil {
		return Capabilities{}
	}
	c := d.capabilities
	c.CopySrcLayouts = slices.Clone(c.CopySrcLayouts)
	c.CopyDstLayouts = slices.Clone(c.CopyDstLayouts)
	c.Violations = slices.Clone(c.Violations)
	c.DeviceExtensions = slices.Clone(c.DeviceExtensions)
	c.Layers = slices.Clone(c.Layers)
	c.Memory.MemoryTypes = slices.Clone(c.Memory.MemoryTypes)
	c.Memory.MemoryHeaps = slices.Clone(c.Memory.MemoryHeaps)
	c.QueueFamilies = slices.Clone(c.QueueFamilies)
	return c
}

// missingCommands lists those of host image copy that the device did not hand out.
func (d *Device) missingCommands() []string {
	commands := []string{
		"vkCopyMemoryToImage", "vkCopyImageToMemory", "vkCopyImageToImage", "vkTransitionImageLayout",
		"vkGetImageSubresourceLayout2",
	}
	return slices.DeleteFunc(commands, d.table.Has)
}

// admitHostImageCopy turns the feature on, if the driver delivers what it has offered.
func (d *Device) admitHostImageCopy() error {
	c := &d.capabilities
	properties, err := d.physical.hostCopyProperties()
	if err != nil {
		return err
	}
	c.CopySrcLayouts = properties.CopySrcLayouts
	c.CopyDstLayouts = properties.CopyDstLayouts
	c.OptimalTilingLayoutUUID = properties.OptimalTilingLayoutUUID
	c.IdenticalMemoryTypeRequirements = properties.IdenticalMemoryTypeRequirements

	// GENERAL is the one layout that callers may count on, so a driver that omits it is not trusted with the rest.
	if !slices.Contains(c.CopySrcLayouts, vk.ImageLayoutGeneral) {
		c.Violations = append(c.Violations, "VK_IMAGE_LAYOUT_GENERAL is missing from pCopySrcLayouts")
	}
	if !slices.Contains(c.CopyDstLayouts, vk.ImageLayoutGeneral) {
		c.Violations = append(c.Violations, "VK_IMAGE_LAYOUT_GENERAL is missing from pCopyDstLayouts")
	}
	// These come last, where doubtTheEngine looks for them.
	for _, command := range d.missingCommands() {
		c.Violations = append(c.Violations, command+" is missing, although the feature is enabled")
	}
	if len(c.Violations) > 0 {
		c.Unavailable = "the driver breaks the specification: " + c.Violations[0]
		return nil
	}

	c.HostImageCopy = true
	c.Commands = CommandsEXT
	if d.enabled.isCore(extHostImageCopy) {
		c.Commands = CommandsCore
	}
	d.sources = newLayoutList(d.enabled, c.CopySrcLayouts, "CopySrcLayouts")
	d.destinations = newLayoutList(d.enabled, c.CopyDstLayouts, "CopyDstLayouts")
	return nil
}
