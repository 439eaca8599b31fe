package astc

import (
	"cmp"
	"slices"
	"sync"
)

// The limits of a legal block; see "Illegal Encodings".
const (
	mostWeights                     = 64
	leastWeightBits, mostWeightBits = 24, 96
	mostValues                      = 18 // of the ends
	mostPartitions                  = 4
)

// tables are those that do not depend on the size of a block.
type tables struct {
	trits, quints [256][5]uint8
	weights       [2][8]*quantisation // by the precision bit and the range
	// colours gives the finest range in which some pairs of values fit some bits, or nil if none does.
	colours [mostValues/2 + 1][128]*quantisation
}

// weightRanges has the ranges from 2 to 7, at low precision and at high.
var weightRanges = [2][6]Range{
	{{Base: 1, LowBits: 1}, {Base: 3}, {Base: 1, LowBits: 2}, {Base: 5}, {Base: 3, LowBits: 1}, {Base: 1, LowBits: 3}},
	{
		{Base: 5, LowBits: 1}, {Base: 3, LowBits: 2}, {Base: 1, LowBits: 4},
		{Base: 5, LowBits: 2}, {Base: 3, LowBits: 3}, {Base: 1, LowBits: 5},
	},
}

var sharedTables = sync.OnceValue(func() *tables {
	t := new(tables)
	for code := range t.trits {
		t.trits[code] = Trits(uint8(code))
		t.quints[code] = Quints(uint8(code))
	}
	for precision, ranges := range weightRanges {
		for n, r := range ranges {
			t.weights[precision][2+n] = t.newQuantisation(r, UnquantiseWeight)
		}
	}
	// Each range takes the place of the coarser ones, wherever it fits.
	for _, r := range colourRanges() {
		q := t.newQuantisation(r, UnquantiseColour)
		for pairs := range t.colours {
			for bits := r.bitsFor(2 * pairs); bits < len(t.colours[pairs]); bits++ {
				t.colours[pairs][bits] = q
			}
		}
	}
	return t
})

// colourRanges lists those with from 6 to 256 values, in rising order.
func colourRanges() (ranges []Range) {
	for _, base := range []int{1, 3, 5} {
		for lowBits := 0; base<<lowBits <= 256; lowBits++ {
			if base<<lowBits >= 6 {
				ranges = append(ranges, Range{Base: base, LowBits: lowBits})
			}
		}
	}
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Base<<a.LowBits, b.Base<<b.LowBits) })
	return ranges
}

// grid is the size of a block's grid of weights.
type grid struct{ width, height int }

// blockMode is what the first 11 bits of a block say of its weights.
type blockMode struct {
	grid
	planes       int
	count, bits  int // of the weights of all planes
	quantisation *quantisation
	infill       []tap // for each texel
}

// gridOf follows the table "2D block mode layout". It returns the range too, and an empty grid for a reserved mode.
func gridOf(mode int) (g grid, weightRange int) {
	a, b := mode>>5&3, mode>>7&3
	if mode&3 != 0 {
		weightRange = mode&3<<1 | mode>>4&1
		switch layout := mode >> 2 & 3; {
		case layout == 0:
			g = grid{width: b + 4, height: a + 2}
		case layout == 1:
			g = grid{width: b + 8, height: a + 2}
		case layout == 2:
			g = grid{width: a + 2, height: b + 8}
		case b < 2:
			g = grid{width: a + 2, height: b + 6}
		default:
			g = grid{width: b, height: a + 2}
		}
		return g, weightRange
	}
	weightRange = mode>>2&3<<1 | mode>>4&1
	switch {
	case weightRange < 2:
	case b == 0:
		g = grid{width: 12, height: a + 2}
	case b == 1:
		g = grid{width: a + 2, height: 12}
	case b == 2:
		g = grid{width: a + 6, height: mode>>9 + 6}
	case a == 0:
		g = grid{width: 6, height: 10}
	case a == 1:
		g = grid{width: 10, height: 6}
	}
	return g, weightRange
}

// newBlockMode returns nil for a mode that is illegal in blocks of a size.
func newBlockMode(mode int, footprint grid) *blockMode {
	g, weightRange := gridOf(mode)
	if g.width == 0 || g.width > footprint.width || g.height > footprint.height {
		return nil
	}
	precision := mode >> 9 & 1
	planes := 1 + mode>>10
	if mode&0x183 == 0x100 { // this layout uses those two bits for its height
		precision, planes = 0, 1
	}
	m := &blockMode{grid: g, planes: planes, count: g.width * g.height * planes}
	m.quantisation = sharedTables().weights[precision][weightRange]
	m.bits = m.quantisation.bitsFor(m.count)
	if m.count > mostWeights || m.bits < leastWeightBits || m.bits > mostWeightBits {
		return nil
	}
	return m
}

// tap says how a texel's weight is made from the four of the grid that lie around it. The shares are sixteenths.
type tap struct {
	first                                      uint8 // the one at the top left
	topLeft, topRight, bottomLeft, bottomRight uint8
}

// infillOf follows "Weight Infill".
func infillOf(g, footprint grid) []tap {
	// place returns where a texel lies in the grid, in sixteenths.
	place := func(at, texels, weights int) int {
		scale := (1024 + texels/2) / (texels - 1)
		return (scale*at*(weights-1) + 32) >> 6
	}
	taps := make([]tap, 0, footprint.width*footprint.height)
	for y := range footprint.height {
		for x := range footprint.width {
			across := place(x, footprint.width, g.width)
			down := place(y, footprint.height, g.height)
			right, below := across%16, down%16
			both := (right*below + 8) >> 4
			taps = append(taps, tap{
				first:       uint8(down/16*g.width + across/16),
				topLeft:     uint8(16 - right - below + both),
				topRight:    uint8(right - both),
				bottomLeft:  uint8(below - both),
				bottomRight: uint8(both),
			})
		}
	}
	return taps
}
