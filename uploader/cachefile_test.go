package uploader_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

var writeSamples = flag.Bool("write-samples", false, "write the files in testdata, which is only for a new version of a format")

// Offsets in a cache file of version 1.
const (
	checksumAt, versionAt, lengthAt    = 8, 12, 16
	formatAt, widthAt, layersAt        = 56, 60, 76
	givenFormatAt, partsAt, tableStart = 96, 120, 156

	cacheSample = "testdata/version1.cache"
)

func readSample(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// resealed makes the length and the checksum right, so that damage reaches the checks behind them.
func resealed(data []byte) []byte {
	if data = bytes.Clone(data); len(data) >= lengthAt+8 {
		binary.LittleEndian.PutUint64(data[lengthAt:], uint64(len(data)))
		binary.LittleEndian.PutUint32(data[checksumAt:], crc32.Checksum(data[versionAt:], crc32.MakeTable(crc32.Castagnoli)))
	}
	return data
}

func forged(data []byte, at int, value uint32) []byte {
	data = bytes.Clone(data)
	binary.LittleEndian.PutUint32(data[at:], value)
	return resealed(data)
}

func TestCacheVersion1(t *testing.T) {
	r := open(t, simgpu.RADV())
	source := blank(r, texture.Info{
		Format: rgba8, Width: 5, Height: 3, Levels: 2, Layers: 2, Premultiplied: true, Orientation: texture.OrientationUp,
		Swizzle: vk.ComponentMapping{A: vk.ComponentSwizzleOne},
	})
	for i := range source.Bytes() {
		source.Bytes()[i] = byte(i + 1)
	}
	path := filepath.Join(t.TempDir(), "cache")
	r.expectCached(path, assetOf("sample", source), defaults, source, "refreshed")
	if *writeSamples {
		require.NoError(t, os.WriteFile(cacheSample, readSample(t, path), 0o666))
	}
	require.Equal(t, readSample(t, cacheSample), readSample(t, path))

	cache, err := uploader.LoadCache(cacheSample)
	require.NoError(t, err)
	tex := r.load(cache, defaults)
	require.Equal(t, source.Info(), tex.Info())
	r.expect(tex, source)
}

func TestDamagedCaches(t *testing.T) {
	sample := readSample(t, cacheSample)
	require.NoError(t, second(uploader.ParseCache(resealed(sample))))
	damaged := [][]byte{
		append(bytes.Clone(sample), 0), make([]byte, len(sample)), slices.Concat(sample, sample),
		forged(sample, partsAt, 5), forged(sample, layersAt, 1<<31-1), forged(sample, widthAt, 0), forged(sample, givenFormatAt, 0),
		forged(sample, tableStart, 1), forged(sample, tableStart+12, 1<<31),
		// The table would be too short for the image's two aspects.
		forged(sample, formatAt, uint32(vk.FormatD32SfloatS8Uint)),
	}
	for i := range sample {
		flipped := bytes.Clone(sample)
		flipped[i] ^= 1 << (i % 8)
		damaged = append(damaged, flipped, sample[:i], resealed(sample[:i]))
	}
	for i, data := range damaged {
		require.ErrorIs(t, second(uploader.ParseCache(data)), uploader.ErrCacheDamaged, "case %d", i)
	}
	require.ErrorIs(t, second(uploader.ParseCache(forged(sample, versionAt, 2))), uploader.ErrCacheStale)

	path := filepath.Join(t.TempDir(), "cache")
	require.ErrorIs(t, second(uploader.LoadCache(path)), fs.ErrNotExist)
	for _, data := range append(damaged[:4:4], nil) {
		require.NoError(t, os.WriteFile(path, data, 0o600))
		_, err := uploader.LoadCache(path)
		require.ErrorIs(t, err, uploader.ErrCacheDamaged)
		require.ErrorContains(t, err, "cache\"")
	}
}

// A file with a right checksum may say anything, and none of it may reach the driver unchecked.
func TestForgedCachesAreHarmless(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	target, _ := r.fill(texture.Info{Format: rgba8, Width: 5, Height: 3, Levels: 2, Layers: 2}, on(host))
	sound := r.export(target).Bytes()
	for at := lengthAt + 8; at < tableStart+4*16; at += 4 {
		for _, value := range []uint32{0, 1, 2, 6, uint32(vk.FormatD32SfloatS8Uint), 1 << 16, 1<<31 - 1, 1<<32 - 1} {
			cache, err := uploader.ParseCache(forged(sound, at, value))
			if err != nil {
				continue
			}
			tex, err := r.up.Import(r.ctx, cache, defaults)
			tex.Destroy()
			for _, err := range []error{err, target.WriteCache(r.ctx, cache, unstated)} {
				require.True(t, err == nil || errors.Is(err, vk.ErrUnsupported) || errors.Is(err, vk.ErrInvalidArgument), "%d at %d: %v", value, at, err)
			}
		}
	}
}

func FuzzParseCache(f *testing.F) {
	sample := readSample(f, cacheSample)
	f.Add(sample)
	f.Add(sample[:tableStart])
	f.Add(forged(forged(sample, givenFormatAt, uint32(nv12)), formatAt, uint32(nv12)))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, data := range [][]byte{data, resealed(data)} {
			if cache, err := uploader.ParseCache(data); err == nil {
				require.Equal(t, data, cache.Bytes())
			} else {
				require.NotEqual(t, errors.Is(err, uploader.ErrCacheDamaged), errors.Is(err, uploader.ErrCacheStale), "%v", err)
			}
		}
	})
}
