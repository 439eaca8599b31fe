package png

// adler is the checksum of RFC 1950. hash/adler32 takes a byte at a time, which is a sixth of a picture's decoding.
type adler struct {
	sum, weighted uint64 // of the bytes, and of each sum so far
}

func (a *adler) value() uint32 { return uint32(a.weighted<<16 | a.sum) }

func (a *adler) add(data []byte) {
	const modulus, most = 65521, 1 << 20
	sum, weighted := a.sum, a.weighted
	for len(data) > 0 {
		part := data[:min(len(data), most)]
		data = data[len(part):]
		for ; len(part) > 32; part = part[32:] {
			// Multiplying lanes by weights leaves their weighted total in the top lane.
			w0 := le.Uint64(part)
			w1 := le.Uint64(part[8:])
			w2 := le.Uint64(part[16:])
			w3 := le.Uint64(part[24:])
			even0, even1, even2, even3 := w0&lanes, w1&lanes, w2&lanes, w3&lanes
			one := even0 + w0>>8&lanes
			two := one + even1 + w1>>8&lanes
			three := two + even2 + w2>>8&lanes
			four := three + even3 + w3>>8&lanes
			weighted += 32*sum + 8*((one+two+three)*ones>>48) +
				(four*0x0007000500030001+(even0+even1+even2+even3)*ones)>>48
			sum += four * ones >> 48
		}
		for _, b := range part {
			sum += uint64(b)
			weighted += sum
		}
		sum, weighted = sum%modulus, weighted%modulus
	}
	a.sum, a.weighted = sum, weighted
}
