package vk_test

import (
	"errors"
	"fmt"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

func TestTexelBlocks(t *testing.T) {
	block := func(size, width, height, widthDivisor, heightDivisor uint32) vk.TexelBlock {
		return vk.TexelBlock{
			Size:          size,
			Width:         width,
			Height:        height,
			Depth:         1,
			WidthDivisor:  widthDivisor,
			HeightDivisor: heightDivisor,
		}
	}
	for _, c := range []struct {
		format vk.Format
		aspect vk.ImageAspectFlags
		want   vk.TexelBlock
	}{
		{vk.FormatR32G32B32Sfloat, vk.ImageAspectColorBit, block(12, 1, 1, 1, 1)},
		{vk.FormatBC1RGBUnormBlock, vk.ImageAspectColorBit, block(8, 4, 4, 1, 1)},
		{vk.FormatASTC10x5SRGBBlock, vk.ImageAspectColorBit, block(16, 10, 5, 1, 1)},
		{vk.FormatG8B8G8R8422Unorm, vk.ImageAspectColorBit, block(4, 2, 1, 1, 1)},
		{vk.FormatD16UnormS8Uint, vk.ImageAspectDepthBit, block(2, 1, 1, 1, 1)},
		{vk.FormatD24UnormS8Uint, vk.ImageAspectDepthBit, block(4, 1, 1, 1, 1)},
		{vk.FormatD32SfloatS8Uint, vk.ImageAspectDepthBit, block(4, 1, 1, 1, 1)},
		{vk.FormatD32SfloatS8Uint, vk.ImageAspectStencilBit, block(1, 1, 1, 1, 1)},
		{vk.FormatG8B8R82Plane420Unorm, vk.ImageAspectPlane0Bit, block(1, 1, 1, 1, 1)},
		{vk.FormatG8B8R82Plane420Unorm, vk.ImageAspectPlane1Bit, block(2, 1, 1, 2, 2)},
		{vk.FormatG16B16R163Plane422Unorm, vk.ImageAspectPlane2Bit, block(2, 1, 1, 2, 1)},
		{vk.FormatG8B8R82Plane420Unorm, vk.ImageAspectPlane2Bit, vk.TexelBlock{}},
		{vk.FormatG8B8R82Plane420Unorm, vk.ImageAspectColorBit, vk.TexelBlock{}},
		{vk.FormatD32SfloatS8Uint, vk.ImageAspectDepthBit | vk.ImageAspectStencilBit, vk.TexelBlock{}},
		{vk.FormatUndefined, vk.ImageAspectColorBit, vk.TexelBlock{}},
	} {
		got, ok := c.format.Block(c.aspect)
		assert.Equal(t, c.want, got, "%v %v", c.format, c.aspect)
		assert.Equal(t, c.want.Size != 0, ok)
	}
}

func TestEveryFormatHasANameAndBlocks(t *testing.T) {
	require.Greater(t, len(vk.Formats()), 240)
	for _, format := range vk.Formats() {
		assert.Regexp(t, "^VK_FORMAT_", format.String())
		require.NotZero(t, format.Aspects(), format)
		for rest := format.Aspects(); rest != 0; rest &= rest - 1 {
			block, _ := format.Block(rest & -rest)
			assert.NotZero(t,
				block.Size*block.Width*block.Height*block.Depth*block.WidthDivisor*block.HeightDivisor, format)
		}
	}
}

func TestNamesKeepUnknownValues(t *testing.T) {
	assert.Equal(t, "VkImageLayout(12345)", vk.ImageLayout(12345).String())
	assert.Equal(t, "VK_IMAGE_USAGE_SAMPLED_BIT|0x80000000", (vk.ImageUsageSampledBit | 1<<31).String())
	assert.Equal(t, "1.4.305", (vk.Version14 + 305).String())
}

func TestResultsSortIntoKinds(t *testing.T) {
	kinds := map[vk.Result]error{
		vk.ErrorOutOfDeviceMemory: vk.ErrOutOfMemory, vk.ErrorDeviceLost: vk.ErrDeviceLost,
		vk.ErrorFormatNotSupported: vk.ErrUnsupported, vk.ErrorUnknown: vk.ErrUnsupported,
		vk.ErrorValidationFailedEXT: vk.ErrInvalidArgument,
	}
	for result, want := range kinds {
		for _, kind := range kinds {
			matches := kind == want //nolint:errorlint // identity is meant
			assert.Equal(t, matches, errors.Is(result, kind), "%v is %v", result, kind)
		}
	}
}

func TestCastChecksSizeAndKind(t *testing.T) {
	type foreign *struct{ _ byte }
	object := new(struct{ _ byte })
	device, err := vk.Cast[vk.Device](foreign(object))
	require.NoError(t, err)
	assert.Equal(t, vk.Device(unsafe.Pointer(object)), device)
	back, err := vk.Cast[foreign](device)
	require.NoError(t, err)
	assert.Equal(t, foreign(object), back)

	_, err = vk.Cast[uint32](vk.Image(1))
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
	_, err = vk.Cast[float64](vk.Image(1))
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)

	assert.Equal(t, device, vk.MustCast[vk.Device](back))
	assert.PanicsWithError(t, err.Error(), func() { vk.MustCast[float64](vk.Image(1)) })
}

func ExampleFormat_Block() {
	format := vk.FormatASTC10x5SRGBBlock
	block, _ := format.Block(vk.ImageAspectColorBit)
	fmt.Printf("%v: %d bytes for %dx%d texels\n", format, block.Size, block.Width, block.Height)
	// Output: VK_FORMAT_ASTC_10x5_SRGB_BLOCK: 16 bytes for 10x5 texels
}

func ExampleCast() {
	type engineImage uint64 // another binding's handle type
	image, err := vk.Cast[vk.Image](engineImage(42))
	fmt.Println(image, err)
	// Output: 42 <nil>
}
