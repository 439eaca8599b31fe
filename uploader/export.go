package uploader

import (
	"bytes"
	"context"
	"math"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/checksum"
	"github.com/vkhic/vkhic/vk"
)

// Export returns the texture as a pre-swizzled cache. It reads the texture as [Texture.Read] does, and for a moment
// needs a second image like it on the host path, even if the texture itself is staged. A cache that would not import
// as the same texels is refused with [vk.ErrUnsupported].
func (t *Texture) Export(ctx context.Context, options AccessOptions) (*Cache, error) {
	cache, err := t.exportToMemory(ctx, options)
	return cache, t.named(err)
}

func (t *Texture) exportToMemory(ctx context.Context, options AccessOptions) (*Cache, error) {
	if err := t.usable(ctx); err != nil {
		return nil, err
	}
	if t.plan.wrapped {
		return nil, unsupported("a wrapped image cannot be exported: upload what Read returns, and export that")
	}
	size, _ := t.plan.image.Size()
	if size > math.MaxInt/2 {
		return nil, unsupported("%d bytes do not fit a slice on this platform", size)
	}
	capacity := size + size/64 + 4096 // with room for the index and some padding
	out := &memoryOutput{data: make([]byte, 0, capacity)}
	if err := t.export(ctx, options, out, t.plan.info, [32]byte{}); err != nil {
		return nil, err
	}
	return ParseCache(out.data)
}

// exporter makes a pre-swizzled cache. A texture's own padding may hold whatever its memory held before, so its texels
// pass through a twin whose padding has been zeroed.
//
// Its methods run while export has entered. The twin needs no lock, since only Close could find it.
type exporter struct {
	ctx         context.Context
	twin        *Texture
	write, read hostCopy
	cache       cacheWriter
}

// export writes the cache of a texture that was made from a source.
func (t *Texture) export(
	ctx context.Context, options AccessOptions, out cacheOutput, source texture.Info, key [32]byte,
) error {
	u := t.uploader
	if err := u.enter(ctx); err != nil {
		return err
	}
	defer u.leave()
	p, err := u.planOnHost(t.plan.request)
	if err != nil {
		return err
	}
	index := newIndex(p, source, key, formPreSwizzled)
	index.header.Device = u.cacheDevice()
	faults, err := u.faultsOfExport(p.description)
	if err != nil {
		return err
	}
	if len(faults) > 0 {
		index.header.Traits |= traitRemedied
	}
	twin, err := u.newTexture(p, "vkhic export")
	if err != nil {
		return err
	}
	defer twin.Destroy()
	e := &exporter{
		ctx:   ctx,
		twin:  twin,
		write: hostCopy{texture: twin, layout: vk.ImageLayoutGeneral},
		read:  hostCopy{texture: twin, layout: vk.ImageLayoutGeneral, reading: true},
		cache: cacheWriter{out: out, index: index},
	}
	return u.queues.Observe(e.run(t, options))
}

func (e *exporter) run(t *Texture, options AccessOptions) error {
	if err := e.twin.transitionOnHost(vk.ImageLayoutGeneral); err != nil {
		return err
	}
	largest, err := e.measure()
	if err != nil {
		return err
	}
	pool := t.uploader.scratch
	zeros := pool.Get(largest)
	defer func() { pool.Put(zeros) }()
	clear(zeros)
	// A memcpy-flag write reaches the padding too, which an ordinary copy then leaves as zeros.
	for i, part := range e.cache.index.parts {
		whole := e.twin.plan.nthBox(i)
		if err := e.write.writePart(&whole, zeros[:part.size]); err != nil {
			return err
		}
	}
	want, err := e.fillTwin(t, options)
	if err != nil {
		return err
	}
	if err := e.storeParts(zeros); err != nil {
		return err
	}
	pool.Put(zeros) // the proof needs such a buffer next
	zeros = nil
	return e.prove(want)
}

// measure lists the parts with their sizes, and returns the largest.
func (e *exporter) measure() (largest int, err error) {
	p := e.twin.plan
	index := &e.cache.index
	index.parts = make([]cachePart, p.subresourceCount(p.image.Levels))
	index.end += int64(len(index.parts)) * entrySize
	for i := range index.parts {
		whole := p.nthBox(i)
		index.parts[i].size, err = e.twin.memcpySize(&whole)
		if err != nil {
			return 0, err
		}
		largest = max(largest, int(index.parts[i].size))
	}
	return largest, nil
}

