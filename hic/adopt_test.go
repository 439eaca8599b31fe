//go:build cgo

package hic_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testengine"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

const absent = "|neither Vulkan 1.4|as false"

func TestAdoptAtEveryVersion(t *testing.T) {
	for _, version := range append(versions, 0) {
		t.Run(version.String(), func(t *testing.T) {
			engine := testengine.New(t, testengine.Options{
				APIVersion: version, TimelineSemaphore: version >= vk.Version12,
			})
			device := engine.Adopt(t)
			c := device.Capabilities()
			assert.Equal(t, hic.Features{
				HostImageCopy:          c.HostImageCopy,
				TimelineSemaphore:      version >= vk.Version12,
				ImageViewFormatSwizzle: true,
			}, c.Enabled)
			for _, format := range vk.Formats() {
				device.FormatSupport(format)
			}
			if !c.HostImageCopy {
				checkNoHostCopy(t, device, absent[1:])
			}
			vktest.NeedHost(t, device)
			assert.Equal(t, wantCommands(c), c.Commands.String())
			want := []string{
				vk.EXTHostImageCopyExtensionName, vk.KHRCopyCommands2ExtensionName,
				vk.KHRFormatFeatureFlags2ExtensionName,
			}
			switch c.UsableAPIVersion {
			case vk.Version14:
				want = nil
			case vk.Version13:
				want = want[:1]
			}
			offered, err := device.InstanceTable().EnumerateDeviceExtensionProperties(device.PhysicalDevice(), "")
			require.NoError(t, err)
			for _, extension := range offered {
				if extension.ExtensionName == vk.EXTMemoryBudgetExtensionName {
					want = append(want, extension.ExtensionName)
				}
			}
			assert.ElementsMatch(t, want, c.DeviceExtensions)
			roundTrip(t, device)
		})
	}
}

func TestRequirementsFinishTheAdoption(t *testing.T) {
	for _, version := range append(versions, 0) {
		t.Run(version.String(), func(t *testing.T) {
			engine := testengine.New(t, testengine.Options{APIVersion: version, ImageCubeArray: true})
			all := engine.Adoption
			for _, options := range []hic.AdoptOptions{all, {
				Device: all.Device, DeviceExtensions: hic.MergeExtensions(all.DeviceExtensions),
				Features: hic.Features{ImageCubeArray: true}, GraphicsQueue: all.GraphicsQueue,
			}} {
				device, err := engine.Required.Adopt(options)
				require.NoError(t, err)
				assert.Equal(t, engine.Adopt(t).Capabilities(), device.Capabilities())
				queue, _ := device.GraphicsQueue()
				assert.Equal(t, all.GraphicsQueue, queue)
				if device.Capabilities().HostImageCopy {
					roundTrip(t, device)
				}
				require.NoError(t, device.Close())
			}
		})
	}
}

func TestRequirementsRefuseAnotherInstance(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version11})
	for want, options := range map[string]hic.AdoptOptions{
		"Instance differs":       {Instance: 1},
		"PhysicalDevice differs": {PhysicalDevice: 1},
		"APIVersion differs":     {APIVersion: vk.Version13},
		": Device is null":       {},
	} {
		_, err := engine.Required.Adopt(options)
		assert.ErrorIs(t, err, vk.ErrInvalidArgument)
		assert.ErrorContains(t, err, want)
	}
	for _, required := range []*hic.Requirements{nil, {HostImageCopy: true}} {
		_, err := required.Adopt(engine.Adoption)
		assert.ErrorContains(t, err, "not made by Require")
	}
}

func TestMergeExtensions(t *testing.T) {
	own := []string{"b\x00", "a", "", "b"}
	assert.Equal(t, []string{"b\x00", "a\x00", "c\x00"}, hic.MergeExtensions(own, nil, []string{"a\x00\x00", "c"}))
	assert.Equal(t, []string{"b\x00", "a", "", "b"}, own)
	assert.Empty(t, hic.MergeExtensions())
}

