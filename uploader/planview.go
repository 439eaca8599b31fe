package uploader

import (
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// planView describes the view, unless the texture is to have none.
func (u *Uploader) planView(p *imagePlan) error {
	info := p.image
	usage := p.description.Usage
	format, _ := info.Format.Info()
	conversion := p.request.options.Conversion
	switch {
	case conversion != 0 && !u.caps.Enabled.SamplerYcbcrConversion:
		return invalid("Conversion needs the samplerYcbcrConversion feature: " +
			"enable it and set hic.AdoptOptions.Features.SamplerYcbcrConversion")
	case conversion != 0 && !isIdentity(info.Swizzle):
		return invalid("a view with a Conversion cannot have a swizzle: put it in the conversion")
	case usage&viewUsage == 0, format.Chroma != "" && conversion == 0:
		return nil
	case !isIdentity(info.Swizzle) && !u.caps.Enabled.ImageViewFormatSwizzle:
		return unsupported("this texture of %v needs a swizzled view: if %q has the imageViewFormatSwizzle feature, "+
			"enable it and set hic.AdoptOptions.Features.ImageViewFormatSwizzle", p.info.Format, u.caps.Name)
	case info.Type == texture.TypeCube && info.Array && !u.caps.Enabled.ImageCubeArray:
		return u.explainCubeArrays(p.info.Format)
	}
	p.view = &vk.ImageViewCreateInfo{
		ViewType:         viewTypeOf(info),
		Format:           info.Format,
		Components:       info.Swizzle,
		SubresourceRange: p.wholeImage(),
	}
	if p.view.SubresourceRange.AspectMask == depthStencil && usage&readOnlyUsage != 0 {
		p.view.SubresourceRange.AspectMask = vk.ImageAspectDepthBit // a shader reads one aspect
	}
	if conversion != 0 {
		p.view.SamplerYcbcrConversionInfo = &vk.SamplerYcbcrConversionInfo{Conversion: conversion}
	}
	return nil
}

// explainCubeArrays tells a device that lacks the feature from one that has it off.
func (u *Uploader) explainCubeArrays(format vk.Format) error {
	const complaint = "a cube array of %v needs the imageCubeArray feature"
	features := u.device.InstanceTable().GetPhysicalDeviceFeatures(u.device.PhysicalDevice())
	if !features.ImageCubeArray {
		return unsupported(complaint+", which %q lacks", format, u.caps.Name)
	}
	return unsupported(complaint+": enable it and set hic.AdoptOptions.Features.ImageCubeArray", format)
}

func viewTypeOf(info texture.Info) vk.ImageViewType {
	single, array := vk.ImageViewType2D, vk.ImageViewType2DArray
	switch info.Type {
	case texture.Type1D:
		single, array = vk.ImageViewType1D, vk.ImageViewType1DArray
	case texture.Type3D:
		return vk.ImageViewType3D
	case texture.TypeCube:
		single, array = vk.ImageViewTypeCube, vk.ImageViewTypeCubeArray
	}
	if info.Array {
		return array
	}
	return single
}
