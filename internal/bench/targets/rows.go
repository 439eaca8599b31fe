//go:build baseline

package main

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
)

// contender is a path of the library, or else a kind of C.
type contender struct {
	name string
	path bench.Path
	kind baseline.Kind
}

var (
	host   = contender{name: "host", path: bench.Host}
	staged = contender{name: "staged", path: bench.Staged}
	auto   = contender{name: "auto", path: bench.Auto}

	cHost         = contender{name: "C host copy", kind: baseline.HostUpdate}
	cStaged       = contender{name: "C staging", kind: baseline.StagedUpdate}
	classicLoad   = contender{name: "C classic", kind: baseline.ClassicLoad}
	classicStream = contender{name: "C classic", kind: baseline.ClassicStream}
)

// heat is the work in which contenders take turns.
type heat struct {
	workload bench.Workload
	side     int
}

// row is one target: ours against the fastest of the rivals.
type row struct {
	heat
	ours   contender
	rivals []contender

	leastRatio  float64 // of the rival's time to ours
	mostExtraNs float64 // in place of a ratio
	noAllocs    bool
}

func (r row) name() string {
	name := fmt.Sprintf("%s/%s/%d", r.workload, r.ours.name, r.side)
	if len(r.rivals) > 1 {
		name += "/choice"
	}
	return name
}

func (r row) target() string {
	target := fmt.Sprintf("at least %gx", r.leastRatio)
	if r.mostExtraNs > 0 {
		target = fmt.Sprintf("at most %g ns more", r.mostExtraNs)
	}
	if r.noAllocs {
		target += ", 0 allocs"
	}
	return target
}

func (r row) met(oursNs, rivalNs float64, allocs int64) bool {
	if r.noAllocs && allocs > 0 {
		return false
	}
	if r.mostExtraNs > 0 {
		return oursNs-rivalNs <= r.mostExtraNs
	}
	return rivalNs/oursNs >= r.leastRatio
}

func allRows() []row {
	rows := []row{
		{heat: heat{bench.Update, 16}, ours: host, rivals: []contender{cHost}, mostExtraNs: 250, noAllocs: true},
		{heat: heat{bench.Update, 256}, ours: host, rivals: []contender{cHost}, leastRatio: 0.95, noAllocs: true},
		{heat: heat{bench.Update, 1024}, ours: host, rivals: []contender{cHost}, leastRatio: 0.95, noAllocs: true},
		{heat: heat{bench.Update, 4096}, ours: host, rivals: []contender{cHost}, leastRatio: 1.6},
		{heat: heat{bench.Update, 4096}, ours: staged, rivals: []contender{cStaged}, leastRatio: 1.6},
		{heat: heat{bench.Load, 1024}, ours: auto, rivals: []contender{classicLoad}, leastRatio: 2.8},
		{heat: heat{bench.Stream, 256}, ours: auto, rivals: []contender{classicStream}, leastRatio: 60},
		{heat: heat{bench.Stream, 1024}, ours: auto, rivals: []contender{classicStream}, leastRatio: 60},
		{heat: heat{bench.Stream, 64}, ours: staged, rivals: []contender{classicStream}, leastRatio: 20},
	}
	for _, h := range heats(rows) {
		rows = append(rows, row{heat: h, ours: auto, rivals: []contender{host, staged}, leastRatio: 0.9})
	}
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
