package texture_test

import (
	"image"
	"io"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
)

// A decoder cannot be unregistered, so this test has a process of its own.
func TestRegisteredDecodersTakeOverNothing(t *testing.T) {
	const inside = "VKHIC_TEST_CATCH_ALL"
	if os.Getenv(inside) == "" {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), inside+"=1")
		output, err := child.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return
	}
	register := func(name, magic string, value byte) {
		image.RegisterFormat(name, magic, func(io.Reader) (image.Image, error) {
			return &image.Gray{Pix: []byte{value}, Stride: 1, Rect: image.Rect(0, 0, 1, 1)}, nil
		}, func(io.Reader) (image.Config, error) { return image.Config{Width: 1, Height: 1}, nil })
	}
	register("like TGA", "\x02\x00\x03", 1)
	image.RegisterFormat("cursor", "\x02\x00\x02", nil, func(io.Reader) (image.Config, error) {
		return image.Config{}, image.ErrFormat
	})
	register("Targa", "??\x0A", 4)
	register("rival", "#?RADIANCE", 2)
	register("anything", "", 3)
	picture := testfile.Photograph(2, 2)
	for _, file := range [][]byte{
		testfile.Picture("png", picture), testfile.Picture("jpeg", picture),
		testfile.Radiance("-Y 1 +X 2", 2, false, make([]byte, 8)),
		testfile.TGA{Kind: 2, Bits: 32, Width: 2, Height: 2}.Write(picture.Pix),
		testfile.TGA{Kind: 10, Bits: 32, Width: 2, Height: 2}.Write(picture.Pix),
		testfile.ASTC([3]int{4, 4, 1}, [3]int{2, 2, 1}, make([]byte, 16)),
	} {
		assert.Equal(t, 2, parse(t, file).Info().Width, "%q", file[:4])
	}
	assert.EqualValues(t, 1, parse(t, testfile.TGA{Kind: 3, Bits: 8, Width: 1, Height: 1}.Write([]byte{9})).Bytes()[0],
		"TGA comes after a real magic number")
	assert.EqualValues(t, 3, parse(t, []byte("something else")).Bytes()[0])
	require.ErrorIs(t, second(texture.Parse(testfile.Picture("png", picture)[:40])), texture.ErrMalformed)
}
