package queue

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

const side = 8

type rig struct {
	*testing.T
	*Scheduler
	gpu    *simgpu.GPU
	device *hic.Device
}

// eachDevice runs a test with and without a transfer queue.
func eachDevice(t *testing.T, test func(r rig, im *Image)) {
	for _, profile := range []simgpu.Profile{
		simgpu.Passthrough(), {Name: "Transfer", ExtraQueues: []simgpu.QueueFamily{simgpu.TransferQueue(1, 1, 1)}},
	} {
		t.Run(profile.Name, func(t *testing.T) {
			r := rig{T: t, gpu: simgpu.Activate(t, profile), device: vktest.OpenQueue(t, hic.OpenOptions{})}
			im, caps := r.newImage(), r.device.Capabilities()
			var err error
			r.Scheduler, err = New(r.device, &caps, memory.NewPool(r.device, &caps, 0), 64<<10)
			require.NoError(t, err)
			test(r, im)
			require.NoError(t, r.Close())
		})
	}
}

func (r rig) newImage() *Image {
	d := hic.ImageDescription{
		Type: vk.ImageType2D, Format: vk.FormatR8Unorm, Extent: vk.Extent3D{Width: side, Height: side, Depth: 1},
		Usage: vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit,
	}
	return &Image{Handle: vktest.NewImage(r.T, r.device, d), Shape: &Shape{
		Aspects: box.AspectsOf(d.Format), Extent: d.Extent, Usage: d.Usage, Layout: vk.ImageLayoutGeneral,
		Range: vk.ImageSubresourceRange{AspectMask: vk.ImageAspectColorBit, LevelCount: 1, LayerCount: 1},
	}}
}

// top returns the first rows of an image, filled with a value.
func (r rig) top(im *Image, rows int, value byte) []box.Box {
	b := box.Box{Aspect: &im.Aspects[0]}
	b.SetExtent(side, uint32(rows), 1)
	b.Data = bytes.Repeat([]byte{value}, side*rows)
	require.NoError(r, b.Fit(b.Grid()))
	return []box.Box{b}
}

func TestAFailedSubmitKeepsItsPlaceInLine(t *testing.T) {
	eachDevice(t, func(r rig, im *Image) {
		require.NoError(r, r.Write(r.Context(), im, r.top(im, side, 1), true, nil))
		r.gpu.FailCommand("vkQueueSubmit", vk.ErrorOutOfHostMemory, 1)
		require.ErrorIs(r, r.Submit(r.Context(), &im.Pending), vk.ErrOutOfMemory)
		require.NoError(r, r.Write(r.Context(), im, r.top(im, 1, 2), false, nil))
		got := r.top(im, 2, 0)
		require.NoError(r, r.Read(r.Context(), im, got))
		require.Equal(r, append(r.top(im, 1, 2)[0].Data, r.top(im, 1, 1)[0].Data...), got[0].Data)
	})
}

func TestWithdrawnWorkIsNeverRecorded(t *testing.T) {
	eachDevice(t, func(r rig, im *Image) {
		var batch Batch
		require.NoError(r, r.Write(r.Context(), im, r.top(im, side, 1), true, &batch))
		batch.Include(&im.Pending)
		r.gpu.FailCommand("vkQueueSubmit", vk.ErrorOutOfHostMemory, 1)
		require.Error(r, r.Submit(r.Context(), &batch.Work))
		require.False(r, r.Finished(&im.Pending))

		r.Withdraw(im)
		require.True(r, r.Finished(&im.Pending))
		before := r.gpu.Calls("vkCmdCopyBufferToImage")
		require.NoError(r, r.Wait(r.Context(), &batch.Work))
		require.Equal(r, before, r.gpu.Calls("vkCmdCopyBufferToImage"))
	})
}

func TestSubmittedWorkCannotBeWithdrawn(t *testing.T) {
	eachDevice(t, func(r rig, im *Image) {
		release := r.gpu.Hold()
		require.NoError(r, r.Write(r.Context(), im, r.top(im, side, 1), true, nil))
		require.NoError(r, r.Submit(r.Context(), &im.Pending))
		r.Transition(im, im.Layout)
		r.Withdraw(im)
		done, err := r.Poll(&im.Pending)
		require.NoError(r, err)
		require.False(r, done)
		release()
		submits, _ := r.Stats()
		require.NoError(r, r.Wait(r.Context(), &im.Pending))
		after, _ := r.Stats()
		require.Equal(r, submits, after, "the transition was dropped")
	})
}

// whileLocking is an engine's lock that does something when it is taken.
type whileLocking func()

func (do whileLocking) Lock() { do() }
func (whileLocking) Unlock()  {}

func TestWorkWithdrawnDuringASubmitThatFailsIsNotAwaited(t *testing.T) {
	eachDevice(t, func(r rig, im *Image) {
		r.Transition(im, vk.ImageLayoutUndefined)
		r.queues[graphics].Lock = whileLocking(func() { r.Withdraw(im) })
		r.gpu.FailCommand("vkQueueSubmit", vk.ErrorOutOfHostMemory, 1)
		require.Error(r, r.Submit(r.Context(), &im.Pending))
		require.True(r, r.Finished(&im.Pending))
	})
}

func TestAFenceIsNotResetUnderAWaiter(t *testing.T) {
	eachDevice(t, func(r rig, im *Image) {
		work := func() {
			r.Transition(im, vk.ImageLayoutUndefined)
			require.NoError(r, r.Wait(r.Context(), &im.Pending))
		}
		work()
		awaited := r.queues[graphics].spare[0]
		awaited.waiters++ // as a goroutine that has yet to wake in vkWaitForFences
		for range 3 {
			work()
			require.EqualValues(r, 1, awaited.serial)
		}
	})
}

// Depth and stencil may share their memory, so that even copies of different aspects must not overlap in time.
func TestOnlyDepthAndStencilOrderTheChunksOfAFirstUpload(t *testing.T) {
	for aspects, barriers := range map[vk.ImageAspectFlags]int{vk.ImageAspectColorBit: 0, depthStencil: 1} {
		im := &Image{Shape: &Shape{Range: vk.ImageSubresourceRange{AspectMask: aspects}}}
		var r recorder
		r.orderBefore(&step{image: im, action: copyIn, first: true, from: vk.ImageLayoutTransferDstOptimal})
		require.Len(t, r.images, barriers)
	}
}
