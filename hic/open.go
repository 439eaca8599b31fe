package hic

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/vkhic/vkhic/vk"
	_ "github.com/vkhic/vkhic/vk/nocgo" // the back end of builds without cgo
)

// OpenOptions are the choices of [Open] and [List]. The zero value opens the best device with all that it has.
type OpenOptions struct {
	// Device is a [Listing.Index], or else part of a device's name in any case. Empty means the best device: a
	// discrete GPU, then an integrated one, and a CPU driver last.
	Device string
	// APIVersion is the highest version to ask for. Zero means the newest that works.
	APIVersion           vk.Version
	DisableHostImageCopy bool
	DisableDriverCheck   bool // as in [AdoptOptions]
	// OnMessage gets the warnings and errors of layers and drivers, from vkCreateInstance to vkDestroyInstance. It may
	// be called from any thread and inside any command, so it must not call Close.
	OnMessage func(vk.DebugMessage)
}

// Listing is one device of the machine.
type Listing struct {
	Index      int
	Name       string // as the driver gives it, so quote it for a terminal
	Type       vk.PhysicalDeviceType
	APIVersion vk.Version // the device's
	Unusable   string     // why [Open] refuses the device, in words; empty if it does not
}

// List returns the devices that [OpenOptions.Device] matches, or all if that is empty. It fails if there are none.
func List(options OpenOptions) ([]Listing, error) {
	s, err := newSurvey(options)
	if err != nil {
		return nil, err
	}
	defer s.close(nil)
	return matching(s.listings(), options.Device)
}

func (s *survey) listings() []Listing {
	list := make([]Listing, len(s.devices))
	for i, p := range s.devices {
		list[i] = Listing{
			Index:      i,
			Name:       p.properties.DeviceName,
			Type:       p.properties.DeviceType,
			APIVersion: p.properties.APIVersion,
		}
		if _, ok := p.graphicsFamily(); !ok {
			list[i].Unusable = "it has no graphics queue"
		}
	}
	return list
}

// Open creates an instance and a device, for tools and tests. It enables host image copy, texture compression, the
// extensions that add formats, VK_EXT_memory_budget and most of [Features], each where it is offered. The device has a
// graphics queue, and a transfer-only queue where a family has one.
func Open(options OpenOptions) (*Device, error) {
	s, err := newSurvey(options)
	if err != nil {
		return nil, err
	}
	index, err := choose(s.listings(), options.Device)
	if err != nil {
		s.close(nil)
		return nil, err
	}
	chosen := s.devices[index]
	owner := s.close(chosen)
	d, err := create(chosen, options)
	if err != nil {
		owner.destroy()
		return nil, err
	}
	d.owner = owner
	return d, nil
}

// matching returns the devices that [OpenOptions.Device] names, which is at least one.
func matching(list []Listing, wanted string) ([]Listing, error) {
	matches := slices.DeleteFunc(slices.Clone(list), func(l Listing) bool {
		return !strings.Contains(strings.ToLower(l.Name), strings.ToLower(wanted))
	})
	// A small number is an index even when it is out of range: "1" must not find the 1 in a version number.
	if index, err := strconv.Atoi(wanted); err == nil && index < 100 {
		matches = slices.DeleteFunc(slices.Clone(list), func(l Listing) bool { return l.Index != index })
	}
	if len(matches) == 0 {
		names := make([]string, len(list))
		for i, l := range list {
			names[i] = fmt.Sprintf("%d %q", l.Index, l.Name)
		}
		return nil, invalid("no device matches %q: give an index or part of a name from %s",
			wanted, strings.Join(names, ", "))
	}
	return matches, nil
}

func choose(list []Listing, wanted string) (int, error) {
	matches, err := matching(list, wanted)
	if err != nil {
		return 0, err
	}
	// Of equals this takes the first, which is the loader's choice.
	best := slices.MinFunc(matches, func(a, b Listing) int { return a.rank() - b.rank() })
	if best.Unusable != "" {
		return 0, unsupported("device %d %q cannot be used: %s", best.Index, best.Name, best.Unusable)
	}
	return best.Index, nil
}

// rank is lower for a better device.
func (l Listing) rank() int {
	order := []vk.PhysicalDeviceType{
		vk.PhysicalDeviceTypeDiscreteGPU, vk.PhysicalDeviceTypeIntegratedGPU, vk.PhysicalDeviceTypeVirtualGPU,
		vk.PhysicalDeviceTypeOther, vk.PhysicalDeviceTypeCPU,
	}
	if l.Unusable != "" {
		return len(order) + 1
	}
	if rank := slices.Index(order, l.Type); rank >= 0 {
		return rank
	}
	return len(order)
}

