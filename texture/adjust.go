package texture

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/vk"
)

// adjustPicture applies the options that change texels. Memory that is not the Loader's own, and packed, is copied first.
func (l Loader) adjustPicture(s *Source, owned bool) (*Source, error) {
	if l.FlipVertically {
		if !owned {
			s, owned = s.clone(), true
		}
		raster.Mirror(s.packed, s.info.Width, int(aspectsOf(s.info.Format).blocks[0].Size), false, true)
		if s.info.Orientation&OrientationTransposed != 0 {
			s.info.Orientation ^= OrientationLeft
		} else {
			s.info.Orientation ^= OrientationUp
		}
	}
	return l.premultiply(s, owned)
}

func (l Loader) premultiply(s *Source, owned bool) (*Source, error) {
	if !l.Premultiply || s.info.Premultiplied {
		return s, nil
	}
	s.info.Premultiplied = true
	stored, _ := s.info.Format.Info()
	letters := swizzleLetters(s.info.Swizzle)
	alpha := letters[3:]
	storesAlpha := slices.ContainsFunc(stored.Components, func(c vk.FormatComponent) bool { return c.Name|0x20 == alpha[0] })
	if !storesAlpha || isPunchThrough(s.info.Format) && alpha == "a" {
		return s, nil
	}
	format, ok := texelFormatOf(s.info)
	if !ok || s.encoded != nil || strings.Contains(letters[:3], alpha) {
		return nil, fail(ErrUnsupported, "Loader.Premultiply cannot change this texture of %s: store it premultiplied, or load it without that option",
			cmp.Or(string(s.info.Basis), s.info.Format.String()))
	}
	// White that only the swizzle supplies becomes alpha itself.
	s.info.Swizzle, _ = parseSwizzle(strings.ReplaceAll(letters, "1", alpha))
	if format.Colours == 0 {
		return s, nil
	}
	if !owned {
		s = s.clone()
	}
	for piece := range s.pieces() {
		format.Premultiply(piece)
	}
	return s, nil
}

// isPunchThrough reports a compressed format whose texels are either opaque or transparent black.
func isPunchThrough(format vk.Format) bool {
	return slices.Contains([]vk.Format{
		vk.FormatBC1RGBAUnormBlock, vk.FormatBC1RGBASRGBBlock, vk.FormatETC2R8G8B8A1UnormBlock, vk.FormatETC2R8G8B8A1SRGBBlock,
	}, format)
}

// clone returns a tightly packed copy.
func (s *Source) clone() *Source {
	if whole := s.contiguous(); whole != nil {
		return &Source{info: s.info, packed: bytes.Clone(whole)}
	}
	return &Source{info: s.info, packed: s.Bytes()}
}
