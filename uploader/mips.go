package uploader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// planMips sets how many levels the image has, and who makes those that the source lacks.
func (u *Uploader) planMips(p *imagePlan) error {
	o := &p.request.options
	info := p.info
	wanted := o.GenerateMips || o.MipsIfPossible || info.GenerateMips
	// Blits can follow only these options, so any other needs the CPU.
	blitsFollow := texture.MipOptions{
		MaxLevels:   o.Mips.MaxLevels,
		Nearest:     o.Mips.Nearest,
		AlphaIsData: o.Mips.AlphaIsData,
	}
	needsCPU := o.Mips != blitsFollow
	switch {
	case !wanted && (o.BlitMips || o.MaxSide == 0 && o.Mips != texture.MipOptions{}):
		return invalid("Mips and BlitMips say how to generate mips, so they need GenerateMips")
	case !wanted:
		return nil
	case o.BlitMips && needsCPU:
		const complaint = "of Mips, only MaxLevels, Nearest and AlphaIsData can go with BlitMips, and they are %+v"
		return invalid(complaint, o.Mips)
	}
	longestSide := max(info.Width, info.Height, info.Depth)
	fullChain := bits.Len(uint(longestSide))
	levels := min(fullChain, cmp.Or(o.Mips.MaxLevels, math.MaxInt))
	cpuErr := tryMips(info, o.Mips, levels > info.Levels)
	if cpuErr != nil && !errors.Is(cpuErr, vk.ErrUnsupported) {
		return cpuErr
	}
	switch {
	case levels <= info.Levels: // the source has them all
	case cpuErr == nil && !o.BlitMips:
		p.mipsOnCPU = true
	case !needsCPU && p.canBlit(): // the queue makes them
	case o.MipsIfPossible && cpuErr == nil: // blits were asked for, and cannot be had
		p.mipsOnCPU = true
	case o.MipsIfPossible:
		p.note(fmt.Sprintf("mips of %v cannot be made", p.image.Format))
		return nil
	case needsCPU:
		return fmt.Errorf("the Mips %+v cannot be followed: %w", o.Mips, cpuErr)
	case o.GenerateMips:
		return fmt.Errorf("%w, or ask for MipsIfPossible", u.cannotBlit(p.image.Format))
	default:
		p.note(fmt.Sprintf("the source asks for generated mips, but the device cannot blit %v", p.image.Format))
		return nil
	}
	p.image.Levels = levels
	return nil
}

// tryMips returns the error that the options would give a texture like this, by trying them on a tiny one.
func tryMips(like texture.Info, options texture.MipOptions, lacksLevels bool) error {
	info := texture.Info{
		Format:        like.Format,
		Swizzle:       like.Swizzle,
		Premultiplied: like.Premultiplied,
		Width:         2,
		Height:        2,
	}
	if !lacksLevels && options.MaxLevels >= 0 {
		options.MaxLevels = 1 // nothing is to be filtered, so only the options are checked
	}
	size, _ := info.Size()
	tiny, err := texture.FromBytes(info, make([]byte, size))
	if err != nil {
		return err
	}
	_, err = tiny.WithMips(context.Background(), options)
	return err
}

// copiedLevels is how many levels come from the CPU. Blits make any others.
func (p *imagePlan) copiedLevels() int {
	if p.mipsOnCPU {
		return p.image.Levels
	}
	return min(p.info.Levels, p.image.Levels)
}

func (p *imagePlan) canBlit() bool {
	const blit = vk.FormatFeature2BlitSrcBit | vk.FormatFeature2BlitDstBit
	format, _ := p.image.Format.Info()
	return p.features&blit == blit && format.Chroma == "" && p.description.Usage&transferUsage == transferUsage
}

func (p *imagePlan) blitFilter() vk.Filter {
	canAverage := p.features&vk.FormatFeature2SampledImageFilterLinearBit != 0
	isColour := p.image.Format.Aspects()&depthStencil == 0
	if canAverage && isColour && !p.request.options.Mips.Nearest {
		return vk.FilterLinear
	}
	return vk.FilterNearest
}

func (u *Uploader) cannotBlit(format vk.Format) error {
	return unsupported("%q cannot blit this image of %v, so its mips cannot be generated: store them with the texture",
		u.caps.Name, format)
}
