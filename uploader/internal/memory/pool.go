// Package memory owns the Uploader's device memory: the blocks that images share, and the staging buffers.
package memory

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/labels"
	"github.com/vkhic/vkhic/vk"
)

const (
	minBlockSize = 4 << 20
	maxBlockSize = 64 << 20
)

// Pool sub-allocates image memory from blocks, and makes every other allocation too, to count them.
type Pool struct {
	device         *hic.Device
	table          *vk.DeviceTable
	labels         labels.Labeller
	caps           *hic.Capabilities
	knowsDedicated bool
	hasBudget      bool
	idleBudget     uint64
	tightHeaps     atomic.Uint32 // a bit for each heap that was near its budget at the last check
	allocations    atomic.Int64  // with those that are being made
	growing        atomic.Int32  // goroutines that are allocating a block

	// mu guards the fields below, and what changes in each block. It is never held while the driver is called, so evict
	// and release let go of it in the middle. Exported methods take it themselves.
	mu     sync.Mutex
	blocks map[blockKind][]*block // but for dedicated ones
	idle   []*block               // those in which no image is in use, oldest first
	kept   *shelf
	stats  Stats
}

// Stats count a Pool's bytes.
type Stats struct {
	HostBlocks, OtherBlocks uint64 // for images with and without host-transfer usage
	Idle                    uint64 // in idle blocks, and in kept images outside those
	Allocations             int64
}

// block is one VkDeviceMemory. It holds only optimally tiled images, so bufferImageGranularity asks nothing of it.
// The Pool's mu guards space, used, kept and spoiled. The rest never changes.
type block struct {
	blockKind
	memory     vk.DeviceMemory
	size       uint64
	space      freeList
	used, kept uint64 // by images
	dedicated  bool   // to one VkImage, by Vulkan's word
	alone      bool   // it holds one large image at a time
	spoiled    bool   // part of it has been retired
}

// suits keeps a small image from pinning a block that was made for a large one.
func (b *block) suits(size uint64, alone bool) bool {
	if b.alone {
		return size > b.size/2 && size <= b.size
	}
	return !alone || size <= b.size
}

// blockKind keeps the paths apart, so that memory that only the GPU has written is never reused for a host copy.
type blockKind struct {
	memoryType   uint32
	hostTransfer bool
	mayRetire    bool // its images have both writers, and so must not spoil the blocks of ordinary textures
}

// NewPool returns a pool that keeps up to idleBudget bytes for reuse.
func NewPool(device *hic.Device, caps *hic.Capabilities, idleBudget uint64) *Pool {
	table := device.Table()
	hasDedicated := caps.UsableAPIVersion >= vk.Version11 ||
		slices.Contains(caps.DeviceExtensions, vk.KHRDedicatedAllocationExtensionName)
	return &Pool{
		device:         device,
		table:          table,
		labels:         labels.For(table),
		caps:           caps,
		knowsDedicated: hasDedicated && table.Has("vkGetImageMemoryRequirements2"),
		hasBudget:      hasBudget(device, caps),
		idleBudget:     idleBudget,
		blocks:         map[blockKind][]*block{},
		kept:           newShelf(),
	}
}

// Requirements are what the driver asks of an image's memory.
type Requirements struct {
	Image vk.Image
	vk.MemoryRequirements
	vk.MemoryDedicatedRequirements
}

// Requirements asks the driver.
func (p *Pool) Requirements(image vk.Image) (r Requirements, err error) {
	r.Image = image
	if p.knowsDedicated {
		answer := vk.MemoryRequirements2{MemoryDedicatedRequirements: &r.MemoryDedicatedRequirements}
		err = p.table.GetImageMemoryRequirements2(vk.ImageMemoryRequirementsInfo2{Image: image}, &answer)
		r.MemoryRequirements = answer.MemoryRequirements
	} else {
		r.MemoryRequirements = p.table.GetImageMemoryRequirements(image)
	}
	r.Alignment = max(r.Alignment, 1)
	return r, err
}

