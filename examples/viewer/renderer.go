//go:build cgo && !android && !ios

package main

import (
	"encoding/binary"
	"image"
	"math"

	"github.com/vkhic/vkhic/vk"
)

// quad is one texture to draw.
type quad struct {
	texture     *gpuTexture
	place, clip image.Rectangle
	constants   pushConstants
}

// renderer draws quads to the window, with two frames in flight.
type renderer struct {
	*gpu
	swapchain swapchain
	sampler   vk.Sampler
	setLayout vk.DescriptorSetLayout
	layout    vk.PipelineLayout
	pipelines map[viewKind]vk.Pipeline
	frames    [2]frame
	objects   undo

	// Frames are numbered from 1. These are the last that was submitted, and the last that is known to have finished.
	submitted, completed uint64
}

type frame struct {
	number      uint64
	pool        vk.CommandPool
	commands    vk.CommandBuffer
	descriptors vk.DescriptorPool
	acquired    vk.Semaphore
	finished    vk.Fence
}

func (r *renderer) open(maxQuads int) error {
	format, err := r.surfaceFormat()
	if err != nil {
		return err
	}
	pass, err := r.createRenderPass(format.Format)
	if err != nil {
		return err
	}
	r.swapchain = swapchain{gpu: r.gpu, format: format, pass: pass}
	r.pipelines = map[viewKind]vk.Pipeline{}
	for i := range r.frames {
		r.frames[i], err = r.newFrame(uint32(maxQuads))
		if err != nil {
			return err
		}
	}
	return r.createLayouts()
}

func (r *renderer) newFrame(maxQuads uint32) (f frame, err error) {
	d := r.device
	pool := vk.CommandPoolCreateInfo{QueueFamilyIndex: r.family}
	f.pool, err = own(&r.objects, d.CreateCommandPool, d.DestroyCommandPool, pool)
	if err != nil {
		return f, err
	}
	buffers, err := d.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{CommandPool: f.pool, CommandBufferCount: 1})
	if err != nil {
		return f, err
	}
	f.commands = buffers[0]
	f.descriptors, err = own(&r.objects, d.CreateDescriptorPool, d.DestroyDescriptorPool, vk.DescriptorPoolCreateInfo{
		MaxSets:   maxQuads,
		PoolSizes: []vk.DescriptorPoolSize{{Type: vk.DescriptorTypeCombinedImageSampler, DescriptorCount: maxQuads}},
	})
	if err != nil {
		return f, err
	}
	f.acquired, err = own(&r.objects, d.CreateSemaphore, d.DestroySemaphore, vk.SemaphoreCreateInfo{})
	if err != nil {
		return f, err
	}
	// The first frames have nothing to wait for.
	signalled := vk.FenceCreateInfo{Flags: vk.FenceCreateSignaledBit}
	f.finished, err = own(&r.objects, d.CreateFence, d.DestroyFence, signalled)
	return f, err
}

func (r *renderer) close() error {
	err := r.waitIdle()
	r.swapchain.objects.run()
	r.objects.run()
	return err
}

// draw submits a frame, and returns the swapchain image to present. There is none if the window is changing.
func (r *renderer) draw(size image.Point, arrange func(image.Rectangle) []quad) (target uint32, ok bool, err error) {
	d := r.device
	f := &r.frames[r.submitted%uint64(len(r.frames))]
	fences := []vk.Fence{f.finished}
	if _, err := d.WaitForFences(fences, true, math.MaxUint64); err != nil {
		return 0, false, err
	}
	r.completed = f.number
	target, ok, err = r.swapchain.acquire(size, f.acquired)
	if !ok {
		return 0, false, err
	}
	extent := r.swapchain.info.ImageExtent
	area := image.Rect(0, 0, int(extent.Width), int(extent.Height))
	if err := r.record(f, r.swapchain.images[target].framebuffer, area, arrange(area)); err != nil {
		return 0, false, err
	}
	if err := d.ResetFences(fences); err != nil {
		return 0, false, err
	}
	r.submitted++
	f.number = r.submitted

	r.queueLock.Lock()
	defer r.queueLock.Unlock()
	err = d.QueueSubmit(r.queue, []vk.SubmitInfo{{
		WaitSemaphores:   []vk.Semaphore{f.acquired},
		WaitDstStageMask: []vk.PipelineStageFlags{vk.PipelineStageColorAttachmentOutputBit},
		CommandBuffers:   []vk.CommandBuffer{f.commands},
		SignalSemaphores: []vk.Semaphore{r.swapchain.images[target].drawn},
	}}, f.finished)
	return target, err == nil, err
}

