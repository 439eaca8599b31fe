package texture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"strings"

	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/picture"
)

// parsePicture decodes a file with whichever decoder is registered for it.
func (l Loader) parsePicture(data []byte) (*Source, error) {
	name, size, err := l.measurePicture(data)
	if err != nil {
		return nil, err
	}
	// Decoders allocate the whole picture on the header's word.
	if !inflate.Plausible(size, len(data)) {
		if err := picture.Prove(data); err != nil {
			return nil, within(name, err, ErrMalformed)
		}
	}
	var img image.Image
	err = contain(func() (err error) {
		img, _, err = image.Decode(bytes.NewReader(data))
		return err
	})
	if err != nil {
		return nil, decoderError(name, err)
	}
	s, err := l.convert(img, ErrMalformed)
	if err != nil {
		return nil, within(name, err)
	}
	s.info.Orientation = exifOrientations[picture.Orientation(data)]
	return s, nil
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

// measurePicture applies the limits to a picture's header. It returns the name
// of the kind of file and the bytes that it decodes to.
func (l Loader) measurePicture(data []byte) (name string, size int64, err error) {
	var config image.Config
	err = contain(func() (err error) {
		config, name, err = image.DecodeConfig(bytes.NewReader(data))
		return err
	})
	if name == "" && errors.Is(err, image.ErrFormat) {
		return "", 0, unknownKind(data)
	}
	if name = strings.ToUpper(name); name == "" {
		name = "picture"
	}
	if err != nil {
		return "", 0, decoderError(name, err)
	}
	if config.Width < 1 || config.Height < 1 {
		return "", 0, fail(ErrMalformed, "%s: the extent %dx%d has no texels", name, config.Width, config.Height)
	}
	// Sixteen-bit pixels are decoded whole before they are narrowed, so the larger form counts.
	for _, linear := range [...]bool{l.Linear, true} {
		info := viewFor(config.ColorModel, linear).info()
		info.Width, info.Height = config.Width, config.Height
		_, n, err := l.admit(info, ErrMalformed)
		if err != nil {
			return "", 0, within(name, err)
		}
		size = max(size, n)
	}
	return name, size, nil
}

// contain turns a panic in a decoder or an image.Image, which are other
// people's code, into an error.
func contain(foreign func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return foreign()
}

func decoderError(name string, err error) error {
	_, pngLacks := errors.AsType[png.UnsupportedError](err)
	_, jpegLacks := errors.AsType[jpeg.UnsupportedError](err)
	switch {
	case pngLacks || jpegLacks:
		return within(name, err, ErrUnsupported)
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return within(name+": truncated", err, ErrMalformed)
	}
	return within(name, err, ErrMalformed)
}

func unknownKind(data []byte) error {
	text := fmt.Sprintf("unknown kind of file, which starts with %+q: it is not KTX2, KTX, DDS, PNG or JPEG, and no decoder registered with package image takes it",
		data[:min(len(data), 12)])
	if decoder := picture.Decoder(data); decoder != "" {
		text = fmt.Sprintf("no decoder for this kind of file is registered: add import _ %q to the program", decoder)
	} else if bytes.HasPrefix(data, []byte("version https://git-lfs")) {
		text = "the file is a Git LFS pointer: fetch its content with `git lfs pull`"
	}
	return &failure{text, []error{ErrUnsupported, image.ErrFormat}}
}
