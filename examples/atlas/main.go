// Atlas adds glyphs to a texture frame by frame, as a text renderer does, grows it when it is full, and
// saves the result.
//
//	go run ./examples/atlas OUT.png
//
// It needs no window. An engine would adopt its own device in place of hic.Open, as examples/viewer does.
package main

import (
	"context"
	"errors"
	"image"
	"image/png"
	"log"
	"os"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

const width, cell = 128, 16 // of the atlas and of one glyph's place, in texels

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: atlas OUT.png")
	}
	device, err := hic.Open(hic.OpenOptions{})
	if err != nil {
		log.Fatal(err)
	}
	frames := []string{"Sphinx of", "black quartz,", "judge my vow!", "Score: 1234567890"}
	err = run(context.Background(), device, frames, os.Args[1])
	if err := errors.Join(err, device.Close()); err != nil {
		log.Fatal(err)
	}
}

// run shows each text for one frame.
func run(ctx context.Context, device *hic.Device, frames []string, file string) (err error) {
	up, err := uploader.New(device, uploader.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, up.Close()) }()

	batch := up.NewBatch() // unlike up.Create and atlas.Update, a batch does not wait for the frames in flight

	atlas, err := newAtlas(ctx, batch, cell)
	if err != nil {
		return err
	}
	// An engine puts this in a descriptor, and again when the atlas has grown.
	_ = vk.DescriptorImageInfo{ImageView: atlas.View(), ImageLayout: atlas.Layout()}

	places := map[rune]uploader.Region{}
	for i, text := range frames {
		frame := uint64(i + 1)
		for _, letter := range text {
			if _, ok := places[letter]; ok {
				continue
			}
			x := len(places) * cell % width
			y := len(places) * cell / width * cell
			if y == atlas.Info().Height {
				atlas, err = grow(ctx, batch, atlas, frame)
				if err != nil {
					return err
				}
			}
			place := uploader.Region{X: x, Y: y, Width: cell, Height: cell}
			glyph := rasterise(letter)
			// No frame has drawn from a new place, and each glyph has a blank border for the filter to reach into. So
			// this can be a host copy, with no submit, even while frames in flight sample the rest.
			access := uploader.AccessOptions{RegionIdle: true}
			texels := texture.Texels{Data: glyph.Pix, RowPitch: glyph.Stride}
			if err := batch.Update(ctx, atlas, place, texels, access); err != nil {
				return err
			}
			places[letter] = place
		}
		if err := batch.Submit(); err != nil {
			return err
		}
		// An engine submits its frame here, and reports each one whose fence has signalled.
		up.SetCompleted(frame)
	}

	picture, err := atlas.ReadImage(ctx, uploader.Region{}, uploader.AccessOptions{})
	if err != nil {
		return err
	}
	out, err := os.Create(file)
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(out, picture), out.Close())
}

func newAtlas(ctx context.Context, batch *uploader.Batch, height int) (*uploader.Texture, error) {
	// One channel, which the view spreads to grey.
	grey := vk.ComponentMapping{G: vk.ComponentSwizzleR, B: vk.ComponentSwizzleR}
	info := texture.Info{Format: vk.FormatR8Unorm, Width: width, Height: height, Swizzle: grey}
	return batch.Create(ctx, info, uploader.TextureOptions{Name: "glyphs"})
}

// grow returns an atlas of twice the height, with the same glyphs in the same places.
func grow(ctx context.Context, batch *uploader.Batch, old *uploader.Texture, frame uint64) (*uploader.Texture, error) {
	larger, err := newAtlas(ctx, batch, 2*old.Info().Height)
	if err != nil {
		return nil, err
	}
	err = batch.Copy(ctx, larger, uploader.Region{}, old, uploader.Region{}, uploader.AccessOptions{})
	old.DestroyAfter(frame)
	return larger, err
}

func rasterise(letter rune) *image.Alpha {
	glyph := image.NewAlpha(image.Rect(0, 0, cell, cell))
	pen := font.Drawer{Dst: glyph, Src: image.Opaque, Face: basicfont.Face7x13, Dot: fixed.P(4, 12)}
	pen.DrawString(string(letter))
	return glyph
}
