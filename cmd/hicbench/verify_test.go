package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"go/build"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// pictures lists the valid PNG and JPEG files that ship with Go.
func pictures(t *testing.T) (files []string) {
	t.Helper()
	for _, pattern := range []string{"png/testdata/pngsuite/*.png", "testdata/*.png", "testdata/*.jpeg"} {
		matches, err := filepath.Glob(filepath.Join(build.Default.GOROOT, "src", "image", pattern))
		require.NoError(t, err)
		files = append(files, matches...)
	}
	if len(files) == 0 && vktest.Driver() == "" {
		t.Skip("this Go installation has no test data")
	}
	return slices.DeleteFunc(files, func(file string) bool {
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		_, _, err = image.Decode(bytes.NewReader(data))
		return err != nil
	})
}

func writeFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, data, 0o666))
	return path
}

func TestVerifyGoPictures(t *testing.T) {
	paths := map[string]string{"auto": "staged", "staged": "staged"}
	if hasHost(t) {
		paths["host"], paths["auto"] = "host", "host"
		if vktest.Driver() == "" {
			delete(paths, "auto") // a GPU may have reasons to stage
		}
	}
	files := pictures(t)
	require.Greater(t, len(files), 50)
	for path, taken := range paths {
		o := hicbench(t, append([]string{"-verify", "-json", "-path", path}, files...)...)
		require.Zero(t, o.status, o.stderr)
		report := decode[verifyReport](t, o)
		require.Len(t, report.Files, len(files))
		for i, got := range report.Files {
			assert.Equal(t, files[i], got.File)
			assert.Equal(t, taken, got.Path, got.File)
			assert.Equal(t, "VK_FORMAT_R8G8B8A8_SRGB", got.Format)
			assert.NotEmpty(t, got.Reason)
		}
		t.Logf("%s: %d files went %s", path, len(files), taken)
	}
}

func TestVerifyGivesTheKnownTexels(t *testing.T) {
	hasHost(t)
	picture := image.NewNRGBA(image.Rect(0, 0, 3, 2))
	for i := range 6 {
		picture.SetNRGBA(i%3, i/3, color.NRGBA{R: uint8(i), G: uint8(40 * i), B: uint8(200 - i), A: 255})
	}
	for name, encode := range map[string]func(io.Writer, image.Image) error{
		"a.gif": func(w io.Writer, m image.Image) error {
			var colours color.Palette
			for i := range 6 {
				colours = append(colours, m.At(i%3, i/3))
			}
			indexed := &image.Paletted{Pix: []byte{0, 1, 2, 3, 4, 5}, Stride: 3, Rect: m.Bounds(), Palette: colours}
			return gif.Encode(w, indexed, nil)
		},
		"a.png": png.Encode, "a.bmp": bmp.Encode,
		"a.tiff": func(w io.Writer, m image.Image) error { return tiff.Encode(w, m, nil) },
	} {
		var data bytes.Buffer
		require.NoError(t, encode(&data, picture))
		file := writeFile(t, name, data.Bytes())
		o := hicbench(t, file, "-verify", "-json", "-path=staged")
		require.Zero(t, o.status, o.stderr)
		report := decode[struct {
			Device map[string]any
			Files  []map[string]any
		}](t, o)
		assert.NotEmpty(t, report.Device["name"])
		require.Len(t, report.Files, 1)
		assert.Equal(t, map[string]any{
			"file": file, "format": "VK_FORMAT_R8G8B8A8_SRGB", "width": 3., "height": 2., "depth": 1., "levels": 1.,
			"layers": 1.,
			"path":   "staged", "reason": report.Files[0]["reason"],
			"sha256": fmt.Sprintf("%x", sha256.Sum256(picture.Pix)),
		}, report.Files[0])
	}
}

func TestWebPIsRegistered(t *testing.T) {
	_, _, err := image.DecodeConfig(strings.NewReader("RIFF\x04\x00\x00\x00WEBPVP8L"))
	assert.NotErrorIs(t, err, image.ErrFormat)
}

