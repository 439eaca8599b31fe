package texture

import (
	"cmp"
	"strings"

	"github.com/vkhic/vkhic/vk"
)

// dxgiFormats is indexed by DXGI_FORMAT. A typeless format is read as UNORM, or
// as floating point where it has no such form.
var dxgiFormats = [...]vk.Format{
	1: vk.FormatR32G32B32A32Sfloat, // typeless
	2: vk.FormatR32G32B32A32Sfloat,
	3: vk.FormatR32G32B32A32Uint,
	4: vk.FormatR32G32B32A32Sint,

	5: vk.FormatR32G32B32Sfloat, // typeless
	6: vk.FormatR32G32B32Sfloat,
	7: vk.FormatR32G32B32Uint,
	8: vk.FormatR32G32B32Sint,

	9:  vk.FormatR16G16B16A16Unorm, // typeless
	10: vk.FormatR16G16B16A16Sfloat,
	11: vk.FormatR16G16B16A16Unorm,
	12: vk.FormatR16G16B16A16Uint,
	13: vk.FormatR16G16B16A16Snorm,
	14: vk.FormatR16G16B16A16Sint,

	15: vk.FormatR32G32Sfloat, // typeless
	16: vk.FormatR32G32Sfloat,
	17: vk.FormatR32G32Uint,
	18: vk.FormatR32G32Sint,

	19: vk.FormatD32SfloatS8Uint, // typeless
	20: vk.FormatD32SfloatS8Uint,
	21: vk.FormatD32SfloatS8Uint, // R32_FLOAT_X8X24_TYPELESS
	22: vk.FormatD32SfloatS8Uint, // X32_TYPELESS_G8X24_UINT

	23: vk.FormatA2B10G10R10UnormPack32, // typeless
	24: vk.FormatA2B10G10R10UnormPack32,
	25: vk.FormatA2B10G10R10UintPack32,

	26: vk.FormatB10G11R11UfloatPack32,

	27: vk.FormatR8G8B8A8Unorm, // typeless
	28: vk.FormatR8G8B8A8Unorm,
	29: vk.FormatR8G8B8A8SRGB,
	30: vk.FormatR8G8B8A8Uint,
	31: vk.FormatR8G8B8A8Snorm,
	32: vk.FormatR8G8B8A8Sint,

	33: vk.FormatR16G16Unorm, // typeless
	34: vk.FormatR16G16Sfloat,
	35: vk.FormatR16G16Unorm,
	36: vk.FormatR16G16Uint,
	37: vk.FormatR16G16Snorm,
	38: vk.FormatR16G16Sint,

	39: vk.FormatR32Sfloat, // typeless
	40: vk.FormatD32Sfloat,
	41: vk.FormatR32Sfloat,
	42: vk.FormatR32Uint,
	43: vk.FormatR32Sint,

	44: vk.FormatD24UnormS8Uint, // typeless
	45: vk.FormatD24UnormS8Uint,
	46: vk.FormatX8D24UnormPack32, // R24_UNORM_X8_TYPELESS
	47: vk.FormatD24UnormS8Uint,   // X24_TYPELESS_G8_UINT

	48: vk.FormatR8G8Unorm, // typeless
	49: vk.FormatR8G8Unorm,
	50: vk.FormatR8G8Uint,
	51: vk.FormatR8G8Snorm,
	52: vk.FormatR8G8Sint,

	53: vk.FormatR16Unorm, // typeless
	54: vk.FormatR16Sfloat,
	55: vk.FormatD16Unorm,
	56: vk.FormatR16Unorm,
	57: vk.FormatR16Uint,
	58: vk.FormatR16Snorm,
	59: vk.FormatR16Sint,

	60: vk.FormatR8Unorm, // typeless
	61: vk.FormatR8Unorm,
	62: vk.FormatR8Uint,
	63: vk.FormatR8Snorm,
	64: vk.FormatR8Sint,

	65: vk.FormatA8Unorm,
	67: vk.FormatE5B9G9R9UfloatPack32,

	70: vk.FormatBC1RGBAUnormBlock, // typeless
	71: vk.FormatBC1RGBAUnormBlock,
	72: vk.FormatBC1RGBASRGBBlock,
	73: vk.FormatBC2UnormBlock, // typeless
	74: vk.FormatBC2UnormBlock,
	75: vk.FormatBC2SRGBBlock,
	76: vk.FormatBC3UnormBlock, // typeless
	77: vk.FormatBC3UnormBlock,
	78: vk.FormatBC3SRGBBlock,
	79: vk.FormatBC4UnormBlock, // typeless
	80: vk.FormatBC4UnormBlock,
	81: vk.FormatBC4SnormBlock,
	82: vk.FormatBC5UnormBlock, // typeless
	83: vk.FormatBC5UnormBlock,
	84: vk.FormatBC5SnormBlock,

	85: vk.FormatR5G6B5UnormPack16,
	86: vk.FormatA1R5G5B5UnormPack16,
	87: vk.FormatB8G8R8A8Unorm,

	90: vk.FormatB8G8R8A8Unorm, // typeless
	91: vk.FormatB8G8R8A8SRGB,

	94: vk.FormatBC6HUfloatBlock, // typeless
	95: vk.FormatBC6HUfloatBlock,
	96: vk.FormatBC6HSfloatBlock,
	97: vk.FormatBC7UnormBlock, // typeless
	98: vk.FormatBC7UnormBlock,
	99: vk.FormatBC7SRGBBlock,

	103: vk.FormatG8B8R82Plane420Unorm,                 // NV12
	104: vk.FormatG10X6B10X6R10X62Plane420Unorm3Pack16, // P010
	105: vk.FormatG16B16R162Plane420Unorm,              // P016
	107: vk.FormatG8B8G8R8422Unorm,                     // YUY2
	108: vk.FormatG10X6B10X6G10X6R10X6422Unorm4Pack16,  // Y210
	109: vk.FormatG16B16G16R16422Unorm,                 // Y216

	115: vk.FormatA4R4G4B4UnormPack16,
	130: vk.FormatG8B8R82Plane422Unorm, // P208
	191: vk.FormatR4G4B4A4UnormPack16,
}

