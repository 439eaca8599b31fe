package mip

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

// collector puts a chain's lines together, and spoils its windows as their next user would.
type collector struct {
	levels  [][]byte
	offered [][]byte
}

func (c *collector) Offer(n int, lines Image) {
	data := lines.Data[:(lines.To-lines.From)*lines.LinePitch()]
	copy(c.levels[n][lines.From*lines.LinePitch():], data)
	c.offered = append(c.offered, data)
}

func (c *collector) Take() error {
	for _, data := range c.offered {
		clear(data)
	}
	c.offered = nil
	return nil
}

func shapeOf(sides [3]int, level int) Image {
	m := Image{Width: max(sides[0]>>level, 1), Height: max(sides[1]>>level, 1), Depth: max(sides[2]>>level, 1)}
	m.Volume = sides[2] > 1
	m.RowPitch = 4 * m.Width
	m.SlicePitch = m.RowPitch * m.Height
	return m
}

// chainOf feeds a level to a chain in bands whose lengths a function gives, twice over, as for two layers.
func chainOf(
	t *testing.T, f *Filter, sides [3]int, given []byte, step int, backwards bool, length func() int,
) [][]byte {
	var shapes []Image
	for level := range bits.Len(uint(max(sides[0], sides[1], sides[2]))) {
		shapes = append(shapes, shapeOf(sides, level))
	}
	var made collector
	chain := f.NewChain(shapes, step, &made, nil)
	for n, shape := range shapes[1:] {
		chain.SetWindow(n, make([]byte, min(step, shape.Lines())*shape.LinePitch()))
		made.levels = append(made.levels, make([]byte, shape.Lines()*shape.LinePitch()))
	}
	lines := shapes[0].Lines()
	pitch := shapes[0].LinePitch()
	for range 2 {
		for done := 0; done < lines; {
			band := shapes[0]
			band.From = done
			band.To = min(done+length(), lines)
			done = band.To
			if backwards {
				band.From, band.To = lines-band.To, lines-band.From
			}
			band.Data = bytes.Clone(given[band.From*pitch : band.To*pitch])
			require.NoError(t, chain.Add(t.Context(), band))
			clear(band.Data)
		}
	}
	return made.levels
}

func filterOf(format vk.Format, weighted bool) *Filter {
	f := &Filter{Weighted: weighted}
	f.Format, _ = texel.Of(format, 'A')
	return f
}

func noise(random *rand.Rand, length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{byte(random.Int())}).Read(data)
	return data
}

func TestHowLinesAreCutChangesNoTexel(t *testing.T) {
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 7))
		sides := [3]int{2 + random.IntN(70), 1 + random.IntN(300), 1}
		switch seed % 4 {
		case 0:
			sides[1], sides[2] = 1+random.IntN(12), 2+random.IntN(40)
		case 1:
			sides[0], sides[1] = 64, 32*(1+random.IntN(9))
		}
		f := filterOf(vk.FormatR8G8B8A8SRGB, true)
		f.Nearest = seed%5 == 0
		given := noise(random, 4*sides[0]*sides[1]*sides[2])
		want := chainOf(t, f, sides, given, 1000, false, func() int { return 1000 })
		step, longest := 1+random.IntN(20), 1+random.IntN(40)
		got := chainOf(t, f, sides, given, step, random.IntN(2) == 0, func() int { return 1 + random.IntN(longest) })
		require.Equal(t, want, got, "seed %d, %v", seed, sides)
	}
}

// The quick routines for odd sides have the exact one as their twin.
func TestWholeNumbersAreWithinAStepOfTheAverage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	shapes := [][3]int{{255, 255, 1}, {257, 6, 1}, {2, 301, 1}, {128, 255, 1}, {4095, 4, 1}, {385, 259, 1}}
	for n, sides := range shapes {
		for variant := range 8 {
			f := filterOf([]vk.Format{vk.FormatR8G8B8A8SRGB, vk.FormatR8G8B8A8Unorm}[variant%2], variant&2 != 0)
			in := level{Image: shapeOf(sides, 0)}
			in.To = in.Height
			in.Data = noise(random, in.SlicePitch)
			for at := range in.Data {
				switch {
				case at%4 == 3 && variant&4 != 0: // long stretches that are opaque, and that are clear
					in.Data[at] = -byte(at/4%in.Width/100%2) ^ 0xFF
				case at%4 != 3 && n%2 == 0: // the greatest contrast shows a wrong share most
					in.Data[at] = -(in.Data[at] & 1)
				}
			}
			var want, got level
			for _, out := range []*level{&want, &got} {
				out.Image = shapeOf(sides, 1)
				out.To = out.Height
				out.Data = make([]byte, out.SlicePitch)
			}
			f.average(&want, &in, 0, want.Height)
			f.averageBytes(&got.Image, &in.Image, 0, got.Height)
			for at, value := range want.Data {
				isFaint := f.Weighted && at%4 != 3 && want.Data[at|3] < 16 && want.Data[at|3] > 0
				if distance := max(value, got.Data[at]) - min(value, got.Data[at]); distance > 1 && !isFaint {
					const complaint = "%v, variant %d, byte %d: %d for %d"
					require.Failf(t, "too far", complaint, sides, variant, at, got.Data[at], value)
				}
			}
		}
	}
}

func TestFlatColoursStayExactAtLongOddSides(t *testing.T) {
	sides := [3]int{511, 255, 1}
	for value := range 256 {
		f := filterOf([]vk.Format{vk.FormatR8G8B8A8SRGB, vk.FormatR8G8B8A8Unorm}[value%2], value%3 != 0)
		flat := []byte{byte(value), byte(255 - value), byte(value * 7), byte(value * 3)}
		made := chainOf(t, f, sides, bytes.Repeat(flat, 511*255), 1000, false, func() int { return 1000 })
		require.True(t, bytes.Equal(bytes.Repeat(flat, 255*127), made[0]), "%v", flat)
	}
}
