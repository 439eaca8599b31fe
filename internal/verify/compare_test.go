package verify_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func source(t *testing.T, info texture.Info, data string) *texture.Source {
	t.Helper()
	s, err := texture.FromBytes(info, []byte(data))
	require.NoError(t, err)
	return s
}

func TestCompareFormats(t *testing.T) {
	for name, c := range map[string]struct {
		from, to           vk.Format
		wrote, read, wrong string
	}{
		"equal": {vk.FormatR8G8Unorm, vk.FormatR8G8Unorm, "abcd", "abcd", ""},
		"last byte": {
			vk.FormatR8G8Unorm, vk.FormatR8G8Unorm, "abcd", "abce", "at 1,0,0: read 6365, expected 6364",
		},
		"widened":        {vk.FormatB8G8R8SRGB, vk.FormatB8G8R8A8SRGB, "abcdef", "abc\xffdef\xff", ""},
		"widened signed": {vk.FormatR8G8B8Snorm, vk.FormatR8G8B8A8Snorm, "abcdef", "abc\x7fdef\x7f", ""},
		"widened half": {
			vk.FormatR16G16B16Sfloat, vk.FormatR16G16B16A16Sfloat, "abcdefghijkl", "abcdef\x00\x3cghijkl\x00\x3c", "",
		},
		"alpha not opaque": {
			vk.FormatR8G8B8Uint, vk.FormatR8G8B8A8Uint, "abcdef", "abc\x01def\xff", "expected 64656601",
		},
		"channels reversed": {
			vk.FormatB8G8R8SRGB, vk.FormatR8G8B8A8SRGB, "abcdef", "abc\xffdef\xff", "cannot stand in",
		},
		"encoding changed": {vk.FormatR8G8Unorm, vk.FormatR8G8SRGB, "abcd", "abcd", "cannot stand in"},
		"A8 as R8":         {vk.FormatA8Unorm, vk.FormatR8Unorm, "ab", "ab", ""},
		"depth padding":    {vk.FormatD24UnormS8Uint, vk.FormatD24UnormS8Uint, "abc.def.gh", "abc!def!gh", ""},
		"stencil":          {vk.FormatD24UnormS8Uint, vk.FormatD24UnormS8Uint, "abc.def.gh", "abc.def.gi", "read 69"},
	} {
		t.Run(name, func(t *testing.T) {
			err := verify.Compare(source(t, texture.Info{Format: c.from, Width: 2}, c.wrote),
				source(t, texture.Info{Format: c.to, Width: 2}, c.read))
			if c.wrong == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.wrong)
			}
		})
	}
}

func TestCompareShapes(t *testing.T) {
	flat := texture.Info{Format: vk.FormatR8Unorm, Width: 2, Height: 2, Layers: 2}
	mipped := flat
	mipped.Levels = 2
	assert.NoError(t, verify.Compare(source(t, flat, "abcdefgh"), source(t, mipped, "abcdefghij")),
		"generated levels are not compared")
	assert.ErrorContains(t, verify.Compare(source(t, mipped, "abcdefghij"), source(t, flat, "abcdefgh")), "1 levels")
	assert.ErrorContains(t, verify.Compare(source(t, mipped, "abcdefghij"), source(t, mipped, "abcdefghi!")),
		"level 1, layer 1")

	volume := texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 2, Height: 2, Depth: 2}
	padded, err := texture.FromSubresources(volume, texture.Texels{
		Data: []byte("ab.cd..ef.gh"), RowPitch: 3, SlicePitch: 7,
	})
	require.NoError(t, err)
	assert.NoError(t, verify.Compare(padded, source(t, volume, "abcdefgh")))
	assert.ErrorContains(t, verify.Compare(padded, source(t, volume, "abcdef!h")), "at 0,1,1")
}
