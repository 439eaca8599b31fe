package uploader_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

var faultKinds = []struct {
	result vk.Result
	kind   error
}{
	{vk.ErrorOutOfHostMemory, vk.ErrOutOfMemory},
	{vk.ErrorOutOfDeviceMemory, vk.ErrOutOfMemory},
	{vk.ErrorMemoryMapFailed, vk.ErrOutOfMemory},
	{vk.ErrorInitializationFailed, vk.ErrUnsupported},
	{vk.ErrorFormatNotSupported, vk.ErrUnsupported},
	{vk.ErrorInvalidExternalHandle, vk.ErrInvalidArgument},
	{vk.ErrorDeviceLost, vk.ErrDeviceLost},
}

// trial is work that can be tried again after a failure, and the check of what it did.
type trial struct {
	work  func() error
	check func()
}

type scenario struct {
	name    string
	paths   []uploader.Path
	prepare func(r *rig, options uploader.TextureOptions) trial
}

var (
	bothPaths = []uploader.Path{host, staged}
	twoChunks = flat(rgba8, 64, 80)
)

func making(r *rig, want *texture.Source, create func() (*uploader.Texture, error)) trial {
	var tex *uploader.Texture
	return trial{
		work: func() (err error) {
			tex, err = create()
			require.Equal(r, err != nil, tex == nil)
			return err
		},
		check: func() {
			require.NoError(r, tex.Wait(r.ctx))
			r.expect(tex, want)
		},
	}
}

var scenarios = []scenario{
	{name: "upload", paths: bothPaths, prepare: func(r *rig, options uploader.TextureOptions) trial {
		source := noise(r, twoChunks)
		return making(r, source, func() (*uploader.Texture, error) { return r.up.Upload(r.ctx, source, options) })
	}},
	{name: "async upload with mips", paths: bothPaths, prepare: func(r *rig, options uploader.TextureOptions) trial {
		options.GenerateMips, options.BlitMips = true, true
		var tex *uploader.Texture
		return trial{
			work: func() (err error) {
				tex, err = r.up.UploadAsync(r.ctx, stripes(r, flat(rgba8, 4, 4)), options)
				if err != nil {
					return err
				}
				return tex.Wait(r.ctx)
			},
			check: func() { r.expectMips(tex, 1, 127.5) },
		}
	}},
	{name: "update", paths: bothPaths, prepare: func(r *rig, options uploader.TextureOptions) trial {
		tex, _ := r.fill(flat(rgba8, 64, 300), options) // more than the ring
		source := noise(r, tex.Info())
		return trial{
			work: func() error { return tex.Write(r.ctx, source, unstated) }, check: func() { r.expect(tex, source) },
		}
	}},
	{name: "readback", paths: bothPaths, prepare: func(r *rig, options uploader.TextureOptions) trial {
		tex, source := r.fill(twoChunks, options)
		var got *texture.Source
		return trial{
			work:  func() (err error) { got, err = tex.Read(r.ctx, unstated); return err },
			check: func() { same(r, source, got) },
		}
	}},
	{name: "batch", paths: []uploader.Path{staged}, prepare: func(r *rig, options uploader.TextureOptions) trial {
		batch := r.up.NewBatch()
		source := noise(r, flat(rgba8, 4, 4))
		tex, err := batch.Upload(r.ctx, source, options)
		require.NoError(r, err)
		options.GenerateMips, options.BlitMips = true, true
		mipped, err := batch.Upload(r.ctx, source, options)
		require.NoError(r, err)
		require.NoError(r, batch.Write(r.ctx, mipped, stripes(r, source.Info()), unstated))
		require.NoError(r, batch.GenerateMips(r.ctx, mipped))
		return trial{
			work:  func() error { return errors.Join(batch.Submit(), second(batch.Done()), batch.Wait(r.ctx)) },
			check: func() { r.expect(tex, source); r.expectMips(mipped, 1, 127.5) },
		}
	}},
	{name: "wrap", paths: bothPaths, prepare: func(r *rig, options uploader.TextureOptions) trial {
		d := engineImage(host)
		if options.Path == staged {
			d = engineImage(staged)
		}
		image := vktest.NewImage(r, r.device, d)
		source := noise(r, flat(rgba8, 8, 8))
		var tex *uploader.Texture
		return trial{
			work: func() (err error) { tex, err = r.up.Wrap(r.ctx, image, d, newImage); return err },
			check: func() {
				require.NoError(r, tex.Write(r.ctx, source, idle(auto)))
				r.expect(tex, source)
			},
		}
	}},
	{name: "timeline", paths: []uploader.Path{host}, prepare: func(r *rig, options uploader.TextureOptions) trial {
		tex, _ := r.fill(flat(rgba8, 4, 4), options)
		tex.View()
		source := noise(r, tex.Info())
		return trial{
			work:  func() error { return tex.Write(r.ctx, source, uploader.AccessOptions{IdleAfter: 1}) },
			check: func() { r.expect(tex, source) },
		}
	}},
	{name: "export and import", paths: []uploader.Path{host},
		prepare: func(r *rig, options uploader.TextureOptions) trial {
			tex, source := r.fill(flat(rgba8, 4, 4), options)
			return making(r, source, func() (*uploader.Texture, error) {
				cache, err := tex.Export(r.ctx, idle(host))
				if err == nil {
					err = tex.WriteCache(r.ctx, cache, unstated)
				}
				if err != nil {
					return nil, err
				}
				return r.up.Import(r.ctx, cache, options)
			})
		}},
	{name: "pre-swizzled cached upload", paths: []uploader.Path{host},
		prepare: func(r *rig, options uploader.TextureOptions) trial {
			path := filepath.Join(r.TempDir(), "cache")
			source := noise(r, flat(rgba8, 4, 4))
			options.PreSwizzledCache = true
			return making(r, source, func() (*uploader.Texture, error) {
				if _, err := r.up.UploadCached(r.ctx, path, assetOf("", source), options); err != nil {
					return nil, err
				}
				return r.up.UploadCached(r.ctx, path, assetOf("", source), options)
			})
		}},
	{name: "cached upload", paths: []uploader.Path{host, staged},
		prepare: func(r *rig, options uploader.TextureOptions) trial {
			path := filepath.Join(r.TempDir(), "cache")
			source := noise(r, flat(rgba8, 4, 4))
			return making(r, source, func() (*uploader.Texture, error) {
				if _, err := r.up.UploadCached(r.ctx, path, assetOf("", source), options); err != nil {
					return nil, err
				}
				return r.up.UploadCached(r.ctx, path, assetOf("", source), options)
			})
		}},
}

