package uploader

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/vk"
)

// Allocator is an engine's own source of image memory. Its methods are called from many goroutines, and must not call
// the Uploader.
type Allocator interface {
	// Allocate finds memory for an optimally tiled image; the Uploader binds it. An error counts as [vk.ErrOutOfMemory].
	Allocate(AllocationRequest) (Allocation, error)
	// Free takes an allocation back, after its image is destroyed.
	Free(Allocation)
}

// AllocationRequest says what memory an image needs. Keeping bufferImageGranularity between the image and any buffer
// or linear image beside it is the Allocator's duty.
type AllocationRequest struct {
	Image           vk.Image
	Size, Alignment uint64
	MemoryTypes     []uint32 // the acceptable types, best first

	RequiresDedicated, PrefersDedicated bool
}

// Allocation is a place for an image.
type Allocation struct {
	Memory vk.DeviceMemory
	Offset uint64
	Token  uint64 // the Allocator's own, handed back to Free
}

// placement is where an image lives.
type placement struct {
	Allocation
	size  uint64
	block *block // nil for the engine's memory
}

func (u *Uploader) place(image vk.Image, p *plan) (placement, error) {
	request := AllocationRequest{Image: image, MemoryTypes: p.memoryTypes}
	var dedicated vk.MemoryDedicatedRequirements
	var needs vk.MemoryRequirements2
	if u.memory.knowsDedicated {
		needs.MemoryDedicatedRequirements = &dedicated
		if err := u.table.GetImageMemoryRequirements2(vk.ImageMemoryRequirementsInfo2{Image: image}, &needs); err != nil {
			return placement{}, err
		}
	} else {
		needs.MemoryRequirements = u.table.GetImageMemoryRequirements(image)
	}
	request.Size, request.Alignment = needs.MemoryRequirements.Size, max(needs.MemoryRequirements.Alignment, 1)
	request.RequiresDedicated, request.PrefersDedicated = dedicated.RequiresDedicatedAllocation, dedicated.PrefersDedicatedAllocation

	if u.allocator == nil {
		where, err := u.memory.allocate(request, p.decision.Path, p.description.Usage&gpuWriteUsage != 0)
		if err == nil && p.decision.Path == Staged && where.block.memoryType != p.memoryTypes[0] {
			u.counters.of(Staged).fallbacks.Add(1)
		}
		return where, err
	}
	own := request
	own.MemoryTypes = slices.Clone(p.memoryTypes)
	allocation, err := u.allocator.Allocate(own)
	if err != nil {
		return placement{}, fmt.Errorf("%w: the Allocator failed: %w", vk.ErrOutOfMemory, err)
	}
	if allocation.Memory == 0 || allocation.Offset%request.Alignment != 0 {
		u.allocator.Free(allocation)
		return placement{}, invalid("the Allocator gave memory %#x at offset %d, where the alignment is %d", allocation.Memory, allocation.Offset, request.Alignment)
	}
	return placement{Allocation: allocation, size: request.Size}, nil
}

func (u *Uploader) vacate(where placement) {
	switch {
	case where.block != nil:
		u.memory.free(where)
	case where.Memory != 0:
		u.allocator.Free(where.Allocation)
	}
}
