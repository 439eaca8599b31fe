package blocks

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/vk"
)

func TestAxis(t *testing.T) {
	for axis, fits := range map[Axis]bool{
		{0, 10, 10, 4}: true, {8, 2, 10, 4}: true, {4, 4, 10, 4}: true, {3, 0, 3, 1}: true,
		{2, 4, 10, 4}: false, {4, 2, 10, 4}: false, {8, 4, 10, 4}: false, {-4, 4, 10, 4}: false, {4, -4, 10, 4}: false,
		{math.MaxInt64, math.MaxInt64, 10, 1}: false, {1, math.MaxInt64, 10, 1}: false,
	} {
		assert.Equal(t, fits, axis.Fits(), "%+v", axis)
	}
}

func TestFit(t *testing.T) {
	for _, c := range []struct {
		grid               Grid
		length, row, slice int
		want               [3]int
		problem            string
	}{
		{Grid{4, 3, 2}, 24, 0, 0, [3]int{24, 4, 12}, ""},
		{Grid{4, 3, 2}, 99, 5, 14, [3]int{28, 5, 14}, ""},
		{Grid{4, 1, 2}, 99, 6, 0, [3]int{10, 4, 6}, ""},
		{Grid{4, 1, 1}, 4, math.MaxInt, math.MaxInt, [3]int{4, 4, 4}, ""},
		{Grid{4, 3, 1}, 12, 0, 1, [3]int{12, 4, 12}, ""},
		{grid: Grid{4, 3, 2}, length: 23, problem: "take 24 bytes"},
		{grid: Grid{4, 3, 2}, length: 99, row: 3, problem: "row pitch is 3"},
		{grid: Grid{4, 3, 2}, length: 99, row: -4, problem: "row pitch is -4"},
		{grid: Grid{4, 3, 2}, length: 99, row: 5, slice: 13, problem: "slice takes 14"},
		{grid: Grid{4, 3, 1}, length: 99, slice: -1, problem: "slice pitch is -1"},
		{grid: Grid{4, 3, 2}, length: 99, row: math.MaxInt, problem: "but the data has"},
	} {
		m := Memory{make([]byte, c.length), c.row, c.slice}
		if err := m.Fit(c.grid); c.problem != "" {
			assert.ErrorContains(t, err, c.problem)
			assert.ErrorIs(t, err, vk.ErrInvalidArgument)
		} else if assert.NoError(t, err) {
			assert.Equal(t, c.want, [3]int{len(m.Data), m.RowPitch, m.SlicePitch}, "%+v", c)
		}
	}
}
