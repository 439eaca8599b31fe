package png

import (
	"bytes"
	"hash/adler32"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAdlerAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, data := range [][]byte{nil, noise(random, 5000), bytes.Repeat([]byte{0xFF}, 3<<20)} {
		for _, cut := range []int{0, 1, 32, 33, 100} {
			sum := adler{sum: 1}
			sum.add(data[:min(cut, len(data))])
			sum.add(data[min(cut, len(data)):])
			require.Equal(t, adler32.Checksum(data), sum.value())
		}
	}
}

// plainPaeth is the predictor as section 9.4 of the specification defines it.
func plainPaeth(left, top, corner int) int {
	distance := func(a, b int) int { return max(a-b, b-a) }
	estimate := left + top - corner
	nearest := left
	for _, other := range [...]int{top, corner} {
		if distance(estimate, other) < distance(estimate, nearest) {
			nearest = other
		}
	}
	return nearest
}

func TestPaethForEveryThreeBytes(t *testing.T) {
	for n := range 1 << 22 {
		var in, above, out [8]byte
		for lane := range 4 {
			in[lane], above[lane], above[4+lane] = byte(n>>8), byte(n), byte(n>>16<<2|lane)
		}
		unfilterTexels(paeth, out[:], in[:], above[:], 4)
		for lane := range 4 {
			left, top, corner := int(out[lane]), int(above[4+lane]), int(above[lane])
			want := plainPaeth(left, top, corner)
			if int(out[4+lane]) != want || predict(left, top, corner) != want {
				require.FailNow(t, "a prediction is wrong", "%d, %d and %d", left, top, corner)
			}
		}
	}
}

// plainUnfilter is the twin of unfilter and unfilterTexels, which takes a byte at a time.
func plainUnfilter(filter byte, stored, above []byte, step int) []byte {
	row := make([]byte, len(stored))
	for i := range row {
		var left, corner int
		if i >= step {
			left, corner = int(row[i-step]), int(above[i-step])
		}
		top := int(above[i])
		predictions := [...]int{sub: left, up: top, average: (left + top) / 2, paeth: plainPaeth(left, top, corner)}
		row[i] = stored[i] + byte(predictions[filter])
	}
	return row
}

// asTexels gives RGB pixels an alpha.
func asTexels(pixels []byte, step int) (texels []byte) {
	for pixel := range slices.Chunk(pixels, step) {
		texels = append(texels, pixel...)
		if step == 3 {
			texels = append(texels, 0xFF)
		}
	}
	return texels
}

func noise(random *rand.ChaCha8, length int) []byte {
	data := make([]byte, length)
	_, _ = random.Read(data)
	return data
}

func TestFiltersAgreeWithTheirTwin(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for filter := range byte(paeth + 1) {
		for _, step := range []int{1, 2, 3, 4, 6, 8} {
			for width := 1; width <= 40; width++ {
				length := width * step
				stored := noise(random, length+1) // with the byte to spare
				above := noise(random, length)
				if width%3 == 0 { // a flat stretch, for which Paeth has a short way
					copy(above[step:], bytes.Repeat(above[:step], width/2))
				}
				want := plainUnfilter(filter, stored[:length], above, step)

				row := slices.Clone(stored[:length])
				unfilter(filter, row, above, step)
				require.Equal(t, want, row, "filter %d, step %d", filter, step)
				if step != 3 && step != 4 {
					continue
				}

				texels := asTexels(above, step)
				apart := make([]byte, len(texels))
				unfilterTexels(filter, apart, stored, texels, step)
				require.Equal(t, asTexels(want, step), apart, "filter %d, step %d, as texels", filter, step)
				unfilterTexels(filter, texels, stored, texels, step)
				require.Equal(t, apart, texels, "filter %d, step %d, over the row above", filter, step)
			}
		}
	}
}

// plainLookUp is the twin of lookUp, which takes a bit at a time.
func plainLookUp(row []byte, table *[256]uint32, width, depth int) (texels []byte) {
	for x := range width {
		var sample byte
		for bit := x * depth; bit < (x+1)*depth; bit++ {
			sample = sample<<1 | row[bit/8]>>(7-bit%8)&1
		}
		texels = le.AppendUint32(texels, table[sample])
	}
	return texels
}

func TestLookUpAgreesWithItsTwin(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	var table [256]uint32
	for n := range table {
		table[n] = uint32(random.Uint64())
	}
	for _, depth := range []int{1, 2, 4, 8} {
		for width := 1; width <= 20; width++ {
			row := noise(random, (width*depth+7)/8)
			got := make([]byte, 4*width)
			lookUp(got, row, &table, uint(depth))
			require.Equal(t, plainLookUp(row, &table, width, depth), got, "%d samples of %d bits", width, depth)
		}
	}
}
