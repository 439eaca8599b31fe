package hic

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/vkhic/vkhic/vk"
)

// ImageDescription is what an image is created with. Zero Levels, Layers, Samples, height and depth mean 1. Note that
// the zero Type is [vk.ImageType1D].
type ImageDescription struct {
	Type           vk.ImageType
	Format         vk.Format
	Extent         vk.Extent3D
	Levels, Layers uint32 // a cube has 6 layers
	Samples        vk.SampleCountFlags
	Tiling         vk.ImageTiling // optimal or linear
	Usage          vk.ImageUsageFlags
	StencilUsage   vk.ImageUsageFlags // zero unless the image has a separate stencil usage
	Flags          vk.ImageCreateFlags
}

func (desc *ImageDescription) fillDefaults() {
	desc.Extent.Height = max(desc.Extent.Height, 1)
	desc.Extent.Depth = max(desc.Extent.Depth, 1)
	desc.Levels = max(desc.Levels, 1)
	desc.Layers = max(desc.Layers, 1)
	desc.Samples = max(desc.Samples, 1)
}

// CreateInfo returns the arguments that create such an image, exclusive to one queue family and in the undefined
// layout.
func (desc ImageDescription) CreateInfo() vk.ImageCreateInfo {
	desc.fillDefaults()
	return vk.ImageCreateInfo{
		Flags:                       desc.Flags,
		ImageType:                   desc.Type,
		Format:                      desc.Format,
		Extent:                      desc.Extent,
		MipLevels:                   desc.Levels,
		ArrayLayers:                 desc.Layers,
		Samples:                     desc.Samples,
		Tiling:                      desc.Tiling,
		Usage:                       desc.Usage,
		ImageStencilUsageCreateInfo: stencilUsageLink(desc.StencilUsage),
	}
}

func stencilUsageLink(usage vk.ImageUsageFlags) *vk.ImageStencilUsageCreateInfo {
	if usage == 0 {
		return nil
	}
	return &vk.ImageStencilUsageCreateInfo{StencilUsage: usage}
}

func (desc *ImageDescription) hostTransfer() bool {
	return (desc.Usage|desc.StencilUsage)&vk.ImageUsageHostTransferBit != 0
}

// checkDescription refuses a description, with its defaults filled in, that no image of this device can have. A width
// of zero stands for any size.
func (d *Device) checkDescription(desc *ImageDescription) (*format, error) {
	f := d.formats[desc.Format]
	switch {
	case f == nil && desc.Format.Aspects() == 0:
		return nil, invalid("the format is %v: give one of vk.Formats", desc.Format)
	case f == nil:
		// Package vk knows the format, but what is enabled on this device does not define it.
		extension := cmp.Or(extensionOf(desc.Format), "an extension")
		return nil, d.refuse(desc, "the format needs "+d.physical.lacking(extension))
	case desc.Type < vk.ImageType1D || desc.Type > vk.ImageType3D:
		return nil, broken("VkImageCreateInfo-imageType-parameter", "the type is %v, not 1D, 2D or 3D", desc.Type)
	case desc.Tiling != vk.ImageTilingOptimal && desc.Tiling != vk.ImageTilingLinear:
		return nil, unsupported("the tiling is %v, not optimal or linear", desc.Tiling)
	case desc.Usage == 0:
		return nil, broken("VkImageCreateInfo-usage-requiredbitmask", "the usage is 0, and needs at least one bit")
	case bits.OnesCount32(uint32(desc.Samples)) != 1 || desc.Samples > vk.SampleCount64Bit:
		return nil, broken("VkImageCreateInfo-samples-parameter",
			"the sample count is %d, not a power of two up to 64", uint32(desc.Samples))
	case desc.StencilUsage != 0 && !d.enabled.has(extSeparateStencilUsage):
		return nil, d.refuse(desc, "a separate stencil usage needs "+d.physical.lacking(extSeparateStencilUsage))
	}
	if err := desc.checkShape(f); err != nil {
		return nil, err
	}
	if desc.hostTransfer() && !d.capabilities.HostImageCopy {
		return nil, d.refuse(desc, "host image copy is unavailable: "+d.capabilities.Unavailable)
	}
	// With extended usage, what a view's format supports counts too, and only the image query can tell.
	if desc.Flags&vk.ImageCreateExtendedUsageBit == 0 {
		features := d.support(desc.Format, f).of(desc.Tiling)
		switch {
		case features == 0:
			return nil, d.refuse(desc, "the driver does not offer the format in this tiling")
		case desc.hostTransfer() && features&vk.FormatFeature2HostImageTransferBit == 0:
			return nil, d.refuse(desc, "the driver does not offer host transfer for the format in this tiling")
		}
	}
	return f, nil
}

