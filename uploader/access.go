package uploader

import (
	"context"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// access is one write or read of a texture that already exists. Its methods need the texture's mu, but for those that
// say that they take it.
type access struct {
	hostCopy
	options AccessOptions
	ctx     context.Context
	batch   *queue.Batch // may be nil
	taken   Path         // the path that it took, whichever its options ask for
	parts   *queue.Parts // of a write whose boxes come band by band
	inParts bool         // its boxes come in several calls, and the caller counts it

	evenUncached bool // a read need not avoid slow memory
}

// copyRegion is the one route of every update, and of a read of a region. A host copy of 16x16 takes the driver 100 ns,
// so the route has few calls and few arguments. It takes the texture's mu.
func (a *access) copyRegion(region *Region, texels *texture.Texels) error {
	t := a.texture
	if err := t.lock(a.ctx); err != nil {
		return err
	}
	defer t.unlock()
	var boxes [1]box.Box
	b := &boxes[0]
	b.Memory = blocks.Memory(*texels)
	if t.plan.alpha != nil && !a.reading {
		b.Alpha = t.plan.alpha // a write gives the source's three channels, and a read gets the image's four
	}
	if err := t.plan.locate(b, region); err != nil {
		return err
	}
	if b.Columns == 0 || b.Rows == 0 {
		return nil
	}
	if !a.reading && t.plan.decompresses(t.plan.request.info.Format) {
		var err error
		a.taken, err = a.decompressInto(*b, *texels)
		return err
	}
	if err := b.Fit(b.Grid()); err != nil {
		return region.explainMisfit(err)
	}
	return a.copy(boxes[:], b.Size())
}

// copy takes whichever path is safe now. The caller holds the texture's mu.
func (a *access) copy(boxes []box.Box, size int64) error {
	t := a.texture
	err := a.copyIfOnHost(boxes, size)
	if a.taken != Host || err != nil {
		if err := a.stage(boxes, err); err != nil {
			return t.uploader.queues.Observe(err)
		}
	}
	if !a.inParts {
		t.uploader.counters.of(a.taken).countAccess(size, a.reading)
	}
	return nil
}

// copyIfOnHost chooses the path, and copies if that is the host's. The caller holds the texture's mu. It lets go of
// handOutMu before it returns, so that nothing is staged under that.
func (a *access) copyIfOnHost(boxes []box.Box, size int64) error {
	t := a.texture
	if !t.handedOut.Load() { // then the choice counts on that, until the copy is over
		t.handOutMu.Lock()
		defer t.handOutMu.Unlock()
	}
	if err := a.choosePath(); err != nil || a.taken != Host {
		return err
	}
	a.layout = t.plan.shape.Layout
	return a.run(a.ctx, boxes, size)
}

// writeSome writes some of the boxes of a call that has several parts. The caller holds the texture's mu.
func (a *access) writeSome(boxes []box.Box, size int64) error {
	if err := a.copy(boxes, size); err != nil {
		return err
	}
	a.texture.uploader.counters.of(a.taken).bytesWritten.Add(size)
	a.keepPath()
	return nil
}

// keepPath stages the rest of a call once one part has been, since the next would only find that work unfinished.
func (a *access) keepPath() {
	if a.taken == Staged {
		a.options.Path = Staged
	}
}

// fallBack turns to the staged path, unless the error so far rules that out.
func (a *access) fallBack(err error) error {
	if a.taken == Host && a.options.Path != Host && stagingMayWork(err) {
		a.texture.uploader.counters.of(Host).fallbacks.Add(1)
	} else if err != nil {
		return err
	}
	a.taken = Staged
	return nil
}

// stage goes through the queue, unless the error so far rules that out. The caller holds the texture's mu, and not its
// handOutMu.
func (a *access) stage(boxes []box.Box, hostErr error) error {
	if err := a.fallBack(hostErr); err != nil {
		return err
	}
	u := a.texture.uploader
	image := &a.texture.image
	switch {
	case a.reading:
		return u.queues.Read(a.ctx, image, boxes)
	case a.parts != nil:
		return a.parts.Write(a.ctx, boxes, false)
	}
	return u.queues.Write(a.ctx, image, boxes, false, a.batch)
}

// choosePath sets a.taken, and never waits. The caller holds the texture's mu, and its handOutMu too unless it has
// been handed out.
func (a *access) choosePath() error {
	t := a.texture
	u := t.uploader
	p := t.plan
	o := &a.options
	handedOut := t.handedOut.Load()
	switch {
	case o.Path != Auto && o.Path != Host:
		a.taken = Staged
		return o.Path.check()
	case a.reading && !p.hostReads, !a.reading && !p.hostWrites:
		return a.withoutHost(false, "the texture is on the staged path, or in a layout that the host cannot copy in")

	// In these cases the host could copy, and does if that is forced.
	case o.Path == Auto && t.fearsUnmapping(a.reading),
		o.Path == Auto && a.reading && !a.evenUncached && t.readsSlowly(),
		o.Path == Auto && !a.reading && t.writeMayCrash():
		a.taken = Staged

	// A host copy is not ordered with GPU work, so in these cases it would be a race.
	case handedOut && !o.Idle && !o.RegionIdle && (o.IdleAfter == 0 || !u.reached(o.IdleAfter)):
		return a.withoutHost(true, "the GPU may be using the texture (see AccessOptions.Idle and RegionIdle)")
	case handedOut && !o.WritesVisible && (a.reading || p.description.Usage&gpuWriteUsage != 0):
		return a.withoutHost(true, "the GPU's writes may not be visible to the host (see AccessOptions.WritesVisible)")
	case !u.queues.Finished(&t.image.Pending) && !t.hasFinished():
		return a.withoutHost(true, "queued work on the texture has not finished (see Texture.Wait)")

	default:
		a.taken = Host
	}
	return nil
}

// withoutHost chooses the staged path, or refuses the call if it forces the host's. With busy, the reason may pass.
func (a *access) withoutHost(busy bool, why string) error {
	switch {
	case a.options.Path == Host && busy:
		return invalid("the host path is forced, but %s", why)
	case a.options.Path == Host:
		return unsupported("the host path is forced, but %s", why)
	case busy:
		a.texture.uploader.counters.busy.Add(1)
	}
	a.taken = Staged
	return nil
}

// readsSlowly reports memory that the CPU may not cache, where the queue can read instead.
func (t *Texture) readsSlowly() bool {
	u := t.uploader
	p := t.plan
	for i, memoryType := range u.caps.Memory.MemoryTypes {
		// The type is known only of the Uploader's own memory. For the engine's, each that it may be counts.
		possible := t.backing.Type == uint32(i)
		if p.wrapped {
			possible = memoryType.PropertyFlags&vk.MemoryPropertyHostVisibleBit != 0
		} else if u.allocator != nil {
			possible = slices.Contains(p.memoryTypes, uint32(i))
		}
		if possible && memoryType.PropertyFlags&vk.MemoryPropertyHostCachedBit == 0 {
			return p.description.Usage&vk.ImageUsageTransferSrcBit != 0
		}
	}
	return false
}

// hasFinished counts a failed poll as unfinished; the staged path then meets the cause and reports it.
func (t *Texture) hasFinished() bool {
	done, _ := t.uploader.queues.Poll(&t.image.Pending)
	return done
}

// writeMayCrash reports that this driver may not survive a host write, and that nobody has forced one on the texture.
// The caller holds t.mu.
func (t *Texture) writeMayCrash() bool {
	// Without transfer usage there is nothing but the host path.
	return t.mayBeInADraw() && !t.plan.forced && t.plan.description.Usage&vk.ImageUsageTransferDstBit != 0
}

// mayBeInADraw reports that the driver has quirks.WriteAfterDraw, and that the queue may have drawn with the image.
// The caller holds t.mu, or is freeing the texture.
func (t *Texture) mayBeInADraw() bool {
	return t.uploader.writeAfterDrawCrashes && (t.blitted || t.handedOut.Load())
}
