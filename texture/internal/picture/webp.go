package picture

import (
	"errors"
	"iter"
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

// webpChunks goes through a RIFF file. Each chunk is a name, a length and its content, padded to an even length.
func webpChunks(data []byte) chunks {
	const fileHeaderSize, chunkHeaderSize = 12, 8
	return func(yield func(string, []byte) bool) {
		for rest := data[fileHeaderSize:]; len(rest) >= chunkHeaderSize; {
			end := chunkHeaderSize + int64(le.Uint32(rest[4:]))
			if end > int64(len(rest)) {
				return
			}
			if !yield(string(rest[:4]), rest[chunkHeaderSize:end]) {
				return
			}
			next := end + end&1
			rest = rest[min(next, int64(len(rest))):]
		}
	}
}

// proveWebP reads lossless data to its end, and holds lossy data to the least
// length that it can have.
func proveWebP(data []byte) error {
	var (
		canvasPixels int64 // 0 unless a VP8X chunk gives them
		alpha        []byte
	)
	for name, body := range webpChunks(data) {
		switch {
		case name == "VP8X" && len(body) >= 10 && canvasPixels == 0:
			// After four bytes of flags, each side is stored less one, in 24 bits.
			width := int64(le.Uint32(body[4:])&0xFFFFFF + 1)
			height := int64(le.Uint32(body[6:])>>8 + 1)
			canvasPixels = width * height
		case name == "ALPH" && alpha == nil:
			alpha = body
		case name == "ANMF" && alpha == nil:
			return nil // a frame may cover any part of the canvas
		case name == "VP8L" && len(body) >= 5:
			if alpha != nil {
				return errors.New("a lossless picture cannot have an ALPH chunk")
			}
			return proveLossless(body, canvasPixels)
		case name == "VP8 " && len(body) >= 10:
			return proveLossy(body, alpha, canvasPixels)
		}
	}
	return missing("the picture's chunk")
}

// proveLossless checks a VP8L chunk. After a signature byte, each side is stored less one, in 14 bits.
func proveLossless(body []byte, canvasPixels int64) error {
	const sideBits, sideMask = 14, 1<<14 - 1
	sides := int64(le.Uint32(body[1:]))
	width := sides&sideMask + 1
	height := sides>>sideBits&sideMask + 1
	if err := enough(width*height, canvasPixels, "pixels"); err != nil {
		return err
	}
	return proveVP8L(body[5:], int(width), int(height))
}

// proveLossy checks a VP8 chunk, whose header is in section 9.1 of RFC 6386, and its ALPH chunk if there is one.
func proveLossy(body, alpha []byte, canvasPixels int64) error {
	const headerSize, sideMask = 10, 1<<14 - 1
	width := int64(le.Uint16(body[6:]) & sideMask)
	height := int64(le.Uint16(body[8:]) & sideMask)
	if err := checkSides(width, height); err != nil {
		return err
	}
	// The top 19 bits of the frame's tag are the length of the first partition. There a key frame codes each
	// macroblock's modes at fixed odds, in over two bits.
	tag := le.Uint32(body) & 0xFFFFFF
	modes := span(body, headerSize, int64(tag>>5))
	macroblocks := ceilDiv(width, 16) * ceilDiv(height, 16)
	if err := enough(4*int64(len(modes)), macroblocks, "macroblocks"); err != nil {
		return err
	}
	if err := enough(width*height, canvasPixels, "pixels"); err != nil {
		return err
	}
	if len(alpha) == 0 {
		return nil
	}
	if uncompressed := alpha[0]&3 == 0; uncompressed {
		return enough(int64(len(alpha)-1), width*height, "bytes of uncompressed alpha")
	}
	return proveVP8L(alpha[1:], int(width), int(height))
}
