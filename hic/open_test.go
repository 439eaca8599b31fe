package hic_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

var versions = []vk.Version{vk.Version10, vk.Version11, vk.Version12, vk.Version13, vk.Version14}

// roundTrip shows that each of the five commands works on a device.
func roundTrip(t *testing.T, device *hic.Device) {
	t.Helper()
	conform(t, device, flat(rgba8, 9, 5, 2, 2))
}

func wantCommands(c hic.Capabilities) string {
	if c.UsableAPIVersion >= vk.Version14 {
		return "core"
	}
	return "ext"
}

func TestOpenAtEveryVersion(t *testing.T) {
	for _, version := range versions {
		t.Run(version.String(), func(t *testing.T) {
			device := vktest.Open(t, hic.OpenOptions{APIVersion: version})
			c := device.Capabilities()
			assert.Equal(t, min(version, c.APIVersion&^0xfff), c.UsableAPIVersion)
			assert.NotZero(t, c.MaxMemoryAllocationSize)
			assert.Empty(t, c.Violations)
			// The validation layer objects to a format that the device does not define.
			for _, format := range vk.Formats() {
				device.FormatSupport(format)
			}
			if !c.Enabled.Maintenance5 {
				assert.Zero(t, device.FormatSupport(vk.FormatA8Unorm))
			}
			assert.NotZero(t, device.FormatSupport(rgba8).Optimal&vk.FormatFeature2TransferDstBit)

			vktest.NeedHost(t, device)
			assert.Equal(t, wantCommands(c), c.Commands.String())
			assert.Equal(t, c.Commands == hic.CommandsEXT,
				strings.Contains(strings.Join(c.DeviceExtensions, " "), vk.EXTHostImageCopyExtensionName))
			assert.Empty(t, c.Unavailable)
			roundTrip(t, device)
		})
	}
}

// checkNoHostCopy holds for any device on which the feature is absent or off.
func checkNoHostCopy(t *testing.T, device *hic.Device, reason string) {
	t.Helper()
	c := device.Capabilities()
	assert.False(t, c.HostImageCopy)
	assert.Equal(t, "none", c.Commands.String())
	assert.Regexp(t, reason, c.Unavailable)
	support := device.FormatSupport(rgba8)
	assert.NotZero(t, support.Optimal&vk.FormatFeature2SampledImageBit)
	assert.Zero(t, (support.Optimal|support.Linear)&vk.FormatFeature2HostImageTransferBit)
	_, err := device.ImageSupport(plain)
	assert.ErrorIs(t, err, vk.ErrUnsupported)
	_, err = device.ImageSupport(with(plain, withoutHost))
	assert.NoError(t, err)
	_, err = device.Image(1, plain)
	assert.ErrorIs(t, err, vk.ErrUnsupported)
	assert.ErrorContains(t, err, c.Unavailable)
}

func TestOpenWithHostCopyOff(t *testing.T) {
	checkNoHostCopy(t, vktest.Open(t, hic.OpenOptions{DisableHostImageCopy: true}),
		"turned off|neither Vulkan 1.4|as false")
}

func TestListAgreesWithOpen(t *testing.T) {
	list, err := hic.List(hic.OpenOptions{OnMessage: vktest.Messages(t)})
	vktest.NeedDriver(t, err)
	if drivers := vktest.Driver(); drivers != "" {
		require.Len(t, list, strings.Count(drivers, ",")+1)
	}
	for i, l := range list {
		assert.Equal(t, i, l.Index)
		if l.Unusable != "" {
			continue
		}
		c := vktest.Open(t, hic.OpenOptions{Device: strconv.Itoa(i)}).Capabilities()
		assert.Equal(t, l, hic.Listing{Index: i, Name: c.Name, Type: c.Type, APIVersion: c.APIVersion})
		assert.Equal(t, min(vk.Version14, c.APIVersion&^0xfff), c.UsableAPIVersion)
	}
	_, err = hic.Open(hic.OpenOptions{Device: "no such\x1b", OnMessage: vktest.Messages(t)})
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	assert.ErrorContains(t, err, list[0].Name)
	assert.NotContains(t, err.Error(), "\x1b")
}

