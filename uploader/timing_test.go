package uploader_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const microsecond = time.Microsecond

// The simulated clock stands still during a memory copy, so staging is reckoned at 50 µs and 13 µs for each MiB.
var (
	quick = simgpu.Speed{FirstWritePerMiB: 30 * microsecond, RewritePerMiB: 30 * microsecond}
	slow  = simgpu.Speed{
		PerRegion: 54 * microsecond, FirstWritePerMiB: 3000 * microsecond, RewritePerMiB: 3000 * microsecond,
	}
	slowAtFirst   = simgpu.Speed{FirstWritePerMiB: 2150 * microsecond, RewritePerMiB: 25 * microsecond}
	slowPerRegion = simgpu.Speed{PerRegion: 200 * microsecond}
)

func openAt(t *testing.T, speed simgpu.Speed) *rig {
	t.Helper()
	profile := simgpu.NVIDIA()
	profile.Speed = speed
	return open(t, profile)
}

func (r *rig) decide(info texture.Info, options uploader.TextureOptions) uploader.Decision {
	r.Helper()
	decision, err := r.up.Decide(info, options)
	require.NoError(r, err)
	return decision
}

func TestASlowDriverIsStaged(t *testing.T) {
	for name, c := range map[string]struct {
		speed           simgpu.Speed
		static, dynamic string // one letter for each of the textures below
	}{
		"quick": {quick, "hhhhh", "hhhhh"}, "slow": {slow, "hhsss", "hhsss"},
		"slow at first": {slowAtFirst, "hhssh", "hhhhh"}, "slow for each region": {slowPerRegion, "hhhhs", "hhhhs"},
	} {
		for _, preempted := range []int{0, 3, 7} {
			t.Run(name, func(t *testing.T) {
				r := openAt(t, c.speed)
				// On a busy machine, some of the copies seem to take a whole time slice.
				readings, lost := 0, time.Duration(0)
				uploader.SetClock(r.up, func() time.Duration {
					readings++
					if preempted > 0 && readings%(2*preempted) == 0 {
						lost += 4 * time.Millisecond
					}
					return r.gpu.Clock() + lost
				})
				var static, changing string
				for _, info := range []texture.Info{
					flat(rgba8, 16, 16), flat(rgba8, 128, 128), flat(rgba8, 256, 256), flat(bc7, 4096, 4096),
					{Format: rgba8, Type: texture.TypeCube, Width: 8, Height: 8, Levels: 4},
				} {
					static += r.decide(info, defaults).String()[:1]
					changing += r.decide(info, dynamic).String()[:1]
				}
				require.Equal(t, []string{c.static, c.dynamic}, []string{static, changing})
				require.Less(t, r.gpu.Clock(), 20*time.Millisecond, "the time for the driver's checks and the timing")
			})
		}
	}
}

func TestTimingGivesItsFiguresAndIsRemembered(t *testing.T) {
	r := openAt(t, slow)
	tex, source := r.fill(flat(rgba8, 256, 256), defaults)
	require.Equal(t, "staged: this driver's host copy would take 804µs of CPU time, and staging about 53µs",
		tex.Decision().String())
	r.expect(tex, source)
	other, source := r.fill(source.Info(), defaults)
	require.NoError(t, tex.WriteCache(r.ctx, r.export(other), idle(auto)), "the timing takes nothing away")
	r.expect(tex, source)
	before := r.gpu.Clock()
	timing, err := r.up.Timing()
	require.NoError(t, err)
	require.Equal(t, before, r.gpu.Clock())
	require.InEpsilon(t, slow.PerRegion, timing.Rewrite.Fixed, 0.01)
	require.InEpsilon(t, slow.FirstWritePerMiB, timing.FirstWrite.PerMiB, 0.01)

	require.ErrorIs(t,
		second(openWith(t, simgpu.Passthrough(), hic.OpenOptions{DisableHostImageCopy: true}).up.Timing()),
		vk.ErrUnsupported)
	require.ErrorIs(t, second((*uploader.Uploader)(nil).Timing()), vk.ErrInvalidArgument)
}

func TestWhatCountsForMoreThanTheTiming(t *testing.T) {
	r, info := openAt(t, slow), flat(rgba8, 512, 512)
	require.Equal(t, host, r.decide(info, on(host)).Path)

	profile := uploader.NewProfile(r.device)
	profile.Measurements = []uploader.Measurement{
		{Format: rgba8, Width: 512, Height: 512, Upload: uploader.Comparison{HostNs: 1, StagedNs: 2}},
	}
	r.use(uploader.Options{Profile: profile})
	require.Equal(t, host, r.decide(info, defaults).Path)

	r.use(uploader.Options{DisableTiming: true})
	before := r.gpu.Clock()
	require.Equal(t, host, r.decide(info, defaults).Path)
	require.Equal(t, before, r.gpu.Clock())
}

func TestHostCopiesAreSharedByTheirTime(t *testing.T) {
	calls := func(speed simgpu.Speed, info texture.Info) int {
		r := openAt(t, speed)
		r.use(uploader.Options{Workers: 2})
		tex, source := r.fill(info, on(host))
		before := r.gpu.Calls("vkCopyMemoryToImage")
		source = noise(r, source.Info())
		require.NoError(t, tex.Write(r.ctx, source, idle(host)))
		r.expect(tex, source)
		return r.gpu.Calls("vkCopyMemoryToImage") - before
	}
	tiling := simgpu.Speed{FirstWritePerMiB: 200 * microsecond, RewritePerMiB: 200 * microsecond}
	require.Equal(t, 1, calls(quick, flat(rgba8, 512, 512)))
	require.Equal(t, 4, calls(tiling, flat(rgba8, 512, 512)))
	require.Equal(t, 1, calls(tiling, flat(rgba8, 256, 256)))

	// Levels and layers go together.
	cube := texture.Info{Format: rgba8, Type: texture.TypeCube, Width: 256, Height: 256, Levels: 9}
	require.Equal(t, 1, calls(quick, cube))
	require.LessOrEqual(t, calls(tiling, cube), 5)
}

func TestReadsAvoidUncachedMemory(t *testing.T) {
	for memoryType, path := range map[int]uploader.Path{3: staged, 4: host} {
		r := open(t, simgpu.AMDWindows().HostImagesOnlyIn(memoryType))
		tex, model := r.fill(flat(rgba8, 8, 8), on(host))
		r.expectRegion(tex, model, whole, 0, 0, unstated)
		require.EqualValues(t, 1, r.stats(path).Reads)
	}
}
