package hic_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

func needDriver(t *testing.T, name string) {
	t.Helper()
	if vktest.Driver() != name {
		t.Skipf("needs scripts/with-driver %s", name)
	}
}

// memcpyRegion returns one layer of a level, with as much memory as the driver asks for and no more.
func (s *subject) memcpyRegion(level, layer uint32) hic.Region {
	layout, err := s.SubresourceLayout(0, level, layer)
	require.NoError(s.t, err)
	data := vktest.Fenced(s.t, int(layout.MemcpySize))
	return hic.Region{Data: data, Level: level, BaseLayer: layer, Extent: s.levelExtent(0, level)}
}

func (s *subject) expectMemcpy(right hic.Region) {
	require.NoError(s.t, s.CopyToMemory(general, memcpy, right))
	require.NoError(s.t, s.CopyFromMemory(general, memcpy, right))
	s.checkOnQueue()
}

func (s *subject) expectMemcpyRefused(wrong hic.Region, problem string) {
	for _, err := range []error{s.CopyFromMemory(general, memcpy, wrong), s.CopyToMemory(general, memcpy, wrong)} {
		assert.ErrorIs(s.t, err, vk.ErrUnsupported)
		assert.ErrorContains(s.t, err, problem)
	}
	s.checkOnQueue()
}

// The driver has this fault only where the height is a whole number of tiles, as it is in each of these.
func TestANV25MissesLaterLayers(t *testing.T) {
	needDriver(t, "anv25")
	cube := flat(vk.FormatBC7UnormBlock, 128, 128, 1, 6)
	cube.Flags = vk.ImageCreateCubeCompatibleBit
	for name, desc := range map[string]hic.ImageDescription{
		"array":   flat(rgba8, 32, 32, 1, 4),
		"thin":    flat(rgba8, 4, 32, 1, 4),
		"stencil": flat(vk.FormatS8Uint, 64, 64, 1, 4),
		"cube":    cube,
	} {
		t.Run(name, func(t *testing.T) {
			unchecked := filledSubject(t, vktest.Open(t, hic.OpenOptions{DisableDriverCheck: true}), desc)
			first, second := unchecked.memcpyRegion(0, 0), unchecked.memcpyRegion(0, 1)
			require.NoError(t, unchecked.CopyToMemory(general, memcpy, first))
			second.Data = first.Data
			require.NoError(t, unchecked.CopyFromMemory(general, memcpy, second))
			moved := copyOf(unchecked.whole()[0])
			moved.SrcSubresource.LayerCount, moved.DstSubresource.LayerCount = 1, 1
			moved.DstSubresource.BaseArrayLayer = 1 + unchecked.block(0).Height
			unchecked.storeCopy(unchecked, moved)
			unchecked.checkOnQueue()

			s := filledSubject(t, vktest.OpenHost(t), desc)
			s.expectMemcpy(s.memcpyRegion(0, 0))
			s.expectMemcpyRefused(s.memcpyRegion(0, 1), "other texels")
		})
	}
}

// Unchecked, this copy would leave both the image and the buffer.
func TestANV25StepsTooFarThroughACompressedVolume(t *testing.T) {
	needDriver(t, "anv25")
	s := filledSubject(t, vktest.OpenHost(t), volume(bc1, 128, 128, 4, 1))
	s.expectMemcpyRefused(s.memcpyRegion(0, 0), "past a buffer")
}

// The check refuses every volume on these drivers. If it did not, the read that bounds each shape would have to.
func TestAnOverrunThatTheScratchImageMissesIsRefused(t *testing.T) {
	if !slices.Contains([]string{"anv26", "turnip", "honeykrisp"}, vktest.Driver()) {
		t.Skip("needs scripts/with-driver anv26, turnip or honeykrisp")
	}
	s := filledSubject(t, vktest.OpenHost(t), volume(rgba8, 32, 32, 8, 4))
	hic.TrustEveryKind(&s.Image)
	s.expectMemcpyRefused(s.memcpyRegion(1, 0), "past a buffer")
	if onIntel() {
		s.expectMemcpy(s.memcpyRegion(0, 0)) // the overrun is in just one level
	}
}

func TestANVCopiesNoImageOfThreeChannels(t *testing.T) {
	problem, known := map[string]string{"anv25": "past a buffer", "anv26": "can crash"}[vktest.Driver()]
	if !known {
		t.Skip("needs scripts/with-driver anv25 or anv26")
	}
	s := newSubject(t, vktest.OpenHost(t), flat(vk.FormatR8G8B8Unorm, 88, 88, 1, 1), 1)
	region := s.filled(hic.Region{Offset: vk.Offset3D{X: 18, Y: 85}, Extent: extent(27, 3, 1)})[0]
	for _, err := range []error{s.CopyFromMemory(general, 0, region), s.CopyToMemory(general, 0, region)} {
		assert.ErrorIs(t, err, vk.ErrUnsupported)
		assert.ErrorContains(t, err, problem)
	}
}

// In one call each of these reads would write some 4 KiB into a far smaller block of the C heap.
func TestANV26ReadsNarrowRegionsByRows(t *testing.T) {
	needDriver(t, "anv26")
	device := vktest.OpenHost(t)
	for _, format := range []vk.Format{
		vk.FormatR5G6B5UnormPack16, vk.FormatB10G11R11UfloatPack32, vk.FormatBC1RGBUnormBlock,
		vk.FormatETC2R8G8B8UnormBlock,
	} {
		block, _ := format.Block(color)
		s := filledSubject(t, device, flat(format, block.Width, 32*block.Height, 1, 1))
		remedy := remedies(t, device, s.desc)["a read with several rows and a level of few blocks"]
		require.Equal(t, "one row of blocks at a time", remedy)
		s.checkOnHost(s.whole()...)
	}
}
