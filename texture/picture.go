package texture

import (
	"bytes"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/internal/shared/scratch"
	"github.com/vkhic/vkhic/texture/internal/input"
	"github.com/vkhic/vkhic/texture/internal/jpeg"
	"github.com/vkhic/vkhic/texture/internal/picture"
	"github.com/vkhic/vkhic/texture/internal/png"
	"github.com/vkhic/vkhic/texture/internal/radiance"
	"github.com/vkhic/vkhic/texture/internal/raster"
	"github.com/vkhic/vkhic/texture/internal/tga"
	"github.com/vkhic/vkhic/vk"
)

// pictureKind is a kind of picture that this package reads itself.
type pictureKind struct {
	name string
	open func(*input.File, *scratch.Arena, raster.Options) (raster.Picture, raster.Decoder, error)
}

// pictureKindOf tells a picture's kind from its first bytes.
func pictureKindOf(file *input.File) (pictureKind, bool) {
	head := file.Peek(0, headSize)
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts(png.Magic):
		return pictureKind{name: "PNG", open: png.Open}, true
	case starts(jpeg.Magic):
		return pictureKind{name: "JPEG", open: jpeg.Open}, true
	case radiance.Is(head):
		return pictureKind{name: "Radiance HDR", open: radiance.Open}, true
	case tga.Is(head) && !hasRegisteredMagic(file): // TGA has no magic number, so any other claim comes first
		return pictureKind{name: "TGA", open: tga.Open}, true
	}
	return pictureKind{}, false
}

// read parses the header.
func (k pictureKind) read(l Loader, file *input.File, memory *scratch.Arena) (*Source, error) {
	var info Info
	// The decoder calls this once it knows the size, so that a picture past the limits goes no further.
	admit := func(p raster.Picture) (err error) {
		v := view{format: p.Format}
		if p.Format == vk.FormatR8Unorm || p.Format == vk.FormatR16Unorm {
			v.letters = "rrr1" // one channel is grey
		}
		info = v.info()
		info.Width, info.Height = p.Width, p.Height
		info, _, err = l.admit(info, ErrMalformed)
		return err
	}
	p, rows, err := k.open(file, memory, raster.Options{Linear: l.Linear, Admit: admit})
	if err != nil {
		return nil, contentError(k.name, err)
	}
	info.Premultiplied = p.Premultiplied
	tag := picture.Orientation(p.Exif)
	info.Orientation = l.orient(exifOrientations[tag])
	canvas := raster.Canvas{Width: p.Width, Height: p.Height, TexelSize: p.TexelSize, Flip: l.FlipVertically}
	return storedSource(info, k.name, &pictureContent{decoder: rows, blank: canvas}), nil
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

// pictureContent is a picture's pixels. One decoder serves both uses, which differ only in the canvas.
type pictureContent struct {
	decoder raster.Decoder
	blank   raster.Canvas
}

func (p *pictureContent) load(info Info, file *input.File) (*Source, bool, error) {
	canvas := p.blank
	if err := p.decoder.Decode(file, nil, &canvas); err != nil {
		return nil, false, err
	}
	return &Source{info: info, packed: canvas.Texels()}, true, nil
}

func (p *pictureContent) stream(file *input.File, to *flow) error {
	canvas := p.blank
	canvas.Bands = pictureBands{to: to, pitch: canvas.Width * canvas.TexelSize}
	if err := p.decoder.Decode(file, &to.memory, &canvas); err != nil {
		return err
	}
	return canvas.Finish()
}

// pictureBands joins a canvas to a flow.
type pictureBands struct {
	to    *flow
	pitch int
}

func (p pictureBands) Room(size int) ([]byte, error) { return p.to.room(size) }

func (p pictureBands) Put(top int, rows []byte) error {
	memory := blocks.Memory{Data: rows, RowPitch: p.pitch, SlicePitch: len(rows)}
	return p.to.add(band.Band{Row: top, Rows: len(rows) / p.pitch, Slices: 1, Memory: memory})
}
