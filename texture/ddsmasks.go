package texture

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// maskSet is a texel's size in bits, and the bits of red, green, blue and alpha.
type maskSet struct {
	size  uint32
	masks [4]uint32
}

// maskFormat is a Vulkan format, and the masks of its channels.
type maskFormat struct {
	maskSet
	format vk.Format
}

// masked makes a row of the tables below.
func masked(size, red, green, blue, alpha uint32, format vk.Format) maskFormat {
	set := maskSet{size: size, masks: [4]uint32{red, green, blue, alpha}}
	return maskFormat{maskSet: set, format: format}
}

// unsignedMasks and signedMasks are the formats that masks can stand for. Of two that need equally little
// swizzling, the earlier is chosen.
var unsignedMasks = []maskFormat{
	masked(8, 0xFF, 0x00, 0x00, 0x00, vk.FormatR8Unorm),
	masked(8, 0x00, 0x00, 0x00, 0xFF, vk.FormatA8Unorm),
	masked(8, 0xF0, 0x0F, 0x00, 0x00, vk.FormatR4G4UnormPack8),

	masked(16, 0x00FF, 0xFF00, 0x0000, 0x0000, vk.FormatR8G8Unorm),
	masked(16, 0xFFFF, 0x0000, 0x0000, 0x0000, vk.FormatR16Unorm),
	masked(16, 0xF800, 0x07E0, 0x001F, 0x0000, vk.FormatR5G6B5UnormPack16),
	masked(16, 0x001F, 0x07E0, 0xF800, 0x0000, vk.FormatB5G6R5UnormPack16),
	masked(16, 0x7C00, 0x03E0, 0x001F, 0x8000, vk.FormatA1R5G5B5UnormPack16),
	masked(16, 0xF800, 0x07C0, 0x003E, 0x0001, vk.FormatR5G5B5A1UnormPack16),
	masked(16, 0x003E, 0x07C0, 0xF800, 0x0001, vk.FormatB5G5R5A1UnormPack16),
	masked(16, 0x0F00, 0x00F0, 0x000F, 0xF000, vk.FormatA4R4G4B4UnormPack16),
	masked(16, 0x000F, 0x00F0, 0x0F00, 0xF000, vk.FormatA4B4G4R4UnormPack16),
	masked(16, 0xF000, 0x0F00, 0x00F0, 0x000F, vk.FormatR4G4B4A4UnormPack16),
	masked(16, 0x00F0, 0x0F00, 0xF000, 0x000F, vk.FormatB4G4R4A4UnormPack16),

	masked(24, 0x0000FF, 0x00FF00, 0xFF0000, 0x000000, vk.FormatR8G8B8Unorm),
	masked(24, 0xFF0000, 0x00FF00, 0x0000FF, 0x000000, vk.FormatB8G8R8Unorm),

	masked(32, 0x000000FF, 0x0000FF00, 0x00FF0000, 0xFF000000, vk.FormatR8G8B8A8Unorm),
	masked(32, 0x00FF0000, 0x0000FF00, 0x000000FF, 0xFF000000, vk.FormatB8G8R8A8Unorm),
	masked(32, 0x0000FFFF, 0xFFFF0000, 0x00000000, 0x00000000, vk.FormatR16G16Unorm),
	// Direct3D 9's only channel of 32 bits is a float.
	masked(32, 0xFFFFFFFF, 0x00000000, 0x00000000, 0x00000000, vk.FormatR32Sfloat),
	// D3DX swapped the red and blue masks of these two, and later tools follow it.
	masked(32, 0x3FF00000, 0x000FFC00, 0x000003FF, 0xC0000000, vk.FormatA2B10G10R10UnormPack32),
	masked(32, 0x000003FF, 0x000FFC00, 0x3FF00000, 0xC0000000, vk.FormatA2R10G10B10UnormPack32),
}

var signedMasks = []maskFormat{
	masked(8, 0xFF, 0x00, 0x00, 0x00, vk.FormatR8Snorm),
	masked(16, 0x00FF, 0xFF00, 0x0000, 0x0000, vk.FormatR8G8Snorm),
	masked(16, 0xFFFF, 0x0000, 0x0000, 0x0000, vk.FormatR16Snorm),
	masked(32, 0x000000FF, 0x0000FF00, 0x00FF0000, 0xFF000000, vk.FormatR8G8B8A8Snorm),
	masked(32, 0x0000FFFF, 0xFFFF0000, 0x00000000, 0x00000000, vk.FormatR16G16Snorm),
}

