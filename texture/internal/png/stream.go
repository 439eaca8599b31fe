package png

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/vkhic/vkhic/texture/internal/input"
)

// pixelChunks reads the content of the IDAT chunks as one stream. It checks a short chunk as it reaches it. A long one
// is checked by the time that its last piece is read.
type pixelChunks struct {
	file    *input.File
	current content
	nextAt  int64
	body    []byte // what is left of the last piece
	spoiled error  // of a long chunk, whose first pieces may have been used
}

// advance reads on until body has something.
func (p *pixelChunks) advance() error {
	for len(p.body) == 0 {
		if p.current.at == p.current.end {
			c, ok := chunkAt(p.file, p.nextAt)
			if !ok || c.is("IEND") {
				return io.EOF
			}
			p.nextAt = c.next()
			if !c.is("IDAT") {
				continue
			}
			p.current = c.open()
		}
		if err := p.readPiece(); err != nil {
			return err
		}
	}
	return nil
}

func (p *pixelChunks) readPiece() (err error) {
	p.body, err = p.current.read(p.file)
	if err != nil {
		// Nothing after the damage is read.
		p.body = nil
		p.nextAt = p.file.Size()
		p.current.at = p.current.end
	}
	if p.current.length() > piece {
		p.spoiled = err
	}
	return err
}

// finish checks the chunk in which reading has stopped.
func (p *pixelChunks) finish() error {
	for p.current.at < p.current.end {
		if err := p.readPiece(); err != nil {
			return err
		}
	}
	return p.spoiled
}

func (p *pixelChunks) Read(out []byte) (int, error) {
	err := p.advance()
	n := copy(out, p.body)
	p.body = p.body[n:]
	return n, err
}

// stream is the inflated pixel data.
type stream struct {
	inflater io.Reader
	in       flate.Reader // whole or buffered
	checksum adler
	chunks   pixelChunks
	whole    bytes.Reader
	buffered bufio.Reader
}

// A sprite takes less time to inflate than an inflater takes to make.
var streams = sync.Pool{New: func() any { return new(stream) }}

// start prepares to read the pixels of a file.
func (s *stream) start(file *input.File, h *header) error {
	s.chunks = pixelChunks{file: file, nextAt: h.pixelsAt}
	s.checksum = adler{sum: 1}
	s.buffered.Reset(&s.chunks)
	s.in = &s.buffered
	if h.pixelChunks == 1 && file.IsInMemory() { // which the inflater can read faster
		if err := s.chunks.advance(); err != nil {
			return err
		}
		s.whole.Reset(s.chunks.body)
		s.in = &s.whole
	}
	var start [2]byte
	if _, err := io.ReadFull(s.in, start[:]); err != nil {
		return err
	}
	// RFC 1950, section 2.2: the method is deflate, the window is at most 32 KiB, there is no preset dictionary, and
	// the two bytes are a multiple of 31.
	const methodAndDictionary, deflate = 0x8F20, 0x0800
	if word := be.Uint16(start[:]); word&methodAndDictionary != deflate || word%31 != 0 {
		return errors.New("the compressed pixels do not start as zlib data does")
	}
	if s.inflater == nil {
		s.inflater = flate.NewReader(s.in)
		return nil
	}
	return s.inflater.(flate.Resetter).Reset(s.in, nil)
}

func (s *stream) Read(out []byte) (int, error) {
	n, err := s.inflater.Read(out)
	s.checksum.add(out[:n])
	return n, err
}

// finish checks the stream's own checksum, if that follows the last row. Whatever else follows changes no texel.
func (s *stream) finish() error {
	var stated [4]byte
	n, err := s.inflater.Read(stated[:])
	if hasEnded := n == 0 && errors.Is(err, io.EOF); hasEnded {
		n, _ = io.ReadFull(s.in, stated[:]) // a checksum that is cut off is forgiven
		if n == len(stated) && be.Uint32(stated[:]) != s.checksum.value() {
			return errors.New("the checksum of the pixels is wrong")
		}
	}
	return s.chunks.finish()
}

func (s *stream) release() {
	s.chunks = pixelChunks{}
	s.whole.Reset(nil)
	streams.Put(s)
}
