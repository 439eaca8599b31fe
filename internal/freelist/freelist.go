// Package freelist hands out aligned ranges of a block of memory.
package freelist

import (
	"cmp"
	"slices"
)

type span struct{ start, end uint64 }

// List tracks the free ranges of one block. Taking the lowest range that fits keeps recently used memory in use.
type List struct {
	free      []span // sorted, and never adjacent
	available uint64
}

// New returns a list in which all of size is free.
func New(size uint64) List { return List{free: []span{{0, size}}, available: size} }

// Available returns the number of free bytes.
func (l *List) Available() uint64 { return l.available }

// Take reserves size bytes at a multiple of alignment. Neither is 0.
func (l *List) Take(size, alignment uint64) (offset uint64, ok bool) {
	if size > l.available {
		return 0, false
	}
	for i, s := range l.free {
		start := (s.start + alignment - 1) / alignment * alignment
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

// Return frees a range that Take gave.
func (l *List) Return(offset, size uint64) {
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
