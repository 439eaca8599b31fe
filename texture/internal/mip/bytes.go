package mip

import (
	"encoding/binary"
	"sync"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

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

func (f *Filter) tables() *byteTables {
	if f.Format.IsSRGB() {
		return srgbTables()
	}
	return plainTables()
}

// sumBytes sums up to three rows, from texel x of row y, into columns.
func (f *Filter) sumBytes(columns []sum, in *Image, x, y int, shares []float64) {
	var share [3]float64
	last := copy(share[:], shares) - 1
	row := func(n int) []byte { return in.row(y+min(n, last), 0)[4*x:][:4*len(columns)] }
	t := f.tables()
	upper := row(0)
	middle := row(1)
	lower := row(2)
	p, q, r := share[0], share[1], share[2]
	weighted := f.Weighted
	linear := &t.linear
	weights := &t.weights
	for i := range columns {
		u := le.Uint32(upper[4*i : 4*i+4])
		m := le.Uint32(middle[4*i : 4*i+4])
		l := le.Uint32(lower[4*i : 4*i+4])
		c := &columns[i]
		wu := p * weights[u>>24]
		wm := q * weights[m>>24]
		wl := r * weights[l>>24]
		c.a = wu + wm + wl
		if !weighted {
			wu, wm, wl = p, q, r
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
		if whole < len(made) {
			copy(short.upper[:], upper[2*whole:2*len(made)])
			copy(short.lower[:], lower[2*whole:2*len(made)])
			halve(&short.made, &short.upper, &short.lower)
			copy(made[whole:], short.made[:])
		}
	}
}

// halvePlain adds all four channels at once, and rounds ties to even.
func halvePlain(made *halfRun, upper, lower *run) {
	const even, ones = 0x00FF00FF00FF00FF, 0x0001000100010001
	for i := range len(made) / 4 {
		a, b := le.Uint64(upper[8*i:]), le.Uint64(lower[8*i:])
		first := a&even + b&even
		second := a>>8&even + b>>8&even
		sums := uint64(uint32(first+first>>32)) | (second+second>>32)<<32
		means := (sums + ones + sums>>2&ones) >> 2 & even
		le.PutUint32(made[4*i:], uint32(means|means>>24))
	}
}

// byteTables take colour bytes to linear light and back.
type byteTables struct {
	light           [256]uint32
	low, high       [256]uint64          // light again, in each half of a word
	codes           [1 << codeBits]uint8 // the nearest byte to each stretch of light
	reciprocals     [1024]uint32         // of the sum of four alphas
	linear, weights [256]float64
}

const (
	lightBits, codeBits = 16, 14 // the darkest step of sRGB is then 20 units of light, and 5 codes
	reciprocalBits      = 31
)

var (
	srgbTables  = sync.OnceValue(func() *byteTables { return newByteTables(texel.Light) })
	plainTables = sync.OnceValue(func() *byteTables {
		return newByteTables(func(code float64) float64 { return code / 255 })
	})
)

func newByteTables(light func(code float64) float64) *byteTables {
	t := new(byteTables)
	at := 0
	for code := range 256 {
		t.light[code] = uint32(light(float64(code))*(1<<lightBits-1) + 0.5)
		t.low[code] = uint64(t.light[code])
		t.high[code] = t.low[code] << 32
		t.linear[code] = light(float64(code))
		t.weights[code] = max(float64(code)/255, trace)
		for next := light(float64(code)+0.5) * (1 << codeBits); at < len(t.codes) && float64(at)+0.5 < next; at++ {
			t.codes[at] = uint8(code)
		}
	}
	for sum := 1; sum < len(t.reciprocals); sum++ {
		t.reciprocals[sum] = uint32(1 << reciprocalBits / uint64(sum))
	}
	return t
}

// halveOpaque averages colour, and leaves alpha at 255.
func (t *byteTables) halveOpaque(made *halfRun, u, l *run) {
	const shift = lightBits + 2 - codeBits
	// takes the checks for nil out of the loop
	_ = t.light[0]
	_ = made[0]
	_ = u[0]
	_ = l[0]
	for i := 0; i < len(u); i += 8 {
		at := i / 2
		made[at] = t.codes[(t.light[u[i]]+t.light[u[i+4]]+t.light[l[i]]+t.light[l[i+4]])>>shift%(1<<codeBits)]
		made[at+1] = t.codes[(t.light[u[i+1]]+t.light[u[i+5]]+t.light[l[i+1]]+t.light[l[i+5]])>>shift%(1<<codeBits)]
		made[at+2] = t.codes[(t.light[u[i+2]]+t.light[u[i+6]]+t.light[l[i+2]]+t.light[l[i+6]])>>shift%(1<<codeBits)]
		made[at+3] = 255
	}
}

func meanOfFour(total uint32) uint8 { return uint8((total + 1 + total>>2&1) >> 2) }

func (t *byteTables) halveUnweighted(made *halfRun, u, l *run) {
	t.halveOpaque(made, u, l)
	for at := 3; at < len(made); at += 4 {
		made[at] = meanOfFour(uint32(u[2*at-3]) + uint32(u[2*at+1]) + uint32(l[2*at-3]) + uint32(l[2*at+1]))
	}
}

func isOpaque(r *run) bool {
	const alphas = 0xFF000000FF000000
	return le.Uint64(r[:])&le.Uint64(r[8:])&le.Uint64(r[16:])&le.Uint64(r[24:])&
		le.Uint64(r[32:])&le.Uint64(r[40:])&le.Uint64(r[48:])&le.Uint64(r[56:])&alphas == alphas
}

func (t *byteTables) halveWeighted(made *halfRun, u, l *run) {
	if isOpaque(u) && isOpaque(l) {
		t.halveOpaque(made, u, l)
		return
	}
	// takes the checks for nil out of the loop
	_ = t.light[0]
	_ = made[0]
	_ = u[0]
	_ = l[0]
	for i := 0; i < len(u); i += 8 {
		at := i / 2
		a := uint32(u[i+3])
		b := uint32(u[i+7])
		c := uint32(l[i+3])
		d := uint32(l[i+7])
		total := a + b + c + d
		made[at+3] = meanOfFour(total)
		if total == 0 {
			a, b, c, d, total = 1, 1, 1, 1, 4
		}
		scale := uint64(t.reciprocals[total%1024])
		made[at] = t.code(a*t.light[u[i]]+b*t.light[u[i+4]]+c*t.light[l[i]]+d*t.light[l[i+4]], scale)
		made[at+1] = t.code(a*t.light[u[i+1]]+b*t.light[u[i+5]]+c*t.light[l[i+1]]+d*t.light[l[i+5]], scale)
		made[at+2] = t.code(a*t.light[u[i+2]]+b*t.light[u[i+6]]+c*t.light[l[i+2]]+d*t.light[l[i+6]], scale)
	}
}

func (t *byteTables) code(sum uint32, reciprocal uint64) uint8 {
	return t.codes[uint64(sum)*reciprocal>>(lightBits+reciprocalBits-codeBits)%(1<<codeBits)]
}
