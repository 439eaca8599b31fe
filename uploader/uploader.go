package uploader

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/clock"
	"github.com/vkhic/vkhic/internal/shared/labels"
	"github.com/vkhic/vkhic/internal/shared/quirks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/uploader/internal/queue"
	"github.com/vkhic/vkhic/vk"
)

const (
	defaultRingSize   = 32 << 20
	minRingSize       = 64 << 10
	maxRingSize       = 1 << 30
	defaultIdleMemory = 128 << 20
	defaultScratch    = 256 << 20
)

// Uploader creates and fills the textures of one device.
type Uploader struct {
	queues                *queue.Scheduler
	closed                atomic.Bool
	writeAfterDrawCrashes bool
	hostUntried           bool
	completed             atomic.Uint64 // how far the engine's work has come
	frames                atomic.Uint64 // calls of SetCompleted
	counters              counters

	device   *hic.Device
	table    *vk.DeviceTable
	labels   labels.Labeller
	caps     hic.Capabilities
	memory   *memory.Pool
	scratch  *scratch.Pool
	mappings memory.MappingGauge

	path, envPath Path
	profile       *Profile
	profileNote   string
	allocator     Allocator // nil unless the engine gave one
	timeline      vk.Semaphore
	helpers       workers.Helpers
	longCopies    atomic.Int32 // host copies under way that are worth sharing

	createCache func(path string) (pendingFile, error)

	disableTiming bool
	now           func() time.Duration
	timing        atomic.Pointer[Timing]
	memcpyPerMiB  atomic.Int64
	lastPlan      atomic.Pointer[plan]
	planCount     atomic.Uint64

	// Locks are taken in this order, and any may be skipped:
	//
	//	Uploader.open    shared by calls that make or free objects, which never wait for it; Close takes it alone
	//	Texture.mu       one write or read of that texture; a copy takes two, in the order of their image handles
	//	Texture.handOutMu a host copy of a texture that has not been handed out
	//	queue's token    one submit, and within it the engine's queue lock
	//	memory's binds   one vkBindImageMemory
	//	Uploader.mu, queue's mu, memory's mu, scratch's mu: each alone, and only around bookkeeping
	open sync.RWMutex

	mu          sync.Mutex
	plans       map[request]*plan
	live        []*Texture
	doomed      [waits]doomedHeap // destroyed, but still in use
	held        []*Texture        // destroyed, but still to be copied from
	doomedCount atomic.Int64      // of both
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
		device:        device,
		table:         device.Table(),
		caps:          device.Capabilities(),
		path:          options.Path,
		allocator:     options.Allocator,
		timeline:      options.Timeline,
		disableTiming: options.DisableTiming,
		now:           clock.Now,
		helpers:       make(chan struct{}, cmp.Or(options.Workers, workers.Default())-1),
		plans:         map[request]*plan{},
		createCache:   createCacheFile,
		labels:        labels.For(device.Table()),
	}
	u.writeAfterDrawCrashes = quirks.WriteAfterDraw.Affects(u.caps.DriverID, u.caps.DriverVersion)
	u.hostUntried = quirks.Untried.Affects(u.caps.DriverID, u.caps.DriverVersion)
	if name := os.Getenv("VKHIC_PATH"); name != "" {
		if err := u.envPath.UnmarshalText([]byte(name)); err != nil {
			return nil, fmt.Errorf("VKHIC_PATH: %w", err)
		}
	}
	if err := u.checkTimeline(); err != nil {
		return nil, err
	}
	if options.Profile != nil {
		if err := options.Profile.Check(device); err != nil {
			u.profileNote = "the profile is ignored: " + err.Error()
		} else {
			u.profile = &Profile{Measurements: slices.Clone(options.Profile.Measurements)}
		}
	}
	u.memory = memory.NewPool(device, &u.caps, uint64(max(cmp.Or(options.IdleMemory, defaultIdleMemory), 0)))
	u.mappings.Count = memory.CountMappings
	u.scratch = scratch.NewPool(max(cmp.Or(options.ScratchMemory, defaultScratch), 0))
	var err error
	u.queues, err = queue.New(device, &u.caps, u.memory, ringSize)
	if err != nil {
		return nil, err
	}
	return u, nil
}

func (u *Uploader) checkTimeline() error {
	const extension = vk.KHRTimelineSemaphoreExtensionName
	switch {
	case u.timeline == 0:
	case !u.caps.Enabled.TimelineSemaphore:
		return invalid("Timeline needs the timelineSemaphore feature: " +
			"enable it and set hic.AdoptOptions.Features.TimelineSemaphore, or use SetCompleted")
	case slices.Contains(u.caps.DeviceExtensions, extension) && !u.table.Has("vkGetSemaphoreCounterValue"):
		return invalid("the device was most likely created without %s, although that is listed (see "+
			"hic.MergePlainExtensions): Timeline needs its vkGetSemaphoreCounterValueKHR, which is missing", extension)
	}
	return nil
}

// Close waits for the Uploader's own GPU work, and destroys every texture and all else that it made. The engine's GPU
// work must have finished with the textures. Close it before its device. Closing again does nothing, unless the wait
// failed and left objects in use: then it tries again.
func (u *Uploader) Close() error {
	if u == nil || u.queues == nil {
		return nil
	}
	u.closed.Store(true)
	u.scratch.Close()
	u.open.Lock()
	defer u.open.Unlock()

	u.mu.Lock()
	live := slices.Clone(u.live)
	u.mu.Unlock()
	for _, t := range live {
		t.Destroy()
	}
	if err := u.queues.Close(); err != nil {
		return err
	}
	u.freeDoomed()
	u.memory.Trim()
	return nil
}

// enter begins a call that makes objects, which must not outlive Close. On success the caller leaves.
func (u *Uploader) enter(ctx context.Context) error {
	if err := u.usable(ctx); err != nil {
		return err
	}
	u.collect() // before the lock is taken, since the engine's Allocator may panic in it
	if !u.tryEnter() {
		return ErrClosed
	}
	return nil
}

// entered does work between enter and leave.
func (u *Uploader) entered(ctx context.Context, work func() error) error {
	if err := u.enter(ctx); err != nil {
		return err
	}
	defer u.leave()
	return work()
}

func (u *Uploader) tryEnter() bool {
	if !u.open.TryRLock() {
		return false
	}
	if u.closed.Load() {
		u.leave()
		return false
	}
	return true
}

func (u *Uploader) leave() { u.open.RUnlock() }

// usable says why a call cannot begin.
func (u *Uploader) usable(ctx context.Context) error {
	switch {
	case u == nil || u.queues == nil:
		return invalid("the Uploader was not made by New")
	case ctx == nil:
		return invalid("the context is nil")
	case u.closed.Load():
		return ErrClosed
	}
	if err := u.queues.Lost(); err != nil {
		return err
	}
	return ctx.Err()
}
