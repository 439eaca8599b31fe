package texture

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/texel"
	"github.com/vkhic/vkhic/vk"
)

// adjustImage applies the options that change texels to a picture whose memory is not the Loader's own.
func (l Loader) adjustImage(s *Source) (*Source, error) {
	s.info.Orientation = l.orient(s.info.Orientation)
	format, err := l.planPremultiply(&s.info)
	if err != nil {
		return nil, err
	}
	if l.FlipVertically {
		s = s.clone()
		rowBytes := len(s.packed) / s.info.Height
		raster.Reverse(s.packed, rowBytes)
	}
	owned := l.FlipVertically // since that has made a copy
	return premultiplied(s, format, owned), nil
}

// orient returns what becomes of a picture's orientation.
func (l Loader) orient(o Orientation) Orientation {
	switch {
	case !l.FlipVertically:
		return o
	case o&OrientationTransposed != 0: // the rows that change places are the picture's columns
		return o ^ OrientationLeft
	}
	return o ^ OrientationUp
}

// planPremultiply changes an Info as Loader.Premultiply asks. It returns the format of the texels if they must be
// changed too.
func (l Loader) planPremultiply(info *Info) (*texel.Format, error) {
	if l.AlreadyPremultiplied {
		info.Premultiplied = true
	}
	if !l.Premultiply || info.Premultiplied {
		return nil, nil
	}
	info.Premultiplied = true
	facts, _ := info.Format.Info()
	letters := swizzleLetters(info.Swizzle)
	alpha := letters[3:] // the channel that is shown as alpha
	isAlpha := func(c vk.FormatComponent) bool { return swizzleLetter(c) == alpha[0] }
	hasAlpha := slices.ContainsFunc(facts.Components, isAlpha)
	// Multiplying would change no texel of either of these.
	if !hasAlpha || isPunchThrough(info.Format) && alpha == "a" {
		return nil, nil
	}
	format, ok := texelFormatOf(*info)
	alphaIsColourToo := strings.Contains(letters[:3], alpha)
	if !ok || info.Basis != "" || alphaIsColourToo {
		const complaint = "Loader.Premultiply cannot change this texture of %s: store it premultiplied, " +
			"or load it without that option"
		name := cmp.Or(string(info.Basis), info.Format.String())
		return nil, fail(ErrUnsupported, complaint, name)
	}
	// White that only the swizzle supplies becomes alpha itself.
	info.Swizzle, _ = parseSwizzle(strings.ReplaceAll(letters, "1", alpha))
	if format.Colours == 0 {
		return nil, nil
	}
	return new(format), nil
}

// premultiplied changes the texels if there is a format to change them in. Memory that is not owned is copied first.
func premultiplied(s *Source, format *texel.Format, owned bool) *Source {
	if format == nil {
		return s
	}
	if !owned {
		s = s.clone()
	}
	for piece := range s.pieces() {
		format.Premultiply(piece)
	}
	return s
}

// isPunchThrough reports a compressed format whose texels are either opaque or transparent black.
func isPunchThrough(format vk.Format) bool {
	switch format {
	case vk.FormatBC1RGBAUnormBlock, vk.FormatBC1RGBASRGBBlock,
		vk.FormatETC2R8G8B8A1UnormBlock, vk.FormatETC2R8G8B8A1SRGBBlock:
		return true
	default:
		return false
	}
}

// clone returns a tightly packed copy.
func (s *Source) clone() *Source {
	if whole := s.contiguous(); whole != nil {
		return &Source{info: s.info, packed: bytes.Clone(whole)}
	}
	return &Source{info: s.info, packed: s.Bytes()}
}
