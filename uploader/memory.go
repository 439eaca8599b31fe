package uploader

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/freelist"
	"github.com/vkhic/vkhic/vk"
)

const (
	minBlockSize = 4 << 20
	maxBlockSize = 64 << 20
)

// block is one VkDeviceMemory. It holds only optimally tiled images, so bufferImageGranularity asks nothing of it.
type block struct {
	blockKind
	memory    vk.DeviceMemory
	size      uint64
	space     freelist.List
	dedicated bool
}

// blockKind keeps the paths apart, so that memory that only the GPU has written is never reused for a host copy.
type blockKind struct {
	memoryType uint32
	path       Path
}

func (b *block) empty() bool { return b.space.Available() == b.size }

// memoryPool sub-allocates image memory from blocks, and makes every other allocation too, to count them.
type memoryPool struct {
	table          *vk.DeviceTable
	caps           *hic.Capabilities
	idleBudget     uint64
	knowsDedicated bool

	mu          sync.Mutex
	blocks      map[blockKind][]*block
	idle        []*block // oldest first
	idleBytes   uint64
	blockBytes  [Staged + 1]uint64
	allocations uint32
}

func newMemoryPool(table *vk.DeviceTable, caps *hic.Capabilities, idleBudget uint64) *memoryPool {
	return &memoryPool{
		table: table, caps: caps, idleBudget: idleBudget, blocks: map[blockKind][]*block{},
		knowsDedicated: table.Has("vkGetImageMemoryRequirements2") &&
			(caps.UsableAPIVersion >= vk.Version11 || slices.Contains(caps.DeviceExtensions, vk.KHRDedicatedAllocationExtensionName)),
	}
}

var errNoMemoryType = unsupported("the device offers no usable memory type")

// allocate places an image. Drivers compress only what the GPU writes, and some only in dedicated memory, so for such an
// image the driver's preference is followed for as long as allocations are plentiful.
func (m *memoryPool) allocate(request AllocationRequest, path Path, gpuWrites bool) (placement, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	preferred := request
	if gpuWrites && request.PrefersDedicated && m.allocations < m.caps.Limits.MaxMemoryAllocationCount/2 {
		preferred.RequiresDedicated = true
	}
	err := errNoMemoryType
	for _, memoryType := range request.MemoryTypes {
		var where placement
		kind := blockKind{memoryType, path}
		if where, err = m.allocateFrom(kind, preferred); errors.Is(err, vk.ErrOutOfMemory) && preferred.RequiresDedicated != request.RequiresDedicated {
			where, err = m.allocateFrom(kind, request)
		}
		if !errors.Is(err, vk.ErrOutOfMemory) {
			return where, err
		}
	}
	return placement{}, err
}

func (m *memoryPool) allocateFrom(kind blockKind, request AllocationRequest) (placement, error) {
	memoryType := m.caps.Memory.MemoryTypes[kind.memoryType]
	alignment := request.Alignment
	if kind.path == Host && memoryType.PropertyFlags&(hostVisible|hostCoherent) == hostVisible {
		// The driver flushes and invalidates whole atoms, which must not reach a neighbour.
		alignment = max(alignment, m.caps.Limits.NonCoherentAtomSize)
	}
	size := roundUp(request.Size, alignment)
	largest := min(maxBlockSize, m.caps.Memory.MemoryHeaps[memoryType.HeapIndex].Size/8)
	alone := size > largest/2
	// Any other preference is followed only where it costs no extra allocation.
	dedicated := request.RequiresDedicated || request.PrefersDedicated && alone

	var held uint64
	for _, b := range m.blocks[kind] {
		held += b.size
		if dedicated || b.dedicated {
			continue
		}
		wasEmpty := b.empty()
		if offset, ok := b.space.Take(size, alignment); ok {
			if wasEmpty {
				m.wake(b)
			}
			return placement{Allocation{Memory: b.memory, Offset: offset}, size, b}, nil
		}
	}

	info := vk.MemoryAllocateInfo{MemoryTypeIndex: kind.memoryType, AllocationSize: size}
	switch {
	case dedicated:
		size = request.Size
		info.AllocationSize, info.MemoryDedicatedAllocateInfo = size, &vk.MemoryDedicatedAllocateInfo{Image: request.Image}
	case !alone:
		// Blocks grow with the pool, and hold a whole number of the image that asks: its like tend to follow.
		info.AllocationSize = max(min(max(held, minBlockSize), largest)/size, 1) * size
	}
	memory, err := m.allocateMemory(info)
	for errors.Is(err, vk.ErrOutOfMemory) && info.AllocationSize > size {
		info.AllocationSize = max(info.AllocationSize/4, size)
		memory, err = m.allocateMemory(info)
	}
	if err != nil {
		return placement{}, err
	}
	b := &block{blockKind: kind, memory: memory, size: info.AllocationSize, space: freelist.New(info.AllocationSize), dedicated: dedicated}
	b.space.Take(size, 1)
	m.blocks[kind] = append(m.blocks[kind], b)
	m.blockBytes[kind.path] += b.size
	return placement{Allocation{Memory: memory}, size, b}, nil
}

