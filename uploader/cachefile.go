package uploader

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"

	"github.com/vkhic/vkhic/internal/shared/atomicfile"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/vk"
)

// The reasons why a cache cannot be used. The cure for both is to upload the source and export it again.
var (
	// ErrCacheStale reports a cache made on another device or driver, for other image parameters, or by a later version of
	// this package. It also matches [vk.ErrUnsupported].
	ErrCacheStale = unsupported("the cache is stale")
	// ErrCacheDamaged reports bytes that are not a whole cache. It also matches [vk.ErrInvalidArgument].
	ErrCacheDamaged = invalid("the cache is damaged")
)

// Cache is a texture in one device's own memory layout, which loads with plain memory copies. It never changes.
type Cache struct {
	data   []byte
	header cacheHeader
	info   texture.Info
	parts  []cachePart
}

// cachePart is one subresource. Its data may be shorter than its size; the rest is zeros.
type cachePart struct {
	size uint64
	data []byte
}

const (
	cacheMagic     = "\x89VKHIC\r\n"
	cacheVersion   = 1
	cacheAlignment = 64
	checksumEnd    = 12
)

// cachePreamble is the same in every version. The layout of the file is in docs/cache.md.
type cachePreamble struct {
	Magic    [8]byte
	Checksum uint32 // CRC-32C of all that follows
	Version  uint32
	Length   uint64 // of the whole file
}

type cacheHeader struct {
	Device cacheDevice
	Image  cacheImage

	// What the texture is, beyond its layout.
	GivenFormat vk.Format
	Swizzle     vk.ComponentMapping
	Traits      uint32
	Parts       uint32
	Key         [32]byte
}

type cacheDevice struct {
	LayoutUUID                        [16]byte
	VendorID, DeviceID, DriverVersion uint32
}

// cacheImage is every parameter that the layout can depend on.
type cacheImage struct {
	Type           vk.ImageType
	Format         vk.Format
	Extent         vk.Extent3D
	Levels, Layers uint32
	Samples        vk.SampleCountFlags
	Tiling         vk.ImageTiling
	Usage          vk.ImageUsageFlags
	Flags          vk.ImageCreateFlags
}

type cacheEntry struct{ Size, Stored uint64 }

const (
	traitArray         = 1 << 0
	traitPremultiplied = 1 << 1
	traitRemedied      = 1 << 2 // the driver's faults in copies of this image were known, and worked round
	orientationShift   = 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrCacheDamaged}, args...)...)
}

func stale(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrCacheStale}, args...)...)
}

func encodeCache(header cacheHeader, parts []cachePart) (*Cache, error) {
	header.Parts = uint32(len(parts))
	preamble := cachePreamble{Magic: [8]byte([]byte(cacheMagic)), Version: cacheVersion}
	entries := make([]cacheEntry, len(parts))
	length := binary.Size(preamble) + binary.Size(header) + binary.Size(entries)
	for i, part := range parts {
		entries[i] = cacheEntry{part.size, uint64(len(part.data))}
		length = blocks.RoundUp(length, cacheAlignment) + len(part.data)
	}
	preamble.Length = uint64(length)

	file := bytes.NewBuffer(make([]byte, 0, length))
	if err := errors.Join(binary.Write(file, binary.LittleEndian, preamble), binary.Write(file, binary.LittleEndian, header),
		binary.Write(file, binary.LittleEndian, entries)); err != nil {
		return nil, err
	}
	data := file.Bytes()
	for _, part := range parts {
		data = append(data[:blocks.RoundUp(len(data), cacheAlignment)], part.data...)
	}
	binary.LittleEndian.PutUint32(data[checksumEnd-4:], crc32.Checksum(data[checksumEnd:], castagnoli))
	return ParseCache(data)
}

func readPreamble(r io.Reader, length int64) (preamble cachePreamble, err error) {
	if err := binary.Read(r, binary.LittleEndian, &preamble); err != nil || string(preamble.Magic[:]) != cacheMagic {
		return preamble, damaged("it does not begin as a cache does")
	}
	if preamble.Length != uint64(length) || length > math.MaxInt {
		return preamble, damaged("it has %d bytes, and should have %d", length, preamble.Length)
	}
	return preamble, nil
}

// ParseCache checks the bytes of a cache file, and uses them in place.
func ParseCache(data []byte) (*Cache, error) {
	r := bytes.NewReader(data)
	preamble, err := readPreamble(r, int64(len(data)))
	if err != nil {
		return nil, err
	}
	if crc32.Checksum(data[checksumEnd:], castagnoli) != preamble.Checksum {
		return nil, damaged("its checksum is wrong")
	}
	if preamble.Version != cacheVersion {
		return nil, stale("it has version %d, and this program reads version %d", preamble.Version, cacheVersion)
	}
	c := &Cache{data: data}
	if err := binary.Read(r, binary.LittleEndian, &c.header); err != nil {
		return nil, damaged("its header is cut short")
	}
	if c.info, err = c.header.info().Normalize(); err != nil {
		return nil, damaged("%s", err.Error())
	}
	if stored := c.header.Image.Format; stored.Aspects() != c.info.Format.Aspects() {
		return nil, damaged("an image of %v cannot stand for %v", stored, c.info.Format)
	}
	count := uint64(c.info.Levels) * uint64(c.info.Layers) * uint64(len(box.AspectsOf(c.info.Format)))
	if uint64(c.header.Parts) != count || count > uint64(r.Len()/binary.Size(cacheEntry{})) {
		return nil, damaged("its table does not have the %d entries that its shape needs", count)
	}
	entries := make([]cacheEntry, count)
	if err := binary.Read(r, binary.LittleEndian, entries); err != nil {
		return nil, damaged("its table is cut short")
	}
	offset := len(data) - r.Len()
	for i, entry := range entries {
		if offset = blocks.RoundUp(offset, cacheAlignment); offset > len(data) || entry.Stored > min(entry.Size, uint64(len(data)-offset)) {
			return nil, damaged("subresource %d runs past its size or the file's", i)
		}
		c.parts = append(c.parts, cachePart{entry.Size, data[offset:][:entry.Stored]})
		offset += int(entry.Stored)
	}
	return c, nil
}

// info describes the source that the texture was made from, with all its levels.
func (h *cacheHeader) info() texture.Info {
	info := infoOf(h.Image.description())
	info.Format, info.Swizzle = h.GivenFormat, h.Swizzle
	info.Array, info.Premultiplied = h.Traits&traitArray != 0, h.Traits&traitPremultiplied != 0
	info.Orientation = texture.Orientation(h.Traits >> orientationShift)
	return info
}

func traitsOf(info texture.Info) uint32 {
	traits := uint32(info.Orientation) << orientationShift
	if info.Array {
		traits |= traitArray
	}
	if info.Premultiplied {
		traits |= traitPremultiplied
	}
	return traits
}

// LoadCache reads a cache from a file.
func LoadCache(path string) (c *Cache, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err = errors.Join(err, file.Close()); err != nil {
			c, err = nil, fmt.Errorf("%q: %w", path, err)
		}
	}()
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if _, err := readPreamble(file, stat.Size()); err != nil {
		return nil, err
	}
	data := make([]byte, stat.Size())
	if _, err := file.ReadAt(data, 0); err != nil {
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
