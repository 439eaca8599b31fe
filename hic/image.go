package hic

import (
	"fmt"
	"math/bits"

	"github.com/vkhic/vkhic/vk"
)

// Image is an image's handle with the facts that its commands are checked against. It owns nothing and may be copied.
type Image struct {
	device *Device
	format *format
	trust  *trust // nil if its copies go to the driver without the driver check
	handle vk.Image
	desc   ImageDescription

	firstThinLevel uint32
}

// Image pairs an image of this device with the description that it was created with. It allocates, and calls the
// driver, only for the first image of its sort. The error matches [vk.ErrUnsupported] if host image copy is not usable.
func (d *Device) Image(handle vk.Image, desc ImageDescription) (Image, error) {
	if !d.enter() {
		return Image{}, errClosed
	}
	defer d.leave()
	// Without host image copy, describe has the more useful complaint.
	if handle == 0 && d.capabilities.HostImageCopy {
		return Image{}, invalid("the image handle is null")
	}
	im, err := d.describe(desc)
	if err != nil {
		return Image{}, err
	}
	im.handle = handle
	return im, nil
}

// describe returns an Image that lacks only its handle.
func (d *Device) describe(desc ImageDescription) (Image, error) {
	switch {
	case !d.capabilities.HostImageCopy:
		return Image{}, unsupported("%q has no host image copy, so copy through a queue, as package uploader does: %s",
			d.capabilities.Name, d.capabilities.Unavailable)
	case desc.Extent.Width == 0:
		return Image{}, broken("VkImageCreateInfo-extent-00944", "the width is 0, and must be at least 1")
	}
	desc.fillDefaults()
	f, err := d.checkDescription(&desc)
	if err != nil {
		return Image{}, err
	}
	return Image{
		device:         d,
		format:         f,
		trust:          d.trustFor(&desc, f),
		desc:           desc,
		firstThinLevel: firstThinLevel(&desc, f),
	}, nil
}

// enter is [Device.enter] for the image's device.
func (im *Image) enter() error {
	if im == nil || im.device == nil {
		return errNoImage
	}
	if !im.device.enter() {
		return errClosed
	}
	return nil
}

// usage returns the usage that governs an aspect.
func (im *Image) usage(aspect vk.ImageAspectFlags) vk.ImageUsageFlags {
	if aspect == vk.ImageAspectStencilBit && im.desc.StencilUsage != 0 {
		return im.desc.StencilUsage
	}
	return im.desc.Usage
}

// SubresourceLayout is where one aspect of one level and layer lies in an image's memory.
type SubresourceLayout struct {
	// These are in bytes, and Vulkan defines them for linear tiling only.
	Offset, Size, RowPitch, ArrayPitch, DepthPitch uint64
	// MemcpySize is the length of Data that a copy with [vk.HostImageCopyMemcpy] needs for this subresource. It is zero
	// without host-transfer usage.
	MemcpySize uint64
}

// SubresourceLayout calls vkGetImageSubresourceLayout2. An aspect of zero means the format's only one. Vulkan's
// rules leave no valid way to ask about a format that has both depth and stencil, so that is refused.
func (im *Image) SubresourceLayout(aspect vk.ImageAspectFlags, level, layer uint32) (SubresourceLayout, error) {
	if err := im.enter(); err != nil {
		return SubresourceLayout{}, err
	}
	defer im.device.leave()
	const command = "vkGetImageSubresourceLayout2-"
	has := im.format.aspects
	if aspect == 0 {
		aspect = has
	}
	switch {
	case bits.OnesCount32(uint32(aspect)) != 1 || aspect&has == 0:
		return SubresourceLayout{}, im.wrongAspect(im.layoutAspectRule(aspect), aspect)
	case has == depthStencil:
		const complaint = "Vulkan has no valid layout query for %v: " +
			"the aspect must be a single bit, yet hold both depth and stencil"
		return SubresourceLayout{}, broken(im.layoutAspectRule(aspect), complaint, im.desc.Format)
	case level >= im.desc.Levels:
		return SubresourceLayout{}, broken(command+"mipLevel-01716", "the level is %d, and the image's last is %d",
			level, im.desc.Levels-1)
	case layer >= im.desc.Layers:
		return SubresourceLayout{}, broken(command+"arrayLayer-01717", "the layer is %d, and the image's last is %d",
			layer, im.desc.Layers-1)
	}
	return im.subresourceLayout(aspect, level, layer)
}

// layoutAspectRule names the rule that a wrong aspect breaks.
func (im *Image) layoutAspectRule(aspect vk.ImageAspectFlags) string {
	const command = "vkGetImageSubresourceLayout2-"
	has := im.format.aspects
	switch {
	case aspect&^definedAspects != 0:
		return "VkImageSubresource-aspectMask-parameter"
	case bits.OnesCount32(uint32(aspect)) != 1:
		return command + "aspectMask-00997"
	case has&vk.ImageAspectDepthBit != 0 && aspect != vk.ImageAspectDepthBit:
		return command + "format-04462"
	case has&vk.ImageAspectStencilBit != 0:
		return command + "format-04463"
	case aspect&depthStencil != 0:
		return command + "format-04464"
	case has&planes != 0:
		return command + "tiling-08717"
	}
	return command + "format-08886"
}

func (im *Image) wrongAspect(vuid string, aspect vk.ImageAspectFlags) error {
	return broken(vuid, "the aspect is %v, and must be exactly one of those of %v: %v",
		aspect, im.desc.Format, im.format.aspects)
}

func (im *Image) subresourceLayout(aspect vk.ImageAspectFlags, level, layer uint32) (SubresourceLayout, error) {
	var memcpy vk.SubresourceHostMemcpySize
	hostTransfer := im.usage(aspect)&vk.ImageUsageHostTransferBit != 0
	answer := vk.SubresourceLayout2{SubresourceHostMemcpySize: linkIf(hostTransfer, &memcpy)}
	subresource := vk.ImageSubresource2{
		ImageSubresource: vk.ImageSubresource{AspectMask: aspect, MipLevel: level, ArrayLayer: layer},
	}
	if err := im.device.table.GetImageSubresourceLayout2(im.handle, subresource, &answer); err != nil {
		return SubresourceLayout{}, fmt.Errorf("hic: %w", err)
	}
	l := answer.SubresourceLayout
	return SubresourceLayout{
		Offset:     l.Offset,
		Size:       l.Size,
		RowPitch:   l.RowPitch,
		ArrayPitch: l.ArrayPitch,
		DepthPitch: l.DepthPitch,
		MemcpySize: memcpy.Size,
	}, nil
}
