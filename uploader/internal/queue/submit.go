package queue

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/vk"
)

const maxSpareSubmissions = 16

// queue is our use of one VkQueue. The Scheduler's mu guards all but the hic.Queue, which never changes.
type queue struct {
	hic.Queue
	open            *submission
	inFlight, spare []*submission // oldest first
}

// submission is one vkQueueSubmit, and the means for it, which are reused. It is open, sealed, in flight and spare in
// turn. The Scheduler's mu guards it, except from next to conclude, when it belongs to whoever holds the token.
type submission struct {
	role   role
	serial uint64
	steps  []step

	pool     vk.CommandPool
	commands vk.CommandBuffer
	fence    vk.Fence
	signal   vk.Semaphore   // if it hands images over
	waited   []vk.Semaphore // if it takes them
	waiters  int            // goroutines inside vkWaitForFences, under whom the fence must not be reset
}

// handsOver reports a transfer submission that releases an image to the graphics queue.
func (sub *submission) handsOver() bool {
	return sub.role == transfer && slices.ContainsFunc(sub.steps, func(st step) bool { return st.handover })
}

// Submit makes sure that work has gone to the queues. If the context ends first, it may still go.
func (s *Scheduler) Submit(ctx context.Context, w *Work) error { return s.submit(ctx, w.load()) }

// submit sends submissions in their order until the wanted ones have gone. The caller holds neither the token nor mu.
func (s *Scheduler) submit(ctx context.Context, wanted serials) error {
	for !s.submitted.covers(wanted) {
		if err := s.submitNext(ctx, wanted); err != nil {
			return err
		}
	}
	return s.Lost()
}

// attempt is one try at a submit, which is concluded however it ends.
type attempt struct {
	sub *submission // nil if there was nothing to send
	err error
}

var errInterrupted = errors.New("the submit was interrupted by a panic")

// submitNext makes one attempt, with the token. If the engine's lock is busy and the context can end, the attempt and
// the token both pass to the goroutine of sendAside. That is the only way for the token to outlast this function.
func (s *Scheduler) submitNext(ctx context.Context, wanted serials) error {
	if err := s.takeToken(ctx); err != nil {
		return err
	}
	a := attempt{err: errInterrupted} // which stands unless the attempt gets as far as an outcome
	passedOn := false
	defer func() {
		if !passedOn {
			defer s.returnToken()
			s.conclude(&a)
		}
	}()
	if cause := s.unheard.Swap(nil); cause != nil {
		panic(*cause)
	}
	sub, err := s.next(wanted)
	if sub == nil {
		return s.Observe(err)
	}
	a.sub = sub
	if err := s.record(sub); err != nil {
		a.err = err
		return s.Observe(err)
	}
	mayWait := ctx.Done() == nil
	sent := s.trySend(&a, mayWait)
	if !sent {
		passedOn = true
		return s.sendAside(ctx, sub)
	}
	return s.Observe(a.err)
}

// returnToken is for whoever holds the token: submitNext, the goroutine of sendAside, or Close.
func (s *Scheduler) returnToken() { <-s.submitting }

