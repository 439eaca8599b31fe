package picture

// proveBMP checks that an uncompressed file has all its rows.
func proveBMP(data []byte) error {
	const coreHeaderSize = 12 // of the oldest header, whose fields lie elsewhere
	const uncompressed, bitFields = 0, 3
	if len(data) < 34 {
		return missing("the header")
	}
	pixelsAt := int64(le.Uint32(data[10:]))
	headerSize := le.Uint32(data[14:])
	width := int64(int32(le.Uint32(data[18:])))
	height := int64(int32(le.Uint32(data[22:])))
	bitsPerPixel := int64(le.Uint16(data[28:]))
	compression := le.Uint32(data[30:])
	if headerSize == coreHeaderSize || compression != uncompressed && compression != bitFields {
		return nil // the usual decoder refuses these before it allocates
	}
	height = max(height, -height) // it is negative if the rows run from the top down
	if err := checkSides(width, height); err != nil {
		return err
	}
	rowBytes := ceilDiv(width*bitsPerPixel, 32) * 4 // rows are padded to whole words
	if rowBytes == 0 {
		return missing("the pixel size")
	}
	stored := max(int64(len(data))-pixelsAt, 0)
	return enough(stored/rowBytes, height, "rows")
}
