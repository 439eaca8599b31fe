package hic

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// physical is a physical device as one instance sees it.
type physical struct {
	instance   *vk.InstanceTable
	handle     vk.PhysicalDevice
	properties vk.PhysicalDeviceProperties
	families   []vk.QueueFamilyProperties
	offered    api  // at the lower of the instance's and the device's versions
	chains     bool // whether the queries that take a pNext chain can be called

	instanceExtensions []string // those that are enabled
}

func examine(instance *vk.InstanceTable, enabled vk.Enabled, handle vk.PhysicalDevice) (*physical, error) {
	extensions, err := instance.EnumerateDeviceExtensionProperties(handle, "")
	if err != nil {
		return nil, fmt.Errorf("hic: %w", err)
	}
	p := &physical{
		instance:   instance,
		handle:     handle,
		properties: instance.GetPhysicalDeviceProperties(handle),
		families:   instance.GetPhysicalDeviceQueueFamilyProperties(handle),

		instanceExtensions: enabled.Extensions,
	}
	p.offered = api{
		version:    min(minorVersion(enabled.APIVersion), minorVersion(p.properties.APIVersion)),
		extensions: extensionNames(extensions),
	}
	hasProperties2 := p.offered.version >= vk.Version11 || slices.Contains(enabled.Extensions, extProperties2)
	// An engine may list an extension that it did not enable, so the command must be there too.
	p.chains = hasProperties2 && instance.Has("vkGetPhysicalDeviceFeatures2")
	return p, nil
}

// hostImageCopy returns the extensions to enable for host image copy, or why the device cannot have it.
func (p *physical) hostImageCopy() (extensions []string, unavailable string, err error) {
	extensions, missing := p.offered.closure(extHostImageCopy)
	// The driver's own version may be later than the instance asked for.
	driver := api{version: p.properties.APIVersion}
	switch {
	case missing != "" && driver.isCore(missing):
		return nil, fmt.Sprintf("the driver has %s only as part of Vulkan %v, and APIVersion is %v: "+
			"set it to what the instance asked for, or ask for more",
			missing, extensionFacts[missing].core, p.offered.version), nil
	case missing == extHostImageCopy:
		return nil, fmt.Sprintf("the driver has neither Vulkan 1.4 (it has %v) nor %s",
			p.properties.APIVersion, missing), nil
	case missing != "":
		return nil, fmt.Sprintf("the driver lacks %s, which %s needs", missing, extHostImageCopy), nil
	case !p.chains && slices.Contains(p.instanceExtensions, extProperties2):
		return nil, notReallyEnabled("vkGetPhysicalDeviceFeatures2KHR", "instance", extProperties2), nil
	case !p.chains && p.properties.APIVersion >= vk.Version11:
		return nil, "APIVersion is 1.0 or unset: set it to what the instance asked for, or enable " + extProperties2 +
			" and list it in InstanceExtensions", nil
	case !p.chains:
		return nil, "the device has Vulkan 1.0, so the instance must enable " + extProperties2 +
			", and InstanceExtensions must list it", nil
	}
	features := vk.PhysicalDeviceFeatures2{HostImageCopyFeatures: &vk.PhysicalDeviceHostImageCopyFeatures{}}
	if err := p.instance.GetPhysicalDeviceFeatures2(p.handle, &features); err != nil {
		return nil, "", fmt.Errorf("hic: %w", err)
	}
	if !features.HostImageCopyFeatures.HostImageCopy {
		return nil, "the driver reports the hostImageCopy feature as false", nil
	}
	return extensions, "", nil
}

// graphicsFamily prefers a family that can also compute.
func (p *physical) graphicsFamily() (uint32, bool) {
	if family, ok := p.family(vk.QueueGraphicsBit|vk.QueueComputeBit, 0); ok {
		return family, true
	}
	return p.family(vk.QueueGraphicsBit, 0)
}

// transferFamily finds a copy engine. Video and optical flow families have the transfer bit too, and are not one.
func (p *physical) transferFamily() (uint32, bool) {
	const allowed = vk.QueueTransferBit | vk.QueueSparseBindingBit | vk.QueueProtectedBit
	return p.family(vk.QueueTransferBit, ^allowed)
}

// family finds the first family that has all of some flags, and none of some others.
func (p *physical) family(with, without vk.QueueFlags) (uint32, bool) {
	i := slices.IndexFunc(p.families, func(f vk.QueueFamilyProperties) bool {
		return f.QueueCount > 0 && f.QueueFlags&with == with && f.QueueFlags&without == 0
	})
	return uint32(i), i >= 0
}

