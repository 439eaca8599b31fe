package samples

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Write makes the file in a folder, and returns its path.
func (s Sample) Write(folder string) (string, error) {
	s.Levels = max(s.Levels, 1)
	file, err := s.encode()
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, s.Name)
	return path, os.WriteFile(path, file, 0o666)
}

func (s Sample) encode() ([]byte, error) {
	var file bytes.Buffer
	switch filepath.Ext(s.Name) {
	case ".png":
		err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, s.Image(0, 0))
		return file.Bytes(), err
	case ".jpg":
		err := jpeg.Encode(&file, s.Image(0, 0), &jpeg.Options{Quality: 92})
		return file.Bytes(), err
	case ".tga":
		return s.tga(), nil
	case ".hdr":
		return s.radiance(), nil
	case ".astc":
		return s.astc()
	case ".ktx":
		const srgb8Alpha8, rgba, unsignedByte = 0x8C43, 0x1908, 0x1401
		writer := testfile.KTX1{Internal: srgb8Alpha8, Format: rgba, Type: unsignedByte}
		return writer.Write(s.texture(vk.FormatR8G8B8A8SRGB, pixels)), nil
	case ".dds":
		dxgi := map[bool]int{true: 98, false: 99}[s.Unorm] // DXGI_FORMAT_BC7_UNORM, and its sRGB form
		return testfile.DDS{DXGI: dxgi}.Write(s.texture(vk.FormatBC7SRGBBlock, inBlocks(encodeBC7))), nil
	case ".ktx2":
		return s.ktx2(), nil
	}
	return nil, fmt.Errorf("no kind of file has the extension of %q", s.Name)
}

func pixels(picture *image.NRGBA) []byte { return picture.Pix }

func (s Sample) level(level int, encode func(*image.NRGBA) []byte) (texels []byte) {
	for layer := range s.Count(level) {
		texels = append(texels, encode(s.Image(level, layer))...)
	}
	return texels
}

func (s Sample) texture(format vk.Format, encode func(*image.NRGBA) []byte) testfile.Texture {
	t := testfile.Texture{
		Format: format,
		Width:  s.Width,
		Height: s.Height,
		Depth:  s.Depth,
		Layers: s.Layers,
		Levels: s.Levels,
		Cube:   s.Cube,
	}
	for level := range s.Levels {
		t.Texels = append(t.Texels, s.level(level, encode)...)
	}
	return t
}

func words(out []byte, values ...int) []byte {
	for _, v := range values {
		out = binary.LittleEndian.AppendUint32(out, uint32(v))
	}
	return out
}

// ktx2 writes a whole descriptor, unlike package testfile, so that other tools open the file too.
func (s Sample) ktx2() []byte {
	const primariesBT709, modelRGBSDA, modelUASTC = 1 << 8, 1, 166
	format := vk.FormatR8G8B8A8SRGB
	transfer := 2
	alphaChannel := 0x1f
	faces := 1
	encode := pixels
	if s.Unorm {
		format = vk.FormatR8G8B8A8Unorm
		transfer = 1
		alphaChannel = 0x0f
	}
	if s.Cube {
		faces = 6
	}
	descriptor := words(nil, 92, 0, 88<<16|2, transfer<<16|primariesBT709|modelRGBSDA, 0, 4, 0)
	for i, channel := range []int{0, 1, 2, alphaChannel} {
		descriptor = words(descriptor, channel<<24|7<<16|8*i, 0, 0, 255)
	}
	if s.Basis {
		format = vk.FormatUndefined
		encode = inBlocks(encodeUASTC)
		descriptor = words(nil, 44, 0, 40<<16|2, transfer<<16|primariesBT709|modelUASTC, 3<<8|3, 16, 0,
			127<<16, 0, 0, -1)
	}
	var pairs []byte
	descriptorAt := 80 + 24*s.Levels
	pairsAt := 0
	if s.UpsideDown {
		pairs = append(words(nil, 18), "KTXorientation\x00ru\x00\x00\x00"...)
		pairsAt = descriptorAt + len(descriptor)
	}
	body := slices.Concat(descriptor, pairs)
	var index []byte
	for level := s.Levels - 1; level >= 0; level-- {
		texels := s.level(level, encode)
		stored := testfile.Compress(testfile.Zstd, texels)
		index = append(words(nil, descriptorAt+len(body), 0, len(stored), 0, len(texels), 0), index...)
		body = append(body, stored...)
	}
	header := words([]byte("\xabKTX 20\xbb\r\n\x1a\n"), int(format), 1)
	header = words(header, s.Width, s.Height, s.Depth, s.Layers, faces, s.Levels, testfile.Zstd)
	header = words(header, descriptorAt, len(descriptor), pairsAt, len(pairs), 0, 0, 0, 0)
	return slices.Concat(header, index, body)
}

// astc needs no encoder of its own, since UASTC is a subset of ASTC.
func (s Sample) astc() ([]byte, error) {
	s.Basis = true
	source, err := texture.Parse(s.ktx2())
	if err == nil {
		source, err = source.Transcode(context.Background(), texture.TargetASTC)
	}
	if err != nil {
		return nil, err
	}
	return testfile.ASTC([3]int{4, 4, 1}, [3]int{s.Width, s.Height, 1}, source.Bytes()), nil
}

func (s Sample) tga() []byte {
	const runLengthColour, topDownWithAlpha = 10, 0x28
	bgra := s.Image(0, 0).Pix
	for pixel := range slices.Chunk(bgra, 4) {
		slices.Reverse(pixel[:3])
	}
	writer := testfile.TGA{
		Kind:       runLengthColour,
		Bits:       32,
		Descriptor: topDownWithAlpha,
		Width:      s.Width,
		Height:     s.Height,
	}
	return writer.Write(bgra)
}

// radiance makes the palest colours far brighter than white, as a sun is.
func (s Sample) radiance() []byte {
	rgbe := s.Image(0, 0).Pix
	for pixel := range slices.Chunk(rgbe, 4) {
		gain := 1 + 40*max(float64(pixel[1])-225, 0)/30
		light := func(code byte) float64 { return gain * math.Pow(float64(code)/255, 2.2) }
		_, exponent := math.Frexp(light(slices.Max(pixel[:3])))
		for c := range 3 {
			pixel[c] = byte(math.Ldexp(light(pixel[c]), 8-exponent))
		}
		pixel[3] = byte(exponent + 128)
	}
	return testfile.Radiance(fmt.Sprintf("-Y %d +X %d", s.Height, s.Width), s.Width, true, rgbe)
}
