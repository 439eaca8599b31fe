package uploader

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/vkhic/vkhic/internal/shared/atomicfile"
	"github.com/vkhic/vkhic/uploader/internal/checksum"
)

// The reasons why a cache cannot be used. The cure for both is to upload the source and make the cache again.
var (
	// ErrCacheStale reports a cache of another kind of image, or from a later version of this package, or a
	// pre-swizzled one from another device or driver. It also matches [vk.ErrUnsupported].
	ErrCacheStale = unsupported("the cache is stale")
	// ErrCacheDamaged reports bytes that are not a whole cache. It also matches [vk.ErrInvalidArgument].
	ErrCacheDamaged = invalid("the cache is damaged")
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrCacheDamaged}, args...)...)
}

func stale(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrCacheStale}, args...)...)
}

var errChecksum = damaged("its checksum is wrong")

// Cache is a cache file in memory, in either form. A plain one holds texels that are decoded and have their mips, and
// serves any device that has their format. A pre-swizzled one holds them in one device's own memory layout. A Cache
// never changes.
type Cache struct {
	data []byte
	cacheIndex
}

// ParseCache checks the bytes of a cache file, and uses them in place.
func ParseCache(data []byte) (*Cache, error) {
	preamble, err := readPreamble(data, int64(len(data)))
	if err != nil {
		return nil, err
	}
	if checksum.Of(data[checksumEnd:]) != preamble.Checksum {
		return nil, errChecksum
	}
	index, err := readIndex(bytes.NewReader(data), int64(len(data)), new(checksum.Sum))
	if err != nil {
		return nil, err
	}
	return &Cache{data: data, cacheIndex: index}, nil
}

// LoadCache reads all of a cache file into memory. [Uploader.UploadCached] reads one in bands.
func LoadCache(path string) (c *Cache, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() {
		err = errors.Join(err, file.Close())
		if err != nil {
			c = nil
			err = fmt.Errorf("%q: %w", path, err)
		}
	}()
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	// The preamble is checked first, so that a large file of another kind is not read.
	start, err := readPiece(file, 0, min(stat.Size(), preambleSize))
	if err != nil {
		return nil, err
	}
	if _, err := readPreamble(start, stat.Size()); err != nil {
		return nil, err
	}
	data, err := readPiece(file, 0, stat.Size())
	if err != nil {
		return nil, err
	}
	return ParseCache(data)
}

// Bytes returns the cache's file, for [ParseCache]. Do not change it.
func (c *Cache) Bytes() []byte {
	if c == nil {
		return nil
	}
	return c.data
}

var errNoCache = invalid("the cache is nil or empty")

// Save writes the cache to a file, replacing it atomically.
func (c *Cache) Save(path string) error {
	if c.Bytes() == nil {
		return errNoCache
	}
	return atomicfile.Write(path, c.data)
}