func TestWhatIsNotStatedNamesItsField(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13})
	vktest.NeedHost(t, engine.Adopt(t))
	if engine.Adopt(t).Capabilities().APIVersion < vk.Version13 {
		t.Skip("needs Vulkan 1.3")
	}
	engine.Adoption.Features = hic.Features{}
	engine.Adoption.APIVersion = 0
	engine.Adoption.InstanceExtensions = nil
	device := engine.Adopt(t)
	assert.Regexp(t, "APIVersion is 1.0.*set it", device.Capabilities().Unavailable)
	_, err := device.ImageSupport(flat(vk.FormatA4R4G4B4UnormPack16, 1, 1, 1, 1))
	assert.ErrorContains(t, err, "VK_EXT_4444_formats, which is not enabled")
	assert.ErrorContains(t, err, "set APIVersion to 1.3")
	_, err = device.ImageSupport(flat(vk.FormatPVRTC12BPPUnormBlockIMG, 8, 8, 1, 1))
	assert.ErrorContains(t, err, "VK_IMG_format_pvrtc, which the driver lacks")
}

func TestAdoptWithTheFeatureLeftOff(t *testing.T) {
	for _, version := range versions {
		t.Run(version.String(), func(t *testing.T) {
			engine := testengine.New(t, testengine.Options{APIVersion: version, WithoutHostImageCopy: true})
			checkNoHostCopy(t, engine.Adopt(t), "Features.HostImageCopy is not set"+absent)
		})
	}
}

func TestAdoptABareVulkan10Device(t *testing.T) {
	device := testengine.New(t, testengine.Options{WithoutInstanceExtensions: true}).Adopt(t)
	checkNoHostCopy(t, device, "VK_KHR_get_physical_device_properties2"+absent)
	assert.Zero(t, device.FormatSupport(nv12))
	assert.NotZero(t, device.FormatSupport(rgba8).Optimal&vk.FormatFeature2TransferSrcBit)
	assert.NotZero(t, device.Capabilities().MaxMemoryAllocationSize)
	_, err := device.ImageSupport(with(combined, func(d *hic.ImageDescription) {
		d.Usage, d.StencilUsage = queueUsage, queueUsage
	}))
	assert.ErrorContains(t, err, "VK_EXT_separate_stencil_usage")
}

func TestRequireSetsTheBitInTheEnginesOwnStruct(t *testing.T) {
	engine := testengine.New(t, testengine.Options{
		APIVersion: vk.Version14, Vulkan14Features: true, TimelineSemaphore: true,
	})
	device := engine.Adopt(t)
	vktest.NeedHost(t, device)
	assert.True(t, engine.Vulkan14HostImageCopy)
	roundTrip(t, device)
}

func TestAdoptTakesNamesThatEndInNUL(t *testing.T) {
	engine := testengine.New(t, testengine.Options{})
	for _, names := range [][]string{engine.Adoption.DeviceExtensions, engine.Adoption.InstanceExtensions} {
		for i := range names {
			names[i] += "\x00"
		}
	}
	device := engine.Adopt(t)
	vktest.NeedHost(t, device)
	roundTrip(t, device)
}

func TestAdoptRefusesWhatCannotBeTrue(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13})
	for want, change := range map[string]func(*hic.AdoptOptions){
		"GetInstanceProcAddr is nil": func(o *hic.AdoptOptions) { o.GetInstanceProcAddr = nil },
		"Instance is null":           func(o *hic.AdoptOptions) { o.Instance = 0 },
		"PhysicalDevice is null":     func(o *hic.AdoptOptions) { o.PhysicalDevice = 0 },
		": Device is null":           func(o *hic.AdoptOptions) { o.Device = 0 },
		"no Vulkan version":          func(o *hic.AdoptOptions) { o.APIVersion = 13 },
		"GraphicsQueue.Family is 99": func(o *hic.AdoptOptions) { o.GraphicsQueue.Family = 99 },
		"are one queue": func(o *hic.AdoptOptions) {
			o.TransferQueue = hic.Queue{Handle: o.GraphicsQueue.Handle, Family: 99}
		},
		"Features.HostImageCopy is set": func(o *hic.AdoptOptions) {
			o.Features.HostImageCopy = true
			o.DeviceExtensions = nil
		},
	} {
		options := engine.Adoption
		change(&options)
		_, err := hic.Adopt(options)
		assert.ErrorIs(t, err, vk.ErrInvalidArgument)
		assert.ErrorContains(t, err, want)
	}
}

