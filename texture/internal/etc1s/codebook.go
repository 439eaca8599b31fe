// Package etc1s transcodes BasisLZ, as the KTX 2.0 specification describes it. Each block there is a pair of indices
// into a file's codebooks: an endpoint, which gives four colours, and a selector, which picks one for each texel.
package etc1s

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// endpoint is a base colour of 5 bits a channel, and a row of blockformat.Intensities.
type endpoint struct {
	base      [3]uint8
	intensity uint8
}

// shades returns a channel's four values, darkest first.
func (e endpoint) shades(channel int) (values [4]int32) {
	base := int32(e.base[channel]) * 33 >> 2 // widened to 8 bits by repeating its own
	for n, step := range &blockformat.Intensities[e.intensity&7] {
		values[n] = min(max(base+step, 0), 255)
	}
	return values
}

// Codebook is what the slices of a file share. It does not change once it has been read.
type Codebook struct {
	endpoints []endpoint
	selectors []uint32 // 2 bits for each texel, row by row

	// The codes in which slices are written.
	predictions *code // where the endpoints of a square of four blocks come from
	deltas      *code // changes to the index of an endpoint
	choices     *code // selectors
	runs        *code // how often a selector repeats

	historySize int // how many recent selectors a slice remembers
}

// Sections are the parts of a file's global data that make its codebook.
type Sections struct {
	EndpointCount, SelectorCount int
	Endpoints, Selectors, Tables []byte
}

// ReadCodebook returns a codebook that lasts as long as the arena's memory.
func ReadCodebook(s Sections, memory *scratch.Arena) (*Codebook, error) {
	// Each entry takes a few bits at least, so a small file cannot ask for much memory.
	tooMany := s.EndpointCount/4 > len(s.Endpoints) || s.SelectorCount/2 > len(s.Selectors)
	if s.EndpointCount == 0 || s.SelectorCount == 0 || tooMany {
		return nil, fmt.Errorf("%d and %d bytes cannot be codebooks of %d endpoints and %d selectors",
			len(s.Endpoints), len(s.Selectors), s.EndpointCount, s.SelectorCount)
	}
	c := &Codebook{
		endpoints: scratch.Make[endpoint](memory, s.EndpointCount),
		selectors: scratch.Make[uint32](memory, s.SelectorCount),
	}
	r := newBitReader(s.Endpoints)
	if err := c.readEndpoints(&r, memory); err != nil {
		return nil, fmt.Errorf("the endpoints: %w", err)
	}
	r = newBitReader(s.Selectors)
	if err := c.readSelectors(&r, memory); err != nil {
		return nil, fmt.Errorf("the selectors: %w", err)
	}
	r = newBitReader(s.Tables)
	err := r.readCodes(memory, &c.predictions, &c.deltas, &c.choices, &c.runs)
	c.historySize = int(r.take(13))
	if err := r.failure(err); err != nil {
		return nil, fmt.Errorf("the slices' tables: %w", err)
	}
	return c, nil
}

// readEndpoints reads each as a change from the last. A channel's code depends on whether it was dark, middling or
// bright.
func (c *Codebook) readEndpoints(r *bitReader, memory *scratch.Arena) error {
	var changes [3]*code
	var intensities *code
	if err := r.readCodes(memory, &changes[0], &changes[1], &changes[2], &intensities); err != nil {
		return err
	}
	grey := r.take(1) == 1
	e := endpoint{base: [3]uint8{16, 16, 16}}
	// All symbols are ORed together, so that one test at the end finds any noSymbol.
	seen := uint32(0)
	change := func(value uint8, by *code, mask uint8) uint8 {
		symbol := r.symbol(by)
		seen |= symbol
		return (value + uint8(symbol)) & mask
	}
	for n := range c.endpoints {
		e.intensity = change(e.intensity, intensities, 7)
		for channel, value := range e.base {
			if grey && channel > 0 {
				e.base[channel] = e.base[0]
				continue
			}
			brightness := (value + 2) / 12 // 0 up to 9, 1 up to 21, and 2 above that
			e.base[channel] = change(value, changes[brightness], 31)
		}
		c.endpoints[n] = e
	}
	if seen >= noSymbol {
		return r.failure(errBadCode)
	}
	return r.failure(nil)
}

// readSelectors reads each row as it is, or as the bits that differ from the last selector's.
func (c *Codebook) readSelectors(r *bitReader, memory *scratch.Arena) error {
	if r.take(2) != 0 {
		return errors.New("they refer to a global palette, which KTX2 does not allow")
	}
	var changes *code
	if plain := r.take(1) == 1; !plain {
		if err := r.readCodes(memory, &changes); err != nil {
			return err
		}
	}
	for n := range c.selectors {
		if n == 0 || changes == nil {
			c.selectors[n] = r.take(16) | r.take(16)<<16
			continue
		}
		c.selectors[n] = c.selectors[n-1]
		for row := range 4 {
			change := r.symbol(changes)
			if change > 0xFF { // as noSymbol is too
				return r.failure(errBadCode)
			}
			c.selectors[n] ^= change << (8 * row)
		}
	}
	return r.failure(nil)
}
