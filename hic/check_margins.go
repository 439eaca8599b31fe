package hic

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"sync"
)

// leadingMargin is narrow, since every known overrun goes forwards.
const leadingMargin = 4 << 10

// padded is memory for a driver that may stray from it, between margins that nothing else uses.
type padded struct {
	all  []byte
	size int
}

var (
	paddedPool = sync.Pool{New: func() any { return new(padded) }}

	// guard is what watched memory holds. It is noise, so that no image's texels can pass for it.
	guard = sync.OnceValue(func() []byte {
		page := make([]byte, leadingMargin)
		_, _ = rand.NewChaCha8([32]byte{}).Read(page) // never fails
		for i := range page {
			page[i] |= 0x80
		}
		return page
	})
)

// newPadded returns size bytes with any contents, and margin more after them.
func newPadded(size, margin int) *padded {
	p := paddedPool.Get().(*padded)
	total := leadingMargin + size + margin
	if cap(p.all) < total {
		p.all = make([]byte, total)
	}
	p.all = p.all[:total]
	p.size = size
	return p
}

func (p *padded) release() { paddedPool.Put(p) }

func (p *padded) data() []byte { return p.all[leadingMargin:][:p.size] }

func (p *padded) margin() int { return len(p.all) - leadingMargin - p.size }

// watch lays the guard between two offsets from the start of the data.
func (p *padded) watch(from, to int) {
	page := guard()
	for at := leadingMargin + from; at < leadingMargin+to; {
		at += copy(p.all[at:leadingMargin+to], page[at%len(page):])
	}
}

// reach returns how far the last changed byte between two offsets lies from the first, or 0 if none has changed.
func (p *padded) reach(from, to int) (reach int) {
	page := guard()
	for at := leadingMargin + from; at < leadingMargin+to; {
		want := page[at%len(page):]
		got := p.all[at:min(at+len(want), leadingMargin+to)]
		if !bytes.Equal(got, want[:len(got)]) {
			last := len(got) - 1
			for got[last] == want[last] {
				last--
			}
			reach = at + last + 1 - leadingMargin - from
		}
		at += len(got)
	}
	return reach
}

// strayed says in words whether the driver wrote before the data, or in the given bytes after it.
func (p *padded) strayed(watched int) string {
	if reach := p.reach(p.size, p.size+watched); reach > 0 {
		return fmt.Sprintf("wrote as far as %d bytes past a buffer of %d", reach, p.size)
	}
	if p.reach(-leadingMargin, 0) > 0 {
		return "wrote before its buffer"
	}
	return ""
}
