//go:build cgo && !android && !ios

package main

import (
	"errors"
	"fmt"
	"image"
	"runtime/debug"

	"github.com/go-gl/glfw/v3.3/glfw"

	"github.com/vkhic/vkhic/vk"
)

const windowName = "vkhic viewer"

// openWindow starts GLFW. After a success, call glfw.Terminate.
func openWindow(size image.Point) (window *glfw.Window, err error) {
	defer func() {
		// Without a display, glfw.Init only logs, and the next call panics.
		if problem := recover(); problem != nil {
			err = fmt.Errorf("cannot open a window (is there a display?): %v", problem)
		}
	}()
	if err := glfw.Init(); err != nil {
		return nil, err
	}
	glfw.WindowHint(glfw.ClientAPI, glfw.NoAPI)
	if !glfw.VulkanSupported() {
		glfw.Terminate()
		return nil, errors.New("no Vulkan loader or driver was found")
	}
	window, err = glfw.CreateWindow(size.X, size.Y, windowName, nil, nil)
	if window == nil {
		glfw.Terminate()
		return nil, errors.Join(errors.New("cannot open a window"), err) // the binding only logs some errors
	}
	return window, nil
}

// drawableSize returns the window's size in pixels, or zero while it is minimised or hidden.
func drawableSize(window *glfw.Window) image.Point {
	width, height := window.GetFramebufferSize()
	if width == 0 || height == 0 || window.GetAttrib(glfw.Iconified) == glfw.True ||
		window.GetAttrib(glfw.Visible) == glfw.False {
		return image.Point{}
	}
	return image.Pt(width, height)
}

func createSurface(window *glfw.Window, instance vk.Instance) (vk.SurfaceKHR, error) {
	// The binding wants the instance as a pointer, and returns the surface's address as an integer. Nothing keeps that
	// memory alive, so the collector is held off until it has been read.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	address, err := window.CreateWindowSurface(vk.MustCast[*byte](instance), nil)
	if err != nil {
		return 0, err
	}
	return *vk.MustCast[*vk.SurfaceKHR](address), nil
}
