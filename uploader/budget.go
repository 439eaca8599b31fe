package uploader

import (
	"context"

	"github.com/vkhic/vkhic/vk"
)

// HeapBudget is the driver's estimate of one memory heap, in bytes.
type HeapBudget struct {
	Usage       uint64 // by the whole process, and so by the engine too
	Budget      uint64 // what the process can use before allocations may fail or be slow
	DeviceLocal bool
}

// MemoryBudget returns each heap's use and budget, in the order of [hic.Capabilities.Memory]. They change as other
// programs come and go, so ask about once a second. The error matches [vk.ErrUnsupported] unless the device has
// VK_EXT_memory_budget enabled.
//
// When a heap has less than a tenth of its budget and one block to spare, the Uploader frees what it keeps there for
// reuse, and takes its smallest blocks. It notices that in this call, when it allocates, and now and then in
// [Uploader.SetCompleted].
func (u *Uploader) MemoryBudget() ([]HeapBudget, error) {
	if err := u.enter(context.Background()); err != nil {
		return nil, err
	}
	defer u.leave()
	budgets, err := u.memory.CheckBudget()
	if err != nil {
		return nil, err
	}
	var heaps []HeapBudget
	for i, heap := range u.caps.Memory.MemoryHeaps {
		heaps = append(heaps, HeapBudget{
			Usage:       budgets.HeapUsage[i],
			Budget:      budgets.HeapBudget[i],
			DeviceLocal: heap.Flags&vk.MemoryHeapDeviceLocalBit != 0,
		})
	}
	return heaps, nil
}

// framesBetweenChecks keeps the driver's query, which may be a system call, out of most frames.
const framesBetweenChecks = 64

// checkBudgetNowAndThen notices that the engine's own allocations have filled a heap.
func (u *Uploader) checkBudgetNowAndThen() {
	if u.frames.Add(1)%framesBetweenChecks != 0 || !u.tryEnter() {
		return
	}
	defer u.leave()
	u.memory.HeedBudget()
}
