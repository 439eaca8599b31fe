package main

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
)

func TestAtlas(t *testing.T) {
	want := image.NewGray(image.Rect(0, 0, width, 4*cell))
	for i, letter := range "abcdefghijklmnopq" {
		draw.Draw(want, image.Rect(0, 0, cell, cell).Add(image.Pt(i%8*cell, i/8*cell)), rasterise(letter),
			image.Point{}, draw.Src)
	}
	require.Contains(t, want.Pix, byte(255))
	for _, staged := range []bool{false, true} {
		device := vktest.OpenQueue(t, hic.OpenOptions{DisableHostImageCopy: staged})
		file := filepath.Join(t.TempDir(), "atlas.png")
		require.NoError(t, run(t.Context(), device, []string{"abca", "", "cdefg", "ghijaklmnopq"}, file))
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		got, err := png.Decode(bytes.NewReader(data))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}
