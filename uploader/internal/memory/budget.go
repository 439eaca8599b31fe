package memory

import (
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// Budgets holds each heap's use and budget.
type Budgets = vk.PhysicalDeviceMemoryBudgetPropertiesEXT

var errNoBudget = fmt.Errorf("%w: the device lacks %s, or hic.AdoptOptions.DeviceExtensions does not list it",
	vk.ErrUnsupported, vk.EXTMemoryBudgetExtensionName)

func hasBudget(device *hic.Device, caps *hic.Capabilities) bool {
	enabled := slices.Contains(caps.DeviceExtensions, vk.EXTMemoryBudgetExtensionName)
	return enabled && device.InstanceTable().Has("vkGetPhysicalDeviceMemoryProperties2")
}

// CheckBudget asks the driver for the budgets, and frees the idle blocks of each heap that is near its own.
func (p *Pool) CheckBudget() (Budgets, error) {
	var budgets Budgets
	if !p.hasBudget {
		return budgets, errNoBudget
	}
	query := vk.PhysicalDeviceMemoryProperties2{MemoryBudgetPropertiesEXT: &budgets}
	err := p.device.InstanceTable().GetPhysicalDeviceMemoryProperties2(p.device.PhysicalDevice(), &query)
	if err != nil {
		return budgets, err
	}
	var tight uint32
	for heap := range p.caps.Memory.MemoryHeaps {
		// 32-bit lavapipe 25.0 takes the machine's free memory from a heap of 3 GiB, and reports what wraps round, such
		// as 18446744053253963776. A use below zero is none.
		if budgets.HeapUsage[heap] > math.MaxInt64 {
			budgets.HeapUsage[heap] = 0
		}
		budget := budgets.HeapBudget[heap]
		if budget == 0 {
			continue // Vulkan forbids that, so a driver that gives it does not know
		}
		withOneMoreBlock := budgets.HeapUsage[heap] + p.largestBlock(uint32(heap))
		if withOneMoreBlock > budget-budget/10 {
			tight |= 1 << heap
		}
	}
	p.tightHeaps.Store(tight)
	if tight != 0 {
		p.trim(p.idleBudget)
	}
	return budgets, nil
}

// HeedBudget is CheckBudget for a caller that needs no answer.
func (p *Pool) HeedBudget() {
	_, _ = p.CheckBudget() // without a budget, only a failed allocation tells that memory is short
}

// isTight reports whether a memory type's heap was near its budget at the last check.
func (p *Pool) isTight(memoryType uint32) bool {
	heap := p.caps.Memory.MemoryTypes[memoryType].HeapIndex
	return p.tightHeaps.Load()&(1<<heap) != 0
}
