package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// mostInterleavedBytes bounds the images of the paths that take turns, where the device's memory would allow more.
const mostInterleavedBytes = 4 << 30

// Run measures the cases of a configuration. A case that fails does not stop the others, unless it loses the device.
// When the context is cancelled, it returns what it has.
func Run(ctx context.Context, device *hic.Device, config Config) *Report {
	report := &Report{Device: device.Capabilities(), QueueFault: CheckQueue(device)}
	s := session{device: device, config: config, report: report}
	for _, heap := range s.report.Device.Memory.MemoryHeaps {
		if heap.Flags&vk.MemoryHeapDeviceLocalBit != 0 {
			s.deviceBytes = max(s.deviceBytes, heap.Size)
		}
	}
	var jobs []job
	for _, workload := range config.workloads() {
		if workload == Level {
			jobs = append(jobs, s.levelJobs()...)
		} else {
			jobs = append(jobs, s.groupJobs(workload)...)
		}
	}
	for i, j := range jobs {
		lost := slices.ContainsFunc(s.report.Failed, func(o Omission) bool {
			return errors.Is(o.Err, vk.ErrDeviceLost)
		})
		if lost || ctx.Err() != nil {
			break
		}
		j.run(ctx, func(fraction float64) {
			if config.OnProgress != nil {
				config.OnProgress((float64(i)+fraction)/float64(len(jobs)), j.name)
			}
		})
		jobs[i] = job{} // lets generated texels go
	}
	s.report.Interrupted = ctx.Err() != nil
	return s.report
}

// job is one workload on one subject, by all its paths.
type job struct {
	name string
	run  func(ctx context.Context, onProgress func(fraction float64))
}

func (s *session) groupJobs(workload Workload) []job {
	var jobs []job
	for _, input := range s.config.inputs(workload) {
		g := &Group{
			Device:     s.device,
			Workload:   workload,
			Input:      input,
			Workers:    s.config.Workers,
			QueueFault: s.report.QueueFault,
		}
		jobs = append(jobs, job{
			name: fmt.Sprintf("%s %s", workload, g.subject().Extent()),
			run:  func(ctx context.Context, onProgress func(float64)) { s.runGroup(ctx, g, onProgress) },
		})
	}
	return jobs
}

func (c *Config) inputs(workload Workload) []*Input {
	if len(c.Inputs) > 0 || len(c.LevelPaths) > 0 {
		return c.Inputs
	}
	formats := c.Formats
	sizes := slices.Sorted(slices.Values(c.Sizes))
	if len(formats) == 0 {
		formats = []vk.Format{vk.FormatR8G8B8A8Unorm}
	}
	if len(sizes) == 0 {
		sizes = workload.defaultSizes()
	}
	var inputs []*Input
	for _, format := range formats {
		for _, side := range sizes {
			inputs = append(inputs, Generated(format, side))
		}
	}
	return inputs
}

func (g *Group) subject() Subject { return Subject{File: g.Input.file, Info: g.Input.info} }

func (g *Group) caseOf(path Path) Case {
	return Case{Workload: g.Workload, Path: path, Subject: g.subject()}
}

type session struct {
	device      *hic.Device
	config      Config
	report      *Report
	deviceBytes uint64
}

func (s *session) omit(c Case, err error) {
	switch {
	case err == nil, errors.Is(err, context.Canceled):
	case errors.Is(err, vk.ErrUnsupported):
		s.report.Skipped = append(s.report.Skipped, Omission{Case: c, Err: err})
	default:
		s.fail(c, err)
	}
}

func (s *session) fail(c Case, err error) {
	if err != nil {
		s.report.Failed = append(s.report.Failed, Omission{Case: c, Err: err})
	}
}

func (s *session) omitPaths(workload Workload, subject Subject, err error) {
	for _, path := range s.paths(workload) {
		s.omit(Case{Workload: workload, Path: path, Subject: subject}, err)
	}
}

// paths returns those of a workload. A senseless one stays only if it was named, so that the report says why.
func (s *session) paths(workload Workload) []Path {
	return slices.DeleteFunc(chosen(Paths, s.config.Paths), func(p Path) bool {
		return len(s.config.Paths) == 0 && Senseless(workload, p) != ""
	})
}

func (s *session) timeForEach() time.Duration { return cmp.Or(s.config.Time, DefaultTime) }

func (s *session) runGroup(ctx context.Context, g *Group, onProgress func(float64)) {
	onProgress(0)
	together, err := s.trialsThatFit(g)
	if err != nil {
		s.omitPaths(g.Workload, g.subject(), err)
		return
	}
	s.inTurns(ctx, g.Workload, g.subject(), together, onProgress, func(paths []Path, onProgress func(float64)) {
		s.interleave(ctx, g, paths, onProgress)
	})
	s.fail(g.caseOf(s.paths(g.Workload)[0]), g.Close())
}

// inTurns measures a workload's paths, as many together as fit the device.
func (s *session) inTurns(
	ctx context.Context, workload Workload, subject Subject, together int, onProgress func(float64),
	measure func(paths []Path, onProgress func(float64)),
) {
	paths := s.paths(workload)
	for done := 0; done < len(paths) && ctx.Err() == nil; done += together {
		some := paths[done:min(done+together, len(paths))]
		if done > 0 {
			s.report.Apart = append(s.report.Apart, Case{Workload: workload, Path: some[0], Subject: subject})
		}
		measure(some, func(fraction float64) {
			onProgress((float64(done) + fraction*float64(len(some))) / float64(len(paths)))
		})
	}
}

// trialsThatFit returns how many of a group's trials can hold their images at once.
func (s *session) trialsThatFit(g *Group) (int, error) {
	size, err := g.Input.info.Size()
	if err != nil {
		return 0, fmt.Errorf("%w: %w", vk.ErrUnsupported, err)
	}
	return s.pathsThatFit(uint64(size) * uint64(g.TextureCount(size)))
}

// pathsThatFit returns how many paths can each hold images of so many bytes at once.
func (s *session) pathsThatFit(need uint64) (int, error) {
	if need > s.deviceBytes {
		return 0, fmt.Errorf("%w: its images take %d MiB, and the device has %d MiB",
			vk.ErrUnsupported, need>>20, s.deviceBytes>>20)
	}
	room := min(s.deviceBytes/4*3, mostInterleavedBytes)
	fitting := max(room/need, 1) // one path alone may use the whole device
	return int(min(fitting, uint64(len(Paths)))), nil
}

func (s *session) interleave(ctx context.Context, g *Group, paths []Path, onProgress func(float64)) {
	var trials []*trial
	var timed []Trial
	for _, path := range paths {
		if ctx.Err() != nil {
			break
		}
		t, err := g.newTrial(ctx, path, Variant{})
		if err != nil {
			s.omit(g.caseOf(path), err)
			continue
		}
		trials = append(trials, t)
		timed = append(timed, t)
	}
	for i, timing := range Measure(ctx, timed, s.timeForEach(), onProgress) {
		t := trials[i]
		c := g.caseOf(t.path)
		err := timing.Err
		if len(timing.Rounds) > 0 {
			var result Result
			result, err = t.result(c, timing.Rounds)
			if err == nil {
				s.report.Results = append(s.report.Results, result)
			}
		}
		s.fail(c, cmp.Or(err, t.Close()))
	}
}
