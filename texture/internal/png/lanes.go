package png

// The filters and the checksum work on several bytes at once. Mostly they hold four in a word, each in a lane of 16
// bits, so that no sum carries into the next.
const (
	ones     = 0x0001000100010001
	lowBytes = 0xFF * ones

	// Adding guards to a difference leaves that bit set in each lane where it is not negative, and no lane borrows.
	// The difference must lie from -1024 to 1023.
	guardBit = 10
	guards   = ones << guardBit
)

// spread gives each byte of a pixel a lane, in the order 0, 2, 1, 3, which takes only one shift. gather undoes it.
func spread(pixel uint32) uint64 { return (uint64(pixel) | uint64(pixel)<<24) & lowBytes }
func gather(pixel uint64) uint32 { return uint32(pixel | pixel>>24) }

// atLeast turns each lane's guard into a mask of the bits below it.
func atLeast(difference uint64) uint64 {
	set := difference & guards
	return set - set>>guardBit
}

// addBytes adds eight pairs of bytes, each modulo 256.
func addBytes(a, b uint64) uint64 {
	// Seven bits cannot carry into the next byte. The top bits are added by exclusive or, which drops their carry.
	const low = 0x7F7F7F7F7F7F7F7F
	sums := a&low + b&low
	tops := (a ^ b) &^ low
	return sums ^ tops
}
