package uploader

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader/internal/box"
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

// faultsOfExport returns the driver's faults in the ordinary copies that fill and read a texture which is exported.
func (u *Uploader) faultsOfExport(p *plan) ([]hic.Fault, error) {
	return u.device.CheckDriver(p.description, hic.CheckOptions{Reads: true, Regions: p.image.Depth > 1})
}

func (t *Texture) memcpySize(b *box.Box) (uint64, error) {
	image, err := t.checkedImage()
	if err != nil {
		return 0, err
	}
	layout, err := image.SubresourceLayout(b.Bit, b.Level, b.Layer)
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

// copyParts writes swizzled subresources, giving the driver the full size that it asks for.
func (c hostCopy) copyParts(ctx context.Context, boxes []box.Box, parts []cachePart) error {
	padded := make([]byte, largestPart(parts))
	for i, part := range parts {
		if err := ctx.Err(); err != nil {
			return err
		}
		data, dirty := part.data, 0
		if uint64(len(data)) < part.size {
			data, dirty = padded[:part.size], copy(padded, part.data)
		}
		if err := c.copyPacked(&boxes[i], data, vk.HostImageCopyMemcpy); err != nil {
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

func (u *Uploader) checkCacheImage(c *Cache, p *plan) error {
	if made, now := c.header.Image, cacheImageOf(p.description); made != now {
		return stale("it holds the image %+v, and this one is %+v", made, now)
	}
	if c.header.Traits&traitRemedied != 0 {
		return nil
	}
	faults, err := u.faultsOfExport(p)
	if len(faults) > 0 {
		return stale("its texels may be wrong, since it was made without checking the driver, where %s %s", faults[0].Copy, faults[0].Problem)
	}
	return err
}

// staleIfRefused marks the error of a cache that this device and driver made, and will not take back.
func staleIfRefused(err error) error {
	if errors.Is(err, vk.ErrUnsupported) && !errors.Is(err, ErrCacheStale) {
		return stale("%w", err)
	}
	return err
}

// loadCache fills the texture, which is in a layout that the host can write.
func (t *Texture) loadCache(ctx context.Context, c *Cache, layout vk.ImageLayout) (size int64, err error) {
	boxes := t.plan.subresources(nil, t.plan.image.Levels)
	for i := range boxes {
		wanted, err := t.memcpySize(&boxes[i])
		if err != nil {
			return 0, err
		}
		if wanted != c.parts[i].size {
			return 0, stale("it has %d bytes for a subresource that the driver gives %d", c.parts[i].size, wanted)
		}
	}
	return box.TotalSize(boxes), staleIfRefused(hostCopy{texture: t, layout: layout}.copyParts(ctx, boxes, c.parts))
}

// Import makes a texture from a cache, on the host path, and returns when it is ready to sample. The options must give
// the usage that the exported texture had. It takes the host path even where the Uploader would choose to stage;
// [Uploader.UploadCached] does not.
func (u *Uploader) Import(ctx context.Context, cache *Cache, options TextureOptions) (*Texture, error) {
	if err := u.enter(ctx); err != nil {
		return nil, err
	}
	defer u.leave()
	if err := u.checkCacheDevice(cache); err != nil {
		return nil, err
	}
	if options.Path == Staged {
		return nil, errStagedCache
	}
	p, err := u.planOnHost(requestOf(cache.info, options))
	if err != nil {
		return nil, staleIfRefused(err)
	}
	if err := u.checkCacheImage(cache, p); err != nil {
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
// is an error unless the texture is on the host path and known to be idle, or is staged only for the driver's slowness.
// After an error from the driver, each level may hold old or new texels.
func (t *Texture) WriteCache(ctx context.Context, cache *Cache, options AccessOptions) error {
	written, err := t.writeCache(ctx, cache, options)
	if written || err != nil {
		return err
	}
	// A new image is safe to write, and turns the cache into texels that can be staged.
	twin, err := t.uploader.Import(ctx, cache, TextureOptions{Usage: t.plan.description.Usage &^ vk.ImageUsageHostTransferBit, Path: Host})
	if err != nil {
		return err
	}
	defer twin.Destroy()
	source, err := twin.Read(ctx, AccessOptions{Path: Host})
	if err != nil {
		return err
	}
	return t.Write(ctx, source, AccessOptions{Path: Staged})
}

// writeCache checks the call, and writes unless the driver may not survive that, or has been found too slow.
func (t *Texture) writeCache(ctx context.Context, cache *Cache, options AccessOptions) (written bool, err error) {
	if err := t.lock(ctx); err != nil {
		return false, err
	}
	defer t.unlock()
	u := t.uploader
	if err := cmp.Or(u.checkCacheDevice(cache), options.Path.check()); err != nil {
		return false, err
	}
	if options.Path == Staged {
		return false, errStagedCache
	}
	if t.plan.tooSlow && options.Path != Host {
		onHost := *t.plan
		onHost.description.Usage |= vk.ImageUsageHostTransferBit
		return false, u.checkCacheImage(cache, &onHost)
	}
	forced := access{hostCopy: hostCopy{texture: t}, AccessOptions: options}
	forced.Path = Host
	if !t.handedOut.Load() {
		t.handOver.Lock()
		defer t.handOver.Unlock()
	}
	if err := forced.choosePath(); err != nil {
		return false, err
	}
	if err := u.checkCacheImage(cache, t.plan); err != nil || options.Path != Host && t.writeMayCrash() {
		return false, err
	}
	size, err := t.loadCache(ctx, cache, t.plan.shape.Layout)
	if err == nil {
		u.counters.of(Host).countAccess(size, false)
	}
	return err == nil, err
}
