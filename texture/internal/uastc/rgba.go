package uastc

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

	// The four channels are interpolated at once, in lanes of 16 bits.
	const lanes, ones = 0x00FF00FF00FF00FF, 0x0001000100010001
	var palette [32]uint32
	for subset := range m.subsets {
		ends := b.ends[subset&3]
		// green and blue change places for gathering
		ends = ends&0xFFFF00000000FFFF | ends>>16&0xFFFF0000 | ends&0xFFFF0000<<16
		start := ends & lanes << 6
		slope := ends>>8&lanes - ends&lanes
		mix := func(weight uint8) uint32 {
			sum := start + slope*uint64(weight)
			colour := (sum + (sum+32*ones)>>8&lanes) >> 6 & lanes
			return uint32(colour | colour>>24)
		}
		for n := uint8(0); n < 1<<(m.weightBits&7); n += 4 {
			four := (*[4]uint32)(palette[(subset<<(m.weightBits&7)+n)&28:])
			weights := (*[4]uint8)(m.weights[n&28:])
			four[0], four[1], four[2], four[3] = mix(weights[0]), mix(weights[1]), mix(weights[2]), mix(weights[3])
		}
	}

	half := 8 * m.weightBits * m.planes & 63
	upper := m.spreader.spread(b.weights&(1<<half-1)) | b.shape.palette[0]
	lower := m.spreader.spread((b.weights>>half|b.rest<<(-half&63))&(1<<half-1)) | b.shape.palette[1]
	indices := [4]uint32{uint32(upper), uint32(upper >> 32), uint32(lower), uint32(lower >> 32)}
	if m.planes == 2 {
		// An index holds both weights, the second above the first.
		second := uint32(0xFF) << (8 * b.secondPlane())
		plain := [4]uint32(palette[:])
		for n, colour := range &plain {
			four := (*[4]uint32)(palette[n<<(m.weightBits&3)&15:])
			own := colour & second
			four[0], four[1], four[2], four[3] = plain[0]&^second|own, plain[1]&^second|own, plain[2]&^second|own,
				plain[3]&^second|own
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
