package uploader_test

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	auto, host, staged = uploader.Auto, uploader.Host, uploader.Staged

	kib, mib  = 1 << 10, 1 << 20
	smallRing = 64 * kib
	rgba8     = vk.FormatR8G8B8A8Unorm
)

var (
	defaults uploader.TextureOptions
	unstated uploader.AccessOptions
	whole    uploader.Region
)

func on(path uploader.Path) uploader.TextureOptions { return uploader.TextureOptions{Path: path} }

// idle is the truth about a texture between the steps of a test.
func idle(path uploader.Path) uploader.AccessOptions {
	return uploader.AccessOptions{Idle: true, WritesVisible: true, Path: path}
}

func flat(format vk.Format, width, height int) texture.Info {
	return texture.Info{Format: format, Width: width, Height: height}
}

// rig is one test's view of a device, with an Uploader of its own.
type rig struct {
	*testing.T
	*machine
	ctx context.Context
	up  *uploader.Uploader

	early *[]func() // the cleanups since cleanUpEarly
}

func (r *rig) Cleanup(f func()) {
	if r.early == nil {
		r.T.Cleanup(f)
		return
	}
	*r.early = append(*r.early, f)
}

// cleanUpEarly returns a function that runs the cleanups added from here on. A long loop calls it to free its fenced
// memory, since Linux allows a process only 65,530 mappings.
func (r *rig) cleanUpEarly() (now func()) {
	r.early = new([]func())
	now = func() {
		for _, f := range slices.Backward(*r.early) {
			f()
		}
		*r.early = nil
	}
	r.T.Cleanup(now)
	return now
}

// machine is a device that several tests use in turn, since opening one under validation is slow.
type machine struct {
	profile simgpu.Profile
	gpu     *simgpu.GPU // nil on a bare driver
	device  *hic.Device
	caps    hic.Capabilities
	lost    bool                      // on purpose
	current atomic.Pointer[testing.T] // the test that a layer's message fails
}

// simulating reports whether this run covers the simulated GPUs. One real driver beneath them is enough.
func simulating() bool {
	return simgpu.Available && vktest.Validating() && slices.Contains([]string{"lavapipe25", "lavapipe26"},
		vktest.Driver())
}

// activate puts a profile over the driver. Passthrough works on every driver, and without the layer is the bare driver.
func activate(t *testing.T, profile simgpu.Profile) *simgpu.GPU {
	t.Helper()
	t.Setenv("VKHIC_PATH", "")
	switch passthrough := profile.Name == simgpu.Passthrough().Name; {
	case !passthrough && !simulating():
		t.Skip("simulated GPUs run on lavapipe25 and lavapipe26, under validation")
	case !vktest.Validating(), !vktest.HasQueue(), vktest.Emulated(), !simgpu.Available:
		return nil
	}
	return simgpu.Activate(t, profile)
}

func open(t *testing.T, profile simgpu.Profile) *rig {
	t.Helper()
	return openWith(t, profile, hic.OpenOptions{})
}

func openDriver(t *testing.T) *rig {
	t.Helper()
	return open(t, simgpu.Passthrough())
}

func openWith(t *testing.T, profile simgpu.Profile, options hic.OpenOptions) *rig {
	t.Helper()
	m := &machine{profile: profile, gpu: activate(t, profile)}
	m.current.Store(t)
	options.OnMessage = func(message vk.DebugMessage) { vktest.Messages(m.current.Load())(message) }
	m.device = vktest.Open(t, options)
	t.Cleanup(func() {
		err := m.device.Close()
		if !m.lost {
			assert.NoError(t, err)
		}
	})
	m.caps = m.device.Capabilities()
	return m.rig(t)
}

// rig fails the test if it leaves an object behind, or idles a queue.
func (m *machine) rig(t *testing.T) *rig {
	outer := m.current.Swap(t)
	t.Cleanup(func() { m.current.Store(outer) })
	if m.gpu != nil {
		idleWaits := func() int { return m.gpu.Calls("vkQueueWaitIdle") + m.gpu.Calls("vkDeviceWaitIdle") }
		live, waits := m.gpu.Live(), idleWaits()
		t.Cleanup(func() {
			assert.Equal(t, live, m.gpu.Live(), "objects are left")
			assert.Equal(t, waits, idleWaits(), "a queue or the device was idled")
			assert.Empty(t, m.gpu.Violations())
		})
	}
	r := &rig{T: t, machine: m, ctx: t.Context()}
	r.use(uploader.Options{RingSize: smallRing})
	return r
}

// use gives the test a new Uploader.
func (r *rig) use(options uploader.Options) {
	r.Helper()
	up, err := uploader.New(r.device, options)
	require.NoError(r, err)
	r.Cleanup(func() { assert.NoError(r, up.Close()) })
	// No test depends on the machine's speed.
	uploader.SetClock(up, func() time.Duration { return 0 })
	if r.gpu != nil {
		uploader.SetClock(up, r.gpu.Clock)
	}
	r.up = up
}

func (r *rig) run(name string, test func(r *rig)) {
	r.Run(name, func(t *testing.T) { test(r.rig(t)) })
}

// eachPath runs a test on the paths that the device has.
func (r *rig) eachPath(test func(r *rig, path uploader.Path)) {
	for _, path := range r.paths(rgba8) {
		r.run(path.String(), func(r *rig) { test(r, path) })
	}
}

