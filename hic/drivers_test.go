package hic_test

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

var everyKind = hic.CheckOptions{Reads: true, Regions: true, Memcpy: true, BetweenImages: true}

func family() string { return strings.Split(vktest.Driver(), "-")[0] }

func onIntel() bool { return strings.HasPrefix(family(), "anv") }

// hopeless and memcpyHopeless list all that hic may refuse on the drivers that are run. Any other refusal fails a test.
func hopeless(desc hic.ImageDescription) bool {
	info, _ := desc.Format.Info()
	if onIntel() {
		threeChannels := len(info.Components) == 3 && info.BlockSize%3 == 0 && info.Chroma == ""
		return threeChannels && desc.Tiling == vk.ImageTilingOptimal
	}
	return family() == "radv" && info.BlockSize == 12
}

func memcpyHopeless(desc hic.ImageDescription) bool {
	info, _ := desc.Format.Info()
	if info.Aspects == depth|stencil {
		return true
	}
	switch family() {
	case "panvk":
		threeChannels := info.Aspects == color && info.BlockSize%3 == 0
		return threeChannels && desc.Tiling == vk.ImageTilingLinear && desc.Type != vk.ImageType1D
	case "radv":
		return desc.Format == vk.FormatS8Uint
	case "anv25":
		stepsWrongly := desc.Layers > 1 || desc.Extent.Depth > 1 && info.Compression != ""
		onePlane := info.Aspects&plane1 == 0
		return stepsWrongly && onePlane && desc.Levels == 1 && desc.Tiling == vk.ImageTilingOptimal
	case "turnip", "honeykrisp", "anv26":
		return desc.Extent.Depth > 1
	}
	return false
}

func remedies(t *testing.T, device *hic.Device, desc hic.ImageDescription) map[string]string {
	t.Helper()
	faults, err := device.CheckDriver(desc, everyKind)
	require.NoError(t, err)
	found := map[string]string{}
	for _, fault := range faults {
		assert.NotEmpty(t, fault.Problem)
		found[fault.Copy] = cmp.Or(fault.Remedy, "refused")
	}
	return found
}

func TestTheCheckFindsEachDriversFaults(t *testing.T) {
	device := vktest.OpenHost(t)
	if vktest.Driver() == "" {
		t.Skip("needs a known driver: use scripts/with-driver")
	}
	const byRow, bySlice = "one row of blocks at a time", "one slice or layer at a time"
	const volumes, thin = "a copy with the memcpy flag and several slices or layers",
		"a copy between images with several rows and a level above 0 and a level of few blocks"
	want := map[string]map[string]string{
		"radv": {
			"a write with a row length": byRow, "a write with an image height": bySlice,
			"a read with a row length": byRow, "a read with an image height": bySlice,
		},
		"turnip":     {volumes: "refused"},
		"anv26":      {volumes: "refused"},
		"honeykrisp": {volumes: "refused", thin: "through memory"},
	}[family()]
	found := remedies(t, device, volume(bc1, 32, 32, 4, 3))
	assert.Len(t, found, len(want))
	assert.Subset(t, found, want)
	found = remedies(t, device, flat(rgba8, 16, 16, 2, 2))
	if family() == "panvk" {
		assert.Subset(t, found, map[string]string{
			volumes: bySlice, "a copy between images with several slices or layers": "through memory",
		})
	} else {
		assert.Empty(t, found)
	}
}

// writesRightly makes a write from memory that has room for the driver to stray, and compares the image with the model.
func (s *subject) writesRightly(r hic.Region) bool {
	r.Data = make([]byte, 1<<20)
	s.randomise(r)
	s.store(r)
	require.NoError(s.t, s.CopyFromMemory(general, 0, r))
	whole := s.whole()[0]
	whole.Data = make([]byte, s.size(whole))
	vktest.Read(s.t, s.device, s.handle, s.desc.Format, general, whole)
	return bytes.Equal(s.stored(whole), whole.Data)
}

func TestWithoutTheCheckRADVIsStillWrong(t *testing.T) {
	if family() != "radv" {
		t.Skip("needs RADV: use scripts/with-driver radv-vangogh")
	}
	for _, off := range []bool{false, true} {
		device := vktest.Open(t, hic.OpenOptions{DisableDriverCheck: off})
		assert.Equal(t,
			!off, filledSubject(t, device, flat(bc1, 64, 64, 1, 1)).writesRightly(hic.Region{
				RowLength: 32, Extent: extent(16, 16, 1),
			}))
		assert.Equal(t,
			!off, filledSubject(t, device, volume(bc1, 16, 16, 4, 1)).writesRightly(hic.Region{
				ImageHeight: 20, Extent: extent(16, 16, 4),
			}))
		assert.Equal(t, off, len(remedies(t, device, flat(bc1, 64, 64, 1, 1))) == 0)
	}
}

