package info

import (
	"bytes"
	"cmp"
	"encoding/json"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

const screenLines = 24

func command(args ...string) (status int, stdout, stderr string) {
	var out, errOut bytes.Buffer
	status = Run(args, &out, &errOut)
	return status, out.String(), errOut.String()
}

// output runs the command on a real driver. Layer messages would go to standard error.
func output(t *testing.T, args ...string) string {
	t.Helper()
	_, err := hic.List(hic.OpenOptions{})
	vktest.NeedDriver(t, err)
	status, stdout, stderr := command(args...)
	require.Empty(t, stderr)
	require.Zero(t, status)
	return stdout
}

func devices(t *testing.T, args ...string) []device {
	t.Helper()
	var r report
	require.NoError(t, json.Unmarshal([]byte(output(t, append(args, "-json")...)), &r))
	require.NotEmpty(t, r.Devices)
	return r.Devices
}

var realJSON string

// realOutput is the JSON of one whole run with no simulation. Tests share it, since drm-shim never reuses the 4 GiB
// that it has for a process, and a run's scratch images take a good part of that.
func realOutput(t *testing.T) []byte {
	t.Helper()
	if realJSON == "" {
		realJSON = output(t, "-json")
	}
	return []byte(realJSON)
}

func realDevices(t *testing.T) []device {
	t.Helper()
	var r report
	require.NoError(t, json.Unmarshal(realOutput(t), &r))
	require.NotEmpty(t, r.Devices)
	return r.Devices
}

func (d device) find(t *testing.T, f vk.Format) format {
	t.Helper()
	i := slices.IndexFunc(d.Formats, func(other format) bool { return other.Format == f.String() })
	require.GreaterOrEqual(t, i, 0, "%v is not listed", f)
	return d.Formats[i]
}

func TestJSONHasThePromisedFields(t *testing.T) {
	var r struct{ Devices []map[string]json.RawMessage }
	require.NoError(t, json.Unmarshal(realOutput(t), &r))
	require.NotEmpty(t, r.Devices)
	for _, field := range strings.Fields(`name apiVersion hostImageCopy commands copySrcLayouts copyDstLayouts
		optimalTilingLayoutUUID identicalMemoryTypeRequirements formats faults`) {
		require.Contains(t, r.Devices[0], field)
		assert.NotEqual(t, "null", string(r.Devices[0][field]), field)
	}
	var formats []map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(r.Devices[0]["formats"], &formats))
	for _, field := range strings.Fields("format hostTransfer optimalDeviceAccess identicalMemoryLayout path reason") {
		assert.Contains(t, formats[0], field)
	}
}

func TestAcrossDriversEachIsListedAsItIs(t *testing.T) {
	if vktest.Driver() == "" {
		t.Skip("needs known drivers: use scripts/with-driver")
	}
	var want, got []string
	for driver := range strings.SplitSeq(vktest.Driver(), ",") {
		want = append(want, cmp.Or(map[string]string{
			"swiftshader": "ext host", "lavapipe22": "none staged", "turnip": "core staged",
			"honeykrisp": "core staged", "radv-gfx1201": "core staged",
			"anv25": "core staged", "anv26": "core staged",
		}[driver], "core host"))
	}
	for _, d := range realDevices(t) {
		got = append(got, d.Commands+" "+
			devices(t, "-device", strconv.Itoa(d.Index), "-format", "rgba8_srgb", "-size", "16")[0].Image.Path)
		assert.Equal(t, d.HostImageCopy, slices.Contains(d.CopyDstLayouts, "VK_IMAGE_LAYOUT_GENERAL"))
		assert.Equal(t, d.HostImageCopy, d.Unavailable == "")
		assert.Equal(t, d.HostImageCopy, d.Timing != nil && d.Timing.Rewrite.PerMiB > 0 && d.Timing.Staging.PerMiB > 0)
	}
	assert.ElementsMatch(t, want, got)
}

