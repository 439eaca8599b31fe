package uploader

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/uploader/internal/memory"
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

// placement is where an image lives: in the Uploader's memory, or else in the engine's.
type placement struct {
	memory.Allocation
	token uint64
}

func (u *Uploader) place(image vk.Image, p *plan) (placement, error) {
	r, err := u.memory.Requirements(image)
	if err != nil {
		return placement{}, err
	}
	if u.allocator == nil {
		own, err := u.memory.Allocate(r, p.description.Usage, p.memoryTypes)
		if err == nil && p.decision.Path == Staged && own.Type != p.memoryTypes[0] {
			u.counters.of(Staged).fallbacks.Add(1)
		}
		return placement{Allocation: own}, err
	}
	a, err := u.allocator.Allocate(AllocationRequest{
		Image: image, Size: r.Size, Alignment: r.Alignment, MemoryTypes: slices.Clone(p.memoryTypes),
		RequiresDedicated: r.RequiresDedicatedAllocation, PrefersDedicated: r.PrefersDedicatedAllocation,
	})
	if err != nil {
		return placement{}, fmt.Errorf("%w: the Allocator failed: %w", vk.ErrOutOfMemory, err)
	}
	if a.Memory == 0 || a.Offset%r.Alignment != 0 {
		u.allocator.Free(a)
		return placement{}, invalid("the Allocator gave memory %#x at offset %d, where the alignment is %d", a.Memory, a.Offset, r.Alignment)
	}
	return placement{memory.Allocation{Memory: a.Memory, Offset: a.Offset, Size: r.Size}, a.Token}, nil
}

func (u *Uploader) vacate(where placement) {
	switch {
	case where.Memory == 0:
	case u.allocator == nil:
		u.memory.Free(where.Allocation)
	default:
		u.allocator.Free(Allocation{where.Memory, where.Offset, where.token})
	}
}
