package png

// The filters (section 9.2). Each adds a prediction from the bytes to the left, above, and above and to the left.
const (
	none = iota
	sub
	up
	average
	paeth
)

// unfilter restores a row in place. step is the bytes of a pixel, or 1.
func unfilter(filter byte, row, above []byte, step int) {
	above = above[:len(row)] // which spares its bounds checks
	// Bytes depend only on those a whole step before. So each byte of a pixel has a pass, with left in a register.
	switch filter {
	case sub:
		for first := range step {
			var left byte
			for i := first; i < len(row); i += step {
				left += row[i]
				row[i] = left
			}
		}
	case up:
		i := 0
		for ; i+8 <= len(row); i += 8 {
			sums := addBytes(le.Uint64(row[i:]), le.Uint64(above[i:]))
			le.PutUint64(row[i:], sums)
		}
		for ; i < len(row); i++ {
			row[i] += above[i]
		}
	case average:
		for first := range step {
			var left byte
			for i := first; i < len(row); i += step {
				mean := (uint(left) + uint(above[i])) / 2
				left = row[i] + byte(mean)
				row[i] = left
			}
		}
	case paeth:
		for first := range step {
			var left, corner int
			for i := first; i < len(row); i += step {
				top := int(above[i])
				prediction := byte(predict(left, top, corner))
				left = int(row[i] + prediction)
				corner = top
				row[i] = byte(left)
			}
		}
	}
}

// predict is Paeth's: whichever of the three is nearest to left + top - corner. That is the greater of left and top
// while the corner is at most a third of the way up from the lesser, and the lesser from two thirds on.
func predict(left, top, corner int) int {
	low := min(left, top)
	high := max(left, top)
	place := 3*corner - left - top // low at a third of the way, and high at two thirds
	if place >= high {
		corner = low
	}
	if place <= low {
		corner = high
	}
	return corner
}

// unfilterTexels restores a row of 8-bit RGB or RGBA pixels as RGBA. above holds texels too, and may be out itself. in
// has a byte to spare.
func unfilterTexels(filter byte, out, in, above []byte, step int) {
	above = above[:len(out)]
	// An RGB pixel is read with the byte after it. That lane's result means nothing, and this covers it.
	var opaque uint32
	if step == 3 {
		opaque = 0xFF << 24
	}
	var left, corner uint64 // in lanes
	switch {
	case filter == none && step == 4:
		copy(out, in)
	case filter == none:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+3 {
			le.PutUint32(out[i:i+4], le.Uint32(in[from:from+4])|opaque)
		}
	case filter == sub:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			stored := spread(le.Uint32(in[from : from+4]))
			left = (left + stored) & lowBytes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	case filter == up:
		i, from := 0, 0
		// No pixel depends on its neighbour, so those that are as long as texels go two at a time.
		for ; step == 4 && i < len(out)-7; i, from = i+8, from+8 {
			stored := le.Uint64(in[i : i+8])
			top := le.Uint64(above[i : i+8])
			le.PutUint64(out[i:i+8], addBytes(stored, top))
		}
		for ; i < len(out)-3; i, from = i+4, from+step {
			stored := uint64(le.Uint32(in[from : from+4]))
			top := uint64(le.Uint32(above[i : i+4]))
			texel := uint32(addBytes(stored, top))
			le.PutUint32(out[i:i+4], texel|opaque)
		}
	case filter == average:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			top := spread(le.Uint32(above[i : i+4]))
			mean := (left + top) >> 1 & lowBytes
			stored := spread(le.Uint32(in[from : from+4]))
			left = (mean + stored) & lowBytes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	default:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			prediction := left // as it is under a flat stretch
			top := spread(le.Uint32(above[i : i+4]))
			if top != corner {
				// This is predict in each lane. a ^ (a^b)&mask is b where the mask is set, and a elsewhere.
				swap := (left ^ top) & atLeast(left+guards-top)
				low := left ^ swap
				high := top ^ swap
				place := 3*corner + guards - left - top
				reachesHigh := atLeast(place - high)
				exceedsLow := atLeast(place - low - ones)
				lowOrCorner := corner ^ (corner^low)&reachesHigh
				prediction = high ^ (high^lowOrCorner)&exceedsLow
				corner = top
			}
			stored := spread(le.Uint32(in[from : from+4]))
			left = (prediction + stored) & lowBytes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	}
}
