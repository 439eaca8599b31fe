package uploader_test

import (
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

// resident reads a figure of this process from Linux, in bytes.
func resident(field string) (size int64, ok bool) {
	status, _ := os.ReadFile("/proc/self/status")
	match := regexp.MustCompile(field + `:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, false
	}
	size, err := strconv.ParseInt(string(match[1]), 10, 64)
	return size * kib, err == nil
}

// BenchmarkExtraMemory reports what one 256 MiB upload needs beyond the source and the image: all that Go allocates
// plus the Vulkan memory, against a bound of 2 MiB and the ring. The growth of the peak resident set adds the driver's
// own memory, and means something only on a CPU driver without layers.
func BenchmarkExtraMemory(b *testing.B) {
	const ring = 32 * mib
	device := vktest.Open(b, hic.OpenOptions{})
	source := noise(b, flat(rgba8, 8192, 8192))
	for path, bound := range map[uploader.Path]int64{host: 2 * mib, staged: ring + 2*mib} {
		b.Run(path.String(), func(b *testing.B) {
			if path == host {
				vktest.NeedHost(b, device)
			}
			var heap, vulkan, peak int64
			measuresPeak := true
			for b.Loop() {
				up, err := uploader.New(device, uploader.Options{Path: path})
				require.NoError(b, err)
				debug.FreeOSMemory()
				reset := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // restarts this process's peak
				start, known := resident("VmRSS")
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				_, err = up.Upload(b.Context(), source, defaults)
				runtime.ReadMemStats(&after)
				highest, _ := resident("VmHWM")
				require.NoError(b, err)

				stats := up.Stats()
				image := int64(len(source.Bytes()))
				heap = max(heap, int64(after.TotalAlloc-before.TotalAlloc))
				vulkan = max(vulkan, stats.RingBytes+stats.Host.BlockBytes+stats.Staged.BlockBytes-image)
				peak = max(peak, highest-start-image)
				measuresPeak = measuresPeak && known && reset == nil
				require.NoError(b, up.Close())
			}
			b.ReportMetric(float64(heap)/mib, "go-MiB")
			b.ReportMetric(float64(vulkan)/mib, "vulkan-MiB")
			b.ReportMetric(float64(heap+vulkan)/float64(bound), "of-bound")
			if measuresPeak {
				b.ReportMetric(float64(peak)/mib, "rss-MiB")
			}
			require.LessOrEqual(b, heap+vulkan, bound)
		})
	}
}

// BenchmarkManyTextures gives the time of one call among 10,000 and 100,000 textures, and how much that grows.
func BenchmarkManyTextures(b *testing.B) {
	device := vktest.OpenHost(b)
	source := noise(b, flat(rgba8, 4, 4))
	calls := []string{"Upload", "Destroy", "DestroyAfter", "SetCompleted"}
	measure := func(count int) (each map[string]float64) {
		up, err := uploader.New(device, uploader.Options{Path: host})
		require.NoError(b, err)
		defer func() { require.NoError(b, up.Close()) }()
		textures := make([]*uploader.Texture, count)
		each = map[string]float64{}
		timed := func(name string, call func(i int)) {
			start := time.Now()
			for i := range count {
				call(i)
			}
			each[name] = float64(time.Since(start)) / float64(count)
		}
		upload := func(i int) {
			textures[i], err = up.Upload(b.Context(), source, defaults)
			if err != nil {
				b.Fatal(err)
			}
		}
		timed("Upload", upload)
		// Every other one first, which leaves the most gaps.
		timed("Destroy", func(i int) { textures[2*i%count+2*i/count].Destroy() })
		// Uploads beside doomed textures, each of which waits for a frame of its own.
		timed("DestroyAfter", func(i int) {
			upload(i)
			textures[i].DestroyAfter(uint64(i + 1))
		})
		timed("SetCompleted", func(i int) { up.SetCompleted(uint64(i + 1)) })
		return each
	}
	few, many := map[string][]float64{}, map[string][]float64{}
	for b.Loop() {
		among10k, among100k := measure(10_000), measure(100_000)
		for _, call := range calls {
			few[call] = append(few[call], among10k[call])
			many[call] = append(many[call], among100k[call])
		}
	}
	for _, call := range calls {
		b.ReportMetric(slices.Min(few[call]), call+"-10k-ns")
		b.ReportMetric(slices.Min(many[call]), call+"-100k-ns")
		growth := slices.Min(many[call]) / slices.Min(few[call])
		b.ReportMetric(growth, call+"-growth")
		assert.Less(b, growth, 2.0, call) // a cost in step with the number would give 10
	}
}

// BenchmarkSprites compares the ways to make many small textures, in the time for each.
func BenchmarkSprites(b *testing.B) {
	const sprites = 5620
	device := vktest.Open(b, hic.OpenOptions{})
	source := noise(b, flat(rgba8, 64, 64))
	create := func(batch *uploader.Batch, options uploader.TextureOptions) error {
		tex, err := batch.Create(b.Context(), source.Info(), options)
		if err != nil {
			return err
		}
		return batch.Update(b.Context(), tex, whole, texture.Texels{Data: source.Bytes()}, unstated)
	}
	for _, path := range []uploader.Path{host, staged} {
		for _, way := range []string{"upload", "cleared", "uninitialized"} {
			b.Run(path.String()+"/"+way, func(b *testing.B) {
				if path == host {
					vktest.NeedHost(b, device)
				}
				for b.Loop() {
					up, err := uploader.New(device, uploader.Options{Path: path})
					require.NoError(b, err)
					batch := up.NewBatch()
					for range sprites {
						if way == "upload" {
							_, err = batch.Upload(b.Context(), source, defaults)
						} else {
							err = create(batch, uploader.TextureOptions{Uninitialized: way == "uninitialized"})
						}
						require.NoError(b, err)
					}
					require.NoError(b, batch.Wait(b.Context()))
					require.NoError(b, up.Close())
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/sprites, "ns/sprite")
			})
		}
	}
}
