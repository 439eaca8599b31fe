package texture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"slices"

	"github.com/vkhic/vkhic/internal/shared/blocks"
	"github.com/vkhic/vkhic/vk"
)

// FromImage converts a picture to a 2D texture with straight alpha.
//
// By default every picture becomes R8G8B8A8_SRGB, so that it samples the same
// however it was saved; 16-bit channels are rounded to 8. With Linear set, the
// format is R8G8B8A8_UNORM, or R16G16B16A16_UNORM for more than 8 bits, and grey
// or alpha-only pictures keep their one channel, as R8_UNORM or R16_UNORM with
// a swizzle. Colour profiles are not applied.
//
// An *image.NRGBA, an opaque *image.RGBA and, with Linear, an *image.Gray or
// *image.Alpha are used in place, sub-images too.
func (l Loader) FromImage(img image.Image) (*Source, error) {
	l, err := l.withDefaults()
	if err != nil {
		return nil, err
	}
	s, err := l.convertImage(img, ErrInvalidArgument)
	if err != nil {
		return nil, err
	}
	return l.adjustImage(s)
}

// convertImage reports a bad picture as an error of the given kind.
func (l Loader) convertImage(img image.Image, kind error) (*Source, error) {
	if img == nil {
		return nil, fail(kind, "the image is nil")
	}
	var (
		info   Info
		texels Texels
	)
	// Any method of the image may panic, as those of a nil pointer do.
	err := contain(func() (err error) {
		bounds := img.Bounds()
		if bounds.Empty() {
			return fmt.Errorf("its bounds %v are empty", bounds)
		}
		info = viewFor(img.ColorModel(), l.Linear).info()
		info.Width = bounds.Dx()
		info.Height = bounds.Dy()
		info, _, err = l.admit(info, kind)
		if err != nil {
			return err
		}
		if l.AlreadyPremultiplied {
			texels, err = texelsOf(undivided(img), info.Format)
		} else {
			texels, err = texelsOf(img, info.Format)
		}
		return err
	})
	if errors.Is(err, ErrTooLarge) {
		return nil, err
	}
	if err != nil {
		return nil, within(fmt.Sprintf("cannot use the %T", img), err, kind)
	}
	return FromSubresources(info, texels)
}

// viewFor chooses the format of a picture, as [Loader.FromImage] describes.
func viewFor(model color.Model, linear bool) view {
	if !linear {
		return view{format: vk.FormatR8G8B8A8SRGB}
	}
	switch model {
	case color.GrayModel:
		return view{format: vk.FormatR8Unorm, letters: "rrr1"}
	case color.Gray16Model:
		return view{format: vk.FormatR16Unorm, letters: "rrr1"}
	case color.AlphaModel:
		return view{format: vk.FormatR8Unorm, letters: "111r"}
	case color.Alpha16Model:
		return view{format: vk.FormatR16Unorm, letters: "111r"}
	case color.NRGBAModel, color.RGBAModel, color.YCbCrModel, color.NYCbCrAModel, color.CMYKModel:
		return view{format: vk.FormatR8G8B8A8Unorm}
	}
	if palette, ok := model.(color.Palette); ok && !slices.ContainsFunc(palette, hasSixteenBits) {
		return view{format: vk.FormatR8G8B8A8Unorm}
	}
	return view{format: vk.FormatR16G16B16A16Unorm}
}

func hasSixteenBits(c color.Color) bool {
	switch c.(type) {
	case color.RGBA64, color.NRGBA64, color.Gray16, color.Alpha16:
		return true
	}
	return false
}

// pixels is the memory of a standard image.
type pixels struct {
	pix          []byte
	stride, size int // size is the bytes of one pixel
	bounds       image.Rectangle
}

func (p pixels) row(y int) []byte { return p.pix[y*p.stride:][:p.bounds.Dx()*p.size] }

func (p pixels) check() error {
	g := blocks.Grid{RowBytes: int64(p.bounds.Dx()) * int64(p.size), Rows: int64(p.bounds.Dy()), Slices: 1}
	if int64(p.stride) < g.RowBytes || int64(len(p.pix)) < g.Span(int64(p.stride), 0) {
		return fmt.Errorf("%d bytes at a stride of %d do not cover its bounds %v", len(p.pix), p.stride, p.bounds)
	}
	return nil
}

// rowFunc converts one row of pixels.
type rowFunc func(out, in []byte)

