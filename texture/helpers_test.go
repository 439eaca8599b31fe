package texture_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

const rgba8 = vk.FormatR8G8B8A8Unorm

// shapes holds every kind of shape, with extents that need padding.
var shapes = map[string]testfile.Texture{
	"1D":             {Width: 13, Levels: 4},
	"1D array":       {Width: 5, Layers: 3, Levels: 2},
	"2D":             {Width: 7, Height: 5, Levels: 1},
	"2D full mips":   {Width: 21, Height: 10, Levels: 5},
	"2D some mips":   {Width: 9, Height: 33, Levels: 3},
	"2D array":       {Width: 6, Height: 3, Layers: 3, Levels: 3},
	"3D":             {Width: 3, Height: 5, Depth: 9, Levels: 4},
	"cube":           {Width: 5, Height: 5, Cube: true, Levels: 3},
	"cube array":     {Width: 3, Height: 3, Cube: true, Layers: 2, Levels: 2},
	"one texel":      {Width: 1, Height: 1, Levels: 1},
	"one texel wide": {Width: 1, Height: 6, Levels: 3},
}

// sample returns one of the shapes with random texels.
func sample(shape string, format vk.Format) testfile.Texture {
	t := shapes[shape]
	t.Format = format
	return t.Random()
}

// infoOf returns what a KTX file of t should parse to.
func infoOf(t testfile.Texture) texture.Info {
	info := texture.Info{
		Format: t.Format, Array: t.Layers > 0, GenerateMips: t.Levels == 0,
		Width: t.Width, Height: max(t.Height, 1), Depth: max(t.Depth, 1), Levels: max(t.Levels, 1),
		Layers: max(t.Layers, 1),
	}
	switch {
	case t.Cube:
		info.Type = texture.TypeCube
		info.Layers = 6 * info.Layers
	case t.Depth > 0:
		info.Type = texture.Type3D
	case t.Height == 0:
		info.Type = texture.Type1D
	}
	return info
}

func parse(t testing.TB, file []byte) *texture.Source {
	t.Helper()
	src, err := texture.Parse(file)
	require.NoError(t, err)
	return src
}

// requireTexture checks that a file holds want.
func requireTexture(t testing.TB, want testfile.Texture, file []byte) *texture.Source {
	t.Helper()
	src := parse(t, file)
	require.Equal(t, infoOf(want), src.Info())
	require.Equal(t, want.Texels, src.Bytes())
	return src
}

func requireRefused(t testing.TB, file []byte, kind error, text string) {
	t.Helper()
	src, err := texture.Parse(file)
	require.ErrorIs(t, err, kind)
	require.ErrorContains(t, err, text)
	require.Nil(t, src)
}

// swizzle reads four letters from "rgba01", or none for the identity.
func swizzle(letters string) vk.ComponentMapping {
	if letters == "" {
		return vk.ComponentMapping{}
	}
	all := [...]vk.ComponentSwizzle{
		vk.ComponentSwizzleR, vk.ComponentSwizzleG, vk.ComponentSwizzleB, vk.ComponentSwizzleA,
		vk.ComponentSwizzleZero, vk.ComponentSwizzleOne,
	}
	at := func(n int) vk.ComponentSwizzle { return all[strings.IndexByte("rgba01", letters[n])] }
	return vk.ComponentMapping{R: at(0), G: at(1), B: at(2), A: at(3)}
}

// allocated returns the bytes allocated while f runs. No test here is parallel.
func allocated(f func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

// liesIn reports whether part starts within whole's memory.
func liesIn(part, whole []byte) bool {
	for n := range whole {
		if &whole[n] == &part[0] {
			return true
		}
	}
	return false
}

// OpenGL's names for the formats that several tests write.
var (
	glR8    = testfile.KTX1{Internal: 0x8229, Format: 0x1903, Type: 0x1401}
	glRGB8  = testfile.KTX1{Internal: 0x8051, Format: 0x1907, Type: 0x1401}
	glRGB16 = testfile.KTX1{Internal: 0x8054, Format: 0x1907, Type: 0x1403}
	glBC1   = testfile.KTX1{Internal: 0x83F1}
	ddsRGB8 = testfile.DDS{Flags: 0x40, Bits: 24, Masks: [4]uint32{0xFF, 0xFF00, 0xFF0000}}
)
