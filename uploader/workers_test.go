package uploader_test

import (
	"context"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/uploader"
)

// meeting is a context that holds each goroutine of a large host copy, which consults it before every band, until the
// expected number are there together. It notes the most that it has seen at once.
type meeting struct {
	context.Context
	expected      int32
	present, most atomic.Int32
	full          chan struct{}
	open          sync.Once
}

func (m *meeting) Err() error {
	if caller, _, _, _ := runtime.Caller(1); !strings.Contains(runtime.FuncForPC(caller).Name(), "copyInBands") {
		return m.Context.Err()
	}
	present := m.present.Add(1)
	defer m.present.Add(-1)
	for most := m.most.Load(); present > most && !m.most.CompareAndSwap(most, present); {
		most = m.most.Load()
	}
	if present == m.expected {
		m.open.Do(func() { close(m.full) })
	}
	select {
	case <-m.full:
		runtime.Gosched() // lets any goroutine too many show itself
	case <-m.Done():
	}
	return m.Context.Err()
}

func TestHostCopiesRunSideBySideWithinTheWorkerCap(t *testing.T) {
	r := openDriver(t)
	r.need(rgba8, uploader.Host)
	source := noise(t, flat(rgba8, 2048, 1024))
	for _, c := range []struct{ workers, uploads, together int }{{1, 1, 1}, {1, 2, 2}, {3, 1, 3}, {3, 2, 4}} {
		r.use(uploader.Options{Workers: c.workers})
		m := &meeting{Context: r.ctx, expected: int32(c.together), full: make(chan struct{})}
		var uploads sync.WaitGroup
		for range c.uploads {
			uploads.Go(func() {
				_, err := r.up.Upload(m, source, on(uploader.Host))
				assert.NoError(t, err)
			})
		}
		uploads.Wait()
		require.EqualValues(t, c.together, m.most.Load(), "%+v", c)
	}
}