// deviceTakes works out, without the uploader, whether a file has a format and shape that the device can sample.
func deviceTakes(device *hic.Device, info texture.Info, path string) bool {
	description := hic.ImageDescription{
		Type: vk.ImageType2D, Format: info.Format, Levels: uint32(info.Levels), Layers: uint32(info.Layers),
		Extent: vk.Extent3D{Width: uint32(info.Width), Height: uint32(info.Height), Depth: uint32(info.Depth)},
		Usage:  vk.ImageUsageSampledBit | vk.ImageUsageTransferSrcBit | vk.ImageUsageTransferDstBit,
	}
	switch info.Type {
	case texture.Type1D:
		description.Type = vk.ImageType1D
	case texture.Type3D:
		description.Type = vk.ImageType3D
	case texture.TypeCube:
		description.Flags = vk.ImageCreateCubeCompatibleBit
	}
	if path == "host" {
		description.Usage |= vk.ImageUsageHostTransferBit
	}
	_, err := device.ImageSupport(description)
	return err == nil && device.FormatSupport(info.Format).Optimal&vk.FormatFeature2SampledImageBit != 0
}

func TestVerifyManifest(t *testing.T) {
	folder := os.Getenv("VKHIC_TEXTURES")
	if folder == "" {
		t.Skip("VKHIC_TEXTURES does not name a folder of texture files with a manifest.json")
	}
	text, err := os.ReadFile(filepath.Join(folder, "manifest.json"))
	require.NoError(t, err)
	var records []struct {
		File                                        string
		Width, Height, Depth, Levels, Layers, Faces int
		Format                                      string `json:"vk_format"`
		UploadAs                                    string `json:"upload_as"`
		Hash                                        string `json:"payload_sha256"`
		Widened                                     string `json:"widened_sha256"`
	}
	require.NoError(t, json.Unmarshal(text, &records))
	var files []string
	for _, r := range records {
		files = append(files, filepath.Join(folder, r.File))
	}
	device := vktest.Open(t, hic.OpenOptions{})
	paths := []string(nil)
	if vktest.HasQueue() {
		paths = append(paths, "staged")
	}
	if device.Capabilities().HostImageCopy {
		paths = append(paths, "host")
	}
	for _, path := range paths {
		report := decode[verifyReport](t, hicbench(t, append([]string{"-verify", "-json", "-path", path}, files...)...))
		require.Len(t, report.Files, len(records))
		counts := map[string]int{}
		for i, got := range report.Files {
			want := records[i]
			stored := want.Format + want.UploadAs
			switch {
			case stored == "":
				counts["Basis"]++
				assert.Empty(t, got.Error, got.File)
				continue
			case strings.HasPrefix(vktest.Driver(), "anv") && want.Widened != "" && got.Error != "":
				// Intel offers three channels, and gets their host copies wrong.
				counts["refused"]++
				assert.Contains(t, got.Error, "fails its check", got.File)
				continue
			case got.Error != "":
				counts["unsupported"]++
				source, err := texture.Load(got.File)
				require.NoError(t, err)
				assert.False(t, deviceTakes(device, source.Info(), path), "%s: %s", got.File, got.Error)
				assert.Empty(t, want.Widened, "%s: %s", got.File, got.Error)
				assert.Contains(t, got.Error, stored, got.File)
				continue
			case got.Format != stored && want.Widened != "":
				counts["widened"]++
				want.Hash = want.Widened
			default:
				counts["exact"]++
			}
			assert.Equal(t, want.Hash, got.SHA256, got.File)
			assert.Equal(t, path, got.Path, got.File)
			assert.Equal(t, []int{want.Width, want.Height, want.Depth, want.Levels, want.Layers * want.Faces},
				[]int{got.Width, got.Height, got.Depth, got.Levels, got.Layers}, got.File)
		}
		assert.NotZero(t, counts["exact"])
		for _, kind := range slices.Sorted(maps.Keys(counts)) {
			t.Logf("%s: %d %s", path, counts[kind], kind)
		}
	}
}

