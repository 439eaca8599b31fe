package uploader

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

// facts are all that the choice of path depends on.
type facts struct {
	impossible string // why host copy cannot be done, if so
	forced     Path
	forcedBy   string

	losesLocalMemory, onlySmallHeap bool
	measured                        Decision // Auto where no profile covers the case
	untried                         bool     // no hardware has run this driver's host path
	tooSlow                         string   // how the driver's timing rules the host path out, if it does
	identicalLayout, optimalAccess  bool

	insistsOnIdentical bool
	intent             Intent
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

// choosePath gathers the facts about a staged plan, and completes it or its host twin.
func (u *Uploader) choosePath(staged *plan) (*plan, error) {
	plainBits, err := u.memoryTypeBits(staged.description)
	if err != nil {
		return nil, err
	}
	plain := memory.SortImageTypes(u.caps.Memory, plainBits)
	// A small BAR heap is left for the engine unless the image can live nowhere else.
	if staged.memoryTypes = slices.Concat(plain.Local, plain.Remote); len(staged.memoryTypes) == 0 {
		staged.memoryTypes = plain.Small
	}
	staged.note(u.profileNote)

	host := *staged
	host.description.Usage |= vk.ImageUsageHostTransferBit
	f := facts{insistsOnIdentical: staged.options.IdenticalLayout, intent: staged.options.Intent, measured: u.profile.decide(staged)}
	f.forced, f.forcedBy = u.forcedPath(staged.options.Path)
	f.untried = u.hostUntried
	if err := u.gatherHostFacts(&f, &host, plain); err != nil {
		return nil, err
	}
	decision, err := decide(f)
	// The check and the timing take time and host-visible memory, so they are made only where they could matter.
	if err == nil && decision.Path == Host {
		if err = u.checkDriver(&f, &host); err == nil && f.impossible == "" && !host.provisional {
			f.tooSlow, err = u.weigh(&host, f.forced == Auto && f.measured.Path == Auto)
		}
		if err == nil {
			decision, err = decide(f)
		}
	}
	if err != nil {
		return nil, err
	}

	staged.decision = Decision{Staged, decision.Reason}.with(staged.notes)
	u.complete(staged, staged.options.Layout)
	if decision.Path == Staged {
		staged.tooSlow = f.tooSlow != ""
		return staged, nil
	}
	if host.decision, host.forced = decision.with(host.notes), f.forced == Host; !host.forced {
		host.fallback = staged
	}
	u.complete(&host, host.options.Layout)
	return &host, u.learnPassed(&host)
}

// checkDriver rules the host path out if the driver gets no form of an upload right.
func (u *Uploader) checkDriver(f *facts, host *plan) error {
	faults, err := u.device.CheckDriver(host.description, hic.CheckOptions{})
	if host.provisional = stagingMayWork(err); host.provisional {
		return nil // the copy makes the check again, and falls back if need be
	}
	if i := slices.IndexFunc(faults, func(fault hic.Fault) bool { return fault.Remedy == "" }); i >= 0 {
		f.impossible = fmt.Sprintf("the driver fails its check for %v: %s %s", host.image.Format, faults[i].Copy, faults[i].Problem)
	}
	return err
}

func (u *Uploader) hostCopyOff() string {
	switch {
	case !u.caps.HostImageCopy:
		return "host image copy is unavailable: " + u.caps.Unavailable
	case !slices.Contains(u.caps.CopyDstLayouts, vk.ImageLayoutGeneral) || !slices.Contains(u.caps.CopySrcLayouts, vk.ImageLayoutGeneral):
		return "the driver does not list the GENERAL layout for host copies, as it must"
	}
	return ""
}

func (u *Uploader) gatherHostFacts(f *facts, host *plan, plain memory.ImageTypes) error {
	if f.impossible = u.hostCopyOff(); f.impossible != "" {
		return nil
	}
	if host.features&vk.FormatFeature2HostImageTransferBit == 0 {
		f.impossible = fmt.Sprintf("the device offers no host transfer for %v", host.image.Format)
		return nil
	}
	support, err := u.device.ImageSupport(host.description)
	if errors.Is(err, vk.ErrUnsupported) {
		f.impossible = "the device refuses this image with host-transfer usage"
		return nil
	}
	if err != nil {
		return err
	}
	f.identicalLayout, f.optimalAccess = support.IdenticalMemoryLayout, support.OptimalDeviceAccess
	host.note(support.Violation)

	hostBits, err := u.memoryTypeBits(host.description)
	if err != nil {
		return err
	}
	types := memory.SortImageTypes(u.caps.Memory, hostBits)
	if len(plain.Local) > 0 && len(types.Local) == 0 {
		f.onlySmallHeap, f.losesLocalMemory = len(types.Small) > 0, len(types.Small) == 0
	}
	// When device-local memory is full, staging is a better fallback than slower memory.
	if host.memoryTypes = types.Local; len(types.Local) == 0 {
		host.memoryTypes = slices.Concat(types.Remote, types.Small)
	}
	if len(host.memoryTypes) == 0 {
		f.impossible = "host transfer leaves the image no memory type"
	}
	return nil
}

// memoryTypeBits asks about an image that is never bound, since only Vulkan 1.3 can ask without one.
func (u *Uploader) memoryTypeBits(description hic.ImageDescription) (uint32, error) {
	image, err := u.table.CreateImage(description.CreateInfo())
	if err != nil {
		return 0, err
	}
	defer u.table.DestroyImage(image)
	return u.table.GetImageMemoryRequirements(image).MemoryTypeBits, nil
}
