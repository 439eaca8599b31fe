package uploader_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// onceSubmitted returns a context that is cancelled after the next submit.
func (r *rig) onceSubmitted() context.Context {
	ctx, cancel := context.WithCancel(r.ctx)
	before := r.gpu.Calls("vkQueueSubmit")
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer cancel()
		for ctx.Err() == nil && r.gpu.Calls("vkQueueSubmit") == before {
			time.Sleep(time.Millisecond)
		}
	}()
	r.Cleanup(func() { <-done })
	return ctx
}

// countSubmits returns the submits that work made to the graphics and the transfer queue.
func (r *rig) countSubmits(work func()) [2]int {
	graphics, transfer := r.submits()
	work()
	graphicsNow, transferNow := r.submits()
	return [2]int{graphicsNow - graphics, transferNow - transfer}
}

func (r *rig) transferQueues() int {
	if _, ok := r.device.TransferQueue(); ok {
		return 1
	}
	return 0
}

func checkBatch(r *rig) {
	r.needLayer()
	batch := r.up.NewBatch()
	models := map[*uploader.Texture]*texture.Source{}
	for range 2 { // a batch can be used again
		require.Zero(r, r.countSubmits(func() {
			for i := range 12 {
				source := noise(r, flat([]vk.Format{rgba8, vk.FormatR8Unorm, vk.FormatD16Unorm}[i%3], 3+i, 5))
				tex, err := batch.Upload(r.ctx, source, on(staged))
				require.NoError(r, err)
				models[tex] = source
				if i == 6 {
					tex.Destroy()
					delete(models, tex)
				}
			}
			r.notYet(batch.Done)
		}))
		release := r.hold()
		require.Equal(r, [2]int{1, r.transferQueues()}, r.countSubmits(func() {
			require.NoError(r, batch.Submit())
			require.NoError(r, batch.Submit())
		}))
		r.notYet(batch.Done)
		require.ErrorIs(r, batch.Wait(r.soon()), context.DeadlineExceeded)
		release()
		r.eventually(batch.Done)
	}
	for tex, model := range models {
		r.expect(tex, model)
	}

	tex, _ := r.fill(flat(rgba8, 1, 1), defaults)
	r.use(uploader.Options{})
	require.ErrorIs(r, r.up.NewBatch().GenerateMips(r.ctx, tex), vk.ErrInvalidArgument,
		"the texture is another Uploader's")
}

func checkBatchOrder(r *rig) {
	batch := r.up.NewBatch()
	model := noise(r, texture.Info{Format: rgba8, Width: 16, Height: 16, Layers: 2})
	tex, err := batch.Upload(r.ctx, model, on(staged))
	require.NoError(r, err)
	for i := range 40 {
		// Some overlap and some do not.
		region := uploader.Region{Layer: i / 3 % 2, X: i * 5 % 11, Y: i * 3 % 7, Width: 5, Height: 1 + i%9}
		require.NoError(r, batch.Update(r.ctx, tex, region, scribble(r, model, region, 0, 0), unstated))
	}

	mipped, err := batch.Upload(r.ctx, noise(r, flat(rgba8, 8, 8)), uploader.TextureOptions{
		Path: staged, GenerateMips: true, BlitMips: true,
	})
	require.NoError(r, err)
	require.NoError(r, batch.Write(r.ctx, mipped, stripes(r, flat(rgba8, 8, 8)), unstated))
	require.NoError(r, batch.GenerateMips(r.ctx, mipped))
	require.NoError(r, batch.Write(r.ctx, mipped, noise(r, flat(rgba8, 8, 8)), unstated))
	require.NoError(r, batch.Wait(r.ctx))
	require.EqualValues(r, 1+r.transferQueues(), r.up.Stats().Submits)
	r.expect(tex, model)
	r.expectMips(mipped, 1, 127.5)
}

