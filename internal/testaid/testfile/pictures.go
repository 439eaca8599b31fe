package testfile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"maps"
	"slices"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"
)

// Picture encodes img as "png", "jpeg", "gif", "bmp" or "tiff".
func Picture(kind string, img image.Image) []byte {
	var out bytes.Buffer
	switch kind {
	case "png":
		must(0, (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&out, img))
	case "jpeg":
		must(0, jpeg.Encode(&out, img, nil))
	case "gif":
		must(0, gif.Encode(&out, img, nil))
	case "bmp":
		must(0, bmp.Encode(&out, img))
	case "tiff":
		must(0, tiff.Encode(&out, img, &tiff.Options{Compression: tiff.Deflate}))
	default:
		panic("no encoder for " + kind)
	}
	return out.Bytes()
}

// Claim returns a copy of a file from Picture whose header gives another extent.
func Claim(kind string, file []byte, width, height int) []byte {
	file = slices.Clone(file)
	be := binary.BigEndian
	switch kind {
	case "png":
		be.PutUint64(file[16:], uint64(width)<<32|uint64(height))
		be.PutUint32(file[29:], crc32.ChecksumIEEE(file[12:29]))
	case "jpeg":
		frame := max(bytes.Index(file, []byte{0xFF, 0xC0, 0}), bytes.Index(file, []byte{0xFF, 0xC2, 0}))
		be.PutUint32(file[frame+5:], uint32(height)<<16|uint32(width))
	case "gif":
		for _, at := range []int{6, 13 + 3<<(file[10]&7+1) + 5} {
			le.PutUint32(file[at:], uint32(height)<<16|uint32(width))
		}
	case "bmp":
		return Patch(file, 18, uint32(width), uint32(height))
	case "tiff":
		for item := file[le.Uint32(file[4:])+2:]; len(item) >= 12; item = item[12:] {
			if value, ok := map[uint16]int{256: width, 257: height, 278: height}[le.Uint16(item)]; ok {
				le.PutUint16(item[8:], uint16(value))
			}
		}
	}
	return file
}

// PNGChunk returns a chunk with its length and checksum.
func PNGChunk(name string, body []byte) []byte {
	chunk := slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(len(body))), []byte(name), body)
	return binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
}

// TIFF returns a file with the given fields, each one LONG, and one strip.
func TIFF(order binary.AppendByteOrder, fields map[uint16]int, strip []byte) []byte {
	out := []byte("II*\x00")
	if order == binary.BigEndian {
		out = []byte("MM\x00*")
	}
	fields = maps.Clone(fields)
	fields[273] = 8
	fields[279] = len(strip)
	out = order.AppendUint16(append(appendWords(out, order, 8+len(strip)), strip...), uint16(len(fields)))
	for _, tag := range slices.Sorted(maps.Keys(fields)) {
		out = appendWords(order.AppendUint16(order.AppendUint16(out, tag), 4), order, 1, fields[tag])
	}
	return appendWords(out, order, 0)
}

// FlatLZW returns at least length zero bytes in TIFF's form of LZW. Each code
// stands for one byte more than the last, until the dictionary is full.
func FlatLZW(length int) []byte {
	const reset, end, last = 256, 257, 4092
	var out []byte
	at, width := 0, 9
	put := func(code int) {
		for n := width - 1; n >= 0; n-- {
			if at%8 == 0 {
				out = append(out, 0)
			}
			out[at/8] |= byte(code>>n&1) << (7 - at%8)
			at++
		}
	}
	for length > 0 {
		put(reset)
		width = 9
		put(0)
		length--
		for code := end + 1; code <= last && length > 0; code++ {
			put(code)
			length -= code - reset
			if code+2 == 1<<width {
				width++
			}
		}
	}
	put(end)
	return out
}

// WebP returns a file of the given chunks, each a name followed by its content.
func WebP(chunks ...string) []byte {
	body := []byte("WEBP")
	for _, chunk := range chunks {
		body = append(appendWords(append(body, chunk[:4]...), le, len(chunk)-4), chunk[4:]...)
		body = appendPadding(body, len(body), 2)
	}
	return append(appendWords([]byte("RIFF"), le, len(body)), body...)
}

// FlatVP8L returns a lossless WebP chunk whose pixels are all one colour. Each
// of its five codes has one symbol, so the pixels take no bits.
func FlatVP8L(width, height int, r, g, b, a byte) string {
	w := newVP8L(width, height)
	w.put(0, 3) // no transform, colour cache or groups
	w.codes([]byte{g}, []byte{r}, []byte{b}, []byte{a}, []byte{0})
	return string(w.out)
}

// TiledVP8L returns a lossless WebP chunk with two transforms, a colour cache and
// two groups of codes, of which the second takes a bit for each pixel. Its
// tiles are 4 pixels a side, and the data stops after the given rows.
func TiledVP8L(width, height, rows int) string {
	zero := []byte{0}
	w := newVP8L(width, height)
	w.put(0b101, 3)     // subtract green
	w.put(0b0111001, 7) // predict, in tiles of 512, with no cache
	w.codes([]byte{1}, zero, zero, zero, zero)
	w.put(0b000110, 6) // no more transforms; a cache of two colours
	w.put(0b00001, 5)  // a map of tiles, with no cache
	w.codes([]byte{0, 1}, zero, zero, zero, zero)
	for range (height + 3) / 4 {
		for x := range (width + 3) / 4 {
			w.put(x%2, 1)
		}
	}
	w.codes(zero, zero, zero, zero, zero)
	w.codes([]byte{3, 7}, zero, zero, zero, zero)
	for y := range rows {
		for x := range width {
			w.put(x+y, x/4%2)
		}
	}
	return string(w.out)
}

// EmptyVP8L returns a lossless WebP chunk that has its codes and no pixels.
func EmptyVP8L(width, height int) string {
	w := newVP8L(width, height)
	w.put(0, 3)
	w.codes([]byte{0, 1}, []byte{0}, []byte{0}, []byte{0}, []byte{0})
	return string(w.out)
}

type vp8lWriter struct {
	out []byte
	at  int
}

func newVP8L(width, height int) *vp8lWriter {
	w := &vp8lWriter{out: []byte("VP8L\x2F")}
	w.put(width-1, 14)
	w.put(height-1, 14)
	w.put(1, 4) // alpha is used; version 0
	return w
}

func (w *vp8lWriter) put(value, bits int) {
	for n := range bits {
		if w.at%8 == 0 {
			w.out = append(w.out, 0)
		}
		w.out[len(w.out)-1] |= byte(value>>n&1) << (w.at % 8)
		w.at++
	}
}

// codes writes prefix codes of one or two symbols.
func (w *vp8lWriter) codes(codes ...[]byte) {
	for _, symbols := range codes {
		w.put(0b101|(len(symbols)-1)<<1, 3)
		for _, symbol := range symbols {
			w.put(int(symbol), 8)
		}
	}
}
