//go:build unix

package vktest

import (
	"os"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// Fenced returns memory that is followed by pages which cannot be touched, until the test ends. Guard bytes alone would
// not show a stray read. The fence is wide, since a wrong pitch leaps.
func Fenced(t T, size int) []byte {
	page := os.Getpagesize()
	end := (size + page - 1) / page * page
	memory, err := unix.Mmap(-1, 0, end+16*min(max(end, page), 1<<20), unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, unix.Munmap(memory)) })
	if size > 0 {
		require.NoError(t, unix.Mprotect(memory[:end], unix.PROT_READ|unix.PROT_WRITE))
	}
	return memory[end-size : end : end]
}
