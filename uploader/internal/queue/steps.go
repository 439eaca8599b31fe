package queue

import (
	"cmp"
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

	// The Scheduler's mu guards the rest.
	lastStep  [roles]int // in the open submission, if Pending names that
	sent      serials    // the last submission with the image that has gone to the driver, or is going
	copied    uint64     // the last submission on the graphics queue that copies from it
	copiedTo  *imageList // by the submissions up to that one that had not gone to the driver then
	filledBy  uint64     // the last submission on the graphics queue that copies another image into it
	withdrawn bool
}

// imageList is linked, since a slice would make an Image, and so the public Texture, incomparable.
type imageList struct {
	image *Image
	next  *imageList
}

type action int

const (
	changeLayout action = iota
	copyIn
	copyOut
	copyBetween
	blitMips
)

// step is one thing that a submission does to one image, between two barriers.
type step struct {
	image     *Image
	action    action
	buffer    vk.Buffer
	copies    []vk.BufferImageCopy
	lastGiven uint32 // the level that blitMips starts from

	// For copyBetween: the image that is read, which may be the same one, and where in it each of copies comes from.
	source  *Image
	origins []vk.BufferImageCopy

	from, to vk.ImageLayout // to is undefined if more chunks of a first upload follow
	first    bool           // part of a first upload: nothing else has used the image
	handover bool           // the transfer queue releases the image, or the graphics queue acquires it

	// rank is above that of each earlier step of its images in this submission. Steps of one rank share their barriers.
	rank       int
	sentBefore [2]uint64 // of its images, in case this submit fails
}

// images returns the image that the step writes, and the one that it reads, which is mostly the same.
func (st *step) images() [2]*Image { return [2]*Image{st.image, cmp.Or(st.source, st.image)} }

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
		acquire := step{image: st.image, from: vk.ImageLayoutTransferDstOptimal, to: st.to, handover: true}
		s.queues[graphics].open.add(acquire, nil)
	}
	return st.image.Pending.load()
}

// lastStepOf returns the image's last step in this submission, which is open, or nil. The caller holds the
// Scheduler's mu.
func (sub *submission) lastStepOf(im *Image) *step {
	if im.Pending[sub.role].Load() != sub.serial {
		return nil
	}
	return &sub.steps[im.lastStep[sub.role]]
}

// add merges a step into the image's last one if it can, and otherwise appends it. The caller holds the Scheduler's mu.
func (sub *submission) add(st step, copies []vk.BufferImageCopy) {
	last := sub.lastStepOf(st.image)
	switch {
	case last == nil:
	case st.action == copyIn && last.action == changeLayout && last.from == vk.ImageLayoutUndefined:
		// The image was created without texels, so this copy is its first upload, and needs no barrier before its own.
		last.action = copyIn
		last.buffer = st.buffer
		last.copies = append(last.copies, copies...)
		last.first = true
		return
	case st.action == copyIn && last.action == copyIn && last.first == st.first:
		// The chunks of a first upload never overlap. Updates that do need a barrier between them, and so two steps.
		if st.first || disjoint(last.copies, copies) {
			last.copies = append(last.copies, copies...)
			last.to = st.to
			last.handover = st.handover
			return
		}
	}
	sub.appendStep(st, copies)
}

// appendStep makes a step the last of its images, and returns it. The caller holds the Scheduler's mu.
func (sub *submission) appendStep(st step, copies []vk.BufferImageCopy) *step {
	images := st.images()
	for _, im := range images {
		if last := sub.lastStepOf(im); last != nil {
			st.rank = max(st.rank, last.rank+1)
		}
	}
	index := len(sub.steps)
	sub.steps = slices.Grow(sub.steps, 1)[:index+1]
	st.copies = append(sub.steps[index].copies[:0], copies...) // reuses the array of an earlier submission
	sub.steps[index] = st
	for _, im := range images {
		im.Pending[sub.role].Store(sub.serial)
		im.lastStep[sub.role] = index
	}
	return &sub.steps[index]
}

// Place is a box of an image.
type Place struct {
	Image *Image
	Box   *box.Box
}

func (p Place) region() vk.BufferImageCopy {
	return vk.BufferImageCopy{
		ImageSubresource: p.Box.Subresource(),
		ImageOffset:      p.Box.Offset,
		ImageExtent:      p.Box.Extent,
	}
}

