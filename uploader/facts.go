package uploader

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

// facts are all that the choice of path depends on, and that can be known without trying the driver.
type facts struct {
	impossible string // why host copy cannot be done, if so
	forced     Path
	forcedBy   string

	losesLocalMemory, onlySmallHeap bool
	measured                        Decision // Auto where no profile covers the case
	untried                         bool     // no hardware has run this driver's host path
	identicalLayout, optimalAccess  bool

	insistsOnIdentical bool
	intent             Intent

	// These do not bear on the choice, but come with the answers that do.
	stagedTypes, hostTypes []uint32 // of memory, best first
	violation              string   // how the driver's answer breaks Vulkan's rules, if it does
}

func (u *Uploader) forcedPath(forTexture Path) (path Path, by string) {
	switch {
	case u.envPath != Auto:
		return u.envPath, "VKHIC_PATH"
	case forTexture != Auto:
		return forTexture, "the caller"
	}
	return u.path, "the caller"
}

func (u *Uploader) gatherFacts(image *imagePlan) (facts, error) {
	options := &image.request.options
	f := facts{
		impossible:         u.hostCopyOff(),
		measured:           u.profile.decide(image),
		untried:            u.hostUntried,
		insistsOnIdentical: options.IdenticalLayout,
		intent:             options.Intent,
	}
	f.forced, f.forcedBy = u.forcedPath(options.Path)
	plain, err := u.memoryTypesOf(image.description)
	if err != nil {
		return f, err
	}
	// A small BAR heap is left for the engine unless the image can live nowhere else.
	f.stagedTypes = slices.Concat(plain.Local, plain.Remote)
	if len(f.stagedTypes) == 0 {
		f.stagedTypes = plain.Small
	}
	if f.impossible == "" {
		err = u.gatherHostFacts(&f, image, plain)
	}
	return f, err
}

func (u *Uploader) hostCopyOff() string {
	switch {
	case !u.caps.HostImageCopy:
		return "host image copy is unavailable: " + u.caps.Unavailable
	case !slices.Contains(u.caps.CopyDstLayouts, vk.ImageLayoutGeneral) ||
		!slices.Contains(u.caps.CopySrcLayouts, vk.ImageLayoutGeneral):
		return "the driver does not list the GENERAL layout for host copies, as it must"
	}
	return ""
}

func withHostTransfer(d hic.ImageDescription) hic.ImageDescription {
	d.Usage |= vk.ImageUsageHostTransferBit
	return d
}

// gatherHostFacts asks what host-transfer usage would do to an image, which has the plain memory types without it.
func (u *Uploader) gatherHostFacts(f *facts, image *imagePlan, plain memory.ImageTypes) error {
	if image.features&vk.FormatFeature2HostImageTransferBit == 0 {
		f.impossible = fmt.Sprintf("the device offers no host transfer for %v", image.image.Format)
		return nil
	}
	description := withHostTransfer(image.description)
	support, err := u.device.ImageSupport(description)
	if errors.Is(err, vk.ErrUnsupported) {
		f.impossible = "the device refuses this image with host-transfer usage"
		return nil
	}
	if err != nil {
		return err
	}
	f.identicalLayout = support.IdenticalMemoryLayout
	f.optimalAccess = support.OptimalDeviceAccess
	f.violation = support.Violation

	types, err := u.memoryTypesOf(description)
	if err != nil {
		return err
	}
	if len(plain.Local) > 0 && len(types.Local) == 0 {
		f.onlySmallHeap = len(types.Small) > 0
		f.losesLocalMemory = !f.onlySmallHeap
	}
	// When device-local memory is full, staging is a better fallback than slower memory.
	f.hostTypes = types.Local
	if len(types.Local) == 0 {
		f.hostTypes = slices.Concat(types.Remote, types.Small)
	}
	if len(f.hostTypes) == 0 {
		f.impossible = "host transfer leaves the image no memory type"
	}
	return nil
}

// memoryTypesOf asks about an image that is never bound, since only Vulkan 1.3 can ask without one.
func (u *Uploader) memoryTypesOf(description hic.ImageDescription) (memory.ImageTypes, error) {
	image, err := u.table.CreateImage(description.CreateInfo())
	if err != nil {
		return memory.ImageTypes{}, err
	}
	defer u.table.DestroyImage(image)
	bits := u.table.GetImageMemoryRequirements(image).MemoryTypeBits
	return memory.SortImageTypes(u.caps.Memory, bits), nil
}
