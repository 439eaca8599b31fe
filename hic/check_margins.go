package hic

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"sync"
)

// leadingMargin is narrow, since every known overrun goes forwards.
const leadingMargin = 4 << 10

// fenced is memory for a driver that may stray from it, between margins that nothing else uses. To see whether the
// driver does stray, lay the guard over the margins with watch, make the copy, and ask strayed.
type fenced struct {
	all  []byte // the leading margin, the data and the trailing margin
	size int    // of the data
}

var (
	fencedPool = sync.Pool{New: func() any { return new(fenced) }}

	// guard is what watched memory holds, repeated from the start of fenced.all. It is noise, so that no image's texels
	// can pass for it.
	guard = sync.OnceValue(func() []byte {
		page := make([]byte, leadingMargin)
		_, _ = rand.NewChaCha8([32]byte{}).Read(page) // never fails
		for i := range page {
			page[i] |= 0x80 // which no byte of a probe's samples has
		}
		return page
	})
)

// newFenced returns size bytes with any contents, and margin more after them.
func newFenced(size, margin int) *fenced {
	f := fencedPool.Get().(*fenced)
	total := leadingMargin + size + margin
	if cap(f.all) < total {
		f.all = make([]byte, total)
	}
	f.all = f.all[:total]
	f.size = size
	return f
}

func (f *fenced) release() { fencedPool.Put(f) }

func (f *fenced) data() []byte { return f.all[leadingMargin:][:f.size] }

// margin returns the size of the trailing margin.
func (f *fenced) margin() int { return len(f.all) - leadingMargin - f.size }

// watch lays the guard between two offsets from the start of the data.
func (f *fenced) watch(from, to int) {
	page := guard()
	start, end := leadingMargin+from, leadingMargin+to
	for at := start; at < end; {
		at += copy(f.all[at:end], page[at%len(page):])
	}
}

// reach looks for bytes between two offsets that differ from the guard. It returns the distance from the first offset
// to the end of the last such byte, or 0 if there is none.
func (f *fenced) reach(from, to int) int {
	page := guard()
	start, end := leadingMargin+from, leadingMargin+to
	reached := start
	for at := start; at < end; {
		want := page[at%len(page):]
		want = want[:min(len(want), end-at)]
		got := f.all[at : at+len(want)]
		if !bytes.Equal(got, want) {
			last := len(got) - 1
			for got[last] == want[last] {
				last--
			}
			reached = at + last + 1
		}
		at += len(got)
	}
	return reached - start
}

// strayed says in words whether the driver wrote before the data, or in the given bytes after it.
func (f *fenced) strayed(watched int) string {
	if reach := f.reach(f.size, f.size+watched); reach > 0 {
		return fmt.Sprintf("wrote as far as %d bytes past a buffer of %d", reach, f.size)
	}
	if f.reach(-leadingMargin, 0) > 0 {
		return "wrote before its buffer"
	}
	return ""
}
