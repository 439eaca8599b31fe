package picture

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"

	"github.com/vkhic/vkhic/texture/internal/inflate"
)

const (
	tagWidth          = 256
	tagHeight         = 257
	tagBitsPerSample  = 258
	tagCompression    = 259
	tagStripOffsets   = 273
	tagOrientation    = 274
	tagRowsPerStrip   = 278
	tagStripLengths   = 279
	tagPlanar         = 284
	tagTileWidth      = 322
	tagTileHeight     = 323
	tagTileOffsets    = 324
	tagTileLengths    = 325
	directoryItemSize = 12
)

// tiffFile is the first directory of a TIFF file or of Exif data. Where there is
// none, it has no fields.
type tiffFile struct {
	data, directory []byte
	order           binary.ByteOrder
}

func openTIFF(data []byte) tiffFile {
	t := tiffFile{data: data, order: le}
	magic := string(span(data, 0, 4))
	if magic == "MM\x00*" {
		t.order = be
	}
	if len(data) < 8 || magic != "MM\x00*" && magic != "II*\x00" {
		return t
	}
	// The header ends with the offset of the directory, which starts with a count of its items.
	at := int64(t.order.Uint32(data[4:]))
	if count := span(data, at, 2); len(count) == 2 {
		items := int64(t.order.Uint16(count))
		t.directory = span(data, at+2, items*directoryItemSize)
	}
	return t
}

// field is an array of unsigned integers of one size.
type field struct {
	data  []byte
	size  int64
	order binary.ByteOrder
}

func (t tiffFile) field(tag uint16) field {
	sizes := [...]int64{1: 1, 3: 2, 4: 4} // by type: BYTE, SHORT and LONG
	for item := t.directory; len(item) >= directoryItemSize; item = item[directoryItemSize:] {
		// An item is a tag, a type, a count, and four bytes that hold the values if they fit, or else their offset.
		kind := int(t.order.Uint16(item[2:]))
		if t.order.Uint16(item) != tag || kind >= len(sizes) {
			continue
		}
		f := field{size: sizes[kind], order: t.order}
		length := f.size * int64(t.order.Uint32(item[4:]))
		if length <= 4 {
			f.data = item[8 : 8+length]
		} else {
			at := int64(t.order.Uint32(item[8:]))
			f.data = span(t.data, at, length)
		}
		return f
	}
	return field{}
}

// first returns a field's first value, or 0 if there is none.
func (t tiffFile) first(tag uint16) int64 { return t.field(tag).at(0) }

func (f field) count() int64 { return int64(len(f.data)) / max(f.size, 1) }

// at returns 0 for a value that is not there.
func (f field) at(n int64) int64 {
	switch {
	case n >= f.count():
		return 0
	case f.size == 1:
		return int64(f.data[n])
	case f.size == 2:
		return int64(f.order.Uint16(f.data[2*n:]))
	}
	return int64(f.order.Uint32(f.data[4*n:]))
}

func proveTIFF(data []byte) error {
	t := openTIFF(data)
	width, height := t.first(tagWidth), t.first(tagHeight)
	// A block is a tile, or a strip of whole rows. Without a count of rows, one strip has them all.
	rowsPerStrip := cmp.Or(t.first(tagRowsPerStrip), height)
	blockWidth := width
	blockHeight := min(rowsPerStrip, height)
	offsets, lengths := t.field(tagStripOffsets), t.field(tagStripLengths)
	if tileWidth := t.first(tagTileWidth); tileWidth != 0 {
		blockWidth = tileWidth
		blockHeight = t.first(tagTileHeight)
		offsets, lengths = t.field(tagTileOffsets), t.field(tagTileLengths)
	}
	if err := cmp.Or(checkSides(width, height), checkSides(blockWidth, blockHeight)); err != nil {
		return err
	}
	// Where each sample has a plane of its own, only the blocks of the first are checked.
	samples := t.field(tagBitsPerSample)
	bitsPerPixel := max(min(samples.at(0), 16), 1)
	if separatePlanes := t.first(tagPlanar) == 2; !separatePlanes {
		bitsPerPixel *= max(min(samples.count(), 4), 1)
	}
	across := ceilDiv(width, blockWidth)
	blocks := across * ceilDiv(height, blockHeight)
	listed := min(offsets.count(), lengths.count())
	if err := enough(listed, blocks, "strips or tiles"); err != nil {
		return err
	}
	compression := t.first(tagCompression)
	// Blocks may share their data, so one long stream of nothing could be read for each.
	budget := int64(len(data))
	for n := range blocks {
		top := n / across * blockHeight
		rows := min(blockHeight, height-top)
		rowBytes := ceilDiv(min(blockWidth, width)*bitsPerPixel, 8)
		stream := span(data, offsets.at(n), lengths.at(n))
		allowance := 2*rows*rowBytes + 64
		budget += allowance - int64(len(stream))
		if budget < 0 {
			return errors.New("the strips or tiles overlap, and are far longer than their pixels")
		}
		if err := proveBlock(stream, compression, rowBytes, rows); err != nil {
			return fmt.Errorf("strip or tile %d: %w", n, err)
		}
	}
	return nil
}

func proveBlock(stream []byte, compression, rowBytes, rows int64) (err error) {
	const (
		unstated   = 0
		none       = 1
		group3     = 3
		group4     = 4
		lzw        = 5
		deflate    = 8
		packBits   = 32773
		oldDeflate = 32946
	)
	have := int64(len(stream))
	need := rowBytes * rows
	switch compression {
	case unstated, none:
	case group3, group4: // a row that repeats the last can take a single bit
		return enough(8*have, rows, "rows")
	case lzw:
		have = countLZW(stream, 8, true, need)
	case deflate, oldDeflate:
		have, err = countZlib(stream, need)
		if err != nil {
			return err
		}
	case packBits:
		have = countPackBits(stream)
	default:
		// The usual decoder allocates the picture before it finds that it lacks the scheme.
		const complaint = "compression scheme %d cannot be checked, and the file is very small for its extent"
		return fmt.Errorf(complaint, compression)
	}
	return enough(have, need, "bytes of pixels")
}

// countZlib counts what a stream inflates to, up to limit. A stream that ends
// early is not an error.
func countZlib(stream []byte, limit int64) (n int64, err error) {
	r, err := zlib.NewReader(bytes.NewReader(stream))
	if err == nil {
		n, err = inflate.Count(r, limit)
	}
	// Damage after the bytes that are needed does not matter.
	if err != nil && n < limit && !errors.Is(err, io.ErrUnexpectedEOF) {
		return n, fmt.Errorf("the compressed pixels are damaged: %w", err)
	}
	return n, nil
}

// countPackBits counts what a stream unpacks to (TIFF 6.0, section 9).
func countPackBits(stream []byte) (total int64) {
	for len(stream) >= 2 {
		code := int64(int8(stream[0]))
		switch {
		case code >= 0:
			literal := span(stream, 1, code+1)
			total += int64(len(literal))
			stream = stream[1+len(literal):]
		case code == -128: // it does nothing
			stream = stream[1:]
		default: // the next byte is repeated
			total += 1 - code
			stream = stream[2:]
		}
	}
	return total
}
