package texture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// dxgiFormats is indexed by DXGI_FORMAT. A typeless format is read as UNORM, or
// as floating point where it has no such form.
var dxgiFormats = [...]vk.Format{
	1: vk.FormatR32G32B32A32Sfloat, 2: vk.FormatR32G32B32A32Sfloat,
	3: vk.FormatR32G32B32A32Uint, 4: vk.FormatR32G32B32A32Sint,
	5: vk.FormatR32G32B32Sfloat, 6: vk.FormatR32G32B32Sfloat,
	7: vk.FormatR32G32B32Uint, 8: vk.FormatR32G32B32Sint,
	9: vk.FormatR16G16B16A16Unorm, 10: vk.FormatR16G16B16A16Sfloat, 11: vk.FormatR16G16B16A16Unorm,
	12: vk.FormatR16G16B16A16Uint, 13: vk.FormatR16G16B16A16Snorm, 14: vk.FormatR16G16B16A16Sint,
	15: vk.FormatR32G32Sfloat, 16: vk.FormatR32G32Sfloat,
	17: vk.FormatR32G32Uint, 18: vk.FormatR32G32Sint,
	19: vk.FormatD32SfloatS8Uint, 20: vk.FormatD32SfloatS8Uint,
	21: vk.FormatD32SfloatS8Uint, 22: vk.FormatD32SfloatS8Uint,
	23: vk.FormatA2B10G10R10UnormPack32, 24: vk.FormatA2B10G10R10UnormPack32, 25: vk.FormatA2B10G10R10UintPack32,
	26: vk.FormatB10G11R11UfloatPack32,
	27: vk.FormatR8G8B8A8Unorm, 28: vk.FormatR8G8B8A8Unorm, 29: vk.FormatR8G8B8A8SRGB,
	30: vk.FormatR8G8B8A8Uint, 31: vk.FormatR8G8B8A8Snorm, 32: vk.FormatR8G8B8A8Sint,
	33: vk.FormatR16G16Unorm, 34: vk.FormatR16G16Sfloat, 35: vk.FormatR16G16Unorm,
	36: vk.FormatR16G16Uint, 37: vk.FormatR16G16Snorm, 38: vk.FormatR16G16Sint,
	39: vk.FormatR32Sfloat, 40: vk.FormatD32Sfloat, 41: vk.FormatR32Sfloat,
	42: vk.FormatR32Uint, 43: vk.FormatR32Sint,
	44: vk.FormatD24UnormS8Uint, 45: vk.FormatD24UnormS8Uint,
	46: vk.FormatX8D24UnormPack32, 47: vk.FormatD24UnormS8Uint,
	48: vk.FormatR8G8Unorm, 49: vk.FormatR8G8Unorm, 50: vk.FormatR8G8Uint,
	51: vk.FormatR8G8Snorm, 52: vk.FormatR8G8Sint,
	53: vk.FormatR16Unorm, 54: vk.FormatR16Sfloat, 55: vk.FormatD16Unorm, 56: vk.FormatR16Unorm,
	57: vk.FormatR16Uint, 58: vk.FormatR16Snorm, 59: vk.FormatR16Sint,
	60: vk.FormatR8Unorm, 61: vk.FormatR8Unorm, 62: vk.FormatR8Uint,
	63: vk.FormatR8Snorm, 64: vk.FormatR8Sint,
	65: vk.FormatA8Unorm, 67: vk.FormatE5B9G9R9UfloatPack32,
	70: vk.FormatBC1RGBAUnormBlock, 71: vk.FormatBC1RGBAUnormBlock, 72: vk.FormatBC1RGBASRGBBlock,
	73: vk.FormatBC2UnormBlock, 74: vk.FormatBC2UnormBlock, 75: vk.FormatBC2SRGBBlock,
	76: vk.FormatBC3UnormBlock, 77: vk.FormatBC3UnormBlock, 78: vk.FormatBC3SRGBBlock,
	79: vk.FormatBC4UnormBlock, 80: vk.FormatBC4UnormBlock, 81: vk.FormatBC4SnormBlock,
	82: vk.FormatBC5UnormBlock, 83: vk.FormatBC5UnormBlock, 84: vk.FormatBC5SnormBlock,
	85: vk.FormatR5G6B5UnormPack16, 86: vk.FormatA1R5G5B5UnormPack16,
	87: vk.FormatB8G8R8A8Unorm, 90: vk.FormatB8G8R8A8Unorm, 91: vk.FormatB8G8R8A8SRGB,
	94: vk.FormatBC6HUfloatBlock, 95: vk.FormatBC6HUfloatBlock, 96: vk.FormatBC6HSfloatBlock,
	97: vk.FormatBC7UnormBlock, 98: vk.FormatBC7UnormBlock, 99: vk.FormatBC7SRGBBlock,
	103: vk.FormatG8B8R82Plane420Unorm, 104: vk.FormatG10X6B10X6R10X62Plane420Unorm3Pack16,
	105: vk.FormatG16B16R162Plane420Unorm,
	107: vk.FormatG8B8G8R8422Unorm, 108: vk.FormatG10X6B10X6G10X6R10X6422Unorm4Pack16,
	109: vk.FormatG16B16G16R16422Unorm,
	115: vk.FormatA4R4G4B4UnormPack16, 130: vk.FormatG8B8R82Plane422Unorm, 191: vk.FormatR4G4B4A4UnormPack16,
}

