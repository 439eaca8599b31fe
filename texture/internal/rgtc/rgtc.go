// Package rgtc decodes BC4 and BC5, as the Khronos Data Format Specification describes them under RGTC. Each function
// writes the 4x4 texels of a block, in rows that are pitch bytes apart.
package rgtc

import "encoding/binary"

// palette is what the eight codes of one channel stand for.
type palette [8]uint8

// PutUnsigned decodes 8 bytes into the first byte of each texel of a size. BC3 has such a channel for its alpha.
func PutUnsigned(out []byte, pitch, texelSize int, block []byte) {
	first, second := uint32(block[0]), uint32(block[1])
	var p palette
	p.interpolate(first, second, 255, first > second)
	p.put(out, pitch, texelSize, block)
}

// putSigned does the same for a channel that runs from -1 to 1.
func putSigned(out []byte, pitch, texelSize int, block []byte) {
	first, second := int32(int8(block[0])), int32(int8(block[1]))
	// The range is moved up to start at 0. Both -128 and -127 stand for -1.
	const zero = 127
	var p palette
	p.interpolate(uint32(max(first+zero, 0)), uint32(max(second+zero, 0)), 2*zero, first > second)
	for n := range p {
		p[n] -= zero
	}
	p.put(out, pitch, texelSize, block)
}

// interpolate rounds to the nearest. With five steps between the ends, the last two codes are the ends of the range.
func (p *palette) interpolate(first, second uint32, most uint8, sevenSteps bool) {
	p[0] = uint8(first)
	p[1] = uint8(second)
	if sevenSteps {
		for step := uint32(1); step < 7; step++ {
			p[1+step] = uint8(((7-step)*first + step*second + 3) / 7)
		}
		return
	}
	for step := uint32(1); step < 5; step++ {
		p[1+step] = uint8(((5-step)*first + step*second + 2) / 5)
	}
	p[6] = 0
	p[7] = most
}

// put looks up the codes that follow the two ends: 3 bits for each texel, row by row.
func (p *palette) put(out []byte, pitch, texelSize int, block []byte) {
	codes := binary.LittleEndian.Uint64(block) >> 16
	for y := range 4 {
		row := out[y*pitch:]
		row[0] = p[codes&7]
		row[texelSize] = p[codes>>3&7]
		row[2*texelSize] = p[codes>>6&7]
		row[3*texelSize] = p[codes>>9&7]
		codes >>= 12
	}
}

// BC4 writes R8_UNORM.
func BC4(out []byte, pitch int, block []byte) { PutUnsigned(out, pitch, 1, block) }

// SignedBC4 writes R8_SNORM.
func SignedBC4(out []byte, pitch int, block []byte) { putSigned(out, pitch, 1, block) }

// BC5 writes R8G8_UNORM.
func BC5(out []byte, pitch int, block []byte) {
	PutUnsigned(out, pitch, 2, block)
	PutUnsigned(out[1:], pitch, 2, block[8:])
}

// SignedBC5 writes R8G8_SNORM.
func SignedBC5(out []byte, pitch int, block []byte) {
	putSigned(out, pitch, 2, block)
	putSigned(out[1:], pitch, 2, block[8:])
}
