package texture

import (
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// OpenGL's pixel types.
const (
	glByte          = 0x1400
	glUnsignedByte  = 0x1401
	glShort         = 0x1402
	glUnsignedShort = 0x1403
	glInt           = 0x1404
	glUnsignedInt   = 0x1405
	glFloat         = 0x1406
	glHalfFloat     = 0x140B
	glHalfFloatOES  = 0x8D61

	glPacked4444        = 0x8033
	glPacked4444Rev     = 0x8365
	glPacked5551        = 0x8034
	glPacked1555Rev     = 0x8366
	glPacked8888        = 0x8035
	glPacked8888Rev     = 0x8367
	glPacked565         = 0x8363
	glPacked565Rev      = 0x8364
	glPacked2101010Rev  = 0x8368
	glPacked111110Rev   = 0x8C3B
	glPacked5999Rev     = 0x8C3E
	glPacked248         = 0x84FA
	glPackedFloat248Rev = 0x8DAD
)

// OpenGL's pixel formats.
const (
	glStencilIndex    = 0x1901
	glDepth           = 0x1902
	glDepthStencil    = 0x84F9
	glRed             = 0x1903
	glGreen           = 0x1904
	glBlue            = 0x1905
	glAlpha           = 0x1906
	glRG              = 0x8227
	glRGB             = 0x1907
	glRGBA            = 0x1908
	glBGR             = 0x80E0
	glBGRA            = 0x80E1
	glABGR            = 0x8000
	glLuminance       = 0x1909
	glLuminanceAlpha  = 0x190A
	glIntensity       = 0x8049
	glSRGB            = 0x8C40
	glSRGBAlpha       = 0x8C42
	glSLuminance      = 0x8C46
	glSLuminanceAlpha = 0x8C44

	glRedInteger  = 0x8D94
	glRGInteger   = 0x8228
	glRGBInteger  = 0x8D98
	glRGBAInteger = 0x8D99
	glBGRInteger  = 0x8D9A
	glBGRAInteger = 0x8D9B
)

// Internal formats that change how the pixel format and type are sampled.
var (
	glSRGBFormats = []uint32{
		glSRGB, 0x8C41, // and SRGB8
		glSRGBAlpha, 0x8C43, // and SRGB8_ALPHA8
		glSLuminanceAlpha, 0x8C45, // and SLUMINANCE8_ALPHA8
		glSLuminance, 0x8C47, // and SLUMINANCE8
		0x8FBD, 0x8FBE, // SR8 and SRG8
	}
	glIntensityFormats = []uint32{
		glIntensity,
		0x804A, 0x804B, 0x804C, 0x804D, // of 4, 8, 12 and 16 bits
		0x8817, 0x881D, // of floats and halves
	}
	// These keep no alpha, even if the pixels that they are given have it.
	glOpaqueFormats = []uint32{
		glRGB,
		0x804F, 0x8050, 0x8051, 0x8052, 0x8054, // of 4, 5, 8, 10 and 16 bits
		0x8C41,         // SRGB8
		0x8815, 0x881B, // of floats and halves
	}
)

// glChannels says what the channels of each pixel format mean.
var glChannels = map[uint32]struct {
	count   int
	letters string
	integer bool
}{
	glRed:            {count: 1},
	glGreen:          {count: 1, letters: "0r01"},
	glBlue:           {count: 1, letters: "00r1"},
	glAlpha:          {count: 1, letters: "000r"},
	glLuminance:      {count: 1, letters: "rrr1"},
	glSLuminance:     {count: 1, letters: "rrr1"},
	glIntensity:      {count: 1, letters: "rrrr"},
	glRG:             {count: 2},
	glLuminanceAlpha: {count: 2, letters: "rrrg"},
	glRGB:            {count: 3},
	glSRGB:           {count: 3},
	glBGR:            {count: 3, letters: "bgr1"},
	glRGBA:           {count: 4},
	glSRGBAlpha:      {count: 4},
	glBGRA:           {count: 4, letters: "bgra"},
	glABGR:           {count: 4, letters: "abgr"},

	glRedInteger:  {count: 1, integer: true},
	glRGInteger:   {count: 2, integer: true},
	glRGBInteger:  {count: 3, integer: true},
	glRGBAInteger: {count: 4, integer: true},
	glBGRInteger:  {count: 3, letters: "bgr1", integer: true},
	glBGRAInteger: {count: 4, letters: "bgra", integer: true},
}

// glFamily is the formats of one to four channels of one type.
type glFamily struct {
	glType        uint32
	integer, srgb bool
	members       [4]glMember // by their number of channels
}

// glMember is a Vulkan format, and the sized internal format that names it.
type glMember struct {
	sized  uint32
	format vk.Format
}

var glFamilies = [...]glFamily{
	{glType: glUnsignedByte, members: [4]glMember{
		{sized: 0x8229, format: vk.FormatR8Unorm},
		{sized: 0x822B, format: vk.FormatR8G8Unorm},
		{sized: 0x8051, format: vk.FormatR8G8B8Unorm},
		{sized: 0x8058, format: vk.FormatR8G8B8A8Unorm},
	}},
	{glType: glUnsignedByte, srgb: true, members: [4]glMember{
		{sized: 0x8FBD, format: vk.FormatR8SRGB},
		{sized: 0x8FBE, format: vk.FormatR8G8SRGB},
		{sized: 0x8C41, format: vk.FormatR8G8B8SRGB},
		{sized: 0x8C43, format: vk.FormatR8G8B8A8SRGB},
	}},
	{glType: glUnsignedByte, integer: true, members: [4]glMember{
		{sized: 0x8232, format: vk.FormatR8Uint},
		{sized: 0x8238, format: vk.FormatR8G8Uint},
		{sized: 0x8D7D, format: vk.FormatR8G8B8Uint},
		{sized: 0x8D7C, format: vk.FormatR8G8B8A8Uint},
	}},
	{glType: glByte, members: [4]glMember{
		{sized: 0x8F94, format: vk.FormatR8Snorm},
		{sized: 0x8F95, format: vk.FormatR8G8Snorm},
		{sized: 0x8F96, format: vk.FormatR8G8B8Snorm},
		{sized: 0x8F97, format: vk.FormatR8G8B8A8Snorm},
	}},
	{glType: glByte, integer: true, members: [4]glMember{
		{sized: 0x8231, format: vk.FormatR8Sint},
		{sized: 0x8237, format: vk.FormatR8G8Sint},
		{sized: 0x8D8F, format: vk.FormatR8G8B8Sint},
		{sized: 0x8D8E, format: vk.FormatR8G8B8A8Sint},
	}},
	{glType: glUnsignedShort, members: [4]glMember{
		{sized: 0x822A, format: vk.FormatR16Unorm},
		{sized: 0x822C, format: vk.FormatR16G16Unorm},
		{sized: 0x8054, format: vk.FormatR16G16B16Unorm},
		{sized: 0x805B, format: vk.FormatR16G16B16A16Unorm},
	}},
	{glType: glUnsignedShort, integer: true, members: [4]glMember{
		{sized: 0x8234, format: vk.FormatR16Uint},
		{sized: 0x823A, format: vk.FormatR16G16Uint},
		{sized: 0x8D77, format: vk.FormatR16G16B16Uint},
		{sized: 0x8D76, format: vk.FormatR16G16B16A16Uint},
	}},
	{glType: glShort, members: [4]glMember{
		{sized: 0x8F98, format: vk.FormatR16Snorm},
		{sized: 0x8F99, format: vk.FormatR16G16Snorm},
		{sized: 0x8F9A, format: vk.FormatR16G16B16Snorm},
		{sized: 0x8F9B, format: vk.FormatR16G16B16A16Snorm},
	}},
	{glType: glShort, integer: true, members: [4]glMember{
		{sized: 0x8233, format: vk.FormatR16Sint},
		{sized: 0x8239, format: vk.FormatR16G16Sint},
		{sized: 0x8D89, format: vk.FormatR16G16B16Sint},
		{sized: 0x8D88, format: vk.FormatR16G16B16A16Sint},
	}},
	{glType: glUnsignedInt, integer: true, members: [4]glMember{
		{sized: 0x8236, format: vk.FormatR32Uint},
		{sized: 0x823C, format: vk.FormatR32G32Uint},
		{sized: 0x8D71, format: vk.FormatR32G32B32Uint},
		{sized: 0x8D70, format: vk.FormatR32G32B32A32Uint},
	}},
	{glType: glInt, integer: true, members: [4]glMember{
		{sized: 0x8235, format: vk.FormatR32Sint},
		{sized: 0x823B, format: vk.FormatR32G32Sint},
		{sized: 0x8D83, format: vk.FormatR32G32B32Sint},
		{sized: 0x8D82, format: vk.FormatR32G32B32A32Sint},
	}},
	{glType: glHalfFloat, members: [4]glMember{
		{sized: 0x822D, format: vk.FormatR16Sfloat},
		{sized: 0x822F, format: vk.FormatR16G16Sfloat},
		{sized: 0x881B, format: vk.FormatR16G16B16Sfloat},
		{sized: 0x881A, format: vk.FormatR16G16B16A16Sfloat},
	}},
	{glType: glFloat, members: [4]glMember{
		{sized: 0x822E, format: vk.FormatR32Sfloat},
		{sized: 0x8230, format: vk.FormatR32G32Sfloat},
		{sized: 0x8815, format: vk.FormatR32G32B32Sfloat},
		{sized: 0x8814, format: vk.FormatR32G32B32A32Sfloat},
	}},
}

// unswizzled holds the views that Vulkan has a format for.
var unswizzled = map[view]vk.Format{
	{format: vk.FormatR8Unorm, letters: "000r"}:       vk.FormatA8Unorm,
	{format: vk.FormatR8G8B8Unorm, letters: "bgr1"}:   vk.FormatB8G8R8Unorm,
	{format: vk.FormatR8G8B8Snorm, letters: "bgr1"}:   vk.FormatB8G8R8Snorm,
	{format: vk.FormatR8G8B8Uint, letters: "bgr1"}:    vk.FormatB8G8R8Uint,
	{format: vk.FormatR8G8B8Sint, letters: "bgr1"}:    vk.FormatB8G8R8Sint,
	{format: vk.FormatR8G8B8SRGB, letters: "bgr1"}:    vk.FormatB8G8R8SRGB,
	{format: vk.FormatR8G8B8A8Unorm, letters: "bgra"}: vk.FormatB8G8R8A8Unorm,
	{format: vk.FormatR8G8B8A8Snorm, letters: "bgra"}: vk.FormatB8G8R8A8Snorm,
	{format: vk.FormatR8G8B8A8Uint, letters: "bgra"}:  vk.FormatB8G8R8A8Uint,
	{format: vk.FormatR8G8B8A8Sint, letters: "bgra"}:  vk.FormatB8G8R8A8Sint,
	{format: vk.FormatR8G8B8A8SRGB, letters: "bgra"}:  vk.FormatB8G8R8A8SRGB,
}

// glPacked is keyed by pixel format and type.
var glPacked = map[[2]uint32]view{
	{glRGBA, glPacked4444}:              {format: vk.FormatR4G4B4A4UnormPack16},
	{glBGRA, glPacked4444}:              {format: vk.FormatB4G4R4A4UnormPack16},
	{glRGBA, glPacked4444Rev}:           {format: vk.FormatA4B4G4R4UnormPack16},
	{glBGRA, glPacked4444Rev}:           {format: vk.FormatA4R4G4B4UnormPack16},
	{glRGBA, glPacked5551}:              {format: vk.FormatR5G5B5A1UnormPack16},
	{glBGRA, glPacked5551}:              {format: vk.FormatB5G5R5A1UnormPack16},
	{glRGBA, glPacked1555Rev}:           {format: vk.FormatA1B5G5R5UnormPack16},
	{glBGRA, glPacked1555Rev}:           {format: vk.FormatA1R5G5B5UnormPack16},
	{glRGB, glPacked565}:                {format: vk.FormatR5G6B5UnormPack16},
	{glRGB, glPacked565Rev}:             {format: vk.FormatB5G6R5UnormPack16},
	{glBGR, glPacked565}:                {format: vk.FormatB5G6R5UnormPack16},
	{glRGBA, glPacked8888Rev}:           {format: vk.FormatR8G8B8A8Unorm},
	{glBGRA, glPacked8888Rev}:           {format: vk.FormatB8G8R8A8Unorm},
	{glRGBA, glPacked8888}:              {format: vk.FormatR8G8B8A8Unorm, letters: "abgr"},
	{glBGRA, glPacked8888}:              {format: vk.FormatR8G8B8A8Unorm, letters: "gbar"},
	{glRGBA, glPacked2101010Rev}:        {format: vk.FormatA2B10G10R10UnormPack32},
	{glRGB, glPacked2101010Rev}:         {format: vk.FormatA2B10G10R10UnormPack32, letters: "rgb1"},
	{glBGRA, glPacked2101010Rev}:        {format: vk.FormatA2R10G10B10UnormPack32},
	{glRGBAInteger, glPacked2101010Rev}: {format: vk.FormatA2B10G10R10UintPack32},
	{glBGRAInteger, glPacked2101010Rev}: {format: vk.FormatA2R10G10B10UintPack32},
	{glRGB, glPacked111110Rev}:          {format: vk.FormatB10G11R11UfloatPack32},
	{glRGB, glPacked5999Rev}:            {format: vk.FormatE5B9G9R9UfloatPack32},

	{glDepth, glUnsignedShort}:            {format: vk.FormatD16Unorm},
	{glDepth, glFloat}:                    {format: vk.FormatD32Sfloat},
	{glStencilIndex, glUnsignedByte}:      {format: vk.FormatS8Uint},
	{glDepthStencil, glPacked248}:         {format: vk.FormatD24UnormS8Uint},
	{glDepthStencil, glPackedFloat248Rev}: {format: vk.FormatD32SfloatS8Uint},
}

// glOnlyPacking gives the pixel format and type of the internal formats that
// have just one packed form.
var glOnlyPacking = map[uint32][2]uint32{
	0x8059: {glRGBA, glPacked2101010Rev},        // RGB10_A2
	0x906F: {glRGBAInteger, glPacked2101010Rev}, // RGB10_A2UI
	0x8C3A: {glRGB, glPacked111110Rev},          // R11F_G11F_B10F
	0x8C3D: {glRGB, glPacked5999Rev},            // RGB9_E5
}

// glCompressed is keyed by internal format.
var glCompressed = map[uint32]view{
	0x83F0: {format: vk.FormatBC1RGBUnormBlock},
	0x8C4C: {format: vk.FormatBC1RGBSRGBBlock},
	0x83F1: {format: vk.FormatBC1RGBAUnormBlock},
	0x8C4D: {format: vk.FormatBC1RGBASRGBBlock},
	0x83F2: {format: vk.FormatBC2UnormBlock},
	0x8C4E: {format: vk.FormatBC2SRGBBlock},
	0x83F3: {format: vk.FormatBC3UnormBlock},
	0x8C4F: {format: vk.FormatBC3SRGBBlock},
	0x8DBB: {format: vk.FormatBC4UnormBlock},
	0x8DBC: {format: vk.FormatBC4SnormBlock},
	0x8DBD: {format: vk.FormatBC5UnormBlock},
	0x8DBE: {format: vk.FormatBC5SnormBlock},
	0x8E8F: {format: vk.FormatBC6HUfloatBlock},
	0x8E8E: {format: vk.FormatBC6HSfloatBlock},
	0x8E8C: {format: vk.FormatBC7UnormBlock},
	0x8E8D: {format: vk.FormatBC7SRGBBlock},

	// LATC and 3Dc are BC4 and BC5 under older names.
	0x8C70: {format: vk.FormatBC4UnormBlock, letters: "rrr1"},
	0x8C71: {format: vk.FormatBC4SnormBlock, letters: "rrr1"},
	0x8C72: {format: vk.FormatBC5UnormBlock, letters: "rrrg"},
	0x8C73: {format: vk.FormatBC5SnormBlock, letters: "rrrg"},
	0x87F9: {format: vk.FormatBC4UnormBlock},
	0x87FA: {format: vk.FormatBC5UnormBlock},

	// ETC1 is a subset of ETC2.
	0x8D64: {format: vk.FormatETC2R8G8B8UnormBlock},
	0x88EE: {format: vk.FormatETC2R8G8B8SRGBBlock},
	0x9270: {format: vk.FormatEACR11UnormBlock},
	0x9271: {format: vk.FormatEACR11SnormBlock},
	0x9272: {format: vk.FormatEACR11G11UnormBlock},
	0x9273: {format: vk.FormatEACR11G11SnormBlock},
	0x9274: {format: vk.FormatETC2R8G8B8UnormBlock},
	0x9275: {format: vk.FormatETC2R8G8B8SRGBBlock},
	0x9276: {format: vk.FormatETC2R8G8B8A1UnormBlock},
	0x9277: {format: vk.FormatETC2R8G8B8A1SRGBBlock},
	0x9278: {format: vk.FormatETC2R8G8B8A8UnormBlock},
	0x9279: {format: vk.FormatETC2R8G8B8A8SRGBBlock},

	0x8C00: {format: vk.FormatPVRTC14BPPUnormBlockIMG, letters: "rgb1"},
	0x8C01: {format: vk.FormatPVRTC12BPPUnormBlockIMG, letters: "rgb1"},
	0x8C02: {format: vk.FormatPVRTC14BPPUnormBlockIMG},
	0x8C03: {format: vk.FormatPVRTC12BPPUnormBlockIMG},
	0x8A54: {format: vk.FormatPVRTC12BPPSRGBBlockIMG, letters: "rgb1"},
	0x8A55: {format: vk.FormatPVRTC14BPPSRGBBlockIMG, letters: "rgb1"},
	0x8A56: {format: vk.FormatPVRTC12BPPSRGBBlockIMG},
	0x8A57: {format: vk.FormatPVRTC14BPPSRGBBlockIMG},
	0x9137: {format: vk.FormatPVRTC22BPPUnormBlockIMG},
	0x9138: {format: vk.FormatPVRTC24BPPUnormBlockIMG},
	0x93F0: {format: vk.FormatPVRTC22BPPSRGBBlockIMG},
	0x93F1: {format: vk.FormatPVRTC24BPPSRGBBlockIMG},
}

// glView finds the format of OpenGL pixel data. The pixel format and type say
// how uncompressed texels are stored; the internal format only qualifies them.
func glView(internal, format, glType uint32) (view, error) {
	if v, ok := glCompressed[internal]; ok {
		return v, nil
	}
	const astcUnorm, astcSRGB = 0x93B0, 0x93D0
	for _, first := range [...]uint32{astcUnorm, astcSRGB} {
		if f, ok := astcFormat(internal-first, first == astcSRGB); ok {
			return view{format: f}, nil
		}
	}
	// A writer may leave out the type or, as Filament's cmgen does, repeat the internal format there.
	noType := glType == 0 || glType == internal
	blueFirst := format == glBGRA || format == glBGRAInteger
	if packing, ok := glOnlyPacking[internal]; ok && noType && !blueFirst {
		format, glType = packing[0], packing[1]
	}
	srgb := slices.Contains(glSRGBFormats, internal) || slices.Contains(glSRGBFormats, format)
	v, ok := glPacked[[2]uint32{format, glType}]
	switch {
	case !ok:
		v, ok = glUnpacked(internal, format, glType, srgb)
	case srgb && glType == glPacked8888: // alpha would lie in a channel that Vulkan decodes as sRGB
		ok = false
	case srgb && v.format == vk.FormatR8G8B8A8Unorm:
		v.format = vk.FormatR8G8B8A8SRGB
	case srgb && v.format == vk.FormatB8G8R8A8Unorm:
		v.format = vk.FormatB8G8R8A8SRGB
	}
	if !ok {
		const complaint = "OpenGL internal format %#04x with format %#04x and type %#04x has no Vulkan equivalent"
		return view{}, fail(ErrUnsupported, complaint, internal, format, glType)
	}
	if glChannels[format].count == 4 && slices.Contains(glOpaqueFormats, internal) {
		v = v.then("rgb1")
	}
	return v, nil
}

// glUnpacked finds the format of pixels in which each channel is a value of its own.
func glUnpacked(internal, format, glType uint32, srgb bool) (view, bool) {
	if glType == glHalfFloatOES {
		glType = glHalfFloat
	}
	channels, known := glChannels[format]
	for _, family := range glFamilies {
		// A writer may leave out the format and type, or the format's _INTEGER.
		for _, member := range family.members {
			if member.sized != internal {
				continue
			}
			if format == 0 && (glType == 0 || glType == family.glType) {
				return view{format: member.format}, true
			}
			channels.integer = channels.integer || family.integer
		}
	}
	if channels.count == 1 && slices.Contains(glIntensityFormats, internal) {
		channels.letters = "rrrr"
	}
	// Vulkan decodes the first three channels of an sRGB format, so none can stand in for alpha.
	if !known || srgb && (format == glLuminanceAlpha || format == glABGR) {
		return view{}, false
	}
	for _, family := range glFamilies {
		if family.glType == glType && family.integer == channels.integer && family.srgb == srgb {
			v := view{format: family.members[channels.count-1].format, letters: channels.letters}
			if plain, ok := unswizzled[v]; ok {
				v = view{format: plain}
			}
			return v, true
		}
	}
	return view{}, false
}
