//go:build baseline

package main

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// The workloads that make texels, where the others move them.
const (
	opaqueMips bench.Workload = "mips-opaque"
	alphaMips  bench.Workload = "mips-alpha"
)

var (
	cpu       = contender{name: "cpu"} // with as many workers as an Uploader has; lavapipe blits on every core too
	oneThread = contender{name: "one-thread"}
	blits     = contender{name: "blits"}
	evenSide  = contender{name: "the next even side", extraSide: 1}
)

// chore is a trial that repeats one call.
type chore struct {
	do, verify, close func() error
}

func (chore) Limits() (least, most int) { return 1, 1 << 20 }
func (chore) Reset() error              { return nil }
func (c chore) Verify() error           { return c.verify() }

func (c chore) Close() error {
	if c.close == nil {
		return nil
	}
	return c.close()
}

func (c chore) Run(n int) (time.Duration, error) {
	return bench.Timed(func() (err error) {
		for ; n > 0 && err == nil; n-- {
			err = c.do()
		}
		return err
	})
}

// mipChore makes the chain of an sRGB picture: in memory, or from level 0 of a resident image.
func mipChore(ctx context.Context, group *bench.Group, h heat, c contender) (bench.Trial, error) {
	paint := testfile.Photograph
	if h.workload == alphaMips {
		paint = testfile.Veiled
	}
	side := h.side + c.extraSide
	source, err := texture.FromImage(paint(side, side))
	if err != nil {
		return nil, err
	}
	var made *texture.Source
	filled := func() error {
		last, err := made.Subresource(made.Info().Levels-1, 0, 0)
		if err == nil && (len(last.Data) != 4 || bytes.IndexByte(last.Data, 0) >= 0) {
			err = errors.New("the last level was not made")
		}
		return err
	}
	if c == cpu {
		ctx = make(workers.Helpers, workers.Default()-1).Lend(ctx)
	}
	if c != blits {
		return chore{verify: filled, do: func() (err error) {
			made, err = source.WithMips(ctx, texture.MipOptions{})
			return err
		}}, nil
	}
	if group.QueueFault != nil {
		return nil, errors.Join(vk.ErrUnsupported, group.QueueFault)
	}
	up, err := uploader.New(group.Device, uploader.Options{})
	if err != nil {
		return nil, err
	}
	tex, err := up.Upload(ctx, source, uploader.TextureOptions{GenerateMips: true, BlitMips: true})
	if err != nil {
		return nil, errors.Join(err, up.Close())
	}
	return chore{
		do: func() error { return tex.GenerateMips(ctx) },
		verify: func() (err error) {
			made, err = tex.Read(ctx, uploader.AccessOptions{})
			if err != nil {
				return err
			}
			return filled()
		},
		close: up.Close,
	}, nil
}
