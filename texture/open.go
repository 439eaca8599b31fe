package texture

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// How a file becomes a texture:
//
//  1. Open makes an origin, which is the way back to the file (origin.go), and has readHeader tell its kind
//     (stored.go). That kind's parser returns an Info, and a content that knows where the texels lie: a placement for
//     KTX, DDS and ASTC, a pictureContent for a picture, an etc1sContent or a uastcContent for Basis Universal.
//  2. An Uploader calls Source.Stream (stream.go), which sets up a flow (flow.go) and opens the file again.
//  3. The content reads or decodes its texels a band at a time, and adds each band to the flow. Blocks that are wanted
//     in another format go through a recoder first (recode.go).
//  4. The flow collects bands into bundles. Each bundle goes through the mipStage, if levels are missing (mipstage.go),
//     and then to the Uploader's Put.
//
// Load and Parse share the first step, and then ask the content for all its texels at once.

// Open opens the file at path with the default [Loader]; see [Loader.Open].
func Open(path string) (*Source, error) { return Loader{}.Open(path) }

// OpenFS opens a file of fsys with the default [Loader]; see [Loader.OpenFS].
func OpenFS(fsys fs.FS, name string) (*Source, error) { return Loader{}.OpenFS(fsys, name) }

// OpenReader opens a file of a size with the default [Loader]; see [Loader.OpenReader].
func OpenReader(r io.ReaderAt, size int64) (*Source, error) { return Loader{}.OpenReader(r, size) }

// Open returns a Source whose texels are still in the file at path. An Uploader takes them from there a band at a time,
// so they are never all in memory. They are those that [Loader.Load] would give, and [Source.Info] is final.
//
// The Source holds no descriptor and needs no closing: each use opens the file again. If that has changed meanwhile, or
// turns out to be damaged, the use fails with [ErrMalformed].
//
// Open reads the header, and goes further only where Info depends on more: through a Radiance file for its range,
// through UASTC for alpha, and through a TGA whose alpha is in doubt up to its first visible pixel. It also reads a
// file that is very short for its texels, to see that they are there. A pipe, and a picture for a decoder that is
// registered with package image, are loaded at once.
func (l Loader) Open(path string) (*Source, error) {
	anchored := anchor(path)
	return l.open(&origin{
		name: path,
		open: func() (fs.File, error) { return os.Open(anchored) },
		// Opening a pipe that has taken the file's place would wait for a writer.
		reopen: func() (fs.File, error) { return os.OpenFile(anchored, os.O_RDONLY|withoutWaiting, 0) },
	})
}

// anchor makes a path mean the same after the program has changed its directory.
func anchor(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	if runtime.GOOS == "windows" {
		absolute, _ := filepath.Abs(path)
		return cmp.Or(absolute, path)
	}
	// Not filepath.Abs, which would take "link/.." for "." where the system does not.
	directory, err := os.Getwd()
	if err != nil {
		return path
	}
	return directory + string(filepath.Separator) + path
}

// OpenFS is [Loader.Open] for a file of fsys, such as an [embed.FS] or a zip archive, which must stay usable for as
// long as the Source is used. A member of an archive can only be read from its start, so OpenFS reads through one that
// is a PNG, a KTX 1 file with mips, a TGA that may have alpha, or longer than 16 MiB.
func (l Loader) OpenFS(fsys fs.FS, name string) (*Source, error) {
	if fsys == nil {
		return nil, errNoFileSystem
	}
	open := func() (fs.File, error) { return fsys.Open(name) }
	return l.open(&origin{name: name, open: open, reopen: open})
}

// OpenReader is [Loader.Open] for the first size bytes of r, which must stay usable for as long as the Source is used.
// A reader has no time of modification, so a later change is noticed only within the first 4 KiB, or by the file's own
// checksums. Errors call the file by r's Name, if it has that method.
func (l Loader) OpenReader(r io.ReaderAt, size int64) (*Source, error) {
	if r == nil {
		return nil, errNoReader
	}
	if size < 0 {
		return nil, fail(ErrInvalidArgument, "the size cannot be negative, and is %d", size)
	}
	o := &origin{reader: r, size: size}
	if named, ok := r.(interface{ Name() string }); ok {
		o.name = named.Name()
	}
	return l.open(o)
}

// sparePools serve the calls that have no Uploader's memory. The collector frees them.
var sparePools = sync.Pool{New: func() any { return scratch.NewPool(128 << 20) }}

// open returns the Source of an origin, or an error that names the file.
func (l Loader) open(o *origin) (*Source, error) {
	l, err := l.withDefaults()
	if err != nil {
		return nil, err
	}
	s, err := l.openOrigin(o)
	if err != nil {
		return nil, within(o.describe(), err)
	}
	s.name = o.name
	return s, nil
}

// openOrigin reads the header, and notes in the origin what a later visit will know the file by.
func (l Loader) openOrigin(o *origin) (*Source, error) {
	v, err := o.visit(context.Background(), o.open)
	if err != nil {
		return nil, err
	}
	defer v.close()
	if v.stat != nil {
		// Only a regular file can be read twice, and one that the system makes up as it is read has no length.
		if !v.stat.Mode().IsRegular() || v.stat.Size() <= 0 {
			return l.Read(v.handle())
		}
		o.stat = v.stat
		o.size = v.stat.Size()
		o.modified = v.stat.ModTime() // a FileInfo may be a live view
	}
	if o.size > l.longestFile() {
		return nil, l.fileTooLong()
	}
	// In an archive, a file's length is just another header field. Memory may be taken on its word from here on.
	if o.size > trustedLength {
		if err := v.finish(o.size); err != nil {
			return nil, err
		}
	}

	pool := sparePools.Get().(*scratch.Pool)
	defer sparePools.Put(pool)
	memory := &scratch.Arena{Pool: pool}
	defer memory.Release()
	file := input.Reading(context.Background(), v.reader, o.size, pool)
	defer file.Release()

	o.head = headChecksum(file)
	s, err := l.readHeader(file, memory)
	if file.Err() != nil { // this comes first, since the parser was given zeros for what could not be read
		return nil, fileError(file.Err())
	}
	if err != nil {
		return nil, err
	}
	if s.stored == nil { // it has been loaded, so an archive's checksum counts now
		return s, v.finish(o.size)
	}
	s.stored.origin = o
	s.verbatim = v.sequential == nil && s.stored.isVerbatim() // an archive's member may have to be inflated
	return s, nil
}

// Loaded reports whether the Source needs no file. It is false for one from [Open], and for a cube or an array that
// was made of such.
func (s *Source) Loaded() bool {
	if s == nil {
		return true
	}
	inFile := s.stored != nil && s.stored.origin != nil
	return !inFile && s.parts == nil // parts that are all in memory are joined at once
}

// Load returns the Source in memory, as [Loader.Load] would have. One that is there already is returned as it is. The
// work is done on the calling goroutine, and ends early with the context.
func (s *Source) Load(ctx context.Context) (*Source, error) {
	if err := cmp.Or(s.checkMade(), checkContext(ctx)); err != nil {
		return nil, err
	}
	if s.Loaded() {
		return s, nil
	}
	if s.parts != nil {
		return s.loadParts(ctx)
	}
	pool := sparePools.Get().(*scratch.Pool)
	defer sparePools.Put(pool)
	var loaded *Source
	err := s.stored.origin.read(ctx, pool, func(file *input.File) (err error) {
		loaded, err = s.stored.load(s.info, file)
		return err
	})
	if err != nil {
		return nil, err
	}
	loaded.name = s.name
	return loaded, nil
}
