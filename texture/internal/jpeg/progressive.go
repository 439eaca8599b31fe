package jpeg

import (
	"math/bits"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/raster"
)

// coefficients are a block's, in zigzag order, while scans add to them.
type coefficients struct {
	values  [64]int16
	nonzero uint64 // a bit for each AC coefficient
}

const coefficientsSize = 64*2 + 8

// readCoefficients reads one of several scans.
func (d *decoder) readCoefficients(s *scan) error {
	if len(s.components) == 1 {
		return d.readAlone(s, s.components[0])
	}
	for row := range d.down {
		for column := range d.across {
			if err := d.startUnit(s); err != nil {
				return err
			}
			for _, c := range s.components {
				for y := range c.v {
					blocks := d.blockRow(c, row*c.v+y)[column*c.h:]
					for x := range c.h {
						if !s.readBlock(&d.in, c, &blocks[x]) || d.in.overran() {
							return d.blockError()
						}
					}
				}
			}
		}
	}
	return nil
}

// readAlone reads a scan of one component, whose units are the blocks that hold samples (section A.2.2).
func (d *decoder) readAlone(s *scan, c *component) error {
	for row := range ceilDiv(c.height, 8) {
		blocks := d.blockRow(c, row)[:ceilDiv(c.width, 8)]
		for x := range blocks {
			if err := d.startUnit(s); err != nil {
				return err
			}
			b := &blocks[x]
			// Within an empty run, the data has nothing for a block but the corrections of its coefficients.
			if s.emptyRun > 0 && (!s.refining || b.nonzero == 0) {
				s.emptyRun--
				continue
			}
			if !s.readBlock(&d.in, c, b) || d.in.overran() {
				return d.blockError()
			}
		}
	}
	return nil
}

// blockRow takes memory only as the first scan reaches it.
func (d *decoder) blockRow(c *component, row int) []coefficients {
	pitch := d.across * c.h
	unitRow := c.v * pitch // in blocks
	if need := (row/c.v + 1) * unitRow; need > len(c.blocks) {
		const modest = raster.Modest / 4 / coefficientsSize // there may be four components
		length := raster.Grown(len(c.blocks), need, d.down*unitRow, modest)
		grown := scratch.Make[coefficients](d.memory, length)
		copy(grown, c.blocks)
		c.blocks = grown
	}
	return c.blocks[row*pitch:][:pitch]
}

// readBlock reads what the scan has for a block. It, and the functions that it calls, report false for a bad code.
func (s *scan) readBlock(r *bitReader, c *component, b *coefficients) bool {
	r.prepare()
	switch {
	case s.from > 0 && s.refining:
		return s.refineBand(r, c.ac, b)
	case s.refining:
		// A DC coefficient's next bit is stored as it is (section G.1.2.1).
		b.values[0] |= int16(r.take(1) << s.shift)
		return true
	case s.from == 0:
		if !r.readDC(c) {
			return false
		}
		b.values[0] = int16(c.predictor << s.shift)
		if s.to == 0 {
			return true
		}
	}
	return s.readBand(r, c.ac, b)
}

// readBand reads the first bits of some AC coefficients (section G.1.2.2).
func (s *scan) readBand(r *bitReader, c *code, b *coefficients) bool {
	for k := max(s.from, 1); k <= s.to; k++ {
		ahead := r.peek(r.at)
		found := c.find(ahead)
		r.at += uint(found.total)
		if found.size == 0 && found.run != longestRun {
			if s.from > 0 { // sequential scans have no runs of blocks
				blocks := 1<<found.run + r.take(uint(found.run))
				s.emptyRun = blocks - 1 // this block is the first
			}
			return found.length != 0
		}
		k += int(found.run)
		if found.size != 0 && k < 64 {
			b.values[k&63] = int16(found.number(ahead) << (s.shift & 15))
			b.nonzero |= 1 << (k & 63)
		}
	}
	return true
}

// refineBand reads one more bit of each coefficient. Runs count only those that are still zero; each of the others
// has its bit in the data as it is passed (section G.1.2.3).
func (s *scan) refineBand(r *bitReader, c *code, b *coefficients) bool {
	// Sets of coefficients are words, with a bit for each. This one is the part of the band that is still to be passed.
	left := ^uint64(0) >> (63 - s.to)
	left = left >> s.from << s.from
	for s.emptyRun == 0 && left != 0 {
		ahead := r.peek(r.at)
		found := c.find(ahead)
		r.at += uint(found.total)
		if found.length == 0 || found.size > 1 { // a new coefficient has only its sign
			return false
		}
		if found.size == 0 && found.run != longestRun {
			s.emptyRun = 1<<found.run + r.take(uint(found.run))
			break
		}
		// The run drops the lowest of the zeros, and the next one is the target. If there is none, target-1 has every
		// bit set, and so the whole band is passed.
		zeros := left &^ b.nonzero
		for range found.run {
			zeros &= zeros - 1
		}
		target := zeros & -zeros
		passed := left & (target - 1)
		s.correct(r, b, passed&b.nonzero)
		if found.size != 0 {
			if target == 0 {
				return false
			}
			k := bits.TrailingZeros64(target) & 63 // the mask spares a bounds check
			b.values[k] = int16(found.number(ahead) << (s.shift & 15))
			b.nonzero |= target
		}
		left &^= target<<1 - 1
	}
	if s.emptyRun > 0 {
		s.emptyRun--
		s.correct(r, b, left&b.nonzero)
	}
	return true
}

// correct moves some coefficients away from zero, where their bits say so.
func (s *scan) correct(r *bitReader, b *coefficients, which uint64) {
	at := r.at
	step := int16(1) << (s.shift & 15)
	for ; which != 0; which &= which - 1 {
		value := &b.values[bits.TrailingZeros64(which)&63]
		// These bits are as good as random, so masks of all ones or zero take the place of branches.
		isSet := int16(int64(r.peek(at)) >> 63)
		negative := *value >> 15
		change := step & isSet
		*value += (change ^ negative) - negative
		at++
	}
	r.at = at
}

// isComplete reports whether every bit of every coefficient has come.
func (d *decoder) isComplete() bool {
	for n := range d.components {
		for _, precision := range d.components[n].precision {
			if precision != 1 {
				return false
			}
		}
	}
	return true
}

// paintCoefficients makes the picture from the scans so far. A writer need not send every bit, but unless it has marked
// the end, the rest must have been lost.
func (d *decoder) paintCoefficients(marked bool) error {
	if !marked || d.components == nil {
		return raster.ErrTruncated
	}
	for n := range d.components {
		if d.components[n].precision[0] == 0 { // it has had no scan at all
			return raster.ErrTruncated
		}
	}
	d.makeRoom()
	if d.canvas.Keeps() { // the scans have borne the size out
		if err := d.canvas.HoldAll(); err != nil {
			return err
		}
	}
	var b block
	for row := range d.down {
		for n := range d.components {
			c := &d.components[n]
			for y := range c.v {
				stored := d.blockRow(c, row*c.v+y)
				for x := range stored {
					from := &stored[x]
					// Bit 0 adds the DC coefficient, which nonzero leaves out.
					for which := from.nonzero | 1; which != 0; which &= which - 1 {
						k := bits.TrailingZeros64(which) & 63
						b[wordOf[k]%uint8(len(b))] += int64(from.values[k]) * c.scales[k]
					}
					b.transform(c.blockAt(x, y), c.pitch, from.nonzero == 0)
				}
			}
		}
		if err := d.paint(row); err != nil {
			return err
		}
	}
	return nil
}
