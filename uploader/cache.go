package uploader

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

var errStagedCache = invalid("a cache cannot be staged")

func (u *Uploader) cacheDevice() cacheDevice {
	return cacheDevice{u.caps.OptimalTilingLayoutUUID, u.caps.VendorID, u.caps.DeviceID, u.caps.DriverVersion}
}

func cacheImageOf(d hic.ImageDescription) cacheImage {
	i := d.CreateInfo() // with the defaults filled in
	return cacheImage{i.ImageType, i.Format, i.Extent, i.MipLevels, i.ArrayLayers, i.Samples, i.Tiling, i.Usage, i.Flags}
}

func (i cacheImage) description() hic.ImageDescription {
	return hic.ImageDescription{
		Type: i.Type, Format: i.Format, Extent: i.Extent, Levels: i.Levels, Layers: i.Layers,
		Samples: i.Samples, Tiling: i.Tiling, Usage: i.Usage, Flags: i.Flags,
	}
}

// planOnHost plans a request that only the host path can serve.
func (u *Uploader) planOnHost(r request) (*plan, error) {
	if r.info.Format.Aspects() == depthStencil {
		return nil, unsupported("%v cannot be cached: Vulkan gives no memcpy size for depth and stencil together", r.info.Format)
	}
	p, err := u.plan(r)
	if err == nil && p.decision.Path != Host {
		decision := p.decision
		r.options.Path = Host
		if p, err = u.plan(r); errors.Is(err, vk.ErrUnsupported) || err == nil && p.decision.Path != Host {
			return nil, unsupported("a cache needs the host path, and this texture is staged: %s", decision.Reason)
		}
	}
	return p, err
}

// Export returns the texture in the device's own layout. It reads the texture as [Texture.Read] does, and for a moment
// needs a second image like it on the host path, even if the texture itself is staged.
func (t *Texture) Export(ctx context.Context, options AccessOptions) (*Cache, error) {
	return t.export(ctx, options, [32]byte{})
}

func (t *Texture) export(ctx context.Context, options AccessOptions, key [32]byte) (*Cache, error) {
	if t.valid() && t.plan.wrapped {
		return nil, unsupported("a wrapped image cannot be exported: upload what Read returns, and export that")
	}
	source, err := t.Read(ctx, options)
	if err != nil {
		return nil, err
	}
	u := t.uploader
	if err := u.beginCreating(ctx); err != nil {
		return nil, err
	}
	defer u.creating.RUnlock()
	p, err := u.planOnHost(t.plan.request)
	if err != nil {
		return nil, err
	}
	boxes, err := p.boxesOf(source)
	if err != nil {
		return nil, err
	}
	// The texture's own padding may hold whatever its memory held before, so the export is made from a twin whose
	// padding has been zeroed.
	twin, err := u.newTexture(p)
	if err != nil {
		return nil, err
	}
	defer twin.Destroy()
	parts, err := twin.swizzle(ctx, boxes)
	if err != nil {
		return nil, err
	}
	return encodeCache(cacheHeader{
		Device: u.cacheDevice(), Image: cacheImageOf(p.description),
		GivenFormat: p.info.Format, Swizzle: p.info.Swizzle, Traits: traitsOf(p.info), Key: key,
	}, parts)
}

// swizzle passes texels through a new image, and returns the driver's form of them once it has seen that form load.
func (t *Texture) swizzle(ctx context.Context, boxes []box) ([]cachePart, error) {
	u := t.uploader
	write := hostCopy{image: &t.host, layout: vk.ImageLayoutGeneral}
	read := hostCopy{image: &t.host, layout: vk.ImageLayoutGeneral, reading: true}
	if err := t.host.Transition(vk.ImageLayoutUndefined, write.layout); err != nil {
		return nil, err
	}
	zeros := make([]cachePart, len(boxes))
	for i := range boxes {
		size, err := t.memcpySize(&boxes[i])
		if err != nil {
			return nil, err
		}
		zeros[i].size = size
	}
	if err := write.copyParts(ctx, boxes, zeros); err != nil {
		return nil, err
	}
	if err := u.copyOnHost(ctx, write, boxes, totalSize(boxes)); err != nil {
		return nil, err
	}

	// One subresource at a time: some drivers give the whole image's size for each, and write only a part of that.
	parts, buffer := slices.Clone(zeros), make([]byte, largestPart(zeros))
	for i := range parts {
		data := buffer[:parts[i].size]
		if err := read.call(&boxes[i], data, 0, 0, vk.HostImageCopyMemcpy); err != nil {
			return nil, err
		}
		// Zeros within the texels' own size stay, so that most subresources load straight from the file's bytes.
		data = data[:max(int64(withoutTrailingZeros(data)), min(boxes[i].size(), int64(len(data))))]
		parts[i].data = bytes.Clone(data)
		clear(data)
	}

	for _, content := range [][]cachePart{zeros, parts} {
		if err := write.copyParts(ctx, boxes, content); err != nil {
			return nil, err
		}
	}
	var texels []byte
	for i := range boxes {
		b := &boxes[i]
		texels = slices.Grow(texels[:0], int(b.size()))[:b.size()]
		if err := read.call(b, texels, 0, 0, 0); err != nil {
			return nil, err
		}
		if !bytes.Equal(texels, b.data) {
			return nil, unsupported("on %q, memcpy data of %v does not load back as the same texels", u.caps.Name, t.plan.image.Format)
		}
	}
	return parts, nil
}

