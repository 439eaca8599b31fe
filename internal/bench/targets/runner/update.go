//go:build baseline

package main

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
)

// update rewrites a texture with a file's texels, on the host.
type update struct {
	*upload
	texels texture.Texels
}

func newUpdate(path string) (job, error) {
	source, err := texture.Load(path)
	if err != nil {
		return nil, err
	}
	opened, err := newUpload(path)
	if err != nil {
		return nil, err
	}
	u := &update{upload: opened, texels: texture.Texels{Data: source.Bytes()}}
	u.last, err = u.up.Create(context.Background(), source.Info(), uploader.TextureOptions{Path: uploader.Host})
	if err != nil {
		return nil, errors.Join(err, u.close())
	}
	return u, nil
}

func (u *update) do() error {
	return u.last.Update(context.Background(), uploader.Region{}, u.texels, uploader.AccessOptions{Path: uploader.Host})
}

// result also counts allocations, which only this process can.
func (u *update) result() (*texture.Source, error) {
	var err error
	allocations := testing.AllocsPerRun(20, func() { err = u.do() })
	if err != nil {
		return nil, err
	}
	if allocations > 0 {
		return nil, fmt.Errorf("a warm update made %v allocations", allocations)
	}
	return u.last.Read(context.Background(), uploader.AccessOptions{Path: uploader.Host})
}
