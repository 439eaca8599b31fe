package uploader

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

type laneID int

const (
	graphicsLane laneID = iota
	transferLane
	laneCount

	maxSpareSubmissions = 16
)

// ticket names a submission on each lane by its serial number. A queue's fences signal in order, so one number stands
// for all before it. Zero is no work.
type ticket [laneCount]uint64

// sharedTicket is a ticket that goroutines read without a lock.
type sharedTicket [laneCount]atomic.Uint64

func (s *sharedTicket) load() ticket { return ticket{s[graphicsLane].Load(), s[transferLane].Load()} }

func (s *sharedTicket) include(t ticket) {
	for id, serial := range t {
		raise(&s[id], serial)
	}
}

func raise(value *atomic.Uint64, to uint64) {
	for old := value.Load(); old < to && !value.CompareAndSwap(old, to); {
		old = value.Load()
	}
}

// submission is the reusable means of one vkQueueSubmit.
type submission struct {
	pool     vk.CommandPool
	commands vk.CommandBuffer
	fence    vk.Fence
	serial   uint64
	waited   []vk.Semaphore
	waiters  int // goroutines inside vkWaitForFences, under whom the fence must not be reset
}

// lane is our use of one queue. The stream's lock guards it.
type lane struct {
	table *vk.DeviceTable
	queue hic.Queue

	// The open submission is only a list until it is submitted, so a failed submit loses nothing.
	serial uint64
	steps  []step
	waits  []vk.Semaphore

	inFlight []*submission // oldest first
	spare    []*submission
}

func (l *lane) acquire() (sub *submission, err error) {
	if i := slices.IndexFunc(l.spare, func(s *submission) bool { return s.waiters == 0 }); i >= 0 {
		sub = l.spare[i]
		l.spare = slices.Delete(l.spare, i, i+1)
		if err = l.table.ResetFences([]vk.Fence{sub.fence}); err == nil {
			err = l.table.ResetCommandPool(sub.pool, 0)
		}
	} else {
		sub = new(submission)
		err = l.create(sub)
	}
	if err != nil {
		l.destroy(sub)
		return nil, err
	}
	return sub, nil
}

func (l *lane) create(sub *submission) (err error) {
	sub.pool, err = l.table.CreateCommandPool(vk.CommandPoolCreateInfo{Flags: vk.CommandPoolCreateTransientBit, QueueFamilyIndex: l.queue.Family})
	if err != nil {
		return err
	}
	buffers, err := l.table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{CommandPool: sub.pool, CommandBufferCount: 1})
	if err != nil {
		return err
	}
	sub.commands = buffers[0]
	sub.fence, err = l.table.CreateFence(vk.FenceCreateInfo{})
	return err
}

func (l *lane) destroy(sub *submission) {
	l.table.DestroyFence(sub.fence)
	l.table.DestroyCommandPool(sub.pool)
}

// submit records and submits the open steps. signal may be null.
func (l *lane) submit(r *recorder, signal vk.Semaphore) error {
	sub, err := l.acquire()
	if err != nil {
		return err
	}
	if err = r.record(sub.commands, l.steps); err == nil {
		info := vk.SubmitInfo{CommandBuffers: []vk.CommandBuffer{sub.commands}, WaitSemaphores: l.waits}
		for range l.waits {
			// An ownership transfer belongs to no stage, so only this mask waits for one.
			info.WaitDstStageMask = append(info.WaitDstStageMask, vk.PipelineStageAllCommandsBit)
		}
		if signal != 0 {
			info.SignalSemaphores = []vk.Semaphore{signal}
		}
		l.queue.Lock.Lock()
		err = l.table.QueueSubmit(l.queue.Handle, []vk.SubmitInfo{info}, sub.fence)
		l.queue.Lock.Unlock()
	}
	if err != nil {
		l.destroy(sub)
		return err
	}
	sub.serial, sub.waited, l.waits = l.serial, l.waits, nil
	l.inFlight = append(l.inFlight, sub)
	l.serial++
	for i := range l.steps {
		l.steps[i].texture = nil
	}
	l.steps = l.steps[:0]
	return nil
}

// retire recycles the submissions up to serial, and returns the semaphores that they have consumed.
func (l *lane) retire(serial uint64) (semaphores []vk.Semaphore) {
	count := 0
	for _, sub := range l.inFlight {
		if sub.serial > serial {
			break
		}
		count++
		semaphores, sub.waited = append(semaphores, sub.waited...), nil
		if len(l.spare) >= maxSpareSubmissions && sub.waiters == 0 {
			l.destroy(sub)
		} else {
			l.spare = append(l.spare, sub)
		}
	}
	l.inFlight = slices.Delete(l.inFlight, 0, count)
	return semaphores
}

// drain waits for all that is in flight, for closing. Work on a lost device counts as finished.
func (l *lane) drain() error {
	if len(l.inFlight) == 0 {
		return nil
	}
	var fences []vk.Fence
	for _, sub := range l.inFlight {
		fences = append(fences, sub.fence)
	}
	if status, _ := l.table.WaitForFences(fences, true, ^uint64(0)); status == vk.Success || status == vk.ErrorDeviceLost {
		return nil
	}
	l.queue.Lock.Lock()
	defer l.queue.Lock.Unlock()
	if err := l.table.QueueWaitIdle(l.queue.Handle); !errors.Is(err, vk.ErrDeviceLost) {
		return err
	}
	return nil
}
