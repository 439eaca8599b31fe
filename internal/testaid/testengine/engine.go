package testengine

// #include "engine.h"
import "C"

import (
	"errors"
	"runtime/cgo"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

const (
	typeVulkan14Features = 55
	typeTimelineFeatures = 1000207000
	hostImageCopyMember  = 19 // of VkPhysicalDeviceVulkan14Features
)

// Options says how the engine sets Vulkan up.
type Options struct {
	APIVersion vk.Version // what the instance asks for; the test is skipped if the driver refuses it
	// WithoutInstanceExtensions ignores hic.InstanceExtensions, and WithoutHostImageCopy ignores hic.Require.
	WithoutInstanceExtensions, WithoutHostImageCopy bool
	// Vulkan14Features puts that struct in the engine's own chain, and skips the test on an older device.
	Vulkan14Features                  bool
	ImageCubeArray, TimelineSemaphore bool
	Extensions                        []string // more device extensions
	// OnMessage replaces the callback that fails the test on any layer message.
	OnMessage func(vk.DebugMessage)
}

// Engine is an instance and a device, on the first physical device, that live until the test ends.
type Engine struct {
	// Lock guards the engine's one queue.
	Lock sync.Mutex
	// Adoption is all that the engine would tell hic.Adopt.
	Adoption hic.AdoptOptions
	// Required is what hic.Require answered, unless the engine ignored it.
	Required *hic.Requirements
	// Vulkan14HostImageCopy is that member of the engine's own struct, when the device was created.
	Vulkan14HostImageCopy bool

	c *C.Engine
}

//export testengineMessage
func testengineMessage(listener C.uintptr_t, severity, types C.uint32_t, id, text *C.char) {
	cgo.Handle(listener).Value().(func(vk.DebugMessage))(vk.DebugMessage{
		Severity: vk.DebugUtilsMessageSeverityFlagsEXT(severity), Types: vk.DebugUtilsMessageTypeFlagsEXT(types),
		ID: C.GoString(id), Text: C.GoString(text),
	})
}

// New starts an engine.
func New(t testing.TB, options Options) *Engine {
	t.Helper()
	loader, err := vk.OpenLoader()
	vktest.NeedDriver(t, err)
	if options.OnMessage == nil {
		options.OnMessage = vktest.Messages(t)
	}
	listener := cgo.NewHandle(options.OnMessage)
	e := &Engine{c: allocate[C.Engine](t)}
	e.c.getInstanceProcAddr = loader.ProcAddr()
	e.c.listener = C.uintptr_t(listener)
	t.Cleanup(func() {
		C.testengine_destroy(e.c)
		listener.Delete()
	})

	extensions := []string{vk.EXTDebugUtilsExtensionName}
	if !options.WithoutInstanceExtensions {
		extensions = append(extensions, hic.InstanceExtensions(vk.Version10)...)
	}
	err = check(C.testengine_create_instance(e.c, C.uint32_t(options.APIVersion), cStrings(t, extensions),
		C.uint32_t(len(extensions))))
	if options.APIVersion >= vk.Version14 && errors.Is(err, vk.ErrorIncompatibleDriver) {
		t.Skip("the driver refuses a Vulkan 1.4 instance")
	}
	vktest.NeedDriver(t, err)
	e.Adoption = hic.AdoptOptions{
		GetInstanceProcAddr: e.c.getInstanceProcAddr,
		APIVersion:          options.APIVersion,
		InstanceExtensions:  extensions,
		Instance:            vk.MustCast[vk.Instance](e.c.instance),
		PhysicalDevice:      vk.MustCast[vk.PhysicalDevice](e.c.physicalDevice),
	}
	e.createDevice(t, options)
	return e
}

func (e *Engine) createDevice(t testing.TB, options Options) {
	t.Helper()
	a := &e.Adoption
	a.DeviceExtensions = slices.Clone(options.Extensions)
	a.Features = hic.Features{ImageCubeArray: options.ImageCubeArray, TimelineSemaphore: options.TimelineSemaphore}
	version := min(options.APIVersion, vk.Version(C.testengine_device_version(e.c)))

	var chain unsafe.Pointer
	vulkan14 := allocate[C.EngineFeatures](t)
	if options.Vulkan14Features {
		if version < vk.Version14 {
			t.Skip("the device has no Vulkan 1.4")
		}
		chain = unsafe.Pointer(vulkan14)
		vulkan14._type = typeVulkan14Features
	}
	if options.TimelineSemaphore {
		timeline := allocate[C.EngineFeatures](t)
		timeline.on[0] = 1
		timeline.next = chain
		timeline._type = typeTimelineFeatures
		chain = unsafe.Pointer(timeline)
		if version < vk.Version12 {
			a.DeviceExtensions = append(a.DeviceExtensions, vk.KHRTimelineSemaphoreExtensionName)
		}
	}
	if !options.WithoutHostImageCopy {
		needs, err := hic.Require(hic.RequireOptions{
			GetInstanceProcAddr: a.GetInstanceProcAddr, Instance: a.Instance, APIVersion: a.APIVersion,
			InstanceExtensions: a.InstanceExtensions, PhysicalDevice: a.PhysicalDevice, Next: chain,
		})
		require.NoError(t, err)
		defer needs.Free()
		e.Required = needs
		chain = needs.Next
		a.DeviceExtensions = append(a.DeviceExtensions, needs.DeviceExtensions...)
		a.Features.HostImageCopy = needs.HostImageCopy
	}
	e.Vulkan14HostImageCopy = vulkan14.on[hostImageCopyMember] != 0

	var cubeArrays C.uint32_t
	if options.ImageCubeArray {
		cubeArrays = 1
	}
	require.NoError(t, check(C.testengine_create_device(e.c, chain, cStrings(t, a.DeviceExtensions),
		C.uint32_t(len(a.DeviceExtensions)), cubeArrays)))
	a.Device = vk.MustCast[vk.Device](e.c.device)
	a.GraphicsQueue = hic.Queue{Handle: vk.MustCast[vk.Queue](e.c.queue), Family: uint32(e.c.family), Lock: &e.Lock}
}

// Adopt hands the engine's device to hic until the test ends.
func (e *Engine) Adopt(t testing.TB) *hic.Device {
	t.Helper()
	device, err := hic.Adopt(e.Adoption)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, device.Close()) })
	return device
}