var dxgiSwizzled = map[uint32]view{
	68: {format: vk.FormatB8G8R8G8422Unorm, letters: "bgr1"}, // R8G8_B8G8
	69: {format: vk.FormatG8B8G8R8422Unorm, letters: "bgr1"}, // G8R8_G8B8
	88: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},    // B8G8R8X8
	92: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},
	93: {format: vk.FormatB8G8R8A8SRGB, letters: "rgb1"},
}

func dxgiView(number uint32) (view, error) {
	if number < uint32(len(dxgiFormats)) && dxgiFormats[number] != vk.FormatUndefined {
		return view{format: dxgiFormats[number]}, nil
	}
	if v, ok := dxgiSwizzled[number]; ok {
		return v, nil
	}
	// ASTC's numbers were withdrawn from DXGI, but tools write them: typeless,
	// UNORM, sRGB and a gap for each block size.
	const firstASTC = 133
	n := number - firstASTC
	if format, ok := astcFormat(n/4, n%4 == 2); ok && n%4 != 3 {
		return view{format: format}, nil
	}
	return view{}, fail(ErrUnsupported, "DXGI format %d has no Vulkan equivalent", number)
}

var fourCCs = map[string]view{
	"DXT1": {format: vk.FormatBC1RGBAUnormBlock},
	"DXT2": {format: vk.FormatBC2UnormBlock}, "DXT3": {format: vk.FormatBC2UnormBlock},
	"DXT4": {format: vk.FormatBC3UnormBlock}, "DXT5": {format: vk.FormatBC3UnormBlock},
	"ATI1": {format: vk.FormatBC4UnormBlock}, "BC4U": {format: vk.FormatBC4UnormBlock},
	"BC4S": {format: vk.FormatBC4SnormBlock},
	"ATI2": {format: vk.FormatBC5UnormBlock}, "BC5U": {format: vk.FormatBC5UnormBlock},
	"BC5S": {format: vk.FormatBC5SnormBlock},
	"A2XY": {format: vk.FormatBC5UnormBlock},
	"BC6H": {format: vk.FormatBC6HUfloatBlock},
	"BC7L": {format: vk.FormatBC7UnormBlock}, "BC7\x00": {format: vk.FormatBC7UnormBlock},
	"ETC ": {format: vk.FormatETC2R8G8B8UnormBlock}, "ETC1": {format: vk.FormatETC2R8G8B8UnormBlock},
	"ETC2": {format: vk.FormatETC2R8G8B8UnormBlock},
	"RGBG": dxgiSwizzled[68], "GRGB": dxgiSwizzled[69],
	"YUY2": {format: vk.FormatG8B8G8R8422Unorm}, "UYVY": {format: vk.FormatB8G8R8G8422Unorm},
	"NV12": {format: vk.FormatG8B8R82Plane420Unorm},

	// DXT5 with one colour moved into alpha, which is more precise.
	"RXGB": {format: vk.FormatBC3UnormBlock, letters: "agb1"},
	"xGBR": {format: vk.FormatBC3UnormBlock, letters: "agb1"},
	"RxBG": {format: vk.FormatBC3UnormBlock, letters: "rab1"},
	"RBxG": {format: vk.FormatBC3UnormBlock, letters: "rag1"},
	"xRBG": {format: vk.FormatBC3UnormBlock, letters: "gab1"},
	"RGxB": {format: vk.FormatBC3UnormBlock, letters: "rga1"},
	"xGxR": {format: vk.FormatBC3UnormBlock, letters: "ag01"},
	"A2D5": {format: vk.FormatBC3UnormBlock, letters: "ag01"},
	// Compressonator's own names.
	"BC1 ": {format: vk.FormatBC1RGBAUnormBlock}, "BC2 ": {format: vk.FormatBC2UnormBlock},
	"BC3 ": {format: vk.FormatBC3UnormBlock},
	"BC4 ": {format: vk.FormatBC4UnormBlock}, "BC5 ": {format: vk.FormatBC5UnormBlock},
	"BC7x": {format: vk.FormatBC7UnormBlock},
	"ETCS": {format: vk.FormatETC2R8G8B8SRGBBlock},
	"ETCA": {format: vk.FormatETC2R8G8B8A8UnormBlock}, "ETCT": {format: vk.FormatETC2R8G8B8A8SRGBBlock},
	"ETCP": {format: vk.FormatETC2R8G8B8A1UnormBlock}, "ETCU": {format: vk.FormatETC2R8G8B8A1SRGBBlock},
}

