package etc1s

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/scratch"
)

// reference is one block.
type reference struct{ endpoint, selector uint16 }

// slice reads one image's colour or its alpha, a row of blocks at a time.
type slice struct {
	*Codebook
	in         bitReader
	row, above []reference
	rowsRead   int

	pending        []uint8 // the predictions of each square of four blocks, 2 bits each
	lastSquare     uint8
	squareRepeats  int64
	lastEndpoint   uint16
	history        []uint16 // recent selectors, which move towards the front as they are used, and a spare place
	rover          int      // where the next goes, in the back half
	historyRepeats int64
}

// Where a block's endpoint comes from.
const (
	fromLeft = iota
	fromAbove
	fromAboveLeft
	fromChange // to the last index
)

// nowhere is the endpoint of a block outside the image.
const nowhere = 0xFFFF

var (
	errBadPrediction = errors.New("a block refers to a neighbour outside the image")
	errBadIndex      = errors.New("a block refers to an entry that its codebook lacks")
)

func (c *Codebook) newSlice(data []byte, width int, memory *scratch.Arena) slice {
	across := (width + 3) / 4
	s := slice{
		Codebook: c,
		in:       newBitReader(data),
		row:      scratch.Make[reference](memory, across),
		above:    scratch.Make[reference](memory, across),
		pending:  scratch.Make[uint8](memory, (across+1)/2),
		history:  scratch.Make[uint16](memory, c.historySize+1),
		rover:    c.historySize / 2,
	}
	for x := range s.row {
		s.row[x].endpoint = nowhere
	}
	return s
}

// Check reads some rows of blocks of a slice, and keeps nothing.
func (c *Codebook) Check(data []byte, width, rows int, memory *scratch.Arena) (err error) {
	defer memory.Rewind(memory.Mark())
	s := c.newSlice(data, width, memory)
	for s.rowsRead < rows && err == nil {
		err = s.readRow()
	}
	return err
}

func (s *slice) readRow() error {
	s.row, s.above = s.above, s.row
	even := s.rowsRead%2 == 0
	above := s.above[:len(s.row)]
	row := s.row
	s.rowsRead++
	// Neighbours are chosen by index, and the history is moved by arithmetic, since no branch could predict either.
	neighbours := [4]uint16{fromLeft: nowhere, fromAbove: nowhere}
	var predictions uint8
	for x := range row {
		predictions >>= 2
		if x%2 == 0 {
			predictions = s.pending[x/2] >> 4
			if even {
				if s.squareRepeats > 0 {
					s.squareRepeats--
				} else if !s.readSquare() {
					return s.in.failure(errBadCode)
				}
				predictions, s.pending[x/2] = s.lastSquare, s.lastSquare
			}
		}
		neighbours[fromAboveLeft] = neighbours[fromAbove]
		neighbours[fromAbove] = above[x].endpoint
		endpoint := neighbours[predictions&3]
		if predictions&3 == fromChange {
			change, length := s.deltas.find(s.in.peek())
			count := int32(len(s.endpoints))
			changed := int32(s.lastEndpoint) + int32(change) - count
			s.in.at += length
			if change == noSymbol || changed >= count {
				return s.in.failure(errBadIndex)
			}
			endpoint = uint16(changed + count&(changed>>31))
		} else if endpoint == nowhere {
			return s.in.failure(errBadPrediction)
		}
		neighbours[fromLeft], s.lastEndpoint = endpoint, endpoint

		history := s.history
		if s.historyRepeats > 0 {
			s.historyRepeats--
			row[x] = reference{endpoint: endpoint, selector: history[0]}
			continue
		}
		// The symbols are the entries of the codebook, then those of the history, and last a run of the history's
		// first.
		symbol, length := s.choices.find(s.in.peek())
		s.in.at += length
		place := int(symbol) - len(s.selectors)
		spare := len(history) - 1
		if place >= spare || symbol == noSymbol {
			if symbol == noSymbol || place != spare || spare == 0 || !s.readRun() {
				return s.in.failure(errBadIndex)
			}
			row[x] = reference{endpoint: endpoint, selector: history[0]}
			continue
		}
		// A new entry goes from the spare place to the rover's, as an old one goes halfway to the front.
		isNew := place >> 31
		from := place&^isNew | spare&isNew
		to := place>>1&^isNew | s.rover&isNew
		history[spare] = uint16(symbol)
		selector := history[from]
		history[from] = history[to]
		history[to] = selector
		row[x] = reference{endpoint: endpoint, selector: selector}
		s.rover -= isNew
		if s.rover >= spare {
			s.rover = spare / 2
		}
	}
	return s.in.failure(nil)
}

// leastRun is how many times a run gives its value if its count is 0.
const leastRun = 3

func (s *slice) readSquare() bool {
	const run = 256
	symbol := s.in.symbol(s.predictions)
	if symbol == run {
		s.squareRepeats = s.in.count(4) + leastRun - 1
	} else {
		s.lastSquare = uint8(symbol)
	}
	return symbol <= run
}

func (s *slice) readRun() bool {
	const longRun = 63
	run := int64(s.in.symbol(s.runs))
	s.historyRepeats = run + leastRun - 1
	if run == longRun {
		s.historyRepeats = s.in.count(7) + leastRun - 1
	}
	return run <= longRun
}
