package uploader_test

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func second[T any](_ T, err error) error { return err }

func assetOf(key string, source *texture.Source) uploader.Asset {
	return uploader.Asset{Key: key, Load: func() (*texture.Source, error) { return source, nil }}
}

// uploaderCalls, textureCalls and batchCalls make every call that takes a context, and return the errors.
func uploaderCalls(ctx context.Context, t *testing.T, up *uploader.Uploader, source *texture.Source) []error {
	return []error{
		second(up.Upload(ctx, source, defaults)),
		second(up.UploadAsync(ctx, source, defaults)),
		second(up.Create(ctx, source.Info(), defaults)),
		second(up.Wrap(ctx, 0, engineImage(staged), newImage)),
		second(up.Import(ctx, nil, defaults)),
		second(up.UploadCached(ctx, filepath.Join(t.TempDir(), "cache"), assetOf("", source), defaults)),
	}
}

func textureCalls(ctx context.Context, tex *uploader.Texture, source *texture.Source) []error {
	return []error{
		tex.Update(ctx, whole, texture.Texels{Data: source.Bytes()}, unstated),
		tex.Write(ctx, source, unstated),
		tex.GenerateMips(ctx),
		tex.Wait(ctx),
		second(tex.Read(ctx, unstated)),
		tex.ReadRegion(ctx, whole, texture.Texels{Data: make([]byte, len(source.Bytes()))}, unstated),
		second(tex.ReadImage(ctx, whole, unstated)),
		second(tex.Export(ctx, unstated)),
		tex.WriteCache(ctx, nil, unstated),
	}
}

func batchCalls(ctx context.Context, batch *uploader.Batch, tex *uploader.Texture, source *texture.Source) []error {
	return []error{
		batch.Update(ctx, tex, whole, texture.Texels{Data: source.Bytes()}, unstated),
		batch.Write(ctx, tex, source, unstated),
		batch.GenerateMips(ctx, tex),
		second(batch.Upload(ctx, source, defaults)),
		batch.Wait(ctx),
	}
}

func allAre(t *testing.T, kind error, errs ...error) {
	t.Helper()
	for i, err := range errs {
		require.ErrorIs(t, err, kind, "call %d", i)
	}
}

func checkCancellation(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		tex, model := r.fill(flat(rgba8, 8, 8), on(path))
		other := noise(r, tex.Info())
		cancelled, cancel := context.WithCancel(r.ctx)
		cancel()
		allAre(r.T, context.Canceled, uploaderCalls(cancelled, r.T, r.up, other)...)
		allAre(r.T, context.Canceled, textureCalls(cancelled, tex, other)...)
		allAre(r.T, context.Canceled, batchCalls(cancelled, r.up.NewBatch(), tex, other)...)
		r.expect(tex, model)

		// In the middle of a wait. The abandoned read must never touch the caller's memory afterwards.
		release := r.hold()
		defer release()
		into := blank(r, tex.Info())
		allAre(r.T, context.Canceled,
			second(r.up.Upload(r.onceSubmitted(), other, on(staged))),
			tex.ReadRegion(r.onceSubmitted(), whole, texture.Texels{Data: into.Bytes()}, idle(staged)),
			tex.Write(r.onceSubmitted(), other, idle(staged)))
		release()
		require.NoError(r, tex.Wait(r.ctx))
		r.expectEverywhere(tex, other)
		same(r, blank(r, tex.Info()), into)
		r.up.SetCompleted(0)
		require.Equal(r, 1, r.textures())
	})
}

func TestCancelWhileAnotherCallHasTheTexture(t *testing.T) {
	r := openDriver(t)
	tex, model := r.fill(flat(rgba8, 8, 8), on(staged))
	release := r.hold()
	defer release()
	submitted := r.onceSubmitted()
	read := make(chan error, 1)
	go func() { read <- second(tex.Read(r.ctx, unstated)) }()
	<-submitted.Done()
	require.ErrorIs(t, tex.Write(r.soon(), noise(r, tex.Info()), unstated), context.DeadlineExceeded)
	release()
	require.NoError(t, <-read)
	r.expect(tex, model)
}