func (r *renderer) record(f *frame, framebuffer vk.Framebuffer, area image.Rectangle, quads []quad) error {
	d := r.device
	if err := d.ResetCommandPool(f.pool, 0); err != nil {
		return err
	}
	if err := d.ResetDescriptorPool(f.descriptors); err != nil {
		return err
	}
	begin := vk.CommandBufferBeginInfo{Flags: vk.CommandBufferUsageOneTimeSubmitBit}
	if err := d.BeginCommandBuffer(f.commands, begin); err != nil {
		return err
	}
	d.CmdBeginRenderPass(f.commands, vk.RenderPassBeginInfo{
		RenderPass:  r.swapchain.pass,
		Framebuffer: framebuffer,
		RenderArea:  rect2D(area),
		ClearValues: []vk.ClearValue{backgroundLight},
	}, vk.SubpassContentsInline)
	for _, q := range quads {
		if err := r.recordQuad(f, q); err != nil {
			return err
		}
	}
	d.CmdEndRenderPass(f.commands)
	return d.EndCommandBuffer(f.commands)
}

func (r *renderer) recordQuad(f *frame, q quad) error {
	visible := q.place.Intersect(q.clip)
	if visible.Empty() {
		return nil
	}
	d := r.device
	info := q.texture.Info()
	pipeline, err := r.pipeline(viewKind{textureType: info.Type, array: info.Array})
	if err != nil {
		return err
	}
	sets, err := d.AllocateDescriptorSets(vk.DescriptorSetAllocateInfo{
		DescriptorPool: f.descriptors,
		SetLayouts:     []vk.DescriptorSetLayout{r.setLayout},
	})
	if err != nil {
		return err
	}
	d.UpdateDescriptorSets([]vk.WriteDescriptorSet{{
		DstSet: sets[0], DescriptorType: vk.DescriptorTypeCombinedImageSampler,
		ImageInfo: []vk.DescriptorImageInfo{
			{Sampler: r.sampler, ImageView: q.texture.View(), ImageLayout: q.texture.Layout()},
		},
	}}, nil)
	constants, err := binary.Append(nil, binary.NativeEndian, q.constants)
	if err != nil {
		return err
	}
	d.CmdBindPipeline(f.commands, vk.PipelineBindPointGraphics, pipeline)
	d.CmdBindDescriptorSets(f.commands, vk.PipelineBindPointGraphics, r.layout, 0, sets, nil)
	d.CmdPushConstants(f.commands, r.layout, vk.ShaderStageFragmentBit, 0, constants)
	d.CmdSetViewport(f.commands, 0, []vk.Viewport{{
		X:        float32(q.place.Min.X),
		Y:        float32(q.place.Min.Y),
		Width:    float32(q.place.Dx()),
		Height:   float32(q.place.Dy()),
		MaxDepth: 1,
	}})
	d.CmdSetScissor(f.commands, 0, []vk.Rect2D{rect2D(visible)})
	d.CmdDraw(f.commands, 3, 1, 0, 0)
	return nil
}

func rect2D(r image.Rectangle) vk.Rect2D {
	return vk.Rect2D{
		Offset: vk.Offset2D{X: int32(r.Min.X), Y: int32(r.Min.Y)},
		Extent: vk.Extent2D{Width: uint32(r.Dx()), Height: uint32(r.Dy())},
	}
}
