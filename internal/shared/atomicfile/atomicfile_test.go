package atomicfile_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/shared/atomicfile"
)

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix file semantics")
	}
}

func TestReadersSeeOnlyWholeFiles(t *testing.T) {
	needUnix(t)
	folder := t.TempDir()
	path := filepath.Join(folder, "file")
	const size = 256 << 10
	require.NoError(t, atomicfile.Write(path, make([]byte, size)))
	var writers sync.WaitGroup
	for value := range byte(3) {
		writers.Go(func() {
			for range 5 {
				assert.NoError(t, atomicfile.Write(path, bytes.Repeat([]byte{value}, size)))
				data, err := os.ReadFile(path)
				if assert.NoError(t, err) && assert.NotEmpty(t, data) {
					assert.Equal(t, size, bytes.Count(data, data[:1]))
				}
			}
		})
	}
	writers.Wait()
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, entries, 1, "no temporary file is left")
}

func TestKeepsLinksAndPermissions(t *testing.T) {
	needUnix(t)
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.WriteFile(target, []byte("old"), 0o600))
	require.NoError(t, os.Symlink(target, link))
	require.NoError(t, atomicfile.Write(link, []byte("new")))
	data, err := os.ReadFile(target)
	require.NoError(t, err)
	require.Equal(t, "new", string(data))
	info, err := os.Stat(target)
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o600), info.Mode())
}

func TestErrorsNameThePath(t *testing.T) {
	folder := t.TempDir()
	missing := filepath.Join(folder, "missing", "file")
	err := atomicfile.Write(missing, nil)
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.ErrorContains(t, err, missing)
	require.ErrorContains(t, atomicfile.Write(folder, nil), folder)
	require.DirExists(t, folder)
}
