package rig

import (
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

const restingLayout = vk.ImageLayoutShaderReadOnlyOptimal

// Classic moves textures of one shape as most tutorials and many engines do: memory of its own for each image, and a
// new staging buffer, a submit and a wait for each transfer.
type Classic struct {
	commands
	memoryTypes []vk.MemoryType
	description hic.ImageDescription
	view        vk.ImageViewCreateInfo
	regions     []vk.BufferImageCopy
	peakBytes   int64
}

// NewClassic prepares for textures like info, which is normalised.
func NewClassic(device *hic.Device, info texture.Info) (*Classic, error) {
	if format, _ := info.Format.Info(); format.Aspects != vk.ImageAspectColorBit || format.Chroma != "" {
		return nil, fmt.Errorf("%w: classic takes plain colour formats only", vk.ErrUnsupported)
	}
	c := &Classic{memoryTypes: device.Capabilities().Memory.MemoryTypes}
	if err := c.describe(info); err != nil {
		return nil, err
	}
	if _, err := device.ImageSupport(c.description); err != nil {
		return nil, fmt.Errorf("classic converts no format: %w", err)
	}
	if device.FormatSupport(info.Format).Optimal&vk.FormatFeature2SampledImageBit == 0 {
		return nil, fmt.Errorf("%w: classic converts no format, and the device cannot sample %v",
			vk.ErrUnsupported, info.Format)
	}
	if err := c.open(device); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Classic) describe(info texture.Info) error {
	extent := func(level int) vk.Extent3D {
		width, height, depth := info.LevelExtent(level)
		return vk.Extent3D{Width: uint32(width), Height: uint32(height), Depth: uint32(depth)}
	}
	levels, layers := uint32(info.Levels), uint32(info.Layers)
	c.description = hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: info.Format,
		Extent: extent(0),
		Levels: levels,
		Layers: layers,
		Usage:  vk.ImageUsageSampledBit | vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit,
	}
	c.view = vk.ImageViewCreateInfo{
		ViewType: vk.ImageViewType2D,
		Format:   info.Format,
		SubresourceRange: vk.ImageSubresourceRange{
			AspectMask: vk.ImageAspectColorBit,
			LevelCount: levels,
			LayerCount: layers,
		},
	}
	switch {
	case info.Type == texture.Type1D:
		c.description.Type = vk.ImageType1D
		c.view.ViewType = vk.ImageViewType1DArray
	case info.Type == texture.Type3D:
		c.description.Type = vk.ImageType3D
		c.view.ViewType = vk.ImageViewType3D
	case info.Type == texture.TypeCube:
		c.description.Flags = vk.ImageCreateCubeCompatibleBit
		c.view.ViewType = vk.ImageViewType2DArray
	case info.Array:
		c.view.ViewType = vk.ImageViewType2DArray
	}
	var offset int64
	for level := range info.Levels {
		c.regions = append(c.regions, vk.BufferImageCopy{
			BufferOffset: uint64(offset),
			ImageExtent:  extent(level),
			ImageSubresource: vk.ImageSubresourceLayers{
				AspectMask: vk.ImageAspectColorBit,
				MipLevel:   uint32(level),
				LayerCount: layers,
			},
		})
		// The next level starts where a texture of the levels so far would end.
		soFar := info
		soFar.Levels = level + 1
		var err error
		offset, err = soFar.Size()
		if err != nil {
			return err
		}
	}
	return nil
}

// PeakBytes returns the size of the largest staging allocation so far. There is one at a time.
func (c *Classic) PeakBytes() int64 { return c.peakBytes }

// Close frees all but the images.
func (c *Classic) Close() { c.close() }

// allocate takes the first memory type that has one of the sets of flags, which are in order of preference.
func (c *Classic) allocate(needs vk.MemoryRequirements, choices ...vk.MemoryPropertyFlags) (vk.DeviceMemory, error) {
	for _, flags := range choices {
		for i, kind := range c.memoryTypes {
			if needs.MemoryTypeBits&(1<<i) != 0 && kind.PropertyFlags&flags == flags {
				return c.table.AllocateMemory(vk.MemoryAllocateInfo{
					AllocationSize:  needs.Size,
					MemoryTypeIndex: uint32(i),
				})
			}
		}
	}
	return 0, fmt.Errorf("%w: no memory type has %v", vk.ErrUnsupported, choices)
}

// Image is a texture made by a [Classic].
type Image struct {
	classic *Classic
	image   vk.Image
	memory  vk.DeviceMemory
	view    vk.ImageView
}

// Upload makes an image of tightly packed texels, and returns when it is ready to sample.
func (c *Classic) Upload(texels []byte) (*Image, error) {
	im := &Image{classic: c}
	err := im.create()
	if err == nil {
		err = im.Write(texels)
	}
	if err != nil {
		im.Destroy()
		return nil, err
	}
	return im, nil
}

