//go:build baseline

package main

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/vk"
)

// fileKind is a kind of file, and the last part of its rows' names.
type fileKind string

// Compressed kinds store their mips, and the others have one level.
const (
	ddsFile          fileKind = "dds"
	plainDDSFile     fileKind = "dds-rgba8"
	mippedDDSFile    fileKind = "dds-rgba8-mips" // what a picture's cache holds
	ktx1File         fileKind = "ktx"
	ktx2File         fileKind = "ktx2"
	zstdFile         fileKind = "ktx2-zstd"
	zlibFile         fileKind = "ktx2-zlib"
	etc1sFile        fileKind = "basis-etc1s"
	uastcFile        fileKind = "basis-uastc"
	astcFile         fileKind = "astc" // which cannot store mips
	pngFile          fileKind = "png"
	interlacedFile   fileKind = "png-interlaced"
	jpegFile         fileKind = "jpeg"
	progressiveFile  fileKind = "jpeg-progressive"
	tgaFile          fileKind = "tga"
	runLengthTGAFile fileKind = "tga-rle"
	hdrFile          fileKind = "hdr"
)

var builtInKinds = []fileKind{
	ddsFile, ktx1File, ktx2File, zstdFile, zlibFile, etc1sFile, uastcFile, astcFile,
	pngFile, interlacedFile, jpegFile, progressiveFile, tgaFile, runLengthTGAFile, hdrFile,
}

// Formats, as DDS and KTX 1 number them.
const (
	dxgiRGBA8SRGB = 29
	dxgiBC7SRGB   = 99

	glSRGB8Alpha8  = 0x8C43
	glRGBA         = 0x1908
	glUnsignedByte = 0x1401
)

