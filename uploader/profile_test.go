package uploader_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const profileSample = "testdata/version1.profile.json"

var (
	hostWins   = uploader.Comparison{HostNs: 100, StagedNs: 250, Noise: 0.1}
	stagedWins = uploader.Comparison{HostNs: 300, StagedNs: 100, Noise: 0.1}
	level      = uploader.Comparison{HostNs: 100, StagedNs: 105, Noise: 0.1}

	measurements = []uploader.Measurement{
		{Format: rgba8, Width: 16, Height: 16, Upload: hostWins, Update: stagedWins, Sample: level},
		{Format: rgba8, Width: 256, Height: 256, Upload: hostWins, Update: hostWins, Sample: stagedWins},
		{Format: vk.FormatR8Unorm, Width: 16, Height: 16, Upload: level},
	}
)

func TestProfileIsFollowed(t *testing.T) {
	r := openDriver(t)
	r.needAutoHost()
	plain := r.up
	profile := uploader.NewProfile(r.device)
	profile.Measurements = slices.Clone(measurements)
	path := filepath.Join(t.TempDir(), "profile")
	require.NoError(t, profile.Save(path))
	profile, err := uploader.LoadProfile(path)
	require.NoError(t, err)
	require.NoError(t, profile.Check(r.device))
	r.use(uploader.Options{Profile: profile, RingSize: smallRing})
	clear(profile.Measurements) // the Uploader has its own copy

	dynamic := uploader.TextureOptions{Intent: uploader.Dynamic}
	for _, c := range []struct {
		info    texture.Info
		options uploader.TextureOptions
		want    string // empty where the profile has no say
	}{
		{flat(rgba8, 16, 16), defaults, "host: the profile measured uploading 16x16 as 2.50 times faster"},
		{
			flat(vk.FormatR8G8B8A8SRGB, 4, 4),
			dynamic,
			"staged: the profile measured updating 16x16 as 3.00 times faster",
		},
		{flat(rgba8, 100, 100), defaults, "staged: the profile measured sampling 256x256"},
		{flat(rgba8, 100, 100), dynamic, "host: the profile measured updating 256x256"},
		{flat(rgba8, 100, 100), on(host), ""},
		{flat(rgba8, 4, 3), dynamic, ""},
		{flat(vk.FormatR8Unorm, 16, 16), defaults, ""},
		{flat(vk.FormatR8G8Unorm, 16, 16), defaults, ""},
		{flat(rgba8, 16, 16), uploader.TextureOptions{Usage: vk.ImageUsageStorageBit}, ""},
	} {
		tex, _ := r.fill(c.info, c.options)
		if c.want != "" {
			require.Contains(t, tex.Decision().String(), c.want)
			continue
		}
		want, err := plain.Decide(c.info, c.options)
		require.NoError(t, err)
		require.Equal(t, want, tex.Decision())
	}
}

func TestProfileOfAnotherDeviceIsIgnored(t *testing.T) {
	profile := uploader.NewProfile(open(t, simgpu.ANV()).device)
	profile.Measurements = measurements
	updated := simgpu.ANV()
	updated.DriverVersion++
	for reason, gpu := range map[string]simgpu.Profile{
		"another driver": updated, "another device": simgpu.NonCoherent(), "": simgpu.ANV(),
	} {
		r := open(t, gpu)
		r.use(uploader.Options{Profile: profile})
		decision, err := r.up.Decide(flat(rgba8, 16, 16), defaults)
		require.NoError(t, err)
		if reason == "" {
			require.Equal(t, host, decision.Path)
			continue
		}
		require.ErrorContains(t, profile.Check(r.device), reason)
		require.Regexp(t, "^staged: .*the profile is ignored.*"+reason, decision.String())
	}
}

