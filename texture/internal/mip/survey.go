package mip

import (
	"math"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

const (
	// Rounding a unit vector to 8 bits changes its length by up to 0.007.
	rounding = 0.012
	// A lossy codec leaves channels this far from the value that they were given.
	codecError = 0.06
)

// Survey finds out from a normal map's texels how it is encoded, since files do not say.
type Survey struct {
	Filter *Filter

	// A grey texel is either a blank one, which tells nothing, or one of a map whose texels are all grey.
	grey, coloured findings
}

// findings sum up some texels.
type findings struct {
	any            bool
	colour, blue   span
	alpha          span
	signed, biased fit
}

type span struct{ least, most float64 }

func (s *span) include(value float64) {
	s.least = min(s.least, value)
	s.most = max(s.most, value)
}

func (s span) isAbout(value float64) bool {
	return s.least >= value-rounding && s.most <= value+rounding
}

// fit is how badly one reading of the numbers makes unit vectors.
type fit struct {
	worst, total float64 // the errors in length, if z is stored
	excess       float64 // the total by which x and y alone are too long
}

func (f *fit) include(x, y, z float64) {
	flatLength := math.Sqrt(x*x + y*y)
	miss := math.Abs(math.Sqrt(x*x+y*y+z*z) - 1)
	f.worst = max(f.worst, miss)
	f.total += miss
	f.excess += max(flatLength-1, 0)
}

func (f *findings) include(red, green, blue, alpha float64) {
	if !f.any {
		f.any = true
		f.colour = span{least: red, most: red}
		f.blue = span{least: blue, most: blue}
		f.alpha = span{least: alpha, most: alpha}
	}
	f.colour.include(red)
	f.colour.include(green)
	f.colour.include(blue)
	f.blue.include(blue)
	f.alpha.include(alpha)
	f.signed.include(red, green, blue)
	f.biased.include(2*red-1, 2*green-1, 2*blue-1)
}

// Add looks at more texels, and reports whether no others could change the answer.
func (s *Survey) Add(m Image) (settled bool) {
	room := workspaces.Get().(*workspace)
	defer workspaces.Put(room)
	format := &s.Filter.Format
	for _, values := range room.stretches(&m, format) {
		for _, v := range values {
			s.include(v[2-format.Blue], v[1], v[format.Blue], v[texel.Alpha])
		}
		if s.isSettled() {
			return true
		}
	}
	return false
}

func (s *Survey) include(red, green, blue, alpha float64) {
	sum := red + green + blue + alpha
	switch {
	case math.IsNaN(sum) || math.IsInf(sum, 0): // such a texel tells nothing
	case s.Filter.Encoding.Layout == XY:
		s.coloured.include(red, green, 0, alpha)
	case max(red, green, blue)-min(red, green, blue) <= codecError:
		s.grey.include(red, green, blue, alpha)
	default:
		s.coloured.include(red, green, blue, alpha)
	}
}

// mayBeBiased reports floats that run from 0 to 1.
func (s *Survey) mayBeBiased(found *findings) bool {
	return s.Filter.Format.IsFloat() && found.colour.least >= 0 && found.colour.most <= 1+rounding
}

// isSettled reports the usual map, which shows its kind within a few texels.
func (s *Survey) isSettled() bool {
	found := &s.coloured
	if !found.any || s.mayBeBiased(found) {
		return false
	}
	blueVaries := found.blue.most-found.blue.least > 2*rounding && found.blue.most > codecError
	return blueVaries || s.Filter.Encoding.Layout == XY
}

// Encoding returns the one that suits the texels so far. Unit vectors keep the one that their format implies.
func (s *Survey) Encoding() Encoding {
	e := s.Filter.Encoding
	format := &s.Filter.Format
	found := &s.coloured
	if !found.any {
		found = &s.grey
	}
	mayBeBiased := s.mayBeBiased(found)
	isUnitSigned := !e.Biased && found.signed.worst <= rounding
	isUnitBiased := (e.Biased || mayBeBiased) && found.biased.worst <= rounding
	isUnit := isUnitSigned || isUnitBiased
	alphaIsFree := format.HasFourth() && !s.Filter.Weighted && s.Filter.Cutoff == 0
	blueIsBlank := found.blue.isAbout(0) || found.blue.isAbout(0.5) || found.blue.isAbout(1)
	allFaceAway := e.Biased && found.blue.most <= codecError // a blue of 0 could pass for such unit vectors
	switch {
	case e.Layout == XY || !found.any: // there is nothing to choose, or nothing to go by
	case !isUnit && !s.coloured.any && alphaIsFree && !found.alpha.isAbout(1):
		e.Layout = XXXY
	case !isUnit && blueIsBlank, allFaceAway:
		e.Layout = BlueUnused
		e.Blue = found.blue.least
	}

	// Floats from 0 to 1 can be read either way, so the reading that better makes unit vectors is taken.
	switch {
	case !mayBeBiased:
	case e.Layout == XYZ:
		e.Biased = found.biased.total < found.signed.total
	case e.Layout == XXXY:
		e.Biased = found.alpha.least >= 0 && found.colour.least+found.colour.most > 0.5 // x is about a half, not 0
	default:
		e.Biased = found.biased.excess < found.signed.excess
	}
	return e
}
