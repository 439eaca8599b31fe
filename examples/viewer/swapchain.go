//go:build cgo && !android && !ios

package main

import (
	"errors"
	"image"
	"math"

	"github.com/vkhic/vkhic/vk"
)

// swapchain is the window's images. It makes them anew whenever they no longer fit the window.
type swapchain struct {
	*gpu
	format vk.SurfaceFormatKHR
	pass   vk.RenderPass

	handle  vk.SwapchainKHR
	info    vk.SwapchainCreateInfoKHR
	images  []swapchainImage
	fits    image.Point // the window size that the images were made for; zero once they are out of date
	objects undo
}

type swapchainImage struct {
	image       vk.Image
	framebuffer vk.Framebuffer
	drawn       vk.Semaphore
}

func (g *gpu) surfaceFormat() (vk.SurfaceFormatKHR, error) {
	formats, err := g.instance.GetPhysicalDeviceSurfaceFormatsKHR(g.physical, g.surface)
	if err != nil {
		return vk.SurfaceFormatKHR{}, err
	}
	for _, f := range formats {
		if f.ColorSpace == vk.ColorSpaceSRGBNonlinearKHR &&
			(f.Format == vk.FormatB8G8R8A8SRGB || f.Format == vk.FormatR8G8B8A8SRGB) {
			return f, nil
		}
	}
	return vk.SurfaceFormatKHR{}, errors.New("the window offers no 8-bit sRGB format")
}

// acquire takes the next image. There is none, and no error, if the window is changing: try again.
func (s *swapchain) acquire(size image.Point, ready vk.Semaphore) (index uint32, ok bool, err error) {
	if s.fits != size {
		if err := s.rebuild(size); err != nil {
			return 0, false, err
		}
	}
	if s.fits != size {
		return 0, false, nil
	}
	index, status, err := s.device.AcquireNextImageKHR(s.handle, math.MaxUint64, ready, 0)
	return index, err == nil, s.noteOutOfDate(status, err)
}

func (s *swapchain) present(index uint32) error {
	s.queueLock.Lock()
	defer s.queueLock.Unlock()
	status, err := s.device.QueuePresentKHR(s.queue, vk.PresentInfoKHR{
		WaitSemaphores: []vk.Semaphore{s.images[index].drawn},
		Swapchains:     []vk.SwapchainKHR{s.handle},
		ImageIndices:   []uint32{index},
	})
	return s.noteOutOfDate(status, err)
}

func (s *swapchain) noteOutOfDate(status vk.Result, err error) error {
	if status == vk.SuboptimalKHR || errors.Is(err, vk.ErrorOutOfDateKHR) {
		s.fits = image.Point{}
		return nil
	}
	return err
}

func (s *swapchain) rebuild(size image.Point) error {
	if err := s.waitIdle(); err != nil {
		return err
	}
	s.objects.run()
	s.images = nil
	s.fits = image.Point{}

	can, err := s.instance.GetPhysicalDeviceSurfaceCapabilitiesKHR(s.physical, s.surface)
	if err != nil {
		return err
	}
	extent := can.CurrentExtent
	if extent.Width == math.MaxUint32 { // the surface follows the swapchain
		extent.Width = min(max(uint32(size.X), can.MinImageExtent.Width), can.MaxImageExtent.Width)
		extent.Height = min(max(uint32(size.Y), can.MinImageExtent.Height), can.MaxImageExtent.Height)
	}
	if extent.Width == 0 || extent.Height == 0 {
		return nil // minimised just now
	}
	count := can.MinImageCount + 1
	if can.MaxImageCount != 0 {
		count = min(count, can.MaxImageCount)
	}
	// Screenshots need transfer-src, which not every surface offers.
	usage := vk.ImageUsageColorAttachmentBit | can.SupportedUsageFlags&vk.ImageUsageTransferSrcBit
	// This keeps the lowest bit, which is opaque if that is offered.
	compositeAlpha := can.SupportedCompositeAlpha & -can.SupportedCompositeAlpha
	s.info = vk.SwapchainCreateInfoKHR{
		Surface:          s.surface,
		MinImageCount:    count,
		ImageFormat:      s.format.Format,
		ImageColorSpace:  s.format.ColorSpace,
		ImageExtent:      extent,
		ImageArrayLayers: 1,
		ImageUsage:       usage,
		PreTransform:     can.CurrentTransform,
		CompositeAlpha:   compositeAlpha,
		PresentMode:      vk.PresentModeFifoKHR,
	}
	// Destroying fails only without the extension.
	destroy := func(handle vk.SwapchainKHR) { _ = s.device.DestroySwapchainKHR(handle) }
	s.handle, err = own(&s.objects, s.device.CreateSwapchainKHR, destroy, s.info)
	if err != nil {
		return s.noteOutOfDate(vk.Success, err)
	}
	handles, err := s.device.GetSwapchainImagesKHR(s.handle)
	if err != nil {
		return err
	}
	for _, handle := range handles {
		if err := s.addImage(handle); err != nil {
			return err
		}
	}
	s.fits = size
	return nil
}

func (s *swapchain) addImage(handle vk.Image) error {
	d := s.device
	view, err := own(&s.objects, d.CreateImageView, d.DestroyImageView, vk.ImageViewCreateInfo{
		Image: handle, ViewType: vk.ImageViewType2D, Format: s.format.Format,
		SubresourceRange: vk.ImageSubresourceRange{AspectMask: vk.ImageAspectColorBit, LevelCount: 1, LayerCount: 1},
	})
	if err != nil {
		return err
	}
	framebuffer, err := own(&s.objects, d.CreateFramebuffer, d.DestroyFramebuffer, vk.FramebufferCreateInfo{
		RenderPass:  s.pass,
		Attachments: []vk.ImageView{view},
		Width:       s.info.ImageExtent.Width,
		Height:      s.info.ImageExtent.Height,
		Layers:      1,
	})
	if err != nil {
		return err
	}
	drawn, err := own(&s.objects, d.CreateSemaphore, d.DestroySemaphore, vk.SemaphoreCreateInfo{})
	s.images = append(s.images, swapchainImage{image: handle, framebuffer: framebuffer, drawn: drawn})
	return err
}
