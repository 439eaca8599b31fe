package hic_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

const (
	d32s8       = vk.FormatD32SfloatS8Uint
	memoryPlane = vk.ImageAspectFlags(1 << 7)
	noAspect    = vk.ImageAspectFlags(1 << 20)
	unlisted    = vk.ImageLayoutTransferDstOptimal
	notEnabled  = vk.ImageLayoutPresentSrcKHR
)

// breach is the outcome of a call that breaks one rule.
type breach struct {
	vuid string
	err  error
}

func with(desc hic.ImageDescription, change func(*hic.ImageDescription)) hic.ImageDescription {
	change(&desc)
	return desc
}

var (
	plain       = flat(rgba8, 8, 8, 2, 2)
	blocks      = flat(bc1, 16, 16, 1, 1)
	combined    = flat(d32s8, 8, 8, 1, 1)
	planar      = flat(nv12, 8, 8, 1, 1)
	withoutHost = func(d *hic.ImageDescription) { d.Usage = queueUsage }
	one         = extent(1, 1, 1)
)

// regionBreaches apply to all three copies. A VUID's verbs stand for the info struct, and for its image, subresource
// and offset members.
var regionBreaches = []struct {
	vuid   string
	desc   hic.ImageDescription
	flags  vk.HostImageCopyFlags
	region hic.Region
}{
	{"%[1]s-%[2]s-09111", with(combined, withoutHost), 0, hic.Region{Aspect: stencil, Extent: one}},
	{
		"%[1]s-%[2]s-09112",
		with(combined, func(d *hic.ImageDescription) { d.StencilUsage = queueUsage }),
		0,
		hic.Region{Aspect: stencil, Extent: one},
	},
	{"%[1]s-%[2]s-09113", with(plain, withoutHost), 0, hic.Region{Extent: one}},
	{
		"%[1]s-%[2]s-07969",
		with(plain, func(d *hic.ImageDescription) { d.Flags = vk.ImageCreateSubsampledBitEXT }),
		0,
		hic.Region{Extent: one},
	},
	{"%[1]s-%[4]s-09114", plain, memcpy, hic.Region{Offset: vk.Offset3D{X: 1}, Extent: one}},
	{"%[1]s-%[2]s-09115", plain, memcpy, hic.Region{Extent: one}},
	{"%[1]s-%[3]s-07967", plain, 0, hic.Region{Level: 2, Extent: one}},
	{"%[1]s-%[3]s-07968", plain, 0, hic.Region{BaseLayer: 1, LayerCount: 2, Extent: one}},
	{"%[1]s-%[3]s-07968", plain, 0, hic.Region{BaseLayer: 1<<32 - 1, Extent: one}},
	{"%[1]s-%[3]s-07968", plain, 0, hic.Region{BaseLayer: 2, LayerCount: vk.RemainingArrayLayers, Extent: one}},
	{"%[1]s-%[3]s-07971", plain, 0, hic.Region{Offset: vk.Offset3D{X: -1}, Extent: one}},
	{"%[1]s-%[3]s-07971", plain, 0, hic.Region{Offset: vk.Offset3D{X: 1}, Extent: extent(1<<32-1, 1, 1)}},
	{"%[1]s-%[3]s-07971", planar, 0, hic.Region{Aspect: plane1, Extent: extent(5, 4, 1)}},
	{"%[1]s-%[3]s-07972", plain, 0, hic.Region{Level: 1, Extent: extent(4, 5, 1)}},
	{"%[1]s-%[4]s-09104", volume(rgba8, 4, 4, 4, 1), 0, hic.Region{Offset: vk.Offset3D{Z: 4}, Extent: one}},
	{
		"%[1]s-%[2]s-07979",
		with(flat(rgba8, 8, 1, 1, 1), func(d *hic.ImageDescription) { d.Type = vk.ImageType1D }),
		0,
		hic.Region{Extent: extent(1, 2, 1)},
	},
	{"%[1]s-%[2]s-07980", plain, 0, hic.Region{Extent: extent(1, 1, 2)}},
	{"%[1]s-%[2]s-07274", blocks, 0, hic.Region{Offset: vk.Offset3D{X: 2}, Extent: extent(4, 4, 1)}},
	{"%[1]s-%[2]s-07275", blocks, 0, hic.Region{Offset: vk.Offset3D{Y: 2}, Extent: extent(4, 4, 1)}},
	{"%[1]s-%[2]s-00207", blocks, 0, hic.Region{Extent: extent(3, 4, 1)}},
	{"%[1]s-%[2]s-00208", blocks, 0, hic.Region{Extent: extent(4, 3, 1)}},
	{"%[1]s-%[3]s-09105", plain, 0, hic.Region{Aspect: depth, Extent: one}},
	{"%[1]s-%[2]s-07981", planar, 0, hic.Region{Aspect: plane2, Extent: one}},
	{"%[1]s-%[2]s-07981", planar, 0, hic.Region{Extent: one}},
	{"%[1]s-%[2]s-07983", volume(rgba8, 4, 4, 4, 1), 0, hic.Region{LayerCount: 2, Extent: one}},
	{"%[1]s-flags-parameter", plain, 2, hic.Region{Extent: one}},
}

