// Package queue does all of the Uploader's queue work: it fills the staging rings, records and submits commands, and
// knows what has finished.
//
// Every goroutine adds steps to the same open submissions, so whoever needs ring space can submit what occupies it, and
// no batch can block another. Steps become commands only when they are submitted, so they share barriers, and a failed
// submit loses nothing.
package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/shared/labels"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

// cancelLatency is how long a fence wait may go without a look at its context.
const cancelLatency = 5 * time.Millisecond

// ErrClosed reports a call after [Scheduler.Close].
var ErrClosed = fmt.Errorf("%w: the Uploader is closed or the texture is destroyed", vk.ErrInvalidArgument)

// role tells the two queues apart.
type role int

const (
	graphics role = iota
	transfer
	roles
)

// Queues is how many queues work can be on.
const Queues = int(roles)

// serials name a submission on each queue by its number. A queue's fences signal in order, so one number stands for all
// before it. Zero is no work.
type serials [roles]uint64

// Work names some submissions, of which the last may still be open. It needs no lock.
type Work [roles]atomic.Uint64

func (w *Work) load() serials { return serials{w[graphics].Load(), w[transfer].Load()} }

func (w *Work) covers(s serials) bool {
	return s[graphics] <= w[graphics].Load() && s[transfer] <= w[transfer].Load()
}

// On returns the number of its last submission on the nth queue.
func (w *Work) On(n int) uint64 { return w[n].Load() }

// Include adds other work.
func (w *Work) Include(other *Work) {
	for r := range roles {
		Raise(&w[r], other[r].Load())
	}
}

// Raise makes a value at least so much.
func Raise(value *atomic.Uint64, to uint64) {
	for old := value.Load(); old < to && !value.CompareAndSwap(old, to); {
		old = value.Load()
	}
}

// Scheduler is the Uploader's use of a device's queues.
type Scheduler struct {
	finished, submitted Work
	lost                atomic.Pointer[error]
	submits, ringBytes  atomic.Int64

	table               *vk.DeviceTable
	labels              labels.Labeller
	pool                *memory.Pool
	offsetAlignment     int
	transferGranularity box.Granularity // zero without a transfer queue
	families            []uint32        // those that use the upload ring, if there are two

	// submitting holds a token while someone records, and submits under the engine's lock. Only those who need a submit
	// wait for it. It guards the recorder and the semaphores that the next graphics submit waits for.
	submitting chan struct{}
	recorder   recorder
	handovers  []vk.Semaphore
	unheard    atomic.Pointer[any] // a panic of the engine's lock that came after its caller had left

	mu               sync.Mutex // never held across a wait, an allocation, a copy of texels or the engine's lock
	queues           [roles]queue
	sealed           []*submission // closed to new steps but not yet submitted, oldest first
	upload, readback staging
	semaphores       []vk.Semaphore // unsignalled and unused
	changed          chan struct{}  // non-nil while someone waits for a ring to open, or for a span to be let go
	waiters          sync.WaitGroup // goroutines that wait for a fence
	closed           bool
}

// New creates no Vulkan object until one is needed.
func New(device *hic.Device, caps *hic.Capabilities, pool *memory.Pool, ringSize int) (*Scheduler, error) {
	main, ok := device.GraphicsQueue()
	if !ok {
		return nil, fmt.Errorf("%w: the device has no graphics queue: set hic.AdoptOptions.GraphicsQueue",
			vk.ErrInvalidArgument)
	}
	s := &Scheduler{
		table: device.Table(), labels: labels.For(device.Table()), pool: pool, submitting: make(chan struct{}, 1),
		upload: staging{size: ringSize}, readback: staging{size: min(ringSize, maxReadbackRing), readback: true},
		// Transfer queues and depth formats need multiples of 4.
		offsetAlignment: leastCommonMultiple(4, int(min(max(caps.Limits.OptimalBufferCopyOffsetAlignment, 1), 256))),
	}
	second, ok := device.TransferQueue()
	if ok && second.Handle != main.Handle {
		g := caps.QueueFamilies[second.Family].MinImageTransferGranularity
		s.transferGranularity = (box.Granularity{Rows: int(g.Height), Slices: int(g.Depth)})
		if g.Width == 0 || g.Height == 0 || g.Depth == 0 {
			s.transferGranularity = box.WholeLevels
		}
		if second.Family != main.Family {
			s.families = []uint32{main.Family, second.Family}
		}
	}
	s.queues[graphics] = queue{Queue: main, open: &submission{role: graphics, serial: 1}}
	s.queues[transfer] = queue{Queue: second, open: &submission{role: transfer, serial: 1}}
	s.recorder = recorder{table: s.table, transferFamily: second.Family, graphicsFamily: main.Family}
	return s, nil
}

