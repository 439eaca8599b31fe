package hic_test

import (
	"bytes"
	"cmp"
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// seed makes the property tests repeatable, unless -rapid.seed or -rapid.checks asks for more.
func seed(t *testing.T) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			require.NoError(t, f.Value.Set(value))
		}
	}
}

// drawImage draws a kind of image that the device has, from a format of each class of block.
func drawImage(t *rapid.T, device *hic.Device) hic.ImageDescription {
	formats := []vk.Format{
		vk.FormatR8Unorm, vk.FormatR5G6B5UnormPack16, rgba8, vk.FormatR32G32B32Sfloat, vk.FormatR32G32B32A32Uint, bc1,
		vk.FormatBC7UnormBlock,
		vk.FormatASTC10x5UnormBlock, vk.FormatD16Unorm, d32s8, vk.FormatS8Uint, nv12, vk.FormatG8B8R83Plane420Unorm,
		vk.FormatG8B8G8R8422Unorm,
	}
	formats = slices.DeleteFunc(formats, func(f vk.Format) bool {
		_, err := device.ImageSupport(flat(f, 2, 2, 1, 1))
		return err != nil || hopeless(flat(f, 2, 2, 1, 1))
	})
	format := rapid.SampledFrom(formats).Draw(t, "format")
	size := func(name string, most uint32) uint32 { return rapid.Uint32Range(1, most).Draw(t, name) }
	desc := flat(format, size("width", 40), size("height", 24), size("levels", 4), size("layers", 4))
	desc.Type = rapid.SampledFrom([]vk.ImageType{vk.ImageType2D, vk.ImageType3D, vk.ImageType1D}).Draw(t, "type")
	switch desc.Type {
	case vk.ImageType1D:
		desc.Extent.Height = 1
	case vk.ImageType3D:
		desc.Extent.Depth, desc.Layers = desc.Layers, 1
	}
	desc.Tiling = rapid.SampledFrom([]vk.ImageTiling{
		vk.ImageTilingOptimal, vk.ImageTilingOptimal, vk.ImageTilingLinear,
	}).Draw(t, "tiling")
	if _, err := device.ImageSupport(desc); err != nil || hopeless(desc) {
		return flat(format, (desc.Extent.Width+1)&^1, (desc.Extent.Height+1)&^1, 1, 1)
	}
	return desc
}

// drawRegion draws a valid region, without Data.
func (s *subject) drawRegion(t *rapid.T) hic.Region {
	r := rapid.SampledFrom(s.whole()).Draw(t, "subresource")
	span := func(size, block uint32) (int32, uint32) {
		count := uint32(divideUp(size, block))
		first := rapid.Uint32Range(0, count-1).Draw(t, "first")
		end := count - rapid.Uint32Range(0, count-first-1).Draw(t, "spare")
		return int32(first * block), min(end*block, size) - first*block
	}
	pad := func(length, block uint32) uint32 {
		if extra := rapid.IntRange(-1, 3).Draw(t, "padding"); extra >= 0 {
			return uint32(divideUp(length, block)+extra) * block
		}
		return 0
	}
	b := s.block(r.Aspect)
	r.Offset.X, r.Extent.Width = span(r.Extent.Width, b.Width)
	r.Offset.Y, r.Extent.Height = span(r.Extent.Height, b.Height)
	r.Offset.Z, r.Extent.Depth = span(r.Extent.Depth, 1)
	first, layers := span(s.desc.Layers, 1)
	r.BaseLayer, r.LayerCount = uint32(first), layers
	r.RowLength, r.ImageHeight = pad(r.Extent.Width, b.Width), pad(r.Extent.Height, b.Height)
	return r
}

// disturb sometimes changes a number of the region, by a little or to an extreme. The result may still be valid.
func disturb(t *rapid.T, r hic.Region) hic.Region {
	x := uint32(r.Offset.X)
	y := uint32(r.Offset.Y)
	z := uint32(r.Offset.Z)
	aspect := uint32(r.Aspect)
	fields := []*uint32{
		&x, &y, &z, &aspect, &r.Extent.Width, &r.Extent.Height, &r.Extent.Depth, &r.RowLength, &r.ImageHeight, &r.Level,
		&r.BaseLayer, &r.LayerCount,
	}
	for range rapid.SampledFrom([]int{0, 0, 1, 1, 2}).Draw(t, "changes") {
		field := fields[rapid.IntRange(0, len(fields)-1).Draw(t, "field")]
		*field = rapid.SampledFrom([]uint32{
			*field + 1, *field - 1, *field + 4, *field * 2, 0, 1 << 28, math.MaxInt32, 1 << 31, math.MaxUint32,
		}).Draw(t, "value")
	}
	r.Offset = vk.Offset3D{X: int32(x), Y: int32(y), Z: int32(z)}
	r.Aspect = vk.ImageAspectFlags(aspect)
	return r
}

