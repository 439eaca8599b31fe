//go:build cgo && linux && !android

package main

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
)

// sample is a texture file to write. As in a KTX2 header, a zero height, depth or layer count means that it has none.
type sample struct {
	name                         string // its extension picks the container; a DDS holds BC7
	width, height, depth, layers int
	levels                       int
	cube, unorm, upsideDown      bool
	// paint gives the colour at u, v of a layer, face or slice.
	paint func(level, layer int, u, v float64) color.NRGBA
}

func (s sample) count(level int) int {
	if s.cube {
		return 6 * max(s.layers, 1)
	}
	return max(s.layers, s.depth>>level, 1)
}

func (s sample) image(level, layer int) *image.NRGBA {
	width, height := max(s.width>>level, 1), max(s.height>>level, 1)
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		v := (float64(y) + 0.5) / float64(height)
		if s.upsideDown {
			v = 1 - v
		}
		for x := range width {
			picture.SetNRGBA(x, y, s.paint(level, layer, (float64(x)+0.5)/float64(width), v))
		}
	}
	return picture
}

func writeSamples(t *testing.T, samples ...sample) (paths []string) {
	folder := t.TempDir()
	for _, s := range samples {
		var file bytes.Buffer
		s.levels = max(s.levels, 1)
		switch filepath.Ext(s.name) {
		case ".png":
			require.NoError(t, png.Encode(&file, s.image(0, 0)))
		case ".dds":
			file.Write(s.dds())
		default:
			file.Write(s.ktx2())
		}
		paths = append(paths, filepath.Join(folder, s.name))
		require.NoError(t, os.WriteFile(paths[len(paths)-1], file.Bytes(), 0o600))
	}
	return paths
}

func words(out []byte, values ...int) []byte {
	for _, v := range values {
		out = binary.LittleEndian.AppendUint32(out, uint32(v))
	}
	return out
}

func (s sample) ktx2() []byte {
	format, transfer, alphaChannel, faces := vk.FormatR8G8B8A8SRGB, 2, 0x1f, 1
	if s.unorm {
		format, transfer, alphaChannel = vk.FormatR8G8B8A8Unorm, 1, 0x0f
	}
	if s.cube {
		faces = 6
	}
	descriptor := words(nil, 92, 0, 88<<16|2, transfer<<16|1<<8|1, 0, 4, 0)
	for i, channel := range []int{0, 1, 2, alphaChannel} {
		descriptor = words(descriptor, channel<<24|7<<16|8*i, 0, 0, 255)
	}
	var pairs []byte
	descriptorAt, pairsAt := 80+24*s.levels, 0
	if s.upsideDown {
		pairs, pairsAt = append(words(nil, 18), "KTXorientation\x00ru\x00\x00\x00"...), descriptorAt+len(descriptor)
	}
	body := slices.Concat(descriptor, pairs)
	var index []byte
	for level := s.levels - 1; level >= 0; level-- {
		start := len(body)
		for layer := range s.count(level) {
			body = append(body, s.image(level, layer).Pix...)
		}
		index = append(words(nil, descriptorAt+start, 0, len(body)-start, 0, len(body)-start, 0), index...)
	}
	header := words([]byte("\xabKTX 20\xbb\r\n\x1a\n"), int(format), 1, s.width, s.height, s.depth, s.layers, faces, s.levels, 0,
		descriptorAt, len(descriptor), pairsAt, len(pairs), 0, 0, 0, 0)
	return slices.Concat(header, index, body)
}

func (s sample) dds() []byte {
	format := 99 // DXGI_FORMAT_BC7_UNORM_SRGB
	if s.unorm {
		format = 98
	}
	file := words([]byte("DDS "), 124, 0xa1007, s.height, s.width, s.width*s.height, 0, s.levels)
	file = append(words(append(file, make([]byte, 44)...), 32, 4), "DX10"...)
	file = words(file, 0, 0, 0, 0, 0, 0x401008, 0, 0, 0, 0, format, 3, 0, 1, 0)
	for level := range s.levels {
		picture := s.image(level, 0)
		for y := 0; y < picture.Rect.Dy(); y += 4 {
			for x := 0; x < picture.Rect.Dx(); x += 4 {
				file = append(file, encodeBC7(picture, x, y)...)
			}
		}
	}
	return file
}

// encodeBC7 encodes an opaque block in mode 6, along the line from its darkest texel to its brightest. A flat block
// whose channels are odd is exact.
func encodeBC7(picture *image.NRGBA, x, y int) []byte {
	var texels []color.NRGBA
	for i := range 16 {
		texels = append(texels, picture.NRGBAAt(min(x+i%4, picture.Rect.Dx()-1), min(y+i/4, picture.Rect.Dy()-1)))
	}
	brighter := func(a, b color.NRGBA) int { return int(a.R) + int(a.G) + int(a.B) - int(b.R) - int(b.G) - int(b.B) }
	from, to := slices.MinFunc(texels, brighter), slices.MaxFunc(texels, brighter)
	index := func(c color.NRGBA) int {
		if brighter(to, from) == 0 {
			return 0
		}
		return min(16*brighter(c, from)/brighter(to, from), 15)
	}
	if index(texels[0]) > 7 { // the first index has only three bits
		from, to = to, from
	}
	block, at := make([]byte, 16), 0
	put := func(value, bits int) {
		for i := range bits {
			block[at/8] |= byte(value>>i&1) << (at % 8)
			at++
		}
	}
	put(1<<6, 7)
	for _, channel := range []uint8{from.R, to.R, from.G, to.G, from.B, to.B, 255, 255} {
		put(int(channel>>1), 7)
	}
	put(3, 2)
	put(min(index(texels[0]), 7), 3)
	for _, texel := range texels[1:] {
		put(index(texel), 4)
	}
	return block
}
