package etc1s

import (
	"fmt"

	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// Transcoder is a codebook in the terms of one format, which is not ASTC.
type Transcoder struct {
	codebook *Codebook
	format   blockformat.Format
	palettes [][4]uint32 // for RGBA8, by endpoint
	patterns []pattern   // for the others, by selector
	// The best fit to an endpoint depends on which of its shades a block uses. Each is found when first needed.
	colourFits, alphaFits []uint64
}

// pattern is a selector as a format stores it.
type pattern struct {
	colour uint32
	used   uint8 // a bit for each shade
	alpha  uint64
}

// NewTranscoder prepares for a format.
func (c *Codebook) NewTranscoder(format blockformat.Format, memory *scratch.Arena) *Transcoder {
	t := &Transcoder{codebook: c, format: format}
	switch format {
	case blockformat.RGBA8:
		t.palettes = scratch.Make[[4]uint32](memory, len(c.endpoints))
		for n, e := range c.endpoints {
			red, green, blue := e.shades(0), e.shades(1), e.shades(2)
			for shade := range 4 {
				const opaque = 0xFF << 24
				t.palettes[n][shade] = uint32(red[shade]|green[shade]<<8|blue[shade]<<16) | opaque
			}
		}
		return t
	case blockformat.BC7:
		t.colourFits = scratch.Make[uint64](memory, shadeSets*len(c.endpoints))
		fallthrough
	case blockformat.ETC2:
		// Alpha is an endpoint's green, so endpoints with the same 5 bits of that and the same table share their fits.
		t.alphaFits = scratch.Make[uint64](memory, shadeSets*32*len(blockformat.Intensities))
	default:
	}
	t.patterns = scratch.Make[pattern](memory, len(c.selectors))
	for n, selector := range c.selectors {
		if format == blockformat.BC7 {
			t.patterns[n] = pattern{colour: selector, used: shadesIn(selector)}
		} else {
			t.patterns[n] = etcPattern(selector, format == blockformat.ETC2)
		}
	}
	return t
}

const (
	eachTexel = 0x55555555 // a selector with 1 for every texel
	shadeSets = 1 << 4     // how many sets of the four shades there are
)

// shadesIn returns a bit for each shade that some texel has.
func shadesIn(selector uint32) (used uint8) {
	for shade := range uint32(4) {
		// A texel has the shade if both of its bits are the same as the shade's.
		same := ^(selector ^ shade*eachTexel)
		if same&(same>>1)&eachTexel != 0 {
			used |= 1 << shade
		}
	}
	return used
}

// alphaFit returns the fit, in the transcoder's format, to a block of an alpha slice.
func (t *Transcoder) alphaFit(block reference) uint64 {
	e := t.codebook.endpoints[block.endpoint]
	used := t.patterns[block.selector].used
	greenAndTable := int(e.base[1])<<3 | int(e.intensity)
	slot := &t.alphaFits[shadeSets*greenAndTable+int(used)]
	fit := *slot
	if fit == 0 {
		if t.format == blockformat.BC7 {
			fit = fitBC7([][4]int32{e.shades(1)}, used, alphaBits)
		} else {
			fit = fitEAC(e.shades(1), used)
		}
		*slot = fit
	}
	return fit
}

// alphaPenalty weighs an error. It shows the most in a texel that should be clear or opaque.
func alphaPenalty(alpha int32) int32 {
	if alpha%255 == 0 {
		return 8
	}
	return 1
}

// Image is one image that is being transcoded.
type Image struct {
	transcoder      *Transcoder
	colours, alphas slice
	width, height   int
}

// Start begins an image from its slices. alpha is empty if it is opaque; if not, its green is the image's alpha.
func (t *Transcoder) Start(colour, alpha []byte, width, height int, memory *scratch.Arena) Image {
	m := Image{transcoder: t, width: width, height: height}
	m.colours = t.codebook.newSlice(colour, width, memory)
	if len(alpha) > 0 && t.format != blockformat.ETC1 {
		m.alphas = t.codebook.newSlice(alpha, width, memory)
	}
	return m
}

// Fill makes the image's next rows of blocks.
func (m *Image) Fill(out []byte) error {
	t := m.transcoder
	for len(out) > 0 {
		y := 4 * m.colours.rowsRead
		if err := m.colours.readRow(); err != nil {
			return fmt.Errorf("its colour, at row %d: %w", y, err)
		}
		if m.alphas.row != nil {
			if err := m.alphas.readRow(); err != nil {
				return fmt.Errorf("its alpha, at row %d: %w", y, err)
			}
		}
		row := out[:t.format.RowSize(m.width, m.height-y)]
		out = out[len(row):]
		switch t.format {
		case blockformat.RGBA8:
			t.putTexels(row, m.colours.row, m.alphas.row, m.width)
		case blockformat.BC7:
			t.putBC7(row, m.colours.row, m.alphas.row)
		default:
			t.putETC(row, m.colours.row, m.alphas.row)
		}
	}
	return nil
}

// putTexels goes along one row of texels at a time, so that it writes memory in order.
func (t *Transcoder) putTexels(out []byte, colours, alphas []reference, width int) {
	palettes := t.palettes
	selectors := t.codebook.selectors
	// A selector has a byte for each row. The mask on its shift changes nothing, and spares the compiler's check.
	for shift := uint(0); len(out) > 0; shift += 8 {
		for x, block := range colours[:width/4] {
			palette := &palettes[block.endpoint]
			shades := selectors[block.selector] >> (shift & 31)
			four := out[16*x : 16*x+16]
			le.PutUint64(four, uint64(palette[shades&3])|uint64(palette[shades>>2&3])<<32)
			le.PutUint64(four[8:], uint64(palette[shades>>4&3])|uint64(palette[shades>>6&3])<<32)
		}
		// The last block may lie across the edge of the image.
		for x := width &^ 3; x < width; x++ {
			block := colours[x/4]
			shade := selectors[block.selector] >> (shift + 2*uint(x%4)) & 3
			le.PutUint32(out[4*x:], palettes[block.endpoint][shade])
		}
		for x, block := range alphas {
			palette := &palettes[block.endpoint]
			shades := selectors[block.selector] >> (shift & 31)
			end := min(16*x+16, 4*width)
			for at := 16*x + 3; at < end; at += 4 {
				out[at] = uint8(palette[shades&3] >> 8) // green
				shades >>= 2
			}
		}
		out = out[4*width:]
	}
}
