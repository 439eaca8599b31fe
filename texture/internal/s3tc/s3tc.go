// Package s3tc decodes BC1, BC2 and BC3, as the Khronos Data Format Specification describes them under S3TC. Each
// function writes the 4x4 texels of a block as RGBA8, in rows that are pitch bytes apart.
package s3tc

import (
	"encoding/binary"

	"github.com/vkhic/vkhic/texture/internal/rgtc"
)

var le = binary.LittleEndian

const opaque = 0xFF << 24

// rgb565 is a colour with five bits of red and blue and six of green, or a sum of such.
type rgb565 struct{ red, green, blue uint32 }

func unpack(colour uint16) rgb565 {
	return rgb565{red: uint32(colour >> 11), green: uint32(colour >> 5 & 63), blue: uint32(colour & 31)}
}

// mix returns the nearest opaque texel to a point between two colours, at some sixths of the way. The specification
// interpolates real numbers, so the ends are not rounded to 8 bits first.
func mix(from, to rgb565, sixths uint32) uint32 {
	red := ((6-sixths)*from.red + sixths*to.red) * 255
	green := ((6-sixths)*from.green + sixths*to.green) * 255
	blue := ((6-sixths)*from.blue + sixths*to.blue) * 255
	return (red+3*31)/(6*31) | (green+3*63)/(6*63)<<8 | (blue+3*31)/(6*31)<<16 | opaque
}

// putColour decodes the 8 bytes of colour. If its ends are in rising order, a block of BC1 has only three colours, and
// its last code stands for black.
func putColour(out []byte, pitch int, block []byte, isBC1 bool, black uint32) {
	first, second := le.Uint16(block), le.Uint16(block[2:])
	from, to := unpack(first), unpack(second)
	palette := [4]uint32{mix(from, to, 0), mix(from, to, 6)}
	if isBC1 && first <= second {
		palette[2] = mix(from, to, 3)
		palette[3] = black
	} else {
		palette[2] = mix(from, to, 2)
		palette[3] = mix(from, to, 4)
	}
	for y, codes := range block[4:8] {
		row := out[y*pitch:][:16]
		le.PutUint32(row, palette[codes&3])
		le.PutUint32(row[4:], palette[codes>>2&3])
		le.PutUint32(row[8:], palette[codes>>4&3])
		le.PutUint32(row[12:], palette[codes>>6])
	}
}

// OpaqueBC1 decodes the format that has no alpha.
func OpaqueBC1(out []byte, pitch int, block []byte) { putColour(out, pitch, block, true, opaque) }

// BC1 decodes the format whose black is transparent.
func BC1(out []byte, pitch int, block []byte) { putColour(out, pitch, block, true, 0) }

// BC2 decodes the format that has four bits of alpha for each texel.
func BC2(out []byte, pitch int, block []byte) {
	putColour(out, pitch, block[8:], false, 0)
	alphas := le.Uint64(block)
	for y := range 4 {
		row := out[y*pitch:][:16]
		for at := 3; at < len(row); at += 4 {
			row[at] = uint8(alphas&15) * 0x11
			alphas >>= 4
		}
	}
}

// BC3 decodes the format whose alpha is a block of BC4.
func BC3(out []byte, pitch int, block []byte) {
	putColour(out, pitch, block[8:], false, 0)
	rgtc.PutUnsigned(out[3:], pitch, 4, block)
}
