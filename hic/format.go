package hic

import (
	"math/bits"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/vkhic/vkhic/vk"
)

const (
	depthStencil = vk.ImageAspectDepthBit | vk.ImageAspectStencilBit
	planes       = vk.ImageAspectPlane0Bit | vk.ImageAspectPlane1Bit | vk.ImageAspectPlane2Bit
)

// FormatSupport is what a device can do with a format in each tiling.
type FormatSupport struct {
	Linear, Optimal vk.FormatFeatureFlags2
}

// format is what the checks need of a format, in a form that is quick to read.
type format struct {
	aspects       vk.ImageAspectFlags
	blocks        [7]vk.TexelBlock // by the position of the aspect's bit
	compressed    bool
	threeChannels bool // and no power of two in size
	justRGB       bool // of any size, packed and compressed formats included
	pvrtc, pvrtc1 bool
	chroma        string
	support       atomic.Pointer[FormatSupport] // nil until the driver is first asked
}

func newFormats(enabled api) map[vk.Format]*format {
	formats := make(map[vk.Format]*format)
	for _, id := range vk.Formats() {
		if !enabled.allowsFormat(id) {
			continue
		}
		formats[id] = newFormat(id)
	}
	return formats
}

func newFormat(id vk.Format) *format {
	info, _ := id.Info()
	f := &format{aspects: info.Aspects, compressed: info.Compression != "", chroma: info.Chroma}
	f.threeChannels = info.Aspects == vk.ImageAspectColorBit && info.BlockSize%3 == 0
	f.justRGB = hasComponent(info, 'B') && !hasComponent(info, 'A')
	f.pvrtc = info.Compression == "PVRTC"
	f.pvrtc1 = strings.HasPrefix(info.Class, "PVRTC1")
	for i := range f.blocks {
		f.blocks[i], _ = id.Block(1 << i) // zero for an aspect that the format lacks
	}
	return f
}

func hasComponent(info vk.FormatInfo, name byte) bool {
	return slices.ContainsFunc(info.Components, func(c vk.FormatComponent) bool { return c.Name == name })
}

// block returns the texel block of one of the format's aspects. Given several, it takes the first.
func (f *format) block(aspect vk.ImageAspectFlags) *vk.TexelBlock {
	return &f.blocks[bits.TrailingZeros32(uint32(aspect))]
}

// FormatSupport returns a format's features. The host-transfer bit is clear unless host image copy is usable, and the
// transfer bits are set where Vulkan 1.0 implies them. All is zero for a format that the device's version and enabled
// extensions do not define, and after Close.
func (d *Device) FormatSupport(id vk.Format) FormatSupport {
	if !d.enter() {
		return FormatSupport{}
	}
	defer d.leave()
	f := d.formats[id]
	if f == nil {
		return FormatSupport{}
	}
	return d.support(id, f)
}

// support asks the driver once, and keeps the answer. Goroutines that race to be first all store the same.
func (d *Device) support(id vk.Format, f *format) FormatSupport {
	if known := f.support.Load(); known != nil {
		return *known
	}
	s := d.querySupport(id)
	for _, features := range []*vk.FormatFeatureFlags2{&s.Linear, &s.Optimal} {
		if !d.capabilities.HostImageCopy {
			*features &^= vk.FormatFeature2HostImageTransferBit
		}
		// The transfer bits came with maintenance1. Without it, any format that is supported at all can be copied.
		if *features != 0 && !d.enabled.has(vk.KHRMaintenance1ExtensionName) {
			*features |= vk.FormatFeature2TransferSrcBit | vk.FormatFeature2TransferDstBit
		}
	}
	f.support.Store(&s)
	return s
}

// querySupport prefers the query with 64-bit flags, since only those have the host-transfer bit.
func (d *Device) querySupport(id vk.Format) FormatSupport {
	p := d.physical
	if p.chains && d.enabled.has(vk.KHRFormatFeatureFlags2ExtensionName) {
		var wide vk.FormatProperties3
		answer := vk.FormatProperties2{FormatProperties3: &wide}
		if err := p.instance.GetPhysicalDeviceFormatProperties2(p.handle, id, &answer); err == nil {
			return FormatSupport{Linear: wide.LinearTilingFeatures, Optimal: wide.OptimalTilingFeatures}
		}
	}
	narrow := p.instance.GetPhysicalDeviceFormatProperties(p.handle, id)
	return FormatSupport{
		Linear:  vk.FormatFeatureFlags2(narrow.LinearTilingFeatures),
		Optimal: vk.FormatFeatureFlags2(narrow.OptimalTilingFeatures),
	}
}

func (s FormatSupport) of(tiling vk.ImageTiling) vk.FormatFeatureFlags2 {
	if tiling == vk.ImageTilingLinear {
		return s.Linear
	}
	return s.Optimal
}