func checkClose(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		destroyed, source := r.fill(flat(rgba8, 8, 8), on(path))
		destroyed.Destroy()
		heir := r.upload(source, on(path))
		destroyed.Destroy()
		destroyed.DestroyAfter(1)
		allAre(r.T, uploader.ErrClosed, append(textureCalls(r.ctx, destroyed, source), second(destroyed.Ready()))...)
		require.Zero(r, destroyed.View())
		r.expect(heir, source)

		// Close meets a deferred texture, work in flight, and work that was never submitted.
		r.upload(source, on(path)).DestroyAfter(math.MaxUint64)
		batch := r.up.NewBatch()
		require.NoError(r, second(r.up.UploadAsync(r.ctx, source, on(staged))))
		require.NoError(r, second(batch.Upload(r.ctx, source, on(staged))))
		require.NoError(r, r.up.Close())
		require.NoError(r, r.up.Close())

		allAre(r.T, uploader.ErrClosed, uploaderCalls(r.ctx, r.T, r.up, source)...)
		allAre(r.T, uploader.ErrClosed, textureCalls(r.ctx, heir, source)...)
		allAre(r.T, uploader.ErrClosed, batchCalls(r.ctx, batch, heir, source)...)
		allAre(r.T, uploader.ErrClosed, batch.Submit(), second(batch.Done()), second(heir.Ready()),
			second(r.up.Decide(source.Info(), defaults)))
		require.Zero(r, heir.Image())
		heir.Destroy()
		r.up.SetCompleted(math.MaxUint64)
	})
}

func checkCloseRace(r *rig) {
	source := noise(r, flat(rgba8, 70, 70))
	for round := range 3 {
		r.use(uploader.Options{RingSize: smallRing})
		up := r.up
		work := func(i int) error {
			batch := up.NewBatch()
			tex, err := batch.Upload(r.ctx, source, on([]uploader.Path{auto, staged}[i%2]))
			if err != nil {
				return err
			}
			defer tex.DestroyAfter(uint64(i % 3))
			up.SetCompleted(1)
			return errors.Join(tex.Write(r.ctx, source, unstated), batch.Wait(r.ctx), second(tex.Read(r.ctx, unstated)),
				second(tex.Ready()), second(up.Decide(flat(rgba8, 1+i, 1), defaults)))
		}
		var workers sync.WaitGroup
		for worker := range 4 {
			workers.Go(func() {
				var err error
				for i := worker; err == nil; i++ {
					err = work(i)
				}
				assert.ErrorIs(r, err, uploader.ErrClosed)
			})
		}
		r.eventually(func() (bool, error) { return up.Stats().Submits > int64(4*round), nil })
		workers.Go(func() { assert.NoError(r, up.Close()) })
		assert.NoError(r, up.Close())
		if r.gpu != nil {
			assert.Zero(r, r.gpu.Live()["VkImage"])
		}
		workers.Wait()
	}
}

