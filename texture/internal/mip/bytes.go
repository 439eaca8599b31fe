package mip

import "encoding/binary"

var le = binary.LittleEndian

// Rows are halved in runs of a fixed length, which lets the compiler prove every index.
type (
	run     = [64]byte
	halfRun = [len(run{}) / 2]byte
)

// takesBytes reports whether a level is like nearly every picture, and so has the quicker routines of this file.
func (f *Filter) takesBytes(in *Image) bool {
	return f.Format.IsFourBytes() && !f.Normals && in.Depth == 1
}

// sumBytes sums up to three rows, from texel x of row y, into columns.
func (f *Filter) sumBytes(columns []sum, in *Image, x, y int, shares []float64) {
	// Where there are fewer rows, the last stands in for the others, with a share of 0.
	var share [3]float64
	last := copy(share[:], shares) - 1
	row := func(n int) []byte { return in.row(y+min(n, last), 0)[4*x:][:4*len(columns)] }
	t := f.tables()
	upper, middle, lower := row(0), row(1), row(2)
	upperShare, middleShare, lowerShare := share[0], share[1], share[2]
	weighted := f.Weighted
	linear := &t.linear
	weights := &t.weights
	for i := range columns {
		u := le.Uint32(upper[4*i : 4*i+4])
		m := le.Uint32(middle[4*i : 4*i+4])
		l := le.Uint32(lower[4*i : 4*i+4])
		c := &columns[i]

		// A texel's share times its alpha is its part of the new alpha, and also the weight of its colour.
		wu := upperShare * weights[u>>24]
		wm := middleShare * weights[m>>24]
		wl := lowerShare * weights[l>>24]
		c.a = wu + wm + wl
		if !weighted {
			wu, wm, wl = upperShare, middleShare, lowerShare
		}
		c.weight = wu + wm + wl
		c.r = wu*linear[uint8(u)] + wm*linear[uint8(m)] + wl*linear[uint8(l)]
		c.g = wu*linear[uint8(u>>8)] + wm*linear[uint8(m>>8)] + wl*linear[uint8(l>>8)]
		c.b = wu*linear[uint8(u>>16)] + wm*linear[uint8(m>>16)] + wl*linear[uint8(l>>16)]
	}
}

// halveBytes is average for even sides, in whole numbers.
func (f *Filter) halveBytes(out, in *Image, from, to int) {
	t := f.tables()
	// Not a choice among function values, which would move the short run to the heap.
	halve := func(made *halfRun, upper, lower *run) {
		switch {
		case f.Weighted:
			t.halveWeighted(made, upper, lower)
		case f.Format.IsSRGB():
			t.halveUnweighted(made, upper, lower)
		default:
			halvePlain(made, upper, lower)
		}
	}
	var short struct {
		made         halfRun
		upper, lower run
	}
	for y := from; y < to; y++ {
		made := out.row(y, 0)[:4*out.Width]
		upper := in.row(2*y, 0)
		lower := in.row(2*y+1, 0)
		whole := len(made) - len(made)%len(halfRun{})
		for at := 0; at < whole; at += len(halfRun{}) {
			halve((*halfRun)(made[at:]), (*run)(upper[2*at:]), (*run)(lower[2*at:]))
		}
		// The end of a row is copied into a whole run. What is made from the rest of that run is thrown away.
		if whole < len(made) {
			copy(short.upper[:], upper[2*whole:2*len(made)])
			copy(short.lower[:], lower[2*whole:2*len(made)])
			halve(&short.made, &short.upper, &short.lower)
			copy(made[whole:], short.made[:])
		}
	}
}

// halvePlain averages bytes as they are.
func halvePlain(made *halfRun, upper, lower *run) {
	for i := range len(made) / 4 {
		above, below := le.Uint64(upper[8*i:]), le.Uint64(lower[8*i:])
		sums := sumSquare(above, below)
		le.PutUint32(made[4*i:], meansOfFour(sums))
	}
}

// A word holds four channels in lanes of 16 bits, so that one sum works on them all.
const (
	eachLane = 0x0001000100010001
	lowBytes = 0xFF * eachLane
)

// sumSquare adds up a square of texels, two in each word. The lanes of the sum are channels 0, 2, 1 and 3.
func sumSquare(above, below uint64) uint64 {
	// Each of these has two channels of the left column in its lower half, and of the right column in its upper.
	evens := above&lowBytes + below&lowBytes
	odds := (above>>8)&lowBytes + (below>>8)&lowBytes
	return uint64(uint32(evens+evens>>32)) | (odds+odds>>32)<<32
}