// Allocation is an image's place in a block.
type Allocation struct {
	Memory       vk.DeviceMemory
	Offset, Size uint64
	Type         uint32
	block        *block
}

var errNoMemoryType = fmt.Errorf("%w: the device offers no usable memory type", vk.ErrUnsupported)

// Allocate places an image in the first of some memory types that has room.
func (p *Pool) Allocate(r Requirements, usage vk.ImageUsageFlags, types []uint32) (a Allocation, err error) {
	// Drivers compress only what the GPU writes, and some only in dedicated memory.
	const gpuWrites = vk.ImageUsageStorageBit | vk.ImageUsageColorAttachmentBit | vk.ImageUsageDepthStencilAttachmentBit
	isWritten := usage&gpuWrites != 0
	hasSpareAllocations := p.allocations.Load() < int64(p.caps.Limits.MaxMemoryAllocationCount/2)
	preferred := r.PrefersDedicatedAllocation && isWritten && hasSpareAllocations
	err = errNoMemoryType
	for _, memoryType := range types {
		kind := blockKind{memoryType: memoryType, hostTransfer: usage&vk.ImageUsageHostTransferBit != 0}
		kind.mayRetire = kind.hostTransfer && isWritten
		a, err = p.allocateFrom(kind, &r, preferred)
		if preferred && errors.Is(err, vk.ErrOutOfMemory) {
			a, err = p.allocateFrom(kind, &r, false)
		}
		if !errors.Is(err, vk.ErrOutOfMemory) {
			break
		}
	}
	return a, err
}

// allocateFrom places an image in a block of a kind: in one that there is if it can, and otherwise in a new one.
func (p *Pool) allocateFrom(kind blockKind, r *Requirements, dedicated bool) (Allocation, error) {
	memoryType := p.caps.Memory.MemoryTypes[kind.memoryType]
	alignment := r.Alignment
	if kind.hostTransfer && memoryType.PropertyFlags&(hostVisible|hostCoherent) == hostVisible {
		// The driver flushes and invalidates whole atoms, which must not reach a neighbour.
		alignment = max(alignment, p.caps.Limits.NonCoherentAtomSize)
	}
	size := blocks.RoundUp(r.Size, alignment)
	largest := p.largestBlock(memoryType.HeapIndex)
	alone := size > largest/2

	info := vk.MemoryAllocateInfo{MemoryTypeIndex: kind.memoryType, AllocationSize: size}
	var sharedSize uint64
	// Any other preference is followed only where it costs no extra allocation.
	dedicated = dedicated || r.RequiresDedicatedAllocation || r.PrefersDedicatedAllocation && alone
	if dedicated {
		size = r.Size
		info.AllocationSize = size
		info.MemoryDedicatedAllocateInfo = &vk.MemoryDedicatedAllocateInfo{Image: r.Image}
	} else {
		a, held := p.take(kind, size, alignment, alone)
		if a.block != nil {
			return a, nil
		}
		if p.evictKept(kind, size, alone) {
			return p.allocateFrom(kind, r, false)
		}
		sharedSize = held
	}
	p.HeedBudget()
	if !dedicated && !alone {
		// Blocks grow with the pool, and hold a whole number of the image that asks: its like tend to follow. Nobody
		// waits for another's block, so those who miss at the same moment take small ones.
		othersAreGrowing := p.growing.Add(1) > 1
		defer p.growing.Add(-1)
		if othersAreGrowing || p.isTight(kind.memoryType) {
			sharedSize = 0
		}
		blockSize := min(max(sharedSize, minBlockSize), largest)
		images := max(blockSize/size, 1)
		info.AllocationSize = images * size
	}
	memory, err := p.allocateMemory(info)
	// Where memory is short, a smaller block may still be had, down to one that holds only this image.
	for errors.Is(err, vk.ErrOutOfMemory) && info.AllocationSize > size {
		info.AllocationSize = max(info.AllocationSize/4, size)
		memory, err = p.allocateMemory(info)
	}
	if err != nil {
		return Allocation{}, err
	}
	p.labels.Set(vk.ObjectTypeDeviceMemory, uint64(memory), "vkhic images")
	b := &block{
		blockKind: kind,
		memory:    memory,
		size:      info.AllocationSize,
		space:     newFreeList(info.AllocationSize),
		used:      size,
		dedicated: dedicated,
		alone:     alone,
	}
	b.space.take(size, 1) // at offset 0, before anyone else can see the block
	p.addBlock(b)
	return Allocation{Memory: memory, Size: size, Type: kind.memoryType, block: b}, nil
}