// The regions of one command have no order on a GPU, though a CPU driver happens to keep it.
func TestOnlyDisjointUpdatesShareACommand(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	tex, model := r.fill(texture.Info{Format: rgba8, Width: 16, Height: 16, Levels: 2, Layers: 2}, on(staged))
	for next, commands := range map[uploader.Region]int{
		{X: 7, Y: 7}: 2, {X: 1, Y: 1}: 2, {X: 4, Y: 4}: 2,
		{X: 8, Y: 4}: 1, {X: 4}: 1, {X: 4, Y: 4, Level: 1}: 1, {X: 4, Y: 4, Layer: 1}: 1,
	} {
		before := r.gpu.Calls("vkCmdCopyBufferToImage")
		batch := r.up.NewBatch()
		for _, region := range []uploader.Region{{X: 4, Y: 4}, next} {
			region.Width, region.Height = 4, 4
			require.NoError(t, batch.Update(r.ctx, tex, region, scribble(r, model, region, 0, 0), unstated))
		}
		require.NoError(t, batch.Wait(r.ctx))
		require.Equal(t, commands, r.gpu.Calls("vkCmdCopyBufferToImage")-before, "%+v", next)
		r.expect(tex, model)
	}
}

func checkAsync(r *rig) {
	source := noise(r, flat(rgba8, 8, 8))
	want := clone(r, source)
	release := r.hold()
	defer release()
	tex, err := r.up.UploadAsync(r.ctx, source, general(staged))
	require.NoError(r, err)
	clear(source.Bytes()) // the call has finished with them
	r.notYet(tex.Ready)
	require.ErrorIs(r, tex.Wait(r.soon()), context.DeadlineExceeded)

	// Destroy does not wait, and the image stays until its upload has finished.
	doomed, err := r.up.UploadAsync(r.ctx, source, general(staged))
	require.NoError(r, err)
	doomed.Destroy()
	require.Equal(r, 2, r.textures())

	finish := r.frame(tex, 0) // the engine need not wait
	release()
	same(r, want, finish())
	r.eventually(tex.Ready)
	r.eventually(func() (bool, error) {
		r.up.SetCompleted(0)
		return r.textures() == 1, nil
	})
}

func checkFullRing(r *rig) {
	source := noise(r, flat(rgba8, 100, 300))
	release := r.hold()
	defer release()
	_, err := r.up.UploadAsync(r.soon(), source, on(staged))
	require.ErrorIs(r, err, context.DeadlineExceeded)

	var tex *uploader.Texture
	done := make(chan error, 1)
	go func() {
		var err error
		tex, err = r.up.UploadAsync(r.ctx, source, on(staged))
		done <- err
	}()
	if slices.Contains(r.paths(rgba8), host) {
		r.upload(source, on(host)) // is not held up
	}
	select {
	case err := <-done:
		require.FailNow(r, "the upload did not wait for the ring", "%v", err)
	case <-time.After(10 * time.Millisecond):
	}
	release()
	require.NoError(r, <-done)
	require.NoError(r, tex.Wait(r.ctx))
	require.EqualValues(r, smallRing, r.up.Stats().RingBytes)
	r.expect(tex, source)
}

func checkQueueLock(r *rig) {
	r.needLayer()
	earlier, model := r.fill(flat(rgba8, 8, 8), on(staged))
	batch := r.up.NewBatch()
	require.NoError(r, batch.Update(r.ctx, earlier, whole, scribble(r, model, whole, 0, 0), unstated))
	queue, _ := r.device.GraphicsQueue()
	done := make(chan error, 1)
	require.Zero(r, r.countSubmits(func() {
		queue.Lock.Lock()
		recorded := r.gpu.Calls("vkEndCommandBuffer")
		go func() { done <- batch.Submit() }()
		r.eventually(func() (bool, error) { return r.gpu.Calls("vkEndCommandBuffer") > recorded, nil })
		time.Sleep(5 * time.Millisecond)
		// What the engine may call while it holds its lock, and an upload that needs no queue.
		r.notYet(earlier.Ready)
		r.notYet(batch.Done)
		require.NotZero(r, earlier.View())
		if slices.Contains(r.paths(rgba8), host) {
			tex, _ := r.fill(flat(rgba8, 8, 8), on(host))
			tex.Destroy()
		}
	}))
	queue.Lock.Unlock()
	require.NoError(r, <-done)
	r.expect(earlier, model)
}

