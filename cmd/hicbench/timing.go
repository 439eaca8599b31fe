package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/report"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/internal/shared/atomicfile"
	"github.com/vkhic/vkhic/uploader"
)

func runTiming(ctx context.Context, o *options, stdout, stderr io.Writer) error {
	var found *bench.Report
	var profile *uploader.Profile
	config := o.config
	var badFiles error
	err := errors.Join(o.checkOutputs(), o.checkFolders())
	if err == nil {
		badFiles = o.readOperands(ctx, &config)
	}
	hasWork := func() bool { return len(o.files) == 0 || len(config.Inputs)+len(config.LevelPaths) > 0 }
	if o.profile != "" && len(config.Workloads) > 0 {
		// A profile may prefer host uploads only where the cost of sampling is known too.
		config.Workloads = append(config.Workloads, bench.Sample)
	}
	if err == nil && hasWork() {
		err = withDevice(o, stderr, func(device *hic.Device) error {
			if err := checkPaths(device, config.Paths); err != nil {
				found = &bench.Report{Device: device.Capabilities()}
				return err
			}
			config.Inputs = slices.DeleteFunc(config.Inputs, func(input *bench.Input) bool {
				err := input.Transcode(ctx, device, o.transcode)
				badFiles = errors.Join(badFiles, err)
				return err != nil
			})
			if !hasWork() {
				return nil
			}
			if console.IsTerminal(stderr) {
				progress := report.NewProgress(stderr)
				defer progress.Clear()
				config.OnProgress = progress.Show
			}
			found = bench.Run(ctx, device, config)
			profile = uploader.NewProfile(device)
			return nil
		})
	}
	if profile == nil { // nothing was run
		if o.json {
			err = errors.Join(err, report.WriteJSON(stdout, found))
		}
		return errors.Join(badFiles, err, interrupted(ctx))
	}
	printErr := o.print(found, stdout, stderr)
	saveErr := o.save(found, profile)
	return errors.Join(badFiles, err, printErr, shortfall(found), saveErr)
}

// checkOutputs finds the likely mistakes before the run and not after it.
func (o *options) checkOutputs() error {
	taken := slices.Clone(o.files)
	for _, output := range []string{o.html, o.svg, o.profile} {
		if output == "" {
			continue
		}
		if folder, err := os.Stat(filepath.Dir(output)); err != nil || !folder.IsDir() {
			return fmt.Errorf("cannot write %s: there is no folder %s", output, filepath.Dir(output))
		}
		if existing, err := os.Stat(output); err == nil && existing.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", output)
		}
		if slices.ContainsFunc(taken, func(other string) bool { return sameFile(output, other) }) {
			return fmt.Errorf("cannot write %s: it is also an input, or another output", output)
		}
		taken = append(taken, output)
	}
	return nil
}

func sameFile(a, b string) bool {
	if filepath.Clean(a) == filepath.Clean(b) {
		return true // even if there is no such file yet
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (o *options) print(found *bench.Report, stdout, stderr io.Writer) error {
	switch {
	case o.json:
		return errors.Join(report.WriteJSON(stdout, found), report.WriteNotes(stderr, found))
	case o.benchfmt:
		return errors.Join(report.WriteBenchfmt(stdout, found), report.WriteNotes(stderr, found))
	case len(found.Results) == 0:
		return nil
	}
	return report.WriteTable(stdout, found, console.Colour(stdout))
}

// shortfall says why a run does not count as a success, or returns nil.
func shortfall(found *bench.Report) error {
	var problems []string
	if found.Interrupted {
		problems = append(problems, "interrupted")
	}
	problems = append(problems, report.Explain("failed", found.Failed)...)
	problems = append(problems, report.ExplainFiles("failed", found.FailedFiles)...)
	if len(problems) == 0 && len(found.Results) == 0 {
		problems = append([]string{"nothing could be measured"}, report.Explain("skipped", found.Skipped)...)
		problems = append(problems, report.ExplainFiles("skipped", found.SkippedFiles)...)
	}
	if len(problems) == 0 {
		return nil
	}
	return errors.New(strings.Join(problems, "; "))
}

func (o *options) save(found *bench.Report, profile *uploader.Profile) (err error) {
	if len(found.Results) == 0 {
		return nil
	}
	write := func(path string, render func(io.Writer, *bench.Report) error) error {
		if path == "" {
			return nil
		}
		var content bytes.Buffer
		if err := render(&content, found); err != nil {
			return err
		}
		return atomicfile.Write(path, content.Bytes())
	}
	switch {
	case o.profile == "":
	case found.Interrupted || len(found.Failed) > 0:
		err = fmt.Errorf("%s was not written, since the run is incomplete", o.profile)
	case found.Results[0].Workload == bench.Level: // which runs last
		err = fmt.Errorf("%s was not written, since only level was measured", o.profile)
	default:
		profile.Measurements = found.Measurements()
		err = profile.Save(o.profile)
	}
	htmlErr := write(o.html, report.WriteHTML)
	svgErr := write(o.svg, report.WriteSVG)
	return errors.Join(err, htmlErr, svgErr)
}
