//go:build unix

package hic_test

import (
	"os"
	"syscall"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/vkhic/vkhic/internal/vktest"
)

// beforeUnmappedPage returns memory whose next byte cannot be read, which guard bytes alone would not show.
func beforeUnmappedPage(t vktest.T, size int) []byte {
	page := os.Getpagesize()
	end := (size + page - 1) / page * page
	memory, err := unix.Mmap(-1, 0, end+page, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, unix.Munmap(memory)) })
	require.NoError(t, unix.Mprotect(memory[end:], syscall.PROT_NONE))
	return memory[end-size : end : end]
}
