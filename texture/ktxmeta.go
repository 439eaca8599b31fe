package texture

import (
	"bytes"
	"encoding/binary"
	"strings"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/vk"
)

// ktxPairs is the key/value data of either KTX version. Its stated length is advisory, so it is never read whole.
type ktxPairs struct {
	file       *input.File
	start, end int64
	order      binary.ByteOrder
}

func pairsAt(file *input.File, start, length uint32, order binary.ByteOrder) ktxPairs {
	end := min(int64(start)+int64(length), file.Size())
	return ktxPairs{file: file, start: int64(start), end: end, order: order}
}

// value returns the start of a key's value, or nil. That lasts until the file is read again. Writers miscapitalise
// keys, and damage ends the search.
func (p ktxPairs) value(key string) []byte {
	const longestValue = 32
	wanted := int64(len(key) + 1 + longestValue)
	// Each pair is its length, a key, a zero byte and a value, padded to 4 bytes.
	at := p.start
	for at+4 <= p.end && p.file.Err() == nil {
		field := p.file.Peek(at, 4)
		length := int64(p.order.Uint32(field))
		at += 4
		if length > p.end-at {
			break
		}
		pair := p.file.Peek(at, int(min(length, wanted)))
		name, value, _ := bytes.Cut(pair, []byte{0})
		if len(name) == len(key) && strings.EqualFold(string(name), key) {
			return value
		}
		at += blocks.RoundUp(length, 4)
	}
	return nil
}

func (p ktxPairs) text(key string) string {
	value, _, _ := bytes.Cut(p.value(key), []byte{0})
	return string(value)
}

// ktxInfo returns the Info of a view, with the file's swizzle and orientation.
func ktxInfo(v view, pairs ktxPairs) Info {
	// The specification gives a swizzle no effect on depth and stencil.
	letters := pairs.text("KTXswizzle")
	if _, ok := parseSwizzle(letters); ok && v.format.Aspects() == vk.ImageAspectColorBit {
		v = v.then(letters)
	}
	info := v.info()
	// KTX 1 writes "S=r,T=d,R=i" and KTX2 "rdi"; each letter belongs to one axis.
	orientation := pairs.text("KTXorientation")
	if strings.Trim(orientation, "STR=, rldiuo") == "" {
		for bit, letter := range "luo" { // OrientationLeft, OrientationUp and OrientationOut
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

// apply gives an Info the shape.
func (s ktxShape) apply(info *Info) error {
	switch {
	case s.faces > 1 && s.faces != cubeFaces:
		return fail(ErrMalformed, "the header declares %d faces; a texture has 1, or 6 if it is a cube", s.faces)
	case s.faces == cubeFaces:
		info.Type = TypeCube
	case s.depth > 1 && s.layers > 1:
		return fail(ErrUnsupported, "Vulkan has no arrays of 3D textures, and the file holds %d of depth %d",
			s.layers, s.depth)
	case s.depth > 1, s.depth == 1 && s.layers == 0:
		info.Type = Type3D
	case s.height == 0:
		info.Type = Type1D
	}
	info.Array = s.layers > 0 && info.Type != Type3D
	// A GPU cannot render to a compressed format, so cannot make its mips.
	info.GenerateMips = s.levels == 0 && !isCompressed(info.Format)
	layers := int64(max(s.layers, 1)) * int64(info.faces()) // KTX counts cubes, and Vulkan faces
	if err := info.setExtent(s.width, s.height, s.depth, layers); err != nil {
		return err
	}
	return info.setLevels(s.levels)
}