// identify fills in the capabilities that do not depend on what is enabled.
func (p *physical) identify() (Capabilities, error) {
	c := Capabilities{
		Name:             p.properties.DeviceName,
		Type:             p.properties.DeviceType,
		APIVersion:       p.properties.APIVersion,
		UsableAPIVersion: p.offered.version,
		VendorID:         p.properties.VendorID,
		DeviceID:         p.properties.DeviceID,
		DriverVersion:    p.properties.DriverVersion,
		Limits:           p.properties.Limits,
		Memory:           p.instance.GetPhysicalDeviceMemoryProperties(p.handle),
		QueueFamilies:    p.families,
	}
	layers, err := p.instance.EnumerateDeviceLayerProperties(p.handle)
	if err != nil {
		return c, fmt.Errorf("hic: %w", err)
	}
	for _, layer := range layers {
		c.Layers = append(c.Layers, layer.LayerName)
	}

	var (
		driver vk.PhysicalDeviceDriverProperties
		ids    vk.PhysicalDeviceIDProperties
		limits vk.PhysicalDeviceMaintenance3Properties
	)
	if p.chains {
		err := p.instance.GetPhysicalDeviceProperties2(p.handle, &vk.PhysicalDeviceProperties2{
			DriverProperties:       linkIf(p.offered.has(extDriverProperties), &driver),
			IDProperties:           linkIf(p.offered.version >= vk.Version11, &ids),
			Maintenance3Properties: linkIf(p.offered.has(extMaintenance3), &limits),
		})
		if err != nil {
			return c, fmt.Errorf("hic: %w", err)
		}
	}
	c.DriverID = driver.DriverID
	c.DriverName = driver.DriverName
	c.DriverInfo = driver.DriverInfo
	c.DeviceUUID, c.DriverUUID = ids.DeviceUUID, ids.DriverUUID
	c.MaxMemoryAllocationSize = limits.MaxMemoryAllocationSize
	if c.MaxMemoryAllocationSize == 0 {
		for _, heap := range c.Memory.MemoryHeaps {
			c.MaxMemoryAllocationSize = max(c.MaxMemoryAllocationSize, heap.Size)
		}
	}
	return c, nil
}

// hostCopyProperties reads both layout lists whole. The query cannot say that a list was cut short, and a driver may
// change a count between calls or fail to lower it, so this offers spare room filled with a value that is no layout.
func (p *physical) hostCopyProperties() (vk.PhysicalDeviceHostImageCopyProperties, error) {
	const (
		unwritten  = vk.ImageLayout(0x7fffffff)
		maxLayouts = 1 << 16
		spare      = 64
	)
	var found vk.PhysicalDeviceHostImageCopyProperties
	query := vk.PhysicalDeviceProperties2{HostImageCopyProperties: &found}
	if err := p.instance.GetPhysicalDeviceProperties2(p.handle, &query); err != nil {
		return found, fmt.Errorf("hic: %w", err)
	}
	written := func(list []vk.ImageLayout, count uint32) []vk.ImageLayout {
		count = min(count, uint32(len(list)))
		return slices.DeleteFunc(list[:count], func(l vk.ImageLayout) bool { return l == unwritten })
	}
	// That first query had no arrays, and gave only the counts.
	claimed := max(found.CopySrcLayoutCount, found.CopyDstLayoutCount)
	for room := int(min(claimed, maxLayouts)) + spare; ; room *= 2 {
		found = vk.PhysicalDeviceHostImageCopyProperties{
			CopySrcLayouts: slices.Repeat([]vk.ImageLayout{unwritten}, room),
			CopyDstLayouts: slices.Repeat([]vk.ImageLayout{unwritten}, room),
		}
		if err := p.instance.GetPhysicalDeviceProperties2(p.handle, &query); err != nil {
			return found, fmt.Errorf("hic: %w", err)
		}
		found.CopySrcLayouts = written(found.CopySrcLayouts, found.CopySrcLayoutCount)
		found.CopyDstLayouts = written(found.CopyDstLayouts, found.CopyDstLayoutCount)
		// Only a list that leaves room over is sure to be whole.
		longest := max(len(found.CopySrcLayouts), len(found.CopyDstLayouts))
		if longest < room || room > maxLayouts {
			return found, nil
		}
	}
}

// linkIf returns link if it belongs in a pNext chain, and otherwise nil.
func linkIf[T any](wanted bool, link *T) *T {
	if wanted {
		return link
	}
	return nil
}
