package bench

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// quickLevel measures the paths that move texels here, beside a small game.
func quickLevel(device *hic.Device, paths ...string) Config {
	config := Config{Workloads: []Workload{Level}, LevelPaths: paths, Time: 1, GameHeap: 1 << 20}
	if device.Capabilities().HostImageCopy {
		config.Paths = []Path{Host}
	}
	if vktest.HasQueue() {
		config.Paths = append(config.Paths, Staged, Auto, Classic)
	}
	return config
}

func putFile(t *testing.T, folder, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(folder, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

func photograph(side int) []byte { return testfile.Picture("png", testfile.Photograph(side, side)) }

// useTempDir returns the empty folder that temporary files then go to.
func useTempDir(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	t.Setenv("TMP", folder)
	return folder
}

func assertEmptyFolder(t *testing.T, folder string) {
	t.Helper()
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAGeneratedLevel(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	temporary := useTempDir(t)
	config := quickLevel(device)
	config.Sizes = []int{20}
	report := Run(t.Context(), device, config)
	require.Empty(t, report.Failed)
	require.Len(t, report.Results, len(config.Paths))
	for _, r := range report.Results {
		assert.Equal(t, LevelSummary{Files: mostGeneratedFiles, Bytes: mostGeneratedFiles * r.Bytes}, r.Level)
		assert.Equal(t, 5, r.Info.Levels)
		assert.Empty(t, r.File)
		assert.True(t, r.Time.Sound())
		assert.Zero(t, r.Rounds[0].Ops%mostGeneratedFiles, "an op is one texture")
		assert.Positive(t, r.Figures.Loading.Count)
		assert.Positive(t, r.Figures.Idle.Count)
		assert.Positive(t, r.PeakBytes)
		assert.Equal(t, r.Path == Auto, r.Taken != "")
		if r.Path == Classic {
			assert.Greater(t, r.Figures.GarbageBytes, r.Level.Bytes, "it reads each file into a new slice")
		}
	}
	assert.Empty(t, report.Measurements())
	assertEmptyFolder(t, temporary)
}

func TestGeneratedFilesHoldTheirTexels(t *testing.T) {
	for _, format := range []vk.Format{vk.FormatR8G8B8Unorm, vk.FormatBC1RGBAUnormBlock, vk.FormatASTC4x4UnormBlock} {
		info := withAllLevels(Generated(format, 21).info)
		files, err := writeLevel(t.Context(), t.TempDir(), info)
		require.NoError(t, err)
		want, err := (&Input{info: info}).Source()
		require.NoError(t, err)
		got, err := texture.Load(files[7].path)
		require.NoError(t, err)
		assert.Equal(t, want.Info(), got.Info())
		assert.Equal(t, append([]byte{7}, want.Bytes()[1:]...), got.Bytes())
	}
}

func TestALevelWithNoRoomForItsFilesIsSkipped(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	require.NoError(t, os.Remove(useTempDir(t)))
	report := Run(t.Context(), device, quickLevel(device))
	assert.Empty(t, report.Failed)
	require.NotEmpty(t, report.Skipped)
	assert.ErrorContains(t, report.Skipped[0].Err, "cannot be written")
}

func TestFormatsThatGeneratedFilesCannotHoldAreSkipped(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	config := quickLevel(device)
	config.Formats = []vk.Format{vk.FormatD24UnormS8Uint, vk.FormatG8B8R82Plane420Unorm}
	report := Run(t.Context(), device, config)
	assert.Empty(t, report.Failed)
	assert.Len(t, report.Skipped, 2*len(config.Paths))
}

func TestAnInterruptedLevelRemovesItsFiles(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	temporary := useTempDir(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	config := quickLevel(device)
	config.Sizes = []int{8}
	config.Time = time.Hour
	calls := 0
	config.OnProgress = func(float64, string) {
		calls++
		if calls == 4 {
			cancel()
		}
	}
	report := Run(ctx, device, config)
	assert.True(t, report.Interrupted)
	assert.Empty(t, report.Failed)
	require.NotEmpty(t, report.Results)
	assert.Zero(t, report.Results[0].Figures.Loading.Count)
	assertEmptyFolder(t, temporary)
}

func TestAFolderIsLoadedPastWhatIsNoTexture(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	folder := t.TempDir()
	small := putFile(t, folder, "small.png", photograph(8))
	putFile(t, folder, "props/large.png", photograph(32))
	// No driver takes an image of this many layers.
	layers := testfile.Texture{Format: vk.FormatR8Unorm, Width: 1, Height: 1, Layers: 16384, Levels: 1}
	unwanted := []string{
		putFile(t, folder, "cut.png", photograph(32)[:900]),
		putFile(t, folder, "layers.ktx2", testfile.KTX2{}.Write(layers.Flat())),
		putFile(t, folder, "notes.txt", []byte("not a texture")),
	}
	config := quickLevel(device, folder, small)
	report := Run(t.Context(), device, config)
	assert.Empty(t, report.Failed)
	assert.Empty(t, report.FailedFiles)
	require.Len(t, report.SkippedFiles, len(unwanted))
	for i, skipped := range report.SkippedFiles {
		assert.Equal(t, unwanted[i], skipped.File)
	}
	require.Len(t, report.Results, len(config.Paths))
	subject := report.Results[0].Subject
	assert.Equal(t, LevelSummary{Files: 2, Bytes: 4 * (8*8 + 32*32), Mixed: true}, subject.Level)
	assert.Equal(t, "32x32", subject.Extent())

	report = Run(t.Context(), device, quickLevel(device, append(unwanted, small)...))
	assert.Len(t, report.FailedFiles, 2, "named files have to be sound")
	assert.Len(t, report.SkippedFiles, 1)
	require.NotEmpty(t, report.Results)
	assert.Equal(t, small, report.Results[0].File)
}

func TestEveryKindOfFileInALevel(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	config := quickLevel(device, "../../testdata")
	config.Workers = 3
	report := Run(t.Context(), device, config)
	require.Empty(t, report.Failed)
	require.Len(t, report.Results, len(config.Paths))
	assert.GreaterOrEqual(t, report.Results[0].Level.Files, 7)
}

func TestALevelIsVerifiedAgainstItsFiles(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	folder := t.TempDir()
	for _, path := range quickLevel(device).Paths {
		file, err := OpenLevelFile(putFile(t, folder, "a.png", photograph(16)))
		require.NoError(t, err)
		assert.True(t, file.options.GenerateMips)
		file.image = withAllLevels(file.info)
		setup := LevelSetup{Device: device, Files: []LevelFile{file}, Path: path, QueueFault: CheckQueue(device)}
		trial, err := setup.NewTrial()
		require.NoError(t, err)
		assert.ErrorContains(t, trial.Verify(), "was not loaded", path)
		runRound(t, trial, 2)
		assert.NoError(t, trial.Verify(), path)
		putFile(t, folder, "a.png", testfile.Picture("png", testfile.Veiled(16, 16)))
		assert.ErrorContains(t, trial.Verify(), "wrong texels", path)
		require.NoError(t, trial.Close())
	}
}

func TestLevelRunsByDefaultUnlessTexturesAreChosen(t *testing.T) {
	inputs := []*Input{Generated(rgba8, 4)}
	for _, config := range []Config{{}, {Inputs: inputs, LevelPaths: []string{"assets"}}} {
		assert.Equal(t, Workloads, config.workloads())
	}
	for _, config := range []Config{{Inputs: inputs}, {Sizes: []int{4}}, {Formats: []vk.Format{rgba8}}} {
		assert.Equal(t, []Workload{Update, Load, Stream, Readback, Sample, Frame}, config.workloads())
	}
}
