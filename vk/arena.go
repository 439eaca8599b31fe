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
	overflow []unsafe.Pointer // what did not fit in the block
	problem  string           // why the call must not be made
	pinner   runtime.Pinner
	pinned   bool
}

var arenas = sync.Pool{New: func() any {
	block := allocateC(arenaSize)
	a := &arena{block: (*[arenaSize]byte)(block)}
	// The pool may drop an arena at any collection, and its block must go with it.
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
	const alignment = 8
	size = (size + alignment - 1) &^ (alignment - 1)
	// The block is never filled to its end, so even an empty array gets an address within it.
	if size >= arenaSize-a.used {
		p := allocateC(size)
		a.overflow = append(a.overflow, p)
		return p
	}
	p := unsafe.Add(unsafe.Pointer(a.block), a.used)
	a.used += size
	return p
}

func newValue[T any](a *arena) *T {
	size := unsafe.Sizeof(*new(T))
	return (*T)(a.allocate(size))
}

func newArray[T any](a *arena, n int) []T {
	size := uintptr(n) * unsafe.Sizeof(*new(T))
	return unsafe.Slice((*T)(a.allocate(size)), n)
}

// newOutputs is newArray for a count that no slice vouches for.
func newOutputs[T any](a *arena, n uint32) []T {
	if n == 0 || n > maxOutputs {
		a.problem = "the count must be from 1 to 1048576"
		return nil
	}
	return newArray[T](a, int(n))
}

// text returns a C string. One NUL at the end of s is allowed, as other bindings need it.
func (a *arena) text(s string) unsafe.Pointer {
	s = strings.TrimSuffix(s, "\x00")
	if strings.IndexByte(s, 0) >= 0 {
		a.problem = "a string holds a NUL byte"
	}
	array := newArray[byte](a, len(s)+1) // zeroed, so it ends with a NUL
	copy(array, s)
	return unsafe.Pointer(&array[0])
}

func (a *arena) optionalText(s string) unsafe.Pointer {
	if s == "" {
		return nil
	}
	return a.text(s)
}

// pin lets C memory hold a Go pointer until release.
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
	const attempts = 16
	count := newValue[uint32](a)
	countAddress := uintptr(unsafe.Pointer(count)) // in the arena, so it does not move
	for range attempts {
		result := call(countAddress, 0)
		if result != Success || *count == 0 {
			return nil, result
		}
		// Neither count is trusted: the first is capped, and the second kept within the array.
		room := min(*count, maxOutputs)
		array := newArray[T](a, int(room))
		*count = room
		result = call(countAddress, uintptr(unsafe.Pointer(&array[0])))
		if result != Incomplete {
			return array[:min(*count, room)], result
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

// fixedText reads a C array of char, which a driver may have filled without a NUL.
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
