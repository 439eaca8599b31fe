package uploader

import (
	"cmp"
	"errors"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// imagePlan is the image that a request needs. Only its usage and its notes depend on the path.
type imagePlan struct {
	// From planImageAs. MaxSide then shrinks all three extents, and planMips sets the image's levels.
	request     request
	info        texture.Info // of the texels that reach the image: the request's, once decompressed
	image       texture.Info // differs from info by a substitute format and by generated levels
	description hic.ImageDescription
	features    vk.FormatFeatureFlags2
	alpha       []byte // see substitute

	skipped   int                     // from fit: the levels that MaxSide leaves out
	mipsOnCPU bool                    // from planMips
	view      *vk.ImageViewCreateInfo // from planView; nil if there is none
	notes     string                  // for the decision, from any step
}

// planImage works out the image without host transfer: in the request's format, or else in one that stands in for it.
func (u *Uploader) planImage(r request) (imagePlan, error) {
	p, err := u.planImageAs(r, substitute{info: r.info})
	if errors.Is(err, vk.ErrUnsupported) {
		p, err = u.planSubstitute(r, err)
	}
	if err != nil {
		return imagePlan{}, err
	}
	err = u.planView(p)
	return *p, err
}

// planSubstitute follows the device's refusal of a request's own format.
func (u *Uploader) planSubstitute(r request, refusal error) (*imagePlan, error) {
	other, exists := substituteFor(r.info, r.usage())
	if !exists {
		return u.planDecompressed(r, refusal)
	}
	p, err := u.planImageAs(r, other)
	// If the substitute is refused too, the format that the caller knows is the one to name.
	_, forItsSize := errors.AsType[sizeError](err)
	if errors.Is(err, vk.ErrUnsupported) && !forItsSize {
		return nil, refusal
	}
	return p, err
}

// planImageAs tries one format, and checks that the device can make the image.
func (u *Uploader) planImageAs(r request, as substitute) (*imagePlan, error) {
	p := &imagePlan{
		request:     r,
		info:        r.info,
		image:       as.info,
		description: descriptionOf(as.info, r.usage()),
		features:    u.device.FormatSupport(as.info.Format).Optimal,
		alpha:       as.alpha,
		notes:       as.note,
	}
	p.image.GenerateMips = false
	if as.decompressed {
		p.info.Format = as.info.Format
	}
	p.noteTranscoding()
	if err := u.checkFormat(p); err != nil {
		return nil, err
	}
	if err := u.fit(p); err != nil {
		return nil, err
	}
	// A longer side may not fit the 32 bits that Vulkan takes it in.
	if largest := max(p.image.Width, p.image.Height, p.image.Depth, p.image.Layers); largest > 1<<30 {
		const complaint = "%q does not support an image of %v with a side or a layer count of %d"
		return nil, u.explainRefusal(p, unsupported(complaint, u.caps.Name, p.image.Format, largest))
	}
	if err := u.planMips(p); err != nil {
		return nil, err
	}
	p.description.Levels = uint32(p.image.Levels)
	if err := u.checkLimits(p); err != nil {
		return nil, err
	}
	return p, nil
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

func (u *Uploader) checkFormat(p *imagePlan) error {
	format := p.image.Format
	if p.features == 0 {
		// A format beyond Vulkan 1.0 may only need its extension to be stated, which hic can tell.
		_, err := u.device.ImageSupport(p.description)
		if format > vk.FormatASTC12x12SRGBBlock && errors.Is(err, vk.ErrUnsupported) {
			return err
		}
		return unsupported("%q does not support %v", u.caps.Name, format)
	}
	if err := u.checkCopiable(format); err != nil {
		return err
	}
	if unserved := unservedUsage(p.description.Usage, p.features); unserved != 0 {
		return unsupported("%q does not support %v with %v", u.caps.Name, format, unserved)
	}
	return nil
}

func (u *Uploader) checkLimits(p *imagePlan) error {
	support, err := u.device.ImageSupport(p.description)
	if errors.Is(err, vk.ErrUnsupported) {
		return u.explainRefusal(p, err)
	}
	if err != nil {
		return err
	}
	most := support.Limits.MaxResourceSize
	size, err := p.image.Size()
	if err != nil || uint64(size) > most {
		refusal := unsupported("%q limits an image of %v to %d bytes", u.caps.Name, p.image.Format, most)
		return u.explainRefusal(p, refusal)
	}
	return nil
}

func (p *imagePlan) note(text string) {
	if p.notes != "" && text != "" {
		p.notes += "; "
	}
	p.notes += text
}

// wholeImage is the range that barriers name. For a multi-planar image, colour stands for all planes.
func (p *imagePlan) wholeImage() vk.ImageSubresourceRange {
	return vk.ImageSubresourceRange{
		AspectMask: cmp.Or(p.image.Format.Aspects()&depthStencil, vk.ImageAspectColorBit),
		LevelCount: uint32(p.image.Levels),
		LayerCount: uint32(p.image.Layers),
	}
}
