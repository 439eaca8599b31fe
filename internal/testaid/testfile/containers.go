package testfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
)

var le = binary.LittleEndian

// The supercompression schemes of KTX2.
const (
	None = 0
	Zstd = 2
	Zlib = 3
)

// Compress returns data as one stream of the scheme.
func Compress(scheme int, data []byte) []byte {
	switch scheme {
	case Zstd:
		encoder := must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithAllLitEntropyCompression(true)))
		return encoder.EncodeAll(data, nil)
	case Zlib:
		var out bytes.Buffer
		w := must(zlib.NewWriterLevel(&out, zlib.BestSpeed))
		must(w.Write(data))
		must(0, w.Close())
		return out.Bytes()
	}
	return data
}

// must is for writes to memory, which fail only by a mistake in a test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func appendPairs(out []byte, order binary.AppendByteOrder, pairs [][2]string) []byte {
	for _, pair := range pairs {
		entry := pair[0] + "\x00" + pair[1] + "\x00"
		out = appendPadding(append(appendWords(out, order, len(entry)), entry...), len(entry), 4)
	}
	return out
}

// KTX2 holds the choices of a KTX2 writer.
type KTX2 struct {
	Scheme              int
	Model               byte // of the data format descriptor
	SRGB, Premultiplied bool
	Global              []byte // the supercompression's
	Pairs               [][2]string
	// Encode replaces Compress.
	Encode func(level []byte) []byte
}

// Write returns the file. Its descriptor has no samples.
func (k KTX2) Write(t Texture) []byte {
	descriptor := make([]byte, 28)
	descriptor[0] = 28  // the total size
	descriptor[8] = 2   // the version
	descriptor[10] = 24 // the size of its one block
	descriptor[12] = cmp.Or(k.Model, 1)
	if k.Premultiplied {
		descriptor[15] = 1
	}
	if k.SRGB {
		descriptor[14] = 2
	}
	pairs := appendPairs(nil, le, k.Pairs)
	descriptorAt := 80 + 24*t.levels()
	pairsAt := descriptorAt + len(descriptor)
	globalAt := 0
	if len(k.Global) > 0 {
		globalAt = pairsAt + len(pairs)
	}
	out := append(make([]byte, 0, 1024), "\xABKTX 20\xBB\r\n\x1A\n"...)
	out = appendWords(out, le, int(t.Format), 1, t.Width, t.Height, t.Depth, t.Layers, t.faces(), t.Levels, k.Scheme)
	out = appendWords(out, le, descriptorAt, len(descriptor), pairsAt, len(pairs))
	out = appendWords(out, le, globalAt, 0, len(k.Global), 0) // each has 64 bits
	out = slices.Concat(out, make([]byte, 24*t.levels()), descriptor, pairs, k.Global)
	for level := t.levels() - 1; level >= 0; level-- {
		texels := t.Texels[t.levelStart(level):t.levelStart(level+1)]
		var stored []byte
		if k.Encode != nil {
			stored = k.Encode(texels)
		} else {
			stored = Compress(k.Scheme, texels)
			if k.Scheme == None {
				out = appendPadding(out, len(out), 48)
			}
		}
		for n, value := range []int{len(out), len(stored), len(texels)} {
			le.PutUint64(out[80+24*level+8*n:], uint64(value))
		}
		out = append(out, stored...)
	}
	return out
}

// KTX1 holds the choices of a KTX 1 writer.
type KTX1 struct {
	Internal, Format, Type int
	// BigEndian, if not zero, is the size of the words to write big-endian.
	BigEndian int
	// TightRows and TightImages leave out padding that the specification requires.
	TightRows, TightImages bool
	Pairs                  [][2]string
}

// Write returns the file.
func (k KTX1) Write(t Texture) []byte {
	var order binary.AppendByteOrder = le
	if k.BigEndian != 0 {
		order = binary.BigEndian
		t.Texels = slices.Clone(t.Texels)
		for word := range slices.Chunk(t.Texels, k.BigEndian) {
			slices.Reverse(word)
		}
	}
	rowAlign, imageAlign := 4, 4
	if k.TightRows {
		rowAlign = 1
	}
	if k.TightImages {
		imageAlign = 1
	}
	pairs := appendPairs(nil, order, k.Pairs)
	out := appendWords([]byte("\xABKTX 11\xBB\r\n\x1A\n"), order, 0x04030201)
	out = appendWords(out, order, k.Type, max(k.BigEndian, 1), k.Format, k.Internal, k.Format)
	out = appendWords(out, order, t.Width, t.Height, t.Depth, t.Layers, t.faces(), t.Levels, len(pairs))
	out = append(out, pairs...)
	for level := range t.levels() {
		var body []byte
		size := 0
		for image := range t.images() {
			body = t.appendImage(body, level, image, rowAlign)
			if plainCube := t.Cube && t.Layers == 0; plainCube {
				size = cmp.Or(size, len(body))
				body = appendPadding(body, len(body), imageAlign)
			}
		}
		out = append(appendWords(out, order, cmp.Or(size, len(body))), body...)
		out = appendPadding(out, len(body), imageAlign)
	}
	return out
}

// DDS holds the choices of a DDS writer: a DXGI format, a FourCC, or masks.
type DDS struct {
	DXGI, AlphaMode int
	FourCC          string
	Flags, Bits     int
	Masks           [4]uint32
	PadRows         bool
}

// Write returns the file.
func (d DDS) Write(t Texture) []byte {
	flags := 0x100F
	caps := 0x1000
	caps2 := 0
	dimension := 3
	misc := 0
	rowAlign := 1
	if t.Levels > 1 {
		flags |= 0x20000
		caps |= 0x400008
	}
	switch {
	case t.Cube:
		caps2, misc = 0xFE00, 4
	case t.Depth > 0:
		flags |= 0x800000
		caps2 = 0x200000
		dimension = 4
	case t.Height == 0:
		dimension = 2
	}
	if d.DXGI != 0 {
		d.FourCC = "DX10"
	}
	if d.FourCC != "" {
		d.Flags |= 4
	}
	if d.PadRows {
		rowAlign = 4
	}
	pitch, _ := t.rows(0)
	pitch = (pitch + rowAlign - 1) / rowAlign * rowAlign
	out := appendWords([]byte("DDS "), le, 124, flags, max(t.Height, 1), t.Width, pitch, t.Depth, t.Levels)
	out = appendWords(append(out, make([]byte, 44)...), le, 32, d.Flags)
	out = appendWords(append(out, (d.FourCC + "\x00\x00\x00\x00")[:4]...), le, d.Bits)
	for _, mask := range d.Masks {
		out = le.AppendUint32(out, mask)
	}
	out = appendWords(out, le, caps, caps2, 0, 0, 0)
	if d.DXGI != 0 {
		out = appendWords(out, le, d.DXGI, dimension, misc, max(t.Layers, 1), d.AlphaMode)
	}
	out = slices.Grow(out, len(t.Texels))
	for image := range t.images() {
		for level := range t.levels() {
			out = t.appendImage(out, level, image, rowAlign)
		}
	}
	return out
}
