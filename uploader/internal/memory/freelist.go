package memory

import (
	"cmp"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
)

type span struct{ start, end uint64 }

// freeList tracks the free ranges of one block. Taking the lowest range that fits keeps recently used memory in use.
type freeList struct {
	free      []span // sorted, and never adjacent
	available uint64
}

// newFreeList returns a list in which all of size is free.
func newFreeList(size uint64) freeList { return freeList{free: []span{{0, size}}, available: size} }

// take reserves size bytes at a multiple of alignment. Neither is 0.
func (l *freeList) take(size, alignment uint64) (offset uint64, ok bool) {
	if size > l.available {
		return 0, false
	}
	for i, s := range l.free {
		start := blocks.RoundUp(s.start, alignment)
		if start > s.end || s.end-start < size {
			continue
		}
		switch before, after := (span{s.start, start}), (span{start + size, s.end}); {
		case start == s.start && after.start == s.end:
			l.free = slices.Delete(l.free, i, i+1)
		case start == s.start:
			l.free[i] = after
		case after.start == s.end:
			l.free[i] = before
		default:
			l.free[i] = before
			l.free = slices.Insert(l.free, i+1, after)
		}
		l.available -= size
		return start, true
	}
	return 0, false
}

// put frees a range that take gave.
func (l *freeList) put(offset, size uint64) {
	l.available += size
	i, _ := slices.BinarySearchFunc(l.free, offset, func(s span, offset uint64) int { return cmp.Compare(s.start, offset) })
	joinsBefore := i > 0 && l.free[i-1].end == offset
	joinsAfter := i < len(l.free) && l.free[i].start == offset+size
	switch {
	case joinsBefore && joinsAfter:
		l.free[i-1].end = l.free[i].end
		l.free = slices.Delete(l.free, i, i+1)
	case joinsBefore:
		l.free[i-1].end += size
	case joinsAfter:
		l.free[i].start = offset
	default:
		l.free = slices.Insert(l.free, i, span{offset, offset + size})
	}
}
