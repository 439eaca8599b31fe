package uploader

import (
	"cmp"
	"context"
	"io"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/checksum"
	"github.com/vkhic/vkhic/vk"
)

// cacheReader takes the texels of a cache from memory, or from a file whose checksum it works out on the way.
type cacheReader struct {
	cacheIndex
	data []byte // all of it, if it is in memory and has been checked
	file io.ReaderAt
	sum  checksum.Sum
}

func (c *Cache) reader() *cacheReader { return &cacheReader{cacheIndex: c.cacheIndex, data: c.data} }

func openCache(file io.ReaderAt, length int64) (r *cacheReader, err error) {
	r = &cacheReader{file: file}
	r.cacheIndex, err = readIndex(file, length, &r.sum)
	return r, err
}

func (r *cacheReader) read(out []byte, at int64) error {
	if r.file == nil {
		copy(out, r.data[at:])
		return nil
	}
	if err := readFully(r.file, out, at); err != nil {
		return err
	}
	r.sum.Add(out, at-checksumEnd)
	return nil
}

// skip passes over bytes that only the checksum needs.
func (r *cacheReader) skip(from, to int64) error {
	if r.file == nil || from == to {
		return nil
	}
	room := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(room)
	for ; from < to; from += scratchSize {
		if err := r.read(room[:min(to-from, scratchSize)], from); err != nil {
			return err
		}
	}
	return nil
}

// verifyChecksum comes once every byte has been read or skipped.
func (r *cacheReader) verifyChecksum() error {
	if r.file != nil && r.sum.Value(int64(r.preamble.Length)-checksumEnd) != r.preamble.Checksum {
		return errChecksum
	}
	return nil
}

// feedPlain writes the plain form's texels. Bands do not depend on each other, so each worker reads, sums and copies
// its own, which stays in its cache.
func (r *cacheReader) feedPlain(ctx context.Context, w *bandWriter) error {
	u := w.texture.uploader
	if err := r.skip(r.end, r.texelsAt()); err != nil {
		return err
	}
	bands := packedBands{plan: w.texture.plan, levels: w.levels, at: r.texelsAt()}
	workers := 1
	if w.size >= 2*leastShared { // less is over before a second core has woken
		workers += cap(u.helpers)
		const bandsPerWorker = 2 // which keeps them level
		even := w.size / int64(bandsPerWorker*workers)
		bands.limit = int(min(max(even, leastShared), band.Size))
	}
	err := u.helpers.Share(ctx, workers, func(int) error { return r.feedBands(&bands, w, u.scratch) })
	if err != nil {
		return err
	}
	return r.verifyChecksum()
}

// feedBands is one worker's part: it takes bands until there are none left.
func (r *cacheReader) feedBands(bands *packedBands, w *bandWriter, pool *scratch.Pool) error {
	boxes := boxLists.Get().(*[]box.Box)
	defer releaseBoxes(boxes)
	buffer := pool.Get(bands.bufferSize())
	defer pool.Put(buffer)
	for {
		at, length := bands.next(boxes, buffer)
		if length == 0 {
			return nil
		}
		if err := r.read(buffer[:length], at); err != nil {
			return err
		}
		if err := w.put(*boxes); err != nil {
			return err
		}
	}
}

// checkSizes compares the pre-swizzled form's sizes with those that the driver gives a texture. The caller holds
// t.mu, or has entered and made the texture.
func (r *cacheReader) checkSizes(t *Texture) error {
	for i, part := range r.parts {
		whole := t.plan.nthBox(i)
		wanted, err := t.memcpySize(&whole)
		if err != nil {
			return err
		}
		if wanted != part.size {
			return stale("it has %d bytes for a subresource that the driver gives %d", part.size, wanted)
		}
	}
	return nil
}

// feedParts has write called for each subresource of the pre-swizzled form, whose sizes have been checked. The driver
// gets the full size that it asks for. Any locking of the texture is left to the caller, or to write.
func (r *cacheReader) feedParts(ctx context.Context, t *Texture, write func(*box.Box, []byte) error) error {
	pool := t.uploader.scratch
	buffer := pool.Get(r.largestPart())
	defer pool.Put(buffer)
	// Beyond what a part stores, the driver must find zeros. On some drivers that is most of every part, so each part
	// clears only what those before it have left there.
	dirty := int64(len(buffer))
	end := r.end
	for i, part := range r.parts {
		if err := ctx.Err(); err != nil {
			return err
		}
		var data []byte
		if r.liesReady(part) {
			data = r.data[part.at:][:part.stored]
		} else {
			data = buffer[:part.size]
			if err := cmp.Or(r.skip(end, part.at), r.read(data[:part.stored], part.at)); err != nil {
				return err
			}
			if part.isShort() {
				clear(buffer[part.stored:max(dirty, part.stored)])
				dirty = 0
			}
			dirty = max(dirty, part.stored)
		}
		whole := t.plan.nthBox(i)
		if err := write(&whole, data); err != nil {
			return err
		}
		end = part.at + part.stored
	}
	if err := r.skip(end, int64(r.preamble.Length)); err != nil {
		return err
	}
	return r.verifyChecksum()
}

// liesReady reports a part that the driver can take straight from the cache's memory.
func (r *cacheReader) liesReady(part cachePart) bool { return r.file == nil && !part.isShort() }

func (p cachePart) isShort() bool { return uint64(p.stored) < p.size }

// largestPart is the largest size among the parts that do not lie ready.
func (r *cacheReader) largestPart() (size int) {
	for _, part := range r.parts {
		if !r.liesReady(part) {
			size = max(size, int(part.size))
		}
	}
	return size
}

// writePart is the memcpy-flag copy of one subresource.
func (c hostCopy) writePart(b *box.Box, data []byte) error {
	return c.copyPacked(b, data, vk.HostImageCopyMemcpy)
}
