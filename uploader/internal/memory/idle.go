package memory

import (
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// maxKept bounds the objects that the driver holds for us, and the search among them.
const maxKept = 256

// Kept is an image that nothing uses, with its view, which may be null, and its memory.
type Kept struct {
	Key     uint64 // equal for images that can stand in for each other
	Image   vk.Image
	View    vk.ImageView
	Resting bool // it is certain to be in its usual layout
	Allocation
}

// idleBytes is all of a block in which no image is in use, since kept images must not pin more than the budget.
func (b *block) idleBytes() uint64 {
	if b.used == 0 {
		return b.size
	}
	return b.kept
}

// account sets how much of a block is in use and how much is kept.
func (p *Pool) account(b *block, used, kept uint64) {
	if b.used == 0 && used != 0 {
		p.idle = slices.DeleteFunc(p.idle, func(other *block) bool { return other == b })
	} else if b.used != 0 && used == 0 {
		p.idle = append(p.idle, b)
	}
	p.stats.Idle -= b.idleBytes()
	b.used, b.kept = used, kept
	p.stats.Idle += b.idleBytes()
}

// Free takes an allocation back, after its image is destroyed.
func (p *Pool) Free(a Allocation) {
	p.mu.Lock()
	a.block.space.put(a.Offset, a.Size)
	p.account(a.block, a.block.used-a.Size, a.block.kept)
	p.unlockAndTrim(p.idleBudget, surplus{})
}

// Keep takes over an image until [Pool.Reuse] asks for its like, or its memory is needed. It reports false for one that
// is not worth keeping.
func (p *Pool) Keep(k Kept) bool {
	if k.block.dedicated || k.Size > p.idleBudget {
		return false
	}
	p.mu.Lock()
	p.kept = append(p.kept, k)
	p.account(k.block, k.block.used-k.Size, k.block.kept+k.Size)
	p.unlockAndTrim(p.idleBudget, surplus{})
	return true
}

// Reuse returns the newest kept image with a key, which is the likeliest to be in the CPU's caches.
func (p *Pool) Reuse(key uint64) (Kept, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := len(p.kept) - 1; i >= 0; i-- {
		if p.kept[i].Key == key {
			k := p.kept[i]
			p.kept = slices.Delete(p.kept, i, i+1)
			p.account(k.block, k.block.used+k.Size, k.block.kept-k.Size)
			return k, true
		}
	}
	return Kept{}, false
}

// Trim frees the idle blocks and the kept images, and reports whether there were any.
func (p *Pool) Trim() bool {
	p.mu.Lock()
	return p.unlockAndTrim(0, surplus{})
}

// evictKept makes room in the blocks of a kind, so that kept images never make the pool grow.
func (p *Pool) evictKept(kind blockKind) bool {
	var s surplus
	p.mu.Lock()
	p.evict(&s, func(k *Kept) bool { return k.block.blockKind == kind })
	return p.unlockAndTrim(p.idleBudget, s)
}

// surplus is what has left the pool, and is still to be destroyed.
type surplus struct {
	images []Kept
	blocks []*block
}

func (p *Pool) evict(s *surplus, chosen func(*Kept) bool) {
	p.kept = slices.DeleteFunc(p.kept, func(k Kept) bool {
		if !chosen(&k) {
			return false
		}
		k.block.space.put(k.Offset, k.Size)
		p.account(k.block, k.block.used, k.block.kept-k.Size)
		s.images = append(s.images, k)
		return true
	})
}

// release gives up one of the idle blocks.
func (p *Pool) release(s *surplus, i int) {
	b := p.idle[i]
	p.evict(s, func(k *Kept) bool { return k.block == b })
	p.idle, s.blocks = slices.Delete(p.idle, i, i+1), append(s.blocks, b)
	p.blocks[b.blockKind] = slices.DeleteFunc(p.blocks[b.blockKind], func(other *block) bool { return other == b })
	p.stats.Idle -= b.size
	*p.bytesOf(b.blockKind) -= b.size
}

// unlockAndTrim gives up the oldest idle blocks, and then the oldest kept images, until the rest fit a budget.
func (p *Pool) unlockAndTrim(budget uint64, s surplus) bool {
	// A block that has just fallen idle may be of no further use, or too large to keep.
	if last := len(p.idle) - 1; last >= 0 && (p.idle[last].dedicated || p.idle[last].size > budget) {
		p.release(&s, last)
	}
	for p.stats.Idle > budget && len(p.idle) > 0 {
		p.release(&s, 0)
	}
	for p.stats.Idle > budget || len(p.kept) > maxKept {
		oldest := p.kept[0].Image
		p.evict(&s, func(k *Kept) bool { return k.Image == oldest })
	}
	p.mu.Unlock()
	for _, k := range s.images {
		if k.View != 0 {
			p.table.DestroyImageView(k.View)
		}
		p.table.DestroyImage(k.Image)
	}
	for _, b := range s.blocks {
		p.freeMemory(b.memory)
	}
	return len(s.images)+len(s.blocks) > 0
}