var srgbFormats = map[vk.Format]vk.Format{
	vk.FormatR8G8B8Unorm: vk.FormatR8G8B8SRGB, vk.FormatR8G8B8A8Unorm: vk.FormatR8G8B8A8SRGB,
	vk.FormatB8G8R8Unorm: vk.FormatB8G8R8SRGB, vk.FormatB8G8R8A8Unorm: vk.FormatB8G8R8A8SRGB,
	vk.FormatBC1RGBAUnormBlock: vk.FormatBC1RGBASRGBBlock, vk.FormatBC2UnormBlock: vk.FormatBC2SRGBBlock,
	vk.FormatBC3UnormBlock: vk.FormatBC3SRGBBlock,
}

// asSRGB returns the sRGB form of v, if it has one. Vulkan never decodes alpha,
// so a view that takes a colour from there has none.
func (v view) asSRGB() view {
	if format, ok := srgbFormats[v.format]; ok && !strings.Contains(cmp.Or(v.letters, "rgba")[:3], "a") {
		v.format = format
	}
	return v
}

// d3dFormats holds the Direct3D 9 format numbers, which may stand for a FourCC.
var d3dFormats = map[uint32]view{
	20: {format: vk.FormatB8G8R8Unorm}, 21: {format: vk.FormatB8G8R8A8Unorm},
	22: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},
	23: {format: vk.FormatR5G6B5UnormPack16}, 24: {format: vk.FormatA1R5G5B5UnormPack16, letters: "rgb1"},
	25: {format: vk.FormatA1R5G5B5UnormPack16},
	26: {format: vk.FormatA4R4G4B4UnormPack16}, 28: {format: vk.FormatA8Unorm},
	30: {format: vk.FormatA4R4G4B4UnormPack16, letters: "rgb1"},
	31: {format: vk.FormatA2B10G10R10UnormPack32}, 32: {format: vk.FormatR8G8B8A8Unorm},
	33: {format: vk.FormatR8G8B8A8Unorm, letters: "rgb1"},
	34: {format: vk.FormatR16G16Unorm}, 35: {format: vk.FormatA2R10G10B10UnormPack32},
	36: {format: vk.FormatR16G16B16A16Unorm},
	50: {format: vk.FormatR8Unorm, letters: "rrr1"}, 51: {format: vk.FormatR8G8Unorm, letters: "rrrg"},
	52: {format: vk.FormatR4G4UnormPack8, letters: "gggr"},
	60: {format: vk.FormatR8G8Snorm}, 63: {format: vk.FormatR8G8B8A8Snorm}, 64: {format: vk.FormatR16G16Snorm},
	70: {format: vk.FormatD16Unorm}, 80: {format: vk.FormatD16Unorm}, 81: {format: vk.FormatR16Unorm, letters: "rrr1"},
	82:  {format: vk.FormatD32Sfloat},
	110: {format: vk.FormatR16G16B16A16Snorm},
	111: {format: vk.FormatR16Sfloat}, 112: {format: vk.FormatR16G16Sfloat}, 113: {format: vk.FormatR16G16B16A16Sfloat},
	114: {format: vk.FormatR32Sfloat}, 115: {format: vk.FormatR32G32Sfloat}, 116: {format: vk.FormatR32G32B32A32Sfloat},
}

