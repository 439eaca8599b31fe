package simgpu_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

func TestEveryProfileMovesTexelsQuietly(t *testing.T) {
	for _, p := range append(simgpu.Profiles(), simgpu.Passthrough()) {
		t.Run(p.Name, func(t *testing.T) {
			r := newRig(t, p)
			texels := noise(16 * 16 * 4)
			in := r.buffer(len(texels))
			out := r.buffer(len(texels))
			staged := r.image(imageInfo(16, stagedUsage))
			copy(in.bytes, texels)
			r.run(0, r.upload(0, in, staged, 16))
			r.run(0, r.download(ignored, staged, out, 16))
			assert.Equal(t, texels, out.bytes)
			assert.Equal(t, 2, r.gpu.Submits(0))
			if !r.offers(vk.EXTHostImageCopyExtensionName) {
				return
			}
			clear(out.bytes)
			host := r.hostImage(imageInfo(16, hostUsage))
			require.NoError(t, r.write(host, 0, level(0), 16, texels))
			r.run(0, r.download(ignored, host, out, 16))
			assert.Equal(t, texels, out.bytes)
			assert.Equal(t, 1, r.gpu.Calls("vkCopyMemoryToImage"))
		})
	}
}

// hostCopyProperties makes one query, with room for so many layouts.
func (r *rig) hostCopyProperties(room int) *vk.PhysicalDeviceHostImageCopyProperties {
	lists := &vk.PhysicalDeviceHostImageCopyProperties{}
	if room > 0 {
		lists.CopySrcLayoutCount = uint32(room)
		lists.CopySrcLayouts = make([]vk.ImageLayout, room)
		lists.CopyDstLayoutCount = uint32(room)
		lists.CopyDstLayouts = make([]vk.ImageLayout, room)
	}
	require.NoError(r.t, r.instance.GetPhysicalDeviceProperties2(r.physical, &vk.PhysicalDeviceProperties2{
		HostImageCopyProperties: lists,
	}))
	return lists
}

func TestProfilesAnswerAsWritten(t *testing.T) {
	layouts := map[string]uint32{
		"NVIDIA": 28, "NVIDIASmallBAR": 10, "AMDWindows": 20, "AMDNoHostCopy": 0, "IntelWindows": 1, "RADV": 29,
		"ANV": 18, "MoltenVK": 18,
	}
	for _, p := range simgpu.Profiles() {
		t.Run(p.Name, func(t *testing.T) {
			r := newInstance(t, p, vk.Version13)
			got := r.instance.GetPhysicalDeviceProperties(r.physical)
			assert.Equal(t, "Simulated "+p.Name, got.DeviceName)
			assert.Equal(t, p.DeviceType, got.DeviceType)
			assert.Equal(t, []uint32{p.VendorID, p.DeviceID, p.DriverVersion, 4096},
				[]uint32{got.VendorID, got.DeviceID, got.DriverVersion, got.Limits.MaxMemoryAllocationCount})
			assert.Equal(t,
				[]uint64{p.AtomSize, p.BufferImageGranularity, p.CopyOffsetAlignment, p.CopyPitchAlignment}, []uint64{
					got.Limits.NonCoherentAtomSize, got.Limits.BufferImageGranularity,
					got.Limits.OptimalBufferCopyOffsetAlignment, got.Limits.OptimalBufferCopyRowPitchAlignment,
				})

			lists := r.hostCopyProperties(0)
			assert.Equal(t, layouts[p.Name], lists.CopySrcLayoutCount)
			assert.Equal(t, layouts[p.Name], lists.CopyDstLayoutCount)
			assert.Equal(t, p.LayoutUUID, lists.OptimalTilingLayoutUUID)
			assert.Equal(t, p.IdenticalMemoryTypes, lists.IdenticalMemoryTypeRequirements)

			families := r.instance.GetPhysicalDeviceQueueFamilyProperties(r.physical)
			require.Len(t, families, 1+len(p.ExtraQueues))
			for i, want := range p.ExtraQueues {
				assert.Equal(t, want.Flags, families[i+1].QueueFlags)
				assert.Equal(t, want.Granularity, families[i+1].MinImageTransferGranularity)
			}
		})
	}
}

