package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// newBiases lists how each hint nudges the red, green and blue of a block's two halves.
func newBiases() (biases [32][2][3]int32) {
	for n := range int32(len(biases)) {
		nudge := [3]int32{n%3 - 1, n/3%3 - 1, n/9%3 - 1}
		biases[n] = [2][3]int32{nudge, nudge}
	}
	for n, halves := range map[int][2][3]int32{
		2: {{-1, 0, 0}}, 5: {{0, -1, 0}}, 6: {{0, 0, -1}}, 7: {{1, 0, 0}}, 11: {{0, 1, 0}}, 15: {{0, 0, 1}},
		18: {1: {-1, 0, 0}}, 19: {1: {0, -1, 0}}, 20: {1: {0, 0, -1}}, 21: {1: {1, 0, 0}}, 24: {1: {0, 1, 0}},
		8:  {1: {0, 0, 1}},
		10: {{-2, -2, -2}, {-2, -2, -2}}, 27: {{-1, -1, -1}}, 28: {{1, 1, 1}, {-1, -1, -1}},
		29: {1: {1, 1, 1}}, 30: {1: {-1, -1, -1}}, 31: {{1, 1, 1}},
	} {
		biases[n] = halves
	}
	return biases
}

// nudged keeps every hint distinct at the ends of the range.
func nudged(value, by, most int32) int32 {
	switch {
	case value == 0:
		return (by + 1) & 3
	case value == most:
		return most + by - 1
	case value+by < 0:
		return value - by
	}
	return value + by
}

func (b *block) solidETC1() uint64 {
	hints := b.first >> 37
	differential := hints & 1
	table := hints >> 1 & 7
	rank := uint16(hints >> 4 & 3)
	colour := hints>>6&31<<16 | hints>>11&31<<8 | hints>>16&31
	if differential == 1 {
		colour <<= 3
	} else {
		colour = colour & 0x0F0F0F * 0x11
	}
	return colour<<40 | table<<37 | table<<34 | differential<<33 | blockformat.ETC1Indices(-(rank>>1), -(rank&1))
}

// etc1 follows the block's hints. Unless the block is solid, it leaves its texels in the room given.
func (b *block) etc1(t *tables, texels *[64]byte) uint64 {
	if b.mode == nil {
		return b.solidETC1()
	}
	b.putTexels(texels[:], 16)
	hints := b.first >> (b.mode.hintsAt & 63)
	flipped := hints & 1
	differential := hints >> 1 & 1
	tables := [2]uint64{hints >> 2 & 7, hints >> 5 & 7}

	// Red, blue, green and alpha lie in lanes of 16 bits, so that one product gives luma.
	const lanes, lumaWeights = 0x00FF00FF00FF00FF, 54<<48 | 19<<32 | 183<<16
	var lumas [16]uint64
	var quarters [4]uint64
	for pair := range 8 {
		two := le.Uint64(texels[8*pair:])
		left := (two&0xFFFFFFFF | two&0xFFFFFFFF<<24) & lanes
		right := (two>>32 | two>>32<<24) & lanes
		lumas[2*pair] = left * lumaWeights >> 48
		lumas[2*pair+1] = right * lumaWeights >> 48
		quarters[pair>>2<<1|pair&1] += left + right
	}
	sums := [2]uint64{quarters[0] + quarters[2-flipped], quarters[3] + quarters[1+flipped]}

	word := tables[0]<<37 | tables[1]<<34 | differential<<33 | flipped<<32
	most := int32(15 + 16*differential)
	var bases [2][3]int32
	for c, lane := range [...]uint{0, 32, 16} {
		first := int32(uint32(int32(uint16(sums[0]>>lane))*most+1020) / 2040)
		second := int32(uint32(int32(uint16(sums[1]>>lane))*most+1020) / 2040)
		bias := &t.etcBias[hints>>8&31]
		if b.mode.hasBias {
			first = nudged(first, bias[0][c], most)
			second = nudged(second, bias[1][c], most)
		}
		stored := first<<4 | second
		bases[0][c], bases[1][c] = first*17, second*17
		if differential == 1 {
			second = first + min(max(second-first, -4), 3)
			stored = first<<3 | (second-first)&7
			bases[0][c] = first * 33 >> 2
			bases[1][c] = second * 33 >> 2
		}
		word |= uint64(stored) << (56 - 8*uint(c))
	}

	// Each texel is compared with its half's three borders at once, in lanes of 21 bits that gather a bit for each
	// texel.
	const each = 1<<42 | 1<<21 | 1
	borders := [2]uint64{borderLanes(&bases[0], tables[0]), borderLanes(&bases[1], tables[1])}
	var reached uint64
	for x := 3; x >= 0; x-- {
		upper := borders[uint64(x>>1)&^flipped&1]
		lower := borders[(uint64(x>>1)|flipped)&1]
		reached = reached<<4 | (lumas[12+x]*each+lower)>>17&(8*each) | (lumas[8+x]*each+lower)>>18&(4*each) |
			(lumas[4+x]*each+upper)>>19&(2*each) | (lumas[x]*each+upper)>>20&each
	}
	first := uint16(reached)
	second := uint16(reached >> 21)
	third := uint16(reached >> 42)
	return word | blockformat.ETC1Indices(second, first^second^third)
}

// borderLanes returns what carries a luma into bit 20 of each lane if it is at least halfway to the next of four
// colours.
func borderLanes(base *[3]int32, table uint64) uint64 {
	steps := &blockformat.Intensities[table&7]
	darker := func(by int32) int32 { return 54*max(base[0]+by, 0) + 183*max(base[1]+by, 0) + 19*max(base[2]+by, 0) }
	lighter := func(by int32) int32 {
		return 54*min(base[0]+by, 255) + 183*min(base[1]+by, 255) + 19*min(base[2]+by, 255)
	}
	y0 := darker(steps[0])
	y1 := darker(steps[1])
	y2 := lighter(steps[2])
	y3 := lighter(steps[3])
	return uint64(1<<20-(y0+y1+1)>>1) | uint64(1<<20-(y1+y2+1)>>1)<<21 | uint64(1<<20-(y2+y3+1)>>1)<<42
}

// eac follows etc1, which has decoded the texels.
func (b *block) eac(texels *[64]byte) uint64 {
	if b.mode == nil {
		return blockformat.FlatAlpha(uint8(b.solidColour() >> 24))
	} else if b.mode.channels == 3 {
		return blockformat.FlatAlpha(255)
	}
	least, most := int32(255), int32(0)
	for at := 3; at < len(texels); at += 4 {
		least = min(least, int32(texels[at]))
		most = max(most, int32(texels[at]))
	}
	if least == most {
		return blockformat.FlatAlpha(uint8(least))
	}
	hints := int32(b.first >> ((b.mode.choiceAt - 8) & 63))
	choice := blockformat.Centred(least, most, hints>>4&15, hints&15)
	values := choice.Values()
	var known [256]uint8 // a block has few distinct values; each index is kept plus 8
	var indices uint64
	for n := range 16 {
		alpha := texels[n&3<<4|n&12|3]
		if known[alpha] == 0 {
			index, _ := blockformat.Nearest(&values, int32(alpha))
			known[alpha] = uint8(index + 8)
		}
		indices = indices<<3 | uint64(known[alpha]&7)
	}
	return choice.Header() | indices
}
