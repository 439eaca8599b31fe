package uploader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
)

// UploadCached makes a texture from the cache at cachePath, if that is good for this asset, these options and this
// device. Otherwise it uploads the asset, and meanwhile writes the cache anew, unless no cache could be quicker than
// the asset. Trouble with the cache never fails the call: the texture's [Decision] says what happened.
//
// The cache holds plain texels, decoded and with their mips, unless [TextureOptions.PreSwizzledCache] is set. It is
// read and written in bands, and several processes may share it.
func (u *Uploader) UploadCached(
	ctx context.Context, cachePath string, asset Asset, options TextureOptions,
) (*Texture, error) {
	c := u.creation(ctx, cmp.Or(options.Name, asset.name), nil)
	return c.awaited(c.uploadCached(cachePath, asset, options))
}

// cachedUpload is one call of UploadCached.
type cachedUpload struct {
	creation
	path    string
	key     [32]byte
	options TextureOptions
}

func (c creation) uploadCached(path string, asset Asset, options TextureOptions) (*Texture, error) {
	if err := c.usable(c.ctx); err != nil {
		return nil, err
	}
	if asset.Load == nil {
		return nil, invalid("the asset has no Load function")
	}
	upload := cachedUpload{creation: c, path: path, key: cacheKey(asset, options), options: options}
	return upload.run(asset)
}

func (c *cachedUpload) run(asset Asset) (*Texture, error) {
	t, miss := c.fromCache()
	if miss == nil {
		return t, nil
	}
	// The miss may be a cancelled call or a closed Uploader, which the source would not cure.
	if err := c.usable(c.ctx); err != nil {
		return nil, err
	}
	source, err := asset.Load()
	if err != nil {
		return nil, err
	}
	if source == nil {
		return nil, errNoSource
	}
	c.name = cmp.Or(c.name, source.Name())
	t, err = c.fromSource(source, miss)
	if err != nil {
		return nil, err
	}
	// If the call was cut short while the cache was written, that has only been noted so far.
	return keptIf(t, c.usable(c.ctx))
}

var errNoCacheYet = errors.New("there was none")

