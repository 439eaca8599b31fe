package uploader_test

import (
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// copyInModels makes the change that a copy should. The place has no size.
func copyInModels(t vktest.T, to *texture.Source, place uploader.Region, from *texture.Source, region uploader.Region) {
	if region.Width == 0 {
		region = subresourceOf(t, from, region).Region
	}
	place.Width, place.Height, place.Depth = region.Width, region.Height, region.Depth
	var rows [][]byte
	window(t, from, region, 0, 0, func(outside, inside []byte) {
		copy(outside, inside)
		rows = append(rows, outside)
	})
	window(t, to, place, 0, 0, func(_, inside []byte) {
		copy(inside, rows[0])
		rows = rows[1:]
	})
}

// randomCopy picks a region of whole blocks in one model, and a place for it in another. It fails for two that overlap,
// and where a subresource has no whole block.
func randomCopy(t vktest.T, random *rand.Rand, to, from *texture.Source) (place, region uploader.Region, ok bool) {
	read := pick(random, subresources(t, from)...)
	written := pick(random, subresources(t, to)...)
	place, region = written.Region, read.Region
	ok = read.Aspect == written.Aspect
	apart := to != from || read.Level != written.Level || read.Layer != written.Layer
	axis := func(readSide, writtenSide, block int) (readAt, writtenAt, length int) {
		most := min(readSide, writtenSide) / block
		if most == 0 {
			ok = false
			return 0, 0, 0
		}
		count := 1 + random.IntN(most)
		readAt = random.IntN(readSide/block - count + 1)
		writtenAt = random.IntN(writtenSide/block - count + 1)
		apart = apart || max(readAt, writtenAt) >= min(readAt, writtenAt)+count
		return readAt * block, writtenAt * block, count * block
	}
	region.X, place.X, region.Width = axis(read.Width, written.Width, int(read.block.Width))
	region.Y, place.Y, region.Height = axis(read.Height, written.Height, int(read.block.Height))
	region.Z, place.Z, region.Depth = axis(read.Depth, written.Depth, 1)
	place.Width, place.Height, place.Depth = 0, 0, 0
	return place, region, ok && apart
}

func checkCopy(r *rig) {
	random := rand.New(rand.NewPCG(23, 1))
	infos := []texture.Info{
		{Format: rgba8, Width: 40, Height: 24, Levels: 3, Layers: 2},
		{Format: rgba8, Type: texture.Type3D, Width: 12, Height: 9, Depth: 5, Levels: 2},
		{Format: bc1, Width: 32, Height: 32, Levels: 2},
		flat(vk.FormatD32SfloatS8Uint, 20, 12),
	}
	for _, info := range infos {
		for _, path := range r.paths(info.Format) {
			r.run(info.Format.String()+"/"+path.String(), func(r *rig) {
				if r.caps.DriverID == vk.DriverIDMoltenvk && info.Format == vk.FormatD32SfloatS8Uint {
					r.Skip(
						"the simulation hides the driver under it, so lavapipe's copy of both aspects is not avoided")
				}
				larger := info
				larger.Width *= 2
				var all []modelled
				for _, info := range []texture.Info{info, info, larger} {
					tex, model := r.fill(info, on(path))
					all = append(all, modelled{tex: tex, model: model})
				}
				for range 24 {
					to, from := pick(random, all...), pick(random, all...)
					place, region, ok := randomCopy(r, random, to.model, from.model)
					if ok {
						require.NoError(r, to.tex.Copy(r.ctx, place, from.tex, region, idle(path)))
						copyInModels(r, to.model, place, from.model, region)
					}
				}
				for _, m := range all {
					r.expect(m.tex, m.model)
				}
			})
		}
	}
}

// A batch keeps the order of copies and updates, though they share barriers and commands where they can.
func checkCopyInABatch(r *rig) {
	vktest.NeedQueue(r)
	random := rand.New(rand.NewPCG(23, 2))
	batch := r.up.NewBatch()
	var all []modelled
	for _, layout := range []vk.ImageLayout{0, 0, vk.ImageLayoutGeneral} {
		model := noise(r, texture.Info{Format: rgba8, Width: 16, Height: 16, Levels: 2})
		tex, err := batch.Upload(r.ctx, model, uploader.TextureOptions{Path: staged, Layout: layout})
		require.NoError(r, err)
		all = append(all, modelled{tex: tex, model: model})
	}
	for range 30 {
		to, from := pick(random, all...), pick(random, all...)
		for range 3 {
			place, region, ok := randomCopy(r, random, to.model, from.model)
			if ok {
				require.NoError(r, batch.Copy(r.ctx, to.tex, place, from.tex, region, unstated))
				copyInModels(r, to.model, place, from.model, region)
			}
		}
		region := randomRegion(r, random, from.model)
		require.NoError(r, batch.Update(r.ctx, from.tex, region, scribble(r, from.model, region, 0, 0), unstated))
	}
	require.NoError(r, batch.Wait(r.ctx))
	for _, m := range all {
		r.expect(m.tex, m.model)
	}
}

func checkCopyOutlivesItsSource(r *rig) {
	vktest.NeedQueue(r)
	batch := r.up.NewBatch()
	model := noise(r, flat(rgba8, 8, 8))
	source, err := batch.Upload(r.ctx, model, on(staged))
	require.NoError(r, err)
	destination, err := batch.Create(r.ctx, model.Info(), on(staged))
	require.NoError(r, err)
	require.NoError(r, batch.Copy(r.ctx, destination, whole, source, whole, unstated))
	source.Destroy()
	require.Equal(r, 2, r.textures())
	require.NoError(r, batch.Wait(r.ctx))
	require.Equal(r, 1, r.textures())
	r.expect(destination, model)
}

func TestASourceIsKeptWhileItsCopyIsInFlight(t *testing.T) {
	r := openDriver(t)
	r.needLayer()
	source, model := r.fill(flat(rgba8, 8, 8), on(staged))
	destination, _ := r.fill(model.Info(), on(staged))
	batch := r.up.NewBatch()
	release := r.gpu.Hold()
	require.NoError(t, batch.Copy(r.ctx, destination, whole, source, whole, unstated))
	require.NoError(t, batch.Submit())
	// Destroy drops this update, and must not forget the copy with it.
	require.NoError(t, batch.Update(r.ctx, source, whole, scribble(r, clone(r, model), whole, 0, 0), unstated))
	source.Destroy()
	require.Equal(t, 2, r.textures())
	release()
	require.NoError(t, batch.Wait(r.ctx))
	r.expect(destination, model)
}

func TestADroppedCopyLetsGoOfItsSource(t *testing.T) {
	r := openDriver(t)
	for _, sourceFirst := range []bool{true, false} {
		first, _ := r.fill(flat(rgba8, 8, 8), on(staged))
		last, _ := r.fill(flat(rgba8, 8, 8), on(staged))
		source, destination := last, first
		if sourceFirst {
			source, destination = first, last
		}
		require.NoError(t, r.up.NewBatch().Copy(r.ctx, destination, whole, source, whole, unstated))
		first.Destroy()
		last.Destroy()
		r.up.SetCompleted(1)
		require.Zero(t, r.textures())
	}
}

// Looking at a kept source again puts it back in a new list, so an allocation shows that it was looked at.
func TestKeptSourcesCostNothingUntilTheirCopiesAreSubmitted(t *testing.T) {
	r := openDriver(t)
	atlas, _ := r.fill(flat(rgba8, 8, 8), on(staged))
	var glyphs []*uploader.Texture
	for range 20 {
		glyph, _ := r.fill(flat(rgba8, 8, 8), on(staged))
		glyphs = append(glyphs, glyph)
	}
	batch := r.up.NewBatch()
	for _, glyph := range glyphs {
		require.NoError(t, batch.Copy(r.ctx, atlas, whole, glyph, whole, unstated))
		glyph.Destroy()
	}
	require.Zero(t, testing.AllocsPerRun(10, func() { r.up.SetCompleted(1) }))
	require.EqualValues(t, 1+len(glyphs), r.textures())
	require.NoError(t, batch.Wait(r.ctx))
	require.EqualValues(t, 1, r.textures())
}

func TestThePathOfACopy(t *testing.T) {
	r := openDriver(t)
	r.needAutoHost()
	r.needLayer()
	info := flat(rgba8, 16, 16)
	commandOf := func(to, from *uploader.Texture, options uploader.AccessOptions) string {
		before := map[string]int{}
		commands := []string{"vkCmdCopyImage", "vkCopyImageToImage", "vkCopyImageToMemory"}
		for range 2 { // the first time makes the driver's check
			for _, command := range commands {
				before[command] = r.gpu.Calls(command)
			}
			require.NoError(t, to.Copy(r.ctx, whole, from, whole, options))
		}
		for _, command := range commands {
			if r.gpu.Calls(command) > before[command] {
				return command
			}
		}
		return ""
	}
	from, _ := r.fill(info, defaults)
	like, _ := r.fill(info, defaults)
	larger, _ := r.fill(flat(rgba8, 32, 32), defaults)
	assert.Equal(t, "vkCopyImageToImage", commandOf(like, from, unstated))
	assert.Equal(t, "vkCmdCopyImage", commandOf(larger, from, unstated))
	assert.Equal(t, "vkCopyImageToMemory", commandOf(larger, from, idle(host)))
	assert.Equal(t, "vkCmdCopyImage", commandOf(like, from, idle(staged)))

	r.gpu.FailCommand("vkCopyImageToImage", vk.ErrorMemoryMapFailed, -1)
	assert.Equal(t, "vkCmdCopyImage", commandOf(like, from, unstated))
	r.gpu.ClearFaults()

	from.View()
	assert.Equal(t, "vkCmdCopyImage", commandOf(like, from, unstated), "the source may be in use")
	assert.Equal(t, "vkCmdCopyImage", commandOf(from, like, unstated), "the destination may be in use")
	forced := uploader.AccessOptions{Path: host}
	require.ErrorContains(t, like.Copy(r.ctx, whole, from, whole, forced), "the GPU may be using")
}

func TestACopyThatTheDriverGetsWrongIsStaged(t *testing.T) {
	r := open(t, simgpu.Faulty(simgpu.SourceTakesDestinationX))
	from, source := r.fill(flat(rgba8, 16, 16), dynamic)
	to, model := r.fill(source.Info(), dynamic)
	require.Equal(t, host, to.Decision().Path)
	place, region := uploader.Region{X: 8}, uploader.Region{X: 1, Width: 4, Height: 4}
	require.NoError(t, to.Copy(r.ctx, place, from, region, unstated))
	require.EqualValues(t, 1, r.stats(staged).Updates)
	copyInModels(r, model, place, source, region)
	r.expect(to, model)
}

func TestOppositeCopiesDoNotDeadlock(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		first, model := r.fill(flat(rgba8, 8, 8), on(path))
		second := r.upload(model, on(path))
		var copiers sync.WaitGroup
		for _, pair := range [][2]*uploader.Texture{{first, second}, {second, first}} {
			copiers.Go(func() {
				batch := r.up.NewBatch()
				for range 500 {
					assert.NoError(r, batch.Copy(r.ctx, pair[0], whole, pair[1], whole, idle(path)))
				}
				assert.NoError(r, batch.Wait(r.ctx))
			})
		}
		copiers.Wait()
		r.expect(first, model)
		r.expect(second, model)
	})
}

