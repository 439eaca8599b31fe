package blockformat

// Lanes holds a colour's four channels in 16 bits each, so that one sum or product works on all of them. From the
// lowest, they are red, blue, green and alpha: in that order, one shift packs them into RGBA8.
type Lanes uint64

// Multiples of these have the same value in every lane.
const (
	EachLane Lanes = 0x0001000100010001
	LowBytes Lanes = 0xFF * EachLane
)

// LanesOf takes channels from 0 to 255.
func LanesOf(red, green, blue, alpha int32) Lanes {
	return Lanes(red) | Lanes(blue)<<16 | Lanes(green)<<32 | Lanes(alpha)<<48
}

// Even returns the same value in every lane.
func Even(value int32) Lanes { return Lanes(value) * EachLane }

// LaneOf returns the lowest bit of the lane of red, green, blue or alpha, which are counted from 0.
func LaneOf(channel uint) uint { return (channel&1)<<5 | (channel&2)<<3 } // 0, 32, 16 or 48

// Channel returns the mask of that lane.
func Channel(channel uint) Lanes { return 0xFFFF << LaneOf(channel) }

// Mix returns 64 times the colour at a weight, from 0 to 64, between two ends.
func Mix(from, to Lanes, weight uint8) Lanes { return from*Lanes(64-weight) + to*Lanes(weight) }

// RGBA8 returns the low byte of each lane as a little-endian texel.
func (l Lanes) RGBA8() uint32 {
	l &= LowBytes
	return uint32(l | l>>24)
}

// Lighter adds up to 255 to each lane, and stops at 255. Only the low byte of each lane is the result.
func (l Lanes) Lighter(by Lanes) Lanes {
	// A lane that passes 255 carries into its bit 8, which then sets all below it.
	sum := l + by
	carried := sum >> 8 & EachLane
	return sum | carried*0xFF
}

// Darker subtracts up to 255 from each lane, and stops at 0.
func (l Lanes) Darker(by Lanes) Lanes {
	// Bit 8 is lent to each lane, so that none borrows from the next. A lane that uses it up is cleared.
	difference := l + 0x100*EachLane - by
	unused := difference >> 8 & EachLane
	return difference & (unused * 0xFF)
}
