package uploader

import "github.com/vkhic/vkhic/vk"

const (
	transferUsage = vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit
	gpuWriteUsage = vk.ImageUsageStorageBit | vk.ImageUsageColorAttachmentBit | vk.ImageUsageDepthStencilAttachmentBit
	readOnlyUsage = vk.ImageUsageSampledBit | vk.ImageUsageInputAttachmentBit
	viewUsage     = gpuWriteUsage | readOnlyUsage

	depthStencil = vk.ImageAspectDepthBit | vk.ImageAspectStencilBit
)

// usageFeatures gives, for each usage, the format features of which it needs one.
var usageFeatures = map[vk.ImageUsageFlags]vk.FormatFeatureFlags2{
	vk.ImageUsageTransferSrcBit:            vk.FormatFeature2TransferSrcBit,
	vk.ImageUsageTransferDstBit:            vk.FormatFeature2TransferDstBit,
	vk.ImageUsageSampledBit:                vk.FormatFeature2SampledImageBit,
	vk.ImageUsageStorageBit:                vk.FormatFeature2StorageImageBit,
	vk.ImageUsageColorAttachmentBit:        vk.FormatFeature2ColorAttachmentBit,
	vk.ImageUsageDepthStencilAttachmentBit: vk.FormatFeature2DepthStencilAttachmentBit,
	vk.ImageUsageInputAttachmentBit: vk.FormatFeature2ColorAttachmentBit |
		vk.FormatFeature2DepthStencilAttachmentBit,
}

func unservedUsage(usage vk.ImageUsageFlags, features vk.FormatFeatureFlags2) (unserved vk.ImageUsageFlags) {
	for bit, needed := range usageFeatures {
		if usage&bit != 0 && features&needed == 0 {
			unserved |= bit
		}
	}
	return unserved
}

// layoutUsage gives the layouts that a new texture may rest in, and the usages of which each needs one.
var layoutUsage = map[vk.ImageLayout]vk.ImageUsageFlags{
	vk.ImageLayoutGeneral:                       transferUsage,
	vk.ImageLayoutTransferSrcOptimal:            vk.ImageUsageTransferSrcBit,
	vk.ImageLayoutTransferDstOptimal:            vk.ImageUsageTransferDstBit,
	vk.ImageLayoutShaderReadOnlyOptimal:         readOnlyUsage,
	vk.ImageLayoutColorAttachmentOptimal:        vk.ImageUsageColorAttachmentBit,
	vk.ImageLayoutDepthStencilAttachmentOptimal: vk.ImageUsageDepthStencilAttachmentBit,
	vk.ImageLayoutReadOnlyOptimal:               readOnlyUsage | vk.ImageUsageDepthStencilAttachmentBit,
	vk.ImageLayoutAttachmentOptimal: vk.ImageUsageColorAttachmentBit |
		vk.ImageUsageDepthStencilAttachmentBit,
	vk.ImageLayoutDepthStencilReadOnlyOptimal: vk.ImageUsageDepthStencilAttachmentBit,
}

func checkLayout(layout vk.ImageLayout, usage vk.ImageUsageFlags) error {
	needed, known := layoutUsage[layout]
	switch {
	case layout == vk.ImageLayoutUndefined: // the Uploader chooses
	case !known:
		const complaint = "a texture cannot rest in %v: see TextureOptions.Layout, or create the image and use Wrap"
		return invalid(complaint, layout)
	case usage&needed == 0:
		return invalid("%v needs the usage %v", layout, needed)
	}
	return nil
}