// The loader hides SwiftShader from an instance that asks for Vulkan 1.4.
func TestListFindsSwiftShaderBesideANewerDriver(t *testing.T) {
	if vktest.Driver() != "lavapipe25" {
		t.Skip("needs scripts/with-driver lavapipe25, whose loader comes with SwiftShader")
	}
	manifest := os.Getenv("VK_DRIVER_FILES")
	t.Setenv("VK_DRIVER_FILES", manifest+":"+filepath.Join(manifest, "../../chromium/icd.json"))
	list, err := hic.List(hic.OpenOptions{OnMessage: vktest.Messages(t)})
	require.NoError(t, err)
	require.Len(t, list, 2)
	second, err := hic.List(hic.OpenOptions{Device: list[1].Name})
	require.NoError(t, err)
	assert.Equal(t, list[1:], second)
	_, err = hic.List(hic.OpenOptions{Device: "2"})
	assert.ErrorContains(t, err, "no device matches")
	for name, commands := range map[string]hic.Commands{"swiftSHADER": hic.CommandsEXT, "llvmpipe": hic.CommandsCore} {
		device := vktest.Open(t, hic.OpenOptions{Device: name})
		assert.Equal(t, commands, device.Capabilities().Commands)
		roundTrip(t, device)
	}
}

func TestChoiceOfDevice(t *testing.T) {
	list := []hic.Listing{
		{Index: 0, Name: "llvmpipe (LLVM 15.0.6, 256 bits)", Type: vk.PhysicalDeviceTypeCPU},
		{Index: 1, Name: "NVIDIA H100", Type: vk.PhysicalDeviceTypeDiscreteGPU, Unusable: "it has no graphics queue"},
		{Index: 2, Name: "Intel UHD 630", Type: vk.PhysicalDeviceTypeIntegratedGPU},
		{Index: 3, Name: "NVIDIA RTX 3060", Type: vk.PhysicalDeviceTypeDiscreteGPU},
	}
	for wanted, want := range map[string]int{"": 3, "0": 0, "2": 2, "intel": 2, "nvidia": 3, "3060": 3, "630": 2} {
		got, err := hic.Choose(list, wanted)
		require.NoError(t, err, wanted)
		assert.Equal(t, want, got, wanted)
	}
	got, err := hic.Choose(list[:3], "")
	require.NoError(t, err)
	assert.Equal(t, 2, got)
	for wanted, want := range map[string]string{
		"1": "no graphics queue", "5": "no device matches", "-1": "no device matches", "radeon": `2 "Intel UHD 630"`,
	} {
		_, err := hic.Choose(list, wanted)
		assert.ErrorContains(t, err, want)
	}
}

func TestMissingVulkanSaysWhatToDo(t *testing.T) {
	if _, err := vk.OpenLoader(); err != nil {
		_, err := hic.Open(hic.OpenOptions{})
		assert.ErrorIs(t, err, vk.ErrUnsupported)
		assert.Regexp(t, "CGO_ENABLED=1|no Vulkan loader", err.Error())
		return
	}
	for variable, want := range map[string]string{
		"VK_DRIVER_FILES": "no Vulkan driver was found: install", "VKHIC_LOADER": "no Vulkan loader was found",
	} {
		t.Run(variable, func(t *testing.T) {
			if variable == "VK_DRIVER_FILES" && runtime.GOOS == "windows" && vktest.Emulated() {
				t.Skip("the loader behind Wine has an environment of its own")
			}
			t.Setenv(variable, filepath.Join(t.TempDir(), "missing.json"))
			_, err := hic.Open(hic.OpenOptions{})
			assert.ErrorIs(t, err, vk.ErrUnsupported)
			assert.ErrorContains(t, err, want)
			_, err = hic.List(hic.OpenOptions{})
			assert.ErrorContains(t, err, want)
		})
	}
	_, err := hic.Open(hic.OpenOptions{APIVersion: 13})
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
}

