package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/uploader"
)

type timingJSON struct {
	Device  map[string]any
	Results []map[string]any
}

func TestOneCaseGivesOneResult(t *testing.T) {
	path := map[bool]string{true: "host", false: "staged"}[hasHost(t)]
	o := hicbench(t, "-json", "-workload", "update", "-path", path, "-size", "32", "-time", "5ms")
	require.Zero(t, o.status, o.stderr)
	report := decode[timingJSON](t, o)
	assert.NotEmpty(t, report.Device["name"])
	require.Len(t, report.Results, 1)
	r := report.Results[0]
	assert.Subset(t, r, map[string]any{
		"workload": "update", "path": path, "format": "VK_FORMAT_R8G8B8A8_UNORM", "width": 32., "height": 32.,
	})
	assert.InEpsilon(t, 4096e9/r["nsPerOp"].(float64), r["bytesPerSecond"], 1e-9)
	assert.Contains(t, r, "allocsPerOp")
	assert.Contains(t, r, "peakBytes")
}

func TestFilesAreTimedPastABadOne(t *testing.T) {
	host, file := hasHost(t), pictures(t)[0]
	o := hicbench(t, "-workload=update", "-time=1ms", "missing.png", file, file)
	o.requireOneMessage(t, exitFailure, "missing.png")
	assert.Equal(t, 1, strings.Count(o.stdout, "\n  "+file+", R8G8B8A8_SRGB"))
	assert.Regexp(t, `\n +staged +[\d.]+ .?s `, o.stdout)
	assert.Equal(t, host, strings.Contains(o.stdout, "\n    host "))
	assert.Contains(t, o.stdout, "Recommendation:")
}

// Over drm-shim it is the staged texels that are wrong.
func TestAWrongPathLosesOnlyItsOwnFigure(t *testing.T) {
	if vktest.HasQueue() {
		t.Skip("needs a queue that moves no texels: use scripts/with-driver turnip")
	}
	o := hicbench(t, "-json", "-workload=update,load,readback", "-path=host,staged", "-size=16", "-time=1ms")
	assert.Equal(t, exitFailure, o.status)
	assert.Regexp(t, `hicbench: failed update, load and readback by staged \(.*wrong texels`, o.stderr)
	results := decode[timingJSON](t, o).Results
	require.Len(t, results, 3)
	for _, r := range results {
		assert.Equal(t, "host", r["path"])
	}
}

func TestOutputFiles(t *testing.T) {
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	o := hicbench(t, "-benchfmt", "-workload=load,update", "-size=16", "-time=1ms", "-html", in("a.html"), "-svg",
		in("a.svg"), "-profile", in("a.json"))
	require.Zero(t, o.status, o.stderr)
	assert.Contains(t, o.stdout, "BenchmarkSample/", "a profile includes the cost of sampling")
	for name, start := range map[string]string{"a.html": "<!DOCTYPE html>", "a.svg": "<svg"} {
		data, err := os.ReadFile(in(name))
		require.NoError(t, err)
		assert.Regexp(t, "^"+start, string(data))
	}
	profile, err := uploader.LoadProfile(in("a.json"))
	require.NoError(t, err)
	require.NoError(t, profile.Check(device))
	if device.Capabilities().HostImageCopy {
		require.Len(t, profile.Measurements, 1)
		m := profile.Measurements[0]
		assert.Positive(t, min(m.Upload.HostNs, m.Update.StagedNs, m.Sample.HostNs))
	}
}

func TestOutputsAreCheckedBeforeTheRun(t *testing.T) {
	input := writeFile(t, "a.png", []byte("precious"))
	hicbench(t, "-html", input, input).requireOneMessage(t, exitFailure, "also an input")
	hicbench(t, "-html", input, "-svg", input).requireOneMessage(t, exitFailure, "another output")
	hicbench(t, "-svg", t.TempDir()).requireOneMessage(t, exitFailure, "it is a folder")
	hicbench(t, "-profile", filepath.Join(t.TempDir(), "none", "p.json")).requireOneMessage(t, exitFailure, "no folder")
}

func TestForcedHostWithoutIt(t *testing.T) {
	if hasHost(t) {
		t.Skip("the device has host image copy")
	}
	for _, args := range [][]string{
		{"-path=host"}, {"-path=memcpy,staged"}, {"-path=host", "-verify", "a.png", "b.png"},
	} {
		o := hicbench(t, args...)
		o.requireOneMessage(t, exitFailure, "needs host image copy")
		assert.Empty(t, o.stdout)
		assert.NotNil(t, decode[timingJSON](t, hicbench(t, append(args, "-json")...)).Device)
	}
}

func TestNothingToMeasure(t *testing.T) {
	hasHost(t)
	hicbench(t, "-workload=sample", "-format=r8_uint", "-size=8").requireOneMessage(t, exitFailure, "neither integer")
	o := hicbench(t, "-json", "-device=no such thing")
	o.requireOneMessage(t, exitFailure, "no such thing")
	assert.JSONEq(t, `{"device": null, "results": []}`, o.stdout)
}

func TestSenselessCasesAreSkippedWithAReason(t *testing.T) {
	hasHost(t)
	o := hicbench(t, "-workload=update,sample", "-path=classic", "-size=8", "-time=1ms")
	assert.Zero(t, o.status, o.stderr)
	assert.Contains(t, o.stdout, "Skipped sample by classic")
}

func TestAnInterruptedRunKeepsTheOldProfile(t *testing.T) {
	hasHost(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	profile := writeFile(t, "p.json", []byte("old"))
	o := hicbenchIn(ctx, t, "-json", "-profile", profile)
	o.requireOneMessage(t, exitFailure, "interrupted")
	assert.Empty(t, decode[timingJSON](t, o).Results)
	data, err := os.ReadFile(profile)
	require.NoError(t, err)
	assert.Equal(t, "old", string(data))
}
