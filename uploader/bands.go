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

// bandWriter takes a source's bands to one texture. Between two of them it holds no lock, so a slow reader holds up
// nobody else: not even Close, which destroys the texture under it.
type bandWriter struct {
	texture *Texture
	format  vk.Format // of the bands
	levels  int
	size    int64 // of all of them, in the image's format
	written int64
	parts   queue.Parts
}

func newBandWriter(t *Texture, format vk.Format, levels int, first bool, batch *queue.Batch) *bandWriter {
	image := t.plan.image
	image.Levels = levels
	size, _ := image.Size() // the plan has found the whole image to have a size
	parts := t.uploader.queues.WriteInParts(&t.image, size, first, batch)
	return &bandWriter{texture: t, format: format, levels: levels, size: size, parts: parts}
}

var boxLists = sync.Pool{New: func() any { return new([]box.Box) }}

// stream has write called for all the source's texels. It tells that function's error apart from the source's own.
func (w *bandWriter) stream(ctx context.Context, source *texture.Source, write func([]box.Box, int64) error) (
	ofWrite, ofSource error,
) {
	u, p := w.texture.uploader, w.texture.plan
	boxes := boxLists.Get().(*[]box.Box)
	defer func() {
		clear((*boxes)[:cap(*boxes)])
		boxLists.Put(boxes)
	}()
	put := func(bands []band.Band) error {
		*boxes, ofWrite = p.boxesOfBands((*boxes)[:0], bands, w.format)
		if ofWrite == nil {
			size := box.TotalSize(*boxes)
			w.written += size
			ofWrite = write(*boxes, size)
		}
		return ofWrite
	}
	job := band.Job{Format: w.format, Levels: w.levels, Memory: u.scratch, Put: put}
	err := source.Stream(u.helpers.Lend(ctx), p.options.Mips, job)
	if ofWrite != nil {
		return ofWrite, nil
	}
	return nil, err
}

// boxesOfBands appends the boxes of bands in the plan's format or the image's.
func (p *plan) boxesOfBands(boxes []box.Box, bands []band.Band, format vk.Format) ([]box.Box, error) {
	boxes = slices.Grow(boxes, len(bands))
	for i := range bands {
		b := &bands[i]
		whole := box.Box{Aspect: &p.shape.Aspects[b.Aspect], Level: uint32(b.Level), Layer: uint32(b.Layer)}
		whole.SetExtent(p.extent(whole.Aspect, whole.Level))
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

// uploadInBands is upload for a source whose texels are still to be read or made.
func (u *Uploader) uploadInBands(ctx context.Context, r request, source *texture.Source, batch *queue.Batch) (
	*Texture, error,
) {
	p, err := u.planAlone(ctx, r)
	if err != nil {
		return nil, err
	}
	levels := min(r.info.Levels, p.image.Levels)
	if p.mipsOnCPU {
		levels = p.image.Levels
	}
	if isReady(source) && levels == r.info.Levels { // it has its mips, or leaves them to blits
		return u.upload(ctx, r, source, batch)
	}
	t, ofDevice, ofSource := u.buildInBands(ctx, p, source, levels, batch)
	if p.fallback != nil && stagingMayWork(ofDevice) {
		cause := ofDevice
		t, ofDevice, ofSource = u.buildInBands(ctx, p.fallback, source, levels, batch)
		u.noteFallback(t, cause)
	}
	if ofSource != nil {
		return nil, ofSource
	}
	return t, u.queues.Observe(ofDevice)
}

func (u *Uploader) buildInBands(ctx context.Context, p *plan, source *texture.Source, levels int, batch *queue.Batch) (
	_ *Texture, ofDevice, ofSource error,
) {
	t, layout, err := u.startTexture(ctx, p)
	if err != nil {
		return nil, err, nil
	}
	finished := false
	defer func() {
		if !finished { // also if the reader panics
			t.Destroy()
		}
	}()
	w := newBandWriter(t, p.info.Format, levels, true, batch)
	ofDevice, ofSource = w.stream(ctx, source, func(boxes []box.Box, size int64) error {
		if err := t.lock(ctx); err != nil {
			return err
		}
		defer t.unlock()
		if p.decision.Path == Staged {
			return w.parts.Write(ctx, boxes, w.written == w.size)
		}
		return w.copyOnHost(ctx, hostCopy{texture: t, layout: layout}, boxes, size)
	})
	if ofDevice == nil && ofSource == nil {
		ofDevice = t.lock(ctx)
	}
	if ofDevice != nil || ofSource != nil {
		return nil, ofDevice, ofSource
	}
	defer t.unlock()
	t.settle(layout, levels, w.size)
	finished = true
	return t, nil, nil
}

// copyOnHost shares a copy between workers only if it is most of the texture. Otherwise they do better to prepare the
// next band meanwhile.
func (w *bandWriter) copyOnHost(ctx context.Context, c hostCopy, boxes []box.Box, size int64) error {
	if size < w.size/2 {
		return c.copyBoxes(boxes)
	}
	return c.run(ctx, boxes, size)
}

// startTexture returns a new texture, and the layout in which it is to be filled.
func (u *Uploader) startTexture(ctx context.Context, p *plan) (*Texture, vk.ImageLayout, error) {
	if err := u.enter(ctx); err != nil {
		return nil, 0, err
	}
	defer u.leave()
	t, err := u.newTexture(p)
	if err != nil || p.decision.Path == Staged {
		return t, p.shape.Layout, err
	}
	layout, err := t.prepareForHost()
	t, err = keptIf(t, err)
	return t, layout, err
}

// writeInBands writes a source whose texels are still to be read or made. If that is in memory, the caller has locked
// the texture.
func (a *access) writeInBands(source *texture.Source, format vk.Format) error {
	t := a.texture
	w := newBandWriter(t, format, source.Info().Levels, false, a.batch)
	a.parts = &w.parts
	ofWrite, ofSource := w.stream(a.ctx, source, func(boxes []box.Box, size int64) error {
		if !source.Loaded() {
			if err := t.lock(a.ctx); err != nil {
				return err
			}
			defer t.unlock()
		}
		if err := a.copy(boxes, size); err != nil {
			return err
		}
		t.uploader.counters.of(a.path).bytesWritten.Add(size)
		if a.path == Staged { // later bands would only find this one's work unfinished
			a.Path = Staged
		}
		return nil
	})
	if ofWrite != nil {
		return ofWrite
	}
	if ofSource == nil {
		t.uploader.counters.of(a.path).updates.Add(1)
	}
	return ofSource
}