// allocateMemory calls the driver, and if memory is short gives the idle blocks back and calls again.
func (m *memoryPool) allocateMemory(info vk.MemoryAllocateInfo) (memory vk.DeviceMemory, err error) {
	limit := m.caps.Memory.MemoryHeaps[m.caps.Memory.MemoryTypes[info.MemoryTypeIndex].HeapIndex].Size
	if m.caps.MaxMemoryAllocationSize != 0 {
		limit = min(limit, m.caps.MaxMemoryAllocationSize)
	}
	if info.AllocationSize > limit {
		return 0, fmt.Errorf("%w: %d bytes are needed, and one allocation can hold %d", vk.ErrOutOfMemory, info.AllocationSize, limit)
	}
	for {
		if m.allocations >= m.caps.Limits.MaxMemoryAllocationCount {
			err = fmt.Errorf("%w: the device allows only %d allocations", vk.ErrOutOfMemory, m.allocations)
		} else if memory, err = m.table.AllocateMemory(info); err == nil {
			m.allocations++
			return memory, nil
		}
		if !errors.Is(err, vk.ErrOutOfMemory) || len(m.idle) == 0 {
			return 0, err
		}
		m.trim(0)
	}
}

func (m *memoryPool) free(where placement) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b := where.block
	b.space.Return(where.Offset, where.size)
	switch {
	case !b.empty():
	case b.dedicated || b.size > m.idleBudget:
		m.release(b)
	default:
		m.idle = append(m.idle, b)
		m.idleBytes += b.size
		m.trim(m.idleBudget)
	}
}

func (m *memoryPool) wake(b *block) {
	m.idle = slices.DeleteFunc(m.idle, func(other *block) bool { return other == b })
	m.idleBytes -= b.size
}

func (m *memoryPool) trim(budget uint64) {
	for m.idleBytes > budget {
		oldest := m.idle[0]
		m.wake(oldest)
		m.release(oldest)
	}
}

func (m *memoryPool) release(b *block) {
	m.blocks[b.blockKind] = slices.DeleteFunc(m.blocks[b.blockKind], func(other *block) bool { return other == b })
	m.blockBytes[b.path] -= b.size
	m.allocations--
	m.table.FreeMemory(b.memory)
}

// allocateWhole and freeWhole serve the staging rings.
func (m *memoryPool) allocateWhole(memoryType uint32, size uint64) (vk.DeviceMemory, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.allocateMemory(vk.MemoryAllocateInfo{MemoryTypeIndex: memoryType, AllocationSize: size})
}

func (m *memoryPool) freeWhole(memory vk.DeviceMemory) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.allocations--
	m.table.FreeMemory(memory)
}

// close gives back the idle blocks, and any that fall idle later.
func (m *memoryPool) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.idleBudget = 0
	m.trim(0)
}

func roundUp[T int | uint64](n, multiple T) T { return (n + multiple - 1) / multiple * multiple }
