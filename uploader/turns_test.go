package uploader_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// watching is a context that looks around whenever it is asked, which a large copy does between its bands.
type watching struct {
	context.Context
	look func()
}

func (w watching) Err() error {
	w.look()
	return nil
}

// A host copy that needs no word from the engine counts on the image not reaching a frame meanwhile.
func TestAnImageIsNotHandedOutDuringAHostCopy(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, host)
	tex, source := r.fill(flat(rgba8, 2048, 1024), on(host))
	var held atomic.Int32
	ctx := watching{Context: r.ctx, look: func() {
		if !uploader.CanHandOut(tex) {
			held.Add(1)
		}
	}}
	require.NoError(t, tex.Write(ctx, source, uploader.AccessOptions{Path: host}))
	require.Positive(t, held.Load())
	require.True(t, uploader.CanHandOut(tex))
}

// Depth and stencil may share their memory, so that writing one rewrites the other.
func TestDepthAndStencilAreCopiedByOneGoroutine(t *testing.T) {
	r := openDriver(t)
	r.use(uploader.Options{Workers: 2})
	helped := func(format vk.Format) bool {
		r.need(format, host)
		tex, source := r.fill(flat(format, 2048, 1024), on(host))
		var seen atomic.Bool
		ctx := watching{Context: r.ctx, look: func() {
			if uploader.BusyHelpers(r.up) > 0 {
				seen.Store(true)
			}
		}}
		require.NoError(t, tex.Write(ctx, source, idle(host)))
		return seen.Load()
	}
	require.True(t, helped(rgba8))
	r.eventually(func() (bool, error) { return uploader.BusyHelpers(r.up) == 0, nil })
	require.False(t, helped(vk.FormatD32SfloatS8Uint))
}
