package uploader

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

// cancelLatency is how long a fence wait may go without a look at its context.
const cancelLatency = 5 * time.Millisecond

// stream is all the Uploader's queue work. Every goroutine adds to the same open submissions, so whoever needs ring
// space can submit what occupies it, and no batch can block another. The lock is never held while texels are copied or
// a fence is waited for.
type stream struct {
	table         *vk.DeviceTable
	transferGrain grain // zero without a transfer lane
	finished      sharedTicket
	lost          atomic.Pointer[error]
	submits       atomic.Int64

	mu               sync.Mutex
	lanes            [laneCount]lane
	upload, readback ring
	recorder         recorder
	semaphores       []vk.Semaphore // unsignalled and unused
	spanReleased     chan struct{}  // non-nil while someone waits for a held span
	waiters          sync.WaitGroup
	closed           bool
}

func newStream(device *hic.Device, caps *hic.Capabilities, pool *memoryPool, ringSize int) (*stream, error) {
	graphics, ok := device.GraphicsQueue()
	if !ok {
		return nil, invalid("the device has no graphics queue: give hic.Adopt one")
	}
	s := &stream{
		table:    device.Table(),
		upload:   ring{pool: pool, size: ringSize},
		readback: ring{pool: pool, size: min(ringSize, maxReadbackRing), readback: true},
	}
	transfer, ok := device.TransferQueue()
	if ok && transfer.Handle != graphics.Handle {
		g := caps.QueueFamilies[transfer.Family].MinImageTransferGranularity
		if s.transferGrain = (grain{int(g.Height), int(g.Depth)}); g.Width == 0 || g.Height == 0 || g.Depth == 0 {
			s.transferGrain = wholeLevels
		}
		if transfer.Family != graphics.Family {
			s.upload.families = []uint32{graphics.Family, transfer.Family}
		}
	}
	s.lanes[graphicsLane] = lane{table: s.table, queue: graphics, serial: 1}
	s.lanes[transferLane] = lane{table: s.table, queue: transfer, serial: 1}
	s.recorder = recorder{table: s.table, upload: &s.upload, readback: &s.readback, transferFamily: transfer.Family, graphicsFamily: graphics.Family}
	return s, nil
}

func (s *stream) lostError() error {
	if err := s.lost.Load(); err != nil {
		return *err
	}
	return nil
}

// observe remembers a lost device.
func (s *stream) observe(err error) error {
	if err != nil && errors.Is(err, vk.ErrDeviceLost) {
		s.lost.CompareAndSwap(nil, new(err))
	}
	return err
}

func (s *stream) isFinished(t ticket) bool {
	return t[graphicsLane] <= s.finished[graphicsLane].Load() && t[transferLane] <= s.finished[transferLane].Load()
}