// texelsOf returns the picture in a format that viewFor chose for it.
func texelsOf(img image.Image, format vk.Format) (Texels, error) {
	size := int(aspectsOf(format).blocks[0].Size)
	in, convertRow := rowsOf(img, size)
	if in.size == 0 {
		return Texels{Data: drawn(img, size)}, nil
	}
	if err := in.check(); err != nil {
		return Texels{}, err
	}
	switch img := img.(type) {
	case *image.RGBA:
		if isOpaque(in) { // then premultiplied colour is straight too
			convertRow = nil
		}
	case *image.Paletted:
		if err := checkIndices(in, len(img.Palette)); err != nil {
			return Texels{}, err
		}
	}
	if convertRow == nil {
		return Texels{Data: in.pix, RowPitch: in.stride}, nil
	}
	pitch := in.bounds.Dx() * size
	out := make([]byte, pitch*in.bounds.Dy())
	for y := range in.bounds.Dy() {
		convertRow(out[y*pitch:][:pitch], in.row(y))
	}
	return Texels{Data: out}, nil
}

// rowsOf returns a standard image's memory and what turns it into texels of the
// given size, which is nil if they are that already. Other images have no memory.
func rowsOf(img image.Image, size int) (pixels, rowFunc) {
	// pick chooses between four 8-bit channels and the picture's own depth.
	pick := func(rgba8, kept rowFunc) rowFunc {
		if size == 4 {
			return rgba8
		}
		return kept
	}
	// One channel becomes an RGBA8 word by a multiplication and an addition.
	const (
		toColours, opaque = 0x00_010101, 0xFF_000000
		toAlpha, white    = 0x01_000000, 0x00_FFFFFF
	)
	switch m := img.(type) {
	case *image.NRGBA:
		return pixels{pix: m.Pix, stride: m.Stride, size: 4, bounds: m.Rect}, nil
	case *image.RGBA:
		return pixels{pix: m.Pix, stride: m.Stride, size: 4, bounds: m.Rect}, straightenRow
	case *image.Gray:
		convert := pick(spreadRow(1, toColours, opaque), nil)
		return pixels{pix: m.Pix, stride: m.Stride, size: 1, bounds: m.Rect}, convert
	case *image.Alpha:
		convert := pick(spreadRow(1, toAlpha, white), nil)
		return pixels{pix: m.Pix, stride: m.Stride, size: 1, bounds: m.Rect}, convert
	case *image.Gray16:
		convert := pick(spreadRow(2, toColours, opaque), swapRow)
		return pixels{pix: m.Pix, stride: m.Stride, size: 2, bounds: m.Rect}, convert
	case *image.Alpha16:
		convert := pick(spreadRow(2, toAlpha, white), swapRow)
		return pixels{pix: m.Pix, stride: m.Stride, size: 2, bounds: m.Rect}, convert
	case *image.NRGBA64:
		return pixels{pix: m.Pix, stride: m.Stride, size: 8, bounds: m.Rect}, pick(narrowRow, swapRow)
	case *image.RGBA64:
		return pixels{pix: m.Pix, stride: m.Stride, size: 8, bounds: m.Rect}, straightenRow16(size)
	case *image.Paletted:
		return pixels{pix: m.Pix, stride: m.Stride, size: 1, bounds: m.Rect}, paletteRow(m.Palette, size)
	}
	return pixels{}, nil
}

// drawn converts a picture that rowsOf does not know.
func drawn(img image.Image, size int) []byte {
	bounds := img.Bounds()
	out := make([]byte, bounds.Dx()*bounds.Dy()*size)
	canvas := &image.RGBA{Pix: out, Stride: 4 * bounds.Dx(), Rect: bounds}
	switch m := img.(type) {
	case *image.YCbCr, *image.CMYK: // opaque, so package draw's fast paths lose nothing
		draw.Draw(canvas, bounds, m, bounds.Min, draw.Src)
		return out
	case *image.NYCbCrA: // drawn without its alpha, by which package draw would multiply the colours
		draw.Draw(canvas, bounds, &m.YCbCr, bounds.Min, draw.Src)
		for y := range bounds.Dy() {
			for x, alpha := range m.A[y*m.AStride:][:bounds.Dx()] {
				out[y*canvas.Stride+4*x+3] = alpha
			}
		}
		return out
	}
	model := img.ColorModel()
	alphaOnly := size < 4 && (model == color.AlphaModel || model == color.Alpha16Model)
	rest := out
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			c := straight(img.At(x, y))
			if alphaOnly {
				c.R = c.A // the one channel that putTexel stores
			}
			putTexel(rest[:size], c)
			rest = rest[size:]
		}
	}
	return out
}

func isOpaque(p pixels) bool {
	for y := range p.bounds.Dy() {
		all := ^uint32(0)
		for row := p.row(y); len(row) >= 4; row = row[4:] {
			all &= binary.LittleEndian.Uint32(row)
		}
		if alpha := all >> 24; alpha != 0xFF {
			return false
		}
	}
	return true
}

func checkIndices(p pixels, colours int) error {
	if colours >= 256 { // no byte can be past the end
		return nil
	}
	for y := range p.bounds.Dy() {
		highest := slices.Max(p.row(y))
		if int(highest) >= colours {
			return fmt.Errorf("row %d uses colour %d of a palette of %d", y, highest, colours)
		}
	}
	return nil
}
