package memory

import (
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
)

// freeList tracks the free ranges of one block. Taking the lowest range that fits keeps recently used memory in use.
//
// A block of tiny images can have tens of thousands of ranges, so they form a treap: a search tree by offset that is
// also a heap by a hash of each node's index, which keeps it shallow. Each node knows the longest range below it.
//
// Its methods need the Pool's mu, once its block is in the Pool.
type freeList struct {
	nodes       []node // the first stands for none
	root, spare int32  // spare nodes are chained by their left
	taken       int    // ranges that are not free
}

type node struct {
	start, end  uint64 // ranges are never adjacent
	longest     uint64
	left, right int32
}

// newFreeList returns a list in which all of size is free.
func newFreeList(size uint64) freeList {
	return freeList{nodes: []node{{}, {end: size, longest: size}}, root: 1}
}

// take reserves size bytes at a multiple of alignment. Neither is 0.
func (l *freeList) take(size, alignment uint64) (offset uint64, ok bool) {
	n := l.lowest(size)
	if n != 0 && blocks.RoundUp(l.nodes[n].start, alignment)+size > l.nodes[n].end {
		n = l.lowest(size + alignment - 1) // which fits wherever it starts
	}
	if n == 0 {
		return 0, false
	}
	start, end := l.nodes[n].start, l.nodes[n].end
	offset = blocks.RoundUp(start, alignment)
	// There is at most one more free range than taken ones, so after this put never allocates.
	l.taken++
	missing := l.taken + 2 - len(l.nodes)
	l.nodes = slices.Grow(l.nodes, max(missing, 0))
	l.root = l.remove(l.root, start)
	// What is left on either side stays free.
	l.add(start, offset)
	l.add(offset+size, end)
	return offset, true
}

// put frees a range that take gave.
func (l *freeList) put(offset, size uint64) {
	l.taken--
	start := offset
	end := offset + size
	for n := l.root; n != 0; {
		at := &l.nodes[n]
		switch {
		case at.end == offset:
			start = at.start
		case at.start == offset+size:
			end = at.end
		}
		// The way to where the range belongs passes both of its neighbours.
		if at.start < offset {
			n = at.right
		} else {
			n = at.left
		}
	}
	// Free neighbours become part of the new range.
	if start != offset {
		l.root = l.remove(l.root, start)
	}
	if end != offset+size {
		l.root = l.remove(l.root, offset+size)
	}
	l.add(start, end)
}

// lowest returns the first range of at least a length, or 0.
func (l *freeList) lowest(length uint64) int32 {
	n := l.root
	if l.nodes[n].longest < length {
		return 0
	}
	for {
		at := &l.nodes[n]
		switch {
		case l.nodes[at.left].longest >= length:
			n = at.left
		case at.end-at.start >= length:
			return n
		default:
			n = at.right
		}
	}
}

func (l *freeList) add(start, end uint64) {
	if start == end {
		return
	}
	n := l.spare
	if n == 0 {
		n = int32(len(l.nodes))
		l.nodes = append(l.nodes, node{})
	}
	l.spare = l.nodes[n].left
	l.nodes[n] = node{start: start, end: end, longest: end - start}
	below, above := l.split(l.root, start)
	below = l.join(below, n)
	l.root = l.join(below, above)
}

// remove returns a tree without the range that starts at an offset.
func (l *freeList) remove(tree int32, start uint64) int32 {
	at := &l.nodes[tree]
	switch {
	case start < at.start:
		at.left = l.remove(at.left, start)
	case start > at.start:
		at.right = l.remove(at.right, start)
	default:
		rest := l.join(at.left, at.right)
		at.left = l.spare
		l.spare = tree
		return rest
	}
	return l.measured(tree)
}

// split parts a tree into the ranges below an offset, and the others.
func (l *freeList) split(tree int32, offset uint64) (below, above int32) {
	if tree == 0 {
		return 0, 0
	}
	at := &l.nodes[tree]
	if at.start < offset {
		at.right, above = l.split(at.right, offset)
		return l.measured(tree), above
	}
	below, at.left = l.split(at.left, offset)
	return below, l.measured(tree)
}

// join makes one tree of two, of which the first lies wholly below the second.
func (l *freeList) join(below, above int32) int32 {
	switch {
	case below == 0 || above == 0:
		return below + above // whichever is not empty
	case priority(below) > priority(above):
		l.nodes[below].right = l.join(l.nodes[below].right, above)
		return l.measured(below)
	}
	l.nodes[above].left = l.join(below, l.nodes[above].left)
	return l.measured(above)
}

// priority is Fibonacci hashing, which spreads neighbouring indices evenly.
func priority(n int32) uint32 { return uint32(n) * 0x9E3779B1 }

// measured brings a node's longest range up to date with its children, and returns the node.
func (l *freeList) measured(n int32) int32 {
	at := &l.nodes[n]
	at.longest = max(at.end-at.start, l.nodes[at.left].longest, l.nodes[at.right].longest)
	return n
}
