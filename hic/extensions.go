package hic

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

const (
	extHostImageCopy        = vk.EXTHostImageCopyExtensionName
	extProperties2          = vk.KHRGetPhysicalDeviceProperties2ExtensionName
	ext4444Formats          = "VK_EXT_4444_formats"
	extASTCHDR              = "VK_EXT_texture_compression_astc_hdr"
	extBindMemory2          = "VK_KHR_bind_memory2"
	extDepthStencilResolve  = "VK_KHR_depth_stencil_resolve"
	extDriverProperties     = "VK_KHR_driver_properties"
	extDynamicRendering     = "VK_KHR_dynamic_rendering"
	extMaintenance2         = "VK_KHR_maintenance2"
	extMaintenance3         = "VK_KHR_maintenance3"
	extMultiview            = "VK_KHR_multiview"
	extPVRTC                = "VK_IMG_format_pvrtc"
	extRenderPass2          = "VK_KHR_create_renderpass2"
	extSeparateLayouts      = "VK_KHR_separate_depth_stencil_layouts"
	extSeparateStencilUsage = "VK_EXT_separate_stencil_usage"
	extSynchronization2     = "VK_KHR_synchronization2"
	extLocalRead            = "VK_KHR_dynamic_rendering_local_read"
	extYcbcr444             = "VK_EXT_ycbcr_2plane_444_formats"
)

// extensionFacts gives the version that made each device extension core, and the device extensions that it depends on.
var extensionFacts = map[string]struct {
	core  vk.Version
	needs []string
}{
	extHostImageCopy: {
		core:  vk.Version14,
		needs: []string{vk.KHRCopyCommands2ExtensionName, vk.KHRFormatFeatureFlags2ExtensionName},
	},
	ext4444Formats:          {core: vk.Version13},
	extASTCHDR:              {core: vk.Version13},
	extBindMemory2:          {core: vk.Version11},
	extDepthStencilResolve:  {core: vk.Version12, needs: []string{extRenderPass2}},
	extDriverProperties:     {core: vk.Version12},
	extDynamicRendering:     {core: vk.Version13, needs: []string{extDepthStencilResolve}},
	extLocalRead:            {core: vk.Version14},
	extMaintenance2:         {core: vk.Version11},
	extMaintenance3:         {core: vk.Version11},
	extMultiview:            {core: vk.Version11},
	extRenderPass2:          {core: vk.Version12, needs: []string{extMultiview, extMaintenance2}},
	extSeparateLayouts:      {core: vk.Version12},
	extSeparateStencilUsage: {core: vk.Version12},
	extSynchronization2:     {core: vk.Version13},
	extYcbcr444: {
		core:  vk.Version13,
		needs: []string{vk.KHRSamplerYcbcrConversionExtensionName},
	},
	vk.KHRCopyCommands2ExtensionName: {core: vk.Version13},
	vk.KHRDedicatedAllocationExtensionName: {
		core:  vk.Version11,
		needs: []string{vk.KHRGetMemoryRequirements2ExtensionName},
	},
	vk.KHRFormatFeatureFlags2ExtensionName:    {core: vk.Version13},
	vk.KHRGetMemoryRequirements2ExtensionName: {core: vk.Version11},
	vk.KHRMaintenance1ExtensionName:           {core: vk.Version11},
	vk.KHRMaintenance5ExtensionName:           {core: vk.Version14, needs: []string{extDynamicRendering}},
	vk.KHRSamplerYcbcrConversionExtensionName: {
		core:  vk.Version11,
		needs: []string{vk.KHRMaintenance1ExtensionName, extBindMemory2, vk.KHRGetMemoryRequirements2ExtensionName},
	},
	vk.KHRTimelineSemaphoreExtensionName: {core: vk.Version12},
}

// api is a version with a set of device extensions: those offered, or those enabled.
type api struct {
	version    vk.Version
	extensions []string
}

