package uploader

import (
	"cmp"
	"errors"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

// request is what a caller asks for.
type request struct {
	info    texture.Info
	options plannedOptions
	basis   texture.Basis // that info has been transcoded from
	blank   bool          // there are no texels for MaxSide to filter
}

// plannedOptions are the TextureOptions that a plan depends on, as a map key.
type plannedOptions struct {
	Usage                  vk.ImageUsageFlags
	Layout                 vk.ImageLayout
	Intent                 Intent
	Path                   Path
	IdenticalLayout        bool
	MaxSide                int
	GenerateMips, BlitMips bool
	MipsIfPossible         bool
	Mips                   texture.MipOptions
	Transcode              texture.Target
	Decompress             bool
	Conversion             vk.SamplerYcbcrConversion
}

func requestOf(info texture.Info, o TextureOptions) request {
	return request{info: info, options: plannedOptions{
		Usage:           o.Usage,
		Layout:          o.Layout,
		Intent:          o.Intent,
		Path:            o.Path,
		IdenticalLayout: o.IdenticalLayout,
		MaxSide:         o.MaxSide,
		GenerateMips:    o.GenerateMips,
		BlitMips:        o.BlitMips,
		MipsIfPossible:  o.MipsIfPossible,
		Mips:            o.Mips,
		Transcode:       o.Transcode,
		Decompress:      o.Decompress,
		Conversion:      o.Conversion,
	}}
}

// plan is all that follows from a request on one device. It never changes, and equal requests share one.
type plan struct {
	request     request
	options     plannedOptions
	info        texture.Info // the request's once decompressed, without the levels that are skipped
	skipped     int          // levels, for MaxSide
	image       texture.Info // differs from info by a substitute format and by generated levels
	description hic.ImageDescription
	features    vk.FormatFeatureFlags2
	alpha       []byte // see substitute
	mipsOnCPU   bool
	view        *vk.ImageViewCreateInfo

	decision              Decision
	notes                 string
	shape                 queue.Shape
	hostReads, hostWrites bool       // on the host path, in a layout that the device lists
	passed                *kinds.Set // the kinds of write that need not go through hic
	firstThinLevel        uint32
	sharedFrom, leastBand int64  // the sizes from which a host copy is shared between workers, and of their pieces
	id                    uint64 // under which its destroyed images are kept
	memoryTypes           []uint32
	fallback              *plan // the staged twin of a host plan that was not forced
	tooSlow               bool  // only the driver's timing keeps it from the host path
	forced                bool  // onto the host path
	provisional           bool  // the driver's check could not be made, so the plan is not shared
	wrapped               bool
}

var noKinds kinds.Set

// newPlan starts the plan of an image.
func newPlan(r request, image texture.Info, d hic.ImageDescription, features vk.FormatFeatureFlags2) *plan {
	return &plan{passed: &noKinds, sharedFrom: sharedUntimed, leastBand: minBand, request: r, options: r.options, info: r.info, image: image, description: d, features: features, shape: queue.Shape{Aspects: box.AspectsOf(d.Format)}}
}

// wholeImage is the range that barriers name. For a multi-planar image, colour stands for all planes.
func (p *plan) wholeImage() vk.ImageSubresourceRange {
	return vk.ImageSubresourceRange{
		AspectMask: cmp.Or(p.image.Format.Aspects()&depthStencil, vk.ImageAspectColorBit),
		LevelCount: uint32(p.image.Levels), LayerCount: uint32(p.image.Layers),
	}
}

func (u *Uploader) makePlan(r request) (*plan, error) {
	var err error
	if r.info, err = r.info.Normalize(); errors.Is(err, texture.ErrTooLarge) {
		return nil, unsupported("%w", err)
	} else if err != nil {
		return nil, err
	}
	if r.options.Transcode != "" { // a wrong name is an error even where there is nothing to transcode
		if _, err := r.info.Transcoded(r.options.Transcode); err != nil {
			return nil, err
		}
	}
	usage := cmp.Or(r.options.Usage, vk.ImageUsageSampledBit) | transferUsage
	if other := usage &^ (viewUsage | transferUsage); other != 0 {
		return nil, invalid("Usage may not hold %v; set Path to force the host path, or create the image and use Wrap", other)
	}
	if r.options.Intent != Static && r.options.Intent != Dynamic {
		return nil, invalid("Intent is %d, which is neither Static nor Dynamic", r.options.Intent)
	}
	if r.options.MaxSide < 0 {
		return nil, invalid("MaxSide is %d, and must not be negative", r.options.MaxSide)
	}
	if err := cmp.Or(r.options.Path.check(), checkLayout(r.options.Layout, usage)); err != nil {
		return nil, err
	}
	if layout := r.options.Layout; !u.caps.Enabled.Synchronization2 && (layout == vk.ImageLayoutReadOnlyOptimal || layout == vk.ImageLayoutAttachmentOptimal) {
		return nil, invalid("%v needs the synchronization2 feature: enable it and set hic.AdoptOptions.Features.Synchronization2", layout)
	}

	staged, err := u.planImage(r, substitute{info: r.info}, usage)
	if errors.Is(err, vk.ErrUnsupported) {
		if other, ok := substituteFor(r.info, usage); ok {
			// If the substitute fails too, the format that the caller knows is the one to name.
			p, otherErr := u.planImage(r, other, usage)
			_, forItsSize := errors.AsType[sizeError](otherErr)
			if forItsSize || !errors.Is(otherErr, vk.ErrUnsupported) {
				staged, err = p, otherErr
			}
		} else {
			staged, err = u.planDecompressed(r, usage, err)
		}
	}
	if err != nil {
		return nil, err
	}
	if err := u.planView(staged); err != nil {
		return nil, err
	}
	return u.choosePath(staged)
}

// descriptionOf leaves out the levels, which are not yet known.
func descriptionOf(info texture.Info, usage vk.ImageUsageFlags) hic.ImageDescription {
	d := hic.ImageDescription{
		Type:    vk.ImageType2D,
		Format:  info.Format,
		Extent:  extentOf(info),
		Layers:  uint32(info.Layers),
		Samples: vk.SampleCount1Bit,
		Usage:   usage,
	}
	switch info.Type {
	case texture.Type1D:
		d.Type = vk.ImageType1D
	case texture.Type3D:
		d.Type = vk.ImageType3D
	case texture.TypeCube:
		d.Flags = vk.ImageCreateCubeCompatibleBit
	}
	return d
}

// planImage works out the image without host transfer, and checks that the device can make it.
func (u *Uploader) planImage(r request, as substitute, usage vk.ImageUsageFlags) (*plan, error) {
	info := as.info
	info.GenerateMips = false
	p := newPlan(r, info, descriptionOf(info, usage), u.device.FormatSupport(info.Format).Optimal)
	p.alpha, p.notes = as.alpha, as.note
	if as.decompressed {
		p.info.Format = info.Format
	}
	p.noteTranscoding()
	if p.features == 0 {
		// A format beyond Vulkan 1.0 may only need its extension to be stated, which hic can tell.
		if _, err := u.device.ImageSupport(p.description); info.Format > vk.FormatASTC12x12SRGBBlock && errors.Is(err, vk.ErrUnsupported) {
			return nil, err
		}
		return nil, unsupported("%q does not support %v", u.caps.Name, info.Format)
	}
	if err := u.checkCopiable(info.Format); err != nil {
		return nil, err
	}
	if unserved := unservedUsage(usage, p.features); unserved != 0 {
		return nil, unsupported("%q does not support %v with %v", u.caps.Name, info.Format, unserved)
	}
	if err := u.fit(p); err != nil {
		return nil, err
	}
	if largest := max(p.image.Width, p.image.Height, p.image.Depth, p.image.Layers); largest > 1<<30 {
		const complaint = "%q does not support an image of %v with a side or a layer count of %d"
		return nil, u.explainRefusal(p, unsupported(complaint, u.caps.Name, info.Format, largest))
	}
	if err := u.planMips(p); err != nil {
		return nil, err
	}
	p.description.Levels = uint32(p.image.Levels)
	support, err := u.device.ImageSupport(p.description)
	if errors.Is(err, vk.ErrUnsupported) {
		return nil, u.explainRefusal(p, err)
	}
	if err != nil {
		return nil, err
	}
	if size, err := p.image.Size(); err != nil || uint64(size) > support.Limits.MaxResourceSize {
		const complaint = "%q limits an image of %v to %d bytes"
		return nil, u.explainRefusal(p, unsupported(complaint, u.caps.Name, info.Format, support.Limits.MaxResourceSize))
	}
	return p, nil
}

func (p *plan) note(text string) {
	if p.notes != "" && text != "" {
		p.notes += "; "
	}
	p.notes += text
}

func (u *Uploader) planView(p *plan) error {
	info, usage := p.image, p.description.Usage
	format, _ := info.Format.Info()
	conversion := p.options.Conversion
	switch {
	case conversion != 0 && !u.caps.Enabled.SamplerYcbcrConversion:
		return invalid("Conversion needs the samplerYcbcrConversion feature: enable it and set hic.AdoptOptions.Features.SamplerYcbcrConversion")
	case conversion != 0 && !isIdentity(info.Swizzle):
		return invalid("a view with a Conversion cannot have a swizzle: put it in the conversion")
	case usage&viewUsage == 0, format.Chroma != "" && conversion == 0:
		return nil
	case !isIdentity(info.Swizzle) && !u.caps.Enabled.ImageViewFormatSwizzle:
		return unsupported("this texture of %v needs a swizzled view: if %q has the imageViewFormatSwizzle feature, "+
			"enable it and set hic.AdoptOptions.Features.ImageViewFormatSwizzle", p.info.Format, u.caps.Name)
	case info.Type == texture.TypeCube && info.Array && !u.caps.Enabled.ImageCubeArray:
		if !u.device.InstanceTable().GetPhysicalDeviceFeatures(u.device.PhysicalDevice()).ImageCubeArray {
			return unsupported("a cube array of %v needs the imageCubeArray feature, which %q lacks", p.info.Format, u.caps.Name)
		}
		return unsupported("a cube array of %v needs the imageCubeArray feature: enable it and set hic.AdoptOptions.Features.ImageCubeArray", p.info.Format)
	}
	types := map[texture.Type][2]vk.ImageViewType{
		texture.Type1D:   {vk.ImageViewType1D, vk.ImageViewType1DArray},
		texture.Type2D:   {vk.ImageViewType2D, vk.ImageViewType2DArray},
		texture.Type3D:   {vk.ImageViewType3D, vk.ImageViewType3D},
		texture.TypeCube: {vk.ImageViewTypeCube, vk.ImageViewTypeCubeArray},
	}[info.Type]
	p.view = &vk.ImageViewCreateInfo{ViewType: types[0], Format: info.Format, Components: info.Swizzle, SubresourceRange: p.wholeImage()}
	if info.Array {
		p.view.ViewType = types[1]
	}
	if p.view.SubresourceRange.AspectMask == depthStencil && usage&readOnlyUsage != 0 {
		p.view.SubresourceRange.AspectMask = vk.ImageAspectDepthBit // a shader reads one aspect
	}
	if conversion != 0 {
		p.view.SamplerYcbcrConversionInfo = &vk.SamplerYcbcrConversionInfo{Conversion: conversion}
	}
	return nil
}

// complete sets the layout of a plan whose path is known, choosing one if wanted is undefined.
func (u *Uploader) complete(p *plan, wanted vk.ImageLayout) {
	s := &p.shape
	p.id = u.planCount.Add(1)
	s.Extent, s.Range, s.Usage = p.description.CreateInfo().Extent, p.wholeImage(), p.description.Usage
	canAverage := p.features&vk.FormatFeature2SampledImageFilterLinearBit != 0
	if canAverage && s.Range.AspectMask == vk.ImageAspectColorBit && !p.options.Mips.Nearest {
		s.Filter = vk.FilterLinear
	}
	rest := func(layout vk.ImageLayout) {
		p.shape.Layout = layout
		p.hostReads = p.decision.Path == Host && slices.Contains(u.caps.CopySrcLayouts, layout)
		p.hostWrites = p.decision.Path == Host && slices.Contains(u.caps.CopyDstLayouts, layout)
	}
	rest(cmp.Or(wanted, vk.ImageLayoutShaderReadOnlyOptimal))
	unlisted := p.decision.Path == Host && (!p.hostReads || !p.hostWrites)
	if wanted == vk.ImageLayoutUndefined && (unlisted || p.description.Usage&readOnlyUsage == 0 || p.description.Usage&vk.ImageUsageStorageBit != 0) {
		rest(vk.ImageLayoutGeneral)
	}
}
