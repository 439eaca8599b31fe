package queue

import "sync/atomic"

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
	for {
		old := value.Load()
		if old >= to || value.CompareAndSwap(old, to) {
			return
		}
	}
}
