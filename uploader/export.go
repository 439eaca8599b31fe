package uploader

import (
	"bytes"
	"context"
	"slices"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// Export returns the texture in the device's own layout. It reads the texture as [Texture.Read] does, and for a moment
// needs a second image like it on the host path, even if the texture itself is staged. A cache that would not import
// as the same texels is refused with [vk.ErrUnsupported].
func (t *Texture) Export(ctx context.Context, options AccessOptions) (*Cache, error) {
	if t.valid() && t.plan.wrapped {
		return nil, unsupported("a wrapped image cannot be exported: upload what Read returns, and export that")
	}
	reader := t.reader(ctx, options)
	reader.evenUncached = true // the twins are read on the host anyway
	source, err := reader.readAll()
	if err != nil {
		return nil, err
	}
	return t.uploader.export(ctx, t.plan.request, source, [32]byte{})
}

// export makes the cache of a source that has all the levels of the request's image.
func (u *Uploader) export(ctx context.Context, r request, source *texture.Source, key [32]byte) (*Cache, error) {
	if err := u.enter(ctx); err != nil {
		return nil, err
	}
	defer u.leave()
	p, err := u.planOnHost(r)
	if err != nil {
		return nil, err
	}
	boxes, err := p.boxesOf(nil, source)
	if err != nil {
		return nil, err
	}
	header := cacheHeader{
		Device: u.cacheDevice(), Image: cacheImageOf(p.description),
		GivenFormat: p.info.Format, Swizzle: p.info.Swizzle, Traits: traitsOf(p.info), Key: key,
	}
	if faults, err := u.faultsOfExport(p); err != nil {
		return nil, err
	} else if len(faults) > 0 {
		header.Traits |= traitRemedied
	}
	parts, err := u.memcpyParts(ctx, p, boxes)
	if err != nil {
		return nil, err
	}
	cache, err := encodeCache(header, parts)
	if err == nil {
		err = u.prove(ctx, cache, p, boxes)
	}
	if err != nil {
		return nil, err
	}
	return cache, nil
}

// newTwin returns an empty texture in the general layout, with the means to write and to read it.
func (u *Uploader) newTwin(p *plan) (twin *Texture, write, read hostCopy, err error) {
	if twin, err = u.newTexture(p); err != nil {
		return nil, write, read, err
	}
	write, read = hostCopy{twin, vk.ImageLayoutGeneral, false}, hostCopy{twin, vk.ImageLayoutGeneral, true}
	twin, err = keptIf(twin, twin.transitionOnHost(vk.ImageLayoutGeneral))
	return twin, write, read, err
}

// memcpyParts returns the driver's form of some texels. A texture's own padding may hold whatever its memory held
// before, so they pass through a twin whose padding has been zeroed.
func (u *Uploader) memcpyParts(ctx context.Context, p *plan, boxes []box.Box) ([]cachePart, error) {
	twin, write, read, err := u.newTwin(p)
	if err != nil {
		return nil, err
	}
	defer twin.Destroy()
	parts := make([]cachePart, len(boxes))
	for i := range boxes {
		if parts[i].size, err = twin.memcpySize(&boxes[i]); err != nil {
			return nil, err
		}
	}
	if err := write.copyParts(ctx, boxes, parts); err != nil {
		return nil, err
	}
	if err := write.run(ctx, boxes, box.TotalSize(boxes)); err != nil {
		return nil, err
	}

	// One subresource at a time: some drivers give the whole image's size for each, and write only a part of that.
	buffer := make([]byte, largestPart(parts))
	for i := range parts {
		data := buffer[:parts[i].size]
		if err := read.copyPacked(&boxes[i], data, vk.HostImageCopyMemcpy); err != nil {
			return nil, err
		}
		// Zeros within the texels' own size stay, so that most subresources load straight from the file's bytes.
		data = data[:max(int64(withoutTrailingZeros(data)), min(boxes[i].Size(), int64(len(data))))]
		parts[i].data = bytes.Clone(data)
		clear(data)
	}
	return parts, nil
}

func withoutTrailingZeros(data []byte) int {
	var page [4096]byte
	for len(data) >= len(page) && bytes.Equal(data[len(data)-len(page):], page[:]) {
		data = data[:len(data)-len(page)]
	}
	return len(bytes.TrimRight(data, "\x00"))
}

// prove imports a cache into another image, and compares ordinary reads of that with the texels.
func (u *Uploader) prove(ctx context.Context, cache *Cache, p *plan, boxes []box.Box) error {
	twin, write, read, err := u.newTwin(p)
	if err != nil {
		return err
	}
	defer twin.Destroy()
	var want, got []byte
	pack := func(b *box.Box) {
		want = slices.Grow(want[:0], int(b.Size()))[:b.Size()]
		b.Exchange(want, false)
	}
	// Reused memory may hold these very texels, so first give the image others. The lowest bit keeps a depth in range.
	for i := range boxes {
		pack(&boxes[i])
		for j := 0; j < len(want); j += 4 {
			want[j] ^= 1
		}
		if err := write.copyPacked(&boxes[i], want, 0); err != nil {
			return err
		}
	}
	if err := write.copyParts(ctx, boxes, cache.parts); err != nil {
		return err
	}
	for i := range boxes {
		pack(&boxes[i])
		got = slices.Grow(got[:0], len(want))[:len(want)]
		if err := read.copyPacked(&boxes[i], got, 0); err != nil {
			return err
		}
		for j := 3; j < len(want) && p.image.Format == vk.FormatX8D24UnormPack32; j += 4 {
			got[j] = want[j] // undefined
		}
		if !bytes.Equal(got, want) {
			return unsupported("on %q, memcpy data of %v does not load back as the same texels", u.caps.Name, p.image.Format)
		}
	}
	return nil
}