type breacher struct {
	t      *testing.T
	device *hic.Device
	actual *hic.Device
	found  []breach
}

func (b *breacher) add(vuid string, err error) {
	b.found = append(b.found, breach{vuid: vuid, err: err})
}

func (b *breacher) image(desc hic.ImageDescription) *hic.Image {
	image, err := b.device.Image(1, desc)
	require.NoError(b.t, err)
	return &image
}

// breaches breaks every rule that hic refuses, on devices that cannot reach a driver.
func breaches(t *testing.T, actual *hic.Device) []breach {
	b := &breacher{t: t, device: hic.Pretend(hic.Features{}), actual: actual}
	b.withMemory((*hic.Image).CopyFromMemory, "VkCopyMemoryToImageInfo", "VkMemoryToImageCopy", "dstImage", "09060",
		"09393", "09061")
	b.withMemory((*hic.Image).CopyToMemory, "VkCopyImageToMemoryInfo", "VkImageToMemoryCopy", "srcImage", "09065",
		"09394", "09066")
	b.betweenImages()
	b.layouts()
	b.transitions()
	b.device = hic.Pretend(hic.Features{SeparateDepthStencilLayouts: true})
	b.add("VkHostImageLayoutTransitionInfo-image-03319",
		b.image(combined).Transition(undefined, general, vk.ImageSubresourceRange{AspectMask: color}))
	return b.found
}

type memoryCopy func(*hic.Image, vk.ImageLayout, vk.HostImageCopyFlags, ...hic.Region) error

