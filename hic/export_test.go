package hic

import (
	"time"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// Choose exposes the choice of a device, for lists of GPUs that this machine lacks.
var Choose = choose

// Pretend returns a device that claims host transfer for every format. It has no commands, so it serves to test
// refusals that a real driver's formats would not reach: a call that passes the checks fails as unsupported.
func Pretend(features Features) *Device {
	layouts := []vk.ImageLayout{
		vk.ImageLayoutGeneral, vk.ImageLayoutReadOnlyOptimal, vk.ImageLayoutPresentSrcKHR,
		vk.ImageLayoutDepthAttachmentOptimal, vk.ImageLayoutStencilReadOnlyOptimal,
	}
	d := &Device{
		enabled:      api{version: vk.Version13},
		capabilities: Capabilities{HostImageCopy: true, Enabled: features},
		open:         true,
	}
	d.physical = &physical{offered: d.enabled}
	d.sources = newLayoutList(d.enabled, layouts, "CopySrcLayouts")
	d.destinations = newLayoutList(d.enabled, layouts, "CopyDstLayouts")
	d.formats = newFormats(d.enabled)
	for _, f := range d.formats {
		f.support.Store(&FormatSupport{
			Linear: vk.FormatFeature2HostImageTransferBit, Optimal: vk.FormatFeature2HostImageTransferBit,
		})
	}
	return d
}

// OnDevice returns the image as if another device had made it.
func OnDevice(im Image, d *Device) *Image {
	im.device = d
	return &im
}

// TrustEveryKind makes the check pass images like this one, as it would if its scratch image missed a fault.
func TrustEveryKind(im *Image) {
	for k := range 2 * kinds.ThirdAspect {
		im.trust.right.Add(k)
	}
}

// TimeEachKind checks each kind of copy that the options name, and returns how long each took.
func TimeEachKind(d *Device, desc ImageDescription, options CheckOptions) (times []time.Duration, err error) {
	im, err := d.describe(desc)
	if err != nil {
		return nil, err
	}
	for _, k := range im.kindsFor(options) {
		start := time.Now()
		if _, err := im.trust.problem(k); err != nil {
			return nil, err
		}
		times = append(times, time.Since(start))
	}
	return times, nil
}

// CheckScratchImages applies Vulkan's rules of shape to each image that the driver check would make for one like desc.
// It counts none if desc breaks them itself.
func CheckScratchImages(desc ImageDescription, options CheckOptions) (count int, err error) {
	f := newFormat(desc.Format)
	desc.fillDefaults()
	if valid := desc.checkShape(f) == nil; !valid {
		return 0, nil
	}
	im := Image{format: f, desc: desc, firstThinLevel: firstThinLevel(&desc, f)}
	scratch := scratchFor(&desc, f)
	for _, k := range im.kindsFor(options) {
		images := []ImageDescription{fitScratch(scratch, f, k)}
		if roomy, needed := wholeTileScratch(scratch, f, k); needed {
			images = append(images, roomy)
		}
		for _, image := range images {
			if err := image.checkShape(f); err != nil {
				return 0, err
			}
			count++
		}
	}
	return count, nil
}
