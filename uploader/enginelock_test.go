//go:build cgo && linux

package uploader_test

import (
	"context"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testengine"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func adoptWithLock(t *testing.T, lock sync.Locker) *rig {
	vktest.NeedQueue(t)
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13})
	engine.Adoption.GraphicsQueue.Lock = lock
	return adopt(t, engine)
}

// threadLock belongs to the thread that locked it, as a C mutex does.
type threadLock struct {
	mu            sync.Mutex
	owner         int
	uses, strayed int
}

func (l *threadLock) Lock() {
	l.mu.Lock()
	l.owner = syscall.Gettid()
	runtime.Gosched() // as the scheduler may at any time
}

func (l *threadLock) Unlock() {
	l.uses++
	if l.owner != syscall.Gettid() {
		l.strayed++
	}
	l.mu.Unlock()
}

func TestTheEnginesLockStaysOnOneThread(t *testing.T) {
	lock := new(threadLock)
	r := adoptWithLock(t, lock)
	var stop atomic.Bool
	var busy sync.WaitGroup
	defer busy.Wait()
	defer stop.Store(true)
	busy.Go(func() {
		for !stop.Load() {
			runtime.Gosched()
		}
	})
	source := noise(r, flat(rgba8, 8, 8))
	for range 300 {
		tex, err := r.up.Upload(context.Background(), source, on(staged))
		require.NoError(t, err)
		batch := r.up.NewBatch()
		require.NoError(t, batch.Write(r.ctx, tex, source, unstated))
		require.NoError(t, batch.Submit())
		require.NoError(t, tex.Write(r.ctx, source, unstated))
		tex.Destroy()
	}
	lock.mu.Lock()
	defer lock.mu.Unlock()
	require.GreaterOrEqual(t, lock.uses, 900)
	require.Zero(t, lock.strayed)
}

const enginesPanic = "the engine's own panic"

// panicsOnce is a lock that panics once when it is armed.
type panicsOnce struct {
	mu               sync.Mutex
	inLock, inUnlock atomic.Bool
}

func (l *panicsOnce) Lock() {
	l.mu.Lock()
	if l.inLock.Swap(false) {
		l.mu.Unlock()
		panic(enginesPanic)
	}
}

func (l *panicsOnce) Unlock() {
	l.mu.Unlock()
	if l.inUnlock.Swap(false) {
		panic(enginesPanic)
	}
}

// goesOn shows that no lock, token or span is held: work of more than the ring's size arrives, and Close returns.
func (r *rig) goesOn() {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.ctx, 20*time.Second)
	defer cancel()
	source := noise(r, flat(rgba8, 200, 200))
	tex, err := r.up.Upload(ctx, source, on(staged))
	require.NoError(r, err)
	got, err := tex.Read(ctx, unstated)
	require.NoError(r, err)
	same(r, source, got)
	closed := make(chan error, 1)
	go func() { closed <- r.up.Close() }()
	select {
	case err := <-closed:
		require.NoError(r, err)
	case <-ctx.Done():
		panic("Close hangs") // and so would the test's cleanup
	}
	require.Zero(r, r.textures())
}

func TestAPanicInTheEnginesLockReachesTheCaller(t *testing.T) {
	lock := new(panicsOnce)
	device := adoptWithLock(t, lock)
	calls := map[string]func(r *rig, ctx context.Context, tex *uploader.Texture){
		"Upload": func(r *rig, ctx context.Context, _ *uploader.Texture) {
			_, _ = r.up.Upload(ctx, noise(r, flat(rgba8, 200, 200)), on(staged))
		},
		"Update": func(_ *rig, ctx context.Context, tex *uploader.Texture) {
			_ = tex.Update(ctx, whole, texture.Texels{Data: make([]byte, 8*8*4)}, unstated)
		},
		"Read":         func(_ *rig, ctx context.Context, tex *uploader.Texture) { _, _ = tex.Read(ctx, unstated) },
		"GenerateMips": func(_ *rig, ctx context.Context, tex *uploader.Texture) { _ = tex.GenerateMips(ctx) },
		"Submit": func(r *rig, ctx context.Context, tex *uploader.Texture) {
			batch := r.up.NewBatch()
			_ = batch.Write(ctx, tex, noise(r, tex.Info()), unstated)
			_ = batch.Submit()
		},
		"Wrap": func(r *rig, ctx context.Context, _ *uploader.Texture) {
			d := engineImage(staged)
			image := vktest.NewImage(r, r.device, d)
			r.Cleanup(func() { assert.NoError(r, r.up.Close()) }) // before the image goes
			_, _ = r.up.Wrap(ctx, image, d, newImage)
		},
	}
	for name, call := range calls {
		for where, armed := range map[string]*atomic.Bool{"Lock": &lock.inLock, "Unlock": &lock.inUnlock} {
			// With a context that can end, another goroutine takes the lock.
			for _, ctx := range []context.Context{context.Background(), t.Context()} {
				device.run(name+"/"+where, func(r *rig) {
					tex, _ := r.fill(texture.Info{Format: rgba8, Width: 8, Height: 8, Levels: 2}, on(staged))
					armed.Store(true)
					require.PanicsWithValue(r, enginesPanic, func() { call(r, ctx, tex) })
					model := noise(r, tex.Info())
					require.NoError(r, tex.Write(r.ctx, model, unstated))
					r.expect(tex, model)
					r.goesOn()
				})
			}
		}
	}
}

