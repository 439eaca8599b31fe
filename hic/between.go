package hic

import "github.com/vkhic/vkhic/vk"

// maxRegionsWithin bounds the pairs that a copy within one image compares.
const maxRegionsWithin = 1 << 12

// CopyToImage copies regions to dst by vkCopyImageToImage. The two images must have the same description, and may be
// one image if no source overlaps a destination; then the limit is 4096 regions. As in [Region], a zero aspect means
// the format's own, here depth and stencil together, and a zero layer count means 1. If any region is refused, none
// is copied.
func (im *Image) CopyToImage(
	layout vk.ImageLayout, dst *Image, dstLayout vk.ImageLayout, flags vk.HostImageCopyFlags, regions ...vk.ImageCopy2,
) error {
	if err := im.enter(); err != nil {
		return err
	}
	d := im.device
	defer d.leave()
	info := betweenSource.info
	switch {
	case dst == nil || dst.device == nil:
		return errNoImage
	case dst.device.table.Handle() != d.table.Handle():
		return broken(info+"-commonparent", "the images belong to two devices, and must belong to one")
	case dst.desc != im.desc:
		return broken(info+"-srcImage-09069",
			"the images must be created alike, but the source is %+v and the destination %+v", im.desc, dst.desc)
	}
	if err := im.checkCall(betweenSource, flags, len(regions)); err != nil {
		return err
	}
	if err := d.sources.check(layout, info, "srcImageLayout", betweenSource.layout); err != nil {
		return err
	}
	if err := d.destinations.check(dstLayout, info, "dstImageLayout", betweenDestination.layout); err != nil {
		return err
	}

	// A region of both depth and stencil becomes two copies, since the rules and the driver check take one aspect.
	copies := make([]vk.ImageCopy2, 0, 2)
	for i, r := range regions {
		first := len(copies)
		copies = append(copies, r)
		if im.bothDepthAndStencil(r.SrcSubresource.AspectMask) && im.bothDepthAndStencil(r.DstSubresource.AspectMask) {
			copies = append(copies, r)
			for j, aspect := range [...]vk.ImageAspectFlags{vk.ImageAspectDepthBit, vk.ImageAspectStencilBit} {
				copies[first+j].SrcSubresource.AspectMask = aspect
				copies[first+j].DstSubresource.AspectMask = aspect
			}
		}
		for j := first; j < len(copies); j++ {
			if err := im.checkBetween(flags, &copies[j]); err != nil {
				return inItem(err, "region", i, len(regions))
			}
		}
	}
	if dst.handle == im.handle {
		if len(regions) > maxRegionsWithin {
			return invalid("there are %d regions, and the limit for a copy within one image is %d",
				len(regions), maxRegionsWithin)
		}
		if err := checkDisjoint(copies); err != nil {
			return err
		}
	}
	return im.copyBetweenWithCare(layout, dst, dstLayout, flags, copies)
}

// callBetween hands checked regions to the driver.
func (im *Image) callBetween(
	layout vk.ImageLayout, dst *Image, dstLayout vk.ImageLayout, flags vk.HostImageCopyFlags, copies ...vk.ImageCopy2,
) error {
	return im.device.table.CopyImageToImage(vk.CopyImageToImageInfo{
		Flags:          flags,
		SrcImage:       im.handle,
		SrcImageLayout: layout,
		DstImage:       dst.handle,
		DstImageLayout: dstLayout,
		Regions:        copies,
	})
}

func (im *Image) bothDepthAndStencil(aspect vk.ImageAspectFlags) bool {
	return im.format.aspects == depthStencil && (aspect == 0 || aspect == depthStencil)
}

// checkBetween fills in the defaults of a copy between two images like im, and checks it.
func (im *Image) checkBetween(flags vk.HostImageCopyFlags, r *vk.ImageCopy2) error {
	src, dst := &r.SrcSubresource, &r.DstSubresource
	// CopyToImage has split each region that has depth and stencil on both sides, so this finds them on one side only.
	sameAspect := src.AspectMask != 0 && src.AspectMask == dst.AspectMask
	if !sameAspect && (im.bothDepthAndStencil(src.AspectMask) || im.bothDepthAndStencil(dst.AspectMask)) {
		return aspectMismatch(src.AspectMask, dst.AspectMask)
	}
	if err := im.checkSubresource(betweenSource, src); err != nil {
		return err
	}
	if err := im.checkSubresource(betweenDestination, dst); err != nil {
		return err
	}
	// Later versions lift these two rules for copies between unlike images. Between like ones, a mismatch still has no
	// meaning and would overrun the smaller side, except from one plane to another with texels of the same size.
	if src.AspectMask != dst.AspectMask {
		isPlane := src.AspectMask&planes != 0
		sameSize := im.format.block(src.AspectMask).Size == im.format.block(dst.AspectMask).Size
		if !isPlane || !sameSize {
			return aspectMismatch(src.AspectMask, dst.AspectMask)
		}
	}
	if src.LayerCount != dst.LayerCount {
		return broken("VkImageCopy2-apiVersion-07941",
			"the source has %d layers and the destination %d, and they must match", src.LayerCount, dst.LayerCount)
	}
	if err := im.checkBox(betweenSource, flags, src, r.SrcOffset, r.Extent); err != nil {
		return err
	}
	return im.checkBox(betweenDestination, flags, dst, r.DstOffset, r.Extent)
}

func aspectMismatch(src, dst vk.ImageAspectFlags) error {
	return broken("VkImageCopy2-apiVersion-07940",
		"the source aspect is %v and the destination's %v, and they must match, or be planes with texels of one size",
		src, dst)
}

// checkDisjoint refuses a copy within one image that reads texels which it also writes: drivers use memcpy.
func checkDisjoint(copies []vk.ImageCopy2) error {
	const complaint = "within one image, the source at %+v and the destination at %+v overlap in level %d, and must not"
	for i := range copies {
		for j := range copies {
			read, written := &copies[i], &copies[j]
			if overlaps(read, written) {
				return invalid(complaint, read.SrcOffset, written.DstOffset, read.SrcSubresource.MipLevel)
			}
		}
	}
	return nil
}

// overlaps reports whether the source of one region shares a texel with the destination of another.
func overlaps(read, written *vk.ImageCopy2) bool {
	src, dst := &read.SrcSubresource, &written.DstSubresource
	if src.AspectMask != dst.AspectMask || src.MipLevel != dst.MipLevel {
		return false
	}
	meet := func(a int64, aLength uint32, b int64, bLength uint32) bool {
		return a < b+int64(bLength) && b < a+int64(aLength)
	}
	return meet(int64(src.BaseArrayLayer), src.LayerCount, int64(dst.BaseArrayLayer), dst.LayerCount) &&
		meet(int64(read.SrcOffset.X), read.Extent.Width, int64(written.DstOffset.X), written.Extent.Width) &&
		meet(int64(read.SrcOffset.Y), read.Extent.Height, int64(written.DstOffset.Y), written.Extent.Height) &&
		meet(int64(read.SrcOffset.Z), read.Extent.Depth, int64(written.DstOffset.Z), written.Extent.Depth)
}
