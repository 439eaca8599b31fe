package game

import (
	"runtime"
	"runtime/metrics"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/internal/shared/clock"
)

// Frames is what the loop met while some work ran beside it.
type Frames struct {
	Count           int
	Median, Slowest time.Duration
	HeapGrowth      int64 // at its peak, without the frames' own garbage
	Collections     int   // that finished
}

// Beside runs frames, one straight after another, for as long as the work takes. There is always at least one.
func (w *World) Beside(work func() error) (Frames, error) {
	times := make([]time.Duration, 0, 1<<14)
	runtime.GC() // so that no work pays for the garbage of the one before
	gauge := newHeapGauge()

	var finished atomic.Bool
	var loop sync.WaitGroup
	// Each frame is timed from the end of the last, so that a wait for a core counts too.
	lastEnd := clock.Now()
	loop.Go(func() {
		for last := false; !last; {
			last = finished.Load()
			w.frame()
			end := clock.Now()
			times = append(times, end-lastEnd)
			lastEnd = end
			gauge.sample(int64(len(times)) * frameGarbageBytes)
		}
	})
	err := work()
	finished.Store(true)
	loop.Wait()

	slices.Sort(times)
	return Frames{
		Count:       len(times),
		Median:      times[len(times)/2],
		Slowest:     times[len(times)-1],
		HeapGrowth:  gauge.peakGrowth,
		Collections: gauge.collections,
	}, err
}

// heapGauge watches the heap through package metrics, since runtime.ReadMemStats would stop the world.
type heapGauge struct {
	samples     []metrics.Sample
	startBytes  int64
	startCycles int

	peakGrowth  int64
	collections int
}

func newHeapGauge() *heapGauge {
	g := &heapGauge{samples: []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"},
	}}
	g.startBytes, g.startCycles = g.read()
	return g
}

func (g *heapGauge) read() (heapBytes int64, cycles int) {
	metrics.Read(g.samples)
	return int64(g.samples[0].Value.Uint64()), int(g.samples[1].Value.Uint64())
}

func (g *heapGauge) sample(ownGarbageBytes int64) {
	heapBytes, cycles := g.read()
	g.peakGrowth = max(g.peakGrowth, heapBytes-g.startBytes-ownGarbageBytes)
	g.collections = cycles - g.startCycles
}
