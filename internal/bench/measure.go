package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/vkhic/vkhic/internal/shared/clock"
)

const (
	// minRounds is the fewest that give a median a 95% confidence interval.
	minRounds    = 6
	wantedRounds = 12
	longestRound = 100 * time.Millisecond
)

// Trial is one case, set up and ready to be timed. An op is one texture.
type Trial interface {
	// Limits returns the fewest and the most ops that make a fair round.
	Limits() (least, most int)
	// Reset prepares for a round, off the clock.
	Reset() error
	// Run does n ops, and returns how long they took.
	Run(n int) (time.Duration, error)
	// Verify checks the texels that the last round moved.
	Verify() error
	Close() error
}

// Round is what one call of [Trial.Run] cost.
type Round struct {
	Ops                int
	Elapsed, CPU       time.Duration
	Allocs, AllocBytes uint64
}

// NsPerOp returns the round's time for one op.
func (r Round) NsPerOp() float64 { return float64(r.Elapsed) / float64(r.Ops) }

// Timing is the outcome of a trial: its rounds without the warm-up, or why they do not count.
type Timing struct {
	Rounds []Round
	Err    error
}

// Measure warms the trials up, runs them in turn for about the given time each, and verifies them. Taking turns spreads
// the machine's drift over all of them. A cancelled context ends it early, with the rounds so far.
func Measure(ctx context.Context, trials []Trial, each time.Duration, onProgress func(fraction float64)) []Timing {
	// The garbage of setting up is nobody's cost. Collecting before each round too would empty the library's pools.
	runtime.GC()
	runners := make([]runner, len(trials))
	for i, trial := range trials {
		runners[i] = runner{trial: trial, slice: min(each/wantedRounds, longestRound)}
		runners[i].warmUp(ctx)
	}
	start := clock.Now()
	total := float64(each) * float64(len(trials))
	for round := 0; ctx.Err() == nil; round++ {
		// The run ends only when it has had both its rounds and its time.
		fraction := min(float64(round)/minRounds, float64(clock.Now()-start)/total)
		if fraction >= 1 {
			break
		}
		onProgress(fraction)
		working := false
		for i := range runners {
			// Start from another trial each time, and go both ways, so that none always follows the same neighbour.
			place := i
			if round%2 == 1 {
				place = len(runners) - 1 - i
			}
			r := &runners[(round/2+place)%len(runners)]
			if r.Err != nil || ctx.Err() != nil {
				continue
			}
			var measured Round
			measured, r.Err = r.round()
			if r.Err == nil {
				r.Rounds = append(r.Rounds, measured)
				working = true
			}
		}
		if !working {
			break
		}
	}
	timings := make([]Timing, len(trials))
	for i, r := range runners {
		if r.Err == nil && len(r.Rounds) > 0 {
			if err := r.trial.Verify(); err != nil {
				r.Err = fmt.Errorf("verifying: %w", err)
			}
		}
		timings[i] = r.Timing
		if r.Err != nil {
			timings[i].Rounds = nil
		}
	}
	return timings
}

// MeasureAlone warms a trial up and runs it by itself, to count what it allocates. In turns, another trial's garbage
// would start collections, which empty the library's pools.
func MeasureAlone(trial Trial, rounds, opsInRound int) ([]Round, error) {
	runtime.GC()
	all := make([]Round, 1+rounds)
	for i := range all {
		r := runner{trial: trial, ops: opsInRound}
		var err error
		all[i], err = r.round()
		if err != nil {
			return nil, err
		}
	}
	return all[1:], nil
}

type runner struct {
	Timing
	trial Trial
	slice time.Duration // how long a round should take
	ops   int
}

// warmUp runs rounds that do not count, until their size stops growing. The first pays for page faults and the like,
// so it says little of the size unless it is long.
func (r *runner) warmUp(ctx context.Context) {
	r.ops, _ = r.trial.Limits()
	for first := true; r.Err == nil && ctx.Err() == nil; first = false {
		var round Round
		round, r.Err = r.round()
		if r.ops <= round.Ops && (!first || round.Elapsed > longestRound) {
			return
		}
	}
}

func (r *runner) round() (Round, error) {
	if err := r.trial.Reset(); err != nil {
		return Round{}, err
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	cpuBefore, errBefore := cpuTime()
	start := clock.Now()
	elapsed, err := r.trial.Run(r.ops)
	wall := clock.Now() - start
	cpuAfter, errAfter := cpuTime()
	runtime.ReadMemStats(&after)

	round := Round{
		Ops:        r.ops,
		Elapsed:    max(elapsed, 1),
		CPU:        cpuAfter - cpuBefore,
		Allocs:     after.Mallocs - before.Mallocs,
		AllocBytes: after.TotalAlloc - before.TotalAlloc,
	}
	// The next round is resized only if this one was far from its slice of time.
	scale := float64(r.slice) / float64(max(wall, 1))
	if scale > 1.5 || scale < 0.5 {
		const mostGrowth = 50
		least, most := r.trial.Limits()
		wanted := float64(r.ops) * min(scale, mostGrowth)
		wanted = min(wanted, float64(most))
		r.ops = max(least, int(wanted))
	}
	return round, errors.Join(err, errBefore, errAfter)
}

// Timed returns how long a call takes.
func Timed(call func() error) (time.Duration, error) {
	start := clock.Now()
	err := call()
	return clock.Now() - start, err
}
