// Package ycc turns rows of BT.601 Y'CbCr into opaque RGBA8.
package ycc

import (
	"encoding/binary"
	"math"
	"sync"
)

// A colour is worked on as signed lanes of 16 bits in one word: red, blue, green and alpha. Each has 6 bits of
// fraction, so a lane is in range if its top two bits are clear.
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
	const kr, kb, kg = 0.299, 0.114, 0.587
	pack := func(unit, r, g, b float64) uint64 {
		return uint64(int64(math.Round(unit*r)) + int64(math.Round(unit*b))<<16 + int64(math.Round(unit*g))<<32)
	}
	t := new(Range)
	for n := range 256 {
		y := (float64(n)-black)*255/lumaSpan + 0.5
		c := (float64(n) - 128) * 255 / chromaSpan
		t.luma[n] = pack(1<<fraction, y, y, y) + 255<<fraction<<48
		t.blue[n] = pack(1<<fraction/16, 0, -2*(1-kb)*kb/kg*c, 2*(1-kb)*c)
		t.red[n] = pack(1<<fraction/16, 2*(1-kr)*c, -2*(1-kr)*kr/kg*c, 0)
	}
	return t
}

func texel(colour uint64) uint32 {
	if colour&overflow != 0 {
		// With a bit of fraction given up, each lane has room to be lifted by 1024, which clears its top bit only if it
		// is negative. No lane is below -384.
		colour = (colour+384<<fraction*ones)>>1&(0x7FFF*ones) + (1024-384)<<(fraction-1)*ones
		positive := colour >> 15 & ones
		great := (colour - 256<<(fraction-1)*ones) >> 15 & ones
		colour = (colour<<1 | great*0xFFFF) & (positive * 0xFFFF)
	}
	colour = colour >> fraction & (0xFF * ones)
	return uint32(colour | colour>>24)
}

// Row converts a row that has chroma for each texel.
func (t *Range) Row(out, y, cb, cr []byte) {
	y = y[:len(out)/4]
	cb, cr = cb[:len(y)], cr[:len(y)]
	for x := range y {
		binary.LittleEndian.PutUint32(out[4*x:4*x+4], texel(t.luma[y[x]]+16*(t.blue[cb[x]]+t.red[cr[x]])))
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
		blend[i] = 3*(t.blue[nearCb[i]]+t.red[nearCr[i]]) + t.blue[farCb[i]] + t.red[farCr[i]]
	}
	// Texels 2i-1 and 2i lie between the samples i-1 and i.
	left := blend[0]
	binary.LittleEndian.PutUint32(out, texel(t.luma[y[0]]+4*left))
	for x := 2; x < len(y); x += 2 {
		right := blend[x/2]
		pair := out[4*x-4 : 4*x+4]
		both := left + right
		binary.LittleEndian.PutUint32(pair, texel(t.luma[y[x-1]]+both+2*left))
		binary.LittleEndian.PutUint32(pair[4:], texel(t.luma[y[x]]+both+2*right))
		left = right
	}
	if len(y)%2 == 0 {
		binary.LittleEndian.PutUint32(out[len(out)-4:], texel(t.luma[y[len(y)-1]]+4*left))
	}
}
