package uploader

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/vk"
)

const (
	defaultRingSize   = 32 << 20
	minRingSize       = 64 << 10
	maxRingSize       = 1 << 30
	defaultIdleMemory = 128 << 20
	maxDefaultWorkers = 4 // more seldom gain: memory bandwidth runs out
)

// Uploader creates and fills the textures of one device.
type Uploader struct {
	device *hic.Device
	table  *vk.DeviceTable
	caps   hic.Capabilities

	writeAfterDrawCrashes bool

	path, envPath Path
	profile       *Profile
	profileNote   string
	allocator     Allocator // nil unless the engine gave one
	timeline      vk.Semaphore

	plans    planCache
	memory   *memoryPool
	stream   *stream
	helpers  chan struct{} // holds a token for each borrowed goroutine
	counters counters

	closed   atomic.Bool
	creating sync.RWMutex // held for reading while a texture is made, and for writing by Close

	completed atomic.Uint64 // how far the engine's work has come
	registry  registry
}

// New returns an Uploader for a device that has a graphics queue. It creates no Vulkan object until one is needed.
func New(device *hic.Device, options Options) (*Uploader, error) {
	if device == nil || !device.Table().Has("vkDestroyDevice") {
		return nil, invalid("the device is nil or closed")
	}
	if err := options.Path.check(); err != nil {
		return nil, err
	}
	ringSize := cmp.Or(options.RingSize, defaultRingSize)
	if ringSize < minRingSize || ringSize > maxRingSize {
		return nil, invalid("RingSize is %d, and must be from %d to %d", ringSize, minRingSize, maxRingSize)
	}
	if options.Workers < 0 {
		return nil, invalid("Workers is %d, and must not be negative", options.Workers)
	}
	u := &Uploader{
		device: device, table: device.Table(), caps: device.Capabilities(),
		path: options.Path, allocator: options.Allocator, timeline: options.Timeline,
		helpers: make(chan struct{}, cmp.Or(options.Workers, min(runtime.GOMAXPROCS(0), maxDefaultWorkers))-1),
	}
	u.writeAfterDrawCrashes = quirks.WriteAfterDraw.Affects(u.caps.DriverID, u.caps.DriverVersion)
	if name := os.Getenv("VKHIC_PATH"); name != "" {
		if err := u.envPath.UnmarshalText([]byte(name)); err != nil {
			return nil, fmt.Errorf("VKHIC_PATH: %w", err)
		}
	}
	if u.timeline != 0 && !u.caps.Enabled.TimelineSemaphore {
		return nil, invalid("Timeline needs the timelineSemaphore feature: enable it and tell hic.Adopt, or use SetCompleted")
	}
	if options.Profile != nil {
		if err := options.Profile.Check(device); err != nil {
			u.profileNote = "the profile is ignored: " + err.Error()
		} else {
			u.profile = &Profile{Measurements: slices.Clone(options.Profile.Measurements)}
		}
	}
	u.memory = newMemoryPool(u.table, &u.caps, uint64(max(cmp.Or(options.IdleMemory, defaultIdleMemory), 0)))
	var err error
	if u.stream, err = newStream(device, &u.caps, u.memory, ringSize); err != nil {
		return nil, err
	}
	u.registry.live = map[*Texture]struct{}{}
	return u, nil
}

// Close waits for the Uploader's own GPU work, and destroys every texture and all else that it made. The engine's GPU
// work must have finished with the textures. Close it before its device. Closing again does nothing, unless the wait
// failed and left objects in use: then it tries again.
func (u *Uploader) Close() error {
	if u == nil || u.stream == nil {
		return nil
	}
	u.closed.Store(true)
	u.creating.Lock()
	defer u.creating.Unlock()

	u.registry.mu.Lock()
	live := slices.Collect(maps.Keys(u.registry.live))
	u.registry.mu.Unlock()
	for _, t := range live {
		t.Destroy()
	}
	if err := u.stream.close(); err != nil {
		return err
	}
	u.sweep(true)
	u.memory.close()
	return nil
}

// usable says why a call cannot begin.
func (u *Uploader) usable(ctx context.Context) error {
	switch {
	case u == nil || u.stream == nil:
		return invalid("the Uploader was not made by New")
	case ctx == nil:
		return invalid("the context is nil")
	case u.closed.Load():
		return ErrClosed
	}
	if err := u.stream.lostError(); err != nil {
		return err
	}
	return ctx.Err()
}
