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
	// mostBands in one bundle bounds the lists that a texture of many small layers needs.
	mostBands = 64
	// A smaller texture is done before a second core has woken, and warmed its cache.
	worthOverlapping = 2 * band.Size
)

// flow carries one call's bands from a Source to whoever takes them. It has two sides, which may work at the same time:
//
//   - The producer reads and decodes. It asks for memory with room or place, fills that, and calls add. It is always
//     the goroutine that called run.
//   - The consumer, which is the method consume, takes a bundle of bands through the mip stage to put. It is a helper
//     goroutine if one is free when the bundle is full, and otherwise the producer's own.
//
// There is no lock, because only one bundle is consumed at a time. A helper owns the consumer's fields from the go
// statement in send until its outcome has been received, in join or release. At all other times the producer does.
//
// A flow's life is newFlow, start, addMipStage if levels are missing, run and release.
type flow struct {
	// These are set before the first band is made, and from then on only read.
	ctx          context.Context
	info         Info               // of the bands that are added, so after any transcoding or decompression
	firstLevel   int                // the Source need not give the larger levels before it
	target       blockformat.Format // what Basis Universal data is transcoded to
	decompressor *recoder           // nil unless compressed blocks are wanted as plain texels
	into         *Source            // if not nil, place puts bands where they belong in its memory
	helpers      workers.Helpers    // nil for a small texture
	outcomes     chan outcome       // one from each helper, which never has to wait to send it

	// These are the producer's alone.
	memory  scratch.Arena
	filling bundle
	helping bool  // a helper owns the consumer's fields
	stopped error // why no more bands are taken; the Source's reader may have wrapped it since

	// So are these, which describe the part of the Source whose turn it is.
	firstLayer  int
	file        *input.File   // nil if its texels are in memory
	premultiply *texel.Format // nil unless add is to multiply colour by alpha

	// These are the consumer's. The producer may always ask whether there is a mip stage, and whether it is a volume's.
	sent bundle    // what a helper works on
	mips *mipStage // nil if no levels are made
	put  func([]band.Band) error
}

// bundle is bands that are handed on together, and the memory of those that have none of their own.
type bundle struct {
	bands  []band.Band
	buffer []byte
	used   int // how much of the buffer room has given out
}

// outcome is how a helper's work ended.
type outcome struct {
	err      error
	panicked any
}

// flows keeps each flow's channel and lists of bands for the next texture.
var flows = sync.Pool{New: func() any { return &flow{outcomes: make(chan outcome, 1)} }}

// newFlow returns a flow that ends at put. The caller releases it.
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
		<-f.outcomes // the helper may still be reading the memory that is given back below
	}
	f.memory.Release()
	if f.mips != nil {
		f.mips.memory.Release()
	}
	filling := f.emptied(f.filling)
	sent := f.emptied(f.sent)
	*f = flow{outcomes: f.outcomes, filling: filling, sent: sent}
	flows.Put(f)
}

// emptied gives back a bundle's buffer, and returns a bundle that has only its list left, and refers to no memory.
func (f *flow) emptied(b bundle) bundle {
	f.memory.Pool.Put(b.buffer)
	clear(b.bands[:cap(b.bands)])
	return bundle{bands: b.bands[:0]}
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
		f.decompressor = f.newRecoder(given.Format, decoder.decodeRow)
	}
	return nil
}

// run takes all of a Source through the flow.
func (f *flow) run(s *Source) error {
	if size, _ := f.info.Size(); size > worthOverlapping {
		f.helpers = workers.Lent(f.ctx)
	}
	err := s.produce(f)
	// A helper's bands came earlier in the file, so its error or panic counts before the producer's.
	f.join()
	// If the flow stopped the Source, err is that same error, but made to look like damage to the file.
	if f.stopped != nil {
		return f.stopped
	}
	if err != nil {
		return err
	}
	// Nothing is left to produce, so a helper would gain nothing on the last bundle.
	if err := f.consumeHere(); err != nil {
		return err
	}
	if f.mips == nil {
		return nil
	}
	return f.mips.finish(f.ctx)
}

