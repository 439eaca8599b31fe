package texture_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func TestNormalizeFillsDefaults(t *testing.T) {
	for _, c := range []struct {
		kind           texture.Type
		layers, want   int
		array, isArray bool
	}{
		{texture.Type2D, 0, 1, false, false}, {texture.Type2D, 1, 1, true, true}, {texture.Type1D, 2, 2, false, true},
		{texture.TypeCube, 0, 6, false, false}, {texture.TypeCube, 6, 6, true, true},
		{texture.TypeCube, 12, 12, false, true},
	} {
		got, err := texture.Info{Format: rgba8, Type: c.kind, Width: 1, Layers: c.layers, Array: c.array}.Normalize()
		require.NoError(t, err)
		assert.Equal(t, texture.Info{
			Format: rgba8, Type: c.kind, Array: c.isArray, Width: 1, Height: 1, Depth: 1, Levels: 1, Layers: c.want,
		}, got)
	}
}

func TestNormalizeRefuses(t *testing.T) {
	for text, info := range map[string]texture.Info{
		"VK_FORMAT_UNDEFINED":          {Width: 1},
		"987654":                       {Format: 987654, Width: 1},
		"0x1x1 has no texels":          {Format: rgba8},
		"1x-1x1 has no texels":         {Format: rgba8, Width: 1, Height: -1},
		"-2 layers":                    {Format: rgba8, Width: 1, Layers: -2},
		"-1 levels":                    {Format: rgba8, Width: 1, Levels: -1},
		"Type(9)":                      {Format: rgba8, Width: 1, Type: 9},
		"1D texture cannot have":       {Format: rgba8, Width: 4, Height: 2, Type: texture.Type1D},
		"2D texture cannot have depth": {Format: rgba8, Width: 4, Depth: 2},
		"cannot be an array":           {Format: rgba8, Width: 4, Layers: 2, Type: texture.Type3D},
		"square, not 4x2":              {Format: rgba8, Width: 4, Height: 2, Type: texture.TypeCube},
		"multiple of 6 layers, not 7":  {Format: rgba8, Width: 1, Layers: 7, Type: texture.TypeCube},
		"at most 3 mip levels, not 4":  {Format: rgba8, Width: 7, Height: 2, Levels: 4},
		"even width and height":        {Format: vk.FormatG8B8R82Plane420Unorm, Width: 6, Height: 3},
		"even width, not 5":            {Format: vk.FormatG8B8G8R8422Unorm, Width: 5},
		"7 is not a component swizzle": {Format: rgba8, Width: 1, Swizzle: vk.ComponentMapping{B: 7}},
		"not an orientation":           {Format: rgba8, Width: 1, Orientation: 16},
	} {
		_, err := info.Normalize()
		assert.ErrorIs(t, err, texture.ErrInvalidArgument, text)
		assert.ErrorContains(t, err, text)
	}
}

func TestSizeDoesNotOverflow(t *testing.T) {
	const most = math.MaxInt32
	for _, info := range []texture.Info{
		{Format: vk.FormatR64G64B64A64Sfloat, Type: texture.Type3D, Width: most, Height: most, Depth: most, Levels: 31},
		{Format: vk.FormatG16B16R163Plane444Unorm, Width: most, Height: most, Layers: most, Levels: 31},
		{Format: rgba8, Width: 1 << 30, Height: 1 << 30, Layers: 4}, // exactly 1<<64
		{Format: rgba8, Width: math.MaxInt, Height: math.MaxInt},
	} {
		_, err := info.Size()
		assert.ErrorIs(t, err, texture.ErrTooLarge)
	}
}

func TestSizes(t *testing.T) {
	for _, c := range []struct {
		info texture.Info
		want int64
	}{
		{texture.Info{Format: vk.FormatBC1RGBAUnormBlock, Width: 512, Height: 512, Levels: 10}, 174776},
		{texture.Info{Format: vk.FormatBC3UnormBlock, Width: 512, Height: 512, Levels: 10}, 349552},
		{texture.Info{Format: vk.FormatBC7UnormBlock, Width: 4, Height: 4, Levels: 3}, 48},
		{texture.Info{Format: vk.FormatASTC10x5SRGBBlock, Width: 11, Height: 11}, 2 * 3 * 16},
		{texture.Info{Format: vk.FormatD24UnormS8Uint, Width: 3, Height: 3}, 45},
		{texture.Info{Format: vk.FormatG8B8R83Plane422Unorm, Width: 6, Height: 3}, 36},
		{texture.Info{Format: rgba8, Width: 126, Height: 79}, 39816},
		{texture.Info{Format: rgba8, Width: 65536, Height: 65536}, 16 << 30},
	} {
		size, err := c.info.Size()
		require.NoError(t, err)
		assert.Equal(t, c.want, size, c.info.Format)
	}
}

func TestLevelExtent(t *testing.T) {
	info := texture.Info{Width: 428, Height: 192}
	for level, want := range map[int][3]int{-1: {}, 0: {428, 192, 1}, 2: {107, 48, 1}, 8: {1, 1, 1}, 100: {1, 1, 1}} {
		width, height, depth := info.LevelExtent(level)
		assert.Equal(t, want, [3]int{width, height, depth})
	}
}
