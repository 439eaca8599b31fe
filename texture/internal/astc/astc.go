// Package astc decodes two-dimensional ASTC, as the Khronos Data Format Specification describes it. Quoted names are
// those of its sections and tables. Any 16 bytes are a block: an illegal one is magenta.
package astc

import (
	"encoding/binary"
	"math/bits"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

var le = binary.LittleEndian

// Footprint decodes the blocks of one size. Each of its decoders writes a block's texels, in rows that are pitch bytes
// apart.
type Footprint struct {
	grid
	tables *tables
	modes  [1 << 11]*blockMode
}

// NewFootprint takes sides from 4 to 12.
func NewFootprint(width, height int) *Footprint {
	f := &Footprint{grid: grid{width: width, height: height}, tables: sharedTables()}
	infills := map[grid][]tap{}
	for number := range f.modes {
		m := newBlockMode(number, f.grid)
		if m == nil {
			continue
		}
		if infills[m.grid] == nil {
			infills[m.grid] = infillOf(m.grid, f.grid)
		}
		m.infill = infills[m.grid]
		f.modes[number] = m
	}
	return f
}

// voidExtent is a block of one colour; see "Void-Extent Blocks".
type voidExtent blockformat.Bits

func isVoidExtent(all blockformat.Bits) bool { return all.Low&0x1FF == 0x1FC }

func (v voidExtent) isHDR() bool          { return v.Low>>9&1 == 1 }
func (v voidExtent) channel(n int) uint16 { return uint16(v.High >> (16 * n)) }

func (v voidExtent) isLegal() bool {
	const reserved, noExtent = 3 << 10, 1<<52 - 1
	side := func(n int) uint64 { return v.Low >> (12 + 13*n) & 0x1FFF }
	hasExtent := side(0) < side(1) && side(2) < side(3)
	return v.Low&reserved == reserved && (hasExtent || v.Low>>12 == noExtent)
}

// fill gives every texel the same bytes.
func (f *Footprint) fill(out []byte, pitch int, texel []byte) {
	first := out[:f.width*len(texel)]
	for filled := copy(first, texel); filled < len(first); filled *= 2 {
		copy(first[filled:], first[:filled])
	}
	for y := 1; y < f.height; y++ {
		copy(out[y*pitch:], first)
	}
}

// Linear writes R8G8B8A8_UNORM, as the decode mode decode_unorm8 does.
func (f *Footprint) Linear(out []byte, pitch int, data []byte) { f.putBytes(out, pitch, data, false) }

// SRGB writes R8G8B8A8_SRGB.
func (f *Footprint) SRGB(out []byte, pitch int, data []byte) { f.putBytes(out, pitch, data, true) }

func (f *Footprint) putBytes(out []byte, pitch int, data []byte, srgb bool) {
	all := blockformat.BitsOf(data)
	texel := [4]byte{0xFF, 0, 0xFF, 0xFF}
	var b block
	switch v := voidExtent(all); {
	case !isVoidExtent(all):
		if b.unpack(f, all) {
			f.mixBytes(out, pitch, &b, srgb)
			return
		}
	case v.isLegal() && !v.isHDR():
		for n := range texel {
			texel[n] = uint8(v.channel(n) >> 8)
		}
	}
	f.fill(out, pitch, texel[:])
}

// mixBytes follows "Weight Application", which widens the ends to 16 bits, mixes them, and keeps the top 8.
func (f *Footprint) mixBytes(out []byte, pitch int, b *block, srgb bool) {
	var from, to [mostPartitions]blockformat.Lanes
	for n := range b.partitions {
		e := &b.ends[n]
		if e.hdrColour { // only this partition gets the error colour
			e.from = colour{0xFF, 0, 0xFF, 0xFF}
			e.to = e.from
		}
		from[n] = blockformat.LanesOf(e.from[0], e.from[1], e.from[2], e.from[alpha])
		to[n] = blockformat.LanesOf(e.to[0], e.to[1], e.to[2], e.to[alpha])
	}
	own := blockformat.Channel(b.ownChannel)
	for y := range f.height {
		row := out[y*pitch:][:4*f.width]
		first := y * f.width
		for x, weight := range b.weights[0][first:][:f.width] {
			n := b.partition[first+x] % mostPartitions
			mixed := blockformat.Mix(from[n], to[n], weight)
			if b.dualPlane {
				mixed = mixed&^own | blockformat.Mix(from[n], to[n], b.weights[1][first+x])&own
			}
			// The low byte that widens an end is 0x80 for sRGB, and otherwise the end again. It adds this to the mix.
			carry := 32 * blockformat.EachLane
			if !srgb {
				carry = (mixed + carry) >> 8 & blockformat.LowBytes
			}
			le.PutUint32(row[4*x:], ((mixed + carry) >> 6).RGBA8())
		}
	}
}

// HDR writes R16G16B16A16_SFLOAT.
func (f *Footprint) HDR(out []byte, pitch int, data []byte) {
	all := blockformat.BitsOf(data)
	halves := [4]uint16{halfOne, 0, halfOne, halfOne}
	var b block
	switch v := voidExtent(all); {
	case !isVoidExtent(all):
		if b.unpack(f, all) {
			f.mixHalves(out, pitch, &b)
			return
		}
	case v.isLegal():
		for n := range halves {
			halves[n] = v.channel(n)
			if !v.isHDR() {
				halves[n] = halfOfUnorm(halves[n])
			}
		}
	}
	var texel [8]byte
	for n, half := range halves {
		le.PutUint16(texel[2*n:], half)
	}
	f.fill(out, pitch, texel[:])
}

func (f *Footprint) mixHalves(out []byte, pitch int, b *block) {
	for y := range f.height {
		row := out[y*pitch:][:8*f.width]
		for x := range f.width {
			texel := y*f.width + x
			e := &b.ends[b.partition[texel]]
			for n := range uint(4) {
				weight := int32(b.weights[0][texel])
				if b.dualPlane && n == b.ownChannel {
					weight = int32(b.weights[1][texel])
				}
				le.PutUint16(row[8*x+2*int(n):], e.half(n, weight))
			}
		}
	}
}

// half returns a channel at a weight.
func (e *ends) half(channel uint, weight int32) uint16 {
	mixed := e.from[channel]*(64-weight) + e.to[channel]*weight
	if e.hdrAlpha || e.hdrColour && channel != alpha {
		return halfOfLogarithm(uint16((mixed<<4 + 32) >> 6))
	}
	return halfOfUnorm(uint16((mixed*0x101 + 32) >> 6))
}

const halfOne, largestHalf = 0x3C00, 0x7BFF

// halfOfLogarithm keeps the exponent, and bends the mantissa along three lines that follow a power of 2.
func halfOfLogarithm(value uint16) uint16 {
	exponent, mantissa := value>>11, value&0x7FF
	switch {
	case mantissa < 512:
		mantissa *= 3
	case mantissa < 1536:
		mantissa = 4*mantissa - 512
	default:
		mantissa = 5*mantissa - 2048
	}
	return min(exponent<<10+mantissa>>3, largestHalf)
}

// halfOfUnorm divides by 65,536 and rounds towards zero, except that the largest value is 1.
func halfOfUnorm(value uint16) uint16 {
	switch {
	case value == 0xFFFF:
		return halfOne
	case value < 4: // too small for a half to have an exponent
		return value << 8
	}
	length := bits.Len16(value)
	fraction := value << (17 - length) // without its leading 1
	return uint16(length-2)<<10 | fraction>>6
}
