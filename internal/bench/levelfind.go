package bench

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// LeftOut is a file that is no part of the level.
type LeftOut struct {
	File string
	Err  error
}

// IsFolder reports whether a path leads to a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// candidate is a file that may be a texture.
type candidate struct {
	path  string
	named bool // by the user, and not just found in a folder
}

// candidates lists the level's files, each once, with those of its folders and their subfolders.
func (s *session) candidates(ctx context.Context) []candidate {
	var all []candidate
	seen := map[string]bool{}
	add := func(path string, named bool) {
		if !seen[filepath.Clean(path)] {
			seen[filepath.Clean(path)] = true
			all = append(all, candidate{path: path, named: named})
		}
	}
	// Named files go first, so that one that is also in a folder still has to load.
	var folders []string
	for _, path := range s.config.LevelPaths {
		if IsFolder(path) {
			folders = append(folders, path)
		} else {
			add(path, true)
		}
	}
	for _, folder := range folders {
		// The separator makes the walk enter a folder that is a symbolic link.
		root := folder + string(filepath.Separator)
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error { // only ctx ends it
			if err != nil {
				s.skipFile(path, err)
			} else if !entry.IsDir() {
				add(path, false)
			}
			return ctx.Err()
		})
	}
	return all
}

func (c candidate) open() (LevelFile, error) {
	// A pipe would hang the run, and could not be read twice.
	info, err := os.Stat(c.path)
	if err == nil && !info.Mode().IsRegular() {
		return LevelFile{}, errors.New("it is not a regular file")
	}
	return OpenLevelFile(c.path)
}

// findLevel returns the user's files that the device takes, and notes the others in the report.
func (s *session) findLevel(ctx context.Context) ([]LevelFile, error) {
	up, err := uploader.New(s.device, uploader.Options{})
	if err != nil {
		return nil, err
	}
	var files []LevelFile
	for _, c := range s.candidates(ctx) {
		if ctx.Err() != nil {
			break
		}
		file, err := c.open()
		opened := err == nil
		if opened {
			file.options.Transcode = s.config.Transcode
			err = file.tryOn(up)
		}
		switch {
		case err == nil:
			files = append(files, file)
		case errors.Is(err, vk.ErrDeviceLost):
			return nil, errors.Join(err, up.Close())
		case !c.named, opened && errors.Is(err, vk.ErrUnsupported):
			s.skipFile(c.path, err)
		default:
			s.report.FailedFiles = append(s.report.FailedFiles, LeftOut{File: c.path, Err: err})
		}
	}
	if slices.Contains(s.paths(Level), Host) {
		files = s.withoutHostRefusals(up, files)
	}
	return files, up.Close()
}

// withoutHostRefusals leaves out the files that the host path cannot take, so that every path loads the same level. If
// it takes none, they all stay for the other paths.
func (s *session) withoutHostRefusals(up *uploader.Uploader, files []LevelFile) []LevelFile {
	var taken []LevelFile
	var refused []LeftOut
	for _, file := range files {
		options := file.options
		options.Path = uploader.Host
		_, err := up.Decide(file.info, options)
		if err != nil {
			refused = append(refused, LeftOut{File: file.path, Err: err})
		} else {
			taken = append(taken, file)
		}
	}
	if len(taken) == 0 {
		return files
	}
	s.report.SkippedFiles = append(s.report.SkippedFiles, refused...)
	return taken
}

func (s *session) skipFile(path string, err error) {
	s.report.SkippedFiles = append(s.report.SkippedFiles, LeftOut{File: path, Err: err})
}
