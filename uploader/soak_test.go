package uploader_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/internal/testaid/simgpu"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const soakWorkers = 8

// TestSoak is the long form of the soak that every GPU gets. VKHIC_SOAK sets the number of operations.
func TestSoak(t *testing.T) {
	operations, err := strconv.Atoi(cmp.Or(os.Getenv("VKHIC_SOAK"), thinned("2000", "400")))
	require.NoError(t, err)
	for _, profile := range []simgpu.Profile{simgpu.Passthrough(), simgpu.AMDWindows()} {
		t.Run(profile.Name, func(t *testing.T) {
			r := open(t, profile)
			soak(r, operations)
			t.Logf("%d operations: %+v", operations, r.up.Stats())
		})
	}
}

func soak(r *rig, operations int) {
	goroutines := runtime.NumGoroutine()
	r.use(uploader.Options{RingSize: smallRing, IdleMemory: 4 * mib})
	// Each worker has textures of its own, and one layer of this one.
	shared, model := r.fill(texture.Info{Format: rgba8, Width: 24, Height: 24, Layers: soakWorkers},
		on(r.paths(rgba8)[0]))
	var frames atomic.Uint64
	var workers sync.WaitGroup
	for id := range soakWorkers {
		workers.Go(func() {
			r.Run(fmt.Sprint("worker ", id), func(t *testing.T) {
				w := soaker{
					rig:    &rig{T: t, machine: r.machine, ctx: t.Context(), up: r.up},
					random: rand.New(rand.NewPCG(7, uint64(id))),
					id:     id, shared: modelled{tex: shared, model: model}, batch: r.up.NewBatch(), frames: &frames,
				}
				cleanUp := w.cleanUpEarly()
				for range operations / soakWorkers {
					w.step()
					cleanUp()
				}
				for _, m := range w.own {
					w.expectRead(m)
				}
			})
		})
	}
	workers.Wait()
	require.NoError(r, shared.Wait(r.ctx))
	require.True(r, vktest.HasQueue() || r.up.Stats().Submits == 0, "workers were skipped")
	r.expect(shared, model)
	require.NoError(r, r.up.Close())
	stats := r.up.Stats()
	require.Zero(r,
		stats.Allocations+stats.Host.Textures+stats.Staged.Textures+stats.Host.ImageBytes+stats.Staged.ImageBytes)
	r.eventually(func() (bool, error) { return runtime.NumGoroutine() <= goroutines, nil })
}

type modelled struct {
	tex   *uploader.Texture
	model *texture.Source
	// A caller who forces the host path must keep it from lavapipe's crash, so such a texture is never blitted.
	forced bool
}

