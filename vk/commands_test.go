package vk_test

import (
	"bytes"
	"os"
	"reflect"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

func TestNoCommandCrashesOnAnEmptyTable(t *testing.T) {
	calls := 0
	for _, table := range []any{
		(*vk.Loader)(nil), (*vk.InstanceTable)(nil), (*vk.DeviceTable)(nil), &vk.Loader{}, &vk.InstanceTable{},
		&vk.DeviceTable{},
	} {
		for method, call := range reflect.ValueOf(table).Methods() {
			var args []reflect.Value
			for in := range call.Type().Ins() {
				args = append(args, reflect.Zero(in))
			}
			for _, result := range call.Call(args) {
				if result.Type() == reflect.TypeFor[error]() {
					assert.False(t, result.IsNil(), method.Name)
				}
			}
			calls++
		}
	}
	assert.Greater(t, calls, 200)
}

func TestAMissingLoaderSaysWhatToDo(t *testing.T) {
	t.Setenv("VKHIC_LOADER", os.DevNull)
	_, err := vk.OpenLoader()
	require.ErrorIs(t, err, vk.ErrUnsupported)
	assert.Regexp(t, "VKHIC_LOADER|CGO_ENABLED=1", err.Error())
}

func TestOnlyEnabledCommandsAreLoaded(t *testing.T) {
	table := vktest.Open(t, hic.OpenOptions{APIVersion: vk.Version11, DisableHostImageCopy: true}).Table()
	assert.True(t, table.Has("vkGetImageMemoryRequirements2KHR"))
	assert.False(t, table.Has("vkCopyMemoryToImageEXT"))
	err := table.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{{}})
	require.ErrorIs(t, err, vk.ErrUnsupported)
	assert.ErrorContains(t, err, "vkTransitionImageLayout")
}

func TestADestroyedDeviceRefusesCommands(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	table := device.Table()
	require.NoError(t, device.Close())
	_, err := table.CreateFence(vk.FenceCreateInfo{})
	assert.ErrorIs(t, err, vk.ErrUnsupported)
}

func TestBadArgumentsStopBeforeTheDriver(t *testing.T) {
	device := vktest.OpenHost(t)
	table := device.Table()
	instance := device.InstanceTable()
	second := func(_ any, err error) error { return err }
	for name, err := range map[string]error{
		"empty host pointer": table.CopyMemoryToImage(vk.CopyMemoryToImageInfo{
			Regions: make([]vk.MemoryToImageCopy, 1),
		}),
		"null queue":      table.QueueWaitIdle(0),
		"nil output":      instance.GetPhysicalDeviceFeatures2(device.PhysicalDevice(), nil),
		"NUL in a string": second(instance.EnumerateDeviceExtensionProperties(device.PhysicalDevice(), "a\x00b")),
		"huge count": second(table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
			CommandBufferCount: 1 << 31,
		})),
		"whole-size mapping": second(table.MapMemory(1, 0, vk.WholeSize)),
		"nil callback":       second(instance.CreateDebugUtilsMessengerEXT(vk.DebugUtilsMessengerCreateInfoEXT{})),
	} {
		assert.ErrorIs(t, err, vk.ErrInvalidArgument, name)
	}
}

// More regions than an arena holds, each in its own Go allocation.
func TestManyRegionsRoundTrip(t *testing.T) {
	const rows = 1000
	device := vktest.OpenHost(t)
	table := device.Table()
	image := vktest.NewImage(t, device, hic.ImageDescription{
		Type: vk.ImageType2D, Format: vk.FormatR8Unorm, Extent: vk.Extent3D{Width: 4, Height: rows},
		Usage: vk.ImageUsageHostTransferBit,
	})
	require.NoError(t, table.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{{
		Image: image, NewLayout: vk.ImageLayoutGeneral,
		SubresourceRange: vk.ImageSubresourceRange{AspectMask: vk.ImageAspectColorBit, LevelCount: 1, LayerCount: 1},
	}}))
	colour := vk.ImageSubresourceLayers{AspectMask: vk.ImageAspectColorBit, LayerCount: 1}
	write := vk.CopyMemoryToImageInfo{DstImage: image, DstImageLayout: vk.ImageLayoutGeneral}
	var want []byte
	for y := range rows {
		row := bytes.Repeat([]byte{byte(y), byte(y >> 8)}, 2)
		want = append(want, row...)
		write.Regions = append(write.Regions, vk.MemoryToImageCopy{
			HostPointer: row, ImageSubresource: colour, ImageOffset: vk.Offset3D{Y: int32(y)},
			ImageExtent: vk.Extent3D{Width: 4, Height: 1, Depth: 1},
		})
	}
	require.NoError(t, table.CopyMemoryToImage(write))
	runtime.GC()

	got := make([]byte, len(want))
	require.NoError(t, table.CopyImageToMemory(vk.CopyImageToMemoryInfo{
		SrcImage: image, SrcImageLayout: vk.ImageLayoutGeneral,
		Regions: []vk.ImageToMemoryCopy{
			{HostPointer: got, ImageSubresource: colour, ImageExtent: vk.Extent3D{Width: 4, Height: rows, Depth: 1}},
		},
	}))
	assert.Equal(t, want, got)
}
