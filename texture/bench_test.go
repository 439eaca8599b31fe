package texture_test

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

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
					in := testfile.Texture{Format: vk.FormatR8Unorm, Width: 1024, Height: 1024, Levels: 1, Layers: layers}.Flat()
					if random := rand.NewPCG(1, 2); noisy {
						for at := range in.Texels {
							in.Texels[at] = byte(at>>12) + byte(random.Uint64()&7)
						}
					}
					files[n] = testfile.KTX2{Scheme: scheme}.Write(in)
					require.Less(b, len(files[n]), len(in.Texels)*9/10)
				}
				var (
					best  = [2]time.Duration{time.Hour, time.Hour}
					spent [2]int64
				)
				for b.Loop() {
					for n, file := range files {
						runtime.GC()
						spent[n] = allocated(func() {
							start := time.Now()
							parse(b, file)
							best[n] = min(best[n], time.Since(start))
						})
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(best[1])/float64(best[0]), "time-ratio")
				b.ReportMetric(float64(spent[1])/float64(spent[0]), "memory-ratio")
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
			_, err := texture.FromImage(opaqueType{img})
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

// BenchmarkParsePicture compares Parse with image.Decode alone, on pictures that
// are small enough for their extent to need proof.
func BenchmarkParsePicture(b *testing.B) {
	img := image.NewRGBA(image.Rect(0, 0, 2048, 2048))
	for at := range img.Pix {
		img.Pix[at] = byte(at%8192/4*(at/8192)>>10) | byte(at&3/3*0xFF)
	}
	for _, kind := range []string{"png", "jpeg"} {
		b.Run(kind, func(b *testing.B) {
			file := testfile.Picture(kind, img)
			require.Less(b, 16*len(file), len(img.Pix))
			parsing, decoding := time.Hour, time.Hour
			for b.Loop() {
				start := time.Now()
				parse(b, file)
				middle := time.Now()
				_, _, err := image.Decode(bytes.NewReader(file))
				parsing, decoding = min(parsing, middle.Sub(start)), min(decoding, time.Since(middle))
				require.NoError(b, err)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(parsing)/float64(decoding), "parse/decode")
		})
	}
}

func BenchmarkFromBytesAndSubresource(b *testing.B) {
	info, data := texture.Info{Format: rgba8, Width: 16, Height: 16}, make([]byte, 1024)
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
