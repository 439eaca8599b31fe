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
	if c := containerOf(head); c != nil {
		s, err = c.read(l, file, memory)
	} else if d, ok := decoderOf(file); ok {
		s, err = d.read(l, file, memory)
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
	both := &struct {
		source Source
		stored stored
	}{source: Source{info: info}, stored: stored{kind: kind, content: c}}
	both.source.stored = &both.stored
	return &both.source
}

func (s *stored) isVerbatim() bool {
	p, isContainer := s.content.(*placement)
	return isContainer && p.codec == nil && !p.needsConverting() && s.premultiply == nil
}

func (s *stored) load(info Info, file *input.File) (*Source, error) {
	loaded, owned, err := s.content.load(info, file)
	if err != nil {
		return nil, damage(s.kind, err)
	}
	return premultiplied(loaded, s.premultiply, owned), nil
}

func (s *stored) stream(to *flow) error {
	use := func(file *input.File) error {
		to.file = file
		to.premultiply = s.premultiply
		defer to.memory.Rewind(to.memory.Mark())
		if err := s.content.stream(file, to); err != nil {
			return damage(s.kind, err)
		}
		return nil
	}
	defer func() {
		to.file = nil
		to.premultiply = nil
	}()
	if s.origin == nil {
		return use(s.data)
	}
	return s.origin.read(to.ctx, to.memory.Pool, use)
}

// damage gives an error from a kind of file's reader its kind of error, if it has none yet.
func damage(kind string, err error) error {
	if _, ours := errors.AsType[*failure](err); ours {
		return within(kind, err)
	}
	if _, unsupported := errors.AsType[raster.UnsupportedError](err); unsupported {
		return within(kind, err, ErrUnsupported)
	}
	return within(kind, err, ErrMalformed)
}
