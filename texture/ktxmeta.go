package texture

import (
	"bytes"
	"encoding/binary"
	"strings"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// ktxValue returns the value of a key in the key/value data of either KTX
// version, or nil. Writers miscapitalise keys, and damage ends the search.
func ktxValue(pairs []byte, order binary.ByteOrder, key string) []byte {
	for len(pairs) >= 4 {
		length := int64(order.Uint32(pairs))
		if pairs = pairs[4:]; length > int64(len(pairs)) {
			break
		}
		name, value, _ := bytes.Cut(pairs[:length], []byte{0})
		if len(name) == len(key) && strings.EqualFold(string(name), key) {
			return value
		}
		pairs = pairs[min(blocks.RoundUp(length, 4), int64(len(pairs))):]
	}
	return nil
}

// ktxText returns a short value as text.
func ktxText(pairs []byte, order binary.ByteOrder, key string) string {
	value, _, _ := bytes.Cut(ktxValue(pairs, order, key), []byte{0})
	return string(value[:min(len(value), 32)])
}

// ktxInfo returns the Info of a view, with the file's swizzle and orientation.
func ktxInfo(v view, pairs []byte, order binary.ByteOrder) Info {
	// The specification gives a swizzle no effect on depth and stencil.
	letters := ktxText(pairs, order, "KTXswizzle")
	if _, ok := parseSwizzle(letters); ok && v.format.Aspects() == vk.ImageAspectColorBit {
		v = v.then(letters)
	}
	info := v.info()
	// KTX 1 writes "S=r,T=d,R=i" and KTX2 "rdi"; each letter belongs to one axis.
	orientation := ktxText(pairs, order, "KTXorientation")
	if strings.Trim(orientation, "STR=, rldiuo") == "" {
		for bit, letter := range "luo" {
			if strings.ContainsRune(orientation, letter) {
				info.Orientation |= OrientationLeft << bit
			}
		}
	}
	return info
}

// ktxShape holds the header fields that both KTX versions share. In each, zero
// means that the texture lacks that dimension.
type ktxShape struct {
	width, height, depth, layers, faces, levels uint32
}

func (s ktxShape) apply(info *Info) error {
	switch {
	case s.faces > 1 && s.faces != cubeFaces:
		return fail(ErrMalformed, "the header declares %d faces; a texture has 1, or 6 if it is a cube", s.faces)
	case s.faces == cubeFaces:
		info.Type = TypeCube
	case s.depth > 1 && s.layers > 1:
		return fail(ErrUnsupported, "Vulkan has no arrays of 3D textures, and the file holds %d of depth %d", s.layers, s.depth)
	case s.depth > 1, s.depth == 1 && s.layers == 0:
		info.Type = Type3D
	case s.height == 0:
		info.Type = Type1D
	}
	info.Array = s.layers > 0 && info.Type != Type3D
	// A GPU cannot render to a compressed format, so cannot make its mips.
	info.GenerateMips = s.levels == 0 && !isCompressed(info.Format)
	if err := info.setExtent(s.width, s.height, s.depth, int64(max(s.layers, 1))*int64(info.faces())); err != nil {
		return err
	}
	return info.setLevels(s.levels)
}
