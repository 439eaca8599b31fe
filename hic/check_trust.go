package hic

import (
	"fmt"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/vk"
)

// trust is what the driver has shown on one scratch image, which stands for all images like it. A nil trust, as on a
// device whose check is off, takes every kind of copy as right.
type trust struct {
	device  *Device
	scratch ImageDescription
	// right holds the kinds whose verdict is good. It is atomic, so that a copy of such a kind takes no lock here.
	right kinds.Set

	// mu guards the map, but not the verdicts in it. It is held only to find or add one.
	mu       sync.Mutex
	verdicts map[kinds.Kind]*verdict
}

// verdict is the outcome of trying one kind of copy.
type verdict struct {
	// mu guards the other fields. The goroutine that tries the kind holds it all the while, so that the kind is tried
	// once, and only those who need the same answer wait.
	mu      sync.Mutex
	tried   bool
	problem string // what the driver did wrong, if anything
}

// trusts holds a device's trust for each scratch image.
type trusts struct {
	// mu guards the map's entries. It is held only to find or add one, and none is ever removed.
	mu sync.RWMutex
	// all is nil if the check is off. newDevice settles that, so it may be tested without the lock.
	all map[ImageDescription]*trust
}

// trustFor returns the trust that all images like this one share, or nil if their copies are not checked.
func (d *Device) trustFor(desc *ImageDescription, f *format) *trust {
	// A multisampled image has no copy with memory, so there is nothing to overrun, and no way to see its texels.
	if d.trusts.all == nil || desc.Samples > 1 {
		return nil
	}
	scratch := scratchFor(desc, f)
	d.trusts.mu.RLock()
	t := d.trusts.all[scratch]
	d.trusts.mu.RUnlock()
	if t != nil {
		return t
	}
	d.trusts.mu.Lock()
	defer d.trusts.mu.Unlock()
	// Another goroutine may have added it while the lock was free.
	if d.trusts.all[scratch] == nil {
		d.trusts.all[scratch] = &trust{device: d, scratch: scratch, verdicts: map[kinds.Kind]*verdict{}}
	}
	return d.trusts.all[scratch]
}

// passed returns the kinds that are right. For a nil trust that is the nil set, which has them all.
func (t *trust) passed() *kinds.Set {
	if t == nil {
		return nil
	}
	return &t.right
}

// isRight tries nothing, so it is false for a kind that is untried.
func (t *trust) isRight(k kinds.Kind) bool { return t.passed().Has(k) }

// verdictFor returns the one verdict of a kind, which may be untried.
func (t *trust) verdictFor(k kinds.Kind) *verdict {
	t.mu.Lock()
	defer t.mu.Unlock()
	v := t.verdicts[k]
	if v == nil {
		v = new(verdict)
		t.verdicts[k] = v
	}
	return v
}

// problem says what the driver does wrong in one kind of copy, and tries it if need be. After an error the kind is
// untried.
func (t *trust) problem(k kinds.Kind) (string, error) {
	if t.isRight(k) {
		return "", nil
	}
	v := t.verdictFor(k)
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.tried {
		return v.problem, nil
	}
	if q, known := t.quirkOf(k); known {
		v.problem = "cannot be checked, since " + q.Copy + " " + q.Problem
	} else {
		problem, err := t.device.try(t.scratch, k)
		if err != nil {
			return "", fmt.Errorf("hic: checking the driver's copies of %v: %w", t.scratch.Format, err)
		}
		v.problem = problem
	}
	v.tried = true
	if v.problem == "" {
		t.right.Add(k)
	}
	return v.problem, nil
}

// quirkOf returns the known crash that rules out trying a kind.
func (t *trust) quirkOf(k kinds.Kind) (_ quirks.Quirk, known bool) {
	const readsRows = kinds.Reads | kinds.ManyRows
	f := t.device.formats[t.scratch.Format]
	var q quirks.Quirk
	switch {
	case f.pvrtc:
		q = quirks.PVRTC
	case t.scratch.Tiling != vk.ImageTilingOptimal:
		return q, false
	case f.threeChannels:
		q = quirks.ThreeChannelRead
	case f.justRGB && k&readsRows == readsRows:
		q = quirks.NarrowRead
	default:
		return q, false
	}
	c := &t.device.capabilities
	return q, q.Affects(c.DriverID, c.DriverVersion)
}

// remedy is the outcome of a search for a form of a kind of copy that the driver gets right.
type remedy struct {
	found   bool
	how     string     // if found: the way to the simplest pieces that it takes, or "" if the kind is right as it is
	deadEnd kinds.Kind // if not: the wrong kind that has no simpler form
}

// remedyFor tries a kind, and if that is wrong, each kind of piece that such a copy would be cut into.
func (t *trust) remedyFor(k kinds.Kind) (remedy, error) {
	problem, err := t.problem(k)
	if err != nil {
		return remedy{}, err
	}
	if problem == "" {
		return remedy{found: true}, nil
	}
	// Each copy of a wrong kind comes here, so the pieces stay on the stack. This is the most that Simpler gives.
	var room [16]kinds.Kind
	pieces, how := k.Simpler(room[:0], t.scratch.Type == vk.ImageType3D)
	if len(pieces) == 0 {
		return remedy{deadEnd: k}, nil
	}
	for _, piece := range pieces {
		further, err := t.remedyFor(piece)
		if err != nil || !further.found {
			return further, err
		}
		if further.how != "" {
			how = further.how
		}
	}
	return remedy{found: true, how: how}, nil
}

// require makes sure that a kind of copy, or a simpler form of it, is right.
func (t *trust) require(k kinds.Kind) error {
	r, err := t.remedyFor(k)
	if err != nil || r.found {
		return err
	}
	problem, err := t.problem(r.deadEnd)
	if err != nil {
		return err
	}
	return t.device.faulty(t.scratch.Format, r.deadEnd, problem)
}

// faulty returns the refusal of a copy that the driver gets wrong.
func (d *Device) faulty(format vk.Format, k kinds.Kind, problem string) error {
	advice := "copy through a queue"
	if k&kinds.MemcpyFlag != 0 {
		advice = "copy without the memcpy flag"
	}
	return unsupported("the driver of %q fails its check for %v: %v %s; %s",
		d.capabilities.Name, format, k, problem, advice)
}
