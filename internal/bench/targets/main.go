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
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench/report"
	"github.com/vkhic/vkhic/internal/console"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop)
	each := flag.Duration("time", 2200*time.Millisecond, "measure each contender for about this long")
	profile := flag.String("cpuprofile", "",
		"write a CPU profile to this `file`; the tag contender tells its samples apart")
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
	// Listening for messages would enable VK_EXT_debug_utils. Each texture would then be named, which the C never does.
	device, err := hic.Open(hic.OpenOptions{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, device.Close()) }()

	if !console.IsTerminal(stderr) {
		stderr = io.Discard
	}
	folder, err := os.MkdirTemp("", "vkhic-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	v := venue{device: device, folder: folder}
	progress := report.NewProgress(stderr)
	all := heats(rows)
	rounds := map[heat]outcomes{}
	for i, h := range all {
		if err == nil && ctx.Err() == nil {
			rounds[h], err = v.raceAfresh(ctx, h, contenders(rows, h), each, func(fraction float64) {
				progress.Show((float64(i)+fraction)/float64(len(all)), h.String())
			})
		}
	}
	progress.Clear()
	return errors.Join(writeTable(stdout, device.Capabilities(), rows, rounds), err, ctx.Err())
}
