// Package queue does all of the Uploader's queue work: it fills the staging rings, records and submits commands, and
// knows what has finished.
//
// Every goroutine adds steps to the same open submissions, so whoever needs ring space can submit what occupies it, and
// no batch can block another. Steps become commands only when they are submitted, so they share barriers, and a failed
// submit loses nothing.
//
// There are three locks, which are taken in this order: the Scheduler's token, which is the right to submit; the
// engine's lock of a queue; and the Scheduler's mu. Exported methods take what they need, and only those that never
// submit may be called under the engine's lock.
//
// Each lock is released by the function that takes it, but for the token that submitNext passes to sendAside.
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

const (
	cancelLatency = 5 * time.Millisecond // how long a fence wait may go without a look at its context
	noTimeout     = ^uint64(0)

	// Transfer queues and depth formats need buffer offsets that are multiples of 4. What the device prefers is
	// followed too, up to a limit.
	neededAlignment, maxPreferredAlignment = 4, 256
)

// ErrClosed reports a call after [Scheduler.Close].
var ErrClosed = fmt.Errorf("%w: the Uploader is closed or the texture is destroyed", vk.ErrInvalidArgument)

// Scheduler is the Uploader's use of a device's queues.
type Scheduler struct {
	// These need no lock.
	finished, submitted Work
	lost                atomic.Pointer[error]
	submits, ringBytes  atomic.Int64
	droppedCopies       atomic.Uint64       // images withdrawn before a copy into them was submitted
	unheard             atomic.Pointer[any] // a panic of the engine's lock that came after its caller had left

	// These are set by New, and never change.
	table               *vk.DeviceTable
	labels              labels.Labeller
	pool                *memory.Pool
	offsetAlignment     int
	transferGranularity box.Granularity // zero without a transfer queue
	families            []uint32        // those that use the upload ring, if there are two

	// submitting holds the token while someone records, and submits under the engine's lock. Only those who need a
	// submit wait for it. It guards the two fields below, and the submission that is being sent.
	submitting chan struct{}
	recorder   recorder
	handovers  []vk.Semaphore // that the next graphics submit waits for

	// mu guards the fields below, the submissions and spans in them, and the unexported fields of each Image and Batch.
	// It is never held across a wait, an allocation of device memory, a copy of texels or the engine's lock.
	mu               sync.Mutex
	queues           [roles]queue
	sealed           []*submission // closed to new steps but not yet submitted, oldest first
	upload, readback staging
	semaphores       []vk.Semaphore // unsignalled and unused
	changed          chan struct{}  // non-nil while someone waits for a ring to open, or for a span to be let go
	waiters          sync.WaitGroup // goroutines that wait for a fence; none is added once closed is set
	closed           bool
}

// New creates no Vulkan object until one is needed.
func New(device *hic.Device, caps *hic.Capabilities, pool *memory.Pool, ringSize int) (*Scheduler, error) {
	main, ok := device.GraphicsQueue()
	if !ok {
		const complaint = "%w: the device has no graphics queue: set hic.AdoptOptions.GraphicsQueue"
		return nil, fmt.Errorf(complaint, vk.ErrInvalidArgument)
	}
	preferred := max(caps.Limits.OptimalBufferCopyOffsetAlignment, 1)
	preferred = min(preferred, maxPreferredAlignment)
	s := &Scheduler{
		table:           device.Table(),
		labels:          labels.For(device.Table()),
		pool:            pool,
		offsetAlignment: leastCommonMultiple(neededAlignment, int(preferred)),
		submitting:      make(chan struct{}, 1),
		upload:          staging{size: ringSize},
		readback:        staging{size: min(ringSize, maxReadbackRing), readback: true},
	}
	second, ok := device.TransferQueue()
	if ok && second.Handle != main.Handle {
		s.transferGranularity = granularityOf(caps.QueueFamilies[second.Family].MinImageTransferGranularity)
		if second.Family != main.Family {
			s.families = []uint32{main.Family, second.Family}
		}
	}
	// Serials start at 1, since 0 stands for no work.
	s.queues[graphics] = queue{Queue: main, open: &submission{role: graphics, serial: 1}}
	s.queues[transfer] = queue{Queue: second, open: &submission{role: transfer, serial: 1}}
	s.recorder = recorder{table: s.table, transferFamily: second.Family, graphicsFamily: main.Family}
	return s, nil
}

