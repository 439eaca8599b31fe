package samples_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/samples"
	"github.com/vkhic/vkhic/texture"
)

const folder = "../../../testdata"

func load(t *testing.T, path string) *texture.Source {
	source, err := texture.Load(path)
	require.NoError(t, err)
	source, err = source.Transcode(t.Context(), texture.TargetRGBA8)
	require.NoError(t, err)
	return source
}

func meanDistance(a, b []byte) (mean float64) {
	for i := range a {
		mean += math.Abs(float64(a[i])-float64(b[i])) / float64(len(a))
	}
	return mean
}

func TestTestdataIsCurrent(t *testing.T) {
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, files, len(samples.Testdata()))
	for _, sample := range samples.Testdata() {
		path, err := sample.Write(t.TempDir())
		require.NoError(t, err)
		fresh, kept := load(t, path), load(t, filepath.Join(folder, sample.Name))
		require.Equal(t, fresh.Info(), kept.Info(), "%s is stale: run make generate", sample.Name)
		assert.Less(t, meanDistance(fresh.Bytes(), kept.Bytes()), 0.5, "%s is stale: run make generate", sample.Name)
		if format, _ := kept.Info().Format.Info(); format.BlockSize == 4 {
			assert.Less(t, meanDistance(sample.Image(0, 0).Pix, kept.Bytes()), 3.0, "%s does not show what was painted",
				sample.Name)
		}
	}
}
