package texture

import (
	"context"
	"sync"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/blockformat"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

const (
	// mostBands in one batch bounds the lists that a texture of many small layers needs.
	mostBands = 64
	// A smaller texture is done before a second core has woken, and warmed its cache.
	worthOverlapping = 2 * band.Size
)

// flow carries one call's bands from a Source to whoever takes them. The calling goroutine reads and decodes into a
// batch. A full batch gets its mips and is handed on, by a helper if one is free, while the next is being filled.
type flow struct {
	ctx     context.Context
	info    Info               // of the bands that the Source is to give
	target  blockformat.Format // of Basis Universal data
	decoder *recoder           // of compressed blocks, if they are not wanted as they are
	into    *Source            // if not nil, transcoded texels are made in their places there
	memory  scratch.Arena
	mips    *mipStage // nil if none are made
	put     func([]band.Band) error
	helpers workers.Helpers

	firstLevel int // the Source need not give those above it

	// Of the part of the Source whose turn it is.
	firstLayer  int
	file        *input.File
	premultiply *texel.Format

	filling, sent batch
	helping       bool // a helper has the batch that was sent
	outcomes      chan outcome
	stopped       error // why no more bands are taken; the Source's reader may have wrapped it since
}

// batch is bands that are handed on together, and the memory of those that have none of their own.
type batch struct {
	bands  []band.Band
	buffer []byte
	used   int
}

// outcome is how a helper's work ended.
type outcome struct {
	err      error
	panicked any
}

var flows = sync.Pool{New: func() any { return &flow{outcomes: make(chan outcome, 1)} }}

func newFlow(ctx context.Context, pool *scratch.Pool, put func([]band.Band) error) *flow {
	f := flows.Get().(*flow)
	f.ctx = ctx
	f.memory.Pool = pool
	f.put = put
	return f
}

// release ends the flow, also after a panic.
func (f *flow) release() {
	if f.helping {
		<-f.outcomes
	}
	f.memory.Release()
	if f.mips != nil {
		f.mips.memory.Release()
	}
	*f = flow{outcomes: f.outcomes, filling: f.emptied(f.filling), sent: f.emptied(f.sent)}
	flows.Put(f)
}

// emptied returns a batch that has only its list left, and refers to no memory.
func (f *flow) emptied(b batch) batch {
	f.memory.Pool.Put(b.buffer)
	clear(b.bands[:cap(b.bands)])
	return batch{bands: b.bands[:0]}
}

// start says what the Source is, and which format its texels are wanted in.
func (f *flow) start(given Info, format vk.Format) error {
	f.info = given
	switch {
	case given.Basis != "":
		target, ok := given.targetOf(format)
		if !ok {
			return fail(ErrInvalidArgument, "%s data cannot be transcoded to %v", given.Basis, format)
		}
		f.target = target
		f.info = given.as(target)
	case format != given.Format && format != vk.FormatUndefined:
		decoder, ok := rowDecoderOf(given.Format, format)
		if !ok {
			return fail(ErrInvalidArgument, "%v cannot be decompressed to %v", given.Format, format)
		}
		f.info.Format = format
		f.decoder = f.newRecoder(given.Format, decoder.decodeRow)
	}
	return nil
}

// run takes all of a Source through the flow.
func (f *flow) run(s *Source) error {
	if size, _ := f.info.Size(); size > worthOverlapping {
		f.helpers = workers.Lent(f.ctx)
	}
	err := s.produce(f)
	if f.stopped != nil {
		return f.stopped
	}
	if err == nil {
		err = f.handOn()
	}
	if err == nil && f.mips != nil {
		err = f.mips.finish(f.ctx)
	}
	return err
}

// cutter returns how bands are to be cut, where each grows by a factor on its way.
func (f *flow) cutter(growth int) cutter {
	return cutter{limit: band.Size / growth, wholeSlices: f.mips != nil && f.mips.isVolume()}
}

// room returns memory for bands. They must all be added before more is asked for.
func (f *flow) room(size int) ([]byte, error) {
	if f.filling.used > 0 && f.filling.used+size > len(f.filling.buffer) {
		if err := f.send(); err != nil {
			return nil, err
		}
	}
	b := &f.filling
	if size > len(b.buffer) {
		f.memory.Pool.Put(b.buffer)
		b.buffer = f.memory.Pool.Get(max(size, band.Size)) // the same for every texture, so that any buffer serves
	}
	room := b.buffer[b.used : b.used+size]
	b.used += size
	return room, nil
}

// place gives a band that is about to be made its memory, which is tightly packed.
func (f *flow) place(b *band.Band) (err error) {
	aspects := aspectsOf(f.info.Format)
	rowBytes := int(gridOf(f.info, b.Level, aspects.blocks[b.Aspect]).RowBytes)
	b.Memory = blocks.Memory{RowPitch: rowBytes, SlicePitch: rowBytes * b.Rows}
	if f.into == nil {
		b.Data, err = f.room(b.SlicePitch * b.Slices)
		return err
	}
	texels, _ := f.into.locate(&aspects, b.Level, f.firstLayer+b.Layer, b.Aspect)
	b.Data = texels.Data[b.Slice*texels.SlicePitch+b.Row*rowBytes:][:b.SlicePitch*b.Slices]
	return f.stopIf(f.ctx.Err())
}

func (f *flow) add(b band.Band) error {
	if f.file != nil && f.file.Err() != nil { // the band may have been made of the zeros that stand for a failed read
		return f.file.Err()
	}
	if f.premultiply != nil {
		width, _, _ := f.info.LevelExtent(b.Level)
		for row := range rowsOfBand(&b) {
			f.premultiply.Premultiply(row[:width*f.premultiply.Size])
		}
	}
	b.Layer += f.firstLayer
	f.filling.bands = append(f.filling.bands, b)
	if len(f.filling.bands) == mostBands {
		return f.handOn() // and not send, since more bands may lie in the same buffer
	}
	return nil
}

// handOn does the work of the batch's bands on the calling goroutine.
func (f *flow) handOn() error {
	err := f.wait()
	if err == nil {
		err = f.stopIf(f.consume(&f.filling))
	}
	return err
}

// send passes the batch on, and leaves an empty one to fill. A helper is borrowed for one batch at a time, so none is
// held while the reader takes its time.
func (f *flow) send() error {
	if err := f.wait(); err != nil {
		return err
	}
	var err error
	if f.helpers.Borrow() {
		f.filling, f.sent = f.sent, f.filling
		f.helping = true
		go f.help()
	} else {
		err = f.stopIf(f.consume(&f.filling))
	}
	f.filling.used = 0
	return err
}

func (f *flow) help() {
	var o outcome
	defer func() {
		o.panicked = recover() // the engine's code may panic, which is for the caller to see
		f.helpers.Return()
		f.outcomes <- o
	}()
	o.err = f.consume(&f.sent)
}

// wait returns when no helper is at work, and says whether the flow may go on.
func (f *flow) wait() error {
	if f.helping {
		o := <-f.outcomes
		f.helping = false
		if o.panicked != nil {
			panic(o.panicked)
		}
		if o.err != nil {
			return f.stopIf(o.err)
		}
	}
	return f.stopIf(f.ctx.Err())
}

func (f *flow) stopIf(err error) error {
	if f.stopped == nil {
		f.stopped = err
	}
	return f.stopped
}

func (f *flow) consume(b *batch) error {
	bands := b.bands
	b.bands = bands[:0]
	switch {
	case len(bands) == 0:
		return nil
	case f.mips != nil:
		return f.mips.add(f.ctx, bands)
	}
	return f.put(bands)
}
