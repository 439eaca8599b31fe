package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// mostInterleavedBytes bounds the images of the paths that take turns, where the device's memory would allow more.
const mostInterleavedBytes = 4 << 30

// Run measures the cases of a configuration. A case that fails does not stop the others, unless it loses the device.
// When the context is cancelled, it returns what it has.
func Run(ctx context.Context, device *hic.Device, config Config) *Report {
	s := session{config: config, report: &Report{Device: device.Capabilities(), QueueFault: CheckQueue(device)}}
	for _, heap := range s.report.Device.Memory.MemoryHeaps {
		if heap.Flags&vk.MemoryHeapDeviceLocalBit != 0 {
			s.deviceBytes = max(s.deviceBytes, heap.Size)
		}
	}
	var groups []Group
	for _, workload := range chosen(Workloads, config.Workloads) {
		for _, input := range config.inputs(workload) {
			groups = append(groups, Group{Device: device, Workload: workload, Input: input, Workers: config.Workers, QueueFault: s.report.QueueFault})
		}
	}
	for i := range groups {
		lost := slices.ContainsFunc(s.report.Failed, func(o Omission) bool { return errors.Is(o.Err, vk.ErrDeviceLost) })
		if lost || ctx.Err() != nil {
			break
		}
		g := &groups[i]
		s.runGroup(ctx, g, func(fraction float64) {
			if config.OnProgress != nil {
				config.OnProgress((float64(i)+fraction)/float64(len(groups)), fmt.Sprintf("%s %s", g.Workload, g.caseOf("").Extent()))
			}
		})
		*g = Group{} // lets generated texels go
	}
	s.report.Interrupted = ctx.Err() != nil
	return s.report
}

func (c *Config) inputs(workload Workload) []*Input {
	if len(c.Inputs) > 0 {
		return c.Inputs
	}
	formats, sizes := c.Formats, slices.Sorted(slices.Values(c.Sizes))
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

func (g *Group) caseOf(path Path) Case {
	return Case{g.Workload, path, Subject{g.Input.file, g.Input.info}}
}

type session struct {
	config      Config
	report      *Report
	deviceBytes uint64
}

func (s *session) omit(c Case, err error) {
	switch {
	case err == nil, errors.Is(err, context.Canceled):
	case errors.Is(err, vk.ErrUnsupported):
		s.report.Skipped = append(s.report.Skipped, Omission{c, err})
	default:
		s.fail(c, err)
	}
}

func (s *session) fail(c Case, err error) {
	if err != nil {
		s.report.Failed = append(s.report.Failed, Omission{c, err})
	}
}

func (s *session) runGroup(ctx context.Context, g *Group, onProgress func(float64)) {
	onProgress(0)
	paths := slices.DeleteFunc(chosen(Paths, s.config.Paths), func(p Path) bool {
		return len(s.config.Paths) == 0 && Senseless(g.Workload, p) != ""
	})
	together, err := s.trialsThatFit(g)
	if err != nil {
		for _, path := range paths {
			s.omit(g.caseOf(path), err)
		}
		return
	}
	for done := 0; done < len(paths) && ctx.Err() == nil; done += together {
		some := paths[done:min(done+together, len(paths))]
		if done > 0 {
			s.report.Apart = append(s.report.Apart, g.caseOf(some[0]))
		}
		s.interleave(ctx, g, some, func(fraction float64) {
			onProgress((float64(done) + fraction*float64(len(some))) / float64(len(paths)))
		})
	}
	s.fail(g.caseOf(paths[0]), g.Close())
}

// trialsThatFit returns how many of a group's trials can hold their images at once.
func (s *session) trialsThatFit(g *Group) (int, error) {
	size, err := g.Input.info.Size()
	if err != nil {
		return 0, fmt.Errorf("%w: %w", vk.ErrUnsupported, err)
	}
	need := uint64(size) * uint64(g.TextureCount(size))
	if need > s.deviceBytes {
		return 0, fmt.Errorf("%w: its images take %d MiB, and the device has %d MiB", vk.ErrUnsupported, need>>20, s.deviceBytes>>20)
	}
	return int(min(max(min(s.deviceBytes/4*3, mostInterleavedBytes)/need, 1), uint64(len(Paths)))), nil
}

func (s *session) interleave(ctx context.Context, g *Group, paths []Path, onProgress func(float64)) {
	var trials []*trial
	var timed []Trial
	for _, path := range paths {
		if ctx.Err() != nil {
			break
		}
		if t, err := g.newTrial(ctx, path, Variant{}); err != nil {
			s.omit(g.caseOf(path), err)
		} else {
			trials, timed = append(trials, t), append(timed, t)
		}
	}
	for i, timing := range Measure(ctx, timed, cmp.Or(s.config.Time, DefaultTime), onProgress) {
		t, c, err := trials[i], g.caseOf(trials[i].path), timing.Err
		if len(timing.Rounds) > 0 {
			var result Result
			if result, err = t.result(c, timing.Rounds); err == nil {
				s.report.Results = append(s.report.Results, result)
			}
		}
		s.fail(c, cmp.Or(err, t.Close()))
	}
}
