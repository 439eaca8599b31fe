package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// onlyCached is an asset that fails unless its cache serves, so that a miss cannot pass for a hit.
func onlyCached(key string) uploader.Asset {
	return uploader.Asset{Key: key, Load: func() (*texture.Source, error) {
		return nil, errors.New("the cache was not used")
	}}
}

// setUpCache writes the input's cache to a temporary folder. An op makes the texture from that, in place of the last.
func (t *trial) setUpCache(ctx context.Context) (err error) {
	m := t.mover.(*libraryMover) // classic has no cache
	t.folder, err = os.MkdirTemp("", "hicbench-")
	if err != nil {
		return fmt.Errorf("%w: its cache cannot be written: %w", vk.ErrUnsupported, err)
	}
	path := filepath.Join(t.folder, "cache")
	options := m.options
	options.PreSwizzledCache = t.path == Memcpy
	asset := uploader.Asset{Load: func() (*texture.Source, error) { return m.source, nil }}
	first, err := m.up.UploadCached(ctx, path, asset, options)
	if err != nil {
		return err
	}
	t.images = []image{first}
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("%w: %v", vk.ErrUnsupported, first.Decision())
	}
	asset = onlyCached(asset.Key)
	t.run = repeat(func() (err error) {
		t.destroy(0)
		t.images[0], err = m.checked(m.up.UploadCached(uncancelled, path, asset, options))
		return err
	})
	return nil
}

// CacheUse says what a level's files have to do with caches, for the speed targets.
type CacheUse int

// The uses.
const (
	NoCache   CacheUse = iota
	CacheHit           // each file's cache is there before the clock starts
	CacheMiss          // it never is, and so is written each time
)

// cacheOf gives each trial its own cache of a file.
func (s *LevelSetup) cacheOf(file LevelFile) string {
	return fmt.Sprintf("%s.%s-%d-%d.cache", file.path, s.Path, s.Cache, s.Workers)
}

// cachedBatch goes through each file's cache.
type cachedBatch struct {
	libraryBatch
	setup *LevelSetup
}

func (b cachedBatch) uploadFile(file LevelFile) (image, error) {
	asset := uploader.FileAsset(file.path, texture.Loader{})
	if b.setup.Cache == CacheHit {
		asset = onlyCached(asset.Key)
	}
	path := b.setup.cacheOf(file)
	options := b.mover.optionsFor(file)
	return b.mover.checked(b.batch.UploadCached(uncancelled, path, asset, options))
}

// writeCaches makes the caches of a level, even of files that could be uploaded as they lie.
func (m libraryFileMover) writeCaches() error {
	for _, file := range m.setup.Files {
		asset := uploader.FileAsset(file.path, texture.Loader{})
		asset.Load = func() (*texture.Source, error) {
			data, err := os.ReadFile(file.path)
			if err != nil {
				return nil, err
			}
			return texture.Parse(data)
		}
		made, err := m.up.UploadCached(uncancelled, m.setup.cacheOf(file), asset, m.optionsFor(file))
		if err != nil {
			return err
		}
		made.Destroy()
	}
	return nil
}

// checkCaches makes sure that each miss did write its cache.
func (t *levelTrial) checkCaches() error {
	for _, file := range t.setup.Files {
		if _, err := uploader.LoadCache(t.setup.cacheOf(file)); err != nil {
			return err
		}
	}
	return nil
}

func (t *levelTrial) removeCaches() {
	for _, file := range t.setup.Files {
		_ = os.Remove(t.setup.cacheOf(file)) // it need not be there
	}
}
