package texture

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/gpu"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/uastc"
	"github.com/vkhic/vkhic/vk"
)

// uastcContent is UASTC blocks, which lie as those of ASTC 4x4 would.
type uastcContent struct {
	blocks   *placement
	inflated []byte // what they lie in, if Parse has had to inflate them
}

var errHasAlpha = errors.New("a block has alpha")

func (k *ktx2File) readUASTC(info Info) (_ content, opaque bool, err error) {
	info.Basis = ""
	info.Format = vk.FormatASTC4x4UnormBlock
	c := new(uastcContent)
	c.blocks, err = k.place(info)
	if err != nil {
		return nil, false, err
	}
	file := k.in
	if file.IsInMemory() { // it is about to be loaded, and need not be inflated twice
		c.blocks, c.inflated, _, err = c.blocks.inMemory(file)
		if err != nil {
			return nil, false, err
		}
		file = input.InMemory(c.inflated)
	}
	look := func(b band.Band) error {
		if !uastc.IsOpaque(b.Data) {
			return errHasAlpha
		}
		return nil
	}
	r := reader{cutter: cutter{limit: band.Size}, endLevel: info.Levels, memory: k.memory, add: look}
	r.room = reusedRoom(k.memory)
	err = c.blocks.read(file, r)
	if errors.Is(err, errHasAlpha) {
		return c, false, nil
	}
	return c, true, err
}

func (c *uastcContent) load(info Info, file *input.File) (*Source, bool, error) {
	if c.inflated != nil {
		return encodedSource(info, c, c.inflated), false, nil
	}
	plain, data, owned, err := c.blocks.inMemory(file)
	if err != nil {
		return nil, false, err
	}
	return encodedSource(info, &uastcContent{blocks: plain}, data), owned, nil
}

// pieceTexels is about how much work is worth giving to another core.
const pieceTexels = 32 << 10

// uastcBand is the transcoding of one band, whose rows of blocks run on through its slices.
type uastcBand struct {
	in, out     band.Band
	target      gpu.Format
	width       int
	rowsInPiece int
}

func (c *uastcContent) stream(file *input.File, to *flow) error {
	growth := 1
	if to.target == gpu.RGBA8 {
		growth = 4
	}
	work := &uastcBand{target: to.target}
	doPiece := work.transcode
	transcode := func(in band.Band) error {
		width, height, _ := to.info.LevelExtent(in.Level)
		work.in = in
		work.out = transcodedBand(in, to.target, height)
		work.width = width
		work.rowsInPiece = max(pieceTexels/4/max(width, 4), 1)
		if err := to.place(&work.out); err != nil {
			return err
		}
		pieces := blocks.Count(in.Rows*in.Slices, uint32(work.rowsInPiece))
		if err := to.stopIf(workers.Lent(to.ctx).Share(to.ctx, pieces, doPiece)); err != nil {
			return err
		}
		return to.add(work.out)
	}
	r := to.reader(growth)
	r.add = transcode
	r.room = reusedRoom(&to.memory)
	return c.blocks.read(file, r)
}

// transcodedBand returns the place of what a band of 4x4 blocks becomes, in a level of a height.
func transcodedBand(b band.Band, target gpu.Format, height int) band.Band {
	if target == gpu.RGBA8 {
		b.Row *= 4
		b.Rows = min(4*b.Rows, height-b.Row)
	}
	return b
}

func (w *uastcBand) transcode(piece int) error {
	from := piece * w.rowsInPiece
	for row := from; row < min(from+w.rowsInPiece, w.in.Rows*w.in.Slices); row++ {
		y, z := row%w.in.Rows, row/w.in.Rows
		// The last row of blocks of a slice of RGBA8 may be cut short.
		slice := w.out.Data[z*w.out.SlicePitch:][:w.out.SlicePitch]
		size := w.target.RowSize(w.width, 4)
		out := slice[y*size : min((y+1)*size, len(slice))]
		uastc.Transcode(w.target, out, w.in.Data[z*w.in.SlicePitch+y*w.in.RowPitch:], w.width)
	}
	return nil
}