func (desc *ImageDescription) checkShape(f *format) error {
	e := desc.Extent
	longest := max(e.Width, e.Height, e.Depth)
	cube := desc.Flags&vk.ImageCreateCubeCompatibleBit != 0
	switch {
	case desc.Type == vk.ImageType1D && (e.Height > 1 || e.Depth > 1):
		return broken("VkImageCreateInfo-imageType-00956",
			"the extent is %s, but a 1D image has height and depth 1: "+
				"set Type to vk.ImageType2D or vk.ImageType3D, since its zero value is 1D", extentText(e))
	case desc.Type == vk.ImageType2D && e.Depth > 1:
		return broken("VkImageCreateInfo-imageType-00957", "the depth is %d, but a 2D image has depth 1", e.Depth)
	case desc.Type == vk.ImageType3D && desc.Layers > 1:
		return broken("VkImageCreateInfo-imageType-00961", "there are %d layers, but a 3D image has 1", desc.Layers)
	case desc.Type != vk.ImageType2D && cube:
		return broken("VkImageCreateInfo-flags-00949", "the type is %v, but a cube is 2D", desc.Type)
	case f.chroma != "" && desc.Levels > 1:
		return broken("VkImageCreateInfo-format-06410",
			"there are %d levels, but a %v image has 1", desc.Levels, desc.Format)
	case f.chroma != "" && desc.Samples > 1:
		return broken("VkImageCreateInfo-format-06411",
			"there are %d samples, but a %v image has 1", uint32(desc.Samples), desc.Format)
	case f.chroma != "" && desc.Type != vk.ImageType2D:
		return broken("VkImageCreateInfo-format-06412", "the type is %v, but a %v image is 2D", desc.Type, desc.Format)
	case e.Width == 0: // any size is meant, and the remaining rules are for one size
	case desc.Levels > uint32(bits.Len32(longest)):
		return broken("VkImageCreateInfo-mipLevels-00958",
			"there are %d levels, but %s has at most %d", desc.Levels, extentText(e), bits.Len32(longest))
	case cube && e.Width != e.Height:
		return broken("VkImageCreateInfo-flags-08865", "the extent is %s, but a cube's faces are square", extentText(e))
	case cube && desc.Layers < 6:
		return broken("VkImageCreateInfo-flags-08866", "there are %d layers, but a cube has at least 6", desc.Layers)
	case e.Width%2 != 0 && (f.chroma == "420" || f.chroma == "422"):
		return broken("VkImageCreateInfo-format-04712",
			"the width is %d, but %v needs an even one", e.Width, desc.Format)
	case e.Height%2 != 0 && f.chroma == "420":
		return broken("VkImageCreateInfo-format-04713",
			"the height is %d, but %v needs an even one", e.Height, desc.Format)
	case f.pvrtc1 && bits.OnesCount32(e.Width) != 1:
		return broken("VkImageCreateInfo-format-09583",
			"the width is %d, but %v needs a power of two", e.Width, desc.Format)
	case f.pvrtc1 && bits.OnesCount32(e.Height) != 1:
		return broken("VkImageCreateInfo-format-09584",
			"the height is %d, but %v needs a power of two", e.Height, desc.Format)
	}
	if longest > math.MaxInt32 {
		return unsupported("the extent %s of a %v image passes %d, the largest offset",
			extentText(e), desc.Format, math.MaxInt32)
	}
	return nil
}

func (d *Device) refuse(desc *ImageDescription, why string) error {
	return unsupported("%q cannot have this %v image (%v, %v, usage %v): %s",
		d.capabilities.Name, desc.Format, desc.Type, desc.Tiling, desc.Usage, why)
}

