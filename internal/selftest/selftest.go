// Package selftest shows whether a device's host and GPU agree on its textures. It is hicbench -verify with no file.
package selftest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/console"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// Options narrow a run.
type Options struct {
	StagedOnly bool
	Formats    []vk.Format // nil means all
	// Progress gets each case's name before that starts, so after a crash it ends with the one that was running.
	Progress io.Writer
}

type test struct {
	Options
	report  *Report
	up      *uploader.Uploader
	sampler *sampler // nil if the queue moves no texels
	random  *rand.Rand
}

// Run adds its findings to a report. An error means that it could not finish.
func Run(ctx context.Context, device *hic.Device, options Options, report *Report) (err error) {
	start := time.Now()
	defer func() { report.Seconds = time.Since(start).Round(100 * time.Millisecond).Seconds() }()
	report.Device = new(console.DeviceOf(device.Capabilities()))
	t := &test{Options: options, report: report, random: rand.New(rand.NewPCG(1, 2))}
	t.up, err = uploader.New(device, uploader.Options{DisableTiming: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, t.up.Close()) }()

	t.say("the queue")
	moves, err := t.queueMoves(ctx)
	if err != nil {
		return err
	}
	if moves {
		t.sampler, err = newSampler(ctx, device, t.up)
		if err != nil {
			return err
		}
		defer t.sampler.close()
	}
	formats := t.formatsOf(device)
	for i, format := range formats {
		t.say("\n%3d/%d %s:", i+1, len(formats), shortName(format))
		if err := t.runFormat(ctx, format, device.FormatSupport(format)); err != nil {
			t.say("\n")
			return err
		}
	}
	t.say("\n\n")
	return nil
}

func (t *test) say(format string, args ...any) {
	_, _ = fmt.Fprintf(t.Progress, format, args...) // the test can do without its progress
}

func (t *test) formatsOf(device *hic.Device) (sampled []vk.Format) {
	formats := t.Formats
	if formats == nil {
		formats = vk.Formats()
	}
	for _, format := range formats {
		if device.FormatSupport(format).Optimal&vk.FormatFeature2SampledImageBit != 0 {
			sampled = append(sampled, format)
		}
	}
	return sampled
}

// queueMoves makes the plainest of staged copies. If that goes wrong, the queue can judge nothing else.
func (t *test) queueMoves(ctx context.Context) (bool, error) {
	info := texture.Info{Format: vk.FormatR8G8B8A8Unorm, Width: 4, Height: 4, Levels: 1, Layers: 1}
	model, err := noise(t.random, info)
	if err != nil {
		return false, err
	}
	tex, err := t.up.Upload(ctx, model, uploader.TextureOptions{Path: uploader.Staged})
	if err != nil {
		return false, err
	}
	defer tex.Destroy()
	if decision := tex.Decision(); decision.Path != uploader.Staged {
		return false, fmt.Errorf("the self-test needs the staged path, but got %v", decision)
	}
	got, err := tex.Read(ctx, uploader.AccessOptions{Path: uploader.Staged})
	if err != nil {
		return false, err
	}
	moves := verify.Compare(model, got) == nil
	if !moves {
		t.report.add(Failure{
			Check:   "the queue",
			Problem: "it moves no texels, as over drm-shim, so the host path was compared only with itself",
		}, vk.FormatUndefined)
	}
	return moves, nil
}

func (t *test) runFormat(ctx context.Context, format vk.Format, support hic.FormatSupport) error {
	before := t.report.Counts.Cases
	for _, s := range shapes {
		info, possible := s.in(format)
		if !possible {
			continue
		}
		t.say(" %s", s.name)
		c := &trial{test: t, name: shortName(format) + " " + s.name, info: info}
		c.hostTransfer = support.Optimal&vk.FormatFeature2HostImageTransferBit != 0
		err := c.run(ctx)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if err != nil {
			return fmt.Errorf("in %s: %w", c.name, err)
		}
	}
	if t.report.Counts.Cases > before {
		t.report.Counts.Formats++
	}
	return nil
}

func shortName(format vk.Format) string { return console.ShortName(format.String(), "VK_FORMAT_") }