// granularityOf reads a family's minImageTransferGranularity, in which zeros allow only whole mip levels.
func granularityOf(g vk.Extent3D) box.Granularity {
	if g.Width == 0 || g.Height == 0 || g.Depth == 0 {
		return box.WholeLevels
	}
	return box.Granularity{Rows: int(g.Height), Slices: int(g.Depth)}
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
	if err := s.Lost(); err != nil {
		return false, err
	}
	if s.Finished(w) {
		return true, nil
	}
	if err := s.Reap(); err != nil {
		return false, err
	}
	return s.Finished(w), nil
}

// Reap asks the driver what has finished.
func (s *Scheduler) Reap() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reap()
}

// reap retires the submissions whose fences have signalled. The caller holds mu.
func (s *Scheduler) reap() error {
	if s.closed {
		return ErrClosed
	}
	for r := range roles {
		q := &s.queues[r]
		for len(q.inFlight) > 0 {
			oldest := q.inFlight[0]
			status, err := s.table.GetFenceStatus(oldest.fence)
			if err != nil {
				return s.Observe(err)
			}
			if status != vk.Success {
				break // fences signal in order, so no later one has
			}
			s.retire(r, oldest.serial)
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
	// A wait in the driver cannot be cancelled, so it is cut into short ones if the context can end.
	timeout := noTimeout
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

// waitForFence waits once for a submission that has been sent. It holds no lock meanwhile.
func (s *Scheduler) waitForFence(r role, serial, timeout uint64) error {
	sub, err := s.addWaiter(r, serial)
	if sub == nil {
		return err
	}
	defer s.waiters.Done()
	status, err := s.table.WaitForFences([]vk.Fence{sub.fence}, true, timeout)
	signalled := err == nil && status == vk.Success
	s.removeWaiter(sub, signalled)
	return s.Observe(err)
}

// addWaiter returns a submission that is in flight, or nil if it has finished. Until removeWaiter it is neither reused
// nor destroyed, and Close waits until the caller has called waiters.Done.
func (s *Scheduler) addWaiter(r role, serial uint64) (*submission, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished[r].Load() >= serial {
		return nil, nil
	}
	if s.closed {
		return nil, ErrClosed
	}
	inFlight := s.queues[r].inFlight
	sub := inFlight[serial-inFlight[0].serial] // their serials have no gaps
	sub.waiters++
	s.waiters.Add(1)
	return sub, nil
}

func (s *Scheduler) removeWaiter(sub *submission, signalled bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sub.waiters--
	if signalled {
		s.retire(sub.role, sub.serial)
	}
}

// Close drops what was never submitted, waits for the rest, and destroys everything. No image may be in use. After an
// error it may be called again.
func (s *Scheduler) Close() error {
	s.submitting <- struct{}{} // takes the token, however long that needs
	defer s.returnToken()
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.waiters.Wait()

	// From here on nobody else touches what mu guards, so Close counts as holding it.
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

// drain waits for all that is in flight. Work on a lost device counts as finished. Only Close calls it.
func (s *Scheduler) drain(q *queue) error {
	if len(q.inFlight) == 0 {
		return nil
	}
	var fences []vk.Fence
	for _, sub := range q.inFlight {
		fences = append(fences, sub.fence)
	}
	status, _ := s.table.WaitForFences(fences, true, noTimeout)
	if status == vk.Success || status == vk.ErrorDeviceLost {
		return nil
	}
	// The wait has failed. The other way to wait also covers the engine's work, and needs its lock.
	var err error
	q.underLock(func() { err = s.table.QueueWaitIdle(q.Handle) })
	if errors.Is(err, vk.ErrDeviceLost) {
		return nil
	}
	return err
}