// WaitIdle uses the engine's queue, under its lock.
func (e *Engine) WaitIdle() error {
	e.Lock.Lock()
	defer e.Lock.Unlock()
	return check(C.testengine_wait_idle(e.c))
}

// CopyFromC fills a square colour image in the general layout by host copy, many times over in one C loop. Nothing is
// checked.
func (e *Engine) CopyFromC(commands hic.Commands, image vk.Image, texels []byte, side uint32, times int) error {
	name := "vkCopyMemoryToImage"
	if commands == hic.CommandsEXT {
		name += "EXT"
	}
	command := C.CString(name)
	defer C.free(unsafe.Pointer(command))
	return check(C.testengine_copy(e.c, command, C.uint64_t(image), unsafe.Pointer(&texels[0]),
		C.uint32_t(side), C.int(times)))
}

func check(result C.int32_t) error {
	if result != 0 {
		return vk.Result(result)
	}
	return nil
}

// allocate returns zeroed C memory that lasts until the test ends.
func allocate[T any](t testing.TB) *T {
	memory := C.calloc(1, C.size_t(unsafe.Sizeof(*new(T))))
	t.Cleanup(func() { C.free(memory) })
	return (*T)(memory)
}

func cStrings(t testing.TB, names []string) **C.char {
	array := allocate[[64]*C.char](t)
	for i, name := range names {
		array[i] = C.CString(name)
		t.Cleanup(func() { C.free(unsafe.Pointer(array[i])) })
	}
	return &array[0]
}
