//go:build baseline

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
	"github.com/vkhic/vkhic/vk"
)

// outcomes lack the contenders that the device cannot run.
type outcomes map[contender][]bench.Round

// venue is where heats are run.
type venue struct {
	device *hic.Device
	folder string            // for the files of one heat at a time
	files  []bench.LevelFile // of the heat that is running
}

// schedule returns in how many races a heat's rounds are pooled, and the time of each contender in one.
func (h heat) schedule(each time.Duration) (races int, eachInRace time.Duration) {
	switch {
	case h.workload == fileLoad || h.workload == fileParse:
		return 3, each / 6 // there are many of these, so they get half the time
	case h.workload == fileUpload && h.side <= 1024:
		return 3, each / 3
	case h.workload == bench.Update && h.side <= 1024:
		return 8, each / 8
	}
	return 1, each
}

// raceAfresh pools the rounds of several races. Where an image fits the CPU's caches, the physical pages that it
// happens to get shift its time by several percent for as long as it lives, which no number of rounds would average
// out. The same goes for a process.
func (v venue) raceAfresh(
	ctx context.Context, h heat, field []contender, each time.Duration, onProgress func(float64),
) (_ outcomes, err error) {
	onProgress(0)
	v.files, err = writeFiles(v.folder, h)
	if err != nil {
		return nil, err
	}
	defer func() {
		for _, file := range v.files {
			err = errors.Join(err, os.Remove(file.Path()))
		}
	}()
	if h.workload == warmHeap || h.workload == coldMemory {
		return v.countHeap(ctx, h, field)
	}
	races, eachInRace := h.schedule(each)
	pooled := outcomes{}
	for i := 0; i < races && ctx.Err() == nil; i++ {
		found, err := v.race(ctx, h, field, eachInRace, func(fraction float64) {
			onProgress((float64(i) + fraction) / float64(races))
		})
		if err != nil {
			return nil, err
		}
		for c, rounds := range found {
			pooled[c] = append(pooled[c], rounds...)
		}
	}
	return pooled, nil
}

func (v venue) race(
	ctx context.Context, h heat, field []contender, each time.Duration, onProgress func(float64),
) (_ outcomes, err error) {
	group := bench.Group{
		Device:     v.device,
		Workload:   h.workload,
		Input:      bench.Generated(vk.FormatR8G8B8A8Unorm, h.side),
		QueueFault: bench.CheckQueue(v.device),
	}
	var trials []bench.Trial
	var running []contender
	defer func() {
		for _, trial := range trials {
			err = errors.Join(err, trial.Close())
		}
	}()
	for _, c := range field {
		trial, err := v.newTrial(ctx, &group, h, c)
		if errors.Is(err, vk.ErrUnsupported) {
			continue
		}
		if err != nil {
			return nil, err
		}
		labels := pprof.WithLabels(ctx, pprof.Labels("contender", c.name))
		trials = append(trials, labelled{Trial: trial, labels: labels})
		running = append(running, c)
	}
	found := outcomes{}
	for i, timing := range bench.Measure(ctx, trials, each, onProgress) {
		if timing.Err != nil {
			return nil, fmt.Errorf("%v by %s: %w", h, running[i].name, timing.Err)
		}
		found[running[i]] = timing.Rounds
	}
	return found, nil
}

func (v venue) newTrial(ctx context.Context, group *bench.Group, h heat, c contender) (bench.Trial, error) {
	for _, d := range decompressions {
		if d.workload == h.workload {
			return d.chore(ctx, h, c)
		}
	}
	switch {
	case len(v.files) > 0:
		return v.fileTrial(h, c, group.QueueFault)
	case h.workload == opaqueMips || h.workload == alphaMips:
		return mipChore(ctx, group, h, c)
	case pictureFiles[h.workload] != nil:
		return decodingChore(h, c)
	case c.path != "":
		return group.NewTrial(ctx, c.path, c.variant)
	}
	return baseline.New(group, c.kind)
}

// labelled marks a trial's timed work in a CPU profile.
type labelled struct {
	bench.Trial
	labels context.Context
}

func (l labelled) Run(n int) (time.Duration, error) {
	pprof.SetGoroutineLabels(l.labels)
	defer pprof.SetGoroutineLabels(context.Background())
	return l.Trial.Run(n)
}
