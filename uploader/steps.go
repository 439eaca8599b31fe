package uploader

import (
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// maxMergeChecks bounds the search for overlaps between a step's copies and new ones.
const maxMergeChecks = 512

type action int

const (
	changeLayout action = iota
	copyIn
	copyOut
	blitMips
)

// step is one thing that a submission does to one texture, between two barriers.
type step struct {
	texture *Texture // nil once withdrawn
	action  action
	copies  []vk.BufferImageCopy
	// lastGiven is the level that blitMips starts from.
	lastGiven uint32

	from, to vk.ImageLayout
	fresh    bool // part of a first upload: nothing else has used the image
	handover bool // the transfer lane releases the image, or the graphics lane acquires it

	// wave orders the steps of one texture. Steps of the same wave share their barriers.
	wave int
}

// queued is a texture's place in a lane's open submission, if its ticket names that. The stream's lock guards it.
type queued struct {
	lastStep int
	earlier  uint64 // the serial of its work before this submission
}

// add puts a step into a lane's open submission, and returns the texture's ticket. It keeps a copy of st.copies.
func (s *stream) add(id laneID, st step, copies []vk.BufferImageCopy) ticket {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.addLocked(id, st, copies)
	if st.handover {
		// Both halves go in under one lock, so that no submit can see the release without the acquire.
		s.addLocked(graphicsLane, step{texture: st.texture, from: vk.ImageLayoutTransferDstOptimal, to: st.to, handover: true}, nil)
	}
	return st.texture.pending.load()
}

func (s *stream) addLocked(id laneID, st step, copies []vk.BufferImageCopy) {
	l, t := &s.lanes[id], st.texture
	if serial := t.pending[id].Swap(l.serial); serial != l.serial {
		t.queued[id].earlier = serial
	} else {
		last := &l.steps[t.queued[id].lastStep]
		if last.action == copyIn && st.action == copyIn && last.fresh == st.fresh && (st.fresh || disjoint(last.copies, copies)) {
			last.copies, last.to, last.handover = append(last.copies, copies...), st.to, st.handover
			return
		}
		st.wave = last.wave + 1
	}
	index := len(l.steps)
	l.steps = slices.Grow(l.steps, 1)[:index+1]
	st.copies = append(l.steps[index].copies[:0], copies...) // reuses the array of an earlier submission
	l.steps[index], t.queued[id].lastStep = st, index
}

// withdraw takes a texture's steps out of the open submissions.
func (s *stream) withdraw(t *Texture) {
	if s.isFinished(t.pending.load()) {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range laneCount {
		l := &s.lanes[id]
		if t.pending[id].Load() != l.serial || s.closed {
			continue
		}
		for i := t.queued[id].lastStep; i >= 0; i-- {
			if st := &l.steps[i]; st.texture == t {
				if st.texture = nil; st.wave == 0 {
					break
				}
			}
		}
		t.pending[id].Store(t.queued[id].earlier)
	}
}

// disjoint reports that no two copies write the same texel, so that they need no barrier between them.
func disjoint(old, added []vk.BufferImageCopy) bool {
	if len(old)*len(added) > maxMergeChecks {
		return false
	}
	meet := func(a int32, aLength uint32, b int32, bLength uint32) bool {
		return a < b+int32(bLength) && b < a+int32(aLength)
	}
	for i := range old {
		for j := range added {
			a, b := &old[i], &added[j]
			// Aspects are not told apart: depth and stencil may share their memory.
			if a.ImageSubresource.MipLevel == b.ImageSubresource.MipLevel && a.ImageSubresource.BaseArrayLayer == b.ImageSubresource.BaseArrayLayer &&
				meet(a.ImageOffset.X, a.ImageExtent.Width, b.ImageOffset.X, b.ImageExtent.Width) &&
				meet(a.ImageOffset.Y, a.ImageExtent.Height, b.ImageOffset.Y, b.ImageExtent.Height) &&
				meet(a.ImageOffset.Z, a.ImageExtent.Depth, b.ImageOffset.Z, b.ImageExtent.Depth) {
				return false
			}
		}
	}
	return true
}
