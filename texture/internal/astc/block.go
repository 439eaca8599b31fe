package astc

import (
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

const mostTexels = 12 * 12

// block is a block taken apart, with all that each texel needs.
type block struct {
	partitions int
	ends       [mostPartitions]ends
	partition  [mostTexels]uint8
	weights    [2][mostTexels]uint8 // of each plane
	dualPlane  bool
	ownChannel uint // the one that takes the second plane
}

// unpack reports whether a block that is not a void extent is legal; see "Block Layout".
func (b *block) unpack(f *Footprint, all blockformat.Bits) bool {
	header := all
	m := f.modes[header.Take(11)]
	b.partitions = 1 + int(header.Take(2))
	if m == nil || m.planes == 2 && b.partitions == mostPartitions {
		return false
	}
	// The ends fill what is left between the header and the fields that lie below the weights.
	start := 17
	end := 128 - m.bits
	fromBelowWeights := func(count int) uint {
		end -= count
		return uint(all.Field(uint(end), uint(count)).Low)
	}
	var endModes [mostPartitions]uint
	var seed uint32
	if b.partitions == 1 {
		endModes[0] = uint(header.Take(4))
	} else {
		start = 29
		seed = uint32(header.Take(10))
		field := uint(header.Take(6))
		if field&3 != 0 {
			field |= fromBelowWeights(3*b.partitions-4) << 6
		}
		endModes = endModesOf(field, b.partitions)
	}
	b.dualPlane = m.planes == 2
	if b.dualPlane {
		b.ownChannel = fromBelowWeights(2)
	}
	if end < start || !b.readEnds(f.tables, endModes[:b.partitions], all, start, end) {
		return false
	}
	b.readWeights(m, all)
	if b.partitions > 1 {
		f.divide(&b.partition, seed, b.partitions)
	}
	return true
}

// endModesOf reads the modes of several partitions. They share one, or else lie in two neighbouring classes of four.
func endModesOf(field uint, partitions int) (modes [mostPartitions]uint) {
	selector, rest := field&3, field>>2
	for n := range partitions {
		if selector == 0 {
			modes[n] = rest
			continue
		}
		class := selector - 1 + rest>>n&1
		modes[n] = class<<2 | rest>>(partitions+2*n)&3
	}
	return modes
}

// pairsOf returns how many pairs of values a mode takes.
func pairsOf(endMode uint) int { return int(endMode>>2) + 1 }

func (b *block) readEnds(t *tables, modes []uint, all blockformat.Bits, start, end int) bool {
	pairs := 0
	for _, mode := range modes {
		pairs += pairsOf(mode)
	}
	if 2*pairs > mostValues {
		return false
	}
	q := t.colours[pairs][end-start]
	if q == nil {
		return false
	}
	var values [mostValues + 8]uint8 // with room to take eight from any place
	q.read(values[:], 2*pairs, all.Field(uint(start), uint(q.bitsFor(2*pairs))))
	rest := values[:]
	for n, mode := range modes {
		b.ends[n].decode(mode, (*[8]uint8)(rest))
		rest = rest[2*pairsOf(mode):]
	}
	return true
}

// readWeights gives each texel its own. They are stored from the top of the block downwards, with the planes in turn.
func (b *block) readWeights(m *blockMode, all blockformat.Bits) {
	reversed := blockformat.Bits{Low: bits.Reverse64(all.High), High: bits.Reverse64(all.Low)}
	// A tap on the grid's edge reaches past it, with a share of 0. Any index of a byte is in range.
	var stored [256]uint8
	m.quantisation.read(stored[:m.count+groupSlack], m.count, reversed.Field(0, uint(m.bits)))
	right, below := uint8(m.planes), uint8(m.planes*m.width)
	for plane := range right {
		weights := b.weights[plane][:len(m.infill)]
		for texel, t := range m.infill {
			at := t.first*right + plane
			top := uint(stored[at])*uint(t.topLeft) + uint(stored[at+right])*uint(t.topRight)
			bottom := uint(stored[at+below])*uint(t.bottomLeft) + uint(stored[at+below+right])*uint(t.bottomRight)
			weights[texel] = uint8((top + bottom + 8) >> 4)
		}
	}
}
