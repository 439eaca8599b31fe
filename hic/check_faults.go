package hic

import (
	"slices"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// Fault is a kind of copy that a driver gets wrong. Its text is for people, and may change.
type Fault struct {
	Copy    string // such as "a write with a row length"
	Problem string // what the driver did, such as "gave wrong texels"
	Remedy  string // how this package makes such a copy; empty if it refuses to
}

// CheckOptions widen [Device.CheckDriver] beyond writes of whole levels, one layer at a time.
type CheckOptions struct {
	_ [0]func() // not comparable, so that any kind of field can be added

	Reads         bool
	Regions       bool // parts of a level, several layers at once, and padded rows and slices
	Memcpy        bool // [vk.HostImageCopyMemcpy]
	BetweenImages bool
}

// CheckDriver tries the driver's copies for images like this one, and returns the simplest forms of those that it gets
// wrong. Each copy makes the same check when its kind is first needed, so call this only to know beforehand, or to
// keep that cost out of a frame. With the check turned off it finds nothing.
func (d *Device) CheckDriver(desc ImageDescription, options CheckOptions) ([]Fault, error) {
	if !d.enter() {
		return nil, errClosed
	}
	defer d.leave()
	if !desc.hostTransfer() {
		return nil, invalid("the usage is %v, and must include %v", desc.Usage, vk.ImageUsageHostTransferBit)
	}
	im, err := d.describe(desc)
	if err != nil {
		return nil, err
	}
	if im.trust == nil {
		return nil, nil
	}
	var faults []Fault
	var faulty []kinds.Kind // the kind of each fault
	for _, k := range im.kindsFor(options) {
		r, err := im.trust.remedyFor(k)
		if err != nil {
			return nil, err
		}
		if r.found && r.how == "" {
			continue // right as it is
		}
		// Kinds come simplest first, and a further trait is news only if it takes the remedy away.
		known := false
		for i, earlier := range faulty {
			losesRemedy := faults[i].Remedy != "" && !r.found
			if earlier.Within(k) && !losesRemedy {
				known = true
			}
		}
		if known {
			continue
		}
		problem, err := im.trust.problem(k)
		if err != nil {
			return nil, err
		}
		faults = append(faults, Fault{Copy: k.String(), Problem: problem, Remedy: r.how})
		faulty = append(faulty, k)
	}
	return faults, nil
}

// kindsFor lists the kinds of copy that the options name and the image allows, in numeric order. That puts each kind
// before those that add traits to it.
func (im *Image) kindsFor(options CheckOptions) []kinds.Kind {
	all := im.wholeLevelKinds()
	sliced := im.desc.Layers > 1 || im.desc.Extent.Depth > 1
	if options.Regions && sliced {
		// So far an array is copied one layer at a time, and a volume with all its slices. Each gets the other form.
		all = addVariants(all, func(k kinds.Kind) kinds.Kind { return k ^ kinds.ManySlices })
		all = addVariants(all, func(k kinds.Kind) kinds.Kind { return k | kinds.LaterSlice })
	}
	if options.BetweenImages {
		all = addVariants(all, func(k kinds.Kind) kinds.Kind { return k | kinds.BetweenImages })
	}
	// Vulkan has no valid query for the memcpy size of a format with both depth and stencil.
	if options.Memcpy && im.format.aspects != depthStencil {
		all = addVariants(all, func(k kinds.Kind) kinds.Kind {
			if im.desc.Type == vk.ImageType3D {
				k &^= kinds.LaterSlice // with the flag, a level is copied from its first slice
			}
			return im.memcpyKind(k)
		})
	}
	// Only a copy of plain texels with memory has padding, or a direction.
	plain := func(k kinds.Kind) bool { return k&(kinds.BetweenImages|kinds.MemcpyFlag) == 0 }
	if options.Regions {
		// A pitch that is never stepped is not passed to the driver: see checkRegion.
		all = addVariants(all, func(k kinds.Kind) kinds.Kind {
			stepsRows := k&(kinds.ManyRows|kinds.ManySlices) != 0
			return k | kinds.When(plain(k) && stepsRows, kinds.RowLength)
		})
		all = addVariants(all, func(k kinds.Kind) kinds.Kind {
			stepsSlices := k&kinds.ManySlices != 0
			return k | kinds.When(plain(k) && stepsSlices, kinds.ImageHeight)
		})
	}
	if options.Reads {
		all = addVariants(all, func(k kinds.Kind) kinds.Kind { return k | kinds.When(plain(k), kinds.Reads) })
	}
	return all
}

// wholeLevelKinds lists the kinds of the writes that fill the image, one level of one layer at a time.
func (im *Image) wholeLevelKinds() []kinds.Kind {
	var all []kinds.Kind
	for rest := im.format.aspects; rest != 0; rest &= rest - 1 {
		aspect := rest & -rest // the lowest bit that is left
		if im.usage(aspect)&vk.ImageUsageHostTransferBit == 0 {
			continue
		}
		block := im.format.block(aspect)
		for level := range im.desc.Levels {
			// All layers after the first are of one kind.
			for layer := range min(im.desc.Layers, 2) {
				write := vk.MemoryToImageCopy{
					ImageSubresource: vk.ImageSubresourceLayers{
						AspectMask:     aspect,
						MipLevel:       level,
						BaseArrayLayer: layer,
						LayerCount:     1,
					},
					ImageExtent: im.levelExtent(block, level),
				}
				all = append(all, im.kindOf(&write))
			}
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// addVariants adds a variant of each kind, and keeps the list in order and without repeats.
func addVariants(all []kinds.Kind, variant func(kinds.Kind) kinds.Kind) []kinds.Kind {
	for _, k := range all {
		all = append(all, variant(k))
	}
	slices.Sort(all)
	return slices.Compact(all)
}