func (b *breacher) withMemory(call memoryCopy, info, region, image, layoutRule, memcpyRule, lengthRule string) {
	try := func(vuid string, desc hic.ImageDescription, flags vk.HostImageCopyFlags, r hic.Region) {
		r.Data = make([]byte, 255)
		b.add(vuid, call(b.image(desc), general, flags, r))
	}
	for _, c := range regionBreaches {
		try(fmt.Sprintf(c.vuid, info, image, "imageSubresource", "imageOffset"), c.desc, c.flags, c.region)
	}
	all := plain.Extent
	try(info+"-"+image+"-07973", with(plain, func(d *hic.ImageDescription) { d.Samples = 4 }), 0,
		hic.Region{Extent: one})
	try(info+"-memoryRowLength-09106", blocks, 0, hic.Region{RowLength: 6, Extent: extent(4, 4, 1)})
	try(info+"-memoryImageHeight-09107", blocks, 0, hic.Region{ImageHeight: 6, Extent: extent(4, 4, 1)})
	try(info+"-memoryRowLength-09108", plain, 0, hic.Region{RowLength: 1 << 29, Extent: one})
	try(info+"-flags-"+memcpyRule, plain, memcpy, hic.Region{RowLength: 8, Extent: all})
	try(region+"-pHostPointer-"+lengthRule, plain, 0, hic.Region{Extent: all})
	// These sizes are 2^32 + 4 and 2^64 + 4, and so 4 where they wrap.
	try(region+"-pHostPointer-"+lengthRule, plain, 0, hic.Region{RowLength: 1 << 28, Extent: extent(1, 5, 1)})
	try(region+"-pHostPointer-"+lengthRule, flat(rgba8, 1, 1, 1, 9), 0, hic.Region{
		RowLength: 1 << 28, ImageHeight: 1 << 31, LayerCount: 9, Extent: one,
	})
	try(region+"-memoryRowLength-09101", plain, 0, hic.Region{RowLength: 7, Extent: all})
	try(region+"-memoryImageHeight-09102", plain, 0, hic.Region{ImageHeight: 7, Extent: all})
	try(region+"-aspectMask-09103", combined, 0, hic.Region{Extent: one})
	try(region+"-imageExtent-06659", plain, 0, hic.Region{Extent: extent(0, 1, 1)})
	try(region+"-imageExtent-06660", plain, 0, hic.Region{Extent: extent(1, 0, 1)})
	try(region+"-imageExtent-06661", plain, 0, hic.Region{Extent: extent(1, 1, 0)})
	for rule, aspect := range map[string]vk.ImageAspectFlags{
		"00167": color | depth, "00168": vk.ImageAspectMetadataBit, "02247": memoryPlane, "parameter": noAspect,
	} {
		try("VkImageSubresourceLayers-aspectMask-"+rule, plain, 0, hic.Region{Aspect: aspect, Extent: one})
	}
	valid := hic.Region{Data: make([]byte, 4), Extent: one}
	b.add(info+"-"+image+"Layout-"+layoutRule, call(b.image(plain), unlisted, 0, valid))
	b.add(info+"-"+image+"Layout-parameter", call(b.image(plain), notEnabled, 0, valid))
	b.add(info+"-regionCount-arraylength", call(b.image(plain), general, 0))
	require.ErrorIs(b.t, call(b.image(plain), general, 0, valid), vk.ErrUnsupported,
		"a valid call gets as far as the empty table")
}

