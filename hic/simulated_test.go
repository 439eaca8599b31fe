package hic_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// simulate opens a simulated GPU over a driver that has host image copy.
func simulate(t *testing.T, profile simgpu.Profile) (*hic.Device, *simgpu.GPU) {
	t.Helper()
	if vktest.Driver() == "lavapipe22" {
		t.Skip("the driver has no host image copy to simulate with")
	}
	gpu := simgpu.Activate(t, profile)
	return vktest.Open(t, hic.OpenOptions{}), gpu
}

func TestEverySimulatedGPU(t *testing.T) {
	for _, profile := range simgpu.Profiles() {
		t.Run(profile.Name, func(t *testing.T) {
			device, _ := simulate(t, profile)
			c := device.Capabilities()
			assert.Empty(t, c.Violations)
			assert.Equal(t, profile.PortabilitySubset,
				slices.Contains(c.DeviceExtensions, vk.KHRPortabilitySubsetExtensionName))
			assert.Equal(t, !profile.NoViewSwizzle, c.Enabled.ImageViewFormatSwizzle)

			want := slices.IndexFunc(profile.ExtraQueues, func(f simgpu.QueueFamily) bool {
				return f.Flags&^vk.QueueSparseBindingBit == vk.QueueTransferBit
			})
			transfer, ok := device.TransferQueue()
			graphics, _ := device.GraphicsQueue()
			assert.Equal(t, want >= 0, ok)
			assert.EqualValues(t, want+1, transfer.Family)
			assert.NotSame(t, graphics.Lock, transfer.Lock)

			if profile.NoHostCopy {
				checkNoHostCopy(t, device, "feature as false")
				return
			}
			assert.Equal(t, profile.LayoutUUID, c.OptimalTilingLayoutUUID)
			assert.Equal(t, profile.IdenticalMemoryTypes, c.IdenticalMemoryTypeRequirements)
			if profile.DstLayouts != nil {
				assert.Equal(t, profile.DstLayouts, c.CopyDstLayouts)
			}
			roundTrip(t, device)
		})
	}
}

func TestPortabilityDeviceWithoutSwizzles(t *testing.T) {
	device, _ := simulate(t, simgpu.Profile{PortabilitySubset: true, NoViewSwizzle: true})
	assert.False(t, device.Capabilities().Enabled.ImageViewFormatSwizzle)
}

func TestOnlyGeneralIsListed(t *testing.T) {
	device, gpu := simulate(t, simgpu.IntelWindows())
	s := newSubject(t, device, sampled(plain), 1)
	const readOnly = vk.ImageLayoutShaderReadOnlyOptimal
	region := s.filled(s.whole()[0])[0]
	assert.ErrorContains(t, s.Transition(general, readOnly), "newLayout-09057")
	assert.ErrorContains(t, s.Transition(readOnly, general), "oldLayout-09230")
	assert.ErrorContains(t, s.CopyFromMemory(readOnly, 0, region), "use one of [VK_IMAGE_LAYOUT_GENERAL]")
	assert.Equal(t, 1, gpu.Calls("vkTransitionImageLayout"))
	assert.Zero(t, gpu.Calls("vkCopyMemoryToImage"))
}

func TestLayoutListsAreReadWhole(t *testing.T) {
	many := simgpu.ManyLayouts()
	for name, profile := range map[string]simgpu.Profile{
		"steady":               {},
		"grows":                {LayoutCountBias: -90},
		"shrinks":              {LayoutCountBias: 9},
		"not lowered":          {LayoutCountBias: 9, LayoutCountNotLowered: true},
		"grows, never lowered": {LayoutCountBias: -90, LayoutCountNotLowered: true},
	} {
		t.Run(name, func(t *testing.T) {
			profile.SrcLayouts = many
			profile.DstLayouts = []vk.ImageLayout{general, undefined}
			device, _ := simulate(t, profile)
			assert.Equal(t, many, device.Capabilities().CopySrcLayouts)
			assert.Equal(t, profile.DstLayouts, device.Capabilities().CopyDstLayouts)
		})
	}
}

func TestDriverThatOmitsGeneral(t *testing.T) {
	other := []vk.ImageLayout{vk.ImageLayoutTransferDstOptimal}
	for list, profile := range map[string]simgpu.Profile{
		"pCopySrcLayouts": {SrcLayouts: other}, "pCopyDstLayouts": {DstLayouts: other},
	} {
		t.Run(list, func(t *testing.T) {
			device, _ := simulate(t, profile)
			assert.Equal(t, []string{"VK_IMAGE_LAYOUT_GENERAL is missing from " + list},
				device.Capabilities().Violations)
			checkNoHostCopy(t, device, "breaks the specification")
		})
	}
}

