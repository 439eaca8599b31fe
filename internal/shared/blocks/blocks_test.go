package blocks

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/vkhic/vkhic/vk"
)

func TestAxis(t *testing.T) {
	for axis, fits := range map[Axis]bool{
		{Start: 0, Length: 10, Side: 10, Block: 4}: true, {Start: 8, Length: 2, Side: 10, Block: 4}: true,
		{Start: 4, Length: 4, Side: 10, Block: 4}: true, {Start: 3, Length: 0, Side: 3, Block: 1}: true,
		{Start: 2, Length: 4, Side: 10, Block: 4}: false, {Start: 4, Length: 2, Side: 10, Block: 4}: false,
		{Start: 8, Length: 4, Side: 10, Block: 4}: false, {Start: -4, Length: 4, Side: 10, Block: 4}: false,
		{Start: 4, Length: -4, Side: 10, Block: 4}:                        false,
		{Start: math.MaxInt64, Length: math.MaxInt64, Side: 10, Block: 1}: false,
		{Start: 1, Length: math.MaxInt64, Side: 10, Block: 1}:             false,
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
		{Grid{RowBytes: 4, Rows: 3, Slices: 2}, 24, 0, 0, [3]int{24, 4, 12}, ""},
		{Grid{RowBytes: 4, Rows: 3, Slices: 2}, 99, 5, 14, [3]int{28, 5, 14}, ""},
		{Grid{RowBytes: 4, Rows: 1, Slices: 2}, 99, 6, 0, [3]int{10, 4, 6}, ""},
		{Grid{RowBytes: 4, Rows: 1, Slices: 1}, 4, math.MaxInt, math.MaxInt, [3]int{4, 4, 4}, ""},
		{Grid{RowBytes: 4, Rows: 3, Slices: 1}, 12, 0, 1, [3]int{12, 4, 12}, ""},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 2}, length: 23, problem: "take 24 bytes"},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 2}, length: 99, row: 3, problem: "row pitch is 3"},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 2}, length: 99, row: -4, problem: "row pitch is -4"},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 2}, length: 99, row: 5, slice: 13, problem: "slice takes 14"},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 1}, length: 99, slice: -1, problem: "slice pitch is -1"},
		{grid: Grid{RowBytes: 4, Rows: 3, Slices: 2}, length: 99, row: math.MaxInt, problem: "but the data has"},
	} {
		m := Memory{Data: make([]byte, c.length), RowPitch: c.row, SlicePitch: c.slice}
		err := m.Fit(c.grid)
		if c.problem != "" {
			assert.ErrorContains(t, err, c.problem)
			assert.ErrorIs(t, err, vk.ErrInvalidArgument)
		} else if assert.NoError(t, err) {
			assert.Equal(t, c.want, [3]int{len(m.Data), m.RowPitch, m.SlicePitch}, "%+v", c)
		}
	}
}