func TestAdoptedQueuesShareALock(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version11})
	locked := engine.Adoption.GraphicsQueue
	bare := hic.Queue{Handle: locked.Handle, Family: locked.Family}
	for _, queues := range [][2]hic.Queue{{locked, bare}, {bare, locked}, {bare, bare}, {}} {
		engine.Adoption.GraphicsQueue, engine.Adoption.TransferQueue = queues[0], queues[1]
		device := engine.Adopt(t)
		graphics, hasGraphics := device.GraphicsQueue()
		transfer, hasTransfer := device.TransferQueue()
		assert.Equal(t, queues[0].Handle != 0, hasGraphics)
		assert.Equal(t, queues[1].Handle != 0, hasTransfer)
		assert.Same(t, graphics.Lock, transfer.Lock)
		assert.Equal(t, queues[0] != queues[1], graphics.Lock == &engine.Lock)
	}
}

func TestCloseWaitsForCopiesAndSparesTheEnginesDevice(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version12})
	device := engine.Adopt(t)
	vktest.NeedHost(t, device)
	s := filledSubject(t, device, plain)
	var started, stopped sync.WaitGroup
	for x := range int32(4) {
		started.Add(1)
		stopped.Go(func() {
			r := hic.Region{Data: make([]byte, 4), Offset: vk.Offset3D{X: x}, Extent: one}
			err := s.CopyToMemory(general, 0, r)
			for started.Done(); err == nil; {
				err = s.CopyToMemory(general, 0, r)
			}
			assert.ErrorContains(t, err, "closed")
		})
	}
	started.Wait()
	require.NoError(t, device.Close())
	stopped.Wait()
	checkDead(t, device, &s.Image)
	require.NoError(t, engine.WaitIdle())
	s.checkOnQueue()
}

//go:noinline
func growStack(frames int) byte {
	var frame [1024]byte
	if frames > 0 {
		frame[frames%len(frame)] = growStack(frames - 1)
	}
	return frame[0]
}

// A callback in the middle of a copy can move the goroutine's stack, run the collector and call back into hic.
func TestGoCallbackInsideACopy(t *testing.T) {
	if !vktest.Validating() {
		t.Skip("needs the validation layer, to cause a message")
	}
	var (
		device *hic.Device
		ids    []string
	)
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13, OnMessage: func(m vk.DebugMessage) {
		if m.Types&vk.DebugUtilsMessageTypeValidationBitEXT != 0 {
			ids = append(ids, m.ID)
			growStack(512)
			runtime.GC()
			assert.NotZero(t, device.FormatSupport(rgba8))
		}
	}})
	device = engine.Adopt(t)
	vktest.NeedHost(t, device)
	s := filledSubject(t, device, flat(rgba8, 2, 1, 1, 1))

	// The wrong layout is the caller's duty, so it passes hic and draws a message. CPU drivers then copy all the same.
	var group sync.WaitGroup
	var got [2][4]byte
	group.Go(func() {
		assert.NoError(t, s.CopyToMemory(vk.ImageLayoutTransferSrcOptimal, 0,
			hic.Region{Data: got[0][:], Extent: one}, hic.Region{
				Data: got[1][:], Offset: vk.Offset3D{X: 1}, Extent: one,
			}))
	})
	group.Wait()
	require.NotEmpty(t, ids)
	for _, id := range ids {
		assert.Equal(t, "VUID-VkCopyImageToMemoryInfo-srcImageLayout-09064", id)
	}
	assert.Equal(t, s.load(s.whole()[0]), append(got[0][:], got[1][:]...))
}

func TestPlainExtensionNames(t *testing.T) {
	lists := [][]string{{"a\x00", "b"}, nil, {"b\x00", "", "a", "c"}}
	assert.Equal(t, []string{"a", "b", "c"}, hic.MergePlainExtensions(lists...))
	assert.Equal(t, []string{"a\x00", "b\x00", "c\x00"}, hic.MergeExtensions(lists...))
}

// This engine's binding has dropped the names that it was given.
func TestAMissingCommandBlamesTheEngineFirst(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13, WithoutHostImageCopy: true})
	engine.Adoption.DeviceExtensions = hic.MergeExtensions([]string{
		vk.EXTHostImageCopyExtensionName, vk.KHRCopyCommands2ExtensionName, vk.KHRFormatFeatureFlags2ExtensionName,
	})
	vktest.OpenHost(t)
	engine.Adoption.Features.HostImageCopy = true
	c := engine.Adopt(t).Capabilities()
	assert.False(t, c.HostImageCopy)
	assert.Regexp(t, "^the device was most likely created without VK_EXT_host_image_copy.*MergePlainExtensions.*"+
		"the driver is at fault for lacking vkCopyMemoryToImageEXT$", c.Unavailable)
	assert.Empty(t, c.Violations)
}
