package texture_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

func counting(length int) []byte {
	data := make([]byte, length)
	for n := range data {
		data[n] = byte(n % 251)
	}
	return data
}

func TestWherePackedSubresourcesLie(t *testing.T) {
	var (
		bc1    = texture.Info{Format: vk.FormatBC1RGBAUnormBlock, Width: 42, Height: 82, Levels: 7}
		bc7    = texture.Info{Format: vk.FormatBC7UnormBlock, Width: 4, Height: 4, Levels: 3}
		volume = texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 8, Height: 8, Depth: 4, Levels: 3}
		cubes  = texture.Info{Format: rgba8, Type: texture.TypeCube, Width: 4, Height: 4, Layers: 12, Levels: 2}
		d32s8  = texture.Info{Format: vk.FormatD32SfloatS8Uint, Width: 3, Height: 3, Layers: 2}
		nv12   = texture.Info{Format: vk.FormatG8B8R82Plane420Unorm, Width: 6, Height: 4}
	)
	for _, c := range []struct {
		info                          texture.Info
		level, layer                  int
		aspect                        vk.ImageAspectFlags
		offset, length, row, perSlice int
	}{
		{bc1, 0, 0, 0, 0, 11 * 21 * 8, 88, 1848},
		{bc1, 1, 0, vk.ImageAspectColorBit, 1848, 6 * 11 * 8, 48, 528},
		{bc7, 1, 0, 0, 16, 16, 16, 16},
		{bc7, 2, 0, 0, 32, 16, 16, 16},
		{volume, 0, 0, 0, 0, 256, 8, 64},
		{volume, 1, 0, 0, 256, 32, 4, 16},
		{volume, 2, 0, 0, 288, 4, 2, 4},
		{cubes, 0, 7, 0, 7 * 64, 64, 16, 64},
		{cubes, 1, 7, 0, 12*64 + 7*16, 16, 8, 16},
		{d32s8, 0, 0, vk.ImageAspectDepthBit, 0, 36, 12, 36},
		{d32s8, 0, 1, vk.ImageAspectStencilBit, 45 + 36, 9, 3, 9},
		{nv12, 0, 0, vk.ImageAspectPlane0Bit, 0, 24, 6, 24},
		{nv12, 0, 0, vk.ImageAspectPlane1Bit, 24, 12, 6, 12},
	} {
		size, err := c.info.Size()
		require.NoError(t, err)
		data := counting(int(size))
		src, err := texture.FromBytes(c.info, data)
		require.NoError(t, err)
		got, err := src.Subresource(c.level, c.layer, c.aspect)
		require.NoError(t, err)
		assert.Equal(t,
			texture.Texels{Data: data[c.offset:][:c.length], RowPitch: c.row, SlicePitch: c.perSlice}, got, "%+v", c)
		assert.Same(t, &data[c.offset], &got.Data[0])
		assert.Equal(t, c.length, cap(got.Data), "an append must not reach the next subresource")
		requireCoherent(t, src)
	}
}

func TestPaddedRows(t *testing.T) {
	for _, c := range []struct {
		info                       texture.Info
		rowBytes, row, slice, need int
	}{
		{texture.Info{Format: rgba8, Width: 204, Height: 4}, 816, 1024, 0, 3*1024 + 816},
		{texture.Info{Format: vk.FormatR8G8B8Unorm, Width: 5, Height: 3}, 15, 16, 0, 47},
		{texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 2, Height: 2, Depth: 3}, 2, 3, 5, 15},
		{texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 2, Height: 2, Depth: 2}, 2, 2, 9, 13},
	} {
		data := counting(c.need)
		var want []byte
		for z := range max(c.info.Depth, 1) {
			for y := range c.info.Height {
				want = append(want, data[z*c.slice+y*c.row:][:c.rowBytes]...)
			}
		}
		src, err := texture.FromSubresources(c.info, texture.Texels{Data: data, RowPitch: c.row, SlicePitch: c.slice})
		require.NoError(t, err)
		assert.Equal(t, want, src.Bytes())
		got, err := src.Subresource(0, 0, 0)
		require.NoError(t, err)
		assert.Same(t, &data[0], &got.Data[0])
		assert.Equal(t, c.row, got.RowPitch)
		requireCoherent(t, src)

		_, err = texture.FromSubresources(c.info, texture.Texels{
			Data: data[:c.need-1], RowPitch: c.row, SlicePitch: c.slice,
		})
		require.ErrorIs(t, err, texture.ErrInvalidArgument)
	}
}

func TestBytesAreSharedOnlyWhenInOrder(t *testing.T) {
	info := texture.Info{Format: vk.FormatR8Unorm, Width: 2, Layers: 2}
	data := []byte{1, 2, 3, 4, 5}
	src, err := texture.FromSubresources(info, texture.Texels{Data: data[:2]}, texture.Texels{Data: data[2:]})
	require.NoError(t, err)
	assert.Equal(t, data[:4], src.Bytes())
	assert.Same(t, &data[0], &src.Bytes()[0])

	src, err = texture.FromSubresources(info, texture.Texels{Data: data[:2]}, texture.Texels{Data: data[3:]})
	require.NoError(t, err)
	assert.Equal(t, []byte{1, 2, 4, 5}, src.Bytes())
	assert.Equal(t, []byte{1, 2, 3, 4, 5}, data)
}