func TestDiscreteMemoryLayouts(t *testing.T) {
	for want, p := range map[string]simgpu.Profile{
		"[0/1 1/0 1/0 6/1 14/1 7/0]": simgpu.NVIDIA(), "[0/1 1/0 6/1 14/1 7/2]": simgpu.NVIDIASmallBAR(),
	} {
		r := newInstance(t, p, vk.Version10)
		memory := r.instance.GetPhysicalDeviceMemoryProperties(r.physical)
		var got []string
		for _, m := range memory.MemoryTypes {
			got = append(got, fmt.Sprintf("%d/%d", uint32(m.PropertyFlags), m.HeapIndex))
		}
		assert.Equal(t, want, fmt.Sprint(got))
		assert.Equal(t, p.Heaps, memory.MemoryHeaps)
	}
}

func TestLayoutLists(t *testing.T) {
	many := simgpu.ManyLayouts()
	require.Len(t, slices.Compact(slices.Sorted(slices.Values(many))), 100)
	for _, bias := range []int{0, -7, 7} {
		t.Run(fmt.Sprint("bias ", bias), func(t *testing.T) {
			p := simgpu.NVIDIA()
			p.SrcLayouts, p.LayoutCountBias = many, bias
			r := newRig(t, p)
			assert.EqualValues(t, 100+bias, r.hostCopyProperties(0).CopySrcLayoutCount)
			roomy, tight := r.hostCopyProperties(120), r.hostCopyProperties(5)
			assert.Equal(t, many, roomy.CopySrcLayouts[:roomy.CopySrcLayoutCount])
			assert.Equal(t, p.DstLayouts, roomy.CopyDstLayouts[:roomy.CopyDstLayoutCount])
			assert.Equal(t, many[:5], tight.CopySrcLayouts[:tight.CopySrcLayoutCount])
		})
	}
	t.Run("not lowered", func(t *testing.T) {
		lists := newInstance(t, simgpu.MoltenVK(), vk.Version10).hostCopyProperties(30)
		assert.EqualValues(t, 30, lists.CopyDstLayoutCount)
		assert.Equal(t, append(simgpu.MoltenVK().DstLayouts, make([]vk.ImageLayout, 12)...), lists.CopyDstLayouts)
	})
}

func TestValidationJudgesTheSimulatedGPU(t *testing.T) {
	if !validating() {
		t.Skip("needs the validation layer")
	}
	t.Run("layouts", func(t *testing.T) {
		r := newRig(t, simgpu.IntelWindows())
		_ = r.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{{ // validation may refuse it
			Image: r.image(imageInfo(4, hostUsage)), NewLayout: vk.ImageLayoutShaderReadOnlyOptimal,
			SubresourceRange: everything,
		}})
		assert.Contains(t, r.takeMessages(), "VUID-VkHostImageLayoutTransitionInfo-newLayout-09057")
	})
	t.Run("granularity", func(t *testing.T) {
		r := newRig(t, simgpu.AMDWindows())
		r.upload(1, r.buffer(1024), r.image(imageInfo(16, stagedUsage)), 4)
		assert.Contains(t, r.takeMessages(), "VUID-vkCmdCopyBufferToImage-imageOffset-07738")
	})
	for _, noSwizzle := range []bool{false, true} {
		t.Run(fmt.Sprint("NoViewSwizzle ", noSwizzle), func(t *testing.T) {
			p := simgpu.MoltenVK()
			p.NoViewSwizzle = noSwizzle
			r := newRig(t, p)
			view, _ := r.CreateImageView(vk.ImageViewCreateInfo{ // validation may refuse it
				Image: r.image(imageInfo(4, stagedUsage)), ViewType: vk.ImageViewType2D, Format: rgba,
				Components: vk.ComponentMapping{A: vk.ComponentSwizzleR}, SubresourceRange: everything,
			})
			r.DestroyImageView(view)
			if noSwizzle {
				assert.Contains(t, r.takeMessages(), "imageViewFormatSwizzle")
			}
		})
	}
}

