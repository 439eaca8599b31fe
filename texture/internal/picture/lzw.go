package picture

// countLZW returns how many bytes an LZW stream decodes to, stopping at limit or
// at the first bad code. It tracks only the lengths of the dictionary's strings.
// TIFF packs codes from the high bit and widens them one code early; GIF does neither.
func countLZW(stream []byte, literalBits int, tiff bool, limit int64) (total int64) {
	const maxWidth = 12
	var lengths [1 << maxWidth]int64
	reset := 1 << literalBits
	end := reset + 1
	early := 0
	if tiff {
		early = 1
	}
	width := literalBits + 1
	next := end + 1
	previous := int64(0) // the length of the last string; 0 after a reset
	var buffer uint32
	have := 0 // bits in the buffer
	for total < limit {
		for ; have < width; have += 8 {
			if len(stream) == 0 {
				return total
			}
			if tiff {
				buffer = buffer<<8 | uint32(stream[0])
			} else {
				buffer |= uint32(stream[0]) << have
			}
			stream = stream[1:]
		}
		have -= width
		var code int
		if tiff {
			code = int(buffer >> have & (1<<width - 1))
		} else {
			code = int(buffer & (1<<width - 1))
			buffer >>= width
		}

		if code == reset {
			width = literalBits + 1
			next = end + 1
			previous = 0
			continue
		}
		// Each code but the first defines a string: the last one, and a byte more. This code may already stand for it.
		if previous != 0 && next < len(lengths) {
			lengths[next] = previous + 1
			next++
		}
		switch {
		case code < reset:
			previous = 1
		case code == end || code >= next:
			return total
		default:
			previous = lengths[code]
		}
		total += previous
		if next+early >= 1<<width && width < maxWidth {
			width++
		}
	}
	return total
}
