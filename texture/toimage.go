package texture

import (
	"context"
	"image"
	"math"
)

// Image copies one layer of a mip level into a Go image; of a 3D texture, layer
// picks the slice. It takes the normalised and floating-point colour formats,
// and those that [Source.Decompress] does. It applies the swizzle. Values are
// clamped to the range 0 to 1, and are neither flipped nor converted to or from sRGB.
//
// The result is an *image.NRGBA, an *image.RGBA if the texture is premultiplied,
// or an *image.Gray if the swizzle makes it opaque grey. A format with a channel
// of more than 8 bits gives the 16-bit form of each. sRGB that was premultiplied
// in linear light can have more colour than alpha, which Go's encoders misread.
func (s *Source) Image(level, layer int) (image.Image, error) {
	slice := 0
	if s.Info().Type == Type3D {
		slice = layer
		layer = 0
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	// A format that cannot become an image is reported before any file is read.
	plain, err := s.info.Decompressed()
	if err != nil {
		return nil, err
	}
	maker, err := imageMakerOf(plain)
	if err != nil {
		return nil, err
	}
	s, err = s.withTexels()
	if err != nil {
		return nil, err
	}
	texels, err := s.Subresource(level, layer, 0)
	if err != nil {
		return nil, err
	}
	width, height, depth := s.info.LevelExtent(level)
	if slice < 0 || slice >= depth {
		return nil, fail(ErrInvalidArgument, "there is no slice %d among the %d of level %d", slice, depth, level)
	}
	size := int64(width) * int64(height) * int64(maker.pixelSize())
	if size > math.MaxInt {
		return nil, fail(ErrTooLarge, "an image of %dx%d is too large to address", width, height)
	}
	// Only the slice that is asked for is decompressed.
	texels = Texels{Data: texels.Data[slice*texels.SlicePitch:], RowPitch: texels.RowPitch}
	texels, err = decompressedSlice(Info{Format: s.info.Format, Width: width, Height: height}, texels)
	if err != nil {
		return nil, err
	}
	pix := make([]byte, size)
	stride := width * maker.pixelSize()
	for y := range height {
		out := pix[y*stride:][:stride]
		in := texels.Data[y*texels.RowPitch:][:width*maker.texelSize]
		maker.convertRow(out, in)
	}
	return maker.wrap(pix, stride, image.Rect(0, 0, width, height)), nil
}

// decompressedSlice returns the texels of a 2D image, as they are unless they are compressed.
func decompressedSlice(info Info, texels Texels) (Texels, error) {
	s, err := FromSubresources(info, texels)
	if err != nil {
		return Texels{}, err
	}
	s, err = s.Decompress(context.Background())
	if err != nil {
		return Texels{}, err
	}
	return s.Subresource(0, 0, 0)
}
