package bench

import (
	"time"

	"golang.org/x/sys/windows"
)

// leastCPUTime is four of the ticks in which Windows counts CPU time.
const leastCPUTime = 62500 * time.Microsecond

// cpuTime returns the CPU time of all the process's threads, the driver's included.
func cpuTime() (time.Duration, error) {
	var created, exited, kernel, user windows.Filetime
	err := windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user)
	span := func(t windows.Filetime) time.Duration {
		return (time.Duration(t.HighDateTime)<<32 | time.Duration(t.LowDateTime)) * 100
	}
	return span(kernel) + span(user), err
}
