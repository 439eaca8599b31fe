package info

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// expectEachRefusalListed asks the library about every format, and looks for its texel size among hicinfo's faults.
func expectEachRefusalListed(t *testing.T, reported device, depth, layers uint32) {
	listed := map[uint32]bool{}
	for _, f := range reported.Faults {
		for _, format := range vk.Formats() {
			if slices.Contains(f.Formats, format.String()) {
				info, _ := format.Info()
				listed[info.BlockSize] = true
			}
		}
	}

	device := vktest.OpenHost(t)
	refusedSizes := map[uint32]bool{}
	for _, format := range vk.Formats() {
		info, _ := format.Info()
		desc := hic.ImageDescription{
			Type: vk.ImageType2D, Format: format, Extent: vk.Extent3D{Width: 64, Height: 64, Depth: depth},
			Levels: 2, Layers: layers, Usage: vk.ImageUsageSampledBit | vk.ImageUsageHostTransferBit,
		}
		if depth > 1 {
			desc.Type = vk.ImageType3D
		}
		_, err := device.ImageSupport(desc)
		if err != nil || refusedSizes[info.BlockSize] {
			continue
		}
		faults, err := device.CheckDriver(desc, hic.CheckOptions{Memcpy: true})
		require.NoError(t, err)
		if len(faults) > 0 {
			refusedSizes[info.BlockSize] = true
			assert.True(t, listed[info.BlockSize], "no fault names a format of the size of %v", format)
		}
	}
	assert.True(t, refusedSizes[1] && refusedSizes[2], "the driver has the fault in its smallest texels too")
}

func TestAFaultIsListedForEachTexelSize(t *testing.T) {
	t.Run("volumes", func(t *testing.T) {
		if !slices.Contains([]string{"turnip", "honeykrisp", "anv26"}, vktest.Driver()) {
			t.Skip("needs scripts/with-driver turnip, honeykrisp or anv26")
		}
		expectEachRefusalListed(t, realDevices(t)[0], 4, 1)
	})
	t.Run("layers", func(t *testing.T) {
		simgpu.Activate(t, simgpu.Faulty(simgpu.BaseLayerOffset))
		expectEachRefusalListed(t, devices(t)[0], 1, 2)
	})
}
