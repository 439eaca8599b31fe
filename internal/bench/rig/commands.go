// Package rig is the Vulkan that the benchmark needs beside the uploader: classic staging to compare with, and a scene
// that samples a texture. Nothing in it is safe for concurrent use.
package rig

import (
	"fmt"
	"math"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// commands is one command buffer for the graphics queue, with its fence.
type commands struct {
	table    *vk.DeviceTable
	queue    hic.Queue
	pool     vk.CommandPool
	buffers  []vk.CommandBuffer
	fence    vk.Fence
	inFlight bool
}

// open leaves c ready for close, even if it fails.
func (c *commands) open(device *hic.Device) (err error) {
	var ok bool
	c.table = device.Table()
	c.queue, ok = device.GraphicsQueue()
	if !ok {
		return fmt.Errorf("%w: the device has no graphics queue", vk.ErrUnsupported)
	}
	c.pool, err = c.table.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: c.queue.Family})
	if err != nil {
		return err
	}
	c.buffers, err = c.table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
		CommandPool:        c.pool,
		CommandBufferCount: 1,
	})
	if err != nil {
		return err
	}
	c.fence, err = c.table.CreateFence(vk.FenceCreateInfo{})
	return err
}

func (c *commands) submit(record func(vk.CommandBuffer)) error {
	if err := c.table.ResetCommandPool(c.pool, 0); err != nil {
		return err
	}
	begin := vk.CommandBufferBeginInfo{Flags: vk.CommandBufferUsageOneTimeSubmitBit}
	if err := c.table.BeginCommandBuffer(c.buffers[0], begin); err != nil {
		return err
	}
	record(c.buffers[0])
	if err := c.table.EndCommandBuffer(c.buffers[0]); err != nil {
		return err
	}
	if err := c.table.ResetFences([]vk.Fence{c.fence}); err != nil {
		return err
	}
	c.queue.Lock.Lock()
	defer c.queue.Lock.Unlock()
	err := c.table.QueueSubmit(c.queue.Handle, []vk.SubmitInfo{{CommandBuffers: c.buffers}}, c.fence)
	c.inFlight = err == nil
	return err
}

func (c *commands) wait() error {
	if !c.inFlight {
		return nil
	}
	c.inFlight = false
	_, err := c.table.WaitForFences([]vk.Fence{c.fence}, true, math.MaxUint64)
	if err != nil {
		// The caller goes on to destroy what the work uses, so try the other way to see it finish.
		c.queue.Lock.Lock()
		defer c.queue.Lock.Unlock()
		if idleErr := c.table.QueueWaitIdle(c.queue.Handle); idleErr != nil {
			return idleErr
		}
	}
	return err
}

func (c *commands) close() {
	c.table.DestroyFence(c.fence)
	c.table.DestroyCommandPool(c.pool)
}
