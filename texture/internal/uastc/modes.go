package uastc

import (
	"strings"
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
	bc7            uint8
	partitions     []partition

	// The rest follows from those.
	subsets, values                  uint8 // values counts the ends of all channels and subsets
	hintsAt, choiceAt, digitsAt      uint8 // the choice is of a partition, or of the second plane's channel
	lowsAt, weightsAt, partitionMask uint8
	hasBias                          bool
	digitBits, groupSize, groupBits  uint8
	digits                           *digitCode
	unquantised                      [256]uint8 // by digit and low bits
	weights                          [32]uint8  // from 0 to 64
	spreader                         spreader
	shapes                           []shape
	lowPairs, digitPairs, astcHeader uint64 // the masks cover the first of each pair of ends in subset 0
}

const solidMode, solidCode = 8, 0x17

func modeTable() [19]mode {
	return [...]mode{
		{code: 0x01, codeBits: 4, channels: 3, base: 3, lowBits: 6, weightBits: 4, planes: 1, bc7: 6},
		{
			code:       0x35,
			codeBits:   6,
			channels:   3,
			base:       1,
			lowBits:    8,
			weightBits: 2,
			planes:     1,
			bc7:        3,
			partitions: doubled,
		},
		{
			code:       0x1D,
			codeBits:   5,
			channels:   3,
			base:       1,
			lowBits:    4,
			weightBits: 3,
			planes:     1,
			bc7:        1,
			partitions: twoSubsets,
		},
		{
			code:       0x03,
			codeBits:   5,
			channels:   3,
			base:       3,
			lowBits:    2,
			weightBits: 2,
			planes:     1,
			bc7:        2,
			partitions: threeSubsets,
		},
		{
			code:       0x13,
			codeBits:   5,
			channels:   3,
			base:       5,
			lowBits:    3,
			weightBits: 2,
			planes:     1,
			bc7:        3,
			partitions: twoSubsets,
		},
		{code: 0x0B, codeBits: 5, channels: 3, base: 1, lowBits: 8, weightBits: 3, planes: 1, bc7: 6},
		{code: 0x1B, codeBits: 5, channels: 3, base: 5, lowBits: 5, weightBits: 2, planes: 2, bc7: 5},
		{
			code:       0x07,
			codeBits:   5,
			channels:   3,
			base:       5,
			lowBits:    3,
			weightBits: 2,
			planes:     1,
			bc7:        2,
			partitions: twoOfThree,
		},
		solidMode: {},
		{
			code:       0x0F,
			codeBits:   5,
			channels:   4,
			base:       1,
			lowBits:    4,
			weightBits: 2,
			planes:     1,
			bc7:        7,
			partitions: twoSubsets,
		},
		{code: 0x02, codeBits: 3, channels: 4, base: 3, lowBits: 4, weightBits: 4, planes: 1, bc7: 6},
		{code: 0x00, codeBits: 2, channels: 4, base: 3, lowBits: 4, weightBits: 2, planes: 2, bc7: 5},
		{code: 0x06, codeBits: 3, channels: 4, base: 3, lowBits: 6, weightBits: 3, planes: 1, bc7: 6},
		{code: 0x1F, codeBits: 5, channels: 4, base: 1, lowBits: 8, weightBits: 1, planes: 2, bc7: 5},
		{code: 0x0D, codeBits: 5, channels: 4, base: 1, lowBits: 8, weightBits: 2, planes: 1, bc7: 6},
		{code: 0x05, codeBits: 7, channels: 2, base: 1, lowBits: 8, weightBits: 4, planes: 1, bc7: 6},
		{
			code:       0x15,
			codeBits:   6,
			channels:   2,
			base:       1,
			lowBits:    8,
			weightBits: 2,
			planes:     1,
			bc7:        7,
			partitions: twoSubsets,
		},
		{code: 0x25, codeBits: 6, channels: 2, base: 1, lowBits: 8, weightBits: 2, planes: 2, bc7: 5},
		{code: 0x09, codeBits: 4, channels: 3, base: 1, lowBits: 5, weightBits: 5, planes: 1, bc7: 6},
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
		m := &modes[n]
		if n != solidMode {
			m.digits = codes[m.base]
			m.derive()
			for first := int(m.code); first < len(t.modes); first += 1 << m.codeBits {
				t.modes[first] = m
			}
		}
	}
	t.bc7Ends = newBC7Ends()
	t.etcBias = newBiases()
	return t
})

