package texture

import (
	"context"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/mip"
)

// mipStage makes the levels that a flow's bands lack, and hands both on. It belongs to the flow's consumer, so add may
// run on a helper, while the producer reads only info and given, which never change.
//
// The last given level feeds a mip.Chain, which writes the lines of each new level into a window. Usually a window
// holds only some lines, which the chain hands back through Offer and Take before it writes over them. If whole is
// set, the windows are the levels themselves, and stay where they are.
type mipStage struct {
	filter mip.Filter
	chain  *mip.Chain
	info   Info // with the new levels
	given  int  // how many levels are not new
	put    func([]band.Band) error
	memory scratch.Arena // its own, since it may be at work while the producer is

	// whole has the new levels if they are kept until the end, as they must be for a cutoff.
	whole   *Source
	passing []int // the texels of each layer's level 0 that pass the cutoff; nil if there is none

	layer   int         // the one that the chain is at, or -1 before the first
	pending []band.Band // for the next call of put
}

// addMipStage adds a mip stage to the flow of a Source. The new levels go into another that has them, unless that is
// nil.
func (f *flow) addMipStage(of *Source, options MipOptions, into *Source) error {
	filter, err := options.filter(f.info)
	if err != nil {
		return err
	}
	m := &mipStage{filter: filter, info: f.info, given: f.info.Levels, put: f.put, whole: into, layer: -1}
	m.info.Levels = options.levels(f.info)
	m.memory.Pool = f.memory.Pool
	f.mips = m
	if filter.Normals {
		// This is a pass of its own, since no texel can be averaged before the encoding is known.
		m.filter.Encoding, err = of.surveyNormals(f)
		if err != nil {
			return err
		}
	}
	inMemory := of.hasTexels() && f.decompressor == nil
	return m.prepare(f.info, inMemory)
}

// prepare makes the chain, and sets aside the memory of the new levels. inMemory is as for step.
func (m *mipStage) prepare(given Info, inMemory bool) error {
	var memory *scratch.Arena // nil stands for the heap
	if m.memory.Pool != nil {
		memory = &m.memory
	}
	if m.filter.Cutoff != 0 {
		m.passing = scratch.Make[int](memory, m.info.Layers)
	}
	if m.filter.Cutoff != 0 && m.whole == nil {
		// The runs of the given levels stay empty. They are there so that the new ones have their usual indices.
		m.whole = &Source{info: given, runs: make([]run, m.given)}
		if err := m.whole.addLevels(m.info.Levels, memory); err != nil {
			return err
		}
	}

	// The first shape is that of the last given level.
	shapes := make([]mip.Image, 0, m.info.Levels-m.given+1)
	for level := m.given - 1; level < m.info.Levels; level++ {
		shapes = append(shapes, m.shape(level))
	}
	step := m.step(&shapes[0], inMemory)
	m.chain = m.filter.NewChain(shapes, step, m, memory)
	if m.whole != nil {
		return nil // startLayer sets the windows
	}
	for n, shape := range shapes[1:] {
		lines := min(step, shape.Lines())
		window := memory.Bytes(lines * shape.LinePitch())
		m.chain.SetWindow(n, window)
	}
	return nil
}

// step returns how many given lines are worked on at once. A band from a file is still in the core's cache. Texels that
// were in memory all along are not, and more of them at a time share better between workers.
func (m *mipStage) step(given *mip.Image, inMemory bool) int {
	switch {
	case m.whole != nil: // no window can fill up
		return math.MaxInt32
	case inMemory:
		return band.Rows(given.LinePitch(), 4*band.Size)
	}
	return band.Rows(given.LinePitch(), band.Size)
}

// isVolume reports whether the chain's lines are slices, and not rows.
func (m *mipStage) isVolume() bool {
	_, _, depth := m.info.LevelExtent(m.given - 1)
	return depth > 1
}

// shape describes a tightly packed level, with none of its lines.
func (m *mipStage) shape(level int) mip.Image {
	image := mip.Image{Volume: m.isVolume()}
	image.Width, image.Height, image.Depth = m.info.LevelExtent(level)
	image.RowPitch = image.Width * m.filter.Format.Size
	image.SlicePitch = image.RowPitch * image.Height
	return image
}

