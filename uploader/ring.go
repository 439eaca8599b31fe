package uploader

import (
	"errors"
	"sync/atomic"

	"github.com/vkhic/vkhic/vk"
)

const (
	maxChunkSize    = 2 << 20 // small enough that the queue drains one chunk while the next is filled
	maxReadbackRing = 8 << 20
)

// ring is a mapped buffer whose spans are taken and given back in order. The stream's lock guards it.
type ring struct {
	pool     *memoryPool
	size     int
	readback bool
	families []uint32 // the queue families that use it, if there are two

	buffer    vk.Buffer
	memory    vk.DeviceMemory
	mapped    []byte
	atom      int // 1 for coherent memory
	coherent  bool
	allocated atomic.Int64

	spans []span // oldest first, from head on
	head  int
	first uint64 // the id of spans[0]
}

// span is reusable once its holder has let go and the submission that uses it has finished.
type span struct {
	id         uint64
	start, end int
	held       bool
	ticket     ticket
}

func (r *ring) chunkSize() int { return min(maxChunkSize, r.size/4) }

func (r *ring) open() (err error) {
	if r.mapped != nil {
		return nil
	}
	table, caps := r.pool.table, r.pool.caps
	atom := max(caps.Limits.NonCoherentAtomSize, 1)
	info := vk.BufferCreateInfo{Size: uint64(r.size) / atom * atom, Usage: vk.BufferUsageTransferSrcBit}
	if r.readback {
		info.Usage = vk.BufferUsageTransferDstBit
	}
	if r.families != nil {
		info.SharingMode, info.QueueFamilyIndices = vk.SharingModeConcurrent, r.families
	}
	if r.buffer, err = table.CreateBuffer(info); err != nil {
		return err
	}
	needs := table.GetBufferMemoryRequirements(r.buffer)
	err = errNoMemoryType
	for _, memoryType := range ringTypes(caps.Memory, needs.MemoryTypeBits, r.readback) {
		if err = r.mapMemory(memoryType, needs.Size, info.Size); !errors.Is(err, vk.ErrOutOfMemory) {
			break
		}
	}
	if err == nil {
		err = table.BindBufferMemory(r.buffer, r.memory, 0)
	}
	if err != nil {
		r.close()
		return err
	}
	if r.atom = 1; !r.coherent {
		r.atom = int(atom)
	}
	r.allocated.Store(int64(needs.Size))
	return nil
}

func (r *ring) mapMemory(memoryType uint32, allocationSize, size uint64) error {
	memory, err := r.pool.allocateWhole(memoryType, allocationSize)
	if err != nil {
		return err
	}
	if r.mapped, err = r.pool.table.MapMemory(memory, 0, size); err != nil {
		r.pool.freeWhole(memory)
		return err
	}
	r.memory, r.coherent = memory, r.pool.caps.Memory.MemoryTypes[memoryType].PropertyFlags&hostCoherent != 0
	return nil
}

func (r *ring) close() {
	if r.buffer != 0 {
		r.pool.table.DestroyBuffer(r.buffer)
	}
	if r.memory != 0 {
		r.pool.freeWhole(r.memory)
	}
	r.buffer, r.memory, r.mapped = 0, 0, nil
	r.allocated.Store(0)
}

func (r *ring) oldest() *span { return &r.spans[r.head] }

func (r *ring) reclaim(finished func(ticket) bool) {
	for r.head < len(r.spans) && !r.oldest().held && finished(r.oldest().ticket) {
		r.head++
	}
	if r.head > len(r.spans)/2 {
		r.spans = r.spans[:copy(r.spans, r.spans[r.head:])]
		r.first, r.head = r.first+uint64(r.head), 0
	}
}

// take holds a span that covers whole atoms. An empty ring starts again from the front, where the cache is warm.
func (r *ring) take(size, alignment int) (span, bool) {
	size = roundUp(size, r.atom)
	start := 0
	if r.head < len(r.spans) {
		oldest, newest := r.oldest(), &r.spans[len(r.spans)-1]
		start = roundUp(newest.end, leastCommonMultiple(alignment, r.atom))
		end := len(r.mapped)
		if newest.start < oldest.start {
			end = oldest.start
		} else if start+size > end {
			start, end = 0, oldest.start
		}
		if start+size > end {
			return span{}, false
		}
	}
	r.spans = append(r.spans, span{id: r.first + uint64(len(r.spans)), start: start, end: start + size, held: true})
	return r.spans[len(r.spans)-1], true
}

func (r *ring) find(s span) *span { return &r.spans[s.id-r.first] }

// synchronise makes the host's writes to a span available, or the device's visible.
func (r *ring) synchronise(s span) error {
	if r.coherent {
		return nil
	}
	ranges := []vk.MappedMemoryRange{{Memory: r.memory, Offset: uint64(s.start), Size: uint64(s.end - s.start)}}
	if r.readback {
		return r.pool.table.InvalidateMappedMemoryRanges(ranges)
	}
	return r.pool.table.FlushMappedMemoryRanges(ranges)
}

func leastCommonMultiple(a, b int) int {
	divisor := a
	for rest := b; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	return a / divisor * b
}
