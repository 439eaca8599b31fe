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
	right   kinds.Set

	mu       sync.Mutex
	verdicts map[kinds.Kind]*verdict
}

type verdict struct {
	mu      sync.Mutex // held while the kind is tried, so that only those who need the same answer wait
	tried   bool
	problem string // what the driver did wrong, if anything
}

// trusts holds a device's trust for each scratch image.
type trusts struct {
	mu  sync.RWMutex
	all map[ImageDescription]*trust // nil if the check is off
}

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
	if d.trusts.all[scratch] == nil {
		d.trusts.all[scratch] = &trust{device: d, scratch: scratch, verdicts: map[kinds.Kind]*verdict{}}
	}
	return d.trusts.all[scratch]
}

func (t *trust) passed() *kinds.Set {
	if t == nil {
		return nil
	}
	return &t.right
}

func (t *trust) isRight(k kinds.Kind) bool { return t.passed().Has(k) }

// problem says what the driver does wrong in one kind of copy, and tries it if need be. After an error the kind is
// untried.
func (t *trust) problem(k kinds.Kind) (string, error) {
	if t.isRight(k) {
		return "", nil
	}
	t.mu.Lock()
	v := t.verdicts[k]
	if v == nil {
		v = new(verdict)
		t.verdicts[k] = v
	}
	t.mu.Unlock()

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

// remedy finds a form of a kind of copy that the driver gets right. It returns the way to the simplest pieces that this
// takes, or "" if the kind is right as it is. If no form is right, it returns the kind that ends the search.
func (t *trust) remedy(k kinds.Kind) (how string, deadEnd kinds.Kind, found bool, err error) {
	if problem, err := t.problem(k); problem == "" {
		return "", 0, err == nil, err
	}
	var room [16]kinds.Kind
	pieces, how := k.Simpler(room[:0], t.scratch.Type == vk.ImageType3D)
	if len(pieces) == 0 {
		return "", k, false, nil
	}
	for _, piece := range pieces {
		further, deadEnd, found, err := t.remedy(piece)
		if !found {
			return "", deadEnd, false, err
		}
		if further != "" {
			how = further
		}
	}
	return how, 0, true, nil
}

// require makes sure that a kind of copy, or a simpler form of it, is right.
func (t *trust) require(k kinds.Kind) error {
	_, deadEnd, found, err := t.remedy(k)
	if found || err != nil {
		return err
	}
	problem, err := t.problem(deadEnd)
	if err != nil {
		return err
	}
	return t.device.faulty(t.scratch.Format, deadEnd, problem)
}

func (d *Device) faulty(format vk.Format, k kinds.Kind, problem string) error {
	advice := "copy through a queue"
	if k&kinds.MemcpyFlag != 0 {
		advice = "copy without the memcpy flag"
	}
	return unsupported("the driver of %q fails its check for %v: %v %s; %s",
		d.capabilities.Name, format, k, problem, advice)
}
