package vk

import (
	"maps"
	"math/bits"
	"slices"
)

// FormatInfo is what the Vulkan registry says of a format. Its slices are shared: do not change them.
type FormatInfo struct {
	BlockExtent Extent3D
	BlockSize   uint32 // in bytes; copies of depth, stencil and planes use [Format.Block] instead
	Class       string // the compatibility class
	Compression string // such as "BC" or "ASTC LDR"; empty if uncompressed
	PackedBits  uint32 // the width of the word that holds packed components, or 0
	Chroma      string // "420", "422" or "444" for Y'CbCr formats
	Aspects     ImageAspectFlags
	Components  []FormatComponent
	Planes      []FormatPlane // empty unless the format is multi-planar
}

// FormatComponent is one channel of a format.
type FormatComponent struct {
	Name    byte   // 'R', 'G', 'B', 'A', 'D' or 'S'
	Bits    uint32 // 0 if compressed
	Numeric string // such as "UNORM", "SRGB" or "SFLOAT"
}

// FormatPlane is one plane of a multi-planar format.
type FormatPlane struct {
	Format                      Format
	WidthDivisor, HeightDivisor uint32
}

// TexelBlock is the unit in which copies lay one aspect out in memory.
type TexelBlock struct {
	Size                        uint32 // in bytes
	Width, Height, Depth        uint32 // in texels
	WidthDivisor, HeightDivisor uint32 // the aspect's extent is the image's divided by these
}

// Formats lists every known format in numeric order, without [FormatUndefined].
func Formats() []Format { return slices.Sorted(maps.Keys(formatTable)) }

// Info describes the format, if it is known.
func (v Format) Info() (FormatInfo, bool) {
	if info := formatTable[v]; info != nil {
		return *info, true
	}
	return FormatInfo{}, false
}

// Aspects returns the aspects that are copied one at a time: colour, depth and stencil, or the planes. It is 0 for an
// unknown format.
func (v Format) Aspects() ImageAspectFlags {
	if info := formatTable[v]; info != nil {
		return info.Aspects
	}
	return 0
}

// Block returns the texel block of one of the format's [Format.Aspects].
func (v Format) Block(aspect ImageAspectFlags) (TexelBlock, bool) {
	info := formatTable[v]
	if info == nil || info.Aspects&aspect == 0 || bits.OnesCount32(uint32(aspect)) != 1 {
		return TexelBlock{}, false
	}
	block := TexelBlock{
		Size:          info.BlockSize,
		Width:         info.BlockExtent.Width,
		Height:        info.BlockExtent.Height,
		Depth:         info.BlockExtent.Depth,
		WidthDivisor:  1,
		HeightDivisor: 1,
	}
	switch aspect {
	case ImageAspectColorBit:
	case ImageAspectStencilBit:
		block.Size = 1
	case ImageAspectDepthBit:
		// Depth is the first component. It takes whole 16-bit words, so 24 bits take four bytes.
		words := (info.Components[0].Bits + 15) / 16
		block.Size = 2 * words
	default:
		// The planes' bits are neighbours, from plane 0 up.
		index := bits.TrailingZeros32(uint32(aspect / ImageAspectPlane0Bit))
		plane := info.Planes[index]
		block.Size = formatTable[plane.Format].BlockSize
		block.WidthDivisor = plane.WidthDivisor
		block.HeightDivisor = plane.HeightDivisor
	}
	return block, true
}