type soaker struct {
	*rig
	random *rand.Rand
	id     int
	own    []modelled
	shared modelled
	batch  *uploader.Batch
	frames *atomic.Uint64
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (w *soaker) step() {
	if len(w.own) == 0 || len(w.own) < 6 && w.random.IntN(6) == 0 {
		w.create()
		return
	}
	index := w.random.IntN(len(w.own))
	m := w.own[index]
	gap := pick(w.random, 0, 0, 3, 16)
	region := randomRegion(w, w.random, m.model)
	operation := w.random.IntN(23)
	if operation < 10 && w.random.IntN(4) == 0 {
		m = w.shared
		region = randomRegion(w, w.random, w.shared.model)
		region.Layer = w.id
	}
	access := pick(w.random, unstated, idle(auto), idle(staged), uploader.AccessOptions{
		IdleAfter: w.frames.Load() + w.random.Uint64N(2),
	})
	if !vktest.HasQueue() {
		access = idle(host)
	}
	switch operation {
	case 0, 1, 2:
		require.NoError(w, m.tex.Update(w.ctx, region, scribble(w, m.model, region, gap, gap), access))
	case 3, 4, 5:
		require.NoError(w, w.batch.Update(w.ctx, m.tex, region, scribble(w, m.model, region, gap, gap), access))
	case 6, 7, 8, 9:
		w.expectRegion(m.tex, m.model, region, gap, gap, access)
	case 10:
		w.own[index].model = noise(w, m.model.Info())
		require.NoError(w, m.tex.Write(w.ctx, w.own[index].model, access))
	case 11:
		w.expectRead(m)
	case 12:
		require.NoError(w, m.tex.Wait(w.ctx))
		w.expect(m.tex, m.model)
	case 13:
		require.NoError(w, pick(w.random, w.batch.Submit, func() error { return w.batch.Wait(w.ctx) })())
		require.NoError(w, second(w.batch.Done()))
	case 14:
		w.regenerate(m)
	case 15:
		w.reimport(index)
	case 16:
		w.abandon(m.model)
	case 17:
		w.up.SetCompleted(w.frames.Add(1))
		require.NoError(w, second(m.tex.Ready()))
	case 18, 19, 20:
		w.copyInto(m, access)
	default:
		m.tex.DestroyAfter(pick(w.random, 0, w.frames.Load()+2))
		w.own = slices.Delete(w.own, index, index+1)
	}
}

func (w *soaker) create() {
	info := flat(pick(w.random, rgba8, rgba8, vk.FormatR8Unorm, vk.FormatBC3UnormBlock, vk.FormatD16Unorm),
		4+w.random.IntN(40), 4+w.random.IntN(40))
	info.Levels = 1 + w.random.IntN(3)
	switch w.random.IntN(8) {
	case 0:
		info.Width, info.Height = 3*info.Width, 4*info.Height
	case 1:
		info.Layers = 3
	case 2:
		info.Format = vk.FormatR8Unorm
		info.Type = texture.Type3D
		info.Depth = 1 + w.random.IntN(20)
	}
	// Synchronisation validation overshoots a compressed level when a copy starts below the top and ends in part of a
	// block. Two bare copies of 37x10 at 4,20 into BC3 41x30 are a hazard to it despite a barrier on the whole image.
	if info.Format == vk.FormatBC3UnormBlock {
		info.Height = (info.Height + 15) &^ 15
	}
	options := uploader.TextureOptions{
		Path:   pick(w.random, append(w.paths(info.Format), auto)...),
		Layout: pick(w.random, 0, 0, vk.ImageLayoutGeneral, vk.ImageLayoutShaderReadOnlyOptimal),
	}
	if !vktest.HasQueue() {
		options.Path = host
		if !slices.Contains(w.paths(info.Format), host) {
			return
		}
	}
	model := noise(w, info)
	create := func(ctx context.Context, _ *texture.Source, options uploader.TextureOptions) (*uploader.Texture, error) {
		clear(model.Bytes())
		return w.up.Create(ctx, info, options)
	}
	options.MaxSide = randomSide(w.random, info)
	tex, err := pick(w.random, w.up.Upload, w.up.UploadAsync, w.batch.Upload, w.batch.Upload, create)(w.ctx,
		model, options)
	require.NoError(w, err)
	if options.MaxSide != 0 {
		model = within(w, model, options.MaxSide)
	}
	w.own = append(w.own, modelled{tex: tex, model: model, forced: options.Path == host})
}

// randomSide returns no MaxSide, or one that a stored level fits.
func randomSide(random *rand.Rand, info texture.Info) int {
	width, height, depth := info.LevelExtent(random.IntN(info.Levels))
	return pick(random, 0, max(width, height, depth))
}

// copyInto copies from one of the worker's textures that is enough like m, which may be itself.
func (w *soaker) copyInto(m modelled, access uploader.AccessOptions) {
	others := slices.DeleteFunc(slices.Clone(w.own), func(other modelled) bool {
		a, b := other.tex.Info(), m.tex.Info()
		return a.Format != b.Format || a.Type != b.Type
	})
	from := pick(w.random, others...)
	place, region, ok := randomCopy(w, w.random, m.model, from.model)
	if !ok {
		return
	}
	if w.random.IntN(2) == 0 {
		require.NoError(w, m.tex.Copy(w.ctx, place, from.tex, region, access))
	} else {
		require.NoError(w, w.batch.Copy(w.ctx, m.tex, place, from.tex, region, access))
	}
	copyInModels(w, m.model, place, from.model, region)
}

func randomRegion(t vktest.T, random *rand.Rand, model *texture.Source) uploader.Region {
	s := pick(random, subresources(t, model)...)
	part := func(side, block int) (start, length int) {
		start = random.IntN(side) / block * block
		return start, min((1+random.IntN(side))*block, side-start)
	}
	s.X, s.Width = part(s.Width, int(s.block.Width))
	s.Y, s.Height = part(s.Height, int(s.block.Height))
	s.Z, s.Depth = part(s.Depth, 1)
	return s.Region
}

func (w *soaker) readOptions() uploader.AccessOptions {
	if vktest.HasQueue() {
		return idle(auto)
	}
	return idle(host)
}

func (w *soaker) expectRead(m modelled) {
	got, err := m.tex.Read(w.ctx, w.readOptions())
	require.NoError(w, err)
	same(w, m.model, got)
}

// regenerate makes mips from a first level of one value, which every filter keeps.
func (w *soaker) regenerate(m modelled) {
	info := m.model.Info()
	if info.Format != rgba8 && info.Format != vk.FormatR8Unorm || m.forced || !vktest.HasQueue() {
		return
	}
	data := m.model.Bytes()
	copy(data, bytes.Repeat([]byte{byte(w.random.Uint32())}, len(data)))
	info.Levels = 1
	require.NoError(w, w.batch.Write(w.ctx, m.tex, sourceOf(w, info, data[:len(blank(w, info).Bytes())]), idle(auto)))
	require.NoError(w, w.batch.GenerateMips(w.ctx, m.tex))
}

func (w *soaker) reimport(index int) {
	old := w.own[index].tex
	if old.Decision().Path != host || !cacheable(old.Info()) {
		return
	}
	cache, err := old.Export(w.ctx, w.readOptions())
	require.NoError(w, err)
	w.own[index].tex, err = w.up.Import(w.ctx, cache, defaults)
	require.NoError(w, err)
	w.own[index].forced = strings.HasPrefix(w.own[index].tex.Decision().Reason, "forced")
	old.Destroy()
}

// abandon cancels an upload at whatever point it has reached.
func (w *soaker) abandon(source *texture.Source) {
	ctx, cancel := context.WithCancel(w.ctx)
	go cancel()
	tex, err := w.up.Upload(ctx, source, on(slices.Max(w.paths(source.Info().Format))))
	tex.Destroy()
	if err != nil {
		require.ErrorIs(w, err, context.Canceled)
	}
}