// eachBand calls use for all the twin's texels. It returns the checksum of what use has left in their memory.
func (e *exporter) eachBand(use func(boxes []box.Box, texels []byte) error) (uint32, error) {
	p := e.twin.plan
	pool := e.twin.uploader.scratch
	bands := packedBands{plan: p, levels: p.image.Levels, widened: true}
	boxes := boxLists.Get().(*[]box.Box)
	defer releaseBoxes(boxes)
	buffer := pool.Get(bands.bufferSize())
	defer pool.Put(buffer)
	var sum checksum.Sum
	for {
		at, length := bands.next(boxes, buffer)
		if length == 0 {
			return sum.Value(at), nil
		}
		if err := e.ctx.Err(); err != nil {
			return 0, err
		}
		texels := buffer[:length]
		if err := use(*boxes, texels); err != nil {
			return 0, err
		}
		if p.image.Format == vk.FormatX8D24UnormPack32 {
			// The top byte of each texel is undefined, so it must not count.
			for i := 3; i < length; i += 4 {
				texels[i] = 0
			}
		}
		sum.Add(texels, at)
	}
}

// fillTwin copies a texture to the twin, and returns the checksum of its texels. It takes the texture's mu.
func (e *exporter) fillTwin(t *Texture, options AccessOptions) (uint32, error) {
	if err := t.lock(e.ctx); err != nil {
		return 0, err
	}
	defer t.unlock()
	reader := t.reader(e.ctx, options)
	reader.evenUncached = true // the twin is read on the host anyway
	reader.inParts = true
	sum, err := e.eachBand(func(boxes []box.Box, texels []byte) error {
		if err := reader.copy(boxes, int64(len(texels))); err != nil {
			return err
		}
		reader.keepPath()
		return e.write.copyBoxes(boxes)
	})
	if err != nil {
		return 0, err
	}
	size, _ := t.plan.image.Size()
	t.uploader.counters.of(reader.taken).countAccess(size, true)
	return sum, nil
}

// storeParts goes one subresource at a time, through a buffer of zeros: some drivers give the whole image's size for
// each, and write only a part of that.
func (e *exporter) storeParts(zeros []byte) error {
	index := &e.cache.index
	at := index.end
	for i := range index.parts {
		part := &index.parts[i]
		whole := e.twin.plan.nthBox(i)
		data := zeros[:part.size]
		if err := e.read.copyPacked(&whole, data, vk.HostImageCopyMemcpy); err != nil {
			return err
		}
		// Zeros within the texels' own size stay, so that most subresources load straight from the file's bytes.
		least := min(whole.Size(), int64(len(data)))
		part.stored = max(int64(lengthWithoutZeros(data)), least)
		part.at = blocks.RoundUp(at, cacheAlignment)
		e.cache.write(data[:part.stored], part.at)
		clear(data[:part.stored])
		at = part.at + part.stored
	}
	return e.cache.finish()
}

// lengthWithoutZeros leaves out the zeros at the end. It passes over whole pages first, which is far quicker.
func lengthWithoutZeros(data []byte) int {
	var page [4096]byte
	for len(data) >= len(page) && bytes.Equal(data[len(data)-len(page):], page[:]) {
		data = data[:len(data)-len(page)]
	}
	return len(bytes.TrimRight(data, "\x00"))
}

// prove gives the twin other texels, loads the cache back into it, and compares ordinary reads of that with the
// texture's.
func (e *exporter) prove(want uint32) error {
	_, err := e.eachBand(func(boxes []box.Box, _ []byte) error {
		if err := e.read.copyBoxes(boxes); err != nil {
			return err
		}
		for i := range boxes {
			for at := 0; at < len(boxes[i].Data); at += 4 {
				boxes[i].Data[at] ^= 1 // the lowest bit keeps a depth in range
			}
		}
		return e.write.copyBoxes(boxes)
	})
	if err != nil {
		return err
	}
	stored, err := openCache(e.cache.out, e.cache.length)
	if err != nil {
		return err
	}
	if err := stored.checkSizes(e.twin); err != nil {
		return err
	}
	if err := stored.feedParts(e.ctx, e.twin, e.write.writePart); err != nil {
		return err
	}
	got, err := e.eachBand(func(boxes []box.Box, _ []byte) error { return e.read.copyBoxes(boxes) })
	if err != nil {
		return err
	}
	if got != want {
		const complaint = "on %q, memcpy data of %v does not load back as the same texels"
		return unsupported(complaint, e.twin.uploader.caps.Name, e.twin.plan.image.Format)
	}
	return nil
}
