// Screenshot saves an image that the engine owns as a PNG.
//
//	go run ./examples/screenshot OUT.png
//
// It needs no window: engine.go stands in for a renderer. For a swapchain image, see examples/viewer.
package main

import (
	"context"
	"errors"
	"image/png"
	"log"
	"os"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: screenshot OUT.png")
	}
	device, err := hic.Open(hic.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	err = run(context.Background(), device, os.Args[1])
	if err := errors.Join(err, device.Close()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, device *hic.Device, file string) (err error) {
	description := hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: vk.FormatB8G8R8A8Unorm,
		Extent: vk.Extent3D{Width: 320, Height: 180},
		Usage:  vk.ImageUsageColorAttachmentBit | vk.ImageUsageTransferSrcBit, // reading needs transfer-src
	}
	game := &engine{device: device}
	defer func() { err = errors.Join(err, game.close()) }()
	if err := game.createTarget(description.CreateInfo()); err != nil {
		return err
	}
	if err := game.submitFrame(description.Extent); err != nil {
		return err
	}

	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, up.Close()) }()

	// The layout is the one that the frame leaves the image in. The read puts it back.
	options := uploader.WrapOptions{Layout: vk.ImageLayoutColorAttachmentOptimal}
	target, err := up.Wrap(ctx, game.target, description, options)
	if err != nil {
		return err
	}
	defer target.Destroy() // the image stays the engine's

	// There is no need to wait for the frame: the read follows it on the queue.
	picture, err := target.ReadImage(ctx, uploader.Region{}, uploader.AccessOptions{})
	if err != nil {
		return err
	}
	out, err := os.Create(file)
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(out, picture), out.Close())
}
