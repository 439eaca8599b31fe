package memory

import (
	"errors"

	"github.com/vkhic/vkhic/vk"
)

// Staging is a mapped buffer that the queue copies from, or for readback to.
type Staging struct {
	Buffer         vk.Buffer
	Mapped         []byte
	Atom           int // what a range for Synchronise is a multiple of
	AllocationSize int64

	pool               *Pool
	memory             vk.DeviceMemory
	readback, coherent bool
}

// NewStaging creates a buffer of about size bytes. Give families only if there are several.
func (p *Pool) NewStaging(size int, readback bool, families []uint32) (_ *Staging, err error) {
	// Memory that is not coherent is flushed in whole atoms, so the size is rounded down to those.
	atom := max(p.caps.Limits.NonCoherentAtomSize, 1)
	info := vk.BufferCreateInfo{Size: uint64(size) / atom * atom, Usage: vk.BufferUsageTransferSrcBit}
	name := "vkhic staging ring"
	if readback {
		info.Usage = vk.BufferUsageTransferDstBit
		name = "vkhic readback ring"
	}
	if families != nil {
		info.SharingMode = vk.SharingModeConcurrent
		info.QueueFamilyIndices = families
	}
	s := &Staging{Atom: 1, pool: p, readback: readback}
	s.Buffer, err = p.table.CreateBuffer(info)
	if err != nil {
		return nil, err
	}
	needs := p.table.GetBufferMemoryRequirements(s.Buffer)
	if err := s.bindMemory(needs, info.Size); err != nil {
		s.Destroy()
		return nil, err
	}
	p.labels.Set(vk.ObjectTypeBuffer, uint64(s.Buffer), name)
	p.labels.Set(vk.ObjectTypeDeviceMemory, uint64(s.memory), name)
	s.AllocationSize = int64(needs.Size)
	if !s.coherent {
		s.Atom = int(atom)
	}
	return s, nil
}

// bindMemory gives the buffer mapped memory of the best type that has room.
func (s *Staging) bindMemory(needs vk.MemoryRequirements, size uint64) error {
	err := errNoMemoryType
	for _, memoryType := range stagingTypes(s.pool.caps.Memory, needs.MemoryTypeBits, s.readback) {
		err = s.mapMemory(memoryType, needs.Size, size)
		if !errors.Is(err, vk.ErrOutOfMemory) {
			break
		}
	}
	if err != nil {
		return err
	}
	return s.pool.table.BindBufferMemory(s.Buffer, s.memory, 0)
}

func (s *Staging) mapMemory(memoryType uint32, allocationSize, size uint64) error {
	info := vk.MemoryAllocateInfo{MemoryTypeIndex: memoryType, AllocationSize: allocationSize}
	memory, err := s.pool.allocateMemory(info)
	if err != nil {
		return err
	}
	s.Mapped, err = s.pool.table.MapMemory(memory, 0, size)
	if err != nil {
		s.pool.freeMemory(memory)
		return err
	}
	s.memory = memory
	s.coherent = s.pool.caps.Memory.MemoryTypes[memoryType].PropertyFlags&hostCoherent != 0
	return nil
}

// Synchronise makes the host's writes to a range available, or for readback the device's visible.
func (s *Staging) Synchronise(start, end int) error {
	if s.coherent {
		return nil
	}
	ranges := []vk.MappedMemoryRange{{Memory: s.memory, Offset: uint64(start), Size: uint64(end - start)}}
	if s.readback {
		return s.pool.table.InvalidateMappedMemoryRanges(ranges)
	}
	return s.pool.table.FlushMappedMemoryRanges(ranges)
}

// Destroy frees the buffer and its memory.
func (s *Staging) Destroy() {
	s.pool.table.DestroyBuffer(s.Buffer)
	if s.memory != 0 {
		s.pool.freeMemory(s.memory)
	}
}