// dxgiSwizzled holds the DXGI formats that Vulkan has only with a swizzle.
var dxgiSwizzled = map[uint32]view{
	68: {format: vk.FormatB8G8R8G8422Unorm, letters: "bgr1"}, // R8G8_B8G8
	69: {format: vk.FormatG8B8G8R8422Unorm, letters: "bgr1"}, // G8R8_G8B8
	88: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},    // B8G8R8X8
	92: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},    // B8G8R8X8, typeless
	93: {format: vk.FormatB8G8R8A8SRGB, letters: "rgb1"},     // B8G8R8X8, sRGB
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
	const srgbForm, gap = 2, 3
	n := number - firstASTC // a lower number wraps round, and so is past the last size
	size := n / 4
	form := n % 4
	if format, ok := astcFormat(size, form == srgbForm); ok && form != gap {
		return view{format: format}, nil
	}
	return view{}, fail(ErrUnsupported, "DXGI format %d has no Vulkan equivalent", number)
}

// fourCCs holds the codes of four characters by which a file with no DX10 header names its format.
var fourCCs = map[string]view{
	"DXT1":    {format: vk.FormatBC1RGBAUnormBlock},
	"DXT2":    {format: vk.FormatBC2UnormBlock},
	"DXT3":    {format: vk.FormatBC2UnormBlock},
	"DXT4":    {format: vk.FormatBC3UnormBlock},
	"DXT5":    {format: vk.FormatBC3UnormBlock},
	"ATI1":    {format: vk.FormatBC4UnormBlock},
	"BC4U":    {format: vk.FormatBC4UnormBlock},
	"BC4S":    {format: vk.FormatBC4SnormBlock},
	"ATI2":    {format: vk.FormatBC5UnormBlock},
	"BC5U":    {format: vk.FormatBC5UnormBlock},
	"BC5S":    {format: vk.FormatBC5SnormBlock},
	"A2XY":    {format: vk.FormatBC5UnormBlock},
	"BC6H":    {format: vk.FormatBC6HUfloatBlock},
	"BC7L":    {format: vk.FormatBC7UnormBlock},
	"BC7\x00": {format: vk.FormatBC7UnormBlock},

	"ETC ": {format: vk.FormatETC2R8G8B8UnormBlock},
	"ETC1": {format: vk.FormatETC2R8G8B8UnormBlock},
	"ETC2": {format: vk.FormatETC2R8G8B8UnormBlock},

	"RGBG": dxgiSwizzled[68],
	"GRGB": dxgiSwizzled[69],
	"YUY2": {format: vk.FormatG8B8G8R8422Unorm},
	"UYVY": {format: vk.FormatB8G8R8G8422Unorm},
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
	"BC1 ": {format: vk.FormatBC1RGBAUnormBlock},
	"BC2 ": {format: vk.FormatBC2UnormBlock},
	"BC3 ": {format: vk.FormatBC3UnormBlock},
	"BC4 ": {format: vk.FormatBC4UnormBlock},
	"BC5 ": {format: vk.FormatBC5UnormBlock},
	"BC7x": {format: vk.FormatBC7UnormBlock},
	"ETCS": {format: vk.FormatETC2R8G8B8SRGBBlock},
	"ETCA": {format: vk.FormatETC2R8G8B8A8UnormBlock},
	"ETCT": {format: vk.FormatETC2R8G8B8A8SRGBBlock},
	"ETCP": {format: vk.FormatETC2R8G8B8A1UnormBlock},
	"ETCU": {format: vk.FormatETC2R8G8B8A1SRGBBlock},
}

