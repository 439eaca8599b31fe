package uploader_test

import (
	"bytes"
	"cmp"
	"errors"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const (
	bc1, bc7    = vk.FormatBC1RGBAUnormBlock, vk.FormatBC7UnormBlock
	rgb8, rgb32 = vk.FormatR8G8B8Unorm, vk.FormatR32G32B32Uint
)

var (
	dynamic     = uploader.TextureOptions{Intent: uploader.Dynamic}
	mippedSolid = texture.Info{Format: rgba8, Type: texture.Type3D, Width: 32, Height: 32, Depth: 8, Levels: 4}
	bc1Solid    = texture.Info{Format: bc1, Type: texture.Type3D, Width: 16, Height: 16, Depth: 4}
	bc7Cube     = texture.Info{Format: bc7, Type: texture.TypeCube, Width: 128, Height: 128}
)

// cacheable lists all that Export may refuse on the drivers that are run.
func cacheable(info texture.Info) bool {
	if info.Format == vk.FormatD32SfloatS8Uint {
		return false
	}
	switch vktest.Driver() {
	case "turnip", "honeykrisp", "anv26":
		return info.Depth <= 1
	case "anv25":
		format, _ := info.Format.Info()
		layered := info.Layers > 1 || info.Type == texture.TypeCube
		if info.Type == texture.Type1D && format.Aspects != vk.ImageAspectColorBit {
			return true // depth is kept in tiles, which one row never fills
		}
		compressedVolume := info.Depth > 1 && format.Compression != ""
		return info.Levels > 1 || !layered && !compressedVolume
	}
	return true
}

// failsTheCheck lists the formats for which a driver that is run offers host copies, and gets them all wrong. ANV keeps
// three channels in four: 25.0 then reads and writes four in the caller's memory too, and 26.1 crashes in a read.
func failsTheCheck(format vk.Format) bool {
	info, _ := format.Info()
	threeChannels := len(info.Components) == 3 && info.BlockSize%3 == 0 && info.Chroma == ""
	return threeChannels && strings.HasPrefix(vktest.Driver(), "anv")
}

func (r *rig) skipIfItFailsTheCheck(format vk.Format) {
	r.Helper()
	if failsTheCheck(format) {
		r.Skipf("the driver's host copies of %v are refused: see TestIntelStagesThreeChannels", format)
	}
}

// fenced copies a source to memory past whose end nothing can be touched.
func fenced(t vktest.T, source *texture.Source) *texture.Source {
	data := vktest.Fenced(t, len(source.Bytes()))
	copy(data, source.Bytes())
	return sourceOf(t, source.Info(), data)
}

// withAlpha returns RGB8 texels as RGBA8.
func withAlpha(narrow []byte) (wide []byte) {
	for texel := range slices.Chunk(narrow, 3) {
		wide = append(append(wide, texel...), 0xff)
	}
	return wide
}

// onHost makes a texture and its model, which is in the image's format.
func (r *rig) onHost(info texture.Info, maxSide int) (*uploader.Texture, *texture.Source, error) {
	source := fenced(r, noise(r, info))
	tex, err := r.up.Upload(r.ctx, source, uploader.TextureOptions{Path: host, MaxSide: maxSide})
	if maxSide != 0 {
		source = within(r, source, maxSide)
	}
	if err == nil && tex.Info().Format != info.Format {
		source = sourceOf(r, tex.Info(), withAlpha(source.Bytes()))
	}
	return tex, source, err
}

// updateOnHost is update for a texture that was made from a format, which may have been widened.
func (r *rig) updateOnHost(
	tex *uploader.Texture, model *texture.Source, given vk.Format, region uploader.Region, rowGap, sliceGap int,
) {
	r.Helper()
	if given == tex.Info().Format {
		require.NoError(r, tex.Update(r.ctx, region, scribble(r, model, region, rowGap, sliceGap), idle(host)))
		return
	}
	info := model.Info()
	info.Format = given
	narrow := blank(r, info)
	for i := range narrow.Bytes() {
		narrow.Bytes()[i] = model.Bytes()[i/3*4+i%3]
	}
	require.NoError(r, tex.Update(r.ctx, region, scribble(r, narrow, region, rowGap, sliceGap), idle(host)))
	copy(model.Bytes(), withAlpha(narrow.Bytes()))
}

func TestInputsThatDriversGetWrong(t *testing.T) {
	r := openDriver(t)
	r.need(bc1, host)
	start := func(r *rig, info texture.Info) (*uploader.Texture, *texture.Source) {
		tex, model, err := r.onHost(info, 0)
		require.NoError(r, err)
		r.expect(tex, model)
		return tex, model
	}
	for name, c := range map[string]struct {
		info   texture.Info
		region uploader.Region
		rowGap int
	}{
		"BC1 with a row pitch": {flat(bc1, 64, 64), uploader.Region{Width: 16, Height: 16}, 32},
		"BC1 volume":           {bc1Solid, whole, 0},
		"three channels":       {flat(rgb8, 88, 88), uploader.Region{X: 18, Y: 85, Width: 27, Height: 3}, 0},
	} {
		r.run(name, func(r *rig) {
			r.skipIfItFailsTheCheck(c.info.Format)
			tex, model := start(r, c.info)
			r.updateOnHost(tex, model, c.info.Format, c.region, c.rowGap, 0)
			r.expect(tex, model)
			r.expectRegion(tex, model, c.region, c.rowGap, 0, idle(host))
		})
	}
	for name, info := range map[string]texture.Info{"cache of a volume": mippedSolid, "cache of a cube": bc7Cube} {
		r.run(name, func(r *rig) {
			tex, model := start(r, info)
			if !cacheable(info) {
				require.ErrorContains(r, second(tex.Export(r.ctx, idle(host))), "fails its check")
				return
			}
			for range 3 {
				tex = r.load(r.export(tex), defaults)
				r.expect(tex, model)
			}
		})
	}
}

func randomInfo(random *rand.Rand, format vk.Format) texture.Info {
	side := func() int { return 1 + random.IntN(pick(random, 9, 40, 40, 90)) }
	info := flat(format, side(), side())
	switch random.IntN(8) {
	case 0, 1:
		info.Layers = 2 + random.IntN(3)
	case 2:
		info.Type = texture.TypeCube
		info.Width = 1 + random.IntN(24)
		info.Height = info.Width
		info.Layers = pick(random, 6, 12)
	case 3, 4:
		info.Type = texture.Type3D
		info.Width = 1 + random.IntN(34)
		info.Depth = 1 + random.IntN(9)
	case 5:
		info.Type = texture.Type1D
		info.Height = 1
		info.Layers = 1 + random.IntN(3)
	}
	info.Levels = pick(random, 1, 1+random.IntN(bits.Len(uint(max(info.Width, info.Height)))))
	return info
}

// copyAtRandom makes host copies into a texture, from itself and from a new one that may be like it.
func (r *rig) copyAtRandom(random *rand.Rand, to modelled, info texture.Info, maxSide int) {
	tex, model, err := r.onHost(info, maxSide)
	require.NoError(r, err)
	defer tex.Destroy()
	other := modelled{tex: tex, model: model}
	for _, from := range []modelled{other, to, other} {
		place, region, ok := randomCopy(r, random, to.model, from.model)
		if ok {
			require.NoError(r, to.tex.Copy(r.ctx, place, from.tex, region, idle(host)), "%+v", info)
			copyInModels(r, to.model, place, from.model, region)
		}
	}
}

// TestRandomHostCopies makes seeded uploads, some with MaxSide, and copies, updates,
// reads, exports and imports. VKHIC_SOAK sets their number.
func TestRandomHostCopies(t *testing.T) {
	operations, err := strconv.Atoi(cmp.Or(os.Getenv("VKHIC_SOAK"), thinned("10000", "1000")))
	require.NoError(t, err)
	r := openDriver(t)
	random := rand.New(rand.NewPCG(10, 1))
	r.need(rgba8, host)
	formats := []vk.Format{
		rgba8, vk.FormatR8Unorm, vk.FormatR16G16B16A16Sfloat, rgb8, rgb32, vk.FormatD16Unorm, vk.FormatD32Sfloat,
		vk.FormatD32SfloatS8Uint,
		bc1, bc7, vk.FormatETC2R8G8B8A8UnormBlock, vk.FormatASTC6x5UnormBlock,
	}
	formats = slices.DeleteFunc(formats, func(f vk.Format) bool { return f != rgb8 && r.paths(f) == nil })
	formats = slices.DeleteFunc(formats, failsTheCheck)
	var textures, notOffered, byAuto, noCache int
	cleanUp := r.cleanUpEarly()
	for done := 0; done < operations; cleanUp() {
		info := randomInfo(random, pick(random, formats...))
		if _, err := r.up.Decide(info, defaults); errors.Is(err, vk.ErrUnsupported) ||
			errors.Is(err, vk.ErrInvalidArgument) {
			continue // the device has no such image by either path
		}
		textures++
		maxSide := randomSide(random, info)
		tex, model, err := r.onHost(info, maxSide)
		if err != nil {
			require.Regexp(t, "offers no host transfer|refuses this image with host-transfer", err.Error())
			notOffered++
			continue
		}
		if decision, _ := r.up.Decide(info, defaults); decision.Path == host {
			byAuto++
		}
		r.copyAtRandom(random, modelled{tex: tex, model: model}, info, pick(random, 0, maxSide))
		for range 12 {
			region := randomRegion(r, random, model)
			rowGap := pick(random, 0, 0, 1, 16, 48)
			sliceGap := pick(random, 0, 0, 5)
			s := subresourceOf(r, model, region)
			if random.IntN(3) == 0 { // whole rows between slices, which Vulkan can describe
				sliceGap = 2 * ((region.Width+int(s.block.Width)-1)/int(s.block.Width)*int(s.block.Size) + rowGap)
			}
			switch operation := random.IntN(12); {
			case operation < 6:
				r.updateOnHost(tex, model, info.Format, region, rowGap, sliceGap)
			case operation < 11:
				r.expectRegion(tex, model, region, rowGap, sliceGap, idle(host))
			case !cacheable(tex.Info()):
				require.ErrorIs(t, second(tex.Export(r.ctx, idle(host))), vk.ErrUnsupported, "%+v", info)
				noCache++
			default:
				imported := r.load(r.export(tex), defaults)
				tex.Destroy()
				tex = imported
			}
		}
		r.expect(tex, model)
		tex.Destroy()
		done += 16
	}
	require.Zero(t, r.up.Stats().Submits)
	t.Logf("%d operations by host. Of %d textures the driver offers no host copy for %d, the check refused none, "+
		"and auto would take the host path for %d. %d exports were refused.",
		operations, textures, notOffered, byAuto, noCache)
}

func TestFaultyDriversAreSurvived(t *testing.T) {
	for name, c := range map[string]struct {
		profile        simgpu.Profile
		info           texture.Info
		reason, export string // why it is staged, and why it has no cache
	}{
		"compressed pitch": {simgpu.Honeykrisp25(), bc1Solid, "", ""},
		"base layer":       {simgpu.Honeykrisp25(), bc7Cube, "past a buffer", "fails its check"},
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, c.profile)
			model := fenced(r, noise(r, c.info))
			tex := r.upload(model, dynamic)
			require.Equal(t, c.reason == "", tex.Decision().Path == host)
			require.Contains(t, tex.Decision().Reason, c.reason)
			if c.reason != "" {
				require.ErrorIs(t, second(r.up.Upload(r.ctx, model, on(host))), vk.ErrUnsupported)
			}
			region := uploader.Region{X: 4, Y: 4, Width: 8, Height: 12}
			require.NoError(t, tex.Update(r.ctx, region, scribble(r, model, region, 48, 0), unstated))
			r.expectRegion(tex, model, region, 48, 0, unstated)
			r.expect(tex, model)
			if c.export == "" {
				r.expect(r.load(r.export(tex), defaults), model)
				return
			}
			err := second(tex.Export(r.ctx, unstated))
			require.ErrorIs(t, err, vk.ErrUnsupported)
			require.ErrorContains(t, err, c.export)
		})
	}
}

