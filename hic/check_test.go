package hic_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/vk"
)

// Each of these faults shows in just one part of the check.

func TestTheCheckSeesEachFaultOfARead(t *testing.T) {
	for problem, fault := range map[string]simgpu.Fault{
		"wrote into the padding between rows": simgpu.ReadClearsPadding,
		"wrote before its buffer":             simgpu.ReadStartsEarly,
		"gave other texels":                   simgpu.ReadFlipsRows,
	} {
		t.Run(problem, func(t *testing.T) {
			device, _ := simulate(t, simgpu.Faulty(fault))
			s := filledSubject(t, device, flat(rgba8, 16, 16, 1, 1))
			s.checkOnHost(s.interior(s.whole()[0]))

			faults, err := device.CheckDriver(s.desc, everyKind)
			require.NoError(t, err)
			require.Len(t, faults, 1)
			assert.Contains(t, faults[0].Problem, problem)
			assert.Equal(t, "one row of blocks at a time", faults[0].Remedy)
		})
	}
}

func TestTheCheckSeesEachFaultOfACopyBetweenImages(t *testing.T) {
	for name, c := range map[string]struct {
		fault simgpu.Fault
		to    hic.Region
	}{
		"one offset for both": {fault: simgpu.SourceTakesDestinationX, to: hic.Region{Offset: vk.Offset3D{X: 5}}},
		"destination's layer": {fault: simgpu.DestinationLayerIgnored, to: hic.Region{BaseLayer: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			device, _ := simulate(t, simgpu.Faulty(c.fault))
			desc := flat(rgba8, 16, 16, 1, 2)
			src := filledSubject(t, device, desc)
			dst := newSubject(t, device, desc, 1)
			dst.queueWrite(dst.whole()...)

			region := copyOf(hic.Region{Aspect: color, LayerCount: 1, Extent: extent(4, 4, 1)})
			region.DstOffset = c.to.Offset
			region.DstSubresource.BaseArrayLayer = c.to.BaseLayer
			require.NoError(t, src.CopyToImage(general, &dst.Image, general, 0, region))
			src.storeCopy(dst, region)
			dst.checkOnQueue()
		})
	}
}

func TestTheScratchImageHasTheSameUsage(t *testing.T) {
	device, _ := simulate(t, simgpu.Faulty(simgpu.ReadFlipsRows|simgpu.OnlyStorageImages))
	desc := flat(rgba8, 16, 16, 1, 1)
	assert.Empty(t, remedies(t, device, desc))
	desc.Usage |= vk.ImageUsageStorageBit
	assert.Contains(t, remedies(t, device, desc), "a read with several rows")
}

func TestCheckDriverTriesALaterLayerUnasked(t *testing.T) {
	device, _ := simulate(t, simgpu.Faulty(simgpu.MemcpyLayerDoubled))
	faults, err := device.CheckDriver(flat(rgba8, 16, 16, 1, 2), hic.CheckOptions{Memcpy: true})
	require.NoError(t, err)
	require.Len(t, faults, 1)
	assert.Contains(t, faults[0].Copy, "a base slice or layer above 0")
}

func TestAKindThatIsWrongIsTriedOnce(t *testing.T) {
	device, gpu := simulate(t, simgpu.Faulty(simgpu.ReadFlipsRows))
	s := filledSubject(t, device, flat(rgba8, 16, 16, 1, 1))
	s.checkOnHost(s.whole()...)
	images := gpu.Calls("vkCreateImage")
	s.checkOnHost(s.whole()...)
	assert.Equal(t, images, gpu.Calls("vkCreateImage"))
}
