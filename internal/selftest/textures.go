package selftest

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"

	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

type shape struct {
	name string
	info texture.Info
}

// The sides are odd, and the largest cover several of a GPU's tiles.
var shapes = []shape{
	{name: "2D", info: texture.Info{Width: 133, Height: 71}},
	{name: "array", info: texture.Info{Width: 37, Height: 23, Layers: 3}},
	{name: "cube", info: texture.Info{Type: texture.TypeCube, Width: 19, Height: 19, Layers: 6}},
	{name: "cube-array", info: texture.Info{Type: texture.TypeCube, Width: 13, Height: 13, Layers: 12}},
	{name: "3D", info: texture.Info{Type: texture.Type3D, Width: 37, Height: 23, Depth: 5}},
	{name: "1D", info: texture.Info{Type: texture.Type1D, Width: 77}},
	{name: "1D-array", info: texture.Info{Type: texture.Type1D, Width: 45, Layers: 3}},
}

// in gives the shape a format and every mip level, as far as Vulkan allows those.
func (s shape) in(format vk.Format) (_ texture.Info, possible bool) {
	info := s.info
	info.Format = format
	facts, _ := format.Info()
	if strings.HasPrefix(facts.Class, "PVRTC1") { // whose sides are powers of two
		info.Width = 1 << bits.Len(uint(info.Width))
		info.Height = 1 << bits.Len(uint(info.Height))
	}
	info.Levels = bits.Len(uint(info.Width))
	if facts.Chroma != "" { // which has one level, one layer and even sides
		if s.name != "2D" {
			return info, false
		}
		info.Width++
		info.Height++
		info.Levels = 1
	}
	info, err := info.Normalize()
	return info, err == nil
}

// noise returns random texels that any driver must keep bit for bit.
func noise(random *rand.Rand, info texture.Info) (*texture.Source, error) {
	size, err := info.Size()
	if err != nil {
		return nil, err
	}
	source, err := texture.FromBytes(info, make([]byte, size))
	if err != nil {
		return nil, err
	}
	for _, part := range verify.Parts(info) {
		texels, err := source.Subresource(part.Level, part.Layer, part.Aspect)
		if err != nil {
			return nil, err
		}
		for i := range texels.Data {
			texels.Data[i] = byte(random.Uint32())
		}
		makeValid(texels.Data, info.Format, part.Aspect)
	}
	return source, nil
}

func makeValid(data []byte, format vk.Format, aspect vk.ImageAspectFlags) {
	facts, _ := format.Info()
	switch first := facts.Components[0]; {
	case aspect == vk.ImageAspectDepthBit && first.Numeric == "SFLOAT": // depth is from 0 to 1
		for ; len(data) > 0; data = data[4:] {
			depth := float32(binary.LittleEndian.Uint16(data)) / math.MaxUint16
			binary.LittleEndian.PutUint32(data, math.Float32bits(depth))
		}
	case facts.PackedBits == 16 && first.Bits >= 10: // such as R10X6, whose low bits are undefined
		for ; len(data) > 0; data = data[2:] {
			data[0] &= 0xFF << (16 - first.Bits)
		}
	case strings.HasPrefix(facts.Compression, "ASTC"):
		// Nearly all random blocks sample as the error colour. These are void-extent blocks, each of one random colour.
		for ; len(data) > 0; data = data[16:] {
			binary.LittleEndian.PutUint64(data, 0xFFFF_FFFF_FFFF_FDFC)
		}
	}
}

// patch is a partial update.
type patch struct {
	region uploader.Region
	texels texture.Texels
}

// patchModel copies part of each aspect of the last layer from other into model, and returns the same as updates. The
// part starts one block in and runs to the edges, so its rows have a pitch and may end in part of a block.
func patchModel(model, other *texture.Source, level int) ([]patch, error) {
	info := model.Info()
	level = min(level, info.Levels-1)
	var patches []patch
	for _, part := range verify.Parts(info) {
		if part.Level != level || part.Layer != info.Layers-1 {
			continue
		}
		from, err := other.Subresource(part.Level, part.Layer, part.Aspect)
		if err != nil {
			return nil, err
		}
		to, err := model.Subresource(part.Level, part.Layer, part.Aspect)
		if err != nil {
			return nil, err
		}
		block, _ := info.Format.Block(part.Aspect)
		width, height, depth := info.LevelExtent(level)
		width /= int(block.WidthDivisor)
		height /= int(block.HeightDivisor)
		column := skipped(width, int(block.Width))
		row := skipped(height, int(block.Height))
		slice := skipped(depth, 1)

		margin := column * int(block.Size) // the bytes that stay at the start of each row
		start := slice*from.SlicePitch + row*from.RowPitch + margin
		for at := start; at < len(from.Data); at += from.RowPitch {
			// Every slice keeps its skipped row, and not just the first.
			rowInSlice := at % from.SlicePitch / from.RowPitch
			if rowInSlice >= row {
				copy(to.Data[at:], from.Data[at:at+from.RowPitch-margin])
			}
		}
		region := uploader.Region{Level: level, Layer: part.Layer, Aspect: part.Aspect}
		region.X = column * int(block.Width)
		region.Y = row * int(block.Height)
		region.Z = slice
		region.Width = width - region.X
		region.Height = height - region.Y
		region.Depth = depth - region.Z
		texels := texture.Texels{Data: from.Data[start:], RowPitch: from.RowPitch, SlicePitch: from.SlicePitch}
		patches = append(patches, patch{region: region, texels: texels})
	}
	return patches, nil
}

// skipped returns how many blocks a patch leaves at the start of a side: one, unless that is all there is.
func skipped(side, block int) int {
	if side > block {
		return 1
	}
	return 0
}
