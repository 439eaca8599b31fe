package uploader

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/vkhic/vkhic/texture"
)

// Asset is a source that need not be loaded while its cache is good.
type Asset struct {
	// Key changes whenever the texels do: a content hash, say, or a build number and a name.
	Key  string
	Load func() (*texture.Source, error)
}

// FileAsset returns the asset for a file, keyed by its absolute path, its size, its modification time, and those
// of the loader's options that change texels.
func FileAsset(path string, loader texture.Loader) Asset {
	absolute, err := filepath.Abs(path)
	var stat os.FileInfo
	if err == nil {
		stat, err = os.Stat(path)
	}
	if err != nil {
		return Asset{Key: "no file", Load: func() (*texture.Source, error) { return nil, err }}
	}
	key := fmt.Sprintf("file %q %d %d %t", absolute, stat.Size(), stat.ModTime().UnixNano(), loader.Linear)
	return Asset{Key: key + named("premultiply", loader.Premultiply) + named("flip", loader.FlipVertically), Load: func() (*texture.Source, error) { return loader.Load(path) }}
}

// named spells an option for a key. One that is not set adds nothing, so that keys outlast the coming of new options.
func named[T comparable](name string, value T) string {
	if value == *new(T) {
		return ""
	}
	return fmt.Sprintf(",%s=%v", name, value)
}

func cacheKey(asset Asset, o TextureOptions) [32]byte {
	others := named("blit", o.BlitMips) + named("levels", o.Mips.MaxLevels) + named("weight", o.Mips.WeightByAlpha) +
		named("cutoff", o.Mips.AlphaCutoff) + named("normals", o.Mips.NormalMap) + named("nearest", o.Mips.Nearest) +
		named("transcode", o.Transcode)
	return sha256.Sum256(fmt.Appendf(nil, "%t%s %s", o.GenerateMips, others, asset.Key))
}

// UploadCached imports the cache at cachePath if it is good for this asset, device and options. Otherwise it uploads
// the asset and, if that takes the host path, writes the cache anew, atomically. Trouble with the cache never fails the
// call: the texture's [Decision] says what happened.
func (u *Uploader) UploadCached(ctx context.Context, cachePath string, asset Asset, options TextureOptions) (*Texture, error) {
	if err := u.usable(ctx); err != nil {
		return nil, err
	}
	if asset.Load == nil {
		return nil, invalid("the asset has no Load function")
	}
	key := cacheKey(asset, options)
	t, miss := u.importFile(ctx, cachePath, key, options)
	if miss == nil {
		return t, nil
	}
	if err := u.usable(ctx); err != nil {
		return nil, err
	}
	source, err := asset.Load()
	if err != nil {
		return nil, err
	}
	if source == nil {
		return nil, errNoSource
	}
	t, err = u.uploadSource(ctx, source, options, nil)
	if t, err = awaited(ctx, t, err); err != nil || t.decision.Path != Host {
		return t, err
	}
	note := fmt.Sprintf("the cache was refreshed (%v)", miss)
	if err := t.exportFile(ctx, cachePath, source, key); err != nil {
		note = fmt.Sprintf("the cache could not be written (%v)", err)
	}
	t.decision = t.decision.with(note)
	return keptIf(t, u.usable(ctx))
}

func (u *Uploader) importFile(ctx context.Context, path string, key [32]byte, options TextureOptions) (*Texture, error) {
	cache, err := LoadCache(path)
	if err != nil {
		return nil, err
	}
	if cache.header.Key != key {
		return nil, stale("it was made from another asset, or with other mips or another target")
	}
	// The key vouches for the mips, and the source that may have asked for them is not here.
	options.GenerateMips, options.BlitMips, options.Mips = false, false, texture.MipOptions{}
	// Having a cache is no reason to take a path that is worse for the device.
	if decision, err := u.Decide(cache.info, options); err != nil || decision.Path != Host {
		return nil, stale("its texture would not take the host path")
	}
	return u.Import(ctx, cache, options)
}

func (t *Texture) exportFile(ctx context.Context, path string, source *texture.Source, key [32]byte) error {
	// A slip that names the source as its own cache must not destroy the source.
	if err := checkReplaceable(path); err != nil {
		return err
	}
	if !isReady(source) || source.Info().Levels != t.plan.image.Levels {
		var err error
		if source, err = t.Read(ctx, AccessOptions{}); err != nil {
			return err
		}
	}
	cache, err := t.uploader.export(ctx, t.plan.request, source, key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return cache.Save(path)
}

// checkReplaceable refuses a path that holds a texture file. Anything else there counts as a damaged cache.
func checkReplaceable(path string) error {
	if stat, err := os.Stat(path); err == nil && stat.Mode().IsRegular() {
		if _, err := texture.Load(path); err == nil || errors.Is(err, texture.ErrTooLarge) || errors.Is(err, texture.ErrBasis) {
			return invalid("%q holds a texture, not a cache", path)
		}
	}
	return nil
}
