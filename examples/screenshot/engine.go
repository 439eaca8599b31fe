package main

import (
	"math/bits"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// engine is the least that can be called a renderer: it clears an image of its own to orange.
type engine struct {
	device      *hic.Device
	target      vk.Image
	memory      vk.DeviceMemory
	view        vk.ImageView
	pass        vk.RenderPass
	framebuffer vk.Framebuffer
	pool        vk.CommandPool
}

func (e *engine) createTarget(info vk.ImageCreateInfo) (err error) {
	d := e.device.Table()
	e.target, err = d.CreateImage(info)
	if err != nil {
		return err
	}
	needs := d.GetImageMemoryRequirements(e.target)
	firstType := uint32(bits.TrailingZeros32(needs.MemoryTypeBits))
	e.memory, err = d.AllocateMemory(vk.MemoryAllocateInfo{AllocationSize: needs.Size, MemoryTypeIndex: firstType})
	if err != nil {
		return err
	}
	if err := d.BindImageMemory(e.target, e.memory, 0); err != nil {
		return err
	}
	e.view, err = d.CreateImageView(vk.ImageViewCreateInfo{
		Image: e.target, ViewType: vk.ImageViewType2D, Format: info.Format,
		SubresourceRange: vk.ImageSubresourceRange{AspectMask: vk.ImageAspectColorBit, LevelCount: 1, LayerCount: 1},
	})
	if err != nil {
		return err
	}
	const layout = vk.ImageLayoutColorAttachmentOptimal
	e.pass, err = d.CreateRenderPass(vk.RenderPassCreateInfo{
		Attachments: []vk.AttachmentDescription{
			{Format: info.Format, Samples: info.Samples, LoadOp: vk.AttachmentLoadOpClear, FinalLayout: layout},
		},
		Subpasses: []vk.SubpassDescription{{ColorAttachments: []vk.AttachmentReference{{Layout: layout}}}},
	})
	if err != nil {
		return err
	}
	e.framebuffer, err = d.CreateFramebuffer(vk.FramebufferCreateInfo{
		RenderPass:  e.pass,
		Attachments: []vk.ImageView{e.view},
		Width:       info.Extent.Width,
		Height:      info.Extent.Height,
		Layers:      1,
	})
	return err
}

func (e *engine) submitFrame(size vk.Extent3D) (err error) {
	d := e.device.Table()
	queue, _ := e.device.GraphicsQueue() // an opened device always has one
	e.pool, err = d.CreateCommandPool(vk.CommandPoolCreateInfo{QueueFamilyIndex: queue.Family})
	if err != nil {
		return err
	}
	commands, err := d.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{CommandPool: e.pool, CommandBufferCount: 1})
	if err != nil {
		return err
	}
	if err := d.BeginCommandBuffer(commands[0], vk.CommandBufferBeginInfo{}); err != nil {
		return err
	}
	d.CmdBeginRenderPass(commands[0], vk.RenderPassBeginInfo{
		RenderPass: e.pass, Framebuffer: e.framebuffer,
		RenderArea:  vk.Rect2D{Extent: vk.Extent2D{Width: size.Width, Height: size.Height}},
		ClearValues: []vk.ClearValue{{1, 0.6, 0.2, 1}},
	}, vk.SubpassContentsInline)
	d.CmdEndRenderPass(commands[0])
	if err := d.EndCommandBuffer(commands[0]); err != nil {
		return err
	}
	queue.Lock.Lock()
	defer queue.Lock.Unlock()
	return d.QueueSubmit(queue.Handle, []vk.SubmitInfo{{CommandBuffers: commands}}, 0)
}

func (e *engine) close() error {
	d := e.device.Table()
	queue, _ := e.device.GraphicsQueue()
	queue.Lock.Lock()
	defer queue.Lock.Unlock()
	err := d.QueueWaitIdle(queue.Handle)
	d.DestroyCommandPool(e.pool)
	d.DestroyFramebuffer(e.framebuffer)
	d.DestroyRenderPass(e.pass)
	d.DestroyImageView(e.view)
	d.DestroyImage(e.target)
	d.FreeMemory(e.memory)
	return err
}
