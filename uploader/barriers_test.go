package uploader_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// CPU drivers forgive a missing barrier, so in these tests the simulation is the judge.

func TestAnOwnershipTransferHasABarrierOfItsOwn(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	updated, model := r.fill(flat(rgba8, 8, 8), on(host))
	source := noise(r, flat(rgba8, 8, 8))

	batch := r.up.NewBatch()
	uploaded, err := batch.Upload(r.ctx, source, on(staged))
	require.NoError(t, err)
	require.NoError(t, batch.Update(r.ctx, updated, whole, scribble(r, model, whole, 0, 0), idle(staged)))
	require.NoError(t, batch.Wait(r.ctx))

	_, transferSubmits := r.submits()
	require.Equal(t, 1, transferSubmits, "the upload changes its queue family")
	require.Empty(t, r.gpu.Violations())
	r.expectEverywhere(updated, model)
	r.expect(uploaded, source)
}

func TestAStagedReadbackHasABarrierToTheHost(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	tex, source := r.fill(flat(rgba8, 8, 8), on(staged))
	got, err := tex.Read(r.ctx, idle(staged))
	require.NoError(t, err)
	require.Empty(t, r.gpu.Violations())
	same(r, source, got)
}

func TestAHostCopyFollowsQueueWorkOnlyAfterABarrier(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	tex, model := r.fill(flat(rgba8, 8, 8), on(host))
	r.update(tex, model, whole, idle(staged))
	r.update(tex, model, uploader.Region{Width: 4, Height: 4}, idle(host))
	require.Empty(t, r.gpu.Violations())
	r.expect(tex, model)
}

// onePlace is an engine's allocator that puts every image at the start of the same block.
type onePlace struct{ memory vk.DeviceMemory }

func (p onePlace) Allocate(uploader.AllocationRequest) (uploader.Allocation, error) {
	return uploader.Allocation{Memory: p.memory}, nil
}

func (onePlace) Free(uploader.Allocation) {}

func TestAHostUploadMayTakeTheMemoryOfAStagedTexture(t *testing.T) {
	r := open(t, simgpu.NVIDIA())
	const resizableBAR = 5
	table := r.device.Table()
	memory, err := table.AllocateMemory(vk.MemoryAllocateInfo{AllocationSize: mib, MemoryTypeIndex: resizableBAR})
	require.NoError(t, err)
	r.Cleanup(func() { table.FreeMemory(memory) })
	r.use(uploader.Options{RingSize: smallRing, Allocator: onePlace{memory: memory}})
	info := flat(rgba8, 256, 256)

	// A batch sends a large upload's chunks as it goes, but for the last. So without a wait, only the transfer queue
	// has written, and the image never reaches the graphics queue.
	for _, finished := range []bool{true, false} {
		batch := r.up.NewBatch()
		old, err := batch.Upload(r.ctx, noise(r, info), on(staged))
		require.NoError(t, err)
		if finished {
			require.NoError(t, batch.Wait(r.ctx))
		}
		old.Destroy()
		r.eventually(func() (bool, error) {
			r.up.SetCompleted(1)
			return r.textures() == 0, nil
		})

		tex, source := r.fill(info, on(host))
		require.Empty(t, r.gpu.Violations(), "finished: %v", finished)
		r.expect(tex, source)
		tex.Destroy()
	}
}

// A frame samples in its shaders, not in the transfer stage. Layout changes that hang on the fragment stage stand in
// for that here, and synchronisation validation reports a staged update that is not ordered with them.
func TestAStagedUpdateIsOrderedWithTheShadersOfFrames(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	tex, model := r.fill(flat(rgba8, 8, 8), general(staged))
	frame := func(commands vk.CommandBuffer) {
		const fragment = vk.PipelineStageFragmentShaderBit
		barrier := vk.ImageMemoryBarrier{
			Image: tex.Image(),
			SubresourceRange: vk.ImageSubresourceRange{AspectMask: vk.ImageAspectColorBit, LevelCount: 1,
				LayerCount: 1},
			OldLayout:           vk.ImageLayoutGeneral,
			NewLayout:           vk.ImageLayoutShaderReadOnlyOptimal,
			DstAccessMask:       vk.AccessShaderReadBit,
			SrcQueueFamilyIndex: vk.QueueFamilyIgnored,
			DstQueueFamilyIndex: vk.QueueFamilyIgnored,
		}
		for range 2 {
			r.device.Table().CmdPipelineBarrier(commands, fragment, fragment, 0, nil, nil,
				[]vk.ImageMemoryBarrier{barrier})
			barrier.OldLayout, barrier.NewLayout = barrier.NewLayout, barrier.OldLayout
		}
	}
	release := r.hold()
	defer release()
	r.submitFrame(0, frame)
	batch := r.up.NewBatch()
	require.NoError(t, batch.Update(r.ctx, tex, whole, scribble(r, model, whole, 0, 0), unstated))
	require.NoError(t, batch.Submit())
	wait := r.submitFrame(0, frame)
	release()
	wait()
	r.expect(tex, model)
}
