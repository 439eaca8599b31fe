package uploader

import (
	"cmp"
	"context"

	"github.com/vkhic/vkhic/vk"
)

// WriteCache replaces all of a texture's texels from a cache of an image like it. A plain cache is written as a source
// would be. Only a host copy can write a pre-swizzled one, so that is an error unless the texture is on the host path
// and known to be idle, or is staged only for the driver's slowness. After an error from the driver, each level may
// hold old or new texels.
func (t *Texture) WriteCache(ctx context.Context, cache *Cache, options AccessOptions) error {
	return t.named(t.writeEitherForm(ctx, cache, options))
}

func (t *Texture) writeEitherForm(ctx context.Context, cache *Cache, options AccessOptions) error {
	if err := t.usable(ctx); err != nil {
		return err
	}
	if cache.Bytes() == nil {
		return errNoCache
	}
	if cache.isPlain() {
		return t.writePlain(ctx, cache, options)
	}
	written, err := t.writePreSwizzled(ctx, cache, options)
	if written || err != nil {
		return err
	}
	// A new image is safe to write, and turns the cache into texels that can be staged.
	twin, err := t.uploader.Import(ctx, cache, TextureOptions{
		Usage: t.plan.description.Usage &^ vk.ImageUsageHostTransferBit,
		Path:  Host,
	})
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

func (t *Texture) writePlain(ctx context.Context, cache *Cache, options AccessOptions) error {
	if !t.plan.takes(cache.info) || cache.info.Levels != t.plan.image.Levels {
		return stale("it holds %s, and the texture is %s", describe(cache.info), describe(t.plan.image))
	}
	source, err := cache.texels()
	if err != nil {
		return err
	}
	if err := t.write(ctx, source, options, nil); err != nil {
		return err
	}
	if cache.leavesBlits() {
		err = t.generateMips(ctx, source.Info().Levels-1)
	}
	return t.await(ctx, err)
}

// writePreSwizzled checks the call, and writes unless the driver may not survive that, or has been found too slow.
func (t *Texture) writePreSwizzled(ctx context.Context, cache *Cache, options AccessOptions) (written bool, err error) {
	if err := t.lock(ctx); err != nil {
		return false, err
	}
	defer t.unlock()
	u := t.uploader
	if err := cmp.Or(u.checkCacheDevice(&cache.cacheIndex), options.Path.check()); err != nil {
		return false, err
	}
	if options.Path == Staged {
		return false, errStagedCache
	}
	if t.plan.tooSlow && options.Path != Host {
		return false, u.checkCacheImage(&cache.cacheIndex, withHostTransfer(t.plan.description))
	}
	forced := access{hostCopy: hostCopy{texture: t}, options: options}
	forced.options.Path = Host
	if !t.handedOut.Load() { // then the choice counts on that, until the copy is over
		t.handOutMu.Lock()
		defer t.handOutMu.Unlock()
	}
	if err := forced.choosePath(); err != nil {
		return false, err
	}
	risky := options.Path != Host && (t.writeMayCrash() || t.fearsUnmapping(false))
	if err := u.checkCacheImage(&cache.cacheIndex, t.plan.description); err != nil || risky {
		return false, err
	}
	parts := cache.reader()
	if err := parts.checkSizes(t); err != nil {
		return false, err
	}
	host := hostCopy{texture: t, layout: t.plan.shape.Layout}
	if err := parts.feedParts(ctx, t, host.writePart); err != nil {
		return false, staleIfRefused(err)
	}
	size, _ := t.plan.image.Size()
	u.counters.of(Host).countAccess(size, false)
	return true, nil
}