// paths asks the device, not the Uploader, which paths a sampled format has, so that a wrong refusal is not a skip.
func (m *machine) paths(format vk.Format) []uploader.Path {
	switch features := m.device.FormatSupport(format).Optimal; {
	case features&vk.FormatFeature2SampledImageBit == 0:
		return nil
	case features&vk.FormatFeature2HostImageTransferBit == 0, failsTheCheck(format):
		return []uploader.Path{staged}
	case !vktest.HasQueue():
		return []uploader.Path{host}
	}
	return []uploader.Path{host, staged}
}

func (r *rig) need(format vk.Format, path uploader.Path) {
	r.Helper()
	if !slices.Contains(r.paths(format), path) {
		r.Skipf("the device has no %v path for %v", path, format)
	}
}

func (r *rig) needFormat(format vk.Format) {
	r.Helper()
	if r.paths(format) == nil {
		r.Skipf("the device cannot sample %v", format)
	}
}

// needAutoHost skips a device where only force gives the host path, such as one with a small BAR.
func (r *rig) needAutoHost() {
	r.Helper()
	r.need(rgba8, host)
	if vktest.Driver() == "radv-gfx1201" || r.caps.DriverID == vk.DriverIDMoltenvk {
		r.Skip("auto stages everything here")
	}
}

func (r *rig) needLayer() {
	r.Helper()
	if r.gpu == nil {
		r.Skip("needs the simulation layer: use scripts/with-driver -validate")
	}
}

func (r *rig) upload(source *texture.Source, options uploader.TextureOptions) *uploader.Texture {
	r.Helper()
	tex, err := r.up.Upload(r.ctx, source, options)
	require.NoError(r, err)
	if options.Path != auto {
		require.Equal(r, options.Path, tex.Decision().Path)
	}
	return tex
}

// fill uploads random texels, and returns them too.
func (r *rig) fill(info texture.Info, options uploader.TextureOptions) (*uploader.Texture, *texture.Source) {
	r.Helper()
	source := noise(r, info)
	return r.upload(source, options), source
}

// needQueueIfUsed comes before every look at texels.
func (r *rig) needQueueIfUsed() {
	r.Helper()
	if r.up.Stats().Submits > 0 {
		vktest.NeedQueue(r)
	}
}

// contents reads a texture as an engine would, without the Uploader, and so hands it out.
func (r *rig) contents(tex *uploader.Texture) *texture.Source {
	r.Helper()
	r.needQueueIfUsed()
	if r.profile.Name == simgpu.NonCoherent().Name { // vktest needs coherent memory
		tex.Image()
		got, err := tex.Read(r.ctx, unstated)
		require.NoError(r, err)
		return got
	}
	got := blank(r, tex.Info())
	var regions []hic.Region
	for _, s := range subresources(r, got) {
		regions = append(regions, hic.Region{
			Data: s.Data, Aspect: s.Aspect, Level: uint32(s.Level), BaseLayer: uint32(s.Layer),
			Extent: vk.Extent3D{Width: uint32(s.Width), Height: uint32(s.Height), Depth: uint32(s.Depth)},
		})
	}
	vktest.Read(r, r.device, tex.Image(), tex.Info().Format, tex.Layout(), regions...)
	return got
}

func (r *rig) expect(tex *uploader.Texture, want *texture.Source) {
	r.Helper()
	same(r, want, r.contents(tex))
}

// expectEverywhere also reads by each path that the texture has.
func (r *rig) expectEverywhere(tex *uploader.Texture, want *texture.Source) {
	r.Helper()
	r.expect(tex, want)
	for _, path := range r.paths(tex.Info().Format) {
		if path == host && tex.Decision().Path != host {
			continue
		}
		got, err := tex.Read(r.ctx, idle(path))
		require.NoError(r, err)
		require.Equal(r, tex.Info(), got.Info())
		same(r, want, got)
	}
}

// update writes random texels into a region of a texture and of its model.
func (r *rig) update(
	tex *uploader.Texture, model *texture.Source, region uploader.Region, options uploader.AccessOptions,
) {
	r.Helper()
	require.NoError(r, tex.Update(r.ctx, region, scribble(r, model, region, 0, 0), options))
}

// soon returns a context that ends while held work is still in flight.
func (r *rig) soon() context.Context {
	ctx, cancel := context.WithTimeout(r.ctx, 15*time.Millisecond)
	r.Cleanup(cancel)
	return ctx
}

func (r *rig) eventually(done func() (bool, error)) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(200 * time.Microsecond) {
		ok, err := done()
		require.NoError(r, err)
		if ok {
			return
		}
		require.True(r, time.Now().Before(deadline), "it never happened")
	}
}

func (r *rig) notYet(done func() (bool, error)) {
	r.Helper()
	ok, err := done()
	require.NoError(r, err)
	require.False(r, ok)
}

// textures counts the images that are not yet free for reuse.
func (r *rig) textures() int { return int(r.stats(host).Textures + r.stats(staged).Textures) }

// submits counts the submits of the graphics and the transfer queue.
func (r *rig) submits() (graphics, transfer int) {
	queue, _ := r.device.GraphicsQueue()
	if other, ok := r.device.TransferQueue(); ok {
		transfer = r.gpu.Submits(other.Family)
	}
	return r.gpu.Submits(queue.Family), transfer
}

// thinned returns few under -short, and otherwise all.
func thinned[T any](all, few T) T {
	if testing.Short() {
		return few
	}
	return all
}

// gpus are the driver itself and every simulation.
func gpus() []simgpu.Profile {
	if !simulating() {
		return []simgpu.Profile{simgpu.Passthrough()}
	}
	all := slices.Concat([]simgpu.Profile{simgpu.Passthrough(), simgpu.NonCoherent()}, simgpu.Profiles())
	return thinned(all, []simgpu.Profile{simgpu.Passthrough(), simgpu.AMDWindows()})
}
