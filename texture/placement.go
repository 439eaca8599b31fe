package texture

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// placement is where the texels of a KTX, DDS or ASTC file lie. Its parser has found them all to be within the file.
type placement struct {
	info    Info
	store   storage
	extents []extent // by level and stored aspect

	layersFirst bool // each layer's levels lie together, and not each level's layers
	wordSize    int  // above 1 for a big-endian file
	codec       inflate.Codec
	codecName   string
}

// extent is evenly spaced layers. In a supercompressed file, the pitches are those of what it inflates to.
type extent struct {
	start, end                       int64
	rowPitch, slicePitch, layerPitch int
}

// extentAt describes layers that are each laid out as stored, whose RowBytes includes any padding.
func extentAt(start, end int64, stored blocks.Grid, layerPitch int64) extent {
	return extent{
		start:      start,
		end:        end,
		rowPitch:   int(stored.RowBytes),
		slicePitch: int(stored.RowBytes * stored.Rows),
		layerPitch: int(layerPitch),
	}
}

func (p *placement) needsConverting() bool { return p.wordSize > 1 || p.store.interleaved.size != 0 }

func (p *placement) inflatedSize(level int) int64 {
	return p.store.grid(p.info, level, 0).Size() * int64(p.info.Layers)
}

func (p *placement) inflateError(level int, err error) error {
	if err == nil {
		return nil
	}
	return within(fmt.Sprintf("the %s data of level %d", p.codecName, level), err, ErrMalformed)
}

// prove makes sure that supercompressed levels which are very short for their texels do hold them.
func (p *placement) prove(file *input.File, memory *scratch.Arena) error {
	var total, compressed int64
	for level, e := range p.extents {
		total += p.inflatedSize(level)
		compressed += e.end - e.start
	}
	if total > math.MaxInt {
		return fail(ErrTooLarge, "%d bytes are too many to address", total)
	}
	if inflate.Plausible(total, int(compressed)) {
		return nil
	}
	defer memory.Rewind(memory.Mark())
	for level, e := range p.extents {
		err := p.codec.Prove(file.Keep(e.start, e.end-e.start, memory), p.inflatedSize(level))
		if err != nil {
			return p.inflateError(level, err)
		}
	}
	return nil
}

// inflateLevel fills out, which is as long as the level.
func (p *placement) inflateLevel(out []byte, level int, file *input.File, memory *scratch.Arena) error {
	defer memory.Rewind(memory.Mark())
	e := p.extents[level]
	return p.inflateError(level, p.codec.Inflate(out, file.Keep(e.start, e.end-e.start, memory)))
}

// inMemory returns the texels as they are stored, but inflated, and where they then lie. owned is false if that memory
// is the file's.
func (p *placement) inMemory(file *input.File) (_ *placement, data []byte, owned bool, err error) {
	data = file.Keep(0, file.Size(), nil)
	if p.codec == nil {
		return p, data, !file.IsInMemory(), nil
	}
	file = input.InMemory(data)
	// The levels share one allocation, in order.
	plain := &placement{info: p.info, store: p.store, extents: slices.Clone(p.extents)}
	var total int64
	for level := range plain.extents {
		plain.extents[level].start = total
		total += p.inflatedSize(level)
		plain.extents[level].end = total
	}
	data = make([]byte, total)
	for level, e := range plain.extents {
		if err := p.inflateLevel(data[e.start:e.end], level, file, nil); err != nil {
			return nil, nil, false, err
		}
	}
	return plain, data, true, nil
}

func (p *placement) load(info Info, file *input.File) (*Source, bool, error) {
	p, data, owned, err := p.inMemory(file)
	if err != nil {
		return nil, false, err
	}
	if p.needsConverting() {
		s, err := gather(info, p, data)
		return s, true, err
	}
	s := &Source{info: info, runs: make([]run, len(p.extents))}
	for n, e := range p.extents {
		texels := Texels{Data: data[e.start:e.end], RowPitch: e.rowPitch, SlicePitch: e.slicePitch}
		s.runs[n] = run{Texels: texels, layerPitch: e.layerPitch}
	}
	return s, owned, nil
}

// levelsInOrder lists some levels as they lie in the file, so that it is read from front to back.
func (p *placement) levelsInOrder(first, end int) []int {
	levels := make([]int, end-first)
	for i := range levels {
		levels[i] = first + i
	}
	aspects := p.store.aspects.count
	slices.SortFunc(levels,
		func(a, b int) int { return cmp.Compare(p.extents[a*aspects].start, p.extents[b*aspects].start) })
	return levels
}

