package uastc

import "github.com/vkhic/vkhic/texture/internal/blockformat"

// ramp is the colours between two ends, with the channels in the order of blockformat.Lanes.
type ramp struct{ start, slope uint64 }

// newRamp takes the ends of one subset.
func newRamp(ends uint64) ramp {
	const redAndAlpha, second = 0xFFFF00000000FFFF, 0xFFFF << 16
	ends = ends&redAndAlpha | (ends>>16)&second | (ends&second)<<16 // blue goes before green
	low, high := ends&lowBytes, ends>>8&lowBytes
	// A channel that falls borrows from the next lane. Adding the start always pays that back.
	return ramp{start: 64 * low, slope: high - low}
}

// at returns the texel at a weight from 0 to 64.
func (r ramp) at(weight uint8) uint32 {
	// ASTC widens the ends to 16 bits by multiplying them by 257, and so the top byte of its result is
	// (257*sum + 32) >> 14. That would overflow a lane, and (sum + (sum+32)>>8) >> 6 is the same.
	sum := r.start + r.slope*uint64(weight)
	extra := (sum + 32*eachLane) >> 8 & lowBytes
	return blockformat.Lanes((sum + extra) >> 6).RGBA8()
}

// putTexels writes four rows of RGBA8. It uses the formula for linear textures, as the reference does for sRGB ones
// too.
func (b *block) putTexels(out []byte, pitch int) {
	rows := [4]*[16]byte{
		(*[16]byte)(out), (*[16]byte)(out[pitch:]), (*[16]byte)(out[2*pitch:]), (*[16]byte)(out[3*pitch:]),
	}
	m := b.mode
	if m == nil {
		pair := uint64(b.solidColour()) * (1<<32 + 1)
		for _, row := range &rows {
			le.PutUint64(row[:], pair)
			le.PutUint64(row[8:], pair)
		}
		return
	}

	// The palette has the colour at every weight of one subset after another. It is made four colours at a time.
	var palette [32]uint32
	for subset := range m.subsets {
		colours := newRamp(b.ends[subset&3])
		first := subset << (m.weightBits & 7)
		for n := uint8(0); n < 1<<(m.weightBits&7); n += 4 {
			four := (*[4]uint32)(palette[(first+n)&28:])
			weights := (*[4]uint8)(m.weights[n&28:])
			four[0] = colours.at(weights[0])
			four[1] = colours.at(weights[1])
			four[2] = colours.at(weights[2])
			four[3] = colours.at(weights[3])
		}
	}

	// Each texel gets a byte with its index into the palette, eight texels to a word.
	half := (8 * m.weightBits * m.planes) & 63 // the bits of two rows' weights
	halfMask := uint64(1)<<half - 1
	upperWeights := b.weights & halfMask
	lowerWeights := (b.weights>>half | b.rest<<(-half&63)) & halfMask
	upper := m.spreader.spread(upperWeights) | b.shape.palette[0]
	lower := m.spreader.spread(lowerWeights) | b.shape.palette[1]
	indices := [4]uint32{uint32(upper), uint32(upper >> 32), uint32(lower), uint32(lower >> 32)}

	if m.planes == 2 {
		// An index holds both weights, the second above the first, so the palette needs a colour for each pair.
		second := uint32(0xFF) << (8 * b.secondPlane())
		plain := [4]uint32(palette[:])
		for n, colour := range &plain {
			four := (*[4]uint32)(palette[n<<(m.weightBits&3)&15:])
			own := colour & second
			four[0] = plain[0]&^second | own
			four[1] = plain[1]&^second | own
			four[2] = plain[2]&^second | own
			four[3] = plain[3]&^second | own
		}
	}
	for y, row := range &rows {
		four := indices[y]
		le.PutUint32(row[:], palette[four&31])
		le.PutUint32(row[4:], palette[four>>8&31])
		le.PutUint32(row[8:], palette[four>>16&31])
		le.PutUint32(row[12:], palette[four>>24&31])
	}
}

// spreader moves eight fields of one width into a byte each. It halves the groups three times: at each step, the fields
// under the mask stay, and the others move up.
type spreader struct {
	masks  [3]uint64
	shifts [3]uint8
}

func newSpreader(width uint8) (s spreader) {
	for step := range 3 {
		staying := uint8(4) >> step // fields of each group, which has a byte of room for twice as many
		for at := uint8(0); at < 64; at += 16 * staying {
			s.masks[step] |= (1<<(staying*width) - 1) << at
		}
		s.shifts[step] = staying * (8 - width)
	}
	return s
}

// spread takes nothing but the eight fields.
func (s *spreader) spread(fields uint64) uint64 {
	fields = fields&s.masks[0] | (fields&^s.masks[0])<<(s.shifts[0]&63)
	fields = fields&s.masks[1] | (fields&^s.masks[1])<<(s.shifts[1]&63)
	return fields&s.masks[2] | (fields&^s.masks[2])<<(s.shifts[2]&63)
}
