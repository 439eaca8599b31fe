package samples

import (
	"image"
	"image/color"
	"slices"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
)

// block is 4x4 opaque texels, to be encoded along the line from the darkest to the brightest.
type block [16]color.NRGBA

func inBlocks(encode func(block) []byte) func(*image.NRGBA) []byte {
	return func(picture *image.NRGBA) (out []byte) {
		size := picture.Rect.Size()
		for y := 0; y < size.Y; y += 4 {
			for x := 0; x < size.X; x += 4 {
				var b block
				for i := range b {
					b[i] = picture.NRGBAAt(min(x+i%4, size.X-1), min(y+i/4, size.Y-1))
				}
				out = append(out, encode(b)...)
			}
		}
		return out
	}
}

func brighter(a, b color.NRGBA) int {
	return int(a.R) + int(a.G) + int(a.B) - int(b.R) - int(b.G) - int(b.B)
}

// line returns the ends, and each texel's step between them. The first texel's step is in the lower half, since both
// formats leave out its top bit.
func (b block) line(last int) (from, to color.NRGBA, steps [16]int) {
	from = slices.MinFunc(b[:], brighter)
	to = slices.MaxFunc(b[:], brighter)
	length := max(brighter(to, from), 1)
	for i, texel := range b {
		steps[i] = (last*brighter(texel, from) + length/2) / length
	}
	if steps[0] > last/2 {
		from, to = to, from
		for i := range steps {
			steps[i] = last - steps[i]
		}
	}
	return from, to, steps
}

func putSteps(out *testfile.Bits, steps [16]int, bits int) {
	out.Put(steps[0], bits-1)
	for _, step := range steps[1:] {
		out.Put(step, bits)
	}
}

// encodeBC7 uses mode 6. A flat block whose channels are odd is exact.
func encodeBC7(b block) []byte {
	from, to, steps := b.line(15)
	var out testfile.Bits
	out.Put(1<<6, 7)
	for _, channel := range []uint8{from.R, to.R, from.G, to.G, from.B, to.B, 255, 255} {
		out.Put(int(channel>>1), 7)
	}
	out.Put(3, 2)
	putSteps(&out, steps, 4)
	return out.Bytes
}

// encodeUASTC uses mode 5.
func encodeUASTC(b block) []byte {
	from, to, steps := b.line(7)
	// The hints for ETC1 name a table whose largest step is about half the block's range, and no bias.
	const differential, noBias = 1 << 3, 13
	table, _ := slices.BinarySearch([]int{8, 17, 29, 42, 60, 80, 106}, max(brighter(to, from), brighter(from, to))/6)
	var out testfile.Bits
	out.Put(testfile.UASTCModes[5].Code, 5)
	out.Put(differential|table<<4|table<<7|noBias<<10, 15)
	for _, channel := range []uint8{from.R, to.R, from.G, to.G, from.B, to.B} {
		out.Put(int(channel), 8)
	}
	putSteps(&out, steps, 3)
	out.Put(0, 128-out.Count)
	return out.Bytes
}
