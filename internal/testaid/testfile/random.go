package testfile

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"math/bits"
	"math/rand/v2"

	"github.com/vkhic/vkhic/vk"
)

// Kinds lists what RandomFile can write: every kind of file that has its own reader, and each way of reading it.
var Kinds = []string{
	"DDS", "KTX", "KTX2", "Zstandard", "ZLIB", "depth and stencil", "ASTC", "UASTC", "ETC1S",
	"PNG", "interlaced PNG", "JPEG", "progressive JPEG", "TGA", "Radiance",
}

// RandomFile returns a file of a kind, with about so many texels in its first level. All else is left to chance: shape,
// format, and the choices that writers have.
func RandomFile(random *rand.Rand, kind string, texels int) []byte {
	w := chance{Rand: random}
	// Wide pictures have few rows in a band, and so the most edges.
	width := 1 + random.IntN(min(texels, 1<<random.IntN(13)+texels/300, 4096))
	height := min(1+texels/width, 4096)
	switch kind {
	case "PNG", "interlaced PNG":
		return w.png(width, height, kind != "PNG")
	case "JPEG", "progressive JPEG":
		return w.jpeg(width, height, kind != "JPEG")
	case "TGA":
		return w.tga(width, height)
	case "Radiance":
		return w.radiance(width, height)
	case "ASTC":
		return ASTC([3]int{5, 4, 1}, [3]int{width, height, 1}, w.noise((width+4)/5*((height+3)/4)*16))
	}
	return w.container(kind, w.shape(width, height))
}

type chance struct{ *rand.Rand }

func (c chance) flip() bool { return c.IntN(2) == 0 }

func oneOf[T any](c chance, choices ...T) T { return choices[c.IntN(len(choices))] }

func (c chance) noise(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{byte(c.Int()), byte(c.Int())}).Read(data)
	return data
}

// runs returns items of a size, many of which repeat the one before.
func (c chance) runs(count, size int) []byte {
	data := c.noise(count * size)
	for at := 0; at < len(data); at += size * c.IntN(200) {
		for end := min(at+size*c.IntN(300), len(data)); at+size < end; at += size {
			copy(data[at+size:], data[at:at+size])
		}
	}
	return data
}

func (c chance) shape(width, height int) Texture {
	t := Texture{Width: width, Height: height}
	switch c.IntN(6) {
	case 0:
		t.Layers = 2 + c.IntN(min(height, 90))
		t.Height = max(height/t.Layers, 1)
	case 1:
		t.Depth = 2 + c.IntN(min(height, 9))
		t.Width = min(width, 256)
		t.Height = min(max(width*height/t.Width/t.Depth, 1), 256)
	case 2:
		t.Cube = true
		for t.Width = 1; 6*t.Width*t.Width < width*height; {
			t.Width += 1 + c.IntN(3)
		}
		t.Height = t.Width
	}
	chain := bits.Len(uint(max(t.Width, t.Height, t.Depth)))
	t.Levels = oneOf(c, 1, 1, min(2, chain), chain)
	return t
}

func (c chance) container(kind string, t Texture) []byte {
	switch kind {
	case "UASTC":
		modes := oneOf(c, UASTCModes[:8], UASTCModes[:]) // the first are opaque
		block := func(n int) []byte { return modes[n%len(modes)].Block(c.Rand, n/len(modes)) }
		return KTX2{Scheme: oneOf(c, None, Zstd), SRGB: c.flip()}.UASTC(t, block)
	case "ETC1S":
		file, _ := ETC1S{Endpoints: 300, Selectors: 90, History: 8, Alpha: c.flip()}.Write(KTX2{SRGB: c.flip()}, t)
		return file
	case "depth and stencil":
		t.Format = vk.FormatD24UnormS8Uint
		t.BlockSize = 4
		bigEndian := KTX1{Internal: 0x88F0, Format: 0x84F9, Type: 0x84FA, BigEndian: 4}
		return oneOf(c, DDS{DXGI: 45}.Write, KTX2{Scheme: Zstd}.Write, bigEndian.Write)(t.Random())
	}
	f := oneOf(c, storedFormats...)
	t.Format = f.format
	switch kind {
	case "DDS":
		return f.dds.Write(t.Random())
	case "KTX":
		return f.ktx.Write(t.Random())
	}
	return KTX2{Scheme: map[string]int{"Zstandard": Zstd, "ZLIB": Zlib}[kind]}.Write(t.Random())
}

