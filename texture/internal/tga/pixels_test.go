package tga

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// plainColours is the twin of colours, which takes a channel at a time.
func plainColours(stored []byte, step int) (texels []byte) {
	widen := func(field int) byte { return byte(math.Round(float64(field) * 255 / 31)) }
	for pixel := range slices.Chunk(stored, step) {
		switch step {
		case 2:
			word := int(pixel[0]) + 256*int(pixel[1])
			blue, green, red, alpha := word%32, word/32%32, word/1024%32, word/32768
			texels = append(texels, widen(red), widen(green), widen(blue), byte(255*alpha))
		case 3:
			texels = append(texels, pixel[2], pixel[1], pixel[0], 0xFF)
		default:
			texels = append(texels, pixel[2], pixel[1], pixel[0], pixel[3])
		}
	}
	return texels
}

// The counts leave every remainder after the pixels that are taken four at a time.
func TestColoursAgreeWithTheirTwin(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for step := 2; step <= 4; step++ {
		for count := 1; count <= 40; count++ {
			stored := make([]byte, count*step)
			_, _ = random.Read(stored)
			got := make([]byte, 4*count)
			colours(got, stored, step)
			require.Equal(t, plainColours(stored, step), got, "%d pixels of %d bytes", count, step)
		}
	}
}
