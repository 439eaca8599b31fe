package texture_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func filled(t *testing.T, info texture.Info, value byte) *texture.Source {
	size, err := info.Size()
	require.NoError(t, err)
	return fromBytes(t, info, bytes.Repeat([]byte{value}, int(size))...)
}

func TestCubesAndArraysOfPictures(t *testing.T) {
	info := texture.Info{Format: vk.FormatR8Unorm, Width: 2, Height: 2, Levels: 2}
	face := func(value byte) *texture.Source { return filled(t, info, value) }
	cube, err := texture.FromFaces(face('a'), face('b'), face('c'), face('d'), face('e'), face('f'))
	require.NoError(t, err)
	assert.Equal(t,
		texture.Info{Format: info.Format, Type: texture.TypeCube, Width: 2, Height: 2, Depth: 1, Levels: 2, Layers: 6},
		cube.Info())
	assert.Equal(t, "aaaabbbbccccddddeeeeffffabcdef", string(cube.Bytes()))

	cubes, err := texture.FromLayers(cube, cube)
	require.NoError(t, err)
	assert.True(t, cubes.Info().Array && cubes.Info().Type == texture.TypeCube && cubes.Info().Layers == 12)
	requireCoherent(t, cubes)

	first := face('a')
	one, err := texture.FromLayers(first)
	require.NoError(t, err)
	assert.True(t, one.Info().Array && liesIn(levelOf(t, one, 0), first.Bytes()))
	two, err := texture.FromLayers(one, face('b'))
	require.NoError(t, err)
	assert.Equal(t, "aaaabbbbab", string(two.Bytes()))
}

func TestUnlikeFacesAreNamed(t *testing.T) {
	good := filled(t, texture.Info{Format: rgba8, Width: 2, Height: 2}, 0)
	for want, info := range map[string]texture.Info{
		"is 4x4, but face 0 (+X) is 2x2": {Format: rgba8, Width: 4, Height: 4},
		"is VK_FORMAT_R8G8B8A8_SRGB":     {Format: srgb8, Width: 2, Height: 2},
		"has a level count of 2":         {Format: rgba8, Width: 2, Height: 2, Levels: 2},
		"has the swizzle rgb1":           {Format: rgba8, Width: 2, Height: 2, Swizzle: swizzle("rgb1")},
		"has the orientation rui":        {Format: rgba8, Width: 2, Height: 2, Orientation: texture.OrientationUp},
		"has Premultiplied true":         {Format: rgba8, Width: 2, Height: 2, Premultiplied: true},
		"must be one 2D picture":         {Format: rgba8, Width: 2, Height: 2, Layers: 2},
	} {
		_, err := texture.FromFaces(good, good, good, filled(t, info, 0), good, good)
		require.ErrorIs(t, err, texture.ErrInvalidArgument)
		assert.ErrorContains(t, err, "face 3 (-Y) "+want)
	}
	wide := filled(t, texture.Info{Format: rgba8, Width: 3, Height: 2}, 0)
	volume := filled(t, texture.Info{Format: rgba8, Type: texture.Type3D, Width: 2}, 0)
	for want, err := range map[string]error{
		"square":           second(texture.FromFaces(wide, wide, wide, wide, wide, wide)),
		"face 0 (+X): the": second(texture.FromFaces(nil, good, good, good, good, good)),
		"layer 1 is 3x2":   second(texture.FromLayers(good, wide)),
		"3D":               second(texture.FromLayers(volume)),
		"at least one":     second(texture.FromLayers()),
	} {
		require.ErrorIs(t, err, texture.ErrInvalidArgument)
		assert.ErrorContains(t, err, want)
	}
}
