package bench

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const rgba8 = vk.FormatR8G8B8A8Unorm

func TestEveryCase(t *testing.T) {
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	progress := 0.
	report := Run(t.Context(), device,
		Config{Sizes: []int{20}, Time: 1, Workers: 3, OnProgress: func(fraction float64, _ string) {
			assert.GreaterOrEqual(t, fraction, progress)
			progress = fraction
		}})
	require.Empty(t, report.Failed)
	assert.InDelta(t, 0.95, progress, 0.05)
	if device.Capabilities().HostImageCopy {
		assert.Len(t, report.Results, 27)
	} else {
		assert.Len(t, report.Results, 17)
		assert.Len(t, report.Skipped, 10)
	}
	for _, r := range report.Results {
		name := fmt.Sprint(r.Workload, " ", r.Path)
		assert.True(t, r.Time.Sound(), name)
		assert.Greater(t, r.Time.Median, 1., name)
		assert.EqualValues(t, 1600, r.Bytes, name)
		assert.Equal(t, r.Path == Auto, r.Taken == Host || r.Taken == Staged, name)
		if r.Workload == Frame {
			assert.GreaterOrEqual(t, r.FrameTailNs, r.Time.Median, name)
		}
		switch {
		case r.Workload == Sample, r.Path == Host, r.Path == Memcpy:
			assert.Less(t, r.PeakBytes, int64(1<<20), name)
		case r.Path == Staged:
			assert.Greater(t, r.PeakBytes, int64(1<<20), name)
		case r.Path == Classic:
			assert.GreaterOrEqual(t, r.PeakBytes, r.Bytes, name)
		}
	}
}

func TestCacheLoadsBothForms(t *testing.T) {
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	report := Run(t.Context(), device, Config{Workloads: []Workload{Cache}, Sizes: []int{20}, Time: 1})
	require.Empty(t, report.Failed)
	var paths []Path
	for _, r := range report.Results {
		paths = append(paths, r.Path)
	}
	want := []Path{Host, Staged, Auto, Memcpy}
	if !device.Capabilities().HostImageCopy {
		want = []Path{Staged, Auto}
	}
	assert.Equal(t, want, paths)
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestOtherShapesAndFormats(t *testing.T) {
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	for _, c := range []struct {
		info            texture.Info
		classic, sample bool
	}{
		{texture.Info{Format: vk.FormatR8G8Unorm, Width: 13, Height: 5, Levels: 4}, true, true},
		{
			texture.Info{Format: vk.FormatR16G16B16A16Sfloat, Type: texture.TypeCube, Width: 4, Height: 4, Levels: 2},
			true,
			false,
		},
		{
			texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 3, Height: 3, Depth: 3, Levels: 2},
			true,
			false,
		},
		{texture.Info{Format: vk.FormatR8Uint, Type: texture.Type1D, Width: 9, Layers: 2}, true, false},
		{texture.Info{Format: vk.FormatR8G8B8SRGB, Width: 5, Height: 5}, false, true},
		{texture.Info{Format: vk.FormatD16Unorm, Width: 5, Height: 5}, false, false},
	} {
		t.Run(c.info.Format.String(), func(t *testing.T) {
			info, err := c.info.Normalize()
			require.NoError(t, err)
			report := Run(t.Context(), device, Config{
				Inputs: []*Input{{info: info}}, Workloads: []Workload{Update, Load, Readback, Sample}, Time: 1,
			})
			require.Empty(t, report.Failed)
			contests := report.Contests()
			assert.Equal(t, c.sample, len(contests) == 4)
			_, ok := contests[0].By(Classic)
			if c.classic || vktest.Driver() != "" {
				assert.Equal(t, c.classic, ok)
			}
		})
	}
}

func openTrial(t *testing.T, device *hic.Device, workload Workload, path Path) Trial {
	t.Helper()
	group := &Group{Device: device, Workload: workload, Input: Generated(rgba8, 16), Workers: 1}
	trial, err := group.NewTrial(t.Context(), path, Variant{})
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, trial.Close())
		assert.NoError(t, group.Close())
	})
	return trial
}

