// Package saturate works out sizes from untrusted numbers. A result that would overflow is the largest value, which no
// slice is long enough for.
package saturate

import (
	"math"
	"math/bits"
)

// MultiplyAdd returns a*b + c, or the largest value if that overflows.
func MultiplyAdd(a, b, c uint64) uint64 {
	high, low := bits.Mul64(a, b)
	sum, carry := bits.Add64(low, c, 0)
	if high|carry != 0 {
		return math.MaxUint64
	}
	return sum
}