// needs is a second opinion on a region: whether it is valid, and the least length of its Data. It counts in floating
// point, where nothing wraps.
func (s *subject) needs(r hic.Region) (size float64, valid bool) {
	if !slices.Contains(aspectsOf(s.desc.Format), cmp.Or(r.Aspect, s.desc.Format.Aspects())) ||
		r.Level >= s.desc.Levels {
		return 0, false
	}
	b := s.block(r.Aspect)
	level := s.levelExtent(r.Aspect, r.Level)
	layers := float64(cmp.Or(r.LayerCount, 1))
	if r.LayerCount == vk.RemainingArrayLayers {
		layers = float64(s.desc.Layers) - float64(r.BaseLayer)
	}
	within := func(offset, length float64, size, block uint32) bool {
		end := offset + length
		return offset >= 0 && length > 0 && end <= float64(size) && math.Mod(offset, float64(block)) == 0 &&
			(end == float64(size) || math.Mod(end, float64(block)) == 0)
	}
	padded := func(pitch, length, block uint32) bool { return pitch == 0 || pitch >= length && pitch%block == 0 }
	count := func(texels, block uint32) float64 { return math.Ceil(float64(texels) / float64(block)) }
	pitch := count(cmp.Or(r.RowLength, r.Extent.Width), b.Width) * float64(b.Size)
	rows := (layers*float64(r.Extent.Depth)-1)*count(cmp.Or(r.ImageHeight, r.Extent.Height), b.Height) +
		count(r.Extent.Height, b.Height) - 1
	return rows*pitch + count(r.Extent.Width, b.Width)*float64(b.Size),
		within(float64(r.Offset.X), float64(r.Extent.Width), level.Width, b.Width) &&
			within(float64(r.Offset.Y), float64(r.Extent.Height), level.Height, b.Height) &&
			within(float64(r.Offset.Z), float64(r.Extent.Depth), level.Depth, 1) &&
			within(float64(r.BaseLayer), layers, s.desc.Layers, 1) &&
			padded(r.RowLength, r.Extent.Width, b.Width) && padded(r.ImageHeight, r.Extent.Height, b.Height) &&
			pitch <= math.MaxInt32
}

// drawCall draws a call's regions with their Data, and says whether all are valid. Each has a subresource to itself, as
// the order of overlapping writes is not defined.
func (s *subject) drawCall(t *rapid.T) (regions []hic.Region, valid bool) {
	valid = true
	for range rapid.IntRange(1, 3).Draw(t, "regions") {
		r := disturb(t, s.drawRegion(t))
		if slices.ContainsFunc(regions, func(other hic.Region) bool {
			return other.Level == r.Level && other.Aspect&r.Aspect == min(other.Aspect, r.Aspect)
		}) {
			continue
		}
		size, ok := s.needs(r)
		length := 1 << 16
		if ok && size < float64(length) {
			length = int(size) + rapid.SampledFrom([]int{0, 0, 0, 0, 0, -1, 3}).Draw(t, "surplus")
		}
		r.Data = vktest.Fenced(t, length)
		regions = append(regions, r)
		valid = valid && ok && float64(length) >= size
	}
	return regions, valid
}

// tally counts outcomes, so that a generator which drifts to one side is noticed.
type tally struct{ accepted, refused int }

func (c *tally) judge(t *rapid.T, valid bool, err error) {
	if valid {
		c.accepted++
		require.NoError(t, err)
	} else {
		c.refused++
		require.ErrorIs(t, err, vk.ErrInvalidArgument)
	}
}

func (c *tally) check(t *testing.T) {
	t.Logf("%d calls accepted and %d refused", c.accepted, c.refused)
	require.Greater(t, min(c.accepted, c.refused), (c.accepted+c.refused)/6)
}

