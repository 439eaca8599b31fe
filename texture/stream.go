package texture

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
)

// Stream is how an Uploader takes a Source's texels: band by band, in the format that it wants and with their mips.
// Its job is of an internal type, so other programs have no use for it.
func (s *Source) Stream(ctx context.Context, mips MipOptions, job band.Job) error {
	if err := cmp.Or(s.checkMade(), checkContext(ctx)); err != nil {
		return err
	}
	endLevel := job.FirstLevel + job.Levels
	if job.Put == nil || job.FirstLevel < 0 || job.Levels < 1 || endLevel > s.info.fullChain() {
		return fail(ErrInvalidArgument, "the job has no Put, or wants %d levels of %s", endLevel, s.info.describe())
	}
	put := fromLevel(job.FirstLevel, job.Put)
	f := newFlow(ctx, job.Memory, put)
	defer f.release()
	if err := f.start(s.info, job.Format); err != nil {
		return err
	}
	f.info.Levels = min(s.info.Levels, endLevel)
	// A job may start below the last stored level. That one is read all the same, to make the others from.
	f.firstLevel = min(job.FirstLevel, s.info.Levels-1)

	if endLevel > s.info.Levels {
		mips.MaxLevels = endLevel
		if mips.AlphaCutoff != 0 {
			f.firstLevel = 0 // the new levels keep the coverage of level 0, so it has to be seen
		}
		if err := f.addMipStage(s, mips, nil); err != nil {
			return err
		}
	}
	return f.run(s)
}

// fromLevel returns a put that drops the bands above a level, and counts the levels of the others from it.
func fromLevel(first int, put func([]band.Band) error) func([]band.Band) error {
	if first == 0 {
		return put
	}
	return func(bands []band.Band) error {
		bands = slices.DeleteFunc(bands, func(b band.Band) bool { return b.Level < first })
		if len(bands) == 0 {
			return nil
		}
		for i := range bands {
			bands[i].Level -= first
		}
		return put(bands)
	}
}

// produce adds all the Source's bands to a flow, from whichever of its three forms it has.
func (s *Source) produce(to *flow) error {
	switch {
	case s.stored != nil:
		return s.stored.stream(to)
	case s.parts != nil:
		return s.produceParts(to)
	case to.decompressor != nil:
		return s.produceLevels(to.firstLevel, to.info.Levels, to.decompressor.addSubresource)
	}
	return s.produceLevels(to.firstLevel, to.info.Levels, to.add)
}

// produceParts gives each part its turn. A part counts its layers from 0, and the flow moves them to their places.
func (s *Source) produceParts(to *flow) error {
	first := to.firstLayer
	defer func() { to.firstLayer = first }()
	for _, part := range s.parts {
		if err := part.produce(to); err != nil {
			return err
		}
		to.firstLayer += part.info.Layers
	}
	return nil
}

// produceLevels hands on texels that are in memory, where each subresource is a band already.
func (s *Source) produceLevels(first, end int, add func(band.Band) error) error {
	aspects := aspectsOf(s.info.Format)
	for level := first; level < end; level++ {
		for layer := range s.info.Layers {
			for aspect := range aspects.count {
				texels, g := s.locate(&aspects, level, layer, aspect)
				b := band.Band{Level: level, Layer: layer, Aspect: aspect, Rows: int(g.Rows), Slices: int(g.Slices)}
				b.Memory = blocks.Memory(texels)
				if err := add(b); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// cutter says how a subresource is cut into bands.
type cutter struct {
	limit       int  // bytes in a band, unless one row or slice takes more
	wholeSlices bool // as the mips of a volume need
}

// cut yields the bands of a subresource in order, each a copy of like with its place filled in.
func (c cutter) cut(like band.Band, g blocks.Grid) iter.Seq[band.Band] {
	return func(yield func(band.Band) bool) {
		height, depth := int(g.Rows), int(g.Slices)
		sliceSize := g.RowBytes * g.Rows
		// A band is one slice, unless it has room for more, or a slice is too large and may be cut.
		rowsInBand := height
		slicesInBand := 1
		if sliceSize <= int64(c.limit) {
			slicesInBand = c.limit / int(sliceSize)
		} else if !c.wholeSlices {
			rowsInBand = band.Rows(int(g.RowBytes), c.limit)
		}
		b := like
		for b.Slice = 0; b.Slice < depth; b.Slice += b.Slices {
			b.Slices = min(slicesInBand, depth-b.Slice)
			for b.Row = 0; b.Row < height; b.Row += b.Rows {
				b.Rows = min(rowsInBand, height-b.Row)
				if !yield(b) {
					return
				}
			}
		}
	}
}

// rowsOfBand yields the start of each row of a band.
func rowsOfBand(b *band.Band) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for z := range b.Slices {
			for y := range b.Rows {
				if !yield(b.Data[z*b.SlicePitch+y*b.RowPitch:]) {
					return
				}
			}
		}
	}
}

// collect returns a Source whose texels have to be converted, transcoded or decompressed, in one slice.
func (s *Source) collect(ctx context.Context, as Info) (*Source, error) {
	size, err := as.Size()
	if err != nil || size > math.MaxInt {
		return nil, fail(ErrTooLarge, "%s is too large to address", as.describe())
	}
	pool := sparePools.Get().(*scratch.Pool)
	defer sparePools.Put(pool)
	f := newFlow(ctx, pool, keepInPlace)
	defer f.release()
	if err := f.start(s.info, as.Format); err != nil {
		return nil, err
	}
	f.into = &Source{info: as, packed: make([]byte, size)}
	if err := f.run(s); err != nil {
		return nil, err
	}
	return f.into, nil
}

// keepInPlace takes bands that are where they belong already.
func keepInPlace([]band.Band) error { return nil }
