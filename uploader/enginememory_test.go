package uploader_test

import (
	"bytes"
	"os"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

// oneBlock places every image in one block, whose first part the engine keeps for itself.
type oneBlock struct {
	r             *rig
	neverUnmapped bool

	mu       sync.Mutex
	memory   vk.DeviceMemory
	next     uint64
	mappable bool
	requests []uploader.AllocationRequest
}

const blockSize, enginesPart = 16 * mib, 64 * kib

func (r *rig) useOneBlock(options uploader.Options, neverUnmapped bool) *oneBlock {
	a := &oneBlock{r: r, next: enginesPart, neverUnmapped: neverUnmapped}
	r.Cleanup(func() { r.device.Table().FreeMemory(a.memory) })
	options.Allocator = a
	r.use(options)
	return a
}

func (a *oneBlock) Allocate(request uploader.AllocationRequest) (uploader.Allocation, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.requests = append(a.requests, request)
	if a.memory == 0 {
		memoryType := request.MemoryTypes[0]
		a.mappable = a.r.caps.Memory.MemoryTypes[memoryType].PropertyFlags&vk.MemoryPropertyHostVisibleBit != 0
		var err error
		a.memory, err = a.r.device.Table().AllocateMemory(vk.MemoryAllocateInfo{
			AllocationSize:  blockSize,
			MemoryTypeIndex: memoryType,
		})
		if err != nil {
			return uploader.Allocation{}, err
		}
	}
	offset := blocks.RoundUp(a.next, request.Alignment)
	a.next = offset + request.Size
	return uploader.Allocation{Memory: a.memory, Offset: offset, NeverUnmapped: a.neverUnmapped}, nil
}

func (a *oneBlock) Free(uploader.Allocation) {}

// mapAndUnmap is what an engine does to write a buffer of its own.
func (a *oneBlock) mapAndUnmap() {
	if !a.mappable {
		a.r.Skip("the block cannot be mapped")
	}
	_, err := a.r.device.Table().MapMemory(a.memory, 0, enginesPart)
	require.NoError(a.r, err)
	a.r.device.Table().UnmapMemory(a.memory)
}

// autoHost returns a square that auto puts on the host path. Some GPUs would compress RGBA8 without host-transfer
// usage.
func (r *rig) autoHost(side int) texture.Info {
	r.Helper()
	for _, format := range []vk.Format{rgba8, vk.FormatBC7UnormBlock} {
		info := flat(format, side, side)
		if slices.Contains(r.paths(format), host) && r.decide(info, defaults).Path == host {
			return info
		}
	}
	r.Skip("auto stages everything here")
	return texture.Info{}
}

// RADV, Turnip and Honeykrisp crash in a host copy here. Over drm-shim their queues move no texel, so there the test
// shows that the copies are staged and the process lives.
func TestABlockThatTheEngineUnmapsIsStaged(t *testing.T) {
	r := openDriver(t)
	allocator := r.useOneBlock(uploader.Options{}, false)
	tex, model := r.fill(r.autoHost(16), defaults)
	require.Equal(t, host, tex.Decision().Path)
	require.Contains(t, tex.Decision().Reason, "NeverUnmapped")
	require.True(t, allocator.requests[0].HostTransfer)
	allocator.mapAndUnmap()

	r.update(tex, model, uploader.Region{X: 4, Width: 4, Height: 4}, idle(auto))
	require.NoError(t, tex.Write(r.ctx, model, idle(auto)))
	_, err := tex.Read(r.ctx, idle(auto))
	require.NoError(t, err)
	require.Zero(t, r.stats(host).Updates+r.stats(host).Reads)
	require.EqualValues(t, 2, r.stats(staged).Updates)
	r.expect(tex, model)
}

func TestTheEnginesWordAllowsHostCopies(t *testing.T) {
	device := openDriver(t)
	device.needAutoHost()
	device.run("NeverUnmapped", func(r *rig) {
		r.useOneBlock(uploader.Options{}, true)
		tex, model := r.fill(r.autoHost(16), defaults)
		require.NotContains(r, tex.Decision().Reason, "NeverUnmapped")
		r.update(tex, model, whole, idle(auto))
		require.EqualValues(r, 1, r.stats(host).Updates)
		r.expect(tex, model)
	})
	device.run("forced", func(r *rig) {
		r.useOneBlock(uploader.Options{}, false)
		tex, model := r.fill(r.autoHost(16), defaults)
		r.update(tex, model, whole, idle(host))
		require.EqualValues(r, 1, r.stats(host).Updates)
		r.expect(tex, model)
	})
	device.run("a staged request says so", func(r *rig) {
		allocator := r.useOneBlock(uploader.Options{}, false)
		r.fill(flat(rgba8, 16, 16), on(staged))
		require.False(r, allocator.requests[0].HostTransfer)
	})
}

// An opened file's bands come over some time, in which the engine's other threads may unmap the block.
func TestBandsNeedTheEnginesWord(t *testing.T) {
	device := openDriver(t)
	device.needAutoHost()
	for word, path := range map[bool]uploader.Path{true: host, false: staged} {
		device.run(path.String(), func(r *rig) {
			allocator := newEngineAllocator(r)
			allocator.neverUnmapped = word
			r.use(uploader.Options{Allocator: &allocator})
			source, reader := threeBands(r)
			if r.decide(source.Info(), defaults).Path != host {
				r.Skip("auto stages it anyway")
			}
			tex := r.upload(opened(r, reader), defaults)
			require.Equal(r, path, tex.Decision().Path)
			require.Len(r, allocator.live, 1)
			r.expect(tex, source)
		})
	}
}

func TestAWrappedImageNeedsTheEnginesWord(t *testing.T) {
	device := openDriver(t)
	device.needAutoHost()
	for word, path := range map[bool]uploader.Path{true: host, false: staged} {
		device.run(path.String(), func(r *rig) {
			tex := r.wrap(engineImage(host), uploader.WrapOptions{Uninitialized: true, NeverUnmapped: word})
			model := noise(r, tex.Info())
			require.NoError(r, tex.Write(r.ctx, model, idle(auto)))
			if r.caps.DriverID == vk.DriverIDMesaLlvmpipe { // which stages writes to whatever may have been drawn with
				r.expectRegion(tex, model, whole, 0, 0, idle(auto))
				require.EqualValues(r, 1, r.stats(path).Reads)
			} else {
				require.EqualValues(r, 1, r.stats(path).Updates)
			}
			r.expect(tex, model)
		})
	}
}

func mappings(t *testing.T) int64 {
	t.Helper()
	count, _, err := memory.CountMappings()
	if err != nil {
		t.Skip("the system does not list a process's mappings")
	}
	return count
}

// deviceMappings counts the mappings of device memory, which unlike those of threads and heaps are shared.
func deviceMappings(t *testing.T) int {
	t.Helper()
	listed, err := os.ReadFile("/proc/self/maps")
	require.NoError(t, err)
	return bytes.Count(listed, []byte(" rw-s "))
}

// RADV maps a block at the first bind of a host-transfer image, with no lock. Two binds at once leak a mapping.
func TestLoadersLeakNoMapping(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	if vktest.Driver() != "radv-vangogh" {
		t.Skip("other drivers keep freed memory mapped for a while, or map none")
	}
	source := noise(r, flat(rgba8, 4, 4))
	round := func() {
		up, err := uploader.New(r.device, uploader.Options{Path: host, DisableTiming: true})
		require.NoError(t, err)
		var loaders sync.WaitGroup
		for range 4 {
			loaders.Go(func() {
				for range 300 {
					assert.NoError(t, second(up.Upload(r.ctx, source, defaults)))
				}
			})
		}
		loaders.Wait()
		require.NoError(t, up.Close())
	}
	round()
	before := deviceMappings(t)
	for range 100 {
		round()
	}
	require.Equal(t, before, deviceMappings(t))
}

func TestAutoStagesBeforeMappingsRunShort(t *testing.T) {
	r := openDriver(t)
	r.use(uploader.Options{DisableTiming: true})
	const limit = 4000
	looks := 0
	uploader.CountMappingsBy(r.up, func() (int64, int64, error) {
		looks++
		return 100 + r.stats(host).Textures, limit, nil
	})
	source := noise(r, r.autoHost(4))
	tex := r.upload(source, defaults)
	first := tex
	for tex.Decision().Path == host {
		require.Less(t, r.textures(), limit/2)
		tex = r.upload(source, defaults)
	}
	require.Greater(t, r.textures(), limit/4)
	require.Less(t, looks, 5)
	require.Contains(t, tex.Decision().Reason, "mappings")

	// Force still holds, and room that is freed is used again.
	r.upload(source, on(host)).Destroy()
	first.Destroy()
	require.Equal(t, host, r.upload(source, defaults).Decision().Path)
	r.expect(tex, source)
}

// ANV maps each host-transfer image, and Linux allows 65,530 mappings.
func TestAHundredThousandTextures(t *testing.T) {
	r := openDriver(t)
	if vktest.Validating() || testing.Short() || vktest.Emulated() {
		t.Skip("too slow under validation or emulation")
	}
	r.need(vk.FormatBC7UnormBlock, host)
	r.use(uploader.Options{DisableTiming: true})
	source := noise(r, flat(vk.FormatBC7UnormBlock, 16, 16))
	batch := r.up.NewBatch()
	for i := range 100_000 {
		_, err := batch.Upload(r.ctx, source, defaults)
		require.NoError(t, err, "upload %d", i)
	}
	require.NoError(t, batch.Wait(r.ctx))
	require.Less(t, mappings(t), int64(40_000))
	runtime.KeepAlive(make([]byte, 256*mib))
}
