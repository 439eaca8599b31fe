package verify

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// Part is one aspect of one layer of one level.
type Part struct {
	Level, Layer int
	Aspect       vk.ImageAspectFlags
}

// Parts lists a texture's parts in the order that [texture.Source.Bytes] packs them.
func Parts(info texture.Info) []Part {
	var parts []Part
	for level := range info.Levels {
		for layer := range info.Layers {
			// The aspects go from the lowest bit up: rest & -rest is that bit, and rest & (rest-1) clears it.
			for rest := info.Format.Aspects(); rest != 0; rest &= rest - 1 {
				parts = append(parts, Part{Level: level, Layer: layer, Aspect: rest & -rest})
			}
		}
	}
	return parts
}

// Compare says where the texels read from an image differ from those of its source, or returns nil. The image may have
// more levels, a fourth channel that is opaque, or R8 in place of A8. It shares no code with the uploader that it
// checks.
func Compare(source, image *texture.Source) error {
	want, got := source.Info(), image.Info()
	sameExtent := got.Width == want.Width && got.Height == want.Height && got.Depth == want.Depth
	if !sameExtent || got.Layers != want.Layers || got.Levels < want.Levels {
		return fmt.Errorf("the image is %s, and its source is %s", shape(got), shape(want))
	}
	alpha, ok := addedAlpha(want.Format, got.Format)
	if !ok {
		return fmt.Errorf("the image is %v, which cannot stand in for %v", got.Format, want.Format)
	}
	for _, part := range Parts(want) {
		if err := comparePart(source, image, part, alpha); err != nil {
			return err
		}
	}
	return nil
}

func shape(info texture.Info) string {
	return fmt.Sprintf("%dx%dx%d with %d levels and %d layers",
		info.Width, info.Height, info.Depth, info.Levels, info.Layers)
}

func comparePart(source, image *texture.Source, part Part, alpha []byte) error {
	want, err := source.Subresource(part.Level, part.Layer, part.Aspect)
	if err != nil {
		return err
	}
	got, err := image.Subresource(part.Level, part.Layer, part.Aspect)
	if err != nil {
		return err
	}
	info := source.Info()
	block, _ := info.Format.Block(part.Aspect)
	width, height, depth := info.LevelExtent(part.Level)
	blocks := func(texels int, each uint32) int { return (texels + int(each) - 1) / int(each) }
	columns := blocks(width, block.Width*block.WidthDivisor)
	size := int(block.Size)
	gotSize := size + len(alpha)
	significant := size
	if part.Aspect == vk.ImageAspectDepthBit && strings.Contains(info.Format.String(), "D24") {
		significant = 3 // Vulkan leaves the fourth byte undefined
	}
	for z := range blocks(depth, block.Depth) {
		for y := range blocks(height, block.Height*block.HeightDivisor) {
			wantRow := want.Data[z*want.SlicePitch+y*want.RowPitch:][:columns*size]
			gotRow := got.Data[z*got.SlicePitch+y*got.RowPitch:][:columns*gotSize]
			if bytes.Equal(wantRow, gotRow) {
				continue
			}
			for x := range columns {
				w := wantRow[x*size:][:size:size] // with no spare capacity, so that append leaves the source alone
				g := gotRow[x*gotSize:][:gotSize]
				if bytes.Equal(w[:significant], g[:significant]) && bytes.Equal(alpha, g[size:]) {
					continue
				}
				const complaint = "wrong texels in level %d, layer %d at %s: read %x, expected %x"
				place := fmt.Sprintf("%d,%d,%d", x*int(block.Width), y*int(block.Height), z*int(block.Depth))
				return fmt.Errorf(complaint, part.Level, part.Layer, place, g, append(w, alpha...))
			}
		}
	}
	return nil
}

var threeChannels = regexp.MustCompile(`^(VK_FORMAT_[RB](\d+)G\d+[RB]\d+)_([A-Z]+)$`)

// one gives the little-endian bytes of 1.0, by numeric type and bits.
var one = map[string]string{
	"UNORM8": "\xff", "SRGB8": "\xff", "UNORM16": "\xff\xff",
	"SNORM8": "\x7f", "SNORM16": "\xff\x7f",
	"USCALED8": "\x01", "SSCALED8": "\x01", "USCALED16": "\x01\x00", "SSCALED16": "\x01\x00",
	"UINT8": "\x01", "UINT16": "\x01\x00", "UINT32": "\x01\x00\x00\x00", "UINT64": "\x01\x00\x00\x00\x00\x00\x00\x00",
	"SINT8": "\x01", "SINT16": "\x01\x00", "SINT32": "\x01\x00\x00\x00", "SINT64": "\x01\x00\x00\x00\x00\x00\x00\x00",
	"SFLOAT16": "\x00\x3c", "SFLOAT32": "\x00\x00\x80\x3f", "SFLOAT64": "\x00\x00\x00\x00\x00\x00\xf0\x3f",
}

// addedAlpha returns the bytes that each texel gains when image stands in for source, if it can.
func addedAlpha(source, image vk.Format) (alpha []byte, ok bool) {
	if source == image || source == vk.FormatA8Unorm && image == vk.FormatR8Unorm {
		return nil, true
	}
	match := threeChannels.FindStringSubmatch(source.String())
	if match == nil {
		return nil, false
	}
	channels, bits, numeric := match[1], match[2], match[3]
	return []byte(one[numeric+bits]), image.String() == channels+"A"+bits+"_"+numeric
}