func TestDeviceIsPickedByIndexOrName(t *testing.T) {
	first := realDevices(t)[0]
	for _, wanted := range []string{"0", strings.ToUpper(first.Name[:3])} {
		assert.Equal(t, first.Device, devices(t, "-device", wanted, "-format", "r8")[0].Device)
	}
	assert.Len(t, devices(t, "-device", "0", "-format", "r8"), 1)
	for _, wanted := range []string{"no such card", "15", "-1"} {
		status, stdout, stderr := command("-device", wanted)
		assert.Equal(t, 1, status)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, first.Name, "the message lists what there is")
	}
}

func manyLayouts() simgpu.Profile {
	profile := simgpu.AMDWindows()
	profile.Name = "ManyLayouts"
	profile.SrcLayouts = simgpu.ManyLayouts()
	profile.DstLayouts = simgpu.ManyLayouts()
	return profile
}

func TestEverySimulatedGPUFitsOneScreen(t *testing.T) {
	for _, profile := range append(simgpu.Profiles(), manyLayouts()) {
		t.Run(profile.Name, func(t *testing.T) {
			profile.DriverID = vk.DriverIDMesaRadv // lavapipe's own fault is no part of the simulation
			simgpu.Activate(t, profile)
			text := output(t)
			assert.LessOrEqual(t, strings.Count(text, "\n"), screenLines, text)
			for line := range strings.Lines(text) {
				assert.LessOrEqual(t, len(line), pageWidth+1, line)
			}
		})
	}
}

func TestFormatsListsEverySampledFormat(t *testing.T) {
	text := output(t, "-formats", "-device", "0")
	for _, f := range realDevices(t)[0].Formats {
		assert.Regexp(t, `(?m)^  `+shortFormat(f.Format)+` +(yes|no) `, text)
	}
}

func TestAMissingFeatureIsExplained(t *testing.T) {
	simgpu.Activate(t, simgpu.AMDNoHostCopy())
	assert.Regexp(t, `Host image copy +no: .*hostImageCopy feature`, output(t))
	d := devices(t)[0]
	assert.Equal(t, "none", d.Commands)
	assert.Empty(t, d.CopySrcLayouts)
}

func TestUnknownLayoutsAreListed(t *testing.T) {
	profile := manyLayouts()
	simgpu.Activate(t, profile)
	assert.Equal(t, names(profile.DstLayouts), devices(t)[0].CopyDstLayouts)
}

func TestOneImageIsExplained(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.Access = []simgpu.AccessRule{{AnyUsage: vk.ImageUsageColorAttachmentBit}, {Optimal: true}}
	profile.EmptyMaskUsage = 0
	simgpu.Activate(t, profile)

	assert.Equal(t, "host", devices(t, "-format", "rgba8")[0].Image.Path)
	args := []string{"-format", "rgba8", "-usage", "sampled,VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT", "-size", "300x200"}
	im := devices(t, args...)[0].Image
	assert.Equal(t, []string{"staged", "host"}, []string{im.Path, im.DynamicPath})
	assert.Less(t, len(im.HostMemoryTypes), len(im.MemoryTypes))
	assert.Contains(t, output(t, args...), "VK_FORMAT_R8G8B8A8_UNORM, 300x200, sampled+color-attachment")
	assert.Equal(t, "none", devices(t, "-format", "rgba8", "-size", "1000000")[0].Image.Path)
}

func TestABrokenPromiseIsReported(t *testing.T) {
	profile := simgpu.NVIDIA()
	profile.Access = []simgpu.AccessRule{{Identical: true}}
	simgpu.Activate(t, profile)
	assert.Contains(t, output(t), "Driver fault")
	d := devices(t)[0]
	assert.NotEmpty(t, d.Violations)
	assert.Equal(t, "staged", d.find(t, vk.FormatR8Unorm).Path)
}

func TestFaultsAreListedWithTheirRemedies(t *testing.T) {
	simgpu.Activate(t, simgpu.Honeykrisp25())
	assert.Regexp(t, `(?s)Driver fault +a write with several rows.*BC1_RGBA_UNORM.*hic copies\s+one\s+row`, output(t))
	faults := devices(t)[0].Faults
	i := slices.IndexFunc(faults, func(f fault) bool { return strings.Contains(f.Remedy, "refuses") })
	require.GreaterOrEqual(t, i, 0)
	assert.Contains(t, faults[i].Formats, "VK_FORMAT_R8G8B8A8_UNORM")
	assert.Equal(t, []string{"2D array", "2D array with mips"}, faults[i].Shapes)
}

