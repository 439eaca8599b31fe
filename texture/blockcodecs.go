package texture

import (
	"sync"

	"github.com/vkhic/vkhic/texture/internal/astc"
	"github.com/vkhic/vkhic/texture/internal/bptc"
	"github.com/vkhic/vkhic/texture/internal/etc2"
	"github.com/vkhic/vkhic/texture/internal/rgtc"
	"github.com/vkhic/vkhic/texture/internal/s3tc"
	"github.com/vkhic/vkhic/vk"
)

// blockFunc writes the texels of a block, in rows that are pitch bytes apart.
type blockFunc func(out []byte, pitch int, block []byte)

// blockCodec is how a compressed format is decoded.
type blockCodec struct {
	decoder      func() blockFunc // which may have tables to make first
	texels       vk.Format        // that it writes
	withoutAlpha vk.Format        // the same with three channels, if the compressed format has only those
}

var withoutAlpha = map[vk.Format]vk.Format{
	vk.FormatR8G8B8A8Unorm:      vk.FormatR8G8B8Unorm,
	vk.FormatR8G8B8A8SRGB:       vk.FormatR8G8B8SRGB,
	vk.FormatR16G16B16A16Sfloat: vk.FormatR16G16B16Sfloat,
}

// blockCodecs returns the codec of each compressed format that has one.
var blockCodecs = sync.OnceValue(func() map[vk.Format]blockCodec {
	all := map[vk.Format]blockCodec{}
	addLazy := func(format, texels vk.Format, decoder func() blockFunc) {
		codec := blockCodec{decoder: decoder, texels: texels}
		if info, _ := format.Info(); len(info.Components) == 3 {
			codec.withoutAlpha = withoutAlpha[texels]
		}
		all[format] = codec
	}
	add := func(format, texels vk.Format, decode blockFunc) {
		addLazy(format, texels, func() blockFunc { return decode })
	}
	addColour := func(linear, srgb vk.Format, decode blockFunc) {
		add(linear, vk.FormatR8G8B8A8Unorm, decode)
		add(srgb, vk.FormatR8G8B8A8SRGB, decode)
	}
	addColour(vk.FormatBC1RGBUnormBlock, vk.FormatBC1RGBSRGBBlock, s3tc.OpaqueBC1)
	addColour(vk.FormatBC1RGBAUnormBlock, vk.FormatBC1RGBASRGBBlock, s3tc.BC1)
	addColour(vk.FormatBC2UnormBlock, vk.FormatBC2SRGBBlock, s3tc.BC2)
	addColour(vk.FormatBC3UnormBlock, vk.FormatBC3SRGBBlock, s3tc.BC3)
	add(vk.FormatBC4UnormBlock, vk.FormatR8Unorm, rgtc.BC4)
	add(vk.FormatBC4SnormBlock, vk.FormatR8Snorm, rgtc.SignedBC4)
	add(vk.FormatBC5UnormBlock, vk.FormatR8G8Unorm, rgtc.BC5)
	add(vk.FormatBC5SnormBlock, vk.FormatR8G8Snorm, rgtc.SignedBC5)
	add(vk.FormatBC6HUfloatBlock, vk.FormatR16G16B16A16Sfloat, bptc.BC6H)
	add(vk.FormatBC6HSfloatBlock, vk.FormatR16G16B16A16Sfloat, bptc.SignedBC6H)
	addColour(vk.FormatBC7UnormBlock, vk.FormatBC7SRGBBlock, bptc.BC7)
	addColour(vk.FormatETC2R8G8B8UnormBlock, vk.FormatETC2R8G8B8SRGBBlock, etc2.RGB)
	addColour(vk.FormatETC2R8G8B8A1UnormBlock, vk.FormatETC2R8G8B8A1SRGBBlock, etc2.Punchthrough)
	addColour(vk.FormatETC2R8G8B8A8UnormBlock, vk.FormatETC2R8G8B8A8SRGBBlock, etc2.RGBA)
	add(vk.FormatEACR11UnormBlock, vk.FormatR16Unorm, etc2.R11)
	add(vk.FormatEACR11SnormBlock, vk.FormatR16Snorm, etc2.SignedR11)
	add(vk.FormatEACR11G11UnormBlock, vk.FormatR16G16Unorm, etc2.RG11)
	add(vk.FormatEACR11G11SnormBlock, vk.FormatR16G16Snorm, etc2.SignedRG11)

	for n := range uint32(astcSizes) {
		linear, _ := astcFormat(n, false)
		srgb, _ := astcFormat(n, true)
		hdr := vk.FormatASTC4x4SfloatBlock + vk.Format(n)
		block := aspectsOf(linear).blocks[0]
		// The three formats of a size share its tables, which are made when one of them is first decoded.
		footprint := sync.OnceValue(func() *astc.Footprint {
			return astc.NewFootprint(int(block.Width), int(block.Height))
		})
		addLazy(linear, vk.FormatR8G8B8A8Unorm, func() blockFunc { return footprint().Linear })
		addLazy(srgb, vk.FormatR8G8B8A8SRGB, func() blockFunc { return footprint().SRGB })
		addLazy(hdr, vk.FormatR16G16B16A16Sfloat, func() blockFunc { return footprint().HDR })
	}
	return all
})