func create(p *physical, options OpenOptions) (*Device, error) {
	info, features, err := p.textureFeatures()
	if err != nil {
		return nil, err
	}
	extensions, unavailable, err := p.hostImageCopy()
	if err != nil {
		return nil, err
	}
	if unavailable == "" && options.DisableHostImageCopy {
		unavailable = "the driver offers it, but it was turned off when the device was opened"
	}
	if unavailable == "" {
		features.HostImageCopy = true
		info.HostImageCopyFeatures = &vk.PhysicalDeviceHostImageCopyFeatures{HostImageCopy: true}
		info.EnabledExtensionNames = append(info.EnabledExtensionNames, extensions...)
	}
	// Two extensions may depend on the same third.
	slices.Sort(info.EnabledExtensionNames)
	info.EnabledExtensionNames = slices.Compact(info.EnabledExtensionNames)

	graphicsFamily, _ := p.graphicsFamily() // choose has refused a device without one
	info.QueueCreateInfos = []vk.DeviceQueueCreateInfo{
		{QueueFamilyIndex: graphicsFamily, QueuePriorities: []float32{1}},
	}
	if family, ok := p.transferFamily(); ok {
		info.QueueCreateInfos = append(info.QueueCreateInfos, vk.DeviceQueueCreateInfo{
			QueueFamilyIndex: family,
			QueuePriorities:  []float32{1},
		})
	}

	handle, err := p.instance.CreateDevice(p.handle, info)
	if err != nil {
		return nil, fmt.Errorf("hic: opening %q: %w", p.properties.DeviceName, err)
	}
	d, err := newDevice(p, handle, info.EnabledExtensionNames, features, unavailable, options.DisableDriverCheck)
	if err != nil {
		// The device exists, and it takes a table to destroy it.
		if table, err := p.instance.LoadDevice(handle, vk.Enabled{}); err == nil {
			table.DestroyDevice()
		}
		return nil, err
	}
	var queues [2]Queue // for graphics, and for transfers if there is one
	for i, q := range info.QueueCreateInfos {
		queues[i] = Queue{Handle: d.table.GetDeviceQueue(q.QueueFamilyIndex, 0), Family: q.QueueFamilyIndex}
	}
	d.setQueues(queues[0], queues[1])
	return d, nil
}

// textureFeatures asks for what the device offers of the features and extensions that textures use.
func (p *physical) textureFeatures() (vk.DeviceCreateInfo, Features, error) {
	core := p.instance.GetPhysicalDeviceFeatures(p.handle)
	info := vk.DeviceCreateInfo{EnabledFeatures: &vk.PhysicalDeviceFeatures{
		ImageCubeArray:            core.ImageCubeArray,
		TextureCompressionBC:      core.TextureCompressionBC,
		TextureCompressionETC2:    core.TextureCompressionETC2,
		TextureCompressionASTCLDR: core.TextureCompressionASTCLDR,
	}}
	// enable asks for an extension with all that it needs, and reports whether the device will have it.
	enable := func(extension string) bool {
		names, missing := p.offered.closure(extension)
		info.EnabledExtensionNames = append(info.EnabledExtensionNames, names...)
		return missing == ""
	}
	for _, name := range []string{vk.KHRMaintenance1ExtensionName, vk.KHRDedicatedAllocationExtensionName, extPVRTC} {
		enable(name)
	}
	if !p.chains {
		return info, Features{ImageCubeArray: core.ImageCubeArray}, nil
	}
	for _, name := range []string{
		ext4444Formats, extYcbcr444, extSeparateStencilUsage, vk.KHRFormatFeatureFlags2ExtensionName,
	} {
		enable(name)
	}
	enable(vk.EXTMemoryBudgetExtensionName)

	var (
		timeline     vk.PhysicalDeviceTimelineSemaphoreFeatures
		ycbcr        vk.PhysicalDeviceSamplerYcbcrConversionFeatures
		maintenance5 vk.PhysicalDeviceMaintenance5Features
		portability  vk.PhysicalDevicePortabilitySubsetFeaturesKHR
		astcHDR      vk.PhysicalDeviceTextureCompressionASTCHDRFeatures
	)
	info.TimelineSemaphoreFeatures = linkIf(enable(vk.KHRTimelineSemaphoreExtensionName), &timeline)
	info.SamplerYcbcrConversionFeatures = linkIf(enable(vk.KHRSamplerYcbcrConversionExtensionName), &ycbcr)
	if p.offered.version >= vk.Version11 { // which this extension requires
		info.Maintenance5Features = linkIf(enable(vk.KHRMaintenance5ExtensionName), &maintenance5)
	}
	info.PortabilitySubsetFeaturesKHR = linkIf(enable(vk.KHRPortabilitySubsetExtensionName), &portability)
	info.TextureCompressionASTCHDRFeatures = linkIf(enable(extASTCHDR), &astcHDR)
	// The query fills the very structs that the device is then created with.
	err := p.instance.GetPhysicalDeviceFeatures2(p.handle, &vk.PhysicalDeviceFeatures2{
		TimelineSemaphoreFeatures:         info.TimelineSemaphoreFeatures,
		SamplerYcbcrConversionFeatures:    info.SamplerYcbcrConversionFeatures,
		Maintenance5Features:              info.Maintenance5Features,
		PortabilitySubsetFeaturesKHR:      info.PortabilitySubsetFeaturesKHR,
		TextureCompressionASTCHDRFeatures: info.TextureCompressionASTCHDRFeatures,
	})
	if err != nil {
		return info, Features{}, fmt.Errorf("hic: %w", err)
	}
	return info, Features{
		ImageCubeArray:         core.ImageCubeArray,
		SamplerYcbcrConversion: ycbcr.SamplerYcbcrConversion,
		TimelineSemaphore:      timeline.TimelineSemaphore,
		Maintenance5:           maintenance5.Maintenance5,
		ImageViewFormatSwizzle: portability.ImageViewFormatSwizzle,
	}, nil
}
