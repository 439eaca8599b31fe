//go:build cgo

package hic_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testengine"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// BenchmarkCopyAgainstC times a checked 16x16 copy, and the same call in a C loop. The two take turns in short batches,
// so that both meet the same noise, and each figure is the median over batches. An op is one batch of each.
func BenchmarkCopyAgainstC(b *testing.B) {
	const side, batch = 16, 1000
	engine := testengine.New(b, testengine.Options{APIVersion: vk.Version13})
	device := engine.Adopt(b)
	vktest.NeedHost(b, device)
	s := newSubject(b, device, flat(rgba8, side, side, 1, 1), 1)
	data := make([]byte, side*side*4)
	commands := device.Capabilities().Commands
	checked := func() {
		if err := s.CopyFromMemory(general, 0, hic.Region{Data: data, Extent: extent(side, side, 1)}); err != nil {
			b.Fatal(err)
		}
	}

	var inC, inGo, extra []float64
	for b.Loop() {
		start := time.Now()
		err := engine.CopyFromC(commands, s.handle, data, side, batch)
		middle := time.Now()
		for range batch {
			checked()
		}
		c, g := float64(middle.Sub(start))/batch, float64(time.Since(middle))/batch
		require.NoError(b, err)
		inC, inGo, extra = append(inC, c), append(inGo, g), append(extra, g-c)
	}
	for unit, times := range map[string][]float64{"C-ns/copy": inC, "hic-ns/copy": inGo, "extra-ns/copy": extra} {
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2], unit)
	}
	b.ReportMetric(testing.AllocsPerRun(batch, checked), "allocs/copy")
	b.ReportMetric(0, "ns/op")
}

// BenchmarkCheck gives the time of the driver's check, for all the kinds of copy that a mipped array can have.
func BenchmarkCheck(b *testing.B) {
	for _, desc := range []hic.ImageDescription{
		flat(rgba8, 64, 64, 7, 2), flat(bc1, 64, 64, 7, 2), flat(bc1, 64, 64, 1, 2), volume(rgba8, 64, 64, 8, 7),
	} {
		b.Run(fmt.Sprint(desc.Format, "/", desc.Type, "/levels=", desc.Levels), func(b *testing.B) {
			var kinds int
			var total, longest time.Duration
			for b.Loop() {
				device := vktest.OpenHost(b)
				times, err := hic.TimeEachKind(device, desc, everyKind)
				require.NoError(b, errors.Join(err, device.Close()))
				for _, elapsed := range times {
					kinds++
					total += elapsed
					longest = max(longest, elapsed)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(total.Microseconds())/float64(kinds), "µs/kind")
			b.ReportMetric(float64(longest.Microseconds()), "µs-longest")
		})
	}
}
