package memory

import (
	"sync"

	"github.com/vkhic/vkhic/vk"
)

// bindLocks make binds to one VkDeviceMemory take turns. Vulkan does not ask for that, but RADV, Turnip and Honeykrisp
// map a block, with no lock, at the first bind of a host-transfer image: with four loaders on Mesa 26.1, about 15 of
// 250 blocks were mapped twice and leaked a mapping. The locks are the process's, since Uploaders may share an
// Allocator.
var bindLocks [1 << bindLockBits]sync.Mutex

const bindLockBits = 6

// Bind binds an image to memory, whether that is the Pool's or the engine's.
func Bind(table *vk.DeviceTable, image vk.Image, memory vk.DeviceMemory, offset uint64) error {
	// A handle is often an address, whose low bits are all alike. The top bits of this product depend on all of them.
	hash := uint64(memory) * 0x9E3779B97F4A7C15
	lock := &bindLocks[hash>>(64-bindLockBits)]
	lock.Lock()
	defer lock.Unlock()
	return table.BindImageMemory(image, memory, offset)
}
