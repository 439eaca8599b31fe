package uploader

import (
	"context"

	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// copyRegion is the one route of every update, and of a read of a region. The batch may be nil.
func (t *Texture) copyRegion(ctx context.Context, region *Region, texels *texture.Texels, options *AccessOptions, reading bool, batch *queue.Batch) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	var boxes [1]box.Box
	b := &boxes[0]
	if err := t.plan.locate(b, region); err != nil || b.Columns == 0 || b.Rows == 0 {
		return err
	}
	if !reading {
		b.Alpha = t.plan.alpha
	}
	if err := b.Attach(texels.Data, texels.RowPitch, texels.SlicePitch); err != nil {
		return err
	}
	return t.copy(ctx, boxes[:], options, reading, batch)
}

// copy writes or reads boxes of a texture that already exists, by whichever path is safe now.
func (t *Texture) copy(ctx context.Context, boxes []box.Box, options *AccessOptions, reading bool, batch *queue.Batch) error {
	u, size := t.uploader, box.TotalSize(boxes)
	path, err := t.onHost(options, reading, func() error {
		return u.copyOnHost(ctx, hostCopy{&t.host, t.plan.shape.Layout, reading}, boxes, size)
	})
	if err != nil && path == Host && options.Path != Host && stagingMayWork(err) {
		u.counters.of(Host).fallbacks.Add(1)
		path, err = Staged, nil
	}
	switch {
	case err != nil, path == Host:
	case reading:
		err = u.queues.Read(ctx, &t.image, boxes)
	default:
		err = u.queues.Write(ctx, &t.image, boxes, false, batch)
	}
	if err != nil {
		return u.queues.Observe(err)
	}
	u.counters.of(path).countAccess(size, reading)
	return nil
}

// onHost chooses a path, and runs copyOnHost if that is the host. The texture is not handed out in between.
func (t *Texture) onHost(options *AccessOptions, reading bool, copyOnHost func() error) (Path, error) {
	if !t.handedOut.Load() {
		t.handOver.Lock()
		defer t.handOver.Unlock()
	}
	path, err := t.accessPath(options, reading)
	if err == nil && path == Host {
		err = copyOnHost()
	}
	return path, err
}

// accessPath chooses the path of a later write or read.
func (t *Texture) accessPath(options *AccessOptions, reading bool) (Path, error) {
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

// hostObstacle says why a later write or read of t cannot be a host copy, or "" if it can. It never waits.
func (t *Texture) hostObstacle(options *AccessOptions, reading bool) (obstacle string, busy bool) {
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
		if !options.Idle && !options.RegionIdle && (options.IdleAfter == 0 || !u.reached(options.IdleAfter)) {
			return "the GPU may be using the texture (see AccessOptions.Idle and RegionIdle)", true
		}
		if !options.WritesVisible && (reading || p.description.Usage&gpuWriteUsage != 0) {
			return "the GPU's writes may not be visible to the host (see AccessOptions.WritesVisible)", true
		}
	}
	// A failed poll counts as unfinished; the staged path then meets the cause and reports it.
	if done, err := u.queues.Poll(&t.image.Pending); !done || err != nil {
		return "queued work on the texture has not finished (see Texture.Wait)", true
	}
	return "", false
}

// writeMayCrash reports a host write that nobody has forced, and that this driver may not survive.
func (t *Texture) writeMayCrash(options *AccessOptions) bool {
	return t.uploader.writeAfterDrawCrashes && options.Path != Host && !t.plan.forced && (t.blitted || t.handedOut.Load())
}
