package jpeg

// The inverse DCT (section A.3.3) is done in fixed point: down the columns, and then along the rows. It works on two
// columns, and then on two rows, at once.
//
// A pair of signed numbers is held in one int64, as the sum low + high<<32. Adding two such words, or multiplying one
// by a constant, does the same to both numbers, and the transform needs nothing else. But the halves are not yet bit
// fields, since a negative low number borrows 1 from the high half. So each pass adds an offset to its results, and
// only then shifts and masks them:
//
//   - The first adds 1<<31, which leaves no number negative. It is taken off again after scaling down.
//   - The second adds the level shift of 128, which leaves none negative unless it has to be clamped anyway.
//
// Numbers too great for 32 bits come only from damaged files, and give only wrong texels. The test has a plain twin.

// block holds 8 rows of 8 dequantised coefficients, as 4 pairs to a row. The left one of a pair is the low number.
type block [32]int64

const (
	both    = 1<<32 + 1 // a number times this is a pair that holds it twice
	lowHalf = 1<<32 - 1
)

// zigzag gives the place of each coefficient in its block, row by row (section A.3.6), and wordOf its word.
var zigzag, wordOf = func() (places, words [64]uint8) {
	k := 0
	for diagonal := range 15 {
		for n := max(diagonal-7, 0); n <= min(diagonal, 7); n++ {
			row := n
			if diagonal%2 == 0 { // it runs upwards
				row = diagonal - n
			}
			column := diagonal - row
			places[k] = uint8(8*row + column)
			words[k] = places[k] / 2
			k++
		}
	}
	return places, words
}()

// scales dequantise each coefficient, and move it to its half of a word. They are in zigzag order.
type scales [64]int64

func scalesOf(quantiser *[64]uint16) *scales {
	if quantiser == nil {
		return nil
	}
	s := new(scales)
	for k, step := range quantiser {
		half := zigzag[k] % 2
		s[k] = int64(step) << (32 * half)
	}
	return s
}

// cK is cos(Kπ/16)·√2, with cosineBits of fraction. So c4 is 1, and two passes give 8 times the samples.
const (
	cosineBits = 13

	c1 = 11363
	c2 = 10703
	c3 = 9633
	c5 = 6436
	c6 = 4433
	c7 = 2260
)

const (
	keptBits = 2 // of fraction, between the passes

	// These are the bits that are dropped from the results of each pass. The 3 undoes the factor of 8.
	firstShift  = cosineBits - keptBits
	secondShift = cosineBits + keptBits + 3

	lift       = 1 << 31
	levelShift = 128 // section A.3.1

	// Each offset includes half of the last bit that is kept, so that shifting rounds to the nearest. Taking 1<<64 from
	// the first changes no bit of it, and makes it fit an int64.
	firstOffset  = (lift+1<<(firstShift-1))*both - 1<<64
	secondOffset = (levelShift<<secondShift + 1<<(secondShift-1)) * both

	// After the second pass, a sample that is in range has no bits but these.
	sampleBits   = (0xFF << secondShift) * both
	fractionBits = (1<<secondShift - 1) * both
)

// inverse is the transform in one dimension, plus an offset. Its results have cosineBits more of fraction.
func inverse(x0, x1, x2, x3, x4, x5, x6, x7, offset int64) (y0, y1, y2, y3, y4, y5, y6, y7 int64) {
	odd0 := c1*x1 + c3*x3 + c5*x5 + c7*x7
	odd1 := c3*x1 - c7*x3 - c1*x5 - c5*x7
	odd2 := c5*x1 - c1*x3 + c7*x5 + c3*x7
	odd3 := c7*x1 - c5*x3 + c3*x5 - c1*x7

	// x0 and x4 have weights of 1 or -1, so a shift scales them. Each result takes one of these two, and so the offset.
	sum := (x0+x4)<<cosineBits + offset
	difference := (x0-x4)<<cosineBits + offset
	outer := c2*x2 + c6*x6
	inner := c6*x2 - c2*x6
	even0 := sum + outer
	even1 := difference + inner
	even2 := difference - inner
	even3 := sum - outer

	// Cosines of even frequency are the same at n and at 7-n, and those of odd frequency are opposite.
	y0, y7 = even0+odd0, even0-odd0
	y1, y6 = even1+odd1, even1-odd1
	y2, y5 = even2+odd2, even2-odd2
	y3, y4 = even3+odd3, even3-odd3
	return y0, y1, y2, y3, y4, y5, y6, y7
}

