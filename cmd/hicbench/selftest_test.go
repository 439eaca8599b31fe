package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/selftest"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
)

func TestVerifyWithNoFileTestsTheDevice(t *testing.T) {
	hasHost(t)
	t.Setenv("VKHIC_PATH", "host") // which it must ignore
	o := hicbench(t, "-verify", "-format", "rgba8,r8_unorm")
	require.Zero(t, o.status, "%+v", o)
	require.Regexp(t, `^system: .+\ndevice: .+\ndriver: .+\ncases: +\d+ in 2 formats.+\nchecks: .+ 0 failed.+\n$`,
		o.stdout)
	require.Contains(t, o.stderr, "2/2 R8_UNORM: 2D array")

	report := decode[selftest.Report](t, hicbench(t, "-verify", "-json", "-path", "staged", "-format", "rgba8"))
	require.Equal(t, 1, report.Counts.Formats)
	require.Zero(t, report.Counts.HostCases)
	require.NotNil(t, report.Failures)

	o = hicbench(t, "-verify", "-format", "VK_FORMAT_PVRTC2_2BPP_UNORM_BLOCK_IMG")
	require.Equal(t, exitFailure, o.status)
	require.Contains(t, o.stdout, "STOPPED  the device has none of these formats")
}

func TestAFailedSelfTestIsAFailure(t *testing.T) {
	if !hasHost(t) {
		t.Skip("the device has no host image copy")
	}
	simgpu.Activate(t, simgpu.Profile{Name: "Faulty", Faults: simgpu.HostAgreesOnlyWithItself})
	o := hicbench(t, "-verify", "-format", "rgba8")
	require.Equal(t, exitFailure, o.status)
	require.Contains(t, o.stdout, "FAIL     host write, staged read")
}