// fromCache returns why the cache does not serve, unless it does.
func (c *cachedUpload) fromCache() (*Texture, error) {
	file, err := os.Open(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNoCacheYet
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	cache, err := openCache(file, stat.Size())
	if err != nil {
		return nil, err
	}
	if cache.header.Key != c.key {
		return nil, stale("it was made from another asset, or with other mips or another target")
	}
	p, err := c.enterAndPlan(c.ctx, c.requestFor(&cache.cacheIndex))
	if err != nil {
		return nil, err
	}
	if cache.isPlain() {
		return c.fromPlain(cache, p)
	}
	// Having a cache is no reason to take a path that is worse for the device.
	if p.decision.Path != Host {
		return nil, stale("it is pre-swizzled, and its texture would not take the host path")
	}
	if err := c.checkCacheDevice(&cache.cacheIndex); err != nil {
		return nil, err
	}
	return c.importParts(cache, p)
}

// requestFor returns what the cache's source would ask for now.
func (c *cachedUpload) requestFor(cache *cacheIndex) request {
	if cache.preamble.Version > 1 {
		return requestOf(cache.source(), c.options)
	}
	// Version 1 does not describe its source, but the key vouches for the mips.
	options := c.options
	options.GenerateMips = false
	options.BlitMips = false
	options.Mips = texture.MipOptions{}
	return requestOf(cache.info, options)
}

func (c *cachedUpload) fromPlain(cache *cacheReader, p *plan) (*Texture, error) {
	stored := cache.stored()
	switch {
	case stored.Format != p.info.Format:
		return nil, stale("it holds %v, and this device would get %v", stored.Format, p.info.Format)
	case extentOf(stored) != extentOf(p.info):
		return nil, stale("it holds %+v, and this device would get %+v", extentOf(stored), extentOf(p.info))
	case stored.Levels != p.copiedLevels():
		return nil, stale("it holds %d levels, and %d are needed", stored.Levels, p.copiedLevels())
	case c.wantsPreSwizzled(p):
		return nil, stale("it is not pre-swizzled")
	}
	index := cache.cacheIndex
	feed := func(ctx context.Context, w *bandWriter) (err error) {
		if w.texture.plan != p { // the host path has failed, so the checksum starts again
			cache, err = openCache(cache.file, int64(index.preamble.Length))
			if err != nil {
				return err
			}
		}
		if cache.header != index.header || cache.contents != index.contents {
			return damaged("it has changed")
		}
		return cache.feedPlain(ctx, w)
	}
	t, err := c.uploadInBands(p, feed)
	if err != nil {
		return nil, err
	}
	t.decision = t.decision.with(loadedPlain)
	return t, nil
}

// wantsPreSwizzled reports that the caller asks for that form, and that nothing known rules it out.
func (c *cachedUpload) wantsPreSwizzled(p *plan) bool {
	if !c.options.PreSwizzledCache || p.decision.Path != Host || p.image.Format.Aspects() == depthStencil {
		return false
	}
	if c.enter(c.ctx) != nil {
		return false
	}
	defer c.leave()
	faults, err := c.device.CheckDriver(p.description, hic.CheckOptions{Reads: true, Memcpy: true})
	for _, fault := range faults {
		if fault.Remedy == "" {
			return false
		}
	}
	return err == nil
}

// fromSource uploads the source, and writes the cache if that can help.
func (c *cachedUpload) fromSource(source *texture.Source, miss error) (t *Texture, err error) {
	p, err := c.enterAndPlan(c.ctx, requestOf(source.Info(), c.options))
	if err != nil {
		return nil, err
	}
	preSwizzled := c.wantsPreSwizzled(p)
	needsWork := p.mipsOnCPU || p.filtersDown() || p.decompresses(source.Info().Format)
	if !preSwizzled && source.Verbatim() && !needsWork {
		return c.uploadNoting(source, "no cache is written, since the file is uploaded as it lies")
	}
	file, err := c.createFile()
	if err != nil {
		return c.uploadNoting(source, notWritten(err))
	}
	committing := false
	defer func() {
		if !committing { // also if the source's reader panics
			_ = file.Discard() // the worst that can remain is a temporary file
		}
	}()

	var unwritten error
	if preSwizzled {
		t, unwritten, err = c.uploadAndExport(source, file)
	} else {
		t, unwritten, err = c.uploadAndStore(source, p, file)
	}
	if err != nil {
		return nil, err
	}
	if unwritten == nil {
		committing = true
		unwritten = file.Commit()
	}
	if unwritten != nil {
		t.decision = t.decision.with(notWritten(unwritten))
	} else {
		t.decision = t.decision.with(fmt.Sprintf("the cache was refreshed (%v)", miss))
	}
	return t, nil
}

func notWritten(cause error) string { return fmt.Sprintf("the cache could not be written (%v)", cause) }

func (c *cachedUpload) uploadNoting(source *texture.Source, note string) (*Texture, error) {
	t, err := c.uploadSource(source, c.options)
	if err != nil {
		return nil, err
	}
	t.decision = t.decision.with(note)
	return t, nil
}

// uploadAndStore writes each band to the cache as it goes to the image.
func (c *cachedUpload) uploadAndStore(
	source *texture.Source, p *plan, out cacheOutput,
) (_ *Texture, unwritten, err error) {
	cache := newPlainWriter(out, p, source.Info(), c.key)
	feed := func(ctx context.Context, w *bandWriter) error {
		cache.restart() // the bands come a second time if the host path fails
		return w.feedSource(ctx, source, cache)
	}
	t, err := c.uploadInBands(p, feed)
	if err != nil {
		return nil, nil, err
	}
	return t, cache.finish(), nil
}

func (c *cachedUpload) uploadAndExport(source *texture.Source, out cacheOutput) (_ *Texture, unwritten, err error) {
	t, err := c.uploadSource(source, c.options)
	if err != nil {
		return nil, nil, err
	}
	return t, t.export(c.ctx, AccessOptions{}, out, source.Info(), c.key), nil
}

// createFile refuses a path that holds a texture file, so that a slip which names the source as its own cache does not
// destroy it. Anything else there counts as a damaged cache.
func (c *cachedUpload) createFile() (pendingFile, error) {
	if stat, err := os.Stat(c.path); err == nil && stat.Mode().IsRegular() {
		_, err := texture.Open(c.path)
		if err == nil || errors.Is(err, texture.ErrTooLarge) || errors.Is(err, texture.ErrBasis) {
			return nil, invalid("%q holds a texture, not a cache", c.path)
		}
	}
	return c.createCache(c.path)
}