// transpose takes two words as the rows of a square of four halves, and returns its columns.
func transpose(first, second uint64) (lows, highs uint64) {
	return first&lowHalf | second<<32, first>>32 | second>>32<<32
}

// turn takes the first pass's results for two rows, each a pair of columns. It returns the two columns, each a pair of
// rows, scaled down and without the lift.
func turn(upper, lower int64) (left, right int64) {
	const (
		kept       = (lowHalf >> firstShift) * both // drops what the shift moves from the high half into the low
		scaledLift = (lift >> firstShift) * both
	)
	lows, highs := transpose(uint64(upper), uint64(lower))
	left = int64(lows>>firstShift&kept) - scaledLift
	right = int64(highs>>firstShift&kept) - scaledLift
	return left, right
}

// clamp brings both numbers of a result of the second pass into range. What a negative low number has borrowed from
// the high one is only its last bit of fraction, and is not given back.
func clamp(pair int64) int64 {
	const most = 255 << secondShift
	low := min(max(int32(pair), 0), most)
	high := min(max(pair>>32, 0), most)
	return int64(low) | high<<32
}

// packSamples takes four results of the second pass, which are in range. It returns the samples of the low numbers as
// the low four bytes, and those of the high numbers as the high four.
func packSamples(y0, y1, y2, y3 int64) uint64 {
	first := (y0 & sampleBits) >> secondShift
	second := (y1 & sampleBits) >> (secondShift - 8)
	third := (y2 & sampleBits) >> (secondShift - 16)
	fourth := (y3 & sampleBits) << (24 - secondShift)
	return uint64(first | second | third | fourth)
}

// transform writes the block's samples, and leaves it zero. A flat block has only its first coefficient.
func (b *block) transform(out []byte, pitch int, flat bool) {
	if flat {
		// Every sample is an eighth of that coefficient, rounded.
		const eachByte = 0x0101010101010101
		level := (b[0]+4)>>3 + levelShift
		level = min(max(level, 0), 255)
		row := uint64(level) * eachByte
		for at := 0; at < 8*pitch; at += pitch {
			le.PutUint64(out[at:at+8], row)
		}
		b[0] = 0
		return
	}

	// The first pass goes down each pair of columns. It leaves column x of rows 2n and 2n+1 in rows[n][x].
	var rows [4][8]int64
	for pair := range 4 {
		x0, x1, x2, x3 := b[pair], b[4+pair], b[8+pair], b[12+pair]
		x4, x5, x6, x7 := b[16+pair], b[20+pair], b[24+pair], b[28+pair]
		if x0|x1|x2|x3|x4|x5|x6|x7 == 0 {
			continue // as is usual for high frequencies; the results are zero too
		}
		y0, y1, y2, y3, y4, y5, y6, y7 := inverse(x0, x1, x2, x3, x4, x5, x6, x7, firstOffset)
		left, right := 2*pair, 2*pair+1
		rows[0][left], rows[0][right] = turn(y0, y1)
		rows[1][left], rows[1][right] = turn(y2, y3)
		rows[2][left], rows[2][right] = turn(y4, y5)
		rows[3][left], rows[3][right] = turn(y6, y7)
	}
	*b = block{}

	// The second pass goes along each pair of rows.
	for pair := range rows {
		x := &rows[pair]
		y0, y1, y2, y3, y4, y5, y6, y7 := inverse(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], secondOffset)
		// A number that is negative or too great has a bit set above its sample, so one test does for all sixteen.
		if all := y0 | y1 | y2 | y3 | y4 | y5 | y6 | y7; all&^(sampleBits|fractionBits) != 0 {
			y0, y1, y2, y3 = clamp(y0), clamp(y1), clamp(y2), clamp(y3)
			y4, y5, y6, y7 = clamp(y4), clamp(y5), clamp(y6), clamp(y7)
		}
		left := packSamples(y0, y1, y2, y3)
		right := packSamples(y4, y5, y6, y7)
		upper, lower := transpose(left, right)
		at := 2 * pair * pitch
		le.PutUint64(out[at:at+8], upper)
		le.PutUint64(out[at+pitch:at+pitch+8], lower)
	}
}
