package uploader

import (
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/quirks"
)

// Decision is the path that a texture takes, and why.
type Decision struct {
	Path   Path   // Host or Staged
	Reason string // for people; the wording may change
}

// String returns the path and the reason.
func (d Decision) String() string { return fmt.Sprintf("%v: %s", d.Path, d.Reason) }

func (d Decision) with(note string) Decision {
	if note != "" {
		d.Reason += "; " + note
	}
	return d
}

func staged(reason string) Decision { return Decision{Path: Staged, Reason: reason} }
func onHost(reason string) Decision { return Decision{Path: Host, Reason: reason} }

func forcedTo(path Path, by string) Decision { return Decision{Path: path, Reason: "forced by " + by} }

var untriedDriver = staged(quirks.Untried.Copy + " " + quirks.Untried.Problem)

// decide chooses the path of a new image, by the first row of docs/paths.md that applies. The two rows that need a
// trial of the driver are left to planPath.
func decide(f facts) (Decision, error) {
	switch {
	case f.impossible != "" && f.forced == Host:
		return Decision{}, f.refuseHost(f.impossible)
	case f.impossible != "":
		return staged(f.impossible), nil
	case f.forced != Auto:
		return forcedTo(f.forced, f.forcedBy), nil
	case f.losesLocalMemory:
		return staged("host transfer would move the image out of device-local memory"), nil
	case f.onlySmallHeap:
		return staged("host transfer would confine the image to a small BAR heap"), nil
	case f.measured.Path != Auto:
		return f.measured, nil
	case f.untried:
		return untriedDriver, nil
	case f.identicalLayout:
		return onHost("host transfer leaves the memory layout identical"), nil
	case f.optimalAccess && !f.insistsOnIdentical:
		return onHost("host transfer changes the memory layout, but device access stays optimal"), nil
	case f.intent == Dynamic:
		return onHost("the host writes the image more often than the device reads it"), nil
	case f.optimalAccess:
		return staged("host transfer would change the memory layout, and the caller wants it identical"), nil
	}
	return staged("host transfer would slow the device's access to the image"), nil
}

func (f *facts) refuseHost(why string) error {
	return unsupported("%s forces the host path, but %s; use the auto or staged path", f.forcedBy, why)
}