// The flags of a DDS pixel format.
const (
	pixelHasAlpha      = 0x1
	pixelAlphaOnly     = 0x2
	pixelFourCC        = 0x4
	pixelPalette       = 0x8 | 0x20
	pixelRGB           = 0x40
	pixelYUV           = 0x200
	pixelPremultiplied = 0x8000
	pixelLuminance     = 0x20000
	pixelMixedSigns    = 0x40000
	pixelSigned        = 0x80000
	pixelNVTTSRGB      = 0x40000000 // only in files that NVIDIA's tools sign
)

// legacyView reads the pixel format of a file that has no DX10 header.
func legacyView(pixel []byte) (v view, premultiplied bool, err error) {
	flags := le32(pixel, 4)
	code := string(pixel[8:12])
	m := maskSet{
		size:  le32(pixel, 12),
		masks: [4]uint32{le32(pixel, 16), le32(pixel, 20), le32(pixel, 24), le32(pixel, 28)},
	}
	premultiplied = flags&pixelPremultiplied != 0

	// Either half may be filled in without its flag, or be left over with it unset.
	byMasks, ok := m.view(flags)
	number := binary.LittleEndian.Uint32(pixel[8:])
	if number == 0 || flags&pixelFourCC == 0 && ok {
		if !ok {
			err = fail(ErrUnsupported, "%s has no Vulkan equivalent", m.describe(flags))
		}
		return byMasks, premultiplied, err
	}
	v, ok = fourCCs[code]
	if !ok {
		v, ok = d3dFormats[number]
	}
	if !ok && code[:2] == "AS" { // bgfx's, with the sides of a block counted on from '0'
		v.format, ok = astcFormatOf(uint32(code[2]-'0'), uint32(code[3]-'0'), false)
	}
	switch {
	case ok:
	case number < 256:
		err = fail(ErrUnsupported, "Direct3D format %d has no Vulkan equivalent", number)
	default:
		err = fail(ErrUnsupported, "FourCC %+q has no Vulkan equivalent", code)
	}
	return v, premultiplied || code == "DXT2" || code == "DXT4", err
}

// maskSet is a texel's size in bits, and the bits of red, green, blue and alpha.
type maskSet struct {
	size  uint32
	masks [4]uint32
}

type maskFormat struct {
	maskSet
	format vk.Format
}