// storedFormats have padded rows, blocks, alpha and a byte order between them.
var storedFormats = []struct {
	format vk.Format
	dds    DDS
	ktx    KTX1
}{
	{format: vk.FormatR8G8B8A8SRGB, dds: DDS{DXGI: 29}, ktx: KTX1{Internal: 0x8C43, Format: 0x1908, Type: 0x1401}},
	{format: vk.FormatR8G8B8A8Unorm, dds: DDS{DXGI: 28}, ktx: KTX1{Internal: 0x8058, Format: 0x1908, Type: 0x1401}},
	{
		format: vk.FormatR8G8B8Unorm,
		dds:    DDS{Flags: 0x40, Bits: 24, Masks: [4]uint32{0xFF, 0xFF00, 0xFF0000}, PadRows: true},
		ktx:    KTX1{Internal: 0x8051, Format: 0x1907, Type: 0x1401},
	},
	{
		format: vk.FormatR16G16B16A16Unorm,
		dds:    DDS{DXGI: 11},
		ktx:    KTX1{Internal: 0x805B, Format: 0x1908, Type: 0x1403, BigEndian: 2},
	},
	{format: vk.FormatBC3UnormBlock, dds: DDS{FourCC: "DXT5"}, ktx: KTX1{Internal: 0x83F3}},
}

func (c chance) png(width, height int, interlaced bool) []byte {
	p := oneOf(c,
		PNG{Colour: 6, Depth: 8}, PNG{Colour: 6, Depth: 8}, PNG{Colour: 2, Depth: 8}, PNG{Colour: 6, Depth: 16},
		PNG{Colour: 0, Depth: 2}, PNG{Colour: 4, Depth: 8}, PNG{Colour: 3, Depth: 8})
	p.Width = width
	p.Height = height
	p.Interlaced = interlaced
	p.Split = oneOf(c, 0, 100, 8192, 65534+c.IntN(8), 200000)
	if p.Colour == 3 {
		p.Chunks = append(PNGChunk("PLTE", c.noise(3*256)), PNGChunk("tRNS", c.noise(100))...)
	}
	return p.Write(Compress(Zlib, p.Rows(c.Rand)))
}

func (c chance) jpeg(width, height int, progressive bool) []byte {
	// Our own writer can vary more, and the standard one is far quicker.
	if !progressive && width*height > 50000 {
		picture := &image.RGBA{Pix: c.runs(width*height, 4), Stride: 4 * width, Rect: image.Rect(0, 0, width, height)}
		var file bytes.Buffer
		_ = jpeg.Encode(&file, picture, nil) // a buffer cannot fail
		return file.Bytes()
	}
	j := JPEG{Progressive: progressive, Restart: oneOf(c, 0, 7), Quantiser: 8}
	j.Sampling = oneOf(c, [][2]int{{1, 1}}, [][2]int{{2, 2}, {1, 1}, {1, 1}}, [][2]int{{1, 4}, {1, 1}, {1, 2}})
	if progressive {
		j.Scans = Progression(len(j.Sampling))
	}
	return j.Write(width, height, func(component int, x, y float64) float64 {
		return float64((int(x)*(3+component) ^ int(y)*5) % 256)
	})
}

func (c chance) tga(width, height int) []byte {
	t := oneOf(c,
		TGA{Kind: 2, Bits: 24}, TGA{Kind: 2, Bits: 32}, TGA{Kind: 2, Bits: 32, Descriptor: 8},
		TGA{Kind: 2, Bits: 16, Descriptor: 1}, TGA{Kind: 3, Bits: 8},
		TGA{Kind: 1, Bits: 8, EntryBits: 32, Map: c.noise(4 * 256)})
	t.Width = width
	t.Height = height
	t.Kind |= oneOf[byte](c, 0, 8)
	t.Descriptor |= byte(c.IntN(4) << 4)
	pixels := c.runs(width*height, int(t.Bits/8))
	// Where alpha is undeclared, what it means depends on whether any pixel has some.
	for at, end := 3, oneOf(c, 0, len(pixels)-8, len(pixels)); t.Bits == 32 && at < end; at += 4 {
		pixels[at] = 0
	}
	return t.Write(pixels)
}

func (c chance) radiance(width, height int) []byte {
	pixels := c.runs(width*height, 4)
	for at := 0; at < len(pixels); at += 4 {
		pixels[at] |= 0x80 // as in a normalised pixel, which is never taken for a count
		pixels[at+3] = 120 + pixels[at+3]%16
	}
	if c.flip() { // only the very last needs floats
		pixels[len(pixels)-1] = 200
	}
	axes := oneOf(c, "-Y %d +X %d", "-Y %d +X %d", "+Y %d -X %d", "+X %d +Y %d")
	return Radiance(fmt.Sprintf(axes, height, width), width, width >= 8 && c.flip(), pixels)
}
