package picture

import (
	"bytes"
	"errors"
	"iter"
)

const (
	markerBaseline    = 0xC0
	markerProgressive = 0xC2
	markerHuffman     = 0xC4
	markerRestart0    = 0xD0
	markerRestart7    = 0xD7
	markerEnd         = 0xD9
	markerScan        = 0xDA
	markerInterval    = 0xDD
	markerExif        = 0xE1

	exifPrefix = "Exif\x00\x00"
)

type segment struct {
	marker     byte
	body, rest []byte
}

// jpegSegments yields each whole segment. Like decoders, it skips stray bytes.
func jpegSegments(data []byte) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		for rest := data[2:]; len(rest) >= 4; {
			marker := rest[1]
			if rest[0] != 0xFF || marker == 0 || marker == 0xFF || marker >= markerRestart0 && marker <= markerRestart7 {
				rest = rest[1:]
				continue
			}
			end := 2 + int(be.Uint16(rest[2:]))
			if marker == markerEnd || end < 4 || end > len(rest) || !yield(segment{marker, rest[4:end], rest[end:]}) {
				return
			}
			rest = rest[end:]
		}
	}
}

func jpegExif(data []byte) []byte {
	for s := range jpegSegments(data) {
		if s.marker == markerScan {
			break
		}
		if s.marker == markerExif && bytes.HasPrefix(s.body, []byte(exifPrefix)) {
			return s.body
		}
	}
	return nil
}

// jpegFrame is what the segments before the first scan say.
type jpegFrame struct {
	header      []byte
	progressive bool
	interval    int64         // minimum coded units between restart markers
	tables      [2][4]huffman // DC and AC
}

// proveJPEG walks the Huffman codes of the first scan, which covers the picture.
func proveJPEG(data []byte) error {
	var f jpegFrame
	for s := range jpegSegments(data) {
		switch {
		case s.marker >= markerBaseline && s.marker <= markerProgressive && f.header == nil:
			f.header, f.progressive = s.body, s.marker == markerProgressive
		case s.marker == markerHuffman:
			f.readTables(s.body)
		case s.marker == markerInterval && len(s.body) == 2:
			f.interval = int64(be.Uint16(s.body))
		case s.marker == markerScan:
			if !bytes.Contains(s.rest, []byte{0xFF, markerEnd}) {
				return missing("the end of the picture")
			}
			return f.proveScan(s.body, s.rest)
		}
	}
	return missing("the first scan")
}

func (f *jpegFrame) readTables(body []byte) {
	for len(body) >= 17 {
		table := huffman{counts: body[1:17]}
		var symbols int64
		for _, count := range table.counts {
			symbols += int64(count)
		}
		table.symbols = span(body, 17, symbols)
		f.tables[body[0]>>4&1][body[0]&3] = table
		body = body[17+len(table.symbols):]
	}
}

// units returns how many minimum coded units a scan has, and the table
// selectors of each block in one.
func (f *jpegFrame) units(components []byte) (count int64, blocks []byte) {
	height, width := int64(be.Uint16(f.header[1:])), int64(be.Uint16(f.header[3:]))
	var maxH, maxV, h, v int64 = 1, 1, 1, 1
	for c := f.header[6:]; len(c) >= 3; c = c[3:] {
		maxH, maxV = max(maxH, int64(c[1]>>4)), max(maxV, int64(c[1]&15))
	}
	for scanned := components; len(scanned) >= 2; scanned = scanned[2:] {
		for c := f.header[6:]; len(c) >= 3; c = c[3:] {
			if c[0] == scanned[0] {
				h, v = int64(c[1]>>4), int64(c[1]&15)
				blocks = append(blocks, bytes.Repeat(scanned[1:2], int(h*v))...)
				break
			}
		}
	}
	if alone := len(components) == 2; alone && len(blocks) > 0 {
		return ceilDiv(width*h, 8*maxH) * ceilDiv(height*v, 8*maxV), blocks[:1]
	}
	return ceilDiv(width, 8*maxH) * ceilDiv(height, 8*maxV), blocks
}

func (f *jpegFrame) proveScan(header, data []byte) error {
	if len(f.header) < 9 || len(header) < 6 {
		return missing("the frame or scan header")
	}
	components, progression := header[1:len(header)-3], header[len(header)-3:]
	// Any other scan can skip 32,767 blocks with one code, and so proves nothing.
	if f.progressive && (progression[0] != 0 || progression[2]>>4 != 0) {
		return errors.New("the first scan of a progressive picture does not hold its DC coefficients")
	}
	units, blocks := f.units(components)
	if len(blocks) == 0 {
		return errors.New("the first scan names no component of the picture")
	}
	in := entropyReader{data: data}
	for unit := range units {
		if f.interval > 0 && unit > 0 && unit%f.interval == 0 {
			in.restart()
		}
		for _, selectors := range blocks {
			f.skipBlock(&in, selectors)
		}
		if in.failed {
			return enough(unit, units, "coded units")
		}
	}
	return nil
}

func (f *jpegFrame) skipBlock(in *entropyReader, selectors byte) {
	in.skip(in.symbol(&f.tables[0][selectors>>4&3]))
	for at := 1; at < 64 && !f.progressive && !in.failed; at++ {
		code := in.symbol(&f.tables[1][selectors&3])
		zeros, size := code>>4, code&15
		if size == 0 && zeros != 15 {
			return
		}
		at += zeros
		in.skip(size)
	}
}

// huffman is a code as the file gives it: how many codes have each length from
// 1 to 16, and their symbols in order.
type huffman struct{ counts, symbols []byte }

// entropyReader reads the bits of a scan, and fails at a marker or a bad code.
type entropyReader struct {
	data    []byte
	current byte
	left    int // bits of current
	failed  bool
}

func (r *entropyReader) bit() int {
	if r.left == 0 {
		if len(r.data) < 2 || r.data[0] == 0xFF && r.data[1] != 0 {
			r.failed = true
			return 0
		}
		r.current, r.left, r.data = r.data[0], 8, r.data[1:]
		if stuffed := r.current == 0xFF; stuffed {
			r.data = r.data[1:]
		}
	}
	r.left--
	return int(r.current >> r.left & 1)
}

func (r *entropyReader) skip(bits int) {
	for range bits {
		r.bit()
	}
}

func (r *entropyReader) symbol(h *huffman) int {
	rank, shorter := 0, 0 // among the codes of this length; symbols with shorter codes
	for _, count := range h.counts {
		if rank = rank<<1 | r.bit(); rank < int(count) {
			if shorter+rank >= len(h.symbols) {
				break
			}
			return int(h.symbols[shorter+rank])
		}
		rank, shorter = rank-int(count), shorter+int(count)
	}
	r.failed = true
	return 0
}

// restart moves past the next marker, which must be a restart marker.
func (r *entropyReader) restart() {
	for r.left = 0; len(r.data) >= 2; r.data = r.data[1:] {
		if marker := r.data[1]; r.data[0] == 0xFF && marker != 0 && marker != 0xFF {
			r.data, r.failed = r.data[2:], marker < markerRestart0 || marker > markerRestart7
			return
		}
	}
}