func TestAPanicAfterItsCallerHasLeftReachesTheNext(t *testing.T) {
	lock := new(panicsOnce)
	r := adoptWithLock(t, lock)
	tex, source := r.fill(flat(rgba8, 8, 8), on(staged))
	lock.mu.Lock()
	lock.inLock.Store(true)
	require.ErrorIs(t, tex.Write(r.soon(), source, unstated), context.DeadlineExceeded)
	lock.mu.Unlock()
	require.PanicsWithValue(t, enginesPanic, func() { _ = tex.Write(r.ctx, source, unstated) })
	r.goesOn()
}

// panickyAllocator panics once when it is armed.
type panickyAllocator struct {
	engineAllocator
	inAllocate, inFree bool
}

func (a *panickyAllocator) Allocate(request uploader.AllocationRequest) (uploader.Allocation, error) {
	if a.inAllocate {
		a.inAllocate = false
		panic(enginesPanic)
	}
	return a.engineAllocator.Allocate(request)
}

func (a *panickyAllocator) Free(allocation uploader.Allocation) {
	a.engineAllocator.Free(allocation)
	if a.inFree {
		a.inFree = false
		panic(enginesPanic)
	}
}

func TestAPanicInTheAllocatorReachesTheCaller(t *testing.T) {
	vktest.NeedQueue(t)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		allocator := &panickyAllocator{engineAllocator: newEngineAllocator(r)}
		r.use(uploader.Options{RingSize: smallRing, Allocator: allocator, Path: path})
		info := flat(rgba8, 8, 8)
		allocator.inAllocate = true
		require.PanicsWithValue(r, enginesPanic, func() { r.fill(info, defaults) })

		tex, _ := r.fill(info, defaults)
		allocator.inFree = true
		require.PanicsWithValue(r, enginesPanic, tex.Destroy)

		for range 3 {
			tex, _ = r.fill(info, defaults)
			tex.DestroyAfter(1)
		}
		allocator.inFree = true
		require.PanicsWithValue(r, enginesPanic, func() { r.up.SetCompleted(1) })
		r.goesOn()
		require.Empty(r, allocator.live)
	})
}

// An upload begins by freeing what has fallen out of use.
func TestAPanicInTheAllocatorAsAnUploadBeginsHoldsNoLock(t *testing.T) {
	vktest.NeedQueue(t)
	r := openDriver(t)
	timeline := r.timeline()
	allocator := &panickyAllocator{engineAllocator: newEngineAllocator(r)}
	r.use(uploader.Options{RingSize: smallRing, Allocator: allocator, Timeline: timeline})
	tex, source := r.fill(flat(rgba8, 8, 8), defaults)
	tex.DestroyAfter(1)
	r.submitFrame(timeline, func(vk.CommandBuffer) {})()
	r.awaitTimeline(timeline)
	allocator.inFree = true
	require.PanicsWithValue(t, enginesPanic, func() { r.upload(source, defaults) })
	r.goesOn()
}

func TestAPanicInAReaderOrALoadReachesTheCaller(t *testing.T) {
	vktest.NeedQueue(t)
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		source, reader := threeBands(r)
		opened := opened(r, reader)
		reader.Before = func(_ int, at int64) error {
			if at > mib {
				panic(enginesPanic)
			}
			return nil
		}
		require.PanicsWithValue(r, enginesPanic, func() { r.upload(opened, on(path)) })
		tex := r.upload(source, on(path))
		require.PanicsWithValue(r, enginesPanic, func() { _ = tex.Write(r.ctx, opened, unstated) })

		cache := filepath.Join(r.TempDir(), "cache")
		for _, load := range []func() (*texture.Source, error){
			func() (*texture.Source, error) { panic(enginesPanic) },
			func() (*texture.Source, error) { return opened, nil },
		} {
			asset := uploader.Asset{Key: "key", Load: load}
			require.PanicsWithValue(r, enginesPanic, func() { _, _ = r.up.UploadCached(r.ctx, cache, asset, on(path)) })
		}
		left, err := filepath.Glob(filepath.Join(filepath.Dir(cache), "*"))
		require.NoError(r, err)
		require.Empty(r, left)
		r.goesOn()
	})
}
