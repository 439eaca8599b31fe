package vk

import (
	"fmt"
	"reflect"
	"unsafe"
)

// Cast converts a handle between this package's type and another binding's, in either direction. The other type may
// be a pointer, as in goki/vulkan, or an unsigned integer. It fails for other types, and for two sizes.
//
// Go crashes on finding a small integer in a pointer, and some layers use small integers as handles. That risk comes
// with a pointer-typed binding, so keep such a value no longer than its call needs.
func Cast[To, From any](handle From) (To, error) {
	var result To
	from, to := reflect.TypeFor[From](), reflect.TypeFor[To]()
	if !isHandle(from) || !isHandle(to) || from.Size() != to.Size() {
		const complaint = "%w: cannot cast %v (%d bytes) to %v (%d bytes): " +
			"handles are pointers or unsigned integers of one size"
		return result, fmt.Errorf(complaint, ErrInvalidArgument, from, from.Size(), to, to.Size())
	}
	// Copied as bytes, since a 32-bit target may align the two types differently.
	dst := unsafe.Slice((*byte)(unsafe.Pointer(&result)), to.Size())
	src := unsafe.Slice((*byte)(unsafe.Pointer(&handle)), to.Size())
	copy(dst, src)
	return result, nil
}

// MustCast is [Cast], but panics on a wrong type. That depends on the two types alone, and never on the handle's value.
func MustCast[To, From any](handle From) To {
	result, err := Cast[To](handle)
	if err != nil {
		panic(err)
	}
	return result
}

func isHandle(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Uintptr, reflect.Uint, reflect.Uint32, reflect.Uint64:
		return true
	}
	return false
}
