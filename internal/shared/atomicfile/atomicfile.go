// Package atomicfile replaces a file so that a reader finds the old content or the new, never a part.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
)

var errNotRegular = errors.New("it is not a regular file")

// File is a temporary file beside the one that it is to replace. It ends with Commit or Discard.
type File struct {
	*os.File
	target string
}

// Create begins to replace the regular file at path, if there is one. That keeps its permissions.
func Create(path string) (*File, error) {
	// Renaming over a device or a pipe, such as /dev/stdout, would replace it.
	old, statErr := os.Stat(path)
	if statErr == nil && !old.Mode().IsRegular() {
		return nil, &os.PathError{Op: "write", Path: path, Err: errNotRegular}
	}
	// A rename would replace a symbolic link, and not the file that it names.
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	// It lies in the same folder, since a rename cannot cross file systems.
	name := ".vkhic-" + rand.Text() + ".tmp"
	temporary := filepath.Join(filepath.Dir(path), name)
	file, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		// The error names the caller's path, and not the temporary one.
		return nil, &os.PathError{Op: "write", Path: path, Err: errors.Unwrap(err)}
	}
	if statErr == nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions to keep
	}
	return &File{File: file, target: path}, nil
}

// Commit puts the file in place, or else removes it. Unless Sync came first, a crash of the system may leave it cut
// short or with holes.
func (f *File) Commit() error {
	if err := f.Close(); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	if err := os.Rename(f.Name(), f.target); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}

// Discard removes the file.
func (f *File) Discard() error {
	_ = f.Close() // its content no longer matters
	return os.Remove(f.Name())
}

// Write stores data at path, and waits until it is on the disk.
func Write(path string, data []byte) error {
	file, err := Create(path)
	if errors.Is(err, errNotRegular) {
		// A device or a pipe cannot be replaced, so it is written as it is.
		return os.WriteFile(path, data, 0o666)
	}
	if err != nil {
		return err
	}
	if _, err := file.Write(data); err != nil {
		return errors.Join(err, file.Discard())
	}
	if err := file.Sync(); err != nil {
		return errors.Join(err, file.Discard())
	}
	return file.Commit()
}
