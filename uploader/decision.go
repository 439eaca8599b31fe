package uploader

import (
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/vk"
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

// facts are all that the choice of path depends on.
type facts struct {
	impossible string // why host copy cannot be done, if so
	forced     Path
	forcedBy   string

	losesLocalMemory, onlySmallHeap bool
	measured                        Decision // Auto where no profile covers the case
	identicalLayout, optimalAccess  bool

	insistsOnIdentical bool
	intent             Intent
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

// hostObstacle says why a later write or read of t cannot be a host copy, or "" if it can. It never waits.
func (t *Texture) hostObstacle(options AccessOptions, reading bool) (obstacle string, busy bool) {
	u, p := t.uploader, t.plan
	switch {
	case p.decision.Path != Host:
		return "the texture is on the staged path", false
	case reading && !p.hostReads, !reading && !p.hostWrites:
		return "the device cannot copy on the host in the texture's layout", false
	case reading && u.discrete() && options.Path != Host && p.description.Usage&vk.ImageUsageTransferSrcBit != 0:
		return "reads across the bus are slow", false
	case !reading && t.writeMayCrash(options):
		return quirks.WriteAfterDraw.Copy + " " + quirks.WriteAfterDraw.Problem, false
	}
	if t.handedOut.Load() {
		if !options.Idle && (options.IdleAfter == 0 || !u.reached(options.IdleAfter)) {
			return "the GPU may be using the texture (see AccessOptions.Idle)", true
		}
		if !options.WritesVisible && (reading || p.description.Usage&gpuWriteUsage != 0) {
			return "the GPU's writes may not be visible to the host (see AccessOptions.WritesVisible)", true
		}
	}
	// A failed poll counts as unfinished; the staged path then meets the cause and reports it.
	if done, err := u.stream.poll(t.pending.load()); !done || err != nil {
		return "queued work on the texture has not finished (see Texture.Wait)", true
	}
	return "", false
}

// writeMayCrash reports a host write that nobody has forced, and that this driver may not survive.
func (t *Texture) writeMayCrash(options AccessOptions) bool {
	return t.uploader.writeAfterDrawCrashes && options.Path != Host && !t.plan.forced && (t.blitted || t.handedOut.Load())
}

// accessPath chooses the path of a later write or read.
func (t *Texture) accessPath(options AccessOptions, reading bool) (Path, error) {
	if err := options.Path.check(); err != nil || options.Path == Staged {
		return Staged, err
	}
	obstacle, busy := t.hostObstacle(options, reading)
	switch {
	case obstacle == "":
		return Host, nil
	case options.Path == Host && busy:
		return Auto, invalid("the host path is forced, but %s", obstacle)
	case options.Path == Host:
		return Auto, unsupported("the host path is forced, but %s", obstacle)
	case busy:
		t.uploader.counters.busy.Add(1)
	}
	return Staged, nil
}
