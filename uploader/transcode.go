package uploader

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// targetsOf lists a codec's targets, best first. The first loses nothing, and the last takes four times the memory.
func targetsOf(basis texture.Basis) []texture.Target {
	if basis == texture.BasisETC1S {
		return []texture.Target{texture.TargetETC2, texture.TargetBC7, texture.TargetRGBA8}
	}
	return []texture.Target{texture.TargetASTC, texture.TargetBC7, texture.TargetETC2, texture.TargetRGBA8}
}

// planTranscoded plans a Basis Universal texture as the first of its targets that the device can make such an image of.
func (u *Uploader) planTranscoded(r request) (p *plan, err error) {
	targets := targetsOf(r.info.Basis)
	given := r.info
	if r.options.Transcode != "" {
		targets = []texture.Target{r.options.Transcode}
		if r.options.Decompress {
			targets = append(targets, texture.TargetRGBA8)
		}
	}
	r.basis = given.Basis
	for _, target := range targets {
		r.options.Transcode = target
		r.info, err = given.Transcoded(target)
		if err == nil {
			p, err = u.plan(r)
		}
		if !errors.Is(err, vk.ErrUnsupported) {
			break
		}
	}
	return p, err
}

func (p *imagePlan) noteTranscoding() {
	if basis := p.request.basis; basis != "" {
		p.note(fmt.Sprintf("%s is transcoded to %s (%v)", basis, p.request.options.Transcode, p.info.Format))
	}
}

// formatFor returns the format in which a source's texels reach a plan's image. Basis Universal data is transcoded to
// the plan's, if that is among its targets.
func (p *imagePlan) formatFor(given texture.Info) (vk.Format, error) {
	if given.Basis == "" && p.decompresses(given.Format) {
		return p.info.Format, nil
	}
	if given.Basis == "" {
		return given.Format, nil
	}
	for _, target := range targetsOf(given.Basis) {
		info, err := given.Transcoded(target)
		if err == nil && (info.Format == p.info.Format || etc2WithAlpha[info.Format] == p.info.Format) {
			return p.info.Format, nil
		}
	}
	const complaint = "%s data of %v cannot be transcoded to the texture's format, %v"
	return 0, invalid(complaint, given.Basis, given.Format, p.info.Format)
}

// etc2WithAlpha lets an opaque file be written into an ETC2 texture that has alpha.
var etc2WithAlpha = map[vk.Format]vk.Format{
	vk.FormatETC2R8G8B8UnormBlock: vk.FormatETC2R8G8B8A8UnormBlock,
	vk.FormatETC2R8G8B8SRGBBlock:  vk.FormatETC2R8G8B8A8SRGBBlock,
}