func (m *mode) derive() {
	if m.partitions == nil {
		m.partitions = undivided
	}
	m.subsets = 1 + uint8(strings.Count(m.partitions[0].order, "2"))
	if strings.Contains(m.partitions[0].order, "1") {
		m.subsets++
	}
	m.values = 2 * m.channels * m.subsets

	// The three modes with the shortest codes have no room for a second hint for BC1, or for ETC1's bias.
	m.hasBias = m.codeBits > 3
	m.hintsAt = m.codeBits + 1
	m.choiceAt = m.hintsAt + 8
	if m.hasBias {
		m.hintsAt, m.choiceAt = m.hintsAt+1, m.choiceAt+6
	}
	if m.channels != 3 {
		m.choiceAt += 8
	}
	m.digitsAt = m.choiceAt
	switch {
	case m.subsets > 1:
		m.digitsAt += 7 - m.subsets
		m.partitionMask = 1<<(7-m.subsets) - 1
	case m.planes == 2 && m.channels > 2:
		m.digitsAt += 2
	}
	m.lowsAt = m.digitsAt
	if m.digits != nil {
		m.digitBits = m.digits.bits
		m.groupSize = m.digits.groupSize
		m.groupBits = m.digits.groupBits
		m.lowsAt += (m.values*m.groupBits + m.groupSize - 1) / m.groupSize
	}
	m.weightsAt = m.lowsAt + m.values*m.lowBits

	for value := range int(m.base) << m.lowBits {
		m.unquantised[value] = astc.UnquantiseColour(astc.Range{Base: int(m.base), LowBits: int(m.lowBits)}, value)
	}
	for weight := range 1 << m.weightBits {
		m.weights[weight] = astc.UnquantiseWeight(astc.Range{Base: 1, LowBits: int(m.weightBits)}, weight)
	}
	for pair := range m.channels {
		m.lowPairs |= (1<<m.lowBits - 1) << (2 * pair * m.lowBits)
		m.digitPairs |= (1<<m.digitBits - 1) << (2 * pair * m.digitBits)
	}
	m.spreader, m.astcHeader = newSpreader(m.weightBits*m.planes), m.blockMode()
	for _, p := range m.partitions {
		m.shapes = append(m.shapes, m.shapeOf(p))
	}
}

func (m *mode) shapeOf(p partition) shape {
	inBC7 := bptc.PartitionOf(uint(len(p.order)), uint(p.bc7))
	s := shape{partition: p, anchors: inBC7.Anchors}
	gaps := 0
	stride := uint(m.weightBits * m.planes)
	for texel := range uint(16) {
		bc7Subset := inBC7.Subsets[texel] - '0'
		subset := p.order[bc7Subset] - '0'
		for plane := uint(1); s.masks[subset] == 0 && plane <= uint(m.planes); plane++ { // the subset's first texel
			s.gaps[gaps], gaps = ^uint64(0)<<(texel*stride+plane*uint(m.weightBits)-1), gaps+1
		}
		s.palette[texel/8] |= uint64(subset) << m.weightBits << (texel % 8 * 8)
		s.masks[subset] |= (1<<stride - 1) << (texel * stride)
		s.bc7Masks[bc7Subset] |= (1<<stride - 1) << (texel * stride)
	}
	return s
}

// spreader moves eight fields of one width into a byte each, halving the groups three times.
type spreader struct {
	masks  [3]uint64
	shifts [3]uint8
}

func newSpreader(width uint8) (s spreader) {
	for step := range 3 {
		half := uint8(4) >> step
		for at := uint8(0); at < 64; at += 16 * half {
			s.masks[step] |= (1<<(half*width) - 1) << at
		}
		s.shifts[step] = half * (8 - width)
	}
	return s
}

// spread takes nothing but the eight fields.
func (s *spreader) spread(fields uint64) uint64 {
	fields = fields&s.masks[0] | fields&^s.masks[0]<<(s.shifts[0]&63)
	fields = fields&s.masks[1] | fields&^s.masks[1]<<(s.shifts[1]&63)
	return fields&s.masks[2] | fields&^s.masks[2]<<(s.shifts[2]&63)
}
