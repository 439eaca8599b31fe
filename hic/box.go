package hic

import (
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

const (
	memoryPlanes vk.ImageAspectFlags = 0xf << 7 // of VK_EXT_image_drm_format_modifier

	definedAspects = vk.ImageAspectColorBit | depthStencil | vk.ImageAspectMetadataBit | planes | memoryPlanes
)

// side is one image of one copy command. The commands share their rules' numbers, and name them after their own structs
// and members.
type side struct {
	info, region               string
	image, subresource, offset string
	zeroExtent                 [3]string // the rules against an empty width, height and depth

	// These rules differ in number too.
	layout, memcpyPitch, hostPointer string
}

var (
	toImage = &side{
		info: "VkCopyMemoryToImageInfo", region: "VkMemoryToImageCopy",
		image: "dstImage", subresource: "imageSubresource", offset: "imageOffset",
		zeroExtent: [3]string{"imageExtent-06659", "imageExtent-06660", "imageExtent-06661"},
		layout:     "09060", memcpyPitch: "09393", hostPointer: "09061",
	}
	toMemory = &side{
		info: "VkCopyImageToMemoryInfo", region: "VkImageToMemoryCopy",
		image: "srcImage", subresource: "imageSubresource", offset: "imageOffset",
		zeroExtent: toImage.zeroExtent,
		layout:     "09065", memcpyPitch: "09394", hostPointer: "09066",
	}
	betweenSource = &side{
		info: "VkCopyImageToImageInfo", region: "VkImageCopy2",
		image: "srcImage", subresource: "srcSubresource", offset: "srcOffset",
		zeroExtent: [3]string{"extent-06668", "extent-06669", "extent-06670"},
		layout:     "09072",
	}
	betweenDestination = &side{
		info: "VkCopyImageToImageInfo", region: "VkImageCopy2",
		image: "dstImage", subresource: "dstSubresource", offset: "dstOffset",
		zeroExtent: betweenSource.zeroExtent,
		layout:     "09073",
	}
)

// rule names a rule of the command's info struct.
func (s *side) rule(member, number string) string { return s.info + "-" + member + "-" + number }

// checkCall applies the rules of a copy that do not depend on its regions.
func (im *Image) checkCall(s *side, flags vk.HostImageCopyFlags, regions int) error {
	switch {
	case flags&^vk.HostImageCopyMemcpy != 0:
		return broken(s.rule("flags", "parameter"), "the flags are %v, and must be 0 or %v",
			flags, vk.HostImageCopyMemcpy)
	case regions == 0:
		return broken(s.rule("regionCount", "arraylength"), "there are no regions, and a copy needs at least one")
	case regions > maxRegions:
		return invalid("there are %d regions, and the limit for one call is %d", regions, maxRegions)
	case im.desc.Flags&vk.ImageCreateSubsampledBitEXT != 0:
		return broken(s.rule(s.image, "07969"), "the image was created with %v, and cannot be copied",
			vk.ImageCreateSubsampledBitEXT)
	}
	return nil
}

// checkSubresource fills in the defaults of sub and checks it.
func (im *Image) checkSubresource(s *side, sub *vk.ImageSubresourceLayers) error {
	desc := &im.desc
	if sub.AspectMask == 0 {
		sub.AspectMask = im.format.aspects
	}
	aspect := sub.AspectMask
	severalAspects := aspect&(aspect-1) != 0
	if severalAspects || aspect&im.format.aspects == 0 {
		return im.wrongAspect(im.copyAspectRule(s, aspect), aspect)
	}
	if usage := im.usage(aspect); usage&vk.ImageUsageHostTransferBit == 0 {
		// The stencil has rules of its own: one for an image with a separate stencil usage, and one without.
		number := "09113"
		if aspect == vk.ImageAspectStencilBit {
			number = "09111"
			if desc.StencilUsage != 0 {
				number = "09112"
			}
		}
		return broken(s.rule(s.image, number), "the usage for %v is %v, and must include %v",
			aspect, usage, vk.ImageUsageHostTransferBit)
	}

	// Resolved here, so that it works without maintenance5.
	if sub.LayerCount == vk.RemainingArrayLayers && sub.BaseArrayLayer < desc.Layers {
		sub.LayerCount = desc.Layers - sub.BaseArrayLayer
	}
	sub.LayerCount = max(sub.LayerCount, 1)
	endLayer := uint64(sub.BaseArrayLayer) + uint64(sub.LayerCount) // which may not fit 32 bits
	switch {
	case sub.MipLevel >= desc.Levels:
		return broken(s.rule(s.subresource, "07967"), "the level is %d, and the image's last is %d",
			sub.MipLevel, desc.Levels-1)
	case endLayer <= uint64(desc.Layers):
		return nil
	case desc.Type == vk.ImageType3D:
		return broken(s.rule(s.image, "07983"),
			"the region has %d layers from layer %d, but a 3D image has only layer 0",
			sub.LayerCount, sub.BaseArrayLayer)
	}
	return broken(s.rule(s.subresource, "07968"), "the region has %d layers from layer %d, and the image's last is %d",
		sub.LayerCount, sub.BaseArrayLayer, desc.Layers-1)
}

// copyAspectRule names the rule that a wrong aspect breaks.
func (im *Image) copyAspectRule(s *side, aspect vk.ImageAspectFlags) string {
	const layers = "VkImageSubresourceLayers-aspectMask-"
	switch {
	case aspect&^definedAspects != 0:
		return layers + "parameter"
	case aspect&vk.ImageAspectMetadataBit != 0:
		return layers + "00168"
	case aspect&memoryPlanes != 0:
		return layers + "02247"
	case aspect&vk.ImageAspectColorBit != 0 && aspect&depthStencil != 0:
		return layers + "00167"
	case im.format.aspects&planes != 0:
		return s.rule(s.image, "07981")
	case aspect&^im.format.aspects != 0:
		return s.rule(s.subresource, "09105")
	}
	return s.region + "-aspectMask-09103"
}

// levelExtent returns the size of one aspect of a level, in that aspect's texels.
func (im *Image) levelExtent(block *vk.TexelBlock, level uint32) vk.Extent3D {
	e := im.desc.Extent
	if block.WidthDivisor > 1 {
		// No plane is halved in height unless it is halved in width too.
		e.Width /= block.WidthDivisor
		e.Height /= block.HeightDivisor
	}
	return vk.Extent3D{Width: max(e.Width>>level, 1), Height: max(e.Height>>level, 1), Depth: max(e.Depth>>level, 1)}
}

// checkBox checks a box of texels within a subresource that has passed checkSubresource.
func (im *Image) checkBox(
	s *side, flags vk.HostImageCopyFlags, sub *vk.ImageSubresourceLayers, offset vk.Offset3D, extent vk.Extent3D,
) error {
	block := im.format.block(sub.AspectMask)
	size := im.levelExtent(block, sub.MipLevel)
	if !fits(offset.X, extent.Width, size.Width, block.Width) ||
		!fits(offset.Y, extent.Height, size.Height, block.Height) ||
		!fits(offset.Z, extent.Depth, size.Depth, block.Depth) {
		return im.boxError(s, sub, offset, extent)
	}
	switch {
	case flags&vk.HostImageCopyMemcpy == 0:
	case offset != vk.Offset3D{}:
		return broken(s.rule(s.offset, "09114"), "the offset is %d,%d,%d, and must be 0 with the memcpy flag",
			offset.X, offset.Y, offset.Z)
	case extent != size:
		return broken(s.rule(s.image, "09115"),
			"the extent is %s, and must be all of level %d, %s, with the memcpy flag",
			extentText(extent), sub.MipLevel, extentText(size))
	}
	return nil
}

// fits checks one axis of a box, in texels. It is one expression so that it is inlined.
func fits(offset int32, length, size, block uint32) bool {
	return length > 0 &&
		blocks.Axis{Start: int64(offset), Length: int64(length), Side: int64(size), Block: block}.Fits()
}

// gridOf measures one layer of a box.
func gridOf(block *vk.TexelBlock, e vk.Extent3D) blocks.Grid {
	return blocks.Grid{
		RowBytes: int64(blocks.Count(e.Width, block.Width)) * int64(block.Size),
		Rows:     int64(blocks.Count(e.Height, block.Height)),
		Slices:   int64(e.Depth),
	}
}

// paddedGrid is gridOf with the padding that a row length and an image height add.
func paddedGrid(block *vk.TexelBlock, e vk.Extent3D, rowLength, imageHeight uint32) blocks.Grid {
	// Each of the two is either zero or at least the box's own.
	e.Width = max(e.Width, rowLength)
	e.Height = max(e.Height, imageHeight)
	return gridOf(block, e)
}

// boxError explains a box that does not fit.
func (im *Image) boxError(s *side, sub *vk.ImageSubresourceLayers, offset vk.Offset3D, extent vk.Extent3D) error {
	block := im.format.block(sub.AspectMask)
	size := im.levelExtent(block, sub.MipLevel)
	axes := [3]struct {
		name, dimension        string
		offset                 int32
		length, size, block    uint32
		flat                   bool // the image's type lacks this axis
		flatRule, boundsRule   string
		offsetRule, lengthRule string // for whole blocks
	}{
		{
			name: "x", dimension: "width",
			offset: offset.X, length: extent.Width, size: size.Width, block: block.Width,
			boundsRule: s.rule(s.subresource, "07971"), offsetRule: "07274", lengthRule: "00207",
		},
		{
			name: "y", dimension: "height",
			offset: offset.Y, length: extent.Height, size: size.Height, block: block.Height,
			flat: im.desc.Type == vk.ImageType1D, flatRule: "07979",
			boundsRule: s.rule(s.subresource, "07972"), offsetRule: "07275", lengthRule: "00208",
		},
		{
			name: "z", dimension: "depth",
			offset: offset.Z, length: extent.Depth, size: size.Depth, block: block.Depth,
			flat: im.desc.Type != vk.ImageType3D, flatRule: "07980",
			boundsRule: s.rule(s.offset, "09104"), offsetRule: "07276", lengthRule: "00209",
		},
	}
	// Find the first axis that does not fit. If x and y do, it must be z.
	i := 0
	for i < 2 && fits(axes[i].offset, axes[i].length, axes[i].size, axes[i].block) {
		i++
	}
	a := axes[i]
	switch {
	case a.length == 0:
		return broken(s.region+"-"+s.zeroExtent[i], "the region's %s is 0, and must be at least 1", a.dimension)
	case a.flat:
		return broken(s.rule(s.image, a.flatRule), "the region has %s %d at %s = %d, but %v takes only %[1]s 1 at 0",
			a.dimension, a.length, a.name, a.offset, im.desc.Type)
	case a.offset < 0 || int64(a.offset)+int64(a.length) > int64(a.size):
		const complaint = "the region has %s %d at %s = %d, and must lie within level %d, whose %[1]s is %[6]d"
		return broken(a.boundsRule, complaint, a.dimension, a.length, a.name, a.offset, sub.MipLevel, a.size)
	case uint32(a.offset)%a.block != 0:
		return broken(s.rule(s.image, a.offsetRule),
			"the offset's %s is %d, and must be a multiple of %d, the block %s of %v",
			a.name, a.offset, a.block, a.dimension, im.desc.Format)
	default:
		const complaint = "the region's %s is %d, and must be a multiple of %d, the block %[1]s of %[4]v, " +
			"or reach the level's edge at %d"
		return broken(s.rule(s.image, a.lengthRule), complaint, a.dimension, a.length, a.block, im.desc.Format, a.size)
	}
}
