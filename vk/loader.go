package vk

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"unsafe"
)

// Loader holds the commands that need no instance.
type Loader struct {
	getInstanceProcAddr unsafe.Pointer
	functions           [len(commandsOfLoader)]uintptr
}

// InstanceTable holds the commands of one instance and its physical devices.
type InstanceTable struct {
	handle            Instance
	getDeviceProcAddr uintptr
	functions         [len(commandsOfInstanceTable)]uintptr
}

// DeviceTable holds the commands of one device, its queues and its command buffers.
type DeviceTable struct {
	handle    Device
	functions [len(commandsOfDeviceTable)]uintptr
}

// Enabled says what an instance or a device was created with, which Vulkan cannot report. Only the names that this
// provides are looked up, because some drivers return pointers that crash for the others.
type Enabled struct {
	// APIVersion is the version that the instance asked for, and for a device no more than its physical device has.
	// Zero means 1.0.
	APIVersion Version
	Extensions []string
}

// provider is a core version or an extension that provides a command under a name.
type provider struct {
	name      string
	version   Version
	extension string
}

var errNoCgo = fmt.Errorf("%w: this program was built without cgo, which Vulkan needs: install a C compiler and build "+
	"with CGO_ENABLED=1, or on Linux, macOS or Windows import vkhic's package hic or vk/nocgo", ErrUnsupported)

// OpenLoader opens the system's Vulkan loader, or the library that the environment variable VKHIC_LOADER names.
func OpenLoader() (*Loader, error) {
	if !canCall() {
		return nil, errNoCgo
	}
	names, advice := loaderNames()
	if name := os.Getenv("VKHIC_LOADER"); name != "" {
		names = []string{name}
		advice = "set VKHIC_LOADER to the full path of a Vulkan loader, or unset it"
	}
	a := newArena()
	defer a.release()
	for _, name := range names {
		if entry := openLibrary(a.text(name)); entry != nil {
			return NewLoader(entry)
		}
	}
	return nil, fmt.Errorf("%w: no Vulkan loader was found (tried %q): %s",
		ErrUnsupported, strings.Join(names, ", "), advice)
}

func loaderNames() (names []string, advice string) {
	switch runtime.GOOS {
	case "windows":
		return []string{"vulkan-1.dll"}, "install your GPU's driver, which includes it"
	case "darwin", "ios":
		return []string{
			"libvulkan.1.dylib", "libvulkan.dylib", "/usr/local/lib/libvulkan.1.dylib",
			"/opt/homebrew/lib/libvulkan.1.dylib",
			"libMoltenVK.dylib", "/usr/local/lib/libMoltenVK.dylib", "/opt/homebrew/lib/libMoltenVK.dylib",
			"vulkan.framework/vulkan", "MoltenVK.framework/MoltenVK",
		}, "install the Vulkan SDK or MoltenVK"
	case "android":
		return []string{"libvulkan.so"}, "Vulkan needs Android 7 or later"
	}
	advice = "install it (on Debian and Ubuntu, libvulkan1) and your GPU's driver"
	return []string{"libvulkan.so.1", "libvulkan.so"}, advice
}

// NewLoader uses an engine's own vkGetInstanceProcAddr.
func NewLoader(getInstanceProcAddr unsafe.Pointer) (*Loader, error) {
	if !canCall() {
		return nil, errNoCgo
	}
	if getInstanceProcAddr == nil {
		return nil, invalidArgument("NewLoader", "vkGetInstanceProcAddr is nil")
	}
	t := &Loader{getInstanceProcAddr: getInstanceProcAddr}
	// A 1.0 loader answers null for vkEnumerateInstanceVersion, which is how a caller tells.
	enabled := Enabled{APIVersion: Version11}
	err := resolve(t.functions[:], commandsOfLoader[:], uintptr(getInstanceProcAddr), 0, enabled)
	if err != nil {
		return nil, err
	}
	return t, nil
}

