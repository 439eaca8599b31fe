package hic

import "github.com/vkhic/vkhic/vk"

const transitionInfo = "VkHostImageLayoutTransitionInfo"

// Transition is one change of layout, for [Device.Transition].
type Transition struct {
	Image    Image
	From, To vk.ImageLayout
	Range    vk.ImageSubresourceRange // the zero value means the whole image
}

// Transition changes the layout of ranges of the image, or with none of all of it, by vkTransitionImageLayout. From
// [vk.ImageLayoutUndefined] the texels are lost. A range's zero aspect means all of them. With up to one range it
// allocates nothing.
func (im *Image) Transition(from, to vk.ImageLayout, ranges ...vk.ImageSubresourceRange) error {
	if err := im.enter(); err != nil {
		return err
	}
	defer im.device.leave()
	if len(ranges) > maxRegions {
		return invalid("there are %d ranges, and the limit for one call is %d", len(ranges), maxRegions)
	}
	// A make of constant size stays on the stack. With no ranges, its one zero range means the whole image.
	infos := make([]vk.HostImageLayoutTransitionInfo, 1)
	if len(ranges) > 1 {
		infos = make([]vk.HostImageLayoutTransitionInfo, len(ranges))
	}
	for i := range infos {
		infos[i] = vk.HostImageLayoutTransitionInfo{Image: im.handle, OldLayout: from, NewLayout: to}
		if len(ranges) > 0 {
			infos[i].SubresourceRange = ranges[i]
		}
		if err := im.checkTransition(&infos[i]); err != nil {
			return inItem(err, "range", i, len(infos))
		}
	}
	return fromDriver(im.device.table.TransitionImageLayout(infos))
}

// Transition changes the layouts of several images in one call. If any change is refused, none is made.
func (d *Device) Transition(transitions ...Transition) error {
	if !d.enter() {
		return errClosed
	}
	defer d.leave()
	switch {
	case len(transitions) == 0:
		return broken("vkTransitionImageLayout-transitionCount-arraylength",
			"there are no transitions, and a call needs at least one")
	case len(transitions) > maxRegions:
		return invalid("there are %d transitions, and the limit for one call is %d", len(transitions), maxRegions)
	}
	infos := make([]vk.HostImageLayoutTransitionInfo, len(transitions))
	for i := range transitions {
		t := &transitions[i]
		infos[i] = vk.HostImageLayoutTransitionInfo{
			Image:            t.Image.handle,
			OldLayout:        t.From,
			NewLayout:        t.To,
			SubresourceRange: t.Range,
		}
		var err error
		switch {
		case t.Image.device == nil:
			err = errNoImage
		case t.Image.device.table.Handle() != d.table.Handle():
			err = invalid("the image belongs to another device")
		default:
			err = t.Image.checkTransition(&infos[i])
		}
		if err != nil {
			return inItem(err, "transition", i, len(infos))
		}
	}
	return fromDriver(d.table.TransitionImageLayout(infos))
}

// checkTransition fills in the defaults of t's range and checks t.
func (im *Image) checkTransition(t *vk.HostImageLayoutTransitionInfo) error {
	if im.desc.Usage&vk.ImageUsageHostTransferBit == 0 {
		return broken(transitionInfo+"-image-09055", "the usage is %v, and must include %v",
			im.desc.Usage, vk.ImageUsageHostTransferBit)
	}
	if err := im.checkRange(&t.SubresourceRange); err != nil {
		return err
	}
	return im.checkLayouts(t)
}

// checkRange fills in the defaults of r and checks it.
func (im *Image) checkRange(r *vk.ImageSubresourceRange) error {
	if *r == (vk.ImageSubresourceRange{}) {
		r.LevelCount, r.LayerCount = im.desc.Levels, im.desc.Layers
	}
	// With maintenance9, a count of 1 would mean only the first slice of some 3D images.
	if im.desc.Type == vk.ImageType3D && r.LayerCount == 1 {
		r.LayerCount = vk.RemainingArrayLayers
	}
	whole := im.format.aspects
	if whole&planes != 0 {
		whole = vk.ImageAspectColorBit // which in a range stands for all the planes
	}
	if r.AspectMask == 0 {
		r.AspectMask = whole
	}
	if r.AspectMask != whole {
		if vuid := im.rangeAspectRule(r.AspectMask); vuid != "" {
			return broken(vuid, "the aspects are %v, which this %v image cannot change by themselves: give %v",
				r.AspectMask, im.desc.Format, whole)
		}
	}
	if err := levelRules.check(r.BaseMipLevel, r.LevelCount, im.desc.Levels); err != nil {
		return err
	}
	return layerRules.check(r.BaseArrayLayer, r.LayerCount, im.desc.Layers)
}

