//go:build baseline

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/clock"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

type job interface {
	do() error
	// result returns the texels that the last call of do made.
	result() (*texture.Source, error)
	close() error
}

func newJob(name, path string) (job, error) {
	switch name {
	case "upload-file":
		return newUpload(path)
	case "update-file":
		return newUpdate(path)
	case "load-file":
		return &decoding{decode: func() (*texture.Source, error) { return texture.Load(path) }}, nil
	case "parse-file":
		file, err := os.ReadFile(path)
		return &decoding{decode: func() (*texture.Source, error) { return texture.Parse(file) }}, err
	}
	return nil, fmt.Errorf("there is no job %q", name)
}

func repeat(j job, count int) (time.Duration, error) {
	start := clock.Now()
	for range count {
		err := j.do()
		if err != nil {
			return 0, err
		}
	}
	return clock.Now() - start, nil
}

// decoding needs no device.
type decoding struct {
	decode func() (*texture.Source, error)
	last   *texture.Source
}

func (d *decoding) do() (err error) {
	d.last, err = d.decode()
	return err
}

func (d *decoding) result() (*texture.Source, error) { return d.last, nil }
func (d *decoding) close() error                     { return nil }

// upload replaces a texture with mips by another from the same file, with one worker.
type upload struct {
	path    string
	device  *hic.Device
	up      *uploader.Uploader
	last    *uploader.Texture
	message atomic.Pointer[vk.DebugMessage] // the first from a layer
}

func newUpload(path string) (*upload, error) {
	u := &upload{path: path}
	var err error
	u.device, err = hic.Open(hic.OpenOptions{OnMessage: u.note})
	if err != nil {
		return nil, err
	}
	u.up, err = uploader.New(u.device, uploader.Options{Workers: 1})
	if err != nil {
		return nil, errors.Join(err, u.device.Close())
	}
	return u, nil
}

func (u *upload) note(message vk.DebugMessage) {
	if message.ID != "Loader Message" {
		u.message.CompareAndSwap(nil, &message)
	}
}

func (u *upload) do() error {
	if u.last != nil {
		u.last.Destroy()
	}
	source, err := open(u.path)
	if err != nil {
		return err
	}
	u.last, err = u.up.Upload(context.Background(), source, uploader.TextureOptions{GenerateMips: true})
	return err
}

// result also checks the mips, against those that the same library makes in memory.
func (u *upload) result() (*texture.Source, error) {
	if u.last == nil {
		return nil, errors.New("nothing was uploaded")
	}
	ctx := context.Background()
	contents, err := u.last.Read(ctx, uploader.AccessOptions{Path: u.last.Decision().Path})
	if err != nil {
		return nil, err
	}
	want, err := texture.Load(u.path)
	if err != nil {
		return nil, err
	}
	want, err = want.WithMips(ctx, texture.MipOptions{})
	if err != nil {
		return nil, err
	}
	return contents, verify.Compare(want, contents)
}

func (u *upload) close() error {
	err := errors.Join(u.up.Close(), u.device.Close())
	message := u.message.Load()
	if message != nil {
		return errors.Join(err, fmt.Errorf("a Vulkan message, %s: %s", message.ID, message.Text))
	}
	return err
}