// ImageSupport is a device's answer about one kind of image.
type ImageSupport struct {
	Limits vk.ImageFormatProperties
	// The performance query, asked only when the usage has host transfer: whether that usage leaves the device's access
	// as fast, and the memory layout the same. Both are false if the answer breaks the specification.
	OptimalDeviceAccess, IdenticalMemoryLayout bool
	Violation                                  string // how it does, in words
}

// ImageSupport asks whether the device can create such an image, and at what cost. The error matches
// [vk.ErrUnsupported] if it cannot. Leave the extent zero to ask about any size.
func (d *Device) ImageSupport(desc ImageDescription) (ImageSupport, error) {
	if !d.enter() {
		return ImageSupport{}, errClosed
	}
	defer d.leave()
	desc.fillDefaults()
	f, err := d.checkDescription(&desc)
	if err != nil {
		return ImageSupport{}, err
	}
	s, err := d.physical.imageSupport(&desc)
	if errors.Is(err, vk.ErrUnsupported) {
		return ImageSupport{}, d.refuse(&desc, fmt.Sprintf("the driver refuses it (%v)", err))
	}
	if err != nil {
		return ImageSupport{}, fmt.Errorf("hic: asking about a %v image: %w", desc.Format, err)
	}
	if why := desc.beyond(s.Limits); why != "" {
		return ImageSupport{}, d.refuse(&desc, why)
	}
	// The specification promises optimal access in two cases. A driver that denies it there is not believed.
	switch {
	case desc.Usage&vk.ImageUsageHostTransferBit == 0 || s.OptimalDeviceAccess:
	case s.IdenticalMemoryLayout:
		s.IdenticalMemoryLayout = false
		s.Violation = "identicalMemoryLayout is true, but optimalDeviceAccess is false"
	case f.compressed:
		s.Violation = "optimalDeviceAccess is false for a block-compressed format"
	}
	return s, nil
}

func (p *physical) imageSupport(desc *ImageDescription) (ImageSupport, error) {
	if !p.chains {
		limits, err := p.instance.GetPhysicalDeviceImageFormatProperties(
			p.handle, desc.Format, desc.Type, desc.Tiling, desc.Usage, desc.Flags)
		return ImageSupport{Limits: limits}, err
	}
	var cost vk.HostImageCopyDevicePerformanceQuery
	hostTransfer := desc.Usage&vk.ImageUsageHostTransferBit != 0
	answer := vk.ImageFormatProperties2{HostImageCopyDevicePerformanceQuery: linkIf(hostTransfer, &cost)}
	question := vk.PhysicalDeviceImageFormatInfo2{
		Format:                      desc.Format,
		Type:                        desc.Type,
		Tiling:                      desc.Tiling,
		Usage:                       desc.Usage,
		Flags:                       desc.Flags,
		ImageStencilUsageCreateInfo: stencilUsageLink(desc.StencilUsage),
	}
	err := p.instance.GetPhysicalDeviceImageFormatProperties2(p.handle, question, &answer)
	return ImageSupport{
		Limits:                answer.ImageFormatProperties,
		OptimalDeviceAccess:   cost.OptimalDeviceAccess,
		IdenticalMemoryLayout: cost.IdenticalMemoryLayout,
	}, err
}

// beyond says which limit the description passes, if any.
func (desc *ImageDescription) beyond(limits vk.ImageFormatProperties) string {
	e, most := desc.Extent, limits.MaxExtent
	switch {
	case e.Width > most.Width || e.Height > most.Height || e.Depth > most.Depth:
		return fmt.Sprintf("the extent is %s, and the limit %s", extentText(e), extentText(most))
	case desc.Levels > limits.MaxMipLevels:
		return fmt.Sprintf("there are %d levels, and the limit is %d", desc.Levels, limits.MaxMipLevels)
	case desc.Layers > limits.MaxArrayLayers:
		return fmt.Sprintf("there are %d layers, and the limit is %d", desc.Layers, limits.MaxArrayLayers)
	case desc.Samples&limits.SampleCounts == 0:
		return fmt.Sprintf("there are %d samples, and the choice is %v", uint32(desc.Samples), limits.SampleCounts)
	}
	return ""
}