// survive fails the nth call of a scenario that can return the result, and returns that command if there was one.
func (r *rig) survive(
	s scenario, path uploader.Path, n int, result vk.Result, kind error,
) (command string, failed bool) {
	r.ctx = context.Background() // with no cancelling to poll for, the calls are the same each time
	options := on(path)
	if path == host {
		options = uploader.TextureOptions{Intent: uploader.Dynamic} // not forced, so that it can fall back
	}
	require.NoError(r, r.device.Table().SignalSemaphore(vk.SemaphoreSignalInfo{Semaphore: r.timeline(), Value: 1}))
	earlier, earlierSource := r.fill(flat(rgba8, 3, 3), on(r.paths(rgba8)[0]))
	t := s.prepare(r, options)

	r.gpu.FailCall(n, result)
	err := t.work()
	command, failed = r.gpu.Failed()
	r.gpu.ClearFaults()
	if !failed {
		require.NoError(r, err)
	}
	if err != nil {
		require.ErrorIs(r, err, kind, command)
	}
	if failed && result == vk.ErrorDeviceLost {
		r.lost = true
		require.ErrorIs(r, second(r.up.Upload(r.ctx, earlierSource, defaults)), vk.ErrDeviceLost, command)
		require.ErrorIs(r, earlier.Wait(r.ctx), vk.ErrDeviceLost)
	} else {
		if err != nil {
			require.NoError(r, t.work(), "after %s failed", command)
		}
		t.check()
		r.expect(earlier, earlierSource)
	}
	require.NoError(r, r.up.Close())
	return command, failed
}

