package simgpu_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

const (
	transferStage, hostStage = vk.PipelineStageTransferBit, vk.PipelineStageHostBit
	transferWrite            = vk.AccessTransferWriteBit
	hostRead, hostWrite      = vk.AccessHostReadBit, vk.AccessHostWriteBit
)

var eightSquare = []vk.BufferImageCopy{{ImageSubresource: level(0), ImageExtent: square(8)}}

// scribble begins a command buffer that writes a new image of side 8, and has no barrier after that.
func (r *rig) scribble(family uint32, image vk.Image) vk.CommandBuffer {
	from := r.buffer(256)
	commands := r.begin(family)
	r.barrier(commands, image, vk.ImageLayoutUndefined, ignored, ignored)
	r.CmdCopyBufferToImage(commands, from.handle, image, general, eightSquare)
	return commands
}

func (r *rig) imageToHost(commands vk.CommandBuffer, image vk.Image) {
	barrier := vk.ImageMemoryBarrier{
		SrcAccessMask: transferWrite, DstAccessMask: hostRead | hostWrite, OldLayout: general, NewLayout: general,
		SrcQueueFamilyIndex: ignored, DstQueueFamilyIndex: ignored, Image: image, SubresourceRange: everything,
	}
	r.CmdPipelineBarrier(commands, transferStage, hostStage, 0, nil, nil, []vk.ImageMemoryBarrier{barrier})
}

func (r *rig) discardOnHost(image vk.Image) {
	transition := vk.HostImageLayoutTransitionInfo{Image: image, NewLayout: general, SubresourceRange: everything}
	require.NoError(r.t, r.TransitionImageLayout([]vk.HostImageLayoutTransitionInfo{transition}))
}

func TestOwnershipTransferWithTheHostStage(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	image := r.image(imageInfo(8, hostUsage))
	commands := r.scribble(1, image)
	r.imageToHost(commands, image)
	assert.Empty(t, r.gpu.Violations())
	release := vk.ImageMemoryBarrier{
		SrcAccessMask: transferWrite, OldLayout: general, NewLayout: general,
		SrcQueueFamilyIndex: 1, DstQueueFamilyIndex: 0, Image: image, SubresourceRange: everything,
	}
	const after = hostStage | vk.PipelineStageBottomOfPipeBit
	r.CmdPipelineBarrier(commands, transferStage, after, 0, nil, nil, []vk.ImageMemoryBarrier{release})
	r.expectViolation("an ownership transfer shares a barrier with the host stage")
}

func TestReadbackNeedsABarrierToTheHost(t *testing.T) {
	for name, c := range map[string]struct {
		stage   vk.PipelineStageFlags
		barrier vk.MemoryBarrier
		right   bool
	}{
		"to the host's reads": {
			stage: hostStage, barrier: vk.MemoryBarrier{SrcAccessMask: transferWrite, DstAccessMask: hostRead},
			right: true,
		},
		"to the host's writes": {
			stage: hostStage, barrier: vk.MemoryBarrier{SrcAccessMask: transferWrite, DstAccessMask: hostWrite},
		},
		"from no write": {stage: hostStage, barrier: vk.MemoryBarrier{DstAccessMask: hostRead}},
		"to all commands": {
			stage:   vk.PipelineStageAllCommandsBit,
			barrier: vk.MemoryBarrier{SrcAccessMask: transferWrite, DstAccessMask: vk.AccessMemoryReadBit},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, simgpu.NVIDIA())
			image := r.hostImage(imageInfo(8, hostUsage))
			to := r.buffer(256)
			commands := r.begin(0)
			r.CmdCopyImageToBuffer(commands, image, general, to.handle, eightSquare)
			r.CmdPipelineBarrier(commands, transferStage, c.stage, 0, []vk.MemoryBarrier{c.barrier}, nil, nil)
			r.run(0, commands)
			if c.right {
				assert.Empty(t, r.gpu.Violations())
			} else {
				r.expectViolation("no barrier lets the host read the buffer")
			}
		})
	}
}

func TestHostUseNeedsABarrierAfterAQueueWrite(t *testing.T) {
	r := newRig(t, simgpu.NVIDIA())
	for command, use := range map[string]func(vk.Image){
		"vkCopyMemoryToImage": func(image vk.Image) {
			require.NoError(t, r.write(image, 0, level(0), 8, noise(256)))
		},
		"vkCopyImageToMemory":     func(image vk.Image) { r.read(image, 0, level(0), 8, noise(256)) },
		"vkTransitionImageLayout": r.discardOnHost,
	} {
		image := r.image(imageInfo(8, hostUsage))
		other := r.hostImage(imageInfo(8, hostUsage))
		commands := r.scribble(0, image)
		r.imageToHost(commands, other)
		r.run(0, commands)
		elsewhere := r.begin(1)
		r.showToHost(elsewhere)
		r.run(1, elsewhere)
		use(image)
		r.expectViolation(command + ": the queue wrote it, with no barrier to the host")

		commands = r.scribble(0, image)
		r.imageToHost(commands, image)
		r.run(0, commands)
		use(image)
		assert.Empty(t, r.gpu.Violations(), "a barrier on the image")

		r.run(0, r.scribble(0, image))
		later := r.begin(0)
		r.showToHost(later)
		r.run(0, later)
		use(image)
		assert.Empty(t, r.gpu.Violations(), "a later barrier on all memory")
	}
}

func TestANewImageInheritsTheWritesInItsMemory(t *testing.T) {
	r := newRig(t, simgpu.ANV())
	const page, hostVisible = 4096, 1
	memory := r.allocate(4*page, hostVisible)
	// An image without host-transfer usage is written in the two middle pages, and destroyed.
	writeAndDestroy := func(shown bool) {
		info := imageInfo(8, stagedUsage)
		info.Extent = vk.Extent3D{Width: 32, Height: 64, Depth: 1}
		old := try(r.CreateImage(info)).must(t)
		require.EqualValues(t, 2*page, r.GetImageMemoryRequirements(old).Size)
		require.NoError(t, r.BindImageMemory(old, memory, page))
		commands := r.scribble(0, old)
		if shown {
			r.imageToHost(commands, old)
		}
		r.run(0, commands)
		r.DestroyImage(old)
	}
	useNewImageAt := func(offset uint64) {
		image := try(r.CreateImage(imageInfo(8, hostUsage))).must(t)
		defer r.DestroyImage(image)
		require.NoError(t, r.BindImageMemory(image, memory, offset))
		r.discardOnHost(image)
	}

	writeAndDestroy(true)
	useNewImageAt(page)
	assert.Empty(t, r.gpu.Violations(), "there was a barrier")

	writeAndDestroy(false)
	useNewImageAt(0)
	useNewImageAt(3 * page)
	assert.Empty(t, r.gpu.Violations(), "beside the old image")
	for _, offset := range []uint64{page, 2 * page} {
		useNewImageAt(offset)
		r.expectViolation("the queue wrote an earlier image in this memory")
	}
}