func TestBadCopiesChangeNothing(t *testing.T) {
	openDriver(t).eachPath(func(r *rig, path uploader.Path) {
		to, model := r.fill(flat(rgba8, 16, 16), on(path))
		from, _ := r.fill(flat(rgba8, 8, 8), on(path))
		grey, _ := r.fill(flat(vk.FormatR8Unorm, 8, 8), on(path))
		solid, _ := r.fill(texture.Info{Format: rgba8, Type: texture.Type3D, Width: 8, Height: 8}, on(path))
		gone, _ := r.fill(flat(rgba8, 8, 8), on(path))
		gone.Destroy()
		r.use(uploader.Options{})
		foreign, _ := r.fill(flat(rgba8, 8, 8), on(path))
		type region = uploader.Region
		for want, c := range map[string]struct {
			place  region
			source *uploader.Texture
			region region
		}{
			"the source is nil":       {},
			"not made by this":        {source: foreign},
			"destroyed":               {source: gone},
			"R8_UNORM":                {source: grey},
			"TYPE_3D":                 {source: solid},
			"in the source: ":         {source: from, region: region{X: 4, Width: 8, Height: 8}},
			"8 wide from 9":           {source: from, place: region{X: 9}},
			"8 high from -1":          {source: from, place: region{Y: -1}},
			"level 1":                 {source: from, place: region{Level: 1}},
			"leave out the place's":   {source: from, place: region{Width: 4}},
			"within one texture, the": {source: to, place: region{X: 3}, region: region{Width: 4, Height: 4}},
		} {
			err := to.Copy(r.ctx, c.place, c.source, c.region, idle(path))
			assert.ErrorIs(r, err, vk.ErrInvalidArgument, want)
			assert.ErrorContains(r, err, want)
		}
		require.NoError(r, to.Copy(r.ctx, whole, from, region{X: 1}, idle(path)), "an empty region is nothing to do")
		r.expect(to, model)
	})
}
