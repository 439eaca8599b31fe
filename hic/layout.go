package hic

import (
	"slices"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// layoutList is one of the device's two lists of layouts.
type layoutList struct {
	name   string           // of its field in Capabilities
	listed []vk.ImageLayout // as the driver gives them
	usable []vk.ImageLayout // without those whose extension is off
}

func newLayoutList(enabled api, listed []vk.ImageLayout, name string) layoutList {
	isOff := func(layout vk.ImageLayout) bool {
		extension, extended := layoutExtensions[layout]
		return extended && !enabled.has(extension)
	}
	usable := slices.DeleteFunc(slices.Clone(listed), isOff)
	return layoutList{name: name, listed: listed, usable: usable}
}

// check applies the rules of a struct's layout member, of which number is the one that names this list.
func (l *layoutList) check(layout vk.ImageLayout, structure, member, number string) error {
	if slices.Contains(l.usable, layout) {
		return nil
	}
	if slices.Contains(l.listed, layout) {
		return broken(structure+"-"+member+"-parameter",
			"%v needs %s: enable it and list it in AdoptOptions.DeviceExtensions", layout, layoutExtensions[layout])
	}
	return broken(structure+"-"+member+"-"+number, "%v is not among the device's %s: use one of %v",
		layout, l.name, l.usable)
}

// layoutExtensions gives the extension that defines each layout beyond Vulkan 1.0. Drivers list such layouts whether or
// not the extension is on.
var layoutExtensions = map[vk.ImageLayout]string{
	vk.ImageLayoutDepthReadOnlyStencilAttachmentOptimal:   extMaintenance2,
	vk.ImageLayoutDepthAttachmentStencilReadOnlyOptimal:   extMaintenance2,
	vk.ImageLayoutDepthAttachmentOptimal:                  extSeparateLayouts,
	vk.ImageLayoutDepthReadOnlyOptimal:                    extSeparateLayouts,
	vk.ImageLayoutStencilAttachmentOptimal:                extSeparateLayouts,
	vk.ImageLayoutStencilReadOnlyOptimal:                  extSeparateLayouts,
	vk.ImageLayoutReadOnlyOptimal:                         extSynchronization2,
	vk.ImageLayoutAttachmentOptimal:                       extSynchronization2,
	vk.ImageLayoutRenderingLocalRead:                      extLocalRead,
	vk.ImageLayoutPresentSrcKHR:                           vk.KHRSwapchainExtensionName,
	vk.ImageLayoutSharedPresentKHR:                        "VK_KHR_shared_presentable_image",
	vk.ImageLayoutVideoDecodeDstKHR:                       "VK_KHR_video_decode_queue",
	vk.ImageLayoutVideoDecodeSrcKHR:                       "VK_KHR_video_decode_queue",
	vk.ImageLayoutVideoDecodeDpbKHR:                       "VK_KHR_video_decode_queue",
	vk.ImageLayoutVideoEncodeDstKHR:                       "VK_KHR_video_encode_queue",
	vk.ImageLayoutVideoEncodeSrcKHR:                       "VK_KHR_video_encode_queue",
	vk.ImageLayoutVideoEncodeDpbKHR:                       "VK_KHR_video_encode_queue",
	vk.ImageLayoutVideoEncodeQuantizationMapKHR:           "VK_KHR_video_encode_quantization_map",
	vk.ImageLayoutFragmentDensityMapOptimalEXT:            "VK_EXT_fragment_density_map",
	vk.ImageLayoutFragmentShadingRateAttachmentOptimalKHR: "VK_KHR_fragment_shading_rate",
	vk.ImageLayoutAttachmentFeedbackLoopOptimalEXT:        "VK_EXT_attachment_feedback_loop_layout",
	layoutZeroInitialized:                                 "VK_EXT_zero_initialize_device_memory",
}

// layoutZeroInitialized is newer than the registry that package vk comes from.
const layoutZeroInitialized vk.ImageLayout = 1000620000

// checkLayoutFeature refuses a transition from or to a layout whose feature is off.
func checkLayoutFeature(layout vk.ImageLayout, isNew bool, enabled *Features) error {
	var feature, oldRule, newRule string
	generic := layout == vk.ImageLayoutAttachmentOptimal || layout == vk.ImageLayoutReadOnlyOptimal
	switch {
	case generic && !enabled.Synchronization2:
		feature = "synchronization2"
		oldRule, newRule = "07793", "07794"
	case layout == vk.ImageLayoutRenderingLocalRead && !enabled.DynamicRenderingLocalRead:
		feature = "dynamicRenderingLocalRead"
		oldRule, newRule = "09551", "09552"
	case layout == vk.ImageLayoutAttachmentFeedbackLoopOptimalEXT && !enabled.AttachmentFeedbackLoopLayout && isNew:
		feature = "attachmentFeedbackLoopLayout"
		newRule = "07313"
	default:
		return nil
	}
	rule := oldRule
	if isNew {
		rule = newRule
	}
	field := strings.ToUpper(feature[:1]) + feature[1:]
	return broken(transitionInfo+"-"+feature+"-"+rule,
		"%v needs the %s feature: enable it and set AdoptOptions.Features.%s", layout, feature, field)
}

// checkLayoutUsage refuses a transition from or to a layout that is for a usage which the image lacks.
func checkLayoutUsage(layout vk.ImageLayout, usage vk.ImageUsageFlags) error {
	const (
		depthTarget = vk.ImageUsageDepthStencilAttachmentBit
		target      = vk.ImageUsageColorAttachmentBit | depthTarget
		read        = vk.ImageUsageSampledBit | vk.ImageUsageInputAttachmentBit
	)
	// needs wants at least one bit of each set.
	needs := func(rule string, sets ...vk.ImageUsageFlags) error {
		for _, set := range sets {
			if usage&set == 0 {
				return broken(transitionInfo+"-"+rule, "the usage is %v, and %v needs one of %v", usage, layout, set)
			}
		}
		return nil
	}
	switch layout {
	case vk.ImageLayoutColorAttachmentOptimal:
		return needs("oldLayout-01208", vk.ImageUsageColorAttachmentBit)
	case vk.ImageLayoutDepthStencilAttachmentOptimal:
		return needs("oldLayout-01209", depthTarget)
	case vk.ImageLayoutDepthStencilReadOnlyOptimal:
		return needs("oldLayout-01210", depthTarget)
	case vk.ImageLayoutShaderReadOnlyOptimal:
		return needs("oldLayout-01211", read)
	case vk.ImageLayoutTransferSrcOptimal:
		return needs("oldLayout-01212", vk.ImageUsageTransferSrcBit)
	case vk.ImageLayoutTransferDstOptimal:
		return needs("oldLayout-01213", vk.ImageUsageTransferDstBit)
	case vk.ImageLayoutDepthReadOnlyStencilAttachmentOptimal:
		return needs("oldLayout-01658", depthTarget)
	case vk.ImageLayoutDepthAttachmentStencilReadOnlyOptimal:
		return needs("oldLayout-01659", depthTarget)
	case vk.ImageLayoutFragmentShadingRateAttachmentOptimalKHR:
		return needs("oldLayout-02088", vk.ImageUsageFragmentShadingRateAttachmentBitKHR)
	case vk.ImageLayoutAttachmentOptimal:
		return needs("srcQueueFamilyIndex-03938", target)
	case vk.ImageLayoutReadOnlyOptimal:
		return needs("srcQueueFamilyIndex-03939", depthTarget|read)
	case vk.ImageLayoutDepthReadOnlyOptimal:
		return needs("srcQueueFamilyIndex-04065", depthTarget|read)
	case vk.ImageLayoutDepthAttachmentOptimal:
		return needs("srcQueueFamilyIndex-04066", depthTarget)
	case vk.ImageLayoutStencilReadOnlyOptimal:
		return needs("srcQueueFamilyIndex-04067", depthTarget|read)
	case vk.ImageLayoutStencilAttachmentOptimal:
		return needs("srcQueueFamilyIndex-04068", depthTarget)
	case vk.ImageLayoutAttachmentFeedbackLoopOptimalEXT:
		return needs("srcQueueFamilyIndex-07006", target, read, vk.ImageUsageAttachmentFeedbackLoopBitEXT)
	case vk.ImageLayoutVideoDecodeSrcKHR:
		return needs("srcQueueFamilyIndex-07120", vk.ImageUsageVideoDecodeSrcBitKHR)
	case vk.ImageLayoutVideoDecodeDstKHR:
		return needs("srcQueueFamilyIndex-07121", vk.ImageUsageVideoDecodeDstBitKHR)
	case vk.ImageLayoutVideoDecodeDpbKHR:
		return needs("srcQueueFamilyIndex-07122", vk.ImageUsageVideoDecodeDpbBitKHR)
	case vk.ImageLayoutVideoEncodeSrcKHR:
		return needs("srcQueueFamilyIndex-07123", vk.ImageUsageVideoEncodeSrcBitKHR)
	case vk.ImageLayoutVideoEncodeDstKHR:
		return needs("srcQueueFamilyIndex-07124", vk.ImageUsageVideoEncodeDstBitKHR)
	case vk.ImageLayoutVideoEncodeDpbKHR:
		return needs("srcQueueFamilyIndex-07125", vk.ImageUsageVideoEncodeDpbBitKHR)
	case vk.ImageLayoutRenderingLocalRead:
		return needs("srcQueueFamilyIndex-09550",
			vk.ImageUsageStorageBit|vk.ImageUsageInputAttachmentBit, vk.ImageUsageStorageBit|target)
	case vk.ImageLayoutVideoEncodeQuantizationMapKHR:
		return needs("srcQueueFamilyIndex-10287",
			vk.ImageUsageVideoEncodeQuantizationDeltaMapBitKHR|vk.ImageUsageVideoEncodeEmphasisMapBitKHR)
	}
	return nil
}
