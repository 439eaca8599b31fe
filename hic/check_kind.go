package hic

import (
	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/vk"
)

// PassedWrites is how an Uploader learns which writes to such an image it may hand straight to the driver, having
// checked their regions itself. The result is of an internal type, so other programs have no use for it.
func (d *Device) PassedWrites(desc ImageDescription) (kinds.Passed, error) {
	if !d.enter() {
		return kinds.Passed{}, errClosed
	}
	defer d.leave()
	im, err := d.describe(desc)
	if err != nil {
		return kinds.Passed{}, err
	}
	return kinds.PassedIn(im.trust.passed(), im.firstThinLevel), nil
}

// firstThinLevel returns the first level with a side of at most four blocks, which the image need not have.
func firstThinLevel(desc *ImageDescription, f *format) uint32 {
	// Every level of a 1D image is one texel high, so its height sets none apart.
	if desc.Type == vk.ImageType1D {
		return desc.Levels
	}
	const thinSide = 4 // in blocks
	block := f.block(f.aspects)
	thinWidth, thinHeight := thinSide*block.Width, thinSide*block.Height
	level := uint32(0)
	for desc.Extent.Width>>level > thinWidth && desc.Extent.Height>>level > thinHeight {
		level++
	}
	return level
}

// levelToTry returns the level of a scratch image on which a kind is tried.
func levelToTry(k kinds.Kind) uint32 {
	if k&kinds.LaterLevel != 0 {
		return 1
	}
	return 0
}

// kindOf returns the kind of a checked region's write.
func (im *Image) kindOf(c *vk.MemoryToImageCopy) kinds.Kind {
	// Each copy comes here, and a variable for the block would take this past the compiler's limit for inlining.
	return kinds.Of(c, im.format.block(c.ImageSubresource.AspectMask).Height, im.firstThinLevel)
}

// memcpyKind returns the kind of the same region with the memcpy flag. Such data can only be judged by a round trip, so
// the kind has no direction, and a level of a volume is always copied whole.
func (im *Image) memcpyKind(k kinds.Kind) kinds.Kind {
	k &^= kinds.ManyRows | kinds.Reads
	k |= kinds.When(im.desc.Extent.Depth > 1, kinds.ManySlices)
	return k | kinds.MemcpyFlag
}