func TestEachRealDriversFaultsAreListed(t *testing.T) {
	want, known := map[string]int{
		"lavapipe25": 2, "swiftshader": 0, "radv-vangogh": 5, "nvk": 0, "turnip": 3, "honeykrisp": 3,
		"anv25": 8, "anv26": 11,
	}[vktest.Driver()]
	if !known {
		t.Skip("needs a known driver: use scripts/with-driver")
	}
	assert.Len(t, realDevices(t)[0].Faults, want)
}

func TestRADVNamesItsVariable(t *testing.T) {
	profile := simgpu.RADV()
	profile.DriverID = vk.DriverIDMesaRadv
	profile.NoHostCopy = true
	simgpu.Activate(t, profile)
	text := output(t)
	assert.Contains(t, text, "RADV_EXPERIMENTAL=hic")
	assert.Contains(t, text, "4 compute+transfer; 1 sparse-binding\n")
	assert.Contains(t, devices(t)[0].Hint, "RADV_EXPERIMENTAL=hic")
}

func TestADeviceNameStaysText(t *testing.T) {
	profile := simgpu.ANV()
	profile.DeviceName = "evil\x1b]0;title\a\u009b2J\r"
	simgpu.Activate(t, profile)
	for _, args := range [][]string{nil, {"-formats"}, {"-json"}, {"-format", "astc_4x4_sfloat"}} {
		assert.False(t, strings.ContainsAny(output(t, args...), "\x1b\a\u009b\r"), args)
	}
	assert.Equal(t, profile.DeviceName, devices(t)[0].Name)
}

func TestColourWrapsOnlyWhatIsAskedFor(t *testing.T) {
	for colour, want := range map[bool]string{false: "yes\n", true: "\x1b[32myes\x1b[0m\n"} {
		p := page{colour: colour}
		p.row("Label", green, "yes")
		assert.Equal(t, "  Label             "+want, p.String())
	}
}

func TestBadUsageIsOneLineAndStatus2(t *testing.T) {
	for args, want := range map[string]string{
		"-nope": "-nope", "stray": "stray", "-format rgba9": "not a Vulkan format", "-size 4": "need -format",
		"-format r8 -size 0": "from 1 to", "-format r8 -size 4x": "WIDTHxHEIGHT",
		"-format r8 -usage fast": "color-attachment",
		"-format r8 -formats":    "one of them",
	} {
		status, stdout, stderr := command(strings.Fields(args)...)
		assert.Equal(t, 2, status, args)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"))
	}
}

func TestHelpAndVersionNeedNoVulkan(t *testing.T) {
	t.Setenv("VKHIC_LOADER", os.DevNull)
	for flag, want := range map[string]string{"-help": "-formats", "-version": "hicinfo "} {
		status, stdout, _ := command(flag)
		assert.Zero(t, status)
		assert.Contains(t, stdout, want)
	}
	status, stdout, stderr := command("-json")
	assert.Equal(t, 1, status)
	assert.JSONEq(t, `{"devices": []}`, stdout)
	assert.Regexp(t, "no Vulkan loader|without cgo", stderr)
}

func TestTheBudgetIsShown(t *testing.T) {
	simgpu.Activate(t, simgpu.NVIDIA())
	enabled := vktest.Open(t, hic.OpenOptions{}).Capabilities().DeviceExtensions
	first := devices(t, "-format", "rgba8")[0].Heaps[0]
	// The simulation has a budget only over a driver that has one, which SwiftShader does not.
	if !slices.Contains(enabled, vk.EXTMemoryBudgetExtensionName) {
		assert.Nil(t, first.Budget)
		assert.NotContains(t, output(t, "-format", "rgba8"), "budget")
		return
	}
	require.NotNil(t, first.Budget)
	require.NotNil(t, first.Usage)
	assert.Equal(t, first.Size, *first.Budget)
	assert.Contains(t, output(t, "-format", "rgba8"), "; budget "+sizeText(first.Size)+", 0 MiB used")
}
