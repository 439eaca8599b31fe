package texture

import (
	"bytes"
	"errors"

	"github.com/vkhic/vkhic/texture/internal/jpeg"
	"github.com/vkhic/vkhic/texture/internal/picture"
	"github.com/vkhic/vkhic/texture/internal/png"
	"github.com/vkhic/vkhic/texture/internal/radiance"
	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/tga"
	"github.com/vkhic/vkhic/vk"
)

// decoder is a kind of picture that this package reads itself.
type decoder struct {
	name   string
	decode func([]byte, raster.Options) (raster.Picture, error)
}

func decoderOf(data []byte) (d decoder, ok bool) {
	starts := func(magic string) bool { return bytes.HasPrefix(data, []byte(magic)) }
	switch {
	case starts(png.Magic):
		return decoder{"PNG", png.Decode}, true
	case starts(jpeg.Magic):
		return decoder{"JPEG", jpeg.Decode}, true
	case starts(radiance.Magic), starts(radiance.OtherMagic):
		return decoder{"Radiance HDR", radiance.Decode}, true
	}
	return decoder{"TGA", tga.Decode}, tga.Is(data) && !hasRegisteredMagic(data)
}

var errMeasured = errors.New("the picture is within the limits")

// read decodes a picture. If it is only to measure, errMeasured stops it.
func (d decoder) read(l Loader, data []byte, onlyMeasure bool) (*Source, error) {
	var info Info
	p, err := d.decode(data, raster.Options{Linear: l.Linear, Admit: func(p raster.Picture) (err error) {
		v := view{format: p.Format}
		if p.Format == vk.FormatR8Unorm || p.Format == vk.FormatR16Unorm {
			v.letters = "rrr1"
		}
		info = v.info()
		info.Width, info.Height = p.Width, p.Height
		if info, _, err = l.admit(info, ErrMalformed); err == nil && onlyMeasure {
			err = errMeasured
		}
		return err
	}})
	switch _, unsupported := errors.AsType[raster.UnsupportedError](err); {
	case err == nil:
		info.Premultiplied = p.Premultiplied
		return &Source{info: info, packed: p.Texels}, nil
	case unsupported:
		return nil, within(d.name, err, ErrUnsupported)
	case errors.Is(err, ErrTooLarge):
		return nil, within(d.name, err)
	}
	return nil, within(d.name, err, ErrMalformed)
}

func (l Loader) parsePicture(data []byte) (s *Source, err error) {
	d, own := decoderOf(data)
	if own {
		s, err = d.read(l, data, false)
	} else {
		s, err = l.parseRegistered(data)
	}
	if err != nil {
		return nil, err
	}
	s.info.Orientation = exifOrientations[picture.Orientation(data)]
	return l.adjustPicture(s, own)
}

// exifOrientations is indexed by the value of the Exif and TIFF tag.
var exifOrientations = [9]Orientation{
	2: OrientationLeft,
	3: OrientationLeft | OrientationUp,
	4: OrientationUp,
	5: OrientationTransposed,
	6: OrientationTransposed | OrientationLeft,
	7: OrientationTransposed | OrientationLeft | OrientationUp,
	8: OrientationTransposed | OrientationUp,
}
