// Package inflate decompresses streams of known size, and can prove that a
// stream holds that size before memory is set aside for it.
package inflate

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"
)

// Plausible reports whether size bytes may be allocated for a file of the given
// length without proof. Proof costs a second pass over the data, so files with
// an everyday compression ratio are spared it.
func Plausible(size int64, length int) bool {
	return size <= max(4<<20, 16*int64(length))
}

// Codec is a compression scheme. Bytes after the end of a stream are ignored.
type Codec interface {
	// Prove checks that in inflates to exactly size bytes, without keeping them.
	Prove(in []byte, size int64) error
	// Inflate fills out, and fails unless in inflates to exactly that much.
	Inflate(out, in []byte) error
}

func sizeError(got, want int64) error {
	switch {
	case got < want:
		return fmt.Errorf("truncated: it inflates to %d bytes, and the texels take %d", got, want)
	case got > want:
		return fmt.Errorf("ambiguous: it inflates to more than the %d bytes that the texels take", want)
	}
	return nil
}

// Count reads and discards up to limit bytes, and returns how many there were.
func Count(r io.Reader, limit int64) (int64, error) {
	return io.Copy(io.Discard, io.LimitReader(r, limit))
}

// Zlib is the Codec for RFC 1950.
type Zlib struct{}

// zlibReader is kept for reuse, since it takes about 80 KiB.
type zlibReader struct {
	io.ReadCloser
	in bytes.Reader
}

var zlibReaders = sync.Pool{New: func() any { return new(zlibReader) }}

func openZlib(in []byte) (r *zlibReader, err error) {
	r = zlibReaders.Get().(*zlibReader)
	r.in.Reset(in)
	// A reader that is new to the pool has nothing to reset.
	if resetter, ok := r.ReadCloser.(zlib.Resetter); ok {
		err = resetter.Reset(&r.in, nil)
	} else {
		r.ReadCloser, err = zlib.NewReader(&r.in)
	}
	return r, err
}

func (r *zlibReader) release() {
	r.in.Reset(nil)
	zlibReaders.Put(r)
}

// Prove implements Codec.
func (Zlib) Prove(in []byte, size int64) error {
	r, err := openZlib(in)
	if err != nil {
		return streamError(err)
	}
	defer r.release()
	n, err := Count(r, size+1) // one more shows a stream that is too long
	if err != nil {
		return streamError(err)
	}
	return sizeError(n, size)
}

// Inflate implements Codec.
func (Zlib) Inflate(out, in []byte) error {
	r, err := openZlib(in)
	if err != nil {
		return streamError(err)
	}
	defer r.release()
	n, err := io.ReadFull(r, out)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return sizeError(int64(n), int64(len(out)))
	}
	if err != nil {
		return err
	}
	// Reading on to the end checks the checksum.
	extra, err := Count(r, 1)
	if err != nil {
		return streamError(err)
	}
	return sizeError(int64(n)+extra, int64(n))
}

var errTruncated = errors.New("truncated: the compressed stream ends early")

func streamError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}