func (b *breacher) betweenImages() {
	const info = "VkCopyImageToImageInfo"
	try := func(vuid string, desc hic.ImageDescription, flags vk.HostImageCopyFlags, regions ...vk.ImageCopy2) {
		b.add(vuid, b.image(desc).CopyToImage(general, b.image(desc), general, flags, regions...))
	}
	for _, c := range regionBreaches {
		try(fmt.Sprintf(c.vuid, info, "srcImage", "srcSubresource", "srcOffset"), c.desc, c.flags, copyOf(c.region))
	}

	// For a destination to be at fault, the same extent must be valid at the source.
	type sub = vk.ImageSubresourceLayers
	line := with(flat(rgba8, 8, 1, 1, 1), func(d *hic.ImageDescription) { d.Type = vk.ImageType1D })
	ragged := flat(bc1, 7, 7, 1, 1)
	cube := volume(rgba8, 4, 4, 4, 1)
	block := extent(4, 4, 1)
	try(info+"-dstOffset-09114", plain, memcpy, vk.ImageCopy2{
		SrcSubresource: sub{MipLevel: 1}, DstOffset: vk.Offset3D{X: 1}, Extent: block,
	})
	try(info+"-dstImage-09115", plain, memcpy, vk.ImageCopy2{SrcSubresource: sub{MipLevel: 1}, Extent: block})
	try(info+"-dstSubresource-07967", plain, 0, vk.ImageCopy2{DstSubresource: sub{MipLevel: 2}, Extent: one})
	try(info+"-dstSubresource-07968", plain, 0, vk.ImageCopy2{DstSubresource: sub{BaseArrayLayer: 2}, Extent: one})
	try(info+"-dstSubresource-07971", plain, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{X: 8}, Extent: one})
	try(info+"-dstSubresource-07972", plain, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{Y: -1}, Extent: one})
	try(info+"-dstOffset-09104", cube, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{Z: 4}, Extent: one})
	try(info+"-dstImage-07979", line, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{Y: 1}, Extent: one})
	try(info+"-dstImage-07980", plain, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{Z: 1}, Extent: one})
	try(info+"-dstImage-07274", blocks, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{X: 1}, Extent: block})
	try(info+"-dstImage-07275", blocks, 0, vk.ImageCopy2{DstOffset: vk.Offset3D{Y: 1}, Extent: block})
	try(info+"-dstImage-00207", ragged, 0, vk.ImageCopy2{SrcOffset: vk.Offset3D{X: 4}, Extent: extent(3, 4, 1)})
	try(info+"-dstImage-00208", ragged, 0, vk.ImageCopy2{SrcOffset: vk.Offset3D{Y: 4}, Extent: extent(4, 3, 1)})
	try(info+"-dstSubresource-09105", plain, 0, vk.ImageCopy2{DstSubresource: sub{AspectMask: depth}, Extent: one})
	try(info+"-dstImage-07981", planar, 0, vk.ImageCopy2{
		SrcSubresource: sub{AspectMask: plane0}, DstSubresource: sub{AspectMask: color}, Extent: one,
	})
	try(info+"-dstImage-07983", cube, 0, vk.ImageCopy2{DstSubresource: sub{BaseArrayLayer: 1}, Extent: one})
	depthToStencil := vk.ImageCopy2{
		SrcSubresource: sub{AspectMask: depth}, DstSubresource: sub{AspectMask: stencil}, Extent: one,
	}
	stencilToDepth := vk.ImageCopy2{
		SrcSubresource: sub{AspectMask: stencil}, DstSubresource: sub{AspectMask: depth}, Extent: one,
	}
	try(info+"-dstImage-09112", with(combined, func(d *hic.ImageDescription) { d.StencilUsage = queueUsage }), 0,
		depthToStencil)
	try(info+"-dstImage-09113",
		with(combined, func(d *hic.ImageDescription) { d.Usage, d.StencilUsage = queueUsage, hostUsage }), 0,
		stencilToDepth)

	try("VkImageCopy2-apiVersion-07940", combined, 0, depthToStencil)
	try("VkImageCopy2-apiVersion-07940", combined, 0, vk.ImageCopy2{
		DstSubresource: sub{AspectMask: depth}, Extent: one,
	})
	try("VkImageCopy2-apiVersion-07940", planar, 0, vk.ImageCopy2{
		SrcSubresource: sub{AspectMask: plane0}, DstSubresource: sub{AspectMask: plane1}, Extent: one,
	})
	try("VkImageCopy2-apiVersion-07941", plain, 0, vk.ImageCopy2{SrcSubresource: sub{LayerCount: 2}, Extent: one})
	try("VkImageCopy2-extent-06668", plain, 0, vk.ImageCopy2{Extent: extent(0, 1, 1)})
	try("VkImageCopy2-extent-06669", plain, 0, vk.ImageCopy2{Extent: extent(1, 0, 1)})
	try("VkImageCopy2-extent-06670", plain, 0, vk.ImageCopy2{Extent: extent(1, 1, 0)})
	try(info+"-regionCount-arraylength", plain, 0)

	image := b.image(plain)
	valid := vk.ImageCopy2{Extent: one}
	b.add(info+"-srcImage-09069", image.CopyToImage(general, b.image(blocks), general, 0, valid))
	b.add(info+"-commonparent", image.CopyToImage(general, hic.OnDevice(*image, b.actual), general, 0, valid))
	b.add(info+"-srcImageLayout-09072", image.CopyToImage(unlisted, image, general, 0, valid))
	b.add(info+"-dstImageLayout-09073", image.CopyToImage(general, image, unlisted, 0, valid))
	b.add(info+"-srcImageLayout-parameter", image.CopyToImage(notEnabled, image, general, 0, valid))
	b.add(info+"-dstImageLayout-parameter", image.CopyToImage(general, image, notEnabled, 0, valid))
}

