//go:build baseline

package main

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"

	"github.com/vkhic/vkhic/internal/bench"
	"github.com/vkhic/vkhic/internal/testaid/testfile"
	"github.com/vkhic/vkhic/texture"
)

const (
	pngPhoto    bench.Workload = "png-photo"
	pngSprites  bench.Workload = "png-sprites"
	jpegPhoto   bench.Workload = "jpeg"
	progressive bench.Workload = "jpeg-progressive"
	tgaSprites  bench.Workload = "tga"
	hdrPhoto    bench.Workload = "hdr"
)

var (
	standard = contender{name: "package image"} // with its conversion to RGBA
	memcpy   = contender{name: "memcpy"}        // of the finished texels
)

// sprites is a sheet of shaded discs with soft edges.
func sprites(side int) *image.NRGBA {
	return testfile.Paint(side, side, func(x, y int) color.NRGBA {
		u := x%64 - 32
		v := y%64 - 32
		cell := x/64*7 + y/64*13
		if depth := 700 + cell%5*60 - u*u - v*v; depth > 0 {
			return color.NRGBA{
				R: uint8(cell*37 + depth/40*4),
				G: uint8(cell*91 + v/4*4),
				B: uint8(cell * 53),
				A: uint8(min(5*depth, 255)),
			}
		}
		return color.NRGBA{}
	})
}

// pictureFiles write the file of each workload that decodes one.
var pictureFiles = map[bench.Workload]func(out *bytes.Buffer, side int) error{
	pngPhoto:   func(out *bytes.Buffer, side int) error { return png.Encode(out, testfile.Photograph(side, side)) },
	pngSprites: func(out *bytes.Buffer, side int) error { return png.Encode(out, sprites(side)) },
	jpegPhoto: func(out *bytes.Buffer, side int) error {
		return jpeg.Encode(out, testfile.Photograph(side, side), &jpeg.Options{Quality: 90})
	},
	progressive: func(out *bytes.Buffer, side int) error {
		photo := testfile.Photograph(side, side)
		file := testfile.JPEG{
			Sampling:    [][2]int{{2, 2}, {1, 1}, {1, 1}},
			Progressive: true,
			Scans:       testfile.Progression(3),
			Quantiser:   8,
		}
		out.Write(file.Write(side, side, func(component int, x, y float64) float64 {
			c := photo.NRGBAAt(int(x), int(y))
			luma, cb, cr := color.RGBToYCbCr(c.R, c.G, c.B)
			return float64([...]uint8{luma, cb, cr}[component])
		}))
		return nil
	},
	tgaSprites: func(out *bytes.Buffer, side int) error {
		out.Write(testfile.TGA{Kind: 10, Bits: 32, Descriptor: 8, Width: side, Height: side}.Write(sprites(side).Pix))
		return nil
	},
	hdrPhoto: func(out *bytes.Buffer, side int) error {
		pixels := testfile.Photograph(side, side).Pix
		for at := 3; at < len(pixels); at += 4 {
			pixels[at] = 130
		}
		out.Write(testfile.Radiance(fmt.Sprintf("-Y %d +X %[1]d", side), side, true, pixels))
		return nil
	},
}

func decodingChore(h heat, c contender) (bench.Trial, error) {
	var file bytes.Buffer
	if err := pictureFiles[h.workload](&file, h.side); err != nil {
		return nil, err
	}
	want, err := texture.Parse(file.Bytes())
	if err != nil {
		return nil, err
	}
	return texelChore(want.Bytes(), c, func() (*texture.Source, error) {
		if c != standard {
			return texture.Parse(file.Bytes())
		}
		picture, _, err := image.Decode(bytes.NewReader(file.Bytes()))
		if planes, ok := picture.(*image.YCbCr); ok {
			rgba := image.NewRGBA(planes.Rect)
			draw.Draw(rgba, rgba.Rect, planes, image.Point{}, draw.Src)
			picture = rgba
		}
		var pix []byte
		switch picture := picture.(type) {
		case *image.RGBA:
			pix = picture.Pix
		case *image.NRGBA:
			pix = picture.Pix
		default:
			return nil, errors.Join(err, errors.New("the picture is not RGBA"))
		}
		return texture.FromBytes(want.Info(), pix)
	}), nil
}

// texelChore makes texels that must be near the wanted ones on average, or for memcpy just copies those.
func texelChore(want []byte, c contender, produce func() (*texture.Source, error)) chore {
	got := make([]byte, len(want))
	return chore{do: func() error {
		if c == memcpy {
			copy(got, want)
			return nil
		}
		made, err := produce()
		got = made.Bytes()
		return err
	}, verify: func() error {
		distance := 0
		for i := range min(len(got), len(want)) {
			distance += int(max(got[i], want[i]) - min(got[i], want[i]))
		}
		if len(got) != len(want) || distance > 2*len(want) {
			return errors.New("the texels are wrong")
		}
		return nil
	}}
}
