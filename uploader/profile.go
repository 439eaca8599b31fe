package uploader

import (
	"encoding/hex"
	"fmt"
	"math"
	"strings"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// A measurement covers textures with up to this many times more or fewer texels.
const profileReach = 16

// Profile holds what hicbench measured on one device and driver. It covers sampled 2D textures of a measured format,
// sRGB or not, that have between a sixteenth and sixteen times the texels of a measurement; the nearest one counts.
type Profile struct {
	device       profileDevice
	Measurements []Measurement
}

// Measurement compares the paths for one format and size. A comparison that was not measured is zero.
type Measurement struct {
	Format        vk.Format
	Width, Height int

	Upload Comparison // making a texture; it decides for Static textures
	Update Comparison // rewriting one; it decides for Dynamic textures
	Sample Comparison // sampling one; a slower host image rules the host path out for Static textures
}

// Comparison is the time that one piece of work took on each path.
type Comparison struct {
	HostNs   float64 `json:"hostNs"`
	StagedNs float64 `json:"stagedNs"`
	Noise    float64 `json:"noise"` // the paths are level unless the slower takes more than 1+Noise times the faster
}

func (c Comparison) faster() Path {
	switch {
	case c.HostNs <= 0 || c.StagedNs <= 0:
	case c.HostNs*(1+c.Noise) < c.StagedNs:
		return Host
	case c.StagedNs*(1+c.Noise) < c.HostNs:
		return Staged
	}
	return Auto
}

type profileDevice struct {
	Name          string `json:"name"`
	VendorID      uint32 `json:"vendorID"`
	DeviceID      uint32 `json:"deviceID"`
	DriverVersion uint32 `json:"driverVersion"`
	DriverUUID    string `json:"driverUUID"`
	DriverInfo    string `json:"driverInfo"` // lavapipe has one DriverVersion for all its releases
}

func profileDeviceOf(device *hic.Device) profileDevice {
	c := device.Capabilities()
	return profileDevice{
		Name:          c.Name,
		VendorID:      c.VendorID,
		DeviceID:      c.DeviceID,
		DriverVersion: c.DriverVersion,
		DriverUUID:    hex.EncodeToString(c.DriverUUID[:]),
		DriverInfo:    c.DriverInfo,
	}
}

// NewProfile returns a profile of a device, with no measurements yet.
func NewProfile(device *hic.Device) *Profile { return &Profile{device: profileDeviceOf(device)} }

// Check says why an Uploader on the device would ignore the profile, or returns nil.
func (p *Profile) Check(device *hic.Device) error {
	if p == nil || device == nil {
		return invalid("the profile or the device is nil")
	}
	measured := p.device
	now := profileDeviceOf(device)
	// An instance of an early version of Vulkan may be unable to ask for the UUID or the driver's text.
	agree := func(a, b, unknown string) bool { return a == b || a == unknown || b == unknown }
	noUUID := hex.EncodeToString(make([]byte, 16))
	sameDriver := measured.DriverVersion == now.DriverVersion &&
		agree(measured.DriverInfo, now.DriverInfo, "") &&
		agree(measured.DriverUUID, now.DriverUUID, noUUID)
	switch {
	case measured.VendorID != now.VendorID || measured.DeviceID != now.DeviceID || measured.Name != now.Name:
		return fmt.Errorf("it was measured on another device, %q; run hicbench -profile again", measured.Name)
	case !sameDriver:
		return fmt.Errorf("it was measured with another driver for %q; run hicbench -profile again", measured.Name)
	}
	return nil
}

// decide returns what the measurements say of a plan, or Auto.
func (p *Profile) decide(of *imagePlan) Decision {
	is2D := of.image.Type != texture.Type1D && of.image.Type != texture.Type3D
	onlySampled := of.description.Usage == vk.ImageUsageSampledBit|transferUsage
	if p == nil || !is2D || !onlySampled {
		return Decision{}
	}
	nearest := p.nearest(of.image)
	work := "uploading"
	c := nearest.Upload
	if of.request.options.Intent == Dynamic {
		work = "updating"
		c = nearest.Update
	} else if nearest.Sample.faster() == Staged {
		work = "sampling"
		c = nearest.Sample
	}
	faster := c.faster()
	if faster == Auto {
		return Decision{}
	}
	const reason = "the profile measured %s %dx%d as %.2f times faster on this path"
	times := max(c.HostNs/c.StagedNs, c.StagedNs/c.HostNs)
	return Decision{Path: faster, Reason: fmt.Sprintf(reason, work, nearest.Width, nearest.Height, times)}
}

// nearest returns the measurement that covers an image best, or else a zero one, which favours neither path.
func (p *Profile) nearest(image texture.Info) (nearest Measurement) {
	family := func(f vk.Format) string { return strings.Replace(f.String(), "_SRGB", "_UNORM", 1) }
	texels := float64(image.Width) * float64(image.Height)
	distance := math.Nextafter(profileReach, math.Inf(1)) // so that the reach itself is within it
	for _, m := range p.Measurements {
		ratio := float64(m.Width) * float64(m.Height) / texels
		ratio = max(ratio, 1/ratio)
		if family(m.Format) == family(image.Format) && ratio > 0 && ratio < distance {
			nearest = m
			distance = ratio
		}
	}
	return nearest
}
