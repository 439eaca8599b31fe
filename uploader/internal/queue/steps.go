package queue

import (
	"slices"

	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// maxMergeChecks bounds the search for overlaps between a step's copies and new ones.
const maxMergeChecks = 512

// Shape is what commands need to know of an image. Like images share one.
type Shape struct {
	Aspects []box.Aspect
	Extent  vk.Extent3D
	Range   vk.ImageSubresourceRange // all of it, as barriers name it
	Usage   vk.ImageUsageFlags
	Layout  vk.ImageLayout // which it rests in
	Filter  vk.Filter      // for its mips
}

// Image is an image that the queues may work on.
type Image struct {
	Handle  vk.Image
	Pending Work
	*Shape

	// The Scheduler's lock guards the rest.
	lastStep  [roles]int // in the open submission, if Pending names that
	sent      serials    // the last submission with the image that has gone to the driver, or is going
	withdrawn bool
}

type action int

const (
	changeLayout action = iota
	copyIn
	copyOut
	blitMips
)

// step is one thing that a submission does to one image, between two barriers.
type step struct {
	image     *Image
	action    action
	buffer    vk.Buffer
	copies    []vk.BufferImageCopy
	lastGiven uint32 // the level that blitMips starts from

	from, to vk.ImageLayout
	first    bool // part of a first upload: nothing else has used the image
	handover bool // the transfer queue releases the image, or the graphics queue acquires it

	// rank counts the image's earlier steps in this submission. Steps of the same rank share their barriers.
	rank       int
	sentBefore uint64 // the image's, in case this submit fails
}

// Transition brings an image from a layout to its own.
func (s *Scheduler) Transition(im *Image, from vk.ImageLayout) {
	s.add(graphics, step{image: im, action: changeLayout, from: from, to: im.Layout}, nil)
}

// GenerateMips fills the levels after lastGiven, and brings the image from a layout to its own.
func (s *Scheduler) GenerateMips(im *Image, lastGiven int, from vk.ImageLayout) {
	s.add(graphics, step{image: im, action: blitMips, lastGiven: uint32(lastGiven), from: from, to: im.Layout}, nil)
}

// add puts a step into an open submission, with a copy of copies, and returns all the image's work.
func (s *Scheduler) add(r role, st step, copies []vk.BufferImageCopy) serials {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queues[r].open.add(st, copies)
	if st.handover {
		// Both halves go in under one lock, so that no submit can see the release without the acquire.
		s.queues[graphics].open.add(step{image: st.image, from: vk.ImageLayoutTransferDstOptimal, to: st.to, handover: true}, nil)
	}
	return st.image.Pending.load()
}

func (sub *submission) add(st step, copies []vk.BufferImageCopy) {
	im := st.image
	if im.Pending[sub.role].Swap(sub.serial) == sub.serial {
		last := &sub.steps[im.lastStep[sub.role]]
		if last.action == copyIn && st.action == copyIn && last.first == st.first && (st.first || disjoint(last.copies, copies)) {
			last.copies, last.to, last.handover = append(last.copies, copies...), st.to, st.handover
			return
		}
		st.rank = last.rank + 1
	}
	index := len(sub.steps)
	sub.steps = slices.Grow(sub.steps, 1)[:index+1]
	st.copies = append(sub.steps[index].copies[:0], copies...) // reuses the array of an earlier submission
	sub.steps[index], im.lastStep[sub.role] = st, index
}

// Withdraw drops an image's work that has not gone to the driver, and reports whether there may be any. The image gets no more.
func (s *Scheduler) Withdraw(im *Image) bool {
	if s.submitted.covers(im.Pending.load()) {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	im.withdrawn = true
	for r := range roles {
		im.Pending[r].Store(im.sent[r])
	}
	return true
}

// gather picks the steps to record. Like finish, it needs the Scheduler's lock.
func (r *recorder) gather(sub *submission) {
	for i := range sub.steps {
		if st := &sub.steps[i]; !st.image.withdrawn {
			st.sentBefore, st.image.sent[sub.role] = st.image.sent[sub.role], sub.serial
			r.steps = append(r.steps, st)
		}
	}
}

func (r *recorder) finish(sub *submission, submitted bool) {
	for _, st := range r.steps {
		if im := st.image; !submitted && st.rank == 0 {
			if im.sent[sub.role] = st.sentBefore; im.withdrawn {
				im.Pending[sub.role].Store(st.sentBefore)
			}
		}
	}
	r.steps = r.steps[:0]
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
