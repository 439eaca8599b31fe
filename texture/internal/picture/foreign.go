package picture

import "bytes"

// Advice names the kind of a file that no decoder has taken, and says how to load it. Both are empty if it is unknown.
func Advice(data []byte) (name, remedy string) {
	if k := kindOf(data); k.decoder != "" {
		return k.name, `add import _ "` + k.decoder + `" to the program`
	}
	has := func(at int64, magic string) bool { return hasAt(data, at, magic) }
	const convert = "convert it first, for example "
	switch {
	case has(0, "\x76\x2F\x31\x01"):
		return "OpenEXR", convert + "to KTX2 with `ktx create --format R16G16B16A16_SFLOAT`"
	case has(0, "PVR\x03"), has(0, "\x03RVP"), has(0, "\x34\x00\x00\x00") && has(44, "PVR!"):
		return "PVR", convert + "to KTX with `PVRTexToolCLI -i in.pvr -o out.ktx`"
	case has(0, "qoif"):
		return "QOI", convert + "to PNG with `qoiconv`"
	case has(4, "ftyp") && listsAVIF(data):
		return "AVIF", convert + "to PNG with `avifdec`"
	case has(0, "\xFF\x0A"), has(0, "\x00\x00\x00\x0CJXL \r\n\x87\n"):
		return "JPEG XL", convert + "to PNG with `djxl`"
	case has(0, "8BPS"):
		return "PSD", convert + "to PNG with `magick 'in.psd[0]' out.png`"
	case has(0, "Hx\x00") && len(data) > 3 && data[3] >= leastCRNHeader:
		return "CRN (Crunch)", convert + "to DDS with `crunch -fileformat dds`"
	}
	return "", ""
}

// A CRN file's signature is followed by the size of its header, which has four more bytes for each further level.
const leastCRNHeader = 74

// listsAVIF looks among the brands of the box that starts the file.
func listsAVIF(data []byte) bool {
	boxSize := int64(be.Uint32(data))
	brands := span(data, 0, min(boxSize, 256))
	return bytes.Contains(brands, []byte("avif")) || bytes.Contains(brands, []byte("avis"))
}
