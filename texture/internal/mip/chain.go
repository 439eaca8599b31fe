package mip

import (
	"context"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture/internal/texel"
)

const (
	// A piece of work makes about this many texels, which takes about as long as waking another core.
	pieceTexels = 8 << 10
	// Levels as small as this are made from unrounded numbers, since rounding errors no longer average out.
	tailTexels = 256
	// A group has at most this many levels.
	levelsAtOnce = 5
)

// Taker gets the lines that a chain has made.
type Taker interface {
	// Offer names lines of the nth new level. They last until Take returns.
	Offer(n int, lines Image)
	Take() error
}

// Chain makes the levels below a given one while that one's lines come in, first to last or last to first. Each new
// level has a window of lines, which is handed on when it is full. How the lines are cut up changes no texel.
type Chain struct {
	filter *Filter
	taker  Taker
	memory *scratch.Arena
	step   int     // the most given lines that are worked on at once
	levels []level // the given one first

	backwards bool
	group     group
	doPiece   func(int) error // makePiece, bound once so that no group allocates it
}

// level is one level of a chain. Its Image is the lines that it holds.
type level struct {
	Image
	window []byte
	first  int           // the line at the window's start
	exact  []texel.Value // the unrounded values of all of a small level

	done               int // lines so far
	freshFrom, freshTo int // those of this step
}

// group is levels that are made together: each band of the last one's rows, after all that lies above it.
type group struct{ first, last, rowsInPiece int }

// NewChain returns a chain for any number of layers, one after another. shapes has the extent of the given level, and
// of each new one. It works on at most step of the given lines at a time. A window needs room for as many, unless its
// level has fewer.
func (f *Filter) NewChain(shapes []Image, step int, taker Taker, memory *scratch.Arena) *Chain {
	c := &Chain{filter: f, taker: taker, memory: memory, step: step, levels: make([]level, len(shapes))}
	c.doPiece = c.makePiece
	for n, shape := range shapes {
		l := &c.levels[n]
		l.Image = shape
		if n > 0 && !f.Nearest && l.texels() <= tailTexels {
			l.exact = scratch.Make[texel.Value](memory, l.texels())
		}
	}
	return c
}

// SetWindow gives the nth new level its memory, whose pitches are those of its shape.
func (c *Chain) SetWindow(n int, window []byte) { c.levels[1+n].window = window }

// Add takes the next lines of the given level, with any helpers that the context lends. After a layer's last line, all
// of its levels have been handed on.
func (c *Chain) Add(ctx context.Context, lines Image) error {
	given := &c.levels[0]
	if given.done == 0 { // a layer's first band shows from which end its lines come
		c.backwards = lines.From > 0
	}
	given.Data = lines.Data
	given.RowPitch, given.SlicePitch = lines.RowPitch, lines.SlicePitch
	given.From, given.To = lines.From, lines.To
	for left := lines.To - lines.From; left > 0; left -= c.step {
		given.done += min(left, c.step)
		if err := c.advance(ctx); err != nil {
			return err
		}
	}
	if given.done < given.Lines() {
		c.keepSeam(given)
		return nil
	}
	// The layer is complete: what is left in the windows is handed on, and the next layer starts afresh.
	given.done = 0
	for n := 1; n < len(c.levels); n++ {
		c.offer(n)
		c.levels[n].done = 0
	}
	return c.taker.Take()
}

// advance makes all that the given lines so far allow.
func (c *Chain) advance(ctx context.Context) error {
	// Windows without room for their fresh lines are all handed on first, in one Take.
	anyFull := false
	for n := 1; n < len(c.levels); n++ {
		l := &c.levels[n]
		c.countFresh(l, c.above(n))
		if l.From < l.To && !l.hasRoom() {
			c.keepSeam(l)
			c.offer(n)
			anyFull = true
		}
	}
	if anyFull {
		if err := c.taker.Take(); err != nil {
			return err
		}
	}
	for n := 1; n < len(c.levels); n++ {
		c.makeRoom(&c.levels[n])
	}
	for n := 1; n < len(c.levels); n = c.group.last + 1 {
		if err := c.makeGroup(ctx, n); err != nil {
			return err
		}
	}
	return nil
}

// above returns the level that another is made from. Picking from a pick would drift to one corner.
func (c *Chain) above(n int) *level {
	if c.filter.Nearest {
		return &c.levels[0]
	}
	return &c.levels[n-1]
}

