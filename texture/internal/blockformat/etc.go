package blockformat

// Intensities are what ETC1 adds to a base colour, darkest first.
var Intensities = [8][4]int32{
	{-8, -2, 2, 8}, {-17, -5, 5, 17}, {-29, -9, 9, 29}, {-42, -13, 13, 42},
	{-60, -18, 18, 60}, {-80, -24, 24, 80}, {-106, -33, 33, 106}, {-183, -47, 47, 183},
}

// ETC1ColoursAt is the lowest bit of the base colours in an ETC1 block, which is one big-endian word. From the top, it
// has a byte each for red, green and blue, then ETC1Control, and then ETC1Indices.
const ETC1ColoursAt = 40

// ETC1Control returns the bits of an ETC1 block that hold each half's row of Intensities, and its two flags.
func ETC1Control(firstTable, secondTable, differential, flipped uint64) uint64 {
	return firstTable<<37 | secondTable<<34 | differential<<33 | flipped<<32
}

// ETC1Indices returns the low half of an ETC1 block, from the two bits of each texel's rank in brightness. Each has a
// bit for every texel, column by column.
func ETC1Indices(high, low uint16) uint64 {
	// ETC1 stores whether a texel is darker than its base, and whether by the larger step, as ranks 0 and 3 are.
	isDarker := ^high
	isFar := ^(high ^ low)
	return uint64(isDarker)<<16 | uint64(isFar)
}

// alphaSteps are what EAC subtracts from its base, before its multiplier. It also adds each of them, less 1.
var alphaSteps = [16][4]int32{
	{3, 6, 9, 15}, {3, 7, 10, 13}, {2, 5, 8, 13}, {2, 4, 6, 13},
	{3, 6, 8, 12}, {3, 7, 9, 11}, {4, 7, 8, 11}, {3, 5, 8, 11},
	{2, 6, 8, 10}, {2, 5, 8, 10}, {2, 4, 8, 10}, {2, 5, 7, 10},
	{3, 4, 7, 10}, {1, 2, 3, 10}, {4, 6, 8, 9}, {3, 5, 7, 9},
}

// Modifier returns what an index of an EAC table adds to the base, before the multiplier.
func Modifier(table int32, index int) int32 {
	step := alphaSteps[table&15][index&3]
	if index < 4 {
		return -step
	}
	return step - 1
}

// Alpha is the choice of an EAC block's eight values.
type Alpha struct{ Base, Multiplier, Table int32 }

// Reach returns the farthest step of an EAC table below its base. That above is 1 less.
func Reach(table int32) int32 { return alphaSteps[table&15][3] }

// Centred returns the choice whose table lies evenly about some values.
func Centred(least, most, multiplier, table int32) Alpha {
	// The base divides the values' range as 0 divides the table's.
	reach := Reach(table)
	span := 2*reach - 1
	base := least + ((most-least)*reach+span/2)/span
	return Alpha{Base: base, Multiplier: multiplier, Table: table}
}

// Header returns the top of the block. Below it, each texel has an index of 3 bits.
func (a Alpha) Header() uint64 { return uint64(a.Base<<8|a.Multiplier<<4|a.Table) << 48 }

// Values returns what each index stands for.
func (a Alpha) Values() (values [8]int32) {
	for n, step := range &alphaSteps[a.Table&15] {
		values[n] = max(a.Base-step*a.Multiplier, 0)
		values[4+n] = min(a.Base+(step-1)*a.Multiplier, 255)
	}
	return values
}

// Nearest returns the first index whose value is nearest, and how far off that is.
func Nearest(values *[8]int32, want int32) (index, distance int32) {
	// With the index below the distance, one minimum finds both without a branch.
	best := int32(1 << 30)
	for n, value := range values {
		off := max(value-want, want-value)
		best = min(best, off<<3|int32(n))
	}
	return best & 7, best >> 3
}

// FlatAlpha returns the EAC block of one value.
func FlatAlpha(alpha uint8) uint64 {
	// Only table 13 has a step of 0, at index 4. An octal digit is one texel's index.
	const allAtIndex4 = 0o4444444444444444
	return Alpha{Base: int32(alpha), Multiplier: 1, Table: 13}.Header() | allAtIndex4
}
