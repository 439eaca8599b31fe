// Package testfile writes texture files for tests. It works out layouts by
// itself, and shares no code with the readers that it checks.
package testfile

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// Texture is a shape as KTX headers give it, and its texels. A zero Height,
// Depth or Layers means that there is no such dimension, and zero Levels asks
// for generated mips.
type Texture struct {
	Format                               vk.Format
	Width, Height, Depth, Layers, Levels int
	Cube                                 bool
	// BlockSize replaces the format's, for interleaved depth and stencil.
	BlockSize int
	// Texels are tightly packed by level, layer, face, slice and row.
	Texels []byte
}

// Random returns the texture with seeded random texels.
func (t Texture) Random() Texture {
	t.Texels = make([]byte, t.Size())
	_, _ = rand.NewChaCha8([32]byte{byte(t.Width), byte(t.Format)}).Read(t.Texels) // it cannot fail
	return t
}

// Flat returns the texture with every byte the same.
func (t Texture) Flat() Texture {
	t.Texels = bytes.Repeat([]byte{0x5A}, t.Size())
	return t
}

// Size returns the length of Texels.
func (t Texture) Size() int { return t.levelStart(t.levels()) }

func (t Texture) levels() int { return max(t.Levels, 1) }

func (t Texture) faces() int {
	if t.Cube {
		return 6
	}
	return 1
}

func (t Texture) images() int { return max(t.Layers, 1) * t.faces() }

// rows returns the bytes of a row of blocks, and the rows of all slices of an image.
func (t Texture) rows(level int) (rowBytes, count int) {
	info, _ := t.Format.Info()
	blocks := func(texels int, block uint32) int { return (max(texels>>level, 1) + int(block) - 1) / int(block) }
	size := t.BlockSize
	if size == 0 {
		size = int(info.BlockSize)
	}
	extent := info.BlockExtent
	return blocks(t.Width, extent.Width) * size, blocks(t.Height, extent.Height) * blocks(t.Depth, extent.Depth)
}

func (t Texture) levelStart(level int) (at int) {
	for above := range level {
		rowBytes, rows := t.rows(above)
		at += rowBytes * rows * t.images()
	}
	return at
}

// appendImage appends one layer or face with its rows padded to a multiple of align.
func (t Texture) appendImage(out []byte, level, image, align int) []byte {
	rowBytes, rows := t.rows(level)
	for row := range slices.Chunk(t.Texels[t.levelStart(level)+image*rowBytes*rows:][:rowBytes*rows], rowBytes) {
		out = appendPadding(append(out, row...), rowBytes, align)
	}
	return out
}

// appendPadding rounds length up to a multiple of align, with bytes that show if
// they are taken for texels.
func appendPadding(out []byte, length, align int) []byte {
	for ; length%align != 0; length++ {
		out = append(out, 0xEE)
	}
	return out
}

func appendWords(out []byte, order binary.AppendByteOrder, words ...int) []byte {
	for _, word := range words {
		out = order.AppendUint32(out, uint32(word))
	}
	return out
}

// Patch returns a copy of file with little-endian words written from an offset.
func Patch(file []byte, at int, words ...uint32) []byte {
	file = slices.Clone(file)
	for n, word := range words {
		binary.LittleEndian.PutUint32(file[at+4*n:], word)
	}
	return file
}
