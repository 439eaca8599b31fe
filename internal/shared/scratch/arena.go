package scratch

import "unsafe"

// alignment suits every type, and keeps two goroutines' slices out of each other's cache lines.
const alignment = 64

// Arena is one call's share of a Pool, which it gives back all at once. It is for one goroutine. A nil Arena takes its
// memory from the heap, where it lasts.
type Arena struct {
	Pool  *Pool
	taken [][]byte
	rest  []byte // of the last small buffer
}

// Bytes returns memory that holds whatever its last user left there.
func (a *Arena) Bytes(size int) []byte {
	if a == nil || size == 0 {
		return make([]byte, size)
	}
	// A large request gets a buffer to itself, and small ones share one. Either is capped, so an append cannot spill.
	if size > smallestBuffer/2 {
		return a.take(size)[:size:size]
	}
	padded := (size + alignment - 1) / alignment * alignment
	if padded > len(a.rest) {
		a.rest = a.take(smallestBuffer)
	}
	part := a.rest[:size:size]
	a.rest = a.rest[padded:]
	return part
}

func (a *Arena) take(size int) []byte {
	buffer := a.Pool.Get(size)
	a.taken = append(a.taken, buffer)
	return buffer
}

// Make is make([]T, count) in an arena. T must hold no pointer, since the collector does not look there.
func Make[T any](a *Arena, count int) []T {
	if a == nil || count == 0 {
		return make([]T, count)
	}
	var zero T
	memory := a.Bytes(count * int(unsafe.Sizeof(zero)))
	clear(memory)
	first := (*T)(unsafe.Pointer(&memory[0]))
	return unsafe.Slice(first, count)
}

// Mark is a point in an arena's use. The zero value is its start.
type Mark struct {
	taken int
	rest  []byte
}

// Mark returns the present point.
func (a *Arena) Mark() Mark {
	if a == nil {
		return Mark{}
	}
	return Mark{taken: len(a.taken), rest: a.rest}
}

// Rewind gives back all that was taken since a mark.
func (a *Arena) Rewind(to Mark) {
	if a == nil {
		return
	}
	for _, buffer := range a.taken[to.taken:] {
		a.Pool.Put(buffer)
	}
	clear(a.taken[to.taken:]) // so that the arena does not keep alive what the pool drops
	a.taken = a.taken[:to.taken]
	a.rest = to.rest
}

// Release gives everything back.
func (a *Arena) Release() { a.Rewind(Mark{}) }
