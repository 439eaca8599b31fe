package uastc

import (
	"slices"
	"sync"

	"github.com/vkhic/vkhic/texture/internal/astc"
	"github.com/vkhic/vkhic/texture/internal/bptc"
)

// mode is the layout of one kind of block.
type mode struct {
	code, codeBits uint8
	channels       uint8 // 2 for luminance and alpha
	base           uint8 // of the digit above each endpoint's low bits: 3, 5, or 1 for none
	lowBits        uint8
	weightBits     uint8
	planes         uint8
	bc7            uint8 // the mode that it becomes there
	partitions     []partition

	// The rest follows from those.
	subsets uint8
	values  uint8 // the ends of all channels and subsets

	// Where the fields start.
	hintsAt   uint8 // those for ETC1
	choiceAt  uint8 // of a partition, or of the second plane's channel
	digitsAt  uint8
	lowsAt    uint8
	weightsAt uint8

	partitionMask uint8
	hasBias       bool // among the hints for ETC1

	digitBits, groupSize, groupBits uint8 // as in digits, or 0 if that is nil
	digits                          *digitCode

	unquantised [256]uint8 // by digit and low bits
	weights     [32]uint8  // from 0 to 64
	spreader    spreader
	shapes      []shape

	lowPairs, digitPairs uint64 // masks of the first of each pair of ends in subset 0
	astcHeader           uint64
}

// The bits of the hints for each target.
const (
	bc1HintBits  = 1 // for each of one or two
	etc1HintBits = 8
	biasHintBits = 5
	eacHintBits  = 8
)

const solidMode, solidCode = 8, 0x17

// modeTable lists the modes by their numbers in the specification.
func modeTable() [19]mode {
	return [...]mode{
		0: {code: 0x01, codeBits: 4, channels: 3, base: 3, lowBits: 6, weightBits: 4, planes: 1, bc7: 6},
		1: {
			code: 0x35, codeBits: 6, channels: 3, base: 1, lowBits: 8, weightBits: 2, planes: 1, bc7: 3,
			partitions: doubled,
		},
		2: {
			code: 0x1D, codeBits: 5, channels: 3, base: 1, lowBits: 4, weightBits: 3, planes: 1, bc7: 1,
			partitions: twoSubsets,
		},
		3: {
			code: 0x03, codeBits: 5, channels: 3, base: 3, lowBits: 2, weightBits: 2, planes: 1, bc7: 2,
			partitions: threeSubsets,
		},
		4: {
			code: 0x13, codeBits: 5, channels: 3, base: 5, lowBits: 3, weightBits: 2, planes: 1, bc7: 3,
			partitions: twoSubsets,
		},
		5: {code: 0x0B, codeBits: 5, channels: 3, base: 1, lowBits: 8, weightBits: 3, planes: 1, bc7: 6},
		6: {code: 0x1B, codeBits: 5, channels: 3, base: 5, lowBits: 5, weightBits: 2, planes: 2, bc7: 5},
		7: {
			code: 0x07, codeBits: 5, channels: 3, base: 5, lowBits: 3, weightBits: 2, planes: 1, bc7: 2,
			partitions: twoOfThree,
		},
		solidMode: {},
		9: {
			code: 0x0F, codeBits: 5, channels: 4, base: 1, lowBits: 4, weightBits: 2, planes: 1, bc7: 7,
			partitions: twoSubsets,
		},
		10: {code: 0x02, codeBits: 3, channels: 4, base: 3, lowBits: 4, weightBits: 4, planes: 1, bc7: 6},
		11: {code: 0x00, codeBits: 2, channels: 4, base: 3, lowBits: 4, weightBits: 2, planes: 2, bc7: 5},
		12: {code: 0x06, codeBits: 3, channels: 4, base: 3, lowBits: 6, weightBits: 3, planes: 1, bc7: 6},
		13: {code: 0x1F, codeBits: 5, channels: 4, base: 1, lowBits: 8, weightBits: 1, planes: 2, bc7: 5},
		14: {code: 0x0D, codeBits: 5, channels: 4, base: 1, lowBits: 8, weightBits: 2, planes: 1, bc7: 6},
		15: {code: 0x05, codeBits: 7, channels: 2, base: 1, lowBits: 8, weightBits: 4, planes: 1, bc7: 6},
		16: {
			code: 0x15, codeBits: 6, channels: 2, base: 1, lowBits: 8, weightBits: 2, planes: 1, bc7: 7,
			partitions: twoSubsets,
		},
		17: {code: 0x25, codeBits: 6, channels: 2, base: 1, lowBits: 8, weightBits: 2, planes: 2, bc7: 5},
		18: {code: 0x09, codeBits: 4, channels: 3, base: 1, lowBits: 5, weightBits: 5, planes: 1, bc7: 6},
	}
}