// CopyBetween copies from one image to another, or within one.
func (s *Scheduler) CopyBetween(from, to Place) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sub := s.queues[graphics].open
	s.noteCopy(from.Image, to.Image, sub.serial)
	copies := []vk.BufferImageCopy{to.region()}
	// Copies between the same two images share a command, unless something else has come between them.
	st := sub.lastStepOf(to.Image)
	isLastOfBoth := st != nil && st == sub.lastStepOf(from.Image)
	joins := isLastOfBoth && st.image == to.Image && from.Image != to.Image
	if joins && disjoint(st.copies, copies) {
		st.copies = append(st.copies, copies...)
	} else {
		layout := to.Image.Layout
		between := step{image: to.Image, source: from.Image, action: copyBetween, from: layout, to: layout}
		st = sub.appendStep(between, copies)
	}
	st.origins = append(st.origins, from.region())
}

// noteCopy records for IsWanted that one image waits for a copy of another. The caller holds mu.
func (s *Scheduler) noteCopy(from, to *Image, serial uint64) {
	if from.copied <= s.submitted[graphics].Load() {
		from.copiedTo = nil // all the earlier copies have gone to the driver
	}
	from.copied = serial
	to.filledBy = serial
	isRepeat := from.copiedTo != nil && from.copiedTo.image == to
	if from != to && !isRepeat {
		from.copiedTo = &imageList{image: to, next: from.copiedTo}
	}
}

// CopyProgress returns a number that grows whenever an image may have ceased to be wanted: when copies go to the
// driver, and when one is dropped with its destination.
func (s *Scheduler) CopyProgress() uint64 {
	return s.submitted[graphics].Load() + s.droppedCopies.Load()
}

// IsWanted reports whether another image still waits for a copy of this one that has not gone to the driver.
func (s *Scheduler) IsWanted(im *Image) bool {
	if s.submitted.covers(im.Pending.load()) {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if im.copied <= s.submitted[graphics].Load() {
		return false
	}
	for to := im.copiedTo; to != nil; to = to.next {
		if !to.image.withdrawn {
			return true
		}
	}
	return false
}

// Withdraw drops an image's work that has not gone to the driver, and reports whether there may be any. The image must
// not be wanted, and gets no more work.
func (s *Scheduler) Withdraw(im *Image) bool {
	if s.submitted.covers(im.Pending.load()) {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	im.withdrawn = true
	if im.filledBy > s.submitted[graphics].Load() {
		s.droppedCopies.Add(1)
	}
	im.awaitOnlyWhatWasSent()
	return true
}

// awaitOnlyWhatWasSent takes the dropped work out of Pending. The caller holds the Scheduler's mu.
func (im *Image) awaitOnlyWhatWasSent() {
	im.Pending[graphics].Store(im.sent[graphics])
	im.Pending[transfer].Store(im.sent[transfer])
}

// gather picks the steps to record, and counts them as sent, so that Withdraw leaves them alone. The caller holds the
// token and the Scheduler's mu.
func (r *recorder) gather(sub *submission) {
	for i := range sub.steps {
		st := &sub.steps[i]
		if st.image.withdrawn {
			continue
		}
		// Both are noted before either changes, since they are mostly one image.
		images := st.images()
		for n, im := range images {
			st.sentBefore[n] = im.sent[sub.role]
		}
		for _, im := range images {
			im.sent[sub.role] = sub.serial
		}
		r.steps = append(r.steps, st)
	}
}

// finish forgets the gathered steps, and undoes gather unless they were submitted. The caller holds the token and the
// Scheduler's mu.
func (r *recorder) finish(sub *submission, submitted bool) {
	steps := r.steps
	r.steps = r.steps[:0]
	if submitted {
		return
	}
	// Each image ends with what it had before its first step.
	for _, st := range slices.Backward(steps) {
		for n, im := range st.images() {
			im.sent[sub.role] = st.sentBefore[n]
			if im.withdrawn {
				im.awaitOnlyWhatWasSent()
			}
		}
	}
}

// disjoint reports that no two copies write the same texel, so that they need no barrier between them.
func disjoint(old, added []vk.BufferImageCopy) bool {
	if len(old)*len(added) > maxMergeChecks {
		return false
	}
	for i := range old {
		for j := range added {
			a, b := &old[i], &added[j]
			// Aspects are not told apart: depth and stencil may share their memory.
			sameLevel := a.ImageSubresource.MipLevel == b.ImageSubresource.MipLevel
			sameLayer := a.ImageSubresource.BaseArrayLayer == b.ImageSubresource.BaseArrayLayer
			if sameLevel && sameLayer && box.Meet(a.ImageOffset, a.ImageExtent, b.ImageOffset, b.ImageExtent) {
				return false
			}
		}
	}
	return true
}
