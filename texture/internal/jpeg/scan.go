package jpeg

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/texture/internal/raster"
)

// scan is one pass over some components, for a band of their coefficients.
type scan struct {
	components []*component
	from, to   int  // in zigzag order
	shift      uint // the bits of each coefficient that are left for later
	refining   bool
	emptyRun   uint32 // blocks still to come that get no new coefficient

	sinceRestart int // units that have been started
	restartAt    int // the value of sinceRestart for a unit that follows a restart marker; 0 for never
	restarts     int // markers so far
}

// mostWork bounds the scans of a component, which cost time even when they hold nothing. It allows each bit of each
// coefficient a scan of its own.
const mostWork = 64 * 16

func (d *decoder) readScan(header []byte) error {
	s, err := d.readScanHeader(header)
	if err != nil {
		return err
	}
	d.in.start()
	if !d.progressive && len(s.components) == len(d.components) {
		return d.readSequential(s)
	}
	if err := d.readCoefficients(s); err != nil {
		return err
	}
	if d.isComplete() {
		return d.paintCoefficients(true)
	}
	return nil
}

// readScanHeader follows section B.2.3.
func (d *decoder) readScanHeader(header []byte) (*scan, error) {
	if d.components == nil {
		return nil, errNoFrame
	}
	if len(header) < 6 || len(header) != 4+2*int(header[0]) {
		return nil, errors.New("a scan's header has the wrong length")
	}
	s := &scan{to: 63}
	if d.interval > 0 {
		s.restartAt = d.interval + 1
	}
	selectors := header[1 : len(header)-3]
	band := header[len(header)-3:]
	if d.progressive {
		if err := s.setBand(band, int(header[0])); err != nil {
			return nil, err
		}
	}
	for selector := range slices.Chunk(selectors, 2) {
		id, tables := selector[0], selector[1]
		c := d.findComponent(id, s.components)
		if c == nil {
			return nil, fmt.Errorf("a scan names component %d, which the frame lacks", id)
		}
		c.dc = d.code(dcClass, tables>>4)
		c.ac = d.code(acClass, tables&15)
		// A component keeps the quantisation of its first scan, though the slot may get another table later.
		if c.scales == nil {
			c.scales = scalesOf(d.quantisers[c.quantiser])
		}
		if err := s.add(c); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// setBand reads the last three bytes of the header of a progressive scan, which has a count of components.
func (s *scan) setBand(band []byte, count int) error {
	const mostShift = 13
	s.from, s.to = int(band[0]), int(band[1])
	s.refining = band[2]>>4 != 0
	s.shift = uint(band[2] & 15)
	// DC coefficients have scans of their own, and only those may interleave components (section G.1.1.1.1).
	mixesDCAndAC := s.from == 0 && s.to > 0
	interleavesAC := s.from > 0 && count > 1
	if s.from > s.to || s.to > 63 || mixesDCAndAC || interleavesAC || s.shift > mostShift {
		const complaint = "a scan cannot hold coefficients %d to %d of %d components, down to bit %d"
		return fmt.Errorf(complaint, s.from, s.to, count, s.shift)
	}
	return nil
}

// findComponent returns the first component with an id that is not yet taken, or nil. So several may share an id.
func (d *decoder) findComponent(id byte, taken []*component) *component {
	for n := range d.components {
		c := &d.components[n]
		if c.id == id && !slices.Contains(taken, c) {
			return c
		}
	}
	return nil
}

// add makes a component part of the scan, if it has what the scan needs.
func (s *scan) add(c *component) error {
	c.predictor = 0
	c.work += s.to - s.from + 1
	startsDC := s.from == 0 && !s.refining
	hasAC := s.to > 0
	switch {
	case c.scales == nil:
		return fmt.Errorf("quantisation table %d is missing", c.quantiser)
	case startsDC && c.dc == nil, hasAC && c.ac == nil:
		return errors.New("a scan's Huffman table is missing")
	case c.precision[0] == 0 && !startsDC:
		return errors.New("a component's first scan does not hold its DC coefficients")
	case c.work > mostWork:
		return errors.New("there are more scans than the coefficients have bits")
	}
	for k := s.from; k <= s.to; k++ {
		c.precision[k] = int8(s.shift) + 1
	}
	s.components = append(s.components, c)
	return nil
}

// startUnit comes before each minimum coded unit.
func (d *decoder) startUnit(s *scan) error {
	s.sinceRestart++
	if s.sinceRestart == s.restartAt {
		return s.restart(&d.in)
	}
	return nil
}

func (s *scan) restart(in *bitReader) error {
	if !in.restart(s.restarts) {
		return errors.New("truncated or damaged: a restart marker is missing, and texels with it")
	}
	for _, c := range s.components {
		c.predictor = 0
	}
	s.sinceRestart = 1 // the unit that is starting
	s.restarts++
	s.emptyRun = 0
	return nil
}

// blockError says why a block failed. Past the end of the data, a bad code is only a symptom.
func (d *decoder) blockError() error {
	const longestCode = 16
	if d.in.ended && d.in.at+longestCode > 8*uint(d.in.filled) {
		return raster.ErrTruncated
	}
	return errBadCode
}

// readSequential reads a scan that has everything, and paints each row of units as it comes.
func (d *decoder) readSequential(s *scan) error {
	d.makeRoom()
	var b block
	for row := range d.down {
		for column := range d.across {
			if err := d.startUnit(s); err != nil {
				return err
			}
			for _, c := range s.components {
				for y := range c.v {
					for x := range c.h {
						d.in.prepare()
						if !d.in.readDC(c) {
							return d.blockError()
						}
						b[0] = int64(c.predictor) * c.scales[0]
						end := d.in.readAC(c.ac, c.scales, &b)
						if end == 0 || d.in.overran() {
							return d.blockError()
						}
						isFlat := end == 1
						b.transform(c.blockAt(column*c.h+x, y), c.pitch, isFlat)
					}
				}
			}
		}
		if err := d.paint(row); err != nil {
			return err
		}
	}
	return nil
}

// readDC moves the component's predictor on to the next block's DC coefficient (section F.2.2.1).
func (r *bitReader) readDC(c *component) bool {
	bits := r.peek(r.at)
	s := c.dc.find(bits)
	c.predictor += int32(s.number(bits))
	r.at += uint(s.total)
	return s.length != 0 && s.run == 0
}

// readAC adds a block's other coefficients to it, and returns where they end, or 0 for a bad code.
func (r *bitReader) readAC(c *code, scales *scales, b *block) int {
	// These take the checks for nil out of the loop.
	_ = c.counts[0]
	_ = scales[0]
	_ = b[0]
	at := r.at
	k := uint(1)
	// The next code is found in bits that were fetched before the last one's length was known.
	for ahead := r.peek(at); k < 64; k++ {
		s := c.short[ahead>>(64-shortBits)]
		bits := r.peek(at)
		if s.size == 0 {
			if s.length == 0 { // too long for the table of short codes
				s = c.search(bits)
				if s.length == 0 {
					return 0
				}
			}
			if s.size == 0 && s.run != longestRun { // the end of the block
				at += uint(s.total)
				break
			}
		}
		ahead = bits << (s.total & 63)
		at += uint(s.total)
		k += uint(s.run)
		if k < 64 {
			// The remainder changes nothing, and spares a bounds check.
			b[wordOf[k]%uint8(len(b))] += s.number(bits) * scales[k]
		}
	}
	r.at = at
	return int(k)
}