func (r *rig) performance(
	format vk.Format, tiling vk.ImageTiling, usage vk.ImageUsageFlags,
) (optimalIdentical [2]bool, err error) {
	var answer vk.HostImageCopyDevicePerformanceQuery
	err = r.instance.GetPhysicalDeviceImageFormatProperties2(r.physical,
		vk.PhysicalDeviceImageFormatInfo2{Format: format, Type: vk.ImageType2D, Tiling: tiling, Usage: usage},
		&vk.ImageFormatProperties2{HostImageCopyDevicePerformanceQuery: &answer})
	return [2]bool{answer.OptimalDeviceAccess, answer.IdenticalMemoryLayout}, err
}

func TestAccessRules(t *testing.T) {
	p := simgpu.RADV()
	p.Access = slices.Insert(p.Access, 0, simgpu.AccessRule{Format: vk.FormatR8Unorm, Identical: true})
	p.Access = slices.Insert(p.Access, 0, simgpu.AccessRule{Compressed: true})
	r := newInstance(t, p, vk.Version13)
	for _, c := range []struct {
		format vk.Format
		tiling vk.ImageTiling
		usage  vk.ImageUsageFlags
		want   [2]bool
	}{
		{rgba, vk.ImageTilingOptimal, hostUsage, [2]bool{true, false}},
		{rgba, vk.ImageTilingLinear, hostUsage, [2]bool{true, true}},
		{rgba, vk.ImageTilingOptimal, hostUsage | vk.ImageUsageColorAttachmentBit, [2]bool{false, false}},
		{vk.FormatR8Unorm, vk.ImageTilingOptimal, hostUsage, [2]bool{false, true}},
		{vk.FormatBC7UnormBlock, vk.ImageTilingOptimal, hostUsage, [2]bool{false, false}},
	} {
		assert.Equal(t, c.want, try(r.performance(c.format, c.tiling, c.usage)).must(t), "%+v", c)
	}
}

func (r *rig) features(format vk.Format) vk.FormatFeatureFlags2 {
	properties := vk.FormatProperties2{FormatProperties3: &vk.FormatProperties3{}}
	require.NoError(r.t, r.instance.GetPhysicalDeviceFormatProperties2(r.physical, format, &properties))
	return properties.FormatProperties3.OptimalTilingFeatures
}

func TestFormatRules(t *testing.T) {
	p := simgpu.NVIDIA()
	p.Formats = []simgpu.FormatRule{
		{Format: vk.FormatR8Unorm, Remove: simgpu.AllFeatures},
		{Format: vk.FormatR8G8Unorm, Remove: vk.FormatFeature2HostImageTransferBit},
		{Remove: vk.FormatFeature2BlitDstBit},
	}
	r := newInstance(t, p, vk.Version13)
	assert.Zero(t, r.features(vk.FormatR8Unorm))
	assert.Zero(t, r.instance.GetPhysicalDeviceFormatProperties(r.physical, vk.FormatR8Unorm))
	const asked = vk.FormatFeature2BlitSrcBit | vk.FormatFeature2BlitDstBit | vk.FormatFeature2HostImageTransferBit
	assert.Equal(t, asked&^vk.FormatFeature2BlitDstBit, r.features(rgba)&asked)
	assert.Equal(t, vk.FormatFeature2BlitSrcBit, r.features(vk.FormatR8G8Unorm)&asked)

	_, err := r.instance.GetPhysicalDeviceImageFormatProperties(r.physical, vk.FormatR8Unorm, vk.ImageType2D,
		vk.ImageTilingOptimal, stagedUsage, 0)
	assert.ErrorIs(t, err, vk.ErrorFormatNotSupported)
	_, err = r.performance(vk.FormatR8G8Unorm, vk.ImageTilingOptimal, hostUsage)
	assert.ErrorIs(t, err, vk.ErrorFormatNotSupported)
}

