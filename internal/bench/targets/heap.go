//go:build baseline

package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/vk"
)

// A round has several files, so that garbage that comes only now and then counts. The figure is the median round's,
// since a sync.Pool fills once more whenever the goroutine first reaches another core, which is still warming up.
const warmRounds, filesInRound = 5, 5

// countHeap runs each contender by itself.
func (v venue) countHeap(ctx context.Context, h heat, field []contender) (outcomes, error) {
	queueFault := bench.CheckQueue(v.device)
	count := v.countWarm
	if h.workload == coldMemory {
		count = v.countCold
	}
	found := outcomes{}
	for i := 0; i < len(field) && ctx.Err() == nil; i++ {
		c := field[i]
		rounds, err := count(h, c, queueFault)
		if errors.Is(err, vk.ErrUnsupported) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("%v by %s: %w", h, c.name, err)
		}
		found[c] = rounds
	}
	return found, nil
}

func (v venue) countWarm(h heat, c contender, queueFault error) ([]bench.Round, error) {
	trial, err := v.fileTrial(h, c, queueFault)
	if err != nil {
		return nil, err
	}
	rounds, err := bench.MeasureAlone(trial, warmRounds, filesInRound)
	if err == nil {
		err = trial.Verify()
	}
	return rounds, errors.Join(err, trial.Close())
}

// countCold counts from before the Uploader is made, so that no memory can be set aside unseen.
func (v venue) countCold(h heat, c contender, queueFault error) ([]bench.Round, error) {
	// It takes two collections to empty a sync.Pool.
	runtime.GC()
	runtime.GC()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	trial, err := v.fileTrial(h, c, queueFault)
	if err != nil {
		return nil, err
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
	return []bench.Round{round}, errors.Join(err, trial.Close())
}