func TestVerifyGoesOnAfterBadFiles(t *testing.T) {
	hasHost(t)
	good := pictures(t)[0]
	data, err := os.ReadFile(good)
	require.NoError(t, err)
	bad := []string{
		filepath.Join(t.TempDir(), "missing\x1b[31m.png"), t.TempDir(), "",
		writeFile(t, "empty.png", nil), writeFile(t, "half.png", data[:len(data)/2]),
		writeFile(t, "text.dds", []byte("hello")),
	}
	args := append(append([]string{"-verify"}, bad...), good)
	o := hicbench(t, append(args, "-json")...)
	o.requireOneMessage(t, exitFailure, "6 of 7 files failed")
	for i, got := range decode[verifyReport](t, o).Files {
		assert.Equal(t, i < len(bad), got.Error != "", "%+v", got)
		assert.Equal(t, i < len(bad), got.SHA256 == "", "%+v", got)
	}
	o = hicbench(t, args...)
	assert.Regexp(t, `^(FAIL  .+\n){6}ok    .+\n$`, o.stdout)
	assert.NotContains(t, o.stdout, "\x1b")
}

func TestVerifyWithoutADevice(t *testing.T) {
	hasHost(t)
	o := hicbench(t, "-verify", "-json", "-device", "no such thing", "a.png", "b.png")
	o.requireOneMessage(t, exitFailure, "no such thing")
	report := decode[verifyReport](t, o)
	assert.Nil(t, report.Device)
	require.Len(t, report.Files, 2)
	assert.Contains(t, report.Files[1].Error, "no such thing")
}

func TestVerifyInterrupted(t *testing.T) {
	hasHost(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	o := hicbenchIn(ctx, t, "-verify", "-json", pictures(t)[0])
	assert.Equal(t, exitFailure, o.status)
	assert.Contains(t, decode[verifyReport](t, o).Files[0].Error, "interrupted")
}

func TestVerifyReportsAnOverriddenPath(t *testing.T) {
	vktest.OpenHost(t)
	t.Setenv("VKHIC_PATH", "staged")
	o := hicbench(t, "-verify", "-json", "-path", "host", pictures(t)[0])
	assert.Equal(t, exitFailure, o.status)
	got := decode[verifyReport](t, o).Files[0]
	assert.Equal(t, "staged", got.Path)
	assert.Contains(t, got.Error, "VKHIC_PATH")
}

func TestTranscodeFlag(t *testing.T) {
	hasHost(t)
	data, texels := testfile.ETC1S{Endpoints: 9, Selectors: 9, History: 4}.Write(testfile.KTX2{SRGB: true},
		testfile.Texture{Width: 9, Height: 6, Levels: 2})
	file := writeFile(t, "basis.ktx2", data)
	verified := func(args ...string) verify.Result {
		return decode[verifyReport](t, hicbench(t, append(args, "-verify", "-json", file)...)).Files[0]
	}
	plain := verified("-transcode", "rgba8")
	assert.Equal(t, []string{"VK_FORMAT_R8G8B8A8_SRGB", fmt.Sprintf("%x", sha256.Sum256(texels)), ""},
		[]string{plain.Format, plain.SHA256, plain.Error})
	assert.Contains(t, verified().Format, "SRGB_BLOCK")
	assert.Contains(t, verified("-transcode", "astc").Error, "not transcoded to ASTC")

	timing := []string{"-workload=update", "-path=staged", "-time=1ms", "-json", file}
	assert.Contains(t, hicbench(t, timing...).stdout, "SRGB_BLOCK")
	assert.Contains(t, hicbench(t, append(timing, "-transcode=rgba8")...).stdout, "R8G8B8A8_SRGB")
	hicbench(t, append(timing, "-transcode=astc")...).requireOneMessage(t, exitFailure, "not transcoded to ASTC")
}
