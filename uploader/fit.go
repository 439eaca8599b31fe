package uploader

import (
	"errors"
	"fmt"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// sizeError refuses a texture for its size. It says more than that the device lacks the format before a substitute.
type sizeError struct{ error }

func (e sizeError) Unwrap() error { return e.error }

// limitsOf returns the limits of the images that differ from one only in size.
func (u *Uploader) limitsOf(d hic.ImageDescription) (vk.ImageFormatProperties, error) {
	d.Extent = vk.Extent3D{}
	d.Levels = 1
	support, err := u.device.ImageSupport(d)
	return support.Limits, err
}

// levelsToSkip returns the first level of the plan's texels that is within a side, and within the device's limits.
func (u *Uploader) levelsToSkip(p *imagePlan, side int) (int, error) {
	limits, err := u.limitsOf(p.description)
	if err != nil {
		return 0, err
	}
	most := limits.MaxExtent
	fits := func(length int, limit uint32) bool {
		return length == 1 || length <= side && int64(length) <= int64(limit)
	}
	for level := 0; ; level++ {
		width, height, depth := p.info.LevelExtent(level)
		if !fits(width, most.Width) || !fits(height, most.Height) || !fits(depth, most.Depth) {
			continue
		}
		size, err := fromLevel(p.image, level).Size()
		sizeFits := err == nil && uint64(size) <= limits.MaxResourceSize
		isLast := max(width, height, depth) == 1
		if sizeFits || isLast {
			return level, nil
		}
	}
}

// fit makes a plan start at the first level that MaxSide and the device allow.
func (u *Uploader) fit(p *imagePlan) (err error) {
	if p.request.options.MaxSide == 0 {
		return nil
	}
	p.skipped, err = u.levelsToSkip(p, p.request.options.MaxSide)
	if err != nil || p.skipped == 0 {
		return err
	}
	given := p.info
	p.info = fromLevel(p.info, p.skipped)
	p.image = fromLevel(p.image, p.skipped)
	p.description.Extent = extentOf(p.image)
	p.note(fmt.Sprintf("MaxSide makes it start at level %d of %dx%d", p.skipped, given.Width, given.Height))
	if !p.filtersDown() || p.request.blank {
		return nil
	}
	mips := p.request.options.Mips
	// MaxLevels counts the texture's levels, and not those on the way to its first.
	mips.MaxLevels = min(mips.MaxLevels, 0)
	err = tryMips(p.info, mips, true)
	if !errors.Is(err, vk.ErrUnsupported) {
		return err
	}
	const complaint = "MaxSide needs level %d of this texture of %dx%d, which stores only %d: " +
		"store its mips with it (%w)"
	return sizeError{error: fmt.Errorf(complaint, p.skipped, given.Width, given.Height, given.Levels, err)}
}

// filtersDown reports that the texture's first level is not stored, and has to be made.
func (p *imagePlan) filtersDown() bool { return p.skipped >= p.request.info.Levels }

// fromLevel describes a texture without its first levels. If it has no others, it gets one.
func fromLevel(info texture.Info, level int) texture.Info {
	info.Width, info.Height, info.Depth = info.LevelExtent(level)
	info.Levels = max(info.Levels-level, 1)
	return info
}

// explainRefusal names the cure, if the device has refused a plan's image for its extent.
func (u *Uploader) explainRefusal(p *imagePlan, refusal error) error {
	skipped, err := u.levelsToSkip(p, math.MaxInt)
	if err != nil || skipped == 0 {
		return refusal
	}
	return sizeError{error: fmt.Errorf("%w; set TextureOptions.MaxSide to start at a smaller mip level", refusal)}
}

// firstLevelOf returns which level of a source is the texture's first. That is not 0 for one of the size that the
// texture was asked for with, before MaxSide made it smaller.
func (p *imagePlan) firstLevelOf(source texture.Info) int {
	if extentOf(source) == extentOf(p.request.info) {
		return p.skipped
	}
	return 0
}

func extentOf(info texture.Info) vk.Extent3D {
	return vk.Extent3D{Width: uint32(info.Width), Height: uint32(info.Height), Depth: uint32(info.Depth)}
}
