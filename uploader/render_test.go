package uploader_test

import (
	"context"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

// The obstacle in each of these checks stays until the small writes have returned, so one that waits hangs the test.

// smallWrites returns what a render thread does in a frame, and the check of its results.
func (r *rig) smallWrites() (write, check func()) {
	batch := r.up.NewBatch()
	atlas, atlasModel := r.fill(flat(rgba8, 32, 32), on(staged))
	icon, _ := r.fill(flat(rgba8, 8, 8), on(staged))
	fresh := (*uploader.Texture)(nil)
	source := noise(r, icon.Info())
	var page *uploader.Texture
	write = func() {
		glyph := uploader.Region{X: 16, Width: 16, Height: 16}
		require.NoError(r, batch.Update(r.ctx, atlas, glyph, scribble(r, atlasModel, glyph, 0, 0), unstated))
		require.NoError(r, batch.Write(r.ctx, icon, source, unstated))
		var err error
		fresh, err = batch.Upload(r.ctx, source, on(staged))
		require.NoError(r, err)
		page, err = batch.Create(r.ctx, flat(rgba8, 520, 512), on(staged)) // too large to be small, were it not blank
		require.NoError(r, err)
		r.notYet(batch.Done)
	}
	return write, func() {
		require.NoError(r, batch.Wait(r.ctx))
		r.expect(atlas, atlasModel)
		r.expect(icon, source)
		r.expect(fresh, source)
		r.expect(page, blank(r, page.Info()))
	}
}

func (r *rig) awaitFenceWait(work func()) {
	before := r.gpu.Calls("vkWaitForFences")
	work()
	r.eventually(func() (bool, error) { return r.gpu.Calls("vkWaitForFences") > before, nil })
}

func checkSmallWritesBesideAFullRing(r *rig) {
	r.needLayer()
	ring, large := smallRing, flat(rgba8, 256, 256)
	if r.profile.Name == "Passthrough" {
		ring, large = 32*mib, flat(rgba8, 4096, 4096)
	}
	for name, load := range map[string]func(*uploader.Batch, *texture.Source) error{
		"one large upload": func(batch *uploader.Batch, _ *texture.Source) error {
			return second(batch.Upload(r.ctx, blank(r, large), on(staged)))
		},
		"many small ones": func(batch *uploader.Batch, small *texture.Source) (err error) {
			for i := 0; i < 2*ring/len(small.Bytes()) && err == nil; i++ {
				_, err = batch.Upload(r.ctx, small, on(staged))
			}
			return err
		},
	} {
		r.run(name, func(r *rig) {
			r.use(uploader.Options{RingSize: ring})
			write, check := r.smallWrites()
			small := blank(r, flat(rgba8, ring/4096, 16))
			loaded := make(chan error, 1)
			release := r.hold()
			defer release()
			r.awaitFenceWait(func() { go func() { loaded <- load(r.up.NewBatch(), small) }() })
			write()
			require.Empty(r, loaded, "the loader is still waiting")
			require.EqualValues(r, ring, r.up.Stats().RingBytes)
			release()
			require.NoError(r, <-loaded)
			check()
		})
	}
}

func checkSmallWritesBesideTheQueueLock(r *rig) {
	r.needLayer()
	write, check := r.smallWrites()
	source := noise(r, flat(rgba8, 8, 8))
	queue, _ := r.device.GraphicsQueue()
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	loaded := make(chan error, 1)
	func() {
		queue.Lock.Lock()
		defer queue.Lock.Unlock()
		recorded := r.gpu.Calls("vkEndCommandBuffer")
		go func() { loaded <- second(r.up.Upload(ctx, source, on(staged))) }()
		r.eventually(func() (bool, error) {
			return r.gpu.Calls("vkEndCommandBuffer") > recorded+r.transferQueues(), nil
		})
		write()

		// Those who do need the queue wait for it, but no longer than their contexts last.
		require.ErrorIs(r, second(r.up.Upload(r.soon(), source, on(staged))), context.DeadlineExceeded)
		cancel()
		require.ErrorIs(r, <-loaded, context.Canceled)
	}()
	check()
	require.EqualValues(r, 4, r.stats(staged).Textures, "the cancelled uploads have left nothing")
}
