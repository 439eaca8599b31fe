package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
)

func TestLevel(t *testing.T) {
	device := vktest.Open(t, hic.OpenOptions{})
	var file bytes.Buffer
	require.NoError(t, png.Encode(&file, image.NewNRGBA(image.Rect(0, 0, 64, 32))))
	assets := fstest.MapFS{"notes.txt": {}, "wall_normal.png": {Data: file.Bytes()}}
	for i := range 11 {
		assets[fmt.Sprintf("props/%d.PNG", i)] = &fstest.MapFile{Data: file.Bytes()}
	}
	var out strings.Builder
	require.NoError(t, run(t.Context(), device, assets, &out))
	assert.Equal(t, 12, strings.Count(out.String(), "64x32, 7 levels"))
	assert.Contains(t, out.String(), "loaded 12 of 12 textures")

	assets["cut.png"] = &fstest.MapFile{Data: file.Bytes()[:40]}
	require.ErrorIs(t, run(t.Context(), device, assets, &out), texture.ErrMalformed)
	assert.Contains(t, out.String(), "loaded 12 of 13 textures")

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, run(cancelled, device, assets, &out), context.Canceled)
	assert.Contains(t, out.String(), "loaded 0 of 13 textures")
}

func TestLevelLoadsTheTestdata(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), vktest.Open(t, hic.OpenOptions{}), os.DirFS("../../testdata"), &out))
	assert.Contains(t, out.String(), "loaded 9 of 9 textures")
	assert.Contains(t, out.String(), "ripples.astc")
}
