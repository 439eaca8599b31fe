package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// newBiases lists how each hint nudges the red, green and blue of a block's two halves.
func newBiases() (biases [32][2][3]int32) {
	// Most hints nudge both halves alike, by their own digits in base 3.
	for n := range int32(len(biases)) {
		nudge := [3]int32{n%3 - 1, n/3%3 - 1, n/9%3 - 1}
		biases[n] = [2][3]int32{nudge, nudge}
	}
	exceptions := map[int][2][3]int32{
		// One channel of the first half.
		2: {0: {-1, 0, 0}}, 5: {0: {0, -1, 0}}, 6: {0: {0, 0, -1}},
		7: {0: {1, 0, 0}}, 11: {0: {0, 1, 0}}, 15: {0: {0, 0, 1}},
		// One channel of the second.
		18: {1: {-1, 0, 0}}, 19: {1: {0, -1, 0}}, 20: {1: {0, 0, -1}},
		21: {1: {1, 0, 0}}, 24: {1: {0, 1, 0}}, 8: {1: {0, 0, 1}},
		// All channels of one half, or of both.
		27: {0: {-1, -1, -1}}, 31: {0: {1, 1, 1}}, 30: {1: {-1, -1, -1}}, 29: {1: {1, 1, 1}},
		10: {{-2, -2, -2}, {-2, -2, -2}}, 28: {{1, 1, 1}, {-1, -1, -1}},
	}
	for n, halves := range exceptions {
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

// solidETC1 only copies the hints, which give both halves one base and one table, and every texel one rank.
func (b *block) solidETC1() uint64 {
	differential := b.first >> solidDifferentialAt & 1
	table := b.first >> solidTableAt & 7
	rank := uint16(b.first >> solidRankAt & 3)
	red := b.first >> solidRedAt & 31
	green := b.first >> solidGreenAt & 31
	blue := b.first >> solidBlueAt & 31

	colour := red<<16 | green<<8 | blue
	if differential == 1 {
		colour <<= 3 // above a difference of 0
	} else {
		colour = (colour & 0x0F0F0F) * 0x11 // 4 bits for each half
	}
	// Negating a bit copies it to all sixteen texels.
	indices := blockformat.ETC1Indices(-(rank >> 1), -(rank & 1))
	return colour<<blockformat.ETC1ColoursAt | blockformat.ETC1Control(table, table, differential, 0) | indices
}

// A luma is the sum of red, green and blue times these, which add up to 256.
const redLuma, greenLuma, blueLuma = 54, 183, 19

// inLanes spreads an RGBA8 texel over lanes, in the order red, blue, green and alpha.
func inLanes(texel uint32) uint64 { return (uint64(texel) | uint64(texel)<<24) & lowBytes }

// lumaOf takes a texel in lanes. In the product, the top lane sums each channel times the factor from the opposite
// lane, and no lower one overflows.
func lumaOf(texel uint64) uint64 { return texel * (redLuma<<48 | blueLuma<<32 | greenLuma<<16) >> 48 }

// etc1 follows the block's hints. Unless the block is solid, it leaves its texels in the room given.
//
// ETC1 divides a block into halves, left and right or, if flipped, upper and lower. Each has a base colour and a table,
// which make four colours. The hints give all but the bases, which are the halves' averages, and each texel's choice.
func (b *block) etc1(t *tables, texels *[64]byte) uint64 {
	if b.mode == nil {
		return b.solidETC1()
	}
	b.putTexels(texels[:], 16)
	hints := b.first >> (b.mode.hintsAt & 63)
	flipped := hints & 1
	differential := hints >> 1 & 1
	intensities := [2]uint64{hints >> 2 & 7, hints >> 5 & 7}
	bias := &t.etcBias[hints>>8&31] // if the mode has one

	var lumas [16]uint64
	var quarters [4]uint64 // the sums, in lanes, of the upper left, upper right, lower left and lower right
	for pair := range 8 {
		two := le.Uint64(texels[8*pair:])
		left, right := inLanes(uint32(two)), inLanes(uint32(two>>32))
		lumas[2*pair] = lumaOf(left)
		lumas[2*pair+1] = lumaOf(right)
		isLower, isRight := pair>>2, pair&1
		quarters[isLower<<1|isRight] += left + right
	}
	sums := [2]uint64{quarters[0] + quarters[2-flipped], quarters[3] + quarters[1+flipped]}

	// The bases have 4 bits a channel each, or the first has 5 and the second is a difference of 3 bits from it.
	word := blockformat.ETC1Control(intensities[0], intensities[1], differential, flipped)
	most := int32(15 + 16*differential)
	var bases [2][3]int32 // widened to 8 bits, as a decoder does
	for c, lane := range [...]uint{0, 32, 16} {
		first := meanOfEight(uint16(sums[0]>>lane), most)
		second := meanOfEight(uint16(sums[1]>>lane), most)
		if b.mode.hasBias {
			first = nudged(first, bias[0][c], most)
			second = nudged(second, bias[1][c], most)
		}
		stored := first<<4 | second
		bases[0][c], bases[1][c] = first*17, second*17
		if differential == 1 {
			difference := min(max(second-first, -4), 3)
			second = first + difference
			stored = first<<3 | difference&7
			bases[0][c], bases[1][c] = first*33>>2, second*33>>2
		}
		word |= uint64(stored) << (56 - 8*uint(c))
	}

	// A texel takes the colour that is nearest in luma, so its rank is how many of three borders it reaches. The
	// answers for each border gather in a lane, column by column as ETC1 has them.
	borders := [2]uint64{borderLanes(&bases[0], intensities[0]), borderLanes(&bases[1], intensities[1])}
	var reached uint64
	for x := 3; x >= 0; x-- {
		isRight := uint64(x >> 1)
		upper := borders[(isRight&^flipped)&1]
		lower := borders[(isRight|flipped)&1]
		reached <<= 4
		reached |= reaches(lumas[12+x], lower, 3) | reaches(lumas[8+x], lower, 2)
		reached |= reaches(lumas[4+x], upper, 1) | reaches(lumas[x], upper, 0)
	}
	first := uint16(reached)
	second := uint16(reached >> borderBits)
	third := uint16(reached >> (2 * borderBits))

	// The borders rise, so a rank is 2 or more if it reaches the second, and odd if it reaches one or all.
	return word | blockformat.ETC1Indices(second, first^second^third)
}

// meanOfEight takes the sum of eight bytes, and returns their rounded mean on a scale from 0 to most.
func meanOfEight(sum uint16, most int32) int32 {
	const fullSum = 8 * 255
	return int32((uint32(sum)*uint32(most) + fullSum/2) / fullSum)
}

// A luma is compared with three borders at once, in lanes of 21 bits. A lane holds the value of its top bit less its
// border, so adding a luma that reaches the border sets that bit.
const (
	borderBits = 21
	borderTop  = borderBits - 1
	eachBorder = 1<<(2*borderBits) | 1<<borderBits | 1
)

// borderLanes returns the borders that lie halfway between the four colours of a base and a table.
func borderLanes(base *[3]int32, table uint64) uint64 {
	darker := func(by int32) int32 {
		return redLuma*max(base[0]+by, 0) + greenLuma*max(base[1]+by, 0) + blueLuma*max(base[2]+by, 0)
	}
	lighter := func(by int32) int32 {
		return redLuma*min(base[0]+by, 255) + greenLuma*min(base[1]+by, 255) + blueLuma*min(base[2]+by, 255)
	}
	between := func(below, above int32) uint64 { return uint64(1<<borderTop - (below+above+1)>>1) }

	steps := &blockformat.Intensities[table&7]
	darkest, dark := darker(steps[0]), darker(steps[1])
	light, lightest := lighter(steps[2]), lighter(steps[3])
	return between(darkest, dark) | between(dark, light)<<borderBits | between(light, lightest)<<(2*borderBits)
}

// reaches sets one bit, at a place from 0 to 20, in the lane of each border that a luma reaches.
func reaches(luma, borders uint64, place uint) uint64 {
	sums := luma*eachBorder + borders
	return sums >> (borderTop - place) & (eachBorder << place)
}

// eac follows etc1, which has decoded the texels.
func (b *block) eac(texels *[64]byte) uint64 {
	if b.mode == nil {
		return blockformat.FlatAlpha(uint8(b.solidColour() >> 24))
	}
	if b.mode.channels == 3 {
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

	// EAC's hints are the last of a block's.
	hints := int32(b.first >> ((b.mode.choiceAt - eacHintBits) & 63))
	table, multiplier := hints&15, hints>>4&15
	choice := blockformat.Centred(least, most, multiplier, table)
	values := choice.Values()

	// A block has few distinct values, so each one's index is found once, and kept with a mark that tells it from 0.
	const found = 8
	var known [256]uint8
	var indices uint64
	for n := range 16 {
		// EAC goes column by column, with the first texel highest.
		row, column := (n&3)<<4, n&12 // as offsets
		alpha := texels[row|column|3]
		if known[alpha] == 0 {
			index, _ := blockformat.Nearest(&values, int32(alpha))
			known[alpha] = uint8(index + found)
		}
		indices = indices<<3 | uint64(known[alpha]&7)
	}
	return choice.Header() | indices
}
