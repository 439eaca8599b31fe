package uploader

import (
	"cmp"
	"errors"

	"github.com/vkhic/vkhic/texture"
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

// usage is the image's, without host transfer.
func (r *request) usage() vk.ImageUsageFlags {
	return cmp.Or(r.options.Usage, vk.ImageUsageSampledBit) | transferUsage
}

// checkRequest refuses one that makes no sense, and fills in the defaults of its Info.
func (u *Uploader) checkRequest(r *request) (err error) {
	r.info, err = r.info.Normalize()
	if errors.Is(err, texture.ErrTooLarge) {
		return unsupported("%w", err)
	}
	if err != nil {
		return err
	}
	o := &r.options
	if o.Transcode != "" { // a wrong name is an error even where there is nothing to transcode
		if _, err := r.info.Transcoded(o.Transcode); err != nil {
			return err
		}
	}
	if other := r.usage() &^ (viewUsage | transferUsage); other != 0 {
		const complaint = "Usage may not hold %v; set Path to force the host path, or create the image and use Wrap"
		return invalid(complaint, other)
	}
	if o.Intent != Static && o.Intent != Dynamic {
		return invalid("Intent is %d, which is neither Static nor Dynamic", o.Intent)
	}
	if o.MaxSide < 0 {
		return invalid("MaxSide is %d, and must not be negative", o.MaxSide)
	}
	if err := cmp.Or(o.Path.check(), checkLayout(o.Layout, r.usage())); err != nil {
		return err
	}
	needsSynchronization2 := o.Layout == vk.ImageLayoutReadOnlyOptimal || o.Layout == vk.ImageLayoutAttachmentOptimal
	if needsSynchronization2 && !u.caps.Enabled.Synchronization2 {
		const complaint = "%v needs the synchronization2 feature: " +
			"enable it and set hic.AdoptOptions.Features.Synchronization2"
		return invalid(complaint, o.Layout)
	}
	return nil
}
