package uploader_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// A texture's model is a Source whose bytes the test changes in place.

// subresource is one whole level, layer and aspect of a model.
type subresource struct {
	uploader.Region
	texture.Texels
	block vk.TexelBlock
}

func subresources(t vktest.T, source *texture.Source) (all []subresource) {
	info := source.Info()
	for level := range info.Levels {
		for layer := range info.Layers {
			for rest := info.Format.Aspects(); rest != 0; rest &= rest - 1 {
				all = append(all,
					subresourceOf(t, source, uploader.Region{Level: level, Layer: layer, Aspect: rest & -rest}))
			}
		}
	}
	return all
}

func subresourceOf(t vktest.T, source *texture.Source, region uploader.Region) subresource {
	info := source.Info()
	s := subresource{
		Region: uploader.Region{
			Level: region.Level, Layer: region.Layer, Aspect: cmp.Or(region.Aspect, info.Format.Aspects()),
		},
	}
	var err error
	s.Texels, err = source.Subresource(s.Level, s.Layer, s.Aspect)
	require.NoError(t, err)
	s.block, _ = info.Format.Block(s.Aspect)
	s.Width, s.Height, s.Depth = info.LevelExtent(s.Level)
	s.Width, s.Height = s.Width/int(s.block.WidthDivisor), s.Height/int(s.block.HeightDivisor)
	return s
}

func blank(t vktest.T, info texture.Info) *texture.Source {
	size, err := info.Size()
	require.NoError(t, err)
	return sourceOf(t, info, make([]byte, size))
}

func sourceOf(t vktest.T, info texture.Info, data []byte) *texture.Source {
	source, err := texture.FromBytes(info, data)
	require.NoError(t, err)
	return source
}

func clone(t vktest.T, source *texture.Source) *texture.Source {
	return sourceOf(t, source.Info(), bytes.Clone(source.Bytes()))
}

// seeds makes all texels differ, so that what an earlier test left in reused memory cannot pass for them.
var seeds atomic.Uint64

func randomise(data []byte, format vk.Format, aspect vk.ImageAspectFlags) {
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], seeds.Add(1))
	_, _ = rand.NewChaCha8(seed).Read(data) // never fails
	if aspect == vk.ImageAspectDepthBit && (format == vk.FormatD32Sfloat || format == vk.FormatD32SfloatS8Uint) {
		for ; len(data) > 0; data = data[4:] {
			binary.LittleEndian.PutUint32(data, math.Float32bits(float32(binary.LittleEndian.Uint16(data))/65536))
		}
	}
}

func noise(t vktest.T, info texture.Info) *texture.Source {
	source := blank(t, info)
	for _, s := range subresources(t, source) {
		randomise(s.Data, info.Format, s.Aspect)
	}
	return source
}

const gapByte = 0xEE

// gaps returns memory full of gapByte, past whose end nothing can be touched.
func gaps(t vktest.T, size int) []byte {
	memory := vktest.Fenced(t, size)
	for i := range memory {
		memory[i] = gapByte
	}
	return memory
}

// window lays a region of a model out with gaps after rows and slices. It returns that memory, filled with gapByte and
// ending at the last texel, and calls visit with each row in it and in the model.
func window(
	t vktest.T, model *texture.Source, region uploader.Region, rowGap, sliceGap int, visit func(outside, inside []byte),
) texture.Texels {
	s := subresourceOf(t, model, region)
	if region.Width == 0 {
		region = s.Region
	}
	size, width, height := int(s.block.Size), int(s.block.Width), int(s.block.Height)
	row := (region.Width + width - 1) / width * size
	rows := (max(region.Height, 1) + height - 1) / height
	depth := max(region.Depth, 1)
	texels := texture.Texels{RowPitch: row + rowGap, SlicePitch: (row+rowGap)*rows + sliceGap}
	texels.Data = gaps(t, (depth-1)*texels.SlicePitch+(rows-1)*texels.RowPitch+row)
	for z := range depth {
		for y := range rows {
			inside := s.Data[(region.Z+z)*s.SlicePitch+(region.Y/height+y)*s.RowPitch+region.X/width*size:]
			visit(texels.Data[z*texels.SlicePitch+y*texels.RowPitch:][:row], inside[:row])
		}
	}
	return texels
}

// scribble changes a region of a model, and returns the new texels.
func scribble(t vktest.T, model *texture.Source, region uploader.Region, rowGap, sliceGap int) texture.Texels {
	format := model.Info().Format
	return window(t, model, region, rowGap, sliceGap, func(outside, inside []byte) {
		randomise(inside, format, cmp.Or(region.Aspect, format.Aspects()))
		copy(outside, inside)
	})
}

// expectRegion reads a region into memory with gaps, which must stay as they are.
func (r *rig) expectRegion(
	tex *uploader.Texture, model *texture.Source, region uploader.Region, rowGap, sliceGap int,
	options uploader.AccessOptions,
) {
	r.Helper()
	want := window(r, model, region, rowGap, sliceGap, func(outside, inside []byte) { copy(outside, inside) })
	const guard = 64
	memory := gaps(r, guard+len(want.Data))
	into := want
	into.Data = memory[guard:]
	require.NoError(r, tex.ReadRegion(r.ctx, region, into, options))
	r.needQueueIfUsed()
	require.Equal(r, guard, bytes.Count(memory[:guard], []byte{gapByte}), "bytes before the buffer were written")
	require.True(r, bytes.Equal(want.Data, into.Data), "%+v of %+v differs", region, model.Info())
}

func same(t vktest.T, want, got *texture.Source) {
	t.Helper()
	format := want.Info().Format
	a := subresources(t, want)
	b := subresources(t, got)
	require.Len(t, b, len(a))
	for i, s := range a {
		if bytes.Equal(s.Data, b[i].Data) {
			continue
		}
		require.Len(t, b[i].Data, len(s.Data))
		padded := s.Aspect == vk.ImageAspectDepthBit &&
			(format == vk.FormatD24UnormS8Uint || format == vk.FormatX8D24UnormPack32)
		for j, value := range s.Data {
			if value != b[i].Data[j] && (!padded || j%4 != 3) {
				require.FailNow(t, "the texels differ", "%v %+v: byte %d is %#x, not %#x",
					format, s.Region, j, b[i].Data[j], value)
			}
		}
	}
}
