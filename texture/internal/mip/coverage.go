package mip

import (
	"iter"
	"math"

	"github.com/vkhic/vkhic/texture/internal/texel"
)

// Alpha is sorted into this many ranks, which 8-bit values fall on exactly.
const alphaRanks = 255 * 16

func rankOf(alpha float64) int { return int(texel.Clamp(alpha, 0)*alphaRanks + 0.5) }

func (f *Filter) passes(alpha float64) bool { return float32(alpha) >= f.Cutoff }

// stretches yields all of an image, a little at a time, as its memory and its values.
func (s *workspace) stretches(m *Image, format *texel.Format) iter.Seq2[[]byte, []texel.Value] {
	return func(yield func([]byte, []texel.Value) bool) {
		for row := range m.rows() {
			for x := 0; x < m.Width; x += len(s.loaded) {
				texels := m.row(row%m.Height, row/m.Height)[x*format.Size:]
				values := s.loaded[:min(len(s.loaded), m.Width-x)]
				format.Load(values, texels)
				if !yield(texels, values) {
					return
				}
			}
		}
	}
}

// Passing counts the texels of a whole image that pass the cutoff.
func (f *Filter) Passing(m Image) int {
	s := workspaces.Get().(*workspace)
	defer workspaces.Put(s)
	return f.countRanks(s, &m)
}

// KeepCoverage moves the alpha of a whole new level, so that a share of it passes the cutoff. It comes last, so that no
// level is averaged from alpha that has been moved.
func (f *Filter) KeepCoverage(m Image, share float64) {
	s := workspaces.Get().(*workspace)
	defer workspaces.Put(s)
	wanted := int(math.Round(share * float64(m.texels())))
	if wanted != f.countRanks(s, &m) {
		f.admit(s, &m, wanted)
	}
}

// countRanks fills the workspace's ranks, and counts the texels that pass.
func (f *Filter) countRanks(s *workspace, m *Image) (passing int) {
	clear(s.ranks[:])
	format := f.Format.OnlyAlpha()
	for _, values := range s.stretches(m, &format) {
		for i := range values {
			alpha := values[i][texel.Alpha]
			s.ranks[rankOf(alpha)]++
			if f.passes(alpha) {
				passing++
			}
		}
	}
	return passing
}

// admit follows countRanks, and lets just the wanted number of texels pass: the most opaque. It stretches alpha on each
// side of the border, so that 0 and 1 stay as they are.
func (f *Filter) admit(s *workspace, m *Image, wanted int) {
	// The border is the rank at which enough texels are found, from the top. wanted becomes how many of its own pass.
	border := alphaRanks
	for ; border > 1 && s.ranks[border] < max(wanted, 1); border-- {
		wanted -= s.ranks[border]
	}
	borderAlpha := float64(border) / alphaRanks
	format := f.Format
	if !f.Premultiplied {
		format = format.OnlyAlpha()
	}
	fails, passes := f.nearCutoff(-1), f.nearCutoff(1)
	// Texels on the border cannot be told apart, so those that pass are spread evenly among them.
	tied := s.ranks[border]
	owed := tied / 2
	for texels, values := range s.stretches(m, &format) {
		for i := range values {
			v := &values[i]
			old := v[texel.Alpha]
			switch rank := rankOf(old); {
			case rank == 0, old > 1:
				continue
			case rank < border:
				v[texel.Alpha] = fails * old / borderAlpha
			case rank > border:
				v[texel.Alpha] = 1 - (1-passes)*(1-old)/(1-borderAlpha)
			case owed+wanted >= tied:
				v[texel.Alpha] = passes
				owed += wanted - tied
				if border == alphaRanks {
					v[texel.Alpha] = 1
				}
			default:
				v[texel.Alpha] = fails
				owed += wanted
			}
			// Colour is stored only if it is premultiplied.
			scale := v[texel.Alpha] / old
			v[0], v[1], v[2] = v[0]*scale, v[1]*scale, v[2]*scale
		}
		format.Store(texels, values)
	}
}

// nearCutoff returns an alpha that the format can store, and that is just above the cutoff or just below it. Neither is
// the cutoff itself, unless that is 1, so it does not matter which way a shader settles a tie.
func (f *Filter) nearCutoff(direction float64) float64 {
	var room [16]byte
	for try := float64(f.Cutoff); ; try += direction / alphaRanks {
		// Storing and loading rounds the try as the format does.
		stored := [1]texel.Value{{texel.Alpha: texel.Clamp(try, 0)}}
		f.Format.Store(room[:], stored[:])
		f.Format.Load(stored[:], room[:])
		alpha := stored[0][texel.Alpha]
		isPastCutoff := float64(float32(alpha)-f.Cutoff)*direction > 0
		if isPastCutoff || try <= 0 || try > 1 {
			return alpha
		}
	}
}
