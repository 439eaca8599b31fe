package hic

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// instance is a Vulkan instance of our own.
type instance struct {
	table     *vk.InstanceTable
	callback  *vk.DebugCallback
	messenger vk.DebugUtilsMessengerEXT
	devices   []*physical
}

func newInstance(
	loader *vk.Loader, version vk.Version, offered []string, onMessage func(vk.DebugMessage),
) (_ *instance, err error) {
	in := &instance{}
	defer func() {
		if err != nil {
			in.destroy()
		}
	}()
	info := vk.InstanceCreateInfo{ApplicationInfo: &vk.ApplicationInfo{EngineName: "vkhic", APIVersion: version}}
	enable := func(name string) bool {
		found := slices.Contains(offered, name)
		if found {
			info.EnabledExtensionNames = append(info.EnabledExtensionNames, name)
		}
		return found
	}
	enable(extProperties2) // a 1.0 device needs it on any instance
	// Without this, the loader hides drivers of the portability subset, such as MoltenVK.
	if enable(vk.KHRPortabilityEnumerationExtensionName) {
		info.Flags = vk.InstanceCreateEnumeratePortabilityBitKHR
	}
	if onMessage != nil && enable(vk.EXTDebugUtilsExtensionName) {
		in.callback = vk.NewDebugCallback(func(m vk.DebugMessage) {
			// The loader remarks on each driver that it skips, which is our own probing and no layer's finding.
			if m.ID != "Loader Message" || m.Types != vk.DebugUtilsMessageTypeGeneralBitEXT {
				onMessage(m)
			}
		})
		// In the chain, this hears only vkCreateInstance and vkDestroyInstance. The messenger below hears the rest.
		info.DebugUtilsMessengerCreateInfoEXT = &vk.DebugUtilsMessengerCreateInfoEXT{
			MessageSeverity: vk.DebugUtilsMessageSeverityWarningBitEXT | vk.DebugUtilsMessageSeverityErrorBitEXT,
			MessageType: vk.DebugUtilsMessageTypeGeneralBitEXT | vk.DebugUtilsMessageTypeValidationBitEXT |
				vk.DebugUtilsMessageTypePerformanceBitEXT,
			Callback: in.callback,
		}
	}

	handle, err := loader.CreateInstance(info)
	if err != nil {
		return nil, err
	}
	enabled := vk.Enabled{APIVersion: version, Extensions: info.EnabledExtensionNames}
	in.table, err = loader.LoadInstance(handle, enabled)
	if err != nil {
		return nil, err
	}
	if in.callback != nil {
		in.messenger, err = in.table.CreateDebugUtilsMessengerEXT(*info.DebugUtilsMessengerCreateInfoEXT)
		if err != nil {
			return nil, err
		}
	}
	handles, err := in.table.EnumeratePhysicalDevices()
	if err != nil {
		return nil, err
	}
	for _, handle := range handles {
		p, err := examine(in.table, enabled, handle)
		if err != nil {
			return nil, err
		}
		in.devices = append(in.devices, p)
	}
	return in, nil
}

func (in *instance) destroy() {
	if in.messenger != 0 {
		// This fails only if the command is missing, and then nothing can be done.
		_ = in.table.DestroyDebugUtilsMessengerEXT(in.messenger)
	}
	in.table.DestroyInstance()
	in.callback.Free()
}

// survey is every device of the machine, each seen through the newest instance that shows it.
type survey struct {
	instances []*instance
	devices   []*physical
}

func newSurvey(options OpenOptions) (*survey, error) {
	if err := checkVersion(options.APIVersion); err != nil {
		return nil, err
	}
	loader, err := vk.OpenLoader()
	if err != nil {
		return nil, fmt.Errorf("hic: %w", err)
	}
	extensions, err := loader.EnumerateInstanceExtensionProperties("")
	if err != nil {
		return nil, noDriver(err)
	}
	newest := vk.Version14
	if options.APIVersion != 0 {
		newest = min(newest, minorVersion(options.APIVersion))
	}
	if version, err := loader.EnumerateInstanceVersion(); err != nil || version < vk.Version11 {
		newest = vk.Version10 // a 1.0 loader lacks the query, and refuses any later version
	}

	const minorStep = vk.Version11 - vk.Version10
	offered := extensionNames(extensions)
	s := &survey{}
	var failure error
	for version := newest; version >= vk.Version10; version -= minorStep {
		// SwiftShader refuses an instance that asks for 1.4, and the loader then skips it in silence. So 1.3 is always
		// tried as well, and older versions only while nothing has been found.
		if version < vk.Version13 && len(s.devices) > 0 {
			break
		}
		in, err := newInstance(loader, version, offered, options.OnMessage)
		switch {
		case err == nil:
			s.add(in)
		case errors.Is(err, vk.ErrUnsupported):
			failure = err
		default:
			s.close(nil)
			return nil, fmt.Errorf("hic: %w", err)
		}
	}
	if len(s.devices) == 0 {
		s.close(nil)
		return nil, noDriver(failure)
	}
	return s, nil
}

func noDriver(cause error) error {
	const advice = "no Vulkan driver was found: install your GPU's driver (with no GPU, Mesa's lavapipe: " +
		"mesa-vulkan-drivers on Debian and Ubuntu), and check VK_DRIVER_FILES if it is set"
	switch {
	case cause == nil:
		return unsupported(advice)
	case errors.Is(cause, vk.ErrorLayerNotPresent):
		return fmt.Errorf("hic: a Vulkan layer did not load: check VK_INSTANCE_LAYERS and VK_LAYER_PATH (%w)", cause)
	}
	return fmt.Errorf("hic: %s (%w)", advice, cause)
}

// add merges an older instance's devices in. Its order wins, as the loader's order over the most devices.
func (s *survey) add(in *instance) {
	s.instances = append(s.instances, in)
	newer := s.devices
	merged := slices.Clone(in.devices)
	for i, p := range merged {
		// Twin GPUs match each other's properties, and pair off in order.
		if j := slices.IndexFunc(newer, p.sameModel); j >= 0 {
			merged[i] = newer[j]
			newer = slices.Delete(newer, j, j+1)
		}
	}
	s.devices = append(merged, newer...)
}

func (p *physical) sameModel(q *physical) bool {
	a, b := &p.properties, &q.properties
	return a.DeviceName == b.DeviceName && a.VendorID == b.VendorID && a.DeviceID == b.DeviceID &&
		a.DriverVersion == b.DriverVersion && a.PipelineCacheUUID == b.PipelineCacheUUID
}

// close destroys the instances, but for that of keep, which it returns.
func (s *survey) close(keep *physical) (kept *instance) {
	for _, in := range s.instances {
		if slices.Contains(in.devices, keep) {
			kept = in
		} else {
			in.destroy()
		}
	}
	return kept
}
