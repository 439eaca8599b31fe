package bench

import (
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// cpuTime returns the CPU time of all the process's threads, the driver's included.
func cpuTime() (time.Duration, error) {
	var created, exited, kernel, user windows.Filetime
	err := windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user)
	span := func(t windows.Filetime) time.Duration {
		return (time.Duration(t.HighDateTime)<<32 | time.Duration(t.LowDateTime)) * 100
	}
	return span(kernel) + span(user), err
}

var (
	kernel32         = windows.NewLazySystemDLL("kernel32.dll")
	counter          = kernel32.NewProc("QueryPerformanceCounter")
	counterFrequency = query(kernel32.NewProc("QueryPerformanceFrequency"))
)

func query(procedure *windows.LazyProc) (value int64) {
	// Windows documents that neither query can fail.
	_, _, _ = procedure.Call(uintptr(unsafe.Pointer(&value)))
	return value
}

// clock returns the time since a fixed moment. Package time moves here in steps of up to 16 ms, longer than a frame.
func clock() time.Duration {
	ticks := query(counter)
	return time.Duration(ticks/counterFrequency)*time.Second + time.Duration(ticks%counterFrequency*int64(time.Second)/counterFrequency)
}
