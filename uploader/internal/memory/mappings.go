package memory

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
)

const (
	firstLook   = 1024 // the images that there may be before the first look
	mostBetween = 4096 // the most new images between two looks
	leastRoom   = 256  // with room for fewer images than this, the gauge is full
)

// MappingGauge tells when host-transfer images must not grow in number. Some drivers, such as ANV, map each on its own,
// and a process that reaches the system's limit on mappings can allocate nothing more. The gauge knows no driver: as
// the images grow in number, it looks at the process's mappings from time to time, and lets them reach half of the
// limit.
type MappingGauge struct {
	// Count returns the process's mappings and their limit.
	Count func() (mappings, limit int64, err error)

	allowed atomic.Int64 // images, beyond firstLook, that need no new look
	mu      sync.Mutex   // guards no field: it is held for a look, and nobody waits for it
	full    atomic.Bool
}

// Allows reports whether there may be one more image beside so many.
func (g *MappingGauge) Allows(images int64) bool {
	if images < firstLook+g.allowed.Load() {
		return true
	}
	if g.full.Load() {
		return false
	}
	// A look can take 20 ms. Whoever comes meanwhile goes ahead, and is far from taking the other half.
	if !g.mu.TryLock() {
		return true
	}
	defer g.mu.Unlock()
	mappings, limit, err := g.Count()
	room := int64(mostBetween) // where the system does not say, it may have no limit
	if err == nil {
		// Only half of what is spare is given out, since the rest of the process maps memory too.
		spare := limit/2 - mappings
		room = min(spare/2, mostBetween)
	}
	if room < leastRoom {
		g.full.Store(true)
		return false
	}
	g.allowed.Store(images + room - firstLook)
	return true
}

// CountMappings serves Linux and Android, and fails elsewhere.
func CountMappings() (mappings, limit int64, err error) {
	limit = 65530 // the kernel's own, for where a sandbox hides the setting
	if text, err := os.ReadFile("/proc/sys/vm/max_map_count"); err == nil {
		limit, err = strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64)
		if err != nil {
			return 0, 0, err
		}
	}
	file, err := os.Open("/proc/self/maps")
	if err != nil {
		return 0, 0, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	buffer := make([]byte, 16<<10)
	for {
		n, err := file.Read(buffer)
		mappings += int64(bytes.Count(buffer[:n], []byte{'\n'})) // one on each line
		if errors.Is(err, io.EOF) {
			return mappings, limit, nil
		}
		if err != nil {
			return 0, 0, err
		}
	}
}
