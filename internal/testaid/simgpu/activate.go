//go:build linux && !android && cgo

package simgpu

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/vkhic/vkhic/vk"
)

// Available reports whether this build can simulate.
const Available = true

// Activate makes every instance that is created from now until the test ends, by this process or a child, see the
// profile's GPU. It works through the environment, so it is not for parallel tests. A later call, in a subtest or in
// the same test, gives later instances another GPU. When the test ends, any violation fails it.
//
// It skips the test if the real driver cannot carry the profile. It also skips if there is no driver, compiler or
// Vulkan header, unless VKHIC_DRIVER is set: then that is a failure.
func Activate(t testing.TB, p Profile) *GPU {
	t.Helper()
	if os.Getenv("VKHIC_EMULATED") != "" {
		t.Skip("simgpu: the layer is not built for an emulated platform")
	}
	base, probeErr := realDriver()
	path, buildErr := library()
	if err := errors.Join(probeErr, buildErr); err != nil {
		if os.Getenv("VKHIC_DRIVER") == "" && (buildErr == nil || errors.Is(buildErr, errMissing)) {
			t.Skipf("simgpu: %v", err)
		}
		t.Fatalf("simgpu: %v", err)
	}
	if reason := base.cannotCarry(p); reason != "" {
		t.Skipf("simgpu: %s cannot simulate %s: %s", base.name, p.Name, reason)
	}

	folder := t.TempDir()
	state := filepath.Join(folder, "state")
	front := filepath.Join(folder, frontLayer)
	back := filepath.Join(folder, backLayer)
	g, err := newGPU(t, state, p)
	if err := errors.Join(err,
		writeManifest(front, frontLayer, path, "simgpu_negotiate_front"),
		writeManifest(back, backLayer, path, "simgpu_negotiate_back"),
	); err != nil {
		t.Fatalf("simgpu: %v", err)
	}
	t.Setenv("VKHIC_SIMGPU_STATE", state)
	t.Setenv("VK_INSTANCE_LAYERS", surround("VK_INSTANCE_LAYERS", frontLayer, backLayer))
	searchPath := "VK_LAYER_PATH"
	if os.Getenv(searchPath) == "" {
		searchPath = "VK_ADD_LAYER_PATH" // keeps the system's layers in sight
	}
	t.Setenv(searchPath, surround(searchPath, front, back))
	t.Cleanup(func() {
		for _, violation := range g.Violations() {
			t.Errorf("simgpu: %s: %s", p.Name, violation)
		}
	})
	return g
}

// surround returns a variable's list with our two entries at its ends, in place of those of an earlier Activate.
func surround(variable, first, last string) string {
	others := slices.DeleteFunc(filepath.SplitList(os.Getenv(variable)), func(entry string) bool {
		return strings.HasSuffix(entry, frontLayer) || strings.HasSuffix(entry, backLayer)
	})
	return strings.Join(slices.Concat([]string{first}, others, []string{last}), ":")
}

// driver is the least that the real devices offer.
type driver struct {
	name          string
	version       vk.Version
	cpu, hostCopy bool
}

func (d driver) cannotCarry(p Profile) string {
	changesHostCopy := p.SrcLayouts != nil || p.DstLayouts != nil || len(p.Access) > 0 || p.Swizzle
	switch {
	case !d.cpu:
		return "it is not a CPU driver"
	case d.version < p.APIVersion:
		return fmt.Sprintf("it has Vulkan %v, not %v", d.version, p.APIVersion)
	case p.NoHostCopy:
		return ""
	case p.HideExtension && d.version < vk.Version14:
		return "it has no Vulkan 1.4 commands to stand in for the extension"
	case changesHostCopy && !d.hostCopy:
		return "it has no host image copy"
	}
	return ""
}

// realDriver runs before the first Activate has changed the environment.
var realDriver = sync.OnceValues(func() (driver, error) {
	loader, err := vk.OpenLoader()
	if err != nil {
		return driver{}, err
	}
	handle, err := loader.CreateInstance(vk.InstanceCreateInfo{})
	if err != nil {
		return driver{}, err
	}
	instance, err := loader.LoadInstance(handle, vk.Enabled{})
	if err != nil {
		return driver{}, err
	}
	defer instance.DestroyInstance()
	devices, err := instance.EnumeratePhysicalDevices()
	if err != nil {
		return driver{}, err
	}
	if len(devices) == 0 {
		return driver{}, errors.New("there is no Vulkan device")
	}
	least := driver{version: ^vk.Version(0), cpu: true, hostCopy: true}
	var names []string
	for _, device := range devices {
		properties := instance.GetPhysicalDeviceProperties(device)
		extensions, err := instance.EnumerateDeviceExtensionProperties(device, "")
		if err != nil {
			return driver{}, err
		}
		names = append(names, properties.DeviceName)
		least.version = min(least.version, properties.APIVersion)
		least.cpu = least.cpu && properties.DeviceType == vk.PhysicalDeviceTypeCPU
		least.hostCopy = least.hostCopy && slices.ContainsFunc(extensions, func(e vk.ExtensionProperties) bool {
			return e.ExtensionName == vk.EXTHostImageCopyExtensionName
		})
	}
	least.name = strings.Join(names, " with ")
	return least, nil
})