// countFresh finds the lines of a level that have become possible.
func (c *Chain) countFresh(l, above *level) {
	before := l.done
	switch {
	case above.done == above.Lines():
		l.done = l.Lines()
	case c.filter.Nearest:
		// A line can be made once the one that it is picked from has come.
		for ; l.done < l.Lines(); l.done++ {
			line := c.order(l, l.done)
			picked := under(line, l.Lines(), above.Lines())
			if c.order(above, picked) >= above.done {
				break
			}
		}
	default:
		// A line covers two above it, and at an odd size shares a third with its neighbour.
		l.done = max(above.done-above.Lines()%2, 0) / 2
	}
	l.freshFrom, l.freshTo = before, l.done
	if c.backwards {
		l.freshFrom, l.freshTo = l.Lines()-l.done, l.Lines()-before
	}
}

// order turns a line into its place in the order in which they come, and back.
func (c *Chain) order(l *level, line int) int {
	if c.backwards {
		return l.Lines() - 1 - line
	}
	return line
}

func (l *level) capacity() int { return len(l.window) / l.LinePitch() }

func (l *level) hasRoom() bool { return l.freshFrom >= l.first && l.freshTo <= l.first+l.capacity() }

// offer hands a level's lines on, and empties its window.
func (c *Chain) offer(n int) {
	l := &c.levels[n]
	if l.From < l.To {
		c.taker.Offer(n-1, l.Image)
	}
	l.To = l.From
}

// makeRoom adds the fresh lines to those that a level holds.
func (c *Chain) makeRoom(l *level) {
	if l.freshFrom == l.freshTo {
		return
	}
	if l.From == l.To { // an empty window starts at the edge that it will grow from
		l.From, l.To = l.freshFrom, l.freshTo
		l.first = l.From
		if c.backwards {
			l.first = max(l.To-l.capacity(), 0)
		}
	}
	l.From = min(l.From, l.freshFrom)
	l.To = max(l.To, l.freshTo)
	l.Data = l.window[(l.From-l.first)*l.LinePitch():]
}

// keepSeam saves the newest two lines of a level before they go.
func (c *Chain) keepSeam(l *level) {
	from := max(l.To-2, l.From)
	to := l.To
	if c.backwards {
		from = l.From
		to = min(l.From+2, l.To)
	}
	rowBytes := l.Width * c.filter.Format.Size
	if l.seam[0] == nil {
		size := rowBytes * l.rowsInLine()
		l.seam = [2][]byte{c.memory.Bytes(size), c.memory.Bytes(size)}
	}
	for row := from * l.rowsInLine(); row < to*l.rowsInLine(); row++ {
		line, within := row/l.rowsInLine(), row%l.rowsInLine()
		kept := l.seam[line%2][within*rowBytes:][:rowBytes]
		copy(kept, l.row(row%l.Height, row/l.Height))
	}
}

// makeGroup makes the fresh lines of a level, and of as many below it as follow from just those. While heights are even
// a band of rows needs no other, so it goes down several levels in the core's cache.
func (c *Chain) makeGroup(ctx context.Context, first int) error {
	last := first
	for last+1 < len(c.levels) && last+1-first < levelsAtOnce && c.isHalved(last) {
		last++
	}
	l := &c.levels[last]
	// Each row of the last level stands for several of the first.
	rowsInPiece := max(pieceTexels/(c.levels[first].Width<<(last-first)), 1)
	c.group = group{first: first, last: last, rowsInPiece: rowsInPiece}
	rows := (l.freshTo - l.freshFrom) * l.rowsInLine()
	pieces := blocks.Count(rows, uint32(rowsInPiece))
	return workers.Lent(ctx).Share(ctx, pieces, c.doPiece)
}

// isHalved reports whether each pair of a level's fresh rows makes one of the next level's, with nothing left over.
func (c *Chain) isHalved(n int) bool {
	l, next := &c.levels[n], &c.levels[n+1]
	inPairs := l.Height%2 == 0 && l.freshFrom == 2*next.freshFrom && l.freshTo == 2*next.freshTo
	return inPairs && !l.Volume && !c.filter.Nearest && next.exact == nil
}

// makePiece makes one band of the group's last level, and all above it. Pieces run side by side without a lock, since
// each writes only its own rows.
func (c *Chain) makePiece(piece int) error {
	g := c.group
	last := &c.levels[g.last]
	from := last.freshFrom*last.rowsInLine() + piece*g.rowsInPiece
	to := min(from+g.rowsInPiece, last.freshTo*last.rowsInLine())
	for n := g.first; n <= g.last; n++ {
		halvings := g.last - n
		c.filter.reduce(&c.levels[n], c.above(n), from<<halvings, to<<halvings)
	}
	return nil
}
