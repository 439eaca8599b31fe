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
	tightHeaps     atomic.Uint32 // a bit for each heap that was near its budget at the last check
	allocations    atomic.Int64  // with those that are being made
	growing        atomic.Int32  // goroutines that are allocating a block

	mu         sync.Mutex             // never held while the driver is called
	blocks     map[blockKind][]*block // but for dedicated ones
	idle       []*block               // those in which no image is in use, oldest first
	kept       *shelf
	idleBudget uint64
	stats      Stats
}

// Stats count a Pool's bytes.
type Stats struct {
	HostBlocks, OtherBlocks uint64 // for images with and without host-transfer usage
	Idle                    uint64 // in idle blocks, and in kept images outside those
	Allocations             int64
}

// block is one VkDeviceMemory. It holds only optimally tiled images, so bufferImageGranularity asks nothing of it.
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
	return &Pool{
		device: device, labels: labels.For(table), hasBudget: hasBudget(device, caps),
		table: table, caps: caps, idleBudget: idleBudget, blocks: map[blockKind][]*block{}, kept: newShelf(),
		knowsDedicated: table.Has("vkGetImageMemoryRequirements2") &&
			(caps.UsableAPIVersion >= vk.Version11 ||
				slices.Contains(caps.DeviceExtensions, vk.KHRDedicatedAllocationExtensionName)),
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
	preferred := r.PrefersDedicatedAllocation && usage&gpuWrites != 0 &&
		p.allocations.Load() < int64(p.caps.Limits.MaxMemoryAllocationCount/2)
	err = errNoMemoryType
	for _, memoryType := range types {
		kind := blockKind{memoryType: memoryType, hostTransfer: usage&vk.ImageUsageHostTransferBit != 0}
		kind.mayRetire = kind.hostTransfer && usage&gpuWrites != 0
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
	} else if a, held := p.take(kind, size, alignment, alone); a.block != nil {
		return a, nil
	} else if p.evictKept(kind, size, alone) {
		return p.allocateFrom(kind, r, false)
	} else {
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
		info.AllocationSize = max(min(max(sharedSize, minBlockSize), largest)/size, 1) * size
	}
	memory, err := p.allocateMemory(info)
	for errors.Is(err, vk.ErrOutOfMemory) && info.AllocationSize > size {
		info.AllocationSize = max(info.AllocationSize/4, size)
		memory, err = p.allocateMemory(info)
	}
	if err != nil {
		return Allocation{}, err
	}
	p.labels.Set(vk.ObjectTypeDeviceMemory, uint64(memory), "vkhic images")
	b := &block{blockKind: kind, memory: memory, size: info.AllocationSize, used: size, dedicated: dedicated,
		alone: alone}
	b.space = newFreeList(b.size)
	b.space.take(size, 1)
	p.mu.Lock()
	defer p.mu.Unlock()
	if !dedicated {
		p.blocks[kind] = append(p.blocks[kind], b)
	}
	*p.bytesOf(kind) += b.size
	return Allocation{Memory: memory, Offset: 0, Size: size, Type: kind.memoryType, block: b}, nil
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

func (p *Pool) bytesOf(kind blockKind) *uint64 {
	if kind.hostTransfer {
		return &p.stats.HostBlocks
	}
	return &p.stats.OtherBlocks
}

// allocateMemory calls the driver, and if memory is short gives the idle blocks back and calls again.
func (p *Pool) allocateMemory(info vk.MemoryAllocateInfo) (memory vk.DeviceMemory, err error) {
	limit := p.caps.Memory.MemoryHeaps[p.caps.Memory.MemoryTypes[info.MemoryTypeIndex].HeapIndex].Size
	if p.caps.MaxMemoryAllocationSize != 0 {
		limit = min(limit, p.caps.MaxMemoryAllocationSize)
	}
	if info.AllocationSize > limit {
		return 0, fmt.Errorf("%w: %d bytes are needed, and one allocation can hold %d",
			vk.ErrOutOfMemory, info.AllocationSize, limit)
	}
	for most := int64(p.caps.Limits.MaxMemoryAllocationCount); ; {
		if p.allocations.Add(1) > most {
			err = fmt.Errorf("%w: the device allows only %d allocations", vk.ErrOutOfMemory, most)
		} else if memory, err = p.table.AllocateMemory(info); err == nil {
			return memory, nil
		}
		p.allocations.Add(-1)
		if !errors.Is(err, vk.ErrOutOfMemory) || !p.Trim() {
			return 0, err
		}
	}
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
