//go:build baseline

package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
	"github.com/vkhic/vkhic/internal/bench/report"
)

// contender is a path of the library, a kind of C, or one side of a chore.
type contender struct {
	name    string
	path    bench.Path
	variant bench.Variant
	kind    baseline.Kind

	// Of work on files, where zero means the default: the threads that take files, and the Uploader's workers.
	loaders, workers int
	cache            bench.CacheUse
	build            build // the other program that does the work, if one does
	extraSide        int   // what it adds to the heat's side, in making mips
}

var (
	host    = contender{name: "host", path: bench.Host}
	staged  = contender{name: "staged", path: bench.Staged}
	auto    = contender{name: "auto", path: bench.Auto}
	batched = contender{name: "host-batch", path: bench.Host, variant: bench.Variant{Batched: true}}
	bound   = contender{name: "host-bound", path: bench.Host, variant: bench.Variant{Bound: true}}
	oneCore = contender{name: "host-one-core", path: bench.Host, variant: bench.Variant{OneCore: true}}

	cHost      = contender{name: "C host copy", kind: baseline.HostUpdate}
	cStaged    = contender{name: "C staging", kind: baseline.StagedUpdate}
	classic    = contender{name: "C classic", kind: baseline.Classic}
	pooledHost = contender{name: "pooled C, host", kind: baseline.PooledHost}
	pooledRing = contender{name: "pooled C, ring", kind: baseline.PooledRing}
)

// heat is the work in which contenders take turns.
type heat struct {
	workload bench.Workload
	side     int
	file     fileKind // for work on one file
}

func (h heat) String() string {
	return strings.TrimSpace(fmt.Sprint(h.workload, " ", h.side, " ", h.file))
}

// row is ours against the fastest of the rivals, or without rivals, the Go heap that ours allocates.
type row struct {
	heat
	ours   contender
	rivals []contender
	label  string // tells apart rows that differ only in their rivals

	leastRatio float64 // of the rival's time to ours; zero for a row without a target for time
	leastRate  float64 // in millions of texels a second
	noAllocs   bool
	mostBytes  int64 // the target of a row without rivals
}

func (r row) name() string {
	label := cmp.Or(r.label, string(r.file))
	return strings.TrimSuffix(fmt.Sprintf("%s/%s/%d/%s", r.workload, r.ours.name, r.side, label), "/")
}

func (r row) target() string {
	switch {
	case r.mostBytes > 0:
		return "at most " + report.Memory(r.mostBytes)
	case r.leastRate > 0:
		return fmt.Sprintf("at least %g Mtexel/s", r.leastRate)
	case r.leastRatio == 0 && r.noAllocs:
		return "0 allocs"
	case r.leastRatio == 0:
		return "none"
	case r.noAllocs:
		return fmt.Sprintf("at least %gx, 0 allocs", r.leastRatio)
	}
	return fmt.Sprintf("at least %gx", r.leastRatio)
}

func (r row) met(ratio float64, allocs int64) bool {
	return ratio >= r.leastRatio && (!r.noAllocs || allocs == 0)
}

