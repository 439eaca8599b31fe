//go:build baseline

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
	"github.com/vkhic/vkhic/vk"
)

// The workloads on one file. Those that upload it make mips, unless it stores them.
const (
	warmHeap   bench.Workload = "heap"        // what Open and Upload allocate, once they have run before
	coldMemory bench.Workload = "memory"      // what they allocate in a new Uploader, which bounds their peak
	fileUpload bench.Workload = "upload-file" // their time
	fileLoad   bench.Workload = "load-file"   // the time of texture.Load
	fileParse  bench.Workload = "parse-file"  // the time of texture.Parse
)

var (
	hostAlone       = contender{name: "host-one-thread", path: bench.Host, loaders: 1, workers: 1}
	pooledHostAlone = contender{name: "pooled C, host, one thread", kind: baseline.PooledHost, loaders: 1}

	oneWorker  = contender{name: "one worker", path: bench.Auto, workers: 1}
	twoWorkers = contender{name: "two-workers", path: bench.Auto, workers: 2}
)

// fileTrial sets a contender up for the heat's files. One file is just a small level.
func (v venue) fileTrial(h heat, c contender, queueFault error) (bench.Trial, error) {
	if c.build != "" {
		return startRunner(c.build, h.workload, v.files[0].Path())
	}
	setup := bench.LevelSetup{
		Device:     v.device,
		Files:      v.files,
		Path:       c.path,
		Loaders:    cmp.Or(c.loaders, runtime.GOMAXPROCS(0)),
		Workers:    c.workers,
		QueueFault: queueFault,
	}
	if queueFault != nil && c.path == bench.Staged {
		return nil, errors.Join(vk.ErrUnsupported, queueFault)
	}
	if c.path == "" {
		return baseline.NewLevel(setup, c.kind)
	}
	return setup.NewTrial()
}

// runCold gives each contender one round of one op, with no warm-up.
func (v venue) runCold(ctx context.Context, h heat, field []contender) (outcomes, error) {
	queueFault := bench.CheckQueue(v.device)
	found := outcomes{}
	for _, c := range field {
		if ctx.Err() != nil {
			break
		}
		round, err := v.coldRound(h, c, queueFault)
		if errors.Is(err, vk.ErrUnsupported) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("%v by %s: %w", h, c.name, err)
		}
		found[c] = []bench.Round{round}
	}
	return found, nil
}

// coldRound counts from before the Uploader is made, so that no memory can be set aside unseen.
func (v venue) coldRound(h heat, c contender, queueFault error) (bench.Round, error) {
	// It takes two collections to empty a sync.Pool.
	runtime.GC()
	runtime.GC()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	trial, err := v.fileTrial(h, c, queueFault)
	if err != nil {
		return bench.Round{}, err
	}
	elapsed, err := trial.Run(1)
	runtime.ReadMemStats(&after)
	if err == nil {
		err = trial.Verify()
	}
	round := bench.Round{
		Ops:        1,
		Elapsed:    elapsed,
		Allocs:     after.Mallocs - before.Mallocs,
		AllocBytes: after.TotalAlloc - before.TotalAlloc,
	}
	return round, errors.Join(err, trial.Close())
}
