//go:build amd64 || arm64

package uploader_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/texture"
)

// Drivers hold the distance between slices in 32 bits.
func TestSlicesFarApart(t *testing.T) {
	const far = 1 << 31
	memory, err := syscall.Mmap(-1, 0, far+16, syscall.PROT_READ|syscall.PROT_WRITE,
		syscall.MAP_PRIVATE|syscall.MAP_ANON|syscall.MAP_NORESERVE)
	require.NoError(t, err)
	defer func() { require.NoError(t, syscall.Munmap(memory)) }()
	r := openDriver(t)
	for _, path := range r.paths(rgba8) {
		tex, _ := r.fill(texture.Info{Format: rgba8, Type: texture.Type3D, Width: 2, Height: 2, Depth: 2}, on(path))
		model := noise(r, tex.Info())
		copy(memory, model.Bytes()[:16])
		copy(memory[far:], model.Bytes()[16:])
		require.NoError(t, tex.Update(r.ctx, whole, texture.Texels{Data: memory, SlicePitch: far}, idle(path)))
		r.expect(tex, model)
	}
}