func TestNilAndZeroValues(t *testing.T) {
	r := openDriver(t)
	tex, source := r.fill(flat(rgba8, 2, 2), defaults)
	refused := func(errs ...error) {
		t.Helper()
		allAre(t, vk.ErrInvalidArgument, errs...)
	}
	for _, up := range []*uploader.Uploader{nil, {}} {
		refused(uploaderCalls(r.ctx, t, up, source)...)
		refused(batchCalls(r.ctx, up.NewBatch(), tex, source)...)
		refused(second(up.Decide(source.Info(), defaults)))
		up.SetCompleted(1)
		require.Zero(t, up.Stats())
		require.NoError(t, up.Close())
	}
	for _, none := range []*uploader.Texture{nil, {}} {
		refused(append(textureCalls(r.ctx, none, source), second(none.Ready()))...)
		refused(batchCalls(r.ctx, r.up.NewBatch(), none, source)[:3]...)
		for _, value := range []any{none.Image(), none.View(), none.Layout(), none.Info(), none.Decision()} {
			require.Zero(t, value)
		}
		none.Destroy()
		none.DestroyAfter(1)
	}
	for _, batch := range []*uploader.Batch{nil, {}} {
		refused(append(batchCalls(r.ctx, batch, tex, source), batch.Submit(), second(batch.Done()))...)
	}
	for _, none := range []*texture.Source{nil, {}} {
		refused(uploaderCalls(r.ctx, t, r.up, none)...)
		refused(textureCalls(r.ctx, tex, none)[:2]...)
	}
	for _, cache := range []*uploader.Cache{nil, {}} {
		require.Nil(t, cache.Bytes())
		refused(cache.Save(filepath.Join(t.TempDir(), "cache")), second(r.up.Import(r.ctx, cache, defaults)),
			tex.WriteCache(r.ctx, cache, unstated))
	}
	var noContext context.Context
	refused(uploaderCalls(noContext, t, r.up, source)...)
	refused(textureCalls(noContext, tex, source)...)
	refused(batchCalls(noContext, r.up.NewBatch(), tex, source)...)

	var noProfile *uploader.Profile
	refused(second(uploader.New(nil, uploader.Options{})), second(uploader.New(new(hic.Device), uploader.Options{})),
		second(uploader.ParseCache(nil)), second(uploader.ParseProfile(nil)),
		(*uploader.Path)(nil).UnmarshalText([]byte("host")),
		noProfile.Check(r.device), noProfile.Save(""), uploader.NewProfile(nil).Check(nil),
		second(r.up.UploadCached(r.ctx, "", uploader.Asset{}, defaults)))
	for _, err := range []error{
		second(uploader.LoadCache("")), second(uploader.LoadProfile("")), new(uploader.Profile).Check(r.device),
		second(uploader.FileAsset("", texture.Loader{}).Load()),
	} {
		require.Error(t, err)
	}
	require.NoError(t, r.up.NewBatch().Wait(r.ctx))
	r.expect(tex, source)
}

func TestBadOptions(t *testing.T) {
	r := openDriver(t)
	for _, options := range []uploader.Options{
		{Path: 3}, {RingSize: -1}, {RingSize: smallRing - 1}, {RingSize: 1<<30 + 1}, {Workers: -1},
	} {
		require.ErrorIs(t, second(uploader.New(r.device, options)), vk.ErrInvalidArgument, "%+v", options)
	}
	for _, options := range []uploader.TextureOptions{
		{Path: -1}, {Intent: 2}, {Usage: vk.ImageUsageHostTransferBit}, {Usage: 1 << 30}, {Layout: -1},
		{Layout: vk.ImageLayoutPreinitialized}, {Layout: vk.ImageLayoutColorAttachmentOptimal},
	} {
		require.ErrorIs(t, second(r.up.Create(r.ctx, flat(rgba8, 2, 2), options)), vk.ErrInvalidArgument,
			"%+v", options)
	}
	for _, info := range []texture.Info{
		flat(rgba8, -1, 1), flat(-5, 1, 1), flat(rgba8, math.MaxInt, math.MaxInt), {Format: rgba8, Width: 2, Levels: 3},
	} {
		err := second(r.up.Create(r.ctx, info, defaults))
		require.True(t, errors.Is(err, vk.ErrInvalidArgument) || errors.Is(err, vk.ErrUnsupported),
			"%+v: %v", info, err)
	}
}

// Closing in the wrong order leaks, and validation says so, but it must not crash.
func TestDeviceClosedFirst(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{OnMessage: func(vk.DebugMessage) {}})
	up, err := uploader.New(device, uploader.Options{RingSize: smallRing})
	require.NoError(t, err)
	source := noise(t, flat(rgba8, 2, 2))
	var textures []*uploader.Texture
	for _, path := range []uploader.Path{auto, staged} {
		tex, err := up.Upload(t.Context(), source, on(path))
		require.NoError(t, err)
		textures = append(textures, tex)
	}
	require.NoError(t, device.Close())
	for _, tex := range textures {
		require.Error(t, tex.Write(t.Context(), source, unstated))
	}
	require.Error(t, second(up.Upload(t.Context(), source, defaults)))
	require.ErrorIs(t, second(uploader.New(device, uploader.Options{})), vk.ErrInvalidArgument)
	require.NoError(t, up.Close())
}