// reader is who a placement's bands are read for.
type reader struct {
	cutter
	firstLevel, endLevel int
	memory               *scratch.Arena
	room                 func(size int) ([]byte, error)
	add                  func(band.Band) error // gets bands that must not be changed if the file is in memory
}

// reader returns a reader of the levels that the flow needs, into its own batches. Each band grows by a factor on its
// way.
func (f *flow) reader(growth int) reader {
	return reader{
		cutter:     f.cutter(growth),
		firstLevel: f.firstLevel,
		endLevel:   f.info.Levels,
		memory:     &f.memory,
		room:       f.room,
		add:        f.add,
	}
}

// reusedRoom returns a reader's room that lasts only until it is asked for again.
func reusedRoom(memory *scratch.Arena) func(int) ([]byte, error) {
	var buffer []byte
	return func(size int) ([]byte, error) {
		if size > len(buffer) {
			buffer = memory.Bytes(max(size, band.Size))
		}
		return buffer[:size], nil
	}
}

func (p *placement) stream(file *input.File, to *flow) error {
	r := to.reader(1)
	switch {
	case to.decoder != nil:
		r = to.decoder.reader()
	case p.needsConverting():
		r.room = reusedRoom(&to.memory)
		r.add = func(b band.Band) error { return p.convert(b, to) }
	case p.codec != nil:
		r.limit = math.MaxInt // each level is whole in memory anyway
	}
	return p.read(file, r)
}

// read hands on the texels as they are stored.
func (p *placement) read(file *input.File, r reader) error {
	levels := p.levelsInOrder(r.firstLevel, r.endLevel)
	if p.codec != nil {
		for _, level := range levels {
			if err := p.readInflated(file, level, r); err != nil {
				return err
			}
		}
		return nil
	}
	g := gatherer{file: file, reader: r}
	for n := range len(levels) * p.info.Layers {
		level := levels[n/p.info.Layers]
		layer := n % p.info.Layers
		if p.layersFirst {
			level = levels[n%len(levels)]
			layer = n / len(levels)
		}
		for aspect := range p.store.aspects.count {
			e := p.extents[level*p.store.aspects.count+aspect]
			tight := gridOf(p.info, level, p.store.aspects.blocks[aspect])
			for b := range r.cut(band.Band{Level: level, Layer: layer, Aspect: aspect}, e.padded(tight)) {
				start, end := e.locate(&b, tight)
				if err := g.add(b, e.start+start, e.start+end); err != nil {
					return err
				}
			}
		}
	}
	return g.flush()
}

func (p *placement) readInflated(file *input.File, level int, r reader) error {
	data, err := r.room(int(p.inflatedSize(level)))
	if err == nil {
		err = p.inflateLevel(data, level, file, r.memory)
	}
	if err != nil {
		return err
	}
	e := p.extents[level]
	tight := gridOf(p.info, level, p.store.aspects.blocks[0])
	for layer := range p.info.Layers {
		for b := range r.cut(band.Band{Level: level, Layer: layer}, e.padded(tight)) {
			start, end := e.locate(&b, tight)
			b.Data = data[start:end]
			if err := r.add(b); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e extent) padded(tight blocks.Grid) blocks.Grid {
	tight.RowBytes = int64(e.rowPitch)
	return tight
}

// locate gives a band its pitches, and returns where its texels start and end within the extent.
func (e extent) locate(b *band.Band, tight blocks.Grid) (start, end int64) {
	b.RowPitch = e.rowPitch
	b.SlicePitch = e.slicePitch
	start = int64(b.Layer)*int64(e.layerPitch) + int64(b.Slice)*int64(e.slicePitch) + int64(b.Row)*int64(e.rowPitch)
	g := blocks.Grid{RowBytes: tight.RowBytes, Rows: int64(b.Rows), Slices: int64(b.Slices)}
	return start, start + g.Span(int64(e.rowPitch), int64(e.slicePitch))
}

// gatherer reads bands that lie near each other, such as the small levels, in one go.
type gatherer struct {
	file   *input.File
	reader reader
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
	return g.count < len(g.wanted) && end-first.start <= int64(g.reader.limit) && start-last.end <= widestGap
}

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

func (g *gatherer) flush() (err error) {
	wanted := g.wanted[:g.count]
	g.count = 0
	start := wanted[0].start
	length := wanted[len(wanted)-1].end - start
	var data []byte
	if g.file.IsInMemory() {
		data = g.file.Keep(start, length, nil)
	} else {
		data, err = g.reader.room(int(length))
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
		if err := g.reader.add(w.Band); err != nil {
			return err
		}
	}
	return nil
}
