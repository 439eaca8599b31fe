package uploader_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func checkChoice(r *rig) {
	// One letter for each of the requests below.
	want, known := map[string]string{
		"NVIDIA": "hhhhs", "NVIDIASmallBAR": "sssss", "AMDWindows": "hhhhs", "AMDNoHostCopy": "sssss",
		"IntelWindows": "hhhhh",
		"RADV":         "hhshs", "ANV": "shshs", "NonCoherent": "shshs", "MoltenVK": "sssss",
	}[r.profile.Name]
	var got string
	for _, c := range []struct {
		format  vk.Format
		options uploader.TextureOptions
	}{
		{rgba8, defaults},
		{vk.FormatBC1RGBUnormBlock, defaults},
		{rgba8, uploader.TextureOptions{IdenticalLayout: true}},
		{rgba8, uploader.TextureOptions{Intent: uploader.Dynamic}},
		{rgba8, uploader.TextureOptions{Usage: vk.ImageUsageColorAttachmentBit}},
	} {
		decision, err := r.up.Decide(flat(c.format, 8, 8), c.options)
		require.NoError(r, err)
		require.NotEmpty(r, decision.Reason)
		tex, source := r.fill(flat(c.format, 8, 8), c.options)
		require.Equal(r, decision, tex.Decision())
		r.expect(tex, source)
		got += decision.String()[:1]
	}
	if known {
		require.Equal(r, want, got)
	}
}

func TestDeviceLocalMemoryIsNotGivenUp(t *testing.T) {
	r := open(t, simgpu.RADV().HostImagesOnlyIn(2, 5))
	r.expectStagedBecause("device-local")
	tex, source := r.fill(flat(rgba8, 8, 8), on(host))
	r.expect(tex, source)
}

func TestWhoForcesAPath(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	for _, c := range []struct {
		variable            string
		all, one, resulting uploader.Path
		by                  string
	}{
		{"", staged, auto, staged, "the caller"},
		{"", staged, host, host, "the caller"},
		{"auto", host, staged, staged, "the caller"},
		{"staged", host, host, staged, "VKHIC_PATH"},
		{"host", staged, staged, host, "VKHIC_PATH"},
	} {
		t.Setenv("VKHIC_PATH", c.variable)
		r.use(uploader.Options{Path: c.all, RingSize: smallRing})
		tex, err := r.up.Create(r.ctx, flat(rgba8, 4, 4), on(c.one))
		require.NoError(t, err)
		require.Equal(t, uploader.Decision{Path: c.resulting, Reason: "forced by " + c.by}, tex.Decision())
		require.EqualValues(t, 1, r.stats(c.resulting).Uploads)
	}
	t.Setenv("VKHIC_PATH", "fast")
	_, err := uploader.New(r.device, uploader.Options{})
	require.ErrorIs(t, err, vk.ErrInvalidArgument)
	require.ErrorContains(t, err, "VKHIC_PATH")
}

func TestPathAsText(t *testing.T) {
	for want, name := range map[uploader.Path]string{auto: "auto", host: "host", staged: "staged"} {
		text, err := want.MarshalText()
		require.NoError(t, err)
		require.Equal(t, name, string(text))
		got := uploader.Path(-1)
		require.NoError(t, got.UnmarshalText(text))
		require.Equal(t, want, got)
	}
	_, err := uploader.Path(3).MarshalText()
	require.ErrorIs(t, err, vk.ErrInvalidArgument)
}

func checkStats(r *rig) {
	r.eachPath(func(r *rig, path uploader.Path) {
		require.Zero(r, r.up.Stats(), "nothing is made before it is needed")
		tex, model := r.fill(flat(rgba8, 8, 8), on(path))
		r.update(tex, model, uploader.Region{Width: 2, Height: 3}, idle(path))
		r.expectRegion(tex, model, uploader.Region{Width: 1, Height: 5}, 0, 0, idle(path))
		got, all := r.stats(path), r.up.Stats()
		require.Equal(r, uploader.PathStats{
			Uploads: 1, Updates: 1, Reads: 1, BytesWritten: 256 + 24, BytesRead: 20,
			Textures: 1, ImageBytes: got.ImageBytes, BlockBytes: got.BlockBytes,
		}, got)
		require.Zero(r, r.stats(host+staged-path))
		require.True(r, 256 <= got.ImageBytes && got.ImageBytes <= got.BlockBytes)
		if path == host {
			require.Equal(r, uploader.Stats{Host: got, Allocations: 1}, all, "the host path needs no queue and no ring")
		} else {
			require.EqualValues(r, 2*smallRing, all.RingBytes)
			require.EqualValues(r, 3, all.Allocations)
			require.GreaterOrEqual(r, all.Submits, int64(3))
		}

		tex.Destroy()
		require.Zero(r, r.stats(path).Textures+r.stats(path).ImageBytes)
		require.Equal(r, got.BlockBytes, r.up.Stats().IdleBytes)
		require.NoError(r, r.up.Close())
		all = r.up.Stats()
		require.Zero(r, all.Allocations+all.IdleBytes+all.RingBytes+r.stats(path).BlockBytes)
	})
}
