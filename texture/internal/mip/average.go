package mip

import (
	"sync"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

// stretch is how many texels of a row are made at a time, so that memory does not grow with the width.
const stretch = 128

// workspace is the memory for one stretch. Under it lie twice as many columns, and one more at an odd width.
type workspace struct {
	loaded  [2*stretch + 1]texel.Value
	columns [2*stretch + 1]sum
	made    [stretch]texel.Value
	ranks   [alphaRanks + 1]int
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// sum is a weighted sum of texels. Colour has its own total of weights, which is 1 unless alpha is among them.
type sum struct{ r, g, b, a, weight float64 }

// footprint returns the shares that the texels from 2*at onwards have in texel at of the next level.
func footprint(room *[3]float64, at, side int) []float64 {
	switch {
	case side == 1:
		room[0] = 1
		return room[:1]
	case side%2 == 0:
		room[0], room[1] = 0.5, 0.5
		return room[:2]
	}
	// At an odd side a new texel covers a little more than two: all of the middle one, and a part of each neighbour.
	half := side / 2
	each := 1 / float64(side)
	room[0] = float64(half-at) * each
	room[1] = float64(half) * each
	room[2] = float64(at+1) * each
	return room[:]
}

// average makes each texel the mean of the area that it covers. No texel has a share of 0, so NaN and infinity reach
// only the texels that cover them.
func (f *Filter) average(out, in *level, from, to int) {
	s := workspaces.Get().(*workspace)
	defer workspaces.Put(s)
	var down, deep [3]float64
	for row := from; row < to; row++ {
		y, z := row%out.Height, row/out.Height
		rows := footprint(&down, y, in.Height)
		slices := footprint(&deep, z, in.Depth)
		for x := 0; x < out.Width; x += stretch {
			made := s.made[:min(stretch, out.Width-x)]
			columns := s.columns[:min(2*len(made)+in.Width%2, in.Width)]
			// The rows and slices are summed into columns first, and then the columns into texels.
			if in.exact == nil && f.takesBytes(&in.Image) {
				f.sumBytes(columns, &in.Image, 2*x, 2*y, rows)
			} else {
				clear(columns)
				for k, sliceShare := range slices {
					for j, rowShare := range rows {
						values := f.read(s, in, 2*x, 2*y+j, 2*z+k, len(columns))
						f.add(columns, values, sliceShare*rowShare)
					}
				}
			}
			merge(made, columns, x, in.Width)
			// The next level averages normals as they are before they are made one long.
			if out.exact != nil {
				copy(out.exact[row*out.Width+x:], made)
			}
			if f.Normals {
				f.normalise(made)
			}
			f.Format.Store(out.row(y, z)[x*f.Format.Size:], made)
		}
	}
}

// read returns some texels of a row: unrounded if the level has them so, or else loaded into the workspace.
func (f *Filter) read(s *workspace, in *level, x, y, z, count int) []texel.Value {
	if in.exact != nil {
		return in.exact[(z*in.Height+y)*in.Width+x:][:count]
	}
	values := s.loaded[:count]
	f.Format.Load(values, in.row(y, z)[x*f.Format.Size:])
	if f.Normals {
		f.toVectors(values)
	}
	return values
}

// trace is the weight of a transparent texel. It is lost beside any other, and gives the plain average among its like.
const trace = 0x1p-200

// add adds a share of one row to the columns.
func (f *Filter) add(columns []sum, values []texel.Value, share float64) {
	columns = columns[:len(values)] // which spares the loop a check
	weighted := f.Weighted
	for i := range values {
		v := &values[i]
		c := &columns[i]
		weight := share
		if weighted {
			weight *= texel.Clamp(v[texel.Alpha], trace)
		}
		c.r += weight * v[0]
		c.g += weight * v[1]
		c.b += weight * v[2]
		c.a += share * v[3]
		c.weight += weight
	}
}

// merge averages columns into the texels from x onwards.
func merge(made []texel.Value, columns []sum, x, width int) {
	// At an odd width three columns have a share, and with each texel a little moves from the left one to the right.
	left, middle := 0.5, 0.5
	var right, moving float64
	if width%2 == 1 && width > 1 {
		shares := footprint(new([3]float64), x, width)
		left, middle, right = shares[0], shares[1], shares[2]
		moving = 1 / float64(width)
	}
	for i := range made {
		c := &columns[2*i]
		d := &columns[min(2*i+1, len(columns)-1)] // at a width of 1, the only column counts twice
		r := left*c.r + middle*d.r
		g := left*c.g + middle*d.g
		b := left*c.b + middle*d.b
		a := left*c.a + middle*d.a
		weight := left*c.weight + middle*d.weight
		if moving != 0 {
			e := &columns[2*i+2]
			r += right * e.r
			g += right * e.g
			b += right * e.b
			a += right * e.a
			weight += right * e.weight
			left -= moving
			right += moving
		}
		v := &made[i]
		scale := 1 / weight
		v[0] = r * scale
		v[1] = g * scale
		v[2] = b * scale
		v[3] = a
	}
}
