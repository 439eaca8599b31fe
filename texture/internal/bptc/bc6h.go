package bptc

import (
	"strconv"
	"strings"
	"sync"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// field is some bits of a block that belong to one channel of one end.
type field struct {
	end, channel uint8
	count, at    uint8 // at is where the lowest of them goes
}

// floatMode is one mode of BC6H.
type floatMode struct {
	fields      []field
	subsets     uint
	endBits     uint    // of the first end
	otherBits   [3]uint // of each channel of the others
	transformed bool    // the others are offsets from the first
}

// floatModes is indexed by the mode's number. The reserved ones are nil.
var floatModes = sync.OnceValue(func() *[32]*floatMode {
	all := new([32]*floatMode)
	for number, layout := range layouts {
		all[number] = newFloatMode(layout)
	}
	return all
})

// newFloatMode works out a mode from its layout, which shows how many bits each end has.
func newFloatMode(layout string) *floatMode {
	m := &floatMode{subsets: 1}
	var widths [4][3]uint
	for text := range strings.FieldsSeq(layout) {
		for _, f := range parseField(text) {
			m.fields = append(m.fields, f)
			widths[f.end][f.channel] += uint(f.count)
		}
	}
	if widths[2][0] != 0 {
		m.subsets = 2
	}
	m.endBits = widths[0][0]
	m.otherBits = widths[1]
	m.transformed = m.otherBits[0] != m.endBits
	return m
}

// parseField returns one field, or one for each bit if they are in reverse order.
func parseField(text string) (fields []field) {
	f := field{channel: uint8(strings.IndexByte("rgb", text[0])), end: text[1] - '0'}
	from, to, isRange := strings.Cut(text[3:], "-")
	if !isRange {
		to = from
	}
	// The layouts are constants, which the tests use all of.
	last, _ := strconv.Atoi(from)
	first, _ := strconv.Atoi(to)
	if first <= last {
		f.at, f.count = uint8(first), uint8(last-first+1)
		return []field{f}
	}
	for at := first; at >= last; at-- {
		f.at = uint8(at)
		f.count = 1
		fields = append(fields, f)
	}
	return fields
}

// BC6H writes opaque R16G16B16A16_SFLOAT. A block of a reserved mode is black.
func BC6H(out []byte, pitch int, block []byte) { putFloats(out, pitch, block, false) }

// SignedBC6H is BC6H for the format that has negative values.
func SignedBC6H(out []byte, pitch int, block []byte) { putFloats(out, pitch, block, true) }

const halfOne = 0x3C00

func putFloats(out []byte, pitch int, block []byte, signed bool) {
	in := blockformat.BitsOf(block)
	number := in.Take(2)
	if number >= 2 {
		number |= in.Take(3) << 2
	}
	var ends [4][3]int32
	var weights [16]uint8
	partition := &undivided
	if m := floatModes()[number]; m != nil {
		m.readEnds(&ends, &in, signed)
		indexBits := uint(4)
		if m.subsets == 2 {
			partition = PartitionOf(2, uint(in.Take(5)))
			indexBits = 3
		}
		readWeights(&weights, &in, indexBits, m.subsets, partition)
	}
	for texel, weight := range weights {
		subset := (partition.Subsets[texel] - '0') % 2
		from, to := &ends[2*subset], &ends[2*subset+1]
		word := uint64(halfOne) << 48
		for channel := range 3 {
			mixed := (from[channel]*int32(64-weight) + to[channel]*int32(weight) + 32) >> 6
			word |= uint64(toHalf(mixed, signed)) << (16 * channel)
		}
		le.PutUint64(out[texel/4*pitch+texel%4*8:], word)
	}
}

// readEnds gives each end in 16 bits.
func (m *floatMode) readEnds(ends *[4][3]int32, in *blockformat.Bits, signed bool) {
	for _, f := range m.fields {
		ends[f.end][f.channel] |= int32(in.Take(uint(f.count))) << f.at
	}
	first := ends[0]
	for n := range 2 * m.subsets {
		for channel, value := range ends[n] {
			if n > 0 && m.transformed {
				value = first[channel] + blockformat.SignExtend(value, m.otherBits[channel])
				value &= 1<<m.endBits - 1
			}
			if signed {
				ends[n][channel] = unquantiseSigned(blockformat.SignExtend(value, m.endBits), m.endBits)
			} else {
				ends[n][channel] = unquantise(value, m.endBits)
			}
		}
	}
}

// unquantise takes the middle of the range that a value stands for, but keeps both ends of the scale.
func unquantise(value int32, width uint) int32 {
	switch {
	case width >= 15 || value == 0:
		return value
	case value == 1<<width-1:
		return 0xFFFF
	}
	return (value<<15 + 0x4000) >> (width - 1)
}

func unquantiseSigned(value int32, width uint) int32 {
	switch {
	case width >= 16 || value == 0:
		return value
	case value < 0:
		return -unquantiseSigned(-value, width)
	case value >= 1<<(width-1)-1:
		return 0x7FFF
	}
	return (value<<15 + 0x4000) >> (width - 1)
}

// toHalf scales a value so that the largest becomes the bits of the largest finite half.
func toHalf(value int32, signed bool) uint16 {
	switch {
	case !signed:
		return uint16(value * 31 >> 6)
	case value < 0:
		return uint16(-value*31>>5) | 0x8000
	}
	return uint16(value * 31 >> 5)
}