// Without the check, Export makes the copies that the first release made.
func TestExportProvesItsCacheWithoutTheCheck(t *testing.T) {
	r := openWith(t, simgpu.Faulty(simgpu.MemcpyLayerDoubled), hic.OpenOptions{DisableDriverCheck: true})
	tex, _ := r.fill(bc7Cube, on(host))
	require.ErrorContains(t, second(tex.Export(r.ctx, unstated)), "does not load back")
}

func TestACacheThatADriverSpoiledIsStale(t *testing.T) {
	const traitsAt, remedied = partsAt - 4, 1 << 2
	for name, c := range map[string]struct {
		profile simgpu.Profile
		info    texture.Info
		spoiled bool
	}{
		"compressed pitch": {simgpu.Honeykrisp25(), flat(bc1, 64, 64), true},
		"base layer":       {simgpu.Honeykrisp25(), texture.Info{Format: rgba8, Width: 8, Height: 8, Layers: 2}, true},
		"untouched":        {simgpu.Honeykrisp25(), mippedSolid, false},
	} {
		t.Run(name, func(t *testing.T) {
			sound := c.profile
			sound.Faults = 0
			maker := open(t, sound)
			tex, source := maker.fill(c.info, on(host))
			cache := maker.export(tex)
			require.Zero(t, cache.Bytes()[traitsAt]&remedied, "it is as the first release would write it")
			r := open(t, c.profile)
			if c.spoiled {
				require.ErrorIs(t, second(r.up.Import(r.ctx, cache, defaults)), uploader.ErrCacheStale)
			} else {
				r.expect(r.load(cache, defaults), source)
			}
		})
	}
}

