package texture

import (
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/input"
)

// placement is where the texels of a KTX, DDS or ASTC file lie. Its parser has found them all to be within the file.
type placement struct {
	info     Info
	store    storage
	sections []section // by level and stored aspect

	layersFirst bool          // each layer's levels lie together, and not each level's layers
	wordSize    int           // above 1 for a big-endian file
	codec       inflate.Codec // nil unless the levels are supercompressed
	codecName   string
}

// section is a part of a file that holds evenly spaced layers. In a supercompressed file, the pitches are those of what
// it inflates to.
type section struct {
	start, end                       int64
	rowPitch, slicePitch, layerPitch int
}

// sectionAt describes layers that are each laid out as stored, whose RowBytes includes any padding.
func sectionAt(start, end int64, stored blocks.Grid, layerPitch int64) section {
	return section{
		start:      start,
		end:        end,
		rowPitch:   int(stored.RowBytes),
		slicePitch: int(stored.RowBytes * stored.Rows),
		layerPitch: int(layerPitch),
	}
}

// bytes returns the section as it is in the file, in memory that lasts as long as the arena's.
func (e section) bytes(file *input.File, memory *scratch.Arena) []byte {
	return file.Keep(e.start, e.end-e.start, memory)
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
	for level, e := range p.sections {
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
	for level, e := range p.sections {
		data := e.bytes(file, memory)
		if err := p.codec.Prove(data, p.inflatedSize(level)); err != nil {
			return p.inflateError(level, err)
		}
	}
	return nil
}

// inflateLevel fills out, which is as long as the level.
func (p *placement) inflateLevel(out []byte, level int, file *input.File, memory *scratch.Arena) error {
	defer memory.Rewind(memory.Mark())
	data := p.sections[level].bytes(file, memory)
	err := p.codec.Inflate(out, data)
	return p.inflateError(level, err)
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
	plain := &placement{info: p.info, store: p.store, sections: slices.Clone(p.sections)}
	var total int64
	for level := range plain.sections {
		plain.sections[level].start = total
		total += p.inflatedSize(level)
		plain.sections[level].end = total
	}
	data = make([]byte, total)
	for level, e := range plain.sections {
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
		s, err := p.convertAll(info, data)
		return s, true, err
	}
	// The texels are used where they lie, padding and all.
	s := &Source{info: info, runs: make([]run, len(p.sections))}
	for n, e := range p.sections {
		texels := Texels{Data: data[e.start:e.end], RowPitch: e.rowPitch, SlicePitch: e.slicePitch}
		s.runs[n] = run{Texels: texels, layerPitch: e.layerPitch}
	}
	return s, owned, nil
}