func (im *Image) create() (err error) {
	c := im.classic
	im.image, err = c.table.CreateImage(c.description.CreateInfo())
	if err != nil {
		return err
	}
	im.memory, err = c.allocate(c.table.GetImageMemoryRequirements(im.image), vk.MemoryPropertyDeviceLocalBit, 0)
	if err != nil {
		return err
	}
	if err = c.table.BindImageMemory(im.image, im.memory, 0); err != nil {
		return err
	}
	view := c.view
	view.Image = im.image
	im.view, err = c.table.CreateImageView(view)
	return err
}

// View returns a view of the whole image.
func (im *Image) View() vk.ImageView { return im.view }

// Layout returns the layout that the image rests in.
func (im *Image) Layout() vk.ImageLayout { return restingLayout }

// Destroy frees the image.
func (im *Image) Destroy() {
	table := im.classic.table
	table.DestroyImageView(im.view)
	table.DestroyImage(im.image)
	table.FreeMemory(im.memory)
}

// Write replaces every texel, and waits.
func (im *Image) Write(texels []byte) error {
	c := im.classic
	return c.withBuffer(len(texels), 0, func(buffer vk.Buffer, mapped []byte) error {
		copy(mapped, texels)
		return im.transfer(vk.ImageLayoutUndefined, vk.ImageLayoutTransferDstOptimal, vk.AccessTransferWriteBit,
			func(commands vk.CommandBuffer) {
				c.table.CmdCopyBufferToImage(commands, buffer, im.image, vk.ImageLayoutTransferDstOptimal, c.regions)
			})
	})
}

// Read fills texels, which has the size of the whole image.
func (im *Image) Read(texels []byte) error {
	c := im.classic
	return c.withBuffer(len(texels), vk.MemoryPropertyHostCachedBit, func(buffer vk.Buffer, mapped []byte) error {
		err := im.transfer(restingLayout, vk.ImageLayoutTransferSrcOptimal, vk.AccessTransferReadBit,
			func(commands vk.CommandBuffer) {
				c.table.CmdCopyImageToBuffer(commands, im.image, vk.ImageLayoutTransferSrcOptimal, buffer, c.regions)
				c.table.CmdPipelineBarrier(commands, vk.PipelineStageTransferBit, vk.PipelineStageHostBit, 0,
					[]vk.MemoryBarrier{{SrcAccessMask: vk.AccessTransferWriteBit, DstAccessMask: vk.AccessHostReadBit}},
					nil, nil)
			})
		if err == nil {
			copy(texels, mapped)
		}
		return err
	})
}

func (c *Classic) withBuffer(size int, preferred vk.MemoryPropertyFlags, use func(vk.Buffer, []byte) error) error {
	buffer, err := c.table.CreateBuffer(vk.BufferCreateInfo{
		Size:  uint64(size),
		Usage: vk.BufferUsageTransferSrcBit | vk.BufferUsageTransferDstBit,
	})
	if err != nil {
		return err
	}
	const mappable = vk.MemoryPropertyHostVisibleBit | vk.MemoryPropertyHostCoherentBit
	needs := c.table.GetBufferMemoryRequirements(buffer)
	memory, err := c.allocate(needs, mappable|preferred, mappable)
	defer c.table.FreeMemory(memory)
	defer c.table.DestroyBuffer(buffer)
	if err != nil {
		return err
	}
	c.peakBytes = max(c.peakBytes, int64(needs.Size))
	if err := c.table.BindBufferMemory(buffer, memory, 0); err != nil {
		return err
	}
	mapped, err := c.table.MapMemory(memory, 0, uint64(size))
	if err != nil {
		return err
	}
	return use(buffer, mapped)
}

// transfer runs a copy between two layout changes, and waits.
func (im *Image) transfer(from, during vk.ImageLayout, access vk.AccessFlags, record func(vk.CommandBuffer)) error {
	c := im.classic
	change := func(from, to vk.ImageLayout, before, after vk.AccessFlags) []vk.ImageMemoryBarrier {
		return []vk.ImageMemoryBarrier{{
			SrcAccessMask:       before,
			DstAccessMask:       after,
			OldLayout:           from,
			NewLayout:           to,
			Image:               im.image,
			SrcQueueFamilyIndex: vk.QueueFamilyIgnored,
			DstQueueFamilyIndex: vk.QueueFamilyIgnored,
			SubresourceRange:    c.view.SubresourceRange,
		}}
	}
	err := c.submit(func(commands vk.CommandBuffer) {
		const shading, copying = vk.PipelineStageFragmentShaderBit, vk.PipelineStageTransferBit
		before := change(from, during, 0, access)
		c.table.CmdPipelineBarrier(commands, shading, copying, 0, nil, nil, before)
		record(commands)
		after := change(during, restingLayout, access, vk.AccessShaderReadBit)
		c.table.CmdPipelineBarrier(commands, copying, shading, 0, nil, nil, after)
	})
	if err != nil {
		return err
	}
	return c.wait()
}