func TestArbitraryRegionsWithMemory(t *testing.T) {
	device := vktest.OpenHost(t)
	seed(t)
	var calls tally
	rapid.Check(t, func(t *rapid.T) {
		s := newSubject(t, device, drawImage(t, device), 1)
		s.queueWrite(s.whole()...)
		for range 4 {
			regions, valid := s.drawCall(t)
			for _, r := range regions {
				s.randomise(r)
			}
			calls.judge(t, valid, s.CopyFromMemory(general, 0, regions...))
			if valid {
				s.store(regions...)
			}
			s.checkOnQueue()

			regions, valid = s.drawCall(t)
			for _, r := range regions {
				copy(r.Data, bytes.Repeat([]byte{guardByte}, len(r.Data)))
			}
			calls.judge(t, valid, s.CopyToMemory(general, 0, regions...))
			for _, r := range regions {
				if valid {
					s.compare("host", r)
				} else {
					require.Equal(t, len(r.Data), bytes.Count(r.Data, []byte{guardByte}),
						"a refused read wrote to memory")
				}
			}
		}
	})
	calls.check(t)
}

func TestArbitraryRegionsBetweenImages(t *testing.T) {
	device := vktest.OpenHost(t)
	seed(t)
	var calls tally
	rapid.Check(t, func(t *rapid.T) {
		desc := drawImage(t, device)
		src, dst := newSubject(t, device, desc, 1), newSubject(t, device, desc, 2)
		src.queueWrite(src.whole()...)
		dst.queueWrite(dst.whole()...)
		for range 4 {
			from := disturb(t, src.drawRegion(t))
			to := dst.drawRegion(t)
			if rapid.Bool().Draw(t, "same place") {
				to = from
			}
			if from.Aspect == 0 || from.Aspect == depth|stencil || from.LayerCount == vk.RemainingArrayLayers {
				continue // defaults have tests of their own
			}
			from.RowLength, from.ImageHeight, to.RowLength, to.ImageHeight = 0, 0, 0, 0
			to.Aspect = from.Aspect
			to.LayerCount = from.LayerCount
			to.Extent = from.Extent
			_, validFrom := src.needs(from)
			_, validTo := dst.needs(to)
			c := copyOf(from)
			c.DstSubresource = copyOf(to).DstSubresource
			c.DstOffset = to.Offset
			calls.judge(t, validFrom && validTo, src.CopyToImage(general, &dst.Image, general, 0, c))
			if validFrom && validTo {
				src.storeCopy(dst, c)
			}
			dst.checkOnQueue()
		}
		src.checkOnQueue()
	})
	calls.check(t)
}

// The validation layer is the judge here: it knows each subresource's layout, and objects to a wrong range.
func TestArbitraryTransitions(t *testing.T) {
	device := vktest.OpenHost(t)
	seed(t)
	c := device.Capabilities()
	layouts := []vk.ImageLayout{
		vk.ImageLayoutTransferSrcOptimal, vk.ImageLayoutTransferDstOptimal, general, general,
		vk.ImageLayoutPresentSrcKHR, -1,
	}
	var calls tally
	rapid.Check(t, func(t *rapid.T) {
		s := newSubject(t, device, drawImage(t, device), 1)
		s.queueWrite(s.whole()...)
		base := rapid.SampledFrom([]uint32{0, 0, 0, 0, 0, 1, 1, 4, math.MaxUint32})
		count := rapid.SampledFrom([]uint32{
			1, 1, vk.RemainingMipLevels, vk.RemainingMipLevels, 2, 0, math.MaxUint32 - 1,
		})
		r := vk.ImageSubresourceRange{
			AspectMask: rapid.SampledFrom([]vk.ImageAspectFlags{
				0, 0, 0, 0, 0, color, depth, stencil, depth | stencil, plane0,
			}).Draw(t, "aspects"),
			BaseMipLevel: base.Draw(t, "level"), LevelCount: count.Draw(t, "levels"),
			BaseArrayLayer: base.Draw(t, "layer"), LayerCount: count.Draw(t, "layers"),
		}
		if rapid.Bool().Draw(t, "from the start") {
			r.AspectMask = 0
			r.BaseMipLevel = 0
			r.BaseArrayLayer = 0
		}
		to := rapid.SampledFrom(layouts).Draw(t, "layout")
		if !slices.Contains(c.CopySrcLayouts, to) && slices.Contains(c.CopyDstLayouts, to) {
			t.Skip("there would be no way back")
		}
		err := s.Transition(general, to, r)
		calls.judge(t, err == nil, err)
		if err == nil {
			require.NoError(t, s.Transition(to, general, r))
		}
		s.checkOnQueue()
	})
	calls.check(t)
}
