//go:build unix

package texture

import "syscall"

const withoutWaiting = syscall.O_NONBLOCK
