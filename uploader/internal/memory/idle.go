package memory

import "slices"

// idleBytes is all of a block in which no image is in use, since kept images must not pin more than the budget. The
// caller holds the Pool's mu.
func (b *block) idleBytes() uint64 {
	if b.used == 0 {
		return b.size
	}
	return b.kept
}

// account sets how much of a block is in use and how much is kept. The caller holds mu.
func (p *Pool) account(b *block, used, kept uint64) {
	if b.used == 0 && used != 0 {
		p.idle = slices.DeleteFunc(p.idle, func(other *block) bool { return other == b })
	} else if b.used != 0 && used == 0 {
		p.idle = append(p.idle, b)
	}
	p.stats.Idle -= b.idleBytes()
	b.used = used
	b.kept = kept
	p.stats.Idle += b.idleBytes()
}

// Free takes an allocation back, after its image is destroyed.
func (p *Pool) Free(a Allocation) {
	p.mu.Lock()
	a.block.space.put(a.Offset, a.Size)
	p.account(a.block, a.block.used-a.Size, a.block.kept)
	p.mu.Unlock()
	p.trim(p.idleBudget)
}

// Retire is Free for memory that must never hold another image. Its block goes once nothing in it is in use.
func (p *Pool) Retire(a Allocation) {
	p.mu.Lock()
	a.block.spoiled = true // and the range stays taken
	p.account(a.block, a.block.used-a.Size, a.block.kept)
	p.mu.Unlock()
	p.trim(p.idleBudget)
}

// Keep takes over an image until [Pool.Reuse] asks for its like, or its memory is needed. It reports false for one that
// is not worth keeping.
func (p *Pool) Keep(k Kept) bool {
	if k.block.dedicated || k.Size > p.idleBudget {
		return false
	}
	p.mu.Lock()
	for p.kept.isFull() { // another goroutine may take the slot while evict has let go of mu
		p.evict(p.kept.oldest())
	}
	p.kept.add(k)
	p.account(k.block, k.block.used-k.Size, k.block.kept+k.Size)
	p.mu.Unlock()
	p.trim(p.idleBudget)
	return true
}

// Reuse returns the newest kept image with a key, which is the likeliest to be in the CPU's caches.
func (p *Pool) Reuse(key uint64) (Kept, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	n := p.kept.newest[key]
	if n == 0 {
		return Kept{}, false
	}
	k := p.kept.take(n)
	p.account(k.block, k.block.used+k.Size, k.block.kept-k.Size)
	return k, true
}

// Trim frees the idle blocks and the kept images, and reports whether there were any.
func (p *Pool) Trim() bool { return p.trim(0) }

// evict destroys the kept image in a slot. The caller holds mu, and must look at the pool afresh afterwards: evict lets
// go of mu while it calls the driver. It counts the image as in use meanwhile, so that its block stays.
func (p *Pool) evict(n int) {
	k := p.kept.take(n)
	b := k.block
	wasAt := slices.Index(p.idle, b)
	p.account(b, b.used+k.Size, b.kept-k.Size)
	p.mu.Unlock()
	if k.View != 0 {
		p.table.DestroyImageView(k.View)
	}
	p.table.DestroyImage(k.Image)
	p.mu.Lock()
	b.space.put(k.Offset, k.Size)
	p.account(b, b.used-k.Size, b.kept)
	// That has made an idle block the newest, though nothing has used it, so it goes back to its place.
	last := len(p.idle) - 1
	if b.used == 0 && wasAt >= 0 && wasAt < last {
		p.idle = slices.Insert(p.idle[:last], wasAt, b)
	}
}

// oldestKept returns the oldest kept image in a block that is chosen, or 0. The caller holds mu.
func (p *Pool) oldestKept(chosen func(*block) bool) int {
	n := p.kept.oldest()
	for n != 0 && !chosen(p.kept.slots[n].block) {
		n = p.kept.slots[n].newer
	}
	return n
}

// evictKept makes room in the shared blocks of a kind, so that kept images never make the pool grow. For an image that
// is to be alone, it empties one block that fits.
func (p *Pool) evictKept(kind blockKind, size uint64, alone bool) (evicted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	suits := func(b *block) bool { return b.blockKind == kind && b.suits(size, alone) }
	for {
		n := p.oldestKept(suits)
		if n == 0 {
			return evicted
		}
		p.evict(n)
		evicted = true
		if alone {
			return true
		}
	}
}

// trim gives up the oldest idle blocks, and then the oldest kept images, until the rest fit a budget.
func (p *Pool) trim(budget uint64) (freed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// Each step lets go of mu for a while, so each round chooses afresh.
	for {
		b := p.surplus(budget)
		switch {
		case b != nil && b.kept == 0:
			p.release(b)
		case b != nil:
			// A block can go only after the images that are kept in it.
			n := p.oldestKept(func(other *block) bool { return other == b })
			p.evict(n)
		case p.stats.Idle > budget:
			p.evict(p.kept.oldest())
		default:
			return freed
		}
		freed = true
	}
}

// surplus returns the idle block that is to go next, if any is. The caller holds mu.
func (p *Pool) surplus(budget uint64) *block {
	for _, b := range p.idle {
		useless := b.dedicated || b.spoiled
		if useless || b.size > budget || p.isTight(b.memoryType) {
			return b
		}
	}
	if p.stats.Idle > budget && len(p.idle) > 0 {
		return p.idle[0]
	}
	return nil
}

// release frees an idle block that holds no image. The caller holds mu, which release lets go of while it calls the
// driver. By then the block is in no list, so nobody else can find it.
func (p *Pool) release(b *block) {
	isIt := func(other *block) bool { return other == b }
	p.idle = slices.DeleteFunc(p.idle, isIt)
	if !b.dedicated {
		p.blocks[b.blockKind] = slices.DeleteFunc(p.blocks[b.blockKind], isIt)
	}
	p.stats.Idle -= b.size
	*p.bytesOf(b.blockKind) -= b.size
	p.mu.Unlock()
	p.freeMemory(b.memory)
	p.mu.Lock()
}
