package vk

import (
	"fmt"
	"math/bits"
	"strings"
)

type valueName[T any] struct {
	value T
	name  string
}

func enumString[T ~int32](v T, typeName string, names []valueName[T]) string {
	for _, n := range names {
		if n.value == v {
			return n.name
		}
	}
	return fmt.Sprintf("%s(%d)", typeName, int32(v))
}

func flagsString[T ~uint32 | ~uint64](v T, names []valueName[T]) string {
	var parts []string
	for _, n := range names {
		// A name for several bits, or for none, is left out.
		if bits.OnesCount64(uint64(n.value)) == 1 && v&n.value != 0 {
			parts = append(parts, n.name)
			v &^= n.value
		}
	}
	if v != 0 {
		parts = append(parts, fmt.Sprintf("%#x", uint64(v)))
	}
	if parts == nil {
		return "0"
	}
	return strings.Join(parts, "|")
}