func TestVulkan14WithoutTheFeature(t *testing.T) {
	r := newInstance(t, simgpu.AMDNoHostCopy(), vk.Version14)
	features := vk.PhysicalDeviceFeatures2{Vulkan14Features: &vk.PhysicalDeviceVulkan14Features{}}
	require.NoError(t, r.instance.GetPhysicalDeviceFeatures2(r.physical, &features))
	assert.True(t, features.Vulkan14Features.Maintenance5)
	assert.False(t, features.Vulkan14Features.HostImageCopy)
	assert.False(t, r.offers(vk.EXTHostImageCopyExtensionName))
	assert.Zero(t, r.features(rgba)&vk.FormatFeature2HostImageTransferBit)

	info := r.deviceInfo()
	info.Vulkan14Features = &vk.PhysicalDeviceVulkan14Features{HostImageCopy: true}
	_, err := r.instance.CreateDevice(r.physical, info)
	assert.ErrorIs(t, err, vk.ErrorFeatureNotPresent)
	if validating() {
		assert.Contains(t, r.takeMessages(), "hostImageCopy")
	}
}

func TestCoreCommandsWithoutTheExtension(t *testing.T) {
	p := simgpu.NVIDIA()
	p.HideExtension = true
	r := newInstance(t, p, vk.Version14)
	assert.False(t, r.offers(vk.EXTHostImageCopyExtensionName))
	info := r.deviceInfo()
	info.Vulkan14Features = &vk.PhysicalDeviceVulkan14Features{HostImageCopy: true}
	r.openDevice(info, vk.Enabled{APIVersion: vk.Version14})
	image := r.hostImage(imageInfo(4, hostUsage))
	require.NoError(t, r.write(image, 0, level(0), 4, noise(64)))
	assert.Equal(t, noise(64), r.read(image, 0, level(0), 4, make([]byte, 64)))
}

func TestExtensionOnVulkan10(t *testing.T) {
	r := newInstance(t, simgpu.RADV(), vk.Version10)
	info := r.deviceInfo()
	info.EnabledExtensionNames = []string{
		vk.EXTHostImageCopyExtensionName, "VK_KHR_copy_commands2", "VK_KHR_format_feature_flags2",
	}
	info.HostImageCopyFeatures = &vk.PhysicalDeviceHostImageCopyFeatures{HostImageCopy: true}
	r.openDevice(info, vk.Enabled{Extensions: info.EnabledExtensionNames})
	image := r.hostImage(imageInfo(4, hostUsage))
	require.NoError(t, r.write(image, 0, level(0), 4, noise(64)))
	assert.Equal(t, noise(64), r.read(image, 0, level(0), 4, make([]byte, 64)))
}

func TestDisabledNamesAreTraps(t *testing.T) {
	for name, claim := range map[string]vk.Enabled{
		"vkTransitionImageLayoutEXT ": {
			APIVersion: vk.Version13, Extensions: []string{vk.EXTHostImageCopyExtensionName},
		},
		"vkTransitionImageLayout ": {APIVersion: vk.Version14},
	} {
		t.Run(name, func(t *testing.T) {
			r := newInstance(t, simgpu.NVIDIA(), vk.Version13)
			r.openDevice(r.deviceInfo(), claim)
			assert.ErrorIs(t, r.TransitionImageLayout(make([]vk.HostImageLayoutTransitionInfo, 1)), vk.ErrorUnknown)
			r.expectViolation(name)
			assert.Equal(t, 1, r.gpu.Calls("vkTransitionImageLayout"))
		})
	}
}

func TestChildProcess(t *testing.T) {
	const marker = "VKHIC_SIMGPU_TEST_CHILD"
	if os.Getenv(marker) != "" {
		loader := try(vk.OpenLoader()).must(t)
		handle := try(loader.CreateInstance(vk.InstanceCreateInfo{})).must(t)
		instance := try(loader.LoadInstance(handle, vk.Enabled{})).must(t)
		defer instance.DestroyInstance()
		devices := try(instance.EnumeratePhysicalDevices()).must(t)
		fmt.Println(instance.GetPhysicalDeviceProperties(devices[0]).DeviceName)
		return
	}
	if os.Getenv("VKHIC_DRIVER") == "lavapipe26" {
		t.Skip("this driver loads only in a process that was started through its own dynamic linker")
	}
	gpu := simgpu.Activate(t, simgpu.ANV())
	t.Setenv(marker, "1")
	output, err := exec.Command(os.Args[0], "-test.run=^TestChildProcess$").CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Contains(t, string(output), "Simulated ANV")
	assert.Equal(t, 1, gpu.Calls("vkCreateInstance"))
}
