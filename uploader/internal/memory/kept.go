package memory

import "github.com/vkhic/vkhic/vk"

// maxKept bounds the objects that the driver holds for us.
const maxKept = 256

// Kept is an image that nothing uses, with its view, which may be null, and its memory.
type Kept struct {
	Key     uint64 // equal for images that can stand in for each other
	Image   vk.Image
	View    vk.ImageView
	Resting bool // it is certain to be in its usual layout
	Allocation
}

// shelf holds the kept images. Adding or taking one costs the same however many there are, and allocates nothing. Its
// methods need the Pool's mu.
type shelf struct {
	slots  [1 + maxKept]slot // the first is both ends of the order of age
	newest map[uint64]int    // by key
	spare  []int
}

// slot is in two chains: of all images, and of those with its key. Each link is an index, and 0 ends a chain. The
// first slot's links of like images mean nothing, so they may be written without a test for the end.
type slot struct {
	Kept
	older, newer         int
	olderLike, newerLike int
}

func newShelf() *shelf {
	s := &shelf{newest: make(map[uint64]int, maxKept)}
	for n := 1; n <= maxKept; n++ {
		s.spare = append(s.spare, n)
	}
	return s
}

func (s *shelf) isFull() bool { return len(s.spare) == 0 }

// oldest returns a slot, or 0 if there is none.
func (s *shelf) oldest() int { return s.slots[0].newer }

func (s *shelf) add(k Kept) {
	n := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	added := slot{Kept: k, older: s.slots[0].older, olderLike: s.newest[k.Key]}
	s.slots[n] = added
	s.slots[added.older].newer = n
	s.slots[0].older = n
	s.slots[added.olderLike].newerLike = n
	s.newest[k.Key] = n
}

func (s *shelf) take(n int) Kept {
	taken := s.slots[n]
	s.slots[taken.older].newer = taken.newer
	s.slots[taken.newer].older = taken.older
	s.slots[taken.olderLike].newerLike = taken.newerLike
	switch {
	case taken.newerLike != 0:
		s.slots[taken.newerLike].olderLike = taken.olderLike
	case taken.olderLike != 0:
		s.newest[taken.Key] = taken.olderLike
	default:
		delete(s.newest, taken.Key)
	}
	s.slots[n] = slot{}
	s.spare = append(s.spare, n)
	return taken.Kept
}
