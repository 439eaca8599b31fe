// Package picture looks into picture files for what decoders do not tell: which
// way up a picture is and, where the decoder is someone else's, whether the data
// can fill the extent that the header claims. It keeps none of the picture's pixels.
package picture

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

type kind struct {
	name    string
	magic   string
	decoder string // the package that registers one
	prove   func([]byte) error
}

var kinds = [...]kind{
	{name: "GIF", magic: "GIF8", decoder: "image/gif", prove: proveGIF},
	{name: "BMP", magic: "BM", decoder: "golang.org/x/image/bmp", prove: proveBMP},
	{name: "TIFF", magic: "II*\x00", decoder: "golang.org/x/image/tiff", prove: proveTIFF},
	{name: "TIFF", magic: "MM\x00*", decoder: "golang.org/x/image/tiff", prove: proveTIFF},
	{name: "WebP", magic: "RIFF", decoder: "golang.org/x/image/webp", prove: proveWebP},
}

func kindOf(data []byte) kind {
	for _, k := range kinds {
		switch {
		case !hasAt(data, 0, k.magic):
		case k.magic == "RIFF" && !hasAt(data, 8, "WEBP"):
			// RIFF holds sound and video too.
		case k.magic == "BM" && !hasAt(data, 6, "\x00\x00\x00\x00"):
			// Two letters prove little without the reserved fields, which are zero.
		default:
			return k
		}
	}
	return kind{}
}

// Prove returns an error if the file's data cannot fill the picture that its
// header describes. It passes a kind of file that it does not know.
func Prove(data []byte) error {
	if k := kindOf(data); k.prove != nil {
		return k.prove(data)
	}
	return nil
}

// Orientation returns the value, from 1 to 8, of the orientation tag of Exif data, of a TIFF file or of a WebP file, or
// 0 if there is none.
func Orientation(data []byte) int {
	if kindOf(data).magic == "RIFF" {
		data = findChunk(webpChunks(data), "EXIF")
	}
	// Exif data is a TIFF file, which may have a prefix.
	data = bytes.TrimPrefix(data, []byte("Exif\x00\x00"))
	if value := openTIFF(data).first(tagOrientation); value <= 8 {
		return int(value)
	}
	return 0
}

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// span returns as much of data[at:at+length] as there is.
func span(data []byte, at, length int64) []byte {
	data = data[min(at, int64(len(data))):]
	return data[:min(length, int64(len(data)))]
}

func hasAt(data []byte, at int64, magic string) bool {
	found := span(data, at, int64(len(magic)))
	return string(found) == magic
}

func ceilDiv(n, d int64) int64 { return (n + d - 1) / d }

// enough compares what the data holds with what the header claims.
func enough(have, need int64, unit string) error {
	if have < need {
		return fmt.Errorf("truncated: the header claims %d %s, and the data holds %d", need, unit, have)
	}
	return nil
}

func missing(what string) error { return fmt.Errorf("truncated: %s is missing or cut short", what) }

// maxSide keeps every product of sides and pixel sizes within an int64.
const maxSide = 1 << 28

func checkSides(width, height int64) error {
	if min(width, height) < 1 || max(width, height) > maxSide {
		return fmt.Errorf("the extent %dx%d is out of range", width, height)
	}
	return nil
}
