package uploader

import (
	"cmp"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// plan is all that follows from a request on one device. Its parts are made in turn, and newPlan puts them together.
// From then on it never changes, and equal requests share one.
type plan struct {
	imagePlan // from planImage: what the image is
	pathPlan  // from planPath: how it is filled

	// From newPlan.
	id                    uint64 // under which its destroyed images are kept
	shape                 queue.Shape
	hostReads, hostWrites bool // it is on the host path, in a layout that the device lists for that
}

// pathPlan is a path, with what the driver has said about it.
type pathPlan struct {
	decision    Decision
	memoryTypes []uint32 // best first
	wrapped     bool     // the image is the engine's, so it has no memory types

	// Of the host path.
	forced      bool
	fallback    *plan        // the staged twin, unless it is forced
	passed      kinds.Passed // the writes that need not go through hic
	sharing     sharing
	provisional bool // the driver could not be tried, so the plan is not shared

	// Of the staged path.
	tooSlow bool // only the driver's timing keeps it from the host path
}

// makePlan asks the driver, so the caller has entered.
func (u *Uploader) makePlan(r request) (*plan, error) {
	if err := u.checkRequest(&r); err != nil {
		return nil, err
	}
	image, err := u.planImage(r)
	if err != nil {
		return nil, err
	}
	return u.planPath(image)
}

// newPlan completes a plan with its layout, which it chooses if the wanted one is undefined.
func (u *Uploader) newPlan(image imagePlan, path pathPlan, wanted vk.ImageLayout) *plan {
	p := &plan{imagePlan: image, pathPlan: path, id: u.planCount.Add(1)}
	isHost := p.decision.Path == Host
	layout := cmp.Or(wanted, u.defaultLayout(p.description.Usage, isHost))
	p.hostReads = isHost && slices.Contains(u.caps.CopySrcLayouts, layout)
	p.hostWrites = isHost && slices.Contains(u.caps.CopyDstLayouts, layout)
	p.shape = queue.Shape{
		Aspects: box.AspectsOf(p.description.Format),
		Extent:  p.description.CreateInfo().Extent,
		Range:   p.wholeImage(),
		Usage:   p.description.Usage,
		Layout:  layout,
		Filter:  p.blitFilter(),
	}
	return p
}

// defaultLayout is the one for shaders to read, unless they write the image or never read it, or the host could not.
func (u *Uploader) defaultLayout(usage vk.ImageUsageFlags, isHost bool) vk.ImageLayout {
	const readOnly = vk.ImageLayoutShaderReadOnlyOptimal
	isListed := slices.Contains(u.caps.CopySrcLayouts, readOnly) && slices.Contains(u.caps.CopyDstLayouts, readOnly)
	if usage&readOnlyUsage == 0 || usage&vk.ImageUsageStorageBit != 0 || isHost && !isListed {
		return vk.ImageLayoutGeneral
	}
	return readOnly
}
