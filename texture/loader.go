package texture

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	"io"
	"io/fs"
	"math"
	"math/bits"
	"os"
	"strconv"

	"github.com/vkhic/vkhic/texture/internal/input"
)

// Loader reads files and converts pictures. The zero value is what the
// package's functions use.
type Loader struct {
	// Being incomparable lets a Loader gain fields of any type, such as a transcoder.
	_ [0]func()

	// Linear says that a picture holds data, such as heights or normals, and not
	// sRGB colour; see [Loader.FromImage]. KTX and DDS files name their own format.
	Linear bool

	// Premultiply multiplies colour by alpha, in linear light, and sets [Info.Premultiplied]. A KTX or DDS file is
	// copied for that, unless it has no alpha or is premultiplied already; one whose format is compressed or packed is
	// an error.
	Premultiply bool

	// AlreadyPremultiplied says that a file or a picture was saved with its colour multiplied by alpha. It sets
	// [Info.Premultiplied] and changes no texel, so an [image.RGBA] is taken as it is.
	AlreadyPremultiplied bool

	// FlipVertically puts a picture's last row first, as OpenGL has it, and records that in [Info.Orientation]. KTX,
	// DDS and ASTC files are not flipped.
	FlipVertically bool

	// MaxSide limits width, height and depth. Zero means 32,768.
	MaxSide int
	// MaxLayers limits array layers, counting cube faces. Zero means 16,384.
	MaxLayers int
	// MaxBytes limits the size of the decoded texels. Zero means 4 GiB, or 1 GiB
	// in a 32-bit program. A file may be 16 MiB longer than this.
	MaxBytes int64
}

const (
	defaultMaxSide   = 32768
	defaultMaxLayers = 16384
	defaultMaxBytes  = 1 << (28 + bits.UintSize/16) // 4 GiB with 64 bits, and 1 GiB with 32
	// fileOverhead allows for headers, padding and metadata.
	fileOverhead = 16 << 20
	// headSize is how much of a stream is read before deciding to read the rest.
	headSize = 4 << 10
	// trustedLength is the most that is allocated on a file system's word alone:
	// in an archive, a file's length is just another header field.
	trustedLength = 16 << 20
)

var (
	errNoFileSystem = fail(ErrInvalidArgument, "the file system is nil")
	errNoReader     = fail(ErrInvalidArgument, "the reader is nil")
)

// Load reads the file at path with the default [Loader].
func Load(path string) (*Source, error) { return Loader{}.Load(path) }

// LoadFS reads a file of fsys with the default [Loader].
func LoadFS(fsys fs.FS, name string) (*Source, error) { return Loader{}.LoadFS(fsys, name) }

// Read reads a file from r with the default [Loader].
func Read(r io.Reader) (*Source, error) { return Loader{}.Read(r) }

// Parse reads a file in memory with the default [Loader]; see [Loader.Parse].
func Parse(data []byte) (*Source, error) { return Loader{}.Parse(data) }

// FromImage converts a picture with the default [Loader]; see [Loader.FromImage].
func FromImage(img image.Image) (*Source, error) { return Loader{}.FromImage(img) }

// Load reads the file at path into memory. For a texture that is only to be uploaded, [Loader.Open] costs less.
func (l Loader) Load(path string) (*Source, error) {
	return l.load(path, func(path string) (fs.File, error) { return os.Open(path) })
}

// LoadFS reads a file of fsys, such as an [embed.FS].
func (l Loader) LoadFS(fsys fs.FS, name string) (*Source, error) {
	if fsys == nil {
		return nil, errNoFileSystem
	}
	return l.load(name, fsys.Open)
}

func (l Loader) load(name string, open func(string) (fs.File, error)) (*Source, error) {
	file, err := open(name)
	if err != nil {
		return nil, within(strconv.Quote(name), readError(err))
	}
	defer func() { _ = file.Close() }() // nothing was written
	s, err := l.Read(file)
	if err != nil {
		return nil, within(strconv.Quote(name), err)
	}
	_, isDirect := file.(io.ReaderAt) // an archive's member may have had to be inflated
	s.verbatim = isDirect && s.inPlace
	return s, nil
}

// readError leaves out the path, which load gives once, and quoted.
func readError(err error) error {
	cause := err
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Err != nil {
		cause = pathErr.Err
	}
	return fail(err, "cannot read the file: %s", printable(cause.Error()))
}

// Read reads r to its end and parses it. It stops early if the first bytes
// of a long file show that it is of an unknown kind or past a limit.
func (l Loader) Read(r io.Reader) (*Source, error) {
	l, err := l.withDefaults()
	if err != nil {
		return nil, err
	}
	if r == nil {
		return nil, errNoReader
	}
	length, trusted := lengthOf(r)
	head, err := io.ReadAll(io.LimitReader(r, headSize))
	if err != nil {
		return nil, readError(err)
	}
	if len(head) < headSize { // that is all of it
		return l.Parse(head)
	}
	// Screening parses the header twice, which a file that is surely short is spared.
	short := length > 0 && length <= trustedLength
	if !short || !trusted {
		if err := l.screen(head); err != nil {
			return nil, err
		}
	}
	limit := l.longestFile()
	if length > limit {
		return nil, l.fileTooLong()
	}
	var expected int64
	if short || trusted {
		expected = length
	}
	whole := io.MultiReader(bytes.NewReader(head), r)
	data, err := readAll(io.LimitReader(whole, limit+1), expected) // one byte more shows that there are too many
	if err != nil {
		return nil, readError(err)
	}
	if int64(len(data)) > limit {
		return nil, l.fileTooLong()
	}
	return l.Parse(data)
}

