package texture

import (
	"bufio"
	"io"
	"iter"

	"github.com/vkhic/vkhic/internal/shared/blocks"
)

// pieces yields the texels in packed order, in stretches as long as it can.
func (s *Source) pieces() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		aspects := aspectsOf(s.info.Format)
		for level := range s.info.Levels {
			for layer := range s.info.Layers {
				for aspect := range aspects.count {
					texels, g := s.locate(&aspects, level, layer, aspect)
					if !texels.eachPiece(g, yield) {
						return
					}
				}
			}
		}
	}
}

// eachPiece yields the texels whole if they have no padding, and otherwise row by row. It reports whether to go on.
func (t Texels) eachPiece(g blocks.Grid, yield func([]byte) bool) bool {
	if int64(len(t.Data)) == g.Size() {
		return yield(t.Data)
	}
	for z := range int(g.Slices) {
		for y := range int(g.Rows) {
			start := z*t.SlicePitch + y*t.RowPitch
			if !yield(t.Data[start:][:g.RowBytes]) {
				return false
			}
		}
	}
	return true
}

// contiguous returns the texels if they already lie in packed order.
func (s *Source) contiguous() []byte {
	if s.packed != nil {
		return s.packed
	}
	size, _ := s.info.Size()
	first := s.runs[0].Data
	if int64(cap(first)) < size {
		return nil
	}
	// The first run's array is long enough to hold everything. It does so if each piece starts where the last ended.
	whole := first[:size:size]
	rest := whole
	for piece := range s.pieces() {
		if &piece[0] != &rest[0] {
			return nil
		}
		rest = rest[len(piece):]
	}
	return whole
}

// Bytes returns the texels tightly packed, in the order that [FromBytes] takes.
// The result is the Source's own memory where that is already so laid out, and
// must not be changed. It is nil only if there are no texels to give: for Basis
// Universal data, and for an opened file that cannot be read, where [Source.Load]
// says why.
func (s *Source) Bytes() []byte {
	s, err := s.withTexels()
	if err != nil {
		return nil
	}
	if whole := s.contiguous(); whole != nil {
		return whole
	}
	size, _ := s.info.Size()
	whole := make([]byte, 0, size)
	for piece := range s.pieces() {
		whole = append(whole, piece...)
	}
	return whole
}

// WriteTo writes what [Source.Bytes] returns, without gathering it first.
func (s *Source) WriteTo(w io.Writer) (int64, error) {
	s, err := s.withTexels()
	if err != nil {
		return 0, err
	}
	if w == nil {
		return 0, fail(ErrInvalidArgument, "the writer is nil")
	}
	out := &countingWriter{to: w}
	if s.packed != nil {
		_, err := out.Write(s.packed)
		return out.count, err
	}
	// Small pieces, such as padded rows, would each be a system call.
	buffered := bufio.NewWriter(out)
	for piece := range s.pieces() {
		if _, err := buffered.Write(piece); err != nil {
			return out.count, err
		}
	}
	err = buffered.Flush()
	return out.count, err
}

// countingWriter counts what has really been written, beneath any buffer.
type countingWriter struct {
	to    io.Writer
	count int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.to.Write(p)
	w.count += int64(n)
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	return n, err
}
