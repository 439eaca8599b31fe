package picture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/klauspost/compress/zlib"

	"github.com/vkhic/vkhic/texture/internal/inflate"
)

// chunks yields the name and content of each whole chunk of a file.
type chunks = iter.Seq2[string, []byte]

func findChunk(all chunks, want string) []byte {
	for name, body := range all {
		if name == want {
			return body
		}
	}
	return nil
}

// countZlib counts what a stream inflates to, up to limit. A stream that ends
// early is not an error.
func countZlib(stream []byte, limit int64) (n int64, err error) {
	r, err := zlib.NewReader(bytes.NewReader(stream))
	if err == nil {
		n, err = inflate.Count(r, limit)
	}
	if err != nil && n < limit && !errors.Is(err, io.ErrUnexpectedEOF) {
		return n, fmt.Errorf("the compressed pixels are damaged: %w", err)
	}
	return n, nil
}

func webpChunks(data []byte) chunks {
	return func(yield func(string, []byte) bool) {
		for rest := data[12:]; len(rest) >= 8; {
			length := int64(le.Uint32(rest[4:]))
			if 8+length > int64(len(rest)) || !yield(string(rest[:4]), rest[8:8+length]) {
				return
			}
			rest = rest[min(8+length+length&1, int64(len(rest))):]
		}
	}
}

// proveWebP reads lossless data to its end, and holds lossy data to the least
// length that it can have.
func proveWebP(data []byte) error {
	const maxLosslessSide = 1 << 14
	var (
		canvasWidth, canvasHeight int64
		alpha                     []byte
	)
	for name, body := range webpChunks(data) {
		switch {
		case name == "VP8X" && len(body) >= 10 && canvasWidth == 0:
			canvasWidth = int64(le.Uint32(body[4:])&0xFFFFFF + 1)
			canvasHeight = int64(le.Uint32(body[6:])>>8 + 1)
		case name == "ALPH" && alpha == nil:
			alpha = body
		case name == "ANMF" && alpha == nil:
			return nil // a frame may cover any part of the canvas
		case name == "VP8L" && len(body) >= 5:
			if alpha != nil {
				return errors.New("a lossless picture cannot have an ALPH chunk")
			}
			sides := int64(le.Uint32(body[1:]))
			width := sides%maxLosslessSide + 1
			height := sides/maxLosslessSide%maxLosslessSide + 1
			if err := enough(width*height, canvasWidth*canvasHeight, "pixels"); err != nil {
				return err
			}
			return proveVP8L(body[5:], int(width), int(height))
		case name == "VP8 " && len(body) >= 10:
			width := int64(le.Uint16(body[6:]) & 0x3FFF)
			height := int64(le.Uint16(body[8:]) & 0x3FFF)
			// A key frame codes each macroblock's modes at fixed odds, in over two bits.
			modes := span(body, 10, int64(le.Uint32(body)&0xFFFFFF>>5))
			err := cmp.Or(checkSides(width, height),
				enough(4*int64(len(modes)), ceilDiv(width, 16)*ceilDiv(height, 16), "macroblocks"),
				enough(width*height, canvasWidth*canvasHeight, "pixels"))
			if err != nil || len(alpha) == 0 {
				return err
			}
			if uncompressed := alpha[0]&3 == 0; uncompressed {
				return enough(int64(len(alpha)-1), width*height, "bytes of uncompressed alpha")
			}
			return proveVP8L(alpha[1:], int(width), int(height))
		}
	}
	return missing("the picture's chunk")
}
