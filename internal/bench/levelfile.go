package bench

import (
	"errors"

	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// LevelFile is one file of a level, and how it is to be uploaded.
type LevelFile struct {
	path    string
	info    texture.Info // as the file has it
	options uploader.TextureOptions
	image   texture.Info // of the texture that it became, once it has been tried on the device
}

// OpenLevelFile reads a file's header. As in a game, the file will get mips if it has none and the CPU can make them.
func OpenLevelFile(path string) (LevelFile, error) {
	source, err := texture.Open(path)
	if err != nil {
		return LevelFile{}, err
	}
	info := source.Info()
	lacksMips := info.Levels == 1 && info.Basis == ""
	options := uploader.TextureOptions{GenerateMips: lacksMips && canFilter(info.Format)}
	return LevelFile{path: path, info: info, options: options}, nil
}

// canFilter reports whether the CPU makes mips of a format, by trying a tiny texture.
func canFilter(format vk.Format) bool {
	tiny, err := zeros(texture.Info{Format: format, Width: 2, Height: 2})
	if err == nil {
		_, err = tiny.WithMips(uncancelled, texture.MipOptions{})
	}
	return err == nil
}

// Path returns where the file is.
func (f LevelFile) Path() string { return f.path }

// stored describes the levels that the file stores, as they are once transcoded.
func (f LevelFile) stored() texture.Info {
	info := f.info
	info.GenerateMips = false
	if info.Basis != "" {
		info.Basis = ""
		info.Format = f.image.Format
	}
	return info
}

// loadWhole reads the file into memory, and makes there the texels that an image of the format should hold.
func (f LevelFile) loadWhole(imageFormat vk.Format) (*texture.Source, error) {
	source, err := texture.Load(f.path)
	if err != nil {
		return nil, err
	}
	source, err = source.Transcode(uncancelled, verify.TargetOf(imageFormat))
	if err != nil || !f.options.GenerateMips {
		return source, err
	}
	return source.WithMips(uncancelled, texture.MipOptions{})
}

// check compares an image's texels with those that the file gives when it is read whole.
func (f LevelFile) check(contents *texture.Source) error {
	want, err := f.loadWhole(contents.Info().Format)
	if err != nil {
		return err
	}
	return verify.Compare(want, contents)
}

// tryOn uploads the file once. That finds damage behind a sound header, and what the device makes of the file.
func (f *LevelFile) tryOn(up *uploader.Uploader) error {
	source, err := texture.Open(f.path)
	if err != nil {
		return err
	}
	uploaded, err := up.Upload(uncancelled, source, f.options)
	if err != nil {
		return err
	}
	f.image = uploaded.Info()
	uploaded.Destroy()
	return nil
}

// LevelSummary describes a level's files.
type LevelSummary struct {
	Files int
	Bytes int64 // of the texels that they store
	Mixed bool  // they differ in format or size
}

// describeLevel returns a subject whose Info is that of the largest file, and the bytes of all the images.
func describeLevel(files []LevelFile) (subject Subject, imageBytes int64, err error) {
	var largest int64
	first := files[0].stored()
	for _, file := range files {
		info := file.stored()
		size, storedErr := info.Size()
		imageSize, imageErr := file.image.Size()
		if storedErr != nil || imageErr != nil {
			return Subject{}, 0, errors.Join(storedErr, imageErr)
		}
		if size > largest {
			largest = size
			subject.Info = info
		}
		if info.Format != first.Format || info.Width != first.Width || info.Height != first.Height {
			subject.Level.Mixed = true
		}
		subject.Level.Files++
		subject.Level.Bytes += size
		imageBytes += imageSize
	}
	return subject, imageBytes, nil
}
