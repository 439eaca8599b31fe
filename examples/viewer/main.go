//go:build cgo && !android && !ios

// Viewer shows texture files in a grid. It is a small engine with its own instance, device and swapchain, and loads
// its files on other goroutines while frames keep coming. All that it asks of packages hic and uploader is in vkhic.go.
//
//	go run ./examples/viewer [-path auto|host|staged] [-size 960x640] [-frames N] [-screenshot FILE] FILE...
//
// Keys:
//
//	Down, Up     the next or the previous mip level
//	Right, Left  the next or the previous layer, cube face or slice
//	H, S, A      load again by host image copy, by staging, or as the library chooses
//	Escape       quit
//
// sRGB and floating-point textures are shown as light, and other formats as the values that they store, as a picture
// viewer would. A file that cannot be shown, such as one of integer texels, gets a card that says why.
package main

import (
	"errors"
	"flag"
	"fmt"
	"image"
	"image/png"
	"log"
	"os"
	"runtime"
	"time"

	"github.com/go-gl/glfw/v3.3/glfw"
)

// GLFW must stay on the main thread.
func init() { runtime.LockOSThread() }

func main() {
	logger := log.New(os.Stderr, "viewer: ", 0)
	if err := run(parseFlags(os.Args[1:]), logger); err != nil {
		logger.Fatal(err)
	}
}

type options struct {
	files      []string
	path       path
	size       image.Point
	frames     uint64
	screenshot string
}

func parseFlags(args []string) options {
	o := options{size: image.Pt(960, 640)}
	flags := flag.NewFlagSet("viewer", flag.ExitOnError)
	flags.TextVar(&o.path, "path", o.path, "the `path` to upload by: auto, host or staged")
	flags.Uint64Var(&o.frames, "frames", 0, "exit once `N` frames are drawn and every file is loaded")
	flags.StringVar(&o.screenshot, "screenshot", "", "save the last frame as a PNG `file`")
	flags.Func("size", "the window's `size` (default 960x640)", func(text string) error {
		_, err := fmt.Sscanf(text+"\n", "%dx%d\n", &o.size.X, &o.size.Y)
		if err != nil || min(o.size.X, o.size.Y) < 1 || max(o.size.X, o.size.Y) > 8192 {
			return errors.New("want WIDTHxHEIGHT, each from 1 to 8192")
		}
		return nil
	})
	flags.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: viewer [flags] FILE...")
		fmt.Fprintln(os.Stderr, "keys: Down/Up mip level, Right/Left layer, H host, S staged, A auto, Escape quit")
		flags.PrintDefaults()
	}
	_ = flags.Parse(args) // it exits on an error
	o.files = flags.Args()
	if len(o.files) == 0 {
		flags.Usage()
		os.Exit(2)
	}
	return o
}

func run(o options, logger *log.Logger) (err error) {
	window, err := openWindow(o.size)
	if err != nil {
		return err
	}
	defer glfw.Terminate()

	g := &gpu{}
	defer g.undo.run()
	if err := g.open(window, logger); err != nil {
		return err
	}
	lib, err := adopt(g)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lib.close()) }()
	logger.Print(lib)

	r := &renderer{gpu: g}
	defer func() { err = errors.Join(err, r.close()) }()
	if err := r.open(2 * len(o.files)); err != nil {
		return err
	}

	s := newScene(lib, o.files, logger)
	defer s.close()
	s.load(o.path)
	window.SetKeyCallback(func(_ *glfw.Window, key glfw.Key, _ int, action glfw.Action, _ glfw.ModifierKey) {
		if action != glfw.Release {
			press(window, s, key)
		}
	})
	return loop(o, window, r, s, lib)
}

func press(window *glfw.Window, s *scene, key glfw.Key) {
	switch key {
	case glfw.KeyDown:
		s.step(1, 0)
	case glfw.KeyUp:
		s.step(-1, 0)
	case glfw.KeyRight:
		s.step(0, 1)
	case glfw.KeyLeft:
		s.step(0, -1)
	case glfw.KeyH:
		s.load(pathHost)
	case glfw.KeyS:
		s.load(pathStaged)
	case glfw.KeyA:
		s.load(pathAuto)
	case glfw.KeyEscape:
		window.SetShouldClose(true)
	}
}

func loop(o options, window *glfw.Window, r *renderer, s *scene, lib *library) error {
	titled := time.Now()
	titledFrame := r.submitted
	for {
		glfw.PollEvents()
		s.collect(r.submitted)
		size := drawableSize(window)
		last := s.loading == 0 && (window.ShouldClose() || o.frames > 0 && r.submitted+1 >= o.frames)
		switch {
		case window.ShouldClose() && o.screenshot == "":
			return nil
		case window.ShouldClose() && size == image.Point{}:
			return errors.New("the window was closed while minimised, so there is no frame to save")
		case size == image.Point{}:
			window.SetTitle(s.title("paused"))
			glfw.WaitEventsTimeout(0.25)
			titled = time.Now()
			titledFrame = r.submitted
			continue
		}

		target, ok, err := r.draw(size, s.quads)
		if err != nil {
			return err
		}
		lib.framesDone(r.completed)
		if !ok {
			continue
		}
		if last && o.screenshot != "" {
			// The image is ours until it is presented.
			shot, err := lib.screenshot(r.swapchain.images[target].image, r.swapchain.info)
			if err != nil {
				return fmt.Errorf("screenshot: %w", err)
			}
			if err := savePNG(o.screenshot, shot); err != nil {
				return err
			}
		}
		if err := r.swapchain.present(target); err != nil || last {
			return err
		}

		if elapsed := time.Since(titled); elapsed > time.Second/4 {
			perFrame := 1000 * elapsed.Seconds() / float64(r.submitted-titledFrame)
			window.SetTitle(s.title(fmt.Sprintf("%.1f ms", perFrame)))
			titled = time.Now()
			titledFrame = r.submitted
		}
	}
}

func savePNG(name string, picture image.Image) error {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(file, picture), file.Close())
}
