package main

import (
	"bytes"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

func TestScreenshot(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shot.png")
	require.NoError(t, run(t.Context(), vktest.OpenQueue(t, hic.OpenOptions{}), file))
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	got, err := png.Decode(bytes.NewReader(data))
	require.NoError(t, err)
	require.Equal(t, image.Rect(0, 0, 320, 180), got.Bounds())
	require.True(t, bytes.Equal(bytes.Repeat([]byte{255, 153, 51, 255}, 320*180), got.(*image.RGBA).Pix),
		"the first pixel is %v", got.At(0, 0))
}
