package hic

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/kinds"
	"github.com/vkhic/vkhic/internal/shared/labels"
	"github.com/vkhic/vkhic/vk"
)

// scratchFor describes the small image on which copies are tried for one like desc. It keeps what a driver may choose
// its layout by. Its sides are no power of two and end in part of a block, and its second level still has room for an
// offset.
func scratchFor(desc *ImageDescription, f *format) ImageDescription {
	const (
		keptUsage = vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit |
			vk.ImageUsageSampledBit | vk.ImageUsageStorageBit |
			vk.ImageUsageColorAttachmentBit | vk.ImageUsageDepthStencilAttachmentBit | vk.ImageUsageInputAttachmentBit
		keptFlags = vk.ImageCreateMutableFormatBit | vk.ImageCreateExtendedUsageBit | vk.ImageCreateCubeCompatibleBit

		width, height = 70, 38
	)
	// A kind only says whether a level or a layer is the first, so a few of each stand for any number.
	s := ImageDescription{
		Type:    desc.Type,
		Format:  desc.Format,
		Extent:  vk.Extent3D{Width: width, Height: height, Depth: 1},
		Levels:  min(desc.Levels, 2),
		Layers:  1,
		Samples: 1,
		Tiling:  desc.Tiling,
		Usage:   desc.Usage&keptUsage | vk.ImageUsageHostTransferBit,
		Flags:   desc.Flags & keptFlags,
	}
	if f.compressed {
		// Large blocks need a larger image, to have at least 10 by 8 of them.
		block := f.block(vk.ImageAspectColorBit)
		s.Extent.Width = max(width, 10*block.Width-1)
		s.Extent.Height = max(height, 8*block.Height-1)
	}
	if f.pvrtc1 { // which allows nothing but powers of two
		s.Extent.Width, s.Extent.Height = 128, 64
	}
	if desc.Layers > 1 {
		s.Layers = 1 + mostProbedSlices // a probe may start at the second
	}
	switch {
	case s.Flags&vk.ImageCreateCubeCompatibleBit != 0:
		s.Extent.Height = s.Extent.Width
		s.Layers = 6
	case s.Type == vk.ImageType1D:
		s.Extent.Height = 1
	case desc.Extent.Depth > 1:
		s.Extent.Depth = 6 // the second level has half as many, which is still several
	}
	return s
}

// fitScratch fits that image to one kind of copy.
func fitScratch(desc ImageDescription, f *format, k kinds.Kind) ImageDescription {
	block := f.block(k.Aspect(f.aspects))
	level := levelToTry(k)
	thin := k&kinds.ThinLevel != 0
	if thin {
		// The level that is tried gets two rows of blocks. The image is then not square, so it cannot be a cube.
		twoRows := 2 * block.Height * block.HeightDivisor
		desc.Extent.Height = twoRows << level
		desc.Flags &^= vk.ImageCreateCubeCompatibleBit
	}
	if f.threeChannels && k&kinds.MemcpyFlag != 0 && desc.Type != vk.ImageType1D {
		// PanVK 26.1 rounds a level's size down to whole texels. That shows only if rows end just short of their
		// pitch, as 85 texels do, and their number in all slices is 2 more than a multiple of 3.
		desc.Extent.Width = 85 << level
		if !thin {
			desc.Extent.Height = 38 << level
		}
		if desc.Extent.Depth > 1 {
			desc.Extent.Depth = 4 << level
		}
		desc.Flags &^= vk.ImageCreateCubeCompatibleBit
	}
	return desc
}

// wholeTileScratch describes another image for the kinds that need one. Where there is one level, and each layer ends
// with a whole row of tiles, a driver can move a layer as one run of bytes. ANV 25.0 does so only then, and goes wrong:
// it adds the base layer twice, and steps between layers in rows of texels where it should count blocks.
func wholeTileScratch(desc ImageDescription, f *format, k kinds.Kind) (_ ImageDescription, needed bool) {
	stepsThroughLayers := k&(kinds.LaterSlice|kinds.ManySlices) != 0
	memcpyWithMemory := k&kinds.MemcpyFlag != 0 && k&kinds.BetweenImages == 0
	if !memcpyWithMemory || !stepsThroughLayers || desc.Tiling != vk.ImageTilingOptimal || desc.Levels > 1 {
		return ImageDescription{}, false
	}
	// That driver maps no more than the image, so the image needs every layer that such a step can reach.
	block := f.block(k.Aspect(f.aspects))
	desc.Layers = 2 + mostProbedSlices*block.Height
	if desc.Type == vk.ImageType1D {
		return desc, true
	}
	const tallestTile = 64 // in blocks
	desc.Extent.Height = tallestTile * block.Height * block.HeightDivisor
	// The image is tall and has many layers, so keep it narrow. Subsampled formats need an even width.
	columns := uint32(6)
	switch {
	case k&kinds.ThinLevel != 0:
		columns = 4 // the most that is thin
	case f.pvrtc1:
		columns = 8 // a power of two
	}
	desc.Extent.Width = columns * block.Width * block.WidthDivisor
	// A volume is copied whole and has no slice to spare, so an array stands in for it.
	desc.Type = vk.ImageType2D
	desc.Extent.Depth = 1
	desc.Flags &^= vk.ImageCreateCubeCompatibleBit
	return desc, true
}

