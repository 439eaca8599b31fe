//go:build baseline

package main

import (
	"cmp"
	"errors"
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
	cacheHit   bench.Workload = "cache-hit"   // the time of UploadCached, for a file with its cache's texels
	cacheMiss  bench.Workload = "cache-miss"  // and where it has no cache yet
	fileUpdate bench.Workload = "update-file" // the time of a host Update with its texels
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
		Cache:      c.cache,
	}
	if queueFault != nil && (c.path == bench.Staged || c.path == bench.Auto) {
		return nil, errors.Join(vk.ErrUnsupported, queueFault)
	}
	if c.path == "" {
		return baseline.NewLevel(setup, c.kind)
	}
	return setup.NewTrial()
}

// cached returns a path's contender that goes through a cache.
func cached(path contender, use bench.CacheUse) contender {
	path.cache = use
	return path
}

// uncached returns a path's contender that opens and uploads the file.
func uncached(path contender) contender {
	path.name = "no cache, " + path.name
	return path
}
