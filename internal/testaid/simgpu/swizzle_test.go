package simgpu_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

const memcpy = vk.HostImageCopyMemcpy

func (r *rig) memcpySize(image vk.Image, where vk.ImageSubresourceLayers) int {
	layout := vk.SubresourceLayout2{SubresourceHostMemcpySize: &vk.SubresourceHostMemcpySize{}}
	require.NoError(r.t, r.GetImageSubresourceLayout2(image, vk.ImageSubresource2{ImageSubresource: vk.ImageSubresource{
		AspectMask: where.AspectMask, MipLevel: where.MipLevel, ArrayLayer: where.BaseArrayLayer,
	}}, &layout))
	return int(layout.SubresourceHostMemcpySize.Size * uint64(where.LayerCount))
}

func TestMemcpyDataIsAPermutation(t *testing.T) {
	for _, c := range []struct {
		format             vk.Format
		aspect             vk.ImageAspectFlags
		side, mip, layers  uint32
		copiedSide, packed int
	}{
		{rgba, vk.ImageAspectColorBit, 32, 3, 1, 4, 64},
		{rgba, vk.ImageAspectColorBit, 8, 0, 4, 8, 1024},
		{vk.FormatBC1RGBAUnormBlock, vk.ImageAspectColorBit, 42, 1, 2, 21, 2 * 6 * 6 * 8},
		{vk.FormatD16Unorm, vk.ImageAspectDepthBit, 3, 0, 1, 3, 18},
		{vk.FormatG8B8R82Plane420Unorm, vk.ImageAspectPlane1Bit, 6, 0, 1, 3, 18},
	} {
		t.Run(c.format.String(), func(t *testing.T) {
			p := simgpu.NVIDIA()
			p.Padding = 0
			r := newRig(t, p)
			if r.features(c.format)&vk.FormatFeature2HostImageTransferBit == 0 {
				t.Skip("the driver has no host transfer for this format")
			}
			info := imageInfo(c.side, hostUsage)
			info.Format = c.format
			info.MipLevels = c.mip + 1
			info.ArrayLayers = c.layers
			where := vk.ImageSubresourceLayers{AspectMask: c.aspect, MipLevel: c.mip, LayerCount: c.layers}
			from := r.hostImage(info)
			to := r.hostImage(info)
			texels := noise(c.packed)
			side := uint32(c.copiedSide)
			require.Equal(t, c.packed, r.memcpySize(from, where))

			require.NoError(t, r.write(from, 0, where, side, texels))
			swizzled := r.read(from, memcpy, where, side, make([]byte, c.packed))
			assert.NotEqual(t, texels, swizzled)
			assert.Equal(t, slices.Sorted(slices.Values(texels)), slices.Sorted(slices.Values(swizzled)))
			require.NoError(t, r.write(to, memcpy, where, side, swizzled))
			assert.Equal(t, texels, r.read(to, 0, where, side, make([]byte, c.packed)))
		})
	}
}

func TestMemcpyDataSuitsOnlyItsUUIDAndUsage(t *testing.T) {
	texels := noise(1024)
	r := newRig(t, simgpu.NVIDIA())
	image := r.hostImage(imageInfo(16, hostUsage))
	require.NoError(t, r.write(image, 0, level(0), 16, texels))
	saved := r.read(image, memcpy, level(0), 16, make([]byte, r.memcpySize(image, level(0))))
	load := func(p simgpu.Profile, usage vk.ImageUsageFlags) []byte {
		r := newRig(t, p)
		image := r.hostImage(imageInfo(16, usage))
		require.NoError(t, r.write(image, memcpy, level(0), 16, saved))
		return r.read(image, 0, level(0), 16, make([]byte, len(texels)))
	}
	updated := simgpu.NVIDIA()
	updated.LayoutUUID[15]++
	assert.Equal(t, texels, load(simgpu.NVIDIA(), hostUsage))
	assert.NotEqual(t, texels, load(updated, hostUsage))
	assert.NotEqual(t, texels, load(simgpu.NVIDIA(), hostUsage|vk.ImageUsageStorageBit))
}

func TestPadding(t *testing.T) {
	const texel, untouched = 1, 2
	export := func(r *rig, image vk.Image, mip uint32) []byte {
		side := uint32(8) >> mip
		require.NoError(t, r.write(image, 0, level(mip), side, bytes.Repeat([]byte{texel}, 256)))
		return r.read(image, memcpy, level(mip), side, bytes.Repeat([]byte{untouched}, r.memcpySize(image, level(mip))))
	}
	info := imageInfo(8, hostUsage)
	info.MipLevels = 2

	r := newRig(t, simgpu.NVIDIA())
	data := export(r, r.hostImage(info), 0)
	assert.Len(t, data, 256+64)
	assert.Equal(t, 64, bytes.Count(data, []byte{untouched}))

	r = newRig(t, simgpu.RADV())
	image := r.hostImage(info)
	assert.Equal(t, 64, bytes.Count(export(r, image, 0), []byte{simgpu.StaleByte}))
	require.NoError(t, r.write(image, memcpy, level(0), 8, make([]byte, 256+64)))
	assert.Equal(t, 64, bytes.Count(export(r, image, 0), []byte{0}), "a memcpy-flag copy clears the padding")
	assert.Equal(t, 64, bytes.Count(export(r, image, 1), []byte{simgpu.StaleByte}), "but only its own")
}