// impossibleSwizzle is a count of changed channels that no swizzle has.
const impossibleSwizzle = 5

// view finds the format with these channels that needs the least swizzling.
func (m maskSet) view(flags uint32) (best view, found bool) {
	if flags&(pixelPalette|pixelYUV|pixelMixedSigns) != 0 {
		return view{}, false
	}
	candidates := unsignedMasks
	if flags&pixelSigned != 0 {
		candidates = signedMasks
	} else {
		m = m.mended(flags)
	}
	fewest := impossibleSwizzle
	for _, c := range candidates {
		if letters, changes := m.within(c.maskSet); changes < fewest {
			best = view{format: c.format, letters: letters}
			found = true
			fewest = changes
		}
	}
	return best, found
}

// mended spreads luminance over red, green and blue, and replaces the masks
// that writers are known to get wrong.
func (m maskSet) mended(flags uint32) maskSet {
	// The alpha mask of a colour format counts only with its flag.
	const kindFlags = pixelRGB | pixelLuminance | pixelHasAlpha | pixelAlphaOnly
	if flags&kindFlags == pixelRGB && m.masks[1] != 0 {
		m.masks[3] = 0
	}
	red, green, blue, alpha := m.masks[0], m.masks[1], m.masks[2], m.masks[3]
	if m.size == 8 && red == 0xFF && alpha == 0xFF00 { // the size has left out alpha
		m.size = 16
	}
	if m.size == 24 { // there is no fourth byte for alpha
		m.masks[3] &= 0xFFFFFF
	}

	luminance := flags&pixelLuminance != 0
	alphaOnly := flags&pixelAlphaOnly != 0 && !luminance
	// The masks can be those of grey and alpha if they are apart, and within the texel.
	usable := red != 0 && red&alpha == 0 && uint32(bits.Len32(red|alpha)) <= m.size
	if alphaOnly && m.size == 8 && (!usable || alpha == 0) {
		return maskSet{size: 8, masks: [4]uint32{3: 0xFF}}
	}
	if !luminance && (green|blue != 0 || m.size > 16) {
		return m
	}
	// What is left is grey, with the flag or without. If only the flag makes sense, the size tells the masks.
	if luminance && !usable {
		switch {
		case m.size == 8:
			red = 0xFF
			alpha = 0
		case m.size == 16 && (flags&pixelHasAlpha != 0 || alpha != 0):
			red = 0xFF
			alpha = 0xFF00
		case m.size == 16:
			red = 0xFFFF
		}
	}
	return maskSet{size: m.size, masks: [4]uint32{red, red, red, alpha}}
}

// within returns the swizzle that finds m's channels among those of a format,
// and how many channels it changes, or impossibleSwizzle.
func (m maskSet) within(format maskSet) (swizzle string, changes int) {
	if m.size != format.size || m.masks == [4]uint32{} {
		return "", impossibleSwizzle
	}
	letters := []byte("rgba")
	for n, mask := range m.masks {
		at := slices.Index(format.masks[:], mask)
		switch {
		// A channel that both lack is left alone, unless there is a swizzle already. Then it is spelt out.
		case mask == format.masks[n] && (mask != 0 || changes == 0):
			continue
		case mask == 0: // a missing colour is 0, and missing alpha is 1
			letters[n] = "0001"[n]
		case at < 0:
			return "", impossibleSwizzle
		default:
			letters[n] = "rgba"[at]
		}
		changes++
	}
	return string(letters), changes
}

func (m maskSet) describe(flags uint32) string {
	kind := "format"
	switch {
	case flags&pixelPalette != 0:
		kind = "palette format"
	case flags&pixelYUV != 0:
		kind = "YUV format"
	case flags&(pixelSigned|pixelMixedSigns) != 0:
		kind = "signed format"
	}
	return fmt.Sprintf("the %d-bit %s with the masks %#x", m.size, kind, m.masks)
}
