package texture

import (
	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/vk"
)

// pieceTexels is about how much work is worth giving to another core.
const pieceTexels = 32 << 10

// recoder turns bands of blocks that do not depend on each other into a flow's format, with any helpers.
type recoder struct {
	to          *flow
	blockHeight int
	rowsFromOne int // how many rows a row of blocks becomes
	growth      int // how many times its size, at most
	// recodeRow fills tightly packed rows, which are fewer at the bottom of an image, from one row of blocks.
	recodeRow func(out, in []byte, width int)
	doPiece   func(int) error

	// Of the band in hand, whose rows of blocks run on through its slices.
	in, out     band.Band
	width       int
	rowsInPiece int
}

func (f *flow) newRecoder(from vk.Format, recodeRow func(out, in []byte, width int)) *recoder {
	in, out := aspectsOf(from).blocks[0], aspectsOf(f.info.Format).blocks[0]
	r := &recoder{to: f, blockHeight: int(in.Height), rowsFromOne: int(in.Height / out.Height), recodeRow: recodeRow}
	r.growth = blocks.Count(int(in.Width/out.Width*out.Size)*r.rowsFromOne, in.Size)
	r.doPiece = r.recodePiece
	return r
}

// reader returns a reader of a file's blocks, which are only needed until they have been recoded.
func (r *recoder) reader() reader {
	blocks := r.to.reader(r.growth)
	blocks.room = reusedRoom(&r.to.memory)
	blocks.add = r.add
	return blocks
}

// addInParts takes a whole subresource that is in memory.
func (r *recoder) addInParts(whole band.Band) error {
	g := blocks.Grid{RowBytes: int64(whole.RowPitch), Rows: int64(whole.Rows), Slices: int64(whole.Slices)}
	for b := range r.to.cutter(r.growth).cut(whole, g) {
		b.Data = whole.Data[b.Slice*b.SlicePitch+b.Row*b.RowPitch:]
		if err := r.add(b); err != nil {
			return err
		}
	}
	return nil
}

func (r *recoder) add(in band.Band) error {
	to := r.to
	width, height, _ := to.info.LevelExtent(in.Level)
	r.in = in
	r.out = recodedBand(in, r.rowsFromOne, height)
	r.width = width
	r.rowsInPiece = max(pieceTexels/r.blockHeight/max(width, 4), 1)
	if err := to.place(&r.out); err != nil {
		return err
	}
	pieces := blocks.Count(in.Rows*in.Slices, uint32(r.rowsInPiece))
	if err := to.stopIf(workers.Lent(to.ctx).Share(to.ctx, pieces, r.doPiece)); err != nil {
		return err
	}
	return to.add(r.out)
}

// recodedBand returns the place of what a band of blocks becomes, in a level of a height.
func recodedBand(b band.Band, rowsFromOne, height int) band.Band {
	b.Row *= rowsFromOne
	b.Rows = min(b.Rows*rowsFromOne, height-b.Row)
	return b
}

func (r *recoder) recodePiece(piece int) error {
	from := piece * r.rowsInPiece
	size := r.rowsFromOne * r.out.RowPitch
	for row := from; row < min(from+r.rowsInPiece, r.in.Rows*r.in.Slices); row++ {
		y, z := row%r.in.Rows, row/r.in.Rows
		slice := r.out.Data[z*r.out.SlicePitch:][:r.out.SlicePitch]
		out := slice[y*size:]
		r.recodeRow(out[:min(size, len(out))], r.in.Data[z*r.in.SlicePitch+y*r.in.RowPitch:], r.width)
	}
	return nil
}
