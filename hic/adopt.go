package hic

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/vkhic/vkhic/vk"
)

// examineForeign looks at a physical device through an engine's instance.
func examineForeign(options RequireOptions) (*physical, error) {
	switch {
	case options.GetInstanceProcAddr == nil:
		return nil, invalid("GetInstanceProcAddr is nil: give the engine's, " +
			"or the ProcAddr of vk.OpenLoader if the engine uses the system's loader")
	case options.Instance == 0:
		return nil, invalid("Instance is null")
	case options.PhysicalDevice == 0:
		return nil, invalid("PhysicalDevice is null")
	}
	if err := checkVersion(options.APIVersion); err != nil {
		return nil, err
	}
	loader, err := vk.NewLoader(options.GetInstanceProcAddr)
	if err != nil {
		return nil, fmt.Errorf("hic: %w", err)
	}
	enabled := vk.Enabled{APIVersion: options.APIVersion, Extensions: trimNames(options.InstanceExtensions)}
	instance, err := loader.LoadInstance(options.Instance, enabled)
	if err != nil {
		return nil, fmt.Errorf("hic: %w", err)
	}
	return examine(instance, enabled, options.PhysicalDevice)
}

// trimNames drops the NUL that goki/vulkan's users end their names with.
func trimNames(names []string) []string {
	trimmed := make([]string, len(names))
	for i, name := range names {
		trimmed[i] = strings.TrimRight(name, "\x00")
	}
	return trimmed
}

// AdoptOptions describes an engine's device. Vulkan cannot report what was enabled, so whatever is not stated here is
// taken as off. [vk.MustCast] converts another binding's handles.
type AdoptOptions struct {
	GetInstanceProcAddr unsafe.Pointer // the C function that the engine loads Vulkan with
	Instance            vk.Instance
	APIVersion          vk.Version // what the instance asked for; zero means 1.0
	InstanceExtensions  []string   // what the instance enabled
	PhysicalDevice      vk.PhysicalDevice
	Device              vk.Device
	DeviceExtensions    []string // what the device enabled
	Features            Features // what the device enabled
	// The queues are optional: this package only hands them on, to package uploader. Leave a Lock nil if the engine
	// will use the one that the Device returns, or never submits to that queue.
	GraphicsQueue, TransferQueue Queue
	// DisableDriverCheck passes every valid copy straight to the driver. Some drivers then give wrong texels, or stray
	// from the caller's memory: see [Device.CheckDriver].
	DisableDriverCheck bool
}

// Adopt works on an engine's own device, with or without host image copy. It never destroys the device, which must
// live until [Device.Close]. After [Require], [Requirements.Adopt] does the same with fewer options.
func Adopt(options AdoptOptions) (*Device, error) {
	p, err := examineForeign(RequireOptions{
		GetInstanceProcAddr: options.GetInstanceProcAddr,
		Instance:            options.Instance,
		APIVersion:          options.APIVersion,
		InstanceExtensions:  options.InstanceExtensions,
		PhysicalDevice:      options.PhysicalDevice,
	})
	if err != nil {
		return nil, err
	}
	if options.Device == 0 {
		return nil, invalid("Device is null")
	}
	if err := p.checkQueues(options.GraphicsQueue, options.TransferQueue); err != nil {
		return nil, err
	}
	_, unavailable, err := p.hostImageCopy()
	if err != nil {
		return nil, err
	}
	enabled := api{version: p.offered.version, extensions: trimNames(options.DeviceExtensions)}
	_, missing := enabled.closure(extHostImageCopy)
	switch {
	case !options.Features.HostImageCopy:
		if unavailable == "" {
			unavailable = "the driver offers it, but AdoptOptions.Features.HostImageCopy is not set: " +
				"set it if the device has the feature, and use hic.Require if it was created without"
		}
	case unavailable != "":
		return nil, invalid("Features.HostImageCopy is set, but %s: pass on what Require answered", unavailable)
	case missing != "":
		return nil, invalid("Features.HostImageCopy is set, but DeviceExtensions lacks %s, "+
			"which it needs on Vulkan %v: list all that the device enabled", missing, enabled.version)
	}
	disableCheck := options.DisableDriverCheck
	d, err := newDevice(p, options.Device, enabled.extensions, options.Features, unavailable, disableCheck)
	if err != nil {
		return nil, err
	}
	d.setQueues(options.GraphicsQueue, options.TransferQueue)
	d.doubtTheEngine()
	return d, nil
}

// doubtTheEngine takes the blame for missing commands from the driver, since vkhic has only the engine's word for what
// was enabled.
func (d *Device) doubtTheEngine() {
	c := &d.capabilities
	missing := d.missingCommands()
	if !c.Enabled.HostImageCopy || len(missing) == 0 {
		return
	}
	// admitHostImageCopy has listed one violation for each, after all the others.
	c.Violations = c.Violations[:len(c.Violations)-len(missing)]
	if d.enabled.isCore(extHostImageCopy) {
		c.Unavailable = "the instance most likely asked for an earlier version than APIVersion says. " +
			"If it did not, the driver is at fault for lacking " + missing[0]
		return
	}
	c.Unavailable = notReallyEnabled(missing[0]+"EXT", "device", extHostImageCopy)
}

func (p *physical) checkQueues(graphics, transfer Queue) error {
	check := func(name string, q Queue, anyOf vk.QueueFlags) error {
		switch {
		case q.Handle == 0: // the queues are optional
		case q.Family >= uint32(len(p.families)):
			return invalid("%s.Family is %d, but the device has %d queue families", name, q.Family, len(p.families))
		case p.families[q.Family].QueueFlags&anyOf == 0:
			return invalid("%s.Family is %d, which has %v and needs one of %v",
				name, q.Family, p.families[q.Family].QueueFlags, anyOf)
		}
		return nil
	}
	if graphics.Handle != 0 && graphics.Handle == transfer.Handle && graphics.Family != transfer.Family {
		return invalid("GraphicsQueue and TransferQueue are one queue, but name families %d and %d",
			graphics.Family, transfer.Family)
	}
	if err := check("GraphicsQueue", graphics, vk.QueueGraphicsBit); err != nil {
		return err
	}
	// A family that can draw or compute can transfer too, and need not say so.
	return check("TransferQueue", transfer, vk.QueueGraphicsBit|vk.QueueComputeBit|vk.QueueTransferBit)
}
