package uploader

import (
	"fmt"

	"github.com/vkhic/vkhic/hic"
)

// planPath decides how an image is filled, and returns its plan.
func (u *Uploader) planPath(image imagePlan) (*plan, error) {
	image.note(u.profileNote)
	f, err := u.gatherFacts(&image)
	if err != nil {
		return nil, err
	}
	decision, err := decide(f)
	if err != nil {
		return nil, err
	}
	if decision.Path == Staged {
		return u.stagedPlan(image, f, decision.Reason, false), nil
	}

	// The trial takes time and host-visible memory, so it comes only now, and can only say no.
	found, err := u.tryDriver(&image, f)
	switch {
	case err != nil:
		return nil, err
	case found.fault != "" && f.forced == Host:
		return nil, f.refuseHost(found.fault)
	case found.fault != "":
		return u.stagedPlan(image, f, found.fault, false), nil
	case found.tooSlow != "":
		return u.stagedPlan(image, f, found.tooSlow, true), nil
	}
	return u.hostPlan(image, f, decision, found)
}

func (u *Uploader) stagedPlan(image imagePlan, f facts, reason string, tooSlow bool) *plan {
	path := pathPlan{decision: staged(reason).with(image.notes), memoryTypes: f.stagedTypes, tooSlow: tooSlow}
	return u.newPlan(image, path, image.request.options.Layout)
}

func (u *Uploader) hostPlan(image imagePlan, f facts, decision Decision, found trial) (*plan, error) {
	path := pathPlan{
		memoryTypes: f.hostTypes,
		forced:      f.forced == Host,
		sharing:     found.sharing,
		provisional: found.provisional,
	}
	if !path.forced {
		path.fallback = u.stagedPlan(image, f, decision.Reason, false)
	}
	image.description = withHostTransfer(image.description)
	image.note(f.violation)
	path.decision = decision.with(image.notes)
	var err error
	path.passed, err = u.device.PassedWrites(image.description)
	if err != nil {
		return nil, err
	}
	return u.newPlan(image, path, image.request.options.Layout), nil
}

// trial is what the driver's check and its timing say about the host path of an image.
type trial struct {
	fault       string // why no form of an upload is right, if none is
	tooSlow     string // how the timing rules the host path out, if it does
	sharing     sharing
	provisional bool // there was no memory to try it in
}

func (u *Uploader) tryDriver(image *imagePlan, f facts) (trial, error) {
	found, err := u.checkDriver(withHostTransfer(image.description))
	if err != nil || found.fault != "" || found.provisional {
		return found, err
	}
	hasChoice := f.forced == Auto && f.measured.Path == Auto
	return u.weigh(image, hasChoice)
}

// checkDriver finds out whether the driver gets some form of an upload right.
func (u *Uploader) checkDriver(description hic.ImageDescription) (trial, error) {
	found := trial{sharing: untimedSharing}
	faults, err := u.device.CheckDriver(description, hic.CheckOptions{})
	if stagingMayWork(err) {
		found.provisional = true
		return found, nil // the copy makes the check again, and falls back if need be
	}
	for _, fault := range faults {
		if fault.Remedy == "" {
			const complaint = "the driver fails its check for %v: %s %s"
			found.fault = fmt.Sprintf(complaint, description.Format, fault.Copy, fault.Problem)
			break
		}
	}
	return found, err
}
