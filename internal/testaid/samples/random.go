package samples

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Decompressible lists the formats that package texture should decompress.
func Decompressible() []vk.Format {
	return slices.DeleteFunc(vk.Formats(), func(format vk.Format) bool {
		info, _ := format.Info()
		return info.Compression == "" || info.Compression == "PVRTC" || info.BlockExtent.Depth > 1
	})
}

// RandomBlocks returns a compressed texture of seeded noise, in which each mode of the format is common. Few random
// blocks of ASTC are legal, so of those only one in every so many is left to chance, or none if that is 0.
func RandomBlocks(info texture.Info, oneLeftToChanceIn int) (*texture.Source, error) {
	size, err := info.Size()
	if err != nil {
		return nil, err
	}
	random := rand.NewChaCha8([32]byte{byte(info.Format)})
	data := make([]byte, size)
	_, _ = random.Read(data) // which never fails
	name := info.Format.String()
	for n := range len(data) / 16 {
		block := data[16*n:][:16]
		switch {
		case strings.Contains(name, "BC7"): // whose mode is the lowest bit that is set
			block[0] = (block[0] | 1) << (random.Uint64() % 8)
		case !strings.Contains(name, "ASTC"):
		case oneLeftToChanceIn == 0 || n%oneLeftToChanceIn != 0:
			if err := makeLegal(block, info.Format, random); err != nil {
				return nil, err
			}
		case n/oneLeftToChanceIn%4 == 0:
			makeVoidExtent(block, random.Uint64())
		}
	}
	return texture.FromBytes(info, data)
}

// makeVoidExtent gives a block one colour, and in most cases makes it legal.
func makeVoidExtent(block []byte, choices uint64) {
	word := binary.LittleEndian.Uint64(block)&^0x1FF | 0x1FC
	if choices%8 != 0 {
		word |= 0xC00 // the reserved bits
	}
	if choices/8%2 == 0 {
		word |= ^uint64(0xFFF) // no extent
	}
	binary.LittleEndian.PutUint64(block, word)
	for at := 9; at < 16; at += 2 {
		block[at] &^= 0x04 // a half must be finite
	}
}

// makeLegal draws blocks until one has no texel of the error colour.
func makeLegal(block []byte, format vk.Format, random *rand.ChaCha8) error {
	footprint, _ := format.Block(vk.ImageAspectColorBit)
	info := texture.Info{Format: format, Width: int(footprint.Width), Height: int(footprint.Height)}
	for {
		source, err := texture.FromBytes(info, block)
		if err != nil {
			return err
		}
		source, err = source.Decompress(context.Background())
		if err != nil {
			return err
		}
		texels := source.Bytes()
		isVoidExtent := binary.LittleEndian.Uint16(block)&0x1FF == 0x1FC
		hasError := bytes.Contains(texels, []byte{0xFF, 0, 0xFF, 0xFF}) ||
			bytes.HasPrefix(texels, []byte{0, 0x3C, 0, 0, 0, 0x3C, 0, 0x3C})
		if !hasError && !isVoidExtent {
			return nil
		}
		_, _ = random.Read(block)
	}
}
