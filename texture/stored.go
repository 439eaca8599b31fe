package texture

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/texel"
)

// stored is texels that are still in a file's own form.
type stored struct {
	kind        string // of file, for errors
	content     content
	premultiply *texel.Format // nil if the texels need no such change

	origin *origin     // of an opened file
	data   *input.File // or else Basis Universal data, in memory
}

// content is what a header says of the rest of its file. It never changes.
type content interface {
	// load returns all of it in memory, and whether that is its own and not the caller's.
	load(info Info, file *input.File) (s *Source, owned bool, err error)
	// stream hands it on in bands.
	stream(file *input.File, to *flow) error
}

// readHeader returns a Source that is stored in the file, and does not yet know where that is. Only a picture for a
// registered decoder comes back loaded.
func (l Loader) readHeader(file *input.File, memory *scratch.Arena) (s *Source, err error) {
	head := file.Peek(0, headSize)
	if len(head) == 0 {
		return nil, fail(ErrMalformed, "the file is empty")
	}
	// Containers come first, since a TGA has no magic number, and is known only by a header that makes sense.
	if c := containerOf(head); c != nil {
		s, err = c.read(l, file, memory)
	} else if kind, ok := pictureKindOf(file); ok {
		s, err = kind.read(l, file, memory)
	} else {
		return l.loadRegistered(file)
	}
	if err != nil {
		return nil, err
	}
	s.stored.premultiply, err = l.planPremultiply(&s.info)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// storedSource returns a Source of a file's content.
func storedSource(info Info, kind string, c content) *Source {
	// The two share one allocation.
	both := new(struct {
		source Source
		stored stored
	})
	both.source.info = info
	both.stored = stored{kind: kind, content: c}
	both.source.stored = &both.stored
	return &both.source
}

// isVerbatim reports whether the file holds the texels just as they are wanted.
func (s *stored) isVerbatim() bool {
	p, isContainer := s.content.(*placement)
	return isContainer && p.codec == nil && !p.needsConverting() && s.premultiply == nil
}

func (s *stored) load(info Info, file *input.File) (*Source, error) {
	loaded, owned, err := s.content.load(info, file)
	if err != nil {
		return nil, contentError(s.kind, err)
	}
	return premultiplied(loaded, s.premultiply, owned), nil
}

// stream adds the texels to a flow. An opened file is open again for as long as that takes.
func (s *stored) stream(to *flow) error {
	use := func(file *input.File) error {
		to.file = file
		to.premultiply = s.premultiply
		defer to.memory.Rewind(to.memory.Mark()) // so that the files of an array all use the same memory
		if err := s.content.stream(file, to); err != nil {
			return contentError(s.kind, err)
		}
		return nil
	}
	defer func() { // the next part of an array may have no file
		to.file = nil
		to.premultiply = nil
	}()
	if s.origin == nil {
		return use(s.data)
	}
	return s.origin.read(to.ctx, to.memory.Pool, use)
}

// contentError names the kind of file in an error from its decoder. One that is not yet of this package's kinds
// becomes ErrUnsupported or ErrMalformed.
func contentError(kind string, err error) error {
	if _, ours := errors.AsType[*failure](err); ours {
		return within(kind, err)
	}
	if _, unsupported := errors.AsType[raster.UnsupportedError](err); unsupported {
		return within(kind, err, ErrUnsupported)
	}
	return within(kind, err, ErrMalformed)
}