func TestPerformanceQuery(t *testing.T) {
	device, _ := simulate(t, simgpu.Profile{Access: []simgpu.AccessRule{
		{Format: vk.FormatR8Unorm, Identical: true},
		{Compressed: true},
		{AnyUsage: vk.ImageUsageColorAttachmentBit},
		{Linear: true, Optimal: true, Identical: true},
		{Optimal: true},
	}})
	single := flat(rgba8, 4, 4, 1, 1)
	for desc, want := range map[hic.ImageDescription]hic.ImageSupport{
		flat(vk.FormatR8Unorm, 4, 4, 1, 1): {
			Violation: "identicalMemoryLayout is true, but optimalDeviceAccess is false",
		},
		blocks: {Violation: "optimalDeviceAccess is false for a block-compressed format"},
		single: {OptimalDeviceAccess: true},
		with(single, func(d *hic.ImageDescription) { d.Usage |= vk.ImageUsageColorAttachmentBit }): {},
		with(single, func(d *hic.ImageDescription) {
			d.Tiling = vk.ImageTilingLinear
		}): {OptimalDeviceAccess: true, IdenticalMemoryLayout: true},
	} {
		got, err := device.ImageSupport(desc)
		require.NoError(t, err)
		want.Limits = got.Limits
		assert.Equal(t, want, got, "%+v", desc)
	}
}

func TestMemcpyWithADriversOwnLayout(t *testing.T) {
	device, _ := simulate(t, simgpu.Profile{Swizzle: true, Padding: 24})
	s := newSubject(t, device, plain, 1)
	layout, err := s.SubresourceLayout(0, 1, 1)
	require.NoError(t, err)
	assert.EqualValues(t, 4*4*4+24, layout.MemcpySize)
	assert.ErrorContains(t, s.CopyToMemory(general, memcpy, s.filled(s.whole()[1])...), "needs at least 176")
	roundTrip(t, device)
}

// The simulated GPU fails the test if a name that is not enabled is ever called.
func TestOnlyEnabledNamesAreCalled(t *testing.T) {
	for _, version := range []vk.Version{vk.Version11, vk.Version13, vk.Version14} {
		t.Run(version.String(), func(t *testing.T) {
			gpu := simgpu.Activate(t, simgpu.Profile{TrapDisabledNames: true})
			checkNoHostCopy(t, vktest.Open(t, hic.OpenOptions{APIVersion: version, DisableHostImageCopy: true}), ".")
			device := vktest.Open(t, hic.OpenOptions{APIVersion: version})
			vktest.NeedHost(t, device)
			roundTrip(t, device)
			assert.NotZero(t, gpu.Calls("vkCopyImageToImage"))
		})
	}
}

func TestVulkan14WithoutTheExtensionsName(t *testing.T) {
	device, _ := simulate(t, simgpu.Profile{APIVersion: vk.Version14, HideExtension: true, TrapDisabledNames: true})
	assert.Equal(t, hic.CommandsCore, device.Capabilities().Commands)
	roundTrip(t, device)
	checkNoHostCopy(t, vktest.Open(t, hic.OpenOptions{APIVersion: vk.Version13}),
		"only as part of Vulkan 1.4.*APIVersion is 1.3")
}

func TestDriverFailuresReachTheCaller(t *testing.T) {
	device, gpu := simulate(t, simgpu.Passthrough())
	a, b := newSubject(t, device, plain, 1), newSubject(t, device, plain, 2)
	r := a.filled(a.whole()[0])[0]
	for command, call := range map[string]func() error{
		"vkCopyMemoryToImage": func() error { return a.CopyFromMemory(general, 0, r) },
		"vkCopyImageToMemory": func() error { return a.CopyToMemory(general, 0, r) },
		"vkCopyImageToImage": func() error {
			return a.CopyToImage(general, &b.Image, general, 0, copyOf(r))
		},
		"vkTransitionImageLayout":                   func() error { return a.Transition(general, general) },
		"vkGetPhysicalDeviceImageFormatProperties2": func() error { _, err := device.ImageSupport(plain); return err },
	} {
		gpu.FailCommand(command, vk.ErrorOutOfHostMemory, 1)
		err := call()
		assert.ErrorIs(t, err, vk.ErrOutOfMemory)
		assert.ErrorContains(t, err, command)
		assert.NoError(t, call())
	}
}

func TestOpenLeaksNothingWhenAnyCallFails(t *testing.T) {
	gpu := simgpu.Activate(t, simgpu.Passthrough())
	for n := 1; ; n++ {
		gpu.FailCall(n, vk.ErrorOutOfHostMemory)
		device, err := hic.Open(hic.OpenOptions{OnMessage: vktest.Messages(t)})
		command, failed := gpu.Failed()
		gpu.ClearFaults()
		require.NoError(t, device.Close())
		require.Empty(t, gpu.Live(), "after %s failed", command)
		if !failed {
			require.NoError(t, err)
			require.Greater(t, n, 2)
			return
		}
		if err != nil { // the loader retries some calls of its own
			require.ErrorIs(t, err, vk.ErrOutOfMemory, command)
		}
	}
}