// scratch is an image that a probe owns, in the general layout. It has no trust.
type scratch struct {
	Image
	memory vk.DeviceMemory
	size   uint64 // of the image in memory
}

func (d *Device) newScratch(desc ImageDescription) (*scratch, error) {
	support, err := d.physical.imageSupport(&desc)
	if err != nil {
		return nil, err
	}
	if why := desc.beyond(support.Limits); why != "" {
		return nil, d.refuse(&desc, why)
	}
	handle, err := d.table.CreateImage(desc.CreateInfo())
	if err != nil {
		return nil, err
	}
	s := &scratch{Image: Image{device: d, format: d.formats[desc.Format], handle: handle, desc: desc}}
	if err := s.prepare(); err != nil {
		s.destroy()
		return nil, err
	}
	return s, nil
}

// prepare gives a new image its memory, its name and its layout.
func (s *scratch) prepare() error {
	table := s.device.table
	if err := s.allocate(); err != nil {
		return err
	}
	const name = "vkhic driver check"
	labeller := labels.For(table)
	labeller.Set(vk.ObjectTypeImage, uint64(s.handle), name)
	labeller.Set(vk.ObjectTypeDeviceMemory, uint64(s.memory), name)
	if err := table.BindImageMemory(s.handle, s.memory, 0); err != nil {
		return err
	}
	// checkTransition fills in the range, which is the whole image.
	whole := []vk.HostImageLayoutTransitionInfo{{Image: s.handle, NewLayout: vk.ImageLayoutGeneral}}
	if err := s.checkTransition(&whole[0]); err != nil {
		return err
	}
	return table.TransitionImageLayout(whole)
}

// memoryNeeds asks what memory the image needs, and whether it must have an allocation to itself.
func (s *scratch) memoryNeeds() (_ vk.MemoryRequirements, dedicated bool, _ error) {
	d := s.device
	if !d.enabled.has(vk.KHRDedicatedAllocationExtensionName) || !d.table.Has("vkGetImageMemoryRequirements2") {
		return d.table.GetImageMemoryRequirements(s.handle), false, nil
	}
	var link vk.MemoryDedicatedRequirements
	answer := vk.MemoryRequirements2{MemoryDedicatedRequirements: &link}
	err := d.table.GetImageMemoryRequirements2(vk.ImageMemoryRequirementsInfo2{Image: s.handle}, &answer)
	return answer.MemoryRequirements, link.RequiresDedicatedAllocation, err
}

func (s *scratch) allocate() error {
	d := s.device
	needs, dedicated, err := s.memoryNeeds()
	if err != nil {
		return err
	}
	s.size = needs.Size
	// The image's side gets a margin too, for a driver that maps the whole allocation and strays from the image.
	info := vk.MemoryAllocateInfo{AllocationSize: 2 * s.size}
	if dedicated {
		// Such an allocation must have the image's own size.
		info.AllocationSize = s.size
		info.MemoryDedicatedAllocateInfo = &vk.MemoryDedicatedAllocateInfo{Image: s.handle}
	}
	// Any other property, such as protected or lazily allocated, marks memory for a special use.
	const plain = vk.MemoryPropertyDeviceLocalBit | vk.MemoryPropertyHostVisibleBit |
		vk.MemoryPropertyHostCoherentBit | vk.MemoryPropertyHostCachedBit
	err = unsupported("host transfer leaves the image no memory type")
	for i, t := range d.capabilities.Memory.MemoryTypes {
		allowed := needs.MemoryTypeBits&(1<<i) != 0
		if !allowed || t.PropertyFlags&^plain != 0 {
			continue
		}
		info.MemoryTypeIndex = uint32(i)
		s.memory, err = d.table.AllocateMemory(info)
		// Only a full heap is a reason to try the next type.
		if !errors.Is(err, vk.ErrOutOfMemory) {
			break
		}
	}
	return err
}

// write hands a copy from memory straight to the driver.
func (s *scratch) write(flags vk.HostImageCopyFlags, c vk.MemoryToImageCopy) error {
	return s.call(vk.ImageLayoutGeneral, flags, false, c)
}

// read hands a copy to memory straight to the driver.
func (s *scratch) read(flags vk.HostImageCopyFlags, c vk.MemoryToImageCopy) error {
	return s.call(vk.ImageLayoutGeneral, flags, true, c)
}

func (s *scratch) destroy() {
	s.device.table.DestroyImage(s.handle)
	s.device.table.FreeMemory(s.memory)
}
