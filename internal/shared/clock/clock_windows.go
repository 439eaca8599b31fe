package clock

import (
	"syscall"
	"time"
	"unsafe"
)

var (
	kernel32         = syscall.NewLazyDLL("kernel32.dll") // which syscall loads only from the system's folder
	counter          = kernel32.NewProc("QueryPerformanceCounter")
	counterFrequency = query(kernel32.NewProc("QueryPerformanceFrequency"))
)

func query(procedure *syscall.LazyProc) (value int64) {
	// Windows documents that neither query can fail.
	_, _, _ = procedure.Call(uintptr(unsafe.Pointer(&value)))
	return value
}

// now cannot use package time, which moves here in steps of up to 16 ms.
func now() time.Duration {
	ticks := query(counter)
	// Whole seconds are taken out first, since all the ticks times a second's nanoseconds would overflow.
	seconds := ticks / counterFrequency
	rest := ticks % counterFrequency
	nanoseconds := rest * int64(time.Second) / counterFrequency
	return time.Duration(seconds)*time.Second + time.Duration(nanoseconds)
}
