package uploader

import (
	"context"
	"errors"
	"fmt"
	"slices"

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
	targets, given := targetsOf(r.info.Basis), r.info
	if r.options.Transcode != "" {
		targets = []texture.Target{r.options.Transcode}
	}
	r.basis = given.Basis
	for _, r.options.Transcode = range targets {
		if r.info, err = given.Transcoded(r.options.Transcode); err == nil {
			p, err = u.plan(r)
		}
		if !errors.Is(err, vk.ErrUnsupported) {
			break
		}
	}
	return p, err
}

func (p *plan) noteTranscoding() {
	if p.basis != "" {
		p.note(fmt.Sprintf("%s is transcoded to %s (%v)", p.basis, p.options.Transcode, p.info.Format))
	}
}

// transcodeFor turns a Basis Universal source into a plan's format, if that is among its targets.
func (u *Uploader) transcodeFor(ctx context.Context, p *plan, source *texture.Source) (*texture.Source, error) {
	given := source.Info()
	if given.Basis == "" {
		return source, nil
	}
	for _, target := range targetsOf(given.Basis) {
		info, err := given.Transcoded(target)
		if err != nil || info.Format != p.info.Format && etc2WithAlpha[info.Format] != p.info.Format {
			continue
		}
		if source, err = source.Transcode(u.helpers.Lend(ctx), target); err != nil || info.Format == p.info.Format {
			return source, err
		}
		return withOpaqueAlpha(source)
	}
	return nil, invalid("%s data of %v cannot be transcoded to the texture's format, %v", given.Basis, given.Format, p.info.Format)
}

var etc2WithAlpha = map[vk.Format]vk.Format{
	vk.FormatETC2R8G8B8UnormBlock: vk.FormatETC2R8G8B8A8UnormBlock,
	vk.FormatETC2R8G8B8SRGBBlock:  vk.FormatETC2R8G8B8A8SRGBBlock,
}

// withOpaqueAlpha lets an opaque file be written into an ETC2 texture that has alpha.
func withOpaqueAlpha(source *texture.Source) (*texture.Source, error) {
	const opaqueEAC = "\xFF\x10\xFF\xFF\xFF\xFF\xFF\xFF" // 255, and the largest step up for every texel
	info, colour := source.Info(), source.Bytes()
	blocks := make([]byte, 0, 2*len(colour))
	for block := range slices.Chunk(colour, len(opaqueEAC)) {
		blocks = append(append(blocks, opaqueEAC...), block...)
	}
	info.Format = etc2WithAlpha[info.Format]
	return texture.FromBytes(info, blocks)
}
