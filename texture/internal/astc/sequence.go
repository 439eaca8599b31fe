package astc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// Range is how the values of a sequence are stored: each is a digit in a base, above some low bits.
type Range struct {
	Base    int // 3, 5, or 1 if there is no digit
	LowBits int
}

// bitsFor returns the length of a sequence. Five trits take 8 bits, and three quints 7.
func (r Range) bitsFor(count int) int {
	switch r.Base {
	case 3:
		return count*r.LowBits + (8*count+4)/5
	case 5:
		return count*r.LowBits + (7*count+2)/3
	}
	return count * r.LowBits
}

// Trits returns the five digits that 8 bits stand for; see "Integer Sequence Encoding".
func Trits(code uint8) (digits [5]uint8) {
	firstThree := code & 31
	switch {
	case code>>2&7 == 7:
		firstThree = code>>5<<2 | code&3
		digits[3], digits[4] = 2, 2
	case code>>5&3 == 3:
		digits[3], digits[4] = code>>7, 2
	default:
		digits[3], digits[4] = code>>5&3, code>>7
	}
	low := firstThree & 3
	middle := firstThree >> 2 & 3
	top := firstThree >> 4
	switch {
	case low == 3:
		digits[0], digits[1], digits[2] = min(middle, 2), top, 2
	case middle == 3:
		digits[0], digits[1], digits[2] = low, 2, 2
	default:
		digits[0], digits[1], digits[2] = low, middle, top
	}
	return digits
}

// Quints returns the three digits that 7 bits stand for, and two zeros.
func Quints(code uint8) (digits [5]uint8) {
	firstTwo := code & 31
	last := code >> 5 & 3
	switch {
	case code&6 == 6 && last == 0:
		return [5]uint8{4, 4, min(code&1<<2|code>>3&3, 4)}
	case code&6 == 6:
		firstTwo = code&0b11001 | ^last&3<<1
		last = 4
	}
	if firstTwo&7 == 5 {
		return [5]uint8{firstTwo >> 3, 4, last}
	}
	return [5]uint8{firstTwo & 7, firstTwo >> 3, last}
}

// CodePieces returns how many bits of a group's code follow the low bits of each of its values.
func (r Range) CodePieces() []uint8 {
	if r.Base == 3 {
		return []uint8{2, 2, 1, 2, 1}
	}
	return []uint8{3, 2, 2}
}

// quantisation reads the sequences of one range.
type quantisation struct {
	Range
	values    [256]uint8 // unquantised, by digit and low bits
	digits    *[256][5]uint8
	pieces    []uint8
	groupBits uint
}

func (t *tables) newQuantisation(r Range, unquantise func(Range, int) uint8) *quantisation {
	q := &quantisation{Range: r, digits: &t.trits, pieces: r.CodePieces()}
	if r.Base == 5 {
		q.digits = &t.quints
	}
	q.groupBits = uint(r.bitsFor(len(q.pieces)))
	for value := range r.Base << r.LowBits {
		q.values[value] = unquantise(r, value)
	}
	return q
}

// groupSlack is how far read may write past the last value, since it fills whole groups.
const groupSlack = 4

// read unquantises a count of values. Their bits must be followed by zeros.
func (q *quantisation) read(out []uint8, count int, in blockformat.Bits) {
	lowBits := uint(q.LowBits) & 15
	lowMask := uint64(1)<<lowBits - 1
	if q.Base == 1 {
		for n := range out[:count] {
			out[n] = q.values[uint8(in.Take(lowBits))]
		}
		return
	}
	for first := 0; first < count; first += len(q.pieces) {
		group := in.Take(q.groupBits)
		values := out[first:][:len(q.pieces)]
		var code, codeBits uint8
		for n, piece := range q.pieces {
			values[n] = uint8(group & lowMask)
			group >>= lowBits
			code |= uint8(group) & (1<<(piece&7) - 1) << (codeBits & 7)
			group >>= piece & 7
			codeBits += piece
		}
		digits := q.digits[code][:len(values)]
		for n, low := range values {
			values[n] = q.values[digits[n]<<lowBits|low]
		}
	}
}

// scrambling is a row of the tables of unquantisation parameters. The digit is multiplied by the step, and the pattern
// says where each low bit is added, with 'b' for bit 1.
type scrambling struct {
	step    int
	pattern string
}

// Both are keyed by the number of values in a range.
var (
	colourScramblings = map[int]scrambling{
		6:   {step: 204, pattern: "000000000"},
		10:  {step: 113, pattern: "000000000"},
		12:  {step: 93, pattern: "b000b0bb0"},
		20:  {step: 54, pattern: "b0000bb00"},
		24:  {step: 44, pattern: "cb000cbcb"},
		40:  {step: 26, pattern: "cb0000cbc"},
		48:  {step: 22, pattern: "dcb000dcb"},
		80:  {step: 13, pattern: "dcb0000dc"},
		96:  {step: 11, pattern: "edcb000ed"},
		160: {step: 6, pattern: "edcb0000e"},
		192: {step: 5, pattern: "fedcb000f"},
	}
	weightScramblings = map[int]scrambling{
		6:  {step: 50, pattern: "0000000"},
		10: {step: 28, pattern: "0000000"},
		12: {step: 23, pattern: "b000b0b"},
		20: {step: 13, pattern: "b0000b0"},
		24: {step: 11, pattern: "cb000cb"},
	}
)

// undo returns a value in one bit less than the pattern has. The lowest bit mirrors it into the upper half.
func (s scrambling) undo(r Range, value int) uint8 {
	spread := 0
	for _, letter := range s.pattern {
		spread <<= 1
		if letter != '0' {
			spread |= value >> (letter - 'a') & 1
		}
	}
	wide := (value>>r.LowBits*s.step + spread) >> 2
	if value&1 == 1 {
		wide = 1<<(len(s.pattern)-1) - 1 - wide
	}
	return uint8(wide)
}

// UnquantiseColour returns the value from 0 to 255 of a digit and its low bits; see "Endpoint Unquantization".
func UnquantiseColour(r Range, value int) uint8 {
	if r.Base == 1 {
		return uint8(blockformat.Replicate(value, r.LowBits, 8))
	}
	return colourScramblings[r.Base<<r.LowBits].undo(r, value)
}

// UnquantiseWeight returns the value from 0 to 64; see "Weight Unquantization".
func UnquantiseWeight(r Range, value int) uint8 {
	var weight uint8
	switch {
	case r.Base == 1:
		weight = uint8(blockformat.Replicate(value, r.LowBits, 6))
	case r.LowBits == 0:
		return uint8(value * 64 / (r.Base - 1))
	default:
		weight = weightScramblings[r.Base<<r.LowBits].undo(r, value)
	}
	if weight > 32 {
		weight++
	}
	return weight
}
