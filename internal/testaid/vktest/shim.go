package vktest

import (
	"cmp"
	"os"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// HasQueue reports whether queue work moves texels. Over drm-shim it is accepted and does nothing.
func HasQueue() bool { return os.Getenv("VKHIC_SHIM") == "" }

// NeedQueue skips a test whose result depends on queue work, where there is none.
func NeedQueue(t T) {
	t.Helper()
	if !HasQueue() {
		t.Skip("needs a queue that moves texels, and drm-shim has none")
	}
}

// mostSingleBlocks keeps a large region quick on a driver that takes 50 µs for each piece.
const mostSingleBlocks = 4096

// pieces cuts regions into single blocks, or large ones into rows. Neither has a pitch for a driver to get wrong.
func pieces(t T, format vk.Format, regions []hic.Region) (all []vk.MemoryToImageCopy) {
	for _, r := range regions {
		aspect := cmp.Or(r.Aspect, format.Aspects())
		block, ok := format.Block(aspect)
		require.True(t, ok, "%v is not one aspect of %v", aspect, format)
		blocks := func(texels, side uint32) uint32 { return (texels + side - 1) / side }
		pitch := blocks(cmp.Or(r.RowLength, r.Extent.Width), block.Width)
		rows := blocks(cmp.Or(r.ImageHeight, r.Extent.Height), block.Height)
		width := block.Width
		if len(r.Data) > mostSingleBlocks*int(block.Size) {
			width = r.Extent.Width
		}
		for slice := range max(r.LayerCount, 1) * r.Extent.Depth {
			for y := uint32(0); y < r.Extent.Height; y += block.Height {
				for x := uint32(0); x < r.Extent.Width; x += width {
					all = append(all, vk.MemoryToImageCopy{
						HostPointer: r.Data[((slice*rows+y/block.Height)*pitch+x/block.Width)*block.Size:],
						ImageSubresource: vk.ImageSubresourceLayers{
							AspectMask:     aspect,
							MipLevel:       r.Level,
							BaseArrayLayer: r.BaseLayer + slice/r.Extent.Depth,
							LayerCount:     1,
						},
						ImageOffset: vk.Offset3D{
							X: r.Offset.X + int32(x),
							Y: r.Offset.Y + int32(y),
							Z: r.Offset.Z + int32(slice%r.Extent.Depth),
						},
						ImageExtent: vk.Extent3D{
							Width:  min(width, r.Extent.Width-x),
							Height: min(block.Height, r.Extent.Height-y),
							Depth:  1,
						},
					})
				}
			}
		}
	}
	return all
}

func writePieces(
	t T, device *hic.Device, image vk.Image, format vk.Format, layout vk.ImageLayout, regions []hic.Region,
) {
	t.Helper()
	require.NoError(t, device.Table().CopyMemoryToImage(vk.CopyMemoryToImageInfo{
		DstImage:       image,
		DstImageLayout: layout,
		Regions:        pieces(t, format, regions),
	}))
}

func readPieces(
	t T, device *hic.Device, image vk.Image, format vk.Format, layout vk.ImageLayout, regions []hic.Region,
) {
	t.Helper()
	info := vk.CopyImageToMemoryInfo{SrcImage: image, SrcImageLayout: layout}
	for _, piece := range pieces(t, format, regions) {
		info.Regions = append(info.Regions, vk.ImageToMemoryCopy(piece))
	}
	require.NoError(t, device.Table().CopyImageToMemory(info))
}
