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
	// This becomes the row above the first.
	for x := range s.row {
		s.row[x].endpoint = nowhere
	}
	return s
}

// Check reads some rows of blocks of a slice, and keeps nothing.
func (c *Codebook) Check(data []byte, width, rows int, memory *scratch.Arena) error {
	mark := memory.Mark()
	defer memory.Rewind(mark)
	s := c.newSlice(data, width, memory)
	for s.rowsRead < rows {
		if err := s.readRow(); err != nil {
			return err
		}
	}
	return nil
}

// readRow reads the endpoint and then the selector of each block. It is one loop, since a call for each would be slow.
func (s *slice) readRow() error {
	s.row, s.above = s.above, s.row
	row := s.row
	above := s.above[:len(row)] // which spares the loop a check
	even := s.rowsRead%2 == 0
	s.rowsRead++
	// Neighbours are chosen by index, and the history is moved by arithmetic, since no branch could predict either.
	neighbours := [4]uint16{fromLeft: nowhere, fromAbove: nowhere}
	var predictions uint8
	for x := range row {
		// A square's predictions come with its upper row, and those of its lower row wait in pending.
		predictions >>= 2
		if x%2 == 0 {
			predictions = s.pending[x/2] >> 4
			if even {
				if s.squareRepeats > 0 {
					s.squareRepeats--
				} else if !s.readSquare() {
					return s.in.failure(errBadCode)
				}
				predictions = s.lastSquare
				s.pending[x/2] = s.lastSquare
			}
		}

		neighbours[fromAboveLeft] = neighbours[fromAbove]
		neighbours[fromAbove] = above[x].endpoint
		endpoint := neighbours[predictions&3]
		if predictions&3 == fromChange {
			change, length := s.deltas.find(s.in.peek())
			s.in.at += length
			// The index wraps round the codebook once. If it has not passed the end, excess is negative, and its sign
			// is the mask that gives the count back.
			count := int32(len(s.endpoints))
			excess := int32(s.lastEndpoint) + int32(change) - count
			if change == noSymbol || excess >= count {
				return s.in.failure(errBadIndex)
			}
			endpoint = uint16(excess + count&(excess>>31))
		} else if endpoint == nowhere {
			return s.in.failure(errBadPrediction)
		}
		neighbours[fromLeft] = endpoint
		s.lastEndpoint = endpoint

		history := s.history
		if s.historyRepeats > 0 {
			s.historyRepeats--
			row[x] = reference{endpoint: endpoint, selector: history[0]}
			continue
		}
		// The symbols are the codebook's entries, then the history's, and last a run of the history's first.
		symbol, length := s.choices.find(s.in.peek())
		s.in.at += length
		place := int(symbol) - len(s.selectors) // in the history, or negative for a new entry
		spare := len(history) - 1
		if place >= spare || symbol == noSymbol {
			isRun := symbol != noSymbol && place == spare && spare > 0
			if !isRun || !s.readRun() {
				return s.in.failure(errBadIndex)
			}
			row[x] = reference{endpoint: endpoint, selector: history[0]}
			continue
		}
		// A new entry goes from the spare place to the rover's, as an old one goes halfway to the front.
		isNew := place >> 31 // all ones, which is -1, or else 0
		from := choose(isNew, spare, place)
		to := choose(isNew, s.rover, place>>1)
		history[spare] = uint16(symbol)
		selector := history[from]
		history[from] = history[to]
		history[to] = selector
		row[x] = reference{endpoint: endpoint, selector: selector}
		s.rover -= isNew // a step forwards
		if s.rover >= spare {
			s.rover = spare / 2
		}
	}
	return s.in.failure(nil)
}

// choose returns one of two numbers without a branch, by a mask that is all ones or all zeros.
func choose(mask, ifOnes, ifZeros int) int { return ifOnes&mask | ifZeros&^mask }

// leastRun is how many times a run gives its value if its count is 0.
const leastRun = 3

// readSquare reads the predictions of a square, or a run of the last ones. It reports whether the symbol was valid.
func (s *slice) readSquare() bool {
	const run = 256
	symbol := s.in.symbol(s.predictions)
	if symbol == run {
		s.squareRepeats = s.in.count(4) + leastRun - 1 // this square is the first
	} else {
		s.lastSquare = uint8(symbol)
	}
	return symbol <= run
}

// readRun reads the length of a run of selectors that starts at this block. It reports whether the symbol was valid.
func (s *slice) readRun() bool {
	const longRun = 63 // says that the count follows in pieces
	run := int64(s.in.symbol(s.runs))
	s.historyRepeats = run + leastRun - 1
	if run == longRun {
		s.historyRepeats = s.in.count(7) + leastRun - 1
	}
	return run <= longRun
}