var srgbFormats = map[vk.Format]vk.Format{
	vk.FormatR8G8B8Unorm:       vk.FormatR8G8B8SRGB,
	vk.FormatR8G8B8A8Unorm:     vk.FormatR8G8B8A8SRGB,
	vk.FormatB8G8R8Unorm:       vk.FormatB8G8R8SRGB,
	vk.FormatB8G8R8A8Unorm:     vk.FormatB8G8R8A8SRGB,
	vk.FormatBC1RGBAUnormBlock: vk.FormatBC1RGBASRGBBlock,
	vk.FormatBC2UnormBlock:     vk.FormatBC2SRGBBlock,
	vk.FormatBC3UnormBlock:     vk.FormatBC3SRGBBlock,
}

// asSRGB returns the sRGB form of v, if it has one. Vulkan never decodes alpha,
// so a view that takes a colour from there has none.
func (v view) asSRGB() view {
	colours := cmp.Or(v.letters, "rgba")[:3]
	if format, ok := srgbFormats[v.format]; ok && !strings.Contains(colours, "a") {
		v.format = format
	}
	return v
}

// d3dFormats holds the Direct3D 9 format numbers, which may stand for a FourCC.
var d3dFormats = map[uint32]view{
	20: {format: vk.FormatB8G8R8Unorm},
	21: {format: vk.FormatB8G8R8A8Unorm},
	22: {format: vk.FormatB8G8R8A8Unorm, letters: "rgb1"},
	23: {format: vk.FormatR5G6B5UnormPack16},
	24: {format: vk.FormatA1R5G5B5UnormPack16, letters: "rgb1"},
	25: {format: vk.FormatA1R5G5B5UnormPack16},
	26: {format: vk.FormatA4R4G4B4UnormPack16},
	28: {format: vk.FormatA8Unorm},
	30: {format: vk.FormatA4R4G4B4UnormPack16, letters: "rgb1"},
	31: {format: vk.FormatA2B10G10R10UnormPack32},
	32: {format: vk.FormatR8G8B8A8Unorm},
	33: {format: vk.FormatR8G8B8A8Unorm, letters: "rgb1"},
	34: {format: vk.FormatR16G16Unorm},
	35: {format: vk.FormatA2R10G10B10UnormPack32},
	36: {format: vk.FormatR16G16B16A16Unorm},

	50: {format: vk.FormatR8Unorm, letters: "rrr1"},
	51: {format: vk.FormatR8G8Unorm, letters: "rrrg"},
	52: {format: vk.FormatR4G4UnormPack8, letters: "gggr"},

	60: {format: vk.FormatR8G8Snorm},
	63: {format: vk.FormatR8G8B8A8Snorm},
	64: {format: vk.FormatR16G16Snorm},

	70: {format: vk.FormatD16Unorm},
	80: {format: vk.FormatD16Unorm},
	81: {format: vk.FormatR16Unorm, letters: "rrr1"},
	82: {format: vk.FormatD32Sfloat},

	110: {format: vk.FormatR16G16B16A16Snorm},
	111: {format: vk.FormatR16Sfloat},
	112: {format: vk.FormatR16G16Sfloat},
	113: {format: vk.FormatR16G16B16A16Sfloat},
	114: {format: vk.FormatR32Sfloat},
	115: {format: vk.FormatR32G32Sfloat},
	116: {format: vk.FormatR32G32B32A32Sfloat},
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

// legacyView reads the pixel format of a file that has no DX10 header, which is a DDS_PIXELFORMAT.
func legacyView(pixel []byte) (v view, premultiplied bool, err error) {
	flags := le32(pixel, 4)
	// The same four bytes are either a FourCC or a Direct3D 9 format's number.
	code := string(pixel[8:12])
	number := le32(pixel, 8)
	m := maskSet{
		size:  le32(pixel, 12),
		masks: [4]uint32{le32(pixel, 16), le32(pixel, 20), le32(pixel, 24), le32(pixel, 28)},
	}
	premultiplied = flags&pixelPremultiplied != 0

	// Either the code or the masks may be filled in without its flag, or be left over with it unset.
	hasCode := number != 0
	byMasks, ok := m.view(flags)
	if ok && (!hasCode || flags&pixelFourCC == 0) {
		return byMasks, premultiplied, nil
	}
	if !hasCode {
		return view{}, false, fail(ErrUnsupported, "%s has no Vulkan equivalent", m.describe(flags))
	}
	v, err = codeView(code, number)
	// These two are DXT3 and DXT5 with premultiplied colour.
	return v, premultiplied || code == "DXT2" || code == "DXT4", err
}

// codeView finds the format of a FourCC, which is given both as text and as a number.
func codeView(code string, number uint32) (view, error) {
	if v, ok := fourCCs[code]; ok {
		return v, nil
	}
	if v, ok := d3dFormats[number]; ok {
		return v, nil
	}
	if code[:2] == "AS" { // bgfx's, with the sides of a block counted on from '0'
		width, height := uint32(code[2]-'0'), uint32(code[3]-'0')
		if format, ok := astcFormatOf(width, height, false); ok {
			return view{format: format}, nil
		}
	}
	if number < 256 {
		return view{}, fail(ErrUnsupported, "Direct3D format %d has no Vulkan equivalent", number)
	}
	return view{}, fail(ErrUnsupported, "FourCC %+q has no Vulkan equivalent", code)
}
