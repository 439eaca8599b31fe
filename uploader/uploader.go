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
	//	Uploader.open      shared, without waiting, to plan, to make a texture and to collect; Close takes it alone
	//	bandWriter.mu      one write of some bands, so that the workers of one call take turns
	//	Texture.mu         one write, read or destruction of that texture
	//	queue's token      one submit
	//	the engine's lock  of a queue, for one driver call; under it the engine may call Ready, Done and getters
	//	Texture.handOutMu  a later write or read that may be a host copy, until the texture is handed out
	//	hic's own          within one call of that package
	//
	// A copy between two textures takes both their mu and then both their handOutMu, each in the order of their image
	// handles. Nothing submits under handOutMu.
	//
	// A call that holds Texture.mu throughout takes its bandWriter's mu after that. No other call can reach that
	// bandWriter, so the two orders never meet.
	//
	// The rest come last, and no lock is taken under any of them: Uploader.mu, queue's mu, the mu of memory's Pool and
	// MappingGauge, memory's bindLocks, scratch's mu, packedBands.mu and checksum.Sum's mu.
	//
	// The engine's Allocator may be called under open and Texture.mu, and under no other.
	//
	// open guards no field. It keeps Close from freeing what a call is still making. To have "entered" is to share it.
	// Close waits for the calls that do not enter through each Texture.mu, and through queue's token.
	open sync.RWMutex

	// mu guards the fields below, each Texture's index, and the awaited of those in doomed and sources. It is held only
	// around bookkeeping.
	mu            sync.Mutex
	plans         map[request]*plan
	live          []*Texture
	doomed        [waits]doomedHeap // destroyed, but still in use
	sources       []*Texture        // destroyed, but still to be copied from
	sourcesSeenAt uint64            // the lowest of queue's CopyProgress at which any of them was found to be wanted
	doomedCount   atomic.Int64      // of doomed and sources; it may be read without mu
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
	helpers := cmp.Or(options.Workers, workers.Default()) - 1 // the caller is a worker too
	u := &Uploader{
		device:        device,
		table:         device.Table(),
		caps:          device.Capabilities(),
		path:          options.Path,
		allocator:     options.Allocator,
		timeline:      options.Timeline,
		disableTiming: options.DisableTiming,
		now:           clock.Now,
		helpers:       make(chan struct{}, helpers),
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
	// For both limits, zero means the default and a negative value none.
	idleMemory := max(cmp.Or(options.IdleMemory, defaultIdleMemory), 0)
	scratchMemory := max(cmp.Or(options.ScratchMemory, defaultScratch), 0)
	u.memory = memory.NewPool(device, &u.caps, uint64(idleMemory))
	u.mappings.Count = memory.CountMappings
	u.scratch = scratch.NewPool(scratchMemory)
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
		const complaint = "the device was most likely created without %s, although that is listed " +
			"(see hic.MergePlainExtensions): Timeline needs its vkGetSemaphoreCounterValueKHR, which is missing"
		return invalid(complaint, extension)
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
	// No call enters from here on, and the lock waits for those that have.
	u.closed.Store(true)
	u.scratch.Close()
	u.open.Lock()
	defer u.open.Unlock()

	// The list is copied, since Destroy takes each texture out of it.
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

// enter begins a call that makes objects, which must not outlive Close. On success the caller shares open, and
// must leave.
func (u *Uploader) enter(ctx context.Context) error {
	if err := u.usable(ctx); err != nil {
		return err
	}
	// This comes first, since the engine's Allocator may panic in it. Our caller has not yet deferred leave, so a share
	// of open that was taken by then would never be given back.
	u.collect()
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

// tryEnter shares open, unless the Uploader is closed. It never waits, since only Close takes open alone. On success
// the caller must leave.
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

// leave lets go of open, which the caller shares.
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
