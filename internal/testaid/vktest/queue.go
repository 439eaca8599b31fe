package vktest

import (
	"cmp"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// Barrier orders all earlier work before all later work and host access, and changes a whole image's layout.
func Barrier(device *hic.Device, commands vk.CommandBuffer, image vk.Image, format vk.Format, from, to vk.ImageLayout) {
	aspects := format.Aspects()
	if aspects&vk.ImageAspectPlane0Bit != 0 {
		aspects = vk.ImageAspectColorBit
	}
	const later = vk.AccessMemoryReadBit | vk.AccessMemoryWriteBit | vk.AccessHostReadBit | vk.AccessHostWriteBit
	device.Table().CmdPipelineBarrier(commands, vk.PipelineStageAllCommandsBit,
		vk.PipelineStageAllCommandsBit|vk.PipelineStageHostBit, 0,
		[]vk.MemoryBarrier{{SrcAccessMask: vk.AccessMemoryWriteBit, DstAccessMask: later}}, nil,
		[]vk.ImageMemoryBarrier{{
			SrcAccessMask: vk.AccessMemoryWriteBit, DstAccessMask: later, OldLayout: from, NewLayout: to,
			SrcQueueFamilyIndex: vk.QueueFamilyIgnored, DstQueueFamilyIndex: vk.QueueFamilyIgnored, Image: image,
			SubresourceRange: vk.ImageSubresourceRange{
				AspectMask: aspects,
				LevelCount: vk.RemainingMipLevels,
				LayerCount: vk.RemainingArrayLayers,
			},
		}})
}

// Write copies regions into an image through the graphics queue, and takes the whole image from one layout to another.
// Without [HasQueue] it and [Read] copy block by block on the host, so the image needs host-transfer usage.
func Write(t T, device *hic.Device, image vk.Image, format vk.Format, from, to vk.ImageLayout, regions ...hic.Region) {
	t.Helper()
	if !HasQueue() && from == to {
		writePieces(t, device, image, format, to, regions)
		return
	}
	buffer, copies := stage(t, device, format, regions)
	defer buffer.Destroy()
	Submit(t, device, func(commands vk.CommandBuffer) {
		Barrier(device, commands, image, format, from, vk.ImageLayoutTransferDstOptimal)
		device.Table().CmdCopyBufferToImage(commands, buffer.Handle, image, vk.ImageLayoutTransferDstOptimal, copies)
		Barrier(device, commands, image, format, vk.ImageLayoutTransferDstOptimal, to)
	})
}

// Read fills the regions' Data through the graphics queue. The whole image is in the given layout, before and after.
func Read(t T, device *hic.Device, image vk.Image, format vk.Format, layout vk.ImageLayout, regions ...hic.Region) {
	t.Helper()
	if !HasQueue() {
		readPieces(t, device, image, format, layout, regions)
		return
	}
	buffer, copies := stage(t, device, format, regions)
	defer buffer.Destroy()
	Submit(t, device, func(commands vk.CommandBuffer) {
		Barrier(device, commands, image, format, layout, vk.ImageLayoutTransferSrcOptimal)
		device.Table().CmdCopyImageToBuffer(commands, image, vk.ImageLayoutTransferSrcOptimal, buffer.Handle, copies)
		Barrier(device, commands, image, format, vk.ImageLayoutTransferSrcOptimal, layout)
	})
	for i, r := range regions {
		copy(r.Data, buffer.Data[copies[i].BufferOffset:])
	}
}

// stage puts the regions' Data in a new buffer.
func stage(t T, device *hic.Device, format vk.Format, regions []hic.Region) (Buffer, []vk.BufferImageCopy) {
	t.Helper()
	copies := make([]vk.BufferImageCopy, len(regions))
	size := 0
	for i, r := range regions {
		aspect := cmp.Or(r.Aspect, format.Aspects())
		block, ok := format.Block(aspect)
		require.True(t, ok, "%v is not one aspect of %v", aspect, format)
		alignment := 4 * int(block.Size)
		size = (size + alignment - 1) / alignment * alignment
		copies[i] = vk.BufferImageCopy{
			BufferOffset: uint64(size), BufferRowLength: r.RowLength, BufferImageHeight: r.ImageHeight,
			ImageSubresource: vk.ImageSubresourceLayers{
				AspectMask:     aspect,
				MipLevel:       r.Level,
				BaseArrayLayer: r.BaseLayer,
				LayerCount:     max(r.LayerCount, 1),
			},
			ImageOffset: r.Offset, ImageExtent: r.Extent,
		}
		size += len(r.Data)
	}
	buffer := NewBuffer(t, device, size)
	for i, r := range regions {
		copy(buffer.Data[copies[i].BufferOffset:], r.Data)
	}
	return buffer, copies
}
