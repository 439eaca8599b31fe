package png

// The filters. Each adds a prediction from the bytes to the left, above, and above and to the left.
const (
	none = iota
	sub
	up
	average
	paeth
)

// unfilter restores a row in place. step is the bytes of a pixel, or 1.
func unfilter(filter byte, row, above []byte, step int) {
	above = above[:len(row)]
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
			le.PutUint64(row[i:], addBytes(le.Uint64(row[i:]), le.Uint64(above[i:])))
		}
		for ; i < len(row); i++ {
			row[i] += above[i]
		}
	case average:
		for first := range step {
			var left byte
			for i := first; i < len(row); i += step {
				left = row[i] + byte((uint(left)+uint(above[i]))/2)
				row[i] = left
			}
		}
	case paeth:
		for first := range step {
			var left, corner int
			for i := first; i < len(row); i += step {
				top := int(above[i])
				left = int(row[i] + byte(predict(left, top, corner)))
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
	place := 3*corner - left - top
	if place >= high {
		corner = low
	}
	if place <= low {
		corner = high
	}
	return corner
}

func addBytes(a, b uint64) uint64 {
	const low = 0x7F7F7F7F7F7F7F7F
	return (a&low + b&low) ^ (a^b)&^low
}

// A pixel is worked on as four lanes of 16 bits, so that no sum carries into the next.
const lanes = 0x00FF00FF00FF00FF

func spread(pixel uint32) uint64 { return (uint64(pixel) | uint64(pixel)<<24) & lanes }
func gather(pixel uint64) uint32 { return uint32(pixel | pixel>>24) }

// unfilterTexels restores a row of 8-bit RGB or RGBA pixels as RGBA. above holds texels too, and may be out itself. in
// has a byte to spare.
func unfilterTexels(filter byte, out, in, above []byte, step int) {
	var opaque uint32
	above = above[:len(out)]
	if step == 3 {
		opaque = 0xFF << 24
	}
	var left, corner uint64
	switch {
	case filter == none && step == 4:
		copy(out, in)
	case filter == none:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+3 {
			le.PutUint32(out[i:i+4], le.Uint32(in[from:from+4])|opaque)
		}
	case filter == sub:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			left = (left + spread(le.Uint32(in[from:from+4]))) & lanes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	case filter == up:
		i, from := 0, 0
		for ; step == 4 && i < len(out)-7; i, from = i+8, from+8 {
			le.PutUint64(out[i:i+8], addBytes(le.Uint64(in[i:i+8]), le.Uint64(above[i:i+8])))
		}
		for ; i < len(out)-3; i, from = i+4, from+step {
			le.PutUint32(out[i:i+4],
				uint32(addBytes(uint64(le.Uint32(in[from:from+4])), uint64(le.Uint32(above[i:i+4]))))|opaque)
		}
	case filter == average:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			left = ((left+spread(le.Uint32(above[i:i+4])))>>1&lanes + spread(le.Uint32(in[from:from+4]))) & lanes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	default:
		for i, from := 0, 0; i < len(out)-3; i, from = i+4, from+step {
			// Under a flat stretch, the prediction is the pixel to the left.
			if top := spread(le.Uint32(above[i : i+4])); top != corner {
				swap := (left ^ top) & atLeast(left+guards-top)
				low := left ^ swap
				high := top ^ swap
				place := 3*corner + guards - left - top
				chosen := corner ^ (corner^low)&atLeast(place-high)
				left = high ^ (high^chosen)&atLeast(place-low-ones)
				corner = top
			}
			left = (left + spread(le.Uint32(in[from:from+4]))) & lanes
			le.PutUint32(out[i:i+4], gather(left)|opaque)
		}
	}
}

// Adding guards to a difference leaves that bit set in each lane where it is not negative.
const guards, ones = ones << 10, 0x0001000100010001

// atLeast turns each lane's guard into a mask.
func atLeast(difference uint64) uint64 {
	set := difference & guards
	return set - set>>10
}
