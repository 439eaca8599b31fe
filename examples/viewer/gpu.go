//go:build cgo && !android && !ios

package main

import (
	"errors"
	"log"
	"slices"
	"sync"

	"github.com/go-gl/glfw/v3.3/glfw"

	"github.com/vkhic/vkhic/vk"
)

// undo lists what to destroy, oldest first.
type undo []func()

func (u *undo) add(f func()) { *u = append(*u, f) }

func (u *undo) run() {
	for _, f := range slices.Backward(*u) {
		f()
	}
	*u = nil
}

// own creates a Vulkan object, and lists it for destruction.
func own[Info, Handle any](
	u *undo, create func(Info) (Handle, error), destroy func(Handle), info Info,
) (Handle, error) {
	handle, err := create(info)
	if err == nil {
		u.add(func() { destroy(handle) })
	}
	return handle, err
}

// gpu is the engine's instance, surface, device and queue, with a record of what they enabled.
type gpu struct {
	loader   *vk.Loader
	instance *vk.InstanceTable
	surface  vk.SurfaceKHR
	physical vk.PhysicalDevice
	device   *vk.DeviceTable

	queue     vk.Queue
	family    uint32
	queueLock sync.Mutex // held for every use of the queue, since uploads share it

	version                              vk.Version
	instanceExtensions, deviceExtensions []string
	cubeArrays, swizzles                 bool
	required                             *requirements

	undo undo
}

func (g *gpu) open(window *glfw.Window, logger *log.Logger) (err error) {
	g.loader, err = vk.NewLoader(glfw.GetVulkanGetInstanceProcAddress())
	if err != nil {
		return err
	}
	if err := g.openInstance(window.GetRequiredInstanceExtensions(), logger); err != nil {
		return err
	}
	g.surface, err = createSurface(window, g.instance.Handle())
	if err != nil {
		return err
	}
	g.undo.add(func() { _ = g.instance.DestroySurfaceKHR(g.surface) }) // it fails only without its extension
	if err := g.choosePhysicalDevice(); err != nil {
		return err
	}
	return g.openDevice()
}

func offers(offered []vk.ExtensionProperties, name string) bool {
	return slices.ContainsFunc(offered, func(e vk.ExtensionProperties) bool { return e.ExtensionName == name })
}

func (g *gpu) openInstance(surfaceExtensions []string, logger *log.Logger) error {
	if len(surfaceExtensions) == 0 {
		return errors.New("no Vulkan driver here can draw to a window")
	}
	g.version = vk.Version10
	if newest, err := g.loader.EnumerateInstanceVersion(); err == nil { // a 1.0 loader lacks the command
		g.version = min(newest, vk.Version13)
	}
	offered, err := g.loader.EnumerateInstanceExtensionProperties("")
	if err != nil {
		return err
	}
	g.instanceExtensions = surfaceExtensions
	optional := extraInstanceExtensions()
	optional = append(optional, vk.KHRPortabilityEnumerationExtensionName, vk.EXTDebugUtilsExtensionName)
	for _, name := range optional {
		if offers(offered, name) {
			g.instanceExtensions = append(g.instanceExtensions, name)
		}
	}
	info := vk.InstanceCreateInfo{
		ApplicationInfo:       &vk.ApplicationInfo{ApplicationName: windowName, APIVersion: g.version},
		EnabledExtensionNames: g.instanceExtensions,
	}
	if offers(offered, vk.KHRPortabilityEnumerationExtensionName) {
		info.Flags = vk.InstanceCreateEnumeratePortabilityBitKHR
	}
	if offers(offered, vk.EXTDebugUtilsExtensionName) {
		callback := vk.NewDebugCallback(func(m vk.DebugMessage) { logger.Printf("Vulkan: %s: %q", m.ID, m.Text) })
		g.undo.add(callback.Free)
		info.DebugUtilsMessengerCreateInfoEXT = &vk.DebugUtilsMessengerCreateInfoEXT{
			MessageSeverity: vk.DebugUtilsMessageSeverityWarningBitEXT | vk.DebugUtilsMessageSeverityErrorBitEXT,
			MessageType:     vk.DebugUtilsMessageTypeValidationBitEXT | vk.DebugUtilsMessageTypePerformanceBitEXT,
			Callback:        callback,
		}
	}
	handle, err := g.loader.CreateInstance(info)
	if err != nil {
		return err
	}
	g.instance, err = g.loader.LoadInstance(handle, vk.Enabled{APIVersion: g.version, Extensions: g.instanceExtensions})
	if err != nil {
		return err
	}
	g.undo.add(g.instance.DestroyInstance)
	if debug := info.DebugUtilsMessengerCreateInfoEXT; debug != nil {
		// Destroying fails only without the extension.
		destroy := func(m vk.DebugUtilsMessengerEXT) { _ = g.instance.DestroyDebugUtilsMessengerEXT(m) }
		_, err = own(&g.undo, g.instance.CreateDebugUtilsMessengerEXT, destroy, *debug)
	}
	return err
}

