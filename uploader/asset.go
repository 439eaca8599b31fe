package uploader

import (
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/vkhic/vkhic/texture"
)

// Asset is a source that need not be loaded while its cache is good.
type Asset struct {
	// Key changes whenever the texels do: a content hash, say, or a build number and a name.
	Key  string
	Load func() (*texture.Source, error)

	name string // of its file, which names the texture even if that is not opened
}

// FileAsset returns the asset for a file, keyed by its absolute path, its size, its modification time, and those
// of the loader's options that change texels. Its Load is [texture.Loader.Open].
func FileAsset(path string, loader texture.Loader) Asset {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return missingAsset(err)
	}
	stat, err := os.Stat(path)
	if err != nil {
		return missingAsset(err)
	}
	return Asset{
		Key:  fmt.Sprintf("file %q %d %d %s", absolute, stat.Size(), stat.ModTime().UnixNano(), loaderKey(loader)),
		Load: func() (*texture.Source, error) { return loader.Open(path) },
		name: path,
	}
}

// FSAsset is [FileAsset] for a file of fsys. One that is not the system's own, as in an [embed.FS] or a zip archive,
// may have no time or always the same. So FSAsset reads it through, and keys it by its checksums.
func FSAsset(fsys fs.FS, name string, loader texture.Loader) Asset {
	if fsys == nil {
		return missingAsset(invalid("the file system is nil"))
	}
	version, err := versionOf(fsys, name)
	if err != nil {
		return missingAsset(err)
	}
	return Asset{
		Key:  fmt.Sprintf("fs %q %s %s", name, version, loaderKey(loader)),
		Load: func() (*texture.Source, error) { return loader.OpenFS(fsys, name) },
		name: name,
	}
}

func missingAsset(err error) Asset {
	return Asset{Key: "no file", Load: func() (*texture.Source, error) { return nil, err }}
}

// versionOf returns words that change with a file's content.
func versionOf(fsys fs.FS, name string) (string, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // nothing was written
	stat, err := file.Stat()
	if err != nil {
		return "", err
	}
	if os.SameFile(stat, stat) { // which knows only the system's own files
		return fmt.Sprintf("%d %d", stat.Size(), stat.ModTime().UnixNano()), nil
	}
	// Two polynomials make a checksum of 64 bits, at many times the speed of a cryptographic hash.
	first := crc32.NewIEEE()
	second := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	room := scratches.Get().(*[scratchSize]byte)
	defer scratches.Put(room)
	size, err := io.CopyBuffer(io.MultiWriter(first, second), file, room[:])
	return fmt.Sprintf("%d %08x%08x", size, first.Sum32(), second.Sum32()), err
}

func loaderKey(l texture.Loader) string {
	return fmt.Sprint(l.Linear) +
		keyPart("premultiply", l.Premultiply) +
		keyPart("flip", l.FlipVertically) +
		keyPart("premultiplied", l.AlreadyPremultiplied)
}

// keyPart spells an option for a key. One that is not set adds nothing, so that keys outlast new options.
func keyPart[T comparable](name string, value T) string {
	if value == *new(T) {
		return ""
	}
	return fmt.Sprintf(",%s=%v", name, value)
}

// cacheKey is stored in caches, so the names and the order of its parts must not change.
func cacheKey(asset Asset, o TextureOptions) [32]byte {
	others := keyPart("blit", o.BlitMips) +
		keyPart("levels", o.Mips.MaxLevels) +
		keyPart("weight", o.Mips.WeightByAlpha) +
		keyPart("cutoff", o.Mips.AlphaCutoff) +
		keyPart("normals", o.Mips.NormalMap) +
		keyPart("nearest", o.Mips.Nearest) +
		keyPart("transcode", o.Transcode) +
		keyPart("side", o.MaxSide) +
		keyPart("possible", o.MipsIfPossible) +
		keyPart("data", o.Mips.AlphaIsData) +
		keyPart("decompress", o.Decompress)
	return sha256.Sum256(fmt.Appendf(nil, "%t%s %s", o.GenerateMips, others, asset.Key))
}