func runRound(t *testing.T, trial Trial, n int) {
	t.Helper()
	require.NoError(t, trial.Reset())
	_, err := trial.Run(n)
	require.NoError(t, err)
}

func TestVerificationFailsUntilTheWorkIsDone(t *testing.T) {
	vktest.NeedQueue(t)
	device := vktest.OpenHost(t)
	for _, workload := range []Workload{Update, Readback} {
		for _, path := range Paths {
			if Senseless(workload, path) == "" {
				trial := openTrial(t, device, workload, path)
				assert.ErrorContains(t, trial.Verify(), "wrong texels", "%s %s", workload, path)
				runRound(t, trial, 1)
				assert.NoError(t, trial.Verify(), "%s %s", workload, path)
			}
		}
	}
}

func TestWorkloadsMakeTheCallsThatTheyClaim(t *testing.T) {
	for _, c := range []struct {
		workload Workload
		path     Path
		command  string
		calls    int // for 64 textures
	}{
		{Load, Host, "vkAllocateMemory", 1},
		{Stream, Host, "vkAllocateMemory", 0},
		{Stream, Host, "vkQueueSubmit", 0},
		{Stream, Staged, "vkQueueSubmit", 64 / batchSize},
		{Stream, Staged, "vkCmdCopyBufferToImage", 64},
		{Update, Staged, "vkQueueSubmit", 64},
		{Stream, Classic, "vkQueueSubmit", 64},
		{Stream, Classic, "vkAllocateMemory", 128},
	} {
		t.Run(fmt.Sprint(c.workload, " ", c.path, " ", c.command), func(t *testing.T) {
			gpu := simgpu.Activate(t, simgpu.Passthrough())
			trial := openTrial(t, vktest.OpenHost(t), c.workload, c.path)
			runRound(t, trial, 64)
			before := gpu.Calls(c.command)
			runRound(t, trial, 64)
			assert.Equal(t, c.calls, gpu.Calls(c.command)-before)
		})
	}
}

func TestSimulatedGPUs(t *testing.T) {
	for _, profile := range simgpu.Profiles() {
		t.Run(profile.Name, func(t *testing.T) {
			simgpu.Activate(t, profile)
			config := Config{Workloads: []Workload{Update, Readback}, Sizes: []int{16}, Time: 1}
			switch profile.Name {
			case simgpu.NVIDIA().Name: // it uploads on a transfer queue
				config.Workloads = []Workload{Load, Stream, Frame}
			case simgpu.IntelWindows().Name: // its host images rest in another layout
				config.Workloads = append(config.Workloads, Sample)
			}
			report := Run(t.Context(), vktest.OpenQueue(t, hic.OpenOptions{}), config)
			assert.Empty(t, report.Failed)
			for _, contest := range report.Contests() {
				_, ok := contest.By(Staged)
				assert.True(t, ok, contest[0].Workload)
			}
			assert.Len(t, report.Contests(), len(config.Workloads))
		})
	}
}

// Validation and the simulated GPU fail the test if anything leaks, or is destroyed while in use.
func TestFailuresAreReportedAndLeakNothing(t *testing.T) {
	for _, command := range []string{
		"vkAllocateMemory", "vkCreateImageView", "vkCreateBuffer", "vkCreateFence", "vkQueueSubmit",
		"vkCreateGraphicsPipelines", "vkCreateQueryPool",
	} {
		t.Run(command, func(t *testing.T) {
			gpu := simgpu.Activate(t, simgpu.Passthrough())
			device := vktest.OpenQueue(t, hic.OpenOptions{})
			gpu.FailCommand(command, vk.ErrorOutOfDeviceMemory, 1<<20)
			report := Run(t.Context(), device, Config{
				Workloads: []Workload{Frame}, Paths: []Path{Staged, Classic}, Sizes: []int{8}, Time: 1,
			})
			assert.Empty(t, report.Results)
			require.Len(t, report.Failed, 2)
			assert.ErrorIs(t, report.Failed[0].Err, vk.ErrOutOfMemory)
		})
	}
}

