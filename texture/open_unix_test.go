//go:build unix

package texture_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
)

func TestOpenLoadsAPipeAtOnce(t *testing.T) {
	in := sample("2D", rgba8)
	path := filepath.Join(t.TempDir(), "pipe")
	require.NoError(t, syscall.Mkfifo(path, 0o600))
	go func() { assert.NoError(t, os.WriteFile(path, rgba8Writers["DDS"](in), 0)) }()
	src, err := texture.Open(path)
	require.NoError(t, err)
	assert.True(t, src.Loaded())
	assert.Equal(t, in.Texels, src.Bytes())
}

func TestAPipeInAFilesPlaceIsNotWaitedFor(t *testing.T) {
	path := written(t, rgba8Writers["DDS"](sample("2D", rgba8)))
	src, err := texture.Open(path)
	require.NoError(t, err)
	require.NoError(t, os.Remove(path))
	require.NoError(t, syscall.Mkfifo(path, 0o600))
	assert.ErrorIs(t, second(src.Load(t.Context())), texture.ErrMalformed)
}
