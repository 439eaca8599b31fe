package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// Input is a texture to measure with.
type Input struct {
	file   string // empty for a generated one
	info   texture.Info
	source *texture.Source // tightly packed; a generated one is made once the device is known to take it
}

// Generated returns a square texture with one level.
func Generated(format vk.Format, side int) *Input {
	return &Input{info: texture.Info{Format: format, Width: side, Height: side, Depth: 1, Levels: 1, Layers: 1}}
}

// LoadInput reads a file. Only its stored levels are measured, so that every path does the same work.
func LoadInput(file string) (*Input, error) {
	source, err := texture.Load(file)
	if err != nil {
		return nil, err
	}
	info := source.Info()
	info.GenerateMips = false
	if info.Basis != "" {
		return &Input{file: file, info: info, source: source}, nil
	}
	source, err = texture.FromBytes(info, source.Bytes())
	if err != nil {
		return nil, err
	}
	return &Input{file: file, info: info, source: source}, nil
}

// Transcode turns a Basis Universal file into the format that an Uploader would choose. It leaves any other as it is.
func (in *Input) Transcode(ctx context.Context, device *hic.Device, target texture.Target) error {
	if in.info.Basis == "" {
		return nil
	}
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return err
	}
	uploaded, err := up.Create(ctx, in.info, uploader.TextureOptions{Transcode: target})
	if err == nil {
		in.source, err = in.source.Transcode(ctx, verify.TargetOf(uploaded.Info().Format))
		in.info = in.source.Info()
	}
	if err = errors.Join(err, up.Close()); err != nil {
		return fmt.Errorf("%q: %w", in.file, err)
	}
	return nil
}

// Source returns the texels.
func (in *Input) Source() (*texture.Source, error) {
	if in.source != nil {
		return in.source, nil
	}
	data, err := allocate(in.info)
	if err != nil {
		return nil, err
	}
	paint(data, in.info)
	in.source, err = texture.FromBytes(in.info, data)
	return in.source, err
}

func allocate(info texture.Info) ([]byte, error) {
	size, err := info.Size()
	if err != nil {
		return nil, err
	}
	if size > math.MaxInt {
		return nil, fmt.Errorf("%w: %d bytes do not fit a slice on this platform", vk.ErrUnsupported, size)
	}
	return make([]byte, size), nil
}

// paint draws gradients that tell positions apart. Noise would hide what a GPU loses when it cannot compress an image.
func paint(data []byte, info texture.Info) {
	format, _ := info.Format.Info()
	mask := byte(0xff)
	if slices.ContainsFunc(format.Components, func(c vk.FormatComponent) bool { return c.Numeric == "SFLOAT" }) {
		mask = 0x3b // keeps every float between 0 and 1, as depth must be
	}
	blockWidth := int(format.BlockExtent.Width)
	pitch := (info.Width + blockWidth - 1) / blockWidth * int(format.BlockSize)
	for y := 0; len(data) > 0; y++ {
		row := data[:min(pitch, len(data))]
		for x := 0; 4*x < len(row); x++ {
			red, green := byte(x+1), byte(y+2)
			blue := byte(x>>8 + y>>8<<4 + 3) // the high bits of both, where red and green repeat
			alpha := byte(255 - (x+y)>>6)
			copy(row[4*x:], []byte{red & mask, green & mask, blue & mask, alpha & mask})
		}
		data = data[len(row):]
	}
}
