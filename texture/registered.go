package texture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	_ "image/jpeg" // Not used here, but programs rely on this package to register these two for image.Decode.
	_ "image/png"
	"io"
	"strings"

	"github.com/vkhic/vkhic/texture/internal/inflate"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/picture"
	"github.com/vkhic/vkhic/texture/internal/ycc"
)

// loadRegistered loads a picture at once, since only its decoder knows for certain what it holds.
func (l Loader) loadRegistered(file *input.File) (*Source, error) {
	// A long file is not read if its first bytes already rule it out.
	if !file.IsInMemory() && file.Size() > headSize {
		if _, _, err := l.measureRegistered(file.Peek(0, headSize)); isFinal(err) {
			return nil, err
		}
	}
	data := file.Keep(0, file.Size(), nil)
	s, err := l.parseRegistered(data)
	if err != nil {
		return nil, err
	}
	s.info.Orientation = exifOrientations[picture.Orientation(data)]
	return l.adjustImage(s)
}

// parseRegistered decodes a file with whichever decoder is registered for it.
func (l Loader) parseRegistered(data []byte) (*Source, error) {
	name, size, err := l.measureRegistered(data)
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
	if name == "WEBP" {
		err := contain(func() error {
			img = fromVideoRange(img)
			return nil
		})
		if err != nil {
			return nil, within(name, fail(ErrMalformed, "%v", err))
		}
	}
	s, err := l.convertImage(img, ErrMalformed)
	if err != nil {
		return nil, within(name, err)
	}
	return s, nil
}

// fromVideoRange converts lossy WebP, whose black is 16 and white 235. Package image would take it for full range.
func fromVideoRange(img image.Image) image.Image {
	planes, _ := img.(*image.YCbCr)
	alpha, hasAlpha := img.(*image.NYCbCrA)
	if hasAlpha {
		planes = &alpha.YCbCr
	}
	if planes == nil || planes.SubsampleRatio != image.YCbCrSubsampleRatio420 || planes.Rect.Min != (image.Point{}) {
		return img
	}
	width := planes.Rect.Dx()
	height := planes.Rect.Dy()
	out := image.NewNRGBA(planes.Rect)
	room := make([]uint64, (width+1)/2)
	chroma := func(y int) ycc.Chroma {
		y = min(max(y, 0), height-1) // the edges repeat
		at := y / 2 * planes.CStride
		return ycc.Chroma{Cb: planes.Cb[at:], Cr: planes.Cr[at:]}
	}
	for y := range height {
		// Two rows share their chroma. The next nearest is above the upper one, and below the lower.
		neighbour := y - 1
		if y%2 == 1 {
			neighbour = y + 1
		}
		row := out.Pix[y*out.Stride:][:4*width]
		luma := planes.Y[y*planes.YStride:]
		ycc.Video().HalfRow(row, luma, chroma(y), chroma(neighbour), room)
		for x := 0; hasAlpha && x < width; x++ {
			row[4*x+3] = alpha.A[y*alpha.AStride+x]
		}
	}
	return out
}

// hasRegisteredMagic reports whether a registered decoder reads a file that looks like TGA as some other kind. One that
// takes any file at all knows nothing.
func hasRegisteredMagic(file *input.File) bool {
	claimant := func(data []byte) (name string, err error) {
		_, name, err = decodeConfig(data)
		return strings.ToLower(name), err
	}
	name, _ := claimant(file.Peek(0, headSize))
	if name == "" || name == "tga" || name == "targa" {
		return false
	}
	nonsense := bytes.Repeat([]byte{0xA5}, 64)
	if catchAll, _ := claimant(nonsense); name == catchAll {
		return false
	}
	_, err := claimant(file.Keep(0, file.Size(), nil)) // its header may be longer than the head
	return err == nil
}

// measureRegistered applies the limits to a picture's header. It returns the name
// of the kind of file and the bytes that it decodes to.
func (l Loader) measureRegistered(data []byte) (name string, size int64, err error) {
	config, name, err := decodeConfig(data)
	if name == "" && errors.Is(err, image.ErrFormat) {
		return "", 0, unknownKind(data)
	}
	name = strings.ToUpper(name)
	if name == "" {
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

// decodeConfig is image.DecodeConfig, with a panic as an error.
func decodeConfig(data []byte) (config image.Config, name string, err error) {
	err = contain(func() (err error) {
		config, name, err = image.DecodeConfig(bytes.NewReader(data))
		return err
	})
	return config, name, err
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
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return within(name+": truncated", err, ErrMalformed)
	}
	return within(name, err, ErrMalformed)
}

func unknownKind(data []byte) error {
	const complaint = "unknown kind of file, which starts with %+q: it is not KTX2, KTX, DDS, ASTC, PNG, JPEG, " +
		"TGA or Radiance HDR, and no decoder registered with package image takes it"
	text := fmt.Sprintf(complaint, data[:min(len(data), 12)])
	if name, remedy := picture.Advice(data); name != "" {
		text = fmt.Sprintf("the file is %s, for which no decoder is registered: %s", name, remedy)
	} else if bytes.HasPrefix(data, []byte("version https://git-lfs")) {
		text = "the file is a Git LFS pointer: fetch its content with `git lfs pull`"
	}
	return &failure{text: text, causes: []error{ErrUnsupported, image.ErrFormat}}
}
