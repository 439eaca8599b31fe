//go:build unix

package texture

import "syscall"

// withoutWaiting is the flag that makes opening a pipe return at once.
const withoutWaiting = syscall.O_NONBLOCK
