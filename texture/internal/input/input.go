// Package input gives parsers the bytes of a file, whether that is in memory or is still to be read.
package input

import (
	"context"
	"errors"
	"io"

	"github.com/vkhic/vkhic/internal/shared/scratch"
)

const (
	// A read brings more than was asked for: little after a jump, and more each time while the parser goes straight on.
	leastAhead = 512
	mostAhead  = 128 << 10

	// longestRead is how far a read goes without a look at the context.
	longestRead = 4 << 20
)

// ErrCut reports a file that ends before the length that it was said to have.
var ErrCut = errors.New("the file ends before its stated length")

// File is a file of known length.
//
// Once a read has failed, all others give zeros. So a parser need not check each one, provided that whoever takes its
// results looks at Err first.
type File struct {
	size   int64
	window []byte // the bytes from start on; all of a file that is in memory
	start  int64
	*reading
}

// reading is what only a file that is not in memory has.
type reading struct {
	ctx    context.Context
	reader io.ReaderAt
	pool   *scratch.Pool
	buffer []byte // holds the window
	ahead  int    // how much the last read was to bring beyond what was kept
	err    error
}

// InMemory returns a file whose bytes are used where they lie.
func InMemory(data []byte) *File {
	return &File{size: int64(len(data)), window: data[:len(data):len(data)]}
}

// Reading returns a file that reads as it goes, until the context ends. The caller releases it.
func Reading(ctx context.Context, reader io.ReaderAt, size int64, pool *scratch.Pool) *File {
	return &File{size: size, reading: &reading{ctx: ctx, reader: reader, pool: pool}}
}

// Release gives back the memory of a file from Reading.
func (f *File) Release() {
	f.pool.Put(f.buffer)
	f.buffer = nil
	f.window = nil
}

// IsInMemory reports whether the bytes that the file gives last, and must not be changed.
func (f *File) IsInMemory() bool { return f.reading == nil }

// Size returns the file's length.
func (f *File) Size() int64 { return f.size }

// Err returns why a read failed, if one has.
func (f *File) Err() error {
	if f.IsInMemory() {
		return nil
	}
	return f.err
}

// From returns at least so many bytes from an offset on, or as many as there are. They last until the next call.
func (f *File) From(at int64, least int) []byte {
	if at >= f.size {
		return nil
	}
	least = int(min(int64(least), f.size-at))
	// The window of a file in memory has everything, so that never slides.
	if at < f.start || at+int64(least) > f.start+int64(len(f.window)) {
		f.slide(at, least)
	}
	return f.window[at-f.start:]
}

// Peek is From with no more than the bytes that were asked for.
func (f *File) Peek(at int64, length int) []byte {
	data := f.From(at, length)
	return data[:min(length, len(data))]
}

// slide moves the window. It keeps what it has, since an archive's member can be read twice only by starting again.
func (f *File) slide(at int64, least int) {
	var kept []byte
	if at >= f.start && at <= f.start+int64(len(f.window)) {
		kept = f.window[at-f.start:]
		f.ahead = min(max(4*f.ahead, leastAhead), mostAhead)
	} else {
		f.ahead = leastAhead
	}
	// Reading a fair part of the need anew bounds the time that moving the kept bytes can take.
	fresh := max(f.ahead, len(kept))
	wanted := max(least, len(kept)+fresh)
	length := int(min(int64(wanted), f.size-at))
	old := f.buffer
	if length > cap(old) {
		size := length
		if old != nil { // so it is more than a header that is being read
			size = max(length, 2*mostAhead)
		}
		f.buffer = f.pool.Get(size)
		defer f.pool.Put(old) // only once the kept bytes have been copied out of it
	}
	f.start = at
	f.window = f.buffer[:length]
	copy(f.window, kept)
	f.read(f.window[len(kept):], at+int64(len(kept)))
}

// Keep returns as much as there is of a part of the file, in memory that lasts as long as the arena's.
func (f *File) Keep(at, length int64, memory *scratch.Arena) []byte {
	at = min(at, f.size)
	length = min(length, f.size-at)
	if f.IsInMemory() {
		return f.window[at : at+length]
	}
	data := memory.Bytes(int(length))
	f.Fill(data, at)
	return data
}

// Fill copies a part of the file, which has it.
func (f *File) Fill(out []byte, at int64) {
	if at >= f.start && at < f.start+int64(len(f.window)) {
		copied := copy(out, f.window[at-f.start:])
		out = out[copied:]
		at += int64(copied)
	}
	if len(out) > 0 {
		f.read(out, at)
	}
}

// read fills out, with zeros from the part that fails on.
func (r *reading) read(out []byte, at int64) {
	for len(out) > 0 && r.err == nil {
		part := out[:min(len(out), longestRead)]
		r.err = r.readPart(part, at)
		if r.err != nil {
			break
		}
		out = out[len(part):]
		at += int64(len(part))
	}
	clear(out)
}

func (r *reading) readPart(out []byte, at int64) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	n, err := r.reader.ReadAt(out, at)
	// A ReaderAt may give io.EOF with the last bytes of its file, so only the count tells whether any are missing.
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if n != len(out) {
		return ErrCut
	}
	return nil
}
