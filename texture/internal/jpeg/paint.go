package jpeg

import (
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/ycc"
)

// history is how many rows painting lags behind decoding, and how many rows of samples it keeps from before: a row of
// texels is interpolated from the samples on both sides of it.
const history = 2

func (d *decoder) makeRoom() {
	for n := range d.components {
		c := &d.components[n]
		c.pitch = 8 * c.h * d.across
		c.samples = d.memory.Bytes((history + 8*c.v) * c.pitch)
	}
}

// blockAt returns where a block of the current row of units goes.
func (c *component) blockAt(x, y int) []byte { return c.samples[(history+8*y)*c.pitch+8*x:] }

// between finds texel at among samples of which there are have to every most texels. It lies weight/(2*most) of the way
// from the first to the second.
func between(at, have, most, samples int) (first, second, weight int) {
	// Centres line up, so the texel is at (at + 1/2) * have/most - 1/2. This is 2*most times that.
	place := max((2*at+1)*have-most, 0)
	first = place / (2 * most)
	second = min(first+1, samples-1)
	return first, second, place % (2 * most)
}

// rowsAround returns the rows of samples that a row of texels lies between, while a row of units is current.
func (d *decoder) rowsAround(c *component, y, unitRow int) (upper, lower []byte, weight int) {
	first, second, weight := between(y, c.v, d.maxV, c.height)
	if weight == 0 {
		second = first
	}
	top := unitRow*8*c.v - history // the first row that c.samples holds
	upper = c.samples[(first-top)*c.pitch:][:c.width]
	lower = c.samples[(second-top)*c.pitch:][:c.width]
	return upper, lower, weight
}

// fullRow returns a component's sample for each texel of a row.
func (d *decoder) fullRow(c *component, y, unitRow int) []byte {
	upper, lower, down := d.rowsAround(c, y, unitRow)
	if c.h == d.maxH && down == 0 {
		return upper
	}
	if c.stretched == nil {
		c.stretched = d.memory.Bytes(d.picture.Width)
	}
	// The weights across add up to wide, and those down to high. A reciprocal divides by both.
	const reciprocalBits = 22
	wide, high := 2*d.maxH, 2*d.maxV
	reciprocal := ceilDiv(1<<reciprocalBits, wide*high)
	column := func(x int) int { return int(upper[x])*(high-down) + int(lower[x])*down }
	// first and across follow what between gives, without its division. The first texel may lie before any sample.
	first := -1
	across := wide + c.h - d.maxH
	for x := range c.stretched {
		if across >= wide {
			first++
			across -= wide
		}
		left := column(max(first, 0))
		right := column(min(first+1, c.width-1))
		sum := left*(wide-across) + right*across
		c.stretched[x] = byte((sum + wide*high/2) * reciprocal >> reciprocalBits)
		across += 2 * c.h
	}
	return c.stretched
}

// isYCC reports whether the first three components are luma and chroma.
func (d *decoder) isYCC() bool {
	c := d.components
	switch {
	case len(c) == 4:
		return d.transformed
	case d.jfif:
		return true
	case d.adobe:
		return d.transformed
	default: // no segment says, so the components' names are the only hint
		return c[0].id != 'R' || c[1].id != 'G' || c[2].id != 'B'
	}
}

// paint turns into texels all the rows that the current row of units completes.
func (d *decoder) paint(unitRow int) error {
	end := d.picture.Height
	if unitRow+1 < d.down {
		end = (unitRow+1)*8*d.maxV - history
	}
	for ; d.painted < end; d.painted++ {
		out, err := d.canvas.Row(d.painted)
		if err != nil {
			return err
		}
		d.paintRow(out, d.painted, unitRow)
	}
	// The last rows of samples become the history of the next row of units.
	for n := range d.components {
		c := &d.components[n]
		copy(c.samples, c.samples[8*c.v*c.pitch:])
	}
	return nil
}

func (d *decoder) paintRow(out []byte, y, unitRow int) {
	row := func(n int) []byte { return d.fullRow(&d.components[n], y, unitRow) }
	c := d.components
	switch {
	case d.picture.TexelSize == 1:
		copy(out, row(0))
	case len(c) == 1:
		for x, level := range row(0) {
			le.PutUint32(out[4*x:4*x+4], uint32(level)*0x010101|0xFF<<24)
		}
	case !d.isYCC():
		green, blue := row(1), row(2)
		for x, red := range row(0) {
			le.PutUint32(out[4*x:4*x+4], uint32(red)|uint32(green[x])<<8|uint32(blue[x])<<16|0xFF<<24)
		}
	case d.hasHalfChroma():
		var near, far ycc.Chroma
		var weight int
		near.Cb, far.Cb, _ = d.rowsAround(&c[1], y, unitRow)
		near.Cr, far.Cr, weight = d.rowsAround(&c[2], y, unitRow)
		if weight > d.maxV { // over half of the way to the lower row
			near, far = far, near
		}
		if d.room == nil {
			d.room = scratch.Make[uint64](d.memory, c[1].width)
		}
		ycc.Full().HalfRow(out, row(0), near, far, d.room)
	default:
		ycc.Full().Row(out, row(0), row(1), row(2))
	}
	if len(d.components) == 4 {
		applyBlack(out, row(3), d.isYCC())
	}
}

// hasHalfChroma reports whether the sampling is 4:2:2 or 4:2:0, which package ycc stretches as it converts.
func (d *decoder) hasHalfChroma() bool {
	cb, cr := &d.components[1], &d.components[2]
	isAlike := cb.h == cr.h && cb.v == cr.v
	return isAlike && 2*cb.h == d.maxH && (cb.v == d.maxV || 2*cb.v == d.maxV)
}

// applyBlack finishes CMYK. Files store each ink inverted, as light, but YCCK's three colours come out as ink.
func applyBlack(out, light []byte, inverted bool) {
	var flip byte
	if inverted {
		flip = 0xFF
	}
	for x, k := range light {
		for n := 4 * x; n < 4*x+3; n++ {
			product := uint32(out[n]^flip) * uint32(k)
			out[n] = byte((product + 127) / 255)
		}
	}
}
