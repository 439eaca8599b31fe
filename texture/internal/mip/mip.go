// Package mip makes the smaller levels of a texture, each from the one above it.
package mip

import "github.com/vkhic/vkhic/texture/internal/texel"

// Image is some lines of one layer of one level. A line is a row, or in a volume a slice.
type Image struct {
	Width, Height, Depth int // of the level
	Volume               bool

	Data                 []byte // starts at line From
	RowPitch, SlicePitch int
	From, To             int

	// seam holds the last two lines before those, tightly packed. A new line may lie across the edge of a band.
	seam [2][]byte
}

// row returns memory that starts with a row. One that is outside the lines held must be in the seam.
func (m *Image) row(y, z int) []byte {
	if !m.Volume {
		if y < m.From || y >= m.To {
			return m.seam[y%2]
		}
		return m.Data[(y-m.From)*m.RowPitch:]
	}
	if z < m.From || z >= m.To {
		slice := m.seam[z%2]
		return slice[y*(len(slice)/m.Height):]
	}
	return m.Data[(z-m.From)*m.SlicePitch+y*m.RowPitch:]
}

func (m *Image) rows() int   { return m.Height * m.Depth }
func (m *Image) texels() int { return m.Width * m.rows() }

// Lines returns how many lines the whole level has.
func (m *Image) Lines() int { return m.rows() / m.rowsInLine() }

func (m *Image) rowsInLine() int {
	if m.Volume {
		return m.Height
	}
	return 1
}

// LinePitch returns the bytes from one line to the next.
func (m *Image) LinePitch() int {
	if m.Volume {
		return m.SlicePitch
	}
	return m.RowPitch
}

// Filter says how a level is made.
type Filter struct {
	Format   texel.Format // with Nearest, only its Size
	Nearest  bool
	Weighted bool // colour counts by its alpha
	Normals  bool
	Encoding Encoding // of normals

	Cutoff        float32 // unless 0, the share of texels with at least this alpha is kept
	Premultiplied bool    // so colour follows alpha when the cutoff changes that
}

// reduce makes some rows of a level, counting on through its slices.
func (f *Filter) reduce(out, in *level, from, to int) {
	// average can make any level. The two routines in whole numbers are quicker, but keep no unrounded values.
	switch {
	case f.Nearest:
		pick(&out.Image, &in.Image, f.Format.Size, from, to)
	case out.exact != nil || !f.takesBytes(&in.Image):
		f.average(out, in, from, to)
	case in.Width%2 == 0 && in.Height%2 == 0:
		f.halveBytes(&out.Image, &in.Image, from, to)
	case isEvenOrLong(in.Width) && isEvenOrLong(in.Height):
		f.averageBytes(&out.Image, &in.Image, from, to)
	default:
		f.average(out, in, from, to)
	}
}

// under returns the texel of a larger level that lies under the centre of one of a smaller level.
func under(at, outSide, inSide int) int {
	// The centre is at+1/2, so both sides are doubled. The product may not fit 32 bits.
	return int((2*int64(at) + 1) * int64(inSide) / (2 * int64(outSide)))
}

// pick copies the texel that lies under the centre of each new one.
func pick(out, in *Image, size, from, to int) {
	for row := from; row < to; row++ {
		y, z := row%out.Height, row/out.Height
		picked := out.row(y, z)
		inY, inZ := under(y, out.Height, in.Height), under(z, out.Depth, in.Depth)
		above := in.row(inY, inZ)
		for x := range out.Width {
			inX := under(x, out.Width, in.Width)
			copy(picked[x*size:][:size], above[inX*size:])
		}
	}
}
