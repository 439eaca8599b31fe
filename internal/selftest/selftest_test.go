package selftest

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// few has one format of each sort that the test treats apart.
var few = []vk.Format{
	vk.FormatR8G8B8A8Unorm, vk.FormatR16Sint, vk.FormatR32G32Uint, vk.FormatBC1RGBAUnormBlock,
	vk.FormatASTC6x5UnormBlock, vk.FormatD32Sfloat, vk.FormatD32SfloatS8Uint, vk.FormatG8B8R82Plane420Unorm,
	vk.FormatR10X6UnormPack16, vk.FormatPVRTC14BPPUnormBlockIMG,
}

func run(t *testing.T, options Options) (report *Report, text string) {
	t.Helper()
	t.Setenv("VKHIC_PATH", "")
	options.Progress = io.Discard
	report = NewReport()
	require.NoError(t, Run(t.Context(), vktest.Open(t, hic.OpenOptions{}), options, report))
	var lines strings.Builder
	require.NoError(t, report.WriteText(&lines))
	return report, lines.String()
}

func TestTheDriverPasses(t *testing.T) {
	report, text := run(t, Options{Formats: few})
	c := report.Counts
	require.GreaterOrEqual(t, c.Cases, len(shapes)-1)
	require.Equal(t, report.Device.HostImageCopy, c.HostCases > 0)
	if !vktest.HasQueue() {
		require.Len(t, report.Failures, 1, text)
		require.Contains(t, text, "FAIL     the queue: it moves no texels")
		require.Positive(t, c.Passed)
		return
	}
	require.Empty(t, report.Failures, text)
	require.Positive(t, c.SampledCases)
	require.Len(t, strings.Split(text, "\n"), 6)
}

func TestSimulatedGPUsPass(t *testing.T) {
	withPVRTC := simgpu.Profile{Name: "PVRTC", PVRTC: true}
	for _, profile := range []simgpu.Profile{simgpu.NVIDIA(), simgpu.MoltenVK(), simgpu.Honeykrisp25(), withPVRTC} {
		t.Run(profile.Name, func(t *testing.T) {
			needSimulation(t, profile)
			report, text := run(t, Options{Formats: []vk.Format{few[0], few[3], vk.FormatPVRTC14BPPUnormBlockIMG}})
			require.Empty(t, report.Failures, text)
			require.Positive(t, report.Counts.HostCases)
			if profile.Faults != 0 { // its arrays are refused
				require.Positive(t, report.Counts.Declined)
			}
		})
	}
}

func needSimulation(t *testing.T, profile simgpu.Profile) *simgpu.GPU {
	if vktest.Driver() != "lavapipe25" {
		t.Skip("one driver beneath the simulations is enough")
	}
	return simgpu.Activate(t, profile)
}

func TestAHostThatAgreesOnlyWithItselfIsCaught(t *testing.T) {
	needSimulation(t, simgpu.Faulty(simgpu.HostAgreesOnlyWithItself))
	report, text := run(t, Options{Formats: few[:4]})
	require.Equal(t, report.Counts.Cases, report.Counts.HostCases, "the driver's check sees nothing")
	var checks []string
	for _, f := range report.Failures {
		checks = append(checks, f.Check)
		require.Equal(t, "VKHIC_PATH=staged", f.Avoid)
		require.Len(t, f.Formats, 4)
	}
	require.Equal(t, []string{"host write, staged read", "staged write, host read", "host write, shader read"}, checks)
	require.Contains(t, text, "avoid it with VKHIC_PATH=staged")

	report, text = run(t, Options{Formats: few[:4], StagedOnly: true})
	require.Empty(t, report.Failures, text)
}

// onWord does something once the progress has reached a word.
type onWord struct {
	strings.Builder
	word string
	do   func()
}

func (w *onWord) Write(text []byte) (int, error) {
	if string(text) == " "+w.word {
		w.do()
	}
	return w.Builder.Write(text)
}

func TestTheProgressEndsWithTheCaseThatWasRunning(t *testing.T) {
	gpu := needSimulation(t, simgpu.Passthrough())
	device, err := hic.Open(hic.OpenOptions{OnMessage: vktest.Messages(t)})
	require.NoError(t, err)
	defer func() { _ = device.Close() }() // it is lost
	progress := &onWord{word: "3D", do: func() { gpu.FailCommand("vkQueueSubmit", vk.ErrorDeviceLost, 1) }}
	err = Run(t.Context(), device, Options{Formats: few, Progress: progress}, NewReport())
	require.ErrorIs(t, err, vk.ErrDeviceLost)
	require.ErrorContains(t, err, "R8G8B8A8_UNORM 3D")
	require.Regexp(t, `R8G8B8A8_UNORM: 2D array cube cube-array 3D\n$`, progress.String())
}

func TestCancellingStopsAtOnce(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	report := NewReport()
	options := Options{Progress: &onWord{word: "cube", do: cancel}}
	require.EqualError(t, Run(ctx, vktest.OpenQueue(t, hic.OpenOptions{}), options, report), "interrupted")
	require.LessOrEqual(t, report.Counts.Cases, 3)
	require.Empty(t, report.Failures)
}

func TestEveryShapeFitsTheTarget(t *testing.T) {
	for _, format := range []vk.Format{vk.FormatR8Unorm, vk.FormatPVRTC14BPPUnormBlockIMG} {
		for _, s := range shapes {
			info, _ := s.in(format)
			require.LessOrEqual(t, countSamples(info), targetSide*targetSide, s.name)
		}
	}
}

func TestSamplesThatAreAllAlikeProveNothing(t *testing.T) {
	samples := bytes.Repeat([]byte("sixteen bytes..."), 5)
	require.Error(t, checkVariety(samples))
	samples[len(samples)-1]++
	require.NoError(t, checkVariety(samples))
}