// submit makes sure that a ticket's work has gone to the queues.
func (s *stream) submit(t ticket) error {
	if s.isFinished(t) {
		return s.lostError()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.submitLocked(t)
}

func (s *stream) submitLocked(t ticket) error {
	if err := s.lostError(); err != nil {
		return err
	}
	if s.closed {
		return ErrClosed
	}
	graphics, transfer := &s.lanes[graphicsLane], &s.lanes[transferLane]
	graphicsOpen := t[graphicsLane] == graphics.serial
	// Open graphics steps may take over images that open transfer steps release.
	releases := slices.ContainsFunc(transfer.steps, func(st step) bool { return st.handover && st.texture != nil })
	if t[transferLane] == transfer.serial || graphicsOpen && releases {
		if err := s.submitLane(transferLane, releases); err != nil {
			return err
		}
	}
	if graphicsOpen {
		return s.submitLane(graphicsLane, false)
	}
	return nil
}

func (s *stream) submitLane(id laneID, signals bool) (err error) {
	if err := s.reap(id); err != nil {
		return err
	}
	var signal vk.Semaphore
	if signals {
		if last := len(s.semaphores) - 1; last >= 0 {
			signal, s.semaphores = s.semaphores[last], s.semaphores[:last]
		} else if signal, err = s.table.CreateSemaphore(vk.SemaphoreCreateInfo{}); err != nil {
			return s.observe(err)
		}
	}
	s.recorder.lane = id
	if err = s.lanes[id].submit(&s.recorder, signal); err != nil {
		if signals {
			s.semaphores = append(s.semaphores, signal)
		}
		return s.observe(err)
	}
	if signals {
		s.lanes[graphicsLane].waits = append(s.lanes[graphicsLane].waits, signal)
	}
	s.submits.Add(1)
	return nil
}

// reap retires the submissions of a lane that have finished.
func (s *stream) reap(id laneID) error {
	for l := &s.lanes[id]; len(l.inFlight) > 0; {
		status, err := s.table.GetFenceStatus(l.inFlight[0].fence)
		if err != nil || status != vk.Success {
			return s.observe(err)
		}
		s.retire(id, l.inFlight[0].serial)
	}
	return nil
}

func (s *stream) retire(id laneID, serial uint64) {
	s.semaphores = append(s.semaphores, s.lanes[id].retire(serial)...)
	raise(&s.finished[id], serial)
}

// poll reports whether a ticket's work has finished. It never blocks: whoever holds the lock may be waiting for the
// engine's queue lock, which our caller may hold.
func (s *stream) poll(t ticket) (bool, error) {
	if err := s.lostError(); err != nil || s.isFinished(t) {
		return err == nil, err
	}
	if !s.mu.TryLock() {
		return false, nil
	}
	defer s.mu.Unlock()
	if s.closed {
		return false, ErrClosed
	}
	for id := range laneCount {
		if err := s.reap(id); err != nil {
			return false, err
		}
	}
	return s.isFinished(t), nil
}

// wait submits a ticket's work if need be, and waits for it.
func (s *stream) wait(ctx context.Context, t ticket) error {
	if s.isFinished(t) {
		return s.lostError()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.waitLocked(ctx, t)
}

func (s *stream) waitLocked(ctx context.Context, t ticket) error {
	timeout := ^uint64(0)
	if ctx.Done() != nil {
		timeout = uint64(cancelLatency)
	}
	for id := range laneCount {
		for l := &s.lanes[id]; s.finished[id].Load() < t[id]; {
			if err := s.submitLocked(t); err != nil {
				return err
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			if s.finished[id].Load() >= t[id] {
				break
			}
			sub := l.inFlight[t[id]-l.inFlight[0].serial]
			sub.waiters++
			s.waiters.Add(1)
			s.mu.Unlock()
			status, err := s.table.WaitForFences([]vk.Fence{sub.fence}, true, timeout)
			s.waiters.Done()
			s.mu.Lock()
			sub.waiters--
			if err != nil {
				return s.observe(err)
			}
			if status == vk.Success {
				s.retire(id, t[id])
			}
		}
	}
	return nil
}

// reserve holds a span of a ring, waiting until there is room.
func (s *stream) reserve(ctx context.Context, r *ring, size, alignment int) (span, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.table.Has("vkDestroyDevice") {
		return span{}, invalid("the device was closed before its Uploader")
	}
	if err := r.open(); err != nil {
		return span{}, s.observe(err)
	}
	for {
		if err := ctx.Err(); err != nil {
			return span{}, err
		}
		r.reclaim(s.isFinished)
		if taken, ok := r.take(size, alignment); ok {
			return taken, nil
		}
		if !r.oldest().held {
			if err := s.waitLocked(ctx, r.oldest().ticket); err != nil {
				return span{}, err
			}
			continue
		}
		if s.spanReleased == nil {
			s.spanReleased = make(chan struct{})
		}
		released := s.spanReleased
		s.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
}

// release lets go of a span, which stays in use until the ticket's work has finished.
func (s *stream) release(r *ring, held span, until ticket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := r.find(held)
	taken.held, taken.ticket = false, until
	if s.spanReleased != nil {
		close(s.spanReleased)
		s.spanReleased = nil
	}
}

// close drops what was never submitted, waits for the rest, and destroys everything. No texture is in use by then.
func (s *stream) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.waiters.Wait()
	for id := range laneCount {
		l := &s.lanes[id]
		if err := l.drain(); err != nil {
			return err
		}
		s.retire(id, l.serial-1)
	}
	for id := range laneCount {
		l := &s.lanes[id]
		for _, sub := range l.spare {
			l.destroy(sub)
		}
		s.semaphores = append(s.semaphores, l.waits...)
		l.spare, l.waits, l.steps = nil, nil, nil
	}
	for _, semaphore := range s.semaphores {
		s.table.DestroySemaphore(semaphore)
	}
	s.semaphores = nil
	s.upload.close()
	s.readback.close()
	return nil
}
