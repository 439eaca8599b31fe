package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

type levelJSON struct {
	Results []struct {
		Workload, File string
		NsPerOp        float64
		Level          *struct {
			Files         int
			Ns            float64
			Loading, Idle struct{ SlowestFrameNs int64 }
		}
	}
	SkippedFiles []struct{ File, Reason string }
}

// workingPath returns the flag for one path that moves texels, over drm-shim too.
func workingPath(t *testing.T) string {
	t.Helper()
	if vktest.Open(t, hic.OpenOptions{}).Capabilities().HostImageCopy {
		return "-path=host"
	}
	return "-path=staged"
}

func smallPNG() []byte { return testfile.Picture("png", testfile.Photograph(16, 16)) }

func TestAFolderIsOneLevel(t *testing.T) {
	notes := writeFile(t, "notes.txt", []byte("not a texture"))
	folder := filepath.Dir(notes)
	for _, name := range []string{"a.png", "b.png"} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), smallPNG(), 0o600))
	}
	o := hicbench(t, "-json", "-time=1ms", workingPath(t), folder)
	require.Zero(t, o.status, o.stderr)
	assert.Contains(t, o.stderr, "Skipped "+notes)
	report := decode[levelJSON](t, o)
	require.Len(t, report.SkippedFiles, 1)
	assert.Equal(t, notes, report.SkippedFiles[0].File)
	require.Len(t, report.Results, 1)
	r := report.Results[0]
	assert.Equal(t, "level", r.Workload)
	require.NotNil(t, r.Level)
	assert.Equal(t, 2, r.Level.Files)
	assert.InEpsilon(t, 2*r.NsPerOp, r.Level.Ns, 1e-9)
	assert.Positive(t, r.Level.Loading.SlowestFrameNs)
	assert.Positive(t, r.Level.Idle.SlowestFrameNs)
}

func TestAFileAloneIsNotALevel(t *testing.T) {
	vktest.NeedQueue(t)
	file := writeFile(t, "a.png", smallPNG())
	o := hicbench(t, "-json", "-time=1ms", "-path=staged", file)
	require.Zero(t, o.status, o.stderr)
	results := decode[levelJSON](t, o).Results
	require.Len(t, results, 6)
	for _, r := range results {
		assert.Equal(t, file, r.File)
		assert.Nil(t, r.Level)
	}
}

func TestALevelIsTimedPastABadFile(t *testing.T) {
	file := writeFile(t, "a.png", smallPNG())
	o := hicbench(t, "-workload=level", "-time=1ms", workingPath(t), "missing.png", file)
	o.requireOneMessage(t, exitFailure, "missing.png")
	assert.Contains(t, o.stdout, "\n  "+file+", R8G8B8A8_SRGB 16x16\n")
	assert.Contains(t, o.stdout, "slowest frame")
}

func TestFoldersThatGiveNothingToMeasure(t *testing.T) {
	path := workingPath(t)
	folder := filepath.Dir(writeFile(t, "notes.txt", []byte("not a texture")))
	hicbench(t, path, folder).requireOneMessage(t, exitFailure, "nothing could be measured; skipped")
	hicbench(t, path, t.TempDir()).requireOneMessage(t, exitFailure, "nothing could be measured")
	hicbench(t, "-workload=level,update", folder).requireOneMessage(t, exitFailure, "only level takes")
	hicbench(t, "-workload=level", "-path=memcpy").requireOneMessage(t, exitUsage, "does not go with")

	profile := filepath.Join(t.TempDir(), "p.json")
	hicbench(t, "-profile", profile, folder).requireOneMessage(t, exitFailure, "only level takes")
	assert.NoFileExists(t, profile)
}
