package jpeg

// block holds 8 rows of 8 dequantised coefficients, two neighbours to a word, as low + high<<32. The transform is
// linear, so it works on both at once. Numbers too great for that come only from damaged files, and give only wrong
// texels.
type block [32]int64

// zigzag gives the place of each coefficient in its block, row by row, and wordOf its word.
var zigzag, wordOf = func() (places, words [64]uint8) {
	k := 0
	for diagonal := range 15 {
		for n := max(diagonal-7, 0); n <= min(diagonal, 7); n++ {
			row := n
			if diagonal%2 == 0 {
				row = diagonal - n
			}
			places[k] = uint8(8*row + diagonal - row)
			words[k] = places[k] / 2
			k = k + 1
		}
	}
	return places, words
}()

// scales dequantise each coefficient, and move it to its half of a word.
type scales [64]int64

func scalesOf(quantiser *[64]uint16) *scales {
	if quantiser == nil {
		return nil
	}
	s := new(scales)
	for k, step := range quantiser {
		s[k] = int64(step) << (zigzag[k] % 2 * 32)
	}
	return s
}

// cK is cos(Kπ/16)·√2, with cosineBits of fraction. So c4 is 1, and two passes give 8 times the samples.
const (
	cosineBits             = 13
	c1, c2, c3, c5, c6, c7 = 11363, 10703, 9633, 6436, 4433, 2260

	both = 1<<32 + 1

	keptBits    = 2 // of fraction, between the passes
	firstShift  = cosineBits - keptBits
	secondShift = cosineBits + keptBits + 3
)

// inverse is the transform in one dimension, plus an offset. Outputs n and 7-n share their even and their odd terms.
func inverse(x0, x1, x2, x3, x4, x5, x6, x7, offset int64) (y0, y1, y2, y3, y4, y5, y6, y7 int64) {
	odd0, odd1 := c1*x1+c3*x3+c5*x5+c7*x7, c3*x1-c7*x3-c1*x5-c5*x7
	odd2, odd3 := c5*x1-c1*x3+c7*x5+c3*x7, c7*x1-c5*x3+c3*x5-c1*x7
	sum := (x0+x4)<<cosineBits + offset
	difference := (x0-x4)<<cosineBits + offset
	outer, inner := c2*x2+c6*x6, c6*x2-c2*x6
	even0 := sum + outer
	even1 := difference + inner
	even2 := difference - inner
	even3 := sum - outer
	return even0 + odd0, even1 + odd1, even2 +
		odd2, even3 + odd3, even3 - odd3, even2 - odd2, even1 - odd1, even0 - odd0
}

// turn takes two columns of two rows, lifted by 1<<31, and returns them as two rows of two columns, scaled down.
func turn(upper, lower int64) (left, right int64) {
	const mask, lift = (1<<(32-firstShift) - 1) * both, 1 << (31 - firstShift) * both
	u, l := uint64(upper), uint64(lower)
	return int64((u&0xFFFFFFFF|l<<32)>>firstShift&mask) - lift, int64((u>>32|l>>32<<32)>>firstShift&mask) - lift
}

// transform writes the block's samples, and leaves it zero. A flat block has only its first coefficient.
func (b *block) transform(out []byte, pitch int, flat bool) {
	if flat {
		row := uint64(min(max((b[0]+4)>>3+128, 0), 255)) * 0x0101010101010101
		for at := 0; at < 8*pitch; at += pitch {
			le.PutUint64(out[at:at+8], row)
		}
		b[0] = 0
		return
	}
	var rows [4][8]int64
	for pair := range 4 {
		if b[pair]|b[4+pair]|b[8+pair]|b[12+pair]|b[16+pair]|b[20+pair]|b[24+pair]|b[28+pair] == 0 {
			continue
		}
		const lift = 1<<31 + 1<<(firstShift-1)
		y0, y1, y2, y3, y4, y5, y6, y7 := inverse(b[pair], b[4+pair], b[8+pair], b[12+pair], b[16+pair], b[20+pair],
			b[24+pair], b[28+pair], lift*both-1<<64)
		rows[0][2*pair], rows[0][2*pair+1] = turn(y0, y1)
		rows[1][2*pair], rows[1][2*pair+1] = turn(y2, y3)
		rows[2][2*pair], rows[2][2*pair+1] = turn(y4, y5)
		rows[3][2*pair], rows[3][2*pair+1] = turn(y6, y7)
	}
	*b = block{}
	for pair := range rows {
		const middle, samples = (128<<secondShift + 1<<(secondShift-1)) * both, 0xFF << secondShift * both
		const outside = ^(1<<(secondShift+8)-1)&0xFFFFFFFF*both - 1<<64
		x := &rows[pair]
		y0, y1, y2, y3, y4, y5, y6, y7 := inverse(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], middle)
		if (y0|y1|y2|y3|y4|y5|y6|y7)&outside != 0 {
			y0 = clamp(y0)
			y1 = clamp(y1)
			y2 = clamp(y2)
			y3 = clamp(y3)
			y4 = clamp(y4)
			y5 = clamp(y5)
			y6 = clamp(y6)
			y7 = clamp(y7)
		}
		left := uint64(y0&samples>>secondShift | y1&samples>>(secondShift-8) | y2&samples>>(secondShift-16) |
			y3&samples<<(24-secondShift))
		right := uint64(y4&samples>>secondShift | y5&samples>>(secondShift-8) | y6&samples>>(secondShift-16) |
			y7&samples<<(24-secondShift))
		at := 2 * pair * pitch
		le.PutUint64(out[at:at+8], left&0xFFFFFFFF|right<<32)
		le.PutUint64(out[at+pitch:at+pitch+8], left>>32|right>>32<<32)
	}
}

func clamp(pair int64) int64 {
	const most = 255 << secondShift
	return int64(min(max(int32(pair), 0), most)) | min(max(pair>>32, 0), most)<<32
}
