package texture_test

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

var (
	sampling444 = [][2]int{{1, 1}, {1, 1}, {1, 1}}
	sampling420 = [][2]int{{2, 2}, {1, 1}, {1, 1}}
)

func adobe(transform byte) []byte {
	return testfile.Segment(0xEE, append([]byte("Adobe\x00\x64\x00\x00\x00\x00"), transform)...)
}

// slopes are steep enough that repeating chroma would be wrong by 5 or more, and interpolating it is exact.
func slopes(component int, x, y float64) float64 {
	return [...]float64{60 + 2*x + 1.5*y, 60 + 2.5*x, 190 - 2.5*y, 250 - x - y}[component]
}

// grain is rough in places and flat in others, so that it needs every kind of code.
func grain(component int, x, y float64) float64 {
	random := rand.New(rand.NewPCG(uint64(component), uint64(x*4096+y*2)))
	return 127 + 127*(2*random.Float64()-1)*[...]float64{1, 0.03, 0, 0, 0.1}[int(x/8+y/16)%5]
}

func rgbOf(y, cb, cr float64) [3]float64 {
	clamp := func(v float64) float64 { return min(max(v, 0), 255) }
	return [3]float64{
		clamp(y + 1.402*(cr-128)), clamp(y - 0.344136*(cb-128) - 0.714136*(cr-128)), clamp(y + 1.772*(cb-128)),
	}
}

// requireColours compares the texels that are at least a margin from the edge.
func requireColours(
	t *testing.T, src *texture.Source, margin int, tolerance float64, want func(x, y float64) [3]float64, what string,
) {
	t.Helper()
	info := src.Info()
	for y := margin; y < info.Height-margin; y++ {
		for x := margin; x < info.Width-margin; x++ {
			got := src.Bytes()[4*(y*info.Width+x):][:4]
			colour := want(float64(x)+0.5, float64(y)+0.5)
			if got[3] != 255 || max(math.Abs(colour[0]-float64(got[0])), math.Abs(colour[1]-float64(got[1])),
				math.Abs(colour[2]-float64(got[2]))) > tolerance {
				require.FailNow(t, "a texel is wrong", "%s: %d, %d is %v, not %.1f", what, x, y, got, colour)
			}
		}
	}
}

func TestEverySamplingIsInterpolated(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	samplings := [][][2]int{sampling420, {{2, 1}, {1, 1}, {1, 1}}, {{4, 4}, {2, 2}, {2, 2}}, {{1, 1}, {2, 2}, {2, 2}}}
	for n := range 64 {
		other := func() [2]int { return [2]int{1 + random.IntN(4), 1 + random.IntN(4)} }
		samplings = append(samplings, [][2]int{{1 + n%4, 1 + n/4%4}, other(), other()},
			[][2]int{{1 + n%4, 1 + n/4%4}, {1, 1}, {1, 1}})
	}
	for _, sampling := range samplings {
		src := parse(t, testfile.JPEG{Sampling: sampling}.Write(30+random.IntN(8), 30+random.IntN(8), slopes))
		requireColours(t, src, 2, 3.5, func(x, y float64) [3]float64 {
			return rgbOf(slopes(0, x, y), slopes(1, x, y), slopes(2, x, y))
		}, fmt.Sprint(sampling))
	}
}

// codings returns every way of writing the same coefficients.
func codings(sampling [][2]int) (all []testfile.JPEG) {
	var apart []testfile.Scan
	for c := range sampling {
		apart = append(apart, testfile.Scan{Components: []int{len(sampling) - 1 - c}})
	}
	for _, restart := range []int{0, 1, 3} {
		all = append(all,
			testfile.JPEG{Sampling: sampling, Restart: restart},
			testfile.JPEG{Sampling: sampling, Restart: restart, Scans: apart, StandardTables: true},
			testfile.JPEG{
				Sampling: sampling, Restart: restart, Scans: testfile.Progression(len(sampling)), Progressive: true,
			})
	}
	return all
}

func TestEveryCodingGivesTheSameTexels(t *testing.T) {
	for _, sampling := range [][][2]int{
		sampling444, sampling420, {{3, 1}, {1, 2}, {2, 1}}, {{1, 1}}, {{2, 1}, {1, 1}, {1, 1}, {2, 1}},
	} {
		for _, size := range [][2]int{{1, 1}, {2, 17}, {67, 41}} {
			want := parse(t, testfile.JPEG{Sampling: sampling}.Write(size[0], size[1], grain)).Bytes()
			for _, coding := range codings(sampling) {
				file := coding.Write(size[0], size[1], grain)
				require.Equal(t, want, parse(t, file).Bytes(), "%+v", coding)
				require.Equal(t, want, parse(t, file[:len(file)-2]).Bytes(), "%+v without its end", coding)
			}
		}
	}
	for _, coding := range codings(sampling444) {
		file := coding.Write(67, 41, grain)
		requireColours(t, parse(t, file), 0, 4.5, func(x, y float64) [3]float64 {
			return rgbOf(grain(0, x, y), grain(1, x, y), grain(2, x, y))
		}, fmt.Sprintf("%+v", coding))
	}
}

func TestStandardHuffmanTables(t *testing.T) {
	file := testfile.Picture("jpeg", testfile.Paint(200, 200, noiseAt))
	start := bytes.Index(file, []byte{0xFF, 0xC4})
	bare := slices.Delete(slices.Clone(file), start, start+2+int(file[start+2])<<8+int(file[start+3]))
	require.ErrorContains(t, second(jpeg.Decode(bytes.NewReader(bare))), "Huffman")
	assert.Equal(t, parse(t, file).Bytes(), parse(t, bare).Bytes())
}