func TestProfileOfAnotherReleaseWithTheSameVersionNumber(t *testing.T) {
	r := openDriver(t)
	if r.caps.DriverInfo == "" {
		t.Skip("the driver gives no text")
	}
	path := filepath.Join(t.TempDir(), "profile")
	require.NoError(t, uploader.NewProfile(r.device).Save(path))
	for info, ignored := range map[string]bool{`"another release"`: true, `""`: false} {
		profile, err := uploader.ParseProfile(regexp.MustCompile(`"driverInfo": .*`).ReplaceAll(readSample(t, path),
			[]byte(`"driverInfo": `+info)))
		require.NoError(t, err)
		require.Equal(t, ignored, profile.Check(r.device) != nil)
	}
}

func TestProfileVersion1(t *testing.T) {
	if *writeSamples {
		profile := uploader.NewProfile(open(t, simgpu.ANV()).device)
		profile.Measurements = measurements
		require.NoError(t, profile.Save(profileSample))
	}
	profile, err := uploader.LoadProfile(profileSample)
	require.NoError(t, err)
	require.Equal(t, measurements, profile.Measurements)
	path := filepath.Join(t.TempDir(), "profile")
	require.NoError(t, profile.Save(path))
	sample := readSample(t, profileSample)
	require.JSONEq(t, string(sample), string(readSample(t, path)))

	// As Windows editors and shells leave it.
	little, big := []byte{0xff, 0xfe}, []byte{0xfe, 0xff}
	for _, ascii := range sample {
		little = binary.LittleEndian.AppendUint16(little, uint16(ascii))
		big = binary.BigEndian.AppendUint16(big, uint16(ascii))
	}
	for _, data := range [][]byte{
		little, big, append([]byte("\ufeff"), sample...), bytes.ReplaceAll(sample, []byte("\n"), []byte("\r\n")),
	} {
		got, err := uploader.ParseProfile(data)
		require.NoError(t, err)
		require.Equal(t, profile, got)
	}
}

func TestBadProfiles(t *testing.T) {
	sample := readSample(t, profileSample)
	with := func(old, replacement string) []byte {
		require.Contains(t, string(sample), old)
		return bytes.Replace(sample, []byte(old), []byte(replacement), 1)
	}
	for i, data := range [][]byte{
		[]byte("null"), []byte("[]"), []byte("{}"), {0xff, 0xfe}, sample[:len(sample)/2],
		append(bytes.Repeat([]byte(" "), mib), sample...),
		with("vkhic profile", "other"), with(`"version": 1`, `"version": 0`), with("R8_UNORM", "R9"),
		with(`"width": 16`, `"width": 0`),
		with(`"hostNs": 100`, `"hostNs": -1`), with(`"hostNs": 100`, `"hostNs": 1e999`),
	} {
		require.ErrorIs(t, second(uploader.ParseProfile(data)), vk.ErrInvalidArgument, "case %d", i)
	}
	require.ErrorIs(t, second(uploader.ParseProfile(with(`"version": 1`, `"version": 2`))), vk.ErrUnsupported)

	path := filepath.Join(t.TempDir(), "profile")
	for _, m := range []uploader.Measurement{
		{}, {Format: rgba8, Width: 1, Height: 1, Sample: uploader.Comparison{Noise: math.NaN()}},
	} {
		require.ErrorIs(t, (&uploader.Profile{Measurements: []uploader.Measurement{m}}).Save(path),
			vk.ErrInvalidArgument)
	}
	require.NoFileExists(t, path)
}

func FuzzParseProfile(f *testing.F) {
	f.Add(readSample(f, profileSample))
	f.Add([]byte(
		`{"kind":"vkhic profile","version":1,"measurements":[{"format":"VK_FORMAT_R8_UNORM","width":1,"height":1}]}`))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		profile, err := uploader.ParseProfile(data)
		if err != nil {
			require.True(t, errors.Is(err, vk.ErrInvalidArgument) || errors.Is(err, vk.ErrUnsupported), "%v", err)
			return
		}
		for _, m := range profile.Measurements {
			_, known := m.Format.Info()
			require.True(t,
				known && m.Width > 0 && m.Height > 0 && min(m.Upload.HostNs, m.Update.StagedNs, m.Sample.Noise) >= 0,
				"%+v", m)
		}
	})
}