func TestBadArguments(t *testing.T) {
	info := texture.Info{Format: vk.FormatD16UnormS8Uint, Width: 2, Height: 2}
	r8 := texture.Info{Format: vk.FormatR8Unorm, Type: texture.Type3D, Width: 2, Height: 2, Depth: 2}
	data := make([]byte, 12)
	src, err := texture.FromBytes(info, data)
	require.NoError(t, err)
	refused := func(text string) func(any, error) {
		return func(_ any, err error) {
			t.Helper()
			assert.ErrorIs(t, err, texture.ErrInvalidArgument)
			assert.ErrorContains(t, err, text)
		}
	}
	refused("takes 12 bytes, but the data has 11")(texture.FromBytes(info, data[:11]))
	refused("takes 8 bytes, but the data has 12")(texture.FromBytes(r8, data))
	refused("has 2 subresources")(texture.FromSubresources(info, texture.Texels{Data: data}))
	refused("row pitch is 1 bytes")(texture.FromSubresources(r8, texture.Texels{Data: data, RowPitch: 1}))
	refused("row pitch is -2 bytes")(texture.FromSubresources(r8, texture.Texels{Data: data, RowPitch: -2}))
	refused("slice pitch is 3 bytes")(texture.FromSubresources(r8, texture.Texels{Data: data, SlicePitch: 3}))
	refused("level 0, layer 0")(texture.FromSubresources(r8, texture.Texels{
		Data: data, RowPitch: math.MaxInt, SlicePitch: math.MaxInt,
	}))
	refused("no level 1")(src.Subresource(1, 0, vk.ImageAspectDepthBit))
	refused("layer -1")(src.Subresource(0, -1, vk.ImageAspectDepthBit))
	for _, aspect := range []vk.ImageAspectFlags{
		0, vk.ImageAspectColorBit, vk.ImageAspectDepthBit | vk.ImageAspectStencilBit,
	} {
		refused("exactly one")(src.Subresource(0, 0, aspect))
	}
	refused("writer is nil")(src.WriteTo(nil))
	for _, empty := range []*texture.Source{nil, {}} {
		refused("nil or empty")(empty.Subresource(0, 0, 0))
		refused("nil or empty")(empty.WriteTo(io.Discard))
		refused("nil or empty")(empty.Image(0, 0))
		assert.Nil(t, empty.Bytes())
		assert.Zero(t, empty.Info())
	}
}

// fullDisk takes room bytes, then fails with err.
type fullDisk struct {
	room int
	err  error
}

func (d *fullDisk) Write(p []byte) (int, error) {
	n := min(len(p), d.room)
	d.room -= n
	if n < len(p) {
		return n, d.err
	}
	return n, nil
}

func TestWriteToReportsWhatWasWritten(t *testing.T) {
	full := errors.New("full")
	info := texture.Info{Format: rgba8, Width: 100, Height: 100}
	packed, err := texture.FromBytes(info, counting(40000))
	require.NoError(t, err)
	padded, err := texture.FromSubresources(info, texture.Texels{Data: counting(50000), RowPitch: 500})
	require.NoError(t, err)
	for _, src := range []*texture.Source{packed, padded} {
		n, err := src.WriteTo(&bytes.Buffer{})
		require.NoError(t, err)
		assert.EqualValues(t, 40000, n)
		n, err = src.WriteTo(&fullDisk{room: 5000, err: full})
		require.ErrorIs(t, err, full)
		assert.EqualValues(t, 5000, n)
		_, err = src.WriteTo(&fullDisk{room: 39999, err: nil})
		require.ErrorIs(t, err, io.ErrShortWrite)
	}
}

func TestAllocations(t *testing.T) {
	info := texture.Info{Format: rgba8, Width: 4, Height: 4}
	data := make([]byte, 64)
	var src *texture.Source
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = info.Normalize() }))
	assert.EqualValues(t, 1, testing.AllocsPerRun(100, func() { src, _ = texture.FromBytes(info, data) }))
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = src.Subresource(0, 0, 0) }))
	assert.EqualValues(t, 1,
		testing.AllocsPerRun(100, func() { src, _ = texture.FromSubresources(info, texture.Texels{Data: data}) }))
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = src.Subresource(0, 0, 0) }))
}

func TestFromBytesSaysWhatToDoWithTooMuch(t *testing.T) {
	_, err := texture.FromBytes(texture.Info{Format: vk.FormatR8Unorm, Width: 3, Height: 2}, make([]byte, 8))
	require.ErrorIs(t, err, texture.ErrInvalidArgument)
	assert.Regexp(t, `takes 6 bytes, but the data has 8: pass data\[:6\] .* FromSubresources if its rows are padded$`,
		err)
}