func TestSimulatedFaultsOfOrdinaryCopies(t *testing.T) {
	for name, c := range map[string]struct {
		profile simgpu.Profile
		desc    hic.ImageDescription
		region  hic.Region
		refused bool
	}{
		"compressed pitch": {simgpu.Honeykrisp25(), flat(bc1, 64, 64, 1, 1), hic.Region{Extent: extent(64, 64, 1)},
			false},
		"compressed volume": {simgpu.Honeykrisp25(), volume(bc1, 16, 16, 4, 1), hic.Region{Extent: extent(16, 16, 4)},
			false},
		"base layer": {simgpu.Honeykrisp25(), flat(rgba8, 8, 8, 1, 3),
			hic.Region{BaseLayer: 1, Extent: extent(8, 8, 1)}, true},
	} {
		t.Run(name, func(t *testing.T) {
			device, _ := simulate(t, c.profile)
			unchecked := vktest.Open(t, hic.OpenOptions{DisableDriverCheck: true})
			require.False(t, filledSubject(t, unchecked, c.desc).writesRightly(c.region),
				"the simulation has the fault")

			s := filledSubject(t, device, c.desc)
			if c.refused {
				region := s.filled(c.region)[0]
				for _, err := range []error{s.CopyFromMemory(general, 0, region), s.CopyToMemory(general, 0, region)} {
					assert.ErrorIs(t, err, vk.ErrUnsupported)
					assert.ErrorContains(t, err, "fails its check")
				}
			} else {
				s.hostWrite(c.region)
				s.checkOnHost(c.region, s.interior(c.region))
			}
			s.checkOnQueue()
		})
	}
}

func TestTheCheckIsLazyAndMadeOnce(t *testing.T) {
	device, gpu := simulate(t, simgpu.Passthrough())
	var subjects []*subject
	for range 8 {
		subjects = append(subjects, newSubject(t, device, flat(rgba8, 8, 8, 1, 1), 1))
	}
	images := gpu.Calls("vkCreateImage")
	live := gpu.Live()
	require.Equal(t, len(subjects), images)
	var writers sync.WaitGroup
	for _, s := range subjects {
		regions := s.filled(s.whole()...)
		writers.Go(func() { assert.NoError(t, s.CopyFromMemory(general, 0, regions...)) })
	}
	writers.Wait()
	assert.Equal(t, images+1, gpu.Calls("vkCreateImage"))
	assert.Equal(t, live, gpu.Live())
	assert.Zero(t, gpu.Calls("vkQueueSubmit"))
}

func TestACheckThatFailsIsMadeAgain(t *testing.T) {
	for n := 1; ; n++ {
		device, gpu := simulate(t, simgpu.Honeykrisp25())
		s := filledSubject(t, device, flat(bc1, 16, 16, 1, 1))
		live := gpu.Live()
		regions := s.filled(s.whole()...)
		gpu.FailCall(n, vk.ErrorOutOfDeviceMemory)
		err := s.CopyFromMemory(general, 0, regions...)
		if _, failed := gpu.Failed(); !failed || n > 6 {
			require.Greater(t, n, 4)
			return
		}
		// There is no error if another memory type has served.
		require.ErrorIs(t, cmp.Or(err, error(vk.ErrorOutOfDeviceMemory)), vk.ErrOutOfMemory)
		require.Equal(t, live, gpu.Live())
		s.hostWrite(s.whole()...)
		s.checkOnQueue()
	}
}

// A copy between planes goes through memory, so its reads and writes need a check of their own.
func TestACopyBetweenPlanesIsCheckedBeforeAnyRegionIsCopied(t *testing.T) {
	device, gpu := simulate(t, simgpu.RADV())
	desc := flat(vk.FormatG8B8R83Plane420Unorm, 8, 8, 1, 1)
	src := filledSubject(t, device, desc)
	dst := newSubject(t, device, desc, 9)
	dst.queueWrite(dst.whole()...)
	fromPlane0 := func(to vk.ImageAspectFlags, x int32) vk.ImageCopy2 {
		return vk.ImageCopy2{
			SrcSubresource: vk.ImageSubresourceLayers{AspectMask: plane0},
			DstSubresource: vk.ImageSubresourceLayers{AspectMask: to},
			DstOffset:      vk.Offset3D{X: x},
			Extent:         extent(4, 4, 1),
		}
	}
	first := fromPlane0(plane0, 4)
	require.NoError(t, src.CopyToImage(general, &dst.Image, general, 0, first))
	src.storeCopy(dst, first)

	// The first region is of a kind that has passed. The check of the second one's rows cannot make its image.
	gpu.FailCommand("vkCreateImage", vk.ErrorOutOfDeviceMemory, 1)
	err := src.CopyToImage(general, &dst.Image, general, 0, fromPlane0(plane0, 0), fromPlane0(plane2, 0))
	require.ErrorIs(t, err, vk.ErrOutOfMemory)
	dst.checkOnQueue()
}

func TestCheckDriverRefusesBadArguments(t *testing.T) {
	device := vktest.OpenHost(t)
	noHost := with(flat(rgba8, 4, 4, 1, 1), func(d *hic.ImageDescription) { d.Usage = queueUsage })
	for _, desc := range []hic.ImageDescription{
		{}, noHost, flat(rgba8, 0, 4, 1, 1), flat(rgba8, 4, 4, 99, 1), flat(-1, 4, 4, 1, 1),
	} {
		_, err := device.CheckDriver(desc, everyKind)
		assert.True(t, slices.ContainsFunc([]error{vk.ErrInvalidArgument, vk.ErrUnsupported}, func(kind error) bool {
			return errors.Is(err, kind)
		}), "%+v: %v", desc, err)
	}
	_, err := (*hic.Device)(nil).CheckDriver(flat(rgba8, 4, 4, 1, 1), everyKind)
	assert.ErrorIs(t, err, vk.ErrInvalidArgument)
}