// checkLayouts checks the two layouts of a transition whose range has passed checkRange.
func (im *Image) checkLayouts(t *vk.HostImageLayoutTransitionInfo) error {
	r := &t.SubresourceRange
	for _, layout := range [...]vk.ImageLayout{t.OldLayout, t.NewLayout} {
		switch layout {
		case vk.ImageLayoutStencilAttachmentOptimal, vk.ImageLayoutStencilReadOnlyOptimal:
			if r.AspectMask&vk.ImageAspectDepthBit != 0 {
				return broken(transitionInfo+"-aspectMask-08702",
					"%v is for stencil alone, and the range includes depth", layout)
			}
		case vk.ImageLayoutDepthAttachmentOptimal, vk.ImageLayoutDepthReadOnlyOptimal:
			if r.AspectMask&vk.ImageAspectStencilBit != 0 {
				return broken(transitionInfo+"-aspectMask-08703",
					"%v is for depth alone, and the range includes stencil", layout)
			}
		}
	}
	// An image is created in one of these two, so they need not be in the device's list.
	if t.OldLayout != vk.ImageLayoutUndefined && t.OldLayout != vk.ImageLayoutPreinitialized {
		if err := im.device.sources.check(t.OldLayout, transitionInfo, "oldLayout", "09230"); err != nil {
			return err
		}
	}
	if err := im.device.destinations.check(t.NewLayout, transitionInfo, "newLayout", "09057"); err != nil {
		return err
	}
	// With a separate stencil usage, the stencil alone goes by that, and depth with stencil by both usages.
	usage := im.desc.Usage
	if r.AspectMask&vk.ImageAspectStencilBit != 0 {
		usage = im.usage(r.AspectMask) | im.desc.StencilUsage
	}
	for _, layout := range [...]vk.ImageLayout{t.OldLayout, t.NewLayout} {
		isNew := layout == t.NewLayout
		if err := checkLayoutFeature(layout, isNew, &im.device.capabilities.Enabled); err != nil {
			return err
		}
		if err := checkLayoutUsage(layout, usage); err != nil {
			return err
		}
	}
	return nil
}

// rangeAspectRule names the rule, if any, that a range breaks with aspects other than the whole image's.
func (im *Image) rangeAspectRule(aspects vk.ImageAspectFlags) string {
	const rangeRule = "VkImageSubresourceRange-aspectMask-"
	has := im.format.aspects
	switch {
	case aspects&^definedAspects != 0:
		return rangeRule + "parameter"
	case aspects&memoryPlanes != 0:
		return rangeRule + "02278"
	case aspects&vk.ImageAspectColorBit != 0 && aspects&planes != 0:
		return rangeRule + "01670"
	case has == vk.ImageAspectColorBit:
		return transitionInfo + "-image-09241"
	case has&planes != 0 && im.desc.Flags&vk.ImageCreateDisjointBit == 0:
		return transitionInfo + "-image-09242"
	case has&planes != 0 && aspects&has == 0:
		return transitionInfo + "-image-01672"
	case has == depthStencil && !im.device.capabilities.Enabled.SeparateDepthStencilLayouts && aspects&has != has:
		return transitionInfo + "-image-03320"
	case has == depthStencil && aspects&has == 0:
		return transitionInfo + "-image-03319"
	case aspects&^has != 0:
		return transitionInfo + "-subresourceRange-09601"
	}
	return ""
}

// rangeRules has the numbers of the rules for the start, the count and the end of a range's levels, or of its layers.
type rangeRules struct{ unit, start, count, end string }

var (
	levelRules = &rangeRules{unit: "level", start: "01486", count: "01720", end: "01724"}
	layerRules = &rangeRules{unit: "layer", start: "01488", count: "01721", end: "01725"}
)

func (r *rangeRules) check(base, count, total uint32) error {
	const member = transitionInfo + "-subresourceRange-"
	switch {
	case base >= total:
		return broken(member+r.start, "the range starts at %s %d, and the image's last is %d", r.unit, base, total-1)
	case count == 0:
		return broken("VkImageSubresourceRange-"+r.unit+"Count-"+r.count,
			"the range has no %ss, and needs at least one", r.unit)
	case count != vk.RemainingMipLevels && count > total-base: // RemainingArrayLayers is the same value
		return broken(member+r.end, "the range has %d %ss from %[2]s %d, and the image's last is %d",
			count, r.unit, base, total-1)
	}
	return nil
}
