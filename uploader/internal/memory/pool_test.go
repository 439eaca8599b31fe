package memory

import (
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

func TestAllocationsFromManyGoroutinesNeverOverlap(t *testing.T) {
	const budget = 8 << 20
	device := vktest.Open(t, hic.OpenOptions{})
	caps := device.Capabilities()
	pool := NewPool(device, &caps, budget)
	types := SortImageTypes(caps.Memory, ^uint32(0)).Local
	var mu sync.Mutex
	live := map[Allocation]bool{}
	var workers sync.WaitGroup
	for seed := range uint64(4) {
		workers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			var own []Allocation
			for i := 0; i < 300 || len(own) > 0; i++ {
				if i >= 300 || len(own) > 0 && random.IntN(2) == 0 {
					mu.Lock()
					delete(live, own[0])
					mu.Unlock()
					pool.Free(own[0])
					own = own[1:]
					continue
				}
				r := Requirements{
					MemoryRequirements: vk.MemoryRequirements{
						Size: 1 + random.Uint64N(1<<20), Alignment: 1 << random.IntN(12),
					},
				}
				a, err := pool.Allocate(r, 0, types)
				if !assert.NoError(t, err) || !assert.True(t, a.Offset%r.Alignment == 0 && a.Size >= r.Size) {
					return
				}
				mu.Lock()
				for other := range live {
					overlaps := a.Offset < other.Offset+other.Size && other.Offset < a.Offset+a.Size
					assert.False(t, a.Memory == other.Memory && overlaps)
				}
				live[a] = true
				own = append(own, a)
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	stats := pool.Stats()
	require.True(t, stats.Idle > 0 && stats.Idle <= budget && stats.Idle == stats.OtherBlocks, "%+v", stats)
	require.True(t, pool.Trim())
	require.Zero(t, pool.Stats())
}

func TestRankingOfMemoryTypes(t *testing.T) {
	const mappable = hostVisible | hostCoherent
	smallBAR := vk.PhysicalDeviceMemoryProperties{
		MemoryHeaps: []vk.MemoryHeap{
			{Size: 8 << 30, Flags: vk.MemoryHeapDeviceLocalBit},
			{Size: 16 << 30},
			{Size: 256 << 20, Flags: vk.MemoryHeapDeviceLocalBit},
		},
		MemoryTypes: []vk.MemoryType{
			{PropertyFlags: deviceLocal | mappable, HeapIndex: 2},
			{PropertyFlags: mappable | hostCached, HeapIndex: 1}, {PropertyFlags: mappable, HeapIndex: 1},
			{PropertyFlags: deviceLocal}, {PropertyFlags: deviceLocal | vk.MemoryPropertyLazilyAllocatedBit},
		},
	}
	assert.Equal(t, ImageTypes{Local: []uint32{3}, Remote: []uint32{1, 2}, Small: []uint32{0}},
		SortImageTypes(smallBAR, 0b11111))
	assert.Equal(t, []uint32{2, 1, 0}, stagingTypes(smallBAR, 0b11111, false))
	assert.Equal(t, []uint32{1, 2, 0}, stagingTypes(smallBAR, 0b11111, true))
}