// meansOfFour is meanOfFour in each lane of such a sum. It returns the texel.
func meansOfFour(sums uint64) uint32 {
	isOdd := sums >> 2 & eachLane
	means := (sums + eachLane + isOdd) >> 2 & lowBytes
	return uint32(means | means>>24) // channels 1 and 3 drop into the gaps
}

// meanOfFour rounds ties to even, so that a chain of levels does not drift upwards.
func meanOfFour(total uint32) uint8 {
	isOdd := total >> 2 & 1
	return uint8((total + 1 + isOdd) >> 2)
}

// halveOpaque averages colour in linear light, and leaves alpha at 255. u and l are the upper and the lower row.
func (t *byteTables) halveOpaque(made *halfRun, u, l *run) {
	// Using each pointer here takes its check for nil out of the loop.
	_, _, _, _ = t.light[0], made[0], u[0], l[0]
	for i := 0; i < len(u); i += 8 {
		at := i / 2
		made[at] = t.meanCode(u, l, i)
		made[at+1] = t.meanCode(u, l, i+1)
		made[at+2] = t.meanCode(u, l, i+2)
		made[at+3] = 255
	}
}

// meanCode averages one channel of a square of texels, whose left column has it at byte i.
func (t *byteTables) meanCode(u, l *run, i int) uint8 {
	const sumBits = lightBits + 2
	sum := t.light[u[i]] + t.light[u[i+4]] + t.light[l[i]] + t.light[l[i+4]]
	return t.codes[sum>>(sumBits-codeBits)%(1<<codeBits)]
}

// halveUnweighted averages colour in linear light, and the fourth channel apart from it.
func (t *byteTables) halveUnweighted(made *halfRun, u, l *run) {
	t.halveOpaque(made, u, l)
	for at := 3; at < len(made); at += 4 {
		left, right := 2*at-3, 2*at+1
		made[at] = meanOfFour(uint32(u[left]) + uint32(u[right]) + uint32(l[left]) + uint32(l[right]))
	}
}

func isOpaque(r *run) bool {
	// A bit is set in the AND of all the words only if it is set in each.
	const alphas = 0xFF000000FF000000
	return le.Uint64(r[:])&le.Uint64(r[8:])&le.Uint64(r[16:])&le.Uint64(r[24:])&
		le.Uint64(r[32:])&le.Uint64(r[40:])&le.Uint64(r[48:])&le.Uint64(r[56:])&alphas == alphas
}

// halveWeighted averages colour in linear light, where each texel counts by its alpha.
func (t *byteTables) halveWeighted(made *halfRun, u, l *run) {
	if isOpaque(u) && isOpaque(l) {
		t.halveOpaque(made, u, l)
		return
	}
	// Using each pointer here takes its check for nil out of the loop.
	_, _, _, _ = t.light[0], made[0], u[0], l[0]
	for i := 0; i < len(u); i += 8 {
		at := i / 2
		a, b := uint32(u[i+3]), uint32(u[i+7]) // the alphas of the square
		c, d := uint32(l[i+3]), uint32(l[i+7])
		total := a + b + c + d
		made[at+3] = meanOfFour(total)
		// A texel that covers nothing visible gets the plain average of the colours there.
		if total == 0 {
			a, b, c, d = 1, 1, 1, 1
			total = 4
		}
		reciprocal := uint64(t.reciprocals[total%1024])
		first := a*t.light[u[i]] + b*t.light[u[i+4]] + c*t.light[l[i]] + d*t.light[l[i+4]]
		made[at] = t.dividedCode(first, reciprocal)
		second := a*t.light[u[i+1]] + b*t.light[u[i+5]] + c*t.light[l[i+1]] + d*t.light[l[i+5]]
		made[at+1] = t.dividedCode(second, reciprocal)
		third := a*t.light[u[i+2]] + b*t.light[u[i+6]] + c*t.light[l[i+2]] + d*t.light[l[i+6]]
		made[at+2] = t.dividedCode(third, reciprocal)
	}
}

// dividedCode returns the byte for a weighted sum of light, given the reciprocal of the total weight.
func (t *byteTables) dividedCode(sum uint32, reciprocal uint64) uint8 {
	const productBits = lightBits + reciprocalBits
	light := uint64(sum) * reciprocal
	return t.codes[light>>(productBits-codeBits)%(1<<codeBits)]
}
