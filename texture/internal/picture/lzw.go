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
	previous := int64(0)
	var buffer uint32
	for have := 0; total < limit; {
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
			buffer = buffer >> width
		}

		if code == reset {
			width = literalBits + 1
			next = end + 1
			previous = 0
			continue
		}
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

// proveGIF checks the first frame, which is the one that image.Decode returns.
func proveGIF(data []byte) error {
	const extension, descriptor = 0x21, 0x2C
	if len(data) < 13 {
		return missing("the header")
	}
	rest := afterColourTable(data[13:], data[10])
	for len(rest) >= 2 && rest[0] == extension {
		_, rest = subBlocks(rest[2:])
	}
	if len(rest) < 10 || rest[0] != descriptor {
		return missing("the first frame")
	}
	need := int64(le.Uint16(rest[5:])) * int64(le.Uint16(rest[7:]))
	rest = afterColourTable(rest[10:], rest[9])
	if len(rest) == 0 || rest[0] < 2 || rest[0] > 8 {
		return missing("the first frame's code size")
	}
	stream, _ := subBlocks(rest[1:])
	return enough(countLZW(stream, int(rest[0]), false, need), need, "pixels")
}

func afterColourTable(data []byte, flags byte) []byte {
	if flags&0x80 == 0 {
		return data
	}
	return data[min(3<<(flags&7+1), len(data)):]
}

// subBlocks joins a run of length-prefixed blocks, and returns what follows it.
func subBlocks(data []byte) (joined, rest []byte) {
	for len(data) > 0 && data[0] != 0 {
		block := span(data, 1, int64(data[0]))
		joined = append(joined, block...)
		data = data[1+len(block):]
	}
	return joined, data[min(1, len(data)):]
}
