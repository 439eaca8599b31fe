package picture

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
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
	at := int64(t.order.Uint32(data[4:]))
	if count := span(data, at, 2); len(count) == 2 {
		t.directory = span(data, at+2, int64(t.order.Uint16(count))*directoryItemSize)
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
		kind := int(t.order.Uint16(item[2:]))
		if t.order.Uint16(item) != tag || kind >= len(sizes) {
			continue
		}
		length := sizes[kind] * int64(t.order.Uint32(item[4:]))
		if length <= 4 {
			return field{data: item[8 : 8+length], size: sizes[kind], order: t.order}
		}
		return field{data: span(t.data, int64(t.order.Uint32(item[8:])), length), size: sizes[kind], order: t.order}
	}
	return field{}
}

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
	width, height := t.field(tagWidth).at(0), t.field(tagHeight).at(0)
	blockWidth := width
	blockHeight := min(cmp.Or(t.field(tagRowsPerStrip).at(0), height), height)
	offsets, lengths := t.field(tagStripOffsets), t.field(tagStripLengths)
	if tileWidth := t.field(tagTileWidth).at(0); tileWidth != 0 {
		blockWidth = tileWidth
		blockHeight = t.field(tagTileHeight).at(0)
		offsets, lengths = t.field(tagTileOffsets), t.field(tagTileLengths)
	}
	if err := cmp.Or(checkSides(width, height), checkSides(blockWidth, blockHeight)); err != nil {
		return err
	}
	samples := t.field(tagBitsPerSample)
	bitsPerPixel := max(min(samples.at(0), 16), 1)
	if separatePlanes := t.field(tagPlanar).at(0) == 2; !separatePlanes {
		bitsPerPixel *= max(min(samples.count(), 4), 1)
	}
	across := ceilDiv(width, blockWidth)
	blocks := across * ceilDiv(height, blockHeight)
	if err := enough(min(offsets.count(), lengths.count()), blocks, "strips or tiles"); err != nil {
		return err
	}
	compression := t.field(tagCompression).at(0)
	// Blocks may share their data, so one long stream of nothing could be read for each.
	budget := int64(len(data))
	for n := range blocks {
		rows := min(blockHeight, height-n/across*blockHeight)
		rowBytes := ceilDiv(min(blockWidth, width)*bitsPerPixel, 8)
		stream := span(data, offsets.at(n), lengths.at(n))
		budget += 2*rows*rowBytes + 64 - int64(len(stream))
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
	const none, group3, group4, lzw, deflate, packBits, oldDeflate = 1, 3, 4, 5, 8, 32773, 32946
	have := int64(len(stream))
	need := rowBytes * rows
	switch compression {
	case 0, none:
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
		return fmt.Errorf("compression scheme %d cannot be checked, and the file is very small for its extent",
			compression)
	}
	return enough(have, need, "bytes of pixels")
}

func countPackBits(stream []byte) (total int64) {
	for len(stream) >= 2 {
		switch code := int64(int8(stream[0])); {
		case code >= 0:
			literal := span(stream, 1, code+1)
			total = total + int64(len(literal))
			stream = stream[1+len(literal):]
		case code == -128:
			stream = stream[1:]
		default:
			total = total + 1 - code
			stream = stream[2:]
		}
	}
	return total
}
