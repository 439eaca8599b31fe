//go:build cgo

package uploader_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testengine"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func adopt(t *testing.T, engine *testengine.Engine) *rig {
	t.Setenv("VKHIC_PATH", "")
	device := engine.Adopt(t)
	return (&machine{device: device, caps: device.Capabilities()}).rig(t)
}

func TestOnAnEnginesDevice(t *testing.T) {
	for name, options := range map[string]testengine.Options{
		"1.0": {APIVersion: vk.Version10},
		"1.0 with no extension": {
			APIVersion: vk.Version10, WithoutInstanceExtensions: true, WithoutHostImageCopy: true,
		},
		"1.1":                      {APIVersion: vk.Version11, TimelineSemaphore: true},
		"1.3":                      {APIVersion: vk.Version13, ImageCubeArray: true},
		"1.3 without the feature":  {APIVersion: vk.Version13, WithoutHostImageCopy: true},
		"1.4 with its own feature": {APIVersion: vk.Version14, Vulkan14Features: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := adopt(t, testengine.New(t, options))
			if options.WithoutHostImageCopy {
				r.expectStagedBecause("unavailable")
			} else {
				vktest.NeedHost(t, r.device)
			}
			for _, path := range r.paths(rgba8) {
				tex, _ := r.fill(flat(rgba8, 90, 70), uploader.TextureOptions{
					Path: path, GenerateMips: true, BlitMips: true,
				})
				model := r.contents(tex)
				r.update(tex, model, whole, idle(path))
				r.expectEverywhere(tex, model)
			}

			// What the engine has not enabled is refused in words.
			_, err := r.up.Create(r.ctx,
				texture.Info{Format: rgba8, Type: texture.TypeCube, Width: 2, Height: 2, Layers: 12}, defaults)
			if options.ImageCubeArray {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, "set hic.AdoptOptions.Features.ImageCubeArray")
			}
			if r.caps.UsableAPIVersion < vk.Version13 {
				require.ErrorContains(t, second(r.up.Create(r.ctx, flat(vk.FormatA4R4G4B4UnormPack16, 2, 2), defaults)),
					"needs VK_EXT_4444_formats")
			}
			require.ErrorContains(t,
				second(r.up.Create(r.ctx, flat(rgba8, 2, 2), uploader.TextureOptions{Conversion: 1})),
				"Features.SamplerYcbcrConversion")
			if options.TimelineSemaphore {
				timeline := r.timeline()
				tex, model := r.fill(flat(rgba8, 2, 2), general(host))
				r.frame(tex, timeline)()
				r.awaitTimeline(timeline)
				r.update(tex, model, whole, uploader.AccessOptions{IdleAfter: 1, Path: host})
			} else {
				require.ErrorContains(t, second(uploader.New(r.device, uploader.Options{Timeline: 1})),
					"Features.TimelineSemaphore")
			}
		})
	}
}

// Validation reports two threads that use one queue at once.
func TestSharesTheEnginesQueue(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13})
	r := adopt(t, engine)
	var stop atomic.Bool
	var frames sync.WaitGroup
	defer frames.Wait()
	defer stop.Store(true)
	frames.Go(func() {
		for !stop.Load() {
			assert.NoError(t, engine.WaitIdle())
		}
	})
	for range 30 {
		tex, source := r.fill(flat(rgba8, 90, 70), on(staged))
		r.expectRegion(tex, source, whole, 0, 0, unstated)
	}
}

func TestNeedsAGraphicsQueue(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version13})
	engine.Adoption.GraphicsQueue = hic.Queue{}
	require.ErrorContains(t, second(uploader.New(engine.Adopt(t), uploader.Options{})), "graphics queue")
}

func TestATimelineWhoseExtensionWasDropped(t *testing.T) {
	engine := testengine.New(t, testengine.Options{APIVersion: vk.Version11})
	engine.Adoption.DeviceExtensions = append(engine.Adoption.DeviceExtensions, vk.KHRTimelineSemaphoreExtensionName)
	engine.Adoption.Features.TimelineSemaphore = true
	_, err := uploader.New(engine.Adopt(t), uploader.Options{Timeline: 1})
	require.ErrorContains(t, err, "most likely created without VK_KHR_timeline_semaphore")
}