func (t *Texture) memcpySize(b *box) (uint64, error) {
	layout, err := t.host.SubresourceLayout(b.bit, b.level, b.layer)
	if err == nil && (layout.MemcpySize == 0 || layout.MemcpySize > math.MaxInt) {
		err = unsupported("the driver gives a memcpy size of %d", layout.MemcpySize)
	}
	return layout.MemcpySize, err
}

// largestPart is the largest size among the parts that need padding.
func largestPart(parts []cachePart) (size uint64) {
	for _, part := range parts {
		if part.size > uint64(len(part.data)) {
			size = max(size, part.size)
		}
	}
	return size
}

func withoutTrailingZeros(data []byte) int {
	var page [4096]byte
	for len(data) >= len(page) && bytes.Equal(data[len(data)-len(page):], page[:]) {
		data = data[:len(data)-len(page)]
	}
	return len(bytes.TrimRight(data, "\x00"))
}

// copyParts writes swizzled subresources, giving the driver the full size that it asks for.
func (c hostCopy) copyParts(ctx context.Context, boxes []box, parts []cachePart) error {
	padded := make([]byte, largestPart(parts))
	for i, part := range parts {
		if err := ctx.Err(); err != nil {
			return err
		}
		data, dirty := part.data, 0
		if uint64(len(data)) < part.size {
			data, dirty = padded[:part.size], copy(padded, part.data)
		}
		if err := c.call(&boxes[i], data, 0, 0, vk.HostImageCopyMemcpy); err != nil {
			return err
		}
		clear(padded[:dirty])
	}
	return nil
}

func (u *Uploader) checkCacheDevice(c *Cache) error {
	if c.Bytes() == nil {
		return errNoCache
	}
	switch made, now := c.header.Device, u.cacheDevice(); {
	case made.VendorID != now.VendorID || made.DeviceID != now.DeviceID:
		return stale("it was made on another device than %q", u.caps.Name)
	case made != now:
		return stale("it was made with another driver for %q", u.caps.Name)
	}
	return nil
}

func (p *plan) checkCacheImage(c *Cache) error {
	if made, now := c.header.Image, cacheImageOf(p.description); made != now {
		return stale("it holds the image %+v, and this one is %+v", made, now)
	}
	return nil
}

// loadCache fills the texture, which is in a layout that the host can write.
func (t *Texture) loadCache(ctx context.Context, c *Cache, layout vk.ImageLayout) (size int64, err error) {
	boxes := t.plan.subresources(t.plan.image.Levels)
	for i := range boxes {
		wanted, err := t.memcpySize(&boxes[i])
		if err != nil {
			return 0, err
		}
		if wanted != c.parts[i].size {
			return 0, stale("it has %d bytes for a subresource that the driver gives %d", c.parts[i].size, wanted)
		}
	}
	return totalSize(boxes), hostCopy{image: &t.host, layout: layout}.copyParts(ctx, boxes, c.parts)
}

// Import makes a texture from a cache, on the host path, and returns when it is ready to sample. The options must give
// the usage that the exported texture had. It takes the host path even where the Uploader would choose to stage;
// [Uploader.UploadCached] does not.
func (u *Uploader) Import(ctx context.Context, cache *Cache, options TextureOptions) (*Texture, error) {
	if err := u.beginCreating(ctx); err != nil {
		return nil, err
	}
	defer u.creating.RUnlock()
	if err := u.checkCacheDevice(cache); err != nil {
		return nil, err
	}
	if options.Path == Staged {
		return nil, errStagedCache
	}
	p, err := u.planOnHost(requestOf(cache.info, options))
	if err != nil {
		return nil, err
	}
	if err := p.checkCacheImage(cache); err != nil {
		return nil, err
	}
	t, err := u.newTexture(p)
	if err != nil {
		return nil, err
	}
	var size int64
	layout, err := t.prepareForHost()
	if err == nil {
		size, err = t.loadCache(ctx, cache, layout)
	}
	if t, err = keptIf(t, err); err == nil {
		t.decision = t.decision.with("loaded from a pre-swizzled cache")
		t.settle(layout, p.image.Levels, size)
	}
	return awaited(ctx, t, err)
}

// WriteCache replaces all of a texture's texels from a cache of an image like it. Only a host copy can do that, so it
// is an error unless the texture is on the host path and known to be idle.
func (t *Texture) WriteCache(ctx context.Context, cache *Cache, options AccessOptions) error {
	if err := t.lock(ctx); err != nil {
		return err
	}
	defer t.unlock()
	if err := t.uploader.checkCacheDevice(cache); err != nil {
		return err
	}
	if err := options.Path.check(); err != nil {
		return err
	}
	if options.Path == Staged {
		return errStagedCache
	}
	options.Path = Host
	_, err := t.onHost(options, false, func() error {
		if err := t.plan.checkCacheImage(cache); err != nil {
			return err
		}
		size, err := t.loadCache(ctx, cache, t.plan.layout)
		if err == nil {
			t.uploader.counters.of(Host).countAccess(size, false)
		}
		return err
	})
	return err
}
