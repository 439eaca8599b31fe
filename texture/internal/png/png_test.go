package png

import (
	"bytes"
	"hash/adler32"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAdlerAgreesWithTheStandardLibrary(t *testing.T) {
	noise := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, data := range [][]byte{nil, noise, bytes.Repeat([]byte{0xFF}, 3<<20)} {
		for _, cut := range []int{0, 1, 32, 33, 100} {
			sum := adler{sum: 1}
			sum.add(data[:min(cut, len(data))])
			sum.add(data[min(cut, len(data)):])
			require.Equal(t, adler32.Checksum(data), sum.value())
		}
	}
}

func TestPaethForEveryThreeBytes(t *testing.T) {
	distance := func(a, b int) int { return max(a-b, b-a) }
	for n := range 1 << 22 {
		var in, above, out [8]byte
		for lane := range 4 {
			in[lane], above[lane], above[4+lane] = byte(n>>8), byte(n), byte(n>>16<<2|lane)
		}
		unfilterTexels(paeth, out[:], in[:], above[:], 4)
		for lane := range 4 {
			left, top, corner := int(out[lane]), int(above[4+lane]), int(above[lane])
			want, guess := left, left+top-corner
			for _, other := range [...]int{top, corner} {
				if distance(guess, other) < distance(guess, want) {
					want = other
				}
			}
			if int(out[4+lane]) != want || predict(left, top, corner) != want {
				require.FailNow(t, "a prediction is wrong", "%d, %d and %d", left, top, corner)
			}
		}
	}
}