// ProcAddr returns the loader's vkGetInstanceProcAddr.
func (t *Loader) ProcAddr() unsafe.Pointer {
	if t == nil {
		return nil
	}
	return t.getInstanceProcAddr
}

// LoadInstance looks up an instance's commands.
func (t *Loader) LoadInstance(instance Instance, enabled Enabled) (*InstanceTable, error) {
	if t.ProcAddr() == nil || instance == 0 {
		return nil, invalidArgument("LoadInstance", "the loader or the instance is null")
	}
	getProcAddr := uintptr(t.getInstanceProcAddr)
	table := &InstanceTable{
		handle:            instance,
		getDeviceProcAddr: lookup(getProcAddr, uintptr(instance), "vkGetDeviceProcAddr"),
	}
	err := resolve(table.functions[:], commandsOfInstanceTable[:], getProcAddr, uintptr(instance), enabled)
	if err != nil {
		return nil, err
	}
	return table, nil
}

// LoadDevice looks up a device's commands.
func (t *InstanceTable) LoadDevice(device Device, enabled Enabled) (*DeviceTable, error) {
	if t.Handle() == 0 || device == 0 {
		return nil, invalidArgument("LoadDevice", "the instance or the device is null")
	}
	destroyed := t.functions[0] == 0 // DestroyInstance clears the functions
	if t.getDeviceProcAddr == 0 || destroyed {
		return nil, missingCommand("vkGetDeviceProcAddr")
	}
	table := &DeviceTable{handle: device}
	err := resolve(table.functions[:], commandsOfDeviceTable[:], t.getDeviceProcAddr, uintptr(device), enabled)
	if err != nil {
		return nil, err
	}
	return table, nil
}

// Handle returns the table's instance.
func (t *InstanceTable) Handle() Instance {
	if t == nil {
		return 0
	}
	return t.handle
}

// Handle returns the table's device.
func (t *DeviceTable) Handle() Device {
	if t == nil {
		return 0
	}
	return t.handle
}

// Has reports whether a bound command can be called, given any of its names in C.
func (t *InstanceTable) Has(command string) bool {
	return t != nil && has(t.functions[:], commandsOfInstanceTable[:], command)
}

// Has reports whether a bound command can be called, given any of its names in C.
func (t *DeviceTable) Has(command string) bool {
	return t != nil && has(t.functions[:], commandsOfDeviceTable[:], command)
}

func has(functions []uintptr, commands [][]provider, name string) bool {
	for i, providers := range commands {
		if slices.ContainsFunc(providers, func(p provider) bool { return p.name == name }) {
			return functions[i] != 0
		}
	}
	return false
}

// includes reports whether a provider is enabled. An extension's name may end with a NUL.
func (e Enabled) includes(p provider) bool {
	if p.extension == "" {
		return p.version <= max(e.APIVersion, Version10)
	}
	return slices.Contains(e.Extensions, p.extension) || slices.Contains(e.Extensions, p.extension+"\x00")
}

// resolve fills in each command's function, from the first of its providers that is enabled and has one.
func resolve(functions []uintptr, commands [][]provider, getProcAddr, handle uintptr, enabled Enabled) error {
	for i, providers := range commands {
		for _, p := range providers {
			if functions[i] == 0 && enabled.includes(p) {
				functions[i] = lookup(getProcAddr, handle, p.name)
			}
		}
		// Only a command of Vulkan 1.0 must be there. A call of any other fails when it is made.
		if functions[i] == 0 && providers[0].version == Version10 {
			return fmt.Errorf("%w: the Vulkan loader or driver lacks %s", ErrUnsupported, providers[0].name)
		}
	}
	return nil
}

func lookup(getProcAddr, handle uintptr, name string) uintptr {
	a := newArena()
	defer a.release()
	cName := a.text(name)
	return callLookup(getProcAddr, handle, uintptr(cName))
}
