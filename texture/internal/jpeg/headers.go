package jpeg

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

// toPNG is the remedy for most kinds of file that are not supported.
const toPNG = "magick in.jpg out.png"

func unsupported(what, remedy string) error {
	const complaint = "%s is not supported: convert the file first, for example with `%s`"
	return raster.UnsupportedError(fmt.Sprintf(complaint, what, remedy))
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

// readFrame reads the frame header (section B.2.2).
func (d *decoder) readFrame(marker byte, body []byte) error {
	// The low bits of the marker say how the frame is coded.
	const lossless, hierarchical, arithmetic = 3, 4, 8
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
	}
	precision := body[0]
	height := int(be.Uint16(body[1:]))
	width := int(be.Uint16(body[3:]))
	count := body[5]
	switch {
	case precision != 8:
		return unsupported(fmt.Sprintf("a precision of %d bits", precision), toPNG)
	case height == 0 && width != 0:
		return unsupported("a height that comes only in a DNL marker", toPNG)
	case count != 1 && count != 3 && count != 4:
		return unsupported(fmt.Sprintf("a picture of %d components", count), toPNG)
	case width == 0:
		return fmt.Errorf("the extent %dx%d has no texels", width, height)
	}
	d.progressive = marker == progressiveFrame
	d.components = make([]component, count)
	p := &d.picture
	p.Width, p.Height = width, height
	p.Format, p.TexelSize = d.options.Format(count == 1, false)
	if err := d.options.Admit(*p); err != nil {
		return err
	}
	if err := d.readComponents(body[6:]); err != nil {
		return err
	}
	return d.measure()
}

// readComponents reads the end of the frame header, which has three bytes for each.
func (d *decoder) readComponents(fields []byte) error {
	for n := range d.components {
		c := &d.components[n]
		field := fields[3*n:]
		c.id = field[0]
		c.h, c.v = int(field[1]>>4), int(field[1]&15)
		c.quantiser = field[2]
		if min(c.h, c.v) < 1 || max(c.h, c.v) > 4 || c.quantiser > 3 {
			const complaint = "component %d has the sampling %dx%d and the quantisation table %d"
			return fmt.Errorf(complaint, n, c.h, c.v, c.quantiser)
		}
		if len(d.components) == 1 {
			c.h, c.v = 1, 1 // sampling is only relative
		}
		d.maxH, d.maxV = max(d.maxH, c.h), max(d.maxV, c.v)
	}
	return nil
}

// measure works out the size of each component (section A.1.1), and refuses a file that is too short for them.
func (d *decoder) measure() error {
	p := &d.picture
	d.across = ceilDiv(p.Width, 8*d.maxH)
	d.down = ceilDiv(p.Height, 8*d.maxV)
	blocks := 0
	for n := range d.components {
		c := &d.components[n]
		c.width = ceilDiv(p.Width*c.h, d.maxH)
		c.height = ceilDiv(p.Height*c.v, d.maxV)
		blocks += ceilDiv(c.width, 8) * ceilDiv(c.height, 8)
	}
	if left := d.in.Left(); int64(blocks/8) > left { // each takes at least a bit
		return fmt.Errorf("truncated: %d bytes cannot hold the %d blocks that the header claims", left, blocks)
	}
	return nil
}

// readQuantisers reads a segment of quantisation tables (section B.2.4.1), which are in zigzag order.
func (d *decoder) readQuantisers(body []byte) error {
	for len(body) > 0 {
		width := 1 + int(body[0]>>4) // of each step, in bytes
		slot := body[0] & 15
		if width > 2 || slot > 3 || len(body) <= 64*width {
			return errors.New("a quantisation table is damaged")
		}
		table := new([64]uint16)
		for k := range table {
			table[k] = uint16(body[1+k*width])
			if width == 2 {
				table[k] = be.Uint16(body[1+2*k:])
			}
		}
		d.quantisers[slot] = table
		body = body[1+64*width:]
	}
	return nil
}
