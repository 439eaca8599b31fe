//go:build cgo && linux && !android

package main

import (
	"fmt"
	"image"
	"image/color"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/samples"
)

type sample = samples.Sample

func writeSamples(t *testing.T, all ...sample) (paths []string) {
	folder := t.TempDir()
	for _, s := range all {
		path, err := s.Write(folder)
		require.NoError(t, err)
		paths = append(paths, path)
	}
	return paths
}

// mark is a colour that only one quarter of one level and layer of one file has.
func mark(file, level, layer, quarter int) color.NRGBA {
	return color.NRGBA{R: uint8(31 + 18*file), G: uint8(41 + 50*quarter + 12*level), B: uint8(51 + 16*layer), A: 255}
}

// shapes is a texture of every kind, each painted with its own marks.
func shapes() []sample {
	all := []sample{
		{Name: "wide.png", Width: 32, Height: 16},
		{Name: "bc7.dds", Width: 32, Height: 32, Levels: 3},
		{Name: "tall.ktx2", Width: 16, Height: 32, Levels: 3},
		{Name: "bc7-unorm.dds", Width: 16, Height: 16, Levels: 2, Unorm: true},
		{Name: "up.ktx2", Width: 16, Height: 16, UpsideDown: true, Unorm: true},
		{Name: "1d.ktx2", Width: 16, Levels: 2},
		{Name: "1d-array.ktx2", Width: 16, Layers: 3},
		{Name: "array.ktx2", Width: 16, Height: 16, Layers: 4, Levels: 2},
		{Name: "3d.ktx2", Width: 16, Height: 16, Depth: 12, Levels: 2},
		{Name: "cube.ktx2", Width: 16, Height: 16, Cube: true, Levels: 2},
		{Name: "cube-array.ktx2", Width: 16, Height: 16, Cube: true, Layers: 2},
	}
	for i := range all {
		all[i].Paint = func(level, layer int, u, v float64) color.NRGBA {
			return mark(i, level, layer, int(2*u)+2*int(2*v))
		}
	}
	return all
}

// patch returns the bounds of the pixels that are within 1 of a colour, and how many they are.
func patch(shot image.Image, want color.NRGBA) (bounds image.Rectangle, count int) {
	rgba := shot.(*image.RGBA) // what an opaque PNG decodes to
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= 1 }
	for i := 0; i < len(rgba.Pix); i += 4 {
		if p := rgba.Pix[i : i+3]; near(p[0], want.R) && near(p[1], want.G) && near(p[2], want.B) {
			x, y := i%rgba.Stride/4, i/rgba.Stride
			bounds = bounds.Union(image.Rect(x, y, x+1, y+1))
			count++
		}
	}
	return bounds, count
}

// checkShapes finds each sample's quarters in a screenshot: solid, in order, and in proportion.
func checkShapes(t *testing.T, shot image.Image, files []sample, wantLevel, wantLayer int) {
	t.Helper()
	for i, s := range files {
		level := min(wantLevel, max(s.Levels, 1)-1)
		layer := min(wantLayer, s.Count(level)-1)
		quarters := []int{0, 1, 2, 3}
		if s.Height == 0 {
			quarters = []int{2, 3}
		}
		var boxes []image.Rectangle
		for _, quarter := range quarters {
			box, count := patch(shot, mark(i, level, layer, quarter))
			require.Greater(t, count, 100, "%s: quarter %d is missing", s.Name, quarter)
			assert.Equal(t, box.Dx()*box.Dy(), count, "%s: quarter %d is not solid", s.Name, quarter)
			boxes = append(boxes, box)
		}
		assert.Equal(t, image.Pt(boxes[0].Max.X, boxes[0].Min.Y), boxes[1].Min, "%s: left and right", s.Name)
		if s.Height > 0 {
			assert.Equal(t, image.Pt(boxes[0].Min.X, boxes[0].Max.Y), boxes[2].Min, "%s: top and bottom", s.Name)
			whole := boxes[0].Union(boxes[3])
			assert.InEpsilon(t, float64(s.Width)/float64(s.Height), float64(whole.Dx())/float64(whole.Dy()), 0.03,
				"%s: shape", s.Name)
		}
	}
}

