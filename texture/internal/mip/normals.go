package mip

import (
	"math"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

// Layout is where a normal map keeps its vectors.
type Layout int

// The layouts. In all but the first, z is taken to be positive.
const (
	XYZ        Layout = iota
	XY                // the format or its swizzle has no third channel
	BlueUnused        // it has one, which holds nothing
	XXXY              // x is in red, green and blue, and y in alpha
)

// Encoding is how a normal map stores a vector.
type Encoding struct {
	Layout Layout
	Biased bool    // it holds (v+1)/2
	Blue   float64 // what an unused blue channel holds
}

// toVectors gives normals their sign, and their third coordinate if only two are stored.
func (f *Filter) toVectors(values []texel.Value) {
	blue := f.Format.Blue
	for i := range values {
		v := &values[i]
		if f.Encoding.Layout == XXXY {
			v[1] = v[texel.Alpha]
		}
		if f.Encoding.Biased {
			v[0], v[1], v[2] = 2*v[0]-1, 2*v[1]-1, 2*v[2]-1
		}
		if f.Encoding.Layout != XYZ {
			// Red and blue are first and third, in either order. z is what makes the vector one long.
			red := v[2-blue]
			v[blue] = math.Sqrt(texel.Clamp(1-red*red-v[1]*v[1], 0))
		}
	}
}

// normalise makes vectors one long, and ready to store. Where they cancel out, the surface is flat.
func (f *Filter) normalise(values []texel.Value) {
	blue := f.Format.Blue
	for i := range values {
		v := &values[i]
		length := math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2])
		// A vector with NaN or infinity in it is left as it is.
		if length > 0 && length <= math.MaxFloat64 {
			v[0], v[1], v[2] = v[0]/length, v[1]/length, v[2]/length
		} else if length == 0 {
			v[blue] = 1
		}
		if f.Encoding.Biased {
			v[0], v[1], v[2] = (v[0]+1)/2, (v[1]+1)/2, (v[2]+1)/2
		}
		switch f.Encoding.Layout {
		case BlueUnused:
			v[blue] = f.Encoding.Blue
		case XXXY:
			x, y := v[2-blue], v[1]
			*v = texel.Value{x, x, x, y}
		case XYZ, XY:
		}
	}
}
