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
	if err != nil || im.trust == nil {
		return nil, err
	}
	var faults []Fault
	var faulty []kinds.Kind
	for _, k := range im.kindsFor(options) {
		how, _, found, err := im.trust.remedy(k)
		if err != nil {
			return nil, err
		}
		if found && how == "" {
			continue
		}
		// Kinds come simplest first, and a further trait is news only if it takes the remedy away.
		known := false
		for i, earlier := range faulty {
			known = known || earlier.Within(k) && (found || faults[i].Remedy == "")
		}
		if !known {
			problem, err := im.trust.problem(k)
			if err != nil {
				return nil, err
			}
			faults = append(faults, Fault{Copy: k.String(), Problem: problem, Remedy: how})
			faulty = append(faulty, k)
		}
	}
	return faults, nil
}

// kindsFor lists the kinds of copy that the options name and the image allows, in order.
func (im *Image) kindsFor(options CheckOptions) (all []kinds.Kind) {
	for rest := im.format.aspects; rest != 0; rest &= rest - 1 {
		aspect := rest & -rest
		if im.usage(aspect)&vk.ImageUsageHostTransferBit == 0 {
			continue
		}
		for level := range im.desc.Levels {
			for layer := range min(im.desc.Layers, 2) {
				all = append(all, im.kindOf(&vk.MemoryToImageCopy{
					ImageSubresource: vk.ImageSubresourceLayers{
						AspectMask:     aspect,
						MipLevel:       level,
						BaseArrayLayer: layer,
						LayerCount:     1,
					},
					ImageExtent: im.levelExtent(im.format.block(aspect), level),
				}))
			}
		}
	}
	// also adds a variant of each kind so far.
	also := func(wanted bool, variant func(kinds.Kind) kinds.Kind) {
		for _, k := range all {
			if wanted {
				all = append(all, variant(k))
			}
		}
		slices.Sort(all)
		all = slices.Compact(all)
	}
	sliced := im.desc.Layers > 1 || im.desc.Extent.Depth > 1
	also(options.Regions && sliced, func(k kinds.Kind) kinds.Kind { return k ^ kinds.ManySlices })
	also(options.Regions && sliced, func(k kinds.Kind) kinds.Kind { return k | kinds.LaterSlice })
	also(options.BetweenImages, func(k kinds.Kind) kinds.Kind { return k | kinds.BetweenImages })
	also(options.Memcpy && im.format.aspects != depthStencil, func(k kinds.Kind) kinds.Kind {
		return im.memcpyKind(k) &^ kinds.When(im.desc.Type == vk.ImageType3D, kinds.LaterSlice)
	})
	ordinary := func(k kinds.Kind) bool { return k&(kinds.BetweenImages|kinds.MemcpyFlag) == 0 }
	also(options.Regions, func(k kinds.Kind) kinds.Kind {
		return k | kinds.When(ordinary(k) && k&(kinds.ManyRows|kinds.ManySlices) != 0, kinds.RowLength)
	})
	also(options.Regions, func(k kinds.Kind) kinds.Kind {
		return k | kinds.When(ordinary(k) && k&kinds.ManySlices != 0, kinds.ImageHeight)
	})
	also(options.Reads, func(k kinds.Kind) kinds.Kind { return k | kinds.When(ordinary(k), kinds.Reads) })
	return all
}