// TestFaults fails each Vulkan call in turn, with each kind of result that it can have. By default it covers two
// devices that between them make every call; VKHIC_FAULTS=all covers every one.
func TestFaults(t *testing.T) {
	profiles := []simgpu.Profile{simgpu.Passthrough()}
	if simulating() {
		profiles = []simgpu.Profile{simgpu.AMDWindows(), simgpu.NonCoherent()}
	}
	if os.Getenv("VKHIC_FAULTS") == "all" {
		profiles = gpus()
	}
	points := map[string]int{}
	for _, profile := range profiles {
		t.Run(profile.Name, func(t *testing.T) {
			shared := open(t, profile)
			shared.needLayer()
			decision, err := shared.up.Decide(twoChunks, uploader.TextureOptions{Intent: uploader.Dynamic})
			require.NoError(t, err)
			for _, s := range scenarios {
				for _, path := range s.paths {
					if path == host && decision.Path != host {
						continue
					}
					t.Run(s.name+" "+path.String(), func(t *testing.T) { shared.failEachCall(t, s, path, points) })
				}
			}
		})
	}
	total := 0
	for _, count := range points {
		total += count
	}
	t.Logf("%d fault points in %v", total, slices.Sorted(maps.Keys(points)))
}

func (m *machine) failEachCall(t *testing.T, s scenario, path uploader.Path, points map[string]int) {
	for _, fault := range faultKinds {
		for n, more := 1, true; more; n += thinned(1, 5) {
			more = false
			t.Run(fault.result.String(), func(t *testing.T) {
				var r *rig
				if fault.result == vk.ErrorDeviceLost {
					r = open(t, m.profile)
				} else {
					r = m.rig(t)
				}
				var command string
				command, more = r.survive(s, path, n, fault.result, fault.kind)
				if more {
					points[command]++
				}
			})
		}
	}
}

func TestCloseSurvivesFaults(t *testing.T) {
	for name, c := range map[string]struct {
		wait, idle vk.Result
	}{
		"the wait has no memory":      {vk.ErrorOutOfHostMemory, vk.Success},
		"the device is lost":          {vk.ErrorDeviceLost, vk.Success},
		"the last resort finds that":  {vk.ErrorOutOfDeviceMemory, vk.ErrorDeviceLost},
		"the last resort fails again": {vk.ErrorOutOfDeviceMemory, vk.ErrorOutOfHostMemory},
	} {
		t.Run(name, func(t *testing.T) {
			profile := simgpu.Passthrough()
			if simulating() {
				profile = simgpu.NVIDIA()
			}
			gpu := activate(t, profile)
			if gpu == nil {
				t.Skip("needs the simulation layer")
			}
			device := vktest.Open(t, hic.OpenOptions{})
			live := gpu.Live()
			up, err := uploader.New(device, uploader.Options{RingSize: smallRing})
			require.NoError(t, err)
			require.NoError(t, second(up.UploadAsync(t.Context(), noise(t, flat(rgba8, 4, 4)), on(staged))))

			gpu.FailCommand("vkWaitForFences", c.wait, 1)
			if c.idle != vk.Success {
				gpu.FailCommand("vkQueueWaitIdle", c.idle, 1)
			}
			if c.idle == vk.ErrorOutOfHostMemory {
				require.ErrorIs(t, up.Close(), vk.ErrOutOfMemory)
				require.Equal(t, 1, gpu.Live()["VkImage"], "what may be in use is kept")
			}
			require.NoError(t, up.Close())
			_, failed := gpu.Failed()
			require.True(t, failed)
			require.Equal(t, live, gpu.Live())
			if err := device.Close(); !errors.Is(err, vk.ErrDeviceLost) {
				require.NoError(t, err)
			}
		})
	}
}

func TestFaultInOneBandOfALargeCopy(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	r.need(rgba8, host)
	r.use(uploader.Options{Workers: 3})
	tex, _ := r.fill(flat(rgba8, 1500, 1500), on(host))
	source := noise(r, tex.Info())
	r.gpu.FailCall(3, vk.ErrorMemoryMapFailed)
	require.ErrorIs(t, tex.Write(r.ctx, source, idle(host)), vk.ErrOutOfMemory)
	r.gpu.FailCall(3, vk.ErrorMemoryMapFailed)
	require.NoError(t, tex.Write(r.ctx, source, idle(auto)))
	require.EqualValues(t, 1, r.stats(host).Fallbacks)
	r.expect(tex, source)
}