func TestAFailedCheckStagesOnlyThatCall(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	r.needLayer()
	r.use(uploader.Options{RingSize: smallRing})
	r.fill(flat(rgba8, 8, 8), on(staged)) // so that the ring and a block exist
	r.gpu.FailCommand("vkAllocateMemory", vk.ErrorOutOfDeviceMemory, -1)
	tex, source := r.fill(flat(rgba8, 8, 8), defaults)
	r.gpu.ClearFaults()
	require.Contains(t, tex.Decision().String(), "staged: the host path failed")
	r.expect(tex, source)
	tex, source = r.fill(flat(rgba8, 8, 8), defaults)
	require.Equal(t, host, tex.Decision().Path)
	r.expect(tex, source)
}

func needLavapipe(t *testing.T) *rig {
	t.Helper()
	r := openDriver(t)
	r.need(rgba8, host)
	if r.caps.DriverID != vk.DriverIDMesaLlvmpipe {
		t.Skip("needs lavapipe")
	}
	return r
}

func TestLavapipeStagesWritesAfterADraw(t *testing.T) {
	r := needLavapipe(t)
	info := texture.Info{Format: rgba8, Width: 8, Height: 8, Levels: 2}
	hostUpdates := func(tex *uploader.Texture, model *texture.Source, options uploader.AccessOptions) int64 {
		before := r.stats(host).Updates
		r.update(tex, model, whole, options)
		return r.stats(host).Updates - before
	}
	for _, drawWith := range []func(*uploader.Texture){
		func(tex *uploader.Texture) { tex.View() },
		func(tex *uploader.Texture) { require.NoError(t, tex.GenerateMips(r.ctx)) },
	} {
		tex, model := r.fill(info, defaults)
		cache, cached := r.export(tex), clone(r, model)
		require.EqualValues(t, 1, hostUpdates(tex, model, unstated))
		drawWith(tex)
		require.Zero(t, hostUpdates(tex, model, idle(auto)))
		require.Zero(t, hostUpdates(tex, model, uploader.AccessOptions{RegionIdle: true}))
		require.EqualValues(t, 1, hostUpdates(tex, model, idle(host)))

		before := r.stats(host).Updates
		require.NoError(t, tex.WriteCache(r.ctx, cache, idle(auto)))
		require.Equal(t, before, r.stats(host).Updates)
		r.expect(tex, cached)

		forced, model := r.fill(info, on(host))
		drawWith(forced)
		require.EqualValues(t, 1, hostUpdates(forced, model, idle(auto)))
	}
	require.Zero(t, r.up.Stats().Busy)
}

