// Package jpeg decodes the Huffman-coded, 8-bit, DCT-based pictures of ITU-T T.81: sequential and progressive.
package jpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

// Magic starts every file.
const Magic = "\xFF\xD8"

var be, le = binary.BigEndian, binary.LittleEndian

// The markers.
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
	size    int // of a texel

	progressive, jfif bool
	adobe             []byte // its segment, if there is one
	interval          int    // units between restart markers
	quantisers        [4]*[64]uint16
	codes             [2][4]*code // DC and AC

	components   []component
	maxH, maxV   int
	across, down int // minimum coded units
	painted      int // rows of texels
	in           bitReader
	room         []uint64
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

// nextSegment finds the next marker, passing over stray bytes as all decoders do. At the end of the data it gives 0.
func nextSegment(data []byte) (marker byte, body, rest []byte) {
	for {
		at := bytes.IndexByte(data, 0xFF)
		if at < 0 || at+1 == len(data) {
			return 0, nil, nil
		}
		switch marker, data = data[at+1], data[at+1:]; {
		case marker == endOfImage:
			return marker, nil, nil
		case marker <= 1 || marker == 0xFF || marker >= restart0 && marker <= startOfImage:
		case len(data) < 3 || int(be.Uint16(data[1:])) >= len(data):
			return 0, nil, nil
		default:
			end := 1 + max(int(be.Uint16(data[1:])), 2)
			return marker, data[3:end], data[end:]
		}
	}
}

// Exif returns a file's Exif segment, or nil.
func Exif(data []byte) []byte {
	for marker, body, rest := nextSegment(data); marker != 0 && marker != startOfScan; marker, body, rest = nextSegment(rest) {
		if marker == appExif && bytes.HasPrefix(body, []byte("Exif\x00\x00")) {
			return body
		}
	}
	return nil
}

// Decode reads a file that starts with Magic.
func Decode(data []byte, options raster.Options) (raster.Picture, error) {
	d := &decoder{options: options}
	for d.components == nil || d.painted < d.picture.Height {
		marker, body, rest := nextSegment(data)
		var err error
		switch marker {
		case 0, endOfImage:
			err = d.paintCoefficients(marker == endOfImage)
		case startOfScan:
			rest, err = d.readScan(body, rest)
		case huffmanTables:
			err = d.readCodes(body)
		case quantisationTables:
			err = d.readQuantisers(body)
		case restartInterval:
			if len(body) != 2 {
				return raster.Picture{}, errors.New("the restart interval is not two bytes long")
			}
			d.interval = int(be.Uint16(body))
		case appJFIF:
			d.jfif = d.jfif || bytes.HasPrefix(body, []byte("JFIF\x00"))
		case appAdobe:
			if len(body) >= 12 && bytes.HasPrefix(body, []byte("Adobe")) {
				d.adobe = body
			}
		case reserved, arithmeticTables:
		default:
			if marker >= firstFrame && marker <= lastFrame {
				err = d.readFrame(marker, body, len(rest))
			}
		}
		if data = rest; err != nil {
			return raster.Picture{}, err
		}
	}
	return d.picture, nil
}

func unsupported(what, remedy string) error {
	return raster.UnsupportedError(fmt.Sprintf("%s is not supported: convert the file first, for example with `%s`", what, remedy))
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func (d *decoder) readFrame(marker byte, body []byte, dataLength int) error {
	const lossless, hierarchical, arithmetic, toPNG = 3, 4, 8, "magick in.jpg out.png"
	switch {
	case d.components != nil:
		return errors.New("there is a second frame header")
	case marker&lossless == lossless:
		return unsupported("lossless coding", toPNG)
	case marker&hierarchical != 0:
		return unsupported("hierarchical coding", toPNG)
	case marker&arithmetic != 0:
		return unsupported("arithmetic coding", "jpegtran -optimize -outfile out.jpg in.jpg")
	case len(body) < 6 || len(body) != 6+3*int(body[5]):
		return errors.New("the frame header has the wrong length")
	case body[0] != 8:
		return unsupported(fmt.Sprintf("a precision of %d bits", body[0]), toPNG)
	case be.Uint16(body[1:]) == 0 && be.Uint16(body[3:]) != 0:
		return unsupported("a height that comes only in a DNL marker", toPNG)
	case body[5] != 1 && body[5] != 3 && body[5] != 4:
		return unsupported(fmt.Sprintf("a picture of %d components", body[5]), toPNG)
	}
	p := &d.picture
	if p.Height, p.Width = int(be.Uint16(body[1:])), int(be.Uint16(body[3:])); p.Width == 0 || p.Height == 0 {
		return fmt.Errorf("the extent %dx%d has no texels", p.Width, p.Height)
	}
	d.progressive, d.components = marker == progressiveFrame, make([]component, body[5])
	p.Format, d.size = d.options.Format(len(d.components) == 1, false)
	if err := d.options.Admit(*p); err != nil {
		return err
	}
	for n := range d.components {
		c, field := &d.components[n], body[6+3*n:]
		c.id, c.h, c.v, c.quantiser = field[0], int(field[1]>>4), int(field[1]&15), field[2]
		if min(c.h, c.v) < 1 || max(c.h, c.v) > 4 || c.quantiser > 3 {
			return fmt.Errorf("component %d has the sampling %dx%d and the quantisation table %d", n, c.h, c.v, c.quantiser)
		}
		if len(d.components) == 1 {
			c.h, c.v = 1, 1 // sampling is only relative
		}
		d.maxH, d.maxV = max(d.maxH, c.h), max(d.maxV, c.v)
	}
	d.across, d.down = ceilDiv(p.Width, 8*d.maxH), ceilDiv(p.Height, 8*d.maxV)
	blocks := 0
	for n := range d.components {
		c := &d.components[n]
		c.width, c.height = ceilDiv(p.Width*c.h, d.maxH), ceilDiv(p.Height*c.v, d.maxV)
		blocks += ceilDiv(c.width, 8) * ceilDiv(c.height, 8)
	}
	if blocks/8 > dataLength { // each takes at least a bit
		return fmt.Errorf("truncated: %d bytes cannot hold the %d blocks that the header claims", dataLength, blocks)
	}
	return nil
}

func (d *decoder) readQuantisers(body []byte) error {
	for len(body) > 0 {
		width, slot := 1+int(body[0]>>4), body[0]&15
		if width > 2 || slot > 3 || len(body) <= 64*width {
			return errors.New("a quantisation table is damaged")
		}
		table := new([64]uint16)
		for k := range table {
			if table[k] = uint16(body[1+k*width]); width == 2 {
				table[k] = be.Uint16(body[1+2*k:])
			}
		}
		d.quantisers[slot], body = table, body[1+64*width:]
	}
	return nil
}