func TestEveryShapeByEachPath(t *testing.T) {
	startDisplay(t)
	files := writeSamples(t, shapes()...)
	for _, path := range []string{"host", "staged"} {
		t.Run(path, func(t *testing.T) {
			shot, messages := startViewer(t,
				append([]string{"-frames", "5", "-size", "640x480", "-path", path}, files...)...).finish()
			assert.Empty(t, messages)
			assert.Equal(t, image.Pt(640, 480), shot.Bounds().Size())
			checkShapes(t, shot, shapes(), 0, 0)
		})
	}
}

func TestShowsTheTestdata(t *testing.T) {
	startDisplay(t)
	files, err := filepath.Glob("../../testdata/*")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	_, messages := startViewer(t, append([]string{"-frames", "1"}, files...)...).finish()
	assert.Empty(t, messages, "what the device lacks is decompressed")
}

func TestAlphaAndBadFiles(t *testing.T) {
	startDisplay(t)
	files := writeSamples(t,
		sample{Name: "glass.png", Width: 8, Height: 8, Paint: func(int, int, float64, float64) color.NRGBA {
			return color.NRGBA{R: 255, G: 0, B: 0, A: 128}
		}}, shapes()[1])
	require.NoError(t, os.Truncate(files[1], 200))
	files = append(files, filepath.Join(t.TempDir(), "missing\x1b.png"))

	shot, messages := startViewer(t, append([]string{"-frames", "1", "-size", "600x260"}, files...)...).finish()
	require.Len(t, messages, 2)
	assert.Regexp(t, `cannot show ".*bc7.dds": .*truncated`, messages[0]+messages[1])
	assert.Regexp(t, `cannot show ".*missing\\x1b.png": .*no such file`, messages[0]+messages[1])
	cards, _ := patch(shot, cardColour)
	assert.Greater(t, cards.Dx(), 3*cards.Dy()/2, "two cards side by side")
	// Half of red over greys of 0.05 and 0.1, mixed as light and then encoded.
	for _, mixed := range []color.NRGBA{{R: 192, G: 44, B: 44, A: 255}, {R: 196, G: 63, B: 63, A: 255}} {
		_, count := patch(shot, mixed)
		assert.Greater(t, count, 10000, "%v", mixed)
	}
}

func TestKeysResizingAndMinimising(t *testing.T) {
	needProgram(t, "xdotool")
	hostImageCopy := startDisplay(t)
	all := shapes()
	viewer := startViewer(t, append([]string{"-size", "400x300"}, writeSamples(t, all...)...)...)
	window := viewer.awaitTitle(`path auto: .* 0 loading . level 0, layer 0 . [0-9.]+ ms`)
	keys := func(names ...string) {
		xdotool(t, append([]string{"windowfocus", "--sync", window, "key"}, names...)...)
	}
	allStaged := fmt.Sprintf("0 host, %d staged, 0 loading", len(all))
	allHost := allStaged
	if hostImageCopy {
		allHost = fmt.Sprintf("%d host, 0 staged, 0 loading", len(all))
	}

	keys("s")
	viewer.awaitTitle("path staged: " + allStaged)
	keys("h", "s", "a", "s", "h") // each overtakes the load before it
	for _, size := range [][2]string{{"900", "200"}, {"1", "1"}, {"31", "700"}, {"333", "222"}} {
		xdotool(t, "windowsize", "--sync", window, size[0], size[1], "sleep", "0.1")
	}
	viewer.awaitTitle("path host: " + allHost)

	keys("s")
	xdotool(t, "windowunmap", "--sync", window)
	viewer.awaitTitle("path staged: " + allStaged + ".*paused")
	xdotool(t, "windowsize", "--sync", window, "700", "500", "windowmap", "--sync", window)

	keys("Up", "Left", "Down", "Down", "Down", "Up")
	keys("Right", "Right", "Right", "Right", "Right", "Right", "Right", "Right", "Left")
	viewer.awaitTitle("level 1, layer 7 . [0-9.]+ ms")
	keys("Escape")
	shot, messages := viewer.finish()
	assert.Empty(t, messages)
	assert.Equal(t, image.Pt(700, 500), shot.Bounds().Size())
	checkShapes(t, shot, all, 1, 7)
}
