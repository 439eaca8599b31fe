package vk

import (
	"bytes"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/vkhic/vkhic/vk/internal/abi"
)

const (
	arenaSize  = 32 << 10
	maxOutputs = 1 << 20
)

// arena is C memory for the arguments of one call. A debug callback can move the Go stack in the middle of a call, and
// C memory stays put without pinning.
type arena struct {
	block    *[arenaSize]byte // zero beyond used
	used     uintptr
	overflow []unsafe.Pointer
	problem  string // why the call must not be made
	pinner   runtime.Pinner
	pinned   bool
}

var arenas = sync.Pool{New: func() any {
	block := allocateC(arenaSize)
	a := &arena{block: (*[arenaSize]byte)(block)}
	runtime.AddCleanup(a, freeC, block)
	return a
}}

func newArena() *arena { return arenas.Get().(*arena) }

func (a *arena) release() {
	clear(a.block[:a.used])
	for _, p := range a.overflow {
		freeC(p)
	}
	if a.pinned {
		a.pinner.Unpin()
	}
	a.used = 0
	a.overflow = a.overflow[:0]
	a.problem = ""
	a.pinned = false
	arenas.Put(a)
}

// allocate returns zeroed memory, aligned for any Vulkan struct.
func (a *arena) allocate(size uintptr) unsafe.Pointer {
	size = (size + 7) &^ 7
	if size >= arenaSize-a.used {
		a.overflow = append(a.overflow, allocateC(size))
		return a.overflow[len(a.overflow)-1]
	}
	p := unsafe.Add(unsafe.Pointer(a.block), a.used)
	a.used += size
	return p
}

func newValue[T any](a *arena) *T {
	return (*T)(a.allocate(unsafe.Sizeof(*new(T))))
}

func newArray[T any](a *arena, n int) []T {
	return unsafe.Slice((*T)(a.allocate(uintptr(n)*unsafe.Sizeof(*new(T)))), n)
}

// newOutputs is newArray for a count that no slice vouches for.
func newOutputs[T any](a *arena, n uint32) []T {
	if n == 0 || n > maxOutputs {
		a.problem = "the count must be from 1 to 1048576"
		return nil
	}
	return newArray[T](a, int(n))
}

func (a *arena) text(s string) unsafe.Pointer {
	s = strings.TrimSuffix(s, "\x00")
	if strings.IndexByte(s, 0) >= 0 {
		a.problem = "a string holds a NUL byte"
	}
	array := newArray[byte](a, len(s)+1)
	copy(array, s)
	return unsafe.Pointer(&array[0])
}

func (a *arena) optionalText(s string) unsafe.Pointer {
	if s == "" {
		return nil
	}
	return a.text(s)
}

func (a *arena) pin(p unsafe.Pointer) unsafe.Pointer {
	if p != nil {
		a.pinner.Pin(p)
		a.pinned = true
	}
	return p
}

func (a *arena) hostPointer(texels []byte) unsafe.Pointer {
	if len(texels) == 0 {
		a.problem = emptyHostPointer
		return nil
	}
	return a.pin(unsafe.Pointer(&texels[0]))
}

// enumerate runs Vulkan's two-call idiom, again if the list grows between the calls.
func enumerate[T any](a *arena, call func(count, array uintptr) Result) ([]T, Result) {
	count := newValue[uint32](a)
	for range 16 {
		if result := call(uintptr(unsafe.Pointer(count)), 0); result != Success || *count == 0 {
			return nil, result
		}
		array := newArray[T](a, int(min(*count, maxOutputs)))
		*count = uint32(len(array))
		if result := call(uintptr(unsafe.Pointer(count)), uintptr(unsafe.Pointer(&array[0]))); result != Incomplete {
			return array[:min(*count, uint32(len(array)))], result
		}
	}
	return nil, Incomplete
}

// findLink returns the struct of the given sType in a pNext chain, or nil.
func findLink(chain unsafe.Pointer, sType int32) unsafe.Pointer {
	for chain != nil && (*abi.BaseOutStructure)(chain).SType != sType {
		chain = (*abi.BaseOutStructure)(chain).PNext
	}
	return chain
}

func fixedText(array []byte) string {
	text, _, _ := bytes.Cut(array, []byte{0})
	return string(text)
}

func bool32(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