// writeFiles writes the files of a heat, if it has any.
func writeFiles(folder string, h heat) ([]bench.LevelFile, error) {
	var contents [][]byte
	switch {
	case h.workload == bench.Level:
		contents = sponzaLike(h.side)
	case h.file != "":
		content, err := h.file.encode(h.side)
		if err != nil {
			return nil, err
		}
		contents = [][]byte{content}
	}
	files := make([]bench.LevelFile, len(contents))
	for i, content := range contents {
		path := filepath.Join(folder, fmt.Sprint(i))
		err := os.WriteFile(path, content, 0o600)
		if err != nil {
			return nil, err
		}
		files[i], err = bench.OpenLevelFile(path)
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// sponzaLike returns 59 DDS files with mips, which at a side of 1024 come to 67 MB.
func sponzaLike(side int) [][]byte {
	var files [][]byte
	for _, group := range []struct {
		count, side int
		format      vk.Format
		writer      testfile.DDS
	}{
		{count: 15, side: side, format: vk.FormatBC1RGBAUnormBlock, writer: testfile.DDS{FourCC: "DXT1"}},
		{count: 12, side: side, format: vk.FormatBC3UnormBlock, writer: testfile.DDS{FourCC: "DXT5"}},
		{count: 28, side: side, format: vk.FormatBC7SRGBBlock, writer: testfile.DDS{DXGI: dxgiBC7SRGB}},
		{count: 4, side: side / 2, format: vk.FormatBC1RGBAUnormBlock, writer: testfile.DDS{FourCC: "DXT1"}},
	} {
		shape := withMips(group.format, group.side).Random()
		for i := range group.count {
			shape.Texels[0] = byte(i) // so that no file's texture passes for another's
			files = append(files, group.writer.Write(shape))
		}
	}
	seeded().Shuffle(len(files), func(i, j int) { files[i], files[j] = files[j], files[i] })
	return files
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func withMips(format vk.Format, side int) testfile.Texture {
	return testfile.Texture{Format: format, Width: side, Height: side, Levels: bits.Len(uint(side))}
}

// photograph repeats a picture of at most 1024x1024, since painting a large one takes far longer than loading it.
func photograph(side int) testfile.Texture {
	tileSide := min(side, 1024)
	tile := testfile.Photograph(tileSide, tileSide)
	texels := make([]byte, 4*side*side)
	for y := range side {
		row := texels[4*side*y:][:4*side]
		for part := range slices.Chunk(row, tile.Stride) {
			copy(part, tile.Pix[y%tileSide*tile.Stride:])
		}
	}
	return testfile.Texture{Format: vk.FormatR8G8B8A8SRGB, Width: side, Height: side, Levels: 1, Texels: texels}
}

func (kind fileKind) encode(side int) ([]byte, error) {
	switch kind {
	case ddsFile:
		return testfile.DDS{DXGI: dxgiBC7SRGB}.Write(withMips(vk.FormatBC7SRGBBlock, side).Random()), nil
	case plainDDSFile:
		return testfile.DDS{DXGI: dxgiRGBA8SRGB}.Write(photograph(side)), nil
	case mippedDDSFile:
		return testfile.DDS{DXGI: dxgiRGBA8SRGB}.Write(withMips(vk.FormatR8G8B8A8SRGB, side).Random()), nil
	case ktx1File:
		return testfile.KTX1{Internal: glSRGB8Alpha8, Format: glRGBA, Type: glUnsignedByte}.Write(photograph(side)), nil
	case ktx2File:
		return testfile.KTX2{SRGB: true}.Write(withMips(vk.FormatBC7SRGBBlock, side).Random()), nil
	case zstdFile:
		return testfile.KTX2{Scheme: testfile.Zstd, SRGB: true}.Write(photograph(side)), nil
	case zlibFile:
		return testfile.KTX2{Scheme: testfile.Zlib, SRGB: true}.Write(photograph(side)), nil
	case etc1sFile:
		codebook := testfile.ETC1S{Endpoints: 4096, Selectors: 8192, History: 64}
		file, _ := codebook.Write(testfile.KTX2{SRGB: true}, withMips(vk.FormatUndefined, side))
		return file, nil
	case uastcFile:
		return encodeUASTC(side), nil
	case astcFile:
		blocks := testfile.Texture{Format: vk.FormatASTC4x4UnormBlock, Width: side, Height: side}.Random()
		return testfile.ASTC([3]int{4, 4, 1}, [3]int{side, side, 1}, blocks.Texels), nil
	case pngFile:
		return encodePNG(side)
	case interlacedFile:
		const rgba = 6
		writer := testfile.PNG{Width: side, Height: side, Colour: rgba, Depth: 8, Interlaced: true}
		return writer.Write(testfile.Compress(testfile.Zlib, writer.Rows(seeded()))), nil
	case jpegFile:
		return encodeJPEG(side)
	case progressiveFile:
		return encodeAs(progressive, side)
	case tgaFile:
		// As most tools write it: plain colour, with the bottom row first.
		writer := testfile.TGA{Kind: 2, Bits: 32, Descriptor: 8, Width: side, Height: side}
		return writer.Write(photograph(side).Texels), nil
	case runLengthTGAFile:
		return encodeAs(tgaSprites, side)
	case hdrFile:
		return encodeAs(hdrPhoto, side)
	}
	return nil, fmt.Errorf("no file is of the kind %q", kind)
}

// encodeAs returns the file that a decoder's row uses.
func encodeAs(workload bench.Workload, side int) ([]byte, error) {
	var file bytes.Buffer
	err := pictureFiles[workload](&file, side)
	return file.Bytes(), err
}

func encodeUASTC(side int) []byte {
	random := seeded()
	writer := testfile.KTX2{Scheme: testfile.Zstd, SRGB: true}
	return writer.UASTC(withMips(vk.FormatUndefined, side), func(n int) []byte {
		return testfile.UASTCModes[n%len(testfile.UASTCModes)].Block(random, n)
	})
}

// encodePNG uses package png up to 1024x1024. Above that it is too slow, so every row gets the same filter.
func encodePNG(side int) ([]byte, error) {
	if side <= 1024 {
		return encodeAs(pngPhoto, side)
	}
	const rgba, filterUp = 6, 2
	rows := make([]byte, 0, side*(1+4*side))
	above := make([]byte, 4*side)
	for row := range slices.Chunk(photograph(side).Texels, 4*side) {
		rows = append(rows, filterUp)
		for i := range row {
			rows = append(rows, row[i]-above[i])
		}
		above = row
	}
	writer := testfile.PNG{Width: side, Height: side, Colour: rgba, Depth: 8, Split: 64 << 10}
	return writer.Write(testfile.Compress(testfile.Zlib, rows)), nil
}

func encodeJPEG(side int) ([]byte, error) {
	// Package jpeg has a fast path for RGBA, and an opaque picture's bytes are the same in both forms.
	picture := &image.RGBA{Pix: photograph(side).Texels, Stride: 4 * side, Rect: image.Rect(0, 0, side, side)}
	var file bytes.Buffer
	err := jpeg.Encode(&file, picture, &jpeg.Options{Quality: 90})
	return file.Bytes(), err
}