func TestWhatCannotFitIsSkippedAtOnce(t *testing.T) {
	report := Run(t.Context(), vktest.OpenQueue(t, hic.OpenOptions{}), Config{
		Workloads: []Workload{Stream}, Sizes: []int{32768}, Formats: []vk.Format{vk.FormatR32G32B32A32Sfloat},
	})
	assert.Empty(t, report.Results)
	require.Len(t, report.Skipped, len(Paths))
	assert.ErrorContains(t, report.Skipped[0].Err, "524288 MiB")
}

func TestPathsThatDoNotFitTogetherRunApart(t *testing.T) {
	s := session{config: Config{Paths: []Path{Staged, Classic}, Time: 1}, report: new(Report), deviceBytes: 1500}
	s.runGroup(t.Context(),
		&Group{Device: vktest.OpenQueue(t, hic.OpenOptions{}), Workload: Update, Input: Generated(rgba8, 16)},
		func(float64) {})
	assert.Len(t, s.report.Results, 2)
	require.Len(t, s.report.Apart, 1)
	assert.Equal(t, Classic, s.report.Apart[0].Path)
}

func TestAnOverriddenPathIsNotReported(t *testing.T) {
	vktest.NeedQueue(t)
	device := vktest.OpenHost(t)
	t.Setenv("VKHIC_PATH", "staged")
	report := Run(t.Context(), device, Config{
		Workloads: []Workload{Update}, Paths: []Path{Host, Auto, Memcpy}, Sizes: []int{8}, Time: 1,
	})
	require.Len(t, report.Results, 1)
	assert.Equal(t, Staged, report.Results[0].Taken)
	require.Len(t, report.Skipped, 2)
	assert.ErrorContains(t, report.Skipped[0].Err, "VKHIC_PATH")
}

func TestInterruptionKeepsWhatWasMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	report := Run(ctx, vktest.OpenQueue(t, hic.OpenOptions{}), Config{
		Paths: []Path{Staged}, Sizes: []int{8}, Time: time.Hour,
		OnProgress: func(float64, string) {
			calls++
			if calls == 4 {
				cancel()
			}
		},
	})
	assert.True(t, report.Interrupted)
	assert.Empty(t, report.Failed)
	require.Len(t, report.Results, 1)
	assert.Len(t, report.Results[0].Rounds, 2)
}

func TestMeasurements(t *testing.T) {
	var report Report
	add := func(workload Workload, side int, hostNs, stagedNs float64) {
		for path, ns := range map[Path]float64{Host: hostNs, Staged: stagedNs} {
			report.Results = append(report.Results, Result{
				Case: Case{Workload: workload, Path: path, Subject: Subject{Info: Generated(rgba8, side).info}},
				Time: Estimate{Median: ns, Low: ns, High: ns, Rounds: 6},
			})
		}
	}
	add(Update, 8, 1, 2)
	add(Load, 8, 3, 4)
	add(Load, 16, 5, 6)
	add(Stream, 8, 7, 8)
	add(Stream, 32, 10, 9)
	add(Readback, 64, 1, 1)
	add(Sample, 8, 12, 11)
	add(Level, 128, 2, 1)
	of := func(hostNs, stagedNs float64) uploader.Comparison {
		return uploader.Comparison{HostNs: hostNs, StagedNs: stagedNs, Noise: leastNoise}
	}
	assert.Equal(t, []uploader.Measurement{
		{Format: rgba8, Width: 8, Height: 8, Update: of(1, 2), Upload: of(3, 4), Sample: of(12, 11)},
		{Format: rgba8, Width: 16, Height: 16}, // the host won, but its sampling is unknown
		{Format: rgba8, Width: 32, Height: 32, Upload: of(10, 9)},
	}, report.Measurements())
}
