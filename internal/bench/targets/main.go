//go:build baseline

// Targets prints the library's speed against plain C, beside the targets that it is held to. Run it with scripts/bench.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
	"github.com/vkhic/vkhic/internal/bench/report"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/vk"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop)
	each := flag.Duration("time", 2200*time.Millisecond, "measure each contender for about this long")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this `file`; the tag contender tells its samples apart")
	patterns, err := console.ParseFlags(flag.CommandLine, os.Args[1:])
	if err == nil {
		err = profiled(*profile, func() error { return run(ctx, patterns, *each, os.Stdout, os.Stderr) })
	}
	if err != nil {
		console.Fail(os.Stderr, "bench", err)
		os.Exit(1)
	}
}

func profiled(path string, work func() error) error {
	if path == "" {
		return work()
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	if err = pprof.StartCPUProfile(file); err == nil {
		err = work()
		pprof.StopCPUProfile()
	}
	return errors.Join(err, file.Close())
}

// pick returns the rows whose whole name, or its leading parts, one of the regular expressions matches.
func pick(rows []row, patterns []string) ([]row, error) {
	if len(patterns) == 0 {
		return rows, nil
	}
	pattern, err := regexp.Compile("^(" + strings.Join(patterns, "|") + ")(/|$)")
	if err != nil {
		return nil, err
	}
	var names []string
	rows = slices.DeleteFunc(rows, func(r row) bool {
		names = append(names, r.name())
		return !pattern.MatchString(r.name())
	})
	if len(rows) == 0 {
		return nil, fmt.Errorf("no row matches; the rows are %s", strings.Join(names, " "))
	}
	return rows, nil
}

func run(ctx context.Context, patterns []string, each time.Duration, stdout, stderr io.Writer) (err error) {
	rows, err := pick(rowsFor(os.Getenv("VKHIC_DRIVER")), patterns)
	if err != nil {
		return err
	}
	if each <= 0 {
		return errors.New("-time must be above zero")
	}
	device, err := hic.Open(hic.OpenOptions{OnMessage: console.Messages(stderr)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, device.Close()) }()

	if !console.IsTerminal(stderr) {
		stderr = io.Discard
	}
	progress, all, rounds := report.NewProgress(stderr), heats(rows), map[heat]outcomes{}
	for i, h := range all {
		if err == nil && ctx.Err() == nil {
			rounds[h], err = raceAfresh(ctx, device, h, contenders(rows, h), each, func(fraction float64) {
				progress.Show((float64(i)+fraction)/float64(len(all)), fmt.Sprint(h.workload, " ", h.side))
			})
		}
	}
	progress.Clear()
	return errors.Join(writeTable(stdout, device.Capabilities(), rows, rounds), err, ctx.Err())
}

// outcomes lack the contenders that the device cannot run.
type outcomes map[contender][]bench.Round

// raceAfresh pools the rounds of several races. Where an image fits the CPU's caches, the physical pages that it happens
// to get shift its time by several percent for as long as it lives, which no number of rounds would average out.
func raceAfresh(ctx context.Context, device *hic.Device, h heat, field []contender, each time.Duration, onProgress func(float64)) (outcomes, error) {
	races := 1
	if h.workload == bench.Update && h.side <= 1024 {
		races = 8
	}
	pooled := outcomes{}
	for i := range races {
		found, err := race(ctx, device, h, field, each/time.Duration(races), func(fraction float64) {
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

func race(ctx context.Context, device *hic.Device, h heat, field []contender, each time.Duration, onProgress func(float64)) (_ outcomes, err error) {
	group := bench.Group{Device: device, Workload: h.workload, Input: bench.Generated(vk.FormatR8G8B8A8Unorm, h.side)}
	group.QueueFault = bench.CheckQueue(device)
	var trials []bench.Trial
	var running []contender
	defer func() {
		for _, trial := range trials {
			err = errors.Join(err, trial.Close())
		}
	}()
	for _, c := range field {
		var trial bench.Trial
		switch {
		case h.workload == opaqueMips || h.workload == alphaMips:
			trial, err = mipChore(ctx, &group, h, c)
		case pictureFiles[h.workload] != nil:
			trial, err = decodingChore(h, c)
		case c.path != "":
			trial, err = group.NewTrial(ctx, c.path, c.variant)
		default:
			trial, err = baseline.New(&group, c.kind)
		}
		if err == nil {
			labels := pprof.WithLabels(ctx, pprof.Labels("contender", c.name))
			trials, running = append(trials, labelled{trial, labels}), append(running, c)
		} else if !errors.Is(err, vk.ErrUnsupported) {
			return nil, err
		}
	}
	found := outcomes{}
	for i, timing := range bench.Measure(ctx, trials, each, onProgress) {
		if timing.Err != nil {
			return nil, fmt.Errorf("%s %d by %s: %w", h.workload, h.side, running[i].name, timing.Err)
		}
		found[running[i]] = timing.Rounds
	}
	return found, nil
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

// pairedRatio is the median ratio of rounds from the same turn. A machine whose speed changes from second to second
// moves it far less than it moves a ratio of two medians.
func pairedRatio(rival, ours []bench.Round) float64 {
	ratios := make([]float64, min(len(rival), len(ours)))
	for i := range ratios {
		ratios[i] = rival[i].NsPerOp() / ours[i].NsPerOp()
	}
	slices.Sort(ratios)
	return (ratios[len(ratios)/2] + ratios[(len(ratios)-1)/2]) / 2
}

func writeTable(w io.Writer, device hic.Capabilities, rows []row, rounds map[heat]outcomes) error {
	var out strings.Builder
	fmt.Fprintf(&out, "%s, %d cores, RGBA8\n", console.Text(device.Name+", "+device.DriverName+" "+device.DriverInfo), runtime.GOMAXPROCS(0))
	if device.Type == vk.PhysicalDeviceTypeCPU {
		out.WriteString("This device is a CPU driver.\n")
	}
	if len(device.Layers) > 0 {
		fmt.Fprintf(&out, "Active layers distort these figures: %s\n", console.Text(strings.Join(device.Layers, ", ")))
	}
	out.WriteString("\nrow\tvkhic\tallocs\tagainst\t\tratio\ttarget\tresult\n")
	figure := func(e bench.Estimate) string {
		return fmt.Sprintf("%s ±%.0f%%", report.Duration(e.Median), 100*e.Spread())
	}
	met, measured := 0, 0
	for _, r := range rows {
		found := rounds[r.heat]
		ours := bench.Summarize(found[r.ours])
		var rival bench.Estimate
		var rivalName string
		var rivalRounds []bench.Round
		for _, c := range r.rivals {
			if e := bench.Summarize(found[c]); e.Sound() && (!rival.Sound() || e.Median < rival.Median) {
				rival, rivalName, rivalRounds = e, c.name, found[c]
			}
		}
		if !ours.Sound() || !rival.Sound() {
			fmt.Fprintf(&out, "%s\t\t\t\t\t\t%s\tnot measured\n", r.name(), r.target())
			continue
		}
		allocs, ratio, result := bench.AllocsPerOp(found[r.ours]), pairedRatio(rivalRounds, found[r.ours]), ""
		digits := 2
		if ratio < 0.1 {
			digits = 3
		}
		if r.leastRatio > 0 {
			if measured, result = measured+1, "MISSED"; r.met(ratio, allocs) {
				met, result = met+1, "met"
			}
		}
		fmt.Fprintf(&out, "%s\t%s\t%d\t%s\t%s\t%.*fx\t%s\t%s\n", r.name(), figure(ours), allocs, rivalName, figure(rival), digits, ratio, r.target(), result)
	}
	fmt.Fprintf(&out, "\nMet %d of the %d targets measured. Times are medians for one texture, with their 95%% confidence.\nA ratio is the median over the turns.\n", met, measured)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, err := io.WriteString(table, out.String())
	return errors.Join(err, table.Flush())
}
