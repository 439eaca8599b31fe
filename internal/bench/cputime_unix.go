//go:build unix

package bench

import (
	"syscall"
	"time"
)

const leastCPUTime = time.Microsecond

// cpuTime returns the CPU time of all the process's threads, the driver's included.
func cpuTime() (time.Duration, error) {
	var usage syscall.Rusage
	err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), err
}
