package picture_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/vp8l"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture/internal/picture"
)

// proveAndDecode returns the verdicts of the proof and of the decoder on a chunk.
func proveAndDecode(chunk string) (proof, decoder error) {
	_, decoder = vp8l.Decode(strings.NewReader(chunk[4:]))
	return picture.Prove(testfile.WebP(chunk)), decoder
}

func TestLosslessWebPProofIsTight(t *testing.T) {
	proof, decoder := proveAndDecode(testfile.TiledVP8L(37, 21, 21))
	require.NoError(t, decoder)
	require.NoError(t, proof)
	proof, decoder = proveAndDecode(testfile.TiledVP8L(37, 21, 20))
	require.Error(t, decoder)
	require.ErrorContains(t, proof, "truncated")
	require.NoError(t, picture.Prove(testfile.WebP(testfile.FlatVP8L(16384, 16384, 1, 2, 3, 4))))
}

// encodedWebPs returns libwebp's files among the decoder's own test data.
func encodedWebPs(t testing.TB) (files [][]byte) {
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "golang.org/x/image").Output()
	require.NoError(t, err)
	paths, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(dir)), "testdata", "*.webp"))
	require.NoError(t, err)
	for _, path := range paths {
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		files = append(files, file)
	}
	return files
}

func TestEncodedWebPs(t *testing.T) {
	files := encodedWebPs(t)
	if len(files) == 0 {
		t.Skip("golang.org/x/image is here without its test data")
	}
	for n, file := range files {
		assert.NoError(t, picture.Prove(file), n)
		if bytes.HasPrefix(file[12:], []byte("VP8L")) {
			proof, decoder := proveAndDecode("VP8L" + string(file[20:len(file)-2]))
			assert.Equal(t, decoder == nil, proof == nil, "file %d: %v, %v", n, proof, decoder)
		}
	}
}

// FuzzLosslessWebP checks that the proof passes nothing that the decoder refuses.
func FuzzLosslessWebP(f *testing.F) {
	for _, chunk := range []string{
		testfile.FlatVP8L(3, 2, 1, 2, 3, 4), testfile.TiledVP8L(9, 5, 5), testfile.EmptyVP8L(9, 9),
	} {
		f.Add([]byte(chunk[4:]))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		if config, err := vp8l.DecodeConfig(bytes.NewReader(stream)); err != nil || config.Width*config.Height > 1<<16 {
			t.Skip("the header is refused before any proof, or the picture is slow to decode")
		}
		if proof, decoder := proveAndDecode("VP8L" + string(stream)); proof == nil {
			require.NoError(t, decoder)
		}
	})
}