// readAll reads r to its end. If a length is expected, the memory for that is taken at once.
func readAll(r io.Reader, expected int64) ([]byte, error) {
	if expected <= 0 {
		return io.ReadAll(r)
	}
	// Without MinRead to spare, the buffer would grow just to find the end.
	buffer := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	_, err := buffer.ReadFrom(r)
	return buffer.Bytes(), err
}

func (l Loader) longestFile() int64 { return l.MaxBytes + fileOverhead }

func (l Loader) fileTooLong() error {
	return fail(ErrTooLarge, "the file is longer than the %d bytes that Loader.MaxBytes allows", l.longestFile())
}

// lengthOf returns how many bytes r says that it holds, or 0, and whether they
// are known to exist.
func lengthOf(r io.Reader) (length int64, trusted bool) {
	switch r := r.(type) {
	case interface{ Len() int }:
		return int64(r.Len()), true
	case fs.File:
		stat, err := r.Stat()
		if err != nil || !stat.Mode().IsRegular() {
			return 0, false
		}
		// A compressed member of an archive cannot seek.
		if seeker, ok := r.(io.Seeker); ok {
			if at, err := seeker.Seek(0, io.SeekCurrent); err == nil {
				return stat.Size() - at, true
			}
		}
		return stat.Size(), false
	}
	return 0, false
}

// screen returns an error only if the rest of the file could not change it.
func (l Loader) screen(head []byte) error {
	file := input.InMemory(head)
	var err error
	if c := containerOf(head); c != nil {
		_, err = c.read(l, file, nil)
	} else if kind, ok := pictureKindOf(file); ok {
		_, err = kind.read(l, file, nil)
	} else {
		_, _, err = l.measureRegistered(head)
	}
	if isFinal(err) {
		return err
	}
	return nil
}

// isFinal reports an error about the start of a file that the rest could not change.
func isFinal(err error) bool {
	unknown := errors.Is(err, image.ErrFormat) && errors.Is(err, ErrUnsupported)
	return unknown || errors.Is(err, ErrTooLarge) || errors.Is(err, ErrBasis)
}

// Parse reads a file in memory. The texels of a KTX, DDS or ASTC file are used
// where they lie in data, unless they are supercompressed, big-endian, or
// interleaved depth and stencil. A picture gets the format that
// [Loader.FromImage] describes, except that Radiance HDR gets halves, or floats
// if it is too bright for those.
func (l Loader) Parse(data []byte) (*Source, error) {
	l, err := l.withDefaults()
	if err != nil {
		return nil, err
	}
	file := input.InMemory(data)
	s, err := l.readHeader(file, nil)
	if err != nil {
		return nil, err
	}
	if s.stored == nil { // a registered decoder has loaded it already
		return s, nil
	}
	loaded, err := s.stored.load(s.info, file)
	if err != nil {
		return nil, err
	}
	loaded.inPlace = s.stored.isVerbatim()
	return loaded, nil
}

func (l Loader) withDefaults() (Loader, error) {
	if l.MaxSide < 0 || l.MaxLayers < 0 || l.MaxBytes < 0 {
		const complaint = "a Loader's limits cannot be negative: MaxSide %d, MaxLayers %d, MaxBytes %d"
		return l, fail(ErrInvalidArgument, complaint, l.MaxSide, l.MaxLayers, l.MaxBytes)
	}
	l.MaxSide = cmp.Or(l.MaxSide, defaultMaxSide)
	l.MaxLayers = cmp.Or(l.MaxLayers, defaultMaxLayers)
	// Go panics when asked for a slice that the address space could never hold.
	const addressable = min(1<<40, math.MaxInt-2*fileOverhead)
	l.MaxBytes = min(cmp.Or(l.MaxBytes, defaultMaxBytes), addressable)
	return l, nil
}

// admit normalizes info, reporting a bad shape as the given kind of error, and
// applies the limits.
func (l Loader) admit(info Info, kind error) (Info, int64, error) {
	if max(info.Width, info.Height, info.Depth) > l.MaxSide {
		return Info{}, 0, fail(ErrTooLarge, "%dx%dx%d is past the limit of %d texels a side (Loader.MaxSide)",
			info.Width, max(info.Height, 1), max(info.Depth, 1), l.MaxSide)
	}
	if info.Layers > l.MaxLayers {
		return Info{}, 0, fail(ErrTooLarge, "%d layers are past the limit of %d (Loader.MaxLayers)",
			info.Layers, l.MaxLayers)
	}
	info, size, err := info.normalize(kind)
	if err != nil {
		return Info{}, 0, err
	}
	if size > l.MaxBytes {
		const complaint = "%s takes %d bytes, past the limit of %d (Loader.MaxBytes)"
		return Info{}, 0, fail(ErrTooLarge, complaint, info.describe(), size, l.MaxBytes)
	}
	return info, size, nil
}