func TestImageSupport(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	desc := hic.ImageDescription{Type: vk.ImageType2D, Format: rgba8, Usage: vk.ImageUsageSampledBit}
	support, err := device.ImageSupport(desc)
	require.NoError(t, err)
	limits := support.Limits
	assert.Equal(t, hic.ImageSupport{Limits: limits}, support, "no performance query without host transfer")
	assert.GreaterOrEqual(t, limits.MaxExtent.Width, uint32(4096))
	for want, change := range map[string]func(*hic.ImageDescription){
		"the extent is":  func(d *hic.ImageDescription) { d.Extent.Width = limits.MaxExtent.Width + 1 },
		"levels":         func(d *hic.ImageDescription) { d.Levels = limits.MaxMipLevels + 1 },
		"layers":         func(d *hic.ImageDescription) { d.Layers = limits.MaxArrayLayers + 1 },
		"samples":        func(d *hic.ImageDescription) { d.Samples = 64 },
		"driver refuses": func(d *hic.ImageDescription) { d.Usage = vk.ImageUsageDepthStencilAttachmentBit },
	} {
		_, err := device.ImageSupport(with(desc, change))
		assert.ErrorIs(t, err, vk.ErrUnsupported)
		for _, part := range []string{want, "VK_FORMAT_R8G8B8A8_UNORM", device.Capabilities().Name} {
			assert.ErrorContains(t, err, part)
		}
	}

	vktest.NeedHost(t, device)
	support, err = device.ImageSupport(sampled(flat(bc1, 4, 4, 1, 1)))
	if device.FormatSupport(bc1).Optimal != 0 {
		require.NoError(t, err)
		assert.True(t, support.OptimalDeviceAccess)
		assert.Empty(t, support.Violation)
	}
}

func TestCapabilitiesAreACopy(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	changed, want := device.Capabilities(), vktest.Open(t, hic.OpenOptions{}).Capabilities()
	clear(changed.CopySrcLayouts)
	clear(changed.CopyDstLayouts)
	clear(changed.DeviceExtensions)
	clear(changed.Layers)
	clear(changed.QueueFamilies)
	clear(changed.Memory.MemoryTypes)
	clear(changed.Memory.MemoryHeaps)
	assert.Equal(t, want, device.Capabilities())
}

// checkDead calls everything on a device and an image that cannot reach a driver.
func checkDead(t *testing.T, device *hic.Device, image *hic.Image) {
	t.Helper()
	region := hic.Region{Data: make([]byte, 4), Extent: one}
	_, supportErr := device.ImageSupport(plain)
	_, imageErr := device.Image(1, plain)
	_, layoutErr := image.SubresourceLayout(0, 0, 0)
	for i, err := range []error{
		supportErr, imageErr, layoutErr, device.Transition(hic.Transition{}), image.Transition(undefined, general),
		image.CopyFromMemory(general, 0, region), image.CopyToMemory(general, 0, region),
		image.CopyToImage(general, image, general, 0, copyOf(region)),
	} {
		assert.ErrorIs(t, err, vk.ErrInvalidArgument, "call %d", i)
	}
	assert.Zero(t, device.FormatSupport(rgba8))
	assert.NoError(t, device.Close())
}

func TestNilAndZeroValuesAreErrors(t *testing.T) {
	for device, image := range map[*hic.Device]*hic.Image{nil: nil, {}: {}} {
		checkDead(t, device, image)
		assert.Nil(t, device.Table())
		assert.Nil(t, device.InstanceTable())
		assert.Zero(t, device.PhysicalDevice())
		assert.Zero(t, device.Capabilities())
		for _, get := range []func() (hic.Queue, bool){device.GraphicsQueue, device.TransferQueue} {
			queue, ok := get()
			assert.False(t, ok)
			assert.NotNil(t, queue.Lock)
		}
		source, err := hic.Pretend(hic.Features{}).Image(1, plain)
		require.NoError(t, err)
		assert.ErrorIs(t, source.CopyToImage(general, image, general, 0, vk.ImageCopy2{Extent: one}),
			vk.ErrInvalidArgument)
	}
	_, err := hic.Adopt(hic.AdoptOptions{})
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	needs, err := hic.Require(hic.RequireOptions{})
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	needs.Free()
}

func TestUseAfterCloseIsAnError(t *testing.T) {
	device := vktest.OpenHost(t)
	var image hic.Image
	t.Run("while open", func(t *testing.T) { image = newSubject(t, device, plain, 1).Image })
	require.NoError(t, device.Close())
	checkDead(t, device, &image)
	assert.NotEmpty(t, device.Capabilities().Name)
}

// These examples need a driver, so go test would not run them by itself.
func TestExamplesThatNeedADriver(t *testing.T) {
	vktest.OpenHost(t)
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	require.NoError(t, err)
	func() {
		defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
		os.Stdout = output
		Example()
		ExampleAdopt()
		ExampleList()
	}()
	require.NoError(t, output.Close())
	text, err := os.ReadFile(output.Name())
	require.NoError(t, err)
	assert.Regexp(t, `^40\n(ext|none)\n(\d+: ".*", Vulkan 1\..*\n)+$`, string(text))
}