func (a api) isCore(extension string) bool {
	core := extensionFacts[extension].core
	return core != 0 && a.version >= core
}

// has reports whether the extension's types and commands are there, by name or in the core.
func (a api) has(extension string) bool {
	return a.isCore(extension) || slices.Contains(a.extensions, extension)
}

// closure returns the names to enable for an extension, or else the first of them that is missing.
func (a api) closure(extension string) (names []string, missing string) {
	if a.isCore(extension) {
		return nil, ""
	}
	if !a.has(extension) {
		return nil, extension
	}
	names = []string{extension}
	for _, need := range extensionFacts[extension].needs {
		more, missing := a.closure(need)
		if missing != "" {
			return nil, missing
		}
		names = append(names, more...)
	}
	return names, ""
}

// formatExtensions gives the extension that defines each format beyond Vulkan 1.0. An extension's enumerants start at a
// thousand of its own, which is the key.
var formatExtensions = map[vk.Format]string{
	vk.FormatG8B8G8R8422Unorm:        vk.KHRSamplerYcbcrConversionExtensionName,
	vk.FormatG8B8R82Plane444Unorm:    extYcbcr444,
	vk.FormatA4R4G4B4UnormPack16:     ext4444Formats,
	vk.FormatASTC4x4SfloatBlock:      extASTCHDR,
	vk.FormatA1B5G5R5UnormPack16:     vk.KHRMaintenance5ExtensionName,
	vk.FormatPVRTC12BPPUnormBlockIMG: extPVRTC,
	vk.FormatR16G16SFIXED5NV:         "VK_NV_optical_flow",
}

func extensionOf(format vk.Format) string { return formatExtensions[format/1000*1000] }

// allowsFormat reports whether a known format may be passed to the driver at all.
func (a api) allowsFormat(format vk.Format) bool {
	if format < 1000 { // of Vulkan 1.0
		return true
	}
	extension := extensionOf(format)
	return extension != "" && a.has(extension)
}

// lacking says why an extension is not there: the driver does not have it, or the caller has not stated it.
func (p *physical) lacking(extension string) string {
	how := "enable it and list it in AdoptOptions.DeviceExtensions"
	// This goes by the device's own version, which may be later than the instance asked for.
	core := extensionFacts[extension].core
	inDriversCore := core != 0 && p.properties.APIVersion >= core
	switch {
	case inDriversCore && p.offered.has(extension):
		how += fmt.Sprintf(", or set APIVersion to %v or later", core)
	case inDriversCore:
		how = fmt.Sprintf("set APIVersion to %v or later", core)
	case !p.offered.has(extension):
		return extension + ", which the driver lacks"
	}
	return extension + ", which is not enabled: " + how
}

// notReallyEnabled explains a missing command of an extension that the engine says it enabled, on its instance or its
// device.
func notReallyEnabled(command, object, extension string) string {
	const explanation = "the %s was most likely created without %s, although that is listed: " +
		"some bindings drop a name that ends with a NUL, so use hic.MergePlainExtensions with those. " +
		"If it was enabled, the driver is at fault for lacking %s"
	return fmt.Sprintf(explanation, object, extension, command)
}

// minorVersion drops the patch number, and reads zero as Vulkan does.
func minorVersion(v vk.Version) vk.Version {
	const patchMask = 1<<12 - 1
	return max(v&^patchMask, vk.Version10)
}

// checkVersion catches a plain number, such as 13, given as a version.
func checkVersion(v vk.Version) error {
	const version20 = 2 * vk.Version10
	if v != 0 && (v < vk.Version10 || v >= version20) {
		return invalid("APIVersion %#x is no Vulkan version: use a constant such as vk.Version13", uint32(v))
	}
	return nil
}

func extensionNames(properties []vk.ExtensionProperties) []string {
	names := make([]string, len(properties))
	for i, p := range properties {
		names[i] = p.ExtensionName
	}
	return names
}
