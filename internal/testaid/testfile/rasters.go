package testfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
)

// PNG is a kind of file, whose pixels are whatever some random filters make of random bytes.
type PNG struct {
	Width, Height int
	Colour, Depth byte
	Interlaced    bool
	Chunks        []byte // go before the pixels
	Split         int    // the length of an IDAT chunk; zero for one chunk
}

// Rows returns filtered rows that are mostly small numbers, so that samples repeat and predictions tie.
func (p PNG) Rows(random *rand.Rand) (rows []byte) {
	passes := [][4]int{{0, 0, 1, 1}}
	if p.Interlaced {
		passes = [][4]int{
			{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2},
		}
	}
	for _, pass := range passes {
		columns := (p.Width - pass[0] + pass[2] - 1) / pass[2]
		for y := pass[1]; y < p.Height && columns > 0; y += pass[3] {
			rows = append(rows, byte(random.IntN(5)))
			spread := []int{1, 2, 2, 7, 256}[random.IntN(5)]
			for range (columns*int(p.Depth)*[]int{1, 0, 3, 1, 2, 0, 4}[p.Colour] + 7) / 8 {
				rows = append(rows, byte(random.IntN(spread)))
			}
		}
	}
	return rows
}

// Write returns a file of a zlib stream.
func (p PNG) Write(stream []byte) []byte {
	header := append(appendWords(nil, binary.BigEndian, p.Width, p.Height), p.Depth, p.Colour, 0, 0,
		map[bool]byte{true: 1}[p.Interlaced])
	file := slices.Concat([]byte("\x89PNG\r\n\x1A\n"), PNGChunk("IHDR", header), p.Chunks)
	if p.Split == 0 {
		p.Split = len(stream) + 1
	}
	for part := range slices.Chunk(stream, p.Split) {
		file = append(file, PNGChunk("IDAT", part)...)
	}
	return append(file, PNGChunk("IEND", nil)...)
}

// TGA is the header of a file.
type TGA struct {
	Kind, Bits, Descriptor byte
	Width, Height          int
	FirstEntry, EntryBits  int
	Map                    []byte
}

// Write returns a file of some pixels, in packets that run on from row to row if the kind has run lengths.
func (t TGA) Write(pixels []byte) []byte {
	const id = "id"
	file := []byte{byte(len(id)), byte(min(len(t.Map), 1)), t.Kind}
	file = le.AppendUint16(le.AppendUint16(file, uint16(t.FirstEntry)), uint16(len(t.Map)/max((t.EntryBits+7)/8, 1)))
	file = le.AppendUint16(le.AppendUint16(append(file, byte(t.EntryBits), 0, 0, 0, 0), uint16(t.Width)),
		uint16(t.Height))
	file = slices.Concat(file, []byte{t.Bits, t.Descriptor}, []byte(id), t.Map)
	if t.Kind < 8 {
		return append(file, pixels...)
	}
	for count, repeated := range runs(&pixels, (int(t.Bits)+7)/8, 128) {
		file = append(append(file,
			byte(count-1)|map[bool]byte{true: 0x80}[count > 1 && len(repeated) <= int(t.Bits+7)/8]), repeated...)
	}
	return file
}

// runs consumes items of a size, and yields a count with either that many items, or one that repeats.
func runs(data *[]byte, size, most int) func(func(int, []byte) bool) {
	return func(yield func(int, []byte) bool) {
		for len(*data) > 0 {
			items := *data
			count := 1
			for count < min(most, len(items)/size) && bytes.Equal(items[:size], items[count*size:][:size]) {
				count++
			}
			stored := items[:size]
			if count == 1 {
				count = min(3, len(items)/size)
				stored = items[:count*size]
			}
			*data = items[count*size:]
			if !yield(count, stored) {
				return
			}
		}
	}
}

// Radiance returns a file of RGBE pixels, in lines of a length. With split, each byte of a pixel has its own runs.
func Radiance(resolution string, length int, split bool, pixels []byte) []byte {
	file := fmt.Appendf(nil, "#?RADIANCE\n# a comment\nFORMAT=32-bit_rle_rgbe\nEXPOSURE=1\n\n%s\n", resolution)
	if !split {
		return append(file, pixels...)
	}
	for line := range slices.Chunk(pixels, 4*length) {
		file = append(file, 2, 2, byte(length>>8), byte(length))
		for n := range 4 {
			var plane []byte
			for pixel := range slices.Chunk(line, 4) {
				plane = append(plane, pixel[n])
			}
			for count, stored := range runs(&plane, 1, 127) {
				file = append(append(file, byte(count)|map[bool]byte{true: 0x80}[len(stored) < count]), stored...)
			}
		}
	}
	return file
}

// ASTC returns an .astc file of blocks.
func ASTC(block, extent [3]int, blocks []byte) []byte {
	file := []byte{0x13, 0xAB, 0xA1, 0x5C, byte(block[0]), byte(block[1]), byte(block[2])}
	for _, side := range extent {
		file = append(file, byte(side), byte(side>>8), byte(side>>16))
	}
	return append(file, blocks...)
}

// GreyVP8 returns a lossy WebP chunk of one macroblock. Zeros choose no residual, so its three planes are about 128.
func GreyVP8() string {
	return "VP8 \x10\x08\x00\x9D\x01\x2A\x10\x00\x10\x00" + string(make([]byte, 128))
}