// Where auto wrote on the host, this ended the process within a second.
func TestLavapipeSurvivesWritesBesideBlits(t *testing.T) {
	r := needLavapipe(t)
	r.use(uploader.Options{})
	mipped := uploader.TextureOptions{GenerateMips: true, BlitMips: true}
	first, _ := r.fill(texture.Info{Format: rgba8, Width: 256, Height: 256, Layers: 32}, mipped)
	other, _ := r.fill(flat(rgba8, 256, 256), mipped)
	texel := texture.Texels{Data: []byte{1, 2, 3, 4}}
	one := uploader.Region{Width: 1, Height: 1}
	for end := time.Now().Add(thinned(5*time.Second, time.Second)); time.Now().Before(end); {
		require.NoError(t, first.GenerateMips(r.ctx))
		blits, writes := r.up.NewBatch(), r.up.NewBatch()
		for range 20 {
			require.NoError(t, blits.GenerateMips(r.ctx, other))
		}
		require.NoError(t, blits.Submit())
		for range 2000 {
			require.NoError(t, writes.Update(r.ctx, first, one, texel, unstated))
		}
		require.NoError(t, writes.Wait(r.ctx))
	}
	require.Zero(t, r.stats(host).Updates)
	got := texture.Texels{Data: make([]byte, 4)}
	require.NoError(t, first.ReadRegion(r.ctx, one, got, unstated))
	require.True(t, bytes.Equal(texel.Data, got.Data))
}

func TestWhatTheGPUWritesGetsDedicatedMemory(t *testing.T) {
	profile := simgpu.AMDWindows()
	profile.Dedicated = simgpu.DedicatedPreferred
	r := open(t, profile)
	for usage, allocations := range map[vk.ImageUsageFlags]int64{
		vk.ImageUsageSampledBit: 0, vk.ImageUsageStorageBit: 1, vk.ImageUsageColorAttachmentBit: 1,
	} {
		options := uploader.TextureOptions{Usage: usage, Path: staged}
		r.fill(flat(rgba8, 8, 8), options)
		before := r.up.Stats().Allocations
		r.expect(r.fill(flat(rgba8, 8, 8), options))
		require.Equal(t, allocations, r.up.Stats().Allocations-before, "%v", usage)
	}
	r.gpu.FailCommand("vkAllocateMemory", vk.ErrorOutOfDeviceMemory, -1)
	tex, source := r.fill(flat(rgba8, 8, 8), uploader.TextureOptions{Usage: vk.ImageUsageStorageBit, Path: staged})
	r.gpu.ClearFaults()
	r.expect(tex, source)
}