// wholeImage describes a band as if it were a level of its own.
func (m *mipStage) wholeImage(b *band.Band) mip.Image {
	width, _, _ := m.info.LevelExtent(b.Level)
	return mip.Image{
		Width: width, Height: b.Rows, Depth: b.Slices, Volume: true, To: b.Slices,
		Data: b.Data, RowPitch: b.RowPitch, SlicePitch: b.SlicePitch,
	}
}

// add hands bands on, with whichever new lines are ready by then. So a small texture goes in one call.
func (m *mipStage) add(ctx context.Context, bands []band.Band) error {
	m.pending = slices.Grow(m.pending[:0], len(bands)+m.info.Levels) // with room for what Offer adds
	m.pending = append(m.pending, bands...)
	for i := range bands {
		b := &bands[i]
		if b.Level == 0 && m.passing != nil {
			m.passing[b.Layer] += m.filter.Passing(m.wholeImage(b))
		}
		if b.Level != m.given-1 {
			continue
		}
		m.startLayer(b.Layer)
		lines := mip.Image{Data: b.Data, RowPitch: b.RowPitch, SlicePitch: b.SlicePitch}
		if m.isVolume() {
			lines.From = b.Slice
			lines.To = b.Slice + b.Slices
		} else {
			lines.From = b.Row
			lines.To = b.Row + b.Rows
		}
		// The chain calls Offer with the lines that it makes, and Take before it reuses their window.
		if err := m.chain.Add(ctx, lines); err != nil {
			return err
		}
	}
	return m.Take()
}

// startLayer notes the layer that the chain is about to get lines of, and points the windows at that layer's levels
// if they are kept. It counts on each layer's bands of one level coming together.
func (m *mipStage) startLayer(layer int) {
	if layer == m.layer {
		return
	}
	m.layer = layer
	if m.whole == nil {
		return
	}
	aspects := aspectsOf(m.info.Format)
	for level := m.given; level < m.info.Levels; level++ {
		texels, _ := m.whole.locate(&aspects, level, layer, 0)
		m.chain.SetWindow(level-m.given, texels.Data)
	}
}

// Offer implements mip.Taker. It queues lines of the nth new level as a band.
func (m *mipStage) Offer(n int, lines mip.Image) {
	if m.whole != nil { // they are in their place, and finish hands them on if they have a cutoff
		return
	}
	b := band.Band{Level: m.given + n, Layer: m.layer, Rows: lines.Height, Slices: 1}
	if lines.Volume {
		b.Slice = lines.From
		b.Slices = lines.To - lines.From
	} else {
		b.Row = lines.From
		b.Rows = lines.To - lines.From
	}
	b.Memory = blocks.Memory{Data: lines.Data, RowPitch: lines.RowPitch, SlicePitch: lines.SlicePitch}
	m.pending = append(m.pending, b)
}

// Take implements mip.Taker. It hands on the bands that are queued.
func (m *mipStage) Take() error {
	bands := m.pending
	m.pending = bands[:0]
	if len(bands) == 0 {
		return nil
	}
	return m.put(bands)
}

// finish does what had to wait for the last band: with a cutoff, it gives the new levels the coverage of level 0, and
// hands them on. The producer calls it, when no helper is left.
func (m *mipStage) finish(ctx context.Context) error {
	if m.passing == nil {
		return nil
	}
	return m.whole.produceLevels(m.given, m.info.Levels, func(b band.Band) error {
		if len(m.pending) == mostBands {
			if err := m.adjustPending(ctx); err != nil {
				return err
			}
		}
		m.pending = append(m.pending, b)
		if b.Level == m.info.Levels-1 && b.Layer == m.info.Layers-1 {
			return m.adjustPending(ctx)
		}
		return nil
	})
}

// adjustPending moves the alpha of the queued bands, each of which is a whole new level, and hands them on.
func (m *mipStage) adjustPending(ctx context.Context) error {
	width, height, depth := m.info.LevelExtent(0)
	texels := float64(width) * float64(height) * float64(depth)
	err := workers.Lent(ctx).Share(ctx, len(m.pending), func(i int) error {
		b := &m.pending[i]
		coverage := float64(m.passing[b.Layer]) / texels
		m.filter.KeepCoverage(m.wholeImage(b), coverage)
		return nil
	})
	if err != nil {
		return err
	}
	return m.Take()
}
