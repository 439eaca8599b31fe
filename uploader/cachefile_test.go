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

var writeSamples = flag.Bool("write-samples", false,
	"write the files in testdata, which is only for a new version of a format")

// Offsets in a cache file.
const (
	checksumAt, versionAt, lengthAt = 8, 12, 16
	formatAt, widthAt, layersAt     = 56, 60, 76
	givenFormatAt, partsAt, keyAt   = 96, 120, 124
	formAt, storedLevelsAt, codecAt = 156, 160, 172
	tableStart1, tableStart         = 156, 176 // in version 1, and since

	cacheSample                    = "testdata/version1.cache"
	plainSample, preSwizzledSample = "testdata/version2-plain.cache", "testdata/version2-preswizzled.cache"
)

func readSample(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// resealed makes the length and the checksum right, so that damage reaches the checks behind them.
func resealed(data []byte) []byte {
	data = bytes.Clone(data)
	if len(data) >= lengthAt+8 {
		binary.LittleEndian.PutUint64(data[lengthAt:], uint64(len(data)))
		binary.LittleEndian.PutUint32(data[checksumAt:],
			crc32.Checksum(data[versionAt:], crc32.MakeTable(crc32.Castagnoli)))
	}
	return data
}

func forged(data []byte, at int, value uint32) []byte {
	data = bytes.Clone(data)
	binary.LittleEndian.PutUint32(data[at:], value)
	return resealed(data)
}

// sampleSource is what all the samples hold.
func sampleSource(r *rig) *texture.Source {
	source := blank(r, texture.Info{
		Format: rgba8, Width: 5, Height: 3, Levels: 2, Layers: 2, Premultiplied: true,
		Orientation: texture.OrientationUp,
		Swizzle:     vk.ComponentMapping{A: vk.ComponentSwizzleOne},
	})
	for i := range source.Bytes() {
		source.Bytes()[i] = byte(i + 1)
	}
	return source
}

// expectSample uses a sample in each way.
func (r *rig) expectSample(sample string, options uploader.TextureOptions) {
	source := sampleSource(r)
	path := filepath.Join(r.TempDir(), "cache")
	require.NoError(r, os.WriteFile(path, readSample(r, sample), 0o600))
	r.expectCached(path, unloadable("sample"), options, source, "loaded from")
	require.Equal(r, readSample(r, sample), readSample(r, path), "a good cache is left as it is")

	cache, err := uploader.LoadCache(sample)
	require.NoError(r, err)
	tex, err := r.up.Import(r.ctx, cache, options)
	require.NoError(r, err)
	require.Equal(r, source.Info(), tex.Info())
	r.expect(tex, source)
	other, _ := r.fill(source.Info(), options)
	require.NoError(r, other.WriteCache(r.ctx, cache, unstated))
	r.expect(other, source)
}

// expectToWriteSample checks that a sample is what this device writes.
func (r *rig) expectToWriteSample(sample string, options uploader.TextureOptions) {
	source := sampleSource(r)
	path := filepath.Join(r.TempDir(), "cache")
	r.expectCached(path, assetOf("sample", source), options, source, "refreshed")
	if *writeSamples {
		require.NoError(r, os.WriteFile(sample, readSample(r, path), 0o666))
	}
	require.Equal(r, readSample(r, sample), readSample(r, path))
}

func TestCacheVersion1(t *testing.T) {
	r := open(t, simgpu.RADV())
	r.expectSample(cacheSample, defaults)
	r.expectSample(cacheSample, uploader.TextureOptions{PreSwizzledCache: true})
}

func TestPreSwizzledCacheVersion2(t *testing.T) {
	r := open(t, simgpu.RADV())
	r.expectToWriteSample(preSwizzledSample, uploader.TextureOptions{PreSwizzledCache: true})
	r.expectSample(preSwizzledSample, defaults)
}

// Every driver writes the same plain cache by both paths, and so uses any other's.
func TestPlainCacheVersion2(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		r.expectToWriteSample(plainSample, on(path))
		r.expectSample(plainSample, on(path))
	})
}