// rowsFor returns the rows of one of scripts/with-driver's drivers. Any other gets them all, without targets.
func rowsFor(driver string) (rows []row) {
	// Each name ends in a space, so that + makes a list of them.
	const (
		lavapipe    = "lavapipe25 "
		swiftShader = "swiftshader "
		turnip      = "turnip "
		vangogh     = "radv-vangogh "
		gfx1201     = "radv-gfx1201 "
		honeykrisp  = "honeykrisp "
		cpuDrivers  = lavapipe + swiftShader
	)
	known := slices.Contains(strings.Fields(cpuDrivers+turnip+vangogh+gfx1201+honeykrisp), driver)
	add := func(drivers string, r row, workload bench.Workload, ours contender, rivals []contender, sides ...int) {
		for _, side := range sides {
			r.workload = workload
			r.side = side
			r.ours = ours
			r.rivals = rivals
			if !known {
				r = row{heat: r.heat, ours: ours, rivals: rivals, label: r.label}
			}
			wanted := !known || slices.Contains(strings.Fields(drivers), driver)
			listed := slices.ContainsFunc(rows, func(other row) bool { return other.name() == r.name() })
			if wanted && !listed {
				rows = append(rows, r)
			}
		}
	}
	against := func(rivals ...contender) []contender { return rivals }
	pooled := against(pooledHost, pooledRing)

	add(lavapipe+turnip+vangogh, row{leastRatio: 0.95}, bench.Level, host, pooled, 1024)
	add(lavapipe, row{leastRatio: 0.95}, bench.Level, staged, against(pooledRing), 1024)
	add(lavapipe+turnip+vangogh, row{}, bench.Level, hostAlone, against(pooledHostAlone), 1024)
	for _, kind := range builtInKinds {
		drivers := lavapipe
		if kind == astcFile {
			drivers = swiftShader
		}
		for _, path := range []contender{host, staged} {
			add(drivers, row{heat: heat{file: kind}, mostBytes: 64 << 10}, warmHeap, path, nil, 1024)
		}
	}
	for _, kind := range []fileKind{plainDDSFile, pngFile, jpegFile, tgaFile} {
		for _, path := range []contender{host, staged} {
			add(lavapipe, row{heat: heat{file: kind}, mostBytes: 8 << 20}, coldMemory, path, nil, 8192)
		}
	}
	for _, path := range []contender{host, staged} {
		drivers := lavapipe
		if path == host {
			drivers += turnip + vangogh
		}
		hit := cached(path, bench.CacheHit)
		miss := cached(path, bench.CacheMiss)
		without := against(uncached(path))
		for _, kind := range []fileKind{ddsFile, mippedDDSFile} {
			add(drivers, row{heat: heat{file: kind}, leastRatio: 0.8}, cacheHit, hit, without, 1024)
		}
		add(drivers, row{heat: heat{file: jpegFile}, leastRatio: 0.6}, cacheMiss, miss, without, 1024)
		hit.name += "-cache-hit"
		add(lavapipe, row{heat: heat{file: jpegFile}, mostBytes: 64 << 10}, warmHeap, hit, nil, 1024)
	}
	addAgainstRelease := func(workload bench.Workload, kind fileKind, leastRatio float64) {
		add(lavapipe, row{heat: heat{file: kind}, leastRatio: leastRatio}, workload, present, against(release), 1024)
	}
	addAgainstRelease(fileUpload, jpegFile, 1.15)
	addAgainstRelease(fileUpload, pngFile, 1.05)
	addAgainstRelease(fileUpload, tgaFile, 1.6)
	add(lavapipe, row{heat: heat{file: jpegFile}, leastRatio: 1.15}, fileUpload, twoWorkers, against(oneWorker), 4096)
	decoded := []fileKind{pngFile, jpegFile, progressiveFile, tgaFile, runLengthTGAFile, hdrFile, ddsFile}
	for _, workload := range []bench.Workload{fileLoad, fileParse} {
		for _, kind := range decoded {
			addAgainstRelease(workload, kind, 0.95)
		}
	}

	plain := heat{file: plainDDSFile}
	add(lavapipe, row{heat: plain, noAllocs: true}, fileUpdate, withoutCgo, against(withCgo), 16)
	add(lavapipe, row{heat: plain, leastRatio: 0.95, noAllocs: true}, fileUpdate, withoutCgo, against(withCgo), 1024)

	add(lavapipe+turnip, row{noAllocs: true}, bench.Update, host, against(cHost), 16)
	add(lavapipe+turnip, row{noAllocs: true}, bench.Update, batched, against(cHost), 16)
	add(lavapipe, row{leastRatio: 0.95, noAllocs: true}, bench.Update, host, against(cHost), 256)
	add(lavapipe, row{leastRatio: 0.95}, bench.Update, host, against(cHost), 1024)
	add(lavapipe, row{leastRatio: 1.3}, bench.Update, host, against(cHost), 4096)
	add(lavapipe, row{leastRatio: 1.6}, bench.Update, staged, against(cStaged), 4096)
	add(gfx1201+honeykrisp, row{leastRatio: 1.3}, bench.Update, host, against(cHost), 512)
	add(gfx1201+honeykrisp, row{leastRatio: 1.5}, bench.Update, host, against(cHost), 1024)
	add(turnip+vangogh, row{leastRatio: 0.95}, bench.Update, host, against(cHost), 256, 512, 1024, 2048, 4096)

	add(lavapipe+turnip+vangogh, row{leastRatio: 1}, bench.Stream, host, pooled, 64, 256, 1024)
	add(lavapipe+turnip+vangogh, row{}, bench.Stream, oneCore, pooled, 1024)
	add(lavapipe+turnip+vangogh, row{}, bench.Stream, bound, pooled, 64, 256)
	add(lavapipe, row{leastRatio: 0.9}, bench.Stream, staged, against(pooledRing), 64, 1024)
	add(cpuDrivers, row{leastRatio: 0.95}, bench.Load, auto, pooled, 1024)

	add(lavapipe, row{leastRatio: 2}, opaqueMips, cpu, against(blits), 1024)
	add(lavapipe, row{leastRatio: 1}, alphaMips, cpu, against(blits), 1024)
	add(lavapipe, row{}, alphaMips, cpu, against(blits), 1023)
	add(lavapipe, row{}, opaqueMips, oneThread, against(blits), 1024)
	add(lavapipe, row{}, alphaMips, oneThread, against(blits), 1024)
	for _, workload := range []bench.Workload{opaqueMips, alphaMips} {
		add(lavapipe, row{label: "even", leastRatio: 0.5}, workload, oneThread, against(evenSide), 1023)
	}
	for _, kind := range []bench.Workload{pngPhoto, pngSprites, jpegPhoto, progressive} {
		add(lavapipe, row{leastRatio: 1.5}, kind, oneThread, against(standard), 1024)
	}
	add(lavapipe, row{}, tgaSprites, oneThread, against(memcpy), 1024)
	add(lavapipe, row{}, hdrPhoto, oneThread, against(memcpy), 1024)
	for _, d := range decompressions {
		add(lavapipe, row{leastRate: d.leastRate}, d.workload, oneThread, against(memcpy), 1024)
	}

	add(lavapipe, row{label: "classic"}, bench.Load, auto, against(classic), 1024)
	add(lavapipe, row{label: "classic"}, bench.Stream, auto, against(classic), 256, 1024)
	add(lavapipe, row{label: "classic"}, bench.Stream, staged, against(classic), 64)

	// On lavapipe auto stages updates, to avoid a crash, so there SwiftShader judges that choice.
	choice := row{label: "choice", leastRatio: 0.9}
	add(lavapipe, row{label: "choice"}, bench.Update, auto, against(host, staged), 16, 256, 1024, 4096)
	add(swiftShader, choice, bench.Update, auto, against(host, staged), 16, 256, 1024, 4096)
	add(lavapipe, choice, bench.Load, auto, against(host, staged), 1024)
	add(lavapipe, choice, bench.Stream, auto, against(host, staged), 64, 256, 1024)
	return rows
}

func heats(rows []row) (all []heat) {
	for _, r := range rows {
		if !slices.Contains(all, r.heat) {
			all = append(all, r.heat)
		}
	}
	return all
}

func contenders(rows []row, h heat) (all []contender) {
	for _, r := range rows {
		for _, c := range append([]contender{r.ours}, r.rivals...) {
			if r.heat == h && !slices.Contains(all, c) {
				all = append(all, c)
			}
		}
	}
	return all
}
