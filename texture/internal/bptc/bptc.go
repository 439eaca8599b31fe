// Package bptc decodes BC6H and BC7, as the Khronos Data Format Specification describes them under BPTC. Each function
// writes the 4x4 texels of a block, in rows that are pitch bytes apart.
package bptc

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

var le = binary.LittleEndian

// weightsOf gives the weight of each index of 2, 3 or 4 bits.
var weightsOf = [5][16]uint8{
	2: {0, 21, 43, 64},
	3: {0, 9, 18, 27, 37, 46, 55, 64},
	4: {0, 4, 9, 13, 17, 21, 26, 30, 34, 38, 43, 47, 51, 55, 60, 64},
}

// readWeights reads an index for each texel.
func readWeights(weights *[16]uint8, in *blockformat.Bits, indexBits, subsets uint, p *Partition) {
	indices := in.Take(16*indexBits - subsets)
	// Each anchor lacks its top bit, which is 0. Those are put back from the lowest up.
	anchors := p.Anchors
	if subsets == 3 && anchors[1] > anchors[2] {
		anchors[1], anchors[2] = anchors[2], anchors[1]
	}
	for _, anchor := range anchors[:subsets] {
		missing := (uint(anchor)+1)*indexBits - 1
		below := uint64(1)<<missing - 1
		indices = indices&below | indices&^below<<1
	}
	table := &weightsOf[indexBits]
	mask := uint64(1)<<indexBits - 1
	for texel := range weights {
		weights[texel] = table[indices&mask&15]
		indices >>= indexBits & 7
	}
}
