package texture

import (
	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/vk"
)

// pieceTexels is about how much work is worth giving to another core.
const pieceTexels = 32 << 10

// recoder turns bands of blocks that do not depend on each other into a flow's format: it decompresses BC, ETC2 and
// ASTC, and transcodes UASTC. It stands before the flow, and belongs to the flow's producer. Only recodePiece runs on
// helpers too. They read the recoder, write each to rows of its own, and have all finished when add returns.
type recoder struct {
	to          *flow
	blockHeight int
	rowsFromOne int // how many rows a row of blocks becomes
	growth      int // how many times its size, at most
	// recodeRow fills tightly packed rows, which are fewer at the bottom of an image, from one row of blocks.
	recodeRow func(out, in []byte, width int)
	// doPiece is recodePiece, bound once so that a band allocates nothing.
	doPiece func(int) error

	// These describe the band in hand, whose rows of blocks run on through its slices.
	in, out     band.Band
	width       int
	rowsInPiece int
}

// newRecoder returns a recoder from a format to the one that start has given the flow.
func (f *flow) newRecoder(from vk.Format, recodeRow func(out, in []byte, width int)) *recoder {
	in := aspectsOf(from).blocks[0]
	out := aspectsOf(f.info.Format).blocks[0] // one texel, unless that format is compressed too
	across := int(in.Width / out.Width)
	down := int(in.Height / out.Height)
	bytesFromOne := across * down * int(out.Size)
	r := &recoder{
		to:          f,
		blockHeight: int(in.Height),
		rowsFromOne: down,
		growth:      blocks.Count(bytesFromOne, in.Size),
		recodeRow:   recodeRow,
	}
	r.doPiece = r.recodePiece
	return r
}

// recipient returns what takes a file's blocks. They are only needed until they have been recoded, so they stay out of
// the flow's bundles.
func (r *recoder) recipient() recipient {
	forBlocks := r.to.recipient(r.growth)
	forBlocks.room = reusedRoom(&r.to.memory)
	forBlocks.add = r.add
	return forBlocks
}

// addSubresource takes a whole one that is in memory, and cuts it up so that what each part becomes fits a bundle.
func (r *recoder) addSubresource(whole band.Band) error {
	g := blocks.Grid{RowBytes: int64(whole.RowPitch), Rows: int64(whole.Rows), Slices: int64(whole.Slices)}
	for b := range r.to.cutter(r.growth).cut(whole, g) {
		b.Data = whole.Data[b.Slice*b.SlicePitch+b.Row*b.RowPitch:]
		if err := r.add(b); err != nil {
			return err
		}
	}
	return nil
}

// add recodes a band of blocks, and adds the result to the flow.
func (r *recoder) add(in band.Band) error {
	to := r.to
	width, height, _ := to.info.LevelExtent(in.Level)
	r.in = in
	r.out = recodedBand(in, r.rowsFromOne, height)
	r.width = width
	texelsInRow := r.blockHeight * max(width, 4) // no block is narrower than 4
	r.rowsInPiece = max(pieceTexels/texelsInRow, 1)
	if err := to.place(&r.out); err != nil {
		return err
	}

	// Recoding is slow enough to share even where the texture is too small for the flow to have taken helpers.
	helpers := workers.Lent(to.ctx)
	pieces := blocks.Count(in.Rows*in.Slices, uint32(r.rowsInPiece))
	err := helpers.Share(to.ctx, pieces, r.doPiece)
	if err := to.stopIf(err); err != nil {
		return err
	}
	return to.add(r.out)
}

// recodedBand returns the place of what a band of blocks becomes, in a level of a height.
func recodedBand(b band.Band, rowsFromOne, height int) band.Band {
	b.Row *= rowsFromOne
	b.Rows = min(b.Rows*rowsFromOne, height-b.Row) // the last blocks may reach past the bottom
	return b
}

// recodePiece recodes one share of the band in hand.
func (r *recoder) recodePiece(piece int) error {
	first := piece * r.rowsInPiece
	end := min(first+r.rowsInPiece, r.in.Rows*r.in.Slices)
	bytesFromRow := r.rowsFromOne * r.out.RowPitch
	for row := first; row < end; row++ {
		y, z := row%r.in.Rows, row/r.in.Rows
		in := r.in.Data[z*r.in.SlicePitch+y*r.in.RowPitch:]
		// The length of out tells recodeRow how many rows to write, so it must end where the slice does.
		slice := r.out.Data[z*r.out.SlicePitch:][:r.out.SlicePitch]
		out := slice[y*bytesFromRow:]
		out = out[:min(bytesFromRow, len(out))]
		r.recodeRow(out, in, r.width)
	}
	return nil
}