func (b *breacher) layouts() {
	try := func(vuid string, desc hic.ImageDescription, aspect vk.ImageAspectFlags, level, layer uint32) {
		_, err := b.image(desc).SubresourceLayout(aspect, level, layer)
		b.add(vuid, err)
	}
	const command = "vkGetImageSubresourceLayout2-"
	try(command+"aspectMask-00997", combined, 0, 0, 0)
	try(command+"mipLevel-01716", plain, 0, 2, 0)
	try(command+"arrayLayer-01717", plain, 0, 0, 2)
	try(command+"format-08886", plain, plane0, 0, 0)
	try(command+"format-04462", flat(vk.FormatD16Unorm, 1, 1, 1, 1), stencil, 0, 0)
	try(command+"format-04463", flat(vk.FormatS8Uint, 1, 1, 1, 1), depth, 0, 0)
	try(command+"format-04462", combined, stencil, 0, 0)
	try(command+"format-04463", combined, depth, 0, 0)
	try(command+"format-04464", plain, depth, 0, 0)
	try(command+"tiling-08717", planar, color, 0, 0)
	try("VkImageSubresource-aspectMask-parameter", plain, noAspect, 0, 0)
}

func (b *breacher) transitions() {
	const info = "VkHostImageLayoutTransitionInfo-"
	type span = vk.ImageSubresourceRange
	try := func(vuid string, desc hic.ImageDescription, from, to vk.ImageLayout, r span) {
		b.add(vuid, b.image(desc).Transition(from, to, r))
		b.add(vuid, b.device.Transition(hic.Transition{Image: *b.image(plain), To: general}, hic.Transition{
			Image: *b.image(desc), From: from, To: to, Range: r,
		}))
	}
	aspects := func(vuid string, desc hic.ImageDescription, aspects vk.ImageAspectFlags) {
		try(vuid, desc, undefined, general, span{AspectMask: aspects, LevelCount: 1, LayerCount: 1})
	}
	try(info+"image-09055", with(plain, withoutHost), undefined, general, span{})
	try(info+"subresourceRange-01486", plain, undefined, general, span{
		BaseMipLevel: 2, LevelCount: vk.RemainingMipLevels, LayerCount: 1,
	})
	try(info+"subresourceRange-01724", plain, undefined, general, span{BaseMipLevel: 1, LevelCount: 2, LayerCount: 1})
	try(info+"subresourceRange-01488", plain, undefined, general, span{LevelCount: 1, BaseArrayLayer: 2, LayerCount: 1})
	try(info+"subresourceRange-01725", plain, undefined, general, span{
		LevelCount: 1, BaseArrayLayer: 1, LayerCount: 1<<32 - 2,
	})
	try("VkImageSubresourceRange-levelCount-01720", plain, undefined, general, span{LayerCount: 1})
	try("VkImageSubresourceRange-layerCount-01721", plain, undefined, general, span{LevelCount: 1})
	aspects(info+"image-09241", plain, depth)
	aspects(info+"image-09242", planar, plane0)
	aspects(info+"image-01672",
		with(planar, func(d *hic.ImageDescription) { d.Flags = vk.ImageCreateDisjointBit }), plane2)
	aspects(info+"image-03320", combined, depth)
	aspects(info+"subresourceRange-09601", flat(vk.FormatD16Unorm, 1, 1, 1, 1), depth|stencil)
	aspects("VkImageSubresourceRange-aspectMask-01670", planar, color|plane0)
	aspects("VkImageSubresourceRange-aspectMask-02278", plain, memoryPlane)
	aspects("VkImageSubresourceRange-aspectMask-parameter", plain, noAspect)
	try(info+"aspectMask-08702", combined, vk.ImageLayoutStencilReadOnlyOptimal, general, span{})
	try(info+"aspectMask-08703", combined, general, vk.ImageLayoutDepthAttachmentOptimal, span{})
	try(info+"oldLayout-09230", plain, unlisted, general, span{})
	try(info+"newLayout-09057", plain, general, unlisted, span{})
	try(info+"oldLayout-parameter", plain, notEnabled, general, span{})
	try(info+"newLayout-parameter", plain, general, notEnabled, span{})
	b.add("vkTransitionImageLayout-transitionCount-arraylength", b.device.Transition())
}
