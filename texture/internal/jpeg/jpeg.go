// Package jpeg decodes the Huffman-coded, 8-bit, DCT-based pictures of ITU-T T.81: sequential and progressive.
// Sections and annexes that are cited here are of that specification.
package jpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// Magic starts every file.
const Magic = "\xFF\xD8"

var be, le = binary.BigEndian, binary.LittleEndian

// The markers, from table B.1.
const (
	firstFrame, lastFrame = 0xC0, 0xCF // but for the next three
	huffmanTables         = 0xC4
	reserved              = 0xC8
	arithmeticTables      = 0xCC
	progressiveFrame      = 0xC2
	restart0, restart7    = 0xD0, 0xD7
	startOfImage          = 0xD8
	endOfImage            = 0xD9
	startOfScan           = 0xDA
	quantisationTables    = 0xDB
	restartInterval       = 0xDD
	appJFIF               = 0xE0
	appExif               = 0xE1
	appAdobe              = 0xEE
)

type decoder struct {
	options raster.Options
	picture raster.Picture
	memory  *scratch.Arena
	canvas  *raster.Canvas

	progressive, jfif bool
	adobe             bool // there is such a segment
	transformed       bool // which says that colour is stored as luma and chroma
	interval          int  // units between restart markers
	quantisers        [4]*[64]uint16
	codes             [2][4]*code // DC and AC
	tables            *[2][4]code // their memory

	components   []component
	maxH, maxV   int
	across, down int // minimum coded units
	painted      int // rows of texels
	in           bitReader
	room         []uint64 // for ycc.Range.HalfRow
}

// component is one signal, such as Cb.
type component struct {
	id, quantiser byte
	h, v          int // blocks in a unit
	width, height int // in samples

	scales    *scales
	dc, ac    *code
	predictor int32

	blocks    []coefficients // when there are several scans
	precision [64]int8       // of each coefficient: 0 until it comes, then 1 more than the bits that it still lacks
	work      int            // the coefficients of all scans so far

	samples, stretched []byte // one row of units with the rows before it; one row at full resolution
	pitch              int
}

// A decoder's window and its tables take about 40 KiB.
var decoders = sync.Pool{New: func() any { return &decoder{tables: new([2][4]code)} }}

func newDecoder(file *input.File, memory *scratch.Arena, options raster.Options) *decoder {
	d := decoders.Get().(*decoder)
	d.options = options
	d.memory = memory
	d.in.Cursor = file.Cursor(0)
	return d
}

func (d *decoder) release() {
	*d = decoder{tables: d.tables}
	decoders.Put(d)
}

// nextSegment finds the next marker, passing over stray bytes as all decoders do. At the end of the data it gives 0.
// The body lasts until the cursor is used again.
func nextSegment(in *input.Cursor) (marker byte, body []byte) {
	for in.Need(2) {
		if in.Data[0] != 0xFF {
			at := bytes.IndexByte(in.Data, 0xFF)
			if at < 0 {
				at = len(in.Data)
			}
			in.Data = in.Data[at:]
			continue
		}
		// Only one byte is passed, since the second may be the 0xFF of a marker that comes after padding.
		marker = in.Data[1]
		in.Data = in.Data[1:]
		if marker == endOfImage {
			return marker, nil
		}
		if marker <= 1 || marker == 0xFF || marker >= restart0 && marker <= startOfImage {
			continue // it has no body
		}
		if !in.Need(3) {
			break
		}
		length := int(be.Uint16(in.Data[1:])) // which counts its own two bytes
		end := 1 + max(length, 2)
		if !in.Need(end) {
			break
		}
		body = in.Data[3:end]
		in.Data = in.Data[end:]
		return marker, body
	}
	return 0, nil
}

// Open reads a file that starts with Magic, up to its first scan.
func Open(file *input.File, memory *scratch.Arena, options raster.Options) (raster.Picture, raster.Decoder, error) {
	d := newDecoder(file, memory, options)
	defer d.release()
	for {
		marker, body := nextSegment(&d.in.Cursor)
		var err error
		switch {
		case marker == 0, marker == endOfImage:
			err = raster.ErrTruncated
		case marker == startOfScan && d.components == nil:
			err = errNoFrame
		case marker == startOfScan:
			return d.picture, frame{linear: options.Linear}, nil
		case marker == appExif && d.picture.Exif == nil && bytes.HasPrefix(body, []byte("Exif\x00\x00")):
			length := int64(len(body))
			d.picture.Exif = file.Keep(d.in.Offset()-length, length, memory)
		case isFrame(marker):
			err = d.readFrame(marker, body)
		}
		if err != nil {
			return raster.Picture{}, nil, err
		}
	}
}

var errNoFrame = errors.New("a scan comes before the frame header")

func isFrame(marker byte) bool {
	isOther := marker == huffmanTables || marker == reserved || marker == arithmeticTables
	return marker >= firstFrame && marker <= lastFrame && !isOther
}

// frame decodes a file from its start, since tables may come anywhere.
type frame struct{ linear bool }

// Decode implements raster.Decoder.
func (f frame) Decode(file *input.File, memory *scratch.Arena, out *raster.Canvas) error {
	// A file that is not in memory may have changed since it was opened.
	fitsCanvas := func(p raster.Picture) error {
		if p.Width != out.Width || p.Height != out.Height || p.TexelSize != out.TexelSize {
			return errors.New("the frame header is not what it was")
		}
		return nil
	}
	d := newDecoder(file, memory, raster.Options{Linear: f.linear, Admit: fitsCanvas})
	defer d.release()
	d.canvas = out
	for d.components == nil || d.painted < d.picture.Height {
		marker, body := nextSegment(&d.in.Cursor)
		if err := d.readSegment(marker, body); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) readSegment(marker byte, body []byte) error {
	switch marker {
	case 0, endOfImage:
		return d.paintCoefficients(marker == endOfImage)
	case startOfScan:
		return d.readScan(body)
	case huffmanTables:
		return d.readCodes(body)
	case quantisationTables:
		return d.readQuantisers(body)
	case restartInterval:
		if len(body) != 2 {
			return errors.New("the restart interval is not two bytes long")
		}
		d.interval = int(be.Uint16(body))
	case appJFIF:
		d.jfif = d.jfif || bytes.HasPrefix(body, []byte("JFIF\x00"))
	case appAdobe:
		if len(body) >= 12 && bytes.HasPrefix(body, []byte("Adobe")) {
			d.adobe = true
			d.transformed = body[11] != 0
		}
	}
	if isFrame(marker) {
		return d.readFrame(marker, body)
	}
	return nil
}
