package hic_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

const pvrtc = vk.FormatPVRTC14BPPUnormBlockIMG

var everyCheck = hic.CheckOptions{Reads: true, Regions: true, Memcpy: true, BetweenImages: true}

func TestEveryScratchImageIsValid(t *testing.T) {
	cube := flat(0, 16, 16, 2, 6)
	cube.Flags = vk.ImageCreateCubeCompatibleBit
	line := flat(0, 16, 1, 1, 2)
	line.Type = vk.ImageType1D
	shapes := []hic.ImageDescription{
		flat(0, 16, 16, 1, 1), flat(0, 256, 256, 9, 1), flat(0, 16, 16, 1, 2), flat(0, 256, 256, 1, 2),
		volume(0, 16, 16, 4, 1), volume(0, 256, 256, 4, 9), cube, line,
	}
	for _, format := range vk.Formats() {
		checked := 0
		for _, desc := range shapes {
			desc.Format = format
			count, err := hic.CheckScratchImages(desc, everyCheck)
			require.NoError(t, err, "%+v", desc)
			checked += count
		}
		require.Positive(t, checked, format)
	}
}

func TestPVRTC1NeedsSidesThatArePowersOfTwo(t *testing.T) {
	simgpu.Activate(t, simgpu.Profile{Name: "PVRTC", PVRTC: true})
	device := vktest.OpenHost(t)
	for rule, desc := range map[string]hic.ImageDescription{
		"format-09583": flat(pvrtc, 70, 32, 1, 1),
		"format-09584": flat(pvrtc, 64, 38, 1, 1),
	} {
		_, err := device.ImageSupport(desc)
		require.ErrorIs(t, err, vk.ErrInvalidArgument)
		require.ErrorContains(t, err, rule)
	}
	faults, err := device.CheckDriver(flat(pvrtc, 64, 32, 3, 2), everyCheck)
	require.NoError(t, err)
	require.Empty(t, faults)
}

// The simulation reports any host copy of PVRTC.
func TestMoltenVKIsGivenNoPVRTCToCopy(t *testing.T) {
	simgpu.Activate(t, simgpu.MoltenVK())
	faults, err := vktest.OpenHost(t).CheckDriver(flat(pvrtc, 64, 32, 1, 1), everyCheck)
	require.NoError(t, err)
	require.NotEmpty(t, faults)
	for _, fault := range faults {
		require.Empty(t, fault.Remedy)
	}
}
