// Package ycc turns rows of BT.601 Y'CbCr into opaque RGBA8.
package ycc

import (
	"encoding/binary"
	"math"
	"sync"
)

var le = binary.LittleEndian

// A colour is worked on as signed lanes of 16 bits in one word: red, blue, green and alpha. Each has 6 bits of
// fraction, so a lane is in range if its top two bits are clear. The word is the sum of its lanes, each shifted to its
// place. So words can be added and scaled, but a negative lane borrows from the next until it is lifted.
const (
	fraction = 6
	ones     = 0x0001000100010001
	overflow = 0xC000 * ones
)

// Range is a way of scaling the three signals. Conversion is linear, so chroma can be interpolated after it.
type Range struct {
	luma      [256]uint64
	blue, red [256]uint64 // what Cb and Cr add, in sixteenths: the unit of interpolation's weights
}

// Full is the range of JPEG, and Video that of lossy WebP, where black is 16 and white 235.
var (
	Full  = sync.OnceValue(func() *Range { return newRange(0, 255, 255) })
	Video = sync.OnceValue(func() *Range { return newRange(16, 219, 224) })
)

func newRange(black, lumaSpan, chromaSpan float64) *Range {
	const kr, kb, kg = 0.299, 0.114, 0.587 // the shares of red, blue and green in luma
	const lumaUnit, chromaUnit = 1 << fraction, 1 << fraction / 16
	const opaque = 255 << fraction << 48
	pack := func(unit, r, g, b float64) uint64 {
		red := int64(math.Round(unit * r))
		green := int64(math.Round(unit * g))
		blue := int64(math.Round(unit * b))
		return uint64(red + blue<<16 + green<<32)
	}
	t := new(Range)
	for n := range 256 {
		// The half makes dropping the fraction round to the nearest.
		y := (float64(n)-black)*255/lumaSpan + 0.5
		c := (float64(n) - 128) * 255 / chromaSpan
		t.luma[n] = pack(lumaUnit, y, y, y) + opaque
		// Green gives up what blue or red gains, by their shares, so that luma stays the same.
		t.blue[n] = pack(chromaUnit, 0, -2*(1-kb)*kb/kg*c, 2*(1-kb)*c)
		t.red[n] = pack(chromaUnit, 2*(1-kr)*c, -2*(1-kr)*kr/kg*c, 0)
	}
	return t
}

// texel clamps a colour, and packs it as RGBA8. It has to stay small enough to be inlined.
func texel(colour uint64) uint32 {
	if colour&overflow != 0 {
		const (
			deepest = 384           // no lane is further below zero
			unit    = 1 << fraction // a lane's 1, and half of it once the lanes are halved
			lift    = 1024          // in a halved lane, this is the top bit
		)
		// With no lane negative, none borrows, so they can be halved together. Then each has room for the whole lift,
		// which leaves its top bit clear only if it was negative.
		colour += deepest * unit * ones
		colour = colour>>1&(0x7FFF*ones) + (lift-deepest)*unit/2*ones
		positive := colour >> 15 & ones
		great := (colour - 256*unit/2*ones) >> 15 & ones
		// Doubling moves the lift out of the lane, and into a bit of the next one's fraction.
		colour = (colour<<1 | great*0xFFFF) & (positive * 0xFFFF)
	}
	colour = colour >> fraction & (0xFF * ones)
	// The order of the lanes lets one shift put green between red and blue, and alpha after them.
	return uint32(colour | colour>>24)
}

// Row converts a row that has chroma for each texel.
func (t *Range) Row(out, y, cb, cr []byte) {
	// Slices of one length need no bounds checks in the loop.
	y = y[:len(out)/4]
	cb, cr = cb[:len(y)], cr[:len(y)]
	for x := range y {
		chroma := t.blue[cb[x]] + t.red[cr[x]]
		colour := t.luma[y[x]] + 16*chroma
		le.PutUint32(out[4*x:4*x+4], texel(colour))
	}
}

// Chroma is one row of each of the two signals.
type Chroma struct{ Cb, Cr []byte }

// HalfRow converts a row that has chroma for each pair of texels, sited between them. The nearer row of chroma counts
// three times as much as the farther, and likewise across. room holds a word for each pair.
func (t *Range) HalfRow(out, y []byte, near, far Chroma, room []uint64) {
	y = y[:len(out)/4]
	blend := room[:(len(y)+1)/2]
	nearCb := near.Cb[:len(blend)]
	nearCr := near.Cr[:len(blend)]
	farCb := far.Cb[:len(blend)]
	farCr := far.Cr[:len(blend)]
	for i := range blend {
		nearer := t.blue[nearCb[i]] + t.red[nearCr[i]]
		farther := t.blue[farCb[i]] + t.red[farCr[i]]
		blend[i] = 3*nearer + farther
	}
	// Each blend has four of the sixteenths, so a texel takes four blends. The first texel has none to its left.
	left := blend[0]
	le.PutUint32(out, texel(t.luma[y[0]]+4*left))
	// Texels 2i-1 and 2i lie between the samples i-1 and i.
	for x := 2; x < len(y); x += 2 {
		right := blend[x/2]
		pair := out[4*x-4 : 4*x+4]
		both := left + right
		le.PutUint32(pair, texel(t.luma[y[x-1]]+both+2*left))
		le.PutUint32(pair[4:], texel(t.luma[y[x]]+both+2*right))
		left = right
	}
	if len(y)%2 == 0 { // the last texel has no sample to its right
		colour := t.luma[y[len(y)-1]] + 4*left
		le.PutUint32(out[len(out)-4:], texel(colour))
	}
}