// addBlock counts a new block, and offers it to other images unless it is dedicated.
func (p *Pool) addBlock(b *block) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !b.dedicated {
		p.blocks[b.blockKind] = append(p.blocks[b.blockKind], b)
	}
	*p.bytesOf(b.blockKind) += b.size
}

func (p *Pool) largestBlock(heap uint32) uint64 {
	return min(maxBlockSize, p.caps.Memory.MemoryHeaps[heap].Size/8)
}

// take looks for room in the blocks that there are. If there is none, it returns the total size of the shared ones.
func (p *Pool) take(kind blockKind, size, alignment uint64, alone bool) (a Allocation, held uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, b := range p.blocks[kind] {
		if !b.alone {
			held += b.size
		}
		if !b.suits(size, alone) {
			continue
		}
		if offset, ok := b.space.take(size, alignment); ok {
			p.account(b, b.used+size, b.kept)
			return Allocation{Memory: b.memory, Offset: offset, Size: size, Type: kind.memoryType, block: b}, 0
		}
	}
	return Allocation{}, held
}

// bytesOf returns the count that a kind's blocks belong to. The caller holds mu.
func (p *Pool) bytesOf(kind blockKind) *uint64 {
	if kind.hostTransfer {
		return &p.stats.HostBlocks
	}
	return &p.stats.OtherBlocks
}

// allocateMemory calls the driver, and if memory is short gives the idle blocks back and calls again. The caller does
// not hold mu.
func (p *Pool) allocateMemory(info vk.MemoryAllocateInfo) (vk.DeviceMemory, error) {
	heap := p.caps.Memory.MemoryTypes[info.MemoryTypeIndex].HeapIndex
	limit := p.caps.Memory.MemoryHeaps[heap].Size
	if p.caps.MaxMemoryAllocationSize != 0 {
		limit = min(limit, p.caps.MaxMemoryAllocationSize)
	}
	if info.AllocationSize > limit {
		const complaint = "%w: %d bytes are needed, and one allocation can hold %d"
		return 0, fmt.Errorf(complaint, vk.ErrOutOfMemory, info.AllocationSize, limit)
	}
	for {
		memory, err := p.allocateOnce(info)
		if !errors.Is(err, vk.ErrOutOfMemory) || !p.Trim() {
			return memory, err
		}
	}
}

// allocateOnce counts an allocation before it is made, so that goroutines cannot pass the device's limit together.
func (p *Pool) allocateOnce(info vk.MemoryAllocateInfo) (vk.DeviceMemory, error) {
	most := int64(p.caps.Limits.MaxMemoryAllocationCount)
	if p.allocations.Add(1) > most {
		p.allocations.Add(-1)
		return 0, fmt.Errorf("%w: the device allows only %d allocations", vk.ErrOutOfMemory, most)
	}
	memory, err := p.table.AllocateMemory(info)
	if err != nil {
		p.allocations.Add(-1)
		return 0, err
	}
	return memory, nil
}

func (p *Pool) freeMemory(memory vk.DeviceMemory) {
	p.table.FreeMemory(memory)
	p.allocations.Add(-1)
}

// Stats returns the current counts.
func (p *Pool) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	stats := p.stats
	stats.Allocations = p.allocations.Load()
	return stats
}