// cutter returns how bands are to be cut, where each grows by a factor on its way.
func (f *flow) cutter(growth int) cutter {
	makesVolumeMips := f.mips != nil && f.mips.isVolume()
	return cutter{limit: band.Size / growth, wholeSlices: makesVolumeMips}
}

// room returns memory for bands. They must all be added before more is asked for, since this is where a full bundle
// is sent on.
func (f *flow) room(size int) ([]byte, error) {
	if f.filling.used > 0 && f.filling.used+size > len(f.filling.buffer) {
		if err := f.send(); err != nil {
			return nil, err
		}
	}
	b := &f.filling
	if size > len(b.buffer) { // then no band lies in it, or it would have been sent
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
	g := gridOf(f.info, b.Level, aspects.blocks[b.Aspect])
	rowBytes := int(g.RowBytes)
	b.Memory = blocks.Memory{RowPitch: rowBytes, SlicePitch: rowBytes * b.Rows}
	size := b.SlicePitch * b.Slices
	if f.into == nil {
		b.Data, err = f.room(size)
		return err
	}
	texels, _ := f.into.locate(&aspects, b.Level, f.firstLayer+b.Layer, b.Aspect)
	start := b.Slice*texels.SlicePitch + b.Row*rowBytes
	b.Data = texels.Data[start:][:size]
	return f.stopIf(f.ctx.Err()) // no buffer fills up this way, so send is not there to look at the context
}

// add takes a band whose texels are ready. They must stay as they are until their bundle has been consumed.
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
		return f.consumeHere() // and not send, since more bands may lie in the same buffer
	}
	return nil
}

// consumeHere consumes the bands so far on the producer's goroutine. Their buffer stays in use.
func (f *flow) consumeHere() error {
	if err := f.wait(); err != nil {
		return err
	}
	err := f.consume(&f.filling)
	return f.stopIf(err)
}

// send passes the bundle on, and leaves an empty one to fill. A helper is borrowed for one bundle at a time, so none is
// held while the reader takes its time.
func (f *flow) send() error {
	if err := f.wait(); err != nil {
		return err
	}
	if !f.helpers.Borrow() {
		err := f.consume(&f.filling)
		f.filling.used = 0
		return f.stopIf(err)
	}
	// The bundle that was sent before has been consumed, so its buffer is the next to be filled.
	f.filling, f.sent = f.sent, f.filling
	f.filling.used = 0
	f.helping = true
	go f.help()
	return nil
}

// help is all that a helper goroutine does. It gives back the slot that send borrowed for it.
func (f *flow) help() {
	var o outcome
	defer func() {
		o.panicked = recover() // the engine's code may panic, which is for the caller to see
		f.helpers.Return()
		f.outcomes <- o // this comes last, since the flow may be released at once
	}()
	o.err = f.consume(&f.sent)
}

// join returns when the producer owns the consumer's fields again. It stops the flow if the helper failed, and
// passes on its panic.
func (f *flow) join() {
	if !f.helping {
		return
	}
	o := <-f.outcomes
	f.helping = false
	if o.panicked != nil {
		panic(o.panicked)
	}
	_ = f.stopIf(o.err) // the callers look at f.stopped
}

// wait joins the helper, and says whether the flow may go on.
func (f *flow) wait() error {
	f.join()
	return f.stopIf(f.ctx.Err())
}

// stopIf records the flow's first error, and returns that. Only the producer calls it.
func (f *flow) stopIf(err error) error {
	if f.stopped == nil {
		f.stopped = err
	}
	return f.stopped
}

// consume hands on a bundle's bands and empties its list. The caller owns the consumer's fields.
func (f *flow) consume(b *bundle) error {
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
