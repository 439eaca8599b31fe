package uploader

import (
	"context"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// bandWriter takes texels to one texture, band by band. Between two bands it holds no lock of the texture or of the
// Uploader, so a slow reader holds up nobody else: not even Close, which destroys the texture under it. Only a write
// of a source that is in memory, and so has no reader, holds the texture's mu throughout.
type bandWriter struct {
	texture *Texture
	format  vk.Format // of the bands
	levels  int
	size    int64                                   // of all of them, in the image's format
	write   func(boxes []box.Box, size int64) error // called under w.mu

	// mu guards the fields below, and is held through each write. A Source's bands come one call at a time, but a
	// cache's reader puts them from several goroutines.
	mu      sync.Mutex
	parts   queue.Parts
	written int64
	failure error // of the device or the texture, as opposed to whatever makes the bands
}

// feeder puts all of a texture's bands.
type feeder func(context.Context, *bandWriter) error

func newBandWriter(t *Texture, format vk.Format, levels int, first bool, batch *queue.Batch) *bandWriter {
	image := t.plan.image
	image.Levels = levels
	size, _ := image.Size() // the plan has found the whole image to have a size
	parts := t.uploader.queues.WriteInParts(&t.image, size, first, batch)
	return &bandWriter{texture: t, format: format, levels: levels, size: size, parts: parts}
}

func (w *bandWriter) put(boxes []box.Box) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.failure != nil {
		return w.failure
	}
	size := box.TotalSize(boxes)
	w.written += size
	w.failure = w.write(boxes, size)
	return w.failure
}

var boxLists = sync.Pool{New: func() any { return new([]box.Box) }}

// releaseBoxes clears a list, so that the pool does not keep its texels from the garbage collector.
func releaseBoxes(boxes *[]box.Box) {
	clear((*boxes)[:cap(*boxes)])
	boxLists.Put(boxes)
}

// feedSource puts a source's bands, and writes them to a cache too unless that is nil.
func (w *bandWriter) feedSource(ctx context.Context, source *texture.Source, cache *plainWriter) error {
	u := w.texture.uploader
	p := w.texture.plan
	boxes := boxLists.Get().(*[]box.Box)
	defer releaseBoxes(boxes)
	put := func(bands []band.Band) (err error) {
		*boxes, err = p.boxesOfBands((*boxes)[:0], bands, w.format)
		if err != nil {
			return err
		}
		if err := w.put(*boxes); err != nil {
			return err
		}
		if cache != nil {
			cache.add(bands)
		}
		return nil
	}
	job := band.Job{
		Format:     w.format,
		FirstLevel: p.firstLevelOf(source.Info()),
		Levels:     w.levels,
		Memory:     u.scratch,
		Put:        put,
	}
	return source.Stream(u.helpers.Lend(ctx), p.request.options.Mips, job)
}

// boxesOfBands appends the boxes of bands in the plan's format or the image's.
func (p *plan) boxesOfBands(boxes []box.Box, bands []band.Band, format vk.Format) ([]box.Box, error) {
	boxes = slices.Grow(boxes, len(bands))
	for i := range bands {
		b := &bands[i]
		whole := p.wholeBox(b.Level, b.Layer, b.Aspect)
		part := whole.Part(0, b.Row, b.Slice, whole.Columns, b.Rows, b.Slices)
		part.Memory = b.Memory
		if format != p.image.Format {
			part.Alpha = p.alpha
		}
		if err := part.Fit(part.Grid()); err != nil {
			return boxes, err
		}
		boxes = append(boxes, part)
	}
	return boxes, nil
}

// uploadInBands makes a texture whose texels are still to be read or made. If the host path fails, they are fed again.
func (c creation) uploadInBands(p *plan, feed feeder) (*Texture, error) {
	t, ofDevice, ofFeeder := c.buildInBands(p, feed)
	if p.fallback != nil && stagingMayWork(ofDevice) {
		cause := ofDevice
		t, ofDevice, ofFeeder = c.buildInBands(p.fallback, feed)
		c.noteFallback(t, cause)
	}
	if ofDevice != nil {
		return nil, c.queues.Observe(ofDevice)
	}
	return t, ofFeeder
}

// buildInBands is one try at a texture. It keeps the errors of the device apart from those of the feeder, since only
// the former can be a reason to try the staged path. It enters and locks for itself, and never while the feeder reads.
func (c creation) buildInBands(p *plan, feed feeder) (_ *Texture, ofDevice, ofFeeder error) {
	ctx := c.ctx
	t, layout, err := c.startTexture(p)
	if err != nil {
		return nil, err, nil
	}
	defer t.destroyUnlessWhole()
	if p.decision.Path == Host && t.fearsUnmapping(false) {
		return nil, errUnmapped, nil
	}
	w := newBandWriter(t, p.info.Format, p.copiedLevels(), true, c.batch)
	w.write = func(boxes []box.Box, size int64) error {
		if err := t.lock(ctx); err != nil {
			return err
		}
		defer t.unlock()
		if p.decision.Path == Staged {
			isLast := w.written == w.size
			return w.parts.Write(ctx, boxes, isLast)
		}
		return w.copyOnHost(ctx, hostCopy{texture: t, layout: layout}, boxes, size)
	}
	if err := feed(ctx, w); err != nil {
		return nil, w.failure, err
	}
	if err := t.lockAndSettle(ctx, layout, w.levels, w.size); err != nil {
		return nil, err, nil
	}
	return t, nil, nil
}

// lockAndSettle ends an upload during which Close may have come.
func (t *Texture) lockAndSettle(ctx context.Context, layout vk.ImageLayout, filledLevels int, size int64) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	t.settle(layout, filledLevels, size)
	return nil
}

// destroyUnlessWhole is deferred by whoever fills a new texture, since a reader may panic.
func (t *Texture) destroyUnlessWhole() {
	t.mu.Lock()
	whole := t.whole
	t.mu.Unlock()
	if !whole {
		t.Destroy()
	}
}

// copyOnHost shares a copy between workers only if it is most of the texture. Otherwise they do better to prepare the
// next band meanwhile. The caller holds the texture's mu.
func (w *bandWriter) copyOnHost(ctx context.Context, c hostCopy, boxes []box.Box, size int64) error {
	if size < w.size/2 {
		return c.copyBoxes(boxes)
	}
	return c.run(ctx, boxes, size)
}

// startTexture returns a new texture, and the layout in which it is to be filled.
func (c creation) startTexture(p *plan) (*Texture, vk.ImageLayout, error) {
	if err := c.enter(c.ctx); err != nil {
		return nil, 0, err
	}
	defer c.leave()
	t, err := c.newTexture(p, c.name)
	if err != nil || p.decision.Path == Staged {
		return t, p.shape.Layout, err
	}
	layout, err := t.prepareForHost()
	t, err = keptIf(t, err)
	return t, layout, err
}

// writeInBands writes a source whose texels are still to be read or made, and will then be as described. If it is in
// memory, the caller holds the texture's mu. Otherwise this takes that for each band.
func (a access) writeInBands(source *texture.Source, as texture.Info) error {
	t := a.texture
	w := newBandWriter(t, as.Format, as.Levels, false, a.batch)
	a.parts = &w.parts
	a.inParts = true
	w.write = func(boxes []box.Box, size int64) error {
		if !source.Loaded() {
			if err := t.lock(a.ctx); err != nil {
				return err
			}
			defer t.unlock()
		}
		return a.writeSome(boxes, size)
	}
	if err := w.feedSource(a.ctx, source, nil); err != nil {
		return err
	}
	t.uploader.counters.of(a.taken).updates.Add(1)
	return nil
}
