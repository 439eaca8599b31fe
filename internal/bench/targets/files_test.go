//go:build baseline

package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/bench/baseline"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// canRun reports whether the test's machine has what a contender needs for a heat.
func canRun(device *hic.Device, h heat, c contender) bool {
	hasASTC := device.FormatSupport(vk.FormatASTC4x4SRGBBlock).Optimal != 0
	switch {
	case h.workload == fileUpdate && !device.Capabilities().HostImageCopy:
		return false
	case c.build != "":
		return os.Getenv(string(c.build)) != "" && (h.workload != fileUpload || vktest.HasQueue())
	case h.file == astcFile && !hasASTC:
		return false
	case c.path == bench.Host, c.kind == baseline.PooledHost:
		return device.Capabilities().HostImageCopy
	case c.path == bench.Staged, c.path == bench.Auto, c.kind == baseline.PooledRing:
		return vktest.HasQueue()
	}
	return true
}

func TestEveryRowOfFilesIsMeasuredAndVerified(t *testing.T) {
	v := venue{device: vktest.Open(t, hic.OpenOptions{}), folder: t.TempDir()}
	rows := rowsFor("")
	for _, h := range heats(rows) {
		if h.workload != bench.Level && h.file == "" {
			continue
		}
		field := slices.DeleteFunc(contenders(rows, h), func(c contender) bool { return !canRun(v.device, h, c) })
		h.side = 24
		found, err := v.raceAfresh(t.Context(), h, field, time.Microsecond, func(float64) {})
		require.NoError(t, err, h)
		for _, c := range field {
			assert.NotEmpty(t, found[c], "%v by %s", h, c.name)
		}
	}
	left, err := os.ReadDir(v.folder)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAReleaseThatIsMissingIsNotMeasured(t *testing.T) {
	t.Setenv(string(release.build), "")
	_, err := startRunner(release.build, fileLoad, "a.png")
	assert.ErrorIs(t, err, vk.ErrUnsupported)
}

func TestARunnerSaysWhyItFailed(t *testing.T) {
	if os.Getenv(string(present.build)) == "" {
		t.Skip("scripts/bench -test builds the runner")
	}
	trial, err := startRunner(present.build, fileLoad, filepath.Join(t.TempDir(), "missing.png"))
	require.NoError(t, err)
	_, err = trial.Run(1)
	assert.ErrorContains(t, err, "missing.png")
	assert.NoError(t, trial.Close())
}

// At this size the C fills both halves of its ring, and more than one block of memory.
func TestTheCLoadsAWholeLevelAndRefusesADamagedOne(t *testing.T) {
	device := vktest.OpenHost(t)
	h := heat{workload: bench.Level, side: 1024}
	files, err := writeFiles(t.TempDir(), h)
	require.NoError(t, err)
	require.Len(t, files, 59)
	var total int
	for _, content := range sponzaLike(h.side) {
		total += len(content)
	}
	assert.InDelta(t, 67e6, total, 1e6)

	v := venue{device: device, files: files}
	var trials []bench.Trial
	for _, c := range []contender{pooledHost, {kind: baseline.PooledRing, loaders: 1}} {
		if !canRun(device, h, c) {
			continue
		}
		trial, err := v.fileTrial(h, c, bench.CheckQueue(device))
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, trial.Close()) })
		assert.Error(t, trial.Verify(), "nothing is loaded yet")
		_, err = trial.Run(2)
		require.NoError(t, err)
		require.NoError(t, trial.Verify())
		trials = append(trials, trial)
	}
	require.NoError(t, os.Truncate(files[20].Path(), 1000))
	for _, trial := range trials {
		_, err = trial.Run(1)
		assert.ErrorIs(t, err, vk.ErrorFormatNotSupported)
	}
}

func TestALargePNGHoldsItsPicture(t *testing.T) {
	const side = 1030
	file, err := pngFile.encode(side)
	require.NoError(t, err)
	source, err := texture.Parse(file)
	require.NoError(t, err)
	assert.True(t, slices.Equal(photograph(side).Texels, source.Bytes()))
}