// Lost returns the error that said that the device was lost, if any has.
func (s *Scheduler) Lost() error {
	if err := s.lost.Load(); err != nil {
		return *err
	}
	return nil
}

// Observe returns an error, and remembers it if it is a lost device.
func (s *Scheduler) Observe(err error) error {
	if err != nil && errors.Is(err, vk.ErrDeviceLost) {
		s.lost.CompareAndSwap(nil, new(err))
	}
	return err
}

// Stats counts the submits so far, and the bytes of the rings.
func (s *Scheduler) Stats() (submits, ringBytes int64) { return s.submits.Load(), s.ringBytes.Load() }

// Finished reports work that is already known to have finished.
func (s *Scheduler) Finished(w *Work) bool { return s.finished.covers(w.load()) }

// FinishedOn returns the number of the last submission on the nth queue that is known to have finished.
func (s *Scheduler) FinishedOn(n int) uint64 { return s.finished.On(n) }

// Poll asks the driver whether work has finished. It neither waits nor submits.
func (s *Scheduler) Poll(w *Work) (bool, error) {
	if err := s.Lost(); err != nil || s.Finished(w) {
		return err == nil, err
	}
	err := s.Reap()
	return err == nil && s.Finished(w), err
}

// Reap asks the driver what has finished.
func (s *Scheduler) Reap() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reap()
}

func (s *Scheduler) reap() error {
	if s.closed {
		return ErrClosed
	}
	for r := range roles {
		for q := &s.queues[r]; len(q.inFlight) > 0; s.retire(r, q.inFlight[0].serial) {
			if status, err := s.table.GetFenceStatus(q.inFlight[0].fence); err != nil {
				return s.Observe(err)
			} else if status != vk.Success {
				break
			}
		}
	}
	return nil
}

// Wait submits work if need be, and waits for it.
func (s *Scheduler) Wait(ctx context.Context, w *Work) error { return s.wait(ctx, w.load()) }

func (s *Scheduler) wait(ctx context.Context, wanted serials) error {
	if err := s.submit(ctx, wanted); err != nil {
		return err
	}
	timeout := ^uint64(0)
	if ctx.Done() != nil {
		timeout = uint64(cancelLatency)
	}
	for r := range roles {
		for s.finished[r].Load() < wanted[r] {
			if err := cmp.Or(s.Lost(), ctx.Err()); err != nil {
				return err
			}
			if err := s.waitForFence(r, wanted[r], timeout); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Scheduler) waitForFence(r role, serial, timeout uint64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished[r].Load() >= serial {
		return nil
	} else if s.closed {
		return ErrClosed
	}
	inFlight := s.queues[r].inFlight
	sub := inFlight[serial-inFlight[0].serial]
	sub.waiters++
	s.waiters.Add(1)
	defer s.waiters.Done()
	s.mu.Unlock()
	status, err := s.table.WaitForFences([]vk.Fence{sub.fence}, true, timeout)
	s.mu.Lock()
	sub.waiters--
	if err == nil && status == vk.Success {
		s.retire(r, serial)
	}
	return s.Observe(err)
}

// Close drops what was never submitted, waits for the rest, and destroys everything. No image may be in use. After an
// error it may be called again.
func (s *Scheduler) Close() error {
	s.submitting <- struct{}{}
	defer s.returnToken()
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.waiters.Wait() // from here on, nobody else touches what mu guards
	for r := range roles {
		if err := s.drain(&s.queues[r]); err != nil {
			return err
		}
		s.retire(r, s.submitted[r].Load())
	}
	for r := range roles {
		q := &s.queues[r]
		for _, sub := range slices.Concat(q.spare, s.sealed, []*submission{q.open}) {
			s.destroy(sub)
		}
	}
	for _, semaphore := range append(s.semaphores, s.handovers...) {
		s.table.DestroySemaphore(semaphore)
	}
	s.semaphores, s.handovers = nil, nil
	for _, st := range []*staging{&s.upload, &s.readback} {
		if st.buffer != nil {
			st.buffer.Destroy()
			st.buffer = nil
		}
	}
	s.ringBytes.Store(0)
	return nil
}

// drain waits for all that is in flight. Work on a lost device counts as finished.
func (s *Scheduler) drain(q *queue) error {
	if len(q.inFlight) == 0 {
		return nil
	}
	var fences []vk.Fence
	for _, sub := range q.inFlight {
		fences = append(fences, sub.fence)
	}
	if status, _ := s.table.WaitForFences(fences, true, ^uint64(0)); status == vk.Success ||
		status == vk.ErrorDeviceLost {
		return nil
	}
	var err error
	q.underLock(func() { err = s.table.QueueWaitIdle(q.Handle) })
	if errors.Is(err, vk.ErrDeviceLost) {
		return nil
	}
	return err
}
