package texture_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// record is what another program worked out about a file from another tool.
type record struct {
	File, Swizzle, Orientation, Note            string
	Width, Height, Depth, Levels, Layers, Faces int
	Dimension                                   int
	Format                                      string `json:"vk_format"`
	UploadAs                                    string `json:"upload_as"`
	KTXSwizzle                                  string `json:"ktx_swizzle"`
	Hash                                        string `json:"payload_sha256"`
	Array                                       bool   `json:"is_array"`
	GenerateMips                                bool   `json:"generate_mips"`
}

func TestManifest(t *testing.T) {
	folder := os.Getenv("VKHIC_TEXTURES")
	if folder == "" {
		t.Skip("VKHIC_TEXTURES does not name a folder of texture files with a manifest.json")
	}
	text, err := os.ReadFile(filepath.Join(folder, "manifest.json"))
	require.NoError(t, err)
	var records []record
	require.NoError(t, json.Unmarshal(text, &records))
	require.NotEmpty(t, records)

	basis := 0
	for _, r := range records {
		t.Run(r.File, func(t *testing.T) {
			src, err := texture.Load(filepath.Join(folder, r.File))
			if r.Format == "" && r.UploadAs == "" {
				basis++
				require.NoError(t, err)
				assert.Contains(t, r.Note, "Basis "+src.Info().Basis+":")
				return
			}
			require.NoError(t, err)
			r.check(t, src)
		})
	}
	t.Logf("%d records, of which %d are Basis", len(records), basis)
}

func (r record) check(t *testing.T, src *texture.Source) {
	got := src.Info()
	assert.Equal(t, cmp.Or(r.Format, r.UploadAs), got.Format.String())
	want := texture.Info{
		Format: got.Format,
		Type:   [...]texture.Type{1: texture.Type1D, 2: texture.Type2D, 3: texture.Type3D}[r.Dimension],
		Width:  r.Width, Height: r.Height, Depth: r.Depth, Levels: r.Levels, Layers: r.Layers * r.Faces,
		Array: r.Array, GenerateMips: r.GenerateMips, Swizzle: swizzle(cmp.Or(r.Swizzle, r.KTXSwizzle)),
		Premultiplied: strings.Contains(r.Note, "premultiplied"), Orientation: got.Orientation,
	}
	if r.Faces == 6 {
		want.Type = texture.TypeCube
	}
	assert.Equal(t, want, got)
	letters := strings.NewReplacer("S=", "", ",T=", "", ",R=", "").Replace(r.Orientation)
	assert.Equal(t, letters+"rdi"[len(letters):], got.Orientation.String())

	hash := sha256.New()
	_, err := src.WriteTo(hash)
	require.NoError(t, err)
	assert.Equal(t, r.Hash, hex.EncodeToString(hash.Sum(nil)))
	requireCoherent(t, src)
}

// sharedFolder returns a folder that lies beside VKHIC_TEXTURES, and reads its manifest.
func sharedFolder[T any](t testing.TB, name string) (folder string, records []T) {
	folder = filepath.Join(os.Getenv("VKHIC_TEXTURES"), "..", name)
	text, err := os.ReadFile(filepath.Join(folder, "manifest.json"))
	if os.Getenv("VKHIC_TEXTURES") == "" || errors.Is(err, fs.ErrNotExist) {
		t.Skipf("no folder %q with a manifest.json lies beside VKHIC_TEXTURES", name)
	}
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &records))
	require.NotEmpty(t, records)
	return folder, records
}

func TestManifestOfPictures(t *testing.T) {
	folder, records := sharedFolder[struct {
		File, RGBA string
		Tolerance  float64
	}](t, "pictures")
	for _, r := range records {
		src, err := texture.Load(filepath.Join(folder, r.File))
		if strings.HasPrefix(r.File, "arithmetic") {
			require.ErrorContains(t, err, "arithmetic coding")
			continue
		}
		require.NoError(t, err)
		if r.RGBA != "" {
			want, err := os.ReadFile(filepath.Join(folder, r.RGBA))
			require.NoError(t, err)
			assert.InDeltaSlice(t, want, src.Bytes(), r.Tolerance, r.File)
		} else if r.File == "sun.hdr" {
			for n, texel := range plainOf(t, src, 0, 0).texels {
				assert.InEpsilon(t, []float64{0.25, 1, 4, 256}[n], texel[1], 0.01)
			}
		}
	}
}

func TestManifestOfBasis(t *testing.T) {
	folder, records := sharedFolder[struct {
		File, Codec, Swizzle                 string
		Width, Height, Depth, Levels, Layers int
		SRGB, Video                          bool
		RGBA8                                string `json:"rgba32_sha256"`
		ETC1                                 string `json:"etc1_sha256"`
		ETC2                                 string `json:"etc2_sha256"`
		ASTC                                 string `json:"astc4x4_sha256"`
		BC7                                  string `json:"bc7_solid_zeroed_sha256"`
	}](t, "basis")
	hashes := 0
	for _, r := range records {
		src, err := texture.Load(filepath.Join(folder, r.File))
		if r.Video {
			require.ErrorIs(t, err, texture.ErrBasis)
			continue
		}
		require.NoError(t, err)
		info := src.Info()
		assert.Equal(t, []int{r.Width, r.Height, r.Depth, r.Levels, r.Layers},
			[]int{info.Width, info.Height, info.Depth, info.Levels, info.Layers}, r.File)
		assert.EqualValues(t, r.Codec, info.Basis)
		assert.Equal(t, swizzle(r.Swizzle), info.Swizzle, r.File)
		for format, want := range map[blockformat.Format]string{
			blockformat.RGBA8: r.RGBA8, blockformat.ETC1: r.ETC1, blockformat.ETC2: r.ETC2, blockformat.ASTC: r.ASTC,
			blockformat.BC7: r.BC7,
		} {
			if want == "" {
				continue
			}
			out, err := src.TranscodeTo(t.Context(), format)
			require.NoError(t, err)
			assert.Equal(t, r.SRGB, strings.Contains(out.Info().Format.String(), "SRGB"), r.File)
			data := out.Bytes()
			if format == blockformat.BC7 {
				// A block is solid just where ASTC has a void extent.
				astc, err := src.Transcode(t.Context(), texture.TargetASTC)
				require.NoError(t, err)
				for at := 0; at < len(data); at += 16 {
					if string(astc.Bytes()[at:at+2]) == "\xFC\xFD" {
						clear(data[at : at+16])
					}
				}
			}
			assert.True(t, want == fmt.Sprintf("%x", sha256.Sum256(data)), "%s as %v", r.File, out.Info().Format)
			hashes++
		}
	}
	t.Logf("%d hashes of %d files", hashes, len(records))
}
