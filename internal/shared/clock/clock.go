// Package clock times what takes microseconds, on every platform.
package clock

import "time"

// Now returns the time since a fixed moment.
func Now() time.Duration { return now() }
