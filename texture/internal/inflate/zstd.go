package inflate

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"math/bits"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// Zstd is the Codec for Zstandard, RFC 8878.
type Zstd struct{}

const (
	maxBlockSize = 128 << 10
	// A proof starts with a window of 1<<firstWindowLog bytes at most.
	minWindowLog, firstWindowLog = 10, 22
)

// decoders holds synchronous decoders, which own no goroutine and need no Close.
var decoders sync.Pool

// frame is one Zstandard frame whose blocks are all present.
type frame struct {
	zstd.Header
	data []byte
}

// nextFrame splits off the first frame that is not skippable. It returns io.EOF
// if in does not start with one.
func nextFrame(in []byte) (f frame, rest []byte, err error) {
	for {
		err := f.Decode(in)
		if errors.Is(err, zstd.ErrMagicMismatch) {
			return frame{}, nil, io.EOF
		}
		if err != nil {
			return frame{}, nil, streamError(err)
		}
		if !f.Skippable {
			break
		}
		skipped := int64(f.HeaderSize) + int64(f.SkippableSize)
		in = in[min(skipped, int64(len(in))):]
	}
	// A frame does not state its length, so its blocks are walked. From the lowest bit, the header of each says whether
	// it is the last, its type, and its size (RFC 8878, section 3.1.1.2).
	const blockHeaderSize, runLength, checksumSize = 3, 1, 4
	end := int64(f.HeaderSize)
	for last := false; !last; {
		if end+blockHeaderSize > int64(len(in)) {
			return frame{}, nil, errTruncated
		}
		header := int64(in[end]) | int64(in[end+1])<<8 | int64(in[end+2])<<16
		last = header&1 != 0
		blockType := header >> 1 & 3
		stored := header >> 3
		if blockType == runLength { // its size is how often its one byte is repeated
			stored = 1
		}
		end += blockHeaderSize + stored
	}
	if f.HasCheckSum {
		end += checksumSize
	}
	if end > int64(len(in)) {
		return frame{}, nil, errTruncated
	}
	f.data = in[:end]
	return f, in[end:], nil
}

// eachFrame calls decode, with the count of bytes so far, until size bytes are made.
func eachFrame(in []byte, size int64, decode func(f frame, done int64) (int64, error)) error {
	var done int64
	for done < size && len(in) > 0 {
		f, rest, err := nextFrame(in)
		if errors.Is(err, io.EOF) {
			if done == 0 {
				return errors.New("it does not start with a Zstandard frame")
			}
			break
		}
		if err != nil {
			return err
		}
		if f.HasFCS && f.FrameContentSize > uint64(size-done) {
			return sizeError(size+1, size)
		}
		n, err := decode(f, done)
		if err != nil {
			return streamError(err)
		}
		done += n
		in = rest
	}
	return sizeError(done, size)
}

// takeDecoder returns a decoder, which the caller puts back.
func takeDecoder() (*zstd.Decoder, error) {
	if decoder, ok := decoders.Get().(*zstd.Decoder); ok {
		return decoder, nil
	}
	// DecodeAll's window is its output, so the declared window costs nothing.
	return zstd.NewReader(nil,
		zstd.WithDecoderConcurrency(1),
		zstd.WithDecodeAllCapLimit(true),
		zstd.WithDecoderMaxWindow(min(1<<41, math.MaxInt)),
		zstd.WithDecoderMaxMemory(math.MaxInt),
	)
}

// Inflate implements Codec.
func (z Zstd) Inflate(out, in []byte) error {
	decoder, err := takeDecoder()
	if err != nil {
		return err
	}
	defer decoders.Put(decoder)
	err = eachFrame(in, int64(len(out)), func(f frame, done int64) (int64, error) {
		room := out[done:len(out):len(out)]
		got, err := decoder.DecodeAll(f.data, room[:0])
		// DecodeAll appends, and so may have moved to memory of its own.
		if len(got) > 0 && &got[0] != &room[0] {
			copy(room, got)
		}
		return int64(len(got)), err
	})
	if err != nil {
		// DecodeAll takes running out of room for damage; a proof can tell them apart.
		proof := z.Prove(in, int64(len(out)))
		return cmp.Or(proof, err)
	}
	return nil
}

// Prove implements Codec.
func (Zstd) Prove(in []byte, size int64) error {
	decoder, err := takeDecoder()
	if err != nil {
		return err
	}
	defer func() {
		_ = decoder.Reset(nil) // lets go of the data, and fails only for a closed decoder
		decoders.Put(decoder)
	}()
	return eachFrame(in, size, func(f frame, done int64) (int64, error) {
		n, err := f.count(decoder, size-done+1)
		if err != nil {
			return n, err
		}
		// The decoder cannot check this, since count hides the frame's own header from it.
		if f.HasFCS && uint64(n) != f.FrameContentSize {
			return n, zstd.ErrFrameSizeMismatch
		}
		return n, nil
	})
}

// count decodes up to limit bytes of the frame and discards them.
//
// A streaming decoder allocates the window that the header declares, which can
// be gigabytes. So the frame is decoded under a header of our own with a small
// window, and again with a larger one only if it failed after filling the last.
func (f frame) count(decoder *zstd.Decoder, limit int64) (int64, error) {
	if f.DictionaryID != 0 {
		return 0, zstd.ErrUnknownDictionary
	}
	declared := f.WindowSize
	if f.SingleSegment {
		declared = f.FrameContentSize
	}
	// No match reaches back further than what has been decoded, which is at most a block more than the limit.
	needed := min(declared, uint64(limit)+maxBlockSize)
	lastLog := bits.Len64(max(needed, 1) - 1)
	lastLog = max(lastLog, minWindowLog)
	for log := min(firstWindowLog, lastLog); ; log = min(log+3, lastLog) {
		if err := decoder.Reset(f.withWindow(log)); err != nil {
			return 0, err
		}
		n, err := Count(decoder, limit)
		filledWindow := n+maxBlockSize >= 1<<log
		if err == nil || log == lastLog || !filledWindow {
			return n, err
		}
	}
}

// withWindow returns the frame under a header that declares a window of 1<<log bytes, and no size.
func (f frame) withWindow(log int) io.Reader {
	// The magic number is followed by the frame's descriptor and the window's (RFC 8878, section 3.1.1.1).
	const checksumFlag = 1 << 2
	var descriptor byte
	if f.HasCheckSum {
		descriptor = checksumFlag
	}
	window := byte(log-minWindowLog) << 3
	header := []byte{0x28, 0xB5, 0x2F, 0xFD, descriptor, window}
	blocks := f.data[f.HeaderSize:]
	return io.MultiReader(bytes.NewReader(header), bytes.NewReader(blocks))
}
