package uploader

import "time"

// SetClock replaces the clock by which the Uploader times the driver.
func SetClock(u *Uploader, now func() time.Duration) { u.now = now }
