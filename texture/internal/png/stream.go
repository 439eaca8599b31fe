package png

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
)

// pixelChunks reads the content of the IDAT chunks as one stream, checking each as it is reached.
type pixelChunks struct {
	body, rest []byte
}

func (p *pixelChunks) advance() error {
	for len(p.body) == 0 {
		c, rest, ok := nextChunk(p.rest)
		if !ok || c.is("IEND") {
			return io.EOF
		}
		if c.is("IDAT") {
			if err := c.check(); err != nil {
				return err
			}
			p.body = c.body
		}
		p.rest = rest
	}
	return nil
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

// Deflate's best is 258 bytes for two bits.
const bestRatio = 1032

func inflate(pixels []byte, size int64) (*stream, error) {
	chunks, length := 0, int64(0)
	for c, rest, ok := nextChunk(pixels); ok; c, rest, ok = nextChunk(rest) {
		if c.is("IDAT") {
			chunks, length = chunks+1, length+int64(len(c.body))
		}
	}
	if size/bestRatio > length {
		return nil, fmt.Errorf("truncated: %d bytes of compressed pixels cannot hold the %d that the header claims", length, size)
	}
	s := streams.Get().(*stream)
	s.chunks, s.checksum, s.in = pixelChunks{rest: pixels}, adler{sum: 1}, &s.buffered
	if s.buffered.Reset(&s.chunks); chunks == 1 { // which the inflater can read faster
		if err := s.chunks.advance(); err != nil {
			return nil, err
		}
		s.whole.Reset(s.chunks.body)
		s.in = &s.whole
	}
	var start [2]byte
	if _, err := io.ReadFull(s.in, start[:]); err != nil {
		return nil, err
	}
	const methodAndDictionary, deflate = 0x8F20, 0x0800
	if word := be.Uint16(start[:]); word&methodAndDictionary != deflate || word%31 != 0 {
		return nil, errors.New("the compressed pixels do not start as zlib data does")
	}
	if s.inflater == nil {
		s.inflater = flate.NewReader(s.in)
		return s, nil
	}
	return s, s.inflater.(flate.Resetter).Reset(s.in, nil)
}

func (s *stream) Read(out []byte) (int, error) {
	n, err := s.inflater.Read(out)
	s.checksum.add(out[:n])
	return n, err
}

// finish checks the stream's own checksum, if that follows the last row. Whatever else follows changes no texel.
func (s *stream) finish() error {
	var stated [4]byte
	if n, err := s.inflater.Read(stated[:]); n == 0 && errors.Is(err, io.EOF) {
		if n, _ := io.ReadFull(s.in, stated[:]); n == len(stated) && be.Uint32(stated[:]) != s.checksum.value() {
			return errors.New("the checksum of the pixels is wrong")
		}
	}
	return nil
}

func (s *stream) release() {
	s.chunks = pixelChunks{}
	s.whole.Reset(nil)
	streams.Put(s)
}
