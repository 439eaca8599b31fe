//go:build cgo && !android && !ios

package main

// This file holds every use of packages hic and uploader, in the order in which an engine meets them.

import (
	"context"
	"errors"
	"fmt"
	"image"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// 1. Before vkCreateInstance: ask which instance extensions to add, so that even a Vulkan 1.0 device is served.
func extraInstanceExtensions() []string { return hic.InstanceExtensions(vk.Version10) }

// 2. Around vkCreateDevice: add what host image copy and the memory budget need, where the device has them.
func (g *gpu) createDevice(info vk.DeviceCreateInfo) (_ vk.Device, err error) {
	g.required, err = hic.Require(hic.RequireOptions{
		GetInstanceProcAddr: g.loader.ProcAddr(),
		Instance:            g.instance.Handle(),
		APIVersion:          g.version,
		InstanceExtensions:  g.instanceExtensions,
		PhysicalDevice:      g.physical,
		Next:                info.Next,
	})
	if err != nil {
		return 0, err
	}
	defer g.required.Free()
	g.deviceExtensions = hic.MergePlainExtensions(info.EnabledExtensionNames, g.required.DeviceExtensions)
	info.EnabledExtensionNames = g.deviceExtensions
	info.Next = g.required.Next
	return g.instance.CreateDevice(g.physical, info)
}

type library struct {
	device   *hic.Device
	uploader *uploader.Uploader
}

// 3. After it: say what was enabled, and share the queue together with its lock.
func adopt(g *gpu) (*library, error) {
	device, err := g.required.Adopt(hic.AdoptOptions{
		Device:           g.device.Handle(),
		DeviceExtensions: g.deviceExtensions,
		Features:         hic.Features{ImageCubeArray: g.cubeArrays, ImageViewFormatSwizzle: g.swizzles},
		GraphicsQueue:    hic.Queue{Handle: g.queue, Family: g.family, Lock: &g.queueLock},
	})
	if err != nil {
		return nil, err
	}
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return &library{device: device, uploader: up}, nil
}

func (l *library) String() string {
	c := l.device.Capabilities()
	return fmt.Sprintf("device %q, host image copy: %v, layers: %q", c.Name, c.Commands, c.Layers)
}

type (
	requirements = hic.Requirements
	gpuTexture   = uploader.Texture
	path         = uploader.Path
)

const pathAuto, pathHost, pathStaged = uploader.Auto, uploader.Host, uploader.Staged

// 4. On any goroutine: upload. The result's View and Layout go into a descriptor; see recordQuad.
func (l *library) upload(ctx context.Context, source *texture.Source, by path) (*gpuTexture, error) {
	t, err := l.uploader.Upload(ctx, source, uploader.TextureOptions{Path: by, Decompress: true})
	if by == uploader.Host && errors.Is(err, vk.ErrUnsupported) {
		// Forcing the host path fails where the device lacks it. The caption shows which path was taken.
		return l.uploader.Upload(ctx, source, uploader.TextureOptions{Decompress: true})
	}
	return t, err
}

// 5. To drop a texture that frames in flight may use: name the last of them, and report each frame that finishes.
func (l *library) retire(t *gpuTexture, lastFrame uint64) { t.DestroyAfter(lastFrame) }
func (l *library) framesDone(frame uint64)                { l.uploader.SetCompleted(frame) }

// 6. To read an image of the engine's: wrap it. The read goes through the queue, after the frame that drew it.
func (l *library) screenshot(handle vk.Image, swapchain vk.SwapchainCreateInfoKHR) (image.Image, error) {
	ctx := context.Background()
	frame, err := l.uploader.Wrap(ctx, handle, hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: swapchain.ImageFormat,
		Extent: vk.Extent3D{Width: swapchain.ImageExtent.Width, Height: swapchain.ImageExtent.Height},
		Usage:  swapchain.ImageUsage,
	}, uploader.WrapOptions{Layout: vk.ImageLayoutPresentSrcKHR})
	if err != nil {
		return nil, err
	}
	defer frame.Destroy()
	return frame.ReadImage(ctx, uploader.Region{}, uploader.AccessOptions{})
}

// 7. Once the engine's frames have finished, and before vkDestroyDevice: close. That frees every texture that is left.
func (l *library) close() error { return errors.Join(l.uploader.Close(), l.device.Close()) }