var unsignedMasks = []maskFormat{
	{maskSet: maskSet{size: 8, masks: [4]uint32{0xFF}}, format: vk.FormatR8Unorm},
	{maskSet: maskSet{size: 8, masks: [4]uint32{3: 0xFF}}, format: vk.FormatA8Unorm},
	{maskSet: maskSet{size: 8, masks: [4]uint32{0xF0, 0x0F}}, format: vk.FormatR4G4UnormPack8},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0xFF, 0xFF00}}, format: vk.FormatR8G8Unorm},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0xFFFF}}, format: vk.FormatR16Unorm},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0xF800, 0x07E0, 0x001F}}, format: vk.FormatR5G6B5UnormPack16},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0x001F, 0x07E0, 0xF800}}, format: vk.FormatB5G6R5UnormPack16},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0x7C00, 0x03E0, 0x001F, 0x8000}},
		format:  vk.FormatA1R5G5B5UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0xF800, 0x07C0, 0x003E, 0x0001}},
		format:  vk.FormatR5G5B5A1UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0x003E, 0x07C0, 0xF800, 0x0001}},
		format:  vk.FormatB5G5R5A1UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0x0F00, 0x00F0, 0x000F, 0xF000}},
		format:  vk.FormatA4R4G4B4UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0x000F, 0x00F0, 0x0F00, 0xF000}},
		format:  vk.FormatA4B4G4R4UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0xF000, 0x0F00, 0x00F0, 0x000F}},
		format:  vk.FormatR4G4B4A4UnormPack16,
	},
	{
		maskSet: maskSet{size: 16, masks: [4]uint32{0x00F0, 0x0F00, 0xF000, 0x000F}},
		format:  vk.FormatB4G4R4A4UnormPack16,
	},
	{maskSet: maskSet{size: 24, masks: [4]uint32{0xFF, 0xFF00, 0xFF0000}}, format: vk.FormatR8G8B8Unorm},
	{maskSet: maskSet{size: 24, masks: [4]uint32{0xFF0000, 0xFF00, 0xFF}}, format: vk.FormatB8G8R8Unorm},
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFF, 0xFF00, 0xFF0000, 0xFF000000}}, format: vk.FormatR8G8B8A8Unorm},
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFF0000, 0xFF00, 0xFF, 0xFF000000}}, format: vk.FormatB8G8R8A8Unorm},
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFFFF, 0xFFFF0000}}, format: vk.FormatR16G16Unorm},
	// Direct3D 9's only 32-bit channel
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFFFFFFFF}}, format: vk.FormatR32Sfloat},
	// D3DX swapped the red and blue masks of these two, and later tools follow it.
	{
		maskSet: maskSet{size: 32, masks: [4]uint32{0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000}},
		format:  vk.FormatA2B10G10R10UnormPack32,
	},
	{
		maskSet: maskSet{size: 32, masks: [4]uint32{0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000}},
		format:  vk.FormatA2R10G10B10UnormPack32,
	},
}

var signedMasks = []maskFormat{
	{maskSet: maskSet{size: 8, masks: [4]uint32{0xFF}}, format: vk.FormatR8Snorm},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0xFF, 0xFF00}}, format: vk.FormatR8G8Snorm},
	{maskSet: maskSet{size: 16, masks: [4]uint32{0xFFFF}}, format: vk.FormatR16Snorm},
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFF, 0xFF00, 0xFF0000, 0xFF000000}}, format: vk.FormatR8G8B8A8Snorm},
	{maskSet: maskSet{size: 32, masks: [4]uint32{0xFFFF, 0xFFFF0000}}, format: vk.FormatR16G16Snorm},
}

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
	fewest := 5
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
	if flags&(pixelRGB|pixelLuminance|pixelHasAlpha|pixelAlphaOnly) == pixelRGB && m.masks[1] != 0 {
		m.masks[3] = 0
	}
	red := m.masks[0]
	green := m.masks[1]
	blue := m.masks[2]
	alpha := m.masks[3]
	if m.size == 8 && red == 0xFF && alpha == 0xFF00 {
		m.size = 16
	}
	if m.size == 24 {
		m.masks[3] &= 0xFFFFFF
	}
	usable := red != 0 && red&alpha == 0 && uint32(bits.Len32(red|alpha)) <= m.size
	switch {
	case flags&pixelAlphaOnly != 0 && flags&pixelLuminance == 0 && m.size == 8 && (!usable || alpha == 0):
		return maskSet{size: 8, masks: [4]uint32{3: 0xFF}}
	case flags&pixelLuminance == 0 && (green|blue != 0 || m.size > 16):
		return m
	case flags&pixelLuminance == 0 || usable:
	case m.size == 8:
		red, alpha = 0xFF, 0
	case m.size == 16 && (flags&pixelHasAlpha != 0 || alpha != 0):
		red, alpha = 0xFF, 0xFF00
	case m.size == 16:
		red = 0xFFFF
	}
	return maskSet{size: m.size, masks: [4]uint32{red, red, red, alpha}}
}

// within returns the swizzle that finds m's channels among those of a format,
// and how many channels it changes: more than four if there is no such swizzle.
func (m maskSet) within(format maskSet) (swizzle string, changes int) {
	const impossible = 5
	if m.size != format.size || m.masks == [4]uint32{} {
		return "", impossible
	}
	letters := []byte("rgba")
	for n, mask := range m.masks {
		switch at := slices.Index(format.masks[:], mask); {
		case mask == format.masks[n] && (mask != 0 || changes == 0):
			continue
		case mask == 0:
			letters[n] = "0001"[n]
		case at < 0:
			return "", impossible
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
