package uploader

import "time"

// SetClock replaces the clock by which the Uploader times the driver.
func SetClock(u *Uploader, now func() time.Duration) { u.now = now }

// PendingFile is a cache file that is being written.
type PendingFile = pendingFile

// WrapCacheFiles puts something between the Uploader and each cache file that it creates.
func WrapCacheFiles(u *Uploader, wrap func(PendingFile) PendingFile) {
	u.createCache = func(path string) (pendingFile, error) {
		file, err := createCacheFile(path)
		if err != nil {
			return nil, err
		}
		return wrap(file), nil
	}
}

// CountMappingsBy replaces the Uploader's look at the process's memory mappings.
func CountMappingsBy(u *Uploader, count func() (mappings, limit int64, err error)) {
	u.mappings.Count = count
}

// CanHandOut reports whether [Texture.Image] would return at once.
func CanHandOut(t *Texture) bool {
	if !t.handOutMu.TryLock() {
		return false
	}
	t.handOutMu.Unlock()
	return true
}

// BusyHelpers counts the goroutines that share a copy now.
func BusyHelpers(u *Uploader) int { return len(u.helpers) }