func second[T any](_ T, err error) error { return err }

func TestJPEGColourSpaces(t *testing.T) {
	four := [][2]int{{2, 2}, {1, 1}, {1, 1}, {2, 2}}
	plain := func(v [4]float64) [3]float64 { return [3]float64(v[:3]) }
	ycc := func(v [4]float64) [3]float64 { return rgbOf(v[0], v[1], v[2]) }
	inked := func(c [3]float64, k float64) [3]float64 {
		return [3]float64{c[0] * k / 255, c[1] * k / 255, c[2] * k / 255}
	}
	for name, c := range map[string]struct {
		file testfile.JPEG
		want func([4]float64) [3]float64
	}{
		"grey": {
			testfile.JPEG{Sampling: [][2]int{{2, 2}}},
			func(v [4]float64) [3]float64 { return [3]float64{v[0], v[0], v[0]} },
		},
		"RGB by name":  {testfile.JPEG{Sampling: sampling444, IDs: "RGB"}, plain},
		"RGB by Adobe": {testfile.JPEG{Sampling: sampling420, Segments: adobe(0)}, plain},
		"YCC by Adobe": {testfile.JPEG{Sampling: sampling444, IDs: "RGB", Segments: adobe(1)}, ycc},
		"YCC by JFIF": {
			testfile.JPEG{Sampling: sampling444, IDs: "RGB", Segments: testfile.Segment(0xE0, []byte("JFIF\x00")...)},
			ycc,
		},
		"repeated name": {testfile.JPEG{Sampling: sampling444, IDs: "\x00\x00\x00"}, ycc},
		"CMYK": {
			testfile.JPEG{Sampling: four, Segments: adobe(0)},
			func(v [4]float64) [3]float64 { return inked(plain(v), v[3]) },
		},
		"YCCK": {testfile.JPEG{Sampling: four, Segments: adobe(2)}, func(v [4]float64) [3]float64 {
			ink := ycc(v)
			return inked([3]float64{255 - ink[0], 255 - ink[1], 255 - ink[2]}, v[3])
		}},
	} {
		requireColours(t, parse(t, c.file.Write(33, 35, slopes)), 1, 3.5, func(x, y float64) [3]float64 {
			return c.want([4]float64{slopes(0, x, y), slopes(1, x, y), slopes(2, x, y), slopes(3, x, y)})
		}, name)
	}
	heights, err := texture.Loader{Linear: true}.Parse(testfile.JPEG{Sampling: [][2]int{{1, 1}}}.Write(2, 1,
		func(int, float64, float64) float64 { return 77 }))
	require.NoError(t, err)
	assert.Equal(t, texture.Info{
		Format: vk.FormatR8Unorm, Width: 2, Height: 1, Depth: 1, Levels: 1, Layers: 1, Swizzle: swizzle("rrr1"),
	}, heights.Info())
	assert.Equal(t, []byte{77, 77}, heights.Bytes())
}

func TestJPEGThatLacksTexelsIsRefused(t *testing.T) {
	for _, coding := range codings(sampling420)[:6] {
		requireWholeOrRefused(t, coding.Write(20, 17, grain), 2)
	}
	file := testfile.JPEG{Sampling: sampling420, Restart: 1}.Write(64, 16, grain)
	first := bytes.Index(file, []byte{0xFF, 0xD0})
	second := bytes.Index(file, []byte{0xFF, 0xD1})
	requireRefused(t, slices.Concat(file[:first], file[second:]), texture.ErrMalformed, "restart marker")
	requireRefused(t, slices.Concat(file[:second-9], file[second:]), texture.ErrMalformed, "truncated")
	requireRefused(t, slices.Concat(file[:len(file)-9], []byte{0xFF, 0xD9}), texture.ErrMalformed, "truncated")

	write := func(scans ...testfile.Scan) []byte {
		return testfile.JPEG{Sampling: sampling444, Progressive: true, Scans: scans}.Write(8, 8, grain)
	}
	luma := []int{0}
	dc := testfile.Scan{Components: []int{0, 1, 2}}
	parse(t, write(dc))
	requireRefused(t, write(testfile.Scan{Components: luma}), texture.ErrMalformed, "truncated")
	requireRefused(t, write(testfile.Scan{Components: luma, From: 1, To: 9}, dc), texture.ErrMalformed, "DC")
	requireRefused(t, write(append([]testfile.Scan{dc},
		slices.Repeat([]testfile.Scan{{Components: luma, From: 1, To: 63}}, 20)...)...),
		texture.ErrMalformed, "more scans")
}

func TestUnsupportedJPEGSaysWhatToDo(t *testing.T) {
	file := testfile.JPEG{Sampling: sampling444}.Write(8, 8, slopes)
	frame := bytes.Index(file, []byte{0xFF, 0xC0})
	for want, change := range map[string][2]int{
		"arithmetic": {1, 0xC9}, "lossless": {1, 0xC3}, "hierarchical": {1, 0xC5}, "12 bits": {4, 12}, "DNL": {6, 0},
	} {
		changed := slices.Clone(file)
		changed[frame+change[0]] = byte(change[1])
		requireRefused(t, changed, texture.ErrUnsupported, want)
		requireRefused(t, changed, texture.ErrUnsupported, "convert the file")
	}
}