// takeToken heeds the context only if it has to wait, so that a cancelled call does not strand its work needlessly.
// On success the caller holds the token.
func (s *Scheduler) takeToken(ctx context.Context) error {
	select {
	case s.submitting <- struct{}{}:
		return nil
	default:
	}
	select {
	case s.submitting <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// next returns the submission that is to go first, or nil if the wanted ones have gone. The caller holds the
// token, and must conclude the submission.
func (s *Scheduler) next(wanted serials) (*submission, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.Lost(); err != nil || s.submitted.covers(wanted) {
		return nil, err
	}
	if err := s.reap(); err != nil {
		return nil, err
	}
	openGraphics := s.queues[graphics].open
	openTransfer := s.queues[transfer].open
	sealGraphics := wanted[graphics] == openGraphics.serial
	sealTransfer := wanted[transfer] == openTransfer.serial
	// Open graphics steps may take over images that open transfer steps release, so those have to go first.
	if sealTransfer || sealGraphics && openTransfer.handsOver() {
		s.seal(transfer)
	}
	if sealGraphics {
		s.seal(graphics)
	}
	sub := s.sealed[0]
	s.recorder.gather(sub)
	// A spare semaphore needs mu, so it is taken here. If there is none, record creates one.
	if last := len(s.semaphores) - 1; last >= 0 && sub.handsOver() {
		sub.signal = s.semaphores[last]
		s.semaphores = s.semaphores[:last]
	}
	return sub, nil
}

// seal puts a queue's open submission in line, and opens the next. The caller holds mu.
func (s *Scheduler) seal(r role) {
	q := &s.queues[r]
	serial := q.open.serial
	s.sealed = append(s.sealed, q.open)
	hasNoWaiter := func(sub *submission) bool { return sub.waiters == 0 }
	if i := slices.IndexFunc(q.spare, hasNoWaiter); i >= 0 {
		q.open = q.spare[i]
		q.spare = slices.Delete(q.spare, i, i+1)
	} else {
		q.open = &submission{role: r}
	}
	q.open.serial = serial + 1
}

// record fills a submission's command buffer with the steps that were gathered. The caller holds the token.
func (s *Scheduler) record(sub *submission) error {
	if err := s.resetOrCreate(sub); err != nil {
		return err
	}
	if sub.signal == 0 && sub.handsOver() {
		var err error
		sub.signal, err = s.table.CreateSemaphore(vk.SemaphoreCreateInfo{})
		s.labels.Set(vk.ObjectTypeSemaphore, uint64(sub.signal), "vkhic ownership transfer")
		if err != nil {
			return err
		}
	}
	return s.recorder.record(sub)
}

// resetOrCreate gives a submission an unsignalled fence and an empty command buffer. The caller holds the token.
func (s *Scheduler) resetOrCreate(sub *submission) error {
	if sub.fence == 0 {
		return s.create(sub)
	}
	if err := s.table.ResetFences([]vk.Fence{sub.fence}); err != nil {
		return err
	}
	return s.table.ResetCommandPool(sub.pool, 0)
}

// create makes a submission's Vulkan objects. The caller holds the token. After an error conclude destroys them.
func (s *Scheduler) create(sub *submission) (err error) {
	sub.pool, err = s.table.CreateCommandPool(vk.CommandPoolCreateInfo{
		Flags:            vk.CommandPoolCreateTransientBit,
		QueueFamilyIndex: s.queues[sub.role].Family,
	})
	if err != nil {
		return err
	}
	buffers, err := s.table.AllocateCommandBuffers(vk.CommandBufferAllocateInfo{
		CommandPool:        sub.pool,
		CommandBufferCount: 1,
	})
	if err != nil {
		return err
	}
	sub.commands = buffers[0]
	sub.fence, err = s.table.CreateFence(vk.FenceCreateInfo{})
	const name = "vkhic submission"
	s.labels.Set(vk.ObjectTypeCommandPool, uint64(sub.pool), name)
	s.labels.Set(vk.ObjectTypeCommandBuffer, uint64(sub.commands), name)
	s.labels.Set(vk.ObjectTypeFence, uint64(sub.fence), name)
	return err
}

// destroy frees a submission's Vulkan objects, and leaves its steps. The caller holds mu.
func (s *Scheduler) destroy(sub *submission) {
	if sub.pool != 0 {
		s.table.DestroyFence(sub.fence)
		s.table.DestroyCommandPool(sub.pool)
		sub.fence = 0
		sub.pool = 0
	}
}

// underLock calls a function with the engine's lock held. That may be a C mutex, which belongs to a thread.
func (q *queue) underLock(use func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	q.Lock.Lock()
	defer q.Lock.Unlock()
	use()
}

// trySend sends under the engine's lock, unless it would have to wait for that and may not. The caller holds
// the token.
func (s *Scheduler) trySend(a *attempt, mayWait bool) bool {
	q := &s.queues[a.sub.role]
	send := func() { a.err = s.send(a.sub) } // which counts even if Unlock then panics
	// A sync.Locker cannot be tried, so any lock but a plain mutex counts as busy.
	mutex, isPlain := q.Lock.(*sync.Mutex)
	switch {
	case isPlain && mutex.TryLock():
		defer mutex.Unlock()
		send()
	case mayWait:
		q.underLock(send)
	default:
		return false
	}
	return true
}

// sendAside has another goroutine wait for the engine's lock, since that wait cannot be cancelled. The caller holds the
// token, and gives it up: the goroutine returns it when it has finished, which may be after this call. A panic there
// reaches the caller, or if that has left, the next to submit.
func (s *Scheduler) sendAside(ctx context.Context, sub *submission) error {
	type outcome struct {
		err      error
		panicked any
	}
	done := make(chan outcome)
	go func() {
		defer s.returnToken() // last, so that the next to submit finds the panic
		a := attempt{sub: sub, err: errInterrupted}
		defer func() {
			cause := recover()
			s.conclude(&a)
			select {
			case done <- outcome{err: s.Observe(a.err), panicked: cause}:
			case <-ctx.Done():
				if cause != nil {
					s.unheard.Store(&cause)
				}
			}
		}()
		s.trySend(&a, true)
	}()
	select {
	case o := <-done:
		if o.panicked != nil {
			panic(o.panicked)
		}
		return o.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// send is the vkQueueSubmit. The caller holds the token and the engine's lock.
func (s *Scheduler) send(sub *submission) error {
	q := &s.queues[sub.role]
	info := vk.SubmitInfo{CommandBuffers: []vk.CommandBuffer{sub.commands}}
	if sub.role == graphics {
		info.WaitSemaphores = s.handovers
		// An ownership transfer belongs to no stage, so only this mask waits for one.
		stages := []vk.PipelineStageFlags{vk.PipelineStageAllCommandsBit}
		info.WaitDstStageMask = slices.Repeat(stages, len(s.handovers))
	} else if sub.signal != 0 {
		info.SignalSemaphores = []vk.Semaphore{sub.signal}
	}
	return s.table.QueueSubmit(q.Handle, []vk.SubmitInfo{info}, sub.fence)
}

// conclude ends an attempt. After a failure the submission stays first in line. The caller holds the token.
func (s *Scheduler) conclude(a *attempt) {
	sub := a.sub
	if sub == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	signal := sub.signal
	sub.signal = 0
	s.recorder.finish(sub, a.err == nil)
	if a.err != nil {
		// Its objects may be half made or half recorded, so the next attempt starts with new ones.
		s.destroy(sub)
		if signal != 0 {
			s.semaphores = append(s.semaphores, signal)
		}
		return
	}
	// A semaphore passes from the transfer submission that signals it to the graphics one that waits for it, and is
	// spare again when that retires.
	if sub.role == graphics {
		sub.waited = s.handovers
		s.handovers = nil
	} else if signal != 0 {
		s.handovers = append(s.handovers, signal)
	}
	// The array of steps is reused, and must not keep the textures from the garbage collector.
	for i := range sub.steps {
		sub.steps[i].image = nil
		sub.steps[i].source = nil
	}
	sub.steps = sub.steps[:0]
	s.sealed = slices.Delete(s.sealed, 0, 1)
	q := &s.queues[sub.role]
	q.inFlight = append(q.inFlight, sub)
	s.submitted[sub.role].Store(sub.serial)
	s.submits.Add(1)
}

// retire recycles a queue's submissions up to serial. The caller holds mu.
func (s *Scheduler) retire(r role, serial uint64) {
	q := &s.queues[r]
	count := 0
	for _, sub := range q.inFlight {
		if sub.serial > serial {
			break
		}
		count++
		s.semaphores = append(s.semaphores, sub.waited...)
		sub.waited = nil
		if len(q.spare) >= maxSpareSubmissions && sub.waiters == 0 {
			s.destroy(sub)
		} else {
			q.spare = append(q.spare, sub)
		}
	}
	q.inFlight = slices.Delete(q.inFlight, 0, count)
	Raise(&s.finished[r], serial)
}
