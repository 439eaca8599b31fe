package texture_test

import (
	"fmt"
	"image"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// BenchmarkParseInPlace parses over 256 MiB of uncompressed texels, and fails if
// that allocates 64 KiB.
func BenchmarkParseInPlace(b *testing.B) {
	in := testfile.Texture{Format: rgba8, Width: 256, Height: 256, Levels: 9, Layers: 769}.Flat()
	require.Greater(b, len(in.Texels), 256<<20)
	for _, name := range []string{"KTX2", "KTX1", "DDS"} {
		b.Run(name, func(b *testing.B) {
			file := rgba8Writers[name](in)
			require.Less(b, allocated(func() { parse(b, file) }), int64(64<<10))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := texture.Parse(file); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkInflateGrowth parses 25 MiB and 250 MiB of supercompressed texels in
// turn. Its ratios are 10 where growth is linear. Noisy texels shrink a
// little; flat ones shrink so far that their size is proved first.
func BenchmarkInflateGrowth(b *testing.B) {
	for _, scheme := range []int{testfile.Zstd, testfile.Zlib} {
		for _, noisy := range []bool{true, false} {
			b.Run(fmt.Sprintf("scheme=%d/noisy=%v", scheme, noisy), func(b *testing.B) {
				var files [2][]byte
				for n, layers := range [...]int{25, 250} {
					in := testfile.Texture{
						Format: vk.FormatR8Unorm, Width: 1024, Height: 1024, Levels: 1, Layers: layers,
					}.Flat()
					random := rand.NewPCG(1, 2)
					if noisy {
						for at := range in.Texels {
							in.Texels[at] = byte(at>>12) + byte(random.Uint64()&7)
						}
					}
					files[n] = testfile.KTX2{Scheme: scheme}.Write(in)
					require.Less(b, len(files[n]), len(in.Texels)*9/10)
				}
				best, spent, _ := measureGrowth(b, files)
				b.ReportMetric(float64(spent[1])/(250<<20), "allocated/texels")
				b.ReportMetric(250/best[1].Seconds(), "MiB/s")
			})
		}
	}
}

// BenchmarkFromImage reports each fast path's speed, and its gain over image.Image's methods.
func BenchmarkFromImage(b *testing.B) {
	for _, img := range standardImages(image.Rect(0, 0, 1024, 1024))[:12] {
		b.Run(fmt.Sprintf("%T", img)[len("*image."):], func(b *testing.B) {
			start := time.Now()
			_, err := texture.FromImage(opaqueType{Image: img})
			general := time.Since(start)
			require.NoError(b, err)
			b.SetBytes(4 << 20)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := texture.FromImage(img); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(general)*float64(b.N)/float64(b.Elapsed()), "speed-up")
		})
	}
}

// BenchmarkPictureGrowth decodes each kind of picture at two sizes in turn, one ten times the other. Its ratios are 10
// where growth is linear. Memory is all that is allocated, beside the texels and a progressive JPEG's coefficients.
func BenchmarkPictureGrowth(b *testing.B) {
	for name, write := range map[string]func(*image.NRGBA) []byte{
		"PNG":  func(p *image.NRGBA) []byte { return testfile.Picture("png", p) },
		"JPEG": func(p *image.NRGBA) []byte { return testfile.Picture("jpeg", p) },
		"progressive": func(p *image.NRGBA) []byte {
			return testfile.JPEG{
				Sampling: sampling420, Progressive: true, Scans: testfile.Progression(3),
			}.Write(p.Rect.Dx(), p.Rect.Dy(),
				func(c int, x, y float64) float64 { return float64(p.Pix[p.PixOffset(int(x), int(y))+c]) })
		},
		"TGA": func(p *image.NRGBA) []byte {
			return testfile.TGA{Kind: 10, Bits: 32, Width: p.Rect.Dx(), Height: p.Rect.Dy()}.Write(p.Pix)
		},
		"HDR": func(p *image.NRGBA) []byte {
			for at := 3; at < len(p.Pix); at += 4 {
				p.Pix[at] = 130
			}
			return testfile.Radiance(fmt.Sprintf("-Y %d +X %d", p.Rect.Dy(), p.Rect.Dx()), p.Rect.Dx(), true, p.Pix)
		},
	} {
		b.Run(name, func(b *testing.B) {
			best, spent, last := measureGrowth(b, [2][]byte{
				write(testfile.Photograph(1024, 1024)), write(testfile.Photograph(2048, 5120)),
			})
			needed := float64(len(last.Bytes())) * map[bool]float64{false: 1, true: 1.75}[name == "progressive"]
			b.ReportMetric(float64(spent[1])/needed, "allocated/needed")
			b.ReportMetric(float64(best[1])/(2048*5120), "ns/texel")
			require.Less(b, float64(spent[1]), 1.1*needed)
		})
	}
}

// measureGrowth parses a small file and a large one in turn, and reports the ratios of their costs.
func measureGrowth(b *testing.B, files [2][]byte) (best [2]time.Duration, spent [2]int64, last *texture.Source) {
	best = [2]time.Duration{time.Hour, time.Hour}
	for b.Loop() {
		for n, file := range files {
			last = nil
			runtime.GC()
			spent[n] = allocated(func() {
				start := time.Now()
				last = parse(b, file)
				best[n] = min(best[n], time.Since(start))
			})
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(best[1])/float64(best[0]), "time-ratio")
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "memory-ratio")
	return best, spent, last
}

func BenchmarkFromBytesAndSubresource(b *testing.B) {
	info := texture.Info{Format: rgba8, Width: 16, Height: 16}
	data := make([]byte, 1024)
	b.ReportAllocs()
	for b.Loop() {
		src, err := texture.FromBytes(info, data)
		if err == nil {
			_, err = src.Subresource(0, 0, 0)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkTranscode times Parse and Transcode of three public files, in turns with a memcpy of the result and with a
// second worker. It reports the medians.
func BenchmarkTranscode(b *testing.B) {
	folder, records := sharedFolder[struct{ File string }](b, "basis")
	for _, r := range records {
		name := regexp.MustCompile("FlightHelmet|camera|Iron_Bars").FindString(r.File)
		file, err := os.ReadFile(filepath.Join(folder, r.File))
		require.NoError(b, err)
		for _, target := range targets {
			if name == "" || name == "FlightHelmet" && target == texture.TargetASTC {
				continue
			}
			b.Run(name+"/"+string(target), func(b *testing.B) {
				src := parse(b, file)
				texels := 0
				from := transcoded(b, src, target).Bytes()
				for level := range src.Info().Levels {
					width, height, _ := src.Info().LevelExtent(level)
					texels += width * height
				}
				to := slices.Clone(from)
				helped := make(workers.Helpers, 1).Lend(b.Context())
				var speeds, alone, copies, gains []float64
				for b.Loop() {
					seconds := func(work func()) float64 {
						start := time.Now()
						work()
						return time.Since(start).Seconds()
					}
					parsing := seconds(func() { src = parse(b, file) })
					one := seconds(func() { transcoded(b, src, target) })
					two := seconds(func() { require.NoError(b, second(src.Transcode(helped, target))) })
					speeds = append(speeds, float64(texels)/1e6/(parsing+one))
					alone = append(alone, float64(texels)/1e6/one)
					copies = append(copies, (parsing+one)/seconds(func() { copy(to, from) }))
					gains = append(gains, one/two)
				}
				b.ReportMetric(0, "ns/op")
				for unit, values := range map[string][]float64{
					"Mtexels/s": speeds, "Mtexels/s-parsed": alone, "memcpys": copies, "two-core-gain": gains,
				} {
					slices.Sort(values)
					b.ReportMetric(values[len(values)/2], unit)
				}
			})
		}
	}
}
