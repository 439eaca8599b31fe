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

// decide chooses the path of a new image.
func decide(f facts) (Decision, error) {
	switch {
	case f.impossible != "" && f.forced == Host:
		return Decision{}, unsupported("%s forces the host path, but %s; use the auto or staged path", f.forcedBy, f.impossible)
	case f.impossible != "":
		return Decision{Staged, f.impossible}, nil
	case f.forced != Auto:
		return Decision{f.forced, "forced by " + f.forcedBy}, nil
	case f.losesLocalMemory:
		return Decision{Staged, "host transfer would move the image out of device-local memory"}, nil
	case f.onlySmallHeap:
		return Decision{Staged, "host transfer would confine the image to a small BAR heap"}, nil
	case f.measured.Path != Auto:
		return f.measured, nil
	case f.untried:
		return Decision{Staged, quirks.Untried.Copy + " " + quirks.Untried.Problem}, nil
	case f.tooSlow != "":
		return Decision{Staged, f.tooSlow}, nil
	case f.identicalLayout:
		return Decision{Host, "host transfer leaves the memory layout identical"}, nil
	case f.optimalAccess && !f.insistsOnIdentical:
		return Decision{Host, "host transfer changes the memory layout, but device access stays optimal"}, nil
	case f.intent == Dynamic:
		return Decision{Host, "the host writes the image more often than the device reads it"}, nil
	case f.optimalAccess:
		return Decision{Staged, "host transfer would change the memory layout, and the caller wants it identical"}, nil
	}
	return Decision{Staged, "host transfer would slow the device's access to the image"}, nil
}