// The transfer queue takes first uploads of colour images and nothing else. The layer checks who owns each image.
func checkQueueChoice(r *rig) {
	r.needLayer()
	var tex *uploader.Texture
	var model *texture.Source
	require.Equal(r, [2]int{1, r.transferQueues()}, r.countSubmits(func() {
		tex, model = r.fill(texture.Info{Format: rgba8, Width: 8, Height: 8, Levels: 2}, on(staged))
	}))
	r.expect(tex, model)
	require.Equal(r, [2]int{4, 0}, r.countSubmits(func() {
		r.update(tex, model, whole, unstated)
		r.expectRegion(tex, model, whole, 0, 0, unstated)
		require.NoError(r, tex.GenerateMips(r.ctx))
		r.fill(flat(vk.FormatD16Unorm, 8, 8), on(staged))
	}))
	if slices.Contains(r.paths(rgba8), host) {
		require.Zero(r, r.countSubmits(func() {
			tex, model := r.fill(flat(rgba8, 8, 8), on(host))
			r.update(tex, model, whole, unstated)
			r.expectRegion(tex, model, whole, 0, 0, idle(host))
			tex.Destroy()
		}))
	}
}

// An engine may give a second queue of its graphics family, where there is no ownership to hand over.
func TestTransferQueueOfTheGraphicsFamily(t *testing.T) {
	family := simgpu.TransferQueue(1, 1, 1)
	family.Flags = vk.QueueGraphicsBit | vk.QueueComputeBit | vk.QueueTransferBit
	family.Count = 2
	opened := open(t, simgpu.Profile{Name: "TwoQueues", ExtraQueues: []simgpu.QueueFamily{family}})
	instance := opened.device.InstanceTable()
	physical := opened.device.PhysicalDevice()
	handle, err := instance.CreateDevice(physical, vk.DeviceCreateInfo{
		QueueCreateInfos: []vk.DeviceQueueCreateInfo{{QueueFamilyIndex: 1, QueuePriorities: []float32{1, 1}}},
	})
	require.NoError(t, err)
	table, err := instance.LoadDevice(handle, vk.Enabled{})
	require.NoError(t, err)
	t.Cleanup(table.DestroyDevice)
	loader, err := vk.OpenLoader()
	require.NoError(t, err)
	device, err := hic.Adopt(hic.AdoptOptions{
		GetInstanceProcAddr: loader.ProcAddr(), Instance: instance.Handle(), PhysicalDevice: physical, Device: handle,
		GraphicsQueue: hic.Queue{Handle: table.GetDeviceQueue(1, 0), Family: 1},
		TransferQueue: hic.Queue{Handle: table.GetDeviceQueue(1, 1), Family: 1},
	})
	require.NoError(t, err)

	r := (&machine{gpu: opened.gpu, device: device, caps: device.Capabilities()}).rig(t)
	source := noise(r, flat(rgba8, 8, 8))
	tex, err := r.up.UploadAsync(r.ctx, source, general(staged))
	require.NoError(t, err)
	require.EqualValues(t, 2, r.up.Stats().Submits)
	same(t, source, r.frame(tex, 0)())
}

func TestManySubmissionsInFlight(t *testing.T) {
	r := openDriver(t)
	release := r.hold()
	defer release()
	var tex *uploader.Texture
	source := noise(r, flat(rgba8, 2, 2))
	for range 40 {
		var err error
		tex, err = r.up.UploadAsync(r.ctx, source, on(staged))
		require.NoError(t, err)
	}
	require.Equal(t, 40, r.gpu.Live()["VkFence"])
	release()
	require.NoError(t, tex.Wait(r.ctx))
	require.Less(t, r.gpu.Live()["VkFence"], 20, "a burst does not keep its objects")
	r.expect(tex, source)
}
