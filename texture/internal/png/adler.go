package png

// adler is the checksum of RFC 1950. hash/adler32 takes a byte at a time, which is a sixth of a picture's decoding.
type adler struct {
	sum, weighted uint64 // of the bytes, and of each sum so far
}

func (a *adler) value() uint32 { return uint32(a.weighted<<16 | a.sum) }

// add takes 32 bytes at a time. They add their total to sum. To weighted they add the sum so far 32 times, the first
// of them 32 times, the second 31 times, and so on down to the last.
func (a *adler) add(data []byte) {
	const modulus = 65521
	const most = 1 << 20 // bytes between remainders, which is far too few to overflow 64 bits
	// Multiplying lanes by weights leaves their weighted total in the top lane. The lowest lane meets the top weight.
	const topLane, falling = 48, 0x0007000500030001
	sum, weighted := a.sum, a.weighted
	for len(data) > 0 {
		part := data[:min(len(data), most)]
		data = data[len(part):]
		for ; len(part) > 32; part = part[32:] {
			w0 := le.Uint64(part)
			w1 := le.Uint64(part[8:])
			w2 := le.Uint64(part[16:])
			w3 := le.Uint64(part[24:])
			even0, even1, even2, even3 := w0&lowBytes, w1&lowBytes, w2&lowBytes, w3&lowBytes

			// Each lane adds up a pair of neighbouring bytes: over one word, over two, and so on.
			one := even0 + w0>>8&lowBytes
			two := one + even1 + w1>>8&lowBytes
			three := two + even2 + w2>>8&lowBytes
			four := three + even3 + w3>>8&lowBytes

			// A byte counts 8 times for each word after its own, and from 8 times down to once by its place in that.
			// That is 7, 5, 3 or 1 for its pair, and 1 more if it is the first of the pair.
			byWord := (one + two + three) * ones >> topLane
			evens := even0 + even1 + even2 + even3
			byPlace := (four*falling + evens*ones) >> topLane
			weighted += 32*sum + 8*byWord + byPlace
			sum += four * ones >> topLane
		}
		for _, b := range part {
			sum += uint64(b)
			weighted += sum
		}
		sum %= modulus
		weighted %= modulus
	}
	a.sum, a.weighted = sum, weighted
}
