package picture

// proveGIF checks the first frame, which is the one that image.Decode returns.
func proveGIF(data []byte) error {
	const headerSize, descriptorSize = 13, 10
	const extension, descriptor = 0x21, 0x2C // the bytes that start them
	if len(data) < headerSize {
		return missing("the header")
	}
	screenFlags := data[10]
	rest := afterColourTable(data[headerSize:], screenFlags)
	for len(rest) >= 2 && rest[0] == extension {
		_, rest = subBlocks(rest[2:])
	}
	if len(rest) < descriptorSize || rest[0] != descriptor {
		return missing("the first frame")
	}
	width := int64(le.Uint16(rest[5:]))
	height := int64(le.Uint16(rest[7:]))
	frameFlags := rest[9]
	rest = afterColourTable(rest[descriptorSize:], frameFlags)
	if len(rest) == 0 || rest[0] < 2 || rest[0] > 8 {
		return missing("the first frame's code size")
	}
	literalBits := int(rest[0])
	stream, _ := subBlocks(rest[1:])
	need := width * height
	have := countLZW(stream, literalBits, false, need)
	return enough(have, need, "pixels")
}

// afterColourTable skips a table, if the top bit of the flags says that there is one. The low three give its size.
func afterColourTable(data []byte, flags byte) []byte {
	if flags&0x80 == 0 {
		return data
	}
	colours := 2 << (flags & 7)
	return data[min(3*colours, len(data)):]
}

// subBlocks joins a run of length-prefixed blocks, and returns what follows it.
func subBlocks(data []byte) (joined, rest []byte) {
	for len(data) > 0 && data[0] != 0 {
		block := span(data, 1, int64(data[0]))
		joined = append(joined, block...)
		data = data[1+len(block):]
	}
	// An empty block ends the run, unless the data ends first.
	return joined, data[min(1, len(data)):]
}
