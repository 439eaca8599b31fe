package uploader

import (
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

// Allocator is an engine's own source of image memory. Its methods are called from many goroutines, and must not call
// the Uploader. A panic in one reaches whoever called the Uploader.
//
// Several drivers map a block when a host-transfer image is bound to it, and crash in a host copy once the block has
// been unmapped. See [Allocation.NeverUnmapped], and [Texture.Destroy] for memory that the GPU has written.
type Allocator interface {
	// Allocate finds memory for an optimally tiled image; the Uploader binds it. An error counts as
	// [vk.ErrOutOfMemory].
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

	// HostTransfer says that the image has that usage, so that the host may copy to it and from it.
	HostTransfer bool
}

// Allocation is a place for an image.
type Allocation struct {
	Memory vk.DeviceMemory
	Offset uint64
	Token  uint64 // the Allocator's own, handed back to Free

	// NeverUnmapped is the engine's word that it will not call vkUnmapMemory on Memory while the image lives. Without
	// it, only texels that are ready in memory are copied on the host, by the call that makes the texture. All else is
	// staged. That call, a forced host path and a pre-swizzled cache cannot be, so the engine must not unmap the block
	// meanwhile.
	NeverUnmapped bool
}

// backing is where an image lives: in the Uploader's memory, or else in the engine's.
type backing struct {
	memory.Allocation
	token         uint64
	mayBeUnmapped bool
}

// place finds memory for a new image. The caller has entered.
func (u *Uploader) place(image vk.Image, p *plan) (backing, error) {
	r, err := u.memory.Requirements(image)
	if err != nil {
		return backing{}, err
	}
	if u.allocator == nil {
		own, err := u.memory.Allocate(r, p.description.Usage, p.memoryTypes)
		if err == nil && p.decision.Path == Staged && own.Type != p.memoryTypes[0] {
			u.counters.of(Staged).fallbacks.Add(1)
		}
		return backing{Allocation: own}, err
	}
	a, err := u.allocator.Allocate(AllocationRequest{
		Image:             image,
		Size:              r.Size,
		Alignment:         r.Alignment,
		MemoryTypes:       slices.Clone(p.memoryTypes), // the plan's are shared, and the engine may change these
		RequiresDedicated: r.RequiresDedicatedAllocation,
		PrefersDedicated:  r.PrefersDedicatedAllocation,
		HostTransfer:      p.description.Usage&vk.ImageUsageHostTransferBit != 0,
	})
	if err != nil {
		return backing{}, fmt.Errorf("%w: the Allocator failed: %w", vk.ErrOutOfMemory, err)
	}
	if a.Memory == 0 || a.Offset%r.Alignment != 0 {
		u.allocator.Free(a)
		const complaint = "the Allocator gave memory %#x at offset %d, where the alignment is %d"
		return backing{}, invalid(complaint, a.Memory, a.Offset, r.Alignment)
	}
	where := memory.Allocation{Memory: a.Memory, Offset: a.Offset, Size: r.Size}
	return backing{Allocation: where, token: a.Token, mayBeUnmapped: !a.NeverUnmapped}, nil
}

// vacate gives memory back. If the GPU may have written it, the Uploader's own serves no other image.
func (u *Uploader) vacate(where backing, written bool) {
	switch {
	case where.Memory == 0: // the image never got any
	case u.allocator != nil:
		u.allocator.Free(Allocation{
			Memory:        where.Memory,
			Offset:        where.Offset,
			Token:         where.token,
			NeverUnmapped: !where.mayBeUnmapped,
		})
	case written:
		u.memory.Retire(where.Allocation)
	default:
		u.memory.Free(where.Allocation)
	}
}

// fearsUnmapping reports that a host copy could find the engine's block unmapped, and that the queue can serve instead.
func (t *Texture) fearsUnmapping(reading bool) bool {
	needed := vk.ImageUsageTransferDstBit
	if reading {
		needed = vk.ImageUsageTransferSrcBit
	}
	return t.backing.mayBeUnmapped && !t.plan.forced && t.plan.description.Usage&needed != 0
}

func (t *Texture) noteUnmapping() {
	if t.decision.Path == Host && t.fearsUnmapping(false) {
		t.decision = t.decision.with(noteUnmapped)
	}
}

const (
	noteUnmapped = "later copies are staged, since the engine has not said that its memory is NeverUnmapped"
	errUnmapped  = preferStagedError("its texels come in bands, and the engine's memory is not declared NeverUnmapped")
)