// shape is a partition as one mode needs it.
type shape struct {
	partition
	anchors         [3]uint8  // the texel of each BC7 subset whose weight lacks its top bit
	gaps            [3]uint64 // the bits of the weights from each anchor's missing bit upwards
	palette         [2]uint64 // a byte for each texel: where its subset's colours start
	masks, bc7Masks [3]uint64 // the bits of each subset's weights
}

type tables struct {
	modes   [128]*mode // by a block's first bits; nil if it is solid or invalid
	bc7Ends [8]*bc7Ends
	etcBias [32][2][3]int32
}

var allTables = sync.OnceValue(func() *tables {
	t := new(tables)
	modes := modeTable()
	codes := map[uint8]*digitCode{3: newDigitCode(3), 5: newDigitCode(5)}
	for n := range modes {
		if n == solidMode {
			continue
		}
		m := &modes[n]
		m.digits = codes[m.base]
		m.derive()
		// A code has up to 7 bits. A shorter one gets an entry for all that can follow it.
		for first := int(m.code); first < len(t.modes); first += 1 << m.codeBits {
			t.modes[first] = m
		}
	}
	t.bc7Ends = newBC7Ends()
	t.etcBias = newBiases()
	return t
})

// derive fills in all that the table of modes leaves out.
func (m *mode) derive() {
	if m.partitions == nil {
		m.partitions = undivided
	}
	// An order names each of UASTC's subsets at least once.
	highest := slices.Max([]byte(m.partitions[0].order))
	m.subsets = highest - '0' + 1
	m.values = 2 * m.channels * m.subsets
	m.placeFields()

	endRange := astc.Range{Base: int(m.base), LowBits: int(m.lowBits)}
	for value := range endRange.Base << endRange.LowBits {
		m.unquantised[value] = astc.UnquantiseColour(endRange, value)
	}
	weightRange := astc.Range{Base: 1, LowBits: int(m.weightBits)}
	for weight := range 1 << m.weightBits {
		m.weights[weight] = astc.UnquantiseWeight(weightRange, weight)
	}
	for pair := range m.channels {
		m.lowPairs |= (1<<m.lowBits - 1) << (2 * pair * m.lowBits)
		m.digitPairs |= (1<<m.digitBits - 1) << (2 * pair * m.digitBits)
	}
	m.spreader = newSpreader(m.weightBits * m.planes)
	m.astcHeader = m.newASTCHeader()
	for _, p := range m.partitions {
		m.shapes = append(m.shapes, m.shapeOf(p))
	}
}

// placeFields goes through a block from its lowest bit.
func (m *mode) placeFields() {
	// The three modes with the shortest codes have no room for a second hint for BC1, or for ETC1's bias.
	m.hasBias = m.codeBits > 3
	at := m.codeBits + bc1HintBits
	if m.hasBias {
		at += bc1HintBits
	}

	m.hintsAt = at
	at += etc1HintBits
	if m.hasBias {
		at += biasHintBits
	}
	if m.channels != 3 {
		at += eacHintBits
	}

	m.choiceAt = at
	switch {
	case m.subsets > 1:
		partitionBits := 7 - m.subsets // 5 for two subsets, and 4 for three
		m.partitionMask = 1<<partitionBits - 1
		at += partitionBits
	case m.planes == 2 && m.channels > 2:
		at += 2
	}

	m.digitsAt = at
	if m.digits != nil {
		m.digitBits = m.digits.bits
		m.groupSize = m.digits.groupSize
		m.groupBits = m.digits.groupBits
		// A short last group takes only its share of a group's bits, rounded up.
		at += (m.values*m.groupBits + m.groupSize - 1) / m.groupSize
	}
	m.lowsAt = at
	m.weightsAt = at + m.values*m.lowBits
}

func (m *mode) shapeOf(p partition) shape {
	inBC7 := bptc.PartitionOf(uint(len(p.order)), uint(p.bc7))
	s := shape{partition: p, anchors: inBC7.Anchors}
	gaps := 0
	stride := uint(m.weightBits * m.planes)
	for texel := range uint(16) {
		bc7Subset := inBC7.Subsets[texel] - '0'
		subset := p.order[bc7Subset] - '0'
		at := texel * stride

		// UASTC's anchor is a subset's first texel, in each plane. BC7 has its own table of them.
		if isAnchor := s.masks[subset] == 0; isAnchor {
			for plane := range uint(m.planes) {
				topBit := at + (plane+1)*uint(m.weightBits) - 1
				s.gaps[gaps] = ^uint64(0) << topBit
				gaps++
			}
		}
		firstColour := uint64(subset) << m.weightBits
		s.palette[texel/8] |= firstColour << (texel % 8 * 8)
		own := (uint64(1)<<stride - 1) << at
		s.masks[subset] |= own
		s.bc7Masks[bc7Subset] |= own
	}
	return s
}
