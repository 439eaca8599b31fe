package astc

// divide gives each texel its partition; see "Partition Pattern Generation". Each partition is a sawtooth that slopes
// across the block, and a texel belongs to the first of those that are highest there.
func (f *Footprint) divide(out *[mostTexels]uint8, seed uint32, partitions int) {
	random := hash52(seed + uint32(partitions-1)*1024)
	shiftX, shiftY := uint(5), uint(5)
	if seed&2 != 0 {
		shiftX = 4
	}
	if partitions == 3 {
		shiftY = 6
	}
	if seed&1 == 0 {
		shiftX, shiftY = shiftY, shiftX
	}
	scale := uint32(1)
	if f.width*f.height < 31 {
		scale = 2
	}
	// A partition that the block does not have stays level at 0.
	var start, slopeX, slopeY [mostPartitions]uint32
	for n := range partitions {
		x := random >> (8 * n) & 15
		y := random >> (8*n + 4) & 15
		slopeX[n] = x * x >> shiftX * scale
		slopeY[n] = y * y >> shiftY * scale
		start[n] = random >> (14 - 4*n)
	}
	for y := range f.height {
		first := start[0] + slopeY[0]*uint32(y)
		second := start[1] + slopeY[1]*uint32(y)
		third := start[2] + slopeY[2]*uint32(y)
		fourth := start[3] + slopeY[3]*uint32(y)
		row := out[y*f.width:][:f.width]
		for x := range row {
			// The two bits below each height settle a tie, and tell whose it is.
			highest := max(first&63<<2|3, second&63<<2|2, third&63<<2|1, fourth&63<<2)
			row[x] = uint8(3 - highest&3)
			first += slopeX[0]
			second += slopeX[1]
			third += slopeX[2]
			fourth += slopeX[3]
		}
	}
}

func hash52(p uint32) uint32 {
	p ^= p >> 15
	p -= p << 17
	p += p << 7
	p += p << 4
	p ^= p >> 5
	p += p << 16
	p ^= p >> 7
	p ^= p >> 3
	p ^= p << 6
	p ^= p >> 17
	return p
}
