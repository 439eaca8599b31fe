package texture

import (
	"cmp"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// levelsInOrder lists some levels as they lie in the file, so that it is read from front to back.
func (p *placement) levelsInOrder(first, end int) []int {
	levels := make([]int, end-first)
	for i := range levels {
		levels[i] = first + i
	}
	aspects := p.store.aspects.count
	startOf := func(level int) int64 { return p.sections[level*aspects].start }
	slices.SortFunc(levels, func(a, b int) int { return cmp.Compare(startOf(a), startOf(b)) })
	return levels
}

// recipient is who a placement's bands are read for: which levels it wants, how they are cut, and where they go.
type recipient struct {
	cutter
	firstLevel, endLevel int
	memory               *scratch.Arena                 // for a level that is still to be inflated
	room                 func(size int) ([]byte, error) // gives the memory that bands are read into
	add                  func(band.Band) error          // gets bands that must not be changed if the file is in memory
}

// recipient returns one that reads the levels that the flow needs straight into its bundles. Each band grows by a
// factor on its way.
func (f *flow) recipient(growth int) recipient {
	return recipient{
		cutter:     f.cutter(growth),
		firstLevel: f.firstLevel,
		endLevel:   f.info.Levels,
		memory:     &f.memory,
		room:       f.room,
		add:        f.add,
	}
}

// reusedRoom returns a recipient's room that lasts only until it is asked for again.
func reusedRoom(memory *scratch.Arena) func(int) ([]byte, error) {
	var buffer []byte
	return func(size int) ([]byte, error) {
		if size > len(buffer) {
			buffer = memory.Bytes(max(size, band.Size))
		}
		return buffer[:size], nil
	}
}

// stream reads texels straight into the flow's bundles, unless they have to be decompressed or converted on the way.
func (p *placement) stream(file *input.File, to *flow) error {
	r := to.recipient(1)
	switch {
	case to.decompressor != nil:
		r = to.decompressor.recipient()
	case p.needsConverting():
		r.room = reusedRoom(&to.memory)
		r.add = func(b band.Band) error { return p.convert(b, to) }
	case p.codec != nil:
		r.limit = math.MaxInt // each level is whole in memory anyway
	}
	return p.read(file, r)
}

// read hands on the texels as they are stored.
func (p *placement) read(file *input.File, r recipient) error {
	levels := p.levelsInOrder(r.firstLevel, r.endLevel)
	if p.codec != nil {
		for _, level := range levels {
			if err := p.readInflated(file, level, r); err != nil {
				return err
			}
		}
		return nil
	}
	g := gatherer{file: file, to: r}
	// One loop goes through the levels and layers, since either may be the outer one in the file.
	for n := range len(levels) * p.info.Layers {
		level := levels[n/p.info.Layers]
		layer := n % p.info.Layers
		if p.layersFirst {
			level = levels[n%len(levels)]
			layer = n / len(levels)
		}
		for aspect := range p.store.aspects.count {
			e := p.sections[level*p.store.aspects.count+aspect]
			tight := gridOf(p.info, level, p.store.aspects.blocks[aspect])
			subresource := band.Band{Level: level, Layer: layer, Aspect: aspect}
			for b := range r.cut(subresource, e.padded(tight)) {
				start, end := e.locate(&b, tight)
				if err := g.add(b, e.start+start, e.start+end); err != nil {
					return err
				}
			}
		}
	}
	return g.flush()
}

// readInflated inflates a whole level, and hands on its bands from there.
func (p *placement) readInflated(file *input.File, level int, r recipient) error {
	data, err := r.room(int(p.inflatedSize(level)))
	if err != nil {
		return err
	}
	if err := p.inflateLevel(data, level, file, r.memory); err != nil {
		return err
	}
	e := p.sections[level]
	tight := gridOf(p.info, level, p.store.aspects.blocks[0])
	for layer := range p.info.Layers {
		subresource := band.Band{Level: level, Layer: layer}
		for b := range r.cut(subresource, e.padded(tight)) {
			start, end := e.locate(&b, tight)
			b.Data = data[start:end]
			if err := r.add(b); err != nil {
				return err
			}
		}
	}
	return nil
}

// padded returns a grid whose rows are as long as the file's, since a band is read with its padding.
func (e section) padded(tight blocks.Grid) blocks.Grid {
	tight.RowBytes = int64(e.rowPitch)
	return tight
}

// locate gives a band its pitches, and returns where its texels start and end within the section.
func (e section) locate(b *band.Band, tight blocks.Grid) (start, end int64) {
	b.RowPitch = e.rowPitch
	b.SlicePitch = e.slicePitch
	start = int64(b.Layer) * int64(e.layerPitch)
	start += int64(b.Slice) * int64(e.slicePitch)
	start += int64(b.Row) * int64(e.rowPitch)
	g := blocks.Grid{RowBytes: tight.RowBytes, Rows: int64(b.Rows), Slices: int64(b.Slices)}
	return start, start + g.Span(int64(e.rowPitch), int64(e.slicePitch))
}

// gatherer reads bands that lie near each other, such as the small levels, in one go.
type gatherer struct {
	file   *input.File
	to     recipient
	count  int
	wanted [mostBands / 2]struct {
		band.Band
		start, end int64
	}
}

// widestGap is about as much as can be read in the time of one more call.
const widestGap = 4 << 10

// canJoin reports whether a band can be read together with those that are waiting.
func (g *gatherer) canJoin(start, end int64) bool {
	if g.count == 0 {
		return true
	}
	first, last := &g.wanted[0], &g.wanted[g.count-1]
	length := end - first.start
	gap := start - last.end
	return g.count < len(g.wanted) && length <= int64(g.to.limit) && gap <= widestGap
}

// add takes a band that is still to be read, and where it lies in the file.
func (g *gatherer) add(b band.Band, start, end int64) error {
	if !g.canJoin(start, end) {
		if err := g.flush(); err != nil {
			return err
		}
	}
	w := &g.wanted[g.count]
	w.Band = b
	w.start = start
	w.end = end
	g.count++
	return nil
}

// flush reads the bands that are waiting, of which there is at least one, and hands them on.
func (g *gatherer) flush() (err error) {
	wanted := g.wanted[:g.count]
	g.count = 0
	start := wanted[0].start
	length := wanted[len(wanted)-1].end - start
	var data []byte
	if g.file.IsInMemory() {
		data = g.file.Keep(start, length, nil)
	} else {
		data, err = g.to.room(int(length))
		if err != nil {
			return err
		}
		g.file.Fill(data, start)
	}
	if err := g.file.Err(); err != nil {
		return err
	}
	for _, w := range wanted {
		w.Data = data[w.start-start : w.end-start]
		if err := g.to.add(w.Band); err != nil {
			return err
		}
	}
	return nil
}