// choosePhysicalDevice takes the most capable kind of device that has a queue which both draws and presents.
func (g *gpu) choosePhysicalDevice() error {
	devices, err := g.instance.EnumeratePhysicalDevices()
	if err != nil {
		return err
	}
	rank := func(d vk.PhysicalDevice) int {
		worstFirst := []vk.PhysicalDeviceType{
			vk.PhysicalDeviceTypeVirtualGPU, vk.PhysicalDeviceTypeIntegratedGPU, vk.PhysicalDeviceTypeDiscreteGPU,
		}
		return slices.Index(worstFirst, g.instance.GetPhysicalDeviceProperties(d).DeviceType)
	}
	slices.SortStableFunc(devices, func(a, b vk.PhysicalDevice) int { return rank(b) - rank(a) })
	for _, device := range devices {
		for i, family := range g.instance.GetPhysicalDeviceQueueFamilyProperties(device) {
			presents, err := g.instance.GetPhysicalDeviceSurfaceSupportKHR(device, uint32(i), g.surface)
			if err != nil {
				return err
			}
			if presents && family.QueueFlags&vk.QueueGraphicsBit != 0 {
				g.physical = device
				g.family = uint32(i)
				return nil
			}
		}
	}
	return errors.New("no Vulkan device can draw to this window")
}

func (g *gpu) openDevice() error {
	offered, err := g.instance.EnumerateDeviceExtensionProperties(g.physical, "")
	if err != nil {
		return err
	}
	has := g.instance.GetPhysicalDeviceFeatures(g.physical)
	g.cubeArrays = has.ImageCubeArray
	info := vk.DeviceCreateInfo{
		QueueCreateInfos:      []vk.DeviceQueueCreateInfo{{QueueFamilyIndex: g.family, QueuePriorities: []float32{1}}},
		EnabledExtensionNames: []string{vk.KHRSwapchainExtensionName},
		EnabledFeatures: &vk.PhysicalDeviceFeatures{
			ImageCubeArray:            has.ImageCubeArray,
			TextureCompressionBC:      has.TextureCompressionBC,
			TextureCompressionETC2:    has.TextureCompressionETC2,
			TextureCompressionASTCLDR: has.TextureCompressionASTCLDR,
		},
	}
	if offers(offered, vk.KHRPortabilitySubsetExtensionName) { // MoltenVK
		subset := &vk.PhysicalDevicePortabilitySubsetFeaturesKHR{}
		features := &vk.PhysicalDeviceFeatures2{PortabilitySubsetFeaturesKHR: subset}
		if err := g.instance.GetPhysicalDeviceFeatures2(g.physical, features); err != nil {
			return err
		}
		info.EnabledExtensionNames = append(info.EnabledExtensionNames, vk.KHRPortabilitySubsetExtensionName)
		info.PortabilitySubsetFeaturesKHR = subset
		g.swizzles = subset.ImageViewFormatSwizzle
	}
	handle, err := g.createDevice(info)
	if err != nil {
		return err
	}
	version := min(g.version, g.instance.GetPhysicalDeviceProperties(g.physical).APIVersion)
	g.device, err = g.instance.LoadDevice(handle, vk.Enabled{APIVersion: version, Extensions: g.deviceExtensions})
	if err != nil {
		return err
	}
	g.undo.add(g.device.DestroyDevice)
	g.queue = g.device.GetDeviceQueue(g.family, 0)
	return nil
}

func (g *gpu) waitIdle() error {
	g.queueLock.Lock()
	defer g.queueLock.Unlock()
	return g.device.QueueWaitIdle(g.queue)
}