func TestDamagedCaches(t *testing.T) {
	sample := readSample(t, cacheSample)
	require.NoError(t, second(uploader.ParseCache(resealed(sample))))
	damaged := [][]byte{
		append(bytes.Clone(sample), 0), make([]byte, len(sample)), slices.Concat(sample, sample),
		forged(sample, partsAt, 5), forged(sample, layersAt, 1<<31-1), forged(sample, widthAt, 0),
		forged(sample, givenFormatAt, 0),
		forged(sample, tableStart1, 1), forged(sample, tableStart1+12, 1<<31),
		// The table would be too short for the image's two aspects.
		forged(sample, formatAt, uint32(vk.FormatD32SfloatS8Uint)),
	}
	plain, preSwizzled := readSample(t, plainSample), readSample(t, preSwizzledSample)
	damaged = append(damaged,
		forged(plain, formAt, 2), forged(plain, codecAt, 3), forged(plain, partsAt, 1), resealed(append(plain, 0)),
		forged(plain, storedLevelsAt, 0), forged(plain, storedLevelsAt, 1), forged(plain, storedLevelsAt, 3),
		forged(preSwizzled, storedLevelsAt, 1), forged(preSwizzled, formAt, 1))
	for _, sample := range [][]byte{sample, plain, preSwizzled} {
		for i := range sample {
			flipped := bytes.Clone(sample)
			flipped[i] ^= 1 << (i % 8)
			damaged = append(damaged, flipped, sample[:i], resealed(sample[:i]))
		}
	}
	for i, data := range damaged {
		require.ErrorIs(t, second(uploader.ParseCache(data)), uploader.ErrCacheDamaged, "case %d", i)
	}
	require.ErrorIs(t, second(uploader.ParseCache(forged(sample, versionAt, 3))), uploader.ErrCacheStale)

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
	path := filepath.Join(t.TempDir(), "cache")
	for _, sound := range [][]byte{r.export(target).Bytes(), readSample(t, plainSample)} {
		copy(sound[keyAt:][:32], readSample(t, plainSample)[keyAt:])
		for at := lengthAt + 8; at < tableStart+4*16; at += 4 {
			values := []uint32{0, 1, 2, 6, uint32(vk.FormatD32SfloatS8Uint), 1 << 16, 1<<31 - 1, 1<<32 - 1}
			for _, value := range values {
				data := forged(sound, at, value)
				require.NoError(t, os.WriteFile(path, data, 0o600))
				tex, err := r.up.UploadCached(r.ctx, path, unloadable("sample"), on(host))
				tex.Destroy()
				require.True(t, err == nil || errors.Is(err, errLoaded), "%d at %d: %v", value, at, err)
				cache, err := uploader.ParseCache(data)
				if err != nil {
					continue
				}
				tex, err = r.up.Import(r.ctx, cache, defaults)
				tex.Destroy()
				for _, err := range []error{err, target.WriteCache(r.ctx, cache, unstated)} {
					known := errors.Is(err, vk.ErrUnsupported) || errors.Is(err, vk.ErrInvalidArgument)
					require.True(t, err == nil || known, "%d at %d: %v", value, at, err)
				}
			}
		}
	}
}

func FuzzParseCache(f *testing.F) {
	sample := readSample(f, cacheSample)
	f.Add(sample)
	f.Add(sample[:tableStart1])
	f.Add(readSample(f, plainSample))
	f.Add(readSample(f, preSwizzledSample))
	f.Add(forged(forged(sample, givenFormatAt, uint32(nv12)), formatAt, uint32(nv12)))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, data := range [][]byte{data, resealed(data)} {
			if cache, err := uploader.ParseCache(data); err == nil {
				require.Equal(t, data, cache.Bytes())
			} else {
				require.NotEqual(t, errors.Is(err, uploader.ErrCacheDamaged),
					errors.Is(err, uploader.ErrCacheStale), "%v", err)
			}
		}
	})
}
