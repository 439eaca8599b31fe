package uploader

import (
	"context"
	"errors"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

var errStagedCache = invalid("a pre-swizzled cache cannot be staged")

func (u *Uploader) cacheDevice() cacheDevice {
	return cacheDevice{
		LayoutUUID:    u.caps.OptimalTilingLayoutUUID,
		VendorID:      u.caps.VendorID,
		DeviceID:      u.caps.DeviceID,
		DriverVersion: u.caps.DriverVersion,
	}
}

func cacheImageOf(d hic.ImageDescription) cacheImage {
	i := d.CreateInfo() // with the defaults filled in
	return cacheImage{
		Type:    i.ImageType,
		Format:  i.Format,
		Extent:  i.Extent,
		Levels:  i.MipLevels,
		Layers:  i.ArrayLayers,
		Samples: i.Samples,
		Tiling:  i.Tiling,
		Usage:   i.Usage,
		Flags:   i.Flags,
	}
}

func (i cacheImage) description() hic.ImageDescription {
	return hic.ImageDescription{
		Type:    i.Type,
		Format:  i.Format,
		Extent:  i.Extent,
		Levels:  i.Levels,
		Layers:  i.Layers,
		Samples: i.Samples,
		Tiling:  i.Tiling,
		Usage:   i.Usage,
		Flags:   i.Flags,
	}
}

// planOnHost plans a request that only the host path can serve. The caller has entered.
func (u *Uploader) planOnHost(r request) (*plan, error) {
	if r.info.Format.Aspects() == depthStencil {
		const complaint = "%v cannot be pre-swizzled: Vulkan gives no memcpy size for depth and stencil together"
		return nil, unsupported(complaint, r.info.Format)
	}
	chosen, err := u.plan(r)
	if err != nil || chosen.decision.Path == Host {
		return chosen, err
	}
	// Even a request that forces the host path is staged if VKHIC_PATH says so.
	r.options.Path = Host
	forced, err := u.plan(r)
	if errors.Is(err, vk.ErrUnsupported) || err == nil && forced.decision.Path != Host {
		const complaint = "a pre-swizzled cache needs the host path, and this texture is staged: %s"
		return nil, unsupported(complaint, chosen.decision.Reason)
	}
	return forced, err
}

// faultsOfExport returns the driver's faults in the ordinary copies that fill and read a texture which is exported.
func (u *Uploader) faultsOfExport(d hic.ImageDescription) ([]hic.Fault, error) {
	return u.device.CheckDriver(d, hic.CheckOptions{Reads: true, Regions: d.Extent.Depth > 1})
}

// memcpySize is the size of a subresource in the device's layout. The caller keeps the image from being destroyed: it
// holds t.mu, or has entered and made the texture.
func (t *Texture) memcpySize(b *box.Box) (uint64, error) {
	image, err := t.hicImage()
	if err != nil {
		return 0, err
	}
	layout, err := image.SubresourceLayout(b.Bit, b.Level, b.Layer)
	if err != nil {
		return 0, err
	}
	if layout.MemcpySize == 0 || layout.MemcpySize > math.MaxInt {
		return 0, unsupported("the driver gives a memcpy size of %d", layout.MemcpySize)
	}
	return layout.MemcpySize, nil
}

func (u *Uploader) checkCacheDevice(c *cacheIndex) error {
	made := c.header.Device
	now := u.cacheDevice()
	switch {
	case made.VendorID != now.VendorID || made.DeviceID != now.DeviceID:
		return stale("it was made on another device than %q", u.caps.Name)
	case made != now:
		return stale("it was made with another driver for %q", u.caps.Name)
	}
	return nil
}

// checkCacheImage may try the driver, so the caller has entered or holds the mu of a live texture.
func (u *Uploader) checkCacheImage(c *cacheIndex, d hic.ImageDescription) error {
	made := c.header.Image
	now := cacheImageOf(d)
	if made != now {
		return stale("it holds the image %+v, and this one is %+v", made, now)
	}
	if c.header.Traits&traitRemedied != 0 {
		return nil
	}
	faults, err := u.faultsOfExport(d)
	if len(faults) > 0 {
		const complaint = "its texels may be wrong, since it was made without checking the driver, where %s %s"
		return stale(complaint, faults[0].Copy, faults[0].Problem)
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

// Import makes a texture from a cache, and returns when it is ready to sample. A plain cache is uploaded as a source
// would be. A pre-swizzled one takes the host path, even where the Uploader would choose to stage, and the options must
// give the usage that its texture had.
func (u *Uploader) Import(ctx context.Context, cache *Cache, options TextureOptions) (*Texture, error) {
	c := u.creation(ctx, options.Name, nil)
	return c.awaited(c.importCache(cache, options))
}

func (c creation) importCache(cache *Cache, options TextureOptions) (*Texture, error) {
	if err := c.usable(c.ctx); err != nil {
		return nil, err
	}
	if cache.Bytes() == nil {
		return nil, errNoCache
	}
	if cache.isPlain() {
		return c.importPlain(cache, options)
	}
	if err := c.checkCacheDevice(&cache.cacheIndex); err != nil {
		return nil, err
	}
	if options.Path == Staged {
		return nil, errStagedCache
	}
	var p *plan
	err := c.entered(c.ctx, func() (err error) {
		p, err = c.planOnHost(requestOf(cache.info, options))
		return err
	})
	if err != nil {
		return nil, staleIfRefused(err)
	}
	return c.importParts(cache.reader(), p)
}

func (c *Cache) texels() (*texture.Source, error) {
	return texture.FromBytes(c.stored(), c.data[c.texelsAt():])
}

// leavesBlits reports a plain cache whose last levels were made on the device, and so are not stored.
func (x *cacheIndex) leavesBlits() bool { return int(x.contents.StoredLevels) < x.info.Levels }

func (c creation) importPlain(cache *Cache, options TextureOptions) (*Texture, error) {
	source, err := cache.texels()
	if err != nil {
		return nil, err
	}
	if cache.leavesBlits() {
		options.GenerateMips = true
		options.BlitMips = true
		options.Mips = texture.MipOptions{MaxLevels: cache.info.Levels, Nearest: options.Mips.Nearest}
	}
	t, err := c.uploadSource(source, options)
	if err != nil {
		return nil, staleIfRefused(err)
	}
	t.decision = t.decision.with(loadedPlain)
	return t, nil
}

const (
	loadedPlain       = "loaded from a cache"
	loadedPreSwizzled = "loaded from a pre-swizzled cache"
)

// importParts makes the texture of a host plan from the pre-swizzled form.
func (c creation) importParts(cache *cacheReader, p *plan) (*Texture, error) {
	ctx := c.ctx
	err := c.entered(ctx, func() error { return c.checkCacheImage(&cache.cacheIndex, p.description) })
	if err != nil {
		return nil, err
	}
	t, layout, err := c.startTexture(p)
	if err != nil {
		return nil, err
	}
	defer t.destroyUnlessWhole()
	// The texture is locked only while the driver has it, and never while the file is read.
	locked := func(use func() error) error {
		if err := t.lock(ctx); err != nil {
			return err
		}
		defer t.unlock()
		return use()
	}
	host := hostCopy{texture: t, layout: layout}
	write := func(b *box.Box, data []byte) error {
		return locked(func() error { return host.writePart(b, data) })
	}
	if err := locked(func() error { return cache.checkSizes(t) }); err != nil {
		return nil, err
	}
	if err := cache.feedParts(ctx, t, write); err != nil {
		return nil, staleIfRefused(err)
	}
	size, _ := p.image.Size()
	if err := t.lockAndSettle(ctx, layout, p.image.Levels, size); err != nil {
		return nil, err
	}
	t.decision = t.decision.with(loadedPreSwizzled)
	return t, nil
}
